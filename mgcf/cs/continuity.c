/* The continuity check in a call, and the recheck and test call that follow a failure (Q.764 §2.1.8, Q.724 §7). */
#include "common/base/alarm.h"
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/cs/private.h"

#include <errno.h>

ALARM(continuity_failed, ALARM_MINOR, "the circuit fails its continuity test");
COUNTER(isup_continuity_failures, "Continuity checks that failed, at either end");

enum state {
	NO_CHECK,
	CHECKING_CALL, /* we send the tone */
	OWING_COT,     /* for a check on a previous circuit */
	AWAITING_COT,
	BEFORE_RECHECK,
	BETWEEN_RECHECKS,
	RECHECKING,
	AWAITING_CCR,
	LOOPED,
};

enum event_type { CALL_PASSED, CALL_FAILED, TEST_PASSED, TEST_FAILED, COT_PASSED, COT_FAILED, CCR, LPA, TIMEOUT };

static const char *const event_names[] = {
	"call's success", "call's failure", "test's success", "test's failure", "COT", "failed COT", "CCR", "LPA",
	"timeout",
};

static struct cs_circuit *circuit_of(const struct fsm *fsm)
{
	return container_of(fsm, struct cs_circuit, continuity);
}

static const struct isup_fields success = { .continuity = { true, 1 } }, failure = { .continuity = { true, 0 } };

static void note_failure(const struct fsm *fsm, const char *text)
{
	counter_increment(&isup_continuity_failures);
	log_limited(fsm->subject, "%s", text);
}

/* The circuit has no call now, and stays out of use until a test succeeds or it is reset. */
static void enter_test(struct fsm *fsm, enum state state)
{
	cs_circuit_enter(circuit_of(fsm), CIRCUIT_TESTING);
	fsm_enter(fsm, state);
}

/* The end that sends the tone. */

static void report_success(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	cs_circuit_send(circuit_of(fsm), ISUP_COT, &success);
	fsm_enter(fsm, NO_CHECK);
}

static void fail_call(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	note_failure(fsm, "the continuity check failed");
	cs_circuit_send(circuit_of(fsm), ISUP_COT, &failure);
	cs_call_repeat_or_end(circuit_of(fsm), CAUSE_TEMPORARY_FAILURE);
	enter_test(fsm, BEFORE_RECHECK);
}

static void recheck(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	cs_circuit_send(circuit_of(fsm), ISUP_CCR, NULL);
	enter_test(fsm, RECHECKING);
}

static void pass_recheck(struct fsm *fsm, const struct fsm_event *event)
{
	struct isup_cause cause = our_cause(CAUSE_NORMAL_UNSPECIFIED);

	(void)event;
	log_notice(fsm->subject, "the continuity test passed");
	cs_basic_call_release(circuit_of(fsm), &cause, NULL);
}

static void fail_recheck(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	counter_increment(&isup_continuity_failures);
	log_error(fsm->subject, "the continuity test failed: the circuit stays out of use until one passes");
	cs_circuit_send(circuit_of(fsm), ISUP_COT, &failure);
	alarm_set(&continuity_failed, fsm->subject, true);
	fsm_enter(fsm, BETWEEN_RECHECKS);
}

/* The end that returns it. */

static void take_success(struct fsm *fsm, const struct fsm_event *event)
{
	struct cs_circuit *circuit = circuit_of(fsm);
	struct isup_cause cause = our_cause(CAUSE_RESOURCE_UNAVAILABLE);
	struct isup_message cot;

	(void)event;
	fsm_enter(fsm, NO_CHECK);
	isup_message_init(&cot, ISUP_COT, circuit->code);
	isup_fields_write(&success, &cot, NULL);
	if (cs_call_queue(circuit->call, &cot) < 0)
		cs_basic_call_release(circuit, &cause, NULL);
}

static void take_failure(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	note_failure(fsm, "the far end's continuity check failed");
	cs_call_repeat_or_end(circuit_of(fsm), CAUSE_TEMPORARY_FAILURE);
	enter_test(fsm, AWAITING_CCR);
}

static void release_call(struct fsm *fsm, const struct fsm_event *event)
{
	struct isup_cause cause = our_cause(CAUSE_TEMPORARY_FAILURE);

	(void)event;
	cs_basic_call_release(circuit_of(fsm), &cause, NULL);
}

static void connect_loop(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	cs_call_repeat_or_end(circuit_of(fsm), CAUSE_NO_CIRCUIT_AVAILABLE);
	enter_test(fsm, LOOPED);
}

/* A call wins over a test, and of two tests that of the end that controls the circuit. */
static void take_request(struct fsm *fsm, const struct fsm_event *event)
{
	unsigned state = circuit_of(fsm)->fsm.state;

	if (fsm->state == RECHECKING ? !cs_circuit_is_ours(circuit_of(fsm))
				     : state == CIRCUIT_IDLE || state == CIRCUIT_SEIZED || state == CIRCUIT_TESTING)
		connect_loop(fsm, event);
}

static void reset(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	cs_supervision_reset(circuit_of(fsm), PROCEDURE_RSC);
}

static unsigned state_timer_ms(const struct fsm *fsm)
{
	return cs_circuit_state_timer_ms(circuit_of(fsm), fsm);
}

