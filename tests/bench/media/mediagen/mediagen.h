/*
 * The far ends of many calls: it sends speech that was encoded beforehand, and notes when each packet comes back. It
 * judges nothing and shares no code with the product. ../generator.py writes its plan and reads its notes.
 *
 * To be cheaper than any gateway, the calls of a side share a few sockets, and are told apart by the gateway's port.
 */
#pragma once

#include <netinet/in.h>
#include <srtp2/srtp.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#define SIDES 2
#define SOCKETS_PER_SIDE 4
#define BATCH 64
#define PACKET_MAX 1536
#define NS_PER_MS 1000000LL

#define FRAME_MS 20
#define RTP_HEADER 12

#define SPAN_MS 5
#define SPAN_HEADER 4
#define SPAN_TIMESLOTS 31
#define SPAN_FRAMES (8 * SPAN_MS)

struct bytes {
	uint8_t *data;
	size_t length;
};

/* The RTP of one call, or one CESoPSN span, in both directions. Packet n of it is sent in period n of the run. */
struct stream {
	struct side *side;
	uint32_t number; /* among those of both sides */
	struct sockaddr_in gateway;
	unsigned socket;
	unsigned first_ms;
	unsigned tape_starts[SPAN_TIMESLOTS]; /* in frames, one for each call */
	unsigned calls;
	bool is_sampled;
	srtp_t protector, unprotector;
	const struct stream *partner; /* in a relay, the call's other side */
	struct stream *next_in_phase;

	uint16_t sequence;
	int32_t newest_sent;

	bool is_answered; /* anything has come */
	bool is_heard;	  /* speech has come */
	uint32_t origin;  /* the timestamp of that */
	int32_t newest_heard;
};

struct side {
	bool is_span;
	unsigned period_ms;
	int sockets[SOCKETS_PER_SIDE];
	struct bytes tape; /* payloads of FRAME_MS each, played as a loop */
	size_t frame_size, frame_count;
	uint8_t payload_type;
	unsigned timestamp_step;
	struct bytes greeting; /* sent in place of speech until the gateway answers */
	size_t frame_header;   /* the octets of a payload that a relay may change */
	struct stream *streams;
	size_t stream_count;
	struct stream *phases[FRAME_MS][SOCKETS_PER_SIDE];
};

struct plan {
	unsigned duration_ms;
	struct side sides[SIDES];
	struct stream *by_port[UINT16_MAX + 1];
};

/* `position` counts periods: those of the run for a relayed frame, and otherwise those since the stream's first. */
struct arrival {
	uint32_t stream;
	int32_t position;
	int32_t time_us;
};

/* Kept in memory until the run is over. */
struct notes {
	uint8_t *data;
	size_t length, capacity;
};

struct sink {
	struct plan *plan;
	int64_t start_ns; /* by CLOCK_REALTIME, as the kernel stamps packets; until it is set, they are thrown away */
	struct notes arrivals;
	struct notes samples; /* of sampled streams: a struct arrival, a length of 32 bits, and the payload */
};

/* Any failure ends the program. */
void plan_read(struct plan *plan, FILE *file);
void source_send(struct side *side, unsigned ms);
void sink_open(struct sink *sink, struct plan *plan);
void sink_drain(struct sink *sink);
void notes_open(struct notes *notes, size_t capacity);
void notes_add(struct notes *notes, const void *data, size_t length);
void notes_save(struct notes *notes, const char *name);

static inline const uint8_t *tape_frame(const struct stream *stream, unsigned call, unsigned frame)
{
	const struct side *side = stream->side;

	return &side->tape.data[(stream->tape_starts[call] + frame) % side->frame_count * side->frame_size];
}
