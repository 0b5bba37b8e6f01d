/* Seeded property tests of both H.248 codecs: messages drawn from the whole grammar, and damaged copies of them. */
#include <errno.h>

#include "common/h248/profile.h"
#include "tests/unit/h248_codec.h"
#include "tests/unit/h248_grammar.h"

#define ROUND_TRIPS 3000
#define MUTATED_MESSAGES 1000
#define MUTATIONS_EACH 12

TEST(every_message_survives_every_encoding)
{
	for (uint64_t seed = 0; seed < ROUND_TRIPS; seed++) {
		const char *text = draw_message(seed);

		for (enum h248_encoding encoding = H248_TEXT; encoding <= H248_BINARY; encoding++)
			assert_string_equal(compact(through(encoding, text)), text);
	}
}

TEST(indefinite_lengths_mean_the_same)
{
	static uint8_t buffer[H248_MAX_MESSAGE];

	for (uint64_t seed = 0; seed < ROUND_TRIPS / 3; seed++) {
		const char *text = draw_message(seed);
		struct writer indefinite = writer_of(buffer, sizeof(buffer));

		write_indefinite(&indefinite, encode(decode_text(text), H248_BINARY));
		assert_string_equal(compact(decode(writer_written(&indefinite))), text);
	}
}

TEST(an_envelope_around_encoded_transactions_is_the_whole_message)
{
	static uint8_t inner[H248_MAX_MESSAGE], outer[H248_MAX_MESSAGE];

	for (uint64_t seed = 0; seed < ROUND_TRIPS / 3; seed++) {
		const struct h248_message *message = decode_text(draw_message(seed));
		enum h248_encoding encoding = seed % (H248_BINARY + 1);
		struct writer transactions = writer_of(inner, sizeof(inner));
		struct writer whole = writer_of(outer, sizeof(outer));
		const struct h248_transaction *transaction;

		if (message->error || message->header.authentication)
			continue;
		STAILQ_FOREACH(transaction, &message->transactions, link)
			assert_int_equal(h248_encode_transaction(message, transaction, encoding, &transactions, NULL),
					 0);
		assert_int_equal(
			h248_encode_envelope(&message->header, writer_written(&transactions), encoding, &whole, NULL),
			0);
		assert_true(slice_equal(writer_written(&whole), encode(message, encoding)));
		assert_in_range(whole.length - transactions.length, 1, H248_MAX_ENVELOPE);
	}
}

/* Replaces a few octets with others of the message, with one at random, or with none; or cuts the message short. */
static void mutate(struct writer *out, struct slice original, uint64_t *seed)
{
	struct reader in = reader_of(original);
	struct reader other = in;

	writer_slice(out, reader_slice(&in, random_below(seed, original.length)));
	switch (random_below(seed, 8)) {
	case 0:
		return;
	case 1:
		reader_slice(&in, random_below(seed, 8));
		break;
	case 2:
		reader_slice(&other, random_below(seed, original.length));
		writer_slice(out, reader_slice(&other, random_below(seed, 24)));
		break;
	case 3:
	case 4:
		reader_u8(&in);
		writer_u8(out, random_below(seed, UINT8_MAX + 1));
		break;
	default:
		writer_u8(out, reader_u8(&in) ^ BIT(random_below(seed, 8)));
	}
	writer_slice(out, reader_rest(&in));
}

/* An encoder may refuse a tree, but what it writes must be readable. */
static void check_reencoding(struct slice damaged, enum h248_encoding encoding)
{
	static uint8_t buffer[H248_MAX_MESSAGE];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	int result = h248_encode(decode(damaged), encoding, &writer, NULL);

	if (result == 0)
		decode(writer_written(&writer));
	else
		assert_int_equal(result, -EINVAL);
}

static void check_against_the_profile(const struct h248_transaction *transaction)
{
	const struct h248_action *action;
	const struct h248_command *command;
	struct fault fault;

	STAILQ_FOREACH(action, &transaction->actions, link)
		STAILQ_FOREACH(command, &action->commands, link)
			if (h248_profile_check(&h248_profile_mn, command, &fault) < 0)
				assert_in_range(fault.code, H248_ERROR_UNKNOWN_PACKAGE, H248_ERROR_READ_ONLY);
}

static bool check_damaged(struct slice damaged)
{
	const struct h248_transaction *transaction;
	struct fault fault;
	int result;
	const struct h248_message *message = try_decode(damaged, &fault, &result);

	STAILQ_FOREACH(transaction, &message->transactions, link)
		check_against_the_profile(transaction);
	if (message->broken)
		check_against_the_profile(message->broken);
	if (result < 0) {
		assert_in_range(fault.code, H248_ERROR_MESSAGE_SYNTAX, H248_ERROR_REPEATED_DESCRIPTOR);
		assert_in_range(fault.position, 0, damaged.length);
		return false;
	}
	check_reencoding(damaged, H248_COMPACT);
	check_reencoding(damaged, H248_BINARY);
	return true;
}

TEST(damage_gives_a_fault_or_a_sound_tree)
{
	static uint8_t buffer[2 * H248_MAX_MESSAGE];
	unsigned accepted = 0;

	for (uint64_t round = 0; round < MUTATED_MESSAGES; round++) {
		enum h248_encoding encoding = round % 2 ? H248_BINARY : round / 2 % 2;
		struct slice original = encode(decode_text(draw_message(round)), encoding);
		uint64_t seed = round;

		for (unsigned i = 0; i < MUTATIONS_EACH; i++) {
			struct writer damaged = writer_of(buffer, sizeof(buffer));

			mutate(&damaged, original, &seed);
			accepted += check_damaged(writer_written(&damaged));
		}
	}
	/* Both outcomes must be common, or the test shows little. */
	assert_in_range(accepted, MUTATED_MESSAGES, MUTATED_MESSAGES * (MUTATIONS_EACH - 1));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_message_survives_every_encoding),
		cmocka_unit_test(indefinite_lengths_mean_the_same),
		cmocka_unit_test(an_envelope_around_encoded_transactions_is_the_whole_message),
		cmocka_unit_test(damage_gives_a_fault_or_a_sound_tree),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
