/* The seeds and the properties of both H.248 codecs. */
#include "tests/fuzz/h248.h"

#include <errno.h>
#include <stdio.h>

#include "common/h248/profile.h"
#include "common/h248/text/token.h"
#include "tests/unit/h248_grammar.h"

#define SEEDS 400

void fuzz_h248_seeds(enum h248_encoding encoding)
{
	static uint8_t buffer[H248_MAX_MESSAGE];

	for (uint64_t seed = 0; seed < SEEDS; seed++) {
		struct h248_message message = { 0 };
		struct writer writer = writer_of(buffer, sizeof(buffer));

		REQUIRE(h248_decode(&message, slice_of_string(draw_message(seed)), NULL) == 0);
		REQUIRE(h248_encode(&message, encoding, &writer, NULL) == 0);
		fuzz_seed(writer_written(&writer));
		h248_message_free(&message);
	}
}

static void add_item_words(const struct h248_item *item)
{
	for (; item && item->name; item++) {
		fuzz_word(item->name);
		add_item_words(item->parameters);
		for (const struct h248_enumerator *value = item->enumerators; value && value->name; value++)
			fuzz_word(value->name);
	}
}

void fuzz_h248_words(void)
{
	for (enum h248_token token = TOKEN_NONE + 1; token < TOKEN_COUNT; token++)
		fuzz_word((const char *)h248_token_forms[token][true].data);
	for (unsigned id = 0; id <= UINT16_MAX; id++) {
		const struct h248_package *package = h248_package_by_id(id);

		if (!package)
			continue;
		add_item_words(package->items);
		for (const struct h248_item *item = package->items; item && item->name; item++) {
			char name[H248_ITEM_TEXT_SIZE];

			snprintf(name, sizeof(name), "%s/%s", package->name, item->name);
			fuzz_word(name);
		}
	}
}

static void check_against_profiles(const struct h248_transaction *transaction)
{
	const struct h248_action *action;
	const struct h248_command *command;
	struct fault fault;

	STAILQ_FOREACH(action, &transaction->actions, link) {
		STAILQ_FOREACH(command, &action->commands, link) {
			if (h248_profile_check(&h248_profile_mn, command, &fault) < 0 ||
			    h248_profile_check(&h248_profile_mc3, command, &fault) < 0)
				REQUIRE(fault.code >= H248_ERROR_MESSAGE_SYNTAX && fault.text[0]);
		}
	}
}

static struct slice rewrite(struct slice bytes, enum h248_encoding encoding, uint8_t buffer[H248_MAX_MESSAGE])
{
	struct writer writer = writer_of(buffer, H248_MAX_MESSAGE);
	struct h248_message message = { 0 };
	struct fault fault;

	if (h248_decode(&message, bytes, &fault) < 0 || h248_encode(&message, encoding, &writer, &fault) < 0)
		REQUIRE_SAME(bytes, slice_of_string(fault.text));
	h248_message_free(&message);
	return writer_written(&writer);
}

/*
 * An encoder may refuse a tree. What it does write must be readable, and be written the same a second time. Between
 * text and binary that may take one more pass, since each has two spellings for some things that the other has one for.
 */
static void check_round_trip(const struct h248_message *message, enum h248_encoding encoding, bool is_converted)
{
	static uint8_t buffers[3][H248_MAX_MESSAGE];
	struct writer writer = writer_of(buffers[0], sizeof(buffers[0]));
	int result = h248_encode(message, encoding, &writer, NULL);
	struct slice first = writer_written(&writer), second;

	if (result < 0) {
		REQUIRE(result == -EINVAL || result == -ENOSPC);
		return;
	}
	second = rewrite(first, encoding, buffers[1]);
	if (is_converted && !slice_equal(first, second))
		REQUIRE_SAME(second, rewrite(second, encoding, buffers[2]));
	else
		REQUIRE_SAME(first, second);
}

void fuzz_h248_message(struct slice input)
{
	struct h248_message message = { 0 };
	const struct h248_transaction *transaction;
	struct fault fault;
	bool is_binary = h248_detect_encoding(input) == H248_BINARY;
	int result = h248_decode(&message, input, &fault);

	STAILQ_FOREACH(transaction, &message.transactions, link)
		check_against_profiles(transaction);
	if (message.broken)
		check_against_profiles(message.broken);
	if (result < 0) {
		REQUIRE(fault.code >= H248_ERROR_MESSAGE_SYNTAX && fault.position <= input.length && fault.text[0]);
	} else {
		for (enum h248_encoding encoding = H248_TEXT; encoding <= H248_BINARY; encoding++)
			check_round_trip(&message, encoding, is_binary != (encoding == H248_BINARY));
	}
	h248_message_free(&message);
}
