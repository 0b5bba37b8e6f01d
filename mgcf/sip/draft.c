/* Puts our own headers and body into a message, and sends responses. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/sip/message.h"

#include <ctype.h>
#include <errno.h>
#include <sofia-sip/nta_stateless.h>
#include <sofia-sip/sip_tag.h>
#include <sofia-sip/su_uniqueid.h>

#define RETRY_AFTER_MAX 10 /* seconds; RFC 3261 §14.2 */

COUNTER(sip_requests_refused, "SIP requests refused for their sender, form or content");

void sip_draft_init(struct sip_draft *draft, const struct sip_peer_settings *peer)
{
	draft->peer = peer;
	draft->headers = writer_of(draft->header_text, sizeof(draft->header_text));
	draft->body = (struct sip_body){ 0 };
}

void sip_draft_capabilities(struct sip_draft *draft, bool with_100rel)
{
	const struct sip_peer_settings *peer = draft->peer;

	sip_draft_header(draft, "Allow: INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, OPTIONS");
	sip_draft_header(draft, "Accept: application/sdp, application/dtmf-relay, multipart/mixed%s",
			 peer->sip_i ? ", application/ISUP" : "");
	if (with_100rel)
		sip_draft_header(draft, "Supported: 100rel%s%s", peer->preconditions ? ", precondition" : "",
				 peer->session_timer_ms ? ", timer" : "");
	else if (peer->session_timer_ms)
		sip_draft_header(draft, "Supported: timer");
}

void sip_draft_isup(struct sip_draft *draft, struct slice message)
{
	if (draft->peer->sip_i)
		draft->body.parts[SIP_PART_ISUP] = message;
}

const tagi_t *sip_draft_finish(struct sip_draft *draft)
{
	struct writer payload = writer_of(draft->payload_bytes, sizeof(draft->payload_bytes));

	sip_body_write(&draft->body, &draft->headers, &payload);
	writer_u8(&draft->headers, 0);
	if (draft->headers.failed || payload.failed)
		return NULL;
	sip_payload_init(&draft->payload);
	draft->payload.pl_data = draft->payload_bytes;
	draft->payload.pl_len = (usize_t)payload.length;
	draft->tags[0] = (tagi_t){ SIPTAG_HEADER_STR(draft->header_text) };
	draft->tags[1] = (tagi_t){ SIPTAG_PAYLOAD(payload.length ? &draft->payload : NULL) };
	draft->tags[2] = (tagi_t){ TAG_END() };
	return draft->tags;
}

int sip_respond(nta_incoming_t *request, unsigned status, struct sip_draft *draft)
{
	const tagi_t *tags = draft ? sip_draft_finish(draft) : NULL;

	if (draft && !tags)
		return -EMSGSIZE;
	return nta_incoming_treply(request, (int)status, NULL, TAG_NEXT(tags)) < 0 ? -EIO : 0;
}

void sip_respond_last(nta_incoming_t *request, unsigned status, struct sip_draft *draft)
{
	/* Should it fail, sofia-sip sends 500 in its place. */
	sip_respond(request, status, draft);
	nta_incoming_destroy(request);
}

static bool has_extension(const struct sip_peer_settings *peer, const char *name)
{
	if (!strcasecmp(name, "precondition"))
		return peer->preconditions != SIP_PRECONDITIONS_OFF;
	if (!strcasecmp(name, "timer"))
		return peer->session_timer_ms != 0;
	return !strcasecmp(name, "100rel");
}

/* Writes the required extensions that we lack as a comma list. */
static void write_unsupported(struct writer *writer, const sip_t *request, const struct sip_peer_settings *peer)
{
	const char *separator = "";

	for (const sip_require_t *require = request->sip_require; require; require = require->k_next) {
		for (const msg_param_t *name = require->k_items; name && *name; name++) {
			if (has_extension(peer, *name))
				continue;
			writer_printf(writer, "%s%s", separator, *name);
			separator = ", ";
		}
	}
}

int sip_check_extensions(const sip_t *request, const struct sip_peer_settings *peer, struct fault *fault)
{
	char text[sizeof(fault->text)];
	struct writer names = writer_of(text, sizeof(text));

	write_unsupported(&names, request, peer);
	if (!names.length && !names.failed)
		return 0;
	return fault_set(fault, STATUS_BAD_EXTENSION, "no support for %s", writer_text(&names));
}

/* The headers that RFC 3261 §21 and RFC 4028 §9 want in each kind of refusal. */
static void add_remedy(struct sip_draft *draft, nta_incoming_t *request, int status)
{
	msg_t *message = nta_incoming_getrequest(request);

	switch (status) {
	case STATUS_UNSUPPORTED_MEDIA_TYPE:
		sip_draft_header(draft, "Accept-Encoding: identity");
		/* fall through */
	case STATUS_METHOD_NOT_ALLOWED:
		sip_draft_capabilities(draft, true);
		break;
	case STATUS_BAD_EXTENSION:
		writer_string(&draft->headers, "Unsupported: ");
		write_unsupported(&draft->headers, sip_object(message), draft->peer);
		writer_string(&draft->headers, "\r\n");
		break;
	case STATUS_EXTENSION_REQUIRED:
		sip_draft_header(draft, "Require: 100rel");
		break;
	case STATUS_INTERVAL_TOO_SMALL:
		sip_draft_header(draft, "Min-SE: %u", draft->peer->min_session_timer_ms / 1000);
		break;
	case STATUS_SERVER_ERROR:
		sip_draft_header(draft, "Retry-After: %d", su_randint(0, RETRY_AFTER_MAX));
		break;
	default:
		break;
	}
	msg_destroy(message);
}

static void add_warning(struct sip_draft *draft, const char *text)
{
	writer_string(&draft->headers, "Warning: 399 imsgw \"");
	for (; *text; text++)
		writer_u8(&draft->headers, isprint((uint8_t)*text) && !strchr("\"\\", *text) ? (uint8_t)*text : '?');
	writer_string(&draft->headers, "\"\r\n");
}

void sip_refuse(nta_incoming_t *request, const struct sip_peer_settings *peer, const char *subject,
		const struct fault *fault)
{
	struct sip_draft draft;

	counter_increment(&sip_requests_refused);
	log_limited(subject, "%s refused with %d: %s", nta_incoming_method_name(request), fault->code, fault->text);
	sip_draft_init(&draft, peer);
	add_remedy(&draft, request, fault->code);
	add_warning(&draft, fault->text);
	sip_respond_last(request, (unsigned)fault->code, &draft);
}

void sip_refuse_statelessly(nta_agent_t *agent, msg_t *request, const struct fault *fault)
{
	struct sip_draft draft;

	counter_increment(&sip_requests_refused);
	log_limited("sip", "%s refused with %d: %s", sip_object(request)->sip_request->rq_method_name, fault->code,
		    fault->text);
	sip_draft_init(&draft, NULL);
	add_warning(&draft, fault->text);
	nta_msg_treply(agent, request, fault->code, NULL, TAG_NEXT(sip_draft_finish(&draft)));
}
