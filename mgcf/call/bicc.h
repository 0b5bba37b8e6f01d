/*
 * The Nb bearer of a call on a BICC trunk. Private to mgcf/call.
 *
 * It has a machine of its own beside the call's: bicc_bearer.c sets it up, and bicc_codec.c then changes its codec.
 * The order of the messages follows an outline of Q.1902.4 and TS 23.153 that no source at hand confirms.
 */
#pragma once

#include "mgcf/call/call.h"
#include "mgcf/gateway/nb.h"

enum bicc_event_type {
	BICC_TIMEOUT,
	/* From the far end. */
	BICC_FORWARD, /* "connect forward", with or without notification and codec */
	BICC_SELECTED_CODEC,
	BICC_TUNNEL_DOWN,
	BICC_MODIFY_CODEC,
	BICC_CODEC_MODIFIED,
	BICC_MODIFICATION_FAILED,
	BICC_NEGOTIATE,
	/* From the gateway. */
	BICC_PREPARED,
	BICC_TUNNEL_UP,
	BICC_ESTABLISHED,
	BICC_CHARACTERISTICS_RESERVED,
	BICC_BEARER_MODIFIED,
	BICC_BEARER_NOT_MODIFIED,
	/* From the call: the IMS side may have another codec now. */
	BICC_REVIEW_CODEC,
};

extern const char *const bicc_event_names[];

struct bicc_event {
	struct fsm_event base;
	const struct bat *bat; /* of the far end's */
	struct slice tunnel;   /* BICC_TUNNEL_UP */
};

struct bicc {
	struct fsm fsm;
	struct call *call;
	const struct cs_trunk_config *trunk;
	bool negotiated;  /* both ends take part in codec negotiation */
	bool can_modify;  /* the gateway has said so */
	bool must_notify; /* the far end waits for "connected" */
	uint8_t reply_action;
	struct cs_codec selected, proposed;
	struct cs_codec_list available;
	struct media_format reviewed; /* the IMS side's codec when the two sides were last compared */
};

static inline struct bicc *bicc_of(const struct fsm *fsm)
{
	return container_of(fsm, struct bicc, fsm);
}

static inline const struct bicc_event *bicc_event_of(const struct fsm_event *event)
{
	return container_of(event, struct bicc_event, base);
}

/* bicc_bearer.c. The first two return 0, or the cause with which the call must be released. */

/* Fills in the bearer information of the call's IAM, at once or by CALL_BICC_OFFERED. */
unsigned bicc_originate(struct call *call);
bool bicc_is_offered(const struct call *call);

/* Acts on the bearer information of the IAM that came. `peer` is where the call will probably go, or NULL. */
unsigned bicc_accept(struct call *call, const struct sip_peer *peer);

/* Harmless, as are the three that follow, on a call that has no BICC bearer. */
void bicc_destroy(struct call *call);

void bicc_receive(struct call *call, const struct bat *bat);
void bicc_signal(struct call *call, enum bicc_event_type type);
void bicc_tunnel_up(struct call *call, struct slice data);

/* Sends an APM. */
void bicc_send(struct bicc *bicc, const struct bat *bat);

/* For the machines' tables. */
unsigned bicc_timeout_ms(const struct fsm *fsm);

/* bicc_codec.c */

/* The trunk's codecs, with those first that the IMS caller can use unchanged. */
void bicc_codec_offer(const struct bicc *bicc, const struct media_format *formats, size_t count,
		      struct cs_codec_list *list);

/* Sets `available` from the far end's list, and returns the best of it, or NULL. `peer` may be NULL. */
const struct cs_codec *bicc_codec_choose(struct bicc *bicc, const struct cs_codec_list *offered,
					 const struct sip_peer *peer);

bool bicc_codec_is_allowed(const struct bicc *bicc, const struct cs_codec *codec);

/* G.711, for a bearer without negotiation. */
struct cs_codec bicc_codec_default(const struct bicc *bicc);

/* Asks the IMS side for the selected codec: in an INVITE to be sent, or in the session. */
void bicc_codec_put_first(const struct bicc *bicc, struct sip_setup *invite);
void bicc_codec_tell_ims(struct bicc *bicc);

/* The bearer is established: from now on its codec can change. */
void bicc_codec_start(struct bicc *bicc);
/* The same for a call that is taken over, whose codecs stay as they are. */
void bicc_codec_resume(struct bicc *bicc);

/* bicc_dtmf.c */

void bicc_dtmf_send(struct bicc *bicc, char key, unsigned duration_ms);

/* Returns whether the action was one about a signal. */
bool bicc_dtmf_receive(struct bicc *bicc, const struct bat *bat);
