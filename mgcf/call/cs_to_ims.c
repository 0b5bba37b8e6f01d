/* Sets up a call from CS to IMS: from the IAM to its ANM or CON. */
#include "mgcf/call/bicc.h"
#include "mgcf/call/setup_mapping.h"

#define RINGING_TONE "rt"

enum state { RESERVING, COLLECTING, AWAIT_COT, AWAIT_PROGRESS, AWAIT_ANSWER, CONNECTING };

static const struct fsm_table machine;

/* Whether the path from the caller has yet to be confirmed: by COT, or by BICC's notification. */
static bool is_unconfirmed(const struct call *call)
{
	return call->setup->continuity_pending || call->setup->connected_pending;
}

/* What ACM and CON say of an IMS party. */
static struct isup_backward backward_indicators(const struct call *call, enum isup_called_status status)
{
	return (struct isup_backward){
		.present = true,
		.charge = ISUP_CHARGE,
		.called_status = status,
		.interworking = true,
		.echo_control = call->setup->decision.route && call_cancels_echo(call),
	};
}

/* The first report is an ACM, and each later one a CPG with this event. */
static void send_progress(struct call *call, enum isup_event_code event, struct isup_fields *fields)
{
	enum isup_type type = call->setup->acm_sent ? ISUP_CPG : ISUP_ACM;

	if (type == ISUP_CPG)
		fields->event = (struct isup_event){ .present = true, .code = event };
	else
		fields->backward = backward_indicators(call, event == ISUP_EVENT_ALERTING ? ISUP_STATUS_SUBSCRIBER_FREE
											  : ISUP_STATUS_NO_INDICATION);
	call->setup->acm_sent = true;
	cs_call_send(call->cs, type, fields, slice_of(NULL, 0));
}

void cs_to_ims_announce(struct call *call, const struct isup_cause *cause)
{
	send_progress(
		call, ISUP_EVENT_IN_BAND,
		&(struct isup_fields){ .optional_backward = { .present = true, .in_band = true }, .cause = *cause });
}

static void play_ringing_tone(struct call *call, bool play)
{
	play &= !call->data;
	if (play && !call->setup->ringing_tone)
		bearer_send_tone(call, RINGING_TONE, 0);
	else if (!play && call->setup->ringing_tone)
		bearer_stop_tone(call);
	call->setup->ringing_tone = play;
}

/* SIP-I: passes the far exchange's own ACM or CPG on, if it is the one that is due. */
static bool pass_encapsulated(struct call *call, struct slice message, bool *in_band)
{
	enum isup_type due = call->setup->acm_sent ? ISUP_CPG : ISUP_ACM;
	struct isup_fields inner;

	if (isup_fields_decode(&inner, ISUP_FORM_BODY, message, NULL) != (int)due ||
	    cs_call_send(call->cs, due, NULL, message) < 0)
		return false;
	call->setup->acm_sent = true;
	*in_band |= inner.optional_backward.in_band || inner.event.code == ISUP_EVENT_IN_BAND;
	return true;
}

static void map_progress(struct call *call, const struct sip_progress *progress)
{
	struct isup_fields fields = { .optional_backward = { progress->early_media,
							     .in_band = progress->early_media } };

	if (progress->status == STATUS_FORWARDED) {
		fields.notifications = (struct isup_notifications){ true, 1, { ISUP_NOTIFY_DIVERTING } };
		send_progress(call, ISUP_EVENT_PROGRESS, &fields);
	} else if (progress->status == STATUS_RINGING && !call->setup->alerted) {
		send_progress(call, ISUP_EVENT_ALERTING, &fields);
	} else if (progress->early_media && !call->setup->early_media) {
		send_progress(call, ISUP_EVENT_IN_BAND, &fields);
	}
}

