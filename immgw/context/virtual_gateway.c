/* Holds the terminations of one virtual gateway, and follows the state of its spans. */
#include "immgw/context/virtual_gateway.h"

#include <stdlib.h>

#define EPHEMERAL_NUMBER_MAX 0x1fffffffU /* TS 29.232 §5.2.1 */

struct virtual_gateway *virtual_gateway_create(struct media_gateway *media,
					       const struct virtual_gateway_options *options,
					       const struct virtual_gateway_handler *handler, void *owner)
{
	struct virtual_gateway *gateway = calloc(1, sizeof(*gateway));

	if (!gateway)
		return NULL;
	gateway->media = media;
	gateway->options = *options;
	gateway->handler = handler;
	gateway->owner = owner;
	termination_init(&gateway->root, gateway, TERMINATION_ROOT, 0, 0);
	TAILQ_INIT(&gateway->context_list);
	TAILQ_INSERT_TAIL(&media->gateways, gateway, link);
	if (virtual_gateway_prepare_spans(gateway, engine_span_at) < 0) {
		virtual_gateway_destroy(gateway);
		return NULL;
	}
	virtual_gateway_commit_spans(gateway);
	return gateway;
}

static void release_context(struct context *context)
{
	/* The context is gone with its last member. */
	for (unsigned place = 0, left = context->member_count; left; place++) {
		if (context->members[place]) {
			left--;
			termination_release(context->members[place]);
		}
	}
}

void virtual_gateway_release_all(struct virtual_gateway *gateway)
{
	while (!TAILQ_EMPTY(&gateway->context_list))
		release_context(TAILQ_FIRST(&gateway->context_list));
	for (size_t i = 0; i < gateway->group_count; i++)
		for (size_t timeslot = 0; timeslot < SPAN_TIMESLOTS; timeslot++)
			if (gateway->groups[i].circuits[timeslot])
				termination_release(gateway->groups[i].circuits[timeslot]);
}

void virtual_gateway_destroy(struct virtual_gateway *gateway)
{
	if (!gateway)
		return;
	virtual_gateway_release_all(gateway);
	virtual_gateway_abandon_spans(gateway);
	virtual_gateway_commit_spans(gateway); /* none, which frees every circuit */
	TAILQ_REMOVE(&gateway->media->gateways, gateway, link);
	idmap_free(&gateway->contexts);
	idmap_free(&gateway->ephemerals);
	free(gateway);
}

struct termination *virtual_gateway_find_timeslot(const struct virtual_gateway *gateway, uint32_t span,
						  uint32_t timeslot)
{
	const struct circuit_group *group = virtual_gateway_find_group(gateway, span);

	return group && timeslot < SPAN_TIMESLOTS ? group->circuits[timeslot] : NULL;
}

struct termination *virtual_gateway_find_ephemeral(const struct virtual_gateway *gateway, uint32_t number)
{
	struct idmap_node *node = idmap_find(&gateway->ephemerals, number);

	return node ? container_of(node, struct termination, by_number) : NULL;
}

void virtual_gateway_number(struct idmap *map, struct idmap_node *node, uint32_t *last, uint32_t most)
{
	do
		*last = *last % most + 1;
	while (idmap_find(map, *last));
	idmap_insert(map, node, *last);
}

struct termination *virtual_gateway_add_ephemeral(struct virtual_gateway *gateway, enum termination_kind kind)
{
	struct termination *termination = malloc(sizeof(*termination));

	if (!termination)
		return NULL;
	termination_init(termination, gateway, kind, 0, 0);
	virtual_gateway_number(&gateway->ephemerals, &termination->by_number, &gateway->last_ephemeral,
			       EPHEMERAL_NUMBER_MAX);
	termination->number = gateway->last_ephemeral;
	return termination;
}

void virtual_gateway_remove_ephemeral(struct termination *termination)
{
	idmap_remove(&termination->gateway->ephemerals, &termination->by_number);
	free(termination);
}

void virtual_gateway_follow_span(struct virtual_gateway *gateway, uint32_t span)
{
	const struct circuit_group *group = virtual_gateway_find_group(gateway, span);

	if (!group)
		return;
	/* First, so that the controller knows which circuits to avoid when it hears of each call's failure. */
	gateway->handler->service_changed(gateway->owner);
	for (size_t timeslot = 0; timeslot < SPAN_TIMESLOTS; timeslot++) {
		struct termination *circuit = group->circuits[timeslot];

		if (!circuit || circuit->span_lost != group->span->in_service)
			continue;
		circuit->span_lost = !group->span->in_service;
		if (circuit->span_lost)
			events_bearer_failed(circuit, BEARER_SPAN_LOST);
		else
			termination_configure(circuit);
	}
}

void virtual_gateway_report_congestion(struct virtual_gateway *gateway)
{
	events_report(&gateway->root,
		      &(struct observation){ .kind = EVENT_CONGESTION,
					     .reduction_percent = gateway->media->congestion.reduction });
}
