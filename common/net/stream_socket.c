/* Connecting and accepting without blocking. */
#include "common/net/stream_socket.h"

#include <errno.h>
#include <unistd.h>

#define LISTEN_BACKLOG 64
#define PAUSE_WITHOUT_DESCRIPTORS_MS 100

int stream_socket_await_connection(struct channel *channel, int fd, int result)
{
	/* An attempt that fails at once, for want of a route say, is no fault of the configuration: it is retried. */
	if (result < 0 && errno != EINPROGRESS) {
		channel->connect_error = errno;
		close(fd);
		return 0;
	}
	channel->connect_error = 0;
	return channel_watch(channel, fd, WATCH_WRITE);
}

int stream_socket_check_connected(struct channel *channel)
{
	struct address peer;
	socklen_t length = sizeof(int);
	int error = channel->connect_error;

	if (!error)
		getsockopt(channel->watch.fd, SOL_SOCKET, SO_ERROR, &error, &length);
	/* An accepted socket that has failed already comes up all the same, so that its owner hears `down`. */
	if (channel->listener)
		return 0;
	if (error)
		return -error;
	length = sizeof(peer);
	return getpeername(channel->watch.fd, &peer.any, &length) == 0 ? 0 : -EAGAIN;
}

void stream_socket_disconnect(struct channel *channel)
{
	watch_close(&channel->watch);
}

/* An IPv6 SCTP socket reports its IPv4 peers as ::ffff:a.b.c.d. */
static void unmap(struct address *address)
{
	struct sockaddr_in v4 = { .sin_family = AF_INET, .sin_port = address->v6.sin6_port };

	if (address->any.sa_family == AF_INET6 && IN6_IS_ADDR_V4MAPPED(&address->v6.sin6_addr)) {
		v4.sin_addr.s_addr = address->v6.sin6_addr.s6_addr32[3];
		address->v4 = v4;
	}
}

static void accept_peer(struct watch *watch, unsigned events)
{
	struct channel_listener *listener = container_of(watch, struct channel_listener, watch);
	struct address remote = { .v6 = { 0 } };
	socklen_t length = sizeof(remote);
	int fd = accept4(watch->fd, &remote.any, &length, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct channel *channel;

	(void)events;
	if (fd < 0) {
		if (errno == EMFILE || errno == ENFILE) {
			watch_set_events(watch, 0);
			timer_start(&listener->timer, PAUSE_WITHOUT_DESCRIPTORS_MS);
		}
		return;
	}
	unmap(&remote);
	channel = channel_create_incoming(listener, &remote);
	if (!channel)
		close(fd);
	else if (channel_watch(channel, fd, WATCH_READ) < 0)
		channel_close(channel);
	else
		channel_offer(channel);
}

static void resume_accepting(struct timer *timer)
{
	watch_set_events(&container_of(timer, struct channel_listener, timer)->watch, WATCH_READ);
}

int stream_socket_listen(struct channel_listener *listener, int fd, struct fault *fault)
{
	int result;

	if (fd < 0)
		return fd;
	timer_init(&listener->timer, listener->loop, resume_accepting);
	if (listen(fd, LISTEN_BACKLOG) < 0)
		result = fault_set_errno(fault, errno, "cannot listen at %s",
					 address_text(&listener->options.local.items[0]).text);
	else
		result = watch_start(&listener->watch, listener->loop, fd, WATCH_READ, accept_peer);
	if (result < 0)
		close(fd);
	return result;
}

void stream_socket_unlisten(struct channel_listener *listener)
{
	timer_stop(&listener->timer);
	watch_close(&listener->watch);
}
