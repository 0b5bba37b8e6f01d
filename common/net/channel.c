/* A channel's life on any transport: connecting and retrying, putting messages together, and the send backlog. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/net/channel_backend.h"
#include "common/net/tap.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define DEFAULT_RETRY_MS 1000
#define CONNECT_TIMEOUT_MS 5000

/* Reads in one turn of the loop, so that one busy peer cannot starve the others. */
#define READS_PER_TURN 64

#define BATCH_SIZE 1400

#define SCTP_PAYLOAD_M3UA 3 /* RFC 4666 §7.1 */

COUNTER(signalling_backlog_full, "Signalling messages dropped because their peer did not read");

struct channel_pending {
	STAILQ_ENTRY(channel_pending) entry;
	struct slice rest;
	unsigned stream;
	uint8_t data[];
};

static void send_gathered(struct batch *batch);

static const struct channel_backend *backend_for(const struct channel_options *options, struct fault *fault)
{
	if (options->transport == CHANNEL_SCTP && channel_kernel_has_sctp())
		return &channel_kernel_sctp_backend;
	if (options->local.count > 1 || options->remote.count > 1) {
		fault_set(fault, 0, "several addresses for one end need the sctp transport and a kernel with SCTP");
		return NULL;
	}
	if (options->transport == CHANNEL_UDP)
		return &channel_udp_backend;
	return options->transport == CHANNEL_TCP ? &channel_tcp_backend : &channel_user_sctp_backend;
}

struct address channel_local_address(const struct channel_options *options)
{
	struct address wildcard;

	if (options->local.count)
		return options->local.items[0];
	memset(&wildcard, 0, sizeof(wildcard));
	wildcard.any.sa_family = options->remote.items[0].any.sa_family;
	return wildcard;
}

static void release(struct channel *channel)
{
	if (--channel->holds == 0)
		free(channel);
}

static void disconnect(struct channel *channel)
{
	channel->backend->disconnect(channel);
	channel->state = CHANNEL_DOWN;
	timer_stop(&channel->wake);
	timer_stop(&channel->retry);
	batch_cancel(&channel->batch);
	channel->gathered.length = 0;
	for (struct channel_pending *pending = STAILQ_FIRST(&channel->backlog), *next; pending; pending = next) {
		next = STAILQ_NEXT(pending, entry);
		free(pending);
	}
	STAILQ_INIT(&channel->backlog);
	channel->backlog_size = 0;
	free(channel->partial);
	channel->partial = NULL;
	channel->partial_length = 0;
}

/* Gives up the owner's hold. The caller has one of its own. */
static void shut(struct channel *channel)
{
	disconnect(channel);
	channel->handler = NULL;
	if (channel->listener)
		LIST_REMOVE(channel, entry);
	channel->holds--;
}

static const char *reason_for(int error)
{
	if (error == -EPIPE)
		return "the peer closed the connection";
	if (error == -EBADMSG || error == -EMSGSIZE)
		return "the peer sent a message of impossible length";
	return strerror(-error);
}

static void fail(struct channel *channel, int error)
{
	bool was_up = channel->state == CHANNEL_UP;

	disconnect(channel);
	if (!channel->listener)
		timer_start(&channel->retry, channel->options.retry_ms ? channel->options.retry_ms : DEFAULT_RETRY_MS);
	if (was_up)
		channel->handler->down(channel->owner, reason_for(error));
	else if (error != channel->last_error)
		log_warning(address_text(&channel->remote).text, "cannot connect, and will keep trying: %s",
			    reason_for(error));
	channel->last_error = was_up ? 0 : error;
}

static int start_connecting(struct channel *channel, struct fault *fault)
{
	int result = channel->backend->connect(channel, fault);

	if (result < 0)
		return result;
	channel->state = CHANNEL_CONNECTING;
	timer_start(&channel->retry, CONNECT_TIMEOUT_MS);
	channel_wake(channel);
	return 0;
}

static void retry(struct timer *timer)
{
	struct channel *channel = container_of(timer, struct channel, retry);
	int result = channel->state == CHANNEL_CONNECTING ? -ETIMEDOUT : start_connecting(channel, NULL);

	if (result < 0)
		fail(channel, result);
}