static void report_progress(struct call *call, const struct sip_progress *progress)
{
	struct call_setup *setup = call->setup;
	bool in_band = progress->early_media;

	if (!pass_encapsulated(call, progress->isup, &in_band))
		map_progress(call, progress);
	setup->alerted |= progress->status == STATUS_RINGING;
	if (setup->alerted)
		report_alerting(call);
	setup->early_media |= in_band;
	if (in_band || progress->status == STATUS_RINGING)
		play_ringing_tone(call, !in_band);
	if (setup->acm_sent && call->fsm.state != AWAIT_ANSWER)
		fsm_enter(&call->fsm, AWAIT_ANSWER);
}

static void pass_progress(struct fsm *fsm, const struct fsm_event *event)
{
	report_progress(call_of(fsm), call_event_of(event)->progress);
}

static void send_early_acm(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	send_progress(call_of(fsm), ISUP_EVENT_PROGRESS, &(struct isup_fields){ 0 });
	fsm_enter(fsm, AWAIT_ANSWER);
}

/* A gateway ends a tone after a time of its own. */
static void ring_on(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	if (call_of(fsm)->setup->ringing_tone)
		bearer_send_tone(call_of(fsm), RINGING_TONE, 0);
}

static void begin_connecting(struct call *call)
{
	play_ringing_tone(call, false);
	bearer_connect(call);
	fsm_enter(&call->fsm, CONNECTING);
}

static void keep_answer(struct call *call, const struct sip_answer *answer)
{
	call->setup->connected = answer->connected;
	call_keep_isup(call, answer->isup);
}

static void connect_through(struct fsm *fsm, const struct fsm_event *event)
{
	keep_answer(call_of(fsm), call_event_of(event)->answer);
	begin_connecting(call_of(fsm));
}

static void answer(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);
	struct call_setup *setup = call->setup;
	enum isup_type type = setup->acm_sent ? ISUP_ANM : ISUP_CON;
	struct isup_fields fields = { 0 };

	(void)event;
	if (type == ISUP_CON && !(setup->isup_length && setup->isup[0] == ISUP_CON))
		fields.backward = backward_indicators(call, ISUP_STATUS_NO_INDICATION);
	if (setup->iam.optional_forward.connected_line_requested)
		fields.connected =
			setup_identity_to_isup(&setup->connected, NULL, call->control->settings->country_code);
	if (cs_call_send(call->cs, type, &fields, call_kept_isup(call)) < 0)
		clearing_release(call, CALL_RELEASE(CAUSE_INTERWORKING));
	else
		answered_start(call);
}

/* Returns 0, or the cause why the destination cannot take the call. */
static unsigned place_call(struct call *call)
{
	struct call_setup *setup = call->setup;
	uint8_t buffer[SIP_ISUP_MAX];
	struct writer body = writer_of(buffer, sizeof(buffer));
	struct sip_setup invite;
	unsigned refusal = setup_map_to_invite(&invite, &setup->iam, &setup->decision);

	if (refusal)
		return refusal;
	call->peer = invite.peer = sip_endpoint_peer(call->control->sip, call->destination);
	/* A probe can be wrong, and an emergency call has nothing to lose from trying the last destination. */
	if (!sip_peer_is_reachable(call->peer) &&
	    !(call->emergency && setup->attempts == setup->decision.route->to.count))
		return CAUSE_NETWORK_OUT_OF_ORDER;
	invite.preconditions_pending = is_unconfirmed(call);
	if (call->bicc)
		bicc_codec_put_first(call->bicc, &invite);
	if (sip_peer_carries_isup(call->peer))
		invite.isup =
			setup_encapsulate_iam(call_kept_isup(call), &setup->iam, &invite, setup->decision.route, &body);
	call->sip = sip_session_place(&invite, &call_sip_handler, call);
	return call->sip ? 0 : CAUSE_RESOURCE_UNAVAILABLE;
}

static void begin_with_peer(struct call *call)
{
	call_rename(call);
	call->setup->deferred_status = 0;
	if (is_unconfirmed(call))
		fsm_enter(&call->fsm, AWAIT_COT);
	else if (call->fsm.state != AWAIT_PROGRESS)
		fsm_enter(&call->fsm, call->setup->acm_sent ? AWAIT_ANSWER : AWAIT_PROGRESS);
}

