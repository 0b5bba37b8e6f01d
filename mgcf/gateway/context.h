/*
 * One call's context in a gateway, and the procedures of TS 29.332 §15 and §16 that act on it.
 *
 * A context holds an IMS termination and, on the CS side, a TDM or an Nb termination (see nb.h). They are reserved in
 * either order, or one of them alone.
 * Procedures may be called back to back: they are queued, run in order, and each ends in exactly one `completed` or
 * `failed`, unless the context is released or lost first. A failed procedure changes nothing, and the next one still
 * runs. Arguments are copied.
 *
 * A procedure that returns an error was not queued and reports nothing: -EINVAL for a wrong argument, -ENOBUFS
 * beyond GATEWAY_QUEUE_MAX, -ENOTCONN once the context is lost, -ENOMEM.
 */
#pragma once

#include "common/media/description.h"
#include "mgcf/gateway/gateway.h"

#define GATEWAY_QUEUE_MAX 64

struct gateway_context;

enum gateway_side { GATEWAY_SIDE_IMS, GATEWAY_SIDE_CS, GATEWAY_SIDE_COUNT };

enum gateway_procedure {
	GATEWAY_RESERVE_IMS_CONNECTION_POINT,
	GATEWAY_RESERVE_IMS_CONNECTION_POINT_AND_CONFIGURE_REMOTE_RESOURCES,
	GATEWAY_CONFIGURE_IMS_RESOURCES,
	GATEWAY_CHANGE_IMS_THROUGH_CONNECTION,
	GATEWAY_RESERVE_TDM_CIRCUIT,
	GATEWAY_CHANGE_TDM_THROUGH_CONNECTION,
	GATEWAY_ACTIVATE_TDM_VOICE_PROCESSING_FUNCTION,
	GATEWAY_SEND_TONE,
	GATEWAY_STOP_TONE,
	GATEWAY_PLAY_ANNOUNCEMENT,
	GATEWAY_STOP_ANNOUNCEMENT,
	GATEWAY_SEND_DTMF,
	GATEWAY_DETECT_DTMF,
	GATEWAY_CONTINUITY_CHECK,
	GATEWAY_CONTINUITY_CHECK_RESPONSE,
	GATEWAY_RELEASE_TDM_TERMINATION,
	GATEWAY_PREPARE_BEARER,
	GATEWAY_ESTABLISH_BEARER,
	GATEWAY_TUNNEL_INFORMATION_DOWN,
	GATEWAY_CHANGE_THROUGH_CONNECTION,
	GATEWAY_ACTIVATE_VOICE_PROCESSING_FUNCTION,
	GATEWAY_MODIFY_BEARER_CHARACTERISTICS,
	GATEWAY_RESERVE_BEARER_CHARACTERISTICS,
	GATEWAY_CONFIRM_BEARER_CHARACTERISTICS,
	GATEWAY_RELEASE_BEARER,
	GATEWAY_PROCEDURE_COUNT,
};

/* Forward is from the calling side to the called side, whichever termination it is applied to. */
enum gateway_through_connection {
	GATEWAY_THROUGH_INACTIVE,
	GATEWAY_THROUGH_BACKWARD,
	GATEWAY_THROUGH_FORWARD,
	GATEWAY_THROUGH_BOTH,
};

/* The transmission medium requirement. */
enum gateway_medium { GATEWAY_MEDIUM_SPEECH, GATEWAY_MEDIUM_AUDIO_3K1, GATEWAY_MEDIUM_UNRESTRICTED_64K };

enum gateway_failure {
	GATEWAY_FAILURE_RESOURCES,   /* the gateway is full or busy */
	GATEWAY_FAILURE_MEDIA,	     /* it cannot carry these codecs, or this medium */
	GATEWAY_FAILURE_CIRCUIT,     /* the TDM termination is unknown, in use or out of service */
	GATEWAY_FAILURE_UNREACHABLE, /* no reply came */
	GATEWAY_FAILURE_OTHER,
};

/* What was heard from the TDM side (H.248.2). */
enum gateway_data_tone {
	GATEWAY_TONE_FAX_CALLING,  /* CNG */
	GATEWAY_TONE_FAX_PREAMBLE, /* V.21 flags: this is certainly a fax */
	GATEWAY_TONE_ANSWER,	   /* ANS or ANSam, with or without phase reversals: a fax or a modem */
};

/* `failed` and `lost` are required; any other may be NULL. Each may call any function here, the release too. */
struct gateway_context_handler {
	/*
	 * After the three procedures that reserve or configure IMS resources, `local` is the gateway's end as it now
	 * stands, with its address and port; otherwise it is NULL.
	 */
	void (*completed)(void *owner, enum gateway_procedure procedure, const struct media_description *local);
	/* `fault` has the H.248.8 code, if there is one, and a text for the log. */
	void (*failed)(void *owner, enum gateway_procedure procedure, enum gateway_failure failure,
		       const struct fault *fault);
	/* Announcement Completed: the latest tone or announcement has ended, and not because we stopped it. */
	void (*signal_completed)(void *owner, enum gateway_side side);
	void (*continuity_check_verify)(void *owner, bool passed);
	/* 0-9, *, #, A-D, at the end of the key press. `duration_ms` is 0 if the gateway does not say. */
	void (*digit)(void *owner, enum gateway_side side, char digit, unsigned duration_ms);
	void (*data_tone)(void *owner, enum gateway_data_tone tone);
	/* RTP has stopped arriving, outside hold. */
	void (*media_inactive)(void *owner);
	/* On an Nb termination, this is Bearer Released. */
	void (*bearer_failed)(void *owner, enum gateway_side side, const char *reason);
	/* The gateway, or a termination of this context, is gone. No handler follows; release the context. */
	void (*lost)(void *owner, const char *reason);

