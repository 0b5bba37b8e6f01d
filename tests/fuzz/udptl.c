/* Fuzzes the UDPTL codec. */
#include "immgw/fax/udptl.h"
#include "tests/fuzz/fuzz.h"

#define MAX_LENGTH 1500

static void make_seeds(void)
{
	static const uint8_t filler[200];
	struct udptl_packet packet = { .sequence = 7, .primary = slice_of(filler, sizeof(filler)) };

	while (packet.secondary_count < UDPTL_SECONDARIES_MAX) {
		uint8_t buffer[MAX_LENGTH];
		struct writer writer = writer_of(buffer, sizeof(buffer));

		REQUIRE(udptl_encode(&packet, &writer) == 0);
		fuzz_seed(writer_written(&writer));
		packet.primary.length = packet.secondary_count + 1;
		packet.secondaries[packet.secondary_count++] = packet.primary;
	}
}

static void run(struct slice input)
{
	struct writer writer = FUZZ_WRITER(MAX_LENGTH);
	struct udptl_packet packet, again;

	if (udptl_decode(input, &packet) < 0)
		return;
	REQUIRE(packet.primary.length && fuzz_is_within(packet.primary, input));
	REQUIRE(udptl_encode(&packet, &writer) == 0 && writer.length <= input.length);
	REQUIRE(udptl_decode(writer_written(&writer), &again) == 0);
	REQUIRE(again.sequence == packet.sequence && again.secondary_count == packet.secondary_count);
	REQUIRE_SAME(again.primary, packet.primary);
	for (size_t i = 0; i < packet.secondary_count; i++)
		REQUIRE_SAME(again.secondaries[i], packet.secondaries[i]);
}

const struct fuzz_target fuzz_target = { .max_length = MAX_LENGTH, .make_seeds = make_seeds, .run = run };
