/* Keeps labelled counters and histograms, and writes all metrics in the Prometheus text format. */
#include "common/base/metric.h"

#include "common/base/counter.h"
#include "common/base/cursor.h"

#include <inttypes.h>
#include <math.h>

#define LABEL_VALUE_MAX 64
#define LABELS_TEXT_MAX (METRIC_LABELS_MAX * (2 * LABEL_VALUE_MAX + 64))
#define MILLION 1e6

static const char *const type_names[] = { "gauge", "counter", "histogram" };

static struct metric *metrics;

void metric_register(struct metric *metric)
{
	struct metric **link = &metrics;

	while (*link && strcmp((*link)->name, metric->name) < 0)
		link = &(*link)->next;
	metric->next = *link;
	*link = metric;
}

/* Whatever the value holds, it stays inside its quotes. */
static void write_label(struct writer *writer, const char *label, const char *value)
{
	writer_printf(writer, "%s%s=\"", writer->length ? "," : "", label);
	for (size_t i = 0; value && value[i] && i < LABEL_VALUE_MAX; i++) {
		if (value[i] == '"' || value[i] == '\\')
			writer_u8(writer, '\\');
		writer_u8(writer, value[i] >= ' ' && value[i] <= '~' ? value[i] : '?');
	}
	writer_u8(writer, '"');
}

static const char *series_of(const struct metric *metric, const char *const *values, char text[LABELS_TEXT_MAX])
{
	struct writer writer = writer_of(text, LABELS_TEXT_MAX);

	for (size_t i = 0; i < METRIC_LABELS_MAX && metric->labels[i]; i++)
		write_label(&writer, metric->labels[i], values ? values[i] : "other");
	return writer_text(&writer);
}

/* Without memory for a new series, the event goes uncounted. */
void metric_count_series(struct metric *metric, const char *const values[METRIC_LABELS_MAX])
{
	char text[LABELS_TEXT_MAX];
	json_t *count;

	if (!metric->series)
		metric->series = json_object();
	count = json_object_get(metric->series, series_of(metric, values, text));
	if (!count && json_object_size(metric->series) >= METRIC_SERIES_MAX)
		count = json_object_get(metric->series, series_of(metric, NULL, text));
	if (count)
		json_integer_set(count, json_integer_value(count) + 1);
	else
		json_object_set_new(metric->series, text, json_integer(1));
}

static size_t bound_count(const struct metric *metric)
{
	size_t count = 0;

	while (count < METRIC_BOUNDS_MAX && metric->bounds[count] > 0)
		count++;
	return count;
}

void metric_observe(struct metric *metric, double value)
{
	size_t bucket = 0, last = bound_count(metric);

	while (bucket < last && value > metric->bounds[bucket])
		bucket++;
	atomic_fetch_add_explicit(&metric->buckets[bucket], 1, memory_order_relaxed);
	atomic_fetch_add_explicit(&metric->millionths, (uint64_t)llround(fmax(value, 0) * MILLION),
				  memory_order_relaxed);
}

static const char *suffix_of(enum metric_type type)
{
	return type == METRIC_COUNTER ? "_total" : "";
}

static void write_heading(FILE *out, const char *name, const char *help, enum metric_type type)
{
	fprintf(out, "# HELP imsgw_%s%s %s\n", name, suffix_of(type), help);
	fprintf(out, "# TYPE imsgw_%s%s %s\n", name, suffix_of(type), type_names[type]);
}

static void write_histogram(FILE *out, const struct metric *metric)
{
	size_t last = bound_count(metric);
	uint64_t count = 0;

	for (size_t i = 0; i < last; i++) {
		count += metric->buckets[i];
		fprintf(out, "imsgw_%s_bucket{le=\"%g\"} %" PRIu64 "\n", metric->name, metric->bounds[i], count);
	}
	count += metric->buckets[last];
	fprintf(out, "imsgw_%s_bucket{le=\"+Inf\"} %" PRIu64 "\n", metric->name, count);
	fprintf(out, "imsgw_%s_sum %.6f\n", metric->name, (double)metric->millionths / MILLION);
	fprintf(out, "imsgw_%s_count %" PRIu64 "\n", metric->name, count);
}

void metrics_write(FILE *out)
{
	const char *labels;
	json_t *count;

	for (const struct counter *counter = counter_first(); counter; counter = counter->next) {
		write_heading(out, counter->name, counter->help, METRIC_COUNTER);
		fprintf(out, "imsgw_%s_total %" PRIu64 "\n", counter->name, (uint64_t)counter->value);
	}
	for (const struct metric *metric = metrics; metric; metric = metric->next) {
		write_heading(out, metric->name, metric->help, metric->type);
		if (metric->type == METRIC_HISTOGRAM)
			write_histogram(out, metric);
		json_object_foreach(metric->series, labels, count)
			fprintf(out, "imsgw_%s_total{%s} %lld\n", metric->name, labels, json_integer_value(count));
	}
}

void metrics_write_gauge(FILE *out, const char *name, const char *help, double value)
{
	write_heading(out, name, help, METRIC_GAUGE);
	fprintf(out, "imsgw_%s %.15g\n", name, value);
}

static double value_of(const struct metric_column *metric, const json_t *cell)
{
	if (metric->equals)
		return json_is_string(cell) && strcmp(json_string_value(cell), metric->equals) == 0;
	return (json_is_true(cell) ? 1 : json_number_value(cell)) * (metric->scale ? metric->scale : 1);
}

void metrics_write_column(FILE *out, const struct metric_column *metric, const json_t *rows)
{
	const json_t *row;
	size_t index;

	write_heading(out, metric->name, metric->help, metric->type);
	json_array_foreach(rows, index, row) {
		const json_t *key = json_object_get(row, metric->key), *cell = json_object_get(row, metric->column);
		char text[LABELS_TEXT_MAX], number[sizeof("-9223372036854775808")];
		struct writer label = writer_of(text, sizeof(text));

		if (!cell || json_is_null(cell))
			continue;
		snprintf(number, sizeof(number), "%lld", json_integer_value(key));
		write_label(&label, metric->label, json_is_string(key) ? json_string_value(key) : number);
		fprintf(out, "imsgw_%s%s{%s} %.15g\n", metric->name, suffix_of(metric->type), writer_text(&label),
			value_of(metric, cell));
	}
}
