/* Routes: where a call goes, by where it came from and the longest prefix of its number. */
#pragma once

#include "mgcf/call/causes.h"
#include "mgcf/call/settings.h"

/* How a routing number travels in an IAM (Q.769.1). */
enum route_portability { ROUTE_SEPARATE_DIRECTORY_NUMBER, ROUTE_SEPARATE_ROUTING_NUMBER, ROUTE_CONCATENATED };

enum route_order { ROUTE_AS_LISTED, ROUTE_IN_ROTATION };

struct route {
	struct config_section section;
	struct config_list from, to, prefixes;
	unsigned min_length, max_length;
	struct number_rule called, calling;
	struct cause_set reroute_causes;
	enum route_order order;
	enum route_portability portability;
	bool echo_cancelling;
	const struct config_section **destinations; /* `to`, resolved: all trunks or all peers */
	size_t *turn;				    /* the one that a rotation has come to */
};

/* List it after [mgcf], [peer] and [trunk]. */
extern const struct config_section_type route_section;

/* The [peer] or [trunk] of this name, or NULL. */
const struct config_section *route_find_party(const struct config *config, const char *name);

struct route_decision {
	const struct route *route; /* NULL if none matches */
	const char *prefix;	   /* that matched, as configured */
	unsigned refusal;	   /* the cause with which a call to just this number is refused, or 0 */
	bool more_digits_matter;   /* a longer number could be routed, or be routed otherwise */
	struct number called;	   /* rewritten */
	size_t first;		   /* of the destinations, once one has been tried */
};

/* The destination of a call's attempt number 0, 1 and so on. Asking moves a rotation on. */
const struct config_section *route_take_destination(struct route_decision *decision, size_t attempt);

/*
 * `source` is a [peer] or [trunk]. A ported number is routed by its `routing_number`, which is otherwise empty.
 * The time does not grow with the number of routes.
 */
struct route_decision route_decide(const struct config_section *source, const struct number *called,
				   const struct number *routing_number);
