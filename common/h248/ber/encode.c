/* The BER encoder, from the message down to the command (H.248.1 A.2). */
#include "common/h248/ber/encode.h"

void ber_encode_termination(struct h248_encoder *encoder, unsigned tag, const struct h248_termination *termination)
{
	struct h248_binary_termination binary;

	if (h248_termination_to_binary(termination, &binary) < 0) {
		BER_REFUSE(encoder, "termination %s", termination->name);
		return;
	}
	ber_open(encoder, tag);
	ber_open(encoder, FIELD(TERMINATION_WILDCARDS));
	for (size_t i = 0; i < binary.wildcard_count; i++)
		ber_put_id(encoder, BER_OCTET_STRING, binary.wildcards[i], 1);
	ber_close(encoder);
	ber_put_octets(encoder, FIELD(TERMINATION_ID), slice_of(binary.id, binary.length));
	ber_close(encoder);
}

void ber_encode_terminations(struct h248_encoder *encoder, unsigned tag, const struct h248_terminations *list)
{
	const struct h248_termination_entry *entry;

	ber_open(encoder, tag);
	STAILQ_FOREACH(entry, list, link)
		ber_encode_termination(encoder, BER_SEQUENCE, &entry->termination);
	ber_close(encoder);
}

void ber_encode_mid(struct h248_encoder *encoder, unsigned tag, const struct ber_choice *choice,
		    const struct h248_mid *mid)
{
	struct slice octets = slice_of(mid->octets, mid->length);

	if (mid->kind == H248_MID_NONE)
		return;
	if (mid->kind == H248_MID_PORT && choice != &ber_addresses) {
		BER_REFUSE(encoder, "the mId %u", mid->port);
		return;
	}
	ber_open(encoder, tag);
	tag = ber_choice_tag(choice, mid->kind);
	if (mid->kind == H248_MID_PORT) {
		ber_put_integer(encoder, tag, mid->port);
	} else if (mid->kind == H248_MID_DEVICE || mid->kind == H248_MID_MTP) {
		ber_put_octets(encoder, tag, octets);
	} else {
		ber_open(encoder, tag);
		ber_put_octets(encoder, FIELD(HOST_ADDRESS), octets);
		ber_put_optional(encoder, FIELD(HOST_PORT), (struct h248_optional){ mid->has_port, mid->port });
		ber_close(encoder);
	}
	ber_close(encoder);
}

static void encode_error(struct h248_encoder *encoder, unsigned tag, const struct h248_error *error)
{
	if (!error)
		return;
	ber_open(encoder, tag);
	ber_put_integer(encoder, FIELD(ERROR_CODE), error->code);
	if (error->has_text)
		ber_put_octets(encoder, FIELD(ERROR_TEXT), error->text);
	ber_close(encoder);
}

static void encode_descriptor(struct h248_encoder *encoder, unsigned tag, const struct h248_command *command,
			      enum h248_descriptor descriptor)
{
	if (descriptor == H248_DESCRIPTOR_ERROR) {
		encode_error(encoder, tag, command->error);
		return;
	}
	ber_open(encoder, tag);
	switch (descriptor) {
	case H248_DESCRIPTOR_MUX:
		ber_encode_mux(encoder, command->mux);
		break;
	case H248_DESCRIPTOR_MODEM:
		ber_encode_modem(encoder, command->modem);
		break;
	case H248_DESCRIPTOR_MEDIA:
		ber_encode_media(encoder, command->media);
		break;
	case H248_DESCRIPTOR_EVENTS:
		ber_encode_events(encoder, command->events);
		break;
	case H248_DESCRIPTOR_SIGNALS:
		ber_encode_signals(encoder, command->signals);
		break;
	case H248_DESCRIPTOR_DIGIT_MAP:
		ber_encode_digit_map(encoder, command->digit_map);
		break;
	case H248_DESCRIPTOR_STATISTICS:
		ber_encode_statistics(encoder, command->statistics);
		break;
	case H248_DESCRIPTOR_OBSERVED_EVENTS:
		ber_encode_observed_events(encoder, command->observed_events);
		break;
	case H248_DESCRIPTOR_PACKAGES:
		ber_encode_packages(encoder, command->packages);
		break;
	case H248_DESCRIPTOR_EVENT_BUFFER:
		ber_encode_event_buffer(encoder, command->event_buffer);
		break;
	case H248_DESCRIPTOR_AUDIT:
		ber_encode_audit(encoder, command->audit);
		break;
	default:
		if (command->services) /* a reply may have none */
			ber_encode_services(encoder, command->services);
	}
	ber_close(encoder);
}

