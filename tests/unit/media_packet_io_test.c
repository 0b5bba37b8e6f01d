/* Both packet drivers keep the same promises, on the system's sockets. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "tests/unit/loopback.h"

#include <poll.h>

#define SOCKETS 400
#define FIRST_PORT 7000
#define PEER_PORT 6999
#define PATIENCE_MS 20000

struct end {
	struct packet_socket socket;
	struct address address;
	uint32_t count; /* each packet begins with the count of those before it */
	size_t last_length;
	bool echoes;
};

static struct packet_driver *driver;
static struct packet_io *io;
static struct end ends[SOCKETS];
static size_t end_count;
static struct address peer_address;
static int peer = -1;

static void received(struct packet_socket *socket, struct packet *packet)
{
	struct end *end = container_of(socket, struct end, socket);

	assert_true(address_equal(packet->source, &peer_address));
	assert_int_equal((uintptr_t)packet->data % 4, 0);
	if (packet->length)
		assert_memory_equal(packet->data, &end->count, sizeof(end->count));
	end->count++;
	end->last_length = packet->length;
	if (end->echoes)
		io->send(io, socket, packet->source, slice_of(packet->data, packet->length));
}

static int open_socket(const struct address *address)
{
	struct fault fault;
	int handle = driver->open(driver, address, 0, &fault);

	if (handle < 0)
		fail_msg("%s", fault.text);
	return handle;
}

static void start(void **state, size_t count)
{
	driver = *state;
	skip_unless_allowed(driver);
	io = driver->create_io(driver);
	peer_address = loopback_address(PEER_PORT);
	peer = open_socket(&peer_address);
	for (; end_count < count; end_count++) {
		struct end *end = &ends[end_count];

		*end = (struct end){ .socket.received = received, .address = loopback_address(FIRST_PORT + end_count) };
		end->socket.handle = open_socket(&end->address);
		assert_int_equal(io->attach(io, &end->socket), 0);
	}
	io->receive(io);
}

static int stop(void **state)
{
	(void)state;
	while (end_count) {
		io->detach(io, &ends[--end_count].socket);
		driver->close(driver, ends[end_count].socket.handle);
	}
	if (io) {
		io->destroy(io);
		close(peer);
	}
	io = NULL;
	return 0;
}

static void send_to(const struct end *end, uint32_t number, size_t length)
{
	uint32_t packet[PACKET_MAX] = { number };

	assert_int_equal(sendto(peer, packet, length, 0, &end->address.any, address_length(&end->address)), length);
}

/* Loopback delivers at once unless the machine is very busy, so a tick waits for the last packet that was sent. */
static void tick_after(const struct end *last)
{
	assert_int_equal(poll(&(struct pollfd){ .fd = last->socket.handle, .events = POLLIN }, 1, PATIENCE_MS), 1);
	io->receive(io);
	io->flush(io);
}

static uint32_t peer_receives(void)
{
	uint32_t number;

	assert_int_equal(poll(&(struct pollfd){ .fd = peer, .events = POLLIN }, 1, PATIENCE_MS), 1);
	assert_int_equal(recv(peer, &number, sizeof(number), 0), sizeof(number));
	return number;
}

static uint64_t counted(const char *name)
{
	const struct counter *counter = counter_first();

	while (strcmp(counter->name, name) != 0)
		counter = counter->next;
	return counter->value;
}

static void packets_of_every_length_arrive(void **state)
{
	static const size_t lengths[] = { 4, 0, 45, PACKET_MAX, PACKET_MAX + 1, 4000, 4 };

	start(state, 1);
	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		send_to(ends, i, lengths[i]);
		tick_after(ends);
		assert_int_equal(ends->count, i + 1);
		assert_int_equal(ends->last_length, MIN(lengths[i], PACKET_MAX + 1));
	}
}

/* The last rounds bring more packets than io_uring has buffers. */
static void one_tick_takes_all_that_came_to_many_sockets_in_order(void **state)
{
	start(state, SOCKETS);
	for (uint32_t each = 1, sent = 0; each <= 16; sent += each, each *= 2) {
		for (uint32_t number = sent; number < sent + each; number++)
			for (size_t i = 0; i < SOCKETS; i++)
				send_to(&ends[i], number, 40);
		tick_after(&ends[SOCKETS - 1]);
		for (size_t i = 0; i < SOCKETS; i++)
			assert_int_equal(ends[i].count, sent + each);
	}
}

