/*
 * A call's speech path: its context in a gateway.
 *
 * The SIP session's requests for media are served here, whatever the call's state, and outlive a change of gateway.
 * Nothing fails on the spot: the outcome comes later, as CALL_BEARER_SETTLED or CALL_BEARER_FAILED.
 */
#pragma once

#include "common/media/cs_codec.h"
#include "mgcf/gateway/nb.h"

struct call;

struct bearer {
	struct gateway *gateway; /* NULL while there is no context */
	struct gateway_context *context;
	unsigned pending, ims_pending; /* procedures that have not ended: all, and those with descriptions */
	bool has_ims, has_circuit;     /* their reservation has been asked for */
	bool echo_cancelling;
	bool described, has_remote; /* the session has said what `local` is, and `remote` */
	bool session_waits;
	bool lost; /* the latest context went with its gateway or span */
	struct media_description local, remote;
	struct address reserved; /* the gateway's end, once it has told */
	struct timer refusal;	 /* reports a procedure that could not even be queued */
};

/* Its owner is the call. */
extern const struct gateway_context_handler bearer_handler;

void bearer_init(struct call *call);

/* Puts the call in a context of this gateway, without a circuit. One that it already has there is kept. */
int bearer_open(struct call *call, struct gateway *gateway);
void bearer_close(struct call *call);

uint32_t bearer_context_id(const struct call *call);

/* Of the IMS side, or NULL while none is agreed. */
const char *bearer_codec_name(const struct bearer *bearer);

/* Whether the IMS termination stands as the session last asked, and nothing else is under way. */
bool bearer_is_ready(const struct call *call);

/* For the session. */
void bearer_configure_ims(struct call *call, const struct media_description *local,
			  const struct media_description *remote);
void bearer_forget_request(struct call *call);

/* A digit that cannot be sent is dropped: a flood of them must not end the call. */
int bearer_send_digit(struct call *call, enum gateway_side side, char digit, unsigned duration_ms);

/* The CS side: the call's present circuit, or on a BICC trunk its Nb termination. */
void bearer_reserve_circuit(struct call *call, enum gateway_continuity continuity);
void bearer_release_circuit(struct call *call);
void bearer_cancel_echo(struct call *call, bool cancel);
void bearer_check_continuity(struct call *call);
void bearer_stop_continuity_response(struct call *call);

enum bearer_nb_role { BEARER_PREPARE, BEARER_ESTABLISH };

/* `options` need not say what the bearer carries, nor its through-connection. A data call's codec is empty. */
void bearer_reserve_nb(struct call *call, enum bearer_nb_role role, const struct cs_codec *codec,
		       struct gateway_bearer options);
const struct gateway_bearer_address *bearer_nb_address(const struct call *call);
void bearer_tunnel_down(struct call *call, struct slice data);

/* `procedure` is Modify, Reserve or Confirm Bearer Characteristics. */
void bearer_change_codec(struct call *call, int (*procedure)(struct gateway_context *context, struct slice codec),
			 const struct cs_codec *codec);

/* Opens the path both ways, and listens for digits where they go on as signalling. */
void bearer_connect(struct call *call);

/* These play to the caller. */
void bearer_send_tone(struct call *call, const char *tone, unsigned duration_ms);
void bearer_stop_tone(struct call *call);
void bearer_play_announcement(struct call *call, unsigned number, unsigned cycles);
