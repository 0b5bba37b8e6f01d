/* Sums a signalling message up in one line, and tells which leg of a call it belongs to. */
#include "common/base/hash.h"
#include "common/h248/codec.h"
#include "common/ss7/isup_fields.h"
#include "common/ss7/m3ua.h"
#include "common/ss7/m3ua_codec.h"
#include "mgcf/record/private.h"
#include "mgcf/sip/raw.h"

/* Keeps keys of different kinds apart. */
enum key_kind { KEY_CALL_ID = 1, KEY_CIRCUIT, KEY_CONTEXT, KEY_OUR_TRANSACTION, KEY_THEIR_TRANSACTION };

struct summary {
	struct line line;
	struct writer name, detail;
	void (*take)(void *owner, const struct line *line);
	void *owner;
};

static uint64_t key_of(enum key_kind kind, uint64_t party, uint32_t number)
{
	return party ^ ((uint64_t)kind << 32 | number);
}

/* Above the bits that the kind and the number take. */
static uint64_t party_at(uint32_t point_code)
{
	return (uint64_t)point_code << 40;
}

uint64_t summary_sip_key(struct slice call_id)
{
	return key_of(KEY_CALL_ID, slice_hash(call_id), 0);
}

uint64_t summary_circuit_key(uint32_t remote_point_code, uint32_t code)
{
	return key_of(KEY_CIRCUIT, party_at(remote_point_code), code);
}

static struct line *begin(struct summary *summary, const struct tap_message *message, enum line_side side,
			  const char *protocol)
{
	summary->line = (struct line){ message->time, side, protocol, message->is_sent, .sender = message->sender };
	summary->name = writer_of(summary->line.name, sizeof(summary->line.name));
	summary->detail = writer_of(summary->line.detail, sizeof(summary->line.detail));
	return &summary->line;
}

/* Begins another item of the detail. */
static struct writer *item(struct summary *summary)
{
	writer_string(&summary->detail, summary->detail.length ? ", " : "");
	return &summary->detail;
}

static void end(struct summary *summary)
{
	writer_text(&summary->name);
	writer_text(&summary->detail);
	summary->take(summary->owner, &summary->line);
}

static bool contains(struct slice text, const char *part)
{
	return text.length && memmem(text.data, text.length, part, strlen(part));
}

/* The m= lines, and a direction that is not the usual one. Never a key. */
static void summarise_sdp(struct summary *summary, struct slice message)
{
	while (message.length) {
		struct slice line = slice_trim(slice_split(&message, '\n')), value = line;

		if (slice_is(slice_split(&value, '='), "m") || slice_is(line, "a=sendonly") ||
		    slice_is(line, "a=recvonly") || slice_is(line, "a=inactive"))
			writer_printf(item(summary), "%.*s", SLICE_ARGS(value));
	}
}

static void summarise_sip(struct summary *summary, const struct tap_message *message)
{
	struct line *line = begin(summary, message, LINE_IMS, "SIP");
	struct slice rest = message->bytes, first = slice_trim(slice_split(&rest, '\n'));
	struct slice word = slice_split(&first, ' '), method = sip_raw_header(message->bytes, "CSeq", NULL);
	struct slice reason = sip_raw_header(message->bytes, "Reason", NULL);
	struct slice warning = sip_raw_header(message->bytes, "Warning", NULL);

	line->leg = summary_sip_key(sip_raw_header(message->bytes, "Call-ID", "i"));
	slice_split(&method, ' ');
	if (slice_is(word, "SIP/2.0")) {
		struct slice status = slice_split(&first, ' ');

		writer_printf(&summary->name, "%.*s (%.*s)", SLICE_ARGS(status), SLICE_ARGS(method));
		writer_printf(item(summary), "%.*s", SLICE_ARGS(first));
	} else {
		struct slice uri = slice_split(&first, ' ');

		writer_printf(&summary->name, "%.*s", SLICE_ARGS(word));
		line->opens = slice_is(word, "INVITE") && !contains(sip_raw_header(message->bytes, "To", "t"), "tag=");
		if (line->opens)
			writer_printf(item(summary), "%.*s", SLICE_ARGS(uri));
	}
	if (reason.length || warning.length)
		writer_printf(item(summary), "%.*s", SLICE_ARGS(reason.length ? reason : warning));
	summarise_sdp(summary, rest);
	end(summary);
}

