/* The text decoder, from the message down to the command (H.248.1 B.2). */
#include "common/h248/text/decode.h"

#define AUTHENTICATION_WORD 4

void text_decode_termination(struct scanner *scanner, struct h248_termination *termination)
{
	if (h248_termination_parse(termination, scanner_word(scanner, H248_CLASS_PATH, "a termination id")) < 0)
		h248_decoder_fail(scanner->decoder, "a termination id may not be longer than %d characters",
				  H248_NAME_SIZE - 1);
}

static void decode_termination_list(struct scanner *scanner, struct h248_terminations *list)
{
	struct h248_termination_entry *entry;

	do {
		DECODER_APPEND(scanner->decoder, list, entry);
		text_decode_termination(scanner, &entry->termination);
	} while (scanner_more(scanner));
}

void text_decode_terminations(struct scanner *scanner, struct h248_terminations *list)
{
	scanner_open(scanner);
	decode_termination_list(scanner, list);
}

void text_decode_mid(struct scanner *scanner, struct h248_mid *mid, bool port_allowed)
{
	scanner_mark(scanner);
	if (h248_mid_read(mid, &scanner->in) < 0 || (mid->kind == H248_MID_PORT && !port_allowed)) {
		*mid = (struct h248_mid){ 0 };
		scanner_back(scanner);
		scanner_expected(scanner, "a valid mId");
	}
	scanner_space(scanner);
}

static struct h248_error *decode_error(struct scanner *scanner)
{
	struct h248_error *error;

	DECODER_NEW(scanner->decoder, error);
	error->code = scanner_assigned_number(scanner, UINT16_MAX, "an error code").value;
	scanner_expect(scanner, '{');
	error->has_text = scanner_at(scanner, '"');
	if (error->has_text)
		error->text = h248_unquote(scanner_value(scanner));
	scanner_expect(scanner, '}');
	return error;
}

/* In a reply, a descriptor's keyword may stand alone. For three of them that is the empty descriptor. */
static bool decode_bare_descriptor(struct scanner *scanner, struct h248_command *command,
				   enum h248_descriptor descriptor)
{
	const unsigned emptiable =
		BIT(H248_DESCRIPTOR_EVENTS) | BIT(H248_DESCRIPTOR_SIGNALS) | BIT(H248_DESCRIPTOR_EVENT_BUFFER);
	struct h248_decoder *decoder = scanner->decoder;

	if (!decoder->reply || !(BIT(descriptor) & H248_AUDITABLE & ~emptiable) ||
	    !(scanner_at(scanner, ',') || scanner_at(scanner, '}')))
		return false;
	h248_decoder_begin_descriptor(decoder, command, H248_DESCRIPTOR_AUDIT);
	DECODER_ENSURE(decoder, command->audit)->descriptors |= BIT(descriptor);
	h248_order_add(&command->audit->order, descriptor);
	return true;
}

static void decode_command_parameters(struct scanner *scanner, struct h248_command *command);

static void decode_descriptor(struct scanner *scanner, struct h248_command *command)
{
	struct h248_decoder *decoder = scanner->decoder;
	enum h248_descriptor descriptor = scanner_choice(scanner, &h248_descriptor_tokens);

	if (decode_bare_descriptor(scanner, command, descriptor))
		return;
	/* B.2 has a reply's audit items stand alone. In an Audit descriptor they mean the same. */
	if (decoder->reply && descriptor == H248_DESCRIPTOR_AUDIT && scanner_at(scanner, '{')) {
		decode_command_parameters(scanner, command);
		return;
	}
	h248_decoder_begin_descriptor(decoder, command, descriptor);
	switch (descriptor) {
	case H248_DESCRIPTOR_MUX:
		text_decode_mux(scanner, DECODER_NEW(decoder, command->mux));
		break;
	case H248_DESCRIPTOR_MODEM:
		text_decode_modem(scanner, DECODER_NEW(decoder, command->modem));
		break;
	case H248_DESCRIPTOR_MEDIA:
		text_decode_media(scanner, DECODER_ENSURE(decoder, command->media));
		break;
	case H248_DESCRIPTOR_EVENTS:
		text_decode_events(scanner, DECODER_ENSURE(decoder, command->events));
		break;
	case H248_DESCRIPTOR_SIGNALS:
		text_decode_signals(scanner, DECODER_ENSURE(decoder, command->signals));
		break;
	case H248_DESCRIPTOR_DIGIT_MAP:
		text_decode_digit_map(scanner, DECODER_NEW(decoder, command->digit_map));
		break;
	case H248_DESCRIPTOR_STATISTICS:
		text_decode_statistics(scanner, DECODER_ENSURE(decoder, command->statistics));
		break;
	case H248_DESCRIPTOR_OBSERVED_EVENTS:
		text_decode_observed_events(scanner, DECODER_ENSURE(decoder, command->observed_events));
		break;
	case H248_DESCRIPTOR_PACKAGES:
		text_decode_packages(scanner, DECODER_ENSURE(decoder, command->packages));
		break;
	case H248_DESCRIPTOR_EVENT_BUFFER:
		text_decode_event_buffer(scanner, DECODER_ENSURE(decoder, command->event_buffer));
		break;
	case H248_DESCRIPTOR_AUDIT:
		text_decode_audit(scanner, DECODER_ENSURE(decoder, command->audit));
		break;
	case H248_DESCRIPTOR_SERVICES:
		text_decode_services(scanner, DECODER_NEW(decoder, command->services));
		break;
	default:
		command->error = decode_error(scanner);
	}
}

