/* Opens media sockets, and reads one of them at a time. */
#include "immgw/bearer/udp.h"

#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/net/socket.h"

#include <unistd.h>

#define RECEIVE_BUFFER (1 << 20) /* holds a span's packets for as long as a worker may be late */

COUNTER(media_send_failures, "Media packets that the system would not send");
COUNTER(media_reads_limited, "Times that a media port had used its whole share of a tick, as one that is flooded does");

int udp_open(struct packet_driver *driver, const struct address *local, unsigned dscp, struct fault *fault)
{
	int fd = socket_open_udp(local, fault);
	int size = RECEIVE_BUFFER;

	(void)driver;
	if (fd < 0)
		return fd;
	int error = socket_set_dscp(fd, local->any.sa_family, dscp);

	if (error < 0) {
		close(fd);
		return fault_set_errno(fault, -error, "cannot set the DSCP of %s", address_text(local).text);
	}
	setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size)); /* the system grants what it will */
	return fd;
}

void udp_close(struct packet_driver *driver, int handle)
{
	(void)driver;
	close(handle);
}

void udp_link_headers(struct mmsghdr *headers, struct udp_datagram *datagrams, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		datagrams[i].vector = (struct iovec){ datagrams[i].data, sizeof(datagrams[i].data) };
		headers[i].msg_hdr = (struct msghdr){ .msg_name = &datagrams[i].address,
						      .msg_namelen = sizeof(struct address),
						      .msg_iov = &datagrams[i].vector,
						      .msg_iovlen = 1 };
	}
}

void udp_reader_init(struct udp_reader *reader)
{
	udp_link_headers(reader->headers, reader->datagrams, PACKETS_PER_TICK_MAX);
}

bool udp_read(struct udp_reader *reader, struct packet_socket *socket)
{
	int count = recvmmsg(socket->handle, reader->headers, PACKETS_PER_TICK_MAX, MSG_DONTWAIT, NULL);

	for (int i = 0; i < count; i++) {
		struct udp_datagram *datagram = &reader->datagrams[i];
		struct packet packet = { &datagram->address, datagram->data, reader->headers[i].msg_len };

		socket->received(socket, &packet);
		reader->headers[i].msg_hdr.msg_namelen = sizeof(struct address);
	}
	if (count < PACKETS_PER_TICK_MAX)
		return true;
	counter_increment(&media_reads_limited);
	return false;
}

void udp_note_send_failure(const struct address *to, int error)
{
	counter_increment(&media_send_failures);
	log_limited("media", "cannot send to %s: %s", address_text(to).text, strerror(error));
}
