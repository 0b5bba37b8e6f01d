/* The far exchange: ISUP's basic call, and the answers to circuit supervision. */
#include "common/ss7/isup_fields.h"
#include "common/ss7/m3ua.h"
#include "tests/bench/callgen/callgen.h"

#include <errno.h>
#include <stdlib.h>

#define GROUP_MAX 32
#define RECOVERY_MS 2000
#define RELEASE_REPEAT_MS 2000

/* Q.763 §3.14 */
enum { STATE_REMOTELY_BLOCKED = 0x02, STATE_INCOMING = 0x04, STATE_OUTGOING = 0x08, STATE_IDLE = 0x0c };
enum { STATE_HARDWARE_BLOCKED_REMOTELY = 0x20 };

struct trunk_config {
	struct config_section section;
	struct config_list links;
	unsigned local_point_code, remote_point_code, first, last;
};

struct circuit {
	struct trunk *trunk;
	unsigned code;
	struct cs_leg *leg;
	bool blocked[2]; /* by enum isup_supervision */
};

struct trunk {
	struct exchange *exchange;
	const struct trunk_config *config;
	struct m3ua_link_set *links;
	struct trunk *next;
	struct circuit circuits[];
};

struct exchange {
	struct callgen *callgen;
	struct m3ua *m3ua;
	struct trunk *trunks;
	struct circuit **hunt; /* every circuit of every trunk */
	size_t count, cursor;
};

struct cs_leg {
	struct leg leg;
	struct circuit *circuit;
	struct timer repeat; /* of REL */
	bool confirmed;	     /* a backward message has come */
	bool crossed;	     /* we have ignored an IAM, so a REL may be for that call */
	char calling[16], called[16];
};

#define KEY(name, parser) #name, parser, offsetof(struct trunk_config, name)
static const struct config_key keys[] = {
	{ KEY(links, config_parse_list), "The links that lead to the MGCF.", .required = true },
	{ KEY(local_point_code, m3ua_parse_point_code), "Ours.", .fallback = "2" },
	{ KEY(remote_point_code, m3ua_parse_point_code), "The MGCF's.", .fallback = "1" },
	{ KEY(first, config_parse_unsigned), "The lowest circuit code.", .fallback = "1", .most = ISUP_CIC_MAX },
	{ KEY(last, config_parse_unsigned), "The highest.", .required = true, .most = ISUP_CIC_MAX },
	{ 0 },
};

static void check_trunk(struct config_section *section)
{
	const struct trunk_config *config = container_of(section, struct trunk_config, section);

	if (config->first > config->last)
		config_report(section, "last", "must not be less than first");
	if (config->links.count > M3UA_SET_LINKS_MAX)
		config_report(section, "links", "may name %d at most", M3UA_SET_LINKS_MAX);
	for (size_t i = 0; i < config->links.count; i++)
		config_resolve(section, "links", &m3ua_link_section, config->links.items[i]);
}

const struct config_section_type trunk_section = {
	.name = "trunk",
	.help = "ISUP circuits to one MGCF.",
	.size = sizeof(struct trunk_config),
	.keys = keys,
	.named = true,
	.check = check_trunk,
};

static struct circuit *find_circuit(struct trunk *trunk, unsigned code)
{
	const struct trunk_config *config = trunk->config;

	return code >= config->first && code <= config->last ? &trunk->circuits[code - config->first] : NULL;
}

static void send_message(const struct circuit *circuit, const struct isup_message *message)
{
	uint8_t octets[ISUP_MTP_MAX];
	struct writer writer = writer_of(octets, sizeof(octets));

	if (isup_encode(message, ISUP_FORM_CIRCUIT, &writer, NULL) >= 0)
		m3ua_send(circuit->trunk->links, circuit->code, writer_written(&writer));
}

static void send_fields(const struct circuit *circuit, enum isup_type type, const struct isup_fields *fields)
{
	struct isup_message message;

	isup_message_init(&message, type, circuit->code);
	if (!fields || isup_fields_write(fields, &message, NULL) >= 0)
		send_message(circuit, &message);
}

/* Q.764 §2.9.1.4: the exchange with the higher point code controls the even circuits. */
static bool is_controlled(const struct circuit *circuit)
{
	const struct trunk_config *config = circuit->trunk->config;

	return (config->local_point_code > config->remote_point_code) == (circuit->code % 2 == 0);
}

static struct circuit *hunt(struct exchange *exchange)
{
	struct circuit *second_best = NULL;

