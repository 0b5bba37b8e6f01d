/* Reads and writes M3UA messages by table. */
#include "common/ss7/m3ua_codec.h"

#include <errno.h>

#define M3UA_VERSION 1
#define HEADER_LENGTH 8
#define LENGTH_POSITION 4
#define PARAMETER_HEADER_LENGTH 4
#define WORD 4
#define LAST_CLASS 4 /* routing key management, class 9, is optional and not supported */

/* §3.2 */
enum tag {
	TAG_ROUTING_CONTEXT = 0x0006,
	TAG_DIAGNOSTIC = 0x0007,
	TAG_HEARTBEAT = 0x0009,
	TAG_TRAFFIC_MODE = 0x000b,
	TAG_ERROR = 0x000c,
	TAG_STATUS = 0x000d,
	TAG_ASP_IDENTIFIER = 0x0011,
	TAG_POINT_CODES = 0x0012,
	TAG_NETWORK_APPEARANCE = 0x0200,
	TAG_USER_CAUSE = 0x0204,
	TAG_CONGESTION = 0x0205,
	TAG_PROTOCOL_DATA = 0x0210,
};

enum shape { NUMBER, WORDS, OCTETS, PROTOCOL_DATA };

#define MEMBER(name) offsetof(struct m3ua_message, name)

/* In the order in which they are sent. */
static const struct parameter {
	enum tag tag;
	enum shape shape;
	size_t offset;
	const char *name;
} parameters[] = {
	{ TAG_ERROR, NUMBER, MEMBER(error), "error code" },
	{ TAG_STATUS, NUMBER, MEMBER(status), "status" },
	{ TAG_TRAFFIC_MODE, NUMBER, MEMBER(traffic_mode), "traffic mode type" },
	{ TAG_ASP_IDENTIFIER, NUMBER, MEMBER(asp_identifier), "ASP identifier" },
	{ TAG_NETWORK_APPEARANCE, NUMBER, MEMBER(network_appearance), "network appearance" },
	{ TAG_ROUTING_CONTEXT, WORDS, MEMBER(routing_contexts), "routing context" },
	{ TAG_POINT_CODES, WORDS, MEMBER(point_codes), "affected point code" },
	{ TAG_USER_CAUSE, NUMBER, MEMBER(user_cause), "user/cause" },
	{ TAG_CONGESTION, NUMBER, MEMBER(congestion), "congestion indications" },
	{ TAG_PROTOCOL_DATA, PROTOCOL_DATA, MEMBER(data), "protocol data" },
	{ TAG_HEARTBEAT, OCTETS, MEMBER(heartbeat), "heartbeat data" },
	{ TAG_DIAGNOSTIC, OCTETS, MEMBER(diagnostic), "diagnostic information" },
};

static const struct format {
	const char *name;
	enum m3ua_kind kind;
	enum tag mandatory[2];
} formats[] = {
	{ "ERR", M3UA_ERR, { TAG_ERROR } },
	{ "NTFY", M3UA_NTFY, { TAG_STATUS } },
	{ "DATA", M3UA_DATA, { TAG_PROTOCOL_DATA } },
	{ "DUNA", M3UA_DUNA, { TAG_POINT_CODES } },
	{ "DAVA", M3UA_DAVA, { TAG_POINT_CODES } },
	{ "DAUD", M3UA_DAUD, { TAG_POINT_CODES } },
	{ "SCON", M3UA_SCON, { TAG_POINT_CODES } },
	{ "DUPU", M3UA_DUPU, { TAG_POINT_CODES, TAG_USER_CAUSE } },
	{ "DRST", M3UA_DRST, { TAG_POINT_CODES } },
	{ "ASP Up", M3UA_ASPUP, { 0 } },
	{ "ASP Down", M3UA_ASPDN, { 0 } },
	{ "BEAT", M3UA_BEAT, { 0 } },
	{ "ASP Up Ack", M3UA_ASPUP_ACK, { 0 } },
	{ "ASP Down Ack", M3UA_ASPDN_ACK, { 0 } },
	{ "BEAT Ack", M3UA_BEAT_ACK, { 0 } },
	{ "ASP Active", M3UA_ASPAC, { 0 } },
	{ "ASP Inactive", M3UA_ASPIA, { 0 } },
	{ "ASP Active Ack", M3UA_ASPAC_ACK, { 0 } },
	{ "ASP Inactive Ack", M3UA_ASPIA_ACK, { 0 } },
};

