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

void socket_learn_local_addresses(int fd, int family)
{
	bool v6 = family == AF_INET6;

	setsockopt(fd, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_RECVPKTINFO : IP_PKTINFO, &(int){ 1 }, sizeof(int));
}

union packet_info {
	struct cmsghdr header;
	uint8_t space[CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

ssize_t socket_send(int fd, struct slice datagram, const struct socket_route *route)
{
	struct in_pktinfo from_v4 = { .ipi_spec_dst = route->local.v4.sin_addr };
	struct in6_pktinfo from_v6 = { .ipi6_addr = route->local.v6.sin6_addr };
	bool v6 = route->local.any.sa_family == AF_INET6;
	struct slice from = v6 ? slice_of(&from_v6, sizeof(from_v6)) : slice_of(&from_v4, sizeof(from_v4));
	union packet_info info = { .space = { 0 } };
	struct iovec content = { (void *)datagram.data, datagram.length };
	struct msghdr message = { .msg_name = (void *)&route->remote,
				  .msg_namelen = address_length(&route->remote),
				  .msg_iov = &content,
				  .msg_iovlen = 1 };
	ssize_t length;

	if (address_is_set(&route->local)) {
		info.header.cmsg_len = CMSG_LEN(from.length);
		info.header.cmsg_level = v6 ? IPPROTO_IPV6 : IPPROTO_IP;
		info.header.cmsg_type = v6 ? IPV6_PKTINFO : IP_PKTINFO;
		memcpy(info.space + CMSG_LEN(0), from.data, from.length);
		message.msg_control = &info;
		message.msg_controllen = CMSG_SPACE(from.length);
	}
	length = sendmsg(fd, &message, 0);
	return length < 0 ? -errno : length;
}

ssize_t socket_receive(int fd, void *buffer, size_t size, struct socket_route *route)
{
	union packet_info info = { .space = { 0 } };
	struct iovec content = { buffer, size };
	struct msghdr message = { .msg_name = &route->remote,
				  .msg_namelen = sizeof(route->remote),
				  .msg_iov = &content,
				  .msg_iovlen = 1,
				  .msg_control = &info,
				  .msg_controllen = sizeof(info) };
	const uint8_t *data = info.space + CMSG_LEN(0);
	ssize_t length = recvmsg(fd, &message, 0);

	if (length < 0)
		return -errno;
	memset(&route->local, 0, sizeof(route->local));
	if (!message.msg_controllen)
		return length;
	route->local.any.sa_family = route->remote.any.sa_family;
	if (route->local.any.sa_family == AF_INET6)
		memcpy(&route->local.v6.sin6_addr, data + offsetof(struct in6_pktinfo, ipi6_addr),
		       sizeof(struct in6_addr));
	else
		memcpy(&route->local.v4.sin_addr, data + offsetof(struct in_pktinfo, ipi_spec_dst),
		       sizeof(struct in_addr));
	return length;
}