static void a_flooded_socket_gets_its_share_and_the_others_get_all(void **state)
{
	struct end *flooded = &ends[0];
	uint64_t limited = counted("media_reads_limited");
	uint32_t sent = 0, round = 0;

	start(state, 20);
	for (; round < 20; round++) {
		uint32_t before = flooded->count;

		while (sent < before + 5 * PACKETS_PER_TICK_MAX)
			send_to(flooded, sent++, 4);
		for (size_t i = 1; i < end_count; i++)
			send_to(&ends[i], round, 40);
		tick_after(&ends[end_count - 1]);
		for (size_t i = 1; i < end_count; i++)
			assert_int_equal(ends[i].count, round + 1);
		if (round > 0) /* io_uring knows a flood only once it has seen one */
			assert_int_equal(flooded->count - before, PACKETS_PER_TICK_MAX);
	}
	assert_true(counted("media_reads_limited") - limited >= round - 1);

	/* Afterwards it is a socket like any other. */
	while (flooded->count < sent)
		tick_after(flooded);
	for (int i = 0; i < 3; i++) {
		send_to(flooded, sent++, 4);
		tick_after(flooded);
		assert_int_equal(flooded->count, sent);
	}
}

static void more_than_a_batch_is_sent_in_order_past_a_failure(void **state)
{
	uint64_t failures = counted("media_send_failures");
	struct address nowhere = loopback_address(0);

	start(state, 1);
	for (uint32_t number = 0; number < 200; number++) {
		io->send(io, &ends->socket, &peer_address, slice_of(&number, sizeof(number)));
		if (number % 50 == 0)
			io->send(io, &ends->socket, &nowhere, slice_of(&number, sizeof(number)));
	}
	io->flush(io);
	for (uint32_t number = 0; number < 200; number++)
		assert_int_equal(peer_receives(), number);
	io->receive(io);
	assert_int_equal(counted("media_send_failures") - failures, 4);
}

static void a_handler_may_send(void **state)
{
	start(state, 200);
	for (size_t i = 0; i < end_count; i++) {
		ends[i].echoes = true;
		send_to(&ends[i], 0, 4);
	}
	tick_after(&ends[end_count - 1]);
	for (size_t i = 0; i < end_count; i++)
		assert_int_equal(peer_receives(), 0);
}

static void a_socket_moves_to_another_worker_and_loses_nothing(void **state)
{
	start(state, 1);

	struct packet_io *first = io, *second = driver->create_io(driver);

	for (uint32_t sent = 0; sent < 20; sent += 2) {
		send_to(ends, sent, 4);
		io->detach(io, &ends->socket);
		send_to(ends, sent + 1, 4);
		io->receive(io);
		assert_true(ends->count <= sent + 1);
		io = io == first ? second : first;
		assert_int_equal(io->attach(io, &ends->socket), 0);
		tick_after(ends);
		assert_int_equal(ends->count, sent + 2);
	}
	second->destroy(second);
}

static void a_port_is_free_as_soon_as_it_is_closed(void **state)
{
	start(state, 1);
	for (uint32_t round = 0; round < 100; round++) {
		io->send(io, &ends->socket, &peer_address, slice_of(&round, sizeof(round)));
		io->detach(io, &ends->socket);
		driver->close(driver, ends->socket.handle);
		assert_int_equal(peer_receives(), round);

		ends->socket.handle = open_socket(&ends->address);
		assert_int_equal(io->attach(io, &ends->socket), 0);
		if (round % 2)
			io->receive(io);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DRIVER_TESTS(packets_of_every_length_arrive, stop),
		DRIVER_TESTS(one_tick_takes_all_that_came_to_many_sockets_in_order, stop),
		DRIVER_TESTS(a_flooded_socket_gets_its_share_and_the_others_get_all, stop),
		DRIVER_TESTS(more_than_a_batch_is_sent_in_order_past_a_failure, stop),
		DRIVER_TESTS(a_handler_may_send, stop),
		DRIVER_TESTS(a_socket_moves_to_another_worker_and_loses_nothing, stop),
		DRIVER_TESTS(a_port_is_free_as_soon_as_it_is_closed, stop),
	};

	log_set_level(LOG_LEVEL_ERROR);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
