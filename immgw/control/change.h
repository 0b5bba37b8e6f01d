/*
 * What the descriptors of an Add, Modify or Move ask of one termination. They are read into a copy of its state, so a
 * command that fails at any point has changed nothing (H.248.1 §8). Faults carry their H.248.8 code.
 */
#pragma once

#include "immgw/context/reservation.h"
#include "immgw/control/controller.h"
#include "immgw/control/package.h"

struct change {
	struct controller *controller;
	struct termination *termination;
	struct termination_change model;
	struct root_properties root;
	enum h248_service_state service_state;
	struct alternatives local, remote;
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

/* Reads a Local or Remote descriptor of a timeslot: the bearer service characteristics of TS 29.332 §16.1.1. */
int bearer_service_read(const struct h248_sessions *sessions, bool *clear_channel, struct fault *fault);

/* Returns what was reserved for each of Local and Remote that the command had (TS 29.332 §15.1). */
void media_descriptor_reply(struct h248_message *message, struct h248_command *reply, const struct change *change);

/* Appends one session description to the reply's Local or Remote. */
enum media_end { MEDIA_END_LOCAL, MEDIA_END_REMOTE };
void media_descriptor_add_session(struct h248_message *message, struct h248_command *reply, enum media_end end,
				  const struct media_description *description);

/* Fails with error 440 if the termination does not have the package of `name`, and otherwise with `code`. */
int change_refuse_item(const struct change *change, const struct h248_name *name, enum h248_error_code code,
		       struct fault *fault);

/* The model's types and ends of signals, as H.248 has them. */
extern const enum h248_signal_type signal_types[SIGNAL_TYPE_COUNT];
extern const enum h248_completion signal_completions[SIGNAL_END_COUNT];

/* And its stream modes. */
enum h248_mode media_descriptor_mode(enum engine_mode mode);
