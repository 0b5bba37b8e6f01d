/* Continuity Check and Continuity Check Response for CCR, rechecks and `gwctl continuity`. */
#include "mgcf/call/circuit_test.h"

#include <stdlib.h>

struct circuit_test {
	struct cs_circuit *circuit;
	struct gateway_context *context;
	LIST_ENTRY(circuit_test) entry;
};

static void verify(void *owner, bool passed)
{
	struct circuit_test *test = owner;

	cs_circuit_test_result(test->circuit, passed);
}

static void lost(void *owner, const char *reason)
{
	struct circuit_test *test = owner;

	log_limited(cs_circuit_name(test->circuit), "the gateway cannot serve the continuity test: %s", reason);
	verify(test, false);
}

static void failed(void *owner, enum gateway_procedure procedure, enum gateway_failure failure,
		   const struct fault *fault)
{
	(void)procedure, (void)failure;
	lost(owner, fault->text);
}

static const struct gateway_context_handler handler = { .failed = failed,
							.continuity_check_verify = verify,
							.lost = lost };

static void end(struct circuit_test *test)
{
	gateway_context_release(test->context);
	LIST_REMOVE(test, entry);
	free(test);
}

/* A test that cannot begin fails by its timers, here or at the far end. */
static void begin(struct call_control *control, struct cs_circuit *circuit, enum cs_test kind)
{
	struct gateway *gateway = gateway_find(control->gateways, cs_trunk_config(cs_circuit_trunk(circuit))->gateway);
	struct gateway_context_options options = { .calling_side = GATEWAY_SIDE_CS,
						   .subject = cs_circuit_name(circuit) };
	struct gateway_circuit reservation = {
		.termination = cs_circuit_termination(circuit),
		.medium = GATEWAY_MEDIUM_AUDIO_3K1,
		.continuity = kind == CS_TEST_TONE ? GATEWAY_CONTINUITY_CHECK_TONE : GATEWAY_CONTINUITY_RESPONSE,
	};
	struct circuit_test *test = malloc(sizeof(*test));

	if (!test)
		return;
	test->circuit = circuit;
	test->context = gateway_context_create(gateway, &options, &handler, test);
	LIST_INSERT_HEAD(&control->circuit_tests, test, entry);
	if (!test->context || gateway_reserve_tdm_circuit(test->context, &reservation) < 0)
		end(test);
}

void circuit_test_change(void *owner, struct cs_circuit *circuit, enum cs_test kind)
{
	struct call_control *control = owner;
	struct circuit_test *test;

	if (kind != CS_TEST_NONE) {
		if (!control->stopping)
			begin(control, circuit, kind);
		return;
	}
	LIST_FOREACH(test, &control->circuit_tests, entry) {
		if (test->circuit == circuit) {
			end(test);
			return;
		}
	}
}

void circuit_test_end_all(struct call_control *control)
{
	for (struct circuit_test *test = LIST_FIRST(&control->circuit_tests), *next; test; test = next) {
		next = LIST_NEXT(test, entry);
		end(test);
	}
}
