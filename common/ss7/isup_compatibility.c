/* Reads and writes compatibility information (Q.763 §3.33 and §3.41). */
#include "common/ss7/isup_compatibility.h"

/* Instruction indicators. */
#define RELEASE_CALL 0x02
#define SEND_NOTIFICATION 0x04
#define DISCARD_MESSAGE 0x08
#define DISCARD_PARAMETER 0x10
#define MESSAGE_ELSE_DISCARD 0x10 /* "else" is: if passing on is not possible */
#define PARAMETER_ELSE_MASK 0x60
#define PARAMETER_ELSE_DISCARD_MESSAGE 0x20
#define PARAMETER_ELSE_DISCARD 0x40
#define LAST_OCTET 0x80

static const uint8_t later_parameters[] = {
	ISUP_GENERIC_NUMBER,
	ISUP_GENERIC_NOTIFICATION,
	ISUP_CALL_DIVERSION_INFORMATION,
	ISUP_REDIRECTION_RESTRICTION,
	ISUP_HOP_COUNTER,
	ISUP_CALLED_DIRECTORY_NUMBER,
	ISUP_NETWORK_ROUTING_NUMBER,
	ISUP_PORTABILITY_INFORMATION,
};

static void report_item(struct isup_cause *report, uint8_t cause, uint8_t item)
{
	if (report->value != cause)
		*report = (struct isup_cause){ .present = true, .value = cause };
	if (report->diagnostic_length < ISUP_DIAGNOSTIC_MAX)
		report->diagnostic[report->diagnostic_length++] = item;
}

static enum isup_verdict check_message(const struct isup_message *message, struct isup_cause *report)
{
	struct reader value = reader_of(isup_message_find(message, ISUP_MESSAGE_COMPATIBILITY));
	uint8_t instructions = reader_left(&value) ? reader_u8(&value) : DISCARD_MESSAGE | SEND_NOTIFICATION;
	bool release = instructions & RELEASE_CALL || !(instructions & (DISCARD_MESSAGE | MESSAGE_ELSE_DISCARD));

	if (release || instructions & SEND_NOTIFICATION)
		report_item(report, CAUSE_UNKNOWN_MESSAGE_TYPE, message->type);
	return release ? ISUP_RELEASE_CALL : ISUP_DISCARD_MESSAGE;
}

/* The first octet of the instructions for a parameter, or -1 if there are none. */
static int find_instructions(const struct isup_message *message, uint8_t code)
{
	struct reader list = reader_of(isup_message_find(message, ISUP_PARAMETER_COMPATIBILITY));

	while (reader_left(&list) >= 2) {
		uint8_t subject = reader_u8(&list), instructions = reader_u8(&list);

		if (subject == code)
			return instructions;
		while (!(instructions & LAST_OCTET) && reader_left(&list))
			instructions = reader_u8(&list);
	}
	return -1;
}

/* Brings the instructions for a parameter down to one action bit, or none to pass it on, and SEND_NOTIFICATION. */
static unsigned parameter_action(int instructions, bool can_pass_on)
{
	unsigned notify;

	if (instructions < 0)
		return can_pass_on ? 0 : DISCARD_PARAMETER | SEND_NOTIFICATION;
	notify = instructions & SEND_NOTIFICATION;
	if (instructions & RELEASE_CALL)
		return RELEASE_CALL;
	if (instructions & DISCARD_MESSAGE)
		return DISCARD_MESSAGE | notify;
	if (instructions & DISCARD_PARAMETER)
		return DISCARD_PARAMETER | notify;
	if (can_pass_on)
		return 0;
	if ((instructions & PARAMETER_ELSE_MASK) == PARAMETER_ELSE_DISCARD_MESSAGE)
		return DISCARD_MESSAGE | notify;
	if ((instructions & PARAMETER_ELSE_MASK) == PARAMETER_ELSE_DISCARD)
		return DISCARD_PARAMETER | notify;
	return RELEASE_CALL;
}

/* A message that ends a call, or reports confusion, can only lose parameters. */
static bool must_be_taken(uint8_t type)
{
	return type == ISUP_REL || type == ISUP_RLC || type == ISUP_CFN;
}

enum isup_verdict isup_check_compatibility(struct isup_message *message, bool can_pass_on, struct isup_cause *report)
{
	enum isup_verdict verdict = ISUP_ACCEPT;

	*report = (struct isup_cause){ 0 };
	if (!isup_type_name(message->type))
		return check_message(message, report);
	for (size_t i = 0; i < message->count;) {
		uint8_t code = message->parameters[i].code;
		unsigned action =
			isup_parameter_name(code) ? 0 : parameter_action(find_instructions(message, code), can_pass_on);

		if (!action) {
			i++;
			continue;
		}
		isup_message_remove_at(message, i);
		if (action & RELEASE_CALL && !must_be_taken(message->type)) {
			*report = (struct isup_cause){ 0 };
			report_item(report, CAUSE_UNKNOWN_PARAMETER, code);
			return ISUP_RELEASE_CALL;
		}
		if (verdict == ISUP_DISCARD_MESSAGE)
			continue;
		if (action & DISCARD_MESSAGE && !must_be_taken(message->type)) {
			verdict = ISUP_DISCARD_MESSAGE;
			*report = (struct isup_cause){ 0 };
			if (action & SEND_NOTIFICATION) {
				report_item(report, CAUSE_UNKNOWN_PARAMETER_MESSAGE_DISCARDED, message->type);
				report_item(report, CAUSE_UNKNOWN_PARAMETER_MESSAGE_DISCARDED, code);
			}
		} else if (action & SEND_NOTIFICATION) {
			report_item(report, CAUSE_UNKNOWN_PARAMETER, code);
		}
	}
	/* Answering these could start an endless exchange. */
	if (message->type == ISUP_RLC || message->type == ISUP_CFN)
		*report = (struct isup_cause){ 0 };
	return verdict;
}

void isup_add_compatibility(struct isup_message *message)
{
	uint8_t buffer[UINT8_MAX];
	struct writer list = writer_of(buffer, sizeof(buffer));

	for (size_t i = 0; i < ARRAY_SIZE(later_parameters); i++) {
		uint8_t code = later_parameters[i];

		if (!isup_message_find(message, code).data || find_instructions(message, code) >= 0)
			continue;
		writer_u8(&list, code);
		writer_u8(&list, LAST_OCTET | PARAMETER_ELSE_DISCARD);
	}
	if (!list.length)
		return;
	writer_slice(&list, isup_message_find(message, ISUP_PARAMETER_COMPATIBILITY));
	if (!list.failed)
		isup_message_set(message, ISUP_PARAMETER_COMPATIBILITY, writer_written(&list));
}
