/* Sets sofia-sip's transaction layer up, and takes the requests that belong to no dialog. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/sip/procedures.h"

#include <errno.h>
#include <nss.h>
#include <sofia-sip/nta_stateless.h>
#include <sofia-sip/su_log.h>
#include <stdlib.h>

#define STATISTICS_MS 500

COUNTER(sip_malformed, "SIP messages that could not be parsed");

/* sofia-sip tells of sockets and certificates here. */
static void PRINTF_LIKE(2, 0) log_library(void *unused, const char *format, va_list arguments)
{
	char text[256];
	struct slice line;

	(void)unused;
	vsnprintf(text, sizeof(text), format, arguments);
	line = slice_trim(slice_of_string(text));
	if (line.length)
		log_limited("sip", "%.*s", SLICE_ARGS(line));
}

/*
 * After every fifth request that it repeats, nta would read messages from inside its timer. That clears the timer's
 * own copy of the time, and on half of all days every 200 that awaits its ACK then counts as timed out. So we supply
 * this function, and the messages wait for the loop.
 */
int su_root_yield(su_root_t *root)
{
	(void)root;
	return 0;
}

/* It answers or drops a malformed message by itself, and only counts it. */
static void collect_statistics(struct timer *timer)
{
	struct sip_endpoint *endpoint = container_of(timer, struct sip_endpoint, statistics_timer);
	usize_t total = 0, added;

	nta_agent_get_stats(endpoint->agent, NTATAG_S_BAD_MESSAGE_REF(total), TAG_END());
	added = total - endpoint->malformed_count;
	endpoint->malformed_count = total;
	if (added) {
		counter_add(&sip_malformed, added);
		log_limited("sip", "malformed messages: %zu", (size_t)added);
	}
	sip_admission_count_transactions(endpoint, NULL);
	timer_start(timer, STATISTICS_MS);
}

static int serve(const struct sip_path *source, nta_incoming_t *request, const sip_t *message, struct fault *fault)
{
	const struct sip_endpoint_options *options = &source->peer->endpoint->options;
	sip_method_t method = message->sip_request->rq_method;

	if (message->sip_to->a_tag || (method != sip_method_invite && method != sip_method_options))
		return sip_fault_for_method(message, fault);
	if (method == sip_method_invite)
		return sip_incoming_receive(source, request, message, fault);
	if (sip_check_extensions(message, source->peer->settings, fault) < 0)
		return -EINVAL;
	sip_options_answer(source->peer, request, !options->ready || options->ready(options->owner));
	return 0;
}

static void take_request(struct sip_endpoint *endpoint, const struct sip_path *source, msg_t *received)
{
	msg_t *kept = msg_ref_create(received);
	nta_incoming_t *request = nta_incoming_create(endpoint->agent, NULL, received, NULL, TAG_END());
	struct fault fault;

	if (request) {
		sip_admission_count_transactions(endpoint, request);
		if (serve(source, request, sip_object(kept), &fault) < 0)
			sip_refuse(request, source->peer->settings, source->peer->subject, &fault);
	}
	msg_destroy(kept);
}

/* Gets what fits no transaction or dialog. Only a peer's request is given a transaction: a stranger holds no memory. */
static int on_message(nta_agent_magic_t *owner, nta_agent_t *agent, msg_t *received, sip_t *message)
{
	struct sip_endpoint *endpoint = (struct sip_endpoint *)owner;
	struct sip_path source;
	struct fault fault;

	if (!message->sip_request || message->sip_request->rq_method == sip_method_ack)
		msg_destroy(received);
	else if (message->sip_request->rq_method == sip_method_prack)
		nta_msg_treply(agent, received, STATUS_DOES_NOT_EXIST, NULL, TAG_END());
	else if (sip_peer_identify(endpoint, received, &source, &fault) < 0)
		sip_refuse_statelessly(agent, received, &fault);
	else if (!sip_admission_turn_away(source.peer, received))
		take_request(endpoint, &source, received);
	return 0;
}

static int start_agent(struct sip_endpoint *endpoint, struct fault *fault)
{
	unsigned t1 = endpoint->settings->t1_ms;

	/* sofia-sip hands a name in a Via to getaddrinfo(). Any sender could stall us on DNS that way. */
	__nss_configure_lookup("hosts", "files");
	su_log_redirect(NULL, log_library, NULL);
	/* A peer's transport is the operator's choice, so a long request does not move from UDP to TCP. */
	endpoint->agent =
		nta_agent_create(loop_root(endpoint->loop), (const url_string_t *)SIP_NONE, on_message,
				 (nta_agent_magic_t *)endpoint, NTATAG_UA(1), NTATAG_STATELESS(1), NTATAG_MERGE_482(1),
				 NTATAG_MAXSIZE(SIP_MESSAGE_MAX), NTATAG_UDP_MTU(SIP_MESSAGE_MAX), NTATAG_SIP_T1(t1),
				 NTATAG_SIP_T1X64(SIP_T1_PER_TRANSACTION * t1), TAG_END());
	if (endpoint->agent)
		endpoint->default_leg = nta_leg_tcreate(endpoint->agent, NULL, NULL, NTATAG_NO_DIALOG(1), TAG_END());
	if (!endpoint->default_leg || sip_screen_start(endpoint) < 0)
		return fault_set_errno(fault, ENOMEM, "cannot start SIP");
	timer_start(&endpoint->statistics_timer, STATISTICS_MS);
	if (sip_transports_open(endpoint, fault) < 0)
		return -EIO;
	sip_wiretap_start(endpoint->agent);
	sip_connections_start(endpoint);
	return 0;
}

struct sip_endpoint *sip_endpoint_create(struct loop *loop, const struct config *config, struct control *control,
					 const struct sip_endpoint_options *options, struct fault *fault)
{
	struct sip_endpoint *endpoint = calloc(1, sizeof(*endpoint));

	if (!endpoint) {
		fault_set_errno(fault, ENOMEM, "cannot start SIP");
		return NULL;
	}
	endpoint->loop = loop;
	endpoint->settings = (const struct sip_settings *)config_first(config, &sip_section_type);
	endpoint->options = *options;
	TAILQ_INIT(&endpoint->peers);
	timer_init(&endpoint->statistics_timer, loop, collect_statistics);
	if (start_agent(endpoint, fault) == 0 && sip_endpoint_prepare_reload(endpoint, config, fault) == 0) {
		sip_endpoint_commit_reload(endpoint);
		if (control_add_commands(control, sip_peer_commands, endpoint) == 0)
			return endpoint;
		fault_set_errno(fault, ENOMEM, "cannot add the SIP commands");
	}
	sip_endpoint_destroy(endpoint);
	return NULL;
}

void sip_endpoint_destroy(struct sip_endpoint *endpoint)
{
	if (!endpoint)
		return;
	while (!LIST_EMPTY(&endpoint->sessions))
		sip_session_destroy(LIST_FIRST(&endpoint->sessions));
	sip_peers_destroy(endpoint);
	timer_stop(&endpoint->statistics_timer);
	nta_leg_destroy(endpoint->default_leg);
	nta_agent_destroy(endpoint->agent);
	sip_wiretap_forget();
	sip_screen_stop();
	sip_connections_stop();
	free(endpoint);
}

void sip_endpoint_report_refusals(struct sip_endpoint *endpoint, sip_refusal_handler *refused)
{
	endpoint->refused = refused;
}

size_t sip_endpoint_session_count(const struct sip_endpoint *endpoint)
{
	const struct sip_peer *peer;
	size_t count = 0;

	TAILQ_FOREACH(peer, &endpoint->peers, link)
		count += peer->session_count;
	return count;
}
