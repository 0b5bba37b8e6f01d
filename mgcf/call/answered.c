/* An answered call: hold and retrieve, and the moves that a fax or a modem needs. */
#include "common/base/counter.h"
#include "mgcf/call/bicc.h"

#include <stdlib.h>

COUNTER(calls_answered, "Calls that were answered");

/* A modem needs G.711. A fax gets T.38, or G.711 if the peer refuses that. */
enum state { SPEECH, MOVING_MODEM_TO_G711, MODEM, MOVING_FAX_TO_T38, MOVING_FAX_TO_G711, FAX };

static void notify_hold(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);
	struct isup_fields fields = {
		.event = { .present = true, .code = ISUP_EVENT_PROGRESS },
		.notifications = { true,
				   1,
				   { call->held_by_ims ? ISUP_NOTIFY_REMOTE_HOLD : ISUP_NOTIFY_REMOTE_RETRIEVAL } },
	};

	(void)event;
	cs_call_send(call->cs, ISUP_CPG, &fields, slice_of(NULL, 0));
}

static void pass_notification(struct fsm *fsm, const struct fsm_event *event)
{
	const struct cs_event *message = call_event_of(event)->cs;
	struct call *call = call_of(fsm);

	if (isup_has_notification(message->fields, ISUP_NOTIFY_REMOTE_HOLD) ||
	    isup_has_notification(message->fields, ISUP_NOTIFY_REMOTE_RETRIEVAL))
		sip_session_hold(call->sip, call->held_by_cs);
	else
		sip_session_send_isup(call->sip, message->bytes);
}

static void move(struct call *call, enum sip_fax_media media, enum state state)
{
	log_info(call->subject, "%s tone: offering %s", call->heard_fax ? "fax" : "answer",
		 media == SIP_FAX_T38 ? "T.38" : "G.711");
	bearer_cancel_echo(call, false);
	sip_session_move_to_fax(call->sip, media);
	fsm_enter(&call->fsm, state);
}

static void follow_tones(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);

	(void)event;
	if (call->heard_fax)
		move(call, SIP_FAX_T38, MOVING_FAX_TO_T38);
	else if (call->heard_answer_tone && fsm->state == SPEECH)
		move(call, SIP_FAX_G711, MOVING_MODEM_TO_G711);
}

/* The answer tone may turn out to have been a fax's. */
static void finish_modem_move(struct fsm *fsm, const struct fsm_event *event)
{
	fsm_enter(fsm, MODEM);
	follow_tones(fsm, event);
}

static void finish_fax_move(struct fsm *fsm, const struct fsm_event *event)
{
	if (fsm->state == MOVING_FAX_TO_T38 && !call_event_of(event)->yes)
		move(call_of(fsm), SIP_FAX_G711, MOVING_FAX_TO_G711);
	else
		fsm_enter(fsm, FAX);
}

static void review_codec(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	bicc_signal(call_of(fsm), BICC_REVIEW_CODEC);
}

/* The SIP transaction's timers bound each move. */
static const struct fsm_state states[] = {
	[SPEECH] = { .name = "answered" },
	[MOVING_MODEM_TO_G711] = { .name = "to-g711" },
	[MODEM] = { .name = "modem" },
	[MOVING_FAX_TO_T38] = { .name = "to-t38" },
	[MOVING_FAX_TO_G711] = { .name = "to-g711" },
	[FAX] = { .name = "fax" },
};

static const struct fsm_rule rules[] = {
	{ FSM_ANY_STATE, CALL_SIP_HELD, notify_hold },
	{ FSM_ANY_STATE, CALL_BEARER_SETTLED, review_codec },
	{ FSM_ANY_STATE, CALL_CS_PROGRESS, pass_notification },
	{ FSM_IN(SPEECH) | FSM_IN(MODEM), CALL_DATA_TONE, follow_tones },
	{ FSM_IN(MOVING_MODEM_TO_G711), CALL_SIP_FAX_MOVED, finish_modem_move },
	{ FSM_IN(MOVING_FAX_TO_T38) | FSM_IN(MOVING_FAX_TO_G711), CALL_SIP_FAX_MOVED, finish_fax_move },
};

static const struct fsm_table machine = {
	"answered", states, call_event_names, rules, ARRAY_SIZE(rules), CALL_TIMEOUT
};

void answered_start(struct call *call)
{
	log_info(call->subject, "answered");
	counter_increment(&calls_answered);
	call->answered_at = loop_now(call->control->loop);
	free(call->setup);
	call->setup = NULL;
	call_enter(call, &machine, SPEECH);
	call_changed(call);
	/* What happened while the path was being connected. */
	if (call->held_by_ims)
		notify_hold(&call->fsm, NULL);
	if (call->held_by_cs)
		sip_session_hold(call->sip, true);
	bicc_signal(call, BICC_REVIEW_CODEC);
	follow_tones(&call->fsm, NULL);
}

void answered_resume(struct call *call)
{
	free(call->setup);
	call->setup = NULL;
	call_enter(call, &machine, call->heard_fax ? FAX : call->heard_answer_tone ? MODEM : SPEECH);
}
