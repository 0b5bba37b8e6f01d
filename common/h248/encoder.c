/* The entries to both encoders. */
#include "common/h248/encoder.h"

#include <errno.h>

const char *const h248_encoding_names[] = {
	[H248_TEXT] = "text",
	[H248_COMPACT] = "compact",
	[H248_BINARY] = "binary",
	NULL,
};

static const struct h248_encoder_class *const classes[] = {
	[H248_TEXT] = &text_encoder_class,
	[H248_COMPACT] = &text_encoder_class,
	[H248_BINARY] = &ber_encoder_class,
};

unsigned h248_encoder_descriptors(struct h248_encoder *encoder, const struct h248_command *command)
{
	unsigned present = h248_command_descriptors(command);
	unsigned allowed = h248_allowed_descriptors(command->verb, encoder->reply);
	unsigned wrong = (present & ~allowed) | (h248_required_descriptors(command->verb, encoder->reply) & ~present);

	if (!wrong)
		return present;
	ENCODER_REFUSE(encoder, H248_ERROR_INTERNAL, "%s %s have a %s descriptor", h248_verb_name(command->verb),
		       wrong & present ? "may not" : "must", h248_descriptor_name(__builtin_ctz(wrong)));
	return 0;
}

static void start(struct h248_encoder *encoder, const struct h248_header *header, enum h248_encoding encoding,
		  const struct writer *writer, struct fault *fault)
{
	memset(encoder, 0, offsetof(struct h248_encoder, starts));
	encoder->out = *writer;
	encoder->fault = fault;
	encoder->version = header->version;
	encoder->compact = encoding == H248_COMPACT;
}

/* The caller's writer moves on only if all went well. */
static int finish(const struct h248_encoder *encoder, struct writer *writer)
{
	if (encoder->result)
		return encoder->result;
	if (encoder->out.failed) {
		fault_set(encoder->fault, H248_ERROR_REPLY_TOO_LARGE, "the message is longer than %zu octets",
			  writer->size);
		return -ENOSPC;
	}
	*writer = encoder->out;
	return 0;
}

static int out_of_memory(struct fault *fault)
{
	fault_set(fault, H248_ERROR_NO_RESOURCES, "out of memory");
	return -ENOMEM;
}

static int encode_message(const struct h248_message *message, struct slice encoded, enum h248_encoding encoding,
			  struct writer *writer, struct fault *fault)
{
	const struct h248_encoder_class *class = classes[encoding];
	struct h248_encoder encoder;
	const struct h248_transaction *transaction;

	if (message->arena.failed)
		return out_of_memory(fault);
	if (message->header.mid.kind == H248_MID_NONE || message->header.mid.kind == H248_MID_PORT)
		return fault_set(fault, H248_ERROR_INTERNAL, "the message has no mId");
	start(&encoder, &message->header, encoding, writer, fault);
	class->begin(&encoder, &message->header, message->error);
	if (!message->error)
		STAILQ_FOREACH(transaction, &message->transactions, link)
			class->transaction(&encoder, transaction);
	writer_slice(&encoder.out, encoded);
	if (class->end)
		class->end(&encoder);
	return finish(&encoder, writer);
}

int h248_encode(const struct h248_message *message, enum h248_encoding encoding, struct writer *writer,
		struct fault *fault)
{
	return encode_message(message, slice_of(NULL, 0), encoding, writer, fault);
}

int h248_encode_envelope(const struct h248_header *header, struct slice transactions, enum h248_encoding encoding,
			 struct writer *writer, struct fault *fault)
{
	return encode_message(&(struct h248_message){ .header = *header }, transactions, encoding, writer, fault);
}

int h248_encode_transaction(const struct h248_message *message, const struct h248_transaction *transaction,
			    enum h248_encoding encoding, struct writer *writer, struct fault *fault)
{
	struct h248_encoder encoder;

	if (message->arena.failed)
		return out_of_memory(fault);
	start(&encoder, &message->header, encoding, writer, fault);
	classes[encoding]->transaction(&encoder, transaction);
	return finish(&encoder, writer);
}