	/* Of an Nb termination. `data` is a BCTP header and what follows it, and lasts until the handler returns. */
	void (*tunnel_information_up)(void *owner, struct slice data);
	void (*bearer_established)(void *owner);
	void (*bearer_modification_support)(void *owner);
	/* After a failure the old codec stays. */
	void (*bearer_modified)(void *owner, bool succeeded);
};

struct gateway_context_options {
	enum gateway_side calling_side;
	bool emergency;
	const char *subject; /* for the log; the owner keeps the text alive until the release, and may rewrite it */
};

/* Sends nothing yet. NULL if the gateway is GATEWAY_OUT_FORCED, or without memory. */
struct gateway_context *gateway_context_create(struct gateway *gateway, const struct gateway_context_options *options,
					       const struct gateway_context_handler *handler, void *owner);

/*
 * Release IMS Termination and Release TDM Termination, in any state. The caller forgets the context at once: no
 * handler follows, procedures that still wait are dropped, and whatever the gateway holds or is about to hold is
 * removed. A later reservation of the same TDM termination waits for that. Harmless on NULL.
 */
void gateway_context_release(struct gateway_context *context);

/* The H.248 context id, or 0 until the first reservation has completed. */
uint32_t gateway_context_id(const struct gateway_context *context);

/* As the specification names it. */
const char *gateway_procedure_name(enum gateway_procedure procedure);

/*
 * §15.1.1 and §15.1.3. The gateway chooses the address and port of `local`, of which only the address family counts:
 * if that is unset, it is the family of `remote`, or else the gateway's `media_family`. Resources are reserved for
 * every format in `local`.
 */
int gateway_reserve_ims_connection_point(struct gateway_context *context, const struct media_description *local,
					 enum gateway_through_connection through);
int gateway_reserve_ims_connection_point_and_configure_remote_resources(struct gateway_context *context,
									const struct media_description *local,
									const struct media_description *remote,
									enum gateway_through_connection through);

/*
 * §15.1.2. Either description may be NULL, for no change. `local` keeps the reserved address and port, whatever it
 * says, unless it sets `choose_address` or `choose_port`. Hold is expressed by the descriptions' `direction`.
 */
int gateway_configure_ims_resources(struct gateway_context *context, const struct media_description *local,
				    const struct media_description *remote);

int gateway_change_ims_through_connection(struct gateway_context *context, enum gateway_through_connection through);

enum gateway_continuity { GATEWAY_CONTINUITY_NONE, GATEWAY_CONTINUITY_CHECK_TONE, GATEWAY_CONTINUITY_RESPONSE };

struct gateway_circuit {
	const char *termination; /* as declared with gateway_add_termination() */
	enum gateway_medium medium;
	enum gateway_through_connection through;
	bool echo_cancelling;
	bool detect_dtmf;
	bool detect_data_tones; /* left out on a gateway that lacks the package */
	enum gateway_continuity continuity;
};

/* §16.1.1, with the procedures that table 16.1 lets it carry. It waits until no other context has the circuit. */
int gateway_reserve_tdm_circuit(struct gateway_context *context, const struct gateway_circuit *circuit);

/* §16.1.2 alone, so that the call can go on with another circuit. It completes also if none is reserved. */
int gateway_release_tdm_termination(struct gateway_context *context);

int gateway_change_tdm_through_connection(struct gateway_context *context, enum gateway_through_connection through);
int gateway_activate_tdm_voice_processing_function(struct gateway_context *context, bool echo_cancelling);

/*
 * Send TDM Tone, Play TDM Announcement and their Stops, and the same towards IMS. The party on `side` hears it,
 * whatever the through-connection, in place of what was playing there.
 *
 * `tone` is a signal of the cg package: dt, rt, bt, ct, sit, wt, prt, cw or cr. With a duration of 0 it plays until
 * it is stopped or the gateway's own limit; the most is 65535 ms. `cycles` is at least 1.
 */
int gateway_send_tone(struct gateway_context *context, enum gateway_side side, const char *tone, unsigned duration_ms);
int gateway_stop_tone(struct gateway_context *context, enum gateway_side side);
int gateway_play_announcement(struct gateway_context *context, enum gateway_side side, unsigned number,
			      unsigned cycles);
int gateway_stop_announcement(struct gateway_context *context, enum gateway_side side);

/* For checking a configuration. */
bool gateway_tone_exists(const char *tone);

/* Send DTMF (TS 29.232 §14.2.13). Digits are paced, so that none cuts the one before it short. 0 ms means 100. */
int gateway_send_dtmf(struct gateway_context *context, enum gateway_side side, char digit, unsigned duration_ms);

/* Detect DTMF on the TDM side, Detect IMS RTP Tel Event on the other. Each key press is reported as a `digit`. */
int gateway_detect_dtmf(struct gateway_context *context, enum gateway_side side, bool detect);

/* On a circuit that is already reserved. The check ends in `continuity_check_verify`; the response, when told to. */
int gateway_continuity_check(struct gateway_context *context);
int gateway_continuity_check_response(struct gateway_context *context, bool respond);
