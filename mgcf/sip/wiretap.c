/*
 * Feeds SIP to the taps. sofia-sip has no hook for what it sends and receives, but can dump it to a file: so it is
 * given one in memory, which we read back. That way its own repeats and refusals are seen too, and TLS in clear.
 */
#include "common/base/log.h"
#include "common/net/tap.h"
#include "mgcf/sip/network.h"
#include "mgcf/sip/raw.h"

#include <errno.h>
#include <sofia-sip/nta_tport.h>
#include <sofia-sip/tport.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define FLUSH_MS 20
#define PARTIALS_MAX 16 /* connections whose message is cut in two at one time */
#define SECONDS_A_DAY 86400
#define NANOSECONDS_A_MICROSECOND 1000

/* The start of a message on a connection. */
struct partial {
	struct address remote;
	bool is_sent;
	uint8_t *bytes;
	size_t length;
};

struct sip_wiretap {
	struct tap_buffer buffer;
	struct sip_endpoint *endpoint;
	int fd;
	struct timer timer;
	struct partial partials[PARTIALS_MAX];
	size_t next_partial;
};

/* The length of the message that begins `bytes`, or 0 if it is not whole yet. */
static size_t measure(struct slice bytes)
{
	const uint8_t *blank = memmem(bytes.data, bytes.length, "\r\n\r\n", strlen("\r\n\r\n"));
	size_t head = blank ? (size_t)(blank - bytes.data) + strlen("\r\n\r\n") : 0;
	uint64_t body = 0;

	slice_to_unsigned(sip_raw_header(slice_of(bytes.data, head), "Content-Length", "l"), SIP_MESSAGE_MAX, &body);
	return head + body <= bytes.length ? head + body : 0;
}

static struct partial *find_partial(struct sip_wiretap *wiretap, const struct tap_message *message)
{
	for (struct partial *partial = wiretap->partials; partial < wiretap->partials + PARTIALS_MAX; partial++)
		if (partial->bytes && partial->is_sent == message->is_sent &&
		    address_equal(&partial->remote, &message->remote))
			return partial;
	return NULL;
}

static void keep_partial(struct sip_wiretap *wiretap, const struct tap_message *message, struct slice rest)
{
	struct partial *partial = &wiretap->partials[wiretap->next_partial++ % PARTIALS_MAX];

	free(partial->bytes);
	*partial = (struct partial){ message->remote, message->is_sent, malloc(rest.length), rest.length };
	if (partial->bytes)
		memcpy(partial->bytes, rest.data, rest.length);
}

/* On a connection, one read or write can be part of a message, or several. */
static void feed_stream(struct sip_wiretap *wiretap, struct tap_message *message)
{
	struct partial *partial = find_partial(wiretap, message);
	struct reader reader = reader_of(message->bytes);
	uint8_t *joined = partial ? realloc(partial->bytes, partial->length + message->bytes.length) : NULL;

	if (joined) {
		memcpy(joined + partial->length, message->bytes.data, message->bytes.length);
		reader = reader_of(slice_of(joined, partial->length + message->bytes.length));
		partial->bytes = NULL;
	}
	while (reader_left(&reader)) {
		struct reader ahead = reader;
		struct slice rest = reader_rest(&ahead);
		size_t length = measure(rest);

		if (reader_peek(&reader) == '\r' || reader_peek(&reader) == '\n') {
			reader_u8(&reader); /* a keep-alive */
		} else if (length || rest.length > SIP_MESSAGE_MAX) {
			message->bytes = reader_slice(&reader, length ? length : rest.length);
			tap_feed(message);
		} else {
			keep_partial(wiretap, message, reader_rest(&reader));
		}
	}
	free(joined);
}

static uint64_t take_number(struct slice *rest, char end)
{
	uint64_t number = 0;

	slice_to_unsigned(slice_split(rest, end), UINT32_MAX, &number);
	return number;
}

/* The stamp has only the time of day, which is that of a moment ago. */
static struct timespec read_time(struct slice text)
{
	uint64_t seconds = take_number(&text, ':');
	struct timespec now;

	seconds = seconds * 60 + take_number(&text, ':');
	seconds = seconds * 60 + take_number(&text, '.');
	clock_gettime(CLOCK_REALTIME, &now);
	now.tv_sec -= (now.tv_sec - (time_t)seconds) % SECONDS_A_DAY;
	now.tv_nsec = (long)take_number(&text, ':') * NANOSECONDS_A_MICROSECOND;
	return now;
}

