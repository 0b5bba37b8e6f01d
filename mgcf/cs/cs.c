/* The CS side as a whole: its life, its state, and the service state of its gateways. */
#include "mgcf/cs/private.h"

#include <errno.h>
#include <stdlib.h>
#include <strings.h>

struct cs *cs_create(struct loop *loop, const struct config *config, const struct cs_handler *handler, void *owner,
		     struct fault *fault)
{
	struct cs *cs = malloc(sizeof(*cs));

	fault_set(fault, 0, "out of memory");
	if (!cs)
		return NULL;
	*cs = (struct cs){ .loop = loop, .handler = handler, .owner = owner };
	STAILQ_INIT(&cs->due_calls);
	TAILQ_INIT(&cs->due_circuits);
	timer_init(&cs->delivery, loop, cs_calls_deliver);
	cs->m3ua = m3ua_create(loop);
	if (cs->m3ua && cs_prepare_reload(cs, config, fault) == 0) {
		cs_commit_reload(cs);
		return cs;
	}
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
	cs->links_open = true;
	for (size_t i = 0; i < cs->trunk_count; i++) {
		struct m3ua_link_set *link_set = cs_trunk_make_link_set(cs->trunks[i], cs->trunks[i]->config);

		if (!link_set)
			return fault_set_errno(fault, ENOMEM, "%s", cs->trunks[i]->subject);
		cs_trunk_use_link_set(cs->trunks[i], link_set);
	}
	return 0;
}

void cs_destroy(struct cs *cs)
{
	if (!cs)
		return;
	while (!LIST_EMPTY(&cs->calls))
		cs_call_destroy(LIST_FIRST(&cs->calls));
	cs_dismantle(cs);
	m3ua_destroy(cs->m3ua);
	timer_stop(&cs->delivery);
	idmap_free(&cs->circuits);
	config_release(cs->config);
	free(cs);
}

struct cs_status cs_status(const struct cs *cs)
{
	struct cs_status status = { 0 };

	for (size_t i = 0; i < cs->trunk_count; i++) {
		const struct cs_trunk *trunk = cs->trunks[i];

		status.ready |= cs_trunk_is_up(trunk) && trunk->usable > 0;
		status.circuits += trunk->circuit_count;
		status.busy += trunk->busy;
	}
	return status;
}

bool cs_is_settled(const struct cs *cs)
{
	for (size_t i = 0; i < cs->trunk_count; i++) {
		const struct cs_trunk *trunk = cs->trunks[i];

		if (trunk->busy)
			return false;
		for (size_t j = 0; j < trunk->circuit_count && cs_trunk_is_up(trunk); j++)
			if (trunk->circuits[j]->awaiting & MAINTENANCE_BLOCKING)
				return false;
	}
	return true;
}

struct cs_trunk *cs_find_trunk(const struct cs *cs, const char *name)
{
	for (size_t i = 0; i < cs->trunk_count; i++) {
		if (strcasecmp(cs->trunks[i]->config->section.name, name) == 0)
			return cs->trunks[i];
	}
	return NULL;
}

void cs_update_service(struct cs *cs, const char *gateway,
		       enum cs_service (*service_of)(void *owner, const char *termination), void *owner)
{
	for (size_t i = 0; i < cs->trunk_count; i++) {
		struct cs_trunk *trunk = cs->trunks[i];

		if (strcasecmp(trunk->config->gateway, gateway) != 0)
			continue;
		for (size_t j = 0; j < trunk->circuit_count; j++) {
			struct cs_circuit *circuit = trunk->circuits[j];

			circuit->service = service_of(owner, cs_circuit_termination(circuit));
			if (cs_circuit_in_service(circuit))
				timer_stop(&trunk->gateway_wait);
			/* Before any call moves, so that none moves to a circuit that is failing too. */
			cs_circuit_review(circuit);
		}
		cs_trunk_follow_service(trunk);
	}
}

int cs_visit_circuits(struct cs *cs, int (*visit)(void *owner, struct cs_circuit *circuit), void *owner)
{
	for (size_t i = 0; i < cs->trunk_count; i++) {
		for (size_t j = 0; j < cs->trunks[i]->circuit_count && !is_bicc(cs->trunks[i]); j++) {
			int result = visit(owner, cs->trunks[i]->circuits[j]);

			if (result < 0)
				return result;
		}
	}
	return 0;
}
