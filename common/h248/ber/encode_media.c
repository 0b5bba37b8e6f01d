/* The BER encoder: the Media, Modem and Mux descriptors (H.248.1 A.2). */
#include "common/h248/bearer.h"
#include "common/h248/ber/encode.h"
#include "common/h248/text/characters.h"

#define SHORT_LINE_MAX 100 /* leaves each of the elements around it one octet of length */

/* Lines are most of a call's messages, so the usual one is written in one piece. encode_line() shows its structure. */
static void encode_short_line(struct h248_encoder *encoder, uint32_t id, struct slice text)
{
	uint8_t length = (uint8_t)text.length;
	// clang-format off
	const uint8_t head[] = {
		BER_SEQUENCE | BER_CONSTRUCTED, length + 12,
		FIELD(PARAMETER_NAME), sizeof(id), id >> 24, id >> 16, id >> 8, id,
		FIELD(PARAMETER_VALUE) | BER_CONSTRUCTED, length + 4,
		BER_OCTET_STRING, length + 2,
		ber_string_tag(text), length,
	};
	// clang-format on
	uint8_t *place = h248_claim(&encoder->out, sizeof(head));

	if (!place)
		return;
#pragma GCC unroll 16
	for (size_t i = 0; i < sizeof(head); i++)
		place[i] = head[i];
	writer_slice(&encoder->out, text);
}

/* A line becomes its SDP equivalent (H.248.1 C.11), without its "x=" or its end. */
static void encode_line(struct h248_encoder *encoder, struct slice line)
{
	static const char letters[] = BER_SDP_LETTERS;
	struct reader reader = reader_of(line);
	const char *letter = memchr(letters, reader_u8(&reader), sizeof(letters) - 1);
	struct slice value;
	uint32_t id;

	if (!letter || !h248_skip(&reader, '=')) {
		BER_REFUSE(encoder, "the SDP line '%.*s'", SLICE_ARGS(line));
		return;
	}
	id = BER_FIRST_SDP_TAG + (letter - letters);
	value = reader_rest(&reader);
	reader = reader_of(value);
	/* A decoder drops one leading "x=", since some encoders leave it on. A value that begins so must keep its own.
	 */
	if (h248_skip(&reader, *letter) && h248_skip(&reader, '='))
		value = line;
	if (value.length <= SHORT_LINE_MAX) {
		encode_short_line(encoder, id, value);
		return;
	}
	ber_open(encoder, BER_SEQUENCE);
	ber_put_id(encoder, FIELD(PARAMETER_NAME), id, sizeof(id));
	ber_open(encoder, FIELD(PARAMETER_VALUE));
	ber_encode_wrapped_text(encoder, value);
	ber_close(encoder);
	ber_close(encoder);
}

static void encode_native_tag(struct h248_encoder *encoder, uint32_t id, const struct h248_tag *tag)
{
	ber_open(encoder, BER_SEQUENCE);
	ber_put_id(encoder, FIELD(PARAMETER_NAME), id, sizeof(uint32_t));
	ber_open(encoder, FIELD(PARAMETER_VALUE));
	if (tag->length) {
		ber_wrap(encoder, BER_OCTET_STRING);
		ber_put_octets(encoder, BER_OCTET_STRING, h248_tag_octets(tag));
		ber_close(encoder);
	}
	ber_close(encoder);
	ber_close(encoder);
}

static inline bool next_line(struct reader *lines, struct slice *line)
{
	h248_take(lines, H248_CLASS_SPACE);
	*line = h248_take_line(lines, H248_CLASS_LINE);
	return line->length;
}

/* Whether all but its first line are native tags, so that the description has no need of SDP. */
static bool is_native(struct reader lines)
{
	struct h248_tag tag;
	struct slice line;

	if (!next_line(&lines, &line) || !h248_word_is(line, "v=0"))
		return false;
	do
		if (!next_line(&lines, &line) || !h248_tag_of_line(line, &tag))
			return false;
	while (h248_take(&lines, H248_CLASS_SPACE), reader_left(&lines));
	return true;
}

