/* The BER decoder, from the message down to the command (H.248.1 A.2). */
#include "common/h248/ber/decode.h"

void ber_decode_termination(struct ber *element, struct h248_termination *termination)
{
	struct h248_binary_termination binary = { 0 };
	struct ber wildcard;
	struct ber field;
	struct slice id;

	ber_required(element, TERMINATION_WILDCARDS, &field);
	while (ber_member(&field, BER_OCTET_STRING, &wildcard)) {
		if (binary.wildcard_count == sizeof(binary.wildcards))
			h248_decoder_fail(element->decoder, "a termination id has too many wildcards");
		binary.wildcards[binary.wildcard_count++] = ber_sized_octets(&wildcard, 1, 1).data[0];
	}
	id = ber_sized_octets(ber_required(element, TERMINATION_ID, &field), 1, sizeof(binary.id));
	memcpy(binary.id, id.data, id.length);
	binary.length = id.length;
	ber_end(element);
	h248_termination_from_binary(termination, &binary);
}

void ber_decode_terminations(struct ber *element, struct h248_terminations *list)
{
	struct h248_termination_entry *entry;
	struct ber member;

	while (ber_member(element, BER_SEQUENCE, &member)) {
		DECODER_APPEND(element->decoder, list, entry);
		ber_decode_termination(&member, &entry->termination);
	}
}

static void decode_mid_octets(struct ber *element, struct h248_mid *mid)
{
	static const uint8_t sizes[][2] = {
		[H248_MID_IPV4] = { sizeof(struct in_addr), sizeof(struct in_addr) },
		[H248_MID_IPV6] = { sizeof(struct in6_addr), sizeof(struct in6_addr) },
		[H248_MID_DOMAIN] = { 1, H248_NAME_SIZE - 1 },
		[H248_MID_DEVICE] = { 1, H248_NAME_SIZE - 1 },
		[H248_MID_MTP] = { H248_SHORTEST_MTP_ADDRESS, H248_LONGEST_MTP_ADDRESS },
	};
	struct slice octets = ber_sized_octets(element, sizes[mid->kind][0], sizes[mid->kind][1]);
	struct h248_mid again;

	memcpy(mid->octets, octets.data, octets.length);
	mid->length = (uint8_t)octets.length;
	/* A name goes into logs and text messages, so it must be one that text could have carried. */
	if ((mid->kind == H248_MID_DOMAIN || mid->kind == H248_MID_DEVICE) &&
	    (h248_mid_parse(&again, slice_of_string(H248_MID_TEXT(mid))) < 0 || !h248_mid_equal(mid, &again)))
		h248_decoder_fail(element->decoder, "the name in an mId is malformed");
}

void ber_decode_mid(struct ber *element, const struct ber_choice *choice, struct h248_mid *result)
{
	struct h248_optional port = { 0 };
	struct h248_mid mid = { 0 };
	struct ber field;

	ber_enter_choice(element);
	mid.kind = choice->values[ber_alternative(element, choice->count, "an mId")];
	if (mid.kind == H248_MID_PORT) {
		port = H248_PRESENT(ber_unsigned(element, UINT16_MAX));
	} else if (mid.kind == H248_MID_DEVICE || mid.kind == H248_MID_MTP) {
		decode_mid_octets(element, &mid);
	} else {
		decode_mid_octets(ber_required(element, HOST_ADDRESS, &field), &mid);
		port = ber_optional_unsigned(element, HOST_PORT, UINT16_MAX);
		ber_end(element);
	}
	mid.has_port = port.present;
	mid.port = (uint16_t)port.value;
	*result = mid;
}

static struct h248_error *decode_error(struct ber *element)
{
	struct h248_error *error;
	struct ber field;

	DECODER_NEW(element->decoder, error);
	error->code = ber_required_unsigned(element, ERROR_CODE, UINT16_MAX);
	error->has_text = ber_optional(element, ERROR_TEXT, &field);
	if (error->has_text)
		error->text = ber_octets(&field);
	ber_end(element);
	return error;
}

