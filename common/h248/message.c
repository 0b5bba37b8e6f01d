/* Questions about a message tree, and the grammar's rules on what a command holds. */
#include "common/h248/message.h"

#include "common/h248/text/characters.h"
#include "common/h248/text/token.h"
#include "common/h248/tree.h"

#define ORDER_BITS 4
#define ORDER_MASK 0xfU
#define HIGHEST_REASON 9999
#define VERSION_DIGITS 2

#define HAS(descriptor) BIT(H248_DESCRIPTOR_##descriptor)
#define AMM_REQUEST                                                                                                    \
	(HAS(MEDIA) | HAS(MODEM) | HAS(MUX) | HAS(EVENTS) | HAS(SIGNALS) | HAS(DIGIT_MAP) | HAS(EVENT_BUFFER) |        \
	 HAS(AUDIT))
#define TERMINATION_AUDIT (H248_AUDITABLE | HAS(AUDIT) | HAS(ERROR))

/* H.248.1 B.2 */
static const struct {
	unsigned request;
	unsigned required;
	unsigned reply;
} contents[] = {
	[H248_ADD] = { AMM_REQUEST, 0, TERMINATION_AUDIT },
	[H248_MOVE] = { AMM_REQUEST, 0, TERMINATION_AUDIT },
	[H248_MODIFY] = { AMM_REQUEST, 0, TERMINATION_AUDIT },
	[H248_SUBTRACT] = { HAS(AUDIT), 0, TERMINATION_AUDIT },
	[H248_AUDIT_CAPABILITY] = { HAS(AUDIT), HAS(AUDIT), TERMINATION_AUDIT },
	[H248_AUDIT_VALUE] = { HAS(AUDIT), HAS(AUDIT), TERMINATION_AUDIT },
	[H248_NOTIFY] = { HAS(OBSERVED_EVENTS) | HAS(ERROR), HAS(OBSERVED_EVENTS), HAS(ERROR) },
	[H248_SERVICE_CHANGE] = { HAS(SERVICES), HAS(SERVICES), HAS(SERVICES) | HAS(ERROR) },
};

static const struct {
	enum h248_descriptor descriptor;
	enum h248_item_kind kind;
} audit_targets[] = {
	[H248_AUDIT_MODE... H248_AUDIT_STATE_PROPERTY] = { H248_DESCRIPTOR_MEDIA, H248_PROPERTY },
	[H248_AUDIT_EVENT] = { H248_DESCRIPTOR_EVENTS, H248_EVENT },
	[H248_AUDIT_BUFFERED_EVENT] = { H248_DESCRIPTOR_EVENT_BUFFER, H248_EVENT },
	[H248_AUDIT_SIGNAL] = { H248_DESCRIPTOR_SIGNALS, H248_SIGNAL },
	[H248_AUDIT_DIGIT_MAP] = { .descriptor = H248_DESCRIPTOR_DIGIT_MAP },
	[H248_AUDIT_STATISTIC] = { H248_DESCRIPTOR_STATISTICS, H248_STATISTIC },
	[H248_AUDIT_PACKAGE] = { .descriptor = H248_DESCRIPTOR_PACKAGES },
};

void h248_message_free(struct h248_message *message)
{
	arena_free(&message->arena);
	/* In parts, since the compiler clears a block of the whole size with an instruction that is slow to start. */
	message->arena.limit = 0;
	message->header = (struct h248_header){ 0 };
	message->error = NULL;
	message->transactions = (typeof(message->transactions)){ 0 };
	message->broken = NULL;
}

unsigned h248_command_descriptors(const struct h248_command *command)
{
	return (command->mux ? HAS(MUX) : 0) | (command->modem ? HAS(MODEM) : 0) | (command->media ? HAS(MEDIA) : 0) |
	       (command->events ? HAS(EVENTS) : 0) | (command->signals ? HAS(SIGNALS) : 0) |
	       (command->digit_map ? HAS(DIGIT_MAP) : 0) | (command->statistics ? HAS(STATISTICS) : 0) |
	       (command->observed_events ? HAS(OBSERVED_EVENTS) : 0) | (command->packages ? HAS(PACKAGES) : 0) |
	       (command->event_buffer ? HAS(EVENT_BUFFER) : 0) | (command->audit ? HAS(AUDIT) : 0) |
	       (command->services ? HAS(SERVICES) : 0) | (command->error ? HAS(ERROR) : 0);
}

unsigned h248_allowed_descriptors(enum h248_verb verb, bool reply)
{
	return reply ? contents[verb].reply : contents[verb].request;
}

unsigned h248_required_descriptors(enum h248_verb verb, bool reply)
{
	return reply ? 0 : contents[verb].required;
}