static void summarise_isup(struct summary *summary, const struct tap_message *message,
			   const struct m3ua_protocol_data *data)
{
	bool is_bicc = data->service == M3UA_SERVICE_BICC;
	struct line *line = begin(summary, message, LINE_CS, is_bicc ? "BICC" : "ISUP");
	struct isup_fields fields = { 0 };
	struct isup_message isup;
	bool is_sound = isup_decode(&isup, is_bicc ? ISUP_FORM_BICC : ISUP_FORM_CIRCUIT, data->payload, NULL) == 0 &&
			isup_fields_read(&fields, &isup, NULL) == 0;

	line->leg = summary_circuit_key(message->is_sent ? data->destination : data->origin, isup.cic);
	line->opens = isup.type == ISUP_IAM;
	line->closes = isup.type == ISUP_RLC;
	if (isup_type_name(isup.type))
		writer_string(&summary->name, isup_type_name(isup.type));
	else
		writer_printf(&summary->name, "type %u", isup.type);
	writer_printf(item(summary), "%s %u%s", is_bicc ? "instance" : "circuit", isup.cic,
		      is_sound ? "" : ", malformed");
	if (fields.called.present || fields.subsequent.present)
		writer_printf(item(summary), "called %s%s", fields.called.digits, fields.subsequent.digits);
	if (fields.calling.present)
		writer_printf(item(summary), "calling %s", fields.calling.digits);
	if (fields.cause.present)
		writer_printf(item(summary), "cause %u", fields.cause.value);
	end(summary);
}

static void summarise_command(struct summary *summary, const struct h248_command *command)
{
	static const char *const modes[] = { NULL, "SendOnly", "ReceiveOnly", "SendReceive", "Inactive", "Loopback" };
	const struct h248_stream *stream = command->media ? STAILQ_FIRST(&command->media->streams) : NULL;
	const struct h248_signal *signal = command->signals ? STAILQ_FIRST(command->signals) : NULL;
	const struct h248_event *event;

	writer_string(item(summary), H248_TERMINATION_TEXT(&command->termination));
	if (stream && stream->local_control && stream->local_control->mode)
		writer_string(item(summary), modes[stream->local_control->mode]);
	if (signal && !signal->list_id.present)
		writer_string(item(summary), H248_NAME_TEXT(&signal->name));
	else if (command->signals && !signal)
		writer_string(item(summary), "no signal");
	if (command->observed_events)
		STAILQ_FOREACH(event, &command->observed_events->list, link)
			writer_string(item(summary), H248_NAME_TEXT(&event->name));
}

static void summarise_transaction(struct summary *summary, const struct tap_message *message, uint64_t gateway,
				  const struct h248_transaction *transaction)
{
	struct line *line = begin(summary, message, LINE_GATEWAY, "H.248");
	const struct h248_action *action = STAILQ_FIRST(&transaction->actions);
	const struct h248_command *command = action ? STAILQ_FIRST(&action->commands) : NULL;
	bool is_request = transaction->kind == H248_REQUEST;
	const struct h248_error *error = is_request ? NULL : h248_transaction_error(transaction);

	line->transaction = key_of(is_request == message->is_sent ? KEY_OUR_TRANSACTION : KEY_THEIR_TRANSACTION,
				   gateway, transaction->id);
	line->is_request = is_request;
	line->opens = is_request && action && action->context == H248_CONTEXT_CHOOSE;
	if (is_request)
		writer_string(&summary->name, command ? h248_verb_name(command->verb) : "Topology");
	else
		writer_string(&summary->name, transaction->kind == H248_PENDING ? "Pending" : "Reply");
	if (action && action->context != H248_CONTEXT_NULL && action->context < H248_CONTEXT_CHOOSE) {
		line->leg = key_of(KEY_CONTEXT, gateway, action->context);
		writer_printf(item(summary), "context %u", action->context);
	}
	for (; command; command = STAILQ_NEXT(command, link))
		summarise_command(summary, command);
	if (error)
		writer_printf(item(summary), "error %u %.*s", error->code, SLICE_ARGS(error->text));
	end(summary);
}

/* `gateway` is whatever tells one from another. */
static void summarise_h248(struct summary *summary, const struct tap_message *message, uint64_t gateway,
			   struct slice bytes)
{
	const struct h248_transaction *transaction;
	struct h248_message decoded = { 0 };

	h248_decode(&decoded, bytes, NULL);
	STAILQ_FOREACH(transaction, &decoded.transactions, link)
		if (transaction->kind != H248_RESPONSE_ACK)
			summarise_transaction(summary, message, gateway, transaction);
	h248_message_free(&decoded);
}

static void summarise_m3ua(struct summary *summary, const struct tap_message *message)
{
	struct m3ua_message decoded;
	const struct m3ua_protocol_data *data = &decoded.data;

	if (m3ua_decode(&decoded, message->bytes, NULL) < 0 || decoded.kind != M3UA_DATA)
		return;
	if (data->service == M3UA_SERVICE_H248)
		summarise_h248(summary, message, party_at(message->is_sent ? data->destination : data->origin),
			       data->payload);
	else if (data->service == M3UA_SERVICE_ISUP || data->service == M3UA_SERVICE_BICC)
		summarise_isup(summary, message, data);
}

void summary_make(const struct tap_message *message, void (*take)(void *owner, const struct line *line), void *owner)
{
	struct summary summary = { .take = take, .owner = owner };

	if (message->protocol == TAP_SIP)
		summarise_sip(&summary, message);
	else if (message->protocol == TAP_M3UA)
		summarise_m3ua(&summary, message);
	else
		summarise_h248(&summary, message, slice_hash(slice_of_string(address_text(&message->remote).text)),
			       message->bytes);
}
