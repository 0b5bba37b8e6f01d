/* The pure payload codecs, against packets laid out by hand from the specifications. */
#include "common/media/payload/amr.h"
#include "common/media/payload/g704.h"
#include "common/media/payload/pseudowire.h"
#include "common/media/payload/telephone_event.h"
#include "tests/unit/unit.h"

#include <errno.h>

#define BYTES(...) slice_of((const uint8_t[]){ __VA_ARGS__ }, sizeof((const uint8_t[]){ __VA_ARGS__ }))

static const struct media_format efficient = { .codec = MEDIA_CODEC_AMR };
static const struct media_format aligned = { .codec = MEDIA_CODEC_AMR, .amr.octet_align = true };

static void assert_amr_encodes_as(const struct media_format *format, const struct amr_payload *payload,
				  struct slice bytes)
{
	uint8_t buffer[1024];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	amr_payload_encode(format, payload, &writer);
	assert_int_equal(writer.length, bytes.length);
	assert_memory_equal(buffer, bytes.data, bytes.length);
}

TEST(amr_has_both_framings)
{
	/* CMR 2; NO_DATA, then a SID whose 39 bits are all ones. */
	struct slice packed = BYTES(0x2f, 0xd1, 0xff, 0xff, 0xff, 0xff, 0xfe);
	struct slice padded = BYTES(0x20, 0xfc, 0x44, 0xff, 0xff, 0xff, 0xff, 0xfe);
	struct amr_payload payload;

	assert_int_equal(amr_payload_decode(&efficient, packed, &payload), 0);
	assert_int_equal(payload.cmr, 2);
	assert_int_equal(payload.count, 2);
	assert_int_equal(payload.frames[0].type, AMR_NO_DATA);
	assert_int_equal(payload.frames[1].type, 8);
	assert_false(payload.frames[1].damaged);
	assert_amr_encodes_as(&efficient, &payload, packed);
	assert_amr_encodes_as(&aligned, &payload, padded);

	assert_int_equal(amr_payload_decode(&efficient, padded, &payload), -EBADMSG);
	assert_int_equal(amr_payload_decode(&aligned, packed, &payload), -EBADMSG);
}

TEST(amr_refuses_what_its_contents_do_not_explain)
{
	uint8_t endless[2 * AMR_PAYLOAD_FRAMES_MAX];
	struct amr_payload payload;

	memset(endless, 0xfc, sizeof(endless));
	assert_int_equal(amr_payload_decode(&aligned, slice_of(endless, sizeof(endless)), &payload), -EBADMSG);
	assert_int_equal(amr_payload_decode(&aligned, slice_of(NULL, 0), &payload), -EBADMSG);
	assert_int_equal(amr_payload_decode(&aligned, BYTES(0xf0, 0x44, 1, 2, 3, 4), &payload), -EBADMSG);
	assert_int_equal(amr_payload_decode(&aligned, BYTES(0xf0, 0x44, 1, 2, 3, 4, 6, 6), &payload), -EBADMSG);
	assert_int_equal(amr_payload_decode(&aligned, BYTES(0xf0, 12 << 3 | 4), &payload), -EBADMSG);
}

TEST(amr_round_trips_every_frame_type)
{
	uint64_t seed = 1;

	for (int round = 0; round < 2000; round++) {
		struct media_format format = { .codec = round & 1 ? MEDIA_CODEC_AMR : MEDIA_CODEC_AMR_WB,
					       .amr.octet_align = round & 2 };
		struct amr_payload in = { random_below(&seed, 16),
					  1 + random_below(&seed, AMR_PAYLOAD_FRAMES_MAX),
					  { { 0 } } };
		struct amr_payload out = { 0 };
		uint8_t buffer[1024];
		struct writer writer = writer_of(buffer, sizeof(buffer));

		for (struct amr_frame *frame = in.frames; frame < &in.frames[in.count]; frame++) {
			struct writer bits = writer_of(frame->data, sizeof(frame->data));

			do
				frame->type = random_below(&seed, 16);
			while (amr_frame_bits(format.codec, frame->type) < 0);
			frame->damaged = random_below(&seed, 2);
			for (int i = 0; i < amr_frame_bits(format.codec, frame->type); i++)
				writer_bits(&bits, random_below(&seed, 2), 1);
		}
		amr_payload_encode(&format, &in, &writer);
		assert_int_equal(amr_payload_decode(&format, writer_written(&writer), &out), 0);
		assert_true(in.cmr == out.cmr && in.count == out.count);
		assert_memory_equal(in.frames, out.frames, sizeof(in.frames));
	}
}

