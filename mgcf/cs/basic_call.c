/* A circuit's state machine: basic call, dual seizure, release, and unexpected messages (Q.764 §2.1 to §2.4, §2.9). */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/cs/private.h"

#include <errno.h>

#define RELEASE_ALARM_TIMER 5

COUNTER(isup_dual_seizures, "IAMs that crossed one of ours");
COUNTER(isup_unexpected, "ISUP messages that the circuit's state did not allow");
COUNTER(isup_confusions_received, "CFN messages from the far end");
COUNTER(isup_call_timeouts, "Calls that an ISUP timer released");
COUNTER(isup_release_timeouts, "Circuits that were reset because no RLC came within T5");

// clang-format off
#define EVENTS(X) \
	X(GOT_IAM) X(GOT_SAM) X(GOT_INR) X(GOT_INF) X(GOT_ACM) X(GOT_CPG) X(GOT_CON) X(GOT_ANM) X(GOT_SUS) X(GOT_RES) \
	X(GOT_REL) X(GOT_RLC) X(GOT_CFN) X(GOT_FAR) X(GOT_IDR) X(GOT_CONTINUITY) X(GOT_END_TO_END) \
	X(SEND_IAM) X(SEND_SAM) X(SEND_ACM) X(SEND_CPG) X(SEND_ANSWER) X(SEND_IN_CALL) X(SEND_END_TO_END) \
	X(PROCEED) X(RELEASE) X(WITHDRAW) X(UNEXPECTED) X(TIMEOUT)
#define AS_VALUE(event) event,
#define AS_NAME(event) #event,

enum event_type { NO_EVENT, EVENTS(AS_VALUE) };
static const char *const event_names[] = { "none", EVENTS(AS_NAME) };
// clang-format on

/* What each message is to this machine, on receipt and when the call layer sends it. */
static const struct {
	uint8_t got, send;
} message_events[UINT8_MAX + 1] = {
	[ISUP_IAM] = { GOT_IAM, SEND_IAM },
	[ISUP_SAM] = { GOT_SAM, SEND_SAM },
	[ISUP_INR] = { GOT_INR, NO_EVENT },
	[ISUP_INF] = { GOT_INF, NO_EVENT },
	[ISUP_ACM] = { GOT_ACM, SEND_ACM },
	[ISUP_CPG] = { GOT_CPG, SEND_CPG },
	[ISUP_CON] = { GOT_CON, SEND_ANSWER },
	[ISUP_ANM] = { GOT_ANM, SEND_ANSWER },
	[ISUP_SUS] = { GOT_SUS, SEND_IN_CALL },
	[ISUP_RES] = { GOT_RES, SEND_IN_CALL },
	[ISUP_REL] = { GOT_REL, NO_EVENT },
	[ISUP_RLC] = { GOT_RLC, NO_EVENT },
	[ISUP_CFN] = { GOT_CFN, NO_EVENT },
	[ISUP_FAR] = { GOT_FAR, NO_EVENT },
	[ISUP_IDR] = { GOT_IDR, NO_EVENT },
	[ISUP_COT] = { GOT_CONTINUITY, NO_EVENT },
	[ISUP_CCR] = { GOT_CONTINUITY, NO_EVENT },
	[ISUP_LPA] = { GOT_CONTINUITY, NO_EVENT },
	[ISUP_USR] = { GOT_END_TO_END, SEND_END_TO_END },
	[ISUP_FAC] = { GOT_END_TO_END, SEND_END_TO_END },
	[ISUP_FAA] = { GOT_END_TO_END, SEND_END_TO_END },
	[ISUP_FRJ] = { GOT_END_TO_END, SEND_END_TO_END },
	[ISUP_FOT] = { GOT_END_TO_END, SEND_END_TO_END },
	[ISUP_NRM] = { GOT_END_TO_END, SEND_END_TO_END },
	[ISUP_IRS] = { GOT_END_TO_END, SEND_END_TO_END },
	[ISUP_LOP] = { GOT_END_TO_END, SEND_END_TO_END },
	[ISUP_APM] = { GOT_END_TO_END, SEND_END_TO_END },
	[ISUP_PRI] = { GOT_END_TO_END, SEND_END_TO_END },
};

