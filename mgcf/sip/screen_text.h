/* Reads just enough of a request to refuse it, and writes the refusal. Pure. */
#pragma once

#include "common/base/cursor.h"
#include "common/net/address.h"

#define SIP_GLIMPSE_VIAS_MAX 16

/* What a refusal for overload or at a limit says: a format that takes the seconds. */
#define SIP_OVERLOAD_HEADERS "Retry-After: %u\r\nReason: Q.850;cause=42"

/* Slices of the datagram. */
struct sip_glimpse {
	struct slice method, uri;
	struct slice from, to, call_id, cseq;
	struct slice vias[SIP_GLIMPSE_VIAS_MAX]; /* a header each, which may hold a list */
	size_t via_count;
	struct slice to_parameters; /* empty outside a dialog */
};

/* Fails for a response, and for a request that is faulty or needs a real parser, such as one with folded lines. */
bool sip_glimpse_read(struct sip_glimpse *request, struct slice datagram);

/*
 * Writes 503 as a stateless UAS does (RFC 3261 §8.2.7), with `tag` in To unless that has parameters. `peer` is where
 * the request came from, and becomes where the response must go. Fails if the top Via is not a plain one for UDP.
 */
bool sip_glimpse_refuse(const struct sip_glimpse *request, struct address *peer, const char *tag, unsigned retry_after,
			struct writer *response);
