/* The provisional responses and the 200 to an incoming call, each sent when offer and answer allow. */
#include "mgcf/sip/procedures.h"

#include <stdlib.h>

static bool is_unanswered(const struct sip_session *session)
{
	return session->fsm.state == SIP_RESERVING || session->fsm.state == SIP_PROCEEDING;
}

void sip_session_progress(struct sip_session *session, const struct sip_progress *progress)
{
	if (is_unanswered(session))
		sip_queue_add(session, &session->responses,
			      &(struct sip_item){ SIP_ITEM_PROGRESS, progress->isup, .status = progress->status,
						  .early_media = progress->early_media });
}

void sip_session_answer(struct sip_session *session, const struct sip_answer *answer)
{
	if (is_unanswered(session))
		sip_queue_add(session, &session->responses,
			      &(struct sip_item){ SIP_ITEM_ANSWER, answer->isup, .connected = answer->connected });
}

/* RFC 7315 §4.6.2: the caller's vector goes back with our network's name. */
static void add_charging_vector(const struct sip_session *session, const sip_t *invite, struct sip_draft *draft)
{
	const sip_unknown_t *position = invite->sip_unknown;
	const char *vector = sip_next_header(&position, "P-Charging-Vector");
	struct address_text host;
	struct slice term_ioi;

	if (vector && session->settings->trusted && strlen(vector) < SIP_URI_MAX &&
	    !sip_find_parameter(slice_of_string(vector), "term-ioi", &term_ioi))
		sip_draft_header(draft, "P-Charging-Vector: %s;term-ioi=%s", vector,
				 sip_own_style(&session->path, &host).host);
}

static void begin_response(struct sip_session *session, const sip_t *invite, const struct sip_item *item,
			   struct sip_draft *draft)
{
	sip_draft_init(draft, session->settings);
	sip_path_write_contact(&session->path, draft);
	sip_draft_capabilities(draft, true);
	add_charging_vector(session, invite, draft);
	sip_draft_isup(draft, item->isup);
	session->dialog->established = true;
}

static void add_first_sdp(struct sip_session *session, bool binding, struct sip_draft *draft)
{
	struct sip_negotiation *negotiation = &session->dialog->negotiation;

	if (negotiation->agreed)
		return;
	if (binding && !sip_qos_is_met(&negotiation->proposed.qos))
		sip_draft_header(draft, "Require: precondition");
	sip_offer_write(session, negotiation, binding, draft);
}

static int send_progress(struct sip_session *session, const sip_t *invite, const struct sip_item *item)
{
	bool is_reliable = sip_offers_extension(invite, "100rel");
	const sip_unknown_t *position = invite->sip_unknown;
	struct sip_draft draft;

	begin_response(session, invite, item, &draft);
	/* RFC 5009. What has once been authorised stays so. */
	session->dialog->plays_early_media |= item->early_media;
	if (session->settings->trusted && session->dialog->plays_early_media)
		sip_draft_header(&draft, "P-Early-Media: sendonly");
	else if (session->settings->trusted && sip_next_header(&position, "P-Early-Media"))
		sip_draft_header(&draft, "P-Early-Media: inactive");
	/* An unreliable response can give a preview of the answer, but never an offer (RFC 3261 §13.2.1). */
	if (is_reliable ||
	    (session->dialog->plays_early_media && session->dialog->negotiation.state == SIP_OFFER_RECEIVED))
		add_first_sdp(session, is_reliable, &draft);
	return is_reliable ? sip_prack_respond_reliably(session, item->status, &draft)
			   : sip_respond(session->invite, item->status, &draft);
}

static int send_answer(struct sip_session *session, const sip_t *invite, const struct sip_item *item)
{
	struct address_text host;
	struct sip_uri_style style = sip_own_style(&session->path, &host);
	struct sip_draft draft;
	int result;

	begin_response(session, invite, item, &draft);
	sip_identity_write(&draft, &item->connected, NULL, &style);
	sip_timer_answer(session, invite, &draft);
	add_first_sdp(session, true, &draft);
	result = sip_respond(session->invite, STATUS_OK, &draft);
	if (result == 0)
		fsm_enter(&session->fsm, SIP_ACCEPTED);
	return result;
}

static void respond(struct sip_session *session, const struct sip_item *item)
{
	msg_t *invite = nta_incoming_getrequest(session->invite);
	int result = item->type == SIP_ITEM_ANSWER ? send_answer(session, sip_object(invite), item)
						   : send_progress(session, sip_object(invite), item);

	msg_destroy(invite);
	if (result < 0)
		sip_session_fail(session, STATUS_SERVER_ERROR, CAUSE_TEMPORARY_FAILURE, "a response could not be sent");
}

void sip_respond_next(struct fsm *fsm, const struct fsm_event *event)
{
	struct sip_session *session = sip_session_of(fsm);
	const struct sip_item *next = STAILQ_FIRST(&session->responses.items);
	struct sip_item *item;

	(void)event;
	sip_change_early(session);
	if (!next || session->reliable || (fsm->state == SIP_RESERVING && next->type == SIP_ITEM_ANSWER) ||
	    (fsm->state == SIP_RESERVING && next->status == STATUS_RINGING))
		return;
	item = sip_queue_take(&session->responses);
	respond(session, item);
	free(item);
	sip_session_schedule(session);
}

void sip_respond_while_reserving(struct fsm *fsm, const struct fsm_event *event)
{
	struct sip_session *session = sip_session_of(fsm);
	const struct sip_negotiation *negotiation = &session->dialog->negotiation;

	if (!session->dialog->established) {
		respond(session, &(struct sip_item){ SIP_ITEM_PROGRESS, .status = STATUS_SESSION_PROGRESS });
	} else if (negotiation->agreed && sip_qos_is_met(&negotiation->current.qos)) {
		sip_queue_add(session, &session->news, &(struct sip_item){ .type = SIP_ITEM_PRECONDITIONS_MET });
		fsm_enter(fsm, SIP_PROCEEDING);
	} else {
		sip_respond_next(fsm, event);
	}
}

void sip_respond_confirm(struct fsm *fsm, const struct fsm_event *event)
{
	struct sip_session *session = sip_session_of(fsm);

	if (!session->dialog->negotiation.agreed)
		sip_offer_expect_answer(session->dialog, sip_message_of(event));
	nta_incoming_destroy(session->invite);
	session->invite = NULL;
	fsm_enter(fsm, SIP_CONFIRMED);
}
