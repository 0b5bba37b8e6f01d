/* The end of a session on the wire: a final response, CANCEL or BYE, each with its Reason (RFC 3326, RFC 6432). */
#include "mgcf/sip/procedures.h"

void sip_release_as_told(struct sip_session *session, const sip_t *message)
{
	struct sip_end end = { .cause = sip_read_cause(message), .origin = SIP_ENDED_BY_PEER };
	struct sip_body body;

	sip_body_read(&body, message, session->settings, NULL);
	end.status = message->sip_status ? (unsigned)message->sip_status->st_status : 0;
	end.isup = body.parts[SIP_PART_ISUP];
	sip_session_close(session, &end);
}

int sip_bye_receive(struct sip_dialog *dialog, nta_incoming_t *request, const sip_t *message,
		    const struct sip_body *body, struct fault *fault)
{
	struct sip_session *session = dialog->session;
	struct sip_draft draft;

	if (sip_session_dispatch(session, SIP_ON_BYE, message) < 0)
		return fault_set(fault, STATUS_DOES_NOT_EXIST, "there is no call to release");
	sip_draft_init(&draft, session->settings);
	if (body->parts[SIP_PART_ISUP].length)
		sip_draft_isup(&draft, session->path.peer->endpoint->options.release_complete);
	sip_respond_last(request, STATUS_OK, &draft);
	return 0;
}

static void begin_release(const struct sip_session *session, struct sip_draft *draft)
{
	sip_draft_init(draft, session->settings);
	if (session->end.cause && session->end.origin != SIP_ENDED_BY_PEER)
		sip_draft_header(draft, "Reason: Q.850;cause=%u", session->end.cause);
}

void sip_release_by_response(struct fsm *fsm, const struct fsm_event *event)
{
	struct sip_session *session = sip_session_of(fsm);
	const struct sip_end *end = &session->end;
	unsigned status = end->status >= STATUS_BAD_REQUEST ? end->status : STATUS_TEMPORARILY_UNAVAILABLE;
	struct sip_draft draft;

	(void)event;
	begin_release(session, &draft);
	if (end->origin == SIP_ENDED_BY_PEER)
		status = STATUS_REQUEST_TERMINATED;
	else
		sip_draft_isup(&draft, end->isup);
	if (end->retry_after)
		sip_draft_header(&draft, "Retry-After: %u", end->retry_after);
	/* After CANCEL, or a missing PRACK, sofia-sip has responded already and ignores this one. */
	sip_respond_last(session->invite, status, &draft);
	session->invite = NULL;
	fsm_enter(fsm, SIP_CLOSED);
}

/* sofia-sip holds the CANCEL back until the INVITE has had a response (RFC 3261 §9.1). */
void sip_release_by_cancel(struct fsm *fsm, const struct fsm_event *event)
{
	struct sip_session *session = sip_session_of(fsm);
	struct sip_draft draft;

	(void)event;
	begin_release(session, &draft);
	nta_outgoing_tcancel(session->attempt->invite, NULL, NULL, TAG_NEXT(sip_draft_finish(&draft)));
	fsm_enter(fsm, SIP_CANCELLING);
}

static int on_bye_response(void *owner, nta_outgoing_t *bye, const sip_t *response)
{
	(void)response;
	if (nta_outgoing_status(bye) >= STATUS_OK)
		sip_session_dispatch(owner, SIP_ON_BYE_DONE, NULL);
	return 0;
}

void sip_release_by_bye(struct fsm *fsm, const struct fsm_event *event)
{
	struct sip_session *session = sip_session_of(fsm);
	struct sip_request_plan plan = { "BYE", .on_response = on_bye_response, .owner = session };
	struct sip_draft draft;

	(void)event;
	sip_update_refuse(session->dialog, STATUS_REQUEST_TERMINATED);
	begin_release(session, &draft);
	sip_draft_isup(&draft, session->end.isup);
	session->bye = sip_dialog_send(session->dialog, &plan, &draft);
	fsm_enter(fsm, session->bye ? SIP_RELEASING : SIP_CLOSED);
}

/* The 200 has crossed our CANCEL. */
void sip_release_late_answer(struct fsm *fsm, const struct fsm_event *event)
{
	if (sip_outgoing_confirm(sip_session_of(fsm), sip_message_of(event)))
		sip_release_by_bye(fsm, event);
}
