/* Sends what is due in one millisecond. */
#include "tests/bench/media/mediagen/mediagen.h"

#include <err.h>
#include <string.h>

#define RTP_VERSION 0x80
#define FIRST_SSRC 0x10000
#define GREETING_PERIODS 10
#define ALAW_IDLE 0xd5

static bool is_greeting(const struct stream *stream)
{
	return stream->side->greeting.length && !stream->is_answered;
}

static size_t build_rtp(struct stream *stream, unsigned ms, uint8_t *packet)
{
	const struct side *side = stream->side;
	unsigned frame = ms / FRAME_MS;
	uint32_t header[] = { htonl((uint32_t)RTP_VERSION << 24 | side->payload_type << 16 | stream->sequence),
			      htonl(frame * side->timestamp_step), htonl(FIRST_SSRC + stream->number) };
	bool greets = is_greeting(stream);
	size_t size = greets ? side->greeting.length : side->frame_size;
	int length = (int)(RTP_HEADER + size);

	if (greets && (ms - stream->first_ms) / FRAME_MS % GREETING_PERIODS)
		return 0;

	/* osmo-mgw 1.10 aborts on speech for a bearer that has not been initialised. */
	if (stream->partner && is_greeting(stream->partner))
		return 0;
	memcpy(packet, header, RTP_HEADER);
	memcpy(&packet[RTP_HEADER], greets ? side->greeting.data : tape_frame(stream, 0, frame), size);
	stream->sequence++;
	stream->newest_sent = (int32_t)frame;
	if (stream->protector && srtp_protect(stream->protector, packet, &length))
		errx(1, "srtp_protect failed");
	return length;
}

/* RFC 5086 §5.1: a control word, then frames of one octet for each timeslot. */
static size_t build_span(struct stream *stream, unsigned ms, uint8_t *packet)
{
	uint32_t control_word = htonl(stream->sequence++);
	uint8_t *payload = &packet[SPAN_HEADER];

	memcpy(packet, &control_word, SPAN_HEADER);
	memset(payload, ALAW_IDLE, SPAN_FRAMES * SPAN_TIMESLOTS);
	for (unsigned call = 0; call < stream->calls; call++) {
		const uint8_t *octets = tape_frame(stream, call, ms / FRAME_MS) + ms % FRAME_MS / SPAN_MS * SPAN_FRAMES;

		for (unsigned frame = 0; frame < SPAN_FRAMES; frame++)
			payload[frame * SPAN_TIMESLOTS + call] = octets[frame];
	}
	return SPAN_HEADER + SPAN_FRAMES * SPAN_TIMESLOTS;
}

static void send_all(int socket, struct mmsghdr *messages, unsigned count)
{
	for (unsigned done = 0; done < count;) {
		int sent = sendmmsg(socket, &messages[done], count - done, 0);

		if (sent < 0)
			err(1, "sendmmsg");
		done += sent;
	}
}

static void send_streams(int socket, struct stream *first, unsigned ms)
{
	static _Alignas(uint32_t) uint8_t packets[BATCH][PACKET_MAX];
	struct mmsghdr messages[BATCH];
	struct iovec parts[BATCH];
	unsigned count = 0;

	for (struct stream *stream = first; stream; stream = stream->next_in_phase) {
		if (ms < stream->first_ms)
			continue;
		size_t length = (stream->side->is_span ? build_span : build_rtp)(stream, ms, packets[count]);

		if (!length)
			continue;
		parts[count] = (struct iovec){ packets[count], length };
		messages[count].msg_hdr = (struct msghdr){ .msg_name = &stream->gateway,
							   .msg_namelen = sizeof(stream->gateway),
							   .msg_iov = &parts[count],
							   .msg_iovlen = 1 };
		if (++count == BATCH) {
			send_all(socket, messages, count);
			count = 0;
		}
	}
	send_all(socket, messages, count);
}

void source_send(struct side *side, unsigned ms)
{
	for (size_t i = 0; i < SOCKETS_PER_SIDE; i++)
		send_streams(side->sockets[i], side->phases[ms % side->period_ms][i], ms);
}
