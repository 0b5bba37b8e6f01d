/* Joins oRTP and SRTP to a port, and follows the sequence numbers of the peer. */
#include "immgw/bearer/rtp_stream.h"

#include "common/base/entropy.h"

#include <errno.h>
#include <ortp/ortp.h>
#include <pthread.h>
#include <stdlib.h>

#define RTP_VERSION 2

/* RFC 3550 appendix A.1. */
#define MAX_DROPOUT 3000
#define MAX_MISORDER 100
#define NO_RESTART UINT32_MAX

#define FORMER_SOURCE_TICKS TICKS(200) /* for which a replaced source's packets may still be on their way */

static void start_library(void)
{
	/* It would log every bad packet, with no limit and in a form of its own. */
	ortp_set_log_level_mask(NULL, ORTP_FATAL);
	ortp_set_log_level_mask("ortp", ORTP_FATAL);
	ortp_init();
}

void rtp_stream_transmit(struct rtp_stream *stream, enum port_channel channel, struct slice bytes)
{
	_Alignas(uint32_t) uint8_t secured[PACKET_MAX + PROTECTION_TRAILER_MAX];

	if (stream->is_secure) {
		memcpy(secured, bytes.data, bytes.length);
		int length = protection_apply(&stream->outbound, channel == PORT_CONTROL, secured, bytes.length);

		if (length < 0)
			return;
		bytes = slice_of(secured, length);
	}
	port_send(stream->site->port, channel, bytes);
}

void rtp_stream_open(struct rtp_stream *stream, struct bearer_site *site)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, start_library);
	*stream = (struct rtp_stream){
		.site = site, .ssrc = entropy_u32(), .base_timestamp = entropy_u32(), .base_tick = site->host->tick
	};

	/* In the lower half, so that early loss cannot hide a wrap from an SRTP receiver (RFC 4568 §6.4). */
	stream->sequence = entropy_below(INT16_MAX);
}

void rtp_stream_close(struct rtp_stream *stream)
{
	rtp_stream_secure(stream, false, NULL, NULL);
}

int rtp_stream_secure(struct rtp_stream *stream, bool is_secure, const struct media_crypto *ours,
		      const struct media_crypto *theirs)
{
	stream->is_secure = is_secure;
	return protection_set_key(&stream->outbound, PROTECTION_SENDER, ours)
		       ?: protection_set_key(&stream->inbound, PROTECTION_RECEIVER, theirs);
}

uint32_t rtp_stream_timestamp(const struct rtp_stream *stream, uint64_t tick)
{
	return stream->base_timestamp + (uint32_t)(tick - stream->base_tick) * (stream->clock_rate / TICKS_PER_SECOND);
}

void rtp_stream_set_clock_rate(struct rtp_stream *stream, uint32_t clock_rate)
{
	stream->base_timestamp = rtp_stream_timestamp(stream, stream->site->host->tick);
	stream->base_tick = stream->site->host->tick;
	stream->clock_rate = clock_rate;
}

void rtp_stream_send(struct rtp_stream *stream, const struct rtp_packet *packet)
{
	rtp_header_t header = { .version = RTP_VERSION,
				.markbit = packet->marker,
				.paytype = packet->payload_type,
				.seq_number = htons(stream->sequence++),
				.timestamp = htonl(packet->timestamp),
				.ssrc = htonl(stream->ssrc) };
	uint8_t bytes[PACKET_MAX];
	struct writer writer = writer_of(bytes, sizeof(bytes));

	writer_slice(&writer, slice_of(&header, RTP_FIXED_HEADER_SIZE));
	writer_slice(&writer, packet->payload);
	rtp_stream_transmit(stream, PORT_MEDIA, writer_written(&writer));

	stream->packets_sent++;
	stream->octets_sent += packet->payload.length;
	meter_add(&stream->site->meters.packets_sent, 1);
	meter_add(&stream->site->meters.octets_sent, packet->payload.length);
}

bool rtp_stream_unprotect(struct rtp_stream *stream, enum port_channel channel, struct packet *packet)
{
	if (!stream->is_secure)
		return true;
	int length = protection_remove(&stream->inbound, channel == PORT_CONTROL, packet->data, packet->length);

	if (length == -EALREADY)
		return false;
	if (length < 0)
		return port_drop(stream->site->port, PORT_DROP_UNAUTHENTIC, packet);
	packet->length = length;
	return true;
}

