/* The layout of ISUP messages (Q.763 §1), read and written by table. */
#include "common/ss7/isup.h"

#include "common/ss7/cause.h"

#define FIXED_MAX 4
#define VARIABLE_MAX 2

struct format {
	const char *name;
	uint8_t fixed[FIXED_MAX + 1]; /* both end with 0 */
	uint8_t variable[VARIABLE_MAX + 1];
	bool optional;
};

/* Q.763 tables 21 to 53. */
static const struct format formats[UINT8_MAX + 1] = {
	[ISUP_IAM] = { "IAM",
		       { ISUP_NATURE_OF_CONNECTION, ISUP_FORWARD_INDICATORS, ISUP_CALLING_CATEGORY,
			 ISUP_TRANSMISSION_MEDIUM },
		       { ISUP_CALLED_NUMBER },
		       .optional = true },
	[ISUP_SAM] = { "SAM", .variable = { ISUP_SUBSEQUENT_NUMBER }, .optional = true },
	[ISUP_INR] = { "INR", { ISUP_INFORMATION_REQUEST }, .optional = true },
	[ISUP_INF] = { "INF", { ISUP_INFORMATION_INDICATORS }, .optional = true },
	[ISUP_COT] = { "COT", .fixed = { ISUP_CONTINUITY_INDICATORS } },
	[ISUP_ACM] = { "ACM", { ISUP_BACKWARD_INDICATORS }, .optional = true },
	[ISUP_CON] = { "CON", { ISUP_BACKWARD_INDICATORS }, .optional = true },
	[ISUP_FOT] = { "FOT", .optional = true },
	[ISUP_ANM] = { "ANM", .optional = true },
	[ISUP_REL] = { "REL", .variable = { ISUP_CAUSE }, .optional = true },
	[ISUP_SUS] = { "SUS", { ISUP_SUSPEND_RESUME }, .optional = true },
	[ISUP_RES] = { "RES", { ISUP_SUSPEND_RESUME }, .optional = true },
	[ISUP_RLC] = { "RLC", .optional = true },
	[ISUP_CCR] = { .name = "CCR" },
	[ISUP_RSC] = { .name = "RSC" },
	[ISUP_BLO] = { .name = "BLO" },
	[ISUP_UBL] = { .name = "UBL" },
	[ISUP_BLA] = { .name = "BLA" },
	[ISUP_UBA] = { .name = "UBA" },
	[ISUP_GRS] = { "GRS", .variable = { ISUP_RANGE_AND_STATUS } },
	[ISUP_CGB] = { "CGB", { ISUP_SUPERVISION_TYPE }, .variable = { ISUP_RANGE_AND_STATUS } },
	[ISUP_CGU] = { "CGU", { ISUP_SUPERVISION_TYPE }, .variable = { ISUP_RANGE_AND_STATUS } },
	[ISUP_CGBA] = { "CGBA", { ISUP_SUPERVISION_TYPE }, .variable = { ISUP_RANGE_AND_STATUS } },
	[ISUP_CGUA] = { "CGUA", { ISUP_SUPERVISION_TYPE }, .variable = { ISUP_RANGE_AND_STATUS } },
	[ISUP_FAR] = { "FAR", { ISUP_FACILITY_INDICATOR }, .optional = true },
	[ISUP_FAA] = { "FAA", { ISUP_FACILITY_INDICATOR }, .optional = true },
	[ISUP_FRJ] = { "FRJ", { ISUP_FACILITY_INDICATOR }, { ISUP_CAUSE }, .optional = true },
	[ISUP_LPA] = { .name = "LPA" },
	[ISUP_GRA] = { "GRA", .variable = { ISUP_RANGE_AND_STATUS } },
	[ISUP_CQM] = { "CQM", .variable = { ISUP_RANGE_AND_STATUS } },
	[ISUP_CQR] = { "CQR", .variable = { ISUP_RANGE_AND_STATUS, ISUP_CIRCUIT_STATE } },
	[ISUP_CPG] = { "CPG", { ISUP_EVENT_INFORMATION }, .optional = true },
	[ISUP_USR] = { "USR", .variable = { ISUP_USER_TO_USER_INFORMATION }, .optional = true },
	[ISUP_UCIC] = { .name = "UCIC" },
	[ISUP_CFN] = { "CFN", .variable = { ISUP_CAUSE }, .optional = true },
	[ISUP_NRM] = { "NRM", .optional = true },
	[ISUP_FAC] = { "FAC", .optional = true },
	[ISUP_UPT] = { "UPT", .optional = true },
	[ISUP_UPA] = { "UPA", .optional = true },
	[ISUP_IDR] = { "IDR", .optional = true },
	[ISUP_IRS] = { "IRS", .optional = true },
	[ISUP_SGM] = { "SGM", .optional = true },
	[ISUP_LOP] = { "LOP", .optional = true },
	[ISUP_APM] = { "APM", .optional = true },
	[ISUP_PRI] = { "PRI", .optional = true },
};

