/* Where each typed value lies in its parameter (Q.763 §3): one table serves reading and writing. */
#include "common/ss7/isup_fields.h"

#include <strings.h>

#define EXTENSION_BIT 0x80 /* set in the last octet of a group */
#define ODD_BIT 0x80
#define END_OF_PULSING 0x0f
#define HEAD_MAX 3
#define CAUSE_HEAD 2

/* Number qualifiers, §3.26. */
#define ADDITIONAL_CONNECTED 5
#define ADDITIONAL_CALLING 6

static const char address_signals[] = "0123456789ABCDE";

/* A uint8_t member, and its bits. A list ends with an empty mask. */
struct bits {
	uint8_t member, octet, mask;
};

/* A parameter is a head of indicator octets, and then perhaps a tail such as digits. */
struct layout {
	uint8_t head;		  /* octets */
	uint8_t shortest;	  /* what is accepted, if that is less than the head */
	uint8_t last_octet_marks; /* the octets of the head that have the extension bit, as a mask */
	const struct bits *bits;
	int (*read_tail)(void *field, const uint8_t *head, struct reader *tail);
	int (*write_tail)(const void *field, uint8_t *head, struct writer *tail);
};

static int read_digits(void *field, const uint8_t *head, struct reader *tail)
{
	struct isup_number *number = field;
	size_t length = 0;

	while (reader_left(tail) && !number->end_of_pulsing) {
		uint8_t octet = reader_u8(tail);
		size_t signals = !reader_left(tail) && head[0] & ODD_BIT ? 1 : 2;

		for (; signals-- > 0 && !number->end_of_pulsing; octet >>= 4) {
			if ((octet & 0x0f) == END_OF_PULSING)
				number->end_of_pulsing = true;
			else if (length == ISUP_DIGITS_MAX)
				return -1;
			else
				number->digits[length++] = address_signals[octet & 0x0f];
		}
	}
	return 0;
}

static int write_digits(const void *field, uint8_t *head, struct writer *tail)
{
	const struct isup_number *number = field;
	uint8_t signals[ISUP_DIGITS_MAX + 2] = { 0 };
	size_t count = strnlen(number->digits, ISUP_DIGITS_MAX);

	for (size_t i = 0; i < count; i++) {
		const char *signal = strchr(address_signals, number->digits[i]);

		if (!signal)
			return -1;
		signals[i] = (uint8_t)(signal - address_signals);
	}
	if (number->end_of_pulsing)
		signals[count++] = END_OF_PULSING;
	head[0] = (uint8_t)(count % 2 ? head[0] | ODD_BIT : head[0] & ~ODD_BIT);
	for (size_t i = 0; i < count; i += 2)
		writer_u8(tail, (uint8_t)(signals[i + 1] << 4 | signals[i]));
	return 0;
}

static int read_diagnostic(void *field, const uint8_t *head, struct reader *tail)
{
	struct isup_cause *cause = field;
	struct writer diagnostic = writer_of(cause->diagnostic, sizeof(cause->diagnostic));

	/* Q.850 §2.1: what was taken for the value is the optional octet 1a. */
	if (!(head[0] & EXTENSION_BIT) && reader_left(tail))
		cause->value = reader_u8(tail) & CAUSE_MAX;
	writer_slice(&diagnostic, reader_slice(tail, MIN(reader_left(tail), diagnostic.size)));
	cause->diagnostic_length = (uint8_t)diagnostic.length;
	return 0;
}

static int write_diagnostic(const void *field, uint8_t *head, struct writer *tail)
{
	const struct isup_cause *cause = field;

	(void)head;
	writer_slice(tail, slice_of(cause->diagnostic, MIN(cause->diagnostic_length, sizeof(cause->diagnostic))));
	return 0;
}

static int read_status(void *field, const uint8_t *head, struct reader *tail)
{
	struct isup_range *range = field;
	struct writer status = writer_of(range->status, sizeof(range->status));

	range->has_status = reader_left(tail) > 0;
	if (range->has_status)
		writer_slice(&status, reader_slice(tail, head[0] / 8U + 1));
	return tail->failed ? -1 : 0;
}

static int write_status(const void *field, uint8_t *head, struct writer *tail)
{
	const struct isup_range *range = field;

	if (range->has_status)
		writer_slice(tail, slice_of(range->status, head[0] / 8U + 1));
	return 0;
}

