/* Fuzzes the AMR and AMR-WB payload. Each input is read as both codecs, in both framings. */
#include "common/media/payload/amr.h"
#include "tests/fuzz/fuzz.h"

#define MAX_LENGTH ((AMR_PAYLOAD_FRAMES_MAX + 1) * (AMR_FRAME_OCTETS_MAX + 1))

static const struct media_format formats[] = {
	{ .codec = MEDIA_CODEC_AMR },
	{ .codec = MEDIA_CODEC_AMR, .amr.octet_align = true },
	{ .codec = MEDIA_CODEC_AMR_WB },
	{ .codec = MEDIA_CODEC_AMR_WB, .amr.octet_align = true },
};

static void make_seeds(void)
{
	for (const struct media_format *format = formats; format < formats + ARRAY_SIZE(formats); format++) {
		struct amr_payload payload = { .cmr = AMR_NO_REQUEST };

		for (uint8_t type = 0; type <= AMR_NO_DATA; type++) {
			uint8_t buffer[MAX_LENGTH];
			struct writer writer = writer_of(buffer, sizeof(buffer));

			if (amr_frame_bits(format->codec, type) < 0)
				continue;
			payload.frames[payload.count++].type = type;
			amr_payload_encode(format, &payload, &writer);
			fuzz_seed(writer_written(&writer));
		}
	}
}

/* Reframing, as the relay does it, changes no bit of speech. */
static void check_reframing(const struct media_format *format, const struct amr_payload *payload)
{
	struct writer writer = FUZZ_WRITER(MAX_LENGTH);
	struct amr_payload again;

	amr_payload_encode(format, payload, &writer);
	REQUIRE(!writer.failed && amr_payload_decode(format, writer_written(&writer), &again) == 0);
	REQUIRE(again.cmr == payload->cmr && again.count == payload->count);
	for (size_t i = 0; i < payload->count; i++) {
		const struct amr_frame *a = &payload->frames[i], *b = &again.frames[i];
		size_t octets = amr_frame_octets(format->codec, a->type);

		REQUIRE(a->type == b->type && a->damaged == b->damaged);
		REQUIRE_SAME(slice_of(a->data, octets), slice_of(b->data, octets));
	}
}

static void run(struct slice input)
{
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		struct amr_payload payload;

		if (amr_payload_decode(&formats[i], input, &payload) < 0)
			continue;
		REQUIRE(payload.count > 0 && payload.count <= AMR_PAYLOAD_FRAMES_MAX);
		check_reframing(&formats[i], &payload);
		check_reframing(&formats[i ^ 1], &payload);
	}
}

const struct fuzz_target fuzz_target = { .max_length = MAX_LENGTH, .make_seeds = make_seeds, .run = run };
