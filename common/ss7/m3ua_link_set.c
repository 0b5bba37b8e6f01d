/* Link sets: which link a message takes, who gets one that arrives, and the state of destinations (RFC 4666 §4.5). */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/ss7/m3ua_private.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>

#define SELECTIONS 16 /* an ITU SLS has four bits */
#define POINT_CODE_BITS 24
#define POINT_CODE_MASK (BIT(POINT_CODE_BITS) - 1)
#define USER_BITS 16 /* of User/Cause */

/* Traffic that leaves a working link pauses this long, so that it cannot overtake itself (as in Q.704 §6.4). */
#define CHANGEBACK_MS 500

/* The network repeats SCON while congestion lasts, and need not say when it ends. */
#define CONGESTION_MS 5000

#define WAITING_BYTES_MAX (1U << 20)

COUNTER(m3ua_data_sent, "M3UA DATA messages sent");
COUNTER(m3ua_data_received, "M3UA DATA messages received");
COUNTER(m3ua_data_misrouted, "M3UA DATA messages for point codes, a network or a user part that is not configured");
COUNTER(m3ua_data_dropped, "Messages that no M3UA link could carry");

struct waiting {
	STAILQ_ENTRY(waiting) entry;
	size_t length;
	uint8_t payload[];
};

STAILQ_HEAD(waiting_list, waiting);

/* The messages of one SLS. */
struct flow {
	struct route *route;
	uint64_t last_sent;
	struct waiting_list waiting;
};

struct m3ua_link_set {
	struct m3ua *m3ua;
	LIST_ENTRY(m3ua_link_set) entry;
	struct m3ua_link_set_options options;
	const struct m3ua_handler *handler;
	void *owner;
	struct route routes[M3UA_SET_LINKS_MAX];
	struct flow flows[SELECTIONS];
	size_t waiting_bytes;
	bool reachable;
	unsigned working; /* a bit for each route that reached the far end at the last update */
	struct timer recovery, review;
};

static enum route_state usable_state(const struct route *route)
{
	return route->link->fsm.state == LINK_ACTIVE ? route->state : ROUTE_UNAVAILABLE;
}

/* A flow keeps its own link while that works, so that a failure moves only the flows of the link that failed. */
static struct route *choose_route(struct m3ua_link_set *set, unsigned selection)
{
	struct route *own = &set->routes[selection % set->options.link_count], *best[M3UA_SET_LINKS_MAX];
	enum route_state best_state = ROUTE_RESTRICTED;
	size_t count = 0;

	for (size_t i = 0; i < set->options.link_count; i++) {
		enum route_state state = usable_state(&set->routes[i]);

		if (state > best_state) {
			best_state = state;
			count = 0;
		}
		if (state == best_state)
			best[count++] = &set->routes[i];
	}
	if (count == 0)
		return NULL;
	if (set->options.override)
		return best[0];
	return usable_state(own) == best_state ? own : best[selection / set->options.link_count % count];
}

/* Fails with -EAGAIN if the message has to wait. */
static int transmit(struct m3ua_link_set *set, unsigned selection, struct slice payload)
{
	const struct m3ua_link_set_options *options = &set->options;
	struct flow *flow = &set->flows[selection];
	struct route *route = choose_route(set, selection);
	uint64_t now = loop_now(set->m3ua->loop);
	struct m3ua_protocol_data data = {
		.present = true,
		.origin = options->local_point_code,
		.destination = options->remote_point_code,
		.service = (uint8_t)options->service,
		.network = (uint8_t)options->network,
		.selection = (uint8_t)selection,
		.payload = payload,
	};
	int result;

	if (!route)
		return set->recovery.running ? -EAGAIN : -EHOSTUNREACH;
	if (flow->route && flow->route != route && usable_state(flow->route) != ROUTE_UNAVAILABLE &&
	    now < flow->last_sent + CHANGEBACK_MS) {
		if (!set->review.running)
			timer_start(&set->review, flow->last_sent + CHANGEBACK_MS - now);
		return -EAGAIN;
	}
	result = m3ua_link_send_in_context(route->link, (struct m3ua_message){ .kind = M3UA_DATA, .data = data });
	if (result < 0)
		return result == -ENOTCONN ? -EHOSTUNREACH : result;
	flow->route = route;
	flow->last_sent = now;
	route->link->sent++;
	counter_increment(&m3ua_data_sent);
	return 0;
}

