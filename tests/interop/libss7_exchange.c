/*
 * An exchange built on libss7, as an ISUP peer that we did not write. libss7 is under the GPL, so this is a program
 * of its own, which tests/lab/libss7.py compiles and drives.
 *
 * Usage: libss7_exchange DESCRIPTOR, where the descriptor carries one MTP2 frame in each packet.
 * It reads "MESSAGE CIRCUIT [ARGUMENTS]" from standard input, and prints "MESSAGE CIRCUIT [NAME=VALUE...]" for what
 * it receives. It confirms releases, resets and blocking by itself.
 */
#include <libss7.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define OWN_POINT_CODE 2
#define PEER_POINT_CODE 1
#define CIRCUITS 32
#define POLL_MS 20

/* The calls in progress. libss7 frees one when it likes, and says so through forget_call(). */
static struct isup_call *calls[CIRCUITS];

/* A line may come in several pieces. */
static void complain(struct ss7 *ss7, char *text)
{
	static bool in_line;

	(void)ss7;
	printf("%s%s", in_line ? "" : "complaint ", text);
	in_line = *text && text[strlen(text) - 1] != '\n';
}

static void forget_call(struct ss7 *ss7, struct isup_call *call, int lock)
{
	(void)ss7, (void)lock;
	for (int cic = 0; cic < CIRCUITS; cic++) {
		if (calls[cic] == call)
			calls[cic] = NULL;
	}
}

static int report_hangup(struct ss7 *ss7, int cic, unsigned int point_code, int cause, int action)
{
	(void)ss7, (void)point_code;
	printf("complaint libss7 gives up circuit %d with cause %d and action %d\n", cic, cause, action);
	return SS7_CIC_IDLE;
}

static void report_not_in_service(struct ss7 *ss7, int cic, unsigned int point_code)
{
	(void)ss7, (void)point_code;
	printf("complaint circuit %d is not in service\n", cic);
}

static void end_call(struct ss7 *ss7, int cic)
{
	if (calls[cic])
		isup_free_call(ss7, calls[cic]);
	calls[cic] = NULL;
}

static void settle(struct ss7 *ss7, struct isup_call *call)
{
	if (!isup_free_call_if_clear(ss7, call))
		forget_call(ss7, call, 0);
}

static void report_group(const char *name, const ss7_event_cicrange *group)
{
	printf("%s %d last=%d status=", name, group->startcic, group->endcic);
	for (int i = 0; i <= group->endcic - group->startcic; i++)
		putchar(group->status[i] ? '1' : '0');
	putchar('\n');
}

static void handle_group_event(struct ss7 *ss7, ss7_event *event, const char *name)
{
	static unsigned char none_blocked[CIRCUITS];
	ss7_event_cicrange *group = &event->grs;

	if (event->e == ISUP_EVENT_GRS) {
		printf("GRS %d last=%d\n", group->startcic, group->endcic);
		isup_gra(ss7, group->call, group->endcic, none_blocked);
	} else {
		report_group(name, group);
	}
	if (event->e == ISUP_EVENT_CGB)
		isup_cgba(ss7, group->call, group->endcic, group->status);
	if (event->e == ISUP_EVENT_CGU)
		isup_cgua(ss7, group->call, group->endcic, group->status);
	settle(ss7, group->call);
}

/* For the events that are an ss7_event_cic, or begin like one. */
static void handle_circuit_event(struct ss7 *ss7, ss7_event_cic *event, const char *name,
				 int (*confirm)(struct ss7 *ss7, struct isup_call *call))
{
	printf("%s %d\n", name, event->cic);
	if (confirm)
		confirm(ss7, event->call);
	settle(ss7, event->call);
}

static void handle_event(struct ss7 *ss7, ss7_event *event)
{
	const char *name = strrchr(ss7_event2str(event->e), '_');

	name = name ? name + 1 : "unknown";
	switch (event->e) {
	case SS7_EVENT_UP:
		puts("ready");
		break;
	case MTP2_LINK_UP:
		break;
	case ISUP_EVENT_IAM:
		calls[event->iam.cic % CIRCUITS] = event->iam.call;
		printf("IAM %d called=%s called_nature=%d calling=%s presentation=%d category=%d medium=%d\n",
		       event->iam.cic, event->iam.called_party_num, event->iam.called_nai, event->iam.calling_party_num,
		       event->iam.presentation_ind, event->iam.calling_party_cat, event->iam.transcap);
		break;
	case ISUP_EVENT_ACM:
		printf("ACM %d status=%d\n", event->acm.cic, event->acm.called_party_status_ind);
		break;
	case ISUP_EVENT_CPG:
		printf("CPG %d event=%d\n", event->cpg.cic, event->cpg.event);
		break;
	case ISUP_EVENT_ANM:
		printf("ANM %d\n", event->anm.cic);
		break;
	case ISUP_EVENT_CON:
		printf("CON %d\n", event->con.cic);
		break;
	case ISUP_EVENT_REL:
		printf("REL %d cause=%d\n", event->rel.cic, event->rel.cause);
		isup_rlc(ss7, event->rel.call);
		settle(ss7, event->rel.call);
		break;
	case ISUP_EVENT_RSC:
		handle_circuit_event(ss7, &event->rlc, name, isup_rlc);
		break;
	case ISUP_EVENT_BLO:
		handle_circuit_event(ss7, &event->blo, name, isup_bla);
		break;
	case ISUP_EVENT_UBL:
		handle_circuit_event(ss7, &event->ubl, name, isup_uba);
		break;
	case ISUP_EVENT_RLC:
	case ISUP_EVENT_BLA:
	case ISUP_EVENT_UBA:
		handle_circuit_event(ss7, &event->rlc, name, NULL);
		break;
	case ISUP_EVENT_GRS:
	case ISUP_EVENT_GRA:
	case ISUP_EVENT_CGB:
	case ISUP_EVENT_CGBA:
	case ISUP_EVENT_CGU:
	case ISUP_EVENT_CGUA:
		handle_group_event(ss7, event, name);
		break;
	default:
		printf("complaint unexpected event %s\n", ss7_event2str(event->e));
	}
}

