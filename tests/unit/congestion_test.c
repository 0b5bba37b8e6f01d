/* The reduction that a congested gateway asks for. */
#include "immgw/context/congestion.h"

#include "tests/unit/unit.h"

#define THRESHOLD 80
#define SETTLING_SAMPLES 10

static unsigned settle_at(struct congestion *congestion, unsigned load)
{
	for (int i = 1; i < SETTLING_SAMPLES; i++)
		congestion_update(congestion, load);
	return congestion_update(congestion, load);
}

TEST(reduction_grows_from_the_threshold_to_full_load)
{
	struct congestion congestion = { .threshold = THRESHOLD };

	assert_int_equal(settle_at(&congestion, THRESHOLD), 0);
	assert_int_equal(settle_at(&congestion, 81), 10);
	assert_int_equal(settle_at(&congestion, 90), 50);
	assert_int_equal(settle_at(&congestion, 250), 100);
	assert_int_equal(settle_at(&congestion, 70), 0);
}

TEST(one_busy_second_is_no_congestion)
{
	struct congestion congestion = { .threshold = THRESHOLD };

	settle_at(&congestion, 50);
	assert_int_equal(congestion_update(&congestion, 100), 0);
}

TEST(a_load_that_hovers_does_not_make_it_flap)
{
	struct congestion congestion = { .threshold = THRESHOLD };

	assert_int_equal(settle_at(&congestion, 81), 10);
	assert_int_equal(settle_at(&congestion, 79), 10);
	assert_int_equal(settle_at(&congestion, 77), 0);
}

TEST(a_threshold_of_full_load_turns_it_off)
{
	struct congestion congestion = { .threshold = 100 };

	assert_int_equal(settle_at(&congestion, 100), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reduction_grows_from_the_threshold_to_full_load),
		cmocka_unit_test(one_busy_second_is_no_congestion),
		cmocka_unit_test(a_load_that_hovers_does_not_make_it_flap),
		cmocka_unit_test(a_threshold_of_full_load_turns_it_off),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
