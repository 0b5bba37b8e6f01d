/* The limits on calls, and the overload controller, on a simulated clock. */
#include "mgcf/call/admission.h"

#include "common/base/alarm.h"
#include "tests/unit/busy_loop.h"
#include "tests/unit/unit.h"

#include <sys/mman.h>
#include <unistd.h>

#define US_PER_MS 1000

static const struct config_section_type peer_type = { .name = "peer" }, trunk_type = { .name = "trunk" };
static const struct call_limits no_limits;

static struct loop *loop;
static struct admission *admission;
static struct config *config;

static void configure(const char *keys)
{
	static const struct config_section_type *const types[] = { &overload_section, NULL };
	int fd = memfd_create("config", 0);
	char path[32];

	dprintf(fd, "[overload]\n%s\n", keys);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	config_destroy(config);
	config = config_load(path, types, stderr);
	close(fd);
	assert_non_null(config);
	if (admission)
		admission_reload(admission, config);
}

static int set_up(void **state)
{
	(void)state;
	loop = loop_create_simulated();
	configure("");
	admission = admission_create(loop, config);
	return 0;
}

static int tear_down(void **state)
{
	(void)state;
	admission_destroy(admission);
	config_destroy(config);
	loop_destroy(loop);
	admission = NULL;
	config = NULL;
	return 0;
}

static struct allowance *source(const struct config_section_type *type, const char *name, struct call_limits limits)
{
	return admission_allowance(admission, &(struct config_section){ .type = type, .name = name }, limits);
}

static bool place(struct allowance *from, bool emergency)
{
	if (admission_refusal(admission, from, emergency))
		return false;
	admission_call_began(admission, from);
	admission_charge(admission, from);
	return true;
}

static unsigned place_many(struct allowance *from, unsigned attempts)
{
	unsigned taken = 0;

	while (attempts--)
		taken += place(from, false);
	return taken;
}

static size_t alarm_count(void)
{
	json_t *rows = alarms_describe();
	size_t count = json_array_size(rows);

	json_decref(rows);
	return count;
}

/* A turn of the loop that finds work, which takes so long. */
static void work(unsigned ms)
{
	take_busy_turn(loop);
	loop_advance(loop, ms);
}

static void catch_up(void)
{
	loop_step(loop, 0);
}

TEST(each_source_has_its_own_limit_within_the_whole)
{
	struct allowance *peer = source(&peer_type, "a", (struct call_limits){ .calls = 2 });
	struct allowance *trunk = source(&trunk_type, "a", no_limits);

	configure("max_calls = 5\nretry_after = 2500ms");
	assert_int_equal(place_many(peer, 10), 2);
	assert_int_equal(place_many(trunk, 10), 3);
	assert_int_equal(admission_refusal(admission, trunk, false), 3);
	admission_call_ended(admission, trunk);
	assert_false(place(peer, false));
	assert_true(place(trunk, false));
}

TEST(a_reload_changes_the_limit_and_keeps_the_count)
{
	assert_int_equal(place_many(source(&peer_type, "ims", no_limits), 3), 3);
	assert_int_equal(place_many(source(&peer_type, "IMS", (struct call_limits){ .calls = 4 }), 3), 1);
}

TEST(the_rate_allows_one_seconds_burst_and_then_is_exact)
{
	struct allowance *peer = source(&peer_type, "a", (struct call_limits){ .rate = 30 });
	unsigned taken = 0;

	loop_advance(loop, 60000);
	assert_int_equal(place_many(peer, 100), 30);
	for (int ms = 0; ms < 10000; ms++) {
		loop_advance(loop, 1);
		taken += place(peer, false);
	}
	assert_int_equal(taken, 300);
}

TEST(a_refused_call_uses_up_no_rate)
{
	struct allowance *narrow = source(&peer_type, "narrow", (struct call_limits){ .rate = 1 });

	configure("max_call_rate = 10");
	assert_int_equal(place_many(narrow, 1000), 1);
	assert_int_equal(place_many(source(&peer_type, "wide", no_limits), 1000), 9);
}

TEST(emergency_calls_pass_every_limit_and_leave_no_long_debt)
{
	struct allowance *peer = source(&peer_type, "a", (struct call_limits){ 1, 1 });

	admission_set_sip_full(admission, true);
	for (int i = 0; i < 50; i++)
		assert_true(place(peer, true));
	assert_int_equal(alarm_count(), 0);
	for (int i = 0; i < 50; i++)
		admission_call_ended(admission, peer);
	loop_advance(loop, 1000);
	assert_false(place(peer, false));
	admission_set_sip_full(admission, false);
	assert_true(place(peer, false));
}

