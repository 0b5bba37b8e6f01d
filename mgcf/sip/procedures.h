/*
 * A session from the inside, and the procedures that work on it.
 *
 * Messages and the owner's requests only record what happened and call sip_session_schedule(). In the loop's next
 * turn the session takes each step that has become possible: it asks for media, sends what was waiting, and calls
 * its owner. So no handler runs, and nothing is freed, in the middle of a dispatch.
 */
#pragma once

#include "common/base/fsm.h"
#include "common/media/sdp.h"
#include "mgcf/sip/network.h"

#define SIP_T1_PER_TRANSACTION 64 /* RFC 3261 §17.1.1.2 */
#define SIP_FORKS_MAX 8
#define SIP_QUEUE_MAX 64
#define SIP_CALL_ID_MAX 256

/* Q.850, for our own failures. */
enum sip_failure_cause {
	CAUSE_TEMPORARY_FAILURE = 41,
	CAUSE_RESOURCE_UNAVAILABLE = 47,
	CAUSE_BEARER_NOT_IMPLEMENTED = 65,
	CAUSE_TIMER_EXPIRY = 102,
};

enum sip_state {
	SIP_NEW,
	SIP_RESERVING,	/* incoming: the caller's preconditions are not met */
	SIP_PROCEEDING, /* incoming: no final response yet */
	SIP_ACCEPTED,	/* incoming: 200 is sent */
	SIP_PREPARING,	/* outgoing: the INVITE waits for media or preconditions */
	SIP_CALLING,
	SIP_CONFIRMED,
	SIP_CANCELLING,
	SIP_UNACKNOWLEDGED, /* ended, but BYE may not pass the ACK (RFC 3261 §15) */
	SIP_RELEASING,	    /* BYE is sent */
	SIP_CLOSED,
};

enum sip_trigger {
	SIP_ON_STEP, /* the media is settled, and something may have changed */
	SIP_ON_END,
	SIP_ON_TIMEOUT,
	SIP_ON_PROVISIONAL, /* these three: responses to our first INVITE */
	SIP_ON_SUCCESS,
	SIP_ON_FAILURE,
	SIP_ON_ACK,
	SIP_ON_SILENCE, /* no ACK or PRACK came */
	SIP_ON_CANCEL,
	SIP_ON_BYE,
	SIP_ON_BYE_DONE,
};

/* Something that waits its turn: news for the owner, a response, or an INFO. */
enum sip_item_type {
	SIP_ITEM_PROGRESS,
	SIP_ITEM_ANSWER,
	SIP_ITEM_PRECONDITIONS_MET,
	SIP_ITEM_DIGIT,
	SIP_ITEM_ISUP,
	SIP_ITEM_HOLD,
	SIP_ITEM_FAX,
};

struct sip_item {
	enum sip_item_type type;
	struct slice isup;
	union {
		struct {
			unsigned status;
			bool early_media;
		};
		struct sip_identity connected;
		struct {
			char digit;
			unsigned duration_ms;
		};
		bool held;
		struct {
			enum sip_fax_media fax_media;
			bool accepted;
		};
	};
	STAILQ_ENTRY(sip_item) link;
};

struct sip_queue {
	STAILQ_HEAD(, sip_item) items;
	size_t count;
};

/* All that one exchange of offer and answer settles. */
struct sip_terms {
	struct media_agreement media;
	struct media_qos qos;		   /* as we see it */
	size_t stream_index, stream_count; /* the m= line that we carry, among all */
	char refusals[MEDIA_SDP_STREAMS_MAX][sizeof(((struct media_stream *)0)->refusal)];
};

enum sip_offer_state { SIP_OFFER_NONE, SIP_OFFER_SENT, SIP_OFFER_RECEIVED };

struct sip_negotiation {
	enum sip_offer_state state;
	bool agreed;		   /* `current` is valid */
	struct sip_terms current;  /* in force */
	struct sip_terms proposed; /* our offer, or the answer that we are about to give */
	uint64_t version, digest;  /* of the SDP that we sent last */
};

/* Why we send a re-INVITE or an UPDATE. */
enum sip_change {
	SIP_CHANGE_PRECONDITIONS,
	SIP_CHANGE_EARLY_ADDRESS,
	SIP_CHANGE_FAX,
	SIP_CHANGE_FORMAT,
	SIP_CHANGE_MEDIA, /* hold, retrieve, or whatever else `must_offer` stands for */
	SIP_CHANGE_REFRESH,
};

