/*
 * An E1 or T1 span: the frames of the last few ticks in each direction, and the supervision of its line.
 *
 * One worker runs the span. A timeslot's bearer on that worker uses the frames of the same tick. One on another worker
 * reads those of the tick before and writes those of the tick after, which needs no lock so long as neither worker
 * starts a tick before the other has finished the one before.
 */
#pragma once

#include "immgw/bearer/carrier.h"

#include <sys/queue.h>

#define SPAN_BLOCKS 4

struct span {
	struct span_config config; /* its worker reads none of the text */
	char name[sizeof("span 65535")];
	const struct bearer_host *host;
	struct carrier *carrier;

	uint64_t serial; /* by which its events name it, since a reload may give its number to another */
	LIST_ENTRY(span) entry;
	enum span_state state, reported;
	unsigned contrary_ticks; /* for which the line has been good while the state is bad, or the reverse */

	struct g704_block in[SPAN_BLOCKS], out[SPAN_BLOCKS]; /* by tick, modulo their count */
};

/* Any thread makes a span, or destroys one whose carrier was never started. `predecessor` is as in carrier.h. */
struct span *span_create(const struct span_config *config, struct packet_driver *driver, const struct bearer_host *host,
			 const struct span *predecessor, struct fault *fault);
void span_destroy(struct span *span);

/* The first and the last thing in each tick of its worker. */
void span_receive(struct span *span);
void span_send(struct span *span);