struct circuit_event {
	struct fsm_event event;
	const struct received *received;
	const struct packets *packets;
	const struct isup_cause *cause;
};

static struct cs_circuit *circuit_of(const struct fsm *fsm)
{
	return container_of(fsm, struct cs_circuit, fsm);
}

static const struct circuit_event *details(const struct fsm_event *event)
{
	return container_of(event, struct circuit_event, event);
}

static int dispatch(struct cs_circuit *circuit, enum event_type type, struct circuit_event event)
{
	event.event.type = type;
	return fsm_dispatch(&circuit->fsm, &event.event);
}

static void release_with(struct cs_circuit *circuit, uint8_t value)
{
	struct isup_cause cause = our_cause(value);

	cs_basic_call_release(circuit, &cause, NULL);
}

/* Release. */

static void transmit_release(struct cs_circuit *circuit, const struct packets *packets)
{
	int result =
		packets ? cs_circuit_send_packets(circuit, packets)
			: cs_circuit_send(circuit, ISUP_REL, &(struct isup_fields){ .cause = circuit->release_cause });

	circuit->release_unsent = result < 0;
}

static void send_release(struct fsm *fsm, const struct fsm_event *event)
{
	struct cs_circuit *circuit = circuit_of(fsm);

	circuit->release_cause = *details(event)->cause;
	transmit_release(circuit, details(event)->packets);
	cs_call_end(circuit, &circuit->release_cause, NULL);
	cs_circuit_enter(circuit, CIRCUIT_RELEASING);
	timer_start(&circuit->t5, cs_circuit_timer_ms(circuit, RELEASE_ALARM_TIMER));
}

static void repeat_release(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	transmit_release(circuit_of(fsm), NULL);
	cs_circuit_enter(circuit_of(fsm), CIRCUIT_RELEASING);
}

static void release_overdue(struct timer *timer)
{
	struct cs_circuit *circuit = container_of(timer, struct cs_circuit, t5);

	counter_increment(&isup_release_timeouts);
	log_error(circuit->subject, "T5 expired with no RLC: resetting the circuit");
	cs_request_start_now(circuit, PROCEDURE_RSC, true);
	cs_basic_call_clear(circuit);
}

static void give_back(struct fsm *fsm, const struct fsm_event *event)
{
	cs_call_end(circuit_of(fsm), details(event)->cause, NULL);
	cs_circuit_enter(circuit_of(fsm), CIRCUIT_IDLE);
}

static void confirm_release(struct fsm *fsm, const struct fsm_event *event)
{
	cs_circuit_send(circuit_of(fsm), ISUP_RLC,
			&(struct isup_fields){ .cause = details(event)->received->objection });
}

static void take_release(struct fsm *fsm, const struct fsm_event *event)
{
	const struct received *release = details(event)->received;

	confirm_release(fsm, event);
	cs_call_end(circuit_of(fsm), &release->fields.cause, &release->message);
	cs_circuit_enter(circuit_of(fsm), CIRCUIT_IDLE);
}

static void become_idle(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	cs_circuit_enter(circuit_of(fsm), CIRCUIT_IDLE);
}

/* §2.9.5.1: the far end takes for idle a circuit that we have not released. */
static void take_stray_rlc(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	release_with(circuit_of(fsm), CAUSE_PROTOCOL_ERROR);
}

static void release_on_timeout(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	counter_increment(&isup_call_timeouts);
	/* RFC 3398 §7.2.2 and §7.2.8 for T7 and T9. */
	release_with(circuit_of(fsm), fsm->state == CIRCUIT_AWAITING_ANM ? CAUSE_NO_ANSWER
				      : fsm->state == CIRCUIT_COLLECTING ? CAUSE_INVALID_NUMBER_FORMAT
									 : CAUSE_TIMER_EXPIRY);
}

static void reset(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	cs_supervision_reset(circuit_of(fsm), PROCEDURE_RSC);
}

/* Either direction. */

static void pass_on(struct fsm *fsm, const struct fsm_event *event)
{
	if (cs_call_queue(circuit_of(fsm)->call, &details(event)->received->message) < 0)
		release_with(circuit_of(fsm), CAUSE_RESOURCE_UNAVAILABLE);
}

