/* The text decoder: properties, and the Media, Modem, Mux and Statistics descriptors (H.248.1 B.2). */
#include "common/h248/text/decode.h"

/* Takes a pkgdName, or returns an empty slice. */
static struct slice take_item_name(struct reader *reader)
{
	struct reader ahead = *reader;
	size_t package;
	size_t item;

	if (!h248_skip_word(&ahead, "*/*")) {
		package = h248_take(&ahead, H248_CLASS_NAME).length;
		if (!package || package >= H248_NAME_SIZE || !h248_skip(&ahead, '/'))
			return slice_of(NULL, 0);
		item = h248_skip(&ahead, '*') ? 1 : h248_take(&ahead, H248_CLASS_NAME).length;
		if (!item || item >= H248_NAME_SIZE)
			return slice_of(NULL, 0);
	}
	return reader_slice(reader, ahead.position - reader->position);
}

void text_decode_name(struct scanner *scanner, struct h248_name *name, enum h248_item_kind kind)
{
	struct slice text;

	scanner_mark(scanner);
	text = take_item_name(&scanner->in);
	if (!text.length)
		scanner_expected(scanner, "a name of the form package/item");
	scanner_space(scanner);
	h248_name_from_text(name, kind, text);
}

static void add_value(struct scanner *scanner, struct h248_parameter *parameter, struct slice text)
{
	struct h248_value *value;

	DECODER_APPEND(scanner->decoder, &parameter->values, value);
	h248_value_from_text(value, &parameter->name, text, &scanner->decoder->message->arena);
}

static void decode_value_list(struct scanner *scanner, struct h248_parameter *parameter, char closing)
{
	unsigned count = 0;

	do {
		h248_decoder_count(scanner->decoder, &count);
		add_value(scanner, parameter, scanner_value(scanner));
	} while (scanner_accept(scanner, ','));
	if (closing == ']' && count == 1 && scanner_accept(scanner, ':')) {
		parameter->relation = H248_RANGE;
		add_value(scanner, parameter, scanner_value(scanner));
	}
	scanner_expect(scanner, closing);
}

void text_decode_values(struct scanner *scanner, struct h248_parameter *parameter)
{
	if (scanner_accept(scanner, '>'))
		parameter->relation = H248_GREATER;
	else if (scanner_accept(scanner, '<'))
		parameter->relation = H248_SMALLER;
	else if (scanner_accept(scanner, '#'))
		parameter->relation = H248_UNEQUAL;
	else
		scanner_expect(scanner, '=');

	if (parameter->relation == H248_EQUAL && scanner_accept(scanner, '[')) {
		parameter->relation = H248_SUBLIST;
		decode_value_list(scanner, parameter, ']');
	} else if (parameter->relation == H248_EQUAL && scanner_accept(scanner, '{')) {
		parameter->relation = H248_ALTERNATIVES;
		decode_value_list(scanner, parameter, '}');
	} else {
		add_value(scanner, parameter, scanner_value(scanner));
	}
}

static void decode_property(struct scanner *scanner, struct h248_parameters *properties)
{
	struct h248_parameter *property;

	DECODER_APPEND(scanner->decoder, properties, property);
	text_decode_name(scanner, &property->name, H248_PROPERTY);
	text_decode_values(scanner, property);
}

/* Takes what lies before the next "}" that is not escaped. */
static struct slice take_octet_string(struct scanner *scanner)
{
	struct reader ahead = scanner->in;
	struct slice rest = reader_rest(&ahead);
	size_t length = 0;

	for (;;) {
		size_t available = rest.length;
		struct slice piece = slice_split(&rest, '}');

		if (piece.length == available)
			h248_decoder_fail(scanner->decoder, "a session description does not end");
		length += piece.length;
		if (!piece.length || piece.data[piece.length - 1] != '\\')
			return reader_slice(&scanner->in, length);
		length++;
	}
}

/* Copies a line without its escapes or its end. */
static struct slice copy_line(struct scanner *scanner, struct reader *lines, struct writer *copy)
{
	struct reader written;
	struct slice line;
	size_t start = copy->length;

