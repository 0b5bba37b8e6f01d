/* Our own re-INVITE and UPDATE: for preconditions, hold, fax and the session timer. One is under way at a time. */
#include "common/base/log.h"
#include "common/media/codec.h"
#include "mgcf/sip/procedures.h"

#include <sofia-sip/su_uniqueid.h>

#define ATTEMPTS_MAX 5

/* RFC 3261 §14.1: after crossing offers, the side that placed the call waits longer. */
#define CALLER_WAIT_MS 2100, 4000
#define CALLEE_WAIT_MS 0, 2000

void sip_session_hold(struct sip_session *session, bool hold)
{
	session->holds = hold;
	sip_session_schedule(session);
}

void sip_session_move_to_fax(struct sip_session *session, enum sip_fax_media media)
{
	if (session->wants_fax)
		return;
	session->wants_fax = true;
	session->fax_media = media;
	sip_session_schedule(session);
}

static bool is_g711(enum media_codec codec)
{
	return codec == MEDIA_CODEC_PCMA || codec == MEDIA_CODEC_PCMU;
}

/* A modem's signal survives nothing but G.711, sent without pause. */
static struct media_policy g711_policy(const struct sip_session *session)
{
	struct media_policy policy = session->policy;

	policy.codecs.count = 0;
	policy.comfort_noise = false;
	for (size_t i = 0; i < session->policy.codecs.count; i++)
		if (is_g711(session->policy.codecs.items[i]))
			policy.codecs.items[policy.codecs.count++] = session->policy.codecs.items[i];
	return policy;
}

static bool has_fax_media(const struct sip_session *session)
{
	const struct media_description *remote = &session->dialog->negotiation.current.media.remote;

	if (remote->transport == MEDIA_TRANSPORT_UDPTL)
		return session->fax_media == SIP_FAX_T38;
	return session->fax_media == SIP_FAX_G711 && is_g711(remote->formats[0].codec) &&
	       !media_find_companion(remote, MEDIA_CODEC_CN, 0);
}

static void report_fax(struct sip_session *session, bool accepted)
{
	session->wants_fax = false;
	if (accepted && session->fax_media == SIP_FAX_G711)
		session->policy = g711_policy(session);
	sip_queue_add(session, &session->news,
		      &(struct sip_item){ SIP_ITEM_FAX, .fax_media = session->fax_media, .accepted = accepted });
}

/* The change is over, made or not. */
static void finish(struct sip_dialog *dialog, bool accepted, const sip_t *response)
{
	struct sip_session *session = dialog->session;

	dialog->change_attempts = 0;
	if (sip_session_is_answered(session))
		sip_timer_restart(session, accepted ? response : NULL);
	switch (dialog->change) {
	case SIP_CHANGE_PRECONDITIONS:
		if (!accepted && session->fsm.state == SIP_CALLING)
			sip_session_fail(session, STATUS_PRECONDITION_FAILURE, CAUSE_RESOURCE_UNAVAILABLE,
					 "our UPDATE was refused");
		break;
	case SIP_CHANGE_EARLY_ADDRESS:
		session->must_offer = !accepted;
		dialog->allows_update = accepted;
		break;
	case SIP_CHANGE_FAX:
		report_fax(session, accepted);
		break;
	case SIP_CHANGE_FORMAT:
		/* The owner may have asked for yet another meanwhile. */
		session->wants_format = !sip_is_preferred(session, &dialog->negotiation.proposed.media.local);
		break;
	case SIP_CHANGE_MEDIA:
		session->must_offer = false;
		if (accepted)
			session->told_hold = dialog->negotiation.proposed.media.local.direction == MEDIA_SENDONLY;
		else
			session->holds = session->told_hold;
		break;
	case SIP_CHANGE_REFRESH:
		break;
	}
}

