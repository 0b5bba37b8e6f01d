/* The packet driver for the system's UDP sockets. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/net/socket.h"
#include "immgw/bearer/packet_io.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#define READY_MAX 256
#define SEND_BATCH 64
#define RECEIVE_BATCH 32	 /* also the most that one socket gives in a tick, so that a flood starves no other */
#define RECEIVE_BUFFER (1 << 20) /* holds a span's packets for as long as a worker may be late */

COUNTER(media_send_failures, "Media packets that the system would not send");

struct datagram {
	struct address address;
	struct iovec vector;
	_Alignas(uint32_t) uint8_t data[PACKET_MAX + 1];
};

struct epoll_io {
	struct packet_io io;
	int epoll;
	size_t attached;

	struct mmsghdr in_headers[RECEIVE_BATCH];
	struct datagram in[RECEIVE_BATCH];

	size_t queued;
	int out_sockets[SEND_BATCH];
	struct mmsghdr out_headers[SEND_BATCH];
	struct datagram out[SEND_BATCH];
};

static struct epoll_io *epoll_io_of(struct packet_io *io)
{
	return container_of(io, struct epoll_io, io);
}

static void flush(struct packet_io *io)
{
	struct epoll_io *self = epoll_io_of(io);

	for (size_t first = 0; first < self->queued;) {
		size_t count = 1;

		while (first + count < self->queued && self->out_sockets[first + count] == self->out_sockets[first])
			count++;
		int sent = sendmmsg(self->out_sockets[first], &self->out_headers[first], count, MSG_DONTWAIT);

		if (sent <= 0) {
			int error = errno;

			counter_increment(&media_send_failures);
			log_limited("media", "cannot send to %s: %s", address_text(&self->out[first].address).text,
				    strerror(error));
		}
		first += MAX(sent, 1);
	}
	self->queued = 0;
}

static void queue(struct packet_io *io, struct packet_socket *socket, const struct address *to, struct slice data)
{
	struct epoll_io *self = epoll_io_of(io);

	if (data.length > PACKET_MAX) {
		counter_increment(&media_send_failures);
		return;
	}
	if (self->queued == SEND_BATCH)
		flush(io);
	size_t index = self->queued++;

	self->out_sockets[index] = socket->handle;
	self->out_headers[index].msg_hdr.msg_namelen = address_length(to);
	self->out[index].address = *to;
	self->out[index].vector.iov_len = data.length;
	memcpy(self->out[index].data, data.data, data.length);
}

static void read_socket(struct epoll_io *self, struct packet_socket *socket)
{
	int count = recvmmsg(socket->handle, self->in_headers, RECEIVE_BATCH, MSG_DONTWAIT, NULL);

	for (int i = 0; i < count; i++) {
		struct packet packet = { &self->in[i].address, self->in[i].data, self->in_headers[i].msg_len };

		socket->received(socket, &packet);
		self->in_headers[i].msg_hdr.msg_namelen = sizeof(struct address);
	}
}

static void receive(struct packet_io *io)
{
	struct epoll_io *self = epoll_io_of(io);
	struct epoll_event ready[READY_MAX];
	int count = READY_MAX;

	/* epoll hands out ready sockets in turn, so this many rounds reach each of them. */
	for (size_t seen = 0; seen < self->attached && count == READY_MAX; seen += READY_MAX) {
		count = epoll_wait(self->epoll, ready, READY_MAX, 0);
		for (int i = 0; i < count; i++)
			read_socket(self, ready[i].data.ptr);
	}
}

static int attach(struct packet_io *io, struct packet_socket *socket)
{
	struct epoll_io *self = epoll_io_of(io);
	struct epoll_event interest = { .events = EPOLLIN, .data.ptr = socket };

	if (epoll_ctl(self->epoll, EPOLL_CTL_ADD, socket->handle, &interest) < 0)
		return -errno;
	self->attached++;
	return 0;
}

static void detach(struct packet_io *io, struct packet_socket *socket)
{
	struct epoll_io *self = epoll_io_of(io);

	flush(io);
	if (epoll_ctl(self->epoll, EPOLL_CTL_DEL, socket->handle, NULL) == 0)
		self->attached--;
}

static void destroy(struct packet_io *io)
{
	close(epoll_io_of(io)->epoll);
	free(epoll_io_of(io));
}

static void link_headers(struct mmsghdr *headers, struct datagram *datagrams, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		datagrams[i].vector = (struct iovec){ datagrams[i].data, sizeof(datagrams[i].data) };
		headers[i].msg_hdr = (struct msghdr){ .msg_name = &datagrams[i].address,
						      .msg_namelen = sizeof(struct address),
						      .msg_iov = &datagrams[i].vector,
						      .msg_iovlen = 1 };
	}
}

static struct packet_io *create_io(struct packet_driver *driver)
{
	struct epoll_io *self = calloc(1, sizeof(*self));

	(void)driver;
	if (!self)
		return NULL;
	self->epoll = epoll_create1(EPOLL_CLOEXEC);
	if (self->epoll < 0) {
		free(self);
		return NULL;
	}
	self->io = (struct packet_io){ attach, detach, receive, queue, flush, destroy };
	link_headers(self->in_headers, self->in, RECEIVE_BATCH);
	link_headers(self->out_headers, self->out, SEND_BATCH);
	return &self->io;
}

static int open_socket(struct packet_driver *driver, const struct address *local, unsigned dscp, struct fault *fault)
{
	int fd = socket_open_udp(local, fault);
	int size = RECEIVE_BUFFER;

	(void)driver;
	if (fd < 0)
		return fd;
	int error = socket_set_dscp(fd, local->any.sa_family, dscp);

	if (error < 0) {
		close(fd);
		return fault_set_errno(fault, -error, "cannot set the DSCP of %s", address_text(local).text);
	}
	setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size)); /* the system grants what it will */
	return fd;
}

static void close_socket(struct packet_driver *driver, int handle)
{
	(void)driver;
	close(handle);
}

struct packet_driver packet_driver_epoll = { open_socket, close_socket, create_io };
