/*
 * A call's speech path: its context in a gateway.
 *
 * The SIP session's requests for media are served here, whatever the call's state, and outlive a change of gateway.
 * Nothing fails on the spot: the outcome comes later, as CALL_BEARER_SETTLED or CALL_BEARER_FAILED.
 */
#pragma once

#include "mgcf/gateway/context.h"

struct call;

struct bearer {
	struct gateway *gateway; /* NULL while there is no context */
	struct gateway_context *context;
	unsigned pending, ims_pending; /* procedures that have not ended: all, and those with descriptions */
	bool has_ims, has_circuit;     /* their reservation has been asked for */
	bool echo_cancelling;
	bool described, has_remote; /* the session has said what `local` is, and `remote` */
	bool session_waits;
	struct media_description local, remote;
	struct timer refusal; /* reports a procedure that could not even be queued */
};

void bearer_init(struct call *call);

/* Puts the call in a context of this gateway, without a circuit. One that it already has there is kept. */
int bearer_open(struct call *call, struct gateway *gateway);
void bearer_close(struct call *call);

uint32_t bearer_context_id(const struct call *call);

/* Whether the IMS termination stands as the session last asked, and nothing else is under way. */
bool bearer_is_ready(const struct call *call);

/* For the session. */
void bearer_configure_ims(struct call *call, const struct media_description *local,
			  const struct media_description *remote);
void bearer_forget_request(struct call *call);
void bearer_send_digit(struct call *call, char digit, unsigned duration_ms);

/* Of the call's present circuit. */
void bearer_reserve_circuit(struct call *call, enum gateway_continuity continuity);
void bearer_release_circuit(struct call *call);
void bearer_cancel_echo(struct call *call, bool cancel);
void bearer_check_continuity(struct call *call);
void bearer_stop_continuity_response(struct call *call);

/* Opens the path both ways, and listens for digits if the peer takes them by INFO. */
void bearer_connect(struct call *call);

/* These play to the caller. */
void bearer_send_tone(struct call *call, const char *tone, unsigned duration_ms);
void bearer_stop_tone(struct call *call);
void bearer_play_announcement(struct call *call, unsigned number, unsigned cycles);