static const char *const error_names[] = {
	[M3UA_INVALID_VERSION] = "invalid version",
	[M3UA_UNSUPPORTED_CLASS] = "unsupported message class",
	[M3UA_UNSUPPORTED_TYPE] = "unsupported message type",
	[M3UA_UNSUPPORTED_TRAFFIC_MODE] = "unsupported traffic mode type",
	[M3UA_UNEXPECTED_MESSAGE] = "unexpected message",
	[M3UA_PROTOCOL_ERROR] = "protocol error",
	[M3UA_INVALID_STREAM] = "invalid stream identifier",
	[M3UA_MANAGEMENT_BLOCKING] = "refused, management blocking",
	[M3UA_ASP_IDENTIFIER_REQUIRED] = "ASP identifier required",
	[M3UA_INVALID_ASP_IDENTIFIER] = "invalid ASP identifier",
	[M3UA_INVALID_PARAMETER_VALUE] = "invalid parameter value",
	[M3UA_PARAMETER_FIELD_ERROR] = "parameter field error",
	[M3UA_UNEXPECTED_PARAMETER] = "unexpected parameter",
	[M3UA_DESTINATION_STATUS_UNKNOWN] = "destination status unknown",
	[M3UA_INVALID_NETWORK_APPEARANCE] = "invalid network appearance",
	[M3UA_MISSING_PARAMETER] = "missing parameter",
	[M3UA_INVALID_ROUTING_CONTEXT] = "invalid routing context",
	[M3UA_NO_CONFIGURED_AS] = "no configured AS for ASP",
};

static const struct format *find_format(unsigned kind)
{
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		if (formats[i].kind == kind)
			return &formats[i];
	}
	return NULL;
}

static const struct parameter *find_parameter(unsigned tag)
{
	for (size_t i = 0; i < ARRAY_SIZE(parameters); i++) {
		if (parameters[i].tag == tag)
			return &parameters[i];
	}
	return NULL;
}

const char *m3ua_kind_name(unsigned kind)
{
	const struct format *format = find_format(kind);

	return format ? format->name : NULL;
}

const char *m3ua_error_name(uint32_t error)
{
	return error < ARRAY_SIZE(error_names) ? error_names[error] : NULL;
}

static size_t padding(size_t length)
{
	return (WORD - length % WORD) % WORD;
}

ssize_t m3ua_measure(struct slice bytes)
{
	struct reader reader = reader_of(bytes);
	uint32_t length;

	reader_slice(&reader, LENGTH_POSITION);
	length = reader_u32(&reader);
	if (reader.failed)
		return 0;
	return length >= HEADER_LENGTH && length <= UINT16_MAX ? (ssize_t)length : -EINVAL;
}

static bool is_present(const struct m3ua_message *message, const struct parameter *parameter)
{
	const void *member = (const char *)message + parameter->offset;

	if (parameter->shape == NUMBER)
		return ((const struct m3ua_optional *)member)->present;
	if (parameter->shape == PROTOCOL_DATA)
		return message->data.present;
	return ((const struct slice *)member)->data != NULL;
}

static void read_protocol_data(struct m3ua_protocol_data *data, struct reader *value)
{
	data->present = true;
	data->origin = reader_u32(value);
	data->destination = reader_u32(value);
	data->service = reader_u8(value);
	data->network = reader_u8(value);
	data->priority = reader_u8(value);
	data->selection = reader_u8(value);
	data->payload = reader_rest(value);
}

static bool read_value(struct m3ua_message *message, const struct parameter *parameter, struct slice bytes)
{
	void *member = (char *)message + parameter->offset;
	struct reader value = reader_of(bytes);

	if (parameter->shape == NUMBER)
		*(struct m3ua_optional *)member = M3UA_VALUE(reader_u32(&value));
	else if (parameter->shape == PROTOCOL_DATA)
		read_protocol_data(member, &value);
	else
		*(struct slice *)member = reader_rest(&value);
	if (parameter->shape == WORDS && (bytes.length == 0 || padding(bytes.length)))
		return false;
	return !value.failed && !reader_left(&value);
}