static void decode_returned_audit_item(struct scanner *scanner, struct h248_command *command)
{
	h248_decoder_begin_descriptor(scanner->decoder, command, H248_DESCRIPTOR_AUDIT);
	text_decode_audit_item(scanner, DECODER_ENSURE(scanner->decoder, command->audit), "a descriptor");
}

typedef void descriptor_production(struct scanner *scanner, struct h248_command *command);

static bool survives(descriptor_production *production, struct scanner *scanner, enum h248_verb verb)
{
	if (setjmp(*scanner->decoder->escape))
		return false;
	production(scanner, h248_decoder_begin_command(scanner->decoder, verb));
	return scanner_at(scanner, ',') || scanner_at(scanner, '}');
}

/* Tries a production on copies, so that nothing is taken or kept. */
static bool comes_next(descriptor_production *production, const struct scanner *scanner, enum h248_verb verb)
{
	struct h248_message scratch = { .arena.limit = H248_MAX_TREE };
	struct h248_decoder decoder = *scanner->decoder;
	struct scanner trial = *scanner;
	unsigned counts[H248_MAX_DEPTH];
	jmp_buf escape;
	bool found;

	decoder.message = &scratch;
	decoder.fault = NULL;
	decoder.escape = &escape;
	trial.decoder = &decoder;
	trial.counts = counts;
	trial.depth = 0;
	found = survives(production, &trial, verb);
	h248_message_free(&scratch);
	return found;
}

/* A reply may hold individual audit items. They begin as descriptors do, and what can be either is a descriptor. */
static void decode_command_parameter(struct scanner *scanner, struct h248_command *command)
{
	if (scanner->decoder->reply && comes_next(decode_returned_audit_item, scanner, command->verb) &&
	    !comes_next(decode_descriptor, scanner, command->verb))
		decode_returned_audit_item(scanner, command);
	else
		decode_descriptor(scanner, command);
}

static void decode_command_parameters(struct scanner *scanner, struct h248_command *command)
{
	if (!scanner_open_optional(scanner))
		return;
	do
		decode_command_parameter(scanner, command);
	while (scanner_more(scanner));
}

static bool decode_context_audit_reply(struct scanner *scanner, struct h248_command *command)
{
	if (!h248_verb_is_audit(command->verb) || !scanner->decoder->reply ||
	    !scanner_accept_token(scanner, TOKEN_CONTEXT))
		return false;
	command->context_audit = true;
	scanner_open(scanner);
	if (scanner_accept_token(scanner, TOKEN_ERROR) && scanner_at(scanner, '=')) {
		command->error = decode_error(scanner);
		if (scanner_more(scanner))
			scanner_expected(scanner, "nothing after an error");
	} else {
		scanner_back(scanner);
		decode_termination_list(scanner, &command->terminations);
	}
	return true;
}

