/* The text encoder, from the message down to the command (H.248.1 B.2). */
#include "common/h248/text/encode.h"

static void encode_error(struct h248_encoder *encoder, const struct h248_error *error)
{
	printer_number(encoder, TOKEN_ERROR, H248_PRESENT(error->code));
	printer_begin(encoder);
	if (error->has_text) {
		printer_next(encoder);
		h248_write_quoted(&encoder->out, error->text);
	}
	printer_end_braced(encoder);
}

static void encode_descriptor(struct h248_encoder *encoder, const struct h248_command *command,
			      enum h248_descriptor descriptor)
{
	switch (descriptor) {
	case H248_DESCRIPTOR_MUX:
		text_encode_mux(encoder, command->mux);
		break;
	case H248_DESCRIPTOR_MODEM:
		text_encode_modem(encoder, command->modem);
		break;
	case H248_DESCRIPTOR_MEDIA:
		text_encode_media(encoder, command->media);
		break;
	case H248_DESCRIPTOR_EVENTS:
		text_encode_events(encoder, TOKEN_EVENTS, command->events);
		break;
	case H248_DESCRIPTOR_SIGNALS:
		text_encode_signals(encoder, command->signals);
		break;
	case H248_DESCRIPTOR_DIGIT_MAP:
		text_encode_digit_map(encoder, command->digit_map);
		break;
	case H248_DESCRIPTOR_STATISTICS:
		text_encode_statistics(encoder, command->statistics);
		break;
	case H248_DESCRIPTOR_OBSERVED_EVENTS:
		text_encode_events(encoder, TOKEN_OBSERVED_EVENTS, command->observed_events);
		break;
	case H248_DESCRIPTOR_PACKAGES:
		text_encode_packages(encoder, command->packages);
		break;
	case H248_DESCRIPTOR_EVENT_BUFFER:
		text_encode_events(encoder, TOKEN_EVENT_BUFFER, command->event_buffer);
		break;
	case H248_DESCRIPTOR_AUDIT:
		text_encode_audit(encoder, command->audit);
		break;
	case H248_DESCRIPTOR_SERVICES:
		text_encode_services(encoder, command->services);
		break;
	default:
		encode_error(encoder, command->error);
	}
}

static void encode_command(struct h248_encoder *encoder, const struct h248_command *command)
{
	unsigned descriptors = h248_encoder_descriptors(encoder, command);
	h248_order order = command->order;

	printer_next(encoder);
	if (command->optional && !encoder->reply)
		writer_string(&encoder->out, "O-");
	if (command->wildcard_reply && !encoder->reply)
		writer_string(&encoder->out, "W-");
	printer_token(encoder, h248_verb_tokens.tokens[command->verb]);
	printer_sign(encoder, '=');
	if (command->context_audit) {
		printer_token(encoder, TOKEN_CONTEXT);
		printer_begin(encoder);
		if (command->error)
			encode_error(encoder, command->error);
		else
			text_encode_terminations(encoder, &command->terminations);
		printer_end_filled(encoder, "list of terminations");
		return;
	}
	text_encode_termination(encoder, &command->termination);
	printer_begin(encoder);
	while (descriptors)
		encode_descriptor(encoder, command, h248_order_take(&order, &descriptors));
	printer_end(encoder);
}

static void encode_topology(struct h248_encoder *encoder, const struct h248_action *action)
{
	const char *comma = encoder->compact ? "," : ", ";
	const struct h248_topology *triple;

	printer_item(encoder, TOKEN_TOPOLOGY);
	printer_begin(encoder);
	STAILQ_FOREACH(triple, &action->topology, link) {
		printer_next(encoder);
		text_encode_termination(encoder, &triple->from);
		writer_string(&encoder->out, comma);
		text_encode_termination(encoder, &triple->to);
		writer_string(&encoder->out, comma);
		printer_token(encoder, h248_flow_tokens.tokens[triple->flow]);
		printer_number(encoder, TOKEN_STREAM, triple->stream);
	}
	printer_end(encoder);
}

