/* Writing BER elements (X.690), always with the shortest definite length. */
#pragma once

#include "common/h248/ber/tags.h"
#include "common/h248/encoder.h"

/* An element whose contents follow, up to ber_close(). ber_wrap() opens a primitive one, and ber_open() the others. */
void ber_wrap(struct h248_encoder *encoder, unsigned tag);
void ber_close(struct h248_encoder *encoder);

static inline void ber_open(struct h248_encoder *encoder, unsigned tag)
{
	ber_wrap(encoder, tag | BER_CONSTRUCTED);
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
