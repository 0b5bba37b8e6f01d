/* What the tests of the H.248 codecs share. Each result lasts until the next call that gives one of its kind. */
#pragma once

#include <stdio.h>

#include "common/h248/codec.h"
#include "tests/unit/unit.h"

#define HEADER "!/2 [192.0.2.1]:2944\n"
#define IN_ACTION(items) HEADER "T=1{C=1{" items "}}"
#define IN_MODIFY(descriptors) IN_ACTION("MF=TDM_1/1{" descriptors "}")

static inline struct h248_message *try_decode(struct slice bytes, struct fault *fault, int *result)
{
	static struct h248_message message;

	h248_message_free(&message);
	*result = h248_decode(&message, bytes, fault);
	return &message;
}

static inline struct h248_message *decode(struct slice bytes)
{
	struct fault fault;
	int result;
	struct h248_message *message = try_decode(bytes, &fault, &result);

	if (result < 0)
		fail_msg("%s at %zu of %.*s", fault.text, fault.position, SLICE_ARGS(bytes));
	return message;
}

static inline struct h248_message *decode_text(const char *text)
{
	return decode(slice_of_string(text));
}

/* Text has a NUL after it. */
static inline struct slice encode(const struct h248_message *message, enum h248_encoding encoding)
{
	static char buffers[H248_BINARY + 1][H248_MAX_MESSAGE];
	struct writer writer = writer_of(buffers[encoding], sizeof(buffers[encoding]));
	struct fault fault;

	if (h248_encode(message, encoding, &writer, &fault) < 0)
		fail_msg("%s", fault.text);
	writer_text(&writer);
	return writer_written(&writer);
}

static inline const char *compact(const struct h248_message *message)
{
	return (const char *)encode(message, H248_COMPACT).data;
}

/* The tree of a text message after it has travelled in `encoding`. */
static inline struct h248_message *through(enum h248_encoding encoding, const char *text)
{
	return decode(encode(decode_text(text), encoding));
}

static inline struct h248_command *first_command(const struct h248_message *message)
{
	return STAILQ_FIRST(&STAILQ_FIRST(&STAILQ_FIRST(&message->transactions)->actions)->commands);
}

/* Writes a BER message again with every constructed element in the indefinite form (X.690 §8.1.3.6). */
static inline void write_indefinite(struct writer *out, struct slice elements)
{
	struct reader in = reader_of(elements);

	while (reader_left(&in)) {
		struct reader start = in;
		uint8_t tag = reader_u8(&in);
		size_t length = reader_u8(&in);
		struct slice contents;

		if (length > 0x80)
			length = length == 0x81 ? reader_u8(&in) : reader_u16(&in);
		contents = reader_slice(&in, length);
		if (tag & 0x20) {
			writer_u16(out, (uint16_t)(tag << 8 | 0x80));
			write_indefinite(out, contents);
			writer_u16(out, 0);
		} else {
			writer_slice(out, reader_slice(&start, in.position - start.position));
		}
	}
}
