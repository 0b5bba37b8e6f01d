/* What the caller and the callee of one attempt do, in either protocol, and how the outcome is counted. */
#include "tests/bench/callgen/callgen.h"

#include <inttypes.h>
#include <stdlib.h>

#define EMERGENCY_NUMBER "112"
#define STATUS_BUSY 486

/* For a leg that has no attempt, and so no plan. */
#define STRAY_PATIENCE_MS 8000

struct attempt {
	struct idmap_node node;
	struct run *run;
	struct leg *caller, *callee;
	enum result planned; /* COMPLETED, BUSY or CANCELLED */
	bool emergency, callee_clears, held, hanging_up;
	uint64_t started_us, callee_us; /* the second is how long the callee took, which is not the gateway's delay */
	TAILQ_ENTRY(attempt) entry;
};

static unsigned draw(struct run *run, unsigned limit)
{
	return (unsigned)rand_r(&run->plan.seed) % limit;
}

static unsigned patience(const struct leg *leg)
{
	return leg->attempt ? leg->attempt->run->plan.patience_ms : STRAY_PATIENCE_MS;
}

static void release(struct leg *leg)
{
	if (leg->releasing)
		return;
	leg->releasing = true;
	timer_start(&leg->timer, patience(leg));
	leg->protocol->release(leg);
}

static void stop_holding(struct attempt *attempt)
{
	if (attempt->held)
		TAILQ_REMOVE(&attempt->run->held, attempt, entry);
	attempt->held = false;
}

/* The gateway must now release the called leg. If it does not, the leg's timer finds an orphan. */
static void abandon_callee(struct attempt *attempt)
{
	struct leg *callee = attempt->callee;

	if (!callee)
		return;
	timer_start(&callee->timer, patience(callee));
	callee->attempt = NULL;
	attempt->callee = NULL;
}

static const char *progress_of(const struct leg *caller)
{
	if (!caller)
		return "unsent";
	if (caller->answered)
		return "answered";
	if (caller->heard)
		return "heard";
	return caller->got_rel ? "released" : "unheard";
}

/* Serial number, start and end on the monotonic clock, how far it got, and its result. */
static void write_journal(const struct attempt *attempt, enum result result)
{
	const struct leg *caller = attempt->caller;
	FILE *journal = attempt->run->callgen->journal;

	if (journal)
		fprintf(journal, "%u %" PRIu64 " %" PRIu64 " %s %s\n", (unsigned)attempt->node.id, attempt->started_us,
			now_us(), progress_of(caller), result_names[result]);
}

static void finish(struct attempt *attempt, enum result result)
{
	struct run *run = attempt->run;

	write_journal(attempt, result);
	run->results[result]++;
	run->active--;
	stop_holding(attempt);
	abandon_callee(attempt);
	idmap_remove(&run->callgen->attempts, &attempt->node);
	free(attempt);
}

static void end_leg(struct leg *leg, enum result result)
{
	if (leg->calling)
		finish(leg->attempt, result);
	else if (leg->attempt)
		leg->attempt->callee = NULL;
	timer_stop(&leg->timer);
	LIST_REMOVE(leg, entry);
	leg->callgen->leg_count--;
	leg->protocol->destroy(leg);
}

void attempt_hang_up(struct attempt *attempt)
{
	stop_holding(attempt);
	attempt->hanging_up = true;
	if (attempt->callee_clears && attempt->callee) {
		timer_start(&attempt->caller->timer, patience(attempt->caller));
		release(attempt->callee);
	} else {
		release(attempt->caller);
	}
}

static void answer(struct leg *callee)
{
	callee->answered = true;
	callee->attempt->callee_us = now_us() - callee->attempt->callee_us;
	callee->protocol->answer(callee);
}

static void expire(struct timer *timer)
{
	struct leg *leg = container_of(timer, struct leg, timer);
	struct attempt *attempt = leg->attempt;

	if (leg->releasing) {
		leg_fail(leg);
	} else if (!attempt) {
		leg->callgen->orphans++;
		release(leg);
	} else if (!leg->calling) {
		answer(leg);
	} else if (leg->answered && !attempt->hanging_up) {
		attempt_hang_up(attempt);
	} else {
		attempt->planned = FAILED;
		release(leg);
	}
}

