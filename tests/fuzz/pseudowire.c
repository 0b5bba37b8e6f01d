/*
 * Fuzzes a span's receiving path: the control word, the jitter buffer, and for SAToP the search for G.704 frames.
 * The first octet picks the span. Each packet then follows an octet that says how time passes.
 */
#include "common/media/payload/pseudowire.h"
#include "common/media/payload/g704.h"
#include "immgw/bearer/span_buffer.h"
#include "tests/fuzz/fuzz.h"

#define MAX_LENGTH 16384
#define TICKS_MAX 64
#define DEPTH_TICKS 2

static const struct span {
	enum pseudowire_kind kind;
	enum g704_line line;
	size_t packet, timeslots;
} spans[] = {
	{ PSEUDOWIRE_CESOPSN, G704_E1, 8, 1 },
	{ PSEUDOWIRE_CESOPSN, G704_E1, 192, 3 },
	{ PSEUDOWIRE_SATOP, G704_E1, 256, 0 },
	{ PSEUDOWIRE_SATOP, G704_T1, 193, 0 },
};

static size_t tick_octets(const struct span *span)
{
	return span->kind == PSEUDOWIRE_SATOP ? g704_block_octets(span->line) : span->timeslots * G704_BLOCK_FRAMES;
}

static void seed(uint8_t choice, unsigned ticks, bool remote_alarm)
{
	const struct span *span = &spans[choice];
	struct writer stream = FUZZ_WRITER(MAX_LENGTH), out = FUZZ_WRITER(MAX_LENGTH);
	struct pseudowire_packet packet = { .remote_defect = remote_alarm, .sequence = UINT16_MAX - 2 };
	struct g704_framer framer = { .line = span->line };
	struct reader rest;

	for (unsigned i = 0; i < ticks; i++)
		g704_frame(&framer, &(struct g704_block){ 0 }, remote_alarm, &stream);
	rest = reader_of(slice_of(stream.data, ticks * tick_octets(span)));
	writer_u8(&out, choice);
	for (; reader_left(&rest) >= span->packet; packet.sequence++) {
		size_t ticks_before = rest.position / tick_octets(span);

		packet.payload = reader_slice(&rest, span->packet);
		writer_u8(&out, (uint8_t)(rest.position / tick_octets(span) - ticks_before));
		writer_u16(&out, (uint16_t)(PSEUDOWIRE_CONTROL_WORD_LENGTH + span->packet));
		pseudowire_encode(span->kind, &packet, &out);
	}
	fuzz_seed(writer_written(&out));
}

static void make_seeds(void)
{
	for (size_t choice = 0; choice < ARRAY_SIZE(spans); choice++) {
		seed((uint8_t)choice, 4, false);
		seed((uint8_t)choice, 12, true);
	}
}

static void check_round_trip(const struct span *span, const struct pseudowire_packet *packet)
{
	struct writer writer = FUZZ_WRITER(PSEUDOWIRE_CONTROL_WORD_LENGTH + span->packet);
	struct pseudowire_packet again;

	REQUIRE(packet->payload.length == (packet->local_failure ? 0 : span->packet));
	pseudowire_encode(span->kind, packet, &writer);
	REQUIRE(!writer.failed && pseudowire_decode(span->kind, writer_written(&writer), span->packet, &again) == 0);
	REQUIRE(again.sequence == packet->sequence && again.local_failure == packet->local_failure);
	REQUIRE(again.remote_failure == packet->remote_failure && again.remote_defect == packet->remote_defect);
	REQUIRE_SAME(again.payload, packet->payload);
}

static void tick(const struct span *span, struct span_buffer *buffer, struct g704_deframer *deframer)
{
	uint8_t *octets = __builtin_alloca(tick_octets(span));
	uint64_t missing = span_buffer_get(buffer, octets);
	struct g704_block block;

	if (span->kind == PSEUDOWIRE_SATOP)
		missing = g704_deframe(deframer, slice_of(octets, tick_octets(span)), missing, &block);
	REQUIRE(missing < BIT(G704_BLOCK_FRAMES));
}

static void run(struct slice input)
{
	struct reader reader = reader_of(input);
	const struct span *span = &spans[reader_u8(&reader) % ARRAY_SIZE(spans)];
	struct span_buffer *buffer = span_buffer_create(&(struct span_buffer_shape){
		.packet = span->packet,
		.tick = tick_octets(span),
		.depth = DEPTH_TICKS * tick_octets(span),
		.slip = span->kind == PSEUDOWIRE_SATOP ? g704_multiframe_octets(span->line) : span->timeslots,
	});
	struct g704_deframer deframer = { .line = span->line };

	REQUIRE(buffer);
	for (unsigned ticks = 0; reader_left(&reader) && ticks < TICKS_MAX;) {
		unsigned time = reader_u8(&reader);
		struct pseudowire_packet packet;

		if (pseudowire_decode(span->kind, fuzz_take_packet(&reader), span->packet, &packet) == 0) {
			check_round_trip(span, &packet);
			span_buffer_put(buffer, packet.sequence, packet.payload, time >> 4);
		}
		for (unsigned i = 0; i < (time & 7); i++, ticks++)
			tick(span, buffer, &deframer);
	}
	/* No series of packets builds up much more delay than the second of headroom. */
	REQUIRE(span_buffer_depth_ms(buffer) <= 1100);
	span_buffer_destroy(buffer);
}

const struct fuzz_target fuzz_target = { .max_length = MAX_LENGTH, .make_seeds = make_seeds, .run = run };