static void enter_and_pass_on(struct fsm *fsm, const struct fsm_event *event, enum circuit_state state)
{
	cs_circuit_enter(circuit_of(fsm), state);
	pass_on(fsm, event);
}

static void transmit(struct fsm *fsm, const struct fsm_event *event)
{
	cs_circuit_send_packets(circuit_of(fsm), details(event)->packets);
}

static void transmit_and_enter(struct fsm *fsm, const struct fsm_event *event, enum circuit_state state)
{
	transmit(fsm, event);
	cs_circuit_enter(circuit_of(fsm), state);
}

static void transmit_or_release(struct fsm *fsm, const struct fsm_event *event, enum circuit_state state)
{
	if (cs_circuit_send_packets(circuit_of(fsm), details(event)->packets) == 0)
		cs_circuit_enter(circuit_of(fsm), state);
	else
		release_with(circuit_of(fsm), CAUSE_NETWORK_OUT_OF_ORDER);
}

static enum circuit_state suspension_of(const struct fsm_event *event)
{
	return details(event)->received->fields.initiator.value == ISUP_BY_NETWORK ? CIRCUIT_SUSPENDED_BY_NETWORK
										   : CIRCUIT_SUSPENDED_BY_USER;
}

static void take_suspend(struct fsm *fsm, const struct fsm_event *event)
{
	if (fsm->state != suspension_of(event))
		enter_and_pass_on(fsm, event, suspension_of(event));
}

/* A subscriber cannot end what the network has suspended. */
static void take_resume(struct fsm *fsm, const struct fsm_event *event)
{
	if (fsm->state == suspension_of(event))
		enter_and_pass_on(fsm, event, CIRCUIT_ANSWERED);
}

static void note_confusion(struct fsm *fsm, const struct fsm_event *event)
{
	const struct isup_cause *cause = &details(event)->received->fields.cause;

	counter_increment(&isup_confusions_received);
	log_limited(fsm->subject, "the far end reports confusion: cause %u, diagnostic %u", cause->value,
		    cause->diagnostic[0]);
}

static void answer_request(struct fsm *fsm, const struct fsm_event *event)
{
	cs_call_answer_request(circuit_of(fsm)->call, details(event)->received);
}

/* Outgoing calls. */

static void send_initial_address(struct fsm *fsm, const struct fsm_event *event)
{
	transmit_or_release(fsm, event, CIRCUIT_AWAITING_ACM);
}

static void send_more_digits(struct fsm *fsm, const struct fsm_event *event)
{
	transmit_and_enter(fsm, event, CIRCUIT_AWAITING_ACM);
}

static void take_address_complete(struct fsm *fsm, const struct fsm_event *event)
{
	enter_and_pass_on(fsm, event, CIRCUIT_AWAITING_ANM);
}

static void take_answer(struct fsm *fsm, const struct fsm_event *event)
{
	enter_and_pass_on(fsm, event, CIRCUIT_ANSWERED);
}

static void move_silently(struct fsm *fsm, const struct fsm_event *event)
{
	cs_call_repeat_or_end(circuit_of(fsm), CAUSE_NO_CIRCUIT_AVAILABLE);
	become_idle(fsm, event);
}

static void move_and_release(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	if (circuit_of(fsm)->call->heard)
		return;
	cs_call_repeat_or_end(circuit_of(fsm), CAUSE_NO_CIRCUIT_AVAILABLE);
	release_with(circuit_of(fsm),
		     cs_circuit_in_service(circuit_of(fsm)) ? CAUSE_NORMAL_UNSPECIFIED : CAUSE_TEMPORARY_FAILURE);
}

/* Incoming calls. */

static void collect_digits(struct cs_circuit *circuit)
{
	cs_circuit_enter(circuit, circuit->call->called.end_of_pulsing ? CIRCUIT_PROCEEDING : CIRCUIT_COLLECTING);
}

