/*
 * One RTP session on a port: packets in and out, their protection, and what is known of the peer's source.
 *
 * oRTP lays out the headers that we send and reads those that arrive, in our own buffers. Its RtpSession is not used.
 * To send, that allocates and takes a lock for each packet. To receive, in 5.1 it
 *   - discards any packet older than the last one delivered, unless its own jitter buffer holds packets back, and that
 *     buffer knows only whole packets, so that it cannot use AMR's redundant frames or skip in a pause;
 *   - stamps packets and reports with the wall clock, so that it can follow neither a late worker nor a test;
 *   - leaves padding in the payload, and miscounts when a packet is reordered across the sequence number's wrap.
 */
#pragma once

#include "immgw/bearer/port.h"
#include "immgw/bearer/protection.h"

struct rtp_packet {
	bool marker;
	uint8_t payload_type;
	uint16_t sequence;
	uint32_t timestamp, ssrc;
	struct slice payload;
};

/* RFC 3550 appendices A.1, A.3 and A.8. */
struct rtp_source {
	bool known;
	uint32_t ssrc;
	uint64_t heard_tick;
	uint32_t first, highest; /* extended sequence numbers */
	uint32_t restart_at;	 /* the sequence number that would confirm a jump, or more than 16 bits */
	uint32_t received;
	uint32_t expected_prior, received_prior; /* as of our last report */
	uint32_t clock_rate, transit, jitter;	 /* the jitter is 16 times its value */
};

struct rtp_stream {
	struct bearer_site *site;
	bool is_secure;

	/* Of what we send. */
	uint16_t sequence;
	uint32_t ssrc, clock_rate;
	uint32_t packets_sent, octets_sent; /* modulo 2^32, as a sender report has them */
	uint32_t base_timestamp;
	uint64_t base_tick;

	struct rtp_source source;
	uint32_t former_ssrc;
	uint64_t lost_of_former_sources;

	struct protection outbound, inbound;
};

void rtp_stream_open(struct rtp_stream *stream, struct bearer_site *site);

static inline bool rtp_stream_is_open(const struct rtp_stream *stream)
{
	return stream->site;
}

/* Harmless on a zeroed stream. */
void rtp_stream_close(struct rtp_stream *stream);

/* Without a key for a direction, a secure stream passes nothing that way. */
int rtp_stream_secure(struct rtp_stream *stream, bool is_secure, const struct media_crypto *ours,
		      const struct media_crypto *theirs);

/* Our timestamps run from the worker's clock, and go on without a jump when their rate changes. */
void rtp_stream_set_clock_rate(struct rtp_stream *stream, uint32_t clock_rate);
uint32_t rtp_stream_timestamp(const struct rtp_stream *stream, uint64_t tick);

/* Takes the marker, payload type, timestamp and payload from `packet`. */
void rtp_stream_send(struct rtp_stream *stream, const struct rtp_packet *packet);

/* Sends a whole RTP or RTCP packet, protected if the stream is. */
void rtp_stream_transmit(struct rtp_stream *stream, enum port_channel channel, struct slice bytes);

/* Both return false for a packet that is to be ignored, which they have counted if it was at fault. */
bool rtp_stream_unprotect(struct rtp_stream *stream, enum port_channel channel, struct packet *packet);
bool rtp_stream_parse(struct rtp_stream *stream, struct packet *packet, struct rtp_packet *parsed);

enum rtp_order {
	RTP_ORDER_NEWEST,
	RTP_ORDER_OLDER,   /* reordered, or a duplicate */
	RTP_ORDER_RESTART, /* the first of a new source, or of one that started again */
	RTP_ORDER_STRAY,   /* of the source that was just replaced, or far from the sequence */
};

/* Accounts for a valid packet. `clock_rate` is 0 for one whose timestamp does not say when it was sent. */
enum rtp_order rtp_stream_track(struct rtp_stream *stream, const struct rtp_packet *packet, uint32_t clock_rate);