static bool decode_command(struct scanner *scanner, struct h248_action *action)
{
	bool request = !scanner->decoder->reply;
	bool optional = request && h248_skip_word(&scanner->in, "O-");
	/* Version 2 has no "W-" in a reply, but gateways echo it. */
	bool wildcard_reply = h248_skip_word(&scanner->in, "W-");
	int verb = scanner_try_choice(scanner, &h248_verb_tokens);
	struct h248_command *command;

	if (verb < 0 && (optional || wildcard_reply))
		scanner_expected(scanner, h248_verb_tokens.what);
	if (verb < 0)
		return false;
	command = h248_decoder_begin_command(scanner->decoder, verb);
	command->optional = optional;
	command->wildcard_reply = wildcard_reply && request;
	scanner_expect(scanner, '=');
	if (!decode_context_audit_reply(scanner, command)) {
		text_decode_termination(scanner, &command->termination);
		decode_command_parameters(scanner, command);
	}
	/* Without this, "Subtract = TDM_1/1" would be carried out when it is only the start of a damaged name. */
	if (!scanner_at(scanner, ',') && !scanner_at(scanner, '}'))
		scanner_expected(scanner, "',' or '}'");
	h248_decoder_end_command(scanner->decoder, action, command);
	return true;
}

static void decode_topology(struct scanner *scanner, struct h248_action *action)
{
	struct h248_topology *last = NULL;
	struct h248_topology triple;

	scanner_open(scanner);
	do {
		if (scanner_token(scanner) == TOKEN_STREAM && scanner_at(scanner, '=') && last &&
		    !last->stream.present) {
			last->stream = scanner_assigned_number(scanner, UINT16_MAX, "a stream id");
			continue;
		}
		scanner_back(scanner);
		triple = (struct h248_topology){ 0 };
		text_decode_termination(scanner, &triple.from);
		scanner_expect(scanner, ',');
		text_decode_termination(scanner, &triple.to);
		scanner_expect(scanner, ',');
		triple.flow = scanner_choice(scanner, &h248_flow_tokens);
		*DECODER_NEW(scanner->decoder, last) = triple;
		H248_APPEND(&action->topology, last);
	} while (scanner_more(scanner));
}

/* What an action holds other than commands. */
static void decode_context_item(struct scanner *scanner, struct h248_action *action)
{
	enum h248_token token = scanner_token(scanner);
	bool reply = scanner->decoder->reply;

	if (token == TOKEN_TOPOLOGY) {
		scanner_once(scanner, !STAILQ_EMPTY(&action->topology));
		decode_topology(scanner, action);
	} else if (token == TOKEN_PRIORITY) {
		scanner_once(scanner, action->priority.present);
		action->priority = scanner_assigned_number(scanner, UINT16_MAX, "a priority");
	} else if (token == TOKEN_EMERGENCY || token == TOKEN_EMERGENCY_OFF) {
		scanner_once(scanner, action->emergency);
		action->emergency = token == TOKEN_EMERGENCY ? H248_ON : H248_OFF;
	} else if (token == TOKEN_CONTEXT_AUDIT && !reply) {
		scanner_once(scanner, action->context_audit);
		scanner_open(scanner);
		do
			action->context_audit |= BIT(scanner_choice(scanner, &h248_context_audit_tokens));
		while (scanner_more(scanner));
	} else if (token == TOKEN_ERROR && reply) {
		action->error = decode_error(scanner);
	} else {
		scanner_back(scanner);
		scanner_expected(scanner, "a command");
	}
}

static uint32_t decode_context_id(struct scanner *scanner)
{
	scanner_expect(scanner, '=');
	if (scanner_accept(scanner, '-'))
		return H248_CONTEXT_NULL;
	if (scanner_accept(scanner, '$'))
		return H248_CONTEXT_CHOOSE;
	if (scanner_accept(scanner, '*'))
		return H248_CONTEXT_ALL;
	return scanner_number(scanner, UINT32_MAX, "a context id");
}

static void decode_action(struct scanner *scanner)
{
	struct h248_decoder *decoder = scanner->decoder;
	struct h248_action *action;

	decoder->code = H248_ERROR_ACTION_SYNTAX;
	if (!scanner_accept_token(scanner, TOKEN_CONTEXT))
		scanner_expected(scanner, "Context");
	action = h248_decoder_begin_action(decoder, decode_context_id(scanner));
	if (!decoder->reply)
		scanner_open(scanner);
	if (!decoder->reply || scanner_open_optional(scanner)) {
		do
			if (!decode_command(scanner, action))
				decode_context_item(scanner, action);
		while (scanner_more(scanner));
	}
	decoder->code = H248_ERROR_TRANSACTION_SYNTAX;
}