// clang-format off
#define BITS(...) .bits = (const struct bits[]){ __VA_ARGS__, { 0 } }
#define AT(type, member, octet, mask) { offsetof(struct isup_##type, member), octet, mask }
#define VALUE(mask) .head = 1, BITS(AT(value, value, 0, mask))
#define DIGITS .read_tail = read_digits, .write_tail = write_digits
#define NATURE_AND_PLAN AT(number, nature, 0, 0x7f), AT(number, plan, 1, 0x70)
#define PRESENTATION AT(number, presentation, 1, 0x0c)
#define SCREENING AT(number, screening, 1, 0x03)

static const struct layout
	called = { 2, BITS(NATURE_AND_PLAN, AT(number, internal_barred, 1, 0x80)), DIGITS },
	calling = { 2, BITS(NATURE_AND_PLAN, AT(number, incomplete, 1, 0x80), PRESENTATION, SCREENING), DIGITS },
	connected = { 2, BITS(NATURE_AND_PLAN, PRESENTATION, SCREENING), DIGITS },
	redirecting = { 2, BITS(NATURE_AND_PLAN, PRESENTATION), DIGITS },
	routing = { 1, BITS(AT(number, nature, 0, 0x0f), AT(number, plan, 0, 0x70)), DIGITS },
	subsequent = { 1, .bits = (const struct bits[]){ { 0 } }, DIGITS },
	whole_octet = { VALUE(0xff) },
	one_bit = { VALUE(0x01) },
	two_bits = { VALUE(0x03) },
	hop_counter = { VALUE(0x1f) },
	portability = { VALUE(0x0f), .last_octet_marks = BIT(0) },
	connection = { 1, BITS(AT(connection, satellites, 0, 0x03),
			       AT(connection, continuity, 0, 0x0c),
			       AT(connection, echo_control, 0, 0x10)) },
	forward = { 2, BITS(AT(forward, international, 0, 0x01),
			    AT(forward, interworking, 0, 0x08),
			    AT(forward, isup_all_the_way, 0, 0x20),
			    AT(forward, preference, 0, 0xc0),
			    AT(forward, isdn_access, 1, 0x01),
			    AT(forward, number_translated, 1, 0x10)) },
	optional_forward = { 1, BITS(AT(optional_forward, closed_user_group, 0, 0x03),
				     AT(optional_forward, segmented, 0, 0x04),
				     AT(optional_forward, connected_line_requested, 0, 0x80)) },
	backward = { 2, BITS(AT(backward, charge, 0, 0x03),
			     AT(backward, called_status, 0, 0x0c),
			     AT(backward, called_category, 0, 0x30),
			     AT(backward, interworking, 1, 0x01),
			     AT(backward, isup_all_the_way, 1, 0x04),
			     AT(backward, isdn_access, 1, 0x10),
			     AT(backward, echo_control, 1, 0x20)) },
	optional_backward = { 1, BITS(AT(optional_backward, in_band, 0, 0x01),
				      AT(optional_backward, diversion_may_occur, 0, 0x02),
				      AT(optional_backward, segmented, 0, 0x04)) },
	event = { 1, BITS(AT(event, code, 0, 0x7f), AT(event, restricted, 0, 0x80)) },
	/* The 1988 edition has no second octet. */
	redirection = { 2, .shortest = 1, BITS(AT(redirection, indicator, 0, 0x07),
					       AT(redirection, original_reason, 0, 0xf0),
					       AT(redirection, counter, 1, 0x07),
					       AT(redirection, reason, 1, 0xf0)) },
	diversion = { 1, BITS(AT(diversion, subscription, 0, 0x07), AT(diversion, reason, 0, 0x78)) },
	cause = { CAUSE_HEAD, .last_octet_marks = BIT(0) | BIT(1),
		  BITS(AT(cause, location, 0, 0x0f), AT(cause, coding, 0, 0x60), AT(cause, value, 1, 0x7f)),
		  .read_tail = read_diagnostic, .write_tail = write_diagnostic },
	information_request = { 2, BITS(AT(information_request, calling_number, 0, 0x01),
					AT(information_request, category, 0, 0x08)) },
	information = { 2, BITS(AT(information, calling_number, 0, 0x03),
				AT(information, category, 0, 0x20),
				AT(information, unsolicited, 0, 0x80)) },
	range = { 1, BITS(AT(range, range, 0, 0xff)), .read_tail = read_status, .write_tail = write_status };

#define FIELD(member, parameter, shape) \
	.offset = offsetof(struct isup_fields, member), .size = sizeof(((struct isup_fields *)0)->member), \
	.code = (parameter), .layout = &(shape)
// clang-format on

