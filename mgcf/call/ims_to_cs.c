/* Sets up a call from IMS to CS: from the INVITE to its 200. */
#include "mgcf/call/bicc.h"
#include "mgcf/call/setup_mapping.h"

#include <errno.h>

/* RFC 3398 §7.2.4.1: cause 44 asks for another circuit, not for another trunk. So does the failure of one span. */
#define SAME_TRUNK_RETRIES_MAX 2

enum state { RESERVING, AWAIT_PRECONDITIONS, AWAIT_ACM, AWAIT_ANSWER, CONNECTING, LEAVING_CIRCUIT };

static const struct fsm_table machine;

static const struct cs_trunk_config *trunk_of(const struct call *call)
{
	return container_of(call->destination, struct cs_trunk_config, section);
}

/* NULL if a reload has taken the destination away, or made another trunk of it, since the call was routed. */
static struct cs_trunk *find_trunk(const struct call *call)
{
	struct cs_trunk *trunk = cs_find_trunk(call->control->cs, call->destination->name);

	return trunk && cs_trunk_configs_agree(cs_trunk_config(trunk), trunk_of(call)) ? trunk : NULL;
}

/* Returns 0, or the cause why the destination cannot take the call. */
static unsigned seize_circuit(struct call *call)
{
	struct cs_trunk *trunk = find_trunk(call);
	struct gateway *gateway = gateway_find(call->control->gateways, trunk_of(call)->gateway);
	unsigned refusal = trunk ? cs_trunk_refusal(trunk, call->emergency) : CAUSE_NO_CIRCUIT_AVAILABLE;
	struct fault fault;

	if (refusal)
		return refusal;
	if (!gateway_admit_call(gateway, call->emergency))
		return CAUSE_SWITCHING_CONGESTION;
	if (bearer_open(call, gateway) < 0)
		return CAUSE_RESOURCE_UNAVAILABLE;
	call->cs = cs_call_seize(trunk, call->emergency, call, &fault);
	return call->cs ? 0 : (unsigned)fault.code;
}

static void send_iam(struct call *call)
{
	struct call_setup *setup = call->setup;
	bool check = cs_call_wants_check(call->cs);
	int result;

	setup->continuity_pending = !check && setup->preconditions_pending;
	setup->iam.connection.echo_control = call_cancels_echo(call);
	if (check)
		setup->iam.connection.continuity = ISUP_CONTINUITY_THIS_CIRCUIT;
	else
		setup->iam.connection.continuity =
			setup->continuity_pending ? ISUP_CONTINUITY_PREVIOUS_CIRCUIT : ISUP_CONTINUITY_NONE;
	result = cs_call_send(call->cs, ISUP_IAM, &setup->iam, call_kept_isup(call));
	if (result == -EINVAL) {
		clearing_fail(call, CALL_RELEASE(CAUSE_INTERWORKING));
		return;
	}
	if (check && result == 0)
		bearer_check_continuity(call);
	call_enter(call, &machine, AWAIT_ACM);
}

/* A check of the circuit itself has only T24 to run, so it cannot also wait for the caller. */
static bool holds_iam(const struct call *call)
{
	return call->setup->preconditions_pending &&
	       (trunk_of(call)->preconditions == CS_PRECONDITIONS_HOLD || cs_call_wants_check(call->cs));
}

static void offer_bearer(struct call *call)
{
	unsigned refusal = call->bicc ? 0 : bicc_originate(call);

	if (refusal)
		clearing_release(call, CALL_RELEASE(refusal));
	else if (bicc_is_offered(call))
		send_iam(call);
}

/* Takes the next step towards the IAM: the IMS termination, the circuit, the caller's preconditions, the bearer. */
static void advance(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);
	const struct bearer *bearer = &call->bearer;
	bool bicc = trunk_of(call)->protocol == CS_PROTOCOL_BICC;

	(void)event;
	/* The circuit need not wait for the reply about the IMS termination, and so can share its transaction. */
	if (!bicc && !bearer->has_circuit && bearer->has_ims && bearer->pending == bearer->ims_pending)
		bearer_reserve_circuit(call, GATEWAY_CONTINUITY_NONE);
	if (!bearer_is_ready(call) || sip_session_is_ending(call->sip))
		return;
	if (!holds_iam(call))
		(bicc ? offer_bearer : send_iam)(call);
	else if (fsm->state != AWAIT_PRECONDITIONS)
		fsm_enter(fsm, AWAIT_PRECONDITIONS);
}

