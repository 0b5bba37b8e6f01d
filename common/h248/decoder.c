/* The entry to both decoders, and the rules that hold in either encoding. */
#include "common/h248/decoder.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>

#define BER_SEQUENCE_OCTET 0x30 /* "0", with which no text message starts */

enum h248_encoding h248_detect_encoding(struct slice bytes)
{
	struct reader reader = reader_of(slice_trim(bytes));

	if (bytes.length && bytes.data[0] == BER_SEQUENCE_OCTET)
		return H248_BINARY;
	return reader_peek(&reader) == '!' ? H248_COMPACT : H248_TEXT;
}

static int decode(struct h248_decoder *decoder, struct slice bytes)
{
	if (setjmp(*decoder->escape))
		return -EINVAL;
	if (bytes.length > H248_MAX_MESSAGE)
		h248_decoder_fail(decoder, "the message is longer than %d octets", H248_MAX_MESSAGE);
	decoder->input = arena_copy(&decoder->message->arena, bytes);
	h248_decoder_check_memory(decoder);
	if (h248_detect_encoding(bytes) == H248_BINARY)
		ber_decode_message(decoder);
	else
		text_decode_message(decoder);
	h248_decoder_check_memory(decoder);
	return 0;
}

int h248_decode(struct h248_message *message, struct slice bytes, struct fault *fault)
{
	jmp_buf escape;
	struct h248_decoder decoder = {
		.message = message, .fault = fault, .code = H248_ERROR_MESSAGE_SYNTAX, .escape = &escape
	};
	int result;

	message->arena.limit = H248_MAX_TREE;
	result = decode(&decoder, bytes);
	message->arena.limit = 0;
	return result;
}

void h248_decoder_fail(struct h248_decoder *decoder, const char *format, ...)
{
	char text[sizeof(decoder->fault->text)];
	va_list list;

	if (decoder->fault) {
		va_start(list, format);
		vsnprintf(text, sizeof(text), format, list);
		va_end(list);
		fault_set_at(decoder->fault, decoder->code, decoder->position, "%s", text);
	}
	longjmp(*decoder->escape, 1);
}

void h248_decoder_check_memory(struct h248_decoder *decoder)
{
	if (decoder->message->arena.failed) {
		decoder->code = H248_ERROR_NO_RESOURCES;
		h248_decoder_fail(decoder, "the message needs too much memory");
	}
}

void *h248_decoder_alloc(struct h248_decoder *decoder, size_t size)
{
	void *memory = arena_alloc(&decoder->message->arena, size);

	h248_decoder_check_memory(decoder);
	return memory;
}

struct h248_transaction *h248_decoder_begin_transaction(struct h248_decoder *decoder, enum h248_transaction_kind kind)
{
	if (++decoder->transactions > H248_MAX_TRANSACTIONS) {
		decoder->code = H248_ERROR_TOO_MANY_TRANSACTIONS;
		h248_decoder_fail(decoder, "the message has more than %d transactions", H248_MAX_TRANSACTIONS);
	}
	DECODER_NEW(decoder, decoder->message->broken)->kind = kind;
	decoder->reply = kind == H248_REPLY;
	return decoder->message->broken;
}

void h248_decoder_end_transaction(struct h248_decoder *decoder)
{
	H248_APPEND(&decoder->message->transactions, decoder->message->broken);
	decoder->message->broken = NULL;
}

struct h248_action *h248_decoder_begin_action(struct h248_decoder *decoder, uint32_t context)
{
	struct h248_action *action;

	DECODER_APPEND(decoder, &decoder->message->broken->actions, action);
	action->context = context;
	return action;
}

struct h248_command *h248_decoder_begin_command(struct h248_decoder *decoder, enum h248_verb verb)
{
	struct h248_command *command;

	decoder->code = H248_ERROR_COMMAND_SYNTAX;
	DECODER_NEW(decoder, command)->verb = verb;
	return command;
}

void h248_decoder_end_command(struct h248_decoder *decoder, struct h248_action *action, struct h248_command *command)
{
	unsigned missing =
		h248_required_descriptors(command->verb, decoder->reply) & ~h248_command_descriptors(command);

	if (missing)
		h248_decoder_fail(decoder, "%s lacks its %s descriptor", h248_verb_name(command->verb),
				  h248_descriptor_name(__builtin_ctz(missing)));
	if (command->services && !decoder->reply && !command->services->method)
		h248_decoder_fail(decoder, "ServiceChange lacks its Method");
	if (command->services && command->error)
		h248_decoder_fail(decoder, "ServiceChange has both Services and Error");
	h248_decoder_check_memory(decoder);
	H248_APPEND(&action->commands, command);
	decoder->code = H248_ERROR_ACTION_SYNTAX;
}

void h248_decoder_begin_descriptor(struct h248_decoder *decoder, struct h248_command *command,
				   enum h248_descriptor descriptor)
{
	if (!(h248_allowed_descriptors(command->verb, decoder->reply) & BIT(descriptor))) {
		decoder->code = H248_ERROR_ILLEGAL_DESCRIPTOR;
		h248_decoder_fail(decoder, "%s may not have a %s descriptor", h248_verb_name(command->verb),
				  h248_descriptor_name(descriptor));
	}
	if (!h248_order_add(&command->order, descriptor) && !decoder->reply) {
		decoder->code = H248_ERROR_REPEATED_DESCRIPTOR;
		h248_decoder_fail(decoder, "%s appears twice", h248_descriptor_name(descriptor));
	}
}

struct h248_stream *h248_decoder_stream(struct h248_decoder *decoder, struct h248_media *media, struct h248_optional id)
{
	struct h248_stream *stream;
	unsigned count = 0;

	STAILQ_FOREACH(stream, &media->streams, link) {
		if (stream->id.present != id.present)
			h248_decoder_fail(decoder, "Media has stream parameters both inside and outside a Stream");
		if (stream->id.value == id.value)
			return stream;
		if (++count == H248_MAX_STREAMS)
			h248_decoder_fail(decoder, "Media has more than %d streams", H248_MAX_STREAMS);
	}
	DECODER_APPEND(decoder, &media->streams, stream);
	stream->id = id;
	return stream;
}

struct h248_audit_item *h248_decoder_audit_item(struct h248_decoder_audit *audit, enum h248_audit_target target)
{
	struct h248_audit_item *item;

	DECODER_APPEND(audit->decoder, &audit->descriptor->items, item);
	item->target = target;
	item->stream = audit->stream;
	item->joined = audit->joined;
	audit->joined = true;
	return item;
}
