/*
 * Builds trunks and circuits from a configuration, at the start and at each reload.
 *
 * A trunk stays the same trunk while its name, protocol, point codes and gateway do, and a circuit while its code and
 * termination do. These keep their state. Anything else is taken away and made anew, which only idle circuits allow.
 */
#include "mgcf/cs/private.h"

#include <errno.h>
#include <stdlib.h>
#include <strings.h>

#define TERMINATION_MAX 128

/* What a trunk is to become. */
struct trunk_plan {
	struct cs_trunk *trunk;
	const struct cs_trunk_config *config;
	struct cs_circuit **circuits; /* NULL-terminated */
	struct group *groups;
	size_t circuit_count;
	struct m3ua_link_set *link_set; /* if it needs another */
};

struct plan {
	const struct config *config;
	struct cs_trunk **trunks;
	size_t count;
	struct trunk_plan items[];
};

static size_t range_size(const struct cs_circuit_range *range)
{
	return (size_t)range->last - range->first + 1;
}

static struct cs_circuit *plan_circuit(const struct trunk_plan *plan, const struct cs_circuit_range *range,
				       unsigned offset)
{
	unsigned code = range->first + offset;
	struct cs_circuit *circuit = plan->trunk->config ? cs_trunk_find_circuit(plan->trunk, code) : NULL;
	char termination[TERMINATION_MAX] = "";

	if (range->span)
		snprintf(termination, sizeof(termination), "%s%u", range->span, range->first_timeslot + offset);
	if (circuit && circuit->trunk == plan->trunk && strcasecmp(circuit->termination, termination) == 0) {
		circuit->stays = true;
		return circuit;
	}
	circuit = calloc(1, sizeof(*circuit) + strlen(termination) + 1);
	if (!circuit)
		return NULL;
	circuit->code = code;
	snprintf(circuit->name, sizeof(circuit->name), "%s/%u", plan->config->section.name, code);
	memcpy(circuit->termination, termination, strlen(termination) + 1);
	return circuit;
}

static int plan_circuits(struct trunk_plan *plan)
{
	const struct cs_circuit_ranges *ranges = &plan->config->circuits;
	size_t circuits = 0, groups = 0;

	for (size_t i = 0; i < ranges->count; i++) {
		circuits += range_size(&ranges->items[i]);
		groups += howmany(range_size(&ranges->items[i]), GROUP_MAX);
	}
	plan->circuits = calloc(circuits + 1, sizeof(struct cs_circuit *));
	plan->groups = calloc(MAX(groups, 1), sizeof(*plan->groups));
	if (!plan->circuits || !plan->groups)
		return -ENOMEM;
	for (size_t i = 0; i < ranges->count; i++) {
		for (unsigned offset = 0; offset < range_size(&ranges->items[i]); offset++) {
			struct cs_circuit *circuit = plan_circuit(plan, &ranges->items[i], offset);

			if (!circuit)
				return -ENOMEM;
			plan->circuits[plan->circuit_count++] = circuit;
		}
	}
	return 0;
}

static bool same_links(const struct cs_trunk_config *a, const struct cs_trunk_config *b)
{
	if (a->links.count != b->links.count || a->link_mode != b->link_mode || a->recovery_ms != b->recovery_ms)
		return false;
	for (size_t i = 0; i < a->links.count; i++) {
		if (strcasecmp(a->links.items[i], b->links.items[i]) != 0)
			return false;
	}
	return true;
}

static int plan_trunk(struct cs *cs, struct trunk_plan *plan)
{
	const struct cs_trunk_config *config = plan->config;
	struct cs_trunk *old = cs_find_trunk(cs, config->section.name);
	bool stays = old && cs_trunk_configs_agree(old->config, config);

	plan->trunk = stays ? old : calloc(1, sizeof(*plan->trunk));
	if (!plan->trunk)
		return -ENOMEM;
	plan->trunk->cs = cs;
	plan->trunk->stays = stays;
	if (cs->links_open && !(stays && same_links(old->config, config))) {
		plan->link_set = cs_trunk_make_link_set(plan->trunk, config);
		if (!plan->link_set)
			return -ENOMEM;
	}
	return plan_circuits(plan);
}

static const struct cs_circuit *find_busy_leaver(const struct cs *cs)
{
	const struct cs_call *call;

	LIST_FOREACH(call, &cs->calls, entry) {
		if (!call->circuit->stays)
			return call->circuit;
	}
	for (size_t i = 0; i < cs->trunk_count; i++) {
		for (size_t j = 0; j < cs->trunks[i]->circuit_count; j++) {
			const struct cs_circuit *circuit = cs->trunks[i]->circuits[j];

			if (!circuit->stays && (cs_circuit_is_busy(circuit) || circuit->held || circuit->due))
				return circuit;
		}
	}
	return NULL;
}

static void forget_plan(struct cs *cs)
{
	for (size_t i = 0; i < cs->trunk_count; i++) {
		cs->trunks[i]->stays = false;
		for (size_t j = 0; j < cs->trunks[i]->circuit_count; j++)
			cs->trunks[i]->circuits[j]->stays = false;
	}
	free(cs->plan);
	cs->plan = NULL;
}

