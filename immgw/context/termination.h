/*
 * Terminations (H.248.1 §6.2): ROOT, the timeslots of the gateway's spans, and ephemeral ones, which exist only for as
 * long as they are in a context. Those carry plain RTP, or the framing protocol of Nb and Iu.
 *
 * A change is made in two steps, so that one that fails leaves no trace: termination_prepare() checks it and reserves
 * what it needs, and termination_apply() cannot fail. Other modules read the structure, and change it only here.
 */
#pragma once

#include "common/base/idmap.h"
#include "immgw/context/events.h"

enum termination_kind { TERMINATION_ROOT, TERMINATION_TIMESLOT, TERMINATION_RTP, TERMINATION_FRAMED };

/* From better to worse. Whatever is not in service takes no new call; SERVICE_FORCED also carries no old one. */
enum service { SERVICE_IN, SERVICE_GRACEFUL, SERVICE_FORCED };

/* Each can take a termination out of service, and neither can undo what the other did. */
enum authority { AUTHORITY_OPERATOR, AUTHORITY_CONTROLLER, AUTHORITY_COUNT };

/* Zero is the default throughout. */
struct termination_settings {
	bool has_stream_id;
	uint16_t stream_id;
	enum engine_mode mode;
	bool reserve_value, reserve_group;

	/* RTP */
	bool has_local, has_remote;
	struct media_description local, remote;
	unsigned jitter_max_ms;

	/* Timeslots and framed terminations */
	bool echo_cancelling;
	int32_t gain_db;
	bool clear_channel; /* it carries 64 kbit/s data */
	struct bnc_settings bnc;
};

struct termination {
	struct virtual_gateway *gateway;
	enum termination_kind kind;
	uint32_t number; /* of the ephemeral termination, or of the span */
	unsigned timeslot;
	struct idmap_node by_number; /* if it is ephemeral */

	struct context *context; /* NULL for the null context */
	unsigned place;		 /* among the context's members */
	uint32_t unheard;	 /* bit n: it does not hear the member in place n */

	struct termination_settings settings;
	struct event_requests events;
	struct signal_sequences signals;
	struct tone_watch tone_watch;
	struct timer heartbeat;
	struct bnc bnc; /* if it is framed */
	enum service ordered[AUTHORITY_COUNT];
	bool span_lost;

	struct engine_termination *media; /* NULL for ROOT, and for a timeslot with nothing to do */
	struct idmap_node by_serial;	  /* with `media`: an id that no other use of a termination ever has */
	uint64_t plays;
};

struct termination_change {
	struct termination_settings settings;
	bool replaces_events, replaces_signals;
	struct event_requests events;
	struct signal_sequences signals;
	struct bnc_orders orders;
	bool activates_data;
};

static inline bool termination_is_ephemeral(const struct termination *termination)
{
	return termination->kind == TERMINATION_RTP || termination->kind == TERMINATION_FRAMED;
}

void termination_init(struct termination *termination, struct virtual_gateway *gateway, enum termination_kind kind,
		      uint32_t number, unsigned timeslot);

/* Starts a change that changes nothing. End it with termination_change_free(), whether it was applied or not. */
void termination_change_init(struct termination_change *change, const struct termination *termination);
void termination_change_free(struct termination_change *change);

/*
 * Fills in the local address and port where the change leaves them open. `fault.code` is an enum engine_fault.
 * If the change is not applied, for a failure here or any other, call termination_settle().
 */
int termination_prepare(struct termination *termination, struct termination_change *change, struct fault *fault);

/* For one that is prepared, and is to join `context` or with NULL a new one: fails if its worker would be overloaded.
 */
int termination_admit(const struct termination *termination, const struct termination_change *change,
		      const struct context *context, bool is_emergency, struct fault *fault);

void termination_apply(struct termination *termination, struct termination_change *change);

/* Frees the media resources of a termination that is in no context and has nothing to do. An ephemeral one is
 * destroyed. */
void termination_settle(struct termination *termination);

/* Takes it out of its context and returns it to its defaults, reporting nothing. An ephemeral one is destroyed. */
void termination_release(struct termination *termination);

/* Tells the engine what the termination is to do now. */
void termination_configure(struct termination *termination);

/* Above TONE_COUNT, so that it can name a tone detector too. */
uint64_t termination_next_play_id(struct termination *termination);

/* Whether it is in no context, with all at its defaults. */
bool termination_is_idle(const struct termination *termination);

/* The worst of what was ordered and of its span's state; that of ROOT is the whole gateway's. */
enum service termination_service(const struct termination *termination);

/* H.248.1 §7.2.8: what is taken out of service gracefully is in service for as long as it is in use. */
bool termination_in_service(const struct termination *termination);

/* Forcing ROOT out of service releases every termination. */
void termination_order_service(struct termination *termination, enum authority authority, enum service service);
