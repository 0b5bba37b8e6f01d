/* Dialogs (RFC 3261 §12): their making, the way of our requests in them, and the sorting of the peer's. */
#include "mgcf/sip/procedures.h"

#include <errno.h>
#include <sofia-sip/sip_tag.h>
#include <stdlib.h>

int sip_fault_for_method(const sip_t *request, struct fault *fault)
{
	switch (request->sip_request->rq_method) {
	case sip_method_unknown:
		return fault_set(fault, STATUS_NOT_IMPLEMENTED, "the method is unknown");
	case sip_method_invite:
	case sip_method_cancel:
	case sip_method_bye:
	case sip_method_update:
	case sip_method_info:
	case sip_method_options:
		return fault_set(fault, STATUS_DOES_NOT_EXIST, "there is no such call");
	default:
		return fault_set(fault, STATUS_METHOD_NOT_ALLOWED, "the method is not served");
	}
}

static int receive_options(struct sip_dialog *dialog, nta_incoming_t *request, const sip_t *message,
			   const struct sip_body *body, struct fault *fault)
{
	(void)message;
	(void)body;
	(void)fault;
	sip_options_answer(dialog->session->path.peer, request, true);
	return 0;
}

static const struct {
	sip_method_t method;
	sip_request_handler *receive;
} handlers[] = {
	{ sip_method_invite, sip_update_receive }, { sip_method_update, sip_update_receive },
	{ sip_method_info, sip_info_receive },	   { sip_method_options, receive_options },
	{ sip_method_bye, sip_bye_receive },
};

static int serve(struct sip_dialog *dialog, nta_incoming_t *request, const sip_t *message, struct fault *fault)
{
	const struct sip_session *session = dialog->session;
	sip_method_t method = message->sip_request->rq_method;
	sip_request_handler *receive = NULL;
	struct sip_body body;

	for (size_t i = 0; i < ARRAY_SIZE(handlers); i++)
		if (handlers[i].method == method)
			receive = handlers[i].receive;
	if (!message->sip_to->a_tag && method == sip_method_invite)
		return fault_set(fault, STATUS_LOOP_DETECTED, "this call is already here");
	if (!receive || !message->sip_to->a_tag || (session->ending && method != sip_method_bye))
		return sip_fault_for_method(message, fault);
	/* The sender of a BYE has left, whatever we think of the rest of it. */
	if ((sip_body_read(&body, message, session->settings, fault) < 0 ||
	     sip_check_extensions(message, session->settings, fault) < 0) &&
	    method != sip_method_bye)
		return -EINVAL;
	return receive(dialog, request, message, &body, fault);
}

static int on_request(void *owner, nta_leg_t *leg, nta_incoming_t *request, const sip_t *message)
{
	struct sip_dialog *dialog = owner;
	struct fault fault;

	(void)leg;
	sip_admission_count_transactions(dialog->session->path.peer->endpoint, request);
	if (message->sip_request->rq_method == sip_method_ack)
		nta_incoming_destroy(request);
	else if (serve(dialog, request, message, &fault) < 0)
		sip_refuse(request, dialog->session->settings, dialog->session->subject, &fault);
	return 0;
}

struct sip_dialog *sip_dialog_create(struct sip_session *session, const sip_t *request, bool is_ours,
				     uint32_t remote_cseq)
{
	struct sip_dialog *dialog = calloc(1, sizeof(*dialog));

	if (!dialog)
		return NULL;
	dialog->leg = nta_leg_tcreate(
		session->path.peer->endpoint->agent, on_request, dialog, SIPTAG_CALL_ID(request->sip_call_id),
		SIPTAG_FROM(is_ours ? request->sip_from : request->sip_to),
		SIPTAG_TO(is_ours ? request->sip_to : request->sip_from),
		SIPTAG_CSEQ(is_ours ? request->sip_cseq : NULL), NTATAG_REMOTE_CSEQ(remote_cseq), TAG_END());
	if (!dialog->leg) {
		free(dialog);
		return NULL;
	}
	dialog->session = session;
	sip_change_init(dialog);
	LIST_INSERT_HEAD(&session->dialogs, dialog, link);
	return dialog;
}

