/*
 * Feeds SIP to the taps, with sofia-sip's own repeats and refusals, and TLS in clear.
 *
 * sofia-sip has no hook for what it sends and receives. It can dump it to a file, but cuts long messages short there.
 * So we ask for a dump to nowhere, and supply the function that would write it: the dynamic linker prefers ours. With
 * a build of the library that binds its own symbols, the taps merely get no SIP.
 */
#include "common/net/tap.h"
#include "mgcf/sip/network.h"
#include "mgcf/sip/raw.h"

#include <sofia-sip/msg_addr.h>
#include <sofia-sip/nta_tport.h>
#include <sofia-sip/tport.h>
#include <stdlib.h>

#define PARTIALS_MAX 16 /* connections whose message is cut in two at one time */

/* The start of a message on a connection. */
static struct partial {
	struct address remote;
	bool is_sent;
	uint8_t *bytes; /* NULL if the place is free */
	size_t length;
} partials[PARTIALS_MAX];

static size_t partial_count; /* since the last time that all were dropped */

/* The length of the message that begins `bytes`, or 0 if it is not whole yet. */
static size_t measure(struct slice bytes)
{
	const uint8_t *blank = memmem(bytes.data, bytes.length, "\r\n\r\n", strlen("\r\n\r\n"));
	size_t head = blank ? (size_t)(blank - bytes.data) + strlen("\r\n\r\n") : 0;
	uint64_t body = 0;

	slice_to_unsigned(sip_raw_header(slice_of(bytes.data, head), "Content-Length", "l"), SIP_MESSAGE_MAX, &body);
	return head + body <= bytes.length ? head + body : 0;
}

/* The caller frees its bytes. */
static struct partial take_partial(const struct tap_message *message)
{
	struct partial taken = { 0 };

	for (struct partial *partial = partials; partial < partials + PARTIALS_MAX && !taken.bytes; partial++) {
		if (partial->bytes && partial->is_sent == message->is_sent &&
		    address_equal(&partial->remote, &message->remote)) {
			taken = *partial;
			partial->bytes = NULL;
		}
	}
	return taken;
}

static void keep_partial(const struct tap_message *message, struct slice rest)
{
	struct partial *partial = &partials[partial_count++ % PARTIALS_MAX];

	free(partial->bytes);
	*partial = (struct partial){ message->remote, message->is_sent, malloc(rest.length), rest.length };
	if (partial->bytes)
		memcpy(partial->bytes, rest.data, rest.length);
}

/* On a connection, one read or write can be part of a message, or several. */
static void feed_stream(struct tap_message *message)
{
	struct reader reader = reader_of(message->bytes);

	while (reader_left(&reader)) {
		struct reader ahead = reader;
		struct slice rest = reader_rest(&ahead);
		size_t length;

		if (reader_peek(&reader) == '\r' || reader_peek(&reader) == '\n') {
			reader_u8(&reader); /* a keep-alive */
		} else if ((length = measure(rest)) || rest.length > SIP_MESSAGE_MAX) {
			message->bytes = reader_slice(&reader, length ? length : rest.length);
			tap_feed(message);
		} else {
			keep_partial(message, reader_rest(&reader));
		}
	}
}

static struct address address_of(const su_addrinfo_t *information)
{
	struct address address = { 0 };

	memcpy(&address, information->ai_addr, MIN(information->ai_addrlen, sizeof(address)));
	return address;
}

/* As sofia-sip's tport_internal.h declares it. `what` is "sent" or "recv". */
void tport_dump_iovec(const tport_t *transport, msg_t *msg, size_t length, const su_iovec_t pieces[], size_t count,
		      const char *what, const char *how);

void tport_dump_iovec(const tport_t *transport, msg_t *msg, size_t length, const su_iovec_t pieces[], size_t count,
		      const char *what, const char *how)
{
	struct tap_message message = { .protocol = TAP_SIP };
	struct partial start = { 0 };
	struct writer whole;

	(void)how;
	if (!tap_is_wanted())
		sip_wiretap_forget();
	if (!tap_is_wanted() || !length)
		return;
	message.transport = tport_is_reliable(transport) ? IPPROTO_TCP : IPPROTO_UDP;
	message.is_sent = !strcmp(what, "sent");
	message.local =
		address_of(tport_get_address(tport_is_secondary(transport) ? tport_parent(transport) : transport));
	message.remote = address_of(msg_addrinfo(msg));
	if (message.transport == IPPROTO_TCP)
		start = take_partial(&message);
	whole = writer_of(malloc(start.length + length), start.length + length);
	if (whole.data) {
		writer_slice(&whole, slice_of(start.bytes, start.length));
		for (size_t i = 0; i < count; i++)
			writer_slice(&whole,
				     slice_of(pieces[i].siv_base, MIN(pieces[i].siv_len, whole.size - whole.length)));
		message.bytes = writer_written(&whole);
		(message.transport == IPPROTO_TCP ? feed_stream : tap_feed)(&message);
	}
	free(whole.data);
	free(start.bytes);
}

void sip_wiretap_start(nta_agent_t *agent)
{
	tport_set_params(nta_agent_tports(agent), TPTAG_DUMP("/dev/null"), TAG_END());
}

void sip_wiretap_forget(void)
{
	for (size_t i = 0; i < MIN(partial_count, PARTIALS_MAX); i++) {
		free(partials[i].bytes);
		partials[i].bytes = NULL;
	}
	partial_count = 0;
}
