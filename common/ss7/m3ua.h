/*
 * M3UA (RFC 4666): links to peers, and link sets that carry one user part's messages between two point codes.
 *
 * A user creates a stack, adds its links, and then a link set for each far end; messages are sent and received on
 * the set. Everything belongs to the loop's thread. Handlers are called from the loop, never from inside a function
 * of this header. They may send, but must not destroy the stack.
 */
#pragma once

#include "common/net/channel.h"
#include "common/ss7/m3ua_codec.h"

#include <jansson.h>

#define M3UA_PAYLOAD_MAX 65000
#define M3UA_SET_LINKS_MAX 16
#define M3UA_POINT_CODE_BITS 14 /* ITU */

enum m3ua_service { M3UA_SERVICE_ISUP = 5, M3UA_SERVICE_BICC = 13, M3UA_SERVICE_H248 = 14 };

/* Each list of names is in the order of its values and NULL-terminated, for config_parse_choice. */
enum m3ua_network { M3UA_INTERNATIONAL, M3UA_INTERNATIONAL_SPARE, M3UA_NATIONAL, M3UA_NATIONAL_SPARE };
extern const char *const m3ua_network_names[];

enum m3ua_role { M3UA_ASP, M3UA_SERVER };
extern const char *const m3ua_role_names[];

enum m3ua_traffic_mode { M3UA_ANY_MODE, M3UA_OVERRIDE, M3UA_LOADSHARE };

struct m3ua;
struct m3ua_link;
struct m3ua_link_set;

config_parser m3ua_parse_optional;   /* struct m3ua_optional */
config_parser m3ua_parse_point_code; /* unsigned, 14 bits: decimal, or dashed as 3-8-3 bits */

/* Only `name`, `role` and the channel's transport and addresses are needed. */
struct m3ua_link_options {
	const char *name; /* must outlive the link */
	enum m3ua_role role;
	/*
	 * The link fills in the payload protocol, the streams and the framing. A server listens at `local`, which
	 * several links may share; given a `remote`, it admits only that peer (from any port, if the port is 0).
	 */
	struct channel_options channel;
	struct m3ua_optional routing_context, network_appearance, asp_identifier;
	enum m3ua_traffic_mode traffic_mode; /* what an ASP asks for, or a server insists on */
	unsigned ack_ms;		     /* T(ack); 0 means 2 s */
	unsigned heartbeat_ms;		     /* T(beat); 0 means that none are sent */
	unsigned audit_ms;		     /* between DAUDs for an unavailable destination; 0 means 30 s */
};

struct m3ua_link_set_options {
	struct m3ua_link *links[M3UA_SET_LINKS_MAX]; /* a link may be in many sets */
	size_t link_count;
	bool override; /* use the first link that works, rather than share the load over all */
	unsigned local_point_code, remote_point_code;
	enum m3ua_network network;
	unsigned service;     /* the service indicator */
	unsigned recovery_ms; /* T(r): how long messages are kept when the last link fails; 0 means not at all */
};

struct m3ua_handler {
	/* `payload` lasts until the handler returns. Of sets that differ only in their links, one gets the message. */
	void (*message)(void *owner, struct slice payload);
	/* The far end can now be reached, or no longer. A new set cannot reach it. */
	void (*reachable)(void *owner, bool reachable);
	/* DUPU: the far end is there, but its user part is not. May be NULL. */
	void (*user_unavailable)(void *owner);
	/* A link has failed and others go on. M3UA retrieves nothing, so what was on its way is lost. May be NULL. */
	void (*changed_over)(void *owner);
	/* No link came back in time for a message that m3ua_send() had accepted. May be NULL. */
	void (*dropped)(void *owner, struct slice payload);
};

struct m3ua *m3ua_create(struct loop *loop);

/* Signs off (ASP Down), and frees every link and set. No handler is called. Harmless on NULL. */
void m3ua_destroy(struct m3ua *m3ua);

/* An ASP connects and keeps trying; a server listens. Links live as long as the stack, and so do sets unless removed.
 */
struct m3ua_link *m3ua_add_link(struct m3ua *m3ua, const struct m3ua_link_options *options, struct fault *fault);
struct m3ua_link_set *m3ua_add_link_set(struct m3ua *m3ua, const struct m3ua_link_set_options *options,
					const struct m3ua_handler *handler, void *owner);

/* Drops what waits to be sent. Not from a handler. Harmless on NULL. */
void m3ua_remove_link_set(struct m3ua_link_set *set);

bool m3ua_link_set_reaches(const struct m3ua_link_set *set);

/*
 * Messages with the same `selection` (its low four bits are the SLS) stay in order, also when they change link.
 * Fails with -EHOSTUNREACH, -EMSGSIZE or -ENOBUFS.
 */
int m3ua_send(struct m3ua_link_set *set, unsigned selection, struct slice payload);

/* Whether SCON has lately reported congestion on every link that reaches the far end. */
bool m3ua_congested(const struct m3ua_link_set *set);

/* Names match in any letter case. NULL if there is none. */
struct m3ua_link *m3ua_find_link(const struct m3ua *m3ua, const char *name);

/* A row for each link, for `gwctl links`. */
json_t *m3ua_describe_links(const struct m3ua *m3ua);

/* [link NAME] */
struct m3ua_link_config {
	struct config_section section;
	struct m3ua_link_options options; /* ready for m3ua_add_link() */
};

extern const struct config_section_type m3ua_link_section;
