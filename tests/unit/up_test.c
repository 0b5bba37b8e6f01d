/* Iu and Nb UP frames, against frames that Wireshark accepts and those of real equipment. */
#include "common/media/payload/amr.h"
#include "common/media/payload/up_codec.h"
#include "tests/unit/unit.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#define RTP_HEADER_OCTETS 12

/* Valid until the next call. */
static struct slice octets(const char *hex)
{
	static uint8_t buffer[UP_CONTROL_OCTETS_MAX];
	size_t length = 0;

	for (int taken; sscanf(hex, " %2hhx%n", &buffer[length], &taken) == 1; hex += taken)
		length++;
	return slice_of(buffer, length);
}

static struct slice encode(const struct up_frame *frame)
{
	static uint8_t buffer[UP_CONTROL_OCTETS_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	up_encode(frame, &writer);
	assert_false(writer.failed);
	return writer_written(&writer);
}

/* Decodes a frame, which must encode to the same octets. */
static const struct up_frame *decode(struct slice bytes)
{
	static struct up_frame frame;

	assert_int_equal(up_decode(bytes, &frame, NULL), 0);
	assert_false(frame.payload_is_corrupt);
	assert_true(slice_equal(encode(&frame), bytes));
	return &frame;
}

static int cause_of_refusing(struct slice bytes)
{
	struct up_frame frame;
	struct fault fault;

	assert_int_equal(up_decode(bytes, &frame, &fault), -EINVAL);
	return fault.code;
}

TEST(initialisation_and_its_answers)
{
	struct up_frame frame = { .type = UP_PDU_CONTROL, .version = 1 };
	const struct up_frame *got = decode(octets("e000df99 16 0051673c 01270000 82000000 1710 0001 00"));

	assert_true(got->initialisation.rfci_count == 3 && got->initialisation.rfcis[1].ipti == 7);
	assert_int_equal(up_amr_frame_type(MEDIA_CODEC_AMR, up_find_rfci(&got->initialisation, 1)), 8);
	assert_int_equal(up_amr_frame_type(MEDIA_CODEC_AMR_WB, up_find_rfci(&got->initialisation, 2)), AMR_NO_DATA);
	assert_int_equal(up_amr_frame_type(MEDIA_CODEC_AMR_WB, up_find_rfci(&got->initialisation, 0)), -EINVAL);
	got = decode(octets("e000ddb4 06 0151673c 86270000 0001 00"));
	assert_int_equal(up_find_rfci_of_size(&got->initialisation, 39)->id, 6);
	assert_null(up_find_rfci_of_size(&got->initialisation, 0));

	up_set_for_amr(&frame.initialisation, MEDIA_CODEC_AMR, BIT(7));
	frame.initialisation.versions = UP_VERSION_BIT(1) | UP_VERSION_BIT(2);
	assert_true(slice_equal(encode(&frame), octets("e000de7d 06 0051673c 01270000 82000000 0003 00")));
	up_set_for_octets(&frame.initialisation, 40);
	frame.initialisation.versions = UP_VERSION_BIT(frame.version = 2);
	assert_true(slice_equal(encode(&frame), octets("e0100cf3 02 c00140 0002 00")));

	got = decode(octets("e410f400"));
	assert_true(got->kind == UP_ACK && got->procedure == UP_INITIALISATION && got->version == 2);
	got = decode(octets("e8009000 c4"));
	assert_true(got->kind == UP_NACK && got->cause == UP_CAUSE_VERSION_UNSUPPORTED);
}

TEST(a_chain_makes_one_set)
{
	struct up_initialisation whole = { 0 }, first, second;

	up_set_for_amr(&first, MEDIA_CODEC_AMR_WB, BIT(2) | BIT(8));
	second = first;
	first.rfci_count = 3;
	first.chained = true;
	assert_int_equal(up_initialisation_append(&whole, &first), 0);
	assert_int_equal(up_initialisation_append(&whole, &second), -EINVAL);
	second.rfcis[0] = second.rfcis[3];
	second.rfci_count = 1;
	assert_int_equal(up_initialisation_append(&whole, &second), 0);
	assert_true(whole.rfci_count == 4 && !whole.chained);
	assert_true(whole.rfcis[0].bits[0] == 72 && whole.rfcis[0].bits[1] == 405);
}

TEST(the_other_procedures_and_data)
{
	const struct up_frame *got = decode(octets("e111528b 03 80"));
	struct up_frame frame = {
		.type = UP_PDU_CONTROL, .version = 2, .procedure = UP_TIME_ALIGNMENT, .alignment_us = -1500
	};

	assert_true(got->procedure == UP_RATE_CONTROL && got->number == 1 && got->indicator_count == 3 &&
		    got->barred == 1);
	assert_int_equal(encode(&frame).data[4], 128 + 3);
	frame.procedure = UP_ERROR_EVENT;
	frame.distance = 1;
	frame.cause = UP_CAUSE_UNEXPECTED_RFCI;
	assert_int_equal(encode(&frame).data[4], 0x40 | 19);

	got = decode(octets("1102bc"));
	assert_true(got->type == UP_PDU_DATA_WITHOUT_CRC && got->number == 1 && got->rfci == 2 && !got->payload.length);
	got = decode(octets("0100e3ff 08556d944c71a1a081e7ead204244480000ecd82b81118000097c4794e7740"));
	assert_true(got->type == UP_PDU_DATA && got->quality == UP_GOOD && got->payload.length == 31);
}

TEST(each_fault_has_its_cause)
{
	struct up_frame frame = {
		.type = UP_PDU_CONTROL, .version = 1, .procedure = UP_TIME_ALIGNMENT, .alignment_us = 40500
	};

	assert_int_equal(cause_of_refusing(octets("e410")), UP_CAUSE_TOO_SHORT);
	assert_int_equal(cause_of_refusing(octets("e8009000")), UP_CAUSE_TOO_SHORT);
	assert_int_equal(cause_of_refusing(octets("e411f400")), UP_CAUSE_HEADER_CRC);
	assert_int_equal(cause_of_refusing(octets("e111528b 03 c0")), UP_CAUSE_PAYLOAD_CRC);
	assert_int_equal(cause_of_refusing(encode(&frame)), UP_CAUSE_UNKNOWN_RESERVED_VALUE);
	frame.procedure = 9;
	assert_int_equal(cause_of_refusing(encode(&frame)), UP_CAUSE_UNKNOWN_PROCEDURE);
	frame.procedure = UP_INITIALISATION;
	up_set_for_amr(&frame.initialisation, MEDIA_CODEC_AMR, BIT(7));
	frame.initialisation.data_type = 2;
	assert_int_equal(cause_of_refusing(encode(&frame)), UP_CAUSE_UNEXPECTED_VALUE);
	frame.initialisation.rfcis[1].id = 0;
	assert_int_equal(cause_of_refusing(encode(&frame)), UP_CAUSE_UNEXPECTED_RFCI);
	frame.type = 5;
	assert_int_equal(cause_of_refusing(encode(&frame)), UP_CAUSE_UNKNOWN_PDU_TYPE);

	assert_int_equal(up_decode(octets("0100e3ff 0855"), &frame, NULL), 0);
	assert_true(frame.payload_is_corrupt);
}

TEST(a_real_call_decodes_and_encodes_to_the_same_octets)
{
	char line[2 * UP_CONTROL_OCTETS_MAX];
	struct up_initialisation ours, theirs = { 0 };
	size_t frames = 0;

	snprintf(line, sizeof(line), "%s/rtp/iuup-call.tsv", getenv("IMSGW_SAMPLES") ?: "");

	FILE *file = fopen(line, "r");

	if (!file) {
		skip();
		return;
	}
	for (; fscanf(file, "%*s %*s %1999s", line) == 1; frames++) {
		const struct up_frame *frame = decode(octets(line + 2 * RTP_HEADER_OCTETS));

		if (frame->type != UP_PDU_CONTROL)
			assert_int_equal(frame->payload.length,
					 (up_rfci_bits(up_find_rfci(&theirs, frame->rfci)) + 7) / 8);
		else if (frame->kind == UP_REQUEST)
			theirs = frame->initialisation;
	}
	fclose(file);
	assert_true(frames > 100);
	up_set_for_amr(&ours, MEDIA_CODEC_AMR, 0xff);
	assert_int_equal(ours.rfci_count, theirs.rfci_count);
	for (size_t i = 0; i < ours.rfci_count; i++)
		assert_memory_equal(ours.rfcis[i].bits, theirs.rfcis[i].bits, sizeof(ours.rfcis[i].bits));
}

/* A data frame gives any octets a good payload CRC, and a control frame's header a good header CRC. */
TEST(random_procedure_data_is_refused_or_survives_a_round_trip)
{
	uint64_t seed = 415;
	size_t accepted = 0;

	for (unsigned round = 0; round < 20000; round++) {
		struct up_frame frame = { .type = UP_PDU_CONTROL, .version = 1, .procedure = round % 4 };
		uint8_t bytes[4 + 300], data[300], again[UP_CONTROL_OCTETS_MAX];
		size_t length = random_below(&seed, round % 8 ? 30 : sizeof(data));

		for (size_t i = 0; i < length; i++)
			data[i] = (uint8_t)random_below(&seed, round % 3 ? 256 : 128);
		memcpy(bytes, encode(&(struct up_frame){ .payload = slice_of(data, length) }).data, 4 + length);

		struct slice header = encode(&frame);

		memcpy(bytes, header.data, 2);
		bytes[2] = (header.data[2] & 0xfc) | (bytes[2] & 0x03);
		if (up_decode(slice_of(bytes, 4 + length), &frame, NULL) < 0)
			continue;

		struct slice encoded = encode(&frame);

		memcpy(again, encoded.data, encoded.length);
		decode(slice_of(again, encoded.length));
		accepted++;
	}
	assert_in_range(accepted, 5000, 15000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(initialisation_and_its_answers),
		cmocka_unit_test(a_chain_makes_one_set),
		cmocka_unit_test(the_other_procedures_and_data),
		cmocka_unit_test(each_fault_has_its_cause),
		cmocka_unit_test(a_real_call_decodes_and_encodes_to_the_same_octets),
		cmocka_unit_test(random_procedure_data_is_refused_or_survives_a_round_trip),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