static void encode_descriptors(struct h248_encoder *encoder, const struct h248_command *command, unsigned descriptors)
{
	const struct ber_choice *choice = encoder->reply ? &ber_reply_descriptors : &ber_request_descriptors;
	h248_order order = command->order;

	ber_open(encoder, FIELD(COMMAND_CONTENT));
	while (descriptors) {
		enum h248_descriptor descriptor = h248_order_take(&order, &descriptors);

		encode_descriptor(encoder, ber_choice_tag(choice, descriptor), command, descriptor);
	}
	ber_close(encoder);
}

static void encode_subject(struct h248_encoder *encoder, const struct h248_command *command)
{
	if (h248_verb_is_audit(command->verb)) {
		ber_encode_termination(encoder, FIELD(COMMAND_TERMINATION), &command->termination);
		return;
	}
	ber_open(encoder, FIELD(COMMAND_TERMINATION));
	ber_encode_termination(encoder, BER_SEQUENCE, &command->termination);
	ber_close(encoder);
}

static void encode_command_request(struct h248_encoder *encoder, const struct h248_command *command)
{
	unsigned descriptors = h248_encoder_descriptors(encoder, command);

	ber_open(encoder, BER_SEQUENCE);
	ber_open(encoder, FIELD(COMMAND_COMMAND));
	ber_open(encoder, FIELD(command->verb));
	encode_subject(encoder, command);
	/* Each of the other commands has one descriptor that it may hold, and Notify an error after it. */
	if (command->verb <= H248_MODIFY)
		encode_descriptors(encoder, command, descriptors);
	else if (descriptors)
		encode_descriptor(encoder, FIELD(COMMAND_CONTENT), command, __builtin_ctz(descriptors));
	encode_error(encoder, FIELD(COMMAND_NOTIFY_ERROR), command->error);
	ber_close(encoder);
	ber_close(encoder);
	ber_put_null(encoder, FIELD(COMMAND_OPTIONAL), command->optional);
	ber_put_null(encoder, FIELD(COMMAND_WILDCARD_RETURN), command->wildcard_reply);
	ber_close(encoder);
}

static void encode_audit_reply(struct h248_encoder *encoder, const struct h248_command *command, unsigned descriptors)
{
	if (!command->context_audit) {
		ber_open(encoder, FIELD(AUDIT_REPLY_RESULT));
		encode_subject(encoder, command);
		encode_descriptors(encoder, command, descriptors);
		ber_close(encoder);
	} else if (command->error) {
		encode_error(encoder, FIELD(AUDIT_REPLY_ERROR), command->error);
	} else {
		ber_encode_terminations(encoder, FIELD(AUDIT_REPLY_CONTEXT), &command->terminations);
	}
}

static void encode_reply_content(struct h248_encoder *encoder, const struct h248_command *command, unsigned descriptors)
{
	if (command->verb == H248_NOTIFY) {
		encode_error(encoder, FIELD(COMMAND_CONTENT), command->error);
	} else if (command->verb == H248_SERVICE_CHANGE) {
		ber_open(encoder, FIELD(COMMAND_CONTENT));
		if (command->error)
			encode_error(encoder, FIELD(RESULT_ERROR), command->error);
		else
			encode_descriptor(encoder, FIELD(RESULT_VALUE), command, H248_DESCRIPTOR_SERVICES);
		ber_close(encoder);
	} else if (descriptors) {
		encode_descriptors(encoder, command, descriptors);
	}
}

static void encode_command_reply(struct h248_encoder *encoder, const struct h248_command *command)
{
	unsigned descriptors = h248_encoder_descriptors(encoder, command);

	ber_open(encoder, FIELD(command->verb));
	if (h248_verb_is_audit(command->verb)) {
		encode_audit_reply(encoder, command, descriptors);
	} else {
		encode_subject(encoder, command);
		encode_reply_content(encoder, command, descriptors);
	}
	ber_close(encoder);
}

static void encode_topology(struct h248_encoder *encoder, const struct h248_action *action)
{
	const struct h248_topology *triple;

	ber_open(encoder, FIELD(CONTEXT_TOPOLOGY));
	STAILQ_FOREACH(triple, &action->topology, link) {
		ber_open(encoder, BER_SEQUENCE);
		ber_encode_termination(encoder, FIELD(TOPOLOGY_FROM), &triple->from);
		ber_encode_termination(encoder, FIELD(TOPOLOGY_TO), &triple->to);
		ber_put_integer(encoder, FIELD(TOPOLOGY_DIRECTION), triple->flow);
		ber_put_optional(encoder, FIELD(TOPOLOGY_STREAM), triple->stream);
		ber_close(encoder);
	}
	ber_close(encoder);
}