/* Messages that later editions add have this shape, so that their compatibility information can be found. */
static const struct format unknown_format = { "unknown message", .optional = true };

/* Q.763 table 5. The length is given for parameters that stand in a fixed part. */
static const struct {
	const char *name;
	uint8_t fixed_length;
} parameters[UINT8_MAX + 1] = {
	[0x01] = { .name = "call reference" },
	[ISUP_TRANSMISSION_MEDIUM] = { "transmission medium requirement", 1 },
	[ISUP_ACCESS_TRANSPORT] = { .name = "access transport" },
	[ISUP_CALLED_NUMBER] = { .name = "called party number" },
	[ISUP_SUBSEQUENT_NUMBER] = { .name = "subsequent number" },
	[ISUP_NATURE_OF_CONNECTION] = { "nature of connection indicators", 1 },
	[ISUP_FORWARD_INDICATORS] = { "forward call indicators", 2 },
	[ISUP_OPTIONAL_FORWARD_INDICATORS] = { .name = "optional forward call indicators" },
	[ISUP_CALLING_CATEGORY] = { "calling party's category", 1 },
	[ISUP_CALLING_NUMBER] = { .name = "calling party number" },
	[ISUP_REDIRECTING_NUMBER] = { .name = "redirecting number" },
	[ISUP_REDIRECTION_NUMBER] = { .name = "redirection number" },
	[0x0d] = { .name = "connection request" },
	[ISUP_INFORMATION_REQUEST] = { "information request indicators", 2 },
	[ISUP_INFORMATION_INDICATORS] = { "information indicators", 2 },
	[ISUP_CONTINUITY_INDICATORS] = { "continuity indicators", 1 },
	[ISUP_BACKWARD_INDICATORS] = { "backward call indicators", 2 },
	[ISUP_CAUSE] = { .name = "cause indicators" },
	[ISUP_REDIRECTION_INFORMATION] = { .name = "redirection information" },
	[ISUP_SUPERVISION_TYPE] = { "circuit group supervision message type", 1 },
	[ISUP_RANGE_AND_STATUS] = { .name = "range and status" },
	[ISUP_FACILITY_INDICATOR] = { "facility indicator", 1 },
	[0x1a] = { .name = "closed user group interlock code" },
	[ISUP_USER_SERVICE_INFORMATION] = { .name = "user service information" },
	[0x1e] = { .name = "signalling point code" },
	[ISUP_USER_TO_USER_INFORMATION] = { .name = "user-to-user information" },
	[ISUP_CONNECTED_NUMBER] = { .name = "connected number" },
	[ISUP_SUSPEND_RESUME] = { "suspend/resume indicators", 1 },
	[0x23] = { .name = "transit network selection" },
	[ISUP_EVENT_INFORMATION] = { "event information", 1 },
	[0x25] = { .name = "circuit assignment map" },
	[ISUP_CIRCUIT_STATE] = { .name = "circuit state indicator" },
	[ISUP_AUTOMATIC_CONGESTION_LEVEL] = { .name = "automatic congestion level" },
	[ISUP_ORIGINAL_CALLED_NUMBER] = { .name = "original called number" },
	[ISUP_OPTIONAL_BACKWARD_INDICATORS] = { .name = "optional backward call indicators" },
	[0x2a] = { .name = "user-to-user indicators" },
	[0x2b] = { .name = "origination ISC point code" },
	[ISUP_GENERIC_NOTIFICATION] = { .name = "generic notification indicator" },
	[0x2d] = { .name = "call history information" },
	[0x2e] = { .name = "access delivery information" },
	[0x2f] = { .name = "network specific facility" },
	[0x30] = { .name = "user service information prime" },
	[0x31] = { .name = "propagation delay counter" },
	[0x32] = { .name = "remote operations" },
	[0x33] = { .name = "service activation" },
	[0x34] = { .name = "user teleservice information" },
	[0x35] = { .name = "transmission medium used" },
	[ISUP_CALL_DIVERSION_INFORMATION] = { .name = "call diversion information" },
	[0x37] = { .name = "echo control information" },
	[ISUP_MESSAGE_COMPATIBILITY] = { .name = "message compatibility information" },
	[ISUP_PARAMETER_COMPATIBILITY] = { .name = "parameter compatibility information" },
	[0x3a] = { .name = "MLPP precedence" },
	[0x3b] = { .name = "MCID request indicators" },
	[ISUP_MCID_RESPONSE] = { .name = "MCID response indicators" },
	[ISUP_HOP_COUNTER] = { .name = "hop counter" },
	[0x3e] = { .name = "transmission medium requirement prime" },
	[0x3f] = { .name = "location number" },
	[ISUP_REDIRECTION_RESTRICTION] = { .name = "redirection number restriction" },
	[0x43] = { .name = "call transfer reference" },
	[0x44] = { .name = "loop prevention indicators" },
	[0x45] = { .name = "call transfer number" },
	[0x4b] = { .name = "CCSS" },
	[0x4c] = { .name = "forward GVNS" },
	[0x4d] = { .name = "backward GVNS" },
	[0x4e] = { .name = "redirect capability" },
	[0x5b] = { .name = "network management controls" },
	[0x65] = { .name = "correlation id" },
	[0x66] = { .name = "SCF id" },
	[0x6e] = { .name = "call diversion treatment indicators" },
	[0x6f] = { .name = "called IN number" },
	[0x70] = { .name = "call offering treatment indicators" },
	[0x71] = { .name = "charged party identification" },
	[0x72] = { .name = "conference treatment indicators" },
	[0x73] = { .name = "display information" },
	[0x74] = { .name = "UID action indicators" },
	[0x75] = { .name = "UID capability indicators" },
	[0x77] = { .name = "redirect counter" },
	[ISUP_APPLICATION_TRANSPORT] = { .name = "application transport" },
	[0x79] = { .name = "collect call request" },
	[ISUP_CALLED_DIRECTORY_NUMBER] = { .name = "called directory number" },
	[0x81] = { .name = "calling geodetic location" },
	[ISUP_NETWORK_ROUTING_NUMBER] = { .name = "network routing number" },
	[ISUP_PORTABILITY_INFORMATION] = { .name = "number portability forward information" },
	[ISUP_GENERIC_NUMBER] = { .name = "generic number" },
	[ISUP_GENERIC_DIGITS] = { .name = "generic digits" },
};

