/* A circuit's bookkeeping: whether it can be hunted, who holds it, and the tests that the gateway must run on it. */
#include "mgcf/cs/private.h"

#include <assert.h>
#include <stdlib.h>

void cs_circuit_init(struct cs_circuit *circuit, struct cs_trunk *trunk)
{
	circuit->trunk = trunk;
	circuit->self = circuit;
	idmap_insert(&trunk->cs->circuits, &circuit->by_address, cs_trunk_circuit_address(trunk, circuit->code));
	circuit->service = CS_OUT_FORCED;
	cs_circuit_set_call(circuit, NULL);
	cs_basic_call_init(circuit);
	cs_continuity_init(circuit);
	timer_init(&circuit->reassembly, circuit->trunk->cs->loop, cs_circuit_segment_overdue);
	cs_requests_init(circuit->requests, 0, SINGLE_PROCEDURES, &circuit->self, 1, circuit->trunk->cs->loop);
}

void cs_circuit_destroy(struct cs_circuit *circuit)
{
	cs_circuit_drop_segment(circuit);
	fsm_stop(&circuit->fsm);
	cs_continuity_destroy(circuit);
	timer_stop(&circuit->t5);
	cs_requests_stop(circuit->requests, SINGLE_PROCEDURES);
	circuit->trunk->usable -= circuit->usable;
	idmap_remove(&circuit->trunk->cs->circuits, &circuit->by_address);
	free(circuit);
}

bool cs_circuit_is_ours(const struct cs_circuit *circuit)
{
	const struct cs_trunk_config *config = circuit->trunk->config;

	return (config->local_point_code > config->remote_point_code) == (circuit->code % 2 == 0);
}

bool cs_circuit_in_service(const struct cs_circuit *circuit)
{
	return circuit->service != CS_OUT_FORCED;
}

static bool is_blocked(const bool blocked[2])
{
	return blocked[ISUP_MAINTENANCE] || blocked[ISUP_HARDWARE_FAILURE];
}

void cs_circuit_review(struct cs_circuit *circuit)
{
	struct cs_trunk *trunk = circuit->trunk;
	/* A circuit that we unblock stays out of use until the far end has acknowledged that. */
	bool usable = circuit->service == CS_IN_SERVICE && !circuit->unequipped &&
		      !is_blocked(circuit->blocked_locally) && !is_blocked(circuit->blocked_remotely) &&
		      !(circuit->awaiting & ~BIT(PROCEDURE_CQM));

	trunk->usable = trunk->usable - circuit->usable + usable;
	circuit->usable = usable;
	cs_trunk_review(trunk);
	cs_hunt_set_free(&trunk->hunt, &circuit->hunting,
			 usable && circuit->fsm.state == CIRCUIT_IDLE && !circuit->held && !circuit->segmented);
}

static bool is_busy(unsigned state)
{
	return state != CIRCUIT_IDLE && state != CIRCUIT_RESETTING;
}

bool cs_circuit_is_busy(const struct cs_circuit *circuit)
{
	return is_busy(circuit->fsm.state);
}

void cs_circuit_enter(struct cs_circuit *circuit, enum circuit_state state)
{
	circuit->trunk->busy = circuit->trunk->busy - is_busy(circuit->fsm.state) + is_busy(state);
	if (state != CIRCUIT_RELEASING)
		timer_stop(&circuit->t5);
	if (!circuit->call && state != CIRCUIT_TESTING)
		cs_continuity_stop(circuit);
	/* The response to a query would describe the state that has just ended. */
	cs_request_settle(circuit, BIT(PROCEDURE_CQM));
	fsm_enter(&circuit->fsm, state);
	cs_circuit_review(circuit);
}

unsigned cs_circuit_state_timer_ms(const struct cs_circuit *circuit, const struct fsm *fsm)
{
	const char *name = fsm->table->states[fsm->state].timer;

	return cs_circuit_timer_ms(circuit, (unsigned)strtoul(name + 1, NULL, 10));
}

void cs_circuit_set_call(struct cs_circuit *circuit, struct cs_call *call)
{
	circuit->call = call;
	snprintf(circuit->subject, sizeof(circuit->subject), "%s %s",
		 call && *call->subject ? call->subject : "circuit", circuit->name);
}

static void schedule(struct cs_circuit *circuit)
{
	struct cs *cs = circuit->trunk->cs;

	if (circuit->due || circuit->test_wanted == circuit->test_running)
		return;
	circuit->due = true;
	TAILQ_INSERT_TAIL(&cs->due_circuits, circuit, due_entry);
	timer_start(&cs->delivery, 0);
}

void cs_circuit_want_test(struct cs_circuit *circuit, enum cs_test test)
{
	circuit->test_wanted = test;
	schedule(circuit);
}

/* A test holds its circuit as a call does, and like a call it waits until nothing else does. */
void cs_circuit_deliver(struct cs_circuit *circuit)
{
	struct cs *cs = circuit->trunk->cs;

	TAILQ_REMOVE(&cs->due_circuits, circuit, due_entry);
	circuit->due = false;
	if (circuit->test_wanted == circuit->test_running)
		return;
	if (circuit->test_running != CS_TEST_NONE) {
		circuit->test_running = CS_TEST_NONE;
		cs->handler->test(cs->owner, circuit, CS_TEST_NONE);
		cs_circuit_let_go(circuit);
	} else if (!circuit->held) {
		circuit->test_running = circuit->test_wanted;
		cs_circuit_hold(circuit);
		cs->handler->test(cs->owner, circuit, circuit->test_running);
	}
}

void cs_circuit_hold(struct cs_circuit *circuit)
{
	assert(!circuit->held);
	circuit->held = true;
	cs_circuit_review(circuit);
}

void cs_circuit_let_go(struct cs_circuit *circuit)
{
	circuit->held = false;
	cs_circuit_review(circuit);
	schedule(circuit);
	if (circuit->call)
		cs_call_schedule(circuit->call);
}

struct cs_trunk *cs_circuit_trunk(const struct cs_circuit *circuit)
{
	return circuit->trunk;
}

unsigned cs_circuit_code(const struct cs_circuit *circuit)
{
	return circuit->code;
}

const char *cs_circuit_name(const struct cs_circuit *circuit)
{
	return circuit->name;
}

const char *cs_circuit_termination(const struct cs_circuit *circuit)
{
	return *circuit->termination ? circuit->termination : NULL;
}
