/* Answered calls and blocked circuits, to and from a saved record. */
#include "mgcf/cs/saved.h"

#include "mgcf/cs/private.h"

#include <stdlib.h>
#include <strings.h>

enum suspension { NOT_SUSPENDED, BY_USER, BY_NETWORK };

static const enum circuit_state answered_states[] = {
	[NOT_SUSPENDED] = CIRCUIT_ANSWERED,
	[BY_USER] = CIRCUIT_SUSPENDED_BY_USER,
	[BY_NETWORK] = CIRCUIT_SUSPENDED_BY_NETWORK,
};

struct saved_circuit {
	unsigned code, local_point_code, remote_point_code;
	const char *termination;
	enum suspension suspension;
};

static void archive_circuit(struct archive *archive, struct saved_circuit *saved)
{
	static const char *const states[] = { "answered", "suspended-by-user", "suspended-by-network", NULL };

	ARCHIVE_NUMBER(archive, "code", saved->code, UINT32_MAX);
	ARCHIVE_NUMBER(archive, "local_point_code", saved->local_point_code, UINT32_MAX);
	ARCHIVE_NUMBER(archive, "remote_point_code", saved->remote_point_code, UINT32_MAX);
	ARCHIVE_TEXT(archive, "termination", saved->termination);
	ARCHIVE_CHOICE(archive, "state", saved->suspension, states);
}

void cs_call_save(const struct cs_call *call, struct archive *archive)
{
	const struct cs_circuit *circuit = call->circuit;
	const struct cs_trunk_config *trunk = circuit->trunk->config;
	struct saved_circuit saved = { circuit->code, trunk->local_point_code, trunk->remote_point_code,
				       cs_circuit_termination(circuit), NOT_SUSPENDED };

	for (size_t i = 0; i < ARRAY_SIZE(answered_states); i++)
		if (answered_states[i] == circuit->fsm.state)
			saved.suspension = (enum suspension)i;
	archive_circuit(archive, &saved);
}

static struct cs_circuit *find_own_circuit(const struct cs_trunk *trunk, unsigned code)
{
	struct cs_circuit *circuit = cs_trunk_find_circuit(trunk, code);

	return circuit && circuit->trunk == trunk ? circuit : NULL;
}

static bool is_unchanged(const struct cs_circuit *circuit, const struct saved_circuit *saved)
{
	const struct cs_trunk_config *trunk = circuit->trunk->config;

	return trunk->local_point_code == saved->local_point_code &&
	       trunk->remote_point_code == saved->remote_point_code &&
	       strcasecmp(circuit->termination, saved->termination ? saved->termination : "") == 0;
}

struct cs_call *cs_call_restore(struct cs_trunk *trunk, struct archive *archive, bool outgoing, void *call_owner,
				struct fault *fault)
{
	struct saved_circuit saved = { 0 };
	struct cs_circuit *circuit;
	struct cs_call *call;

	archive_circuit(archive, &saved);
	if (archive_failed(archive))
		return NULL;
	circuit = find_own_circuit(trunk, saved.code);
	if (!circuit || !is_unchanged(circuit, &saved) || circuit->call) {
		fault_set(fault, 0, "circuit %u of %s %s", saved.code, trunk->subject,
			  circuit && circuit->call ? "has a later call" : "is no longer configured as it was");
		return NULL;
	}
	call = cs_call_create(circuit);
	if (!call) {
		fault_set(fault, 0, "out of memory");
		return NULL;
	}
	call->owner = call_owner;
	call->known = call->heard = true;
	circuit->outgoing = outgoing;
	cs_request_settle(circuit, RESETS);
	cs_circuit_set_call(circuit, call);
	cs_circuit_hold(circuit);
	cs_circuit_enter(circuit, answered_states[saved.suspension]);
	cs_request_start(circuit, PROCEDURE_CQM);
	if (circuit->blocked_locally[ISUP_MAINTENANCE])
		cs_supervision_restate(circuit, ISUP_MAINTENANCE, true);
	return call;
}

static bool continues_blocking(const struct cs_trunk *trunk, size_t index)
{
	return index < trunk->circuit_count && trunk->circuits[index]->blocked_by_operator &&
	       trunk->circuits[index]->code == trunk->circuits[index - 1]->code + 1;
}

/* As "1-5 9-9". */
static void save_blocking(const struct cs_trunk *trunk, struct archive *archive)
{
	size_t length = 0;
	char *text = NULL;
	FILE *ranges = open_memstream(&text, &length);

	for (size_t first = 0, last; ranges && first < trunk->circuit_count; first = last + 1) {
		last = first;
		if (!trunk->circuits[first]->blocked_by_operator)
			continue;
		while (continues_blocking(trunk, last + 1))
			last++;
		fprintf(ranges, " %u-%u", trunk->circuits[first]->code, trunk->circuits[last]->code);
	}
	if (archive_require(archive, trunk->config->section.name, ranges && fclose(ranges) == 0) && length)
		archive_text(archive, trunk->config->section.name, text + strlen(" "));
	free(text);
}

static void restore_blocking(struct cs_trunk *trunk, struct archive *archive)
{
	const char *name = trunk->config->section.name, *text = archive_text(archive, name, NULL);
	size_t index = 0;

	for (struct slice rest = slice_of_string(text ? text : ""); rest.length;) {
		unsigned first, last;
		struct fault fault;

		if (!archive_require(archive, name,
				     cs_parse_codes(slice_split(&rest, ' '), &first, &last, &fault) == 0))
			return;
		for (; index < trunk->circuit_count && trunk->circuits[index]->code <= last; index++)
			if (trunk->circuits[index]->code >= first)
				cs_supervision_block(trunk->circuits[index], true, true);
	}
}

void cs_archive_blocking(struct cs *cs, struct archive *archive)
{
	for (size_t i = 0; i < cs->trunk_count; i++) {
		if (archive_is_read(archive))
			restore_blocking(cs->trunks[i], archive);
		else
			save_blocking(cs->trunks[i], archive);
	}
}

void cs_reset_for_takeover(struct cs *cs)
{
	for (size_t i = 0; i < cs->trunk_count; i++)
		for (size_t j = 0; j < cs->trunks[i]->circuit_count && !cs->trunks[i]->config->reset_at_start; j++)
			cs_supervision_reset(cs->trunks[i]->circuits[j], PROCEDURE_GRS);
}
