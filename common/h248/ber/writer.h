/* Writing BER elements (X.690), always with the shortest definite length. */
#pragma once

#include <assert.h>

#include "common/h248/ber/tags.h"
#include "common/h248/encoder.h"

/* An element whose contents follow, up to ber_close(). ber_wrap() opens a primitive one, and ber_open() the others. */
static inline void ber_wrap(struct h248_encoder *encoder, unsigned tag)
{
	const uint8_t header[] = { tag, 0 };

	assert(encoder->depth < H248_MAX_DEPTH);
	encoder->starts[encoder->depth++] = (uint32_t)(encoder->out.length + sizeof(header));
	writer_slice(&encoder->out, slice_of(header, sizeof(header)));
}

static inline void ber_open(struct h248_encoder *encoder, unsigned tag)
{
	ber_wrap(encoder, tag | BER_CONSTRUCTED);
}

/* One octet was left for the length. The few elements that need more move their contents up. */
void ber_put_long_length(struct h248_encoder *encoder, size_t start);

static inline void ber_close(struct h248_encoder *encoder)
{
	size_t start = encoder->starts[--encoder->depth];
	size_t length = encoder->out.length - start;

	if (encoder->out.failed)
		return;
	if (length < BER_LONG_FORM)
		encoder->out.data[start - 1] = (uint8_t)length;
	else
		ber_put_long_length(encoder, start);
}

/* IA5String if the text is ASCII, and otherwise UTF8String. */
static inline unsigned ber_string_tag(struct slice text)
{
	uint64_t bits = 0, word;
	size_t i = 0;

	for (; i + sizeof(word) <= text.length; i += sizeof(word)) {
		memcpy(&word, &text.data[i], sizeof(word));
		bits |= word;
	}
	for (; i < text.length; i++)
		bits |= text.data[i];
	return bits & UINT64_MAX / UINT8_MAX << 7 ? BER_UTF8_STRING : BER_IA5_STRING;
}

void ber_put_octets(struct h248_encoder *encoder, unsigned tag, struct slice octets);
void ber_put_integer(struct h248_encoder *encoder, unsigned tag, int64_t number);
void ber_put_boolean(struct h248_encoder *encoder, unsigned tag, bool truth);
void ber_put_id(struct h248_encoder *encoder, unsigned tag, uint32_t id, size_t length);
void ber_put_bits(struct h248_encoder *encoder, unsigned tag, unsigned bits); /* bit n is the named bit n */

/* Each writes nothing for what is absent, false or 0. The tree counts an enumeration from 1. */
void ber_put_optional(struct h248_encoder *encoder, unsigned tag, struct h248_optional number);
void ber_put_enumeration(struct h248_encoder *encoder, unsigned tag, unsigned value);
void ber_put_switch(struct h248_encoder *encoder, unsigned tag, enum h248_switch value);
void ber_put_null(struct h248_encoder *encoder, unsigned tag, bool present);
