/* Blocking and resets, ours and the far end's (Q.764 §2.8.2, §2.9.3), and unequipped circuits (§2.12). */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/cs/private.h"

COUNTER(isup_resets_received, "RSC and GRS messages from the far end");
COUNTER(isup_bad_ranges, "Circuit group messages that were discarded for their range or type");

/* The procedures, as bits, that tell the far end that a circuit is blocked or not. */
static unsigned procedures_for(enum isup_supervision kind, bool blocked)
{
	if (kind == ISUP_MAINTENANCE)
		return blocked ? MAINTENANCE_BLOCKING : MAINTENANCE_UNBLOCKING;
	return BIT(blocked ? PROCEDURE_CGB_HARDWARE : PROCEDURE_CGU_HARDWARE);
}

void cs_supervision_restate(struct cs_circuit *circuit, enum isup_supervision kind, bool as_group)
{
	bool blocked = circuit->blocked_locally[kind];

	/* A reset would wipe the blocking out, so that waits for its end. */
	if (blocked && circuit->awaiting & RESETS)
		cs_request_settle(circuit, procedures_for(kind, false));
	else if (kind == ISUP_HARDWARE_FAILURE)
		cs_request_start(circuit, blocked ? PROCEDURE_CGB_HARDWARE : PROCEDURE_CGU_HARDWARE);
	else if (as_group || is_bicc(circuit->trunk))
		cs_request_start(circuit, blocked ? PROCEDURE_CGB_MAINTENANCE : PROCEDURE_CGU_MAINTENANCE);
	else
		cs_request_start_now(circuit, blocked ? PROCEDURE_BLO : PROCEDURE_UBL, false);
}

static void restate_blocking(struct cs_circuit *circuit, bool as_group)
{
	if (circuit->blocked_locally[ISUP_MAINTENANCE])
		cs_supervision_restate(circuit, ISUP_MAINTENANCE, as_group);
	if (circuit->blocked_locally[ISUP_HARDWARE_FAILURE])
		cs_supervision_restate(circuit, ISUP_HARDWARE_FAILURE, true);
}

/* At the start, a gateway has some time to register. */
static bool has_failed(const struct cs_circuit *circuit)
{
	return !cs_circuit_in_service(circuit) && !circuit->trunk->gateway_wait.running;
}

/* A call instance code has no hardware, so BICC knows only this kind of blocking. */
static bool needs_maintenance_block(const struct cs_circuit *circuit)
{
	return circuit->blocked_by_operator || circuit->service == CS_OUT_GRACEFUL ||
	       (has_failed(circuit) && is_bicc(circuit->trunk));
}

static void apply_maintenance_block(struct cs_circuit *circuit, bool as_group)
{
	circuit->blocked_locally[ISUP_MAINTENANCE] = needs_maintenance_block(circuit);
	/* An IAM after the BLO would unblock the circuit again. */
	if (needs_maintenance_block(circuit) && circuit->fsm.state == CIRCUIT_SEIZED)
		cs_basic_call_withdraw(circuit);
	cs_supervision_restate(circuit, ISUP_MAINTENANCE, as_group);
}

void cs_supervision_block(struct cs_circuit *circuit, bool blocked, bool as_group)
{
	circuit->blocked_by_operator = blocked;
	apply_maintenance_block(circuit, as_group);
}

void cs_supervision_follow_service(struct cs_circuit *circuit)
{
	bool failed = has_failed(circuit);
	struct isup_cause cause = our_cause(CAUSE_TEMPORARY_FAILURE);

	/* The CGB alone would end the call, but a REL tells the far end why. */
	if (failed && (circuit->call || circuit->fsm.state == CIRCUIT_TESTING)) {
		cs_basic_call_withdraw(circuit);
		if (circuit->fsm.state != CIRCUIT_IDLE)
			cs_basic_call_release(circuit, &cause, NULL);
	}
	if (failed != circuit->blocked_locally[ISUP_HARDWARE_FAILURE] && !is_bicc(circuit->trunk)) {
		circuit->blocked_locally[ISUP_HARDWARE_FAILURE] = failed;
		cs_supervision_restate(circuit, ISUP_HARDWARE_FAILURE, true);
	}
	if (needs_maintenance_block(circuit) != circuit->blocked_locally[ISUP_MAINTENANCE])
		apply_maintenance_block(circuit, true);
	cs_circuit_review(circuit);
}

void cs_supervision_set_remote_block(struct cs_circuit *circuit, enum isup_supervision kind, bool blocked)
{
	circuit->blocked_remotely[kind] = blocked;
	if (blocked && kind == ISUP_MAINTENANCE)
		cs_basic_call_withdraw(circuit);
	else if (blocked)
		cs_basic_call_clear(circuit);
	cs_circuit_review(circuit);
}