static void watch_for_room(struct channel *channel, bool wanted)
{
	if (channel->watch.registration)
		watch_set_events(&channel->watch, wanted ? WATCH_READ | WATCH_WRITE : WATCH_READ);
}

static int finish_connecting(struct channel *channel)
{
	int result = channel->backend->check_connected(channel);

	if (result < 0)
		return result;
	timer_stop(&channel->retry);
	watch_for_room(channel, false);
	channel->state = CHANNEL_UP;
	channel->handler->up(channel->owner);
	return 0;
}

static int flush_backlog(struct channel *channel)
{
	struct channel_pending *pending = STAILQ_FIRST(&channel->backlog);

	if (!pending)
		return 0;
	do {
		ssize_t taken = channel->backend->send(channel, pending->rest, pending->stream);

		if (taken < 0)
			return taken == -EAGAIN ? 0 : (int)taken;
		channel->backlog_size -= (size_t)taken;
		pending->rest = slice_of(pending->rest.data + taken, pending->rest.length - (size_t)taken);
		if (pending->rest.length)
			return 0;
		STAILQ_REMOVE_HEAD(&channel->backlog, entry);
		free(pending);
	} while ((pending = STAILQ_FIRST(&channel->backlog)));
	watch_for_room(channel, false);
	return 0;
}

static void feed_taps(const struct channel *channel, struct slice bytes, bool is_sent)
{
	enum channel_transport transport = channel->options.transport;
	struct tap_message message;
	socklen_t length = sizeof(message.local);

	if (!tap_is_wanted())
		return;
	message = (struct tap_message){
		.protocol = channel->options.payload_protocol == SCTP_PAYLOAD_M3UA ? TAP_M3UA : TAP_H248,
		.transport = transport == CHANNEL_UDP	? IPPROTO_UDP
			     : transport == CHANNEL_TCP ? IPPROTO_TCP
							: IPPROTO_SCTP,
		.is_sent = is_sent,
		.local = channel_local_address(&channel->options),
		.remote = channel->remote,
		.bytes = bytes,
	};
	if (channel->watch.registration)
		getsockname(channel->watch.fd, &message.local.any, &length);
	tap_feed(&message);
}

static void deliver(struct channel *channel, struct slice message, unsigned stream)
{
	feed_taps(channel, message, false);
	channel->handler->message(channel->owner, message, stream);
}

/* Hands over the whole messages at the start of `bytes`, and leaves the rest there. */
static int deliver_whole(struct channel *channel, struct slice *bytes, const struct channel_piece *piece)
{
	if (piece->ends_message) {
		if (bytes->length > CHANNEL_MESSAGE_MAX)
			return -EMSGSIZE;
		if (bytes->length)
			deliver(channel, *bytes, piece->stream);
		bytes->length = 0;
	}
	while (channel->options.transport == CHANNEL_TCP && bytes->length && channel->state == CHANNEL_UP) {
		ssize_t length = channel->options.measure(*bytes);

		if (length < 0 || length > CHANNEL_MESSAGE_MAX)
			return -EBADMSG;
		if (length == 0 || (size_t)length > bytes->length)
			break;
		deliver(channel, slice_of(bytes->data, (size_t)length), 0);
		*bytes = slice_of(bytes->data + length, bytes->length - (size_t)length);
	}
	return 0;
}

static int keep_partial(struct channel *channel, struct slice bytes)
{
	if (bytes.length > CHANNEL_MESSAGE_MAX)
		return -EMSGSIZE;
	free(channel->partial);
	channel->partial = bytes.length ? malloc(bytes.length) : NULL;
	channel->partial_length = channel->partial ? bytes.length : 0;
	if (channel->partial)
		memcpy(channel->partial, bytes.data, bytes.length);
	return channel->partial_length == bytes.length ? 0 : -ENOMEM;
}

static int read_once(struct channel *channel)
{
	/* Room is left past the longest message, because SCTP's notifications come the same way. */
	static _Thread_local uint8_t buffer[CHANNEL_MESSAGE_MAX + 1024];
	size_t kept = channel->partial_length;
	struct channel_piece piece = { 0 };
	int result = channel->backend->receive(channel, buffer + kept, sizeof(buffer) - kept, &piece);
	struct slice bytes = slice_of(buffer, kept + piece.length);

	if (result < 0)
		return result;
	if (kept)
		memcpy(buffer, channel->partial, kept);
	result = deliver_whole(channel, &bytes, &piece);
	return result < 0 || channel->state != CHANNEL_UP ? result : keep_partial(channel, bytes);
}