static int keep(struct m3ua_link_set *set, struct flow *flow, struct slice payload)
{
	size_t size = sizeof(struct waiting) + payload.length;
	struct waiting *waiting = set->waiting_bytes + size <= WAITING_BYTES_MAX ? malloc(size) : NULL;

	if (!waiting)
		return -ENOBUFS;
	waiting->length = payload.length;
	memcpy(waiting->payload, payload.data, payload.length);
	STAILQ_INSERT_TAIL(&flow->waiting, waiting, entry);
	set->waiting_bytes += size;
	return 0;
}

static void drop_first(struct m3ua_link_set *set, struct flow *flow)
{
	struct waiting *waiting = STAILQ_FIRST(&flow->waiting);

	STAILQ_REMOVE_HEAD(&flow->waiting, entry);
	set->waiting_bytes -= sizeof(*waiting) + waiting->length;
	free(waiting);
}

int m3ua_send(struct m3ua_link_set *set, unsigned selection, struct slice payload)
{
	struct flow *flow = &set->flows[selection % SELECTIONS];
	int result;

	if (payload.length == 0 || payload.length > M3UA_PAYLOAD_MAX)
		return -EMSGSIZE;
	result = STAILQ_EMPTY(&flow->waiting) ? transmit(set, selection % SELECTIONS, payload) : -EAGAIN;
	if (result == -EAGAIN)
		result = keep(set, flow, payload);
	if (result < 0)
		counter_increment(&m3ua_data_dropped);
	return result;
}

static void send_waiting(struct m3ua_link_set *set)
{
	for (unsigned selection = 0; selection < SELECTIONS; selection++) {
		struct flow *flow = &set->flows[selection];
		const struct waiting *waiting;

		while ((waiting = STAILQ_FIRST(&flow->waiting))) {
			int result = transmit(set, selection, slice_of(waiting->payload, waiting->length));

			if (result == -EAGAIN)
				break;
			if (result < 0)
				counter_increment(&m3ua_data_dropped);
			if (result < 0 && set->handler->dropped)
				set->handler->dropped(set->owner, slice_of(waiting->payload, waiting->length));
			drop_first(set, flow);
		}
	}
}

static unsigned working_routes(const struct m3ua_link_set *set)
{
	unsigned working = 0;

	for (size_t i = 0; i < set->options.link_count; i++) {
		if (usable_state(&set->routes[i]) != ROUTE_UNAVAILABLE)
			working |= BIT(i);
	}
	return working;
}

static void update_set(struct m3ua_link_set *set)
{
	unsigned working = working_routes(set), failed = set->working & ~working;
	bool reachable = working != 0, changed = reachable != set->reachable;

	set->working = working;
	set->reachable = reachable;
	if (reachable)
		timer_stop(&set->recovery);
	else if (changed && set->options.recovery_ms)
		timer_start(&set->recovery, set->options.recovery_ms);
	m3ua_links_announce(set->m3ua);
	send_waiting(set);
	if (changed)
		set->handler->reachable(set->owner, reachable);
	else if (failed && set->handler->changed_over)
		set->handler->changed_over(set->owner);
}

static void review_due(struct timer *timer)
{
	update_set(container_of(timer, struct m3ua_link_set, review));
}

static void recovery_failed(struct timer *timer)
{
	update_set(container_of(timer, struct m3ua_link_set, recovery));
}

/* When a link fails, those that stand by for it need not wait for their peer to notice. */
static void activate_others(const struct route *failed)
{
	struct m3ua_link_set *set = failed->set;

	for (size_t i = 0; i < set->options.link_count; i++) {
		if (&set->routes[i] != failed)
			m3ua_link_activate(set->routes[i].link);
	}
}

void m3ua_routes_update(struct m3ua_link *link)
{
	struct route *route;

	LIST_FOREACH(route, &link->routes, of_link) {
		update_set(route->set);
		if (link->fsm.state == LINK_DISCONNECTED && !route->set->reachable)
			activate_others(route);
	}
	m3ua_links_announce(link->m3ua);
}

void m3ua_routes_clear(struct m3ua_link *link)
{
	struct route *route;

	timer_stop(&link->audit);
	LIST_FOREACH(route, &link->routes, of_link) {
		route->state = ROUTE_AVAILABLE;
		route->congested_until = 0;
	}
}

bool m3ua_link_set_reaches(const struct m3ua_link_set *set)
{
	return working_routes(set) != 0;
}

bool m3ua_congested(const struct m3ua_link_set *set)
{
	for (size_t i = 0; i < set->options.link_count; i++) {
		const struct route *route = &set->routes[i];

		if (usable_state(route) != ROUTE_UNAVAILABLE && route->congested_until <= loop_now(set->m3ua->loop))
			return false;
	}
	return set->reachable;
}

