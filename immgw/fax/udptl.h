/* UDPTL packets (T.38 §9.1 and Annex A), in aligned PER. The codec is pure, and copies nothing. */
#pragma once

#include "common/base/cursor.h"

/* Of a packet that has more, decoding keeps the newest. */
#define UDPTL_SECONDARIES_MAX 16

struct udptl_packet {
	uint16_t sequence;
	struct slice primary; /* an IFP packet */
	/* The IFP packets before the primary, newest first. A packet protected by FEC instead has none. */
	struct slice secondaries[UDPTL_SECONDARIES_MAX];
	size_t secondary_count;
};

/* The slices point into `datagram`. Fails with -EINVAL. */
int udptl_decode(struct slice datagram, struct udptl_packet *packet);

/* Fails with -ENOSPC. */
int udptl_encode(const struct udptl_packet *packet, struct writer *writer);
