/* Builds the trunks and their circuits from the configuration, and answers for the whole. */
#include "mgcf/cs/private.h"

#include <errno.h>
#include <stdlib.h>
#include <strings.h>

static size_t range_size(const struct cs_circuit_range *range)
{
	return range->last - range->first + 1;
}

static void add_circuit(struct cs_trunk *trunk, const struct cs_circuit_range *range, unsigned code)
{
	struct cs *cs = trunk->cs;
	struct cs_circuit *circuit = &trunk->circuits[trunk->circuit_count];

	circuit->trunk = trunk;
	circuit->code = code;
	circuit->group = &trunk->groups[trunk->group_count - 1];
	circuit->name = arena_printf(&cs->arena, "%s/%u", trunk->config->section.name, code);
	if (range->span)
		circuit->termination =
			arena_printf(&cs->arena, "%s%u", range->span, range->first_timeslot + code - range->first);
	if (cs->arena.failed)
		return;
	circuit->hunting.index = (unsigned)trunk->circuit_count++;
	idmap_insert(&cs->circuits, &circuit->by_address, cs_trunk_circuit_address(trunk, code));
	cs_circuit_init(circuit);
}

static void add_range(struct cs_trunk *trunk, const struct cs_circuit_range *range)
{
	for (size_t i = 0; i < range_size(range) && !trunk->cs->arena.failed; i++) {
		if (i % GROUP_MAX == 0)
			cs_requests_init(trunk->groups[trunk->group_count++].requests, SINGLE_PROCEDURES,
					 PROCEDURE_COUNT, &trunk->circuits[trunk->circuit_count],
					 MIN(GROUP_MAX, range_size(range) - i), trunk->cs->loop);
		add_circuit(trunk, range, range->first + (unsigned)i);
	}
}

static void follow_service(struct cs_trunk *trunk)
{
	for (size_t i = 0; i < trunk->circuit_count; i++)
		cs_supervision_follow_service(&trunk->circuits[i]);
}

static void gateway_wait_ended(struct timer *timer)
{
	follow_service(container_of(timer, struct cs_trunk, gateway_wait));
}

static void add_trunk(struct cs *cs, const struct cs_trunk_config *config)
{
	struct cs_trunk *trunk = &cs->trunks[cs->trunk_count++];
	size_t circuits = 0, groups = 0;

	for (size_t i = 0; i < config->circuits.count; i++) {
		circuits += range_size(&config->circuits.items[i]);
		groups += howmany(range_size(&config->circuits.items[i]), GROUP_MAX);
	}
	trunk->cs = cs;
	trunk->config = config;
	trunk->subject = arena_printf(&cs->arena, "trunk %s", config->section.name);
	trunk->circuits = arena_alloc(&cs->arena, circuits * sizeof(*trunk->circuits));
	trunk->groups = arena_alloc(&cs->arena, groups * sizeof(*trunk->groups));
	cs_trunk_init(trunk);
	timer_init(&trunk->gateway_wait, cs->loop, gateway_wait_ended);
	timer_start(&trunk->gateway_wait, config->gateway_wait_ms);
	for (size_t i = 0; i < config->circuits.count; i++)
		add_range(trunk, &config->circuits.items[i]);
	for (size_t i = 0; config->reset_at_start && !cs->arena.failed && i < trunk->circuit_count; i++)
		cs_supervision_reset(&trunk->circuits[i], PROCEDURE_GRS);
}

struct cs *cs_create(struct loop *loop, const struct config *config, const struct cs_handler *handler, void *owner,
		     struct fault *fault)
{
	struct cs *cs = malloc(sizeof(*cs));
	const struct cs_trunk_config *trunk;
	size_t count = 0;