bool m3ua_links_share_a_set(const struct m3ua_link *a, const struct m3ua_link *b)
{
	const struct route *route;

	LIST_FOREACH(route, &a->routes, of_link) {
		for (size_t i = 0; i < route->set->options.link_count; i++) {
			if (route->set->routes[i].link == b)
				return true;
		}
	}
	return false;
}

bool m3ua_link_is_awaited(const struct m3ua_link *link)
{
	const struct route *route;

	LIST_FOREACH(route, &link->routes, of_link) {
		if (route->set->recovery.running)
			return true;
	}
	return false;
}

static void send_about(struct m3ua_link *link, struct m3ua_message message, uint32_t point_code)
{
	uint8_t buffer[sizeof(uint32_t)];
	struct writer affected = writer_of(buffer, sizeof(buffer));

	writer_u32(&affected, point_code);
	message.point_codes = writer_written(&affected);
	m3ua_link_send_in_context(link, message);
}

/* §4.5.3 */
void m3ua_routes_audit(struct timer *timer)
{
	struct m3ua_link *link = container_of(timer, struct m3ua_link, audit);
	const struct route *route;

	LIST_FOREACH(route, &link->routes, of_link) {
		if (route->state == ROUTE_AVAILABLE)
			continue;
		send_about(link, (struct m3ua_message){ .kind = M3UA_DAUD }, route->set->options.remote_point_code);
		timer_start(timer, link->options.audit_ms);
	}
}

/* §3.4.1: the top octet says how many low bits of the point code are wild. */
static bool covers(uint32_t affected, uint32_t point_code)
{
	uint32_t wild = affected >> POINT_CODE_BITS;

	return wild >= POINT_CODE_BITS || ((affected & POINT_CODE_MASK) ^ point_code) >> wild == 0;
}

/* We are an end point: only our own point codes can be reached through us. */
static void answer_audit(struct m3ua_link *link, uint32_t affected)
{
	const struct route *route;

	LIST_FOREACH(route, &link->routes, of_link) {
		uint32_t own = route->set->options.local_point_code;

		if (covers(affected, own)) {
			send_about(link, (struct m3ua_message){ .kind = M3UA_DAVA }, own);
			return;
		}
	}
	send_about(link, (struct m3ua_message){ .kind = M3UA_DUNA }, affected);
}

static void set_route_state(struct route *route, enum route_state state)
{
	static const char *const names[] = { "unavailable", "restricted", "available" };
	struct m3ua_link *link = route->link;

	if (state != route->state)
		log_notice(link->subject, "point code %u is %s", route->set->options.remote_point_code, names[state]);
	route->state = state;
	if (state != ROUTE_AVAILABLE && !link->audit.running)
		timer_start(&link->audit, link->options.audit_ms);
	update_set(route->set);
}

static void take_report(struct route *route, const struct m3ua_message *message)
{
	struct m3ua_link_set *set = route->set;
	bool relieved = message->congestion.present && (message->congestion.value & UINT8_MAX) == 0;

	switch (message->kind) {
	case M3UA_DUNA:
		set_route_state(route, ROUTE_UNAVAILABLE);
		break;
	case M3UA_DRST:
		set_route_state(route, ROUTE_RESTRICTED);
		break;
	case M3UA_DAVA:
		set_route_state(route, ROUTE_AVAILABLE);
		break;
	case M3UA_SCON:
		route->congested_until = relieved ? 0 : loop_now(set->m3ua->loop) + CONGESTION_MS;
		break;
	default:
		if ((uint16_t)message->user_cause.value == set->options.service && set->handler->user_unavailable)
			set->handler->user_unavailable(set->owner);
	}
}

/* Point codes of up to 24 bits, as they stand in a message that arrives. */
static uint64_t label(uint64_t origin, uint64_t destination, uint8_t service, uint8_t network)
{
	return ((origin << POINT_CODE_BITS | destination) << 8 | service) << 8 | network;
}

/* §3.4.5: DUPU tells an ASP that the point code is ours, but has no such user part. */
static void refuse_data(struct m3ua_link *link, const struct m3ua_protocol_data *data)
{
	const struct route *route;
	bool ours = false, equipped = false;

	counter_increment(&m3ua_data_misrouted);
	log_limited(link->subject, "nothing is configured for point code %u to %u, network indicator %u, service %u",
		    data->origin, data->destination, data->network, data->service);
	LIST_FOREACH(route, &link->routes, of_link) {
		ours |= route->set->options.local_point_code == data->destination;
		equipped |= route->set->options.service == data->service;
	}
	if (link->options.role == M3UA_SERVER && ours && !equipped) {
		uint32_t user_cause = M3UA_UNEQUIPPED_USER << USER_BITS | data->service;

		send_about(link, (struct m3ua_message){ .kind = M3UA_DUPU, .user_cause = M3UA_VALUE(user_cause) },
			   data->destination);
	}
}