void channel_serve(struct channel *channel)
{
	int result = 0;

	channel->holds++;
	if (channel->state == CHANNEL_CONNECTING)
		result = finish_connecting(channel);
	if (channel->state == CHANNEL_UP)
		result = flush_backlog(channel);
	for (int reads = 0; result == 0 && channel->state == CHANNEL_UP && reads < READS_PER_TURN; reads++)
		result = read_once(channel);
	if (channel->state != CHANNEL_DOWN && result < 0 && result != -EAGAIN)
		fail(channel, result);
	else if (channel->state == CHANNEL_UP && result == 0 && !channel->watch.registration)
		channel_wake(channel);
	release(channel);
}

void channel_wake(struct channel *channel)
{
	if (!channel->wake.running)
		timer_start(&channel->wake, 0);
}

static void serve_when_woken(struct timer *timer)
{
	channel_serve(container_of(timer, struct channel, wake));
}

static void serve_when_ready(struct watch *watch, unsigned events)
{
	(void)events;
	channel_serve(container_of(watch, struct channel, watch));
}

int channel_watch(struct channel *channel, int fd, unsigned events)
{
	int result = watch_start(&channel->watch, channel->loop, fd, events, serve_when_ready);

	if (result < 0)
		close(fd);
	return result;
}

void channel_deliver(struct channel *channel, struct slice message)
{
	channel->holds++;
	if (channel->state == CHANNEL_CONNECTING)
		finish_connecting(channel);
	if (channel->state == CHANNEL_UP && message.length)
		deliver(channel, message, 0);
	release(channel);
}

static struct channel *create(struct loop *loop, const struct channel_backend *backend,
			      const struct channel_options *options, const struct address *remote)
{
	size_t batch_size = options->transport == CHANNEL_TCP ? BATCH_SIZE : 0;
	struct channel *channel = malloc(sizeof(*channel) + batch_size);

	if (!channel)
		return NULL;
	*channel = (struct channel){
		.loop = loop, .backend = backend, .options = *options, .remote = *remote, .streams = 1, .holds = 1
	};
	STAILQ_INIT(&channel->backlog);
	channel->gathered = writer_of(channel + 1, batch_size);
	batch_init(&channel->batch, loop, send_gathered);
	timer_init(&channel->retry, loop, retry);
	timer_init(&channel->wake, loop, serve_when_woken);
	return channel;
}

struct channel *channel_connect(struct loop *loop, const struct channel_options *options,
				const struct channel_handler *handler, void *owner, struct fault *fault)
{
	const struct channel_backend *backend = backend_for(options, fault);
	struct address local = channel_local_address(options);
	struct channel *channel;

	if (!backend)
		return NULL;
	if (backend != &channel_kernel_sctp_backend && local.any.sa_family != options->remote.items[0].any.sa_family) {
		fault_set(fault, 0, "%s cannot reach %s: one is IPv4 and one IPv6", address_text(&local).text,
			  address_text(&options->remote.items[0]).text);
		return NULL;
	}
	fault_set(fault, 0, "out of memory");
	channel = create(loop, backend, options, &options->remote.items[0]);
	if (!channel)
		return NULL;
	channel->handler = handler;
	channel->owner = owner;
	if (start_connecting(channel, fault) == 0)
		return channel;
	channel_close(channel);
	return NULL;
}

struct channel *channel_create_incoming(struct channel_listener *listener, const struct address *remote)
{
	struct channel *channel = create(listener->loop, listener->backend, &listener->options, remote);

	if (channel) {
		channel->listener = listener;
		LIST_INSERT_HEAD(&listener->channels, channel, entry);
	}
	return channel;
}

void channel_offer(struct channel *channel)
{
	channel->holds++;
	channel->listener->incoming(channel->listener->owner, channel);
	if (!channel->handler && channel->holds > 1)
		shut(channel);
	release(channel);
}

void channel_accept(struct channel *channel, const struct channel_handler *handler, void *owner)
{
	channel->handler = handler;
	channel->owner = owner;
	channel->state = CHANNEL_CONNECTING;
	channel_wake(channel);
}

