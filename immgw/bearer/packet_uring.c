/*
 * The packet driver on io_uring.
 *
 * Each socket has one standing request that receives into buffers which all share. The kernel does that work only when
 * the tick asks for it, so packets never wake the worker, and an idle socket costs nothing.
 *
 * A socket loses its request when the buffers run out, or when it gives more than its share of a tick. It is then read
 * directly, a share in each tick, until it is empty.
 */
#include "immgw/bearer/udp.h"

#include <errno.h>
#include <liburing.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SUBMISSIONS 128
#define COMPLETIONS 4096 /* the kernel keeps any that do not fit */
#define COMPLETION_BATCH 32U

/* Buffers are used in turn, and few stay in the cache. So there are more only after they have run out. */
#define BUFFERS_AT_FIRST 64
#define BUFFERS_MAX 2048
#define BUFFER_GROUP 0

/* Since Linux 6.13, one system call serves only about this many sockets. */
#define SOCKETS_PER_CALL 16

/* A request's user data is its socket, or one of these. */
#define TAG_CANCEL 0
#define TAG_SEND(index) (1 + (index))

enum socket_state { DETACHED, REQUESTED, CANCELLED, READ_DIRECTLY };

/* As the kernel fills it. */
struct buffer {
	struct io_uring_recvmsg_out header;
	struct address source;
	uint8_t data[PACKET_MAX + 1];
};

_Static_assert(offsetof(struct buffer, data) == sizeof(struct io_uring_recvmsg_out) + sizeof(struct address),
	       "the kernel leaves no gaps");

struct uring_io {
	struct packet_io io;
	struct io_uring ring;
	bool has_thread;
	size_t attached;
	uint32_t round;

	struct msghdr layout; /* of a buffer */
	struct io_uring_buf_ring *free_buffers;
	unsigned buffer_count;

	LIST_HEAD(, packet_socket) read_directly;
	struct udp_reader reader;

	size_t queued;
	struct udp_datagram out[SUBMISSIONS];
	struct buffer buffers[BUFFERS_MAX];
};

static struct uring_io *uring_io_of(struct packet_io *io)
{
	return container_of(io, struct uring_io, io);
}

static bool is_send(const struct io_uring_cqe *completion)
{
	return completion->user_data >= TAG_SEND(0) && completion->user_data < TAG_SEND(SUBMISSIONS);
}

/* Sends never wait, so they are over when this returns. Only one that failed leaves a completion. */
static void enter(struct uring_io *self, bool also_receive)
{
	unsigned earlier = io_uring_cq_ready(&self->ring), seen = 0, head;
	const struct io_uring_cqe *completion;
	bool has_sends = self->queued;

	if (also_receive)
		io_uring_submit_and_get_events(&self->ring);
	/* It fails only while the kernel has no memory for a request. */
	while (io_uring_sq_ready(&self->ring))
		io_uring_submit(&self->ring);
	self->queued = 0;
	if (!has_sends || io_uring_cq_ready(&self->ring) == earlier)
		return;
	io_uring_for_each_cqe(&self->ring, head, completion) if (seen++ >= earlier && is_send(completion))
		udp_note_send_failure(&self->out[completion->user_data - TAG_SEND(0)].address, -completion->res);
}

static void submit(struct uring_io *self)
{
	enter(self, false);
}

static struct io_uring_sqe *next_request(struct uring_io *self)
{
	if (!io_uring_sq_space_left(&self->ring))
		submit(self);
	return io_uring_get_sqe(&self->ring);
}

static void flush(struct packet_io *io)
{
	submit(uring_io_of(io));
}

static void queue(struct packet_io *io, struct packet_socket *socket, const struct address *to, struct slice data)
{
	struct uring_io *self = uring_io_of(io);

	if (data.length > PACKET_MAX) {
		udp_note_send_failure(to, EMSGSIZE);
		return;
	}
	struct io_uring_sqe *request = next_request(self);
	size_t index = self->queued++;
	struct udp_datagram *datagram = &self->out[index];

	datagram->address = *to;
	memcpy(datagram->data, data.data, data.length);
	io_uring_prep_send(request, socket->handle, datagram->data, data.length, MSG_DONTWAIT);
	io_uring_prep_send_set_addr(request, &datagram->address.any, address_length(to));
	io_uring_sqe_set_flags(request, IOSQE_CQE_SKIP_SUCCESS);
	io_uring_sqe_set_data64(request, TAG_SEND(index));
}

