/* A message's list of parameters. Their values lie end to end, in the order of the list. */
#include "common/ss7/isup.h"

void isup_message_init(struct isup_message *message, uint8_t type, uint32_t cic)
{
	message->cic = cic;
	message->type = type;
	message->overflow = false;
	message->count = 0;
	message->used = 0;
}

static size_t index_of(const struct isup_message *message, uint8_t code)
{
	size_t index = 0;

	while (index < message->count && message->parameters[index].code != code)
		index++;
	return index;
}

struct slice isup_message_find(const struct isup_message *message, uint8_t code)
{
	size_t index = index_of(message, code);

	return index < message->count ? isup_message_value(message, index) : slice_of(NULL, 0);
}

static void replace_value(struct isup_message *message, size_t index, struct slice value)
{
	struct isup_parameter *parameter = &message->parameters[index];
	struct writer writer = writer_of(message->values, sizeof(message->values));
	size_t end = (size_t)parameter->offset + parameter->length;

	if (value.length > UINT8_MAX || message->used - parameter->length + value.length > sizeof(message->values)) {
		message->overflow = true;
		return;
	}
	memmove(message->values + parameter->offset, message->values + end, message->used - end);
	writer.length = message->used - parameter->length;
	writer_insert(&writer, parameter->offset, value);
	message->used = writer.length;
	for (size_t i = index + 1; i < message->count; i++)
		message->parameters[i].offset += (uint16_t)(value.length - parameter->length);
	parameter->length = (uint8_t)value.length;
}

void isup_message_add(struct isup_message *message, uint8_t code, struct slice value)
{
	if (message->count == ISUP_PARAMETERS_MAX) {
		message->overflow = true;
		return;
	}
	message->parameters[message->count++] = (struct isup_parameter){ code, 0, (uint16_t)message->used };
	replace_value(message, message->count - 1, value);
}

void isup_message_set(struct isup_message *message, uint8_t code, struct slice value)
{
	size_t index = index_of(message, code);

	if (index < message->count)
		replace_value(message, index, value);
	else
		isup_message_add(message, code, value);
}

void isup_message_remove_at(struct isup_message *message, size_t index)
{
	replace_value(message, index, slice_of(NULL, 0));
	message->count--;
	for (size_t i = index; i < message->count; i++)
		message->parameters[i] = message->parameters[i + 1];
}

void isup_message_remove(struct isup_message *message, uint8_t code)
{
	for (size_t i = message->count; i-- > 0;) {
		if (message->parameters[i].code == code)
			isup_message_remove_at(message, i);
	}
}
