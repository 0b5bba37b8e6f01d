/* Fuzzes Iu and Nb UP frames. Each input is read as it is, and again with its CRCs put right. */
#include "common/media/payload/up_codec.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/up_crc.h"

#define MAX_LENGTH 1200

static void seed(const struct up_frame *frame)
{
	struct writer writer = FUZZ_WRITER(UP_CONTROL_OCTETS_MAX);

	up_encode(frame, &writer);
	fuzz_seed(writer_written(&writer));
}

static void make_seeds(void)
{
	struct up_frame frame = { .type = UP_PDU_CONTROL, .version = 2, .indicator_count = 10, .alignment_us = -1500 };

	up_set_for_amr(&frame.initialisation, MEDIA_CODEC_AMR, 0xff);
	for (frame.kind = UP_REQUEST; frame.kind <= UP_NACK; frame.kind++)
		for (frame.procedure = UP_INITIALISATION; frame.procedure <= UP_ERROR_EVENT; frame.procedure++)
			seed(&frame);
	frame = (struct up_frame){ .type = UP_PDU_CONTROL, .version = 1, .payload = slice_of_string("speech") };
	up_set_for_octets(&frame.initialisation, 160);
	seed(&frame);
	for (frame.type = UP_PDU_DATA; frame.type <= UP_PDU_DATA_WITHOUT_CRC; frame.type++)
		seed(&frame);
}

static void check_set(const struct up_initialisation *set)
{
	struct up_initialisation whole = { 0 };

	REQUIRE(set->rfci_count > 0 && up_initialisation_append(&whole, set) == 0);
	REQUIRE(up_initialisation_append(&whole, set) < 0 && whole.rfci_count == set->rfci_count);
	for (const struct up_rfci *rfci = set->rfcis; rfci < set->rfcis + set->rfci_count; rfci++) {
		REQUIRE(up_find_rfci(set, rfci->id) == rfci && up_find_rfci_of_size(set, up_rfci_bits(rfci)));
		up_amr_frame_type(MEDIA_CODEC_AMR, rfci);
		up_amr_frame_type(MEDIA_CODEC_AMR_WB, rfci);
	}
}

static void check(struct slice bytes, bool has_right_crcs)
{
	struct writer first = FUZZ_WRITER(MAX_LENGTH), second = FUZZ_WRITER(MAX_LENGTH);
	struct up_frame frame, again;
	struct fault fault;

	if (up_decode(bytes, &frame, &fault) < 0) {
		REQUIRE(!has_right_crcs || (fault.code != UP_CAUSE_HEADER_CRC && fault.code != UP_CAUSE_PAYLOAD_CRC));
		return;
	}
	REQUIRE(fuzz_is_within(frame.payload, bytes) && !(has_right_crcs && frame.payload_is_corrupt));
	up_encode(&frame, &first);
	REQUIRE(!first.failed && (frame.type != UP_PDU_CONTROL || first.length <= UP_CONTROL_OCTETS_MAX));
	REQUIRE(up_decode(writer_written(&first), &again, NULL) == 0 && !again.payload_is_corrupt);
	REQUIRE(again.barred == frame.barred && again.alignment_us == frame.alignment_us && again.rfci == frame.rfci);
	up_encode(&again, &second);
	REQUIRE_SAME(writer_written(&first), writer_written(&second));
	if (frame.type == UP_PDU_CONTROL && frame.kind == UP_REQUEST && frame.procedure == UP_INITIALISATION)
		check_set(&frame.initialisation);
}

static void run(struct slice input)
{
	struct writer mended = FUZZ_WRITER(input.length + 1);

	check(input, false);
	if (fuzz_mend_up_frame(&mended, input))
		check(writer_written(&mended), true);
}

const struct fuzz_target fuzz_target = { .max_length = MAX_LENGTH, .make_seeds = make_seeds, .run = run };
