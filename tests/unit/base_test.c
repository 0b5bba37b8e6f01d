/* The cursor, arena, id table, timers and state machines. */
#include "common/base/arena.h"
#include "common/base/cursor.h"
#include "common/base/fsm.h"
#include "common/base/idmap.h"
#include "common/net/address.h"
#include "tests/unit/unit.h"

#include <errno.h>

TEST(a_reader_fails_and_yields_zeros_past_the_end)
{
	struct reader reader = reader_of(slice_of("\x12\x34\x56", 3));

	assert_int_equal(reader_u16(&reader), 0x1234);
	assert_false(reader.failed);
	assert_int_equal(reader_slice(&reader, 2).length, 0);
	assert_int_equal(reader_u32(&reader), 0);
	assert_true(reader.failed);
}

TEST(a_full_writer_stays_failed)
{
	uint8_t buffer[3];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	writer_string(&writer, "ab");
	writer_string(&writer, "cd");
	writer_u8(&writer, 'e');
	assert_true(writer.failed);
	assert_string_equal(writer_text(&writer), "ab");
}

#define ASSERT_AS_PRINTF(...)                                                                                          \
	for (size_t size = 1, length = (size_t)snprintf(expected, sizeof(expected), __VA_ARGS__); size < length + 3;   \
	     size++) {                                                                                                 \
		struct writer writer = writer_of(written, size);                                                       \
		writer_printf(&writer, __VA_ARGS__);                                                                   \
		assert_int_equal(writer.failed, size <= length);                                                       \
		assert_string_equal(writer_text(&writer), size <= length ? "" : expected);                             \
	}

TEST(formats_are_written_as_the_c_library_writes_them)
{
	char expected[100], written[100];

	ASSERT_AS_PRINTF("plain");
	ASSERT_AS_PRINTF("%u.%u,%llu%s", 0U, UINT32_MAX, (unsigned long long)UINT64_MAX, "%u");
	ASSERT_AS_PRINTF("%.*s|%.*s|%.*s|%.*s", 2, "abc", 9, "abc", 0, "abc", -1, "abc");
	ASSERT_AS_PRINTF("%s %d%% %02u", "mixed", -1, 7U);
}

TEST(bits_come_back_as_written)
{
	uint8_t buffer[800];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	struct reader reader;
	uint64_t seed = 1;

	for (int i = 0; i < 200; i++) {
		unsigned count = random_below(&seed, 33);

		writer_bits(&writer, random_below(&seed, UINT32_MAX), count);
	}
	reader = reader_of(writer_written(&writer));
	seed = 1;
	for (int i = 0; i < 200; i++) {
		unsigned count = random_below(&seed, 33);

		assert_int_equal(reader_bits(&reader, count), random_below(&seed, UINT32_MAX) & (BIT(count) - 1));
	}
	assert_false(writer.failed || reader.failed);
}

TEST(numbers_do_not_wrap)
{
	uint64_t value;

	assert_int_equal(slice_to_unsigned(slice_of_string("18446744073709551616"), UINT64_MAX, &value), -ERANGE);
	assert_int_equal(slice_to_unsigned(slice_of_string("12a"), 100, &value), -EINVAL);
	assert_int_equal(slice_to_unsigned(slice_of_string("0100"), 100, &value), 0);
	assert_int_equal(value, 100);
}

TEST(an_arena_keeps_to_its_limit)
{
	struct arena arena = { .limit = 4096 };

	assert_non_null(arena_alloc(&arena, 3000));
	assert_null(arena_alloc(&arena, 3000));
	assert_null(arena_alloc(&arena, SIZE_MAX));
	assert_true(arena.failed);
	arena_free(&arena);
}

TEST(ids_are_found_until_removed)
{
	static struct idmap_node nodes[1000];
	struct idmap map = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(nodes); i++)
		idmap_insert(&map, &nodes[i], i << 20);
	for (size_t i = 0; i < ARRAY_SIZE(nodes); i += 2)
		idmap_remove(&map, &nodes[i]);
	for (size_t i = 0; i < ARRAY_SIZE(nodes); i++)
		assert_ptr_equal(idmap_find(&map, i << 20), i % 2 ? &nodes[i] : NULL);
	idmap_free(&map);
}

