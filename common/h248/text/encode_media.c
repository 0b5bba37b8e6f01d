/* The text encoder: properties, and the Media, Modem, Mux and Statistics descriptors (H.248.1 B.2). */
#include "common/h248/text/encode.h"

static const struct {
	char sign;
	const char *opening;
	char separator;
	const char *closing;
} relations[] = {
	[H248_EQUAL] = { '=', "", ',', "" },	      [H248_SUBLIST] = { '=', "[", ',', "]" },
	[H248_ALTERNATIVES] = { '=', "{", ',', "}" }, [H248_RANGE] = { '=', "[", ':', "]" },
	[H248_GREATER] = { '>', "", ',', "" },	      [H248_SMALLER] = { '<', "", ',', "" },
	[H248_UNEQUAL] = { '#', "", ',', "" },
};

void text_encode_termination(struct h248_encoder *encoder, const struct h248_termination *termination)
{
	h248_termination_write(&encoder->out, termination);
}

void text_encode_terminations(struct h248_encoder *encoder, const struct h248_terminations *list)
{
	const struct h248_termination_entry *entry;

	STAILQ_FOREACH(entry, list, link) {
		printer_next(encoder);
		text_encode_termination(encoder, &entry->termination);
	}
}

void text_encode_values(struct h248_encoder *encoder, const struct h248_parameter *parameter)
{
	const struct h248_value *value;

	if (STAILQ_EMPTY(&parameter->values))
		return;
	printer_sign(encoder, relations[parameter->relation].sign);
	writer_string(&encoder->out, relations[parameter->relation].opening);
	STAILQ_FOREACH(value, &parameter->values, link) {
		h248_value_write(&encoder->out, &parameter->name, value);
		if (STAILQ_NEXT(value, link))
			writer_u8(&encoder->out, relations[parameter->relation].separator);
	}
	writer_string(&encoder->out, relations[parameter->relation].closing);
}

static void encode_properties(struct h248_encoder *encoder, const struct h248_parameters *properties)
{
	const struct h248_parameter *property;

	STAILQ_FOREACH(property, properties, link) {
		printer_next(encoder);
		h248_name_write(&encoder->out, &property->name);
		text_encode_values(encoder, property);
	}
}

static void write_escaped(struct writer *out, struct slice text)
{
	for (;;) {
		size_t available = text.length;
		struct slice piece = slice_split(&text, '}');

		writer_slice(out, piece);
		if (piece.length == available)
			return;
		writer_string(out, "\\}");
	}
}

static void encode_item_attribute(struct h248_encoder *encoder, const struct h248_parameter *property)
{
	const struct h248_value *value = STAILQ_FIRST(&property->values);
	struct reader written;
	size_t start;

	writer_string(&encoder->out, H248_ITEM_ATTRIBUTE);
	h248_name_write(&encoder->out, &property->name);
	writer_u8(&encoder->out, '=');
	start = encoder->out.length;
	h248_value_write(&encoder->out, &property->name, value);
	written = reader_of(writer_written(&encoder->out));
	reader_slice(&written, start);
	if (!encoder->out.failed &&
	    (property->relation != H248_EQUAL || !h248_all(reader_rest(&written), H248_CLASS_SAFE)))
		ENCODER_REFUSE(encoder, H248_ERROR_UNKNOWN_VALUE, "the value of %s has no SDP form",
			       H248_NAME_TEXT(&property->name));
	writer_u8(&encoder->out, '\n');
}

/* The closing brace starts its line, since a blank before it would be a line of SDP to some peers. */
static void encode_sessions(struct h248_encoder *encoder, enum h248_token token, const struct h248_sessions *sessions)
{
	const struct h248_session *session;
	const struct h248_parameter *property;

	if (!sessions)
		return;
	printer_item(encoder, token);
	writer_string(&encoder->out, encoder->compact ? "{" : " {");
	if (!STAILQ_EMPTY(sessions))
		writer_u8(&encoder->out, '\n');
	STAILQ_FOREACH(session, sessions, link) {
		write_escaped(&encoder->out, session->sdp);
		if (session->sdp.length && session->sdp.data[session->sdp.length - 1] != '\n')
			writer_u8(&encoder->out, '\n');
		STAILQ_FOREACH(property, &session->properties, link)
			encode_item_attribute(encoder, property);
	}
	writer_u8(&encoder->out, '}');
}