static void encode_context_properties(struct h248_encoder *encoder, unsigned tag, const struct h248_action *action)
{
	if (!action->priority.present && !action->emergency && STAILQ_EMPTY(&action->topology))
		return;
	if (action->priority.value > H248_HIGHEST_PRIORITY)
		BER_REFUSE(encoder, "priority %u", action->priority.value);
	ber_open(encoder, tag);
	ber_put_optional(encoder, FIELD(CONTEXT_PRIORITY), action->priority);
	ber_put_switch(encoder, FIELD(CONTEXT_EMERGENCY), action->emergency);
	if (!STAILQ_EMPTY(&action->topology))
		encode_topology(encoder, action);
	ber_close(encoder);
}

static void encode_action(struct h248_encoder *encoder, const struct h248_action *action)
{
	const struct h248_command *command;

	ber_open(encoder, BER_SEQUENCE);
	ber_put_integer(encoder, FIELD(ACTION_CONTEXT), action->context);
	if (encoder->reply)
		encode_error(encoder, FIELD(ACTION_REPLY_ERROR), action->error);
	encode_context_properties(encoder, FIELD(encoder->reply ? ACTION_REPLY_PROPERTIES : ACTION_PROPERTIES), action);
	if (action->context_audit && !encoder->reply) {
		ber_open(encoder, FIELD(ACTION_AUDIT));
		for (unsigned i = 0; action->context_audit >> i; i++)
			ber_put_null(encoder, FIELD(i), action->context_audit & BIT(i));
		ber_close(encoder);
	}
	ber_open(encoder, FIELD(ACTION_COMMANDS));
	STAILQ_FOREACH(command, &action->commands, link)
		(encoder->reply ? encode_command_reply : encode_command_request)(encoder, command);
	ber_close(encoder);
	ber_close(encoder);
}

static void encode_actions(struct h248_encoder *encoder, unsigned tag, const struct h248_transaction *transaction)
{
	const struct h248_action *action;

	ber_open(encoder, tag);
	STAILQ_FOREACH(action, &transaction->actions, link)
		encode_action(encoder, action);
	ber_close(encoder);
}

static void encode_transaction(struct h248_encoder *encoder, const struct h248_transaction *transaction)
{
	const struct h248_ack *ack;

	encoder->reply = transaction->kind == H248_REPLY;
	ber_open(encoder, FIELD(transaction->kind));
	if (transaction->kind != H248_RESPONSE_ACK)
		ber_put_integer(encoder, FIELD(REQUEST_ID), transaction->id);
	if (transaction->kind == H248_REQUEST)
		encode_actions(encoder, FIELD(REQUEST_ACTIONS), transaction);
	if (transaction->kind == H248_REPLY) {
		ber_put_null(encoder, FIELD(REPLY_ACK_REQUIRED), transaction->ack_required);
		ber_open(encoder, FIELD(REPLY_RESULT));
		if (transaction->error)
			encode_error(encoder, FIELD(RESULT_ERROR), transaction->error);
		else
			encode_actions(encoder, FIELD(RESULT_VALUE), transaction);
		ber_close(encoder);
	}
	STAILQ_FOREACH(ack, &transaction->acks, link) {
		ber_open(encoder, BER_SEQUENCE);
		ber_put_integer(encoder, FIELD(ACK_FIRST), ack->first);
		ber_put_optional(encoder, FIELD(ACK_LAST),
				 (struct h248_optional){ ack->last != ack->first, ack->last });
		ber_close(encoder);
	}
	ber_close(encoder);
}

static void begin_message(struct h248_encoder *encoder, const struct h248_header *header,
			  const struct h248_error *error)
{
	const struct h248_authentication *authentication = header->authentication;

	ber_open(encoder, BER_SEQUENCE);
	if (authentication) {
		ber_open(encoder, FIELD(MEGACO_AUTHENTICATION));
		ber_put_id(encoder, FIELD(AUTHENTICATION_INDEX), authentication->security_parameter_index,
			   sizeof(uint32_t));
		ber_put_id(encoder, FIELD(AUTHENTICATION_SEQUENCE), authentication->sequence_number, sizeof(uint32_t));
		ber_put_octets(encoder, FIELD(AUTHENTICATION_DATA), authentication->data);
		ber_close(encoder);
	}
	ber_open(encoder, FIELD(MEGACO_MESSAGE));
	ber_put_integer(encoder, FIELD(MESSAGE_VERSION), header->version);
	ber_encode_mid(encoder, FIELD(MESSAGE_MID), &ber_mids, &header->mid);
	ber_open(encoder, FIELD(MESSAGE_BODY));
	if (error)
		encode_error(encoder, FIELD(BODY_ERROR), error);
	else
		ber_open(encoder, FIELD(BODY_TRANSACTIONS));
}

static void end_message(struct h248_encoder *encoder)
{
	while (encoder->depth)
		ber_close(encoder);
}

const struct h248_encoder_class ber_encoder_class = {
	.begin = begin_message,
	.transaction = encode_transaction,
	.end = end_message,
};
