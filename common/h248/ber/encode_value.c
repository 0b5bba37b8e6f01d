/* The BER encoder: names, and values in their two wrappings (H.248.1 A.2, note 4). */
#include "common/h248/ber/encode.h"
#include "common/h248/text/characters.h"

void ber_encode_name(struct h248_encoder *encoder, unsigned tag, const struct h248_name *name)
{
	if (name->id == H248_ID_UNKNOWN && name->text.length)
		BER_REFUSE(encoder, "the unknown name %s", H248_NAME_TEXT(name));
	ber_put_id(encoder, tag, name->id, sizeof(uint32_t));
}

static void put_string(struct h248_encoder *encoder, struct slice text)
{
	ber_put_octets(encoder, ber_string_tag(text), text);
}

void ber_encode_wrapped_text(struct h248_encoder *encoder, struct slice text)
{
	ber_wrap(encoder, BER_OCTET_STRING);
	put_string(encoder, text);
	ber_close(encoder);
}

/* What came in binary goes back as it came. Of text, only a number shows its type. */
static void put_unknown(struct h248_encoder *encoder, const struct h248_value *value)
{
	int64_t number;

	if (value->binary.length)
		writer_slice(&encoder->out, value->binary);
	else if (h248_read_number(value->text, &number))
		ber_put_integer(encoder, BER_INTEGER, number);
	else
		put_string(encoder, value->bytes);
}

static void encode_value(struct h248_encoder *encoder, const struct h248_value *value)
{
	ber_wrap(encoder, BER_OCTET_STRING);
	switch (value->type) {
	case H248_TYPE_BOOLEAN:
		ber_put_boolean(encoder, BER_BOOLEAN, value->number);
		break;
	case H248_TYPE_INTEGER:
	case H248_TYPE_DOUBLE:
		ber_put_integer(encoder, BER_INTEGER, value->number);
		break;
	case H248_TYPE_ENUMERATION:
	case H248_TYPE_TONE:
		ber_put_integer(encoder, BER_ENUMERATED, value->number);
		break;
	case H248_TYPE_SIGNAL_NAME:
		ber_put_id(encoder, BER_OCTET_STRING, (uint32_t)value->number, sizeof(uint32_t));
		break;
	case H248_TYPE_CHOOSE:
		BER_REFUSE(encoder, "%s", "\"$\" in a list or a relation");
		break;
	case H248_TYPE_STRING:
		put_string(encoder, value->bytes);
		break;
	case H248_TYPE_OCTETS:
		ber_put_octets(encoder, BER_OCTET_STRING, value->bytes);
		break;
	case H248_TYPE_UNKNOWN:
		put_unknown(encoder, value);
		break;
	}
	ber_close(encoder);
}

static void encode_values(struct h248_encoder *encoder, const struct h248_parameter *parameter)
{
	const struct h248_value *value;

	ber_open(encoder, FIELD(PARAMETER_VALUE));
	STAILQ_FOREACH(value, &parameter->values, link)
		if (value->type != H248_TYPE_CHOOSE || parameter->relation != H248_EQUAL) /* CHOOSE is the empty list */
			encode_value(encoder, value);
	ber_close(encoder);
}

/* Several values with nothing more are alternatives. */
static void encode_relation(struct h248_encoder *encoder, enum h248_relation relation)
{
	if (relation == H248_EQUAL || relation == H248_ALTERNATIVES)
		return;
	ber_open(encoder, FIELD(PARAMETER_EXTRA));
	if (relation >= H248_GREATER)
		ber_put_integer(encoder, FIELD(EXTRA_RELATION), relation - H248_GREATER);
	else
		ber_put_boolean(encoder, FIELD(relation == H248_RANGE ? EXTRA_RANGE : EXTRA_SUBLIST), true);
	ber_close(encoder);
}

void ber_encode_property(struct h248_encoder *encoder, const struct h248_parameter *property)
{
	ber_open(encoder, BER_SEQUENCE);
	ber_encode_name(encoder, FIELD(PARAMETER_NAME), &property->name);
	encode_values(encoder, property);
	encode_relation(encoder, property->relation);
	ber_close(encoder);
}

void ber_encode_properties(struct h248_encoder *encoder, unsigned tag, const struct h248_parameters *properties)
{
	const struct h248_parameter *property;

	ber_open(encoder, tag);
	STAILQ_FOREACH(property, properties, link)
		ber_encode_property(encoder, property);
	ber_close(encoder);
}

void ber_encode_parameters(struct h248_encoder *encoder, unsigned tag, const struct h248_parameters *parameters)
{
	const struct h248_parameter *parameter;

	ber_open(encoder, tag);
	STAILQ_FOREACH(parameter, parameters, link) {
		if (parameter->name.id == H248_ID_UNKNOWN)
			BER_REFUSE(encoder, "the unknown parameter %.*s", SLICE_ARGS(parameter->name.text));
		ber_open(encoder, BER_SEQUENCE);
		ber_put_id(encoder, FIELD(PARAMETER_NAME), parameter->name.id, sizeof(uint16_t));
		encode_values(encoder, parameter);
		encode_relation(encoder, parameter->relation);
		ber_close(encoder);
	}
	ber_close(encoder);
}

void ber_encode_timestamp(struct h248_encoder *encoder, unsigned tag, const char *timestamp)
{
	struct slice time = slice_of_string(timestamp);

	if (!time.length)
		return;
	ber_open(encoder, tag);
	ber_put_octets(encoder, FIELD(TIME_DATE), slice_split(&time, 'T'));
	ber_put_octets(encoder, FIELD(TIME_TIME), time);
	ber_close(encoder);
}

void ber_encode_statistics(struct h248_encoder *encoder, const struct h248_parameters *statistics)
{
	const struct h248_parameter *statistic;

	STAILQ_FOREACH(statistic, statistics, link) {
		ber_open(encoder, BER_SEQUENCE);
		ber_encode_name(encoder, FIELD(PARAMETER_NAME), &statistic->name);
		if (!STAILQ_EMPTY(&statistic->values))
			encode_values(encoder, statistic);
		ber_close(encoder);
	}
}
