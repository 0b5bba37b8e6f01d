/* The keyword tables, and a hash table that finds a keyword in about one probe. */
#include "common/h248/text/token.h"

#include "common/h248/text/characters.h"

#define SLOT_BITS 10 /* for several times the number of forms */
#define SLOTS (1U << SLOT_BITS)
#define HASH_MULTIPLIER 0x9e3779b97f4a7c15ULL
#define CASE_BIT 0x20

#define LITERAL(text)                                                                                                  \
	{                                                                                                              \
		(const uint8_t *)(text), sizeof(text) - 1                                                              \
	}
#define FORMS(token, long_form, compact_form) [TOKEN_##token] = { LITERAL(long_form), LITERAL(compact_form) },
#define SET(what, ...)                                                                                                 \
	{                                                                                                              \
		what, (const enum h248_token[]){ __VA_ARGS__ }, ARRAY_SIZE(((enum h248_token[]){ __VA_ARGS__ }))       \
	}

const struct slice h248_token_forms[TOKEN_COUNT][2] = { H248_TOKENS(FORMS) };

const struct h248_token_set h248_transaction_tokens =
	SET("a transaction", TOKEN_TRANSACTION, TOKEN_PENDING, TOKEN_REPLY, TOKEN_RESPONSE_ACK);
const struct h248_token_set h248_verb_tokens =
	SET("a command", TOKEN_ADD, TOKEN_MOVE, TOKEN_MODIFY, TOKEN_SUBTRACT, TOKEN_AUDIT_CAPABILITY, TOKEN_AUDIT_VALUE,
	    TOKEN_NOTIFY, TOKEN_SERVICE_CHANGE);
const struct h248_token_set h248_descriptor_tokens =
	SET("a descriptor", TOKEN_MUX, TOKEN_MODEM, TOKEN_MEDIA, TOKEN_EVENTS, TOKEN_SIGNALS, TOKEN_DIGIT_MAP,
	    TOKEN_STATISTICS, TOKEN_OBSERVED_EVENTS, TOKEN_PACKAGES, TOKEN_EVENT_BUFFER, TOKEN_AUDIT, TOKEN_SERVICES,
	    TOKEN_ERROR);
const struct h248_token_set h248_flow_tokens = SET("a topology direction", TOKEN_BOTHWAY, TOKEN_ISOLATE, TOKEN_ONEWAY);
const struct h248_token_set h248_context_audit_tokens =
	SET("a context property", TOKEN_TOPOLOGY, TOKEN_EMERGENCY, TOKEN_PRIORITY);
const struct h248_token_set h248_mode_tokens = SET("a stream mode", TOKEN_NONE, TOKEN_SEND_ONLY, TOKEN_RECEIVE_ONLY,
						   TOKEN_SEND_RECEIVE, TOKEN_INACTIVE, TOKEN_LOOPBACK);
const struct h248_token_set h248_switch_tokens = SET("ON or OFF", TOKEN_NONE, TOKEN_OFF, TOKEN_ON);
const struct h248_token_set h248_buffer_tokens = SET("OFF or LockStep", TOKEN_NONE, TOKEN_OFF, TOKEN_LOCK_STEP);
const struct h248_token_set h248_state_tokens =
	SET("a service state", TOKEN_NONE, TOKEN_TEST, TOKEN_OUT_OF_SERVICE, TOKEN_IN_SERVICE);
const struct h248_token_set h248_signal_type_tokens =
	SET("a signal type", TOKEN_NONE, TOKEN_BRIEF, TOKEN_ON_OFF, TOKEN_TIMEOUT);
const struct h248_token_set h248_completion_tokens =
	SET("a reason for completion", TOKEN_TIMEOUT, TOKEN_INT_BY_EVENT, TOKEN_INT_BY_SIGNALS, TOKEN_OTHER_REASON);
const struct h248_token_set h248_method_tokens = SET("a ServiceChange method", TOKEN_NONE, TOKEN_FAILOVER, TOKEN_FORCED,
						     TOKEN_GRACEFUL, TOKEN_RESTART, TOKEN_DISCONNECTED, TOKEN_HANDOFF);
const struct h248_token_set h248_mux_tokens =
	SET("a multiplex type", TOKEN_H221, TOKEN_H223, TOKEN_H226, TOKEN_V76, TOKEN_NX64K);
const struct h248_token_set h248_modem_tokens = SET("a modem type", TOKEN_V18, TOKEN_V22, TOKEN_V22BIS, TOKEN_V32,
						    TOKEN_V32BIS, TOKEN_V34, TOKEN_V90, TOKEN_V91, TOKEN_SYNCH_ISDN);
const struct h248_token_set h248_audit_target_tokens =
	SET("a parameter to audit", TOKEN_MODE, TOKEN_RESERVED_VALUE, TOKEN_RESERVED_GROUP, TOKEN_NONE, TOKEN_NONE,
	    TOKEN_NONE, TOKEN_SERVICE_STATES, TOKEN_BUFFER);

const char *const h248_timer_prefixes[] = { "T:", "S:", "L:", "Z:" };

/* Filled before main(), and constant from then on. */
static struct {
	uint64_t key;
	uint8_t token;
	bool compact;
} slots[SLOTS];

/* The last eight characters, without their case. A shorter word, as every compact form is, is wholly in its key. */
static uint64_t key_of(struct slice word)
{
	uint64_t key = 0;

	for (size_t i = 0; i < word.length; i++)
		key = key << 8 | word.data[i] | CASE_BIT;
	return key;
}

static size_t first_slot(uint64_t key)
{
	return key * HASH_MULTIPLIER >> (64 - SLOT_BITS);
}

static void add_form(enum h248_token token, bool compact)
{
	uint64_t key = key_of(h248_token_forms[token][compact]);
	size_t slot = first_slot(key);

	while (slots[slot].token)
		slot = (slot + 1) % SLOTS;
	slots[slot].key = key;
	slots[slot].token = token;
	slots[slot].compact = compact;
}

__attribute__((constructor)) static void fill_slots(void)
{
	for (enum h248_token token = TOKEN_NONE + 1; token < TOKEN_COUNT; token++) {
		add_form(token, true);
		add_form(token, false);
	}
}

enum h248_token h248_token_of(struct slice word)
{
	uint64_t key = key_of(word);

	for (size_t slot = first_slot(key); slots[slot].token; slot = (slot + 1) % SLOTS) {
		const char *form = (const char *)h248_token_forms[slots[slot].token][slots[slot].compact].data;

		if (slots[slot].key == key && (word.length < sizeof(key) || h248_word_is(word, form)))
			return slots[slot].token;
	}
	return TOKEN_NONE;
}

const char *h248_token_name(enum h248_token token)
{
	return (const char *)h248_token_forms[token][false].data;
}