static void encode_session(struct h248_encoder *encoder, const struct h248_session *session)
{
	struct reader lines = reader_of(session->sdp);
	const struct h248_parameter *property;
	struct h248_tag tag;
	struct slice line;

	ber_open(encoder, BER_SEQUENCE);
	if (is_native(lines))
		next_line(&lines, &line);
	while (next_line(&lines, &line)) {
		uint32_t id = h248_tag_of_line(line, &tag);

		if (id)
			encode_native_tag(encoder, id, &tag);
		else
			encode_line(encoder, line);
	}
	STAILQ_FOREACH(property, &session->properties, link)
		ber_encode_property(encoder, property);
	ber_close(encoder);
}

static void encode_sessions(struct h248_encoder *encoder, unsigned tag, const struct h248_sessions *sessions)
{
	const struct h248_session *session;

	if (!sessions)
		return;
	ber_open(encoder, tag);
	ber_open(encoder, FIELD(SESSIONS_GROUPS));
	STAILQ_FOREACH(session, sessions, link)
		encode_session(encoder, session);
	ber_close(encoder);
	ber_close(encoder);
}

static void encode_stream(struct h248_encoder *encoder, unsigned tag, const struct h248_stream *stream)
{
	const struct h248_local_control *control = stream->local_control;

	ber_open(encoder, tag);
	if (control) {
		ber_open(encoder, FIELD(STREAM_LOCAL_CONTROL));
		ber_put_enumeration(encoder, FIELD(CONTROL_MODE), control->mode);
		ber_put_switch(encoder, FIELD(CONTROL_RESERVE_VALUE), control->reserve_value);
		ber_put_switch(encoder, FIELD(CONTROL_RESERVE_GROUP), control->reserve_group);
		ber_encode_properties(encoder, FIELD(CONTROL_PROPERTIES), &control->properties);
		ber_close(encoder);
	}
	encode_sessions(encoder, FIELD(STREAM_LOCAL), stream->local);
	encode_sessions(encoder, FIELD(STREAM_REMOTE), stream->remote);
	ber_close(encoder);
}

static void encode_numbered_streams(struct h248_encoder *encoder, const struct h248_media *media)
{
	const struct h248_stream *stream;

	ber_open(encoder, FIELD(STREAMS_SEVERAL));
	STAILQ_FOREACH(stream, &media->streams, link) {
		ber_open(encoder, BER_SEQUENCE);
		ber_put_integer(encoder, FIELD(STREAM_ID), stream->id.value);
		encode_stream(encoder, FIELD(STREAM_PARAMETERS), stream);
		ber_close(encoder);
	}
	ber_close(encoder);
}

void ber_encode_media(struct h248_encoder *encoder, const struct h248_media *media)
{
	const struct h248_termination_state *state = media->termination_state;
	const struct h248_stream *first = STAILQ_FIRST(&media->streams);

	if (state) {
		ber_open(encoder, FIELD(MEDIA_TERMINATION_STATE));
		ber_encode_properties(encoder, FIELD(STATE_PROPERTIES), &state->properties);
		ber_put_enumeration(encoder, FIELD(STATE_BUFFER), state->buffer);
		ber_put_enumeration(encoder, FIELD(STATE_SERVICE_STATE), state->service_state);
		ber_close(encoder);
	}
	if (first) {
		ber_open(encoder, FIELD(MEDIA_STREAMS));
		if (first->id.present)
			encode_numbered_streams(encoder, media);
		else
			encode_stream(encoder, FIELD(STREAMS_ONE), first);
		ber_close(encoder);
	}
}

static void encode_line_type(struct h248_encoder *encoder, unsigned tag, const struct h248_line_type *type)
{
	if (type->extension.length)
		BER_REFUSE(encoder, "the extension %.*s", SLICE_ARGS(type->extension));
	ber_put_integer(encoder, tag, type->number);
}

void ber_encode_modem(struct h248_encoder *encoder, const struct h248_modem *modem)
{
	const struct h248_line_type *type;

	ber_open(encoder, FIELD(MODEM_TYPES));
	STAILQ_FOREACH(type, &modem->types, link)
		encode_line_type(encoder, BER_ENUMERATED, type);
	ber_close(encoder);
	ber_encode_properties(encoder, FIELD(MODEM_PROPERTIES), &modem->properties);
}

void ber_encode_mux(struct h248_encoder *encoder, const struct h248_mux *mux)
{
	encode_line_type(encoder, FIELD(MUX_TYPE), &mux->type);
	ber_encode_terminations(encoder, FIELD(MUX_TERMINATIONS), &mux->terminations);
}
