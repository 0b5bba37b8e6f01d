/* Reading and writing the parts of SIP messages that sofia-sip leaves to us. Nothing here keeps state. */
#pragma once

#include "common/base/cursor.h"
#include "mgcf/sip/settings.h"

/* The context of sofia-sip's callbacks, which differs from one to the next. */
#define NTA_LEG_MAGIC_T void
#define NTA_INCOMING_MAGIC_T void
#define NTA_OUTGOING_MAGIC_T void
#define NTA_RELIABLE_MAGIC_T void

#include <sofia-sip/nta.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_status.h>
#include <sofia-sip/sip_util.h>

/* In this folder a fault's code is a SIP status. These are the ones that we send or look for. */
enum sip_status_code {
	STATUS_TRYING = 100,
	STATUS_RINGING = 180,
	STATUS_SESSION_PROGRESS = 183,
	STATUS_EARLY_DIALOG_TERMINATED = 199,
	STATUS_OK = 200,
	STATUS_MULTIPLE_CHOICES = 300,
	STATUS_MOVED_TEMPORARILY = 302,
	STATUS_BAD_REQUEST = 400,
	STATUS_FORBIDDEN = 403,
	STATUS_NOT_FOUND = 404,
	STATUS_METHOD_NOT_ALLOWED = 405,
	STATUS_REQUEST_TIMEOUT = 408,
	STATUS_UNSUPPORTED_MEDIA_TYPE = 415,
	STATUS_UNSUPPORTED_URI_SCHEME = 416,
	STATUS_BAD_EXTENSION = 420,
	STATUS_EXTENSION_REQUIRED = 421,
	STATUS_INTERVAL_TOO_SMALL = 422,
	STATUS_TEMPORARILY_UNAVAILABLE = 480,
	STATUS_DOES_NOT_EXIST = 481,
	STATUS_LOOP_DETECTED = 482,
	STATUS_TOO_MANY_HOPS = 483,
	STATUS_ADDRESS_INCOMPLETE = 484,
	STATUS_REQUEST_TERMINATED = 487,
	STATUS_NOT_ACCEPTABLE_HERE = 488,
	STATUS_REQUEST_PENDING = 491,
	STATUS_SERVER_ERROR = 500,
	STATUS_NOT_IMPLEMENTED = 501,
	STATUS_SERVICE_UNAVAILABLE = 503,
	STATUS_SERVER_TIMEOUT = 504,
	STATUS_PRECONDITION_FAILURE = 580,
	STATUS_GLOBAL_FAILURE = 600, /* and all above it */
};

#define SIP_MESSAGE_MAX 32768
#define SIP_HEADERS_MAX 4096
#define SIP_SDP_MAX 4096
#define SIP_URI_MAX 512

/* body.c */

enum sip_part { SIP_PART_SDP, SIP_PART_ISUP, SIP_PART_DTMF_RELAY, SIP_PART_DTMF, SIP_PART_COUNT };

/* A part that is absent is empty. */
struct sip_body {
	struct slice parts[SIP_PART_COUNT];
};

/* Takes a message's body apart. Fails with 400, or with 415 if it needs a part that makes no sense from this peer. */
int sip_body_read(struct sip_body *body, const sip_t *message, const struct sip_peer_settings *peer,
		  struct fault *fault);

/* Writes a body, multipart if it must be, and the headers that describe it. */
void sip_body_write(const struct sip_body *body, struct writer *headers, struct writer *payload);

/* draft.c: what we add to a message. sofia-sip supplies the headers of the dialog and the transaction. */

struct sip_draft {
	const struct sip_peer_settings *peer; /* NULL for a stranger */
	struct writer headers;
	struct sip_body body;
	char header_text[SIP_HEADERS_MAX];
	char sdp_text[SIP_SDP_MAX];
	char payload_bytes[SIP_SDP_MAX + 2 * SIP_ISUP_MAX];
	sip_payload_t payload;
	tagi_t tags[3];
};

void sip_draft_init(struct sip_draft *draft, const struct sip_peer_settings *peer);

/* `format` gives a whole line without its end. */
#define sip_draft_header(draft, format, ...) writer_printf(&(draft)->headers, format "\r\n", ##__VA_ARGS__)