static void request_packets(struct uring_io *self, struct packet_socket *socket)
{
	struct io_uring_sqe *request = next_request(self);

	io_uring_prep_recvmsg_multishot(request, socket->handle, &self->layout, 0);
	io_uring_sqe_set_flags(request, IOSQE_BUFFER_SELECT);
	io_uring_sqe_set_data(request, socket);
	request->buf_group = BUFFER_GROUP;
	socket->state = REQUESTED;
}

/* Packets may still come, until the completion that ends the request. */
static void cancel_request(struct uring_io *self, struct packet_socket *socket)
{
	struct io_uring_sqe *request = next_request(self);

	io_uring_prep_cancel(request, socket, 0);
	io_uring_sqe_set_flags(request, IOSQE_CQE_SKIP_SUCCESS);
	io_uring_sqe_set_data64(request, TAG_CANCEL);
	socket->state = CANCELLED;
}

static void offer_buffer(struct uring_io *self, unsigned id)
{
	struct buffer *buffer = &self->buffers[id];

	io_uring_buf_ring_add(self->free_buffers, buffer, offsetof(struct buffer, data) + sizeof(buffer->data), id,
			      io_uring_buf_ring_mask(BUFFERS_MAX), 0);
	io_uring_buf_ring_advance(self->free_buffers, 1);
}

static void add_buffers(struct uring_io *self, unsigned count)
{
	for (; count && self->buffer_count < BUFFERS_MAX; count--)
		offer_buffer(self, self->buffer_count++);
}

static void take_packet(struct uring_io *self, struct packet_socket *socket, unsigned buffer_id)
{
	struct buffer *buffer = &self->buffers[buffer_id];
	struct packet packet = { &buffer->source, buffer->data, MIN(buffer->header.payloadlen, sizeof(buffer->data)) };

	socket->packets = socket->round == self->round ? socket->packets + 1 : 1;
	socket->round = self->round;
	socket->received(socket, &packet);
	offer_buffer(self, buffer_id);
}

static void complete(struct uring_io *self, const struct io_uring_cqe *completion)
{
	struct packet_socket *socket = io_uring_cqe_get_data(completion);

	if (completion->user_data == TAG_CANCEL || is_send(completion))
		return;
	if (completion->flags & IORING_CQE_F_BUFFER)
		take_packet(self, socket, completion->flags >> IORING_CQE_BUFFER_SHIFT);
	if (completion->res == -ENOBUFS)
		add_buffers(self, 1);

	if (!(completion->flags & IORING_CQE_F_MORE)) {
		socket->state = READ_DIRECTLY;
		LIST_INSERT_HEAD(&self->read_directly, socket, entry);
	} else if (socket->packets > PACKETS_PER_TICK_MAX && socket->state == REQUESTED) {
		cancel_request(self, socket);
	}
}

static void prefetch_receivers(struct io_uring_cqe *const *completions, unsigned count)
{
	struct packet_socket *sockets[COMPLETION_BATCH];
	size_t socket_count = 0;

	for (unsigned i = 0; i < count; i++)
		if (completions[i]->flags & IORING_CQE_F_BUFFER)
			sockets[socket_count++] = io_uring_cqe_get_data(completions[i]);
	for (size_t i = 0; i < socket_count; i++)
		PREFETCH(*sockets[i]);
	for (enum prefetch_step step = 0; step < PREFETCH_STEPS; step++)
		for (size_t i = 0; i < socket_count; i++)
			if (sockets[i]->prefetch)
				sockets[i]->prefetch(sockets[i], step);
}

/* Lets the kernel receive, and takes what it has then. */
static void collect(struct uring_io *self)
{
	struct io_uring_cqe *completions[COMPLETION_BATCH];

	enter(self, true);
	for (unsigned left = io_uring_cq_ready(&self->ring), count; left; left -= count) {
		count = io_uring_peek_batch_cqe(&self->ring, completions, MIN(left, COMPLETION_BATCH));
		prefetch_receivers(completions, count);
		for (unsigned i = 0; i < count; i++)
			complete(self, completions[i]);
		io_uring_cq_advance(&self->ring, count);
	}
}