struct channel *channel_listener_open(struct channel_listener *listener, const struct address *remote,
				      const struct channel_handler *handler, void *owner)
{
	struct channel *channel = NULL;

	if (listener->options.transport == CHANNEL_UDP)
		channel = channel_create_incoming(listener, remote);
	if (channel)
		channel_accept(channel, handler, owner);
	return channel;
}

static int queue(struct channel *channel, struct slice rest, unsigned stream)
{
	struct channel_pending *pending = malloc(sizeof(*pending) + rest.length);

	if (!pending)
		return -ENOBUFS;
	memcpy(pending->data, rest.data, rest.length);
	pending->rest = slice_of(pending->data, rest.length);
	pending->stream = stream;
	if (STAILQ_EMPTY(&channel->backlog))
		watch_for_room(channel, true);
	STAILQ_INSERT_TAIL(&channel->backlog, pending, entry);
	channel->backlog_size += rest.length;
	return 0;
}

static int send_or_queue(struct channel *channel, struct slice message, unsigned stream)
{
	ssize_t taken = 0;

	if (STAILQ_EMPTY(&channel->backlog))
		taken = channel->backend->send(channel, message, stream);
	if (taken == (ssize_t)message.length || taken == -EMSGSIZE)
		return taken < 0 ? -EMSGSIZE : 0;
	/* Any other failure shows again when the backlog is flushed, from where `down` may be called. */
	if (taken < 0 && taken != -EAGAIN)
		channel_wake(channel);
	taken = MAX(taken, 0);
	return queue(channel, slice_of(message.data + taken, message.length - (size_t)taken), stream);
}

static void send_gathered(struct batch *batch)
{
	struct channel *channel = container_of(batch, struct channel, batch);

	if (channel->gathered.length)
		send_or_queue(channel, writer_written(&channel->gathered), 0);
	channel->gathered.length = 0;
}

int channel_send(struct channel *channel, struct slice message, unsigned stream)
{
	struct writer *gathered = &channel->gathered;

	if (channel->state != CHANNEL_UP)
		return -ENOTCONN;
	if (message.length > CHANNEL_MESSAGE_MAX)
		return -EMSGSIZE;
	if (channel->backlog_size + gathered->length + message.length > CHANNEL_BACKLOG_MAX) {
		counter_increment(&signalling_backlog_full);
		return -ENOBUFS;
	}
	feed_taps(channel, message, true);
	if (gathered->length + message.length > gathered->size)
		send_gathered(&channel->batch);
	if (message.length >= gathered->size || !batch_hold(&channel->batch))
		return send_or_queue(channel, message, stream % channel->streams);
	writer_slice(gathered, message);
	return 0;
}

unsigned channel_streams(const struct channel *channel)
{
	return channel->streams;
}

const struct address *channel_remote(const struct channel *channel)
{
	return &channel->remote;
}

void channel_close(struct channel *channel)
{
	if (!channel)
		return;
	channel->holds++;
	send_gathered(&channel->batch);
	shut(channel);
	release(channel);
}

struct channel_listener *channel_listen(struct loop *loop, const struct channel_options *options,
					void (*incoming)(void *owner, struct channel *channel), void *owner,
					struct fault *fault)
{
	const struct channel_backend *backend = backend_for(options, fault);
	struct channel_listener *listener;

	if (!backend)
		return NULL;
	fault_set(fault, 0, "out of memory");
	listener = malloc(sizeof(*listener));
	if (!listener)
		return NULL;
	*listener = (struct channel_listener){
		.loop = loop, .backend = backend, .options = *options, .incoming = incoming, .owner = owner, .holds = 1
	};
	if (backend->listen(listener, fault) == 0)
		return listener;
	free(listener);
	return NULL;
}

void channel_listener_hold(struct channel_listener *listener)
{
	listener->holds++;
}

void channel_listener_release(struct channel_listener *listener)
{
	if (--listener->holds == 0)
		free(listener);
}

void channel_listener_close(struct channel_listener *listener)
{
	if (!listener)
		return;
	listener->backend->unlisten(listener);
	listener->incoming = NULL;
	channel_listener_release(listener);
}
