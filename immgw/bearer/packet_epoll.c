/* The packet driver that any Linux allows. It costs a system call for each socket that receives or sends in a tick. */
#include "immgw/bearer/udp.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#define READY_MAX 256
#define SEND_BATCH 64

struct epoll_io {
	struct packet_io io;
	int epoll;
	size_t attached;
	struct udp_reader reader;

	size_t queued;
	int out_sockets[SEND_BATCH];
	struct mmsghdr out_headers[SEND_BATCH];
	struct udp_datagram out[SEND_BATCH];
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

		if (sent <= 0)
			udp_note_send_failure(&self->out[first].address, errno);
		first += MAX(sent, 1);
	}
	self->queued = 0;
}

static void queue(struct packet_io *io, struct packet_socket *socket, const struct address *to, struct slice data)
{
	struct epoll_io *self = epoll_io_of(io);

	if (data.length > PACKET_MAX) {
		udp_note_send_failure(to, EMSGSIZE);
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

static void receive(struct packet_io *io)
{
	struct epoll_io *self = epoll_io_of(io);
	struct epoll_event ready[READY_MAX];
	int count = READY_MAX;

	/* epoll hands out ready sockets in turn, so this many rounds reach each of them. */
	for (size_t seen = 0; seen < self->attached && count == READY_MAX; seen += READY_MAX) {
		count = epoll_wait(self->epoll, ready, READY_MAX, 0);
		for (int i = 0; i < count; i++)
			udp_read(&self->reader, ready[i].data.ptr);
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
	udp_reader_init(&self->reader);
	udp_link_headers(self->out_headers, self->out, SEND_BATCH);
	return &self->io;
}

struct packet_driver packet_driver_epoll = { udp_open, udp_close, create_io };
