/* The write queue's order and bounds, and the fields of a record that are hard to reach through a call. */
#include "mgcf/state/queue.h"
#include "tests/unit/unit.h"

#include <stdlib.h>

#define ITEMS (STATE_REMOVALS_MAX + 10)
#define HOUR_MS 3600000

static struct item {
	struct state_entry entry;
	unsigned value;
} items[ITEMS];

static struct loop *loop;
static struct timer wake;
static struct state_queue queue;

static void write_item(void *owner, struct state_entry *entry, struct archive *archive)
{
	(void)owner;
	archive_number(archive, "value", container_of(entry, struct item, entry)->value, UINT32_MAX);
}

static int set_up(void **state)
{
	(void)state;
	loop = loop_create_simulated();
	timer_init(&wake, loop, NULL);
	state_queue_init(&queue, &wake);
	queue.write = write_item;
	for (size_t i = 0; i < ITEMS; i++) {
		items[i].value = 0;
		state_entry_begin(&items[i].entry, &queue, i);
	}
	return 0;
}

static int tear_down(void **state)
{
	(void)state;
	for (size_t i = 0; i < ITEMS; i++)
		state_entry_end(&items[i].entry);
	state_queue_clear(&queue);
	timer_stop(&wake);
	loop_destroy(loop);
	return 0;
}

static json_t *take(size_t most)
{
	json_t *words = json_array();

	assert_int_equal(state_queue_take(&queue, words, most, &(struct archive_options){ 0 }), 0);
	return words;
}

/* Takes over the reference. */
static void expect(size_t most, json_t *expected)
{
	json_t *words = take(most);

	assert_true(json_equal(words, expected));
	json_decref(words);
	json_decref(expected);
}

TEST(many_changes_make_one_write_and_no_change_makes_none)
{
	for (items[3].value = 0; items[3].value < 1000; items[3].value++)
		state_entry_changed(&items[3].entry, STATE_NOW);
	assert_int_equal(queue.unsaved, 1);
	expect(10, json_pack("[sss]", "0", "3", "{\"version\":1,\"value\":1000}"));
	state_entry_changed(&items[3].entry, STATE_NOW);
	expect(10, json_pack("[s]", "0"));
	state_entry_end(&items[3].entry);
	expect(10, json_pack("[ss]", "1", "3"));
}

TEST(what_can_wait_is_never_written_if_it_ends_first)
{
	state_entry_changed(&items[1].entry, STATE_LATER);
	state_entry_changed(&items[2].entry, STATE_LATER);
	assert_false(wake.running || state_queue_has_work(&queue));
	state_entry_end(&items[1].entry);
	state_queue_advance(&queue);
	expect(10, json_pack("[sss]", "0", "2", "{\"version\":1}"));
}

TEST(a_change_overtakes_a_rewrite)
{
	state_queue_rewrite(&queue);
	state_entry_changed(&items[500].entry, STATE_NOW);
	expect(1, json_pack("[sss]", "0", "500", "{\"version\":1}"));
	assert_int_equal(queue.unsaved, ITEMS - 1);
}

TEST(removals_beyond_the_limit_are_found_by_comparison)
{
	json_t *words;

	state_queue_rewrite(&queue);
	json_decref(take(ITEMS));
	queue.has_strays = false;
	for (size_t i = 1; i < ITEMS; i++)
		state_entry_end(&items[i].entry);
	assert_true(queue.has_strays);
	words = take(0);
	assert_int_equal(json_array_size(words), 1 + STATE_REMOVALS_MAX);
	json_decref(words);

	for (const char *const *name = (const char *const[]){ "0", "00", "8200", "x", NULL }; *name; name++)
		state_queue_compare(&queue, slice_of_string(*name));
	expect(0, json_pack("[ssss]", "3", "00", "8200", "x"));
}

TEST(any_bytes_come_back_and_so_does_a_moment_before_the_readers_clock_began)
{
	struct archive_options writer = { .now = 5 * HOUR_MS, .to_unix_ms = 1700000000000 };
	struct archive_options reader = { .now = 1000, .to_unix_ms = writer.to_unix_ms + 5 * HOUR_MS - 1000 };
	struct archive_record record;
	struct archive *archive = archive_begin(&record, &writer);
	char bytes[UINT8_MAX + 1] = "", *text;

	for (size_t i = 0; i < UINT8_MAX; i++)
		bytes[i] = (char)(i + 1);
	archive_text(archive, "bytes", bytes);
	archive_moment(archive, "answered", 4 * HOUR_MS);
	text = archive_finish(&record);

	archive = archive_open(&record, &reader, slice_of_string(text));
	assert_string_equal(archive_text(archive, "bytes", NULL), bytes);
	assert_int_equal(reader.now - archive_moment(archive, "answered", 0), HOUR_MS);
	assert_false(archive_failed(archive));
	archive_close(&record);
	free(text);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(many_changes_make_one_write_and_no_change_makes_none, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(what_can_wait_is_never_written_if_it_ends_first, set_up, tear_down),
		cmocka_unit_test_setup_teardown(a_change_overtakes_a_rewrite, set_up, tear_down),
		cmocka_unit_test_setup_teardown(removals_beyond_the_limit_are_found_by_comparison, set_up, tear_down),
		cmocka_unit_test(any_bytes_come_back_and_so_does_a_moment_before_the_readers_clock_began),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
