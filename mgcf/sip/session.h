/*
 * The SIP side of one call. A session hides dialogs, PRACK, UPDATE, preconditions, forks, redirects, crossing
 * offers, session timers and SDP.
 *
 * Handlers are called from the loop, never from inside a function of this header, and may call any of them. What
 * they are given lasts until they return; what the functions are given is copied. A request that makes no sense in
 * the session's state is ignored, and one that cannot be carried out ends the session.
 */
#pragma once

#include "common/media/description.h"

#define SIP_DIGITS_MAX 32
#define SIP_DIVERSIONS_MAX 5
#define SIP_FORMATS_MAX 8

/* The longest encapsulated ISUP message. Its bytes begin with the message type (RFC 3204). */
#define SIP_ISUP_MAX 1024

struct sip_endpoint;
struct sip_peer;
struct sip_session;

/* GLOBAL is a number with "+". One that came without has been through the peer's dial plan. */
enum sip_number_scope { SIP_NUMBER_UNKNOWN, SIP_NUMBER_SUBSCRIBER, SIP_NUMBER_NATIONAL, SIP_NUMBER_GLOBAL };

struct sip_number {
	char digits[SIP_DIGITS_MAX + 1]; /* 0-9, *, # and A-F, without "+"; empty if there is no number */
	enum sip_number_scope scope;
	char context[64]; /* phone-context; where a local number that we send has none, the peer's applies */
};

struct sip_identity {
	struct sip_number number;
	bool restricted; /* Privacy has id, header or user */
};

/* RFC 4458 §2.2, in the order of ISUP's redirecting reasons. */
enum sip_diversion_reason {
	SIP_DIVERSION_UNKNOWN,
	SIP_DIVERSION_BUSY,
	SIP_DIVERSION_NO_REPLY,
	SIP_DIVERSION_UNCONDITIONAL,
	SIP_DIVERSION_DEFLECTION_ALERTING,
	SIP_DIVERSION_DEFLECTION_IMMEDIATE,
	SIP_DIVERSION_NOT_REACHABLE,
};

struct sip_diversion {
	struct sip_identity from; /* the party that diverted the call */
	enum sip_diversion_reason reason;
};

/* An INVITE, in either direction. Strings are NULL where absent. */
struct sip_setup {
	struct sip_peer *peer;
	struct sip_number called;	  /* has digits, unless there is an `emergency_urn` */
	struct sip_number routing_number; /* rn (RFC 4694) */
	bool portability_checked;	  /* npdi */
	const char *emergency_urn;	  /* "urn:service:sos" or one below it, as the Request-URI */
	bool emergency;			  /* outgoing: adds "Priority: emergency". Incoming: there is a URN */
	struct sip_identity caller;	  /* P-Asserted-Identity; never taken from an untrusted peer */
	struct sip_number from;		  /* outgoing: if it is empty, From shows `caller` */
	const char *category;		  /* cpc, such as "ordinary" or "payphone" */
	/* Oldest first. Of a longer chain, the first and the latest are kept. */
	struct sip_diversion diversions[SIP_DIVERSIONS_MAX];
	size_t diversion_count;
	unsigned diversion_total; /* how often the call was diverted; at least `diversion_count` */
	unsigned max_forwards;	  /* as in the message */
	const char *charging_id;  /* icid-value; an outgoing call without one gets a new one */
	bool clearmode;		  /* the call is 64 kbit/s data. Outgoing: nothing else is offered */
	/*
	 * Incoming: nobody may ring before `preconditions_met`. Outgoing: nobody rings before
	 * sip_session_preconditions_met(); for a peer without preconditions, the INVITE waits until then.
	 */
	bool preconditions_pending;
	/*
	 * Incoming: the codecs of the offer that the peer's settings allow, the chosen one first; none without an
	 * offer. Outgoing: those to put first in our offer, with their mode-sets. Payload types and framing do not
	 * count.
	 */
	struct media_format formats[SIP_FORMATS_MAX];
	size_t format_count;
	struct slice isup;
};

/* A provisional response. */
struct sip_progress {
	unsigned status;  /* 180 to 183 */
	bool early_media; /* the sender's own tones or announcements are to be heard */
	struct slice isup;
};

struct sip_answer {
	struct sip_identity connected;
	struct slice isup;
};

enum sip_end_origin {
	SIP_ENDED_BY_OWNER,   /* sip_session_end() */
	SIP_ENDED_BY_PEER,    /* BYE, CANCEL or a final response */
	SIP_ENDED_BY_FAILURE, /* a timeout, a transport error, or media that could not be agreed or configured */
};