/* "recv 512 bytes from udp/[192.0.2.1]:5060 at 12:00:00.000000:", or "sent" and "to". Returns the length, or 0. */
static size_t read_stamp(const struct sip_endpoint *endpoint, struct tap_message *message, struct slice stamp)
{
	struct slice what = slice_split(&stamp, ' '), protocol, port;
	size_t length = take_number(&stamp, ' ');
	const struct sip_listener *listener;

	slice_split(&stamp, ' ');
	slice_split(&stamp, ' ');
	protocol = slice_split(&stamp, '/');
	slice_split(&stamp, '[');
	if (address_parse_host(&message->remote, slice_split(&stamp, ']')) < 0)
		return 0;
	slice_split(&stamp, ':');
	port = slice_split(&stamp, ' ');
	address_set_port(&message->remote, (uint16_t)take_number(&port, '/'));
	slice_split(&stamp, ' ');
	message->time = read_time(stamp);
	message->is_sent = slice_is(what, "sent");
	message->transport = slice_is(protocol, "udp") ? IPPROTO_UDP : IPPROTO_TCP;
	listener = sip_listener_towards(endpoint, &message->remote,
					slice_is(protocol, "tls") ? SIP_OVER_TLS : SIP_OVER_UDP);
	if (listener)
		message->local = listener->address;
	return length;
}

static void feed_dump(struct sip_wiretap *wiretap, struct slice dump)
{
	while (dump.length) {
		struct tap_message message = { .protocol = TAP_SIP };
		size_t length = read_stamp(wiretap->endpoint, &message, slice_split(&dump, '\n'));
		struct reader reader = reader_of(dump);

		message.bytes = reader_slice(&reader, length);
		dump = reader_rest(&reader);
		if (message.bytes.length && message.transport == IPPROTO_UDP)
			tap_feed(&message);
		else if (message.bytes.length)
			feed_stream(wiretap, &message);
	}
}

static void flush(struct tap_buffer *buffer)
{
	struct sip_wiretap *wiretap = container_of(buffer, struct sip_wiretap, buffer);
	struct stat status;
	ssize_t length;
	uint8_t *dump;

	if (fstat(wiretap->fd, &status) < 0 || !status.st_size)
		return;
	dump = malloc((size_t)status.st_size);
	length = dump ? pread(wiretap->fd, dump, (size_t)status.st_size, 0) : -1;
	if (ftruncate(wiretap->fd, 0) == 0 && length > 0)
		feed_dump(wiretap, slice_of(dump, (size_t)length));
	free(dump);
}

static void flush_regularly(struct timer *timer)
{
	tap_flush();
	timer_start(timer, FLUSH_MS);
}

static void enable(struct tap_buffer *buffer, bool wanted)
{
	struct sip_wiretap *wiretap = container_of(buffer, struct sip_wiretap, buffer);
	char path[sizeof("/proc/self/fd/2147483647")] = ""; /* which cannot be opened, and so ends the dump */

	timer_stop(&wiretap->timer);
	for (size_t i = 0; i < PARTIALS_MAX; i++) {
		free(wiretap->partials[i].bytes);
		wiretap->partials[i].bytes = NULL;
	}
	if (wanted) {
		snprintf(path, sizeof(path), "/proc/self/fd/%d", wiretap->fd);
		timer_start(&wiretap->timer, FLUSH_MS);
		if (access(path, W_OK) < 0)
			log_warning("sip", "SIP cannot be traced or captured without /proc: %s", strerror(errno));
	}
	tport_set_params(nta_agent_tports(wiretap->endpoint->agent), TPTAG_DUMP(path), TAG_END());
}

struct sip_wiretap *sip_wiretap_create(struct sip_endpoint *endpoint, struct fault *fault)
{
	struct sip_wiretap *wiretap = malloc(sizeof(*wiretap));
	int fd = wiretap ? memfd_create("sip", MFD_CLOEXEC) : -1;

	if (fd < 0) {
		fault_set_errno(fault, errno, "cannot prepare to trace SIP");
		free(wiretap);
		return NULL;
	}
	*wiretap = (struct sip_wiretap){ { enable, flush }, endpoint, .fd = fd };
	timer_init(&wiretap->timer, endpoint->loop, flush_regularly);
	tap_set_buffer(&wiretap->buffer);
	return wiretap;
}

void sip_wiretap_destroy(struct sip_wiretap *wiretap)
{
	if (!wiretap)
		return;
	tap_set_buffer(NULL);
	close(wiretap->fd);
	free(wiretap);
}