static bool has_news(const struct uring_io *self)
{
	return io_uring_cq_ready(&self->ring) || io_uring_sq_ready(&self->ring) ||
	       IO_URING_READ_ONCE(*self->ring.sq.kflags) & (IORING_SQ_TASKRUN | IORING_SQ_CQ_OVERFLOW);
}

static void receive(struct packet_io *io)
{
	struct uring_io *self = uring_io_of(io);

	self->round++;

	/* Enough calls to reach each socket twice, and yet an end to them however fast packets come. */
	for (size_t calls = 2 * howmany(self->attached, SOCKETS_PER_CALL); calls && has_news(self); calls--)
		collect(self);

	for (struct packet_socket *socket = LIST_FIRST(&self->read_directly), *next; socket; socket = next) {
		next = LIST_NEXT(socket, entry);
		if (udp_read(&self->reader, socket)) {
			LIST_REMOVE(socket, entry);
			request_packets(self, socket);
		}
	}
}

static int attach(struct packet_io *io, struct packet_socket *socket)
{
	struct uring_io *self = uring_io_of(io);

	/* This makes the ring the calling thread's. liburing 2.3 declares a function for it, but does not export it. */
	if (!self->has_thread &&
	    syscall(SYS_io_uring_register, self->ring.ring_fd, IORING_REGISTER_ENABLE_RINGS, NULL, 0) < 0)
		return -errno;
	self->has_thread = true;
	self->attached++;
	socket->packets = 0;
	request_packets(self, socket);
	return 0;
}

/* Afterwards the kernel has no hold on the socket, so closing it frees its port at once. */
static void detach(struct packet_io *io, struct packet_socket *socket)
{
	struct uring_io *self = uring_io_of(io);

	if (socket->state == DETACHED)
		return;
	while (socket->state != READ_DIRECTLY) {
		cancel_request(self, socket);
		collect(self);
	}
	submit(self);
	LIST_REMOVE(socket, entry);
	socket->state = DETACHED;
	self->attached--;
}

static void destroy(struct packet_io *io)
{
	struct uring_io *self = uring_io_of(io);

	io_uring_queue_exit(&self->ring);
	free(self->free_buffers);
	free(self);
}

static int open_ring(struct uring_io *self)
{
	struct io_uring_params parameters = {
		.cq_entries = COMPLETIONS,
		.flags = IORING_SETUP_CQSIZE | IORING_SETUP_SUBMIT_ALL | IORING_SETUP_R_DISABLED |
			 IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN | IORING_SETUP_TASKRUN_FLAG,
	};

	return io_uring_queue_init_params(SUBMISSIONS, &self->ring, &parameters);
}

static int register_buffers(struct uring_io *self)
{
	size_t size = BUFFERS_MAX * sizeof(struct io_uring_buf);
	int error = posix_memalign((void **)&self->free_buffers, sysconf(_SC_PAGESIZE), size);

	if (error)
		return -error;
	memset(self->free_buffers, 0, size);
	add_buffers(self, BUFFERS_AT_FIRST);
	self->layout.msg_namelen = sizeof(struct address);

	struct io_uring_buf_reg registration = { .ring_addr = (uintptr_t)self->free_buffers,
						 .ring_entries = BUFFERS_MAX,
						 .bgid = BUFFER_GROUP };

	return io_uring_register_buf_ring(&self->ring, &registration, 0);
}

/* A system call filter may let a ring be made but not entered. One that is not yet enabled answers EBADFD. */
static int check_entry(struct uring_io *self)
{
	int error = io_uring_get_events(&self->ring);

	return error == -EBADFD ? 0 : error;
}

static struct packet_io *create_io(struct packet_driver *driver)
{
	struct uring_io *self = calloc(1, sizeof(*self));
	int error = self ? open_ring(self) : -ENOMEM;

	(void)driver;
	if (error)
		free(self);
	else if ((error = register_buffers(self) ?: check_entry(self)))
		destroy(&self->io);
	if (error) {
		errno = -error;
		return NULL;
	}
	self->io = (struct packet_io){ attach, detach, receive, queue, flush, destroy };
	udp_reader_init(&self->reader);
	return &self->io;
}

struct packet_driver packet_driver_uring = { udp_open, udp_close, create_io };