static void begin_on_circuit(struct call *call)
{
	call->setup->iam.bat.present = false;
	call_rename(call);
	call_enter(call, &machine, RESERVING);
	advance(&call->fsm, NULL);
}

static void try_again(struct fsm *fsm, const struct fsm_event *event)
{
	const struct call_release *release = call_event_of(event)->release;
	struct call *call = call_of(fsm);

	if ((release->cause.value == CAUSE_CIRCUIT_NOT_AVAILABLE || call->bearer.lost) &&
	    call->setup->same_trunk_retries++ < SAME_TRUNK_RETRIES_MAX && seize_circuit(call) == 0)
		begin_on_circuit(call);
	else
		call_try_destinations(call, release, seize_circuit, begin_on_circuit);
}

/* The circuit's release comes back with this cause, and then decides on another attempt. */
static void leave_circuit(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);

	bearer_close(call);
	cs_call_release(call->cs, &call_event_of(event)->release->cause, slice_of(NULL, 0));
	fsm_enter(fsm, LEAVING_CIRCUIT);
}

static void repeat_attempt(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	bearer_release_circuit(call_of(fsm));
	begin_on_circuit(call_of(fsm));
}

static void confirm_preconditions(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);

	(void)event;
	if (call->setup->continuity_pending)
		cs_call_continuity(call->cs, true);
	call->setup->continuity_pending = false;
}

static void report_continuity(struct fsm *fsm, const struct fsm_event *event)
{
	cs_call_continuity(call_of(fsm)->cs, call_event_of(event)->yes);
}

static unsigned status_for(const struct isup_fields *fields)
{
	unsigned event = fields->event.present ? fields->event.code : 0;

	if (event == ISUP_EVENT_ALERTING ||
	    (!event && fields->backward.called_status == ISUP_STATUS_SUBSCRIBER_FREE && !fields->cause.present))
		return STATUS_RINGING;
	if ((event >= ISUP_EVENT_FORWARDED_ON_BUSY && event <= ISUP_EVENT_FORWARDED_UNCONDITIONAL) ||
	    isup_has_notification(fields, ISUP_NOTIFY_DIVERTING))
		return STATUS_FORWARDED;
	return STATUS_PROGRESS;
}

/* RFC 3398 §7.2.5, §7.2.6 and §7.2.9. An ACM with a cause comes with an announcement. */
static void pass_progress(struct fsm *fsm, const struct fsm_event *event)
{
	const struct cs_event *message = call_event_of(event)->cs;
	const struct isup_fields *fields = message->fields;
	struct call *call = call_of(fsm);

	call->setup->early_media |=
		fields->optional_backward.in_band || fields->event.code == ISUP_EVENT_IN_BAND || fields->cause.present;
	sip_session_progress(call->sip,
			     &(struct sip_progress){ status_for(fields), call->setup->early_media, message->bytes });
	if (status_for(fields) == STATUS_RINGING)
		report_alerting(call);
	if (fsm->state == AWAIT_ACM)
		fsm_enter(fsm, AWAIT_ANSWER);
}

static void connect_through(struct fsm *fsm, const struct fsm_event *event)
{
	const struct cs_event *message = call_event_of(event)->cs;
	struct call *call = call_of(fsm);

	if (!call->bearer.has_circuit) {
		log_limited(call->subject, "answered before its bearer was begun");
		clearing_release(call, CALL_RELEASE(CAUSE_PROTOCOL_ERROR));
		return;
	}
	call->setup->connected =
		setup_identity_to_sip(&message->fields->connected, NULL, call->control->settings->country_code);
	call_keep_isup(call, message->bytes);
	bearer_connect(call);
	fsm_enter(fsm, CONNECTING);
}

static void answer(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);

	(void)event;
	sip_session_answer(call->sip, &(struct sip_answer){ call->setup->connected, call_kept_isup(call) });
	answered_start(call);
}

static void fail(struct fsm *fsm, const struct fsm_event *event)
{
	clearing_fail(call_of(fsm), call_event_of(event)->release);
}

