/*
 * A channel carries whole signalling messages to and from one peer, over UDP, TCP or SCTP.
 *
 * SCTP is the kernel's where there is one, else usrsctp on a raw socket; inside UDP (RFC 6951) it is always
 * usrsctp. Channels belong to the loop's thread. Handlers are called from the loop, never from inside a function of
 * this header, and may close any channel or listener, their own included.
 */
#pragma once

#include "common/base/loop.h"
#include "common/net/address.h"

#include <sys/types.h>

/* A longer message is refused when sent, and ends the association when received. */
#define CHANNEL_MESSAGE_MAX 65535

/* What may wait for a peer that does not read. Past it, sending fails with -ENOBUFS. */
#define CHANNEL_BACKLOG_MAX (4U << 20)

enum channel_transport { CHANNEL_UDP, CHANNEL_TCP, CHANNEL_SCTP, CHANNEL_SCTP_UDP };

struct channel;
struct channel_listener;

struct channel_options {
	enum channel_transport transport;
	/* More than one address is multi-homing, which needs kernel SCTP. `local` may be empty when connecting. */
	struct address_list local, remote;
	/* CHANNEL_SCTP_UDP: the ports of the enclosing UDP, 9899 by custom. 0 means the same as the SCTP port. */
	unsigned local_udp_port, remote_udp_port;
	uint32_t payload_protocol; /* SCTP */
	unsigned streams;	   /* SCTP: how many to ask for; 0 means 1 */
	unsigned retry_ms;	   /* pause between attempts to connect; 0 means 1000 */
	/* TCP: the length of the message that begins `bytes`, 0 if more must be read to tell, negative if it is bad. */
	ssize_t (*measure)(struct slice bytes);
};

struct channel_handler {
	void (*up)(void *owner);
	/* `message` lasts until the handler returns. */
	void (*message)(void *owner, struct slice message, unsigned stream);
	/* Follows an `up`. A channel from channel_connect() tries again by itself; any other must now be closed. */
	void (*down)(void *owner, const char *reason);
};

/* Connects, and keeps trying until it is closed. A UDP channel is up at once, and hears only from `remote`. */
struct channel *channel_connect(struct loop *loop, const struct channel_options *options,
				const struct channel_handler *handler, void *owner, struct fault *fault);

/*
 * Offers each new peer to `incoming`, which takes it with channel_accept() or refuses it by returning without.
 * Over UDP a new peer is a datagram from an address that has no channel.
 */
struct channel_listener *channel_listen(struct loop *loop, const struct channel_options *options,
					void (*incoming)(void *owner, struct channel *channel), void *owner,
					struct fault *fault);

/* `up` follows, before any message. */
void channel_accept(struct channel *channel, const struct channel_handler *handler, void *owner);

/* UDP only: a channel from the listener's socket to a peer that has not spoken yet. `up` follows. */
struct channel *channel_listener_open(struct channel_listener *listener, const struct address *remote,
				      const struct channel_handler *handler, void *owner);

/* Close the listener's channels first. Harmless on NULL. */
void channel_listener_close(struct channel_listener *listener);

/* Fails with -ENOTCONN, -EMSGSIZE or -ENOBUFS. `stream` is taken modulo channel_streams(). */
int channel_send(struct channel *channel, struct slice message, unsigned stream);

/* Outbound streams that the peer agreed to; 1 over UDP and TCP. */
unsigned channel_streams(const struct channel *channel);

/* The peer's address, with its SCTP port where SCTP runs inside UDP. */
const struct address *channel_remote(const struct channel *channel);

/* No handler is called afterwards. Harmless on NULL. */
void channel_close(struct channel *channel);
