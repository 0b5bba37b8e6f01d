/*
 * DTMF as telephone events (RFC 4733): exactly one press and one release for each event that arrives, and the reverse.
 *
 * Events bypass the jitter buffer, so they never stall or shift playout. oRTP's own event support is not used: it
 * reports a digit only from a packet with the end bit, and sends a whole digit at once, with a length known before.
 */
#pragma once

#include "immgw/bearer/rtp_stream.h"

#define DIGIT_HISTORY 8
#define DIGIT_CHANGES_MAX 32

struct heard_event {
	uint32_t ssrc, timestamp;
	uint8_t key;
	uint64_t expiry_tick; /* after which the same timestamp is a new event */
};

/* Zeroed, either is ready. */
struct digit_receiver {
	size_t change_count;
	bool is_down; /* the newest event has not ended */
	uint64_t pressed_tick, updated_tick;
	unsigned duration_ms, earlier_segments_ms;

	struct dtmf_change changes[DIGIT_CHANGES_MAX];
	struct heard_event history[DIGIT_HISTORY];
	unsigned event_count;
};

/* Returns false for a malformed payload. */
bool digit_receiver_take(struct digit_receiver *receiver, const struct rtp_packet *packet, uint32_t clock_rate,
			 uint64_t tick);

/* Once a tick. */
void digit_receiver_poll(struct digit_receiver *receiver, uint64_t tick, struct bearer_input *input);

struct queued_key {
	uint8_t key, volume;
	bool is_released;
	unsigned duration_ms;
};

struct digit_sender {
	size_t count;
	struct queued_key queue[DTMF_QUEUE_MAX]; /* the first is the one being sent */

	unsigned age;	   /* ticks since it began */
	unsigned ended_at; /* its age when it ended, or 0 */
	unsigned length;   /* in ticks, as last told to the peer */
	unsigned segment;  /* of a long event, from 0 */
	uint64_t start_tick;
};

void digit_sender_press(struct digit_sender *sender, uint8_t key, uint8_t volume);
void digit_sender_release(struct digit_sender *sender, unsigned duration_ms);

/* Once a tick. Returns whether an event is under way, and so takes the place of audio. */
bool digit_sender_tick(struct digit_sender *sender, struct rtp_stream *stream, const struct media_format *format);