static void decode_descriptor(struct ber *element, struct h248_command *command, enum h248_descriptor descriptor)
{
	struct h248_decoder *decoder = element->decoder;

	h248_decoder_begin_descriptor(decoder, command, descriptor);
	switch (descriptor) {
	case H248_DESCRIPTOR_MUX:
		ber_decode_mux(element, DECODER_NEW(decoder, command->mux));
		break;
	case H248_DESCRIPTOR_MODEM:
		ber_decode_modem(element, DECODER_NEW(decoder, command->modem));
		break;
	case H248_DESCRIPTOR_MEDIA:
		ber_decode_media(element, DECODER_ENSURE(decoder, command->media));
		break;
	case H248_DESCRIPTOR_EVENTS:
		ber_decode_events(element, DECODER_ENSURE(decoder, command->events));
		break;
	case H248_DESCRIPTOR_SIGNALS:
		ber_decode_signals(element, DECODER_ENSURE(decoder, command->signals));
		break;
	case H248_DESCRIPTOR_DIGIT_MAP:
		ber_decode_digit_map(element, DECODER_NEW(decoder, command->digit_map));
		break;
	case H248_DESCRIPTOR_STATISTICS:
		ber_decode_statistics(element, DECODER_ENSURE(decoder, command->statistics));
		break;
	case H248_DESCRIPTOR_OBSERVED_EVENTS:
		ber_decode_observed_events(element, DECODER_ENSURE(decoder, command->observed_events));
		break;
	case H248_DESCRIPTOR_PACKAGES:
		ber_decode_packages(element, DECODER_ENSURE(decoder, command->packages));
		break;
	case H248_DESCRIPTOR_EVENT_BUFFER:
		ber_decode_event_buffer(element, DECODER_ENSURE(decoder, command->event_buffer));
		break;
	case H248_DESCRIPTOR_AUDIT:
		ber_decode_audit(element, DECODER_ENSURE(decoder, command->audit));
		break;
	case H248_DESCRIPTOR_SERVICES:
		ber_decode_services(element, DECODER_NEW(decoder, command->services));
		break;
	default:
		command->error = decode_error(element);
	}
}

static void decode_descriptors(struct ber *element, struct h248_command *command, const struct ber_choice *choice)
{
	struct ber member;

	while (ber_next(element, &member))
		decode_descriptor(&member, command,
				  choice->values[ber_alternative(&member, choice->count, "a descriptor")]);
}

/* The list has one member, except in an audit, which has no list (H.248.1 A.2, note 2). */
static void decode_subject(struct ber *element, struct h248_command *command)
{
	bool is_list = !h248_verb_is_audit(command->verb);
	struct ber field, member;

	ber_required(element, COMMAND_TERMINATION, &field);
	if (is_list && (!ber_member(&field, BER_SEQUENCE, &member) || reader_left(&field.in)))
		h248_decoder_fail(element->decoder, "a command must name exactly one termination");
	ber_decode_termination(is_list ? &member : &field, &command->termination);
}

static void decode_request_content(struct ber *element, struct h248_command *command)
{
	struct ber field;

	if (!ber_optional(element, COMMAND_CONTENT, &field))
		return;
	if (command->verb == H248_NOTIFY) {
		decode_descriptor(&field, command, H248_DESCRIPTOR_OBSERVED_EVENTS);
		if (ber_optional(element, COMMAND_NOTIFY_ERROR, &field))
			decode_descriptor(&field, command, H248_DESCRIPTOR_ERROR);
	} else if (command->verb == H248_SERVICE_CHANGE) {
		decode_descriptor(&field, command, H248_DESCRIPTOR_SERVICES);
	} else if (command->verb == H248_SUBTRACT || h248_verb_is_audit(command->verb)) {
		decode_descriptor(&field, command, H248_DESCRIPTOR_AUDIT);
	} else {
		decode_descriptors(&field, command, &ber_request_descriptors);
	}
}

static void decode_reply_content(struct ber *element, struct h248_command *command)
{
	struct ber field;

	if (!ber_optional(element, COMMAND_CONTENT, &field))
		return;
	if (command->verb == H248_NOTIFY) {
		decode_descriptor(&field, command, H248_DESCRIPTOR_ERROR);
	} else if (command->verb == H248_SERVICE_CHANGE) {
		ber_enter_choice(&field);
		if (ber_alternative(&field, RESULT_VALUE + 1, "a result") == RESULT_ERROR)
			decode_descriptor(&field, command, H248_DESCRIPTOR_ERROR);
		else if (reader_left(&field.in))
			decode_descriptor(&field, command, H248_DESCRIPTOR_SERVICES);
	} else {
		decode_descriptors(&field, command, &ber_reply_descriptors);
	}
}

