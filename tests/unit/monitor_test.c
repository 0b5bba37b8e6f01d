/* Alarms, histograms and counters with labels. */
#include "common/base/alarm.h"
#include "common/base/metric.h"
#include "tests/unit/unit.h"

#include <stdlib.h>
#include <string.h>

ALARM(slight, ALARM_MINOR, "something is slightly wrong");
ALARM(grave, ALARM_CRITICAL, "something is gravely wrong");
HISTOGRAM(delay_seconds, "A delay", 0.1, 1);
LABELLED_COUNTER(events, "Events", "kind", "source");

static void assert_written(const char *lines)
{
	char *text;
	size_t length;
	FILE *out = open_memstream(&text, &length);

	metrics_write(out);
	fclose(out);
	if (!strstr(text, lines))
		fail_msg("%s is not in\n%.2000s", lines, text);
	free(text);
}

static void assert_alarms(size_t count, const char *first, const char *second)
{
	json_t *rows = alarms_describe();

	assert_int_equal(json_array_size(rows), count);
	assert_string_equal(json_string_value(json_object_get(json_array_get(rows, 0), "subject")), first);
	assert_string_equal(json_string_value(json_object_get(json_array_get(rows, 1), "subject")), second);
	json_decref(rows);
}

TEST(a_histogram_is_cumulative_and_its_bounds_are_inclusive)
{
	metric_observe(&delay_seconds, 0.1);
	metric_observe(&delay_seconds, 0.5);
	metric_observe(&delay_seconds, 7);
	assert_written("imsgw_delay_seconds_bucket{le=\"0.1\"} 1\n"
		       "imsgw_delay_seconds_bucket{le=\"1\"} 2\n"
		       "imsgw_delay_seconds_bucket{le=\"+Inf\"} 3\n"
		       "imsgw_delay_seconds_sum 7.600000\n"
		       "imsgw_delay_seconds_count 3\n");
}

TEST(a_label_stays_text_and_series_are_bounded)
{
	char number[16];

	metric_count(&events, "a\"} 1\nb\\", "x");
	for (int i = 0; i < METRIC_SERIES_MAX + 4; i++) {
		snprintf(number, sizeof(number), "%d", i);
		metric_count(&events, number, "y");
	}
	metric_count(&events, "0", "y");
	assert_written("imsgw_events_total{kind=\"a\\\"} 1?b\\\\\",source=\"x\"} 1\n"
		       "imsgw_events_total{kind=\"0\",source=\"y\"} 2\n");
	assert_written("imsgw_events_total{kind=\"other\",source=\"other\"} 5\n");
}

TEST(the_gravest_alarms_come_first_and_find_room)
{
	char subject[32];

	alarm_set(&slight, "link a", true);
	alarm_set(&grave, "link b", true);
	alarm_set(&slight, "link a", true);
	alarm_set(&grave, "link a", false);
	assert_alarms(2, "link b", "link a");

	for (int i = 0; i < ALARMS_MAX; i++) {
		snprintf(subject, sizeof(subject), "circuit %d", i);
		alarm_set(&slight, subject, true);
	}
	alarm_set(&grave, "link c", true);
	assert_alarms(ALARMS_MAX, "link b", "link c");
	alarm_set(&grave, "link b", false);
	assert_alarms(ALARMS_MAX - 1, "link c", "link a");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_histogram_is_cumulative_and_its_bounds_are_inclusive),
		cmocka_unit_test(a_label_stays_text_and_series_are_bounded),
		cmocka_unit_test(the_gravest_alarms_come_first_and_find_room),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