TEST(addresses_are_read_strictly)
{
	static const char *const wrong[] = { "", "1.2.3.4", "1.2.3:5", "::1:5", "[1.2.3.4]:5", "1.2.3.4:65536" };
	struct address address;

	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++)
		assert_int_equal(address_parse(&address, slice_of_string(wrong[i])), -EINVAL);
	assert_int_equal(address_parse(&address, slice_of_string("[2001:DB8:0::1]:2944")), 0);
	assert_string_equal(address_text(&address).text, "[2001:db8::1]:2944");
}

struct alarm {
	struct timer timer;
	uint64_t due;
	bool wanted;
};

static void ring(struct timer *timer)
{
	struct alarm *alarm = container_of(timer, struct alarm, timer);

	assert_true(alarm->wanted);
	assert_int_equal(loop_now(timer->loop), alarm->due);
	alarm->wanted = false;
}

TEST(each_timer_runs_once_and_on_time)
{
	struct loop *loop = loop_create_simulated();
	struct alarm alarms[300] = { 0 };
	uint64_t seed = 2;

	for (size_t i = 0; i < ARRAY_SIZE(alarms); i++)
		timer_init(&alarms[i].timer, loop, ring);
	for (int i = 0; i < 50000; i++) {
		struct alarm *alarm = &alarms[random_below(&seed, ARRAY_SIZE(alarms))];
		unsigned ms = random_below(&seed, 1000);

		alarm->wanted = random_below(&seed, 4);
		alarm->due = loop_now(loop) + ms;
		if (alarm->wanted)
			timer_start(&alarm->timer, ms);
		else
			timer_stop(&alarm->timer);
		loop_advance(loop, random_below(&seed, 4));
	}
	loop_advance(loop, 1000);
	for (size_t i = 0; i < ARRAY_SIZE(alarms); i++)
		assert_false(alarms[i].wanted);
	loop_destroy(loop);
}

enum { CLOSED, OPEN };
enum { PUSH, TIMEOUT };

static unsigned five_minutes(const struct fsm *fsm)
{
	(void)fsm;
	return 300000;
}

static void swing(struct fsm *fsm, const struct fsm_event *event)
{
	fsm_enter(fsm, event->type == PUSH ? OPEN : CLOSED);
}

TEST(a_waiting_state_times_out_and_refuses_other_events)
{
	static const struct fsm_state states[] = { { .name = "closed" }, { "open", "T1", .timer_ms = five_minutes } };
	static const struct fsm_rule rules[] = { { FSM_IN(CLOSED), PUSH, swing }, { FSM_IN(OPEN), TIMEOUT, swing } };
	static const char *const events[] = { "push", "timeout" };
	static const struct fsm_table table = { "door", states, events, rules, ARRAY_SIZE(rules), TIMEOUT };
	struct loop *loop = loop_create_simulated();
	struct fsm door;

	fsm_init(&door, &table, loop, "test");
	assert_int_equal(fsm_signal(&door, PUSH), 0);
	assert_int_equal(fsm_signal(&door, PUSH), -EPROTO);
	loop_advance(loop, 299999);
	assert_string_equal(fsm_state_name(&door), "open");
	loop_advance(loop, 1);
	assert_string_equal(fsm_state_name(&door), "closed");
	loop_destroy(loop);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_reader_fails_and_yields_zeros_past_the_end),
		cmocka_unit_test(a_full_writer_stays_failed),
		cmocka_unit_test(formats_are_written_as_the_c_library_writes_them),
		cmocka_unit_test(bits_come_back_as_written),
		cmocka_unit_test(numbers_do_not_wrap),
		cmocka_unit_test(an_arena_keeps_to_its_limit),
		cmocka_unit_test(ids_are_found_until_removed),
		cmocka_unit_test(addresses_are_read_strictly),
		cmocka_unit_test(each_timer_runs_once_and_on_time),
		cmocka_unit_test(a_waiting_state_times_out_and_refuses_other_events),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