	writer_slice(copy, h248_take_line(lines, H248_CLASS_SDP));
	while (h248_skip(lines, '\\')) {
		writer_u8(copy, h248_skip(lines, '}') ? '}' : '\\');
		writer_slice(copy, h248_take_line(lines, H248_CLASS_SDP));
	}
	if (reader_peek(lines) == '\0')
		h248_decoder_fail(scanner->decoder, "a session description holds a zero octet");
	written = reader_of(writer_written(copy));
	reader_slice(&written, start);
	line = reader_rest(&written);
	/* Blanks before the closing brace are the brace's. */
	while (!reader_left(lines) && line.length && h248_is(line.data[line.length - 1], H248_CLASS_SPACE))
		line.length--;
	return line;
}

static bool decode_item_attribute(struct scanner *scanner, struct h248_session *session, struct slice line)
{
	struct reader reader = reader_of(line);
	struct h248_parameter *property;
	struct slice name;
	struct slice value;

	if (!h248_skip_word(&reader, H248_ITEM_ATTRIBUTE))
		return false;
	name = take_item_name(&reader);
	value = name.length && h248_skip(&reader, '=') ? reader_rest(&reader) : slice_of(NULL, 0);
	if (!h248_all(value, H248_CLASS_SAFE))
		return false;
	DECODER_APPEND(scanner->decoder, &session->properties, property);
	h248_name_from_text(&property->name, H248_PROPERTY, arena_copy(&scanner->decoder->message->arena, name));
	add_value(scanner, property, arena_copy(&scanner->decoder->message->arena, value));
	return true;
}

/* Splits at each "v=" (H.248.1 §7.1.8), and drops the indentation, empty lines and comments that people add. */
static void decode_sessions(struct scanner *scanner, struct h248_sessions *sessions)
{
	struct h248_session *session = NULL;
	unsigned count = 0;
	struct reader lines;
	struct writer copy;

	scanner_expect(scanner, '{');
	scanner_mark(scanner);
	lines = reader_of(take_octet_string(scanner));
	copy = writer_of(h248_decoder_alloc(scanner->decoder, lines.length + 1), lines.length + 1);
	while (h248_take(&lines, H248_CLASS_SPACE), reader_left(&lines)) {
		size_t start = copy.length;
		struct slice line = copy_line(scanner, &lines, &copy);
		struct reader head = reader_of(line);

		copy.length = start;
		h248_decoder_count(scanner->decoder, &count);
		if (!line.length || h248_skip(&head, ';'))
			continue;
		if (!session || (h248_skip(&head, 'v') && h248_skip(&head, '='))) {
			DECODER_APPEND(scanner->decoder, sessions, session);
			session->sdp.data = line.data;
		}
		if (decode_item_attribute(scanner, session, line))
			continue;
		copy.length += line.length;
		writer_u8(&copy, '\n');
		session->sdp.length += line.length + 1;
	}
	scanner_expect(scanner, '}');
}

static void decode_local_control(struct scanner *scanner, struct h248_local_control *control)
{
	scanner_open(scanner);
	do {
		switch (scanner_token(scanner)) {
		case TOKEN_MODE:
			scanner_once(scanner, control->mode);
			control->mode = scanner_assigned_choice(scanner, &h248_mode_tokens);
			break;
		case TOKEN_RESERVED_VALUE:
			scanner_once(scanner, control->reserve_value);
			control->reserve_value = scanner_assigned_choice(scanner, &h248_switch_tokens);
			break;
		case TOKEN_RESERVED_GROUP:
			scanner_once(scanner, control->reserve_group);
			control->reserve_group = scanner_assigned_choice(scanner, &h248_switch_tokens);
			break;
		default:
			scanner_back(scanner);
			decode_property(scanner, &control->properties);
		}
	} while (scanner_more(scanner));
}

