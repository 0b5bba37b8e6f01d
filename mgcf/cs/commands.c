/* The gwctl commands for links, trunks and circuits. */
#include "common/base/log.h"
#include "mgcf/cs/private.h"

#include <errno.h>

/* Circuits of one trunk that stand next to each other in its array. */
struct selection {
	struct cs_circuit *const *first;
	size_t count;
};

/* "pstn", "pstn/5" or "pstn/1-15". A trunk's own name may hold a slash. On a fault, `first` is NULL. */
static struct selection select_circuits(const struct cs *cs, const char *text, struct fault *fault)
{
	struct cs_trunk *trunk = cs_find_trunk(cs, text);
	const char *slash = trunk ? NULL : strrchr(text, '/');
	unsigned first = 0, last = UINT32_MAX;
	struct selection selection = { 0 };
	char name[SUBJECT_MAX];

	if (slash && slice_copy(slice_of(text, (size_t)(slash - text)), name, sizeof(name)) == 0)
		trunk = cs_find_trunk(cs, name);
	if (!trunk) {
		fault_set(fault, 0, "'%s' names no trunk; expected TRUNK, TRUNK/CODE or TRUNK/FIRST-LAST", text);
		return selection;
	}
	if (slash && cs_parse_codes(slice_of_string(slash + 1), &first, &last, fault) < 0)
		return selection;
	for (size_t i = 0; i < trunk->circuit_count; i++) {
		struct cs_circuit *circuit = trunk->circuits[i];

		if (circuit->code >= first && circuit->code <= last && selection.count++ == 0)
			selection.first = &trunk->circuits[i];
	}
	if (!selection.first)
		fault_set(fault, 0, "there is no circuit %s", text);
	return selection;
}

static const char *blocking_text(const bool blocked[2])
{
	if (blocked[ISUP_MAINTENANCE])
		return blocked[ISUP_HARDWARE_FAILURE] ? "both" : "maintenance";
	return blocked[ISUP_HARDWARE_FAILURE] ? "hardware" : NULL;
}

static const char *state_text(const struct cs_circuit *circuit)
{
	if (circuit->fsm.state == CIRCUIT_IDLE && circuit->unequipped)
		return "unequipped";
	if (circuit->fsm.state == CIRCUIT_IDLE && !cs_circuit_in_service(circuit))
		return "out-of-service";
	return fsm_state_name(&circuit->fsm);
}

static json_t *describe_circuit(const struct cs_circuit *circuit)
{
	const char *direction = circuit->outgoing ? "out" : "in";

	return json_pack("{s:o, s:I, s:o, s:s, s:s?, s:s?, s:s?, s:s?, s:s?}", "trunk",
			 control_text(circuit->trunk->config->section.name), "cic", (json_int_t)circuit->code,
			 "termination", control_text(cs_circuit_termination(circuit)), "state", state_text(circuit),
			 "direction", circuit->call ? direction : NULL, "local_block",
			 blocking_text(circuit->blocked_locally), "remote_block",
			 blocking_text(circuit->blocked_remotely), "continuity",
			 circuit->continuity.state ? fsm_state_name(&circuit->continuity) : NULL, "unacknowledged",
			 cs_request_outstanding(circuit));
}

static json_t *describe_circuits(json_t *rows, struct selection selection)
{
	for (size_t i = 0; i < selection.count; i++)
		json_array_append_new(rows, describe_circuit(selection.first[i]));
	return rows;
}

static json_t *list_circuits(const struct control_request *request, struct fault *fault)
{
	const struct cs *cs = request->owner;
	json_t *rows;

	if (request->count) {
		struct selection selection = select_circuits(cs, request->arguments[0], fault);

		return selection.first ? describe_circuits(json_array(), selection) : NULL;
	}
	rows = json_array();
	for (size_t i = 0; i < cs->trunk_count; i++)
		describe_circuits(rows, (struct selection){ cs->trunks[i]->circuits, cs->trunks[i]->circuit_count });
	return rows;
}

static const char *trunk_state_text(const struct cs_trunk *trunk)
{
	if (!trunk->reachable)
		return "unreachable";
	if (!cs_trunk_is_up(trunk))
		return "no-user-part";
	return trunk->link_set && m3ua_congested(trunk->link_set) ? "congested" : "up";
}