static void tell_gateway(struct fsm *fsm)
{
	bool can = cs_circuit_in_service(circuit_of(fsm));

	cs_circuit_want_test(circuit_of(fsm), can && fsm->state == RECHECKING ? CS_TEST_TONE
					      : can && fsm->state == LOOPED   ? CS_TEST_LOOP
									      : CS_TEST_NONE);
}

static const struct fsm_state states[] = {
	[NO_CHECK] = { .name = "none", .enter = tell_gateway },
	[CHECKING_CALL] = { "checking", "T24", state_timer_ms, tell_gateway },
	[OWING_COT] = { .name = "owing-cot", .enter = tell_gateway },
	[AWAITING_COT] = { "awaiting-cot", "T8", state_timer_ms, tell_gateway },
	[BEFORE_RECHECK] = { "failed", "T25", state_timer_ms, tell_gateway },
	[BETWEEN_RECHECKS] = { "failed-again", "T26", state_timer_ms, tell_gateway },
	[RECHECKING] = { "rechecking", "T24", state_timer_ms, tell_gateway },
	[AWAITING_CCR] = { "awaiting-ccr", "T27", state_timer_ms, tell_gateway },
	[LOOPED] = { "looped", "T36", state_timer_ms, tell_gateway },
};

#define PAUSED (FSM_IN(BEFORE_RECHECK) | FSM_IN(BETWEEN_RECHECKS))

static const struct fsm_rule rules[] = {
	{ FSM_IN(CHECKING_CALL) | FSM_IN(OWING_COT), CALL_PASSED, report_success },
	{ FSM_IN(CHECKING_CALL), CALL_FAILED, fail_call },
	{ FSM_IN(CHECKING_CALL), TIMEOUT, fail_call },
	{ PAUSED, TIMEOUT, recheck },
	{ FSM_IN(RECHECKING), TEST_PASSED, pass_recheck },
	{ FSM_IN(RECHECKING), TEST_FAILED, fail_recheck },
	{ FSM_IN(RECHECKING), TIMEOUT, fail_recheck },
	{ FSM_IN(RECHECKING), LPA, NULL },

	{ FSM_IN(AWAITING_COT), COT_PASSED, take_success },
	{ FSM_IN(AWAITING_COT) | FSM_IN(LOOPED), COT_FAILED, take_failure },
	{ FSM_IN(AWAITING_COT), TIMEOUT, release_call },
	/* A test ends with REL; some exchanges report its success first. */
	{ FSM_IN(LOOPED), COT_PASSED, NULL },
	{ FSM_IN(AWAITING_CCR) | FSM_IN(LOOPED), TIMEOUT, reset },
	{ FSM_ANY_STATE, CCR, take_request },
};

static const struct fsm_table machine = { "continuity", states, event_names, rules, ARRAY_SIZE(rules), TIMEOUT };

void cs_continuity_init(struct cs_circuit *circuit)
{
	fsm_init(&circuit->continuity, &machine, circuit->trunk->cs->loop, circuit->subject);
}

void cs_continuity_destroy(struct cs_circuit *circuit)
{
	if (circuit->continuity.state != NO_CHECK)
		alarm_set(&continuity_failed, circuit->subject, false);
	fsm_stop(&circuit->continuity);
}

void cs_continuity_stop(struct cs_circuit *circuit)
{
	cs_continuity_destroy(circuit);
	if (circuit->continuity.state != NO_CHECK)
		fsm_enter(&circuit->continuity, NO_CHECK);
}

void cs_continuity_begin(struct cs_circuit *circuit, enum isup_continuity indicator)
{
	if (indicator == ISUP_CONTINUITY_THIS_CIRCUIT && !is_bicc(circuit->trunk))
		fsm_enter(&circuit->continuity, circuit->outgoing ? CHECKING_CALL : AWAITING_COT);
	else if (indicator != ISUP_CONTINUITY_NONE)
		fsm_enter(&circuit->continuity, circuit->outgoing ? OWING_COT : AWAITING_COT);
}

int cs_continuity_receive(struct cs_circuit *circuit, const struct received *received)
{
	/* With no circuit there is nothing to loop or recheck, so a failed COT is as one that never came. */
	enum event_type failed = is_bicc(circuit->trunk) ? TIMEOUT : COT_FAILED;

	if (received->message.type == ISUP_COT)
		return fsm_signal(&circuit->continuity, received->fields.continuity.value ? COT_PASSED : failed);
	if (is_bicc(circuit->trunk))
		return -EPROTO;
	return fsm_signal(&circuit->continuity, received->message.type == ISUP_CCR ? CCR : LPA);
}

void cs_continuity_test(struct cs_circuit *circuit)
{
	recheck(&circuit->continuity, NULL);
}

int cs_call_continuity(struct cs_call *call, bool passed)
{
	if (call->fate != CALL_GOES_ON)
		return -ENOTCONN;
	return fsm_signal(&call->circuit->continuity, passed ? CALL_PASSED : CALL_FAILED);
}

void cs_circuit_test_result(struct cs_circuit *circuit, bool passed)
{
	fsm_signal(&circuit->continuity, passed ? TEST_PASSED : TEST_FAILED);
}
