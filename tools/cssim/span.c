/* Sends a span's packets on the exchange's clock, and hands those that arrive to the lines. */
#include "tools/cssim/span.h"

#include "common/base/log.h"
#include "common/media/payload/pseudowire.h"
#include "common/net/socket.h"

#include <errno.h>
#include <spandsp.h>
#include <stdlib.h>
#include <unistd.h>

#define PACKET_MS_MAX 20
#define FRAMES_MAX (PACKET_MS_MAX * SOUND_SAMPLES_PER_MS)
#define PAYLOAD_MAX (FRAMES_MAX * SPAN_TIMESLOT_LAST)
#define CIRCUIT_OFFSET_MAX 4064

/* A process that was held up sends what it owes, unless that is more than this. Longer gaps are not filled either. */
#define CATCH_UP_MS_MAX 2000
#define SIGNAL_LOST_MS 1000
#define RECEIVE_BUFFER (1 << 20)
#define RECEIVE_BATCH 512

struct span {
	const struct span_config *config;
	struct watch socket;
	struct timer clock;
	uint64_t next_packet_at, last_heard_at;
	unsigned timeslots[SPAN_TIMESLOT_LAST]; /* in the order of a frame */
	size_t width;				/* octets in a frame */
	size_t frames;				/* in a packet */
	struct line *lines[SPAN_TIMESLOT_LAST + 1];
	uint16_t next_sent, next_expected;
	json_int_t sent, received, lost, malformed;
};

static int parse_timeslots(const struct config_value *value, void *field, struct fault *fault)
{
	struct slice rest = slice_of_string(value->text);
	uint32_t timeslots = 0;

	do {
		struct slice to = slice_split(&rest, ',');
		struct slice from = slice_split(&to, '-');
		uint64_t first, last;

		if (slice_to_unsigned(slice_trim(from), SPAN_TIMESLOT_LAST, &first) < 0 ||
		    slice_to_unsigned(slice_trim(to.length ? to : from), SPAN_TIMESLOT_LAST, &last) < 0 || !first ||
		    first > last)
			return fault_set(fault, 0, "expected timeslots from 1 to 31, such as 1-15, 17-31");
		timeslots |= (uint32_t)(BIT(last + 1) - BIT(first));
	} while (rest.length);
	*(uint32_t *)field = timeslots;
	return 0;
}

#define KEY(name, parser, member) name, parser, offsetof(struct span_config, member)

static const struct config_key span_keys[] = {
	{ KEY("local", address_parse_config, local), .required = true, .help = "Where the span's packets arrive." },
	{ KEY("remote", address_parse_config, remote), .required = true, .help = "The IM-MGW's end of the span." },
	{ KEY("law", config_parse_choice, law), .fallback = "alaw",
	  .choices = (const char *const[]){ "alaw", "ulaw", NULL }, .help = "The G.711 law of the timeslots." },
	{ KEY("timeslots", parse_timeslots, timeslots), .fallback = "1-31",
	  .help = "The timeslots that the pseudowire carries, as a comma list of ranges. Each is a circuit." },
	{ KEY("packet_ms", config_parse_unsigned, packet_ms), .fallback = "5", .least = 1, .most = PACKET_MS_MAX,
	  .help = "Milliseconds of speech in a packet." },
	{ KEY("trunk", config_parse_string, trunk), .help = "The trunk of its circuits. Without it, the first." },
	{ KEY("circuit_offset", config_parse_unsigned, circuit_offset), .fallback = "0", .most = CIRCUIT_OFFSET_MAX,
	  .help = "A circuit's code is its timeslot plus this." },
	{ 0 },
};

const struct config_section_type span_section = {
	.name = "span",
	.help = "An E1 or T1 to the IM-MGW, carried as CESoPSN (RFC 5086).",
	.size = sizeof(struct span_config),
	.keys = span_keys,
	.named = true,
};

static uint8_t compress(const struct span *span, int16_t sample)
{
	return span->config->law == SPAN_ALAW ? linear_to_alaw(sample) : linear_to_ulaw(sample);
}

static int16_t expand(const struct span *span, uint8_t octet)
{
	return span->config->law == SPAN_ALAW ? alaw_to_linear(octet) : ulaw_to_linear(octet);
}

/* An empty payload is heard as silence. */
static void deliver(struct span *span, struct slice payload)
{
	for (size_t column = 0; column < span->width; column++) {
		struct line *line = span->lines[span->timeslots[column]];
		int16_t samples[FRAMES_MAX];

		if (!line)
			continue;
		for (size_t frame = 0; frame < span->frames; frame++)
			samples[frame] = payload.length ? expand(span, payload.data[frame * span->width + column]) : 0;
		line_hear(line, samples, span->frames);
	}
}

