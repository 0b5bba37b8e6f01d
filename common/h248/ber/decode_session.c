/*
 * The BER decoder: a property group of Local or Remote becomes a session description.
 *
 * The SDP equivalents (H.248.1 C.11) are its lines. Those native tags of Annex C that have a form in RFC 2327 or
 * RFC 3108 become lines too, so that users read one format. The rest stay properties.
 */
#include <arpa/inet.h>

#include "common/h248/bearer.h"
#include "common/h248/ber/decode.h"
#include "common/h248/text/characters.h"

/* A property's text is at most this many times as long as its BER; a description may gain a line or two as well. */
#define EXPANSION 3
#define ADDED_LINES sizeof("v=0\nm=audio $ RTP/AVP $\n")

/* The tags that make a line each. Those of a "c=" line come before the media line, the others after it. */
static const struct line_form {
	const char *prefix;
	uint32_t id;
	int family; /* of an address, or 0 */
	size_t length;
} line_forms[] = {
	{ "c=IN IP4 ", H248_ANNEX_C_IPV4, AF_INET, sizeof(struct in_addr) },
	{ "c=IN IP6 ", H248_ANNEX_C_IPV6, AF_INET6, sizeof(struct in6_addr) },
	{ .prefix = H248_NSAP_LINE, .id = H248_ANNEX_C_NSAP },
	{ .prefix = "a=ptime:", .id = H248_ANNEX_C_PTIME },
	{ .prefix = H248_CODEC_LINE, .id = H248_ANNEX_C_ACODEC },
	{ .prefix = H248_BIR_LINE, .id = H248_ANNEX_C_BIR },
	{ .prefix = H248_USI_LINE, .id = H248_ANNEX_C_USI },
};

static bool is_usable(const struct h248_parameter *tag)
{
	const struct h248_value *value;

	STAILQ_FOREACH(value, &tag->values, link)
		if (value->type == H248_TYPE_UNKNOWN)
			return false;
	return tag->relation <= H248_ALTERNATIVES;
}

/* Takes the first usable tag with that id out of the properties, or returns NULL. */
static const struct h248_parameter *take_tag(struct h248_session *session, uint32_t id)
{
	struct h248_parameter *tag;

	STAILQ_FOREACH(tag, &session->properties, link) {
		if (tag->name.id == id && is_usable(tag)) {
			STAILQ_REMOVE(&session->properties, tag, h248_parameter, link);
			break;
		}
	}
	return tag;
}

static void write_tag_lines(struct writer *sdp, struct h248_session *session, char letter)
{
	char address[INET6_ADDRSTRLEN];
	const struct h248_parameter *tag;
	const struct h248_value *value;

	for (const struct line_form *form = line_forms; form < line_forms + ARRAY_SIZE(line_forms); form++) {
		while (form->prefix[0] == letter && (tag = take_tag(session, form->id))) {
			STAILQ_FOREACH(value, &tag->values, link) {
				writer_string(sdp, form->prefix);
				if (form->family && value->bytes.length == form->length)
					writer_string(sdp, inet_ntop(form->family, value->bytes.data, address,
								     sizeof(address)));
				else if (value->type == H248_TYPE_OCTETS && !value->bytes.length)
					writer_u8(sdp, '$');
				else
					h248_value_write(sdp, &tag->name, value);
				writer_u8(sdp, '\n');
			}
		}
	}
}

static void write_first_value(struct writer *sdp, const struct h248_parameter *tag, const char *otherwise)
{
	if (tag)
		h248_value_write(sdp, &tag->name, STAILQ_FIRST(&tag->values));
	else
		writer_string(sdp, otherwise);
}

static void write_media_line(struct writer *sdp, struct h248_session *session)
{
	const struct h248_parameter *port = take_tag(session, H248_ANNEX_C_PORT);
	const struct h248_parameter *payloads = take_tag(session, H248_ANNEX_C_RTP_PAYLOAD);
	const struct h248_value *value;

	if (!port && !payloads)
		return;
	writer_string(sdp, "m=");
	write_first_value(sdp, take_tag(session, H248_ANNEX_C_MEDIA), "audio");
	writer_u8(sdp, ' ');
	write_first_value(sdp, port, "$");
	writer_string(sdp, payloads ? " RTP/AVP" : " RTP/AVP $");
	for (; payloads; payloads = take_tag(session, H248_ANNEX_C_RTP_PAYLOAD)) {
		STAILQ_FOREACH(value, &payloads->values, link) {
			writer_u8(sdp, ' ');
			h248_value_write(sdp, &payloads->name, value);
		}
	}
	writer_u8(sdp, '\n');
}