static void start_incoming(struct cs_circuit *circuit, const struct isup_fields *iam)
{
	struct isup_fields request = { .information_request = { .present = true, .calling_number = 1 } };
	struct isup_fields amendment = { .connection = iam->connection };

	if (circuit->trunk->config->request_calling_number && !iam->calling.present) {
		cs_circuit_send(circuit, ISUP_INR, &request);
		cs_circuit_enter(circuit, CIRCUIT_AWAITING_INF);
	} else {
		collect_digits(circuit);
	}
	/* A spare value announces no COT, and the call layer must not wait for one. BICC has no circuit to check. */
	if (iam->connection.continuity == ISUP_CONTINUITY_PREVIOUS_CIRCUIT ||
	    (iam->connection.continuity == ISUP_CONTINUITY_THIS_CIRCUIT && !is_bicc(circuit->trunk))) {
		cs_continuity_begin(circuit, iam->connection.continuity);
	} else if (iam->connection.continuity != ISUP_CONTINUITY_NONE) {
		amendment.connection.continuity = ISUP_CONTINUITY_NONE;
		cs_call_amend_iam(circuit->call, &amendment);
	}
}

static void take_initial_address(struct fsm *fsm, const struct fsm_event *event)
{
	struct cs_circuit *circuit = circuit_of(fsm);
	const struct received *iam = details(event)->received;

	if (!cs_supervision_admits(circuit, &iam->fields))
		return;
	if (!cs_call_create_incoming(circuit, iam))
		release_with(circuit, CAUSE_RESOURCE_UNAVAILABLE);
	else if (iam->objection.present)
		cs_basic_call_release(circuit, &iam->objection, NULL);
	else if (!cs_circuit_in_service(circuit))
		release_with(circuit, CAUSE_TEMPORARY_FAILURE);
	else
		start_incoming(circuit, &iam->fields);
}

/* Our attempt or test gives way, and sends no REL. */
static void yield(struct fsm *fsm, const struct fsm_event *event)
{
	move_silently(fsm, event);
	take_initial_address(fsm, event);
}

static void resolve_dual_seizure(struct fsm *fsm, const struct fsm_event *event)
{
	bool ours = cs_circuit_is_ours(circuit_of(fsm));

	counter_increment(&isup_dual_seizures);
	log_info(fsm->subject, "dual seizure: %s call goes on", ours ? "our" : "the far end's");
	if (!ours)
		yield(fsm, event);
}

static void take_more_digits(struct fsm *fsm, const struct fsm_event *event)
{
	struct cs_circuit *circuit = circuit_of(fsm);
	struct isup_number *called = &circuit->call->called;
	const struct isup_number *more = &details(event)->received->fields.subsequent;
	size_t length = strlen(called->digits);

	if (called->end_of_pulsing)
		return;
	if (slice_copy(slice_of_string(more->digits), called->digits + length, sizeof(called->digits) - length) < 0) {
		release_with(circuit, CAUSE_INVALID_NUMBER_FORMAT);
		return;
	}
	called->end_of_pulsing = more->end_of_pulsing;
	if (fsm->state == CIRCUIT_COLLECTING)
		collect_digits(circuit);
	pass_on(fsm, event);
}

static void take_information(struct fsm *fsm, const struct fsm_event *event)
{
	const struct isup_fields *given = &details(event)->received->fields;
	struct cs_circuit *circuit = circuit_of(fsm);

	cs_call_amend_iam(circuit->call,
			  &(struct isup_fields){ .calling = given->calling, .category = given->category });
	if (given->information.unsolicited)
		return;
	collect_digits(circuit);
	cs_call_schedule(circuit->call);
}

static void proceed(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	cs_circuit_enter(circuit_of(fsm), CIRCUIT_PROCEEDING);
}

static void send_address_complete(struct fsm *fsm, const struct fsm_event *event)
{
	transmit_or_release(fsm, event, CIRCUIT_ALERTING);
}

/* The callee must not talk, and be charged, while the caller still hears ringing. */
static void send_answer(struct fsm *fsm, const struct fsm_event *event)
{
	transmit_or_release(fsm, event, CIRCUIT_ANSWERED);
}

/* The table. */

static unsigned state_timer_ms(const struct fsm *fsm)
{
	return cs_circuit_state_timer_ms(circuit_of(fsm), fsm);
}