static const struct fsm_state states[] = {
	[RESERVING] = { "reserving", "setup_timeout", .timer_ms = call_setup_ms },
	[AWAIT_PRECONDITIONS] = { "preconditions", "setup_timeout", .timer_ms = call_setup_ms },
	[AWAIT_ACM] = { "calling", "setup_timeout", .timer_ms = call_setup_ms },
	[AWAIT_ANSWER] = { "ringing", "answer_timeout", .timer_ms = call_answer_ms },
	[CONNECTING] = { "connecting", "setup_timeout", .timer_ms = call_setup_ms },
	[LEAVING_CIRCUIT] = { "rerouting", "setup_timeout", .timer_ms = call_setup_ms },
};

#define BEFORE_IAM (FSM_IN(RESERVING) | FSM_IN(AWAIT_PRECONDITIONS))
#define BEFORE_ACM (BEFORE_IAM | FSM_IN(AWAIT_ACM))
#define AFTER_IAM (FSM_IN(AWAIT_ACM) | FSM_IN(AWAIT_ANSWER))

static const struct fsm_rule rules[] = {
	{ BEFORE_IAM, CALL_SIP_MEDIA_WANTED, advance },
	{ BEFORE_IAM, CALL_BEARER_SETTLED, advance },
	{ BEFORE_IAM, CALL_BICC_OFFERED, advance },
	{ BEFORE_IAM, CALL_SIP_PRECONDITIONS_MET, advance },
	{ AFTER_IAM, CALL_SIP_PRECONDITIONS_MET, confirm_preconditions },
	{ AFTER_IAM, CALL_CONTINUITY_VERIFIED, report_continuity },
	{ AFTER_IAM, CALL_CS_PROGRESS, pass_progress },
	{ AFTER_IAM, CALL_CS_ANSWERED, connect_through },
	{ FSM_IN(CONNECTING), CALL_BEARER_SETTLED, answer },

	{ BEFORE_ACM, CALL_CS_REPEAT, repeat_attempt },
	{ BEFORE_ACM, CALL_BEARER_FAILED, leave_circuit },
	{ BEFORE_ACM | FSM_IN(LEAVING_CIRCUIT), CALL_CS_RELEASED, try_again },
	{ FSM_IN(AWAIT_ANSWER), CALL_CS_RELEASED, fail },
	{ FSM_IN(AWAIT_ANSWER), CALL_TIMEOUT, call_give_up_ringing },
	{ FSM_ANY_STATE, CALL_TIMEOUT, call_time_out },
};

static const struct fsm_table machine = {
	"IMS to CS", states, call_event_names, rules, ARRAY_SIZE(rules), CALL_TIMEOUT
};

void ims_to_cs_start(struct call *call, const struct sip_setup *invite)
{
	const struct call_settings *settings = call->control->settings;
	struct number routing_number = number_from_sip(&invite->routing_number);
	struct call_setup *setup = call->setup;
	uint8_t buffer[SIP_ISUP_MAX];
	struct writer body = writer_of(buffer, sizeof(buffer));
	unsigned refusal;

	call->calling = number_from_sip(*invite->caller.number.digits ? &invite->caller.number : &invite->from);
	call->called = number_from_sip(&invite->called);
	if (invite->emergency_urn)
		number_parse(&call->called, settings->emergency_numbers.items[0]);
	call->emergency = call_settings_is_emergency(settings, &call->called);
	call->data = invite->clearmode;
	call->report.calling_restricted = invite->caller.restricted;
	setup->preconditions_pending = invite->preconditions_pending;
	memcpy(setup->formats, invite->formats, sizeof(setup->formats));
	setup->format_count = invite->format_count;
	call_log_arrival(call);

	setup->decision = route_decide(call->source, &call->called, &routing_number);
	refusal = setup->decision.refusal;
	if (!refusal)
		refusal = setup_map_to_iam(&setup->iam, invite, &setup->decision, call->emergency);
	if (refusal) {
		clearing_fail(call, CALL_RELEASE(refusal));
		return;
	}
	call_keep_isup(call, setup_yield_to_encapsulated(&setup->iam, invite, call->emergency, &body));
	call_try_destinations(call, CALL_RELEASE(CAUSE_NO_ROUTE_TO_DESTINATION), seize_circuit, begin_on_circuit);
}