static int number_of(const char *text)
{
	return text ? (int)strtol(text, NULL, 10) : 0;
}

static void send_iam(struct ss7 *ss7, struct isup_call *call, const char *called, const char *calling)
{
	isup_set_called(call, called, SS7_NAI_NATIONAL, ss7);
	isup_set_calling(call, calling, SS7_NAI_NATIONAL, SS7_PRESENTATION_ALLOWED, SS7_SCREENING_NETWORK_PROVIDED);
	isup_iam(ss7, call);
}

static void obey(struct ss7 *ss7, char *line)
{
	static const struct {
		const char *name;
		int (*send)(struct ss7 *ss7, struct isup_call *call);
	} plain[] = { { "ACM", isup_acm }, { "ANM", isup_anm }, { "CON", isup_con },
		      { "RSC", isup_rsc }, { "BLO", isup_blo }, { "UBL", isup_ubl } };
	const char *name = strsep(&line, " \n");
	int cic = number_of(strsep(&line, " \n")) % CIRCUITS;
	const char *argument = strsep(&line, " \n");
	unsigned char all[CIRCUITS];

	memset(all, 1, sizeof(all));
	for (int reset = cic; strcmp(name, "GRS") == 0 && reset <= number_of(argument) % CIRCUITS; reset++)
		end_call(ss7, reset);
	if (!calls[cic])
		calls[cic] = isup_new_call(ss7, cic, PEER_POINT_CODE, strcmp(name, "IAM") == 0);
	for (size_t i = 0; i < sizeof(plain) / sizeof(plain[0]); i++) {
		if (strcmp(name, plain[i].name) == 0)
			plain[i].send(ss7, calls[cic]);
	}
	if (strcmp(name, "IAM") == 0)
		send_iam(ss7, calls[cic], argument, strsep(&line, " \n"));
	else if (strcmp(name, "CPG") == 0)
		isup_cpg(ss7, calls[cic], number_of(argument));
	else if (strcmp(name, "REL") == 0)
		isup_rel(ss7, calls[cic], number_of(argument));
	else if (strcmp(name, "GRS") == 0)
		isup_grs(ss7, calls[cic], number_of(argument));
	else if (strcmp(name, "CGB") == 0)
		isup_cgb(ss7, calls[cic], number_of(argument), all, 0);
	else if (strcmp(name, "CGU") == 0)
		isup_cgu(ss7, calls[cic], number_of(argument), all, 0);
}

static struct ss7 *start_stack(int link)
{
	struct ss7 *ss7 = ss7_new(SS7_ITU);

	ss7_set_message(complain);
	ss7_set_error(complain);
	ss7_set_hangup(report_hangup);
	ss7_set_call_null(forget_call);
	ss7_set_notinservice(report_not_in_service);
	ss7_set_network_ind(ss7, SS7_NI_NAT);
	ss7_set_pc(ss7, OWN_POINT_CODE);
	ss7_add_link(ss7, SS7_TRANSPORT_DAHDIMTP2, link, 0, PEER_POINT_CODE);
	ss7_start(ss7);
	return ss7;
}

int main(int argc, char **argv)
{
	int link = argc == 2 ? number_of(argv[1]) : 0;
	struct ss7 *ss7;

	if (!link) {
		fputs("Usage: libss7_exchange DESCRIPTOR\n", stderr);
		return EXIT_FAILURE;
	}
	/* Unbuffered, so that poll() sees every line that has not been read. */
	setvbuf(stdin, NULL, _IONBF, 0);
	setvbuf(stdout, NULL, _IOLBF, 0);
	ss7 = start_stack(link);
	for (;;) {
		struct pollfd watched[] = { { link, (short)ss7_pollflags(ss7, link), 0 }, { STDIN_FILENO, POLLIN, 0 } };
		char line[128];

		poll(watched, 2, POLL_MS);
		ss7_schedule_run(ss7);
		if (watched[0].revents & POLLIN)
			ss7_read(ss7, link);
		if (watched[0].revents & POLLOUT)
			ss7_write(ss7, link);
		for (ss7_event *event; (event = ss7_check_event(ss7));)
			handle_event(ss7, event);
		if (watched[1].revents && !fgets(line, sizeof(line), stdin))
			return EXIT_SUCCESS;
		if (watched[1].revents)
			obey(ss7, line);
	}
}