static json_t *list_trunks(const struct control_request *request, struct fault *fault)
{
	const struct cs *cs = request->owner;
	json_t *rows = json_array();

	(void)fault;
	for (size_t i = 0; i < cs->trunk_count; i++) {
		const struct cs_trunk *trunk = cs->trunks[i];
		const struct cs_trunk_config *config = trunk->config;

		json_array_append_new(
			rows, json_pack("{s:o, s:s, s:i, s:i, s:o, s:i, s:i, s:i, s:i}", "name",
					control_text(config->section.name), "state", trunk_state_text(trunk),
					"local_point_code", config->local_point_code, "remote_point_code",
					config->remote_point_code, "gateway", control_text(config->gateway), "circuits",
					(int)trunk->circuit_count, "free", (int)trunk->hunt.count, "busy",
					(int)trunk->busy, "unusable", (int)(trunk->circuit_count - trunk->usable)));
	}
	return rows;
}

static json_t *list_links(const struct control_request *request, struct fault *fault)
{
	(void)fault;
	return m3ua_describe_links(((const struct cs *)request->owner)->m3ua);
}

/* Does the same to each circuit that the argument names, and shows them. */
static json_t *operate(const struct control_request *request, const char *verb,
		       void (*apply)(struct cs_circuit *circuit, bool as_group), struct fault *fault)
{
	struct selection selection = select_circuits(request->owner, request->arguments[0], fault);

	if (!selection.first)
		return NULL;
	log_notice(selection.first[0]->trunk->subject, "the operator %s %s", verb, request->arguments[0]);
	for (size_t i = 0; i < selection.count; i++)
		apply(selection.first[i], selection.count > 1);
	return describe_circuits(json_array(), selection);
}

static void block_circuit(struct cs_circuit *circuit, bool as_group)
{
	cs_supervision_block(circuit, true, as_group);
}

static void unblock_circuit(struct cs_circuit *circuit, bool as_group)
{
	cs_supervision_block(circuit, false, as_group);
}

static void reset_circuit(struct cs_circuit *circuit, bool as_group)
{
	cs_supervision_reset(circuit, as_group ? PROCEDURE_GRS : PROCEDURE_RSC);
}

static void query_circuit(struct cs_circuit *circuit, bool as_group)
{
	(void)as_group;
	cs_request_start(circuit, PROCEDURE_CQM);
}

static json_t *block(const struct control_request *request, struct fault *fault)
{
	return operate(request, "blocks", block_circuit, fault);
}

static json_t *unblock(const struct control_request *request, struct fault *fault)
{
	return operate(request, "unblocks", unblock_circuit, fault);
}

static json_t *reset(const struct control_request *request, struct fault *fault)
{
	return operate(request, "resets", reset_circuit, fault);
}

static json_t *query(const struct control_request *request, struct fault *fault)
{
	return operate(request, "queries", query_circuit, fault);
}

static json_t *test_continuity(const struct control_request *request, struct fault *fault)
{
	struct selection selection = select_circuits(request->owner, request->arguments[0], fault);
	struct cs_circuit *circuit = selection.first ? selection.first[0] : NULL;

	if (!circuit)
		return NULL;
	if (is_bicc(circuit->trunk)) {
		fault_set(fault, 0, "%s is BICC, and has no speech path to test", circuit->trunk->subject);
	} else if (selection.count > 1) {
		fault_set(fault, 0, "name one circuit, such as %s", circuit->name);
	} else if (!cs_trunk_is_up(circuit->trunk)) {
		fault_set(fault, 0, "%s cannot reach its far end", circuit->trunk->subject);
	} else if (circuit->fsm.state != CIRCUIT_IDLE || circuit->unequipped || !cs_circuit_in_service(circuit)) {
		fault_set(fault, 0, "%s is %s, not idle", circuit->name, state_text(circuit));
	} else {
		cs_continuity_test(circuit);
		return describe_circuits(json_array(), selection);
	}
	return NULL;
}

#define CIRCUITS "TRUNK[/FIRST[-LAST]]"

const struct control_command cs_commands[] = {
	{ "links", NULL, "Lists the M3UA links.", 0, 0, list_links },
	{ "trunks", NULL, "Lists the trunks, with their free and busy circuits.", 0, 0, list_trunks },
	{ "circuits", "[" CIRCUITS "]", "Lists circuits and their states.", 0, 1, list_circuits },
	{ "block", CIRCUITS, "Keeps new calls off circuits (BLO, CGB). Calls in progress go on.", 1, 1, block },
	{ "unblock", CIRCUITS, "Undoes `block` (UBL, CGU).", 1, 1, unblock },
	{ "reset", CIRCUITS, "Makes circuits idle at both ends, and ends their calls (RSC, GRS).", 1, 1, reset },
	{ "query", CIRCUITS, "Compares circuits' states with the far end's, and mends them (CQM).", 1, 1, query },
	{ "continuity", "TRUNK/CODE", "Starts a test of an idle circuit's speech path (CCR).", 1, 1, test_continuity },
	{ 0 },
};

int cs_add_commands(struct cs *cs, struct control *control)
{
	return control_add_commands(control, cs_commands, cs);
}