enum sip_early_media { SIP_EARLY_MEDIA_UNSAID, SIP_EARLY_MEDIA_AUTHORISED, SIP_EARLY_MEDIA_BARRED };

struct sip_dialog {
	struct sip_session *session;
	LIST_ENTRY(sip_dialog) link;
	nta_leg_t *leg;
	bool established; /* the peer knows our tag, so we may send requests */
	bool allows_update;
	struct sip_negotiation negotiation;

	/* A fork of our own call. */
	uint32_t rseq;
	nta_outgoing_t *prack;
	enum sip_early_media authorisation;
	bool plays_early_media;

	/* The peer's changes. */
	nta_incoming_t *offering;	/* a request whose offer waits for the gateway */
	nta_incoming_t *unacknowledged; /* a re-INVITE that waits for its ACK */

	/* Ours. The timer guards the request while there is one, and else spaces the attempts. */
	nta_outgoing_t *changing;
	enum sip_change change;
	bool change_has_offer;
	unsigned change_attempts;
	struct timer change_timer;
	struct timer offer_timer; /* while the peer's re-INVITE or UPDATE waits for the gateway */
};

struct sip_session_timer {
	unsigned interval, least; /* seconds */
	bool we_refresh, refresh_due;
	struct timer timer;
};

struct sip_session {
	struct fsm fsm;
	LIST_ENTRY(sip_session) link;
	struct sip_path path;
	const struct sip_peer_settings *settings;
	const struct sip_session_handler *handler; /* NULL before adoption and after `ended` */
	void *owner;
	char *call_id, *charging_id;
	char subject[96];
	struct timer turn;
	struct sip_queue news, responses, infos;

	LIST_HEAD(, sip_dialog) dialogs;
	struct sip_dialog *dialog; /* the one whose media the gateway has; NULL until a fork responds */
	bool is_outgoing;
	nta_incoming_t *invite;	     /* incoming, until its ACK */
	nta_reliable_t *reliable;    /* the response that waits for its PRACK */
	struct sip_attempt *attempt; /* outgoing, until the answer */
	nta_outgoing_t *info, *bye;
	struct sip_session_timer timer;

	struct media_policy policy;
	uint64_t sdp_id;
	struct media_agreement configured; /* what the gateway has, or is being asked for */
	bool configuring;
	bool uses_preconditions, awaits_own_preconditions;

	/* What the owner wants, and what the peer has been told. */
	bool holds, told_hold, must_offer, wants_fax, wants_format;
	enum sip_fax_media fax_media;
	bool is_held;

	bool ending, end_signalled;
	struct sip_end end; /* owns its ISUP bytes */
};

#define SIP_TARGETS_MAX 6 /* the first, and those of redirects */

/* What it takes to send our INVITE, and to send it again. */
struct sip_attempt {
	su_home_t home[1];
	nta_outgoing_t *invite;
	struct sip_session *session;
	struct sip_path usual; /* before any redirect */
	struct timer handshake_timer;
	const char *from, *to, *headers, *headers_for_stranger;
	struct slice isup;
	uint32_t cseq;
	unsigned retries;
	bool requires_preconditions;
	const url_t *targets[SIP_TARGETS_MAX];
	size_t target, target_count;
	struct sip_negotiation negotiation; /* each fork starts from a copy */
};

struct sip_session_event {
	struct fsm_event event;
	const sip_t *message; /* if a message is the trigger */
};

/* The actions of the state machine. */
typedef void sip_action(struct fsm *fsm, const struct fsm_event *event);

static inline struct sip_session *sip_session_of(const struct fsm *fsm)
{
	return container_of(fsm, struct sip_session, fsm);
}

static inline const sip_t *sip_message_of(const struct fsm_event *event)
{
	return container_of(event, struct sip_session_event, event)->message;
}

/* machine.c */

extern const struct fsm_table sip_session_table;

/* session.c */

struct sip_session *sip_session_create(const struct sip_path *path, const char *call_id, struct slice charging_id);
void sip_session_destroy(struct sip_session *session);
void sip_session_schedule(struct sip_session *session);

