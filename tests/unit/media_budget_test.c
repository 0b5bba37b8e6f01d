/* The plan of a worker's time, and the estimates that go into it. */
#include "immgw/engine/budget.h"
#include "immgw/engine/cost.h"
#include "tests/unit/unit.h"

#define YARDSTICK_NS 32000
#define LIMIT (95 * BUDGET_PER_CENT)

static const struct charge call = { .amount = 2 * BUDGET_PER_CENT, .is_flowing = true };
static const struct charge ringing = { .amount = 2 * BUDGET_PER_CENT };

static unsigned planned_percent(const struct budget *budget)
{
	return budget_planned(budget) / BUDGET_PER_CENT;
}

static void add(struct budget *budget, struct charge charge, unsigned count)
{
	while (count--)
		budget_add(budget, charge);
}

static void measure(struct budget *budget, uint64_t percent)
{
	budget_measure(budget, percent * BUDGET_PER_CENT);
}

TEST(a_burst_counts_until_a_whole_measurement_has_shown_it)
{
	struct budget budget = { 0 };

	measure(&budget, 5);
	add(&budget, call, 20);
	assert_int_equal(planned_percent(&budget), 45);
	measure(&budget, 6); /* they came at its very end */
	assert_int_equal(planned_percent(&budget), 46);
	measure(&budget, 30); /* they cost less than was feared */
	assert_int_equal(planned_percent(&budget), 30);
	measure(&budget, 70); /* or more */
	assert_int_equal(planned_percent(&budget), 70);
}

TEST(a_ringing_call_keeps_its_room_however_long_it_rings)
{
	struct budget budget = { 0 };

	add(&budget, ringing, 10);
	for (int second = 0; second < 5; second++)
		measure(&budget, 1);
	assert_int_equal(planned_percent(&budget), 21);

	budget_add(&budget, call);
	budget_remove(&budget, ringing);
	assert_int_equal(planned_percent(&budget), 21);
	measure(&budget, 2);
	measure(&budget, 3);
	assert_int_equal(planned_percent(&budget), 21);
}

TEST(an_emergency_call_goes_before_ordinary_ones_that_still_ring)
{
	const struct charge ringing_emergency = { .amount = BUDGET_PER_CENT, .is_emergency = true };
	struct budget budget = { 0 };

	measure(&budget, 20);
	add(&budget, ringing, 35);
	add(&budget, call, 2);
	add(&budget, ringing_emergency, 5);
	assert_int_equal(planned_percent(&budget), 99);
	assert_int_equal(budget_planned_for_emergency(&budget, LIMIT), 29 * BUDGET_PER_CENT);
	budget_remove(&budget, ringing_emergency);
	assert_int_equal(budget_planned_for_emergency(&budget, LIMIT), 28 * BUDGET_PER_CENT);
}

TEST(ordinary_calls_that_are_counted_twice_leave_the_reserve_to_emergency_calls)
{
	const struct charge emergency = { BUDGET_PER_CENT, .is_flowing = true, .is_emergency = true };
	struct budget budget = { 0 };

	add(&budget, call, 30);
	measure(&budget, 80);
	assert_true(planned_percent(&budget) > 100);
	assert_int_equal(budget_planned_for_emergency(&budget, LIMIT), LIMIT);
	add(&budget, emergency, 2);
	assert_int_equal(budget_planned_for_emergency(&budget, LIMIT), 97 * BUDGET_PER_CENT);
	measure(&budget, 99);
	assert_true(budget_planned_for_emergency(&budget, LIMIT) >= 99 * BUDGET_PER_CENT);
}

TEST(calls_that_come_and_go_leave_the_plan_at_the_measurement)
{
	struct budget budget = { 0 };

	add(&budget, call, 30);
	measure(&budget, 20);
	measure(&budget, 50);
	for (int i = 0; i < 1000; i++) {
		budget_add(&budget, call);
		budget_remove(&budget, call);
	}
	assert_int_equal(planned_percent(&budget), 50);
	for (int i = 0; i < 30; i++)
		budget_remove(&budget, call);
	assert_int_equal(planned_percent(&budget), 50);

	/* Those that come after a lull are not in the measurement that spans it. */
	add(&budget, call, 30);
	measure(&budget, 10);
	assert_int_equal(planned_percent(&budget), 70);
}

static struct workload port(enum media_codec codec, uint16_t mode_set)
{
	return (struct workload){ .format = { .codec = codec, .amr.mode_set = mode_set }, .has_port = true };
}

static unsigned cost_of_call(struct workload one, struct workload other)
{
	const struct workload members[] = { one, other };

	return cost_estimate(members, 2, 0, YARDSTICK_NS) + cost_estimate(members, 2, 1, YARDSTICK_NS);
}

TEST(a_call_is_charged_for_the_coding_that_it_needs)
{
	const struct workload amr = port(MEDIA_CODEC_AMR, 0), timeslot = { .format.codec = MEDIA_CODEC_PCMA };
	struct workload cancelling = timeslot;
	unsigned transcoded = cost_of_call(amr, timeslot);

	cancelling.cancels_echo = true;
	assert_in_range(100 * BUDGET_PER_CENT / transcoded, 330, 380); /* calls in a worker */
	assert_true(cost_of_call(amr, amr) < transcoded / 4);
	assert_true(cost_of_call(port(MEDIA_CODEC_PCMA, 0), timeslot) < transcoded / 5);
	assert_true(cost_of_call(amr, port(MEDIA_CODEC_AMR, BIT(7))) > transcoded);
	assert_true(cost_of_call(port(MEDIA_CODEC_AMR_WB, 0), timeslot) > 2 * transcoded);
	assert_true(cost_of_call(amr, cancelling) > transcoded * 3 / 2);

	/* The first half of a call has paid for the second, and a slower machine pays more. */
	assert_true(cost_estimate(&amr, 1, 0, YARDSTICK_NS) >= transcoded);
	assert_true(cost_estimate(&amr, 1, 0, 2 * YARDSTICK_NS) >= 2 * transcoded);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_burst_counts_until_a_whole_measurement_has_shown_it),
		cmocka_unit_test(a_ringing_call_keeps_its_room_however_long_it_rings),
		cmocka_unit_test(an_emergency_call_goes_before_ordinary_ones_that_still_ring),
		cmocka_unit_test(ordinary_calls_that_are_counted_twice_leave_the_reserve_to_emergency_calls),
		cmocka_unit_test(calls_that_come_and_go_leave_the_plan_at_the_measurement),
		cmocka_unit_test(a_call_is_charged_for_the_coding_that_it_needs),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
