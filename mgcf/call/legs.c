/* Turns what the SIP session and the circuit report into the call's events. */
#include "mgcf/call/bicc.h"

#define FIRST_GLOBAL_FAILURE_STATUS 600

static void configure_media(void *owner, const struct media_description *local, const struct media_description *remote)
{
	bearer_configure_ims(owner, local, remote);
	CALL_DISPATCH(owner, CALL_SIP_MEDIA_WANTED);
}

static void progress(void *owner, const struct sip_progress *response)
{
	CALL_DISPATCH(owner, CALL_SIP_PROGRESS, .progress = response);
}

static void answered(void *owner, const struct sip_answer *answer)
{
	CALL_DISPATCH(owner, CALL_SIP_ANSWERED, .answer = answer);
}

static void preconditions_met(void *owner)
{
	struct call *call = owner;

	if (call->setup)
		call->setup->preconditions_pending = false;
	CALL_DISPATCH(call, CALL_SIP_PRECONDITIONS_MET);
}

static void digit(void *owner, char key, unsigned duration_ms)
{
	struct call *call = owner;

	if (call->bicc)
		bicc_dtmf_send(call->bicc, key, duration_ms);
	else
		bearer_send_digit(call, GATEWAY_SIDE_CS, key, duration_ms);
}

/* SIP-I: only messages that leave the call's state alone may come by INFO. */
static void isup(void *owner, struct slice message)
{
	static const uint8_t passed_on[] = { ISUP_CPG, ISUP_SUS, ISUP_RES, ISUP_USR, ISUP_FAC, ISUP_APM };
	struct call *call = owner;

	if (call->cs && message.length && memchr(passed_on, message.data[0], sizeof(passed_on)))
		cs_call_send(call->cs, message.data[0], NULL, message);
}

static void held(void *owner, bool on_hold)
{
	struct call *call = owner;

	call->held_by_ims = on_hold;
	CALL_DISPATCH(call, CALL_SIP_HELD);
}

static void fax_moved(void *owner, enum sip_fax_media media, bool accepted)
{
	(void)media;
	CALL_DISPATCH(owner, CALL_SIP_FAX_MOVED, .yes = accepted);
}

/* The cause is that of a Q.850 Reason, else of an encapsulated REL, else that which the status stands for. */
static void ended(void *owner, const struct sip_end *end)
{
	struct call *call = owner;
	struct call_release release = *CALL_RELEASE(CAUSE_NORMAL_CLEARING);
	struct isup_fields inner;

	if (isup_fields_decode(&inner, ISUP_FORM_BODY, end->isup, NULL) == ISUP_REL) {
		release.cause = inner.cause;
		release.isup = end->isup;
	} else if (end->status) {
		release.cause.value = status_to_cause(call->control->config, end->status);
		if (end->status >= FIRST_GLOBAL_FAILURE_STATUS)
			release.cause.location = CAUSE_AT_USER; /* RFC 3398 §8.2.6.1 */
	}
	if (end->cause && end->cause <= CAUSE_MAX && end->cause != release.cause.value)
		release.cause = CALL_RELEASE(end->cause)->cause;
	if (end->origin == SIP_ENDED_BY_PEER)
		report_releaser(call, RECORD_BY_IMS);
	if (end->origin != SIP_ENDED_BY_OWNER)
		call->report.sip_status = end->status;
	call->sip = NULL;
	bearer_forget_request(call);
	CALL_DISPATCH(call, CALL_SIP_ENDED, .release = &release);
}

static void changed(void *owner)
{
	call_changed(owner);
}

const struct sip_session_handler call_sip_handler = {
	.configure_media = configure_media,
	.progress = progress,
	.answered = answered,
	.preconditions_met = preconditions_met,
	.digit = digit,
	.isup = isup,
	.held = held,
	.fax_moved = fax_moved,
	.changed = changed,
	.ended = ended,
};

static void handle_message(struct call *call, const struct cs_event *message)
{
	static const struct {
		enum isup_type message;
		enum call_event_type event;
	} events[] = {
		{ ISUP_SAM, CALL_CS_SAM },	{ ISUP_COT, CALL_CS_COT },	{ ISUP_ACM, CALL_CS_PROGRESS },
		{ ISUP_CPG, CALL_CS_PROGRESS }, { ISUP_ANM, CALL_CS_ANSWERED }, { ISUP_CON, CALL_CS_ANSWERED },
	};

	if (message->fields->bat.present)
		bicc_receive(call, &message->fields->bat);
	if (isup_has_notification(message->fields, ISUP_NOTIFY_REMOTE_HOLD))
		call->held_by_cs = true;
	if (isup_has_notification(message->fields, ISUP_NOTIFY_REMOTE_RETRIEVAL))
		call->held_by_cs = false;
	for (size_t i = 0; i < ARRAY_SIZE(events); i++) {
		if (events[i].message == message->type) {
			CALL_DISPATCH(call, events[i].event, .cs = message);
			return;
		}
	}
	/* The others mean nothing to SIP, but a SIP-I peer gets them. */
	if (call->sip && !message->fields->bat.present)
		sip_session_send_isup(call->sip, message->bytes);
}

void call_handle_cs_event(void *owner, struct cs_call *leg, const struct cs_event *event)
{
	struct call *call = owner;
	struct call_release release = { 0 };

	(void)leg;
	call_changed(call);
	switch (event->event) {
	case CS_MESSAGE:
		handle_message(call, event);
		break;
	case CS_REPEAT:
		CALL_DISPATCH(call, CALL_CS_REPEAT);
		break;
	case CS_RELEASED:
		release.cause = event->fields->cause;
		if (event->type == ISUP_REL) {
			release.isup = event->bytes;
			report_releaser(call, RECORD_BY_CS);
		}
		call->cs = NULL;
		CALL_DISPATCH(call, CALL_CS_RELEASED, .release = &release);
		break;
	}
}
