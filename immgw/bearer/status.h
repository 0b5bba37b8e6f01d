/* What bearers tell of themselves to those above the engine. */
#pragma once

#include <stdint.h>

/* Media moves in steps of this much. */
#define BEARER_TICK_MS 5

/* A timeslot counts octets alone. Octets are those of the payload. */
struct bearer_statistics {
	uint64_t packets_sent, packets_received;
	uint64_t octets_sent, octets_received;
	uint64_t packets_lost;
	uint64_t packets_dropped; /* malformed, unauthentic, of an unknown payload type or from a wrong source */
	uint64_t jitter_us;	  /* interarrival jitter, RFC 3550 §6.4.1 */
	uint64_t buffer_ms;	  /* the audio that waits in the jitter buffer */
	uint64_t round_trip_ms;	  /* by RTCP; 0 until a report tells */
};

enum span_state {
	SPAN_WAITING, /* nothing has come from the far end yet */
	SPAN_UP,
	SPAN_DOWN,	   /* packets have stopped */
	SPAN_ALARM,	   /* they carry no usable signal: the L bit, AIS, or no frame alignment */
	SPAN_REMOTE_ALARM, /* the far end does not get ours: the R bit, RDI, or G.704's remote alarm */
};
