/*
 * The adaptive jitter buffer of an RTP stream: frames go in by timestamp, and come out one tick at a time.
 *
 * It watches each packet's margin, the time from its arrival to its turn. A late packet makes playout step back at
 * once. When every packet of some seconds had margin to spare, playout skips ahead, in a pause if one comes. The same
 * two moves follow a sender whose clock drifts from ours.
 */
#pragma once

#include "immgw/bearer/frame.h"

/* 1.28 s: the longest delay, the longest packet, and what piles up while a worker is late. */
#define JITTER_SLOTS 256

struct jitter_slot {
	uint32_t number; /* of the tick in which its frame begins; it tells a stale slot from a current one */
	struct frame frame;
};

/* Zeroed, it is empty. Times are in ticks, and the owner sets `steady` and the first `codec`. */
struct jitter_buffer {
	unsigned least, most;	/* the margin to keep, and the most to allow */
	bool steady;		/* skip ahead only beyond `most`: the stream is data, which any skip would harm */
	enum media_codec codec; /* of the stream; it follows the frames that are played */

	int64_t position;   /* the next slot to play */
	int64_t played_end; /* slots before this are never played again */
	int64_t end;	    /* of the newest frame */
	unsigned busy;	    /* ticks left of the frame that is playing */

	unsigned tick_units; /* timestamp units in a tick; 0 while no timestamp is tied to a slot */
	uint32_t anchor_timestamp;
	int64_t anchor_slot;

	bool measured;
	int lowest, highest; /* margins in this window */
	unsigned window_age;
	unsigned surplus, surplus_age; /* to be skipped */

	uint8_t in_use[JITTER_SLOTS / NBBY]; /* a bit for each slot, which spares a tick the look at an empty one */
	struct jitter_slot slots[JITTER_SLOTS];
};

struct jitter_packet {
	enum media_codec codec;
	uint32_t timestamp, clock_rate;
	bool is_newest;	 /* by sequence number */
	unsigned behind; /* as in `struct bearer_host` */
};

/* After `codec` is set, since CLEARMODE starts with more room than it is given. */
void jitter_buffer_set_limits(struct jitter_buffer *buffer, unsigned least_ms, unsigned most_ms);

void jitter_buffer_put_octets(struct jitter_buffer *buffer, const struct jitter_packet *packet, struct slice octets);
void jitter_buffer_put_amr(struct jitter_buffer *buffer, const struct jitter_packet *packet,
			   const struct amr_payload *payload);
void jitter_buffer_put_noise(struct jitter_buffer *buffer, const struct jitter_packet *packet, struct slice payload);

/* The next packet's timestamp has nothing to do with those before. What the buffer holds is still played. */
void jitter_buffer_restart(struct jitter_buffer *buffer);

/* Once a tick. */
void jitter_buffer_get(struct jitter_buffer *buffer, struct frame *frame);

unsigned jitter_buffer_depth_ms(const struct jitter_buffer *buffer);
