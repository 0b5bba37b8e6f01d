/* Plain sockets, opened the way all of ours are: non-blocking, close-on-exec, IPv6 without mapped IPv4. */
#pragma once

#include "common/net/address.h"

/* Returns a descriptor bound to `local`, or a negative errno value. Any thread may call these. */
int socket_open(const struct address *local, int type, int protocol, struct fault *fault);

static inline int socket_open_udp(const struct address *local, struct fault *fault)
{
	return socket_open(local, SOCK_DGRAM, 0, fault);
}

/* Marks what the socket sends with a DiffServ code point, 0 to 63. */
int socket_set_dscp(int fd, int family, unsigned dscp);

/* Asks for room for a burst of some thousand datagrams; the kernel grants up to net.core.rmem_max. */
void socket_enlarge_buffer(int fd);

/* Returns the length of one datagram, or a negative errno value. */
ssize_t socket_receive(int fd, void *buffer, size_t size, struct address *source);
