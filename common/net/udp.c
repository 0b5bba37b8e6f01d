/* Channels over UDP. The sockets are not connected, so that an ICMP error cannot cost a later datagram. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/net/channel_backend.h"
#include "common/net/socket.h"

#include <errno.h>
#include <unistd.h>

#define DATAGRAMS_PER_TURN 64

COUNTER(signalling_strange_datagrams, "Signalling datagrams from an address that is not the configured peer");

static int open_socket(const struct channel_options *options, struct fault *fault)
{
	struct address local = channel_local_address(options);
	int fd = socket_open_udp(&local, fault);

	if (fd >= 0)
		socket_enlarge_buffer(fd);
	if (fd >= 0 && address_is_wildcard(&local))
		socket_learn_local_addresses(fd, local.any.sa_family);
	return fd;
}

static int udp_connect(struct channel *channel, struct fault *fault)
{
	int fd = open_socket(&channel->options, fault);

	return fd < 0 ? fd : channel_watch(channel, fd, WATCH_READ);
}

static int udp_check_connected(struct channel *channel)
{
	(void)channel;
	return 0;
}

static int udp_receive(struct channel *channel, void *buffer, size_t size, struct channel_piece *piece)
{
	struct socket_route route;
	ssize_t length = channel->listener ? -1 : socket_receive(channel->watch.fd, buffer, size, &route);

	if (length < 0)
		return -EAGAIN;
	if (address_equal(&route.remote, &channel->remote)) {
		*piece = (struct channel_piece){ .length = (size_t)length, .ends_message = true };
	} else {
		counter_increment(&signalling_strange_datagrams);
		log_limited(address_text(&route.remote).text, "datagram dropped: the peer is %s",
			    address_text(&channel->remote).text);
	}
	return 0;
}

/* A datagram that cannot be sent is as good as lost on the way, which the protocol above makes up for. */
static ssize_t udp_send(struct channel *channel, struct slice message, unsigned stream)
{
	int fd = channel->listener ? channel->listener->watch.fd : channel->watch.fd;

	(void)stream;
	if (socket_send(fd, message, &(struct socket_route){ channel->remote, channel->called }) == -EMSGSIZE)
		return -EMSGSIZE;
	return (ssize_t)message.length;
}

static void udp_disconnect(struct channel *channel)
{
	watch_close(&channel->watch);
}

static struct channel *channel_from(struct channel_listener *listener, const struct address *source)
{
	struct channel *channel;

	LIST_FOREACH(channel, &listener->channels, entry)
		if (address_equal(&channel->remote, source))
			return channel;
	return NULL;
}

static void dispatch(struct channel_listener *listener, const struct socket_route *route, struct slice datagram)
{
	const struct address *source = &route->remote;
	struct channel *channel = channel_from(listener, source);

	if (!channel && (channel = channel_create_incoming(listener, source))) {
		channel_offer(channel);
		channel = channel_from(listener, source);
	}
	if (channel) {
		channel->called = route->local;
		channel_deliver(channel, datagram);
	}
}

static void read_datagrams(struct watch *watch, unsigned events)
{
	struct channel_listener *listener = container_of(watch, struct channel_listener, watch);
	static _Thread_local uint8_t buffer[CHANNEL_MESSAGE_MAX];

	(void)events;
	channel_listener_hold(listener);
	for (int i = 0; i < DATAGRAMS_PER_TURN && listener->incoming; i++) {
		struct socket_route route;
		ssize_t length = socket_receive(watch->fd, buffer, sizeof(buffer), &route);

		if (length < 0)
			break;
		dispatch(listener, &route, slice_of(buffer, (size_t)length));
	}
	channel_listener_release(listener);
}

static int udp_listen(struct channel_listener *listener, struct fault *fault)
{
	int fd = open_socket(&listener->options, fault);
	int result = fd < 0 ? fd : watch_start(&listener->watch, listener->loop, fd, WATCH_READ, read_datagrams);

	if (result < 0 && fd >= 0)
		close(fd);
	return result;
}

static void udp_unlisten(struct channel_listener *listener)
{
	watch_close(&listener->watch);
}

const struct channel_backend channel_udp_backend = {
	.connect = udp_connect,
	.check_connected = udp_check_connected,
	.receive = udp_receive,
	.send = udp_send,
	.disconnect = udp_disconnect,
	.listen = udp_listen,
	.unlisten = udp_unlisten,
};