	for (size_t i = 0; i < exchange->count; i++) {
		struct circuit *circuit = exchange->hunt[exchange->cursor++ % exchange->count];

		if (circuit->leg || circuit->blocked[ISUP_MAINTENANCE] || circuit->blocked[ISUP_HARDWARE_FAILURE] ||
		    !m3ua_link_set_reaches(circuit->trunk->links))
			continue;
		if (is_controlled(circuit))
			return circuit;
		second_best = circuit;
	}
	return second_best;
}

static struct isup_number national_number(const char *digits)
{
	struct isup_number number = { .present = true, .nature = ISUP_NATURE_NATIONAL, .plan = ISUP_PLAN_E164 };

	slice_copy(slice_of_string(digits), number.digits, sizeof(number.digits));
	return number;
}

static void seize(struct cs_leg *leg, struct circuit *circuit)
{
	struct isup_fields iam = {
		.connection = { .present = true },
		.forward = { .present = true, .isup_all_the_way = 1 },
		.category = ISUP_VALUE(ISUP_CATEGORY_ORDINARY),
		.medium = ISUP_VALUE(ISUP_MEDIUM_SPEECH),
		.called = national_number(leg->called),
		.calling = national_number(leg->calling),
	};

	iam.called.end_of_pulsing = true;
	iam.calling.screening = ISUP_NETWORK_PROVIDED;
	leg->circuit = circuit;
	circuit->leg = leg;
	send_fields(circuit, ISUP_IAM, &iam);
}

static struct cs_leg *cs_leg_of(struct leg *leg)
{
	return container_of(leg, struct cs_leg, leg);
}

static void ring(struct leg *leg)
{
	static const struct isup_fields acm = { .backward = { .present = true,
							      .charge = ISUP_CHARGE,
							      .called_status = ISUP_STATUS_SUBSCRIBER_FREE,
							      .isup_all_the_way = 1 } };

	send_fields(cs_leg_of(leg)->circuit, ISUP_ACM, &acm);
}

static void answer(struct leg *leg)
{
	send_fields(cs_leg_of(leg)->circuit, ISUP_ANM, NULL);
}

static void send_release(struct timer *timer)
{
	struct cs_leg *leg = container_of(timer, struct cs_leg, repeat);
	bool busy = !leg->leg.calling && !leg->leg.answered;
	struct isup_fields fields = { .cause = { true, busy ? CAUSE_USER_BUSY : CAUSE_NORMAL_CLEARING } };

	send_fields(leg->circuit, ISUP_REL, &fields);
	timer_start(timer, RELEASE_REPEAT_MS);
}

static void release(struct leg *leg)
{
	send_release(&cs_leg_of(leg)->repeat);
}

static void destroy(struct leg *base)
{
	struct cs_leg *leg = cs_leg_of(base);

	timer_stop(&leg->repeat);
	leg->circuit->leg = NULL;
	free(leg);
}

static struct cs_leg *create_leg(struct callgen *callgen)
{
	static const struct leg_protocol protocol = { ring, answer, release, destroy };
	struct cs_leg *leg = calloc(1, sizeof(*leg));

	if (!leg)
		abort();
	leg_init(&leg->leg, callgen, &protocol);
	timer_init(&leg->repeat, callgen->loop, send_release);
	return leg;
}

struct leg *exchange_call(struct callgen *callgen, const char *calling, const char *called)
{
	struct circuit *circuit = hunt(callgen->exchange);
	struct cs_leg *leg;

	if (!circuit)
		return NULL;
	leg = create_leg(callgen);
	slice_copy(slice_of_string(calling), leg->calling, sizeof(leg->calling));
	slice_copy(slice_of_string(called), leg->called, sizeof(leg->called));
	seize(leg, circuit);
	return &leg->leg;
}

static void clear(struct circuit *circuit, unsigned cause)
{
	if (circuit->leg)
		leg_ended(&circuit->leg->leg, (struct ending){ 0, cause, cause == CAUSE_SWITCHING_CONGESTION });
}

/* Moves the call that has lost a dual seizure. */
static void back_off(struct circuit *circuit)
{
	struct circuit *other = circuit->leg->leg.releasing ? NULL : hunt(circuit->trunk->exchange);

	if (!other) {
		clear(circuit, CAUSE_NO_CIRCUIT_AVAILABLE);
		return;
	}
	seize(circuit->leg, other);
	circuit->leg = NULL;
}

