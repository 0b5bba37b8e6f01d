/* For unit tests of the media plane on the system's sockets. */
#pragma once

#include "immgw/bearer/packet_io.h"
#include "tests/unit/unit.h"

#include <errno.h>
#include <unistd.h>

/* On a host of this process's own, so that tests can run side by side. */
static inline struct address loopback_address(unsigned port)
{
	struct address address = { .v4 = { .sin_family = AF_INET, .sin_port = htons(port) } };

	address.v4.sin_addr.s_addr = htonl(0x7ffd0000U | ((unsigned)getpid() % 0xfffe + 1));
	return address;
}

static inline void skip_unless_allowed(struct packet_driver *driver)
{
	struct packet_io *io = driver->create_io(driver);

	if (io) {
		io->destroy(io);
	} else if (driver == &packet_driver_uring) {
		print_message("this system refuses io_uring: %s\n", strerror(errno));
		skip();
	}
}

/* Runs a test once for each driver, which is its `*state`. */
#define DRIVER_TESTS(name, teardown)                                                                                   \
	{ #name " with epoll", name, NULL, teardown, &packet_driver_epoll },                                           \
	{                                                                                                              \
#name " with io_uring", name, NULL, teardown, &packet_driver_uring                                     \
	}
