/* What the two packet drivers for the system's UDP sockets have in common. */
#pragma once

#include "immgw/bearer/packet_io.h"

#include <sys/socket.h>

struct udp_datagram {
	struct address address;
	struct iovec vector;
	_Alignas(uint32_t) uint8_t data[PACKET_MAX + 1];
};

struct udp_reader {
	struct mmsghdr headers[PACKETS_PER_TICK_MAX];
	struct udp_datagram datagrams[PACKETS_PER_TICK_MAX];
};

/* As in `struct packet_driver`. */
int udp_open(struct packet_driver *driver, const struct address *local, unsigned dscp, struct fault *fault);
void udp_close(struct packet_driver *driver, int handle);

/* Points each header at its datagram. */
void udp_link_headers(struct mmsghdr *headers, struct udp_datagram *datagrams, size_t count);

void udp_reader_init(struct udp_reader *reader);

/* Hands the socket up to a tick's share of what waits in it. Returns whether that was all. */
bool udp_read(struct udp_reader *reader, struct packet_socket *socket);

/* Counts and logs. `error` is an errno value. */
void udp_note_send_failure(const struct address *to, int error);