TEST(the_alarm_stands_until_three_seconds_after_the_last_refusal)
{
	struct allowance *peer = source(&peer_type, "a", (struct call_limits){ .calls = 1 });

	place_many(peer, 2);
	loop_advance(loop, 2000);
	place_many(peer, 1);
	loop_advance(loop, 2999);
	assert_int_equal(alarm_count(), 1);
	loop_advance(loop, 1);
	assert_int_equal(alarm_count(), 0);
}

TEST(neither_a_stall_nor_a_burst_alone_is_overload)
{
	struct allowance *peer = source(&peer_type, "a", no_limits);

	for (int i = 0; i < 5; i++) {
		work(10000);
		admission_note_wait(admission, 10000);
		assert_int_equal(place_many(peer, 199), 199);
		catch_up();
		work(1999);
		admission_note_wait(admission, 199);
		assert_int_equal(place_many(peer, 5000), 5000);
		catch_up();
	}
}

TEST(in_overload_calls_are_taken_only_soon_after_catching_up)
{
	struct allowance *peer = source(&peer_type, "a", no_limits);

	work(200);
	admission_note_wait(admission, 200);
	assert_int_equal(place_many(peer, 1000), 200);
	assert_true(place(peer, true));
	assert_int_equal(alarm_count(), 1);
	catch_up();
	work(20);
	assert_true(place(peer, false));
	work(1);
	assert_false(place(peer, false));

	catch_up();
	loop_advance(loop, 3000);
	work(100);
	assert_true(place(peer, false));
	assert_int_equal(alarm_count(), 0);
}

TEST(without_a_measured_wait_a_long_backlog_is_overload)
{
	work(2000);
	assert_int_equal(place_many(source(&peer_type, "a", no_limits), 1000), 200);
}

TEST(a_long_backlog_of_short_waits_is_a_full_load_and_no_overload)
{
	struct allowance *peer = source(&peer_type, "a", no_limits);

	for (int i = 0; i < 5000; i++) {
		work(1);
		admission_note_wait(admission, 50);
		assert_true(place(peer, false));
	}
}

TEST(a_step_of_the_wall_clock_is_no_wait)
{
	work(100);
	admission_note_wait(admission, 3600000);
	assert_int_equal(place_many(source(&peer_type, "a", no_limits), 1000), 1000);
}

TEST(measured_load_can_be_left_out)
{
	configure("max_backlog = 0s");
	work(10000);
	assert_int_equal(place_many(source(&peer_type, "a", no_limits), 1000), 1000);
}

/* A queue of attempts, served in order by one processor. Returns how many are taken in 30 s. */
static unsigned simulate(unsigned gap_us, unsigned call_us, unsigned refusal_us, uint64_t *longest_wait_ms)
{
	struct allowance *peer = source(&peer_type, "a", no_limits);
	uint64_t start = loop_now(loop) * US_PER_MS, now = start;
	unsigned taken = 0;

	for (uint64_t arrival = start; arrival < start + 30000000; arrival += gap_us) {
		bool is_taken;

		if (arrival > now) {
			now = arrival;
			loop_advance(loop, now / US_PER_MS - loop_now(loop));
			catch_up();
		}
		if (arrival > start + 2000000)
			*longest_wait_ms = MAX(*longest_wait_ms, (now - arrival) / US_PER_MS);
		admission_note_wait(admission, (now - arrival) / US_PER_MS);
		is_taken = place(peer, false);
		taken += is_taken;
		now += is_taken ? call_us : refusal_us;
		work((unsigned)(now / US_PER_MS - loop_now(loop)));
	}
	return taken;
}

TEST(three_times_the_capacity_costs_only_the_refusals)
{
	uint64_t longest_wait_ms = 0;

	assert_int_equal(simulate(5100, 5000, 100, &longest_wait_ms), 5883);
	assert_in_range(simulate(1667, 5000, 100, &longest_wait_ms), 6000 * 90 / 100, 6000);
	assert_in_range(longest_wait_ms, 1, 25);
}

int main(void)
{
#define CASE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
	const struct CMUnitTest tests[] = {
		CASE(each_source_has_its_own_limit_within_the_whole),
		CASE(a_reload_changes_the_limit_and_keeps_the_count),
		CASE(the_rate_allows_one_seconds_burst_and_then_is_exact),
		CASE(a_refused_call_uses_up_no_rate),
		CASE(emergency_calls_pass_every_limit_and_leave_no_long_debt),
		CASE(the_alarm_stands_until_three_seconds_after_the_last_refusal),
		CASE(neither_a_stall_nor_a_burst_alone_is_overload),
		CASE(in_overload_calls_are_taken_only_soon_after_catching_up),
		CASE(without_a_measured_wait_a_long_backlog_is_overload),
		CASE(a_long_backlog_of_short_waits_is_a_full_load_and_no_overload),
		CASE(a_step_of_the_wall_clock_is_no_wait),
		CASE(measured_load_can_be_left_out),
		CASE(three_times_the_capacity_costs_only_the_refusals),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
