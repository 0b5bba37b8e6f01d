/* The state machine of a session. */
#include "mgcf/sip/procedures.h"

static const struct sip_settings *settings_of(const struct fsm *fsm)
{
	return sip_session_of(fsm)->path.peer->endpoint->settings;
}

static unsigned precondition_ms(const struct fsm *fsm)
{
	return settings_of(fsm)->precondition_timeout_ms;
}

static unsigned transaction_ms(const struct fsm *fsm)
{
	return SIP_T1_PER_TRANSACTION * settings_of(fsm)->t1_ms;
}

static void schedule_turn(struct fsm *fsm)
{
	sip_session_schedule(sip_session_of(fsm));
}

static void close_now(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	fsm_enter(fsm, SIP_CLOSED);
}

static void end_as_told(struct fsm *fsm, const struct fsm_event *event)
{
	sip_release_as_told(sip_session_of(fsm), sip_message_of(event));
}

static void close_as_told(struct fsm *fsm, const struct fsm_event *event)
{
	end_as_told(fsm, event);
	fsm_enter(fsm, SIP_CLOSED);
}

static void await_ack(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	fsm_enter(fsm, SIP_UNACKNOWLEDGED);
}

static void fail_preconditions(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	sip_session_fail(sip_session_of(fsm), STATUS_PRECONDITION_FAILURE, CAUSE_RESOURCE_UNAVAILABLE,
			 "preconditions were not met in time");
}

static void fail_without_prack(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	sip_session_fail(sip_session_of(fsm), STATUS_SERVER_TIMEOUT, CAUSE_TIMER_EXPIRY, "no PRACK came");
}

static void fail_without_ack(struct fsm *fsm, const struct fsm_event *event)
{
	sip_session_fail(sip_session_of(fsm), STATUS_REQUEST_TIMEOUT, CAUSE_TIMER_EXPIRY, "no ACK came");
	sip_release_by_bye(fsm, event);
}

/* How long a call may stay unanswered is for the owner to say. */
static const struct fsm_state states[] = {
	[SIP_NEW] = { .name = "new" },
	[SIP_RESERVING] = { "reserving", "precondition_timeout", precondition_ms, schedule_turn },
	[SIP_PROCEEDING] = { .name = "proceeding", .enter = schedule_turn },
	[SIP_ACCEPTED] = { "accepted", "timer H", transaction_ms, NULL },
	[SIP_PREPARING] = { .name = "preparing", .enter = schedule_turn },
	[SIP_CALLING] = { .name = "calling" },
	[SIP_CONFIRMED] = { .name = "confirmed", .enter = schedule_turn },
	[SIP_CANCELLING] = { "cancelling", "timer B", transaction_ms, NULL },
	[SIP_UNACKNOWLEDGED] = { "unacknowledged", "timer H", transaction_ms, NULL },
	[SIP_RELEASING] = { "releasing", "timer F", transaction_ms, NULL },
	[SIP_CLOSED] = { .name = "closed", .enter = schedule_turn },
};

static const char *const trigger_names[] = {
	[SIP_ON_STEP] = "step",
	[SIP_ON_END] = "end",
	[SIP_ON_TIMEOUT] = "timeout",
	[SIP_ON_PROVISIONAL] = "provisional response",
	[SIP_ON_SUCCESS] = "success",
	[SIP_ON_FAILURE] = "failure",
	[SIP_ON_ACK] = "ACK",
	[SIP_ON_SILENCE] = "silence",
	[SIP_ON_CANCEL] = "CANCEL",
	[SIP_ON_BYE] = "BYE",
	[SIP_ON_BYE_DONE] = "end of BYE",
};

#define UNANSWERED (FSM_IN(SIP_NEW) | FSM_IN(SIP_RESERVING) | FSM_IN(SIP_PROCEEDING))
#define ANSWERED (FSM_IN(SIP_ACCEPTED) | FSM_IN(SIP_CONFIRMED) | FSM_IN(SIP_UNACKNOWLEDGED) | FSM_IN(SIP_RELEASING))

static const struct fsm_rule rules[] = {
	/* Incoming calls. */
	{ FSM_IN(SIP_RESERVING), SIP_ON_STEP, sip_respond_while_reserving },
	{ FSM_IN(SIP_RESERVING), SIP_ON_TIMEOUT, fail_preconditions },
	{ FSM_IN(SIP_PROCEEDING), SIP_ON_STEP, sip_respond_next },
	{ UNANSWERED, SIP_ON_SILENCE, fail_without_prack },
	{ UNANSWERED, SIP_ON_CANCEL, end_as_told },
	{ UNANSWERED, SIP_ON_BYE, end_as_told },
	{ UNANSWERED, SIP_ON_END, sip_release_by_response },
	{ FSM_IN(SIP_ACCEPTED), SIP_ON_ACK, sip_respond_confirm },
	{ FSM_IN(SIP_ACCEPTED), SIP_ON_SILENCE, fail_without_ack },
	{ FSM_IN(SIP_ACCEPTED), SIP_ON_TIMEOUT, fail_without_ack },
	{ FSM_IN(SIP_ACCEPTED), SIP_ON_END, await_ack },
	{ FSM_IN(SIP_UNACKNOWLEDGED), SIP_ON_ACK, sip_release_by_bye },
	{ FSM_IN(SIP_UNACKNOWLEDGED), SIP_ON_SILENCE, sip_release_by_bye },
	{ FSM_IN(SIP_UNACKNOWLEDGED), SIP_ON_TIMEOUT, sip_release_by_bye },

	/* Outgoing calls. */
	{ FSM_IN(SIP_PREPARING), SIP_ON_STEP, sip_outgoing_invite },
	{ FSM_IN(SIP_PREPARING), SIP_ON_END, close_now },
	{ FSM_IN(SIP_CALLING), SIP_ON_STEP, sip_change_while_early },
	{ FSM_IN(SIP_CALLING), SIP_ON_PROVISIONAL, sip_outgoing_progress },
	{ FSM_IN(SIP_CALLING), SIP_ON_SUCCESS, sip_outgoing_answered },
	{ FSM_IN(SIP_CALLING), SIP_ON_FAILURE, sip_outgoing_failed },
	{ FSM_IN(SIP_CALLING), SIP_ON_END, sip_release_by_cancel },
	{ FSM_IN(SIP_CANCELLING), SIP_ON_SUCCESS, sip_release_late_answer },
	{ FSM_IN(SIP_CANCELLING), SIP_ON_FAILURE, close_now },
	{ FSM_IN(SIP_CANCELLING), SIP_ON_TIMEOUT, close_now },

	/* Both. */
	{ FSM_IN(SIP_CONFIRMED), SIP_ON_STEP, sip_change_while_confirmed },
	{ FSM_IN(SIP_CONFIRMED), SIP_ON_END, sip_release_by_bye },
	{ ANSWERED, SIP_ON_BYE, close_as_told },
	{ FSM_IN(SIP_RELEASING), SIP_ON_BYE_DONE, close_now },
	{ FSM_IN(SIP_RELEASING), SIP_ON_TIMEOUT, close_now },
	{ FSM_ANY_STATE, SIP_ON_STEP, NULL },
	{ FSM_ANY_STATE, SIP_ON_END, NULL },
};

const struct fsm_table sip_session_table = {
	"session", states, trigger_names, rules, ARRAY_SIZE(rules), SIP_ON_TIMEOUT,
};
