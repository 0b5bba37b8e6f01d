/* An answered session and its dialog (RFC 3261 §12), to and from a saved record. */
#include "mgcf/sip/saved_private.h"

#include <sofia-sip/sip_tag.h>

/* Our CSeq may skip numbers (§12.2.2). This many leave room for requests that were sent but never saved. */
#define CSEQ_LEAD 1000
#define CSEQ_MAX 0x7fffffffU
/* sofia-sip takes a dialog's first CSeq from the clock, in this way. */
#define FIRST_CSEQ() ((uint32_t)(sip_now() >> 1) & 0x7ffffff)

#define INTERVAL_MAX 86400
#define SECOND_MS 1000U

struct saved_dialog {
	const char *local, *remote, *target, *route;
	uint32_t cseq, remote_cseq;
	bool awaits_final_response; /* to our re-INVITE */
	bool allows_update;
};

static void archive_dialog(struct archive *archive, struct saved_dialog *saved)
{
	ARCHIVE_REQUIRED_TEXT(archive, "local", saved->local);
	ARCHIVE_REQUIRED_TEXT(archive, "remote", saved->remote);
	ARCHIVE_TEXT(archive, "target", saved->target);
	ARCHIVE_TEXT(archive, "route", saved->route);
	ARCHIVE_NUMBER(archive, "cseq", saved->cseq, CSEQ_MAX - CSEQ_LEAD);
	ARCHIVE_NUMBER(archive, "remote_cseq", saved->remote_cseq, UINT32_MAX);
	ARCHIVE_FLAG(archive, "reinviting", saved->awaits_final_response);
	ARCHIVE_FLAG(archive, "allows_update", saved->allows_update);
}

/* sofia-sip shows a dialog's two addresses only in a request. An ACK takes no CSeq. */
static void save_dialog(struct sip_dialog *dialog, struct archive *archive)
{
	msg_t *message = nta_msg_create(dialog->session->path.peer->endpoint->agent, 0);
	struct saved_dialog saved = {
		.cseq = nta_leg_get_seq(dialog->leg),
		.remote_cseq = nta_leg_get_rseq(dialog->leg),
		.awaits_final_response = dialog->changing && nta_outgoing_method(dialog->changing) == sip_method_invite,
		.allows_update = dialog->allows_update,
	};
	const sip_contact_t *target = NULL;
	const sip_route_t *route = NULL;

	if (message && nta_msg_request_complete(message, dialog->leg, SIP_METHOD_ACK, NULL) == 0) {
		saved.local = sip_header_text(archive, sip_object(message)->sip_from);
		saved.remote = sip_header_text(archive, sip_object(message)->sip_to);
	}
	nta_leg_get_route(dialog->leg, &route, &target);
	saved.target = sip_header_text(archive, target);
	saved.route = sip_header_text(archive, route);
	archive_dialog(archive, &saved);
	msg_destroy(message);
}

/*
 * The peer may be repeating its 200, and would release the call for want of the ACK. sofia-sip insists on the branch
 * of an INVITE, but sends a new one.
 */
static void acknowledge_blindly(struct sip_dialog *dialog, uint32_t cseq)
{
	struct sip_request_plan plan = { "ACK", .acknowledged_branch = "z9hG4bKunknown" };
	struct sip_draft draft;

	sip_draft_init(&draft, dialog->session->settings);
	sip_draft_header(&draft, "CSeq: %u ACK", cseq);
	nta_outgoing_destroy(sip_dialog_send(dialog, &plan, &draft));
}

static struct sip_dialog *restore_dialog(struct sip_session *session, struct archive *archive,
					 const struct saved_dialog *saved)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	sip_record_route_t *route = saved->route ? sip_record_route_make(home, saved->route) : NULL;
	sip_contact_t *target = saved->target ? sip_contact_make(home, saved->target) : NULL;
	sip_t message = {
		.sip_call_id = sip_call_id_make(home, session->call_id),
		.sip_from = sip_from_make(home, saved->local),
		.sip_to = sip_to_make(home, saved->remote),
		.sip_cseq =
			sip_cseq_create(home, (saved->cseq ? saved->cseq : FIRST_CSEQ()) + CSEQ_LEAD, SIP_METHOD_BYE),
	};
	struct sip_dialog *dialog = NULL;

	if (archive_require(archive, "call_id", message.sip_call_id && message.sip_cseq) &&
	    archive_require(archive, "local", message.sip_from && message.sip_from->a_tag) &&
	    archive_require(archive, "remote", message.sip_to) &&
	    archive_require(archive, "route", route || !saved->route) &&
	    archive_require(archive, "target", target || !saved->target))
		dialog = sip_dialog_create(session, &message, true, saved->remote_cseq);
	if (dialog) {
		nta_leg_server_route(dialog->leg, route, target);
		dialog->established = true;
		dialog->allows_update = saved->allows_update;
	}
	su_home_deinit(home);
	return dialog;
}

/* A peer that refreshes may have tried in vain during the gap, and gets time to try again. */
static void archive_timer(struct archive *session, struct sip_session_timer *state)
{
	struct archive archive = archive_part(session, "timer");
	uint64_t due = archive_moment(&archive, "due", state->timer.running ? state->timer.due : 0);
	int64_t left_ms = (int64_t)(due - session->record->options.now), interval_ms;

	ARCHIVE_NUMBER(&archive, "interval", state->interval, INTERVAL_MAX);
	ARCHIVE_NUMBER(&archive, "least", state->least, INTERVAL_MAX);
	ARCHIVE_FLAG(&archive, "we_refresh", state->we_refresh);
	ARCHIVE_FLAG(&archive, "refresh_due", state->refresh_due);
	interval_ms = (int64_t)state->interval * SECOND_MS;
	if (archive_is_read(session) && due && interval_ms) {
		left_ms = MAX(left_ms, state->we_refresh && !state->refresh_due ? 0 : interval_ms / 2);
		timer_start(&state->timer, (uint64_t)MIN(left_ms, interval_ms));
	}
}