static void take_success(struct sip_dialog *dialog, const sip_t *response, bool had_offer)
{
	struct sip_session *session = dialog->session;
	bool accepted = true;
	struct sip_body body;
	struct fault fault;

	sip_dialog_refresh(dialog, response);
	if (response->sip_cseq->cs_method == sip_method_invite)
		sip_dialog_acknowledge(dialog, response);
	if (dialog->change == SIP_CHANGE_FAX || dialog->change == SIP_CHANGE_FORMAT) {
		/* Some refuse with 200 and port 0. That ends the audio too, which must then be offered again. */
		sip_body_read(&body, response, session->settings, NULL);
		accepted = sip_offer_take_answer(dialog, body.parts[SIP_PART_SDP], true, &fault) == 0;
		dialog->negotiation.state = SIP_OFFER_NONE;
		session->must_offer = !accepted;
	} else if (had_offer) {
		sip_offer_expect_answer(dialog, response);
	}
	finish(dialog, accepted, response);
}

static void take_failure(struct sip_dialog *dialog, int status, const sip_t *response)
{
	struct sip_session *session = dialog->session;
	bool may_retry = ++dialog->change_attempts < ATTEMPTS_MAX;

	log_info(session->subject, "our change of the session got %d", status);
	/* RFC 3261 §12.2.1.2. */
	if (nta_sip_is_internal(response) || status == STATUS_REQUEST_TIMEOUT || status == STATUS_DOES_NOT_EXIST) {
		if (session->fsm.state == SIP_CALLING)
			sip_dialog_destroy(dialog);
		else
			sip_session_fail(session, (unsigned)status, CAUSE_TIMER_EXPIRY, "the peer has lost the call");
	} else if (may_retry &&
		   (status == STATUS_REQUEST_PENDING || (status == STATUS_SERVER_ERROR && response->sip_retry_after))) {
		timer_start(&dialog->change_timer,
			    (uint64_t)(session->is_outgoing ? su_randint(CALLER_WAIT_MS) : su_randint(CALLEE_WAIT_MS)));
	} else if (!may_retry || status != STATUS_INTERVAL_TOO_SMALL || !sip_timer_raise(session, response)) {
		finish(dialog, false, response);
	}
}

static int on_response(void *owner, nta_outgoing_t *request, const sip_t *response)
{
	struct sip_dialog *dialog = owner;
	int status = nta_outgoing_status(request);
	bool had_offer = dialog->change_has_offer;

	if (status < STATUS_OK)
		return 0;
	dialog->changing = NULL;
	timer_stop(&dialog->change_timer);
	sip_session_schedule(dialog->session);
	if (status < STATUS_MULTIPLE_CHOICES) {
		take_success(dialog, response, had_offer);
	} else {
		if (had_offer)
			dialog->negotiation.state = SIP_OFFER_NONE;
		take_failure(dialog, status, response);
	}
	nta_outgoing_destroy(request);
	return 0;
}

/* Without an offer, it is an UPDATE that only refreshes. */
static void send_change(struct sip_dialog *dialog, enum sip_change change, const struct media_description *offer)
{
	struct sip_session *session = dialog->session;
	bool is_update = !offer || !sip_session_is_answered(session);
	struct sip_request_plan plan = { is_update ? "UPDATE" : "INVITE", .on_response = on_response, .owner = dialog };
	struct sip_draft draft;

	sip_draft_init(&draft, session->settings);
	sip_path_write_contact(&session->path, &draft);
	sip_draft_capabilities(&draft, false);
	if (sip_session_is_answered(session))
		sip_timer_ask(session, &draft);
	if (offer)
		sip_offer_again(dialog, offer, &draft);
	dialog->change = change;
	dialog->change_has_offer = offer != NULL;
	dialog->changing = sip_dialog_send(dialog, &plan, &draft);
	if (!dialog->changing)
		sip_session_fail(session, STATUS_SERVER_ERROR, CAUSE_TEMPORARY_FAILURE, "a request could not be sent");
	/* sofia-sip waits for ever once a re-INVITE has had 100 Trying. */
	if (!is_update)
		timer_start(&dialog->change_timer,
			    SIP_T1_PER_TRANSACTION * session->path.peer->endpoint->settings->t1_ms);
}

