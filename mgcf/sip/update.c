/* The peer's re-INVITE (RFC 3261 §14.2) and UPDATE (RFC 3311). */
#include "mgcf/sip/procedures.h"

#include <errno.h>

static int on_ack_or_cancel(void *owner, nta_incoming_t *request, const sip_t *message)
{
	struct sip_dialog *dialog = owner;

	if (request == dialog->offering) {
		sip_update_refuse(dialog, STATUS_REQUEST_TERMINATED);
		return 0;
	}
	if (!message)
		sip_session_fail(dialog->session, STATUS_REQUEST_TIMEOUT, CAUSE_TIMER_EXPIRY, "no ACK came");
	else if (dialog->negotiation.state == SIP_OFFER_SENT)
		sip_offer_expect_answer(dialog, message);
	nta_incoming_destroy(request);
	dialog->unacknowledged = NULL;
	sip_session_schedule(dialog->session);
	return 0;
}

/* Sends the 200, whose SDP the draft already has. */
static void accept_request(struct sip_dialog *dialog, nta_incoming_t *request, struct sip_draft *draft)
{
	struct sip_session *session = dialog->session;
	sip_method_t method = nta_incoming_method(request);
	msg_t *message = nta_incoming_getrequest(request);

	if (method != sip_method_prack) {
		sip_dialog_refresh(dialog, sip_object(message));
		sip_path_write_contact(&session->path, draft);
		sip_draft_capabilities(draft, true);
		if (sip_session_is_answered(session))
			sip_timer_answer(session, sip_object(message), draft);
	}
	msg_destroy(message);
	sip_session_schedule(session);
	if (method != sip_method_invite) {
		sip_respond_last(request, STATUS_OK, draft);
		return;
	}
	/* A new re-INVITE shows that the last 200 arrived, even if its ACK did not. */
	nta_incoming_destroy(dialog->unacknowledged);
	dialog->unacknowledged = request;
	if (sip_respond(request, STATUS_OK, draft) < 0)
		sip_session_fail(session, STATUS_SERVER_ERROR, CAUSE_TEMPORARY_FAILURE, "a response could not be sent");
}

void sip_update_answer(struct sip_dialog *dialog)
{
	nta_incoming_t *request = dialog->offering;
	struct sip_draft draft;

	if (!request)
		return;
	/* A fork that the gateway does not serve cannot be given a new address. */
	if (dialog->negotiation.proposed.media.local.choose_port) {
		sip_update_refuse(dialog, STATUS_NOT_ACCEPTABLE_HERE);
		return;
	}
	dialog->offering = NULL;
	timer_stop(&dialog->offer_timer);
	sip_draft_init(&draft, dialog->session->settings);
	sip_offer_write(dialog->session, &dialog->negotiation, true, &draft);
	accept_request(dialog, request, &draft);
}

static void forget_offer(struct sip_dialog *dialog)
{
	dialog->offering = NULL;
	timer_stop(&dialog->offer_timer);
	dialog->negotiation.state = SIP_OFFER_NONE;
	sip_session_schedule(dialog->session);
}

void sip_update_refuse(struct sip_dialog *dialog, unsigned status)
{
	if (!dialog->offering)
		return;
	sip_respond_last(dialog->offering, status, NULL);
	forget_offer(dialog);
}

/* A peer whose request times out ends the call (RFC 3261 §12.2.1.2). One that is refused keeps it as it was. */
void sip_update_give_up(struct timer *offer_timer)
{
	struct sip_dialog *dialog = container_of(offer_timer, struct sip_dialog, offer_timer);
	struct fault fault;

	fault_set(&fault, STATUS_SERVER_ERROR, "the media gateway does not answer");
	sip_refuse(dialog->offering, dialog->session->settings, dialog->session->subject, &fault);
	forget_offer(dialog);
}

static int check_reinvite(const struct sip_dialog *dialog, struct fault *fault)
{
	bool is_answered = sip_session_is_answered(dialog->session);

	if (dialog->negotiation.state == SIP_OFFER_SENT || (!is_answered && dialog->session->is_outgoing))
		return fault_set(fault, STATUS_REQUEST_PENDING, "our own request is not yet complete");
	if (dialog->negotiation.state == SIP_OFFER_RECEIVED || !is_answered)
		return fault_set(fault, STATUS_SERVER_ERROR, "an earlier request is not yet answered");
	return 0;
}

int sip_update_receive(struct sip_dialog *dialog, nta_incoming_t *request, const sip_t *message,
		       const struct sip_body *body, struct fault *fault)
{
	bool is_invite = message->sip_request->rq_method == sip_method_invite;
	struct sip_session *session = dialog->session;
	struct slice sdp = body->parts[SIP_PART_SDP];
	struct media_description offer;
	struct sip_draft draft;

	if ((is_invite && check_reinvite(dialog, fault) < 0) || sip_timer_check(session->settings, message, fault) < 0)
		return -EINVAL;
	if (sdp.length && sip_offer_receive(dialog, sdp, NULL, fault) < 0)
		return -EINVAL;
	if (is_invite && !sdp.length &&
	    media_offer_again(&offer, &dialog->negotiation.current.media.local, &session->policy) < 0)
		return fault_set(fault, STATUS_SERVER_ERROR, "no offer could be made");
	if (session->fsm.state == SIP_CALLING)
		sip_outgoing_authorise(dialog, message);
	if (is_invite)
		nta_incoming_bind(request, on_ack_or_cancel, dialog);
	if (sdp.length) {
		dialog->offering = request;
		timer_start(&dialog->offer_timer,
			    SIP_T1_PER_TRANSACTION * session->path.peer->endpoint->settings->t1_ms / 2);
		return 0;
	}
	sip_draft_init(&draft, session->settings);
	if (is_invite)
		sip_offer_again(dialog, &offer, &draft);
	accept_request(dialog, request, &draft);
	return 0;
}
