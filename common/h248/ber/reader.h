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

/* The next element of a SEQUENCE OF, with any tag or with that tag. Returns false at its end. */
bool ber_next(struct ber *list, struct ber *element);
bool ber_member(struct ber *list, unsigned tag, struct ber *element);

/* The components of a SEQUENCE, which must be asked for in their order. */
static inline bool ber_optional(struct ber *sequence, unsigned number, struct ber *field)
{
	sequence->fields = (uint8_t)(number + 1);
	return (reader_peek(&sequence->in) & ~BER_CONSTRUCTED) == (int)FIELD(number) && ber_next(sequence, field);
}

/* Returns `field`. */
struct ber *ber_required(struct ber *sequence, unsigned number, struct ber *field);

/* Skips the components that later versions add, and fails on anything else that is left. */
void ber_skip_extensions(struct ber *sequence);

static inline void ber_end(struct ber *sequence)
{
	if (reader_left(&sequence->in))
		ber_skip_extensions(sequence);
}

/* Replaces a component that is a CHOICE with its alternative. */
void ber_enter_choice(struct ber *field);

/* The number of an alternative, of which there are `count`. */
unsigned ber_alternative(const struct ber *element, unsigned count, const char *what);

/* The contents of an element, as each type. */
uint32_t ber_unsigned(struct ber *element, uint32_t most);
bool ber_boolean(struct ber *element);
struct slice ber_octets(struct ber *element);
struct slice ber_sized_octets(struct ber *element, size_t shortest, size_t longest);
unsigned ber_bits(struct ber *element, unsigned count); /* bit n of the result is the named bit n */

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