struct sip_dialog *sip_dialog_accept(struct sip_session *session, nta_incoming_t *request, const sip_t *invite)
{
	struct sip_dialog *dialog = sip_dialog_create(session, invite, false, invite->sip_cseq->cs_seq);
	const char *tag = nta_incoming_tag(request, NULL);

	if (!dialog || !tag || !nta_leg_tag(dialog->leg, tag) ||
	    nta_leg_server_route(dialog->leg, invite->sip_record_route, invite->sip_contact) < 0)
		return NULL;
	sip_dialog_refresh(dialog, invite);
	return dialog;
}

static struct sip_dialog *find_fork(const struct sip_session *session, const char *tag, size_t *count)
{
	struct sip_dialog *dialog;

	LIST_FOREACH(dialog, &session->dialogs, link) {
		if (su_casematch(nta_leg_get_rtag(dialog->leg), tag))
			return dialog;
		++*count;
	}
	return NULL;
}

struct sip_dialog *sip_dialog_of_response(struct sip_session *session, const sip_t *response)
{
	bool is_final = response->sip_status->st_status >= STATUS_OK;
	size_t count = 0;
	struct sip_dialog *dialog = find_fork(session, response->sip_to->a_tag, &count);
	bool is_new = !dialog;

	if (is_new && (count < SIP_FORKS_MAX || is_final))
		dialog = sip_dialog_create(session, response, true, 0);
	if (!dialog)
		return NULL;
	if (is_new) {
		dialog->established = true;
		dialog->negotiation = session->attempt->negotiation;
	}
	/* §13.2.2.4: the 2xx sets the route afresh. */
	if (is_new || is_final)
		nta_leg_client_reroute(dialog->leg, response->sip_record_route, response->sip_contact, true);
	sip_dialog_refresh(dialog, response);
	return dialog;
}

void sip_dialog_destroy(struct sip_dialog *dialog)
{
	if (dialog->session->dialog == dialog)
		dialog->session->dialog = NULL;
	sip_update_refuse(dialog, STATUS_REQUEST_TERMINATED);
	nta_incoming_destroy(dialog->unacknowledged);
	nta_outgoing_destroy(dialog->prack);
	nta_outgoing_destroy(dialog->changing);
	timer_stop(&dialog->change_timer);
	nta_leg_destroy(dialog->leg);
	LIST_REMOVE(dialog, link);
	free(dialog);
}

void sip_dialogs_destroy_except(struct sip_session *session, const struct sip_dialog *kept)
{
	for (struct sip_dialog *dialog = LIST_FIRST(&session->dialogs), *next; dialog; dialog = next) {
		next = LIST_NEXT(dialog, link);
		if (dialog != kept)
			sip_dialog_destroy(dialog);
	}
}

void sip_dialog_refresh(struct sip_dialog *dialog, const sip_t *message)
{
	/* With no route given, only the target changes. */
	nta_leg_server_route(dialog->leg, NULL, message->sip_contact);
	if (message->sip_allow)
		dialog->allows_update = sip_is_allowed(message->sip_allow, SIP_METHOD_UPDATE);
}

nta_outgoing_t *sip_dialog_send(struct sip_dialog *dialog, const struct sip_request_plan *plan, struct sip_draft *draft)
{
	struct sip_path path = dialog->session->path;
	const sip_contact_t *target = NULL;
	const sip_route_t *route = NULL;

	nta_leg_get_route(dialog->leg, &route, &target);
	if (route || target)
		path = sip_path_towards(&dialog->session->path, route ? route->r_url : target->m_url);
	return sip_path_send(&path, dialog->leg, plan, draft);
}

void sip_dialog_acknowledge(struct sip_dialog *dialog, const sip_t *success)
{
	struct sip_request_plan plan = { "ACK", .acknowledged_branch = success->sip_via->v_branch };
	struct sip_draft draft;

	sip_draft_init(&draft, dialog->session->settings);
	sip_draft_header(&draft, "CSeq: %u ACK", success->sip_cseq->cs_seq);
	/* sofia-sip keeps the ACK, and repeats it for each repeat of the 2xx. */
	nta_outgoing_destroy(sip_dialog_send(dialog, &plan, &draft));
}