/* Returns whether we still have the address by which the peer knows us. */
static bool archive_path(struct archive *session, struct sip_path *path)
{
	struct archive archive = archive_part(session, "path");
	const struct sip_endpoint *endpoint = path->peer->endpoint;
	struct address ours = path->listener->address;

	archive_address(&archive, "local", &ours);
	archive_address(&archive, "remote", &path->address);
	ARCHIVE_CHOICE(&archive, "transport", path->transport, sip_transport_names);
	if (!archive_is_read(session))
		return true;
	for (size_t i = 0; i < endpoint->listener_count; i++) {
		path->listener = &endpoint->listeners[i];
		if (address_equal(&path->listener->address, &ours) &&
		    path->listener->is_tls == (path->transport == SIP_OVER_TLS))
			return true;
	}
	path->listener = sip_listener_towards(endpoint, &path->address, path->transport);
	return false;
}

void sip_session_save(struct sip_session *session, struct archive *archive)
{
	struct archive part;

	if (session->ending)
		return;
	archive_path(archive, &session->path);
	if (!sip_session_is_answered(session)) {
		sip_invite_save(session, archive);
		return;
	}
	archive_flag(archive, "stranger", session->settings != session->path.settings);
	part = archive_part(archive, "dialog");
	save_dialog(session->dialog, &part);
	archive_timer(archive, &session->timer);
	if (session->dialog->negotiation.agreed) {
		part = archive_part(archive, "media");
		sip_media_archive(session, &part);
	}
}

static bool restore_answered(struct sip_session *session, struct archive *archive)
{
	struct archive part = archive_part(archive, "dialog");
	struct saved_dialog saved = { 0 };

	if (archive_flag(archive, "stranger", false))
		session->settings = session->settings->for_stranger;
	archive_dialog(&part, &saved);
	if (!archive_failed(archive))
		session->dialog = restore_dialog(session, &part, &saved);
	if (!session->dialog)
		return false;
	fsm_enter(&session->fsm, SIP_CONFIRMED);
	if (saved.awaits_final_response)
		acknowledge_blindly(session->dialog, saved.cseq);
	archive_timer(archive, &session->timer);
	if (archive_has(archive, "media")) {
		part = archive_part(archive, "media");
		sip_media_archive(session, &part);
	}
	return true;
}

struct sip_session *sip_session_restore(const struct sip_saved_call *call, struct archive *archive,
					const struct sip_end *end, struct fault *fault)
{
	struct sip_path path = call->peer->path;
	struct sip_session *session;
	bool has_moved;

	fault_set(fault, 0, "it was not answered");
	if (!archive_has(archive, "path") || !archive_require(archive, "call_id", call->call_id && call->charging_id))
		return NULL;
	has_moved = !archive_path(archive, &path);
	if (!path.listener)
		fault_set(fault, 0, "[sip] has no address from which to reach %s", call->peer->subject);
	if (path.listener && archive_has(archive, "invite"))
		sip_invite_end_saved(call, &path, archive, end);
	if (!path.listener || archive_failed(archive) || !archive_has(archive, "dialog"))
		return NULL;

	session = sip_session_create(&path, call->call_id, slice_of_string(call->charging_id));
	if (session)
		session->is_outgoing = call->is_outgoing;
	if (!session || !restore_answered(session, archive)) {
		fault_set(fault, 0, "out of memory");
		if (session)
			sip_session_destroy(session);
		return NULL;
	}
	/* A re-INVITE tells the peer of our new Contact. */
	session->must_offer |= has_moved;
	if (session->dialog->negotiation.agreed)
		return session;
	/* The answer to our offer was still to come, in the ACK. */
	sip_session_end(session, end);
	return NULL;
}

void sip_session_resume(struct sip_session *session, const struct sip_session_handler *handler, void *owner,
			struct media_agreement *media)
{
	session->handler = handler;
	session->owner = owner;
	*media = sip_media_wanted(session);
}

/* Silence proves nothing here: a peer that has vanished is for the session timer to find. */
static int take_verdict(void *owner, nta_outgoing_t *request, const sip_t *response)
{
	struct sip_session *session = owner;
	int status = nta_outgoing_status(request);

	(void)response;
	if (status < STATUS_OK)
		return 0;
	if (status == STATUS_DOES_NOT_EXIST)
		sip_session_fail(session, STATUS_DOES_NOT_EXIST, CAUSE_TEMPORARY_FAILURE,
				 "the peer has ended the call");
	nta_outgoing_destroy(request);
	session->info = NULL;
	sip_session_schedule(session);
	return 0;
}

/* Over UDP a BYE is repeated for 64 times T1. Over a connection it is tried once. The OPTIONS goes as an INFO would. */
bool sip_session_verify(struct sip_session *session, uint64_t gap_ms)
{
	uint64_t repeated_ms = (uint64_t)session->path.peer->endpoint->settings->t1_ms * SIP_T1_PER_TRANSACTION;
	struct sip_request_plan plan = { "OPTIONS", .on_response = take_verdict, .owner = session };
	struct sip_draft draft;

	if (session->ending || session->info || (session->path.transport == SIP_OVER_UDP && gap_ms < repeated_ms / 2))
		return false;
	sip_draft_init(&draft, session->settings);
	session->info = sip_dialog_send(session->dialog, &plan, &draft);
	return true;
}
