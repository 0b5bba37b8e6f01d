/*
 * What the descriptors of an Add, Modify or Move ask of one termination. They are read into a copy of its state, so a
 * command that fails at any point has changed nothing (H.248.1 §8). Faults carry their H.248.8 code.
 */
#pragma once

#include "common/h248/bearer.h"
#include "immgw/context/reservation.h"
#include "immgw/control/controller.h"
#include "immgw/control/package.h"

#define IMPLIED_STREAM 1 /* H.248.1 §7.1.4 */

struct change {
	struct controller *controller;
	struct termination *termination;
	struct termination_change model;
	struct root_properties root;
	enum h248_service_state service_state;
	struct alternatives local, remote;
	unsigned open_tags; /* of a framed termination's Local */
};

/* Reads the command, checks it and reserves what it needs. Call change_free() whatever the result. */
int change_prepare(struct change *change, struct controller *controller, struct termination *termination,
		   const struct h248_command *command, struct fault *fault);
void change_apply(struct change *change);
void change_free(struct change *change);

/* The values that ROOT has now. */
struct root_properties change_root_properties(const struct controller *controller);

/* One reader for each descriptor. */
int media_descriptor_read(struct change *change, const struct h248_media *media, struct fault *fault);
int events_descriptor_read(struct change *change, const struct h248_events *events, struct fault *fault);
int signals_descriptor_read(struct change *change, const struct h248_signals *signals, struct fault *fault);

/* Reads Local and Remote of a timeslot or a framed termination. */
int bearer_service_read(struct change *change, const struct h248_stream *stream, struct fault *fault);

/* Writes those `tags` of a framed termination to the reply's Local. */
enum { BEARER_TAG_NSAP = 1, BEARER_TAG_BIR = 2, BEARER_TAG_CODEC = 4 };
void bearer_service_write(struct h248_message *message, struct h248_command *reply,
			  const struct termination *termination, unsigned tags);
struct h248_tag bearer_service_codec(const struct cs_codec *codec);

/*
 * Returns what the request left open (TS 29.232 §12). On the IMS side a session description counts as one value, and
 * Mn has each Local and Remote of the request returned in any case (TS 29.332 §15.1).
 */
void media_descriptor_reply(struct h248_message *message, struct h248_command *reply, const struct h248_media *request,
			    struct change *change);

/* Whether the descriptor has a property that asks for a framed termination, not one with plain RTP. */
bool media_descriptor_is_framed(const struct h248_media *media);

/* Appends one session description to the reply's Local or Remote. */
enum media_end { MEDIA_END_LOCAL, MEDIA_END_REMOTE };
void media_descriptor_add_session(struct h248_message *message, struct h248_command *reply, enum media_end end,
				  const struct media_description *description);

/* An event or a signal may name the termination's stream, or none with 0. Fails with error 449. */
int change_check_stream(const struct change *change, const struct h248_name *name, struct h248_optional stream,
			struct fault *fault);

/* Fails with error 440 if the termination does not have the package of `name`, and otherwise with `code`. */
int change_refuse_item(const struct change *change, const struct h248_name *name, enum h248_error_code code,
		       struct fault *fault);

/* The model's types and ends of signals, as H.248 has them. */
extern const enum h248_signal_type signal_types[SIGNAL_TYPE_COUNT];
extern const enum h248_completion signal_completions[SIGNAL_END_COUNT];

/* And its stream modes. */
enum h248_mode media_descriptor_mode(enum engine_mode mode);
