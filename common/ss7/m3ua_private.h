/* What the files of M3UA share: associations (m3ua.c), ASP states (m3ua_link.c) and routing (m3ua_link_set.c). */
#pragma once

#include "common/base/fsm.h"
#include "common/base/idmap.h"
#include "common/ss7/m3ua.h"

#include <sys/queue.h>

/* The ASP states of RFC 4666 §4.3.1, and those in which an ASP waits for an acknowledgement. */
enum link_state { LINK_DISCONNECTED, LINK_DOWN, LINK_SENT_UP, LINK_INACTIVE, LINK_SENT_ACTIVE, LINK_ACTIVE };

/* In rising order of preference. */
enum route_state { ROUTE_UNAVAILABLE, ROUTE_RESTRICTED, ROUTE_AVAILABLE };

/* A link's place in a set: the way over that link to the set's far end. */
struct route {
	struct m3ua_link_set *set;
	struct m3ua_link *link;
	LIST_ENTRY(route) of_link;
	struct idmap_node by_label;
	enum route_state state; /* as the peer has reported it */
	uint64_t congested_until;
};

struct m3ua_link {
	struct m3ua *m3ua;
	TAILQ_ENTRY(m3ua_link) entry;
	struct m3ua_link_options options;
	char subject[64];
	struct fsm fsm;
	struct channel *channel;
	struct channel_listener *listener; /* held by the first link that listens at an address */
	struct timer heartbeat, audit, reconnect;
	unsigned silent_beats;
	struct m3ua_optional routing_context; /* as configured, or else as the ASP gave it */
	uint32_t announced;		      /* the AS state that a server last notified */
	LIST_HEAD(, route) routes;
	struct idmap routes_by_label;
	uint64_t sent, received; /* DATA */
};

struct m3ua {
	struct loop *loop;
	TAILQ_HEAD(, m3ua_link) links;
	LIST_HEAD(, m3ua_link_set) sets;
};

/* m3ua.c */

int m3ua_link_send(struct m3ua_link *link, const struct m3ua_message *message);

/* Sends with the link's routing context, and with its network appearance where the message can have one. */
int m3ua_link_send_in_context(struct m3ua_link *link, struct m3ua_message message);

/* Ends the association. An ASP then connects again. */
void m3ua_link_abort(struct m3ua_link *link, const char *reason);

/* m3ua_link.c */

void m3ua_link_machine_init(struct m3ua_link *link);
void m3ua_link_set_alarm(const struct m3ua_link *link, bool down);
void m3ua_link_connected(struct m3ua_link *link);
void m3ua_link_disconnected(struct m3ua_link *link);
void m3ua_link_receive(struct m3ua_link *link, struct slice bytes);

/* An ASP that another has overridden asks for the traffic again. Harmless on any other link. */
void m3ua_link_activate(struct m3ua_link *link);

/* Tells the peers of all server links the state of their application server, if it has changed. */
void m3ua_links_announce(struct m3ua *m3ua);

/* m3ua_link_set.c */

/* Calls the handlers of the sets that have lost or found their far end. */
void m3ua_routes_update(struct m3ua_link *link);

/* Forgets what the peer has reported. */
void m3ua_routes_clear(struct m3ua_link *link);

/* DATA, and the network management messages. */
void m3ua_routes_receive(struct m3ua_link *link, const struct m3ua_message *message);
void m3ua_routes_audit(struct timer *timer);

bool m3ua_links_share_a_set(const struct m3ua_link *a, const struct m3ua_link *b);

/* Whether T(r) runs for one of the link's sets. */
bool m3ua_link_is_awaited(const struct m3ua_link *link);

void m3ua_link_sets_destroy(struct m3ua *m3ua);