static void forget_remote_state(struct cs_circuit *circuit)
{
	circuit->blocked_remotely[ISUP_MAINTENANCE] = false;
	circuit->blocked_remotely[ISUP_HARDWARE_FAILURE] = false;
	circuit->unequipped = false;
	cs_circuit_review(circuit);
}

/* §2.8.2.3: a test call may use a blocked circuit. Any other shows that the far end knows of no blocking. */
bool cs_supervision_admits(struct cs_circuit *circuit, const struct isup_fields *iam)
{
	if (iam->category.value == ISUP_CATEGORY_TEST && !circuit->blocked_locally[ISUP_HARDWARE_FAILURE])
		return true;
	forget_remote_state(circuit);
	if (!circuit->blocked_locally[ISUP_MAINTENANCE] && !circuit->blocked_locally[ISUP_HARDWARE_FAILURE])
		return true;
	log_limited(circuit->subject, "IAM for a circuit that we have blocked");
	restate_blocking(circuit, false);
	return false;
}

/* Resets. */

void cs_supervision_reset(struct cs_circuit *circuit, enum procedure procedure)
{
	cs_request_settle(circuit,
			  procedures_for(ISUP_MAINTENANCE, true) | procedures_for(ISUP_HARDWARE_FAILURE, true));
	if (procedure == PROCEDURE_RSC)
		cs_request_start_now(circuit, procedure, false);
	else
		cs_request_start(circuit, procedure);
	forget_remote_state(circuit);
	cs_basic_call_clear(circuit);
}

static bool finish_reset(struct cs_circuit *circuit, enum procedure procedure)
{
	if (!cs_request_settle(circuit, BIT(procedure)))
		return false;
	cs_circuit_enter(circuit, CIRCUIT_IDLE);
	restate_blocking(circuit, procedure == PROCEDURE_GRS);
	return true;
}

static void take_reset(struct cs_circuit *circuit)
{
	forget_remote_state(circuit);
	cs_circuit_drop_segment(circuit);
	/* The far end has never heard of a circuit that is merely seized. */
	if (circuit->fsm.state != CIRCUIT_SEIZED)
		cs_basic_call_clear(circuit);
}

/* §2.8.2.3: an acknowledgement that contradicts us is put right. */
static void take_acknowledgement(struct cs_circuit *circuit, enum isup_supervision kind, bool blocked, bool as_group)
{
	if (!cs_request_settle(circuit, procedures_for(kind, blocked)) && blocked != circuit->blocked_locally[kind] &&
	    !(circuit->awaiting & procedures_for(kind, !blocked)))
		cs_supervision_restate(circuit, kind, as_group);
}

void cs_supervision_set_unequipped(struct cs_circuit *circuit)
{
	log_limited(circuit->subject, "the far end has no such circuit: it stays out of use until it is reset");
	circuit->unequipped = true;
	cs_request_settle(circuit, ~0U);
	cs_basic_call_clear(circuit);
}

bool cs_supervision_receive(struct cs_circuit *circuit, const struct received *received)
{
	uint8_t type = received->message.type;

	switch (type) {
	case ISUP_RSC:
		counter_increment(&isup_resets_received);
		take_reset(circuit);
		restate_blocking(circuit, false);
		cs_circuit_send(circuit, ISUP_RLC, NULL);
		return true;
	case ISUP_RLC:
		return finish_reset(circuit, PROCEDURE_RSC);
	case ISUP_BLO:
	case ISUP_UBL:
		cs_circuit_send(circuit, type == ISUP_BLO ? ISUP_BLA : ISUP_UBA, NULL);
		cs_supervision_set_remote_block(circuit, ISUP_MAINTENANCE, type == ISUP_BLO);
		return true;
	case ISUP_BLA:
	case ISUP_UBA:
		take_acknowledgement(circuit, ISUP_MAINTENANCE, type == ISUP_BLA, false);
		return true;
	case ISUP_UCIC:
		cs_supervision_set_unequipped(circuit);
		return true;
	case ISUP_UPT:
		cs_circuit_send(circuit, ISUP_UPA, NULL);
		return true;
	default:
		return type == ISUP_UPA;
	}
}

/* Circuit groups. */

/* The circuit at this place in the range, if we have it and the message's status, where it has one, marks it. */
static struct cs_circuit *affected(const struct cs_trunk *trunk, const struct received *received, unsigned index)
{
	if (received->message.type != ISUP_GRS && !isup_range_status(&received->fields.range, index))
		return NULL;
	return cs_trunk_find_circuit(trunk, received->message.cic + index);
}

