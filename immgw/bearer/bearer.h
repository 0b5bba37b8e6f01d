/*
 * The one interface between the engine and every kind of bearer: RTP, T.38, Nb and timeslots.
 *
 * A bearer turns the network's irregular packets into one step of coded audio for each tick, and back. It lives on
 * its context's worker, and allocates only in `create` and `configure`.
 */
#pragma once

#include "immgw/bearer/config.h"
#include "immgw/bearer/frame.h"
#include "immgw/bearer/packet_io.h"
#include "immgw/bearer/up_settings.h"
#include "immgw/dsp/dtmf.h"

#include <stdatomic.h>

struct port;
struct span;

/* A worker, as bearers see it. All workers number their ticks alike. */
struct bearer_host {
	struct packet_io *io;
	uint64_t tick;
	unsigned behind;   /* ticks by which it is late; packets that it reads now seem early by up to as much */
	uint64_t epoch_us; /* the time of day at tick 0 */
};

/* `struct bearer_statistics`, written by the worker and read by any thread. */
struct bearer_meters {
	_Atomic uint64_t packets_sent, packets_received, octets_sent, octets_received;
	_Atomic uint64_t packets_lost, packets_dropped, jitter_us, buffer_ms, round_trip_ms;
};

/* A meter has one writer, so it needs none of the processor's locked instructions. */
static inline void meter_set(_Atomic uint64_t *meter, uint64_t value)
{
	atomic_store_explicit(meter, value, memory_order_relaxed);
}

static inline void meter_add(_Atomic uint64_t *meter, uint64_t amount)
{
	meter_set(meter, atomic_load_explicit(meter, memory_order_relaxed) + amount);
}

/* Where a termination meets the network. It outlives the bearers that serve it, as when RTP gives way to T.38. */
struct bearer_site {
	struct port *port; /* or NULL for a timeslot */
	struct span *span;
	unsigned timeslot;
	const struct bearer_host *host; /* changes when the termination moves to another worker */
	struct bearer_meters meters;
};

struct bearer_settings {
	const struct media_description *local, *remote; /* either may be NULL */
	const struct up_settings *up;			/* for Nb and Iu, in their place */
	unsigned jitter_max_ms;				/* or 0 */
};

/* What a bearer can do, as it is configured. */
struct bearer_traits {
	unsigned receives; /* bit n for codec n */
	bool receives_digits;
	bool keeps_tones; /* its digits are signalled, so it is not decoded merely to turn tones into events */

	bool sends; /* it has somewhere to send to, in this format: */
	struct media_format format;
	bool sends_digits;
	bool dtx; /* silence is to be left out */

	bool voiceband_data; /* it carries a fax call, whatever any detector says */
};

#define BEARER_DIGITS_MAX 4

enum bearer_news { BEARER_NO_NEWS, BEARER_INITIALISED, BEARER_INITIALISATION_FAILED };

/* What came in during one tick. */
struct bearer_input {
	struct frame frame;
	const struct media_format *format; /* of the stream, or NULL while there can be none */
	struct dtmf_change digits[BEARER_DIGITS_MAX];
	size_t digit_count;
	uint8_t mode_request; /* the highest AMR mode that the peer wants, or AMR_NO_REQUEST */
	bool peer_is_alive;
	enum bearer_news news;
};

struct bearer {
	const struct bearer_type *type;
	struct bearer_site *site;
	struct bearer_traits traits;
	bool traits_changed; /* by what the peer sent; the engine clears it */

	/* The engine may set these in any tick. */
	uint8_t mode_request;  /* the highest AMR mode to ask the peer for, or AMR_NO_REQUEST */
	struct bearer *source; /* only during `send`: the one whose frames are being passed on undecoded, or NULL */
	bool carries_data;     /* a steady delay matters more than a short one */
};

enum bearer_purpose { BEARER_FOR_TICK, BEARER_FOR_PACKET };

struct bearer_type {
	size_t size; /* of the bearer's own structure, which begins with `struct bearer` and starts out zeroed */

	/* Any thread: whether `configure` can carry these settings. NULL if it reads none. */
	int (*check)(const struct bearer_settings *settings, struct fault *fault);
	/* Fails only for want of memory, after which the bearer is fit only to be closed. */
	int (*configure)(struct bearer *bearer, const struct bearer_settings *settings);
	void (*close)(struct bearer *bearer); /* or NULL */

	/* Or NULL. Asks for the memory that it is about to use, beyond `struct bearer` (see prefetch.h). */
	void (*prefetch)(const struct bearer *bearer, enum bearer_purpose purpose);

	/* Each is called once in every tick, in this order. */
	void (*receive)(struct bearer *bearer, struct bearer_input *input);
	void (*send)(struct bearer *bearer, const struct frame *frame);

	/* Or NULL. Between those two, once for each other bearer of its type in the context. */
	void (*confer)(struct bearer *bearer, struct bearer *other);

	/* For one that sends AMR: the mode in which to encode the frame that is about to be sent. */
	unsigned (*choose_mode)(struct bearer *bearer);

	/* For one that sends digits; they work as the DTMF generator's do. */
	void (*press)(struct bearer *bearer, uint8_t key, uint8_t volume);
	void (*release)(struct bearer *bearer, unsigned duration_ms);
};

extern const struct bearer_type rtp_bearer, t38_bearer, nb_bearer, timeslot_bearer;

/* The kind of bearer that such settings call for at this site. */
const struct bearer_type *bearer_type_for(const struct bearer_site *site, const struct bearer_settings *settings);

struct bearer *bearer_create(const struct bearer_type *type, struct bearer_site *site);
void bearer_destroy(struct bearer *bearer);