/* Allow, Accept and Supported. */
void sip_draft_capabilities(struct sip_draft *draft, bool with_100rel);

/* Does nothing unless the peer speaks SIP-I. */
void sip_draft_isup(struct sip_draft *draft, struct slice message);

/* Completes the draft. Returns the tags that put it into a message, or NULL if it has outgrown its buffers. */
const tagi_t *sip_draft_finish(struct sip_draft *draft);

/* Sends a response. `draft` may be NULL. */
int sip_respond(nta_incoming_t *request, unsigned status, struct sip_draft *draft);

/* Sends the final response and gives the transaction up. */
void sip_respond_last(nta_incoming_t *request, unsigned status, struct sip_draft *draft);

/* The same for bad input, which is counted and logged. The response says why, and what would do instead. */
void sip_refuse(nta_incoming_t *request, const struct sip_peer_settings *peer, const char *subject,
		const struct fault *fault);

/* For a stranger: as sip_refuse(), but without a transaction. It frees `request`. */
void sip_refuse_statelessly(nta_agent_t *agent, msg_t *request, const struct fault *fault);

/* Fails with 420 if the request requires an extension that we do not have for this peer. */
int sip_check_extensions(const sip_t *request, const struct sip_peer_settings *peer, struct fault *fault);

/* header.c */

/* The value of the next header of this name that sofia-sip does not parse; `*position` starts at `sip_unknown`. */
const char *sip_next_header(const sip_unknown_t **position, const char *name);

/* All addresses in the headers of this name, allocated from `home`. A malformed header is passed over. */
sip_route_t *sip_read_addresses(su_home_t *home, const sip_t *message, const char *name);

/* Looks for a parameter in "a=1;b;c=2". One without a value gives an empty slice. */
bool sip_find_parameter(struct slice parameters, const char *name, struct slice *value);

/* Whether Supported or Require lists the extension. */
bool sip_offers_extension(const sip_t *message, const char *extension);

/* The Q.850 cause of the Reason headers (RFC 3326), or 0. */
unsigned sip_read_cause(const sip_t *message);

/* number.c */

/* Reads a tel or sip URI and applies the dial plan. Fails with 404, 416 or 484, and leaves the number empty. */
int sip_number_read(struct sip_number *number, const url_t *uri, const struct sip_peer_settings *peer,
		    struct fault *fault);

void sip_number_apply_dial_plan(struct sip_number *number, const struct sip_peer_settings *peer);

/* A parameter of the number, wherever the URI has it. */
bool sip_number_parameter(const url_t *uri, const char *name, struct slice *value);

/* url_as_string(), but that it returns NULL without memory where that crashes. */
char *sip_uri_text(su_home_t *home, const url_t *uri);

/* Reads the Request-URI: the called number with its portability data, or an emergency URN. */
int sip_called_read(struct sip_setup *setup, su_home_t *home, const url_t *uri, const struct sip_peer_settings *peer,
		    struct fault *fault);

/* How URIs are written for a peer. */
struct sip_uri_style {
	enum sip_uri_scheme scheme;
	const char *host;
	const char *phone_context; /* or NULL */
};

/* `parameters` belong to the number: "" or, for example, ";npdi". */
void sip_number_write(struct writer *writer, const struct sip_number *number, const char *parameters,
		      const struct sip_uri_style *style);
void sip_called_write(struct writer *writer, const struct sip_setup *setup, const struct sip_uri_style *style);

/* identity.c */

bool sip_asks_for_privacy(const sip_t *message, const char *kind);

/* P-Asserted-Identity and Privacy. Returns the caller's category, allocated from `home`, or NULL. */
const char *sip_identity_read(struct sip_identity *identity, su_home_t *home, const sip_t *message,
			      const struct sip_peer_settings *peer);
void sip_identity_write(struct sip_draft *draft, const struct sip_identity *identity, const char *category,
			const struct sip_uri_style *style);

/* The address for From, without its tag. */
void sip_from_write(struct writer *writer, const struct sip_setup *setup, const struct sip_uri_style *style);

/* diversion.c */

void sip_diversions_read(struct sip_setup *setup, su_home_t *home, const sip_t *message,
			 const struct sip_peer_settings *peer);
void sip_diversions_write(struct sip_draft *draft, const struct sip_setup *setup, const struct sip_uri_style *style);