TEST(amr_fits_only_where_every_rule_is_kept)
{
	struct media_format some = { .codec = MEDIA_CODEC_AMR, .amr.mode_set = 0x95 }, strict = some, one = some;

	strict.amr.mode_change_period = 2;
	strict.amr.mode_change_neighbor = true;
	one.amr.mode_set = 0x80;
	assert_true(amr_fits(&efficient, &aligned));
	assert_true(amr_fits(&some, &efficient) && !amr_fits(&efficient, &some));
	assert_true(amr_fits(&strict, &some) && !amr_fits(&some, &strict));
	assert_true(amr_fits(&one, &strict));
	assert_false(amr_fits(&efficient, &(struct media_format){ .codec = MEDIA_CODEC_AMR_WB }));
}

TEST(a_telephone_event_has_four_octets)
{
	struct slice bytes = BYTES(0x09, 0x94, 0x06, 0x40);
	struct reader reader = reader_of(bytes);
	struct telephone_event event = telephone_event_read(&reader);
	uint8_t buffer[TELEPHONE_EVENT_LENGTH];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	assert_true(event.code == 9 && event.end && event.volume == 20 && event.duration == 1600);
	telephone_event_write(&writer, &event);
	assert_true(slice_equal(writer_written(&writer), bytes));
}

TEST(the_control_word_is_read_by_table_1)
{
	static const struct {
		uint8_t flags;
		int cesopsn, satop;
	} cases[] = {
		{ 0x00, 0, 0 },
		{ 0x01, -ENOTSUP, 0 },
		{ 0x02, 0, 0 },
		{ 0x03, -ENOTSUP, 0 },
		{ 0x08, 0, 0 },
		{ 0x0a, -ENOTSUP, 0 },
		{ 0x10, -ENOTSUP, -ENOTSUP },
		{ 0x40, -EBADMSG, -EBADMSG },
	};
	struct pseudowire_packet packet;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct slice bytes = BYTES(cases[i].flags, 0, 0x12, 0x34, 1, 2);

		assert_int_equal(pseudowire_decode(PSEUDOWIRE_CESOPSN, bytes, 2, &packet), cases[i].cesopsn);
		assert_int_equal(pseudowire_decode(PSEUDOWIRE_SATOP, bytes, 2, &packet), cases[i].satop);
	}
	assert_int_equal(pseudowire_decode(PSEUDOWIRE_CESOPSN, BYTES(0x06, 0, 0x12, 0x34, 1, 2), 2, &packet), 0);
	assert_true(packet.remote_failure && packet.remote_defect && !packet.local_failure &&
		    packet.sequence == 0x1234);
}

TEST(a_pseudowire_payload_has_the_configured_length)
{
	struct pseudowire_packet packet;

	assert_int_equal(pseudowire_decode(PSEUDOWIRE_SATOP, BYTES(0, 0, 0, 1, 1, 2, 3), 2, &packet), -EBADMSG);
	assert_int_equal(pseudowire_decode(PSEUDOWIRE_SATOP, BYTES(0, 6, 0, 1, 1), 2, &packet), -EBADMSG);
	assert_int_equal(pseudowire_decode(PSEUDOWIRE_SATOP, BYTES(0, 0, 0), 2, &packet), -EBADMSG);

	/* LEN tells the payload from a link's padding, and with L the payload may be left out. */
	assert_int_equal(pseudowire_decode(PSEUDOWIRE_SATOP, BYTES(0, 6, 0, 1, 1, 2, 0, 0), 2, &packet), 0);
	assert_true(slice_equal(packet.payload, BYTES(1, 2)));
	assert_int_equal(pseudowire_decode(PSEUDOWIRE_SATOP, BYTES(8, 4, 0, 1), 2, &packet), 0);
	assert_true(packet.local_failure && packet.payload.length == 0);
}

#define BLOCKS 24

struct recording {
	struct g704_block blocks[BLOCKS];
	uint8_t stream[(BLOCKS + 4) * G704_BLOCK_OCTETS_MAX];
};

/* Random timeslots, framed after `offset` bits of ones. */
static void record(struct recording *recording, enum g704_line line, unsigned offset, bool remote_alarm)
{
	struct writer writer = writer_of(recording->stream, sizeof(recording->stream));
	struct g704_framer framer = { .line = line };
	uint64_t seed = offset;

	memset(recording, 0, sizeof(*recording));
	while (offset--)
		writer_bits(&writer, 1, 1);
	for (struct g704_block *block = recording->blocks; block < &recording->blocks[BLOCKS]; block++) {
		uint8_t octets[G704_BLOCK_OCTETS_MAX];
		struct writer part = writer_of(octets, sizeof(octets));

		for (size_t frame = 0; frame < G704_BLOCK_FRAMES; frame++)
			for (size_t timeslot = 1; timeslot <= g704_last_timeslot(line); timeslot++)
				block->frames[frame][timeslot] = random_below(&seed, 256);
		g704_frame(&framer, block, remote_alarm, &part);
		for (size_t i = 0; i < part.length; i++)
			writer_bits(&writer, octets[i], 8);
	}
}