static struct h248_command *begin_command(struct ber *element)
{
	return h248_decoder_begin_command(element->decoder,
					  ber_alternative(element, H248_SERVICE_CHANGE + 1, "a command"));
}

static struct h248_command *decode_command_request(struct ber *element)
{
	struct h248_command *command;
	struct ber field;

	ber_enter_choice(ber_required(element, COMMAND_COMMAND, &field));
	command = begin_command(&field);
	decode_subject(&field, command);
	decode_request_content(&field, command);
	ber_end(&field);
	command->optional = ber_optional_null(element, COMMAND_OPTIONAL);
	command->wildcard_reply = ber_optional_null(element, COMMAND_WILDCARD_RETURN);
	ber_end(element);
	return command;
}

static struct h248_command *decode_command_reply(struct ber *element)
{
	struct h248_command *command = begin_command(element);
	unsigned form = AUDIT_REPLY_RESULT;

	if (h248_verb_is_audit(command->verb)) {
		ber_enter_choice(element);
		form = ber_alternative(element, AUDIT_REPLY_RESULT + 1, "an audit reply");
	}
	command->context_audit = form != AUDIT_REPLY_RESULT;
	if (form == AUDIT_REPLY_CONTEXT) {
		ber_decode_terminations(element, &command->terminations);
	} else if (form == AUDIT_REPLY_ERROR) {
		command->error = decode_error(element);
	} else {
		decode_subject(element, command);
		decode_reply_content(element, command);
		ber_end(element);
	}
	return command;
}

static void decode_topology(struct ber *element, struct h248_action *action)
{
	struct h248_topology *triple;
	struct ber field;

	DECODER_NEW(element->decoder, triple);
	ber_decode_termination(ber_required(element, TOPOLOGY_FROM, &field), &triple->from);
	ber_decode_termination(ber_required(element, TOPOLOGY_TO, &field), &triple->to);
	triple->flow = ber_required_unsigned(element, TOPOLOGY_DIRECTION, H248_ONEWAY);
	triple->stream = ber_optional_unsigned(element, TOPOLOGY_STREAM, UINT16_MAX);
	ber_end(element);
	H248_APPEND(&action->topology, triple);
}

static void decode_context_properties(struct ber *element, struct h248_action *action)
{
	struct ber member;
	struct ber field;

	action->priority = ber_optional_unsigned(element, CONTEXT_PRIORITY, H248_HIGHEST_PRIORITY);
	action->emergency = ber_optional_switch(element, CONTEXT_EMERGENCY);
	if (ber_optional(element, CONTEXT_TOPOLOGY, &field))
		while (ber_member(&field, BER_SEQUENCE, &member))
			decode_topology(&member, action);
	ber_end(element);
}

static void decode_action(struct ber *element)
{
	struct h248_decoder *decoder = element->decoder;
	struct h248_action *action;
	struct ber member;
	struct ber field;

	decoder->code = H248_ERROR_ACTION_SYNTAX;
	action = h248_decoder_begin_action(decoder, ber_required_unsigned(element, ACTION_CONTEXT, UINT32_MAX));
	if (decoder->reply && ber_optional(element, ACTION_REPLY_ERROR, &field))
		action->error = decode_error(&field);
	if (ber_optional(element, decoder->reply ? ACTION_REPLY_PROPERTIES : ACTION_PROPERTIES, &field))
		decode_context_properties(&field, action);
	if (!decoder->reply && ber_optional(element, ACTION_AUDIT, &field)) {
		for (unsigned i = 0; BIT(i) <= H248_CONTEXT_AUDIT_PRIORITY; i++)
			action->context_audit |= (unsigned)ber_optional_null(&field, i) << i;
		ber_end(&field);
	}
	ber_required(element, ACTION_COMMANDS, &field);
	while (decoder->reply ? ber_next(&field, &member) : ber_member(&field, BER_SEQUENCE, &member))
		h248_decoder_end_command(decoder, action,
					 decoder->reply ? decode_command_reply(&member)
							: decode_command_request(&member));
	ber_end(element);
	decoder->code = H248_ERROR_TRANSACTION_SYNTAX;
}

