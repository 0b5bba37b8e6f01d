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
