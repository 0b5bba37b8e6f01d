/* Message bodies, single and multipart (RFC 2046 §5.1, RFC 3204, RFC 5621). They are handled by length alone. */
#include "mgcf/sip/message.h"

#include <errno.h>
#include <sofia-sip/su_uniqueid.h>

#define BOUNDARY_MAX 70
#define NESTING_MAX 2

static const struct {
	const char *type, *parameters, *disposition;
} kinds[SIP_PART_COUNT] = {
	[SIP_PART_SDP] = { "application/sdp", "", NULL },
	[SIP_PART_ISUP] = { "application/ISUP", "; version=itu-t92+", "signal; handling=required" },
	[SIP_PART_DTMF_RELAY] = { "application/dtmf-relay", "", NULL },
	[SIP_PART_DTMF] = { "application/dtmf", "", NULL },
};

/* A whole body, or one part of it. */
struct entity {
	struct slice type, boundary, disposition, content;
	bool optional;
};

struct reading {
	struct sip_body *body;
	uint64_t wanted; /* a bit for each kind */
	struct fault *fault;
};

static int read_entity(struct reading *reading, const struct entity *entity, unsigned depth);

/* Returns what precedes `mark` and leaves what follows it in `rest`. Without a mark, `rest` has no data. */
static struct slice split_at(struct slice *rest, const char *mark)
{
	const uint8_t *found = rest->length ? memmem(rest->data, rest->length, mark, strlen(mark)) : NULL;
	struct reader reader = reader_of(*rest);
	struct slice before = reader_slice(&reader, found ? (size_t)(found - rest->data) : rest->length);

	reader_slice(&reader, strlen(mark));
	*rest = found ? reader_rest(&reader) : slice_of(NULL, 0);
	return before;
}

static bool begins_with(struct slice text, const char *prefix)
{
	return slice_is(slice_of(text.data, MIN(text.length, strlen(prefix))), prefix);
}

static struct entity read_part_headers(struct slice part)
{
	struct entity entity = { .type = slice_of_string("text/plain") };

	for (struct slice line; (line = slice_trim(slice_split(&part, '\n'))).length;) {
		struct slice name = slice_trim(slice_split(&line, ':')), handling;
		struct slice value = slice_trim(slice_split(&line, ';'));

		if (slice_is(name, "Content-Type")) {
			entity.type = value;
			sip_find_parameter(line, "boundary", &entity.boundary);
		} else if (slice_is(name, "Content-Disposition")) {
			entity.disposition = value;
			entity.optional =
				sip_find_parameter(line, "handling", &handling) && slice_is(handling, "optional");
		}
	}
	entity.content = part;
	return entity;
}

static int read_multipart(struct reading *reading, const struct entity *whole, unsigned depth)
{
	char delimiter[sizeof("\r\n--") + BOUNDARY_MAX];
	struct slice rest = whole->content;

	if (!whole->boundary.length || whole->boundary.length > BOUNDARY_MAX || depth == NESTING_MAX)
		return fault_set(reading->fault, STATUS_BAD_REQUEST, "a multipart body has no boundary or is too deep");
	snprintf(delimiter, sizeof(delimiter), "\r\n--%.*s", SLICE_ARGS(whole->boundary));
	split_at(&rest, delimiter + strlen("\r\n"));
	while (!begins_with(rest, "--")) {
		struct entity part;

		slice_split(&rest, '\n');
		part = read_part_headers(split_at(&rest, delimiter));
		if (!rest.data)
			return fault_set(reading->fault, STATUS_BAD_REQUEST, "a multipart body has no end");
		if (read_entity(reading, &part, depth + 1) < 0)
			return -EINVAL;
	}
	return 0;
}

