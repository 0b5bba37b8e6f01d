/* Fuzzes the M3UA codec. */
#include "common/ss7/m3ua_codec.h"
#include "tests/fuzz/fuzz.h"

#define MAX_LENGTH 512

static void make_seeds(void)
{
	static const uint8_t words[] = { 0, 0, 0, 1, 0, 0, 0x12, 0x34 };
	const struct slice list = slice_of(words, sizeof(words));
	struct m3ua_message message = {
		.error = M3UA_VALUE(M3UA_PROTOCOL_ERROR),
		.status = M3UA_VALUE(M3UA_AS_ACTIVE),
		.traffic_mode = M3UA_VALUE(2),
		.user_cause = M3UA_VALUE(5),
		.routing_contexts = list,
		.point_codes = list,
		.heartbeat = slice_of_string("odd"),
		.data = { .present = true, .origin = 1, .destination = 2, .service = 5, .payload = list },
	};

	for (message.kind = M3UA_ERR; message.kind <= M3UA_ASPIA_ACK; message.kind++) {
		uint8_t buffer[MAX_LENGTH];
		struct writer writer = writer_of(buffer, sizeof(buffer));

		if (m3ua_kind_name(message.kind) && m3ua_encode(&message, &writer) == 0)
			fuzz_seed(writer_written(&writer));
	}
}

static void require_equal(const struct m3ua_message *a, const struct m3ua_message *b)
{
	REQUIRE(a->kind == b->kind && a->error.value == b->error.value && a->status.value == b->status.value);
	REQUIRE(a->data.origin == b->data.origin && a->data.destination == b->data.destination);
	REQUIRE_SAME(a->routing_contexts, b->routing_contexts);
	REQUIRE_SAME(a->point_codes, b->point_codes);
	REQUIRE_SAME(a->heartbeat, b->heartbeat);
	REQUIRE_SAME(a->diagnostic, b->diagnostic);
	REQUIRE_SAME(a->data.payload, b->data.payload);
}

static void run(struct slice input)
{
	struct writer first = FUZZ_WRITER(2 * MAX_LENGTH), second = FUZZ_WRITER(2 * MAX_LENGTH);
	struct m3ua_message message, again;
	struct fault fault;
	ssize_t length = m3ua_measure(input);

	if (m3ua_decode(&message, input, &fault) < 0) {
		REQUIRE(m3ua_error_name(fault.code));
		return;
	}
	REQUIRE(length > 0 && m3ua_kind_name(message.kind) && fuzz_is_within(message.data.payload, input));
	REQUIRE(message.routing_contexts.length % 4 == 0 && message.point_codes.length % 4 == 0);
	REQUIRE(m3ua_encode(&message, &first) == 0 && m3ua_measure(writer_written(&first)) == (ssize_t)first.length);
	REQUIRE(m3ua_decode(&again, writer_written(&first), NULL) == 0 && m3ua_encode(&again, &second) == 0);
	require_equal(&message, &again);
	REQUIRE_SAME(writer_written(&first), writer_written(&second));
}

const struct fuzz_target fuzz_target = { .max_length = MAX_LENGTH, .make_seeds = make_seeds, .run = run };