static const struct fsm_state states[] = {
	[CIRCUIT_IDLE] = { .name = "idle" },
	[CIRCUIT_SEIZED] = { .name = "seized" },
	[CIRCUIT_AWAITING_ACM] = { "awaiting-acm", "T7", .timer_ms = state_timer_ms },
	[CIRCUIT_AWAITING_ANM] = { "awaiting-anm", "T9", .timer_ms = state_timer_ms },
	[CIRCUIT_AWAITING_INF] = { "awaiting-inf", "T33", .timer_ms = state_timer_ms },
	[CIRCUIT_COLLECTING] = { "collecting", "T35", .timer_ms = state_timer_ms },
	[CIRCUIT_PROCEEDING] = { .name = "proceeding" },
	[CIRCUIT_ALERTING] = { .name = "alerting" },
	[CIRCUIT_ANSWERED] = { .name = "answered" },
	[CIRCUIT_SUSPENDED_BY_USER] = { "suspended-by-user", "T2", .timer_ms = state_timer_ms },
	[CIRCUIT_SUSPENDED_BY_NETWORK] = { "suspended-by-network", "T6", .timer_ms = state_timer_ms },
	[CIRCUIT_RELEASING] = { "releasing", "T1", .timer_ms = state_timer_ms },
	[CIRCUIT_TESTING] = { .name = "testing" },
	[CIRCUIT_RESETTING] = { .name = "resetting" },
};

#define IN(state) FSM_IN(CIRCUIT_##state)
#define UNUSED (IN(IDLE) | IN(SEIZED)) /* as the far end sees it */
#define OUTGOING (IN(AWAITING_ACM) | IN(AWAITING_ANM))
#define BEFORE_ACM (IN(COLLECTING) | IN(PROCEEDING))
#define INCOMING (IN(AWAITING_INF) | BEFORE_ACM | IN(ALERTING))
#define SUSPENDED (IN(SUSPENDED_BY_USER) | IN(SUSPENDED_BY_NETWORK))
#define CONNECTED (IN(ANSWERED) | SUSPENDED)
#define IN_CALL (OUTGOING | INCOMING | CONNECTED)

static const struct fsm_rule rules[] = {
	{ IN(SEIZED), SEND_IAM, send_initial_address },
	{ IN(AWAITING_ACM), SEND_SAM, send_more_digits },
	{ IN(AWAITING_ANM), SEND_SAM, transmit },
	{ IN(AWAITING_ACM), GOT_ACM, take_address_complete },
	{ IN(AWAITING_ACM), GOT_CON, take_answer },
	{ OUTGOING, GOT_ANM, take_answer },
	{ OUTGOING, GOT_INR, answer_request },
	{ OUTGOING, GOT_IDR, answer_request },
	{ IN(SEIZED), WITHDRAW, move_silently },
	{ IN(AWAITING_ACM), WITHDRAW, move_and_release },

	{ IN(IDLE), GOT_IAM, take_initial_address },
	{ IN(SEIZED) | IN(TESTING), GOT_IAM, yield },
	{ IN(AWAITING_ACM), GOT_IAM, resolve_dual_seizure },
	/* The rest of an attempt that has lost a dual seizure. */
	{ IN(AWAITING_ACM), GOT_SAM, NULL },
	{ INCOMING, GOT_SAM, take_more_digits },
	{ IN(AWAITING_INF), GOT_INF, take_information },
	{ INCOMING, GOT_INF, NULL },
	{ IN(COLLECTING), PROCEED, proceed },
	{ BEFORE_ACM, SEND_ACM, send_address_complete },
	{ BEFORE_ACM | IN(ALERTING), SEND_ANSWER, send_answer },

	{ OUTGOING | IN(ALERTING) | CONNECTED, GOT_CPG, pass_on },
	{ IN(AWAITING_ANM) | IN(ALERTING) | CONNECTED, SEND_CPG, transmit },
	{ IN(ANSWERED) | IN(SUSPENDED_BY_USER), GOT_SUS, take_suspend },
	{ SUSPENDED, GOT_RES, take_resume },
	{ CONNECTED, SEND_IN_CALL, transmit },
	{ IN_CALL, GOT_END_TO_END, pass_on },
	{ IN_CALL, SEND_END_TO_END, transmit },
	{ IN_CALL, GOT_FAR, answer_request },
	{ IN_CALL, GOT_CONTINUITY, NULL },
	{ FSM_ANY_STATE, GOT_CFN, note_confusion },

	{ IN(SEIZED), RELEASE, give_back },
	{ IN(IDLE) | IN_CALL | IN(TESTING), RELEASE, send_release },
	{ IN_CALL | IN(TESTING), GOT_REL, take_release },
	/* §2.3.1: when two RELs cross, each end answers and still waits for its own RLC. */
	{ FSM_ANY_STATE, GOT_REL, confirm_release },
	{ IN(RELEASING), GOT_RLC, become_idle },
	{ IN_CALL, GOT_RLC, take_stray_rlc },
	{ FSM_ANY_STATE, GOT_RLC, NULL },
	{ IN(RELEASING), TIMEOUT, repeat_release },
	{ IN_CALL, TIMEOUT, release_on_timeout },

	/* §2.9.5.1: until a backward message has shown that both ends agree, a reset; afterwards, nothing. */
	{ UNUSED | IN(AWAITING_ACM) | IN(AWAITING_INF) | BEFORE_ACM | IN(TESTING), UNEXPECTED, reset },
};