static void on_timer(struct timer *timer)
{
	struct sip_dialog *dialog = container_of(timer, struct sip_dialog, change_timer);

	if (dialog->changing)
		sip_session_fail(dialog->session, STATUS_REQUEST_TIMEOUT, CAUSE_TIMER_EXPIRY,
				 "our re-INVITE got no answer");
	sip_session_schedule(dialog->session);
}

void sip_change_init(struct sip_dialog *dialog)
{
	timer_init(&dialog->change_timer, dialog->session->path.peer->endpoint->loop, on_timer);
	timer_init(&dialog->offer_timer, dialog->session->path.peer->endpoint->loop, sip_update_give_up);
}

static bool may_change(const struct sip_dialog *dialog)
{
	return dialog->negotiation.agreed && dialog->negotiation.state == SIP_OFFER_NONE && !dialog->changing &&
	       !dialog->change_timer.running && !dialog->unacknowledged;
}

static bool offer_format(struct sip_session *session)
{
	struct media_description offer;

	session->wants_format = session->wants_format && sip_format_offer_again(session, &offer);
	if (session->wants_format)
		send_change(session->dialog, SIP_CHANGE_FORMAT, &offer);
	return session->wants_format;
}

void sip_change_early(struct sip_session *session)
{
	struct sip_dialog *dialog = session->dialog;

	if (!dialog || !dialog->allows_update || session->reliable || dialog->prack || !may_change(dialog))
		return;
	if (session->must_offer)
		send_change(dialog, SIP_CHANGE_EARLY_ADDRESS, &dialog->negotiation.current.media.local);
	else
		offer_format(session);
}

/* RFC 3312 §7: each fork that was told of an unmet precondition now learns that it is met. */
void sip_change_while_early(struct fsm *fsm, const struct fsm_event *event)
{
	struct sip_session *session = sip_session_of(fsm);
	struct sip_dialog *dialog;

	(void)event;
	LIST_FOREACH(dialog, &session->dialogs, link) {
		const struct sip_terms *terms = &dialog->negotiation.current;

		if (!session->awaits_own_preconditions && may_change(dialog) && !dialog->prack && terms->qos.present &&
		    !terms->qos.end_to_end && terms->qos.local.current != MEDIA_QOS_SENDRECV)
			send_change(dialog, SIP_CHANGE_PRECONDITIONS, &terms->media.local);
	}
	sip_change_early(session);
}

/* Returns false if no request is needed, or none is allowed. */
static bool offer_fax(struct sip_session *session)
{
	const struct media_description *current = &session->dialog->negotiation.current.media.local;
	struct media_policy policy = g711_policy(session);
	struct media_description offer;

	if (has_fax_media(session) && !session->must_offer)
		return false;
	if (session->fax_media == SIP_FAX_G711) {
		if (!policy.codecs.count || media_offer_again(&offer, current, &policy) < 0)
			return false;
	} else if (policy.t38 && policy.srtp != MEDIA_SRTP_REQUIRED) {
		media_offer_t38(&offer, current);
	} else {
		return false;
	}
	send_change(session->dialog, SIP_CHANGE_FAX, &offer);
	return true;
}

void sip_change_while_confirmed(struct fsm *fsm, const struct fsm_event *event)
{
	struct sip_session *session = sip_session_of(fsm);
	struct sip_dialog *dialog = session->dialog;
	const struct media_description *current = &dialog->negotiation.current.media.local;

	(void)event;
	if (!may_change(dialog))
		return;
	/* The owner hears the news first, and may answer it with a wish that makes another needless. */
	if (session->news.count) {
		sip_session_schedule(session);
	} else if (session->wants_fax) {
		if (!offer_fax(session))
			report_fax(session, !session->must_offer && has_fax_media(session));
	} else if (session->holds != session->told_hold || session->must_offer) {
		send_change(dialog, SIP_CHANGE_MEDIA, current);
	} else if (!offer_format(session) && session->timer.refresh_due) {
		send_change(dialog, SIP_CHANGE_REFRESH, dialog->allows_update ? NULL : current);
	}
}
