/*
 * The procedures towards BICC (TS 29.332 table 17.1): a context whose CS side is an Nb termination, not a circuit.
 *
 * They are queued and reported as those of context.h are, whose tones, announcements, digits and release act on this
 * termination as GATEWAY_SIDE_CS. The user plane is in support mode, version 2, on the CN interface (note 1 of the
 * table). A codec is the content of a Single Codec element (TS 29.232 §11), such as 02 06 95 95 04.
 */
#pragma once

#include "mgcf/gateway/context.h"

#define GATEWAY_CODEC_MAX 16
#define GATEWAY_TUNNEL_MAX 2048
#define GATEWAY_BNC_ID_SIZE 4
#define GATEWAY_NSAP_SIZE 20

/* bt/TunOpt. Fast set-up uses the first, delayed set-up the second. */
enum gateway_tunnel_option { GATEWAY_TUNNEL_WITH_REPLY, GATEWAY_TUNNEL_ANY_TIME };

struct gateway_bearer {
	struct slice codec; /* if it is empty, `medium` says what the bearer carries */
	enum gateway_medium medium;
	enum gateway_through_connection through;
	enum gateway_tunnel_option tunnel_option;
	bool initialises;    /* this end sends the user plane's initialisation */
	bool wants_address;  /* for gateway_bearer_address() */
	struct slice tunnel; /* if it is not empty, Tunnel Information Down in the same command */
};

/* The gateway's end of a bearer, as the BAT elements carry it. */
struct gateway_bearer_address {
	uint8_t bnc_id[GATEWAY_BNC_ID_SIZE];
	uint8_t nsap[GATEWAY_NSAP_SIZE];
};

/* Reserves the termination, which then waits for the far end's IPBCP Request. */
int gateway_prepare_bearer(struct gateway_context *context, const struct gateway_bearer *bearer);

/*
 * Reserves the termination, unless it is prepared already, and has the gateway send its IPBCP Request, which comes
 * as `tunnel_information_up` after `completed`.
 */
int gateway_establish_bearer(struct gateway_context *context, const struct gateway_bearer *bearer);

/* NULL unless it was wanted, the procedure has completed, and the gateway told it. */
const struct gateway_bearer_address *gateway_bearer_address(const struct gateway_context *context);

/* `data` is a BCTP header and what follows it. */
int gateway_tunnel_information_down(struct gateway_context *context, struct slice data);

int gateway_change_through_connection(struct gateway_context *context, enum gateway_through_connection through);
int gateway_activate_voice_processing_function(struct gateway_context *context, bool echo_cancelling);

/*
 * A change of codec. The end that initialises the user plane anew calls Modify; the other calls Reserve before it
 * agrees. Either then hears `bearer_modified`. Confirm settles the codec after a Reserve: the new one, or the old
 * one if the change came to nothing.
 */
int gateway_modify_bearer_characteristics(struct gateway_context *context, struct slice codec);
int gateway_reserve_bearer_characteristics(struct gateway_context *context, struct slice codec);
int gateway_confirm_bearer_characteristics(struct gateway_context *context, struct slice codec);

/*
 * Release Bearer and Release Termination, so that the call can go on with another trunk. It completes also if there
 * is no termination. gateway_context_release() does the same by itself.
 */
int gateway_release_bearer(struct gateway_context *context);
