/*
 * Carries an association's messages over UDP, SCTP or M3UA (TS 29.332 §8). The gateway connects, and keeps trying;
 * the controller listens. Everything belongs to the loop's thread, and handlers are called from the loop.
 */
#pragma once

#include "common/h248/transaction/settings.h"

struct h248_link;
struct h248_listener;

struct h248_link_handler {
	/* Over UDP a link is up at once, and says nothing about the peer: only a reply does. */
	void (*up)(void *owner);
	void (*down)(void *owner, const char *reason);
};

/* All that these point to must outlive the link. */
struct h248_link_options {
	const char *name; /* for the log */
	struct h248_association *association;
	/*
	 * Several addresses are one multi-homed peer. A listener admits a peer from any of them, and from any port
	 * where the port is 0.
	 */
	struct address_list remote;
	const struct h248_link_handler *handler;
	void *owner;
};

struct h248_link *h248_link_connect(struct loop *loop, const struct h248_settings *settings,
				    const struct address_list *local, const struct h248_link_options *options,
				    struct fault *fault);

/* Drops the connection with no `down`, and connects to `remote`; `up` follows. May be called from any handler. */
void h248_link_redirect(struct h248_link *link, const struct address_list *remote);

/* Not from a handler of the link or of its association. Harmless on NULL. */
void h248_link_close(struct h248_link *link);

/* What comes from an address that no link expects is dropped and counted. `settings` must outlive the listener. */
struct h248_listener *h248_listener_create(struct loop *loop, const struct h248_settings *settings,
					   const struct address_list *local, struct fault *fault);

/* A link that waits for one gateway, whose point code counts only over M3UA. It lives as long as the listener. */
int h248_listener_expect(struct h248_listener *listener, const struct h248_link_options *options,
			 unsigned gateway_point_code, struct fault *fault);

/* Not from a handler. Harmless on NULL. */
void h248_listener_close(struct h248_listener *listener);
