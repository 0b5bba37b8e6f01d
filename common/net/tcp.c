/* Channels over TCP, with messages back to back. */
#include "common/net/socket.h"
#include "common/net/stream_socket.h"

#include <errno.h>
#include <netinet/tcp.h>

/* A dead peer is noticed about as soon as over SCTP. */
#define KEEPALIVE_S 2
#define DEAD_PEER_MS 10000

static int open_socket(const struct channel_options *options, struct fault *fault)
{
	static const struct {
		int level, name, value;
	} settings[] = {
		{ IPPROTO_TCP, TCP_NODELAY, 1 },
		{ SOL_SOCKET, SO_KEEPALIVE, 1 },
		{ IPPROTO_TCP, TCP_KEEPIDLE, KEEPALIVE_S },
		{ IPPROTO_TCP, TCP_KEEPINTVL, KEEPALIVE_S },
		{ IPPROTO_TCP, TCP_USER_TIMEOUT, DEAD_PEER_MS },
	};
	struct address local = channel_local_address(options);
	int fd = socket_open(&local, SOCK_STREAM, IPPROTO_TCP, fault);

	for (size_t i = 0; fd >= 0 && i < ARRAY_SIZE(settings); i++)
		setsockopt(fd, settings[i].level, settings[i].name, &settings[i].value, sizeof(settings[i].value));
	return fd;
}

static int tcp_connect(struct channel *channel, struct fault *fault)
{
	int fd = open_socket(&channel->options, fault);

	if (fd < 0)
		return fd;
	return stream_socket_await_connection(channel, fd,
					      connect(fd, &channel->remote.any, address_length(&channel->remote)));
}

static int tcp_receive(struct channel *channel, void *buffer, size_t size, struct channel_piece *piece)
{
	ssize_t length = recv(channel->watch.fd, buffer, size, 0);

	if (length <= 0)
		return length ? -errno : -EPIPE;
	piece->length = (size_t)length;
	return 0;
}

static ssize_t tcp_send(struct channel *channel, struct slice message, unsigned stream)
{
	ssize_t taken = send(channel->watch.fd, message.data, message.length, MSG_NOSIGNAL);

	(void)stream;
	return taken < 0 ? -errno : taken;
}

static int tcp_listen(struct channel_listener *listener, struct fault *fault)
{
	return stream_socket_listen(listener, open_socket(&listener->options, fault), fault);
}

const struct channel_backend channel_tcp_backend = {
	.connect = tcp_connect,
	.check_connected = stream_socket_check_connected,
	.receive = tcp_receive,
	.send = tcp_send,
	.disconnect = stream_socket_disconnect,
	.listen = tcp_listen,
	.unlisten = stream_socket_unlisten,
};
