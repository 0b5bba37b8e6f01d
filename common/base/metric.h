/*
 * What /metrics shows beyond plain counters: counters with labels, histograms, and columns of gwctl's tables.
 *
 * Names follow Prometheus: base units (seconds, ratios), spelt out. "imsgw_" goes in front, and "_total" behind a
 * counter. A released name never changes.
 */
#pragma once

#include "common/base/macros.h"

#include <jansson.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>

#define METRIC_LABELS_MAX 3
#define METRIC_BOUNDS_MAX 16

/* Combinations of label values in one counter. Further ones are counted together, as "other". */
#define METRIC_SERIES_MAX 1024

enum metric_type { METRIC_GAUGE, METRIC_COUNTER, METRIC_HISTOGRAM };

struct metric {
	const char *name;
	const char *help;
	enum metric_type type;
	struct metric *next;
	/* Counters */
	const char *labels[METRIC_LABELS_MAX];
	json_t *series; /* each count, under its labels as they are written */
	/* Histograms */
	double bounds[METRIC_BOUNDS_MAX];
	_Atomic uint64_t buckets[METRIC_BOUNDS_MAX + 1];
	_Atomic uint64_t millionths; /* the sum */
};

#define METRIC_DEFINE(identifier, help_text, ...)                                                                      \
	static struct metric identifier;                                                                               \
	__attribute__((constructor)) static void register_##identifier(void)                                           \
	{                                                                                                              \
		metric_register(&(identifier));                                                                        \
	}                                                                                                              \
	static struct metric identifier = { .name = #identifier, .help = (help_text), __VA_ARGS__ }

/* At file scope: LABELLED_COUNTER(call_releases, "Calls that have ended", "direction", "cause"); */
#define LABELLED_COUNTER(identifier, help_text, ...)                                                                   \
	METRIC_DEFINE(identifier, help_text, .type = METRIC_COUNTER, .labels = { __VA_ARGS__ })

/* At file scope, with rising upper bounds above 0: HISTOGRAM(call_setup_seconds, "...", 0.01, 0.1, 1); */
#define HISTOGRAM(identifier, help_text, ...)                                                                          \
	METRIC_DEFINE(identifier, help_text, .type = METRIC_HISTOGRAM, .bounds = { __VA_ARGS__ })

void metric_register(struct metric *metric);

/* The loop's thread only. A text for each label, which is copied: metric_count(&call_releases, "in", "16"); */
#define metric_count(metric, ...) metric_count_series(metric, (const char *[METRIC_LABELS_MAX]){ __VA_ARGS__ })
void metric_count_series(struct metric *metric, const char *const values[METRIC_LABELS_MAX]);

/* Any thread, with no lock. A negative value counts as 0. */
void metric_observe(struct metric *metric, double value);

/* A metric that is a column of a gwctl table, with a series for each row. */
struct metric_column {
	const char *name;
	const char *help;
	enum metric_type type;
	const char *command;
	const char *label, *key; /* the label, and the column that gives its value */
	const char *column;	 /* numbers or booleans; a row with null is left out */
	const char *equals;	 /* for a column of text: the metric is 1 where it has this, and else 0 */
	double scale;		 /* to base units; 0 means 1 */
};

/* Write in the Prometheus text format: every counter and registered metric; one gauge; one column of `rows`. */
void metrics_write(FILE *out);
void metrics_write_gauge(FILE *out, const char *name, const char *help, double value);
void metrics_write_column(FILE *out, const struct metric_column *metric, const json_t *rows);
