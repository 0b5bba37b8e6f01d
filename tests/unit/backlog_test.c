/* When the loop counts as having caught up, with real descriptors and sofia-sip's timers. */
#include "common/base/backlog.h"

#include "tests/unit/unit.h"

#define SU_TIMER_ARG_T bool
#include <sofia-sip/su_wait.h>
#include <sys/eventfd.h>

static void read_one(struct watch *watch, unsigned events)
{
	eventfd_t value;

	(void)events;
	eventfd_read(watch->fd, &value);
}

TEST(the_loop_is_behind_for_as_long_as_a_descriptor_is_ready)
{
	struct loop *loop = loop_create_simulated();
	struct watch watch;

	assert_int_equal(watch_start(&watch, loop, eventfd(5, EFD_SEMAPHORE), WATCH_READ, read_one), 0);
	for (int i = 0; i < 5; i++) {
		loop_advance(loop, 10);
		loop_step(loop, 0);
		assert_int_equal(loop_behind_since(loop), 0);
	}
	loop_step(loop, 0);
	assert_int_equal(loop_behind_since(loop), 50);
	watch_close(&watch);
	loop_destroy(loop);
}

static void note_expiry(su_root_magic_t *magic, su_timer_t *timer, bool *expired)
{
	(void)magic, (void)timer;
	*expired = true;
}

TEST(the_loop_sleeps_until_a_timer_of_sip_is_due)
{
	struct loop *loop = loop_create();
	su_timer_t *timer = su_timer_create(su_root_task(loop_root(loop)), 3);
	unsigned turns = 0;

	for (int i = 0; i < 10; i++) {
		bool expired = false;

		for (su_timer_set(timer, note_expiry, &expired); !expired; turns++)
			loop_step(loop, 10);
	}
	assert_in_range(turns, 10, 30);
	su_timer_destroy(timer);
	loop_destroy(loop);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_loop_is_behind_for_as_long_as_a_descriptor_is_ready),
		cmocka_unit_test(the_loop_sleeps_until_a_timer_of_sip_is_due),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
