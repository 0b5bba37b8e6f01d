/*
 * The least that a relay can do: it copies datagrams between pairs of sockets every 5 ms, through io_uring, and looks
 * at none of them. Each line of standard input is a socket, as "HOST PORT REMOTE_HOST REMOTE_PORT"; two make a call.
 */
#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <liburing.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define SOCKETS_MAX 16384
#define BUFFERS 16384
#define BUFFER_SIZE 256
#define ENTRIES 4096
#define TICK_NS 5000000
#define NS_PER_SECOND 1000000000
#define SENT UINT64_MAX

static struct io_uring ring;
static uint8_t buffers[BUFFERS][BUFFER_SIZE];
static _Alignas(65536) struct io_uring_buf free_buffers[BUFFERS];

static void check(int result, const char *what)
{
	if (result < 0) {
		errno = -result;
		err(1, "%s", what);
	}
}

static unsigned open_sockets(int *sockets)
{
	char hosts[2][INET_ADDRSTRLEN], ports[2][sizeof("65535")];
	unsigned count = 0;

	while (count < SOCKETS_MAX && scanf("%15s %5s %15s %5s", hosts[0], ports[0], hosts[1], ports[1]) == 4) {
		struct sockaddr_in ends[2];
		int fd = sockets[count++] = socket(AF_INET, SOCK_DGRAM, 0);

		for (size_t i = 0; i < 2; i++)
			ends[i] = (struct sockaddr_in){ .sin_family = AF_INET,
							.sin_port = htons(strtoul(ports[i], NULL, 10)),
							.sin_addr.s_addr = inet_addr(hosts[i]) };
		if (fd < 0 || bind(fd, (struct sockaddr *)&ends[0], sizeof(ends[0])) < 0 ||
		    connect(fd, (struct sockaddr *)&ends[1], sizeof(ends[1])) < 0)
			err(1, "port %s", ports[0]);
	}
	return count;
}

static struct io_uring_sqe *next_entry(void)
{
	if (!io_uring_sq_space_left(&ring))
		check(io_uring_submit(&ring), "io_uring_submit");
	return io_uring_get_sqe(&ring);
}

static void receive_on(unsigned socket)
{
	struct io_uring_sqe *entry = next_entry();

	io_uring_prep_recv_multishot(entry, (int)socket, NULL, 0, 0);
	io_uring_sqe_set_flags(entry, IOSQE_FIXED_FILE | IOSQE_BUFFER_SELECT);
	io_uring_sqe_set_data64(entry, socket);
	entry->buf_group = 0;
}

static void send_on(unsigned socket, unsigned buffer, size_t length)
{
	struct io_uring_sqe *entry = next_entry();

	io_uring_prep_send(entry, (int)socket, buffers[buffer], length, MSG_DONTWAIT);
	io_uring_sqe_set_flags(entry, IOSQE_FIXED_FILE | IOSQE_CQE_SKIP_SUCCESS);
	io_uring_sqe_set_data64(entry, SENT);
}

static void give_back(unsigned buffer)
{
	struct io_uring_buf_ring *list = (struct io_uring_buf_ring *)free_buffers;

	io_uring_buf_ring_add(list, buffers[buffer], BUFFER_SIZE, buffer, BUFFERS - 1, 0);
	io_uring_buf_ring_advance(list, 1);
}

/* A buffer is free once its send is submitted, since sends do not wait. */
static void relay_all(void)
{
	static unsigned used[BUFFERS];
	unsigned used_count = 0;
	struct io_uring_cqe *done;

	/* Recent kernels do only some of their deferred work in each call. */
	while (io_uring_get_events(&ring) >= 0 && io_uring_cq_ready(&ring)) {
		for (; io_uring_peek_cqe(&ring, &done) == 0; io_uring_cqe_seen(&ring, done)) {
			if (done->flags & IORING_CQE_F_BUFFER) {
				used[used_count] = done->flags >> IORING_CQE_BUFFER_SHIFT;
				send_on(done->user_data ^ 1, used[used_count++], done->res);
			}
			if (done->user_data != SENT && !(done->flags & IORING_CQE_F_MORE))
				receive_on(done->user_data);
		}
	}
	check(io_uring_submit(&ring), "io_uring_submit");
	while (used_count)
		give_back(used[--used_count]);
}

int main(void)
{
	static int sockets[SOCKETS_MAX];
	struct io_uring_params parameters = { .flags = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN |
						       IORING_SETUP_SUBMIT_ALL | IORING_SETUP_CQSIZE,
					      .cq_entries = 2 * BUFFERS };
	struct io_uring_buf_reg list = { .ring_addr = (uintptr_t)free_buffers, .ring_entries = BUFFERS };
	unsigned count = open_sockets(sockets);
	struct timespec due;

	check(io_uring_queue_init_params(ENTRIES, &ring, &parameters), "io_uring is not available");
	check(io_uring_register_buf_ring(&ring, &list, 0), "io_uring is not available with a ring of buffers");
	check(io_uring_register_files(&ring, sockets, count), "io_uring_register_files");
	for (unsigned buffer = 0; buffer < BUFFERS; buffer++)
		give_back(buffer);
	for (unsigned socket = 0; socket < count; socket++)
		receive_on(socket);
	puts("ready");
	fflush(stdout);

	clock_gettime(CLOCK_MONOTONIC, &due);
	for (;;) {
		relay_all();
		due.tv_sec += (due.tv_nsec + TICK_NS) / NS_PER_SECOND;
		due.tv_nsec = (due.tv_nsec + TICK_NS) % NS_PER_SECOND;
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
	}
}
