/* Circuit group queries (Q.764 §2.8.3): telling our view of circuits, and mending it where the far end's differs. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/cs/private.h"

COUNTER(isup_query_mismatches, "Circuits on whose call state a CQR showed the two ends to disagree");

/* The circuit state indicator, Q.763 §3.14. Blocking is given as its sender sees it. */
#define STATE_TRANSIENT 0x00
#define STATE_UNEQUIPPED 0x03
#define CALL_MASK 0x0c
#define CALL_INCOMING 0x04
#define CALL_OUTGOING 0x08
#define CALL_IDLE 0x0c

static const struct {
	uint8_t local, remote;
} blocking_bits[] = {
	[ISUP_MAINTENANCE] = { 0x01, 0x02 },
	[ISUP_HARDWARE_FAILURE] = { 0x10, 0x20 },
};

/* 0 if an answer is outstanding, so that the two ends may rightly differ. */
static uint8_t call_state(const struct cs_circuit *circuit)
{
	switch (circuit->fsm.state) {
	case CIRCUIT_IDLE:
	case CIRCUIT_SEIZED:
		return CALL_IDLE;
	case CIRCUIT_AWAITING_ACM:
	case CIRCUIT_RELEASING:
	case CIRCUIT_TESTING:
	case CIRCUIT_RESETTING:
		return 0;
	default:
		return circuit->outgoing ? CALL_OUTGOING : CALL_INCOMING;
	}
}

static uint8_t state_indicator(const struct cs_circuit *circuit)
{
	uint8_t state;

	if (!circuit)
		return STATE_UNEQUIPPED;
	state = call_state(circuit);
	if (!state || circuit->awaiting & ~BIT(PROCEDURE_CQM))
		return STATE_TRANSIENT;
	for (size_t kind = 0; kind < ARRAY_SIZE(blocking_bits); kind++) {
		state |= circuit->blocked_locally[kind] ? blocking_bits[kind].local : 0;
		state |= circuit->blocked_remotely[kind] ? blocking_bits[kind].remote : 0;
	}
	return state;
}

void cs_query_answer(struct cs_trunk *trunk, const struct received *query)
{
	uint8_t range = query->fields.range.range, states[GROUP_MAX];
	struct isup_message response;

	for (unsigned i = 0; i <= range; i++)
		states[i] = state_indicator(cs_trunk_find_circuit(trunk, query->message.cic + i));
	isup_message_init(&response, ISUP_CQR, query->message.cic);
	isup_message_add(&response, ISUP_RANGE_AND_STATUS, slice_of(&range, 1));
	isup_message_add(&response, ISUP_CIRCUIT_STATE, slice_of(states, range + 1U));
	cs_trunk_send_message(trunk, &response);
}

/* Every other state has a timer, or a message that is repeated, at one end or the other. */
void cs_query_calls(struct cs_trunk *trunk)
{
	for (size_t i = 0; i < trunk->circuit_count && trunk->config->query_after_outage; i++) {
		uint8_t state = call_state(trunk->circuits[i]);

		if (state == CALL_INCOMING || state == CALL_OUTGOING)
			cs_request_start(trunk->circuits[i], PROCEDURE_CQM);
	}
}

static bool calls_agree(uint8_t ours, uint8_t theirs)
{
	return ours == CALL_IDLE ? theirs == CALL_IDLE : (ours ^ theirs) == CALL_MASK;
}

static void reconcile(struct cs_circuit *circuit, uint8_t theirs)
{
	uint8_t ours = state_indicator(circuit);

	if (theirs == STATE_UNEQUIPPED)
		cs_supervision_set_unequipped(circuit);
	if (!(ours & CALL_MASK) || !(theirs & CALL_MASK))
		return;
	if (!calls_agree(ours & CALL_MASK, theirs & CALL_MASK)) {
		counter_increment(&isup_query_mismatches);
		log_warning(circuit->subject, "the far end disagrees with state %s: resetting the circuit",
			    fsm_state_name(&circuit->fsm));
		cs_supervision_reset(circuit, PROCEDURE_RSC);
		return;
	}
	circuit->unequipped = false;
	for (size_t kind = 0; kind < ARRAY_SIZE(blocking_bits); kind++) {
		cs_supervision_set_remote_block(circuit, kind, theirs & blocking_bits[kind].local);
		if (circuit->blocked_locally[kind] != !!(theirs & blocking_bits[kind].remote))
			cs_supervision_restate(circuit, kind, true);
	}
}

void cs_query_take_response(struct cs_trunk *trunk, const struct received *response)
{
	struct reader states = reader_of(isup_message_find(&response->message, ISUP_CIRCUIT_STATE));

	for (unsigned i = 0; i <= response->fields.range.range && reader_left(&states); i++) {
		struct cs_circuit *circuit = cs_trunk_find_circuit(trunk, response->message.cic + i);
		uint8_t theirs = reader_u8(&states);

		if (circuit && cs_request_settle(circuit, BIT(PROCEDURE_CQM)))
			reconcile(circuit, theirs);
	}
}
