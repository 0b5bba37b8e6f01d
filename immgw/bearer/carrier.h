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
	/* Once a tick each. `read` fills what did not come with the idle octet, and says how the line is right now. */
	enum span_state (*read)(struct carrier *carrier, struct g704_block *block);
	void (*write)(struct carrier *carrier, const struct g704_block *block);
	void (*destroy)(struct carrier *carrier);
	struct carrier_meters meters;
};

/* Opens the socket and attaches it to `host`, whose thread must not be running yet. The arguments must outlive it. */
struct carrier *pseudowire_carrier_create(const struct span_config *config, const char *name,
					  struct packet_driver *driver, const struct bearer_host *host,
					  struct fault *fault);
