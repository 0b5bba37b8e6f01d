/* Gives a virtual gateway the circuits of its spans, at its start and at each reload. */
#include "immgw/context/virtual_gateway.h"

#include <errno.h>
#include <stdlib.h>
#include <strings.h>

static int compare_groups(const void *a, const void *b)
{
	unsigned first = ((const struct circuit_group *)a)->span->number;
	unsigned second = ((const struct circuit_group *)b)->span->number;

	return (first > second) - (first < second);
}

static struct circuit_group *find_group(struct circuit_group *groups, size_t count, uint32_t span)
{
	const struct circuit_group wanted = { .span = &(struct engine_span){ .number = span } };

	return groups ? bsearch(&wanted, groups, count, sizeof(wanted), compare_groups) : NULL;
}

struct circuit_group *virtual_gateway_find_group(const struct virtual_gateway *gateway, uint32_t span)
{
	return find_group(gateway->groups, gateway->group_count, span);
}

bool virtual_gateway_will_have_span(const struct virtual_gateway *gateway, uint32_t span)
{
	return find_group(gateway->prepared, gateway->prepared_count, span);
}

/* A circuit that exists already is kept, so that one which the operator blocked for the change stays blocked. */
static int prepare_group(struct virtual_gateway *gateway, const struct engine_span *span)
{
	struct circuit_group *groups = reallocarray(gateway->prepared, gateway->prepared_count + 1, sizeof(*groups));
	const struct circuit_group *old = virtual_gateway_find_group(gateway, span->number);

	if (!groups)
		return -ENOMEM;
	gateway->prepared = groups;

	struct circuit_group *group = &groups[gateway->prepared_count++];

	*group = (struct circuit_group){ .span = span };
	for (unsigned timeslot = 0; timeslot < SPAN_TIMESLOTS; timeslot++) {
		struct termination **circuit = &group->circuits[timeslot];

		if (!(span->timeslots & BIT(timeslot)))
			continue;
		if (old && (*circuit = old->circuits[timeslot]))
			continue;
		if (!(*circuit = malloc(sizeof(**circuit))))
			return -ENOMEM;
		termination_init(*circuit, gateway, TERMINATION_TIMESLOT, span->number, timeslot);
		(*circuit)->span_lost = !span->in_service;
	}
	return 0;
}

int virtual_gateway_prepare_spans(struct virtual_gateway *gateway, span_lister *span_at)
{
	bool is_first = TAILQ_FIRST(&gateway->media->gateways) == gateway;
	const struct engine_span *span;

	for (size_t i = 0; (span = span_at(gateway->media->engine, i)); i++)
		if ((span->controller ? strcasecmp(span->controller, gateway->options.name) == 0 : is_first) &&
		    prepare_group(gateway, span) < 0)
			return -ENOMEM;
	if (gateway->prepared)
		qsort(gateway->prepared, gateway->prepared_count, sizeof(*gateway->prepared), compare_groups);
	return 0;
}

void virtual_gateway_abandon_spans(struct virtual_gateway *gateway)
{
	for (size_t i = 0; i < gateway->prepared_count; i++) {
		const struct circuit_group *group = &gateway->prepared[i];

		for (size_t timeslot = 0; timeslot < SPAN_TIMESLOTS; timeslot++)
			if (group->circuits[timeslot] !=
			    virtual_gateway_find_timeslot(gateway, group->span->number, timeslot))
				free(group->circuits[timeslot]);
	}
	free(gateway->prepared);
	gateway->prepared = NULL;
	gateway->prepared_count = 0;
}

static void carry_over(const struct circuit_group *old, struct circuit_group *group)
{
	for (size_t timeslot = 0; timeslot < SPAN_TIMESLOTS; timeslot++) {
		bool is_kept = old && old->circuits[timeslot];

		group->known[timeslot] = is_kept ? old->known[timeslot] : SERVICE_UNKNOWN;
		if (group->circuits[timeslot])
			group->circuits[timeslot]->span_lost = !group->span->in_service;
	}
}

void virtual_gateway_commit_spans(struct virtual_gateway *gateway)
{
	struct circuit_group *old = gateway->groups;
	size_t old_count = gateway->group_count;

	for (size_t i = 0; i < gateway->prepared_count; i++)
		carry_over(find_group(old, old_count, gateway->prepared[i].span->number), &gateway->prepared[i]);

	/* What is then left over is freed as a preparation would be. */
	gateway->groups = gateway->prepared;
	gateway->group_count = gateway->prepared_count;
	gateway->prepared = old;
	gateway->prepared_count = old_count;
	virtual_gateway_abandon_spans(gateway);
}