static void encode_local_control(struct h248_encoder *encoder, const struct h248_local_control *control)
{
	struct printer_mark mark = printer_mark(encoder);

	printer_item(encoder, TOKEN_LOCAL_CONTROL);
	printer_begin(encoder);
	printer_choice(encoder, TOKEN_MODE, &h248_mode_tokens, control->mode);
	printer_choice(encoder, TOKEN_RESERVED_VALUE, &h248_switch_tokens, control->reserve_value);
	printer_choice(encoder, TOKEN_RESERVED_GROUP, &h248_switch_tokens, control->reserve_group);
	encode_properties(encoder, &control->properties);
	printer_end_or_drop(encoder, mark);
}

static void encode_stream(struct h248_encoder *encoder, const struct h248_stream *stream)
{
	struct printer_mark mark = printer_mark(encoder);

	if (stream->id.present) {
		printer_number(encoder, TOKEN_STREAM, stream->id);
		printer_begin(encoder);
	}
	if (stream->local_control)
		encode_local_control(encoder, stream->local_control);
	encode_sessions(encoder, TOKEN_LOCAL, stream->local);
	encode_sessions(encoder, TOKEN_REMOTE, stream->remote);
	if (stream->id.present)
		printer_end_or_drop(encoder, mark);
}

static void encode_termination_state(struct h248_encoder *encoder, const struct h248_termination_state *state)
{
	struct printer_mark mark = printer_mark(encoder);

	printer_item(encoder, TOKEN_TERMINATION_STATE);
	printer_begin(encoder);
	printer_choice(encoder, TOKEN_SERVICE_STATES, &h248_state_tokens, state->service_state);
	printer_choice(encoder, TOKEN_BUFFER, &h248_buffer_tokens, state->buffer);
	encode_properties(encoder, &state->properties);
	printer_end_or_drop(encoder, mark);
}

void text_encode_media(struct h248_encoder *encoder, const struct h248_media *media)
{
	struct printer_mark mark = printer_mark(encoder);
	const struct h248_stream *stream;

	printer_item(encoder, TOKEN_MEDIA);
	printer_begin(encoder);
	if (media->termination_state)
		encode_termination_state(encoder, media->termination_state);
	STAILQ_FOREACH(stream, &media->streams, link)
		encode_stream(encoder, stream);
	if (encoder->reply)
		printer_end(encoder);
	else
		printer_end_or_drop(encoder, mark);
}

static void encode_line_type(struct h248_encoder *encoder, const struct h248_line_type *type,
			     const struct h248_token_set *set)
{
	if (type->extension.length)
		writer_slice(&encoder->out, type->extension);
	else
		printer_token(encoder, set->tokens[type->number]);
}

void text_encode_modem(struct h248_encoder *encoder, const struct h248_modem *modem)
{
	bool several = H248_HAS_SEVERAL(&modem->types);
	const struct h248_line_type *type;

	if (STAILQ_EMPTY(&modem->types))
		ENCODER_REFUSE(encoder, H248_ERROR_INTERNAL, "a Modem descriptor with no type has no text form");
	printer_item(encoder, TOKEN_MODEM);
	STAILQ_FOREACH(type, &modem->types, link) {
		if (type == STAILQ_FIRST(&modem->types))
			printer_sign(encoder, several ? '[' : '=');
		encode_line_type(encoder, type, &h248_modem_tokens);
		if (several)
			writer_u8(&encoder->out, STAILQ_NEXT(type, link) ? ',' : ']');
	}
	printer_begin(encoder);
	encode_properties(encoder, &modem->properties);
	printer_end(encoder);
}

void text_encode_mux(struct h248_encoder *encoder, const struct h248_mux *mux)
{
	printer_assignment(encoder, TOKEN_MUX);
	encode_line_type(encoder, &mux->type, &h248_mux_tokens);
	printer_begin(encoder);
	text_encode_terminations(encoder, &mux->terminations);
	printer_end_filled(encoder, "Mux descriptor");
}

void text_encode_statistics(struct h248_encoder *encoder, const struct h248_parameters *statistics)
{
	printer_item(encoder, TOKEN_STATISTICS);
	printer_begin(encoder);
	encode_properties(encoder, statistics);
	printer_end(encoder);
}
