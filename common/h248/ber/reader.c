/* Identifiers, lengths and the primitive types of X.690. */
#include "common/h248/ber/reader.h"

#define INDEFINITE SIZE_MAX
#define MORE_TAG_OCTETS 0x80

/* Leaves `reader` failed if the length is malformed. */
static inline size_t read_length(struct reader *reader)
{
	size_t first = reader_u8(reader);
	size_t length = 0;

	if (first <= BER_LONG_FORM)
		return first == BER_LONG_FORM ? INDEFINITE : first;
	for (size_t left = first - BER_LONG_FORM; left && !reader->failed; left--) {
		length = length << 8 | reader_u8(reader);
		reader->failed |= length > H248_MAX_MESSAGE;
	}
	return length;
}

/* Finds where an element of indefinite length ends, and moves `rest` past that. */
static void find_end(struct ber *element, struct reader *rest)
{
	struct ber ahead = *element;
	struct ber inner;

	if (!element->constructed)
		h248_decoder_fail(element->decoder, "a primitive element has an indefinite length");
	while (reader_peek(&ahead.in) > 0)
		ber_next(&ahead, &inner);
	element->in.length = ahead.in.position;
	if (reader_u16(&ahead.in) != 0 || ahead.in.failed)
		h248_decoder_fail(element->decoder, "an element of indefinite length does not end");
	*rest = ahead.in;
}

bool ber_next_unusual(struct ber *list, struct ber *element)
{
	struct h248_decoder *decoder = list->decoder;
	struct reader in = list->in;
	size_t start = in.position;
	uint8_t identifier;
	size_t length;

	if (!list->constructed)
		h248_decoder_fail(decoder, "an element is primitive where it must be constructed");
	if (!reader_left(&in))
		return false;
	decoder->position = start;
	h248_decoder_count(decoder, &list->count);
	if (list->depth == H248_MAX_DEPTH)
		h248_decoder_fail(decoder, "elements are nested more than %d deep", H248_MAX_DEPTH);
	identifier = reader_u8(&in);
	/* No tag of the protocol is this high, so it can only be an extension to skip. */
	if ((identifier & BER_NUMBER) == BER_NUMBER)
		while (reader_u8(&in) & MORE_TAG_OCTETS)
			;
	length = read_length(&in);
	if (in.failed || (length != INDEFINITE && length > reader_left(&in)))
		h248_decoder_fail(decoder, "an element is longer than what holds it");
	ber_enter(list, element, identifier, in.position, in.length);
	if (length == INDEFINITE) {
		find_end(element, &list->in);
		decoder->position = start;
	} else {
		list->in.position = element->in.length = in.position + length;
	}
	return true;
}

void ber_missing(const struct ber *sequence, unsigned number)
{
	sequence->decoder->position = sequence->in.position;
	h248_decoder_fail(sequence->decoder, "component [%u] is missing", number);
}

void ber_skip_extensions(struct ber *sequence)
{
	struct ber extension;

	while (ber_next(sequence, &extension))
		if ((extension.tag & BER_CLASS) != BER_CONTEXT || extension.tag < FIELD(sequence->fields))
			h248_decoder_fail(sequence->decoder, "tag 0x%02x is out of place", extension.tag);
}

bool ber_signed(struct slice contents, int64_t *number)
{
	struct reader reader = reader_of(contents);
	uint64_t bits = reader_peek(&reader) > INT8_MAX ? UINT64_MAX : 0;

	if (!contents.length || contents.length > sizeof(bits))
		return false;
	while (reader_left(&reader))
		bits = bits << 8 | reader_u8(&reader);
	*number = (int64_t)bits;
	return true;
}

uint32_t ber_unsigned(struct ber *element, uint32_t most)
{
	struct slice contents = reader_rest(&element->in);
	int64_t number;

	if (element->constructed || !ber_signed(contents, &number))
		h248_decoder_fail(element->decoder, "an integer is malformed");
	/* Some encoders leave out the zero octet that a 32-bit id with its top bit set needs. */
	if (most == UINT32_MAX && contents.length == sizeof(uint32_t))
		return (uint32_t)number;
	if (number < 0 || number > most)
		h248_decoder_fail(element->decoder, "a number is not between 0 and %u", most);
	return (uint32_t)number;
}

bool ber_boolean(struct ber *element)
{
	if (element->constructed || reader_left(&element->in) != 1)
		h248_decoder_fail(element->decoder, "a boolean is malformed");
	return reader_u8(&element->in);
}

/* A string may come in segments (X.690 §8.7.3). */
static void join_segments(struct ber *element, struct writer *whole)
{
	struct ber segment;

	if (!element->constructed)
		writer_slice(whole, reader_rest(&element->in));
	else
		while (ber_member(element, BER_OCTET_STRING, &segment))
			join_segments(&segment, whole);
}

struct slice ber_segmented_octets(struct ber *element)
{
	size_t room = reader_left(&element->in);
	struct writer whole = writer_of(h248_decoder_alloc(element->decoder, room), room);

	join_segments(element, &whole);
	return writer_written(&whole);
}

struct slice ber_sized_octets(struct ber *element, size_t shortest, size_t longest)
{
	struct slice octets = ber_octets(element);

	if (octets.length < shortest || octets.length > longest)
		h248_decoder_fail(element->decoder, "a string has %zu octets, not %zu to %zu", octets.length, shortest,
				  longest);
	return octets;
}

unsigned ber_bits(struct ber *element, unsigned count)
{
	unsigned unused = reader_u8(&element->in);
	size_t present = reader_left(&element->in) * 8;
	unsigned bits = 0;

	if (element->constructed || element->in.failed || unused >= 8 || unused > present)
		h248_decoder_fail(element->decoder, "a bit string is malformed");
	for (unsigned i = 0; i < MIN(count, present - unused); i++)
		bits |= reader_bits(&element->in, 1) << i;
	return bits;
}

uint32_t ber_required_unsigned(struct ber *sequence, unsigned number, uint32_t most)
{
	struct ber field;

	return ber_unsigned(ber_required(sequence, number, &field), most);
}

uint32_t ber_required_id(struct ber *sequence, unsigned number, size_t length)
{
	struct ber field;
	struct reader id = reader_of(ber_sized_octets(ber_required(sequence, number, &field), length, length));

	return length == sizeof(uint16_t) ? reader_u16(&id) : reader_u32(&id);
}

struct h248_optional ber_optional_unsigned(struct ber *sequence, unsigned number, uint32_t most)
{
	struct ber field;

	if (!ber_optional(sequence, number, &field))
		return (struct h248_optional){ 0 };
	return H248_PRESENT(ber_unsigned(&field, most));
}

unsigned ber_optional_enumeration(struct ber *sequence, unsigned number, unsigned last)
{
	struct h248_optional value = ber_optional_unsigned(sequence, number, last - 1);

	return value.present ? value.value + 1 : 0;
}

enum h248_switch ber_optional_switch(struct ber *sequence, unsigned number)
{
	struct ber field;

	if (!ber_optional(sequence, number, &field))
		return H248_UNSET;
	return ber_boolean(&field) ? H248_ON : H248_OFF;
}

bool ber_optional_null(struct ber *sequence, unsigned number)
{
	struct ber field;

	return ber_optional(sequence, number, &field);
}

bool ber_unwrap(struct slice wrapped, unsigned *tag, struct slice *contents)
{
	struct reader reader = reader_of(wrapped);
	size_t length;

	*tag = reader_u8(&reader);
	length = read_length(&reader);
	*contents = reader_rest(&reader);
	return *tag < BER_NUMBER && !reader.failed && contents->length == length;
}