static void decode_actions(struct ber *element)
{
	struct ber member;

	while (ber_member(element, BER_SEQUENCE, &member))
		decode_action(&member);
	if (!element->count)
		h248_decoder_fail(element->decoder, "a transaction has no action");
}

static void decode_result(struct ber *element, struct h248_transaction *reply)
{
	struct ber field;

	reply->ack_required = ber_optional_null(element, REPLY_ACK_REQUIRED);
	ber_enter_choice(ber_required(element, REPLY_RESULT, &field));
	if (ber_alternative(&field, RESULT_VALUE + 1, "a result") == RESULT_ERROR)
		reply->error = decode_error(&field);
	else
		decode_actions(&field);
}

static void decode_acks(struct ber *element, struct h248_transaction *transaction)
{
	struct h248_optional last;
	struct h248_ack *ack;
	struct ber member;

	while (ber_member(element, BER_SEQUENCE, &member)) {
		DECODER_APPEND(element->decoder, &transaction->acks, ack);
		ack->first = ber_required_unsigned(&member, ACK_FIRST, UINT32_MAX);
		last = ber_optional_unsigned(&member, ACK_LAST, UINT32_MAX);
		ack->last = last.present ? last.value : ack->first;
		ber_end(&member);
	}
}

static void decode_transaction(struct ber *element)
{
	enum h248_transaction_kind kind = ber_alternative(element, H248_RESPONSE_ACK + 1, "a transaction");
	struct h248_transaction *transaction = h248_decoder_begin_transaction(element->decoder, kind);
	struct ber field;

	if (kind == H248_RESPONSE_ACK)
		decode_acks(element, transaction);
	else
		transaction->id = ber_required_unsigned(element, REQUEST_ID, UINT32_MAX);
	if (kind == H248_REQUEST)
		decode_actions(ber_required(element, REQUEST_ACTIONS, &field));
	else if (kind == H248_REPLY)
		decode_result(element, transaction);
	ber_end(element);
	h248_decoder_end_transaction(element->decoder);
}

static void decode_authentication(struct ber *element, struct h248_authentication *authentication)
{
	struct ber field;

	authentication->security_parameter_index = ber_required_id(element, AUTHENTICATION_INDEX, sizeof(uint32_t));
	authentication->sequence_number = ber_required_id(element, AUTHENTICATION_SEQUENCE, sizeof(uint32_t));
	authentication->data = ber_sized_octets(ber_required(element, AUTHENTICATION_DATA, &field),
						H248_SHORTEST_AUTHENTICATION, H248_LONGEST_AUTHENTICATION);
	ber_end(element);
}

static void decode_body(struct ber *element)
{
	struct h248_decoder *decoder = element->decoder;
	struct ber member;

	ber_enter_choice(element);
	if (ber_alternative(element, BODY_TRANSACTIONS + 1, "a message body") == BODY_ERROR) {
		decoder->message->error = decode_error(element);
		return;
	}
	if (!reader_left(&element->in))
		h248_decoder_fail(decoder, "the message has no transaction");
	decoder->code = H248_ERROR_TRANSACTION_SYNTAX;
	while (ber_next(element, &member))
		decode_transaction(&member);
	decoder->code = H248_ERROR_MESSAGE_SYNTAX;
}

void ber_decode_message(struct h248_decoder *decoder)
{
	struct ber input = { .decoder = decoder, .in = reader_of(decoder->input), .constructed = true };
	struct h248_header *header = &decoder->message->header;
	struct ber whole;
	struct ber message;
	struct ber field;

	if (!ber_member(&input, BER_SEQUENCE, &whole))
		h248_decoder_fail(decoder, "the message is empty");
	if (ber_optional(&whole, MEGACO_AUTHENTICATION, &field))
		decode_authentication(&field, DECODER_NEW(decoder, header->authentication));
	ber_required(&whole, MEGACO_MESSAGE, &message);
	header->version = ber_required_unsigned(&message, MESSAGE_VERSION, H248_HIGHEST_VERSION_NUMBER);
	ber_decode_mid(ber_required(&message, MESSAGE_MID, &field), &ber_mids, &header->mid);
	decode_body(ber_required(&message, MESSAGE_BODY, &field));
	ber_end(&message);
	ber_end(&whole);
	decoder->position = input.in.position;
	if (reader_left(&input.in))
		h248_decoder_fail(decoder, "%zu octets follow the message", reader_left(&input.in));
}
