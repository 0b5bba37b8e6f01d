/*
 * Alarms: conditions that last, and that the operator should act on. `gwctl alarms`, the status page and /metrics
 * show those that are active. They belong to the loop's thread. The owner still logs the event in its own words.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* Beyond this many at once, a new alarm takes the place of a less severe one, or is only counted. */
#define ALARMS_MAX 512

enum alarm_severity {
	ALARM_MINOR,	/* calls go on, with less reserve or less record of them */
	ALARM_MAJOR,	/* some calls fail */
	ALARM_CRITICAL, /* a whole trunk or gateway carries none */
};

struct alarm_type {
	const char *name; /* scripts rely on it, so a released name never changes */
	enum alarm_severity severity;
	const char *text; /* what is wrong, in a few words */
};

/* At file scope: ALARM(link_down, ALARM_MAJOR, "the M3UA link is not active"); */
#define ALARM(identifier, level, description)                                                                          \
	static const struct alarm_type identifier = { #identifier, (level), (description) }

/*
 * Raises or clears the alarm of `subject`, which is as in the log ("link stp1") and is copied. Doing so again changes
 * nothing. An object clears its alarms when it goes.
 */
void alarm_set(const struct alarm_type *type, const char *subject, bool active);

/* A row for each active alarm, the most severe first and then the oldest. */
json_t *alarms_describe(void);

/* A row for each severity, with the number of its active alarms. */
json_t *alarms_summarise(void);
