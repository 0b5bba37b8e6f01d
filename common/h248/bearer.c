/* Annex C tags as lines of SDP (RFC 3108 §5.3 and §5.6). */
#include "common/h248/bearer.h"

#include <errno.h>

#include "common/h248/build.h"
#include "common/h248/text/characters.h"

#define NSAP_IANA_ICP 0x35
#define ICP_IPV6 0x0000
#define ICP_IPV4 0x0001
#define LONGEST_DESCRIPTION 256

#define TAG_AT(bearer, offset) ((char *)(bearer) + (offset))

/* In the order of their lines. */
static const struct line_form {
	const char *prefix;
	uint32_t id;
	size_t offset;
	uint8_t shortest, longest;
} forms[] = {
	{ H248_NSAP_LINE, H248_ANNEX_C_NSAP, offsetof(struct h248_bearer, nsap), H248_NSAP_LENGTH, H248_NSAP_LENGTH },
	{ H248_CODEC_LINE, H248_ANNEX_C_ACODEC, offsetof(struct h248_bearer, codec), 2, 16 },
	{ H248_BIR_LINE, H248_ANNEX_C_BIR, offsetof(struct h248_bearer, bir), H248_BIR_LENGTH, H248_BIR_LENGTH },
	{ H248_USI_LINE, H248_ANNEX_C_USI, offsetof(struct h248_bearer, usi), 2, 12 },
};

struct h248_tag h248_tag_of(struct slice octets)
{
	struct h248_tag tag = { 0 };
	struct writer writer = writer_of(tag.octets, sizeof(tag.octets));

	writer_slice(&writer, octets);
	tag.present = !writer.failed;
	tag.length = (uint8_t)writer.length;
	return tag;
}

/* Takes the prefix from `line` if it has one of the forms. */
static const struct line_form *take_prefix(struct reader *line)
{
	/* The character after "x=" rules out most lines at once. */
	uint8_t initial = reader_left(line) > 2 ? h248_lower(line->data[line->position + 2]) : 0;

	for (const struct line_form *form = forms; form < forms + ARRAY_SIZE(forms); form++)
		if (initial == h248_lower((uint8_t)form->prefix[2]) && h248_skip_word(line, form->prefix))
			return form;
	return NULL;
}

/* An NSAP may have dots between its octets, and an eecid may lack leading zeros. */
static bool read_value(const struct line_form *form, struct slice text, struct h248_tag *tag)
{
	struct writer octets = writer_of(tag->octets, sizeof(tag->octets));
	uint64_t number;

	*tag = H248_TAG_CHOOSE;
	if (h248_word_is(text, "$"))
		return true;
	if (form->id == H248_ANNEX_C_BIR && text.length <= 2 * H248_BIR_LENGTH && h248_read_hex_number(text, &number))
		writer_u32(&octets, (uint32_t)number);
	else
		while (text.length)
			if (!h248_read_hex_octets(slice_split(&text, '.'), &octets))
				return false;
	tag->length = (uint8_t)octets.length;
	return tag->length >= form->shortest && tag->length <= form->longest;
}

uint32_t h248_tag_of_line(struct slice line, struct h248_tag *tag)
{
	struct reader reader = reader_of(line);
	const struct line_form *form = take_prefix(&reader);

	return form && read_value(form, slice_trim(reader_rest(&reader)), tag) ? form->id : 0;
}

static int read_properties(const struct h248_session *session, struct h248_bearer *bearer, struct fault *fault)
{
	const struct h248_parameter *property;

	STAILQ_FOREACH(property, &session->properties, link) {
		const struct h248_value *value = STAILQ_FIRST(&property->values);
		bool medium = property->name.id == H248_ANNEX_C_TMR;

		if (medium && value->type == H248_TYPE_OCTETS && value->bytes.length == 1)
			bearer->tmr = h248_tag_of(value->bytes);
		else if (medium || (property->name.item && value->type == H248_TYPE_UNKNOWN))
			return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "unsupported value %s of %s",
					 H248_VALUE_TEXT(&property->name, value), H248_NAME_TEXT(&property->name));
	}
	return 0;
}

int h248_bearer_read(const struct h248_session *session, struct h248_bearer *bearer, struct fault *fault)
{
	*bearer = (struct h248_bearer){ 0 };
	for (struct slice rest = session->sdp; rest.length;) {
		struct slice line = slice_trim(slice_split(&rest, '\n'));
		struct reader reader = reader_of(line);
		const struct line_form *form = take_prefix(&reader);
		struct slice value = slice_trim(reader_rest(&reader));

		if (!form || h248_word_is(value, "-")) /* which RFC 3108 writes for "not given" */
			continue;
		if (!read_value(form, value, (struct h248_tag *)TAG_AT(bearer, form->offset)))
			return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "unsupported value in %.*s",
					 SLICE_ARGS(line));
	}
	return read_properties(session, bearer, fault);
}

void h248_add_bearer(struct h248_message *message, struct h248_sessions *sessions, const struct h248_bearer *bearer)
{
	char buffer[LONGEST_DESCRIPTION];
	struct writer sdp = writer_of(buffer, sizeof(buffer));
	struct h248_session *session;

	for (const struct line_form *form = forms; form < forms + ARRAY_SIZE(forms); form++) {
		const struct h248_tag *tag = (const struct h248_tag *)TAG_AT(bearer, form->offset);

		if (!tag->present)
			continue;
		writer_string(&sdp, sdp.length ? "" : "v=0\n");
		writer_string(&sdp, form->prefix);
		h248_write_hex_octets(&sdp, h248_tag_octets(tag));
		writer_string(&sdp, tag->length ? "\n" : "$\n");
	}
	session = h248_add_session(message, sessions, writer_written(&sdp));
	if (bearer->tmr.present)
		h248_add_tag(message, session, H248_ANNEX_C_TMR, h248_tag_octets(&bearer->tmr));
}

struct h248_tag h248_nsap_of_address(const struct address *address)
{
	struct h248_tag tag = { .present = true, .length = H248_NSAP_LENGTH };
	struct writer writer = writer_of(tag.octets, sizeof(tag.octets));
	struct h248_mid host = h248_mid_of_address(address);

	writer_u8(&writer, NSAP_IANA_ICP);
	writer_u16(&writer, host.kind == H248_MID_IPV6 ? ICP_IPV6 : ICP_IPV4);
	writer_slice(&writer, slice_of(host.octets, host.length));
	return tag;
}

int h248_nsap_to_address(struct slice nsap, struct address *address)
{
	struct reader reader = reader_of(nsap);
	uint8_t format = reader_u8(&reader);
	uint16_t family = reader_u16(&reader);
	struct h248_mid host = {
		.kind = family == ICP_IPV6 ? H248_MID_IPV6 : H248_MID_IPV4,
		.length = family == ICP_IPV6 ? sizeof(struct in6_addr) : sizeof(struct in_addr),
	};

	if (nsap.length != H248_NSAP_LENGTH || format != NSAP_IANA_ICP || family > ICP_IPV4)
		return -EINVAL;
	memcpy(host.octets, reader_slice(&reader, host.length).data, host.length);
	return h248_mid_to_address(&host, 0, address);
}