/* The code before the message type, which is sent low octet first. */
static const struct {
	unsigned octets;
	uint32_t mask;
} forms[] = {
	[ISUP_FORM_CIRCUIT] = { 2, ISUP_CIC_MAX },
	[ISUP_FORM_BODY] = { 0, 0 },
	[ISUP_FORM_BICC] = { 4, UINT32_MAX },
};

const char *isup_type_name(uint8_t type)
{
	return formats[type].name;
}

const char *isup_parameter_name(uint8_t code)
{
	return parameters[code].name;
}

static const struct format *format_of(uint8_t type)
{
	return formats[type].name ? &formats[type] : &unknown_format;
}

bool isup_is_mandatory(uint8_t type, uint8_t code)
{
	const struct format *format = format_of(type);

	return code && (memchr(format->fixed, code, FIXED_MAX) || memchr(format->variable, code, VARIABLE_MAX));
}

/* Takes a pointer, and returns a reader at what it points to; a pointer of 0 gives one that has failed. */
static struct reader follow_pointer(struct reader *reader)
{
	struct reader target = *reader;
	uint8_t distance = reader_u8(reader);

	reader_slice(&target, distance);
	target.failed |= distance == 0;
	return target;
}

static int decode_optional(struct isup_message *message, struct reader *reader, struct fault *fault)
{
	struct reader part;

	/* Some exchanges end the message where the null pointer, or the closing octet, should stand. */
	if (reader_peek(reader) <= 0)
		return 0;
	part = follow_pointer(reader);
	while (reader_peek(&part) > ISUP_END_OF_PARAMETERS) {
		uint8_t code = reader_u8(&part);

		isup_message_add(message, code, reader_slice(&part, reader_u8(&part)));
	}
	if (part.failed)
		return fault_set(fault, CAUSE_PROTOCOL_ERROR, "the optional part of %s runs past the end",
				 format_of(message->type)->name);
	return 0;
}

