/*
 * Datagram I/O for the media workers, in batches: a tick takes in all that has arrived, and ends by sending all that
 * it produced. A driver supplies it: the system's sockets, or a test's network in memory.
 */
#pragma once

#include "common/net/address.h"
#include "immgw/bearer/prefetch.h"

#include <sys/queue.h>

#define PACKET_MAX 1472 /* the UDP payload that an Ethernet frame carries over IPv4 */

/* What one socket may go on giving in each tick, so that a flood starves no other. The rest waits in the system. */
#define PACKETS_PER_TICK_MAX 32

/* Its bytes are aligned to four, and the receiver may change them. */
struct packet {
	const struct address *source;
	uint8_t *data;
	size_t length; /* one that is too long is cut to PACKET_MAX + 1 */
};

/* Embedded in its owner, which the handler finds with container_of(). */
struct packet_socket {
	int handle;
	void (*received)(struct packet_socket *socket, struct packet *packet);
	void (*prefetch)(const struct packet_socket *socket, enum prefetch_step step); /* for `received`; or NULL */

	/* The rest is for the I/O to which it is attached. */
	uint8_t state;
	uint32_t round, packets; /* the last receive() in which it gave any, and how many */
	LIST_ENTRY(packet_socket) entry;
};

/* One worker's I/O. Only that worker uses it, and a socket is attached to one at a time. */
struct packet_io {
	int (*attach)(struct packet_io *io, struct packet_socket *socket);
	void (*detach)(struct packet_io *io, struct packet_socket *socket); /* sends what is queued first */
	void (*receive)(struct packet_io *io);				    /* calls the handlers; never waits */
	void (*send)(struct packet_io *io, struct packet_socket *socket, const struct address *to, struct slice data);
	void (*flush)(struct packet_io *io);
	void (*destroy)(struct packet_io *io);
};

/* Any thread may call these. */
struct packet_driver {
	/* Returns the handle of a socket bound to `local`, or a negative errno value. */
	int (*open)(struct packet_driver *driver, const struct address *local, unsigned dscp, struct fault *fault);
	void (*close)(struct packet_driver *driver, int handle);
	struct packet_io *(*create_io)(struct packet_driver *driver); /* or NULL, with errno set */
};

/* The system's UDP sockets: read through epoll and recvmmsg(), and written with sendmmsg(). */
extern struct packet_driver packet_driver_epoll;

/*
 * The same sockets through io_uring, with a few system calls for all packets of a tick. `create_io` fails, with errno
 * set, where the system forbids it or is older than Linux 6.1. The first thread to use an I/O is the only one that may,
 * though any may destroy it.
 */
extern struct packet_driver packet_driver_uring;