/* Runs the state machine. Fails with -EPROTO if the state has no use for the trigger. */
int sip_session_dispatch(struct sip_session *session, enum sip_trigger trigger, const sip_t *message);

/* Each records why the session ends, unless that is known already. The signalling follows in the next turn. */
void sip_session_close(struct sip_session *session, const struct sip_end *end);
void sip_session_fail(struct sip_session *session, unsigned status, unsigned cause, const char *reason);

static inline bool sip_session_is_answered(const struct sip_session *session)
{
	return session->fsm.state == SIP_ACCEPTED || session->fsm.state == SIP_CONFIRMED;
}

/* queue.c */

/* Appends a copy and schedules a turn. If the queue is full or memory is short, the session fails. */
void sip_queue_add(struct sip_session *session, struct sip_queue *queue, const struct sip_item *item);

/* Returns the first item, which the caller frees, or NULL. */
struct sip_item *sip_queue_take(struct sip_queue *queue);
void sip_queue_clear(struct sip_queue *queue);

/* Hands the first item of `news` to the owner. Returns false if there was none. */
bool sip_news_deliver(struct sip_session *session);

/* dialog.c */

/* From the Call-ID and addresses of a request: one of ours, whose CSeq ours go on from, or else the peer's. */
struct sip_dialog *sip_dialog_create(struct sip_session *session, const sip_t *request, bool is_ours,
				     uint32_t remote_cseq);
struct sip_dialog *sip_dialog_accept(struct sip_session *session, nta_incoming_t *request, const sip_t *invite);

/* The dialog of a response to our INVITE, made if it is new. NULL if there are too many, or memory is short. */
struct sip_dialog *sip_dialog_of_response(struct sip_session *session, const sip_t *response);
void sip_dialog_destroy(struct sip_dialog *dialog);
void sip_dialogs_destroy_except(struct sip_session *session, const struct sip_dialog *kept);

/* Takes the Contact and Allow of a later request or response. */
void sip_dialog_refresh(struct sip_dialog *dialog, const sip_t *message);
nta_outgoing_t *sip_dialog_send(struct sip_dialog *dialog, const struct sip_request_plan *plan,
				struct sip_draft *draft);
void sip_dialog_acknowledge(struct sip_dialog *dialog, const sip_t *success);

/* The fault for a request that has no place where it arrived: 405, 481 or 501. */
int sip_fault_for_method(const sip_t *request, struct fault *fault);

/* Handlers of requests in a dialog have this form. On failure the caller refuses the request. */
typedef int sip_request_handler(struct sip_dialog *dialog, nta_incoming_t *request, const sip_t *message,
				const struct sip_body *body, struct fault *fault);

/* incoming.c */

int sip_incoming_receive(const struct sip_path *source, nta_incoming_t *request, const sip_t *invite,
			 struct fault *fault);

/* Adds the caller, the diversions and the charging id to `setup`, which has its peer. */
void sip_incoming_read_parties(struct sip_setup *setup, su_home_t *home, const sip_t *invite);

/* respond.c */

sip_action sip_respond_while_reserving, sip_respond_next, sip_respond_confirm;

/* outgoing.c */

sip_action sip_outgoing_invite, sip_outgoing_progress, sip_outgoing_answered, sip_outgoing_failed;
void sip_attempt_destroy(struct sip_session *session);

/* Acknowledges a 2xx, and keeps its dialog alone. Without memory for it, closes the session and returns NULL. */
struct sip_dialog *sip_outgoing_confirm(struct sip_session *session, const sip_t *success);

/* Takes the P-Early-Media of a request in an early dialog, and tells the owner of a change. */
void sip_outgoing_authorise(struct sip_dialog *dialog, const sip_t *request);

/* redirect.c */

/* Whether a failed INVITE is worth another, for which the attempt is then set up. */
bool sip_attempt_retry(struct sip_session *session, const sip_t *failure);

/* prack.c */

int sip_prack_respond_reliably(struct sip_session *session, unsigned status, struct sip_draft *draft);
bool sip_is_reliable(const sip_t *response);

/* Sends the PRACK. Returns false, and sends none, for a response that is repeated or out of order. */
bool sip_prack_acknowledge(struct sip_dialog *dialog, const sip_t *response);

/* offer.c */

/* A call is speech or data for good, since its circuit is seized for the one or the other. */
void sip_session_restrict_codecs(struct sip_session *session, bool is_data);