static int read_entity(struct reading *reading, const struct entity *entity, unsigned depth)
{
	if (begins_with(entity->type, "multipart/"))
		return read_multipart(reading, entity, depth);
	for (size_t kind = 0; kind < SIP_PART_COUNT; kind++) {
		if (!(reading->wanted & BIT(kind)) || !slice_is(entity->type, kinds[kind].type))
			continue;
		if (kind == SIP_PART_SDP && entity->disposition.length && !slice_is(entity->disposition, "session"))
			break;
		if (kind == SIP_PART_ISUP && entity->content.length > SIP_ISUP_MAX)
			return fault_set(reading->fault, STATUS_BAD_REQUEST, "the ISUP message is too long");
		reading->body->parts[kind] = entity->content;
		return 0;
	}
	/* A location (RFC 6442) is not ours to use, and an emergency call must not fail for it. */
	if (entity->optional || slice_is(entity->type, "application/pidf+xml"))
		return 0;
	return fault_set(reading->fault, STATUS_UNSUPPORTED_MEDIA_TYPE, "a body of type %.*s is not supported",
			 SLICE_ARGS(entity->type));
}

static bool is_encoded(const sip_content_encoding_t *encoding)
{
	return encoding && encoding->k_items && encoding->k_items[0] &&
	       strcasecmp(encoding->k_items[0], "identity") != 0;
}

int sip_body_read(struct sip_body *body, const sip_t *message, const struct sip_peer_settings *peer,
		  struct fault *fault)
{
	const sip_content_disposition_t *disposition = message->sip_content_disposition;
	const sip_content_type_t *type = message->sip_content_type;
	struct reading reading = { body, peer->sip_i ? BIT(SIP_PART_ISUP) : 0, fault };
	struct entity entity = { 0 };

	*body = (struct sip_body){ 0 };
	if (!message->sip_payload || !message->sip_payload->pl_len)
		return 0;
	if (!type || !type->c_type)
		return fault_set(fault, STATUS_BAD_REQUEST, "the body has no Content-Type");
	if (is_encoded(message->sip_content_encoding))
		return fault_set(fault, STATUS_UNSUPPORTED_MEDIA_TYPE, "no Content-Encoding is supported");
	if (message->sip_cseq->cs_method == sip_method_info)
		reading.wanted |= BIT(SIP_PART_DTMF_RELAY) | BIT(SIP_PART_DTMF);
	else
		reading.wanted |= BIT(SIP_PART_SDP);
	entity.type = slice_of_string(type->c_type);
	entity.content = slice_of(message->sip_payload->pl_data, message->sip_payload->pl_len);
	for (const msg_param_t *parameter = type->c_params; parameter && *parameter; parameter++)
		sip_find_parameter(slice_of_string(*parameter), "boundary", &entity.boundary);
	if (disposition) {
		entity.disposition = slice_of_string(disposition->cd_type);
		entity.optional = disposition->cd_optional;
	}
	return read_entity(&reading, &entity, 0);
}

static void write_part_headers(struct writer *writer, size_t kind)
{
	writer_printf(writer, "Content-Type: %s%s\r\n", kinds[kind].type, kinds[kind].parameters);
	if (kinds[kind].disposition)
		writer_printf(writer, "Content-Disposition: %s\r\n", kinds[kind].disposition);
}

void sip_body_write(const struct sip_body *body, struct writer *headers, struct writer *payload)
{
	char boundary[sizeof("0123456789abcdef")];
	size_t count = 0, last = 0;

	for (size_t kind = 0; kind < SIP_PART_COUNT; kind++) {
		if (body->parts[kind].length) {
			count++;
			last = kind;
		}
	}
	if (count == 1) {
		write_part_headers(headers, last);
		writer_slice(payload, body->parts[last]);
	}
	if (count <= 1)
		return;
	/* Random, so that a caller cannot put it into an ISUP parameter. */
	snprintf(boundary, sizeof(boundary), "%016llx", (unsigned long long)su_random64());
	writer_printf(headers, "MIME-Version: 1.0\r\nContent-Type: multipart/mixed; boundary=%s\r\n", boundary);
	for (size_t kind = 0; kind < SIP_PART_COUNT; kind++) {
		if (!body->parts[kind].length)
			continue;
		writer_printf(payload, "--%s\r\n", boundary);
		write_part_headers(payload, kind);
		writer_string(payload, "\r\n");
		writer_slice(payload, body->parts[kind]);
		writer_string(payload, "\r\n");
	}
	writer_printf(payload, "--%s--\r\n", boundary);
}