	fault_set(fault, 0, "out of memory");
	if (!cs)
		return NULL;
	*cs = (struct cs){ .loop = loop, .config = config, .handler = handler, .owner = owner };
	TAILQ_INIT(&cs->due_calls);
	TAILQ_INIT(&cs->due_circuits);
	timer_init(&cs->delivery, loop, cs_calls_deliver);
	CONFIG_FOREACH(trunk, config, &cs_trunk_section)
		count++;
	cs->m3ua = m3ua_create(loop);
	cs->trunks = arena_alloc(&cs->arena, count * sizeof(*cs->trunks));
	CONFIG_FOREACH(trunk, config, &cs_trunk_section) {
		if (!cs->arena.failed)
			add_trunk(cs, trunk);
	}
	if (cs->m3ua && !cs->arena.failed)
		return cs;
	cs_destroy(cs);
	return NULL;
}

int cs_open_links(struct cs *cs, struct fault *fault)
{
	const struct m3ua_link_config *link;

	CONFIG_FOREACH(link, cs->config, &m3ua_link_section) {
		if (!m3ua_add_link(cs->m3ua, &link->options, fault))
			return -EIO;
	}
	for (size_t i = 0; i < cs->trunk_count; i++) {
		if (cs_trunk_open_links(&cs->trunks[i]) < 0)
			return fault_set_errno(fault, ENOMEM, "%s", cs->trunks[i].subject);
	}
	return 0;
}

static void destroy_trunk(struct cs_trunk *trunk)
{
	for (size_t i = 0; i < trunk->circuit_count; i++)
		cs_circuit_destroy(&trunk->circuits[i]);
	for (size_t i = 0; i < trunk->group_count; i++)
		cs_requests_stop(trunk->groups[i].requests, GROUP_PROCEDURES);
	timer_stop(&trunk->t4);
	timer_stop(&trunk->gateway_wait);
}

void cs_destroy(struct cs *cs)
{
	if (!cs)
		return;
	m3ua_destroy(cs->m3ua);
	while (!LIST_EMPTY(&cs->calls))
		cs_call_destroy(LIST_FIRST(&cs->calls));
	for (size_t i = 0; i < cs->trunk_count; i++)
		destroy_trunk(&cs->trunks[i]);
	timer_stop(&cs->delivery);
	idmap_free(&cs->circuits);
	arena_free(&cs->arena);
	free(cs);
}

struct cs_status cs_status(const struct cs *cs)
{
	struct cs_status status = { 0 };

	for (size_t i = 0; i < cs->trunk_count; i++) {
		const struct cs_trunk *trunk = &cs->trunks[i];

		status.ready |= cs_trunk_is_up(trunk) && trunk->usable > 0;
		status.circuits += trunk->circuit_count;
		status.busy += trunk->busy;
	}
	return status;
}

struct cs_trunk *cs_find_trunk(const struct cs *cs, const char *name)
{
	for (size_t i = 0; i < cs->trunk_count; i++) {
		if (strcasecmp(cs->trunks[i].config->section.name, name) == 0)
			return &cs->trunks[i];
	}
	return NULL;
}

void cs_update_service(struct cs *cs, const char *gateway,
		       enum cs_service (*service_of)(void *owner, const char *termination), void *owner)
{
	for (size_t i = 0; i < cs->trunk_count; i++) {
		struct cs_trunk *trunk = &cs->trunks[i];

		if (strcasecmp(trunk->config->gateway, gateway) != 0)
			continue;
		for (size_t j = 0; j < trunk->circuit_count; j++) {
			struct cs_circuit *circuit = &trunk->circuits[j];

			circuit->service = service_of(owner, circuit->termination);
			if (cs_circuit_in_service(circuit))
				timer_stop(&trunk->gateway_wait);
		}
		follow_service(trunk);
	}
}

int cs_visit_circuits(struct cs *cs, int (*visit)(void *owner, struct cs_circuit *circuit), void *owner)
{
	for (size_t i = 0; i < cs->trunk_count; i++) {
		for (size_t j = 0; j < cs->trunks[i].circuit_count && !is_bicc(&cs->trunks[i]); j++) {
			int result = visit(owner, &cs->trunks[i].circuits[j]);

			if (result < 0)
				return result;
		}
	}
	return 0;
}
