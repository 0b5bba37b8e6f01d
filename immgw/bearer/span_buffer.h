/*
 * A span's jitter buffer. It puts packets of one size in order, and plays them out as a stream at our own clock.
 *
 * When the far end's clock or the network leaves it empty, or far too full, it slips: it moves its playout by a whole
 * number of frames, back to the configured depth. Running empty delays the stream but loses none of it.
 */
#pragma once

#include "common/base/slice.h"

/* All in octets of the stream. */
struct span_buffer_shape {
	size_t packet, tick, depth;
	size_t slip; /* playout moves by multiples of this */
};

struct span_buffer_counts {
	unsigned lost, slips;
};

struct span_buffer;

struct span_buffer *span_buffer_create(const struct span_buffer_shape *shape);
void span_buffer_destroy(struct span_buffer *buffer);

/* An empty payload holds the packet's place with filler. `behind` is as in `struct bearer_host`. */
void span_buffer_put(struct span_buffer *buffer, uint16_t sequence, struct slice payload, unsigned behind);

/* Takes one tick's octets. Returns the frames of the tick that are filler, bit n for the nth. */
uint64_t span_buffer_get(struct span_buffer *buffer, uint8_t *octets);

unsigned span_buffer_depth_ms(const struct span_buffer *buffer);

/* What has happened since the last call. */
struct span_buffer_counts span_buffer_take_counts(struct span_buffer *buffer);