/* Makes our first offer, which is not sent yet. */
int sip_offer_begin(struct sip_session *session, struct sip_negotiation *negotiation);

/* Makes a later offer of `local`, and puts it into the draft. */
void sip_offer_again(struct sip_dialog *dialog, const struct media_description *local, struct sip_draft *draft);

/* Puts `proposed`, which is our first offer or an answer, into the draft. Only a `binding` message moves on. */
void sip_offer_write(struct sip_session *session, struct sip_negotiation *negotiation, bool binding,
		     struct sip_draft *draft);

/* Works out the answer to an offer. `offer`, unless NULL, gets the stream that is answered. Fails with 400, 488, 491 or
 * 500. */
int sip_offer_receive(struct sip_dialog *dialog, struct slice sdp, struct media_description *offer,
		      struct fault *fault);

/* After an answer that is not `binding`, another may come. */
int sip_offer_take_answer(struct sip_dialog *dialog, struct slice sdp, bool binding, struct fault *fault);

/* The same for a message that must hold the answer: without a good one, the session fails. */
int sip_offer_expect_answer(struct sip_dialog *dialog, const sip_t *message);

/* preference.c: codecs that the owner wants */

/* Lists the formats of the INVITE's offer, which has been received. */
void sip_formats_list(const struct sip_session *session, const struct media_description *offer,
		      struct sip_setup *setup);

/* Puts those of `setup` first in our first offer. */
void sip_formats_offer(struct sip_session *session, const struct sip_setup *setup);

/* Whether the description's first codec is the one that the owner asked for. */
bool sip_is_preferred(const struct sip_session *session, const struct media_description *description);

/* Makes an offer of the preferred format alone. Returns false if none is needed. */
bool sip_format_offer_again(const struct sip_session *session, struct media_description *offer);

/* media.c */

/* That of the dialog that the gateway serves, or our first offer while there is none. */
struct sip_negotiation *sip_active_negotiation(struct sip_session *session);

/* What the gateway should have now. */
struct media_agreement sip_media_wanted(struct sip_session *session);

/* Asks the owner for the media that is now wanted. Returns whether the gateway has it. */
bool sip_media_settle(struct sip_session *session);

/* precondition.c */

/* `ready` says whether our own side is. `peers` is the table in an offer or answer, or NULL if nothing is new. */
void sip_qos_offer(struct media_qos *own, bool ready);
void sip_qos_merge(struct media_qos *own, const struct media_qos *peers, bool ready);
bool sip_qos_is_met(const struct media_qos *own);

/* update.c: changes that the peer makes */

sip_request_handler sip_update_receive;

/* Answers the offer that waited for the gateway, or refuses it. */
void sip_update_give_up(struct timer *offer_timer);
void sip_update_answer(struct sip_dialog *dialog);
void sip_update_refuse(struct sip_dialog *dialog, unsigned status);

/* change.c: changes that we make */

sip_action sip_change_while_early, sip_change_while_confirmed;
void sip_change_init(struct sip_dialog *dialog);

/* Offers a new address or codec by UPDATE. Where that cannot be, a re-INVITE does after the answer. */
void sip_change_early(struct sip_session *session);

/* session_timer.c */

void sip_timer_init(struct sip_session *session);

/* For the requests that we get: fails with 422; and fills the 2xx and starts the timer. */
int sip_timer_check(const struct sip_peer_settings *peer, const sip_t *request, struct fault *fault);
void sip_timer_answer(struct sip_session *session, const sip_t *request, struct sip_draft *draft);

/* For those that we send: fills the request; takes a 422 and says whether to retry; and takes any other end. */
void sip_timer_ask(struct sip_session *session, struct sip_draft *draft);
bool sip_timer_raise(struct sip_session *session, const sip_t *response);
void sip_timer_restart(struct sip_session *session, const sip_t *response);

/* info.c */

sip_request_handler sip_info_receive;
void sip_info_send_next(struct sip_session *session);

/* release.c */

sip_request_handler sip_bye_receive;
sip_action sip_release_by_response, sip_release_by_cancel, sip_release_by_bye, sip_release_late_answer;

/* Ends the session as a BYE, a CANCEL or a final response says. */
void sip_release_as_told(struct sip_session *session, const sip_t *message);
