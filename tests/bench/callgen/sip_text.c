/* Splits a SIP message into the headers that the generator uses. */
#include "tests/bench/callgen/sip_text.h"

static void append(struct sip_text_list *list, struct slice values)
{
	while (values.length && list->count < SIP_TEXT_LIST_MAX)
		list->items[list->count++] = slice_trim(slice_split(&values, ','));
}

static void read_header(struct sip_text *message, struct slice line)
{
	struct slice name = slice_split(&line, ':'), value = slice_trim(line);

	if (slice_is(name, "Via"))
		append(&message->vias, value);
	else if (slice_is(name, "From"))
		message->from = value;
	else if (slice_is(name, "To"))
		message->to = value;
	else if (slice_is(name, "Call-ID"))
		message->call_id = value;
	else if (slice_is(name, "CSeq"))
		message->cseq = value;
	else if (slice_is(name, "Contact"))
		message->contact = value;
	else if (slice_is(name, "Record-Route"))
		append(&message->routes, value);
	else if (slice_is(name, "Retry-After"))
		message->retry_after = true;
}

bool sip_text_read(struct sip_text *message, struct slice bytes)
{
	struct slice line = slice_split(&bytes, '\n');
	uint64_t status = 0;

	*message = (struct sip_text){ 0 };
	if (slice_is(slice_split(&line, ' '), "SIP/2.0") &&
	    slice_to_unsigned(slice_split(&line, ' '), 699, &status) < 0)
		return false;
	message->status = (unsigned)status;
	while ((line = slice_trim(slice_split(&bytes, '\n'))).length)
		read_header(message, line);
	message->body = bytes;
	message->method = message->cseq;
	slice_split(&message->method, ' ');
	return message->vias.count && message->from.length && message->to.length && message->call_id.length &&
	       message->method.length;
}

struct slice sip_text_uri(struct slice header)
{
	struct slice bare = slice_split(&header, '<');

	return header.length ? slice_split(&header, '>') : slice_split(&bare, ';');
}

struct slice sip_text_user(struct slice uri)
{
	slice_split(&uri, ':');
	uri = slice_split(&uri, '@');
	return slice_split(&uri, ';');
}

struct slice sip_text_host_port(struct slice uri)
{
	slice_split(&uri, slice_contains(uri, "@") ? '@' : ':');
	return slice_split(&uri, ';');
}

void sip_text_write_echo(struct writer *writer, const struct sip_text *request, const char *tag)
{
	bool tagged = slice_contains(request->to, ";tag=");

	for (size_t i = 0; i < request->vias.count; i++)
		writer_printf(writer, "Via: %.*s\r\n", SLICE_ARGS(request->vias.items[i]));
	for (size_t i = 0; i < request->routes.count; i++)
		writer_printf(writer, "Record-Route: %.*s\r\n", SLICE_ARGS(request->routes.items[i]));
	writer_printf(writer, "From: %.*s\r\nTo: %.*s%s%s\r\nCall-ID: %.*s\r\nCSeq: %.*s\r\n",
		      SLICE_ARGS(request->from), SLICE_ARGS(request->to), tagged ? "" : ";tag=", tagged ? "" : tag,
		      SLICE_ARGS(request->call_id), SLICE_ARGS(request->cseq));
}
