/*
 * Notes each packet of speech that the gateway sends. The time is the kernel's, taken as the gateway sent it, so it
 * does not matter when we read it. A packet of the wrong type or size, and a relayed frame that was changed, go
 * unnoted.
 */
#include "tests/bench/media/mediagen/mediagen.h"

#include <err.h>
#include <errno.h>
#include <math.h>
#include <string.h>
#include <time.h>

#define PAYLOAD_TYPE_MASK 0x7f
#define SPAN_L_BIT 0x08
#define RELAY_DELAY_FRAMES_MAX 50
#define SPARE_MS 3000 /* room for a gateway that catches up on its time before the run */

void sink_open(struct sink *sink, struct plan *plan)
{
	size_t arrivals_size = 0, samples_size = 0;

	for (struct side *side = plan->sides; side < &plan->sides[SIDES]; side++) {
		size_t packets = (plan->duration_ms + SPARE_MS) / side->period_ms;
		size_t sample_size = sizeof(struct arrival) + sizeof(uint32_t) +
				     (side->is_span ? SPAN_FRAMES * SPAN_TIMESLOTS : side->frame_size);

		for (size_t i = 0; i < side->stream_count; i++) {
			arrivals_size += packets * sizeof(struct arrival);
			samples_size += side->streams[i].is_sampled ? packets * sample_size : 0;
		}
		for (size_t i = 0; i < SOCKETS_PER_SIDE; i++)
			if (setsockopt(side->sockets[i], SOL_SOCKET, SO_TIMESTAMPNS, &(int){ 1 }, sizeof(int)) < 0)
				err(1, "SO_TIMESTAMPNS");
	}
	*sink = (struct sink){ .plan = plan };
	notes_open(&sink->arrivals, arrivals_size);
	notes_open(&sink->samples, samples_size);
}

static bool is_frame(const struct stream *talker, int32_t number, const uint8_t *speech, size_t length)
{
	return number >= 0 && number <= talker->newest_sent &&
	       length == talker->side->frame_size - talker->side->frame_header &&
	       !memcmp(tape_frame(talker, 0, number) + talker->side->frame_header, speech, length);
}

/* Which of the frames lately sent on the call's other side this is. */
static bool place_by_content(struct stream *stream, struct bytes payload)
{
	const struct side *side = stream->side;
	const struct stream *talker = stream->partner;
	const uint8_t *speech = &payload.data[side->frame_header];
	size_t length = payload.length - side->frame_header;

	if (is_frame(talker, stream->newest_heard + 1, speech, length)) {
		stream->newest_heard++;
		return true;
	}
	for (int32_t age = 0; age < RELAY_DELAY_FRAMES_MAX; age++) {
		if (is_frame(talker, talker->newest_sent - age, speech, length)) {
			stream->newest_heard = talker->newest_sent - age;
			return true;
		}
	}
	return false;
}

static bool read_rtp(struct stream *stream, struct bytes packet, struct bytes *payload)
{
	const struct side *side = stream->side;
	int length = (int)packet.length;
	uint32_t timestamp;

	if (stream->unprotector && srtp_unprotect(stream->unprotector, packet.data, &length))
		return false;
	if ((size_t)length != RTP_HEADER + side->frame_size ||
	    (packet.data[1] & PAYLOAD_TYPE_MASK) != side->payload_type)
		return false;
	*payload = (struct bytes){ &packet.data[RTP_HEADER], side->frame_size };
	if (stream->partner)
		return place_by_content(stream, *payload);

	memcpy(&timestamp, &packet.data[4], sizeof(timestamp));
	timestamp = ntohl(timestamp);
	if (!stream->is_heard)
		stream->origin = timestamp;
	stream->newest_heard = (int32_t)lround((double)(int32_t)(timestamp - stream->origin) / side->timestamp_step);
	return true;
}

static bool read_span(struct stream *stream, struct bytes packet, struct bytes *payload)
{
	if (packet.length != SPAN_HEADER + SPAN_FRAMES * SPAN_TIMESLOTS || packet.data[0] & SPAN_L_BIT)
		return false;
	uint16_t sequence = packet.data[2] << 8 | packet.data[3];

	if (!stream->is_heard)
		stream->origin = sequence;
	stream->newest_heard += (int16_t)(sequence - stream->origin - stream->newest_heard);
	*payload = (struct bytes){ &packet.data[SPAN_HEADER], packet.length - SPAN_HEADER };
	return true;
}

static int64_t stamp_of(struct msghdr *message)
{
	struct cmsghdr *control = CMSG_FIRSTHDR(message);
	struct timespec stamp;

	if (!control || control->cmsg_type != SCM_TIMESTAMPNS)
		errx(1, "a packet has no time stamp");
	memcpy(&stamp, CMSG_DATA(control), sizeof(stamp));
	return stamp.tv_sec * 1000 * NS_PER_MS + stamp.tv_nsec;
}

static void take(struct sink *sink, const struct side *side, struct mmsghdr *message)
{
	const struct sockaddr_in *source = message->msg_hdr.msg_name;
	struct stream *stream = sink->plan->by_port[source->sin_port];
	struct bytes packet = { message->msg_hdr.msg_iov->iov_base, message->msg_len }, payload;

	if (!sink->start_ns || !stream || stream->side != side)
		return;
	int64_t time_us = (stamp_of(&message->msg_hdr) - sink->start_ns) / 1000;

	if (time_us > sink->plan->duration_ms * 1000LL)
		return;
	stream->is_answered = true;
	if (!(side->is_span ? read_span(stream, packet, &payload) : read_rtp(stream, packet, &payload)))
		return;
	stream->is_heard = true;

	struct arrival arrival = { stream->number, stream->newest_heard, (int32_t)time_us };

	notes_add(&sink->arrivals, &arrival, sizeof(arrival));
	if (stream->is_sampled) {
		notes_add(&sink->samples, &arrival, sizeof(arrival));
		notes_add(&sink->samples, &(uint32_t){ payload.length }, sizeof(uint32_t));
		notes_add(&sink->samples, payload.data, payload.length);
	}
}

static void drain_socket(struct sink *sink, const struct side *side, int socket)
{
	static struct {
		_Alignas(struct cmsghdr) uint8_t control[CMSG_SPACE(sizeof(struct timespec))];
		struct sockaddr_in source;
		struct iovec part;
		uint8_t packet[PACKET_MAX];
	} rooms[BATCH];
	static struct mmsghdr messages[BATCH];
	static int count = BATCH; /* of the messages that the kernel last wrote to */

	do {
		for (int i = 0; i < count; i++) {
			rooms[i].part = (struct iovec){ rooms[i].packet, PACKET_MAX };
			messages[i].msg_hdr = (struct msghdr){ .msg_name = &rooms[i].source,
							       .msg_namelen = sizeof(rooms[i].source),
							       .msg_iov = &rooms[i].part,
							       .msg_iovlen = 1,
							       .msg_control = rooms[i].control,
							       .msg_controllen = sizeof(rooms[i].control) };
		}
		count = recvmmsg(socket, messages, BATCH, MSG_DONTWAIT, NULL);
		if (count < 0 && errno != EAGAIN)
			err(1, "recvmmsg");
		for (int i = 0; i < count; i++)
			take(sink, side, &messages[i]);
	} while (count == BATCH);
}

void sink_drain(struct sink *sink)
{
	for (const struct side *side = sink->plan->sides; side < &sink->plan->sides[SIDES]; side++)
		for (size_t i = 0; i < SOCKETS_PER_SIDE; i++)
			drain_socket(sink, side, side->sockets[i]);
}