static uint64_t replay(struct g704_deframer *deframer, const struct recording *recording, size_t index,
		       uint64_t missing, struct g704_block *block)
{
	size_t octets = g704_block_octets(deframer->line);

	return g704_deframe(deframer, slice_of(&recording->stream[index * octets], octets), missing, block);
}

static unsigned bit_at(const uint8_t *stream, size_t index)
{
	return stream[index / 8] >> (7 - index % 8) & 1;
}

TEST(frames_are_found_at_any_bit_offset)
{
	static struct recording recording;

	for (enum g704_line line = G704_E1; line <= G704_T1; line++) {
		unsigned frame_bits = g704_block_octets(line) * 8 / G704_BLOCK_FRAMES;

		for (unsigned offset = 0; offset < 1000; offset += 111) {
			struct g704_deframer deframer = { .line = line };
			size_t frames_late = howmany(offset, frame_bits);
			struct g704_block block = { 0 };

			record(&recording, line, offset, offset % 2);
			for (size_t i = 0; i < 9; i++)
				replay(&deframer, &recording, i, 0, &block);
			assert_int_equal(replay(&deframer, &recording, 9, 0, &block), 0);
			assert_memory_equal(block.frames[frames_late], recording.blocks[9].frames[0],
					    (G704_BLOCK_FRAMES - frames_late) * G704_TIMESLOTS);
			assert_int_equal(deframer.remote_alarm, offset % 2);
		}
	}
}

TEST(alignment_outlasts_lost_packets_but_not_all_ones)
{
	static struct recording recording;

	for (enum g704_line line = G704_E1; line <= G704_T1; line++) {
		struct g704_deframer deframer = { .line = line };
		size_t octets = g704_block_octets(line);
		struct g704_block block;

		record(&recording, line, 0, false);
		memset(&recording.stream[8 * octets], 0xff, octets);
		memset(&recording.stream[10 * octets], 0xff, 6 * octets);
		for (size_t i = 0; i < BLOCKS; i++) {
			uint64_t empty =
				replay(&deframer, &recording, i, i == 8 ? BIT(G704_BLOCK_FRAMES) - 1 : 0, &block);

			if (i == 9 || i == BLOCKS - 1)
				assert_true(deframer.aligned && !empty);
			if (i >= 10 && i < 16)
				assert_true(!deframer.aligned && empty);
		}
	}
}

TEST(timeslot_0_of_an_e1_alternates)
{
	static struct recording recording;

	record(&recording, G704_E1, 0, true);
	for (size_t frame = 0; frame < 100; frame++)
		assert_int_equal(recording.stream[32 * frame], frame % 2 ? 0xff : 0x9b);
}

/* Long division, bit by bit: a multiframe with its F bits as ones, times x^6, by x^6 + x + 1. */
TEST(a_t1_multiframe_has_its_pattern_and_the_crc_of_the_one_before)
{
	static struct recording recording;
	unsigned remainder = 0, crc = 0, pattern = 0;

	record(&recording, G704_T1, 0, false);
	for (size_t i = 0; i < G704_MULTIFRAME_BITS_MAX + 6; i++) {
		remainder = remainder << 1 |
			    (i < G704_MULTIFRAME_BITS_MAX && (i % 193 == 0 || bit_at(recording.stream, i)));
		remainder ^= remainder & 0x40 ? 0x43 : 0;
	}
	for (size_t frame = 2; frame <= 24; frame += 4) {
		crc = crc << 1 | bit_at(recording.stream, G704_MULTIFRAME_BITS_MAX + (frame - 1) * 193);
		pattern = pattern << 1 | bit_at(recording.stream, (frame + 1) * 193);
	}
	assert_int_equal(crc, remainder);
	assert_int_equal(pattern, 0x0b);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(amr_has_both_framings),
		cmocka_unit_test(amr_refuses_what_its_contents_do_not_explain),
		cmocka_unit_test(amr_round_trips_every_frame_type),
		cmocka_unit_test(amr_fits_only_where_every_rule_is_kept),
		cmocka_unit_test(a_telephone_event_has_four_octets),
		cmocka_unit_test(the_control_word_is_read_by_table_1),
		cmocka_unit_test(a_pseudowire_payload_has_the_configured_length),
		cmocka_unit_test(frames_are_found_at_any_bit_offset),
		cmocka_unit_test(alignment_outlasts_lost_packets_but_not_all_ones),
		cmocka_unit_test(timeslot_0_of_an_e1_alternates),
		cmocka_unit_test(a_t1_multiframe_has_its_pattern_and_the_crc_of_the_one_before),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
