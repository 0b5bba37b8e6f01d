/* A refusal made from the lines of its request. */
#include "mgcf/sip/screen_text.h"

#define DEFAULT_PORT 5060

static bool has_byte(struct slice text, char byte)
{
	return text.length && memchr(text.data, byte, text.length);
}

static struct slice *field_for(struct sip_glimpse *request, struct slice name)
{
	static const struct {
		const char *name, *compact;
		size_t offset;
	} fields[] = {
		{ "From", "f", offsetof(struct sip_glimpse, from) },
		{ "To", "t", offsetof(struct sip_glimpse, to) },
		{ "Call-ID", "i", offsetof(struct sip_glimpse, call_id) },
		{ "CSeq", "CSeq", offsetof(struct sip_glimpse, cseq) },
	};

	for (size_t i = 0; i < ARRAY_SIZE(fields); i++)
		if (slice_is(name, name.length == 1 ? fields[i].compact : fields[i].name))
			return (struct slice *)((char *)request + fields[i].offset);
	return NULL;
}

static bool read_header(struct sip_glimpse *request, struct slice line)
{
	struct slice name = slice_trim(slice_split(&line, ':')), value = slice_trim(line);
	struct slice *field = field_for(request, name);

	if (!field && slice_is(name, name.length == 1 ? "v" : "Via")) {
		if (request->via_count == SIP_GLIMPSE_VIAS_MAX)
			return false;
		field = &request->vias[request->via_count++];
	}
	if (!field)
		return true;
	if (field->data || !value.length || has_byte(value, '\r') || has_byte(value, '\0'))
		return false;
	*field = value;
	return true;
}

/* What follows the address. Odd quoting can only make this longer, and a request look like one in a dialog. */
static struct slice parameters_of(struct slice header)
{
	struct slice rest = header;

	if (has_byte(slice_split(&rest, ';'), '<'))
		slice_split(&header, '>');
	slice_split(&header, ';');
	return header;
}

/* `host` is left unset for a name. */
static bool read_sent_by(struct slice text, struct address *host, uint16_t *port)
{
	const uint8_t *colon =
		text.length && text.data[text.length - 1] != ']' ? memrchr(text.data, ':', text.length) : NULL;
	struct slice name = colon ? slice_of(text.data, (size_t)(colon - text.data)) : text;
	uint64_t number = DEFAULT_PORT;

	if (colon && slice_to_unsigned(slice_of(colon + 1, text.length - name.length - 1), UINT16_MAX, &number) < 0)
		return false;
	if (address_parse_host(host, name) < 0)
		*host = (struct address){ 0 };
	*port = (uint16_t)number;
	return name.length && number;
}

bool sip_glimpse_read(struct sip_glimpse *request, struct slice datagram)
{
	struct slice line = slice_trim(slice_split(&datagram, '\n')), method;
	uint64_t number;

	*request = (struct sip_glimpse){ .method = slice_split(&line, ' ') };
	request->uri = slice_split(&line, ' ');
	if (!slice_is(line, "SIP/2.0"))
		return false;
	for (;;) {
		if (!datagram.length || *datagram.data == ' ' || *datagram.data == '\t')
			return false;
		line = slice_trim(slice_split(&datagram, '\n'));
		if (!line.length)
			break;
		if (!read_header(request, line))
			return false;
	}
	request->to_parameters = parameters_of(request->to);
	method = request->cseq;
	return request->via_count && request->from.length && request->to.length && request->call_id.length &&
	       slice_to_unsigned(slice_split(&method, ' '), UINT32_MAX, &number) == 0 &&
	       slice_equal(method, request->method);
}

static void write_header(struct writer *writer, const char *start, struct slice value)
{
	writer_string(writer, start);
	writer_slice(writer, value);
}

/* RFC 3261 §18.2.1 and §18.2.2, and RFC 3581 §4. */
static bool write_top_via(struct writer *writer, struct slice header, struct address *peer)
{
	struct slice parameters = slice_split(&header, ','), sent_by;
	struct address sender;
	bool rport = false;
	uint16_t port;

	if (has_byte(parameters, '"') || !slice_is(slice_split(&parameters, ' '), "SIP/2.0/UDP"))
		return false;
	sent_by = slice_trim(slice_split(&parameters, ';'));
	if (!read_sent_by(sent_by, &sender, &port))
		return false;
	write_header(writer, "Via: SIP/2.0/UDP ", sent_by);
	while (parameters.length) {
		struct slice parameter = slice_split(&parameters, ';'), value = parameter;
		struct slice name = slice_trim(slice_split(&value, '='));

		if (slice_is(name, "maddr"))
			return false;
		if (slice_is(name, "rport"))
			rport = true;
		else if (!slice_is(name, "received"))
			write_header(writer, ";", parameter);
	}
	if (rport)
		writer_printf(writer, ";rport=%u", address_port(peer));
	else
		address_set_port(peer, port);
	if (rport || !address_same_host(&sender, peer))
		writer_printf(writer, ";received=%s", address_host_text(peer).text);
	if (header.length)
		write_header(writer, ",", header);
	return true;
}

bool sip_glimpse_refuse(const struct sip_glimpse *request, struct address *peer, const char *tag, unsigned retry_after,
			struct writer *response)
{
	writer_string(response, "SIP/2.0 503 Service Unavailable\r\n");
	if (!write_top_via(response, request->vias[0], peer))
		return false;
	for (size_t i = 1; i < request->via_count; i++)
		write_header(response, "\r\nVia: ", request->vias[i]);
	write_header(response, "\r\nFrom: ", request->from);
	write_header(response, "\r\nTo: ", request->to);
	if (!request->to_parameters.length)
		write_header(response, ";tag=", slice_of_string(tag));
	write_header(response, "\r\nCall-ID: ", request->call_id);
	write_header(response, "\r\nCSeq: ", request->cseq);
	writer_printf(response, "\r\n" SIP_OVERLOAD_HEADERS "\r\nContent-Length: 0\r\n\r\n", retry_after);
	return !response->failed;
}
