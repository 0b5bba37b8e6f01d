/* Identifiers, lengths and the primitive types of X.690. */
#include "common/h248/ber/writer.h"

#define BER_TRUE 0xff

void ber_put_long_length(struct h248_encoder *encoder, size_t start)
{
	uint8_t octets[sizeof(uint32_t)];
	size_t first = sizeof(octets);

	for (size_t length = encoder->out.length - start; length; length >>= 8)
		octets[--first] = (uint8_t)length;
	writer_patch_u8(&encoder->out, start - 1, BER_LONG_FORM | (sizeof(octets) - first));
	writer_insert(&encoder->out, start, slice_of(&octets[first], sizeof(octets) - first));
}

void ber_put_octets(struct h248_encoder *encoder, unsigned tag, struct slice octets)
{
	ber_wrap(encoder, tag);
	writer_slice(&encoder->out, octets);
	ber_close(encoder);
}

static void put_number(struct h248_encoder *encoder, unsigned tag, uint64_t bits, size_t length)
{
	uint8_t *element = h248_claim(&encoder->out, 2 + length);

	if (!element)
		return;
	element[0] = (uint8_t)tag;
	element[1] = (uint8_t)length;
	for (; length; length--, bits >>= 8)
		element[1 + length] = (uint8_t)bits;
}

void ber_put_integer(struct h248_encoder *encoder, unsigned tag, int64_t number)
{
	put_number(encoder, tag, (uint64_t)number, sizeof(number) - (size_t)__builtin_clrsbll(number) / 8);
}

void ber_put_boolean(struct h248_encoder *encoder, unsigned tag, bool truth)
{
	put_number(encoder, tag, truth ? BER_TRUE : 0, 1);
}

void ber_put_id(struct h248_encoder *encoder, unsigned tag, uint32_t id, size_t length)
{
	put_number(encoder, tag, id, length);
}

void ber_put_bits(struct h248_encoder *encoder, unsigned tag, unsigned bits)
{
	unsigned count = 0;

	while (bits >> count)
		count++;
	ber_wrap(encoder, tag);
	writer_u8(&encoder->out, -count % 8);
	for (unsigned i = 0; i < count; i++)
		writer_bits(&encoder->out, bits >> i & 1, 1);
	writer_align(&encoder->out);
	ber_close(encoder);
}

void ber_put_optional(struct h248_encoder *encoder, unsigned tag, struct h248_optional number)
{
	if (number.present)
		ber_put_integer(encoder, tag, number.value);
}

void ber_put_enumeration(struct h248_encoder *encoder, unsigned tag, unsigned value)
{
	if (value)
		ber_put_integer(encoder, tag, value - 1);
}

void ber_put_switch(struct h248_encoder *encoder, unsigned tag, enum h248_switch value)
{
	if (value)
		ber_put_boolean(encoder, tag, value == H248_ON);
}

void ber_put_null(struct h248_encoder *encoder, unsigned tag, bool present)
{
	if (present)
		put_number(encoder, tag, 0, 0);
}