/* Every field's structure begins with `bool present`. */
static const struct field {
	size_t offset, size;
	const struct layout *layout;
	uint8_t code;
	uint8_t qualifier; /* the octet before a generic number */
} field_table[] = {
	{ FIELD(connection, ISUP_NATURE_OF_CONNECTION, connection) },
	{ FIELD(forward, ISUP_FORWARD_INDICATORS, forward) },
	{ FIELD(category, ISUP_CALLING_CATEGORY, whole_octet) },
	{ FIELD(medium, ISUP_TRANSMISSION_MEDIUM, whole_octet) },
	{ FIELD(called, ISUP_CALLED_NUMBER, called) },
	{ FIELD(calling, ISUP_CALLING_NUMBER, calling) },
	{ FIELD(optional_forward, ISUP_OPTIONAL_FORWARD_INDICATORS, optional_forward) },
	{ FIELD(redirecting, ISUP_REDIRECTING_NUMBER, redirecting) },
	{ FIELD(redirection, ISUP_REDIRECTION_INFORMATION, redirection) },
	{ FIELD(original_called, ISUP_ORIGINAL_CALLED_NUMBER, redirecting) },
	{ FIELD(additional_calling, ISUP_GENERIC_NUMBER, calling), .qualifier = ADDITIONAL_CALLING },
	{ FIELD(hop_counter, ISUP_HOP_COUNTER, hop_counter) },
	{ FIELD(called_directory, ISUP_CALLED_DIRECTORY_NUMBER, called) },
	{ FIELD(network_routing, ISUP_NETWORK_ROUTING_NUMBER, routing) },
	{ FIELD(portability, ISUP_PORTABILITY_INFORMATION, portability) },
	{ FIELD(subsequent, ISUP_SUBSEQUENT_NUMBER, subsequent) },
	{ FIELD(backward, ISUP_BACKWARD_INDICATORS, backward) },
	{ FIELD(optional_backward, ISUP_OPTIONAL_BACKWARD_INDICATORS, optional_backward) },
	{ FIELD(event, ISUP_EVENT_INFORMATION, event) },
	{ FIELD(diversion, ISUP_CALL_DIVERSION_INFORMATION, diversion) },
	{ FIELD(redirection_number, ISUP_REDIRECTION_NUMBER, called) },
	{ FIELD(redirection_restricted, ISUP_REDIRECTION_RESTRICTION, two_bits) },
	{ FIELD(connected, ISUP_CONNECTED_NUMBER, connected) },
	{ FIELD(additional_connected, ISUP_GENERIC_NUMBER, calling), .qualifier = ADDITIONAL_CONNECTED },
	{ FIELD(cause, ISUP_CAUSE, cause) },
	{ FIELD(congestion_level, ISUP_AUTOMATIC_CONGESTION_LEVEL, whole_octet) },
	{ FIELD(initiator, ISUP_SUSPEND_RESUME, one_bit) },
	{ FIELD(continuity, ISUP_CONTINUITY_INDICATORS, one_bit) },
	{ FIELD(information_request, ISUP_INFORMATION_REQUEST, information_request) },
	{ FIELD(information, ISUP_INFORMATION_INDICATORS, information) },
	{ FIELD(supervision, ISUP_SUPERVISION_TYPE, two_bits) },
	{ FIELD(range, ISUP_RANGE_AND_STATUS, range) },
};

/* Returns the parameter's index and a reader of its value, or the message's count and an empty reader. */
static size_t find_field(const struct isup_message *message, const struct field *field, struct reader *value)
{
	for (size_t i = 0; i < message->count; i++) {
		if (message->parameters[i].code != field->code)
			continue;
		*value = reader_of(isup_message_value(message, i));
		if (!field->qualifier || reader_u8(value) == field->qualifier)
			return i;
	}
	*value = reader_of(slice_of(NULL, 0));
	return message->count;
}

/* Octets that are not there read as 0. */
static void read_head(const struct layout *layout, struct reader *value, uint8_t head[HEAD_MAX])
{
	for (size_t i = 0; i < HEAD_MAX; i++)
		head[i] = i < layout->head && reader_left(value) ? reader_u8(value) : 0;
}

static int shift_of(const struct bits *bits)
{
	return ffs(bits->mask) - 1;
}

static int read_field(const struct layout *layout, uint8_t *members, struct reader *value)
{
	uint8_t head[HEAD_MAX];

	if (reader_left(value) < (layout->shortest ? layout->shortest : layout->head))
		return -1;
	read_head(layout, value, head);
	*(bool *)members = true;
	for (const struct bits *bits = layout->bits; bits->mask; bits++)
		members[bits->member] = (uint8_t)((head[bits->octet] & bits->mask) >> shift_of(bits));
	return layout->read_tail ? layout->read_tail(members, head, value) : 0;
}

