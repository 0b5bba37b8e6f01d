/* The table of active alarms. It is static, since a lack of memory may be the very trouble. */
#include "common/base/alarm.h"

#include "common/base/counter.h"
#include "common/base/log.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

#define SUBJECT_MAX 96

COUNTER(alarms_raised, "Alarms that were raised");

static const char *const severity_names[] = { "minor", "major", "critical" };

/* In the order in which they are shown. */
static struct alarm {
	const struct alarm_type *type;
	char subject[SUBJECT_MAX];
	time_t since;
} alarms[ALARMS_MAX];
static size_t alarm_count;

static void raise_alarm(const struct alarm *alarm)
{
	size_t place = 0;

	counter_increment(&alarms_raised);
	while (place < alarm_count && alarms[place].type->severity >= alarm->type->severity)
		place++;
	if (place == ALARMS_MAX)
		return;
	alarm_count = MIN(alarm_count + 1, ALARMS_MAX);
	memmove(&alarms[place + 1], &alarms[place], (alarm_count - 1 - place) * sizeof(*alarms));
	alarms[place] = *alarm;
	log_info(alarm->subject, "alarm %s is raised", alarm->type->name);
}

void alarm_set(const struct alarm_type *type, const char *subject, bool active)
{
	struct alarm alarm = { type, .since = time(NULL) };
	size_t place = 0;

	for (size_t i = 0; subject[i] && i < SUBJECT_MAX - 1; i++)
		alarm.subject[i] = subject[i] >= ' ' && subject[i] <= '~' ? subject[i] : '?';
	while (place < alarm_count && (alarms[place].type != type || strcmp(alarms[place].subject, alarm.subject) != 0))
		place++;
	if (active && place == alarm_count) {
		raise_alarm(&alarm);
	} else if (!active && place < alarm_count) {
		memmove(&alarms[place], &alarms[place + 1], (--alarm_count - place) * sizeof(*alarms));
		log_info(alarm.subject, "alarm %s is cleared", type->name);
	}
}

json_t *alarms_describe(void)
{
	json_t *rows = json_array();

	for (const struct alarm *alarm = alarms; alarm < alarms + alarm_count; alarm++) {
		char since[sizeof("2000-01-01T00:00:00Z")];
		struct tm time;

		strftime(since, sizeof(since), "%FT%TZ", gmtime_r(&alarm->since, &time));
		json_array_append_new(rows,
				      json_pack("{ss ss ss ss ss}", "severity", severity_names[alarm->type->severity],
						"alarm", alarm->type->name, "subject", alarm->subject, "since", since,
						"text", alarm->type->text));
	}
	return rows;
}

json_t *alarms_summarise(void)
{
	int counts[ARRAY_SIZE(severity_names)] = { 0 };
	json_t *rows = json_array();

	for (size_t i = 0; i < alarm_count; i++)
		counts[alarms[i].type->severity]++;
	for (size_t i = 0; i < ARRAY_SIZE(counts); i++)
		json_array_append_new(rows, json_pack("{ss si}", "severity", severity_names[i], "count", counts[i]));
	return rows;
}
