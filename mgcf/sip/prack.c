/* Reliable provisional responses (RFC 3262), in both directions. */
#include "mgcf/sip/procedures.h"

#include <errno.h>

static int receive_prack(struct sip_dialog *dialog, nta_incoming_t *request, const sip_t *prack, struct fault *fault)
{
	struct sip_body body;

	if (dialog->negotiation.state == SIP_OFFER_SENT && !dialog->negotiation.agreed) {
		sip_offer_expect_answer(dialog, prack);
	} else if (sip_body_read(&body, prack, dialog->session->settings, fault) < 0) {
		return -EINVAL;
	} else if (body.parts[SIP_PART_SDP].length) {
		if (sip_offer_receive(dialog, body.parts[SIP_PART_SDP], NULL, fault) < 0)
			return -EINVAL;
		dialog->offering = request;
		return 0;
	}
	sip_respond_last(request, STATUS_OK, NULL);
	return 0;
}

/* Without a request, sofia-sip has given the response up: a final one was sent, or SIP_ON_SILENCE follows. */
static int on_prack(void *owner, nta_reliable_t *reliable, nta_incoming_t *request, const sip_t *prack)
{
	struct sip_session *session = owner;
	struct fault fault;

	nta_reliable_destroy(reliable);
	session->reliable = NULL;
	sip_session_schedule(session);
	if (request && receive_prack(session->dialog, request, prack, &fault) < 0)
		sip_refuse(request, session->settings, session->subject, &fault);
	return 0;
}

int sip_prack_respond_reliably(struct sip_session *session, unsigned status, struct sip_draft *draft)
{
	const tagi_t *tags = sip_draft_finish(draft);

	if (!tags)
		return -EMSGSIZE;
	session->reliable = nta_reliable_treply(session->invite, on_prack, session, (int)status, NULL, TAG_NEXT(tags));
	return session->reliable ? 0 : -EIO;
}

bool sip_is_reliable(const sip_t *response)
{
	return response->sip_rseq && sip_has_feature(response->sip_require, "100rel");
}

/* A fork that refuses our PRACK will end by itself, or lose to another. */
static int on_prack_response(void *owner, nta_outgoing_t *prack, const sip_t *response)
{
	struct sip_dialog *dialog = owner;

	(void)response;
	if (nta_outgoing_status(prack) >= STATUS_OK) {
		nta_outgoing_destroy(prack);
		dialog->prack = NULL;
		sip_session_schedule(dialog->session);
	}
	return 0;
}

bool sip_prack_acknowledge(struct sip_dialog *dialog, const sip_t *response)
{
	struct sip_request_plan plan = { "PRACK", .on_response = on_prack_response, .owner = dialog };
	uint32_t rseq = (uint32_t)response->sip_rseq->rs_response;
	struct sip_draft draft;

	if (dialog->rseq && rseq != dialog->rseq + 1)
		return false;
	dialog->rseq = rseq;
	sip_draft_init(&draft, dialog->session->settings);
	sip_draft_header(&draft, "RAck: %u %u INVITE", rseq, response->sip_cseq->cs_seq);
	nta_outgoing_destroy(dialog->prack);
	dialog->prack = sip_dialog_send(dialog, &plan, &draft);
	return true;
}