/* §3.25: the parameter may be repeated, and may hold several notifications. */
static void read_notifications(struct isup_notifications *notifications, const struct isup_message *message)
{
	for (size_t i = 0; i < message->count; i++) {
		struct reader value = reader_of(isup_message_value(message, i));

		if (message->parameters[i].code != ISUP_GENERIC_NOTIFICATION)
			continue;
		while (reader_left(&value) && notifications->count < ISUP_NOTIFICATIONS_MAX)
			notifications->codes[notifications->count++] = reader_u8(&value) & ~EXTENSION_BIT;
	}
	notifications->present = notifications->count > 0;
}

int isup_fields_read(struct isup_fields *fields, const struct isup_message *message, struct fault *fault)
{
	memset(fields, 0, sizeof(*fields));
	for (size_t i = 0; i < ARRAY_SIZE(field_table); i++) {
		const struct field *field = &field_table[i];
		uint8_t *members = (uint8_t *)fields + field->offset;
		struct reader value;

		if (find_field(message, field, &value) == message->count ||
		    read_field(field->layout, members, &value) == 0)
			continue;
		memset(members, 0, field->size);
		if (isup_is_mandatory(message->type, field->code))
			return fault_set(fault,
					 field->layout->read_tail == read_digits ? CAUSE_INVALID_NUMBER_FORMAT
										 : CAUSE_INVALID_PARAMETER_CONTENTS,
					 "the %s has a wrong length", isup_parameter_name(field->code));
	}
	read_notifications(&fields->notifications, message);
	bat_read(&fields->bat, message, NULL);
	return 0;
}

static int write_field(const struct field *field, const uint8_t *members, struct isup_message *message)
{
	const struct layout *layout = field->layout;
	uint8_t head[HEAD_MAX], buffer[UINT8_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	struct reader old;
	size_t index = find_field(message, field, &old);

	read_head(layout, &old, head);
	for (const struct bits *bits = layout->bits; bits->mask; bits++) {
		head[bits->octet] &= (uint8_t)~bits->mask;
		head[bits->octet] |= (uint8_t)(members[bits->member] << shift_of(bits) & bits->mask);
	}
	for (size_t i = 0; i < HEAD_MAX; i++)
		head[i] |= layout->last_octet_marks & BIT(i) ? EXTENSION_BIT : 0;
	if (layout->write_tail && layout->write_tail(members, head, &writer) < 0)
		return -1;
	writer_insert(&writer, 0, slice_of(head, layout->head));
	if (!field->qualifier) {
		isup_message_set(message, field->code, writer_written(&writer));
		return 0;
	}
	writer_insert(&writer, 0, slice_of(&field->qualifier, 1));
	if (index < message->count)
		isup_message_remove_at(message, index);
	isup_message_add(message, field->code, writer_written(&writer));
	return 0;
}

static void write_notifications(const struct isup_notifications *notifications, struct isup_message *message)
{
	isup_message_remove(message, ISUP_GENERIC_NOTIFICATION);
	for (size_t i = 0; i < notifications->count && i < ISUP_NOTIFICATIONS_MAX; i++) {
		uint8_t octet = notifications->codes[i] | EXTENSION_BIT;

		isup_message_add(message, ISUP_GENERIC_NOTIFICATION, slice_of(&octet, 1));
	}
}

int isup_fields_write(const struct isup_fields *fields, struct isup_message *message, struct fault *fault)
{
	for (size_t i = 0; i < ARRAY_SIZE(field_table); i++) {
		const struct field *field = &field_table[i];
		const uint8_t *members = (const uint8_t *)fields + field->offset;

		if (*(const bool *)members && write_field(field, members, message) < 0)
			return fault_set(fault, CAUSE_INVALID_NUMBER_FORMAT, "the %s has a character that is no digit",
					 isup_parameter_name(field->code));
	}
	if (fields->notifications.present)
		write_notifications(&fields->notifications, message);
	if (fields->bat.present)
		bat_write(&fields->bat, message);
	return 0;
}

int isup_fields_decode(struct isup_fields *fields, enum isup_form form, struct slice bytes, struct fault *fault)
{
	struct isup_message message;
	int result = isup_decode(&message, form, bytes, fault);

	if (result == 0)
		result = isup_fields_read(fields, &message, fault);
	return result < 0 ? result : message.type;
}

bool isup_has_notification(const struct isup_fields *fields, uint8_t code)
{
	return memchr(fields->notifications.codes, code, fields->notifications.count) != NULL;
}
