/* Reading BER elements (X.690), of definite or indefinite length. What is malformed fails the decoder. */
#pragma once

#include "common/h248/ber/tags.h"
#include "common/h248/decoder.h"

/* An element, and a cursor over its contents. Positions count from the start of the message. */
struct ber {
	struct h248_decoder *decoder;
	struct reader in;
	uint8_t tag; /* without BER_CONSTRUCTED */
	bool constructed;
	uint8_t depth;
	uint8_t fields; /* components below this number have had their turn */
	unsigned count; /* of the elements read from it */
};

/* Makes `element` the one whose contents run from `start` to `end`. */
static inline void ber_enter(const struct ber *list, struct ber *element, uint8_t identifier, size_t start, size_t end)
{
	*element = (struct ber){
		.decoder = list->decoder,
		.in = { .data = list->in.data, .length = end, .position = start },
		.tag = identifier & ~BER_CONSTRUCTED,
		.constructed = identifier & BER_CONSTRUCTED,
		.depth = list->depth + 1,
	};
}

/* ber_next() for any element, and for any fault. */
bool ber_next_unusual(struct ber *list, struct ber *element);

/* The next element of a SEQUENCE OF. Returns false at its end. Nearly all have one octet each of tag and length. */
static inline bool ber_next(struct ber *list, struct ber *element)
{
	struct reader in = { .data = list->in.data, .length = list->in.length, .position = list->in.position };
	uint8_t identifier, length;

	if (!reader_left(&in) && list->constructed)
		return false;
	identifier = reader_u8(&in);
	length = reader_u8(&in);
	if (in.failed || length >= BER_LONG_FORM || length > reader_left(&in) ||
	    (identifier & BER_NUMBER) == BER_NUMBER || !list->constructed || list->count == H248_MAX_LIST ||
	    list->depth == H248_MAX_DEPTH)
		return ber_next_unusual(list, element);
	list->decoder->position = list->in.position;
	list->count++;
	list->in.position = in.position + length;
	ber_enter(list, element, identifier, in.position, in.position + length);
	return true;
}

/* The same, where it must have that tag. */
static inline bool ber_member(struct ber *list, unsigned tag, struct ber *element)
{
	if (!ber_next(list, element))
		return false;
	if (element->tag != tag)
		h248_decoder_fail(list->decoder, "expected tag 0x%02x, found 0x%02x", tag, element->tag);
	return true;
}

/* The components of a SEQUENCE, which must be asked for in their order. */
static inline bool ber_optional(struct ber *sequence, unsigned number, struct ber *field)
{
	sequence->fields = (uint8_t)(number + 1);
	return (reader_peek(&sequence->in) & ~BER_CONSTRUCTED) == (int)FIELD(number) && ber_next(sequence, field);
}

noreturn void ber_missing(const struct ber *sequence, unsigned number);

/* Returns `field`. */
static inline struct ber *ber_required(struct ber *sequence, unsigned number, struct ber *field)
{
	if (!ber_optional(sequence, number, field))
		ber_missing(sequence, number);
	return field;
}

/* Skips the components that later versions add, and fails on anything else that is left. */
void ber_skip_extensions(struct ber *sequence);

static inline void ber_end(struct ber *sequence)
{
	if (reader_left(&sequence->in))
		ber_skip_extensions(sequence);
}

/* Replaces a component that is a CHOICE with its alternative. */
static inline void ber_enter_choice(struct ber *field)
{
	struct ber outer;

	ber_enter(field, &outer, field->constructed ? BER_CONSTRUCTED : 0, field->in.position, field->in.length);
	outer.depth = field->depth;
	if (!ber_next(&outer, field) || reader_left(&outer.in))
		h248_decoder_fail(outer.decoder, "a choice does not hold exactly one element");
}

/* The number of an alternative, of which there are `count`. */
static inline unsigned ber_alternative(const struct ber *element, unsigned count, const char *what)
{
	if (element->tag < FIELD(0) || element->tag >= FIELD(count))
		h248_decoder_fail(element->decoder, "expected %s, found tag 0x%02x", what, element->tag);
	return element->tag & BER_NUMBER;
}

/* The contents of an element, as each type. */
uint32_t ber_unsigned(struct ber *element, uint32_t most);
bool ber_boolean(struct ber *element);
struct slice ber_segmented_octets(struct ber *element);
struct slice ber_sized_octets(struct ber *element, size_t shortest, size_t longest);
unsigned ber_bits(struct ber *element, unsigned count); /* bit n of the result is the named bit n */

static inline struct slice ber_octets(struct ber *element)
{
	return element->constructed ? ber_segmented_octets(element) : reader_rest(&element->in);
}

/* Whole components. An enumeration or a switch that is absent is 0; one that is present counts from 1. */
uint32_t ber_required_unsigned(struct ber *sequence, unsigned number, uint32_t most);
uint32_t ber_required_id(struct ber *sequence, unsigned number, size_t length);
struct h248_optional ber_optional_unsigned(struct ber *sequence, unsigned number, uint32_t most);
unsigned ber_optional_enumeration(struct ber *sequence, unsigned number, unsigned last);
enum h248_switch ber_optional_switch(struct ber *sequence, unsigned number);
bool ber_optional_null(struct ber *sequence, unsigned number);

/* For values that are wrapped twice. Neither fails the decoder: they return false. */
bool ber_unwrap(struct slice wrapped, unsigned *tag, struct slice *contents);
bool ber_signed(struct slice contents, int64_t *number);
