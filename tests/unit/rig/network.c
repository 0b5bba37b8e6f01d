/* A packet driver whose network is a list in memory, with loss, delay and jitter on the way to the engine. */
#include "tests/unit/rig/rig.h"

#include <errno.h>

#define SOCKETS_MAX 256
#define STATIONS_MAX 128
#define TICK_US (BEARER_TICK_MS * 1000)

struct transit {
	struct transit *next;
	struct address destination;
	struct datagram datagram;
};

static struct engine_socket {
	struct address address; /* unset for a free entry */
	struct packet_io *io;
	struct packet_socket *socket;
} sockets[SOCKETS_MAX];

static struct station *stations[STATIONS_MAX];
static size_t station_count;
static struct transit *in_transit; /* in order of arrival */

struct address network_address(const char *text)
{
	struct address address;

	assert_int_equal(address_parse(&address, slice_of_string(text)), 0);
	return address;
}

static struct engine_socket *find_socket(const struct address *address)
{
	for (size_t i = 0; i < SOCKETS_MAX; i++)
		if (address_is_set(&sockets[i].address) && address_equal(&sockets[i].address, address))
			return &sockets[i];
	return NULL;
}

static void fill(struct datagram *datagram, const struct address *source, struct slice data, unsigned delay_ms)
{
	assert_true(data.length <= DATAGRAM_MAX);
	datagram->time_ms = rig.now_ms + delay_ms;
	datagram->source = *source;
	datagram->length = data.length;
	if (data.length)
		memcpy(datagram->data, data.data, data.length);
}

static void launch(struct station *from, const struct address *to, struct slice data)
{
	const struct impairment *impairment = &from->impairment;
	struct transit **link = &in_transit, *transit = malloc(sizeof(*transit));

	if (!transit)
		abort();
	transit->destination = *to;
	fill(&transit->datagram, &from->address, data,
	     impairment->delay_ms + random_below(&from->seed, impairment->jitter_ms + 1));
	while (*link && (*link)->datagram.time_ms <= transit->datagram.time_ms)
		link = &(*link)->next;
	transit->next = *link;
	*link = transit;
}

void network_send(struct station *from, const struct address *to, struct slice data)
{
	if (random_below(&from->seed, 100) < from->impairment.loss_percent)
		return;
	launch(from, to, data);
	if (random_below(&from->seed, 100) < from->impairment.duplicate_percent)
		launch(from, to, data);
}

void network_add(struct station *station)
{
	assert_true(station_count < STATIONS_MAX);
	stations[station_count++] = station;
	station->seed = station_count;
}

void network_tick(void)
{
	for (size_t i = 0; i < station_count; i++) {
		struct station *station = stations[i];

		station->clock_us += TICK_US + station->impairment.drift_ppm * TICK_US / 1000000;
		for (; station->clock_us >= TICK_US; station->clock_us -= TICK_US)
			if (station->tick)
				station->tick(station);
	}
}

void network_reset(void)
{
	for (struct transit *next; in_transit; in_transit = next) {
		next = in_transit->next;
		free(in_transit);
	}
	station_count = 0;
}

size_t network_open_sockets(void)
{
	size_t count = 0;

	for (size_t i = 0; i < SOCKETS_MAX; i++)
		count += address_is_set(&sockets[i].address);
	return count;
}

static void receive(struct packet_io *io)
{
	for (struct transit **link = &in_transit, *transit;
	     (transit = *link) && transit->datagram.time_ms <= rig.now_ms;) {
		struct engine_socket *entry = find_socket(&transit->destination);
		struct datagram *datagram = &transit->datagram;

		if (entry && entry->io != io) {
			link = &transit->next;
			continue;
		}
		*link = transit->next;

		/* In a block of its own size, so that the sanitizer sees any read beyond its end. */
		size_t length = MIN(datagram->length, PACKET_MAX + 1);
		struct packet packet = { &datagram->source, malloc(MAX(length, 1)), length };

		if (entry && packet.data) {
			memcpy(packet.data, datagram->data, length);
			entry->socket->received(entry->socket, &packet);
		}
		free(packet.data);
		free(transit);
	}
}

static void deliver(struct packet_io *io, struct packet_socket *socket, const struct address *to, struct slice data)
{
	struct datagram datagram;

	assert_ptr_equal(sockets[socket->handle].io, io);
	assert_true(data.length <= PACKET_MAX);
	fill(&datagram, &sockets[socket->handle].address, data, 0);
	for (size_t i = 0; i < station_count; i++)
		if (address_equal(&stations[i]->address, to) && stations[i]->received)
			stations[i]->received(stations[i], &datagram);
}

static int attach(struct packet_io *io, struct packet_socket *socket)
{
	assert_null(sockets[socket->handle].io);
	sockets[socket->handle].io = io;
	sockets[socket->handle].socket = socket;
	return 0;
}

static void detach(struct packet_io *io, struct packet_socket *socket)
{
	assert_ptr_equal(sockets[socket->handle].io, io);
	sockets[socket->handle].io = NULL;
}

static void flush(struct packet_io *io)
{
	(void)io;
}

static void destroy(struct packet_io *io)
{
	free(io);
}

static struct packet_io *create_io(struct packet_driver *driver)
{
	struct packet_io *io = malloc(sizeof(*io));

	(void)driver;
	if (io)
		*io = (struct packet_io){ attach, detach, receive, deliver, flush, destroy };
	return io;
}

static int open_socket(struct packet_driver *driver, const struct address *local, unsigned dscp, struct fault *fault)
{
	(void)driver, (void)dscp;
	if (find_socket(local))
		return fault_set_errno(fault, EADDRINUSE, "cannot bind %s", address_text(local).text);
	for (int handle = 0; handle < SOCKETS_MAX; handle++) {
		if (!address_is_set(&sockets[handle].address)) {
			sockets[handle].address = *local;
			return handle;
		}
	}
	return fault_set_errno(fault, EMFILE, "cannot open a socket");
}

static void close_socket(struct packet_driver *driver, int handle)
{
	(void)driver;
	sockets[handle] = (struct engine_socket){ 0 };
}

struct packet_driver network_driver = { open_socket, close_socket, create_io };
