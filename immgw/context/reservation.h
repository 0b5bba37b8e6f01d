/* Chooses among the alternatives of Local and Remote, as ReserveValue and ReserveGroup say (H.248.1 §7.1.8). */
#pragma once

#include "immgw/context/termination.h"

#define ALTERNATIVES_MAX 8

/* The session descriptions of one descriptor that the gateway can carry, the most preferred first. */
struct alternatives {
	bool present; /* a descriptor that is present and has none releases what was reserved */
	bool open;    /* it was over- or underspecified */
	size_t count;
	struct media_description groups[ALTERNATIVES_MAX];
};

/*
 * Cuts `local` and `remote` down to what is reserved, and puts all of that into `settings`. Without ReserveValue a
 * group keeps one speech codec, and with it its events and comfort noise, which are no alternatives to speech.
 */
void reservation_make(struct termination_settings *settings, struct alternatives *local, struct alternatives *remote);