static int decode_parameters(struct isup_message *message, struct reader *reader, struct fault *fault)
{
	const struct format *format = format_of(message->type);

	for (const uint8_t *code = format->fixed; *code; code++) {
		isup_message_add(message, *code, reader_slice(reader, parameters[*code].fixed_length));
		if (reader->failed)
			return fault_set(fault, CAUSE_PROTOCOL_ERROR, "%s ends before its %s", format->name,
					 parameters[*code].name);
	}
	for (const uint8_t *code = format->variable; *code; code++) {
		struct reader value = follow_pointer(reader);

		isup_message_add(message, *code, reader_slice(&value, reader_u8(&value)));
		if (value.failed)
			return fault_set(fault, CAUSE_PROTOCOL_ERROR, "the %s of %s lies outside it",
					 parameters[*code].name, format->name);
	}
	return format->optional ? decode_optional(message, reader, fault) : 0;
}

int isup_decode(struct isup_message *message, enum isup_form form, struct slice bytes, struct fault *fault)
{
	struct reader reader = reader_of(bytes);
	uint32_t cic = 0;
	int result;

	for (unsigned i = 0; i < forms[form].octets; i++)
		cic |= (uint32_t)reader_u8(&reader) << 8 * i & forms[form].mask;
	isup_message_init(message, reader_u8(&reader), cic);
	if (reader.failed)
		return fault_set(fault, CAUSE_PROTOCOL_ERROR, "the message ends before its type");
	result = decode_parameters(message, &reader, fault);
	if (result == 0 && message->overflow)
		result = fault_set(fault, CAUSE_PROTOCOL_ERROR, "%s has more than %d parameters or %d octets",
				   format_of(message->type)->name, ISUP_PARAMETERS_MAX, ISUP_VALUES_MAX);
	if (result < 0 && !isup_type_name(message->type)) {
		isup_message_init(message, message->type, cic);
		return 0;
	}
	return result;
}

/* Makes the pointer at `position` point to what is written next. */
static void point_here(struct writer *writer, size_t position)
{
	size_t distance = writer->length - position;

	if (distance > UINT8_MAX)
		writer->failed = true;
	else
		writer_patch_u8(writer, position, (uint8_t)distance);
}

static void write_with_length(struct writer *writer, struct slice value)
{
	writer_u8(writer, (uint8_t)value.length);
	writer_slice(writer, value);
}

static void encode_optional(const struct isup_message *message, struct writer *writer, size_t pointer)
{
	bool any = false;

	for (size_t i = 0; i < message->count; i++) {
		uint8_t code = message->parameters[i].code;

		if (isup_is_mandatory(message->type, code))
			continue;
		if (!any)
			point_here(writer, pointer);
		any = true;
		writer_u8(writer, code);
		write_with_length(writer, isup_message_value(message, i));
	}
	if (any)
		writer_u8(writer, ISUP_END_OF_PARAMETERS);
}

int isup_encode(const struct isup_message *message, enum isup_form form, struct writer *writer, struct fault *fault)
{
	const struct format *format = format_of(message->type);
	size_t pointer;

	for (unsigned i = 0; i < forms[form].octets; i++)
		writer_u8(writer, (uint8_t)((message->cic & forms[form].mask) >> 8 * i));
	writer_u8(writer, message->type);
	for (const uint8_t *code = format->fixed; *code; code++) {
		struct slice value = isup_message_find(message, *code);

		if (value.length != parameters[*code].fixed_length)
			return fault_set(fault, 0, "%s lacks its %s", format->name, parameters[*code].name);
		writer_slice(writer, value);
	}
	pointer = writer->length;
	for (const uint8_t *code = format->variable; *code; code++)
		writer_u8(writer, 0);
	if (format->optional)
		writer_u8(writer, 0);
	for (const uint8_t *code = format->variable; *code; code++) {
		struct slice value = isup_message_find(message, *code);

		if (!value.data)
			return fault_set(fault, 0, "%s lacks its %s", format->name, parameters[*code].name);
		point_here(writer, pointer++);
		write_with_length(writer, value);
	}
	if (format->optional)
		encode_optional(message, writer, pointer);
	if (writer->failed || message->overflow)
		return fault_set(fault, 0, "%s is too long", format->name);
	return 0;
}