static void decode_actions(struct scanner *scanner, struct h248_transaction *transaction)
{
	bool reply = transaction->kind == H248_REPLY;

	scanner_open(scanner);
	if (reply && scanner_accept_token(scanner, TOKEN_IMM_ACK_REQUIRED)) {
		transaction->ack_required = true;
		scanner_expect(scanner, ',');
	}
	if (reply && scanner_accept_token(scanner, TOKEN_ERROR)) {
		transaction->error = decode_error(scanner);
		if (scanner_more(scanner))
			scanner_expected(scanner, "nothing after an error");
		return;
	}
	if (scanner_at(scanner, '}') || !reader_left(&scanner->in))
		scanner_expected(scanner, "an action");
	do
		decode_action(scanner);
	while (scanner_more(scanner));
}

static void decode_acks(struct scanner *scanner, struct h248_transaction *transaction)
{
	struct h248_ack *ack;

	scanner_open(scanner);
	do {
		DECODER_APPEND(scanner->decoder, &transaction->acks, ack);
		ack->first = scanner_number(scanner, UINT32_MAX, "a transaction id");
		ack->last = scanner_accept(scanner, '-') ? scanner_number(scanner, UINT32_MAX, "a transaction id")
							 : ack->first;
	} while (scanner_more(scanner));
}

static void decode_transaction(struct scanner *scanner)
{
	enum h248_transaction_kind kind = scanner_choice(scanner, &h248_transaction_tokens);
	struct h248_transaction *transaction = h248_decoder_begin_transaction(scanner->decoder, kind);

	if (kind != H248_RESPONSE_ACK)
		transaction->id = scanner_assigned_number(scanner, UINT32_MAX, "a transaction id").value;
	if (kind == H248_RESPONSE_ACK) {
		decode_acks(scanner, transaction);
	} else if (kind == H248_PENDING) {
		scanner_expect(scanner, '{');
		scanner_expect(scanner, '}');
	} else {
		decode_actions(scanner, transaction);
	}
	h248_decoder_end_transaction(scanner->decoder);
}

static struct reader decode_hex(struct scanner *scanner, size_t shortest, size_t longest)
{
	struct writer octets = writer_of(h248_decoder_alloc(scanner->decoder, longest), longest);

	if (!h248_skip_word(&scanner->in, "0x"))
		scanner_expected(scanner, "'0x'");
	if (!h248_read_hex_octets(scanner_word(scanner, H248_CLASS_HEX, "hexadecimal digits"), &octets) ||
	    octets.length < shortest)
		h248_decoder_fail(scanner->decoder, "a field of the authentication header has the wrong length");
	return reader_of(writer_written(&octets));
}

static void decode_authentication(struct scanner *scanner, struct h248_authentication *authentication)
{
	struct reader field;

	scanner_expect(scanner, '=');
	field = decode_hex(scanner, AUTHENTICATION_WORD, AUTHENTICATION_WORD);
	authentication->security_parameter_index = reader_u32(&field);
	scanner_expect(scanner, ':');
	field = decode_hex(scanner, AUTHENTICATION_WORD, AUTHENTICATION_WORD);
	authentication->sequence_number = reader_u32(&field);
	scanner_expect(scanner, ':');
	field = decode_hex(scanner, H248_SHORTEST_AUTHENTICATION, H248_LONGEST_AUTHENTICATION);
	authentication->data = reader_rest(&field);
}

void text_decode_message(struct h248_decoder *decoder)
{
	unsigned counts[H248_MAX_DEPTH];
	struct scanner scanner = { .decoder = decoder, .in = reader_of(decoder->input), .counts = counts };
	struct h248_message *message = decoder->message;

	scanner_space(&scanner);
	if (scanner_accept_token(&scanner, TOKEN_AUTHENTICATION))
		decode_authentication(&scanner, DECODER_NEW(decoder, message->header.authentication));
	if (!h248_skip_word(&scanner.in, "!/") && !h248_skip_word(&scanner.in, "MEGACO/"))
		scanner_expected(&scanner, "'MEGACO/'");
	message->header.version = scanner_number(&scanner, H248_HIGHEST_VERSION_NUMBER, "a version");
	text_decode_mid(&scanner, &message->header.mid, false);
	if (scanner_accept_token(&scanner, TOKEN_ERROR)) {
		message->error = decode_error(&scanner);
		if (reader_left(&scanner.in))
			scanner_expected(&scanner, "nothing after an error");
		return;
	}
	if (!reader_left(&scanner.in))
		scanner_expected(&scanner, "a transaction");
	decoder->code = H248_ERROR_TRANSACTION_SYNTAX;
	while (reader_left(&scanner.in))
		decode_transaction(&scanner);
}
