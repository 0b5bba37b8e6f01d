/* Splits and joins segmented messages. */
#include "common/ss7/isup_segment.h"

#define SEGMENTATION_BIT 0x04 /* of the optional forward, and backward, call indicators */

/* Message compatibility information: pass on, or else discard. */
static const uint8_t segment_instructions = 0x90;

/* Q.763 table 49. */
static const uint8_t movable[] = {
	ISUP_ACCESS_TRANSPORT,	   ISUP_USER_TO_USER_INFORMATION, ISUP_GENERIC_DIGITS,
	ISUP_GENERIC_NOTIFICATION, ISUP_GENERIC_NUMBER,
};

/* The parameter that holds the segmentation bit, or 0 if this type of message is never segmented. */
static uint8_t indicators_code(const struct isup_message *message)
{
	switch (message->type) {
	case ISUP_IAM:
		return ISUP_OPTIONAL_FORWARD_INDICATORS;
	case ISUP_ACM:
	case ISUP_CPG:
	case ISUP_CON:
	case ISUP_ANM:
		return ISUP_OPTIONAL_BACKWARD_INDICATORS;
	default:
		return 0;
	}
}

static uint8_t indicators(const struct isup_message *message)
{
	struct reader value = reader_of(isup_message_find(message, indicators_code(message)));

	return reader_u8(&value);
}

static void set_indicators(struct isup_message *message, uint8_t octet)
{
	isup_message_set(message, indicators_code(message), slice_of(&octet, 1));
}

bool isup_is_segmented(const struct isup_message *message)
{
	return indicators(message) & SEGMENTATION_BIT;
}

void isup_clear_segmented(struct isup_message *message)
{
	if (isup_is_segmented(message))
		set_indicators(message, indicators(message) & ~SEGMENTATION_BIT);
}

static bool fits(const struct isup_message *message)
{
	uint8_t buffer[ISUP_MTP_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	isup_encode(message, ISUP_FORM_CIRCUIT, &writer, NULL);
	return !writer.failed;
}

bool isup_segment(struct isup_message *message, struct isup_message *second)
{
	if (!indicators_code(message) || fits(message))
		return false;
	set_indicators(message, indicators(message) | SEGMENTATION_BIT);
	isup_message_init(second, ISUP_SGM, message->cic);
	isup_message_add(second, ISUP_MESSAGE_COMPATIBILITY, slice_of(&segment_instructions, 1));
	for (size_t i = 0; i < message->count && !fits(message);) {
		uint8_t code = message->parameters[i].code;

		if (memchr(movable, code, sizeof(movable))) {
			isup_message_add(second, code, isup_message_value(message, i));
			isup_message_remove_at(message, i);
		} else {
			i++;
		}
	}
	return true;
}

void isup_reassemble(struct isup_message *message, const struct isup_message *second)
{
	for (size_t i = 0; i < second->count; i++) {
		uint8_t code = second->parameters[i].code;
		struct slice value = isup_message_value(second, i);

		if (memchr(movable, code, sizeof(movable)) && isup_message_has_room(message, value.length))
			isup_message_add(message, code, value);
	}
}