static void try_again(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);

	if (call->setup->alerted || call->setup->deferred_status == STATUS_OK)
		clearing_fail(call, call_event_of(event)->release);
	else
		call_try_destinations(call, call_event_of(event)->release, place_call, begin_with_peer);
}

/* Decides on the digits so far. With `complete`, no more will come. */
static void route_call(struct call *call, bool complete)
{
	const struct call_settings *settings = call->control->settings;
	struct call_setup *setup = call->setup;
	struct number routing_number;

	setup_read_called(&setup->iam, &call->called, &routing_number);
	call->emergency |= call_settings_is_emergency(settings, &call->called);
	setup->decision = route_decide(call->source, &call->called, &routing_number);
	complete |= setup->iam.called.end_of_pulsing || !settings->ti_w1_ms || setup->iam.called_directory.present ||
		    call_settings_is_emergency(settings, &call->called);
	if (!complete && setup->decision.more_digits_matter) {
		fsm_enter(&call->fsm, COLLECTING);
		return;
	}
	cs_call_proceed(call->cs);
	if (setup->decision.refusal)
		clearing_fail(call, CALL_RELEASE(setup->decision.refusal));
	else
		call_try_destinations(call, CALL_RELEASE(CAUSE_NO_ROUTE_TO_DESTINATION), place_call, begin_with_peer);
}

static void route_digits(struct fsm *fsm, const struct fsm_event *event)
{
	route_call(call_of(fsm), event->type == CALL_TIMEOUT);
}

static void add_digits(struct fsm *fsm, const struct fsm_event *event)
{
	call_of(fsm)->setup->iam.called = call_event_of(event)->cs->fields->called;
	if (fsm->state == COLLECTING)
		route_call(call_of(fsm), false);
}

/* A peer that does not keep to the preconditions must not be heard of before the COT. */
static void defer_response(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);

	if (event->type == CALL_SIP_ANSWERED) {
		keep_answer(call, call_event_of(event)->answer);
		call->setup->deferred_status = STATUS_OK;
	} else if (call_event_of(event)->progress->status == STATUS_RINGING) {
		call->setup->deferred_status = STATUS_RINGING;
	}
}

static void accept_continuity(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);
	struct call_setup *setup = call->setup;

	*(event->type == CALL_CS_COT ? &setup->continuity_pending : &setup->connected_pending) = false;
	if (!call->bicc && setup->iam.connection.continuity == ISUP_CONTINUITY_THIS_CIRCUIT)
		bearer_stop_continuity_response(call);
	if (fsm->state != AWAIT_COT || is_unconfirmed(call))
		return;
	sip_session_preconditions_met(call->sip);
	fsm_enter(fsm, AWAIT_PROGRESS);
	if (setup->deferred_status == STATUS_OK)
		begin_connecting(call);
	else if (setup->deferred_status)
		report_progress(call, &(struct sip_progress){ .status = setup->deferred_status });
}

/* Ti/w1 runs once the number could be routed. Until then the circuit's T35 does. */
static unsigned ti_w1_ms(const struct fsm *fsm)
{
	const struct call *call = call_of(fsm);

	return call->setup->decision.refusal ? call->control->settings->setup_ms : call->control->settings->ti_w1_ms;
}

static unsigned ti_w2_ms(const struct fsm *fsm)
{
	return call_of(fsm)->control->settings->ti_w2_ms;
}

static const struct fsm_state states[] = {
	[RESERVING] = { "reserving", "setup_timeout", .timer_ms = call_setup_ms },
	[COLLECTING] = { "digits", "Ti/w1", .timer_ms = ti_w1_ms },
	[AWAIT_COT] = { "continuity", "setup_timeout", .timer_ms = call_setup_ms },
	[AWAIT_PROGRESS] = { "calling", "Ti/w2", .timer_ms = ti_w2_ms },
	[AWAIT_ANSWER] = { "ringing", "answer_timeout", .timer_ms = call_answer_ms },
	[CONNECTING] = { "connecting", "setup_timeout", .timer_ms = call_setup_ms },
};

