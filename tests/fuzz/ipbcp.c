/* Fuzzes IPBCP and its BCTP header. */
#include "common/media/ipbcp.h"
#include "tests/fuzz/fuzz.h"

static void make_seeds(void)
{
	static const char *const addresses[] = { "192.0.2.1:5004", "[2001:db8::1]:65535" };

	for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
		for (enum ipbcp_type type = IPBCP_REQUEST; type <= IPBCP_CONFUSED; type++) {
			struct ipbcp_message message = { .type = type, .payload_type = 97, .pcm_20_ms = i };
			uint8_t buffer[IPBCP_MESSAGE_MAX];
			struct writer writer = writer_of(buffer, sizeof(buffer));

			address_parse(&message.address, slice_of_string(addresses[i]));
			ipbcp_encode(&writer, &message);
			fuzz_seed(writer_written(&writer));
		}
	}
	fuzz_words("0.0.0.0 :: ::ffff: localhost ffff:ffff:ffff:ffff:");
}

/* A refusal must not draw a refusal in its turn, or two gateways would never stop. */
static void check_refusal(const struct fault *fault)
{
	struct writer reply = FUZZ_WRITER(IPBCP_MESSAGE_MAX);
	struct ipbcp_message message;
	struct address own;
	struct fault second;

	address_parse(&own, slice_of_string("192.0.2.2:5004"));
	if (!ipbcp_encode_refusal(&reply, fault, &own))
		return;
	REQUIRE(!reply.failed);
	if (ipbcp_decode(&message, writer_written(&reply), &second) == 0)
		REQUIRE(message.type == IPBCP_REJECTED || message.type == IPBCP_CONFUSED);
	else
		REQUIRE(second.code == IPBCP_FAULT_FINAL);
}

static void run(struct slice input)
{
	struct writer writer = FUZZ_WRITER(IPBCP_MESSAGE_MAX);
	struct ipbcp_message message, again;
	struct fault fault;

	if (ipbcp_decode(&message, input, &fault) < 0) {
		check_refusal(&fault);
		return;
	}
	if (message.type != IPBCP_REQUEST && message.type != IPBCP_ACCEPTED)
		return;
	REQUIRE(address_port(&message.address) && !address_is_wildcard(&message.address));
	ipbcp_encode(&writer, &message);
	REQUIRE(!writer.failed && ipbcp_decode(&again, writer_written(&writer), NULL) == 0);
	REQUIRE(again.type == message.type && address_equal(&again.address, &message.address));
	REQUIRE(again.payload_type == message.payload_type && again.pcm_20_ms == message.pcm_20_ms);
}

const struct fuzz_target fuzz_target = { .max_length = 1024, .make_seeds = make_seeds, .run = run };
