/* A call that we place: its INVITE, and the responses of its forks. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/sip/procedures.h"

#include <errno.h>
#include <inttypes.h>
#include <sofia-sip/nta_tport.h>
#include <sofia-sip/su_uniqueid.h>
#include <sofia-sip/tport.h>

#define HANDSHAKE_POLL_MS 100

COUNTER(sip_invites_sent, "INVITEs sent to begin a call, those after a redirect included");

/* The headers that each INVITE of this call has. */
static const char *write_headers(struct sip_session *session, const struct sip_setup *setup,
				 const struct sip_peer_settings *peer, const struct sip_uri_style *own)
{
	struct sip_draft draft;

	sip_draft_init(&draft, peer);
	sip_draft_header(&draft, "Max-Forwards: %u", setup->max_forwards);
	sip_draft_capabilities(&draft, true);
	sip_identity_write(&draft, &setup->caller, setup->category, own);
	sip_diversions_write(&draft, setup, own);
	if (setup->emergency)
		sip_draft_header(&draft, "Priority: emergency");
	if (peer->trusted) {
		sip_draft_header(&draft, "P-Charging-Vector: icid-value=%s;orig-ioi=%s", session->charging_id,
				 own->host);
		sip_draft_header(&draft, "P-Early-Media: supported");
	}
	return draft.headers.failed ? NULL : su_strdup(session->attempt->home, writer_text(&draft.headers));
}

static int write_addresses(struct sip_attempt *attempt, const struct sip_setup *setup, const struct sip_uri_style *own)
{
	struct address_text host;
	struct sip_uri_style theirs = sip_peer_style(setup->peer, &host);
	char text[SIP_URI_MAX];
	struct writer writer = writer_of(text, sizeof(text));

	sip_from_write(&writer, setup, own);
	attempt->from = su_sprintf(attempt->home, "%s;tag=%016" PRIx64, writer_text(&writer), su_random64());
	writer = writer_of(text, sizeof(text));
	sip_called_write(&writer, setup, &theirs);
	attempt->targets[attempt->target_count++] = url_make(attempt->home, writer_text(&writer));
	if (!setup->emergency_urn) {
		writer = writer_of(text, sizeof(text));
		sip_number_write(&writer, &setup->called, "", &theirs);
	}
	attempt->to = su_sprintf(attempt->home, "<%s>", writer_text(&writer));
	return attempt->from && attempt->to && attempt->targets[0] ? 0 : -ENOMEM;
}

/* sofia-sip closes a connection whose TLS handshake fails, and leaves the INVITE to time out. */
static void watch_handshake(struct timer *timer)
{
	struct sip_attempt *attempt = container_of(timer, struct sip_attempt, handshake_timer);
	tport_t *connection = nta_outgoing_status(attempt->invite) ? NULL : nta_outgoing_transport(attempt->invite);

	if (!connection)
		return;
	if (tport_is_closed(connection))
		sip_session_dispatch(attempt->session, SIP_ON_FAILURE, NULL);
	else
		timer_start(timer, HANDSHAKE_POLL_MS);
	tport_unref(connection);
}

static int prepare(struct sip_session *session, const struct sip_setup *setup)
{
	struct sip_attempt *attempt = session->attempt = su_home_new(sizeof(*attempt));
	struct address_text host;
	struct sip_uri_style own = sip_own_style(&session->path, &host);
	void *isup;

	if (!attempt || write_addresses(attempt, setup, &own) < 0)
		return -ENOMEM;
	attempt->session = session;
	attempt->usual = session->path;
	timer_init(&attempt->handshake_timer, session->turn.loop, watch_handshake);
	attempt->headers = write_headers(session, setup, session->settings, &own);
	attempt->headers_for_stranger = write_headers(session, setup, session->settings->for_stranger, &own);
	isup = su_alloc(attempt->home, (isize_t)setup->isup.length + 1);
	if (!attempt->headers || !attempt->headers_for_stranger || !isup)
		return -ENOMEM;
	if (setup->isup.length)
		attempt->isup = slice_of(memcpy(isup, setup->isup.data, setup->isup.length), setup->isup.length);
	return sip_offer_begin(session, &attempt->negotiation);
}

struct sip_session *sip_session_place(const struct sip_setup *setup, const struct sip_session_handler *handler,
				      void *owner)
{
	char call_id[sizeof("0123456789abcdef0123456789abcdef")];
	struct sip_session *session;

	snprintf(call_id, sizeof(call_id), "%016" PRIx64 "%016" PRIx64, su_random64(), su_random64());
	session = sip_session_create(&setup->peer->path, call_id,
				     slice_of_string(setup->charging_id ? setup->charging_id : ""));
	if (!session)
		return NULL;
	session->is_outgoing = true;
	session->handler = handler;
	session->owner = owner;
	session->uses_preconditions = session->settings->preconditions == SIP_PRECONDITIONS_OFFER;
	session->awaits_own_preconditions = setup->preconditions_pending;
	if (setup->clearmode)
		session->policy.codecs = (struct media_codec_list){ { MEDIA_CODEC_CLEARMODE }, 1 };
	if (prepare(session, setup) < 0) {
		sip_session_destroy(session);
		return NULL;
	}
	sip_session_restrict_codecs(session, setup->clearmode);
	sip_formats_offer(session, setup);
	fsm_enter(&session->fsm, SIP_PREPARING);
	return session;
}

