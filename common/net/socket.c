/* Opening and marking sockets. */
#include "common/net/socket.h"

#include <errno.h>
#include <unistd.h>

int socket_open(const struct address *local, int type, int protocol, struct fault *fault)
{
	int fd = socket(local->any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
	int on = 1, error;

	if (fd < 0)
		return fault_set_errno(fault, errno, "cannot open a socket for %s", address_text(local).text);
	if (local->any.sa_family == AF_INET6 && type != SOCK_RAW)
		setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof(on));
	/* Not for UDP, where it would let a second process take over a port that is in use. */
	if (type == SOCK_STREAM)
		setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	if (bind(fd, &local->any, address_length(local)) == 0)
		return fd;
	error = errno;
	close(fd);
	return fault_set_errno(fault, error, "cannot bind %s", address_text(local).text);
}

int socket_set_dscp(int fd, int family, unsigned dscp)
{
	int class = (int)dscp << 2;
	bool v6 = family == AF_INET6;

	if (setsockopt(fd, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_TCLASS : IP_TOS, &class, sizeof(class)) < 0)
		return -errno;
	return 0;
}

void socket_enlarge_buffer(int fd)
{
	int size = 4 << 20;

	setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
}

ssize_t socket_receive(int fd, void *buffer, size_t size, struct address *source)
{
	socklen_t source_length = sizeof(*source);
	ssize_t length = recvfrom(fd, buffer, size, 0, &source->any, &source_length);

	return length < 0 ? -errno : length;
}