static void deliver(struct m3ua_link *link, const struct m3ua_protocol_data *data)
{
	struct idmap_node *node = NULL;
	const struct m3ua_link_set *set;

	link->received++;
	counter_increment(&m3ua_data_received);
	if ((data->origin | data->destination) <= POINT_CODE_MASK)
		node = idmap_find(&link->routes_by_label,
				  label(data->origin, data->destination, data->service, data->network));
	if (!node) {
		refuse_data(link, data);
		return;
	}
	set = container_of(node, struct route, by_label)->set;
	set->handler->message(set->owner, data->payload);
}

void m3ua_routes_receive(struct m3ua_link *link, const struct m3ua_message *message)
{
	struct reader point_codes = reader_of(message->point_codes);
	struct route *route;

	if (message->kind == M3UA_DATA) {
		deliver(link, &message->data);
		return;
	}
	while (reader_left(&point_codes)) {
		uint32_t affected = reader_u32(&point_codes);

		if (message->kind == M3UA_DAUD) {
			answer_audit(link, affected);
			continue;
		}
		LIST_FOREACH(route, &link->routes, of_link) {
			if (covers(affected, route->set->options.remote_point_code))
				take_report(route, message);
		}
	}
}

/* Of the routes of a link that have the same label, one is in its table. */
static void index_route(struct route *route)
{
	const struct m3ua_link_set_options *options = &route->set->options;
	uint64_t id = label(options->remote_point_code, options->local_point_code, (uint8_t)options->service,
			    (uint8_t)options->network);

	if (!idmap_find(&route->link->routes_by_label, id))
		idmap_insert(&route->link->routes_by_label, &route->by_label, id);
}

/* The peer does not report a destination again for a set that is new. */
static enum route_state reported_state(const struct m3ua_link *link, unsigned point_code)
{
	const struct route *route;

	LIST_FOREACH(route, &link->routes, of_link) {
		if (route->set->options.remote_point_code == point_code)
			return route->state;
	}
	return ROUTE_AVAILABLE;
}

struct m3ua_link_set *m3ua_add_link_set(struct m3ua *m3ua, const struct m3ua_link_set_options *options,
					const struct m3ua_handler *handler, void *owner)
{
	struct m3ua_link_set *set = malloc(sizeof(*set));

	assert(options->link_count > 0 && options->link_count <= M3UA_SET_LINKS_MAX);
	if (!set)
		return NULL;
	*set = (struct m3ua_link_set){ .m3ua = m3ua, .options = *options, .handler = handler, .owner = owner };
	for (size_t i = 0; i < SELECTIONS; i++)
		STAILQ_INIT(&set->flows[i].waiting);
	for (size_t i = 0; i < options->link_count; i++) {
		struct m3ua_link *link = options->links[i];
		struct route *route = &set->routes[i];

		*route = (struct route){ .set = set,
					 .link = link,
					 .state = reported_state(link, options->remote_point_code) };
		LIST_INSERT_HEAD(&link->routes, route, of_link);
		index_route(route);
	}
	timer_init(&set->recovery, m3ua->loop, recovery_failed);
	timer_init(&set->review, m3ua->loop, review_due);
	timer_start(&set->review, 0);
	LIST_INSERT_HEAD(&m3ua->sets, set, entry);
	return set;
}

static void remove_route(struct route *route)
{
	struct m3ua_link *link = route->link;

	LIST_REMOVE(route, of_link);
	if (idmap_find(&link->routes_by_label, route->by_label.id) != &route->by_label)
		return;
	idmap_remove(&link->routes_by_label, &route->by_label);
	LIST_FOREACH(route, &link->routes, of_link)
		index_route(route);
}

void m3ua_remove_link_set(struct m3ua_link_set *set)
{
	if (!set)
		return;
	for (size_t i = 0; i < set->options.link_count; i++)
		remove_route(&set->routes[i]);
	for (size_t i = 0; i < SELECTIONS; i++) {
		while (!STAILQ_EMPTY(&set->flows[i].waiting))
			drop_first(set, &set->flows[i]);
	}
	timer_stop(&set->recovery);
	timer_stop(&set->review);
	LIST_REMOVE(set, entry);
	free(set);
}

void m3ua_link_sets_destroy(struct m3ua *m3ua)
{
	for (struct m3ua_link_set *set = LIST_FIRST(&m3ua->sets), *next; set; set = next) {
		next = LIST_NEXT(set, entry);
		m3ua_remove_link_set(set);
	}
}