void sip_session_preconditions_met(struct sip_session *session)
{
	session->awaits_own_preconditions = false;
	sip_session_schedule(session);
}

void sip_attempt_destroy(struct sip_session *session)
{
	if (!session->attempt)
		return;
	timer_stop(&session->attempt->handshake_timer);
	nta_outgoing_destroy(session->attempt->invite);
	su_home_unref(session->attempt->home);
	session->attempt = NULL;
}

static int on_response(void *owner, nta_outgoing_t *invite, const sip_t *response)
{
	int status = response ? response->sip_status->st_status : nta_outgoing_status(invite);

	if (status < STATUS_OK)
		sip_session_dispatch(owner, SIP_ON_PROVISIONAL, response);
	else
		sip_session_dispatch(owner, status < STATUS_MULTIPLE_CHOICES ? SIP_ON_SUCCESS : SIP_ON_FAILURE,
				     response);
	return 0;
}

static void write_invite(struct sip_session *session, struct sip_draft *draft)
{
	struct sip_attempt *attempt = session->attempt;
	struct media_qos *qos = &attempt->negotiation.proposed.qos;

	sip_draft_init(draft, session->settings);
	sip_draft_header(draft, "From: %s", attempt->from);
	sip_draft_header(draft, "To: %s", attempt->to);
	sip_draft_header(draft, "Call-ID: %s", session->call_id);
	sip_draft_header(draft, "CSeq: %u INVITE", ++attempt->cseq);
	sip_path_write_contact(&session->path, draft);
	writer_string(&draft->headers, session->settings->trusted ? attempt->headers : attempt->headers_for_stranger);
	sip_timer_ask(session, draft);
	*qos = (struct media_qos){ 0 };
	if (session->uses_preconditions)
		sip_qos_offer(qos, !session->awaits_own_preconditions);
	/* A callee that ignored our unmet precondition would ring too soon. */
	attempt->requires_preconditions = session->awaits_own_preconditions;
	if (attempt->requires_preconditions)
		sip_draft_header(draft, "Require: precondition");
	sip_offer_write(session, &attempt->negotiation, true, draft);
	sip_draft_isup(draft, attempt->isup);
}

void sip_outgoing_invite(struct fsm *fsm, const struct fsm_event *event)
{
	struct sip_session *session = sip_session_of(fsm);
	struct sip_attempt *attempt = session->attempt;
	struct sip_request_plan plan = { "INVITE", sip_uri_text(attempt->home, attempt->targets[attempt->target]),
					 .on_response = on_response, .owner = session };
	struct sip_draft draft;

	(void)event;
	if (session->awaits_own_preconditions && !session->uses_preconditions)
		return;
	write_invite(session, &draft);
	if (plan.uri)
		attempt->invite =
			sip_path_send(&session->path, session->path.peer->endpoint->default_leg, &plan, &draft);
	if (!attempt->invite) {
		sip_session_fail(session, STATUS_SERVER_ERROR, CAUSE_TEMPORARY_FAILURE, "the INVITE could not be sent");
		return;
	}
	counter_increment(&sip_invites_sent);
	if (session->path.transport == SIP_OVER_TLS)
		timer_start(&attempt->handshake_timer, HANDSHAKE_POLL_MS);
	fsm_enter(fsm, SIP_CALLING);
}

/* RFC 5009 §8: a direction for each m= line, of which ours is the first. */
static void read_authorisation(struct sip_dialog *dialog, const sip_t *message)
{
	const sip_unknown_t *position = message->sip_unknown;
	const char *header = dialog->session->settings->trusted ? sip_next_header(&position, "P-Early-Media") : NULL;

	for (struct slice rest = slice_of_string(header ? header : ""); rest.length;) {
		struct slice word = slice_trim(slice_split(&rest, ','));

		if (slice_is(word, "sendrecv") || slice_is(word, "sendonly"))
			dialog->authorisation = SIP_EARLY_MEDIA_AUTHORISED;
		else if (slice_is(word, "recvonly") || slice_is(word, "inactive"))
			dialog->authorisation = SIP_EARLY_MEDIA_BARRED;
		else
			continue;
		return;
	}
}

/* Where nothing is said, a 183 with SDP is taken for an announcement, unless it serves preconditions. */
static bool has_early_media(const struct sip_dialog *dialog, unsigned status)
{
	if (!dialog->negotiation.agreed || dialog->authorisation != SIP_EARLY_MEDIA_UNSAID)
		return dialog->negotiation.agreed && dialog->authorisation == SIP_EARLY_MEDIA_AUTHORISED;
	return status == STATUS_SESSION_PROGRESS && !dialog->negotiation.current.qos.present;
}

