/* The BER decoder: names, and the values inside their two wrappings (H.248.1 A.2, note 4). */
#include "common/h248/ber/decode.h"
#include "common/h248/text/characters.h"

#define LONGEST_NUMBER sizeof("-9223372036854775808")

void ber_decode_name(struct ber *sequence, unsigned number, struct h248_name *name, enum h248_item_kind kind)
{
	uint32_t id = ber_required_id(sequence, number, sizeof(uint32_t));

	if (H248_PACKAGE_OF(id) == H248_ID_ALL && H248_ITEM_OF(id) != H248_ID_ALL)
		h248_decoder_fail(sequence->decoder, "an item is named in a wildcarded package");
	h248_name_from_id(name, kind, id);
}

struct slice ber_decode_wrapped_text(struct ber *element)
{
	struct slice wrapped = ber_octets(element);
	struct slice text;
	unsigned tag;

	if (ber_unwrap(wrapped, &tag, &text) &&
	    (tag == BER_IA5_STRING || tag == BER_UTF8_STRING || tag == BER_OCTET_STRING))
		return text;
	return wrapped;
}

/* Gives the value the type that its tag says. Returns false if the contents do not suit the tag. */
static bool read_contents(struct h248_value *value, unsigned tag, struct slice contents)
{
	value->bytes = contents;
	switch (tag) {
	case BER_BOOLEAN:
		value->type = H248_TYPE_BOOLEAN;
		value->number = contents.length && contents.data[0];
		return contents.length == 1;
	case BER_INTEGER:
	case BER_ENUMERATED:
		value->type = H248_TYPE_INTEGER;
		return ber_signed(contents, &value->number);
	case BER_IA5_STRING:
	case BER_UTF8_STRING:
		value->type = H248_TYPE_STRING;
		return true;
	case BER_OCTET_STRING:
		value->type = H248_TYPE_OCTETS;
		return true;
	default:
		return false;
	}
}

/* Whether a value that has its tag's type is one of its item's. INTEGER and ENUMERATED may stand for each other. */
static bool suits_item(struct h248_value *value, const struct h248_name *name)
{
	struct reader octets = reader_of(value->bytes);

	if (!name->item)
		return false;
	if (value->type == H248_TYPE_INTEGER)
		return h248_number_fits(name, value->number);
	if (value->type == H248_TYPE_OCTETS && name->item->type == H248_TYPE_SIGNAL_NAME) {
		value->number = reader_u32(&octets);
		return octets.length == sizeof(uint32_t);
	}
	return value->type == name->item->type;
}

static struct slice render(struct h248_decoder *decoder, const struct h248_name *name, const struct h248_value *value)
{
	size_t room = 2 * value->bytes.length + LONGEST_NUMBER;
	struct writer text = writer_of(h248_decoder_alloc(decoder, room), room);

	h248_value_write(&text, name, value);
	return writer_written(&text);
}

static void decode_value(struct ber *element, const struct h248_name *name, struct h248_value *value)
{
	struct h248_decoder *decoder = element->decoder;
	struct slice wrapped = ber_octets(element);
	struct slice contents;
	unsigned tag;

	if (!ber_unwrap(wrapped, &tag, &contents) || !read_contents(value, tag, contents)) {
		/* Some peers, Erlang megaco among them, wrap only once: the text form, or the octets themselves. */
		bool text =
			h248_all(wrapped, H248_CLASS_QUOTABLE) && !(name->item && name->item->type == H248_TYPE_OCTETS);

		if (text && h248_all(wrapped, H248_CLASS_SAFE)) {
			h248_value_from_text(value, name, wrapped, &decoder->message->arena);
			return;
		}
		read_contents(value, text ? BER_IA5_STRING : BER_OCTET_STRING, wrapped);
	}
	if (suits_item(value, name)) {
		value->type = name->item->type;
		return;
	}
	value->text = render(decoder, name, value);
	value->binary = wrapped;
	value->type = H248_TYPE_UNKNOWN;
}

static enum h248_relation decode_relation(struct ber *sequence, unsigned values)
{
	enum h248_relation plain = values > 1 ? H248_ALTERNATIVES : H248_EQUAL;
	struct ber field;

	if (!ber_optional(sequence, PARAMETER_EXTRA, &field))
		return plain;
	ber_enter_choice(&field);
	switch (ber_alternative(&field, EXTRA_SUBLIST + 1, "a relation, range or sublist")) {
	case EXTRA_RELATION:
		if (values != 1)
			h248_decoder_fail(sequence->decoder, "a relation needs one value");
		return H248_GREATER + ber_unsigned(&field, H248_UNEQUAL - H248_GREATER);
	case EXTRA_RANGE:
		if (!ber_boolean(&field))
			return plain;
		if (values != 2)
			h248_decoder_fail(sequence->decoder, "a range needs two values");
		return H248_RANGE;
	default:
		return ber_boolean(&field) ? H248_SUBLIST : plain;
	}
}

void ber_decode_values(struct ber *sequence, struct h248_parameter *parameter)
{
	struct h248_value *value;
	struct ber member;
	struct ber field;

	ber_required(sequence, PARAMETER_VALUE, &field);
	while (ber_member(&field, BER_OCTET_STRING, &member)) {
		DECODER_APPEND(sequence->decoder, &parameter->values, value);
		decode_value(&member, &parameter->name, value);
	}
	if (!field.count) {
		DECODER_APPEND(sequence->decoder, &parameter->values, value);
		value->type = H248_TYPE_CHOOSE;
	}
	parameter->relation = decode_relation(sequence, field.count);
	ber_end(sequence);
}

void ber_decode_properties(struct ber *sequence, unsigned number, struct h248_parameters *properties)
{
	struct h248_parameter *property;
	struct ber member;
	struct ber field;

	if (!ber_optional(sequence, number, &field))
		return;
	while (ber_member(&field, BER_SEQUENCE, &member)) {
		DECODER_APPEND(sequence->decoder, properties, property);
		ber_decode_name(&member, PARAMETER_NAME, &property->name, H248_PROPERTY);
		ber_decode_values(&member, property);
	}
}

void ber_decode_parameters(struct ber *sequence, unsigned number, struct h248_parameters *parameters,
			   const struct h248_name *owner, enum h248_item_kind kind)
{
	struct h248_parameter *parameter;
	struct ber member;
	struct ber field;

	if (!ber_optional(sequence, number, &field))
		return;
	while (ber_member(&field, BER_SEQUENCE, &member)) {
		uint16_t id = (uint16_t)ber_required_id(&member, PARAMETER_NAME, sizeof(id));

		DECODER_APPEND(sequence->decoder, parameters, parameter);
		h248_parameter_name_from_id(&parameter->name, owner, kind, id);
		ber_decode_values(&member, parameter);
	}
}

void ber_decode_timestamp(struct ber *sequence, unsigned number, char timestamp[H248_TIMESTAMP_SIZE])
{
	char buffer[H248_TIMESTAMP_SIZE];
	struct writer text = writer_of(buffer, sizeof(buffer));
	struct ber notation;
	struct ber field;

	if (!ber_optional(sequence, number, &notation))
		return;
	writer_slice(&text, ber_octets(ber_required(&notation, TIME_DATE, &field)));
	writer_u8(&text, 'T');
	writer_slice(&text, ber_octets(ber_required(&notation, TIME_TIME, &field)));
	if (!h248_timestamp_from_text(timestamp, writer_written(&text)))
		h248_decoder_fail(sequence->decoder, "a time stamp has the form yyyymmdd, hhmmssss");
	ber_end(&notation);
}