static const struct fsm_table machine = { "circuit", states, event_names, rules, ARRAY_SIZE(rules), TIMEOUT };

void cs_basic_call_init(struct cs_circuit *circuit)
{
	fsm_init(&circuit->fsm, &machine, circuit->trunk->cs->loop, circuit->subject);
	timer_init(&circuit->t5, circuit->trunk->cs->loop, release_overdue);
}

void cs_basic_call_receive(struct cs_circuit *circuit, const struct received *received)
{
	enum event_type type = message_events[received->message.type].got;

	if (received->objection.present && type != GOT_IAM && type != GOT_REL &&
	    (FSM_IN(circuit->fsm.state) & IN_CALL || type == NO_EVENT)) {
		cs_basic_call_release(circuit, &received->objection, NULL);
		return;
	}
	if (type == GOT_CONTINUITY && cs_continuity_receive(circuit, received) == 0)
		return;
	if (dispatch(circuit, type, (struct circuit_event){ .received = received }) == 0)
		return;
	counter_increment(&isup_unexpected);
	/* Messages that cross a release or a reset are an everyday matter. */
	if (!(FSM_IN(circuit->fsm.state) & (IN(RELEASING) | IN(RESETTING))))
		log_limited(circuit->subject, "unexpected %s in state %s", isup_type_name(received->message.type),
			    fsm_state_name(&circuit->fsm));
	fsm_signal(&circuit->fsm, UNEXPECTED);
}

int cs_basic_call_send(struct cs_circuit *circuit, enum isup_type type, const struct packets *packets)
{
	return dispatch(circuit, message_events[(uint8_t)type].send, (struct circuit_event){ .packets = packets });
}

void cs_basic_call_proceed(struct cs_circuit *circuit)
{
	fsm_signal(&circuit->fsm, PROCEED);
}

void cs_basic_call_release(struct cs_circuit *circuit, const struct isup_cause *cause, const struct packets *packets)
{
	dispatch(circuit, RELEASE, (struct circuit_event){ .cause = cause, .packets = packets });
}

void cs_basic_call_withdraw(struct cs_circuit *circuit)
{
	fsm_signal(&circuit->fsm, WITHDRAW);
}

void cs_basic_call_clear(struct cs_circuit *circuit)
{
	cs_circuit_drop_segment(circuit);
	cs_call_repeat_or_end(circuit, CAUSE_TEMPORARY_FAILURE);
	cs_circuit_enter(circuit, circuit->awaiting & RESETS ? CIRCUIT_RESETTING : CIRCUIT_IDLE);
}

void cs_basic_call_note_loss(struct cs_circuit *circuit, uint8_t type)
{
	enum event_type event = message_events[type].send;

	if (type == ISUP_REL)
		circuit->release_unsent = true;
	else if (circuit->call && (event == SEND_IAM || event == SEND_ACM || event == SEND_ANSWER))
		release_with(circuit, CAUSE_NETWORK_OUT_OF_ORDER);
}

void cs_basic_call_resend_release(struct cs_circuit *circuit)
{
	if (circuit->fsm.state == CIRCUIT_RELEASING && circuit->release_unsent)
		repeat_release(&circuit->fsm, NULL);
}