bool rtp_stream_parse(struct rtp_stream *stream, struct packet *packet, struct rtp_packet *parsed)
{
	mblk_t view = { .b_rptr = packet->data, .b_wptr = packet->data + packet->length }, *message = &view;
	uint8_t *payload = NULL;
	int length = -1;

	if (packet->length >= RTP_FIXED_HEADER_SIZE && rtp_get_version(message) == RTP_VERSION &&
	    (!rtp_get_extbit(message) || rtp_get_extheader(message, NULL, NULL) >= 0))
		length = rtp_get_payload(message, &payload);
	if (length > 0 && rtp_get_padbit(message))
		length = payload[length - 1] ? length - payload[length - 1] : -1;
	if (length < 0)
		return port_drop(stream->site->port, PORT_DROP_MALFORMED, packet);

	*parsed = (struct rtp_packet){ .marker = rtp_get_markbit(message),
				       .payload_type = rtp_get_payload_type(message),
				       .sequence = ntohs(rtp_get_seqnumber(message)),
				       .timestamp = ntohl(rtp_get_timestamp(message)),
				       .ssrc = ntohl(rtp_get_ssrc(message)),
				       .payload = slice_of(payload, length) };
	return true;
}

static uint32_t packets_lost(const struct rtp_source *source)
{
	uint32_t expected = source->highest - source->first + 1;

	return source->known && expected > source->received ? expected - source->received : 0;
}

static enum rtp_order restart_source(struct rtp_stream *stream, const struct rtp_packet *packet)
{
	stream->lost_of_former_sources += packets_lost(&stream->source);
	stream->former_ssrc = stream->source.known ? stream->source.ssrc : packet->ssrc;
	stream->source = (struct rtp_source){ .known = true,
					      .ssrc = packet->ssrc,
					      .first = packet->sequence,
					      .highest = packet->sequence,
					      .restart_at = NO_RESTART };
	return RTP_ORDER_RESTART;
}

static enum rtp_order follow_sequence(struct rtp_stream *stream, const struct rtp_packet *packet)
{
	struct rtp_source *source = &stream->source;
	int ahead = (int16_t)(packet->sequence - source->highest);

	if (source->known && packet->ssrc != source->ssrc && packet->ssrc == stream->former_ssrc &&
	    stream->site->host->tick < source->heard_tick + FORMER_SOURCE_TICKS)
		return RTP_ORDER_STRAY;
	if (!source->known || packet->ssrc != source->ssrc)
		return restart_source(stream, packet);

	if (ahead >= MAX_DROPOUT || ahead <= -MAX_MISORDER) {
		if (packet->sequence == source->restart_at)
			return restart_source(stream, packet);
		source->restart_at = (uint16_t)(packet->sequence + 1);
		return RTP_ORDER_STRAY;
	}
	if (ahead <= 0)
		return RTP_ORDER_OLDER;
	source->highest += ahead;
	return RTP_ORDER_NEWEST;
}

static void measure_jitter(struct rtp_stream *stream, uint32_t timestamp, uint32_t clock_rate)
{
	const struct bearer_host *host = stream->site->host;
	struct rtp_source *source = &stream->source;
	uint32_t transit = (uint32_t)(host->tick + host->behind) * (clock_rate / TICKS_PER_SECOND) - timestamp;
	uint32_t change = MIN(transit - source->transit, source->transit - transit);

	/* A change of more than a second is a jump in the timestamps, not the network's doing. */
	if (clock_rate == source->clock_rate && change < clock_rate)
		source->jitter += change - (source->jitter + 8) / 16;
	source->clock_rate = clock_rate;
	source->transit = transit;
	meter_set(&stream->site->meters.jitter_us, (uint64_t)source->jitter * 1000000 / 16 / clock_rate);
}

enum rtp_order rtp_stream_track(struct rtp_stream *stream, const struct rtp_packet *packet, uint32_t clock_rate)
{
	struct bearer_meters *meters = &stream->site->meters;
	enum rtp_order order = follow_sequence(stream, packet);

	if (order == RTP_ORDER_STRAY)
		return order;
	stream->source.received++;
	stream->source.heard_tick = stream->site->host->tick;
	if (clock_rate)
		measure_jitter(stream, packet->timestamp, clock_rate);
	meter_add(&meters->packets_received, 1);
	meter_add(&meters->octets_received, packet->payload.length);
	meter_set(&meters->packets_lost, stream->lost_of_former_sources + packets_lost(&stream->source));
	return order;
}