/* Writes the description anew, with its native tags as lines, and with the "v=" by which text tells it from the last.
 */
static void complete(struct h248_decoder *decoder, struct h248_session *session, size_t encoded_length)
{
	size_t room = EXPANSION * encoded_length + ADDED_LINES;
	struct writer sdp = writer_of(h248_decoder_alloc(decoder, room), room);
	struct slice lines = session->sdp;
	size_t version_length;

	writer_slice(&sdp, lines.length && lines.data[0] == 'v' ? slice_split(&lines, '\n') : slice_of_string("v=0"));
	writer_u8(&sdp, '\n');
	version_length = sdp.length;
	write_tag_lines(&sdp, session, 'c');
	write_media_line(&sdp, session);
	writer_slice(&sdp, lines);
	write_tag_lines(&sdp, session, 'a');
	if (sdp.failed)
		h248_decoder_fail(decoder, "a session description has too many values");
	if (sdp.length > version_length)
		session->sdp = writer_written(&sdp);
}

/* H.248.1 does not say whether a value has the line's "x=" and its end, so both are taken either way. */
static void write_line(struct h248_decoder *decoder, struct writer *sdp, char letter, struct slice value)
{
	struct reader reader = reader_of(value);
	struct slice text;

	if (!h248_skip(&reader, letter) || !h248_skip(&reader, '='))
		reader = reader_of(value);
	text = h248_take_line(&reader, H248_CLASS_LINE_TEXT);
	h248_take(&reader, H248_CLASS_SPACE);
	if (reader_left(&reader))
		h248_decoder_fail(decoder, "a line of SDP holds a line end or a zero octet");
	writer_u8(sdp, letter);
	writer_u8(sdp, '=');
	writer_slice(sdp, text);
	writer_u8(sdp, '\n');
}

static void decode_lines(struct ber *property, struct writer *sdp, char letter)
{
	struct ber member;
	struct ber field;

	ber_required(property, PARAMETER_VALUE, &field);
	while (ber_member(&field, BER_OCTET_STRING, &member))
		write_line(property->decoder, sdp, letter, ber_decode_wrapped_text(&member));
	ber_end(property);
}

static void decode_group(struct ber *group, struct h248_session *session)
{
	size_t room = 2 * reader_left(&group->in); /* an empty value is two octets, and its line three */
	struct writer sdp = writer_of(h248_decoder_alloc(group->decoder, room), room);
	struct h248_parameter *tag;
	struct ber property;

	while (ber_member(group, BER_SEQUENCE, &property)) {
		size_t start = property.in.position;
		uint32_t line = ber_required_id(&property, PARAMETER_NAME, sizeof(uint32_t)) - BER_FIRST_SDP_TAG;

		if (line < strlen(BER_SDP_LETTERS)) {
			decode_lines(&property, &sdp, BER_SDP_LETTERS[line]);
		} else {
			property.in.position = start;
			DECODER_APPEND(group->decoder, &session->properties, tag);
			ber_decode_name(&property, PARAMETER_NAME, &tag->name, H248_PROPERTY);
			ber_decode_values(&property, tag);
		}
	}
	session->sdp = writer_written(&sdp);
}

void ber_decode_sessions(struct ber *element, struct h248_sessions *sessions)
{
	struct h248_session *session;
	struct ber groups;
	struct ber group;

	ber_required(element, SESSIONS_GROUPS, &groups);
	while (ber_member(&groups, BER_SEQUENCE, &group)) {
		size_t length = reader_left(&group.in);
		bool first = STAILQ_EMPTY(sessions);

		if (!length)
			continue;
		DECODER_APPEND(element->decoder, sessions, session);
		decode_group(&group, session);
		if (!STAILQ_EMPTY(&session->properties) || (!first && session->sdp.data[0] != 'v'))
			complete(element->decoder, session, length);
	}
	ber_end(element);
}
