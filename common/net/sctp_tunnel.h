/*
 * The sockets that carry usrsctp's packets: raw IP, or UDP (RFC 6951).
 *
 * usrsctp's own sockets would answer other processes' associations with ABORT, and its threads can deadlock against
 * a close. So it runs without either: its input, timers and output all pass through here, on the loop's thread.
 */
#pragma once

#include "common/base/loop.h"
#include "common/net/socket.h"

/* One socket, shared by all who name the same local address. */
struct sctp_tunnel;

struct sctp_packet {
	struct sctp_tunnel *tunnel;
	struct socket_route route;		/* with the UDP port, or port 0 over raw IP */
	uint16_t source_port, destination_port; /* of SCTP */
	struct slice bytes;
};

/* Over raw IP the port of `local` is ignored. All users of a tunnel give the same `received`. */
struct sctp_tunnel *sctp_tunnel_open(struct loop *loop, const struct address *local, bool inside_udp,
				     void (*received)(const struct sctp_packet *packet), struct fault *fault);

/* Adds a user. Each user closes the tunnel; the last must not do so from `received`. */
void sctp_tunnel_hold(struct sctp_tunnel *tunnel);
void sctp_tunnel_close(struct sctp_tunnel *tunnel);

void sctp_tunnel_send(struct sctp_tunnel *tunnel, const struct socket_route *route, struct slice packet);
