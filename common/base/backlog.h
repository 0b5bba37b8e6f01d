/*
 * How far the loop is behind, and what follows from that. loop.c implements it.
 *
 * The loop has caught up when no descriptor is ready and no timer is due. Whatever arrived before that moment has
 * been served, so the time since then bounds the wait of all that is queued, in any protocol.
 */
#pragma once

#include "common/base/loop.h"

#include <sys/queue.h>

/* When the loop last caught up: the present, if it has just been woken. */
uint64_t loop_behind_since(const struct loop *loop);

/*
 * Output that may wait for more. A send costs far more than its octets do, so a loop that is behind gains by sending
 * several messages at once; one that keeps up sends each without delay. Embedded in its owner.
 */
struct batch {
	struct timer deadline;
	void (*flush)(struct batch *batch);
	LIST_ENTRY(batch) link;
};

void batch_init(struct batch *batch, struct loop *loop, void (*flush)(struct batch *batch));

/* Whether to hold output back. If so, `flush` is called when the loop has caught up, or else within 2 ms. */
bool batch_hold(struct batch *batch);

/* `flush` is no longer wanted. Harmless on a batch that holds nothing. */
void batch_cancel(struct batch *batch);