static int read_parameters(struct m3ua_message *message, struct reader *reader, struct fault *fault)
{
	while (reader_left(reader)) {
		unsigned tag = reader_u16(reader);
		size_t length = reader_u16(reader);
		const struct parameter *parameter = find_parameter(tag);
		struct slice value = reader_slice(reader, length - PARAMETER_HEADER_LENGTH);

		if (reader->failed || (parameter && !read_value(message, parameter, value)))
			return fault_set(fault, M3UA_PARAMETER_FIELD_ERROR, "parameter 0x%04x has a wrong length", tag);
		/* §3.1.4: the last parameter's padding may be missing. */
		reader_slice(reader, MIN(padding(length), reader_left(reader)));
	}
	return 0;
}

static int check_mandatory(const struct m3ua_message *message, const struct format *format, struct fault *fault)
{
	for (size_t i = 0; i < ARRAY_SIZE(format->mandatory); i++) {
		const struct parameter *parameter = find_parameter(format->mandatory[i]);

		if (parameter && !is_present(message, parameter))
			return fault_set(fault, M3UA_MISSING_PARAMETER, "%s lacks its %s", format->name,
					 parameter->name);
	}
	return 0;
}

int m3ua_decode(struct m3ua_message *message, struct slice bytes, struct fault *fault)
{
	struct reader reader = reader_of(bytes);
	unsigned version = reader_u16(&reader) >> 8;
	unsigned kind = reader_u16(&reader);
	size_t length = reader_u32(&reader);
	const struct format *format = find_format(kind);
	int result;

	*message = (struct m3ua_message){ .kind = kind };
	if (reader.failed)
		return fault_set(fault, M3UA_PROTOCOL_ERROR, "the message is shorter than its header");
	if (version != M3UA_VERSION)
		return fault_set(fault, M3UA_INVALID_VERSION, "version %u is not supported", version);
	if (!format)
		return fault_set(fault, kind >> 8 > LAST_CLASS ? M3UA_UNSUPPORTED_CLASS : M3UA_UNSUPPORTED_TYPE,
				 "message class %u, type %u is not supported", kind >> 8, kind & UINT8_MAX);
	if (length < HEADER_LENGTH || length + padding(length) != bytes.length + padding(bytes.length))
		return fault_set(fault, M3UA_PROTOCOL_ERROR, "%s has %zu octets, but says %zu", format->name,
				 bytes.length, length);
	result = read_parameters(message, &reader, fault);
	return result < 0 ? result : check_mandatory(message, format, fault);
}

static void write_protocol_data(const struct m3ua_protocol_data *data, struct writer *writer)
{
	writer_u32(writer, data->origin);
	writer_u32(writer, data->destination);
	writer_u8(writer, data->service);
	writer_u8(writer, data->network);
	writer_u8(writer, data->priority);
	writer_u8(writer, data->selection);
	writer_slice(writer, data->payload);
}

static void write_parameter(const struct m3ua_message *message, const struct parameter *parameter,
			    struct writer *writer)
{
	const void *member = (const char *)message + parameter->offset;
	size_t start = writer->length;

	writer_u16(writer, parameter->tag);
	writer_u16(writer, 0);
	if (parameter->shape == NUMBER)
		writer_u32(writer, ((const struct m3ua_optional *)member)->value);
	else if (parameter->shape == PROTOCOL_DATA)
		write_protocol_data(member, writer);
	else
		writer_slice(writer, *(const struct slice *)member);
	writer_patch_u16(writer, start + sizeof(uint16_t), (uint16_t)(writer->length - start));
	for (size_t i = padding(writer->length); i > 0; i--)
		writer_u8(writer, 0);
}

int m3ua_encode(const struct m3ua_message *message, struct writer *writer)
{
	writer_u16(writer, M3UA_VERSION << 8);
	writer_u16(writer, message->kind);
	writer_u32(writer, 0);
	for (size_t i = 0; i < ARRAY_SIZE(parameters); i++) {
		if (is_present(message, &parameters[i]))
			write_parameter(message, &parameters[i], writer);
	}
	writer_patch_u32(writer, LENGTH_POSITION, (uint32_t)writer->length);
	return writer->failed || writer->length > UINT16_MAX ? -EMSGSIZE : 0;
}