enum h248_descriptor h248_audit_descriptor(enum h248_audit_target target)
{
	return audit_targets[target].descriptor;
}

enum h248_item_kind h248_audit_kind(enum h248_audit_target target)
{
	return audit_targets[target].kind;
}

/* Only what follows on in the same LocalControl, Local, Remote or TerminationState is kept together. */
bool h248_audit_item_joins(const struct h248_audit_item *previous, const struct h248_audit_item *item)
{
	if (!previous || !item || !item->joined || previous->stream.present != item->stream.present ||
	    previous->stream.value != item->stream.value)
		return false;
	if (item->target <= H248_AUDIT_CONTROL_PROPERTY)
		return previous->target <= H248_AUDIT_CONTROL_PROPERTY;
	if (item->target <= H248_AUDIT_REMOTE_PROPERTY)
		return previous->target == item->target;
	return previous->target >= H248_AUDIT_SERVICE_STATE && previous->target <= H248_AUDIT_STATE_PROPERTY;
}

const struct h248_error *h248_transaction_error(const struct h248_transaction *reply)
{
	const struct h248_action *action;
	const struct h248_command *command;

	STAILQ_FOREACH(action, &reply->actions, link) {
		STAILQ_FOREACH(command, &action->commands, link)
			if (command->error)
				return command->error;
		if (action->error)
			return action->error;
	}
	return reply->error;
}

const struct h248_parameter *h248_parameter_find(const struct h248_parameters *list, uint32_t id)
{
	const struct h248_parameter *parameter;

	STAILQ_FOREACH(parameter, list, link)
		if (parameter->name.id == id)
			return parameter;
	return NULL;
}

int64_t h248_parameter_number(const struct h248_parameters *list, uint32_t id, int64_t otherwise)
{
	const struct h248_parameter *parameter = h248_parameter_find(list, id);
	const struct h248_value *value = parameter ? STAILQ_FIRST(&parameter->values) : NULL;

	return value && value->type < H248_TYPE_CHOOSE ? value->number : otherwise;
}

const char *h248_verb_name(enum h248_verb verb)
{
	return h248_token_name(h248_verb_tokens.tokens[verb]);
}

const char *h248_method_name(enum h248_method method)
{
	if (method == H248_METHOD_UNSET || method == H248_METHOD_EXTENSION)
		return method == H248_METHOD_UNSET ? "none" : "extension";
	return h248_token_name(h248_method_tokens.tokens[method]);
}

const char *h248_descriptor_name(enum h248_descriptor descriptor)
{
	return h248_token_name(h248_descriptor_tokens.tokens[descriptor]);
}

bool h248_order_add(h248_order *order, unsigned member)
{
	unsigned shift = 0;

	for (; *order >> shift; shift += ORDER_BITS)
		if ((*order >> shift & ORDER_MASK) == member + 1)
			return false;
	*order |= (h248_order)(member + 1) << shift;
	return true;
}

unsigned h248_order_take(h248_order *order, unsigned *members)
{
	unsigned member;

	do {
		member = *order ? (*order & ORDER_MASK) - 1 : (unsigned)__builtin_ctz(*members);
		*order >>= ORDER_BITS;
	} while (!(*members & BIT(member)));
	*members &= ~BIT(member);
	return member;
}

void h248_services_set_reason(struct h248_services *services, struct slice text)
{
	struct reader reader = reader_of(text);
	uint64_t code;

	services->reason_text = text;
	if (slice_to_unsigned(h248_take(&reader, H248_CLASS_DIGIT), HIGHEST_REASON, &code) == 0)
		services->reason = (unsigned)code;
}

bool h248_timestamp_from_text(char timestamp[H248_TIMESTAMP_SIZE], struct slice text)
{
	struct reader reader = reader_of(text);

	if (h248_take(&reader, H248_CLASS_DIGIT).length != H248_DATE_LENGTH || !h248_skip_word(&reader, "T") ||
	    h248_take(&reader, H248_CLASS_DIGIT).length != H248_DATE_LENGTH || reader_left(&reader))
		return false;
	slice_copy(text, timestamp, H248_TIMESTAMP_SIZE);
	timestamp[H248_DATE_LENGTH] = 'T';
	return true;
}

bool h248_is_profile(struct slice text)
{
	struct slice name = slice_split(&text, '/');

	/* TS 29.232 §4.2 gives this one no version, though the grammar demands one. */
	if (!text.data && h248_word_is(name, "NoProfile"))
		return true;
	return h248_all(name, H248_CLASS_NAME) && name.length < H248_NAME_SIZE && h248_all(text, H248_CLASS_DIGIT) &&
	       text.length <= VERSION_DIGITS;
}