static void take_iam(struct circuit *circuit, const struct isup_fields *iam)
{
	struct cs_leg *leg = circuit->leg;

	if (leg && leg->leg.calling && !leg->confirmed) {
		leg->crossed = is_controlled(circuit);
		if (leg->crossed)
			return;
		back_off(circuit);
	}
	clear(circuit, CAUSE_TEMPORARY_FAILURE);
	leg = circuit->leg = create_leg(circuit->trunk->exchange->callgen);
	leg->circuit = circuit;
	leg_arrived(&leg->leg, slice_of_string(iam->calling.digits));
}

static void take_backward(struct cs_leg *leg, enum isup_type type, const struct isup_fields *fields)
{
	if (!leg)
		return;
	leg->confirmed = leg->leg.heard = true;
	if (type == ISUP_ANM || type == ISUP_CON)
		leg_answered(&leg->leg);
	else if (fields->backward.called_status == ISUP_STATUS_SUBSCRIBER_FREE ||
		 fields->event.code == ISUP_EVENT_ALERTING)
		leg_rings(&leg->leg);
}

static void reset(struct circuit *circuit)
{
	if (!circuit)
		return;
	clear(circuit, CAUSE_TEMPORARY_FAILURE);
	circuit->blocked[ISUP_MAINTENANCE] = circuit->blocked[ISUP_HARDWARE_FAILURE] = false;
}

static void take_group_reset(struct circuit *first, const struct isup_fields *fields)
{
	struct isup_fields gra = { .range = { true, fields->range.range, .has_status = true } };

	for (unsigned i = 0; i <= fields->range.range; i++)
		reset(find_circuit(first->trunk, first->code + i));
	send_fields(first, ISUP_GRA, &gra);
}

static void take_group_blocking(struct circuit *first, bool blocked, const struct isup_fields *fields)
{
	bool hardware = fields->supervision.value == ISUP_HARDWARE_FAILURE;

	for (unsigned i = 0; i <= fields->range.range; i++) {
		struct circuit *circuit = find_circuit(first->trunk, first->code + i);

		if (!circuit || !isup_range_status(&fields->range, i))
			continue;
		circuit->blocked[hardware ? ISUP_HARDWARE_FAILURE : ISUP_MAINTENANCE] = blocked;
		if (hardware && blocked)
			clear(circuit, CAUSE_TEMPORARY_FAILURE);
	}
	send_fields(first, blocked ? ISUP_CGBA : ISUP_CGUA, fields);
}

static uint8_t circuit_state(const struct circuit *circuit)
{
	uint8_t call = !circuit->leg ? STATE_IDLE : circuit->leg->leg.calling ? STATE_OUTGOING : STATE_INCOMING;

	return call | (circuit->blocked[ISUP_MAINTENANCE] ? STATE_REMOTELY_BLOCKED : 0) |
	       (circuit->blocked[ISUP_HARDWARE_FAILURE] ? STATE_HARDWARE_BLOCKED_REMOTELY : 0);
}

static void take_query(struct circuit *first, const struct isup_fields *fields)
{
	uint8_t range = MIN(MIN(fields->range.range, GROUP_MAX - 1), first->trunk->config->last - first->code);
	uint8_t states[GROUP_MAX];
	struct isup_message cqr;

	for (unsigned i = 0; i <= range; i++)
		states[i] = circuit_state(first + i);
	isup_message_init(&cqr, ISUP_CQR, first->code);
	isup_message_add(&cqr, ISUP_RANGE_AND_STATUS, slice_of(&range, 1));
	isup_message_add(&cqr, ISUP_CIRCUIT_STATE, slice_of(states, range + 1U));
	send_message(first, &cqr);
}

/* Where two RELs cross, the circuit is not free until ours has its RLC too. */
static void take_release(struct circuit *circuit, const struct isup_fields *fields)
{
	send_fields(circuit, ISUP_RLC, NULL);
	if (!circuit->leg || circuit->leg->leg.releasing)
		return;
	circuit->leg->leg.got_rel = !circuit->leg->crossed;
	clear(circuit, fields->cause.value);
}