void attempt_start(struct run *run)
{
	struct callgen *callgen = run->callgen;
	const struct plan *plan = &run->plan;
	struct attempt *attempt = calloc(1, sizeof(*attempt));
	unsigned outcome = draw(run, 100);
	char calling[16], called[16] = EMERGENCY_NUMBER;

	run->attempts++;
	if (!attempt) {
		run->results[FAILED]++;
		return;
	}
	run->active++;
	attempt->run = run;
	attempt->planned = outcome < plan->busy ? BUSY : outcome < plan->busy + plan->cancel ? CANCELLED : COMPLETED;
	attempt->callee_clears = draw(run, 100) < plan->callee_clears;
	attempt->emergency = draw(run, 100) < plan->emergency;
	run->emergency_attempts += attempt->emergency;
	callgen->last_serial = (callgen->last_serial + 1) % SERIAL_LIMIT;
	idmap_insert(&callgen->attempts, &attempt->node, callgen->last_serial);
	snprintf(calling, sizeof(calling), "77%0*u", SERIAL_DIGITS, callgen->last_serial);
	if (!attempt->emergency)
		snprintf(called, sizeof(called), "%u", plan->called + draw(run, plan->called_spread));

	attempt->started_us = now_us();
	attempt->caller = (draw(run, 100) < plan->from_cs ? exchange_call : sip_call)(callgen, calling, called);
	if (!attempt->caller) {
		finish(attempt, REJECTED);
		return;
	}
	attempt->caller->calling = true;
	attempt->caller->attempt = attempt;
	timer_start(&attempt->caller->timer, plan->ring_ms + plan->patience_ms);
}

void leg_init(struct leg *leg, struct callgen *callgen, const struct leg_protocol *protocol)
{
	*leg = (struct leg){ .callgen = callgen, .protocol = protocol };
	timer_init(&leg->timer, callgen->loop, expire);
	LIST_INSERT_HEAD(&callgen->legs, leg, entry);
	callgen->leg_count++;
}

static struct attempt *find_attempt(const struct callgen *callgen, struct slice digits)
{
	struct idmap_node *node;
	uint64_t serial;

	if (digits.length < SERIAL_DIGITS ||
	    slice_to_unsigned(slice_of(digits.data + digits.length - SERIAL_DIGITS, SERIAL_DIGITS), SERIAL_LIMIT,
			      &serial) < 0)
		return NULL;
	node = idmap_find(&callgen->attempts, serial);
	return node ? container_of(node, struct attempt, node) : NULL;
}

void leg_arrived(struct leg *leg, struct slice calling_digits)
{
	struct attempt *attempt = find_attempt(leg->callgen, calling_digits);

	if (attempt)
		attempt->caller->heard = true;
	if (!attempt || attempt->planned == BUSY) {
		release(leg);
		return;
	}
	abandon_callee(attempt);
	attempt->callee = leg;
	attempt->callee_us = now_us();
	leg->attempt = attempt;
	leg->protocol->ring(leg);
	if (attempt->planned != COMPLETED)
		return;
	if (attempt->run->plan.ring_ms)
		timer_start(&leg->timer, attempt->run->plan.ring_ms);
	else
		answer(leg);
}

void leg_rings(struct leg *leg)
{
	if (leg->calling && leg->attempt->planned == CANCELLED)
		release(leg);
}

void leg_answered(struct leg *leg)
{
	struct attempt *attempt = leg->attempt;
	struct run *run;

	if (!leg->calling || leg->answered)
		return;
	leg->answered = true;
	if (leg->releasing)
		return;
	run = attempt->run;
	run->delays_us[run->answered++] = (uint32_t)(now_us() - attempt->started_us - attempt->callee_us);
	run->emergency_answered += attempt->emergency;
	if (run->plan.held) {
		timer_stop(&leg->timer);
		attempt->held = true;
		TAILQ_INSERT_TAIL(&run->held, attempt, entry);
	} else {
		timer_start(&leg->timer, run->plan.hold_ms);
	}
}

static enum result judge(const struct leg *caller, struct ending ending)
{
	const struct attempt *attempt = caller->attempt;

	if (caller->releasing)
		return attempt->planned;
	if (caller->answered)
		return attempt->hanging_up ? COMPLETED : DROPPED;
	if (attempt->planned == BUSY && (ending.status == STATUS_BUSY || ending.cause == CAUSE_USER_BUSY))
		return BUSY;
	return ending.overload ? REFUSED : REJECTED;
}

void leg_ended(struct leg *leg, struct ending ending)
{
	enum result result = leg->calling ? judge(leg, ending) : COMPLETED;

	if (result > CANCELLED) {
		leg->attempt->run->statuses[MIN(ending.status, STATUS_MAX)]++;
		leg->attempt->run->causes[MIN(ending.cause, CAUSE_MAX)]++;
	}
	end_leg(leg, result);
}

void leg_release_confirmed(struct leg *leg)
{
	end_leg(leg, leg->calling ? leg->attempt->planned : COMPLETED);
}

void leg_fail(struct leg *leg)
{
	end_leg(leg, FAILED);
}
