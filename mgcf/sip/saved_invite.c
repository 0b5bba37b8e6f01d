/* An INVITE that has no final response yet is saved only to be ended, so that nobody is left ringing. */
#include "mgcf/sip/saved_private.h"

#include <sofia-sip/nta_tport.h>
#include <sofia-sip/sip_parser.h>
#include <sofia-sip/tport.h>

struct saved_invite {
	const char *uri, *from, *to;
	const char *via;    /* incoming: all of them */
	const char *tag;    /* incoming: ours */
	const char *branch; /* outgoing */
	uint32_t cseq;
};

const char *sip_header_text(struct archive *archive, const void *header)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	const char *text = NULL;

	for (const sip_header_t *item = header; item; item = item->sh_next) {
		const char *value = sip_header_as_string(home, item);

		text = value ? arena_printf(&archive->record->arena, "%s%s%s", text ? text : "", text ? ", " : "",
					    value)
			     : NULL;
		if (!archive_require(archive, item->sh_class->hc_name, text != NULL))
			break;
	}
	su_home_deinit(home);
	return text;
}

static void archive_invite(struct archive *archive, struct saved_invite *saved, bool is_outgoing)
{
	ARCHIVE_REQUIRED_TEXT(archive, "uri", saved->uri);
	ARCHIVE_REQUIRED_TEXT(archive, "from", saved->from);
	ARCHIVE_REQUIRED_TEXT(archive, "to", saved->to);
	ARCHIVE_NUMBER(archive, "cseq", saved->cseq, UINT32_MAX);
	if (is_outgoing) {
		ARCHIVE_REQUIRED_TEXT(archive, "branch", saved->branch);
	} else {
		ARCHIVE_REQUIRED_TEXT(archive, "via", saved->via);
		ARCHIVE_REQUIRED_TEXT(archive, "tag", saved->tag);
	}
}

static msg_t *pending_invite(const struct sip_session *session)
{
	if (session->is_outgoing)
		return session->attempt && session->attempt->invite ? nta_outgoing_getrequest(session->attempt->invite)
								    : NULL;
	return session->invite ? nta_incoming_getrequest(session->invite) : NULL;
}

void sip_invite_save(const struct sip_session *session, struct archive *archive)
{
	msg_t *message = pending_invite(session);
	const sip_t *invite = sip_object(message);
	su_home_t home[1] = { SU_HOME_INIT(home) };

	if (invite && invite->sip_via) {
		struct archive part = archive_part(archive, "invite");
		struct saved_invite saved = {
			.uri = sip_uri_text(home, invite->sip_request->rq_url),
			.from = sip_header_text(&part, invite->sip_from),
			.to = sip_header_text(&part, invite->sip_to),
			.via = sip_header_text(&part, invite->sip_via),
			.tag = session->is_outgoing ? NULL : nta_leg_get_tag(session->dialog->leg),
			.branch = invite->sip_via->v_branch,
			.cseq = invite->sip_cseq->cs_seq,
		};

		archive_invite(&part, &saved, session->is_outgoing);
	}
	su_home_deinit(home);
	msg_destroy(message);
}

static msg_t *remake_invite(const struct sip_saved_call *call, const struct saved_invite *saved)
{
	char *text = su_sprintf(NULL,
				"INVITE %s SIP/2.0\r\nVia: %s\r\nFrom: %s\r\nTo: %s\r\nCall-ID: %s\r\n"
				"CSeq: %u INVITE\r\nContent-Length: 0\r\n\r\n",
				saved->uri, saved->via, saved->from, saved->to, call->call_id, saved->cseq);
	msg_t *message = text ? msg_make(sip_default_mclass(), 0, text, (ssize_t)strlen(text)) : NULL;
	const sip_t *invite = sip_object(message);

	su_free(NULL, text);
	if (invite && !msg_has_error(message) && sip_sanity_check(invite) == 0 && invite->sip_request &&
	    invite->sip_via)
		return message;
	msg_destroy(message);
	return NULL;
}

/* The transaction is made again, so that sofia-sip repeats the response until its ACK comes. */
static void refuse(const struct sip_saved_call *call, const struct sip_path *path, const struct saved_invite *saved,
		   unsigned status, struct sip_draft *draft)
{
	nta_agent_t *agent = call->peer->endpoint->agent;
	tp_name_t name = { sip_transport_names[path->transport], "*", "*", "*",
			   .tpn_ident = path->listener->name.text };
	tport_t *transport = tport_primary_by_name(nta_agent_tports(agent), &name);
	msg_t *message = transport ? remake_invite(call, saved) : NULL;
	nta_incoming_t *request;

	if (!message)
		return;
	/* The connection is gone, and a new one goes to the port at which the peer listens (RFC 3261 §18.2.2). */
	if (path->transport != SIP_OVER_UDP)
		msg_header_remove_param(sip_object(message)->sip_via->v_common, "rport");
	request = nta_incoming_create(agent, NULL, message, NULL, NTATAG_TPORT(transport), TAG_END());
	if (request) {
		nta_incoming_tag(request, saved->tag);
		sip_respond_last(request, status, draft);
	}
}

static int ignore_response(void *owner, nta_outgoing_t *request, const sip_t *response)
{
	(void)owner, (void)request, (void)response;
	return 0;
}

/* With a handler, sofia-sip repeats the request even after we have let go of it. */
static void cancel(const struct sip_saved_call *call, const struct sip_path *path, const struct saved_invite *saved,
		   struct sip_draft *draft)
{
	struct sip_request_plan plan = { "CANCEL", saved->uri, .branch = saved->branch,
					 .on_response = ignore_response };

	sip_draft_header(draft, "From: %s", saved->from);
	sip_draft_header(draft, "To: %s", saved->to);
	sip_draft_header(draft, "Call-ID: %s", call->call_id);
	sip_draft_header(draft, "CSeq: %u CANCEL", saved->cseq);
	nta_outgoing_destroy(sip_path_send(path, call->peer->endpoint->default_leg, &plan, draft));
}

void sip_invite_end_saved(const struct sip_saved_call *call, const struct sip_path *path, struct archive *archive,
			  const struct sip_end *end)
{
	struct archive part = archive_part(archive, "invite");
	struct saved_invite saved = { 0 };
	struct sip_draft draft;

	archive_invite(&part, &saved, call->is_outgoing);
	if (archive_failed(archive))
		return;
	sip_draft_init(&draft, path->settings);
	sip_draft_header(&draft, "Reason: Q.850;cause=%u", end->cause);
	if (call->is_outgoing)
		cancel(call, path, &saved, &draft);
	else
		refuse(call, path, &saved, end->status, &draft);
}