static void take_group_reset(struct cs_trunk *trunk, const struct received *received)
{
	struct isup_fields reply = { .range = { true, received->fields.range.range, .has_status = true } };

	counter_increment(&isup_resets_received);
	for (unsigned i = 0; i <= reply.range.range; i++) {
		struct cs_circuit *circuit = affected(trunk, received, i);

		if (!circuit)
			continue;
		take_reset(circuit);
		if (circuit->blocked_locally[ISUP_MAINTENANCE])
			isup_range_mark(&reply.range, i);
		if (circuit->blocked_locally[ISUP_HARDWARE_FAILURE])
			cs_supervision_restate(circuit, ISUP_HARDWARE_FAILURE, true);
	}
	cs_trunk_send(trunk, received->message.cic, ISUP_GRA, &reply);
}

static void take_group_reset_acknowledgement(struct cs_trunk *trunk, const struct received *received)
{
	for (unsigned i = 0; i <= received->fields.range.range; i++) {
		struct cs_circuit *circuit = cs_trunk_find_circuit(trunk, received->message.cic + i);

		if (circuit && finish_reset(circuit, PROCEDURE_GRS) && isup_range_status(&received->fields.range, i))
			cs_supervision_set_remote_block(circuit, ISUP_MAINTENANCE, true);
	}
}

static void take_group_blocking(struct cs_trunk *trunk, const struct received *received)
{
	const struct isup_fields *fields = &received->fields;
	bool blocked = received->message.type == ISUP_CGB;
	struct isup_fields reply = { .supervision = fields->supervision,
				     .range = { true, fields->range.range, .has_status = true } };

	for (unsigned i = 0; i <= fields->range.range; i++) {
		if (affected(trunk, received, i))
			isup_range_mark(&reply.range, i);
	}
	/* The acknowledgement goes before the REL of any attempt that must move. */
	cs_trunk_send(trunk, received->message.cic, blocked ? ISUP_CGBA : ISUP_CGUA, &reply);
	for (unsigned i = 0; i <= fields->range.range; i++) {
		if (isup_range_status(&reply.range, i))
			cs_supervision_set_remote_block(affected(trunk, received, i), fields->supervision.value,
							blocked);
	}
}

static void take_group_acknowledgement(struct cs_trunk *trunk, const struct received *received)
{
	for (unsigned i = 0; i <= received->fields.range.range; i++) {
		struct cs_circuit *circuit = affected(trunk, received, i);

		if (circuit)
			take_acknowledgement(circuit, received->fields.supervision.value,
					     received->message.type == ISUP_CGBA, true);
	}
}

/* Q.763 §3.43 */
static const struct group_message {
	enum isup_type type;
	uint8_t least_range, most_range;
	bool needs_status;
	void (*take)(struct cs_trunk *trunk, const struct received *received);
} group_messages[] = {
	{ ISUP_GRS, 1, GROUP_MAX - 1, false, take_group_reset },
	{ ISUP_GRA, 1, GROUP_MAX - 1, false, take_group_reset_acknowledgement },
	{ ISUP_CGB, 1, UINT8_MAX, true, take_group_blocking },
	{ ISUP_CGU, 1, UINT8_MAX, true, take_group_blocking },
	{ ISUP_CGBA, 1, UINT8_MAX, true, take_group_acknowledgement },
	{ ISUP_CGUA, 1, UINT8_MAX, true, take_group_acknowledgement },
	{ ISUP_CQM, 0, GROUP_MAX - 1, false, cs_query_answer },
	{ ISUP_CQR, 0, GROUP_MAX - 1, false, cs_query_take_response },
};

static bool is_valid(const struct group_message *rule, const struct isup_fields *fields)
{
	unsigned marked = 0;

	for (unsigned i = 0; i <= fields->range.range; i++)
		marked += isup_range_status(&fields->range, i);
	return fields->range.range >= rule->least_range && fields->range.range <= rule->most_range &&
	       (fields->range.has_status || !rule->needs_status) && marked <= GROUP_MAX &&
	       fields->supervision.value <= ISUP_HARDWARE_FAILURE;
}

bool cs_supervision_receive_group(struct cs_trunk *trunk, const struct received *received)
{
	for (size_t i = 0; i < ARRAY_SIZE(group_messages); i++) {
		const struct group_message *rule = &group_messages[i];

		if (rule->type != received->message.type)
			continue;
		if (is_valid(rule, &received->fields)) {
			rule->take(trunk, received);
		} else {
			counter_increment(&isup_bad_ranges);
			log_limited(trunk->subject, "discarded %s for circuit %u: its range, status or type is wrong",
				    isup_type_name(rule->type), received->message.cic);
		}
		return true;
	}
	return false;
}