static void take_message(void *owner, struct slice payload)
{
	struct isup_message message;
	struct isup_fields fields;
	struct circuit *circuit;

	if (isup_decode(&message, ISUP_FORM_CIRCUIT, payload, NULL) < 0 ||
	    isup_fields_read(&fields, &message, NULL) < 0 || !(circuit = find_circuit(owner, message.cic)))
		return;
	switch (message.type) {
	case ISUP_IAM:
		take_iam(circuit, &fields);
		break;
	case ISUP_ACM:
	case ISUP_CPG:
	case ISUP_ANM:
	case ISUP_CON:
		take_backward(circuit->leg, message.type, &fields);
		break;
	case ISUP_REL:
		take_release(circuit, &fields);
		break;
	case ISUP_RLC:
		if (circuit->leg && circuit->leg->leg.releasing)
			leg_release_confirmed(&circuit->leg->leg);
		break;
	case ISUP_RSC:
		reset(circuit);
		send_fields(circuit, ISUP_RLC, NULL);
		break;
	case ISUP_BLO:
	case ISUP_UBL:
		circuit->blocked[ISUP_MAINTENANCE] = message.type == ISUP_BLO;
		send_fields(circuit, message.type == ISUP_BLO ? ISUP_BLA : ISUP_UBA, NULL);
		break;
	case ISUP_GRS:
		take_group_reset(circuit, &fields);
		break;
	case ISUP_CGB:
	case ISUP_CGU:
		take_group_blocking(circuit, message.type == ISUP_CGB, &fields);
		break;
	case ISUP_CQM:
		take_query(circuit, &fields);
		break;
	default:
		break;
	}
}

static void ignore_reachability(void *owner, bool reachable)
{
	(void)owner, (void)reachable;
}

static int add_trunk(struct exchange *exchange, const struct trunk_config *config)
{
	static const struct m3ua_handler handler = { .message = take_message, .reachable = ignore_reachability };
	size_t count = config->last - config->first + 1;
	struct m3ua_link_set_options options = {
		.link_count = config->links.count,
		.local_point_code = config->local_point_code,
		.remote_point_code = config->remote_point_code,
		.network = M3UA_NATIONAL,
		.service = M3UA_SERVICE_ISUP,
		.recovery_ms = RECOVERY_MS,
	};
	struct circuit **all = reallocarray(exchange->hunt, exchange->count + count, sizeof(struct circuit *));
	struct trunk *trunk;

	if (!all)
		return -ENOMEM;
	exchange->hunt = all;
	trunk = calloc(1, sizeof(*trunk) + count * sizeof(struct circuit));
	if (!trunk)
		return -ENOMEM;
	*trunk = (struct trunk){ .exchange = exchange, .config = config, .next = exchange->trunks };
	exchange->trunks = trunk;
	for (unsigned i = 0; i < count; i++) {
		trunk->circuits[i] = (struct circuit){ .trunk = trunk, .code = config->first + i };
		all[exchange->count++] = &trunk->circuits[i];
	}
	for (size_t i = 0; i < config->links.count; i++)
		options.links[i] = m3ua_find_link(exchange->m3ua, config->links.items[i]);
	trunk->links = m3ua_add_link_set(exchange->m3ua, &options, &handler, trunk);
	return trunk->links ? 0 : -ENOMEM;
}

int exchange_start(struct callgen *callgen, const struct config *config, struct fault *fault)
{
	struct exchange *exchange = callgen->exchange = calloc(1, sizeof(*exchange));
	const struct m3ua_link_config *link;
	const struct trunk_config *trunk;

	if (!exchange || !(exchange->m3ua = m3ua_create(callgen->loop)))
		return fault_set_errno(fault, ENOMEM, "cannot start the exchange");
	exchange->callgen = callgen;
	CONFIG_FOREACH(link, config, &m3ua_link_section) {
		if (!m3ua_add_link(exchange->m3ua, &link->options, fault))
			return -EINVAL;
	}
	CONFIG_FOREACH(trunk, config, &trunk_section) {
		if (add_trunk(exchange, trunk) < 0)
			return fault_set_errno(fault, ENOMEM, "cannot add trunk %s", trunk->section.name);
	}
	return 0;
}

bool exchange_is_ready(const struct exchange *exchange)
{
	for (const struct trunk *trunk = exchange->trunks; trunk; trunk = trunk->next) {
		if (!m3ua_link_set_reaches(trunk->links))
			return false;
	}
	return true;
}

void exchange_destroy(struct exchange *exchange)
{
	if (!exchange)
		return;
	m3ua_destroy(exchange->m3ua);
	for (struct trunk *trunk = exchange->trunks, *next; trunk; trunk = next) {
		next = trunk->next;
		free(trunk);
	}
	free(exchange->hunt);
	free(exchange);
}