struct sip_end {
	/* Of the final response: sent, received, or standing for a failure (408, 503). 0 for BYE and CANCEL. */
	unsigned status;
	unsigned cause; /* Q.850, of the Reason header or of our own failure; 0 if there is none */
	struct slice isup;
	unsigned retry_after;	    /* downwards only: seconds for Retry-After, or 0 */
	enum sip_end_origin origin; /* upwards only */
};

enum sip_fax_media { SIP_FAX_T38, SIP_FAX_G711 };

struct sip_session_handler {
	/*
	 * Asks for the IMS termination to be set to `local` and `remote`, which is NULL while it is not known. The
	 * first request leaves the address and port to choose. Several formats in `local` are all to be reserved.
	 * `local->direction` tells of hold only; through-connection is the owner's affair. The owner replies, at once
	 * or later, with sip_session_media_ready() or sip_session_media_failed(); no other request comes before that.
	 */
	void (*configure_media)(void *owner, const struct media_description *local,
				const struct media_description *remote);
	/* Outgoing calls. Each follows the configuration of the media that its message described. */
	void (*progress)(void *owner, const struct sip_progress *progress);
	void (*answered)(void *owner, const struct sip_answer *answer);
	/* Incoming calls that had `preconditions_pending`. */
	void (*preconditions_met)(void *owner);
	/* INFO. A digit is one of 0-9, *, # and A-D. */
	void (*digit)(void *owner, char digit, unsigned duration_ms);
	void (*isup)(void *owner, struct slice message);
	/* The peer has put an answered call on hold, or has retrieved it. */
	void (*held)(void *owner, bool held);
	/* The outcome of sip_session_move_to_fax(). After a refusal the media is as it was. */
	void (*fax_moved)(void *owner, enum sip_fax_media media, bool accepted);
	/* Optional: what saved.h saves of the session may be different now. */
	void (*changed)(void *owner);

	/* Comes exactly once, even with a media request open. The session must not be used from then on. */
	void (*ended)(void *owner, const struct sip_end *end);
};

/* Takes an incoming call. `configure_media` follows. */
void sip_session_adopt(struct sip_session *session, const struct sip_session_handler *handler, void *owner);

/* Places a call to `setup->peer`. `configure_media` follows, and then the INVITE. NULL if memory is short. */
struct sip_session *sip_session_place(const struct sip_setup *setup, const struct sip_session_handler *handler,
				      void *owner);

/* It has failed or been released, and the owner may not have been told yet. */
bool sip_session_is_ending(const struct sip_session *session);

/* Both last as long as the session. The charging id is the peer's, or else our own. */
const char *sip_session_call_id(const struct sip_session *session);
const char *sip_session_charging_id(const struct sip_session *session);

/* `local` is what the gateway returned, or NULL if it returned nothing since nothing was left to choose. */
void sip_session_media_ready(struct sip_session *session, const struct media_description *local);

/* The termination of an incoming call now has another address or port. The peer is told as soon as it can be. */
void sip_session_media_moved(struct sip_session *session, const struct media_description *local);

/* A change that the peer offered is refused, and the call goes on. Otherwise it ends, with 503 and cause 47. */
void sip_session_media_failed(struct sip_session *session);

/* Incoming calls. Each response waits for the media, and for the PRACK of the one before it. */
void sip_session_progress(struct sip_session *session, const struct sip_progress *progress);
void sip_session_answer(struct sip_session *session, const struct sip_answer *answer);

/* Outgoing calls that were placed with `preconditions_pending`. */
void sip_session_preconditions_met(struct sip_session *session);

/* Send INFO. The first fails with -ENOTSUP unless the peer takes digits that way: they then belong in RTP. */
int sip_session_send_digit(struct sip_session *session, char digit, unsigned duration_ms);
void sip_session_send_isup(struct sip_session *session, struct slice message);

/*
 * Asks for a codec with its mode-set, to spare a transcoder. Until our SDP has gone out, it is chosen from the peer's
 * offer if that allows, or put first in ours. Later it is offered alone as soon as may be, unless it is in use. After
 * a refusal the call goes on as it was. `configure_media` shows what came of it.
 */
void sip_session_prefer_format(struct sip_session *session, const struct media_format *format);

/* Answered calls: each makes a new offer as soon as it may. */
void sip_session_hold(struct sip_session *session, bool hold);
void sip_session_move_to_fax(struct sip_session *session, enum sip_fax_media media);

/*
 * Ends the call in any state: with `end->status` if an incoming call is not yet answered, else with CANCEL or BYE.
 * No handler but `ended` is called afterwards, and that one in the loop's next turn, without waiting for the peer.
 */
void sip_session_end(struct sip_session *session, const struct sip_end *end);