/* The gateway gets the first fork that answers our offer, and then the latest that has something to play. */
static void report_progress(struct sip_dialog *dialog, unsigned status, struct slice isup)
{
	struct sip_session *session = dialog->session;

	dialog->plays_early_media = has_early_media(dialog, status);
	if (!session->dialog || !session->dialog->negotiation.agreed || dialog->plays_early_media)
		session->dialog = dialog;
	sip_queue_add(session, &session->news,
		      &(struct sip_item){ SIP_ITEM_PROGRESS, isup, .status = status,
					  .early_media = session->dialog->plays_early_media });
}

void sip_outgoing_authorise(struct sip_dialog *dialog, const sip_t *request)
{
	enum sip_early_media before = dialog->authorisation;

	read_authorisation(dialog, request);
	if (dialog->authorisation != before)
		report_progress(dialog, STATUS_SESSION_PROGRESS, slice_of(NULL, 0));
}

/* We put an offer into each INVITE, so SDP is the answer until one has bound, and means nothing afterwards. */
static bool awaits_answer(const struct sip_dialog *dialog)
{
	return dialog->negotiation.state == SIP_OFFER_SENT && !dialog->changing;
}

void sip_outgoing_progress(struct fsm *fsm, const struct fsm_event *event)
{
	struct sip_session *session = sip_session_of(fsm);
	const sip_t *response = sip_message_of(event);
	unsigned status = (unsigned)response->sip_status->st_status;
	struct sip_dialog *dialog = sip_dialog_of_response(session, response);
	struct sip_body body;
	struct fault fault;

	if (!dialog || (sip_is_reliable(response) && !sip_prack_acknowledge(dialog, response)))
		return;
	if (status == STATUS_EARLY_DIALOG_TERMINATED) {
		sip_dialog_destroy(dialog);
		sip_session_schedule(session);
		return;
	}
	sip_body_read(&body, response, session->settings, NULL);
	/* Another fork may do better, so a bad answer ends the call only when it comes with the 200. */
	if (awaits_answer(dialog) && body.parts[SIP_PART_SDP].length &&
	    sip_offer_take_answer(dialog, body.parts[SIP_PART_SDP], sip_is_reliable(response), &fault) < 0)
		log_limited(session->subject, "an early answer is ignored: %s", fault.text);
	read_authorisation(dialog, response);
	report_progress(dialog, MIN(status, STATUS_SESSION_PROGRESS), body.parts[SIP_PART_ISUP]);
}

void sip_outgoing_answered(struct fsm *fsm, const struct fsm_event *event)
{
	struct sip_session *session = sip_session_of(fsm);
	const sip_t *response = sip_message_of(event);
	struct sip_dialog *dialog = sip_outgoing_confirm(session, response);
	struct sip_item item = { .type = SIP_ITEM_ANSWER };
	struct sip_body body;

	if (!dialog)
		return;
	sip_body_read(&body, response, session->settings, NULL);
	if (awaits_answer(dialog) && dialog->negotiation.agreed && !body.parts[SIP_PART_SDP].length)
		dialog->negotiation.state = SIP_OFFER_NONE;
	else if (awaits_answer(dialog))
		sip_offer_expect_answer(dialog, response);
	sip_identity_read(&item.connected, session->attempt->home, response, session->settings);
	item.isup = body.parts[SIP_PART_ISUP];
	sip_queue_add(session, &session->news, &item);
	sip_timer_restart(session, response);
	fsm_enter(fsm, SIP_CONFIRMED);
	sip_attempt_destroy(session);
}

/* sofia-sip acknowledges and releases the forks that answer later. */
struct sip_dialog *sip_outgoing_confirm(struct sip_session *session, const sip_t *success)
{
	struct sip_dialog *dialog = sip_dialog_of_response(session, success);

	if (!dialog) {
		sip_session_fail(session, STATUS_SERVER_ERROR, CAUSE_RESOURCE_UNAVAILABLE, "out of memory");
		fsm_enter(&session->fsm, SIP_CLOSED);
		return NULL;
	}
	sip_dialogs_destroy_except(session, dialog);
	session->dialog = dialog;
	sip_dialog_acknowledge(dialog, success);
	return dialog;
}

void sip_outgoing_failed(struct fsm *fsm, const struct fsm_event *event)
{
	struct sip_session *session = sip_session_of(fsm);
	struct sip_attempt *attempt = session->attempt;
	const sip_t *response = sip_message_of(event);

	if (!session->ending && response && sip_attempt_retry(session, response)) {
		sip_dialogs_destroy_except(session, NULL);
		nta_outgoing_destroy(attempt->invite);
		attempt->invite = NULL;
		timer_stop(&attempt->handshake_timer);
		fsm_enter(fsm, SIP_PREPARING);
		return;
	}
	if (!nta_sip_is_internal(response))
		sip_release_as_told(session, response);
	else if (nta_outgoing_status(attempt->invite) == STATUS_REQUEST_TIMEOUT)
		sip_session_fail(session, STATUS_REQUEST_TIMEOUT, 0, "the INVITE got no response");
	else
		sip_session_fail(session, STATUS_SERVICE_UNAVAILABLE, 0, "the peer cannot be reached");
	fsm_enter(fsm, SIP_CLOSED);
}
