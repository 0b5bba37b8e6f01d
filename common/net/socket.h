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

/*
 * The two ends of a datagram. A socket that is bound to a wildcard must answer from the address that was called, or
 * a peer that checks the source drops the answer.
 */
struct socket_route {
	struct address remote;
	struct address local; /* a host; unset where the socket's own will do */
};

/* Has socket_receive() fill in `local`. Needed only on a socket that is bound to a wildcard. */
void socket_learn_local_addresses(int fd, int family);

/* Both return the length of the datagram, or a negative errno value. */
ssize_t socket_send(int fd, struct slice datagram, const struct socket_route *route);
ssize_t socket_receive(int fd, void *buffer, size_t size, struct socket_route *route);