#define BEFORE_INVITE (FSM_IN(RESERVING) | FSM_IN(COLLECTING))
#define AFTER_COT (FSM_IN(AWAIT_PROGRESS) | FSM_IN(AWAIT_ANSWER))

static const struct fsm_rule rules[] = {
	{ FSM_IN(RESERVING), CALL_BEARER_SETTLED, route_digits },
	{ BEFORE_INVITE, CALL_CS_SAM, add_digits },
	{ FSM_IN(COLLECTING), CALL_TIMEOUT, route_digits },
	{ BEFORE_INVITE | FSM_IN(AWAIT_COT), CALL_CS_COT, accept_continuity },
	{ BEFORE_INVITE | FSM_IN(AWAIT_COT), CALL_BICC_CONNECTED, accept_continuity },
	{ FSM_IN(AWAIT_COT), CALL_SIP_PROGRESS, defer_response },
	{ FSM_IN(AWAIT_COT), CALL_SIP_ANSWERED, defer_response },
	{ FSM_IN(AWAIT_PROGRESS), CALL_TIMEOUT, send_early_acm },
	{ AFTER_COT, CALL_SIP_PROGRESS, pass_progress },
	{ FSM_IN(AWAIT_ANSWER), CALL_SIGNAL_COMPLETED, ring_on },
	{ AFTER_COT, CALL_SIP_ANSWERED, connect_through },
	{ FSM_IN(CONNECTING), CALL_BEARER_SETTLED, answer },

	{ FSM_IN(AWAIT_COT) | AFTER_COT, CALL_SIP_ENDED, try_again },
	{ FSM_IN(AWAIT_ANSWER), CALL_TIMEOUT, call_give_up_ringing },
	{ FSM_ANY_STATE, CALL_TIMEOUT, call_time_out },
};

static const struct fsm_table machine = {
	"CS to IMS", states, call_event_names, rules, ARRAY_SIZE(rules), CALL_TIMEOUT
};

/* A bearer's codec is selected before the number need be complete, for the peer that the digits so far point to. */
static const struct sip_peer *likely_peer(const struct call *call, const struct number *routing_number)
{
	const struct route *route = route_decide(call->source, &call->called, routing_number).route;

	return route ? sip_endpoint_peer(call->control->sip, route->destinations[0]) : NULL;
}

/* Returns 0, or the cause with which the call is refused. */
static unsigned reserve_cs_side(struct call *call, const struct number *routing_number)
{
	const struct cs_trunk_config *trunk = container_of(call->source, struct cs_trunk_config, section);
	struct gateway *gateway = gateway_find(call->control->gateways, trunk->gateway);
	bool loop = call->setup->iam.connection.continuity == ISUP_CONTINUITY_THIS_CIRCUIT;

	if (!gateway_admit_call(gateway, call->emergency) || bearer_open(call, gateway) < 0)
		return CAUSE_SWITCHING_CONGESTION;
	if (trunk->protocol == CS_PROTOCOL_BICC)
		return bicc_accept(call, likely_peer(call, routing_number));
	bearer_reserve_circuit(call, loop ? GATEWAY_CONTINUITY_RESPONSE : GATEWAY_CONTINUITY_NONE);
	return 0;
}

void cs_to_ims_start(struct call *call, const struct cs_event *iam)
{
	struct number routing_number;
	unsigned refusal;

	call->setup->iam = *iam->fields;
	call->setup->continuity_pending = iam->fields->connection.continuity != ISUP_CONTINUITY_NONE;
	call_keep_isup(call, iam->bytes);
	call->calling = number_from_isup(&iam->fields->calling);
	setup_read_called(iam->fields, &call->called, &routing_number);
	call->emergency = call_settings_is_emergency(call->control->settings, &call->called) ||
			  iam->fields->category.value == ISUP_CATEGORY_PRIORITY;
	call->data = iam->fields->medium.value == ISUP_MEDIUM_64K_UNRESTRICTED;
	call_log_arrival(call);

	refusal = reserve_cs_side(call, &routing_number);
	if (refusal)
		clearing_release(call, CALL_RELEASE(refusal));
	else
		call_enter(call, &machine, RESERVING);
}
