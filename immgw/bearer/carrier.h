/* What brings a span's frames and takes them away. A pseudowire is one kind; a line card would be another. */
#pragma once

#include "immgw/bearer/bearer.h"

/* Written by the span's worker and read by any thread. */
struct carrier_meters {
	_Atomic uint64_t packets_sent, packets_received;
	_Atomic uint64_t packets_lost;	  /* replaced by idle fill */
	_Atomic uint64_t packets_dropped; /* malformed, or from a wrong host */
	_Atomic uint64_t slips;
	_Atomic uint64_t buffer_ms;
};

struct carrier {
	/* For the creating thread: it is to run, and now has for itself what it shared with its predecessor. */
	void (*succeed)(struct carrier *carrier);

	/* On its worker, once the predecessor is destroyed. If this fails, nothing is ever received. */
	int (*start)(struct carrier *carrier);

	/* Once a tick each. `read` fills what did not come with the idle octet, and says how the line is right now. */
	enum span_state (*read)(struct carrier *carrier, struct g704_block *block);
	void (*write)(struct carrier *carrier, const struct g704_block *block);
	void (*destroy)(struct carrier *carrier);
	struct carrier_meters meters;
};

/*
 * Opens the socket, or shares that of `predecessor`, which has the same local address and host. Until it is started,
 * it does not touch `host`. The other arguments must outlive it.
 */
struct carrier *pseudowire_carrier_create(const struct span_config *config, const char *name,
					  struct packet_driver *driver, const struct bearer_host *host,
					  struct carrier *predecessor, struct fault *fault);
