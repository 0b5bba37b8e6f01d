/* What lies between channel.c, which knows a channel's life, and the back ends, which know sockets. */
#pragma once

#include "common/base/backlog.h"
#include "common/base/cursor.h"
#include "common/net/channel.h"

#include <sys/queue.h>

/*
 * SCTP's defaults suit the open Internet. With these a lost packet is repeated within a fifth of a second, and a
 * dead peer is noticed within about ten seconds.
 */
#define SCTP_RTO_INITIAL_MS 500
#define SCTP_RTO_MIN_MS 200
#define SCTP_RTO_MAX_MS 1000
#define SCTP_SACK_DELAY_MS 50
#define SCTP_HEARTBEAT_MS 1000
#define SCTP_PATH_RETRANSMISSIONS 2 /* before another address is tried, where there is one */
#define SCTP_RETRANSMISSIONS 6
#define SCTP_INBOUND_STREAMS 1024

/* What one read brought. */
struct channel_piece {
	size_t length;
	unsigned stream;
	bool ends_message; /* never set over TCP */
};

/* Functions that may have to wait return -EAGAIN, and the back end calls channel_wake() when they can go on. */
struct channel_backend {
	int (*connect)(struct channel *channel, struct fault *fault);
	/* 0 once the connection stands, with `streams` set. */
	int (*check_connected)(struct channel *channel);
	/* -EPIPE when the peer has closed. */
	int (*receive)(struct channel *channel, void *buffer, size_t size, struct channel_piece *piece);
	/* Returns how much was taken, which only over TCP can be less than all. */
	ssize_t (*send)(struct channel *channel, struct slice message, unsigned stream);
	/* Harmless where `connect` failed or never ran. */
	void (*disconnect)(struct channel *channel);
	int (*listen)(struct channel_listener *listener, struct fault *fault);
	void (*unlisten)(struct channel_listener *listener);
};

extern const struct channel_backend channel_udp_backend, channel_tcp_backend, channel_kernel_sctp_backend,
	channel_user_sctp_backend;

bool channel_kernel_has_sctp(void);

enum channel_state { CHANNEL_DOWN, CHANNEL_CONNECTING, CHANNEL_UP };

struct channel {
	struct loop *loop;
	const struct channel_backend *backend;
	struct channel_options options;
	const struct channel_handler *handler; /* NULL until accepted, and once closed */
	void *owner;
	struct channel_listener *listener; /* NULL if we connect */
	struct address remote;
	enum channel_state state;
	unsigned streams;
	unsigned holds; /* the memory stays while a handler runs */
	int last_error;
	struct timer retry, wake;
	uint8_t *partial; /* the start of a message that is not yet whole */
	size_t partial_length;
	STAILQ_HEAD(, channel_pending) backlog;
	size_t backlog_size;
	struct batch batch;
	struct writer gathered; /* over TCP: messages that wait for one write */

	/* The back end's own. */
	struct watch watch;
	struct address called; /* which of our addresses a UDP peer sends to */
	int connect_error;
	struct user_association *association;
	LIST_ENTRY(channel) entry;
};

struct channel_listener {
	struct loop *loop;
	const struct channel_backend *backend;
	struct channel_options options;
	void (*incoming)(void *owner, struct channel *channel); /* NULL once closed */
	void *owner;
	unsigned holds;

	/* The back end's own. */
	struct watch watch;
	struct timer timer;
	struct sctp_tunnel *tunnel;
	LIST_HEAD(, channel) channels;
	LIST_ENTRY(channel_listener) entry;
};

/* Has the channel connect, read and write as far as it can: soon, or from the loop's own dispatch at once. */
void channel_wake(struct channel *channel);
void channel_serve(struct channel *channel);

/* For a back end with a descriptor: serves the channel whenever it is ready. Closes `fd` on failure. */
int channel_watch(struct channel *channel, int fd, unsigned events);

/* Hands over a datagram that arrived on the listener's socket. */
void channel_deliver(struct channel *channel, struct slice message);

/* A new peer: the back end creates its channel, fills in its own part, and offers it. If refused, it is gone. */
struct channel *channel_create_incoming(struct channel_listener *listener, const struct address *remote);
void channel_offer(struct channel *channel);

/* The listener's memory stays between these two, though a handler may close it. */
void channel_listener_hold(struct channel_listener *listener);
void channel_listener_release(struct channel_listener *listener);

/* The first local address, or the wildcard of the peer's family. */
struct address channel_local_address(const struct channel_options *options);