static void encode_context_properties(struct h248_encoder *encoder, const struct h248_action *action)
{
	printer_number(encoder, TOKEN_PRIORITY, action->priority);
	if (action->emergency == H248_ON)
		printer_item(encoder, TOKEN_EMERGENCY);
	else if (action->emergency == H248_OFF && encoder->version > 1)
		printer_item(encoder, TOKEN_EMERGENCY_OFF);
	if (!STAILQ_EMPTY(&action->topology))
		encode_topology(encoder, action);
	if (action->context_audit && !encoder->reply) {
		printer_item(encoder, TOKEN_CONTEXT_AUDIT);
		printer_begin(encoder);
		for (unsigned i = 0; i < h248_context_audit_tokens.count; i++)
			if (action->context_audit & BIT(i))
				printer_item(encoder, h248_context_audit_tokens.tokens[i]);
		printer_end(encoder);
	}
}

static void encode_action(struct h248_encoder *encoder, const struct h248_action *action)
{
	const struct h248_command *command;

	printer_assignment(encoder, TOKEN_CONTEXT);
	if (action->context == H248_CONTEXT_NULL)
		writer_u8(&encoder->out, '-');
	else if (action->context == H248_CONTEXT_CHOOSE)
		writer_u8(&encoder->out, '$');
	else if (action->context == H248_CONTEXT_ALL)
		writer_u8(&encoder->out, '*');
	else
		h248_write_number(&encoder->out, action->context);
	printer_begin(encoder);
	encode_context_properties(encoder, action);
	STAILQ_FOREACH(command, &action->commands, link)
		encode_command(encoder, command);
	if (action->error)
		encode_error(encoder, action->error);
	if (encoder->reply)
		printer_end_braced(encoder);
	else
		printer_end_filled(encoder, "action");
}

static void encode_acks(struct h248_encoder *encoder, const struct h248_transaction *transaction)
{
	const struct h248_ack *ack;

	printer_item(encoder, TOKEN_RESPONSE_ACK);
	printer_begin(encoder);
	STAILQ_FOREACH(ack, &transaction->acks, link) {
		printer_next(encoder);
		h248_write_number(&encoder->out, ack->first);
		if (ack->last != ack->first) {
			writer_u8(&encoder->out, '-');
			h248_write_number(&encoder->out, ack->last);
		}
	}
	printer_end_filled(encoder, "acknowledgement");
}

static void encode_actions(struct h248_encoder *encoder, const struct h248_transaction *transaction)
{
	const struct h248_action *action;

	printer_number(encoder, h248_transaction_tokens.tokens[transaction->kind], H248_PRESENT(transaction->id));
	printer_begin(encoder);
	if (transaction->ack_required)
		printer_item(encoder, TOKEN_IMM_ACK_REQUIRED);
	if (transaction->error)
		encode_error(encoder, transaction->error);
	else
		STAILQ_FOREACH(action, &transaction->actions, link)
			encode_action(encoder, action);
	printer_end_braced(encoder);
}

static void end_line(struct h248_encoder *encoder)
{
	if (!encoder->compact)
		writer_u8(&encoder->out, '\n');
}

static void encode_transaction(struct h248_encoder *encoder, const struct h248_transaction *transaction)
{
	encoder->reply = transaction->kind == H248_REPLY;
	if (transaction->kind == H248_RESPONSE_ACK)
		encode_acks(encoder, transaction);
	else
		encode_actions(encoder, transaction);
	end_line(encoder);
}

static void begin_message(struct h248_encoder *encoder, const struct h248_header *header,
			  const struct h248_error *error)
{
	const struct h248_authentication *authentication = header->authentication;

	if (authentication) {
		printer_assignment(encoder, TOKEN_AUTHENTICATION);
		writer_printf(&encoder->out, "0x%08X:0x%08X:0x", authentication->security_parameter_index,
			      authentication->sequence_number);
		h248_write_hex_octets(&encoder->out, authentication->data);
		writer_u8(&encoder->out, '\n');
	}
	if (encoder->compact)
		writer_string(&encoder->out, "!/");
	else
		writer_string(&encoder->out, "MEGACO/");
	h248_write_number(&encoder->out, header->version);
	writer_u8(&encoder->out, ' ');
	h248_mid_write(&encoder->out, &header->mid);
	writer_u8(&encoder->out, '\n');
	if (error) {
		encode_error(encoder, error);
		end_line(encoder);
	}
}

const struct h248_encoder_class text_encoder_class = { .begin = begin_message, .transaction = encode_transaction };