static void handle_datagram(struct span *span, struct slice datagram)
{
	int window = CATCH_UP_MS_MAX / (int)span->config->packet_ms;
	struct pseudowire_packet packet;
	int result = pseudowire_decode(PSEUDOWIRE_CESOPSN, datagram, span->width * span->frames, &packet);
	int missing;

	if (result == -EBADMSG) {
		span->malformed++;
		log_limited("span", "%s: a packet of %zu octets does not fit `timeslots` and `packet_ms`",
			    span->config->section.name, datagram.length);
	}
	if (result < 0)
		return;
	missing = (int16_t)(packet.sequence - span->next_expected);
	if (!span->received || abs(missing) > window)
		missing = 0; /* the far end has started, or started again */
	if (missing < 0)
		return;
	span->lost += missing;
	while (missing--)
		deliver(span, slice_of(NULL, 0));
	deliver(span, packet.payload);
	span->next_expected = packet.sequence + 1;
	span->last_heard_at = loop_now(span->clock.loop);
	span->received++;
}

static void receive_packets(struct watch *watch, unsigned events)
{
	struct span *span = container_of(watch, struct span, socket);
	uint8_t datagram[PSEUDOWIRE_CONTROL_WORD_LENGTH + PAYLOAD_MAX + 1];

	(void)events;
	for (int i = 0; i < RECEIVE_BATCH; i++) {
		ssize_t length = recv(watch->fd, datagram, sizeof(datagram), 0);

		/* A refusal only says that the gateway is not there yet. */
		if (length < 0)
			return;
		handle_datagram(span, slice_of(datagram, (size_t)length));
	}
}

static void send_packet(struct span *span)
{
	uint8_t payload[PAYLOAD_MAX], datagram[PSEUDOWIRE_CONTROL_WORD_LENGTH + PAYLOAD_MAX];
	struct writer writer = writer_of(datagram, sizeof(datagram));
	struct pseudowire_packet packet = { .sequence = span->next_sent++,
					    .payload = slice_of(payload, span->width * span->frames) };

	memset(payload, compress(span, 0), packet.payload.length);
	for (size_t column = 0; column < span->width; column++) {
		struct line *line = span->lines[span->timeslots[column]];
		int16_t samples[FRAMES_MAX];

		if (!line)
			continue;
		line_speak(line, samples, span->frames);
		for (size_t frame = 0; frame < span->frames; frame++)
			payload[frame * span->width + column] = compress(span, samples[frame]);
	}
	pseudowire_encode(PSEUDOWIRE_CESOPSN, &packet, &writer);
	if (send(span->socket.fd, datagram, writer.length, 0) > 0)
		span->sent++;
}

static void tick(struct timer *timer)
{
	struct span *span = container_of(timer, struct span, clock);
	uint64_t now = loop_now(timer->loop);

	/* After a hold-up, an echo needs what arrived meanwhile. */
	receive_packets(&span->socket, WATCH_READ);
	if (now > span->next_packet_at + CATCH_UP_MS_MAX)
		span->next_packet_at = now;
	for (; span->next_packet_at <= now; span->next_packet_at += span->config->packet_ms)
		send_packet(span);
	timer_start(timer, span->next_packet_at - now);
}

static int open_socket(struct span *span, struct loop *loop, struct fault *fault)
{
	const struct address *remote = &span->config->remote;
	int fd = socket_open_udp(&span->config->local, fault);

	if (fd < 0)
		return fd;
	setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &(int){ RECEIVE_BUFFER }, sizeof(int));
	if (connect(fd, &remote->any, address_length(remote)) < 0) {
		int result = fault_set_errno(fault, errno, "cannot reach %s", address_text(remote).text);

		close(fd);
		return result;
	}
	return watch_start(&span->socket, loop, fd, WATCH_READ, receive_packets);
}

struct span *span_create(struct loop *loop, const struct span_config *config, struct fault *fault)
{
	struct span *span = calloc(1, sizeof(*span));

	if (!span)
		return NULL;
	span->config = config;
	span->frames = config->packet_ms * SOUND_SAMPLES_PER_MS;
	for (unsigned timeslot = 1; timeslot <= SPAN_TIMESLOT_LAST; timeslot++) {
		if (config->timeslots & BIT(timeslot))
			span->timeslots[span->width++] = timeslot;
	}
	if (open_socket(span, loop, fault) < 0) {
		free(span);
		return NULL;
	}
	span->next_packet_at = loop_now(loop);
	timer_init(&span->clock, loop, tick);
	timer_start(&span->clock, 0);
	return span;
}

void span_destroy(struct span *span)
{
	timer_stop(&span->clock);
	watch_close(&span->socket);
	free(span);
}

void span_connect(struct span *span, unsigned timeslot, struct line *line)
{
	span->lines[timeslot] = line;
}

json_t *span_describe(const struct span *span)
{
	bool signal = span->received && loop_now(span->clock.loop) - span->last_heard_at < SIGNAL_LOST_MS;

	return json_pack("{ss ss sb sI sI sI sI}", "span", span->config->section.name, "remote",
			 address_text(&span->config->remote).text, "signal", signal, "sent", span->sent, "received",
			 span->received, "lost", span->lost, "malformed", span->malformed);
}