static void decode_termination_state(struct scanner *scanner, struct h248_termination_state *state)
{
	scanner_open(scanner);
	do {
		switch (scanner_token(scanner)) {
		case TOKEN_SERVICE_STATES:
			scanner_once(scanner, state->service_state);
			state->service_state = scanner_assigned_choice(scanner, &h248_state_tokens);
			break;
		case TOKEN_BUFFER:
			scanner_once(scanner, state->buffer);
			state->buffer = scanner_assigned_choice(scanner, &h248_buffer_tokens);
			break;
		default:
			scanner_back(scanner);
			decode_property(scanner, &state->properties);
		}
	} while (scanner_more(scanner));
}

static void descriptor_once(struct scanner *scanner, bool seen)
{
	if (seen && !scanner->decoder->reply)
		scanner->decoder->code = H248_ERROR_REPEATED_DESCRIPTOR;
	scanner_once(scanner, seen);
}

static void decode_stream_parameter(struct scanner *scanner, struct h248_stream *stream, enum h248_token token)
{
	switch (token) {
	case TOKEN_LOCAL_CONTROL:
		descriptor_once(scanner, stream->local_control);
		decode_local_control(scanner, DECODER_ENSURE(scanner->decoder, stream->local_control));
		break;
	case TOKEN_LOCAL:
		descriptor_once(scanner, stream->local);
		decode_sessions(scanner, DECODER_NEW(scanner->decoder, stream->local));
		break;
	case TOKEN_REMOTE:
		descriptor_once(scanner, stream->remote);
		decode_sessions(scanner, DECODER_NEW(scanner->decoder, stream->remote));
		break;
	default:
		scanner_back(scanner);
		scanner_expected(scanner, "LocalControl, Local or Remote");
	}
}

void text_decode_media(struct scanner *scanner, struct h248_media *media)
{
	struct h248_decoder *decoder = scanner->decoder;
	struct h248_stream *stream;

	scanner_open(scanner);
	do {
		enum h248_token token = scanner_token(scanner);

		if (token == TOKEN_TERMINATION_STATE) {
			descriptor_once(scanner, media->termination_state);
			decode_termination_state(scanner, DECODER_ENSURE(decoder, media->termination_state));
		} else if (token == TOKEN_STREAM) {
			stream = h248_decoder_stream(decoder, media,
						     scanner_assigned_number(scanner, UINT16_MAX, "a stream id"));
			scanner_open(scanner);
			do
				decode_stream_parameter(scanner, stream, scanner_token(scanner));
			while (scanner_more(scanner));
		} else {
			decode_stream_parameter(
				scanner, h248_decoder_stream(decoder, media, (struct h248_optional){ 0 }), token);
		}
	} while (scanner_more(scanner));
}

static void decode_line_type(struct scanner *scanner, struct h248_line_type *type, const struct h248_token_set *set)
{
	type->extension = scanner_extension(scanner);
	if (!type->extension.length)
		type->number = scanner_choice(scanner, set);
}

void text_decode_modem(struct scanner *scanner, struct h248_modem *modem)
{
	bool several = scanner_accept(scanner, '[');
	struct h248_line_type *type;
	unsigned count = 0;

	if (!several)
		scanner_expect(scanner, '=');
	do {
		h248_decoder_count(scanner->decoder, &count);
		DECODER_APPEND(scanner->decoder, &modem->types, type);
		decode_line_type(scanner, type, &h248_modem_tokens);
	} while (several && scanner_accept(scanner, ','));
	if (several)
		scanner_expect(scanner, ']');
	if (scanner_open_optional(scanner)) {
		do
			decode_property(scanner, &modem->properties);
		while (scanner_more(scanner));
	}
}

void text_decode_mux(struct scanner *scanner, struct h248_mux *mux)
{
	scanner_expect(scanner, '=');
	decode_line_type(scanner, &mux->type, &h248_mux_tokens);
	text_decode_terminations(scanner, &mux->terminations);
}

void text_decode_statistics(struct scanner *scanner, struct h248_parameters *statistics)
{
	struct h248_parameter *statistic;

	scanner_open(scanner);
	do {
		DECODER_APPEND(scanner->decoder, statistics, statistic);
		text_decode_name(scanner, &statistic->name, H248_STATISTIC);
		if (scanner_at(scanner, '='))
			text_decode_values(scanner, statistic);
	} while (scanner_more(scanner));
}
