/* Raw and UDP sockets for SCTP packets. */
#include "common/net/sctp_tunnel.h"

#include "common/base/cursor.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#define PACKETS_PER_TURN 64

struct sctp_tunnel {
	struct address local;
	bool inside_udp;
	unsigned users;
	struct watch watch;
	void (*received)(const struct sctp_packet *packet);
	LIST_ENTRY(sctp_tunnel) entry;
};

static LIST_HEAD(, sctp_tunnel) tunnels;

static void receive(struct sctp_tunnel *tunnel, const struct socket_route *route, struct slice datagram)
{
	struct sctp_packet packet = { .tunnel = tunnel, .route = *route };
	struct reader reader = reader_of(datagram);

	if (!tunnel->inside_udp) {
		address_set_port(&packet.route.remote, 0);
		/* A raw IPv4 socket delivers the IP header too, whose first octet gives its length in words. */
		if (route->remote.any.sa_family == AF_INET)
			reader_slice(&reader, (size_t)(reader_peek(&reader) & 0x0f) * 4);
	}
	packet.bytes = reader_rest(&reader);
	reader = reader_of(packet.bytes);
	packet.source_port = reader_u16(&reader);
	packet.destination_port = reader_u16(&reader);
	if (!reader.failed)
		tunnel->received(&packet);
}

static void read_packets(struct watch *watch, unsigned events)
{
	struct sctp_tunnel *tunnel = container_of(watch, struct sctp_tunnel, watch);
	static uint8_t buffer[UINT16_MAX];

	(void)events;
	for (int i = 0; i < PACKETS_PER_TURN; i++) {
		struct socket_route route;
		ssize_t length = socket_receive(watch->fd, buffer, sizeof(buffer), &route);

		if (length < 0)
			break;
		receive(tunnel, &route, slice_of(buffer, (size_t)length));
	}
}

static int open_socket(struct sctp_tunnel *tunnel, struct loop *loop, struct fault *fault)
{
	int fd = tunnel->inside_udp ? socket_open_udp(&tunnel->local, fault)
				    : socket_open(&tunnel->local, SOCK_RAW, IPPROTO_SCTP, fault);

	if (!tunnel->inside_udp && (fd == -EPERM || fd == -EACCES))
		return fault_set(fault, 0,
				 "this kernel has no SCTP, and SCTP on a raw socket needs CAP_NET_RAW: "
				 "grant that, load the sctp module, or use the sctp-udp transport");
	if (fd < 0)
		return fd;
	socket_enlarge_buffer(fd);
	if (address_is_wildcard(&tunnel->local))
		socket_learn_local_addresses(fd, tunnel->local.any.sa_family);
	if (watch_start(&tunnel->watch, loop, fd, WATCH_READ, read_packets) == 0)
		return 0;
	close(fd);
	return -ENOMEM;
}

struct sctp_tunnel *sctp_tunnel_open(struct loop *loop, const struct address *local, bool inside_udp,
				     void (*received)(const struct sctp_packet *packet), struct fault *fault)
{
	struct address wanted = *local;
	struct sctp_tunnel *tunnel;

	if (!inside_udp)
		address_set_port(&wanted, 0);
	LIST_FOREACH(tunnel, &tunnels, entry) {
		if (tunnel->inside_udp == inside_udp && address_equal(&tunnel->local, &wanted)) {
			tunnel->users++;
			return tunnel;
		}
	}
	tunnel = malloc(sizeof(*tunnel));
	if (!tunnel)
		return NULL;
	*tunnel = (struct sctp_tunnel){ .local = wanted, .inside_udp = inside_udp, .users = 1, .received = received };
	if (open_socket(tunnel, loop, fault) < 0) {
		free(tunnel);
		return NULL;
	}
	LIST_INSERT_HEAD(&tunnels, tunnel, entry);
	return tunnel;
}

void sctp_tunnel_hold(struct sctp_tunnel *tunnel)
{
	tunnel->users++;
}

void sctp_tunnel_close(struct sctp_tunnel *tunnel)
{
	if (--tunnel->users)
		return;
	LIST_REMOVE(tunnel, entry);
	watch_close(&tunnel->watch);
	free(tunnel);
}

/* SCTP repeats what is lost, so a failure needs no handling. */
void sctp_tunnel_send(struct sctp_tunnel *tunnel, const struct socket_route *route, struct slice packet)
{
	socket_send(tunnel->watch.fd, packet, route);
}