void cs_abandon_reload(struct cs *cs)
{
	if (!cs->plan)
		return;
	for (size_t i = 0; i < cs->plan->count; i++) {
		struct trunk_plan *plan = &cs->plan->items[i];

		for (struct cs_circuit **circuit = plan->circuits; circuit && *circuit; circuit++) {
			if (!(*circuit)->stays)
				free(*circuit);
		}
		free(plan->circuits);
		free(plan->groups);
		m3ua_remove_link_set(plan->link_set);
		if (plan->trunk && !plan->trunk->stays)
			free(plan->trunk);
	}
	free(cs->plan->trunks);
	forget_plan(cs);
}

static int make_plan(struct cs *cs, const struct config *config)
{
	const struct cs_trunk_config *trunk;
	size_t count = 0;

	CONFIG_FOREACH(trunk, config, &cs_trunk_section)
		count++;
	cs->plan = calloc(1, sizeof(*cs->plan) + count * sizeof(cs->plan->items[0]));
	if (!cs->plan)
		return -ENOMEM;
	cs->plan->config = config;
	cs->plan->trunks = calloc(MAX(count, 1), sizeof(struct cs_trunk *));
	CONFIG_FOREACH(trunk, config, &cs_trunk_section) {
		struct trunk_plan *plan = &cs->plan->items[cs->plan->count++];

		*plan = (struct trunk_plan){ .config = trunk };
		if (plan_trunk(cs, plan) < 0)
			return -ENOMEM;
	}
	return cs->plan->trunks ? 0 : -ENOMEM;
}

int cs_prepare_reload(struct cs *cs, const struct config *fresh, struct fault *fault)
{
	int result = make_plan(cs, fresh);
	const struct cs_circuit *busy = result == 0 ? find_busy_leaver(cs) : NULL;

	if (result < 0)
		fault_set(fault, 0, "out of memory");
	if (busy)
		result = fault_set(fault, 0,
				   "circuit %s would be taken away, but is in use; block it, and wait until it is idle",
				   busy->name);
	if (result < 0)
		cs_abandon_reload(cs);
	return result;
}

/* Takes away the circuits that do not stay, and the groups, which are always made anew. */
static void dismantle(struct cs_trunk *trunk)
{
	for (size_t i = 0; i < trunk->group_count; i++)
		cs_requests_stop(trunk->groups[i].requests, GROUP_PROCEDURES);
	for (size_t i = 0; i < trunk->circuit_count; i++) {
		if (!trunk->circuits[i]->stays)
			cs_circuit_destroy(trunk->circuits[i]);
	}
	free(trunk->circuits);
	free(trunk->groups);
	if (!trunk->stays)
		cs_trunk_destroy(trunk);
}

void cs_dismantle(struct cs *cs)
{
	for (size_t i = 0; i < cs->trunk_count; i++)
		dismantle(cs->trunks[i]);
	free(cs->trunks);
}

static void form_groups(struct cs_trunk *trunk)
{
	const struct cs_circuit_ranges *ranges = &trunk->config->circuits;
	struct cs_circuit **next = trunk->circuits;

	trunk->group_count = 0;
	for (size_t i = 0; i < ranges->count; i++) {
		for (size_t left = range_size(&ranges->items[i]), size; (size = MIN(left, GROUP_MAX)); left -= size) {
			struct group *group = &trunk->groups[trunk->group_count++];

			cs_requests_init(group->requests, SINGLE_PROCEDURES, PROCEDURE_COUNT, next, size,
					 trunk->cs->loop);
			for (size_t j = 0; j < size; j++)
				(*next++)->group = group;
		}
	}
}

static void assemble(const struct trunk_plan *plan)
{
	struct cs_trunk *trunk = plan->trunk;

	trunk->config = plan->config;
	trunk->circuits = plan->circuits;
	trunk->circuit_count = plan->circuit_count;
	trunk->groups = plan->groups;
	if (!trunk->stays)
		cs_trunk_init(trunk);
	cs_hunt_init(&trunk->hunt);
	form_groups(trunk);
	for (size_t i = 0; i < trunk->circuit_count; i++) {
		struct cs_circuit *circuit = trunk->circuits[i];

		if (!circuit->stays)
			cs_circuit_init(circuit, trunk);
		circuit->hunting = (struct hunt_member){ .index = (unsigned)i, .ours = cs_circuit_is_ours(circuit) };
		cs_circuit_review(circuit);
	}
	for (size_t i = 0; i < trunk->circuit_count && trunk->config->reset_at_start; i++) {
		if (!trunk->circuits[i]->stays)
			cs_supervision_reset(trunk->circuits[i], PROCEDURE_GRS);
	}
	cs_requests_resume(trunk, SINGLE_PROCEDURES);
	if (plan->link_set)
		cs_trunk_use_link_set(trunk, plan->link_set);
}

void cs_commit_reload(struct cs *cs)
{
	const struct plan *plan = cs->plan;

	cs_dismantle(cs);
	cs->trunks = plan->trunks;
	cs->trunk_count = plan->count;
	for (size_t i = 0; i < plan->count; i++) {
		cs->trunks[i] = plan->items[i].trunk;
		assemble(&plan->items[i]);
	}
	config_hold(plan->config);
	config_release(cs->config);
	cs->config = plan->config;
	forget_plan(cs);
}
