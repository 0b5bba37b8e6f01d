/* A run: a fixed number of attempts at a fixed rate, and the commands that start it and report on it. */
#include "tests/bench/callgen/callgen.h"

#include <errno.h>
#include <stdlib.h>
#include <time.h>

#define CALLS_MAX 10000000
#define RATE_MAX 100000
#define HOUR_MS 3600000
#define US_PER_S 1000000

static const struct {
	const char *name;
	size_t offset;
	unsigned fallback, least, most;
} options[] = {
#define OPTION(name) #name, offsetof(struct plan, name)
	{ OPTION(calls), 1, 1, CALLS_MAX },
	{ OPTION(rate), 100, 1, RATE_MAX },
	{ OPTION(window), CALLS_MAX, 1, CALLS_MAX },
	{ OPTION(hold_ms), 0, 0, HOUR_MS },
	{ OPTION(held), 0, 0, 1 },
	{ OPTION(ring_ms), 0, 0, HOUR_MS },
	{ OPTION(patience_ms), 8000, 1, HOUR_MS },
	{ OPTION(seed), 1, 0, UINT32_MAX },
	{ OPTION(from_cs), 0, 0, 100 },
	{ OPTION(busy), 0, 0, 100 },
	{ OPTION(cancel), 0, 0, 100 },
	{ OPTION(callee_clears), 0, 0, 100 },
	{ OPTION(emergency), 0, 0, 100 },
	{ OPTION(called), 2079460000, 1, INT32_MAX },
	{ OPTION(called_spread), 1, 1, INT32_MAX },
};

const char *const result_names[RESULT_COUNT] = {
	"completed", "busy", "cancelled", "refused", "rejected", "dropped", "failed",
};

uint64_t now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * US_PER_S + (uint64_t)now.tv_nsec / 1000;
}

static uint64_t due(uint64_t since_us, unsigned rate)
{
	return 1 + (now_us() - since_us) * rate / US_PER_S;
}

static void keep_pace(struct timer *timer)
{
	struct run *run = container_of(timer, struct run, pace);
	uint64_t attempts = due(run->started_us, run->plan.rate);
	uint64_t hang_ups = run->hang_up_rate ? due(run->hang_up_started_us, run->hang_up_rate) : 0;

	while (run->attempts < MIN(attempts, run->plan.calls) && run->active < run->plan.window)
		attempt_start(run);
	for (; run->hung_up < hang_ups && !TAILQ_EMPTY(&run->held); run->hung_up++)
		attempt_hang_up(TAILQ_FIRST(&run->held));
	if (run->attempts < run->plan.calls || (run->hang_up_rate && run->active))
		timer_start(timer, 1);
}

static unsigned *option_field(struct plan *plan, size_t index)
{
	return (unsigned *)((char *)plan + options[index].offset);
}

static int read_option(struct plan *plan, const char *argument, struct fault *fault)
{
	struct slice text = slice_of_string(argument);
	struct slice name = slice_split(&text, '=');
	uint64_t value;

	for (size_t i = 0; i < ARRAY_SIZE(options); i++) {
		if (!slice_is(name, options[i].name))
			continue;
		if (slice_to_unsigned(text, options[i].most, &value) < 0 || value < options[i].least)
			return fault_set(fault, CONTROL_BAD_USAGE, "%s goes from %u to %u", options[i].name,
					 options[i].least, options[i].most);
		*option_field(plan, i) = (unsigned)value;
		return 0;
	}
	return fault_set(fault, CONTROL_BAD_USAGE, "no option %.*s", SLICE_ARGS(name));
}

static json_t *start(const struct control_request *request, struct fault *fault)
{
	struct callgen *callgen = request->owner;
	struct plan plan = { 0 };
	struct run *run;

	for (size_t i = 0; i < ARRAY_SIZE(options); i++)
		*option_field(&plan, i) = options[i].fallback;
	for (size_t i = 0; i < request->count; i++) {
		if (read_option(&plan, request->arguments[i], fault) < 0)
			return NULL;
	}
	run = calloc(1, sizeof(*run));
	if (!run || !(run->delays_us = calloc(plan.calls, sizeof(*run->delays_us)))) {
		free(run);
		fault_set_errno(fault, ENOMEM, "cannot start a run");
		return NULL;
	}
	run->callgen = callgen;
	run->id = ++callgen->run_count;
	run->plan = plan;
	run->started_us = now_us();
	TAILQ_INIT(&run->held);
	LIST_INSERT_HEAD(&callgen->runs, run, entry);
	timer_init(&run->pace, callgen->loop, keep_pace);
	timer_start(&run->pace, 0);
	return json_integer(run->id);
}

void run_destroy(struct run *run)
{
	timer_stop(&run->pace);
	LIST_REMOVE(run, entry);
	free(run->delays_us);
	free(run);
}

static struct run *find_run(const struct control_request *request, struct fault *fault)
{
	const struct callgen *callgen = request->owner;
	uint64_t id = 0;
	struct run *run;

	slice_to_unsigned(slice_of_string(request->arguments[0]), UINT32_MAX, &id);
	LIST_FOREACH(run, &callgen->runs, entry) {
		if (run->id == id)
			return run;
	}
	fault_set(fault, 0, "no run %s", request->arguments[0]);
	return NULL;
}

static json_t *describe_counts(const unsigned *counts, size_t size)
{
	json_t *object = json_object();
	char name[sizeof("18446744073709551615")];

	for (size_t i = 1; i < size; i++) {
		if (!counts[i])
			continue;
		snprintf(name, sizeof(name), "%zu", i);
		json_object_set_new(object, name, json_integer(counts[i]));
	}
	return object;
}

static int compare_delays(const void *a, const void *b)
{
	uint32_t one = *(const uint32_t *)a, other = *(const uint32_t *)b;

	return (one > other) - (one < other);
}

static json_t *describe_delays(struct run *run)
{
	const uint32_t *sorted = run->delays_us;
	size_t last = run->answered - 1;

	qsort(run->delays_us, run->answered, sizeof(*sorted), compare_delays);
	return json_pack("{sI sI sI}", "p50", (json_int_t)sorted[last / 2], "p99", (json_int_t)sorted[last * 99 / 100],
			 "most", (json_int_t)sorted[last]);
}

static json_t *report(const struct control_request *request, struct fault *fault)
{
	struct run *run = find_run(request, fault);
	bool over;
	json_t *out;

	if (!run)
		return NULL;
	over = run->attempts == run->plan.calls && !run->active;
	out = json_pack("{sb si si si si si si so so}", "over", over, "calls", run->plan.calls, "attempts",
			run->attempts, "active", run->active, "answered", run->answered, "emergency_attempts",
			run->emergency_attempts, "emergency_answered", run->emergency_answered, "statuses",
			describe_counts(run->statuses, ARRAY_SIZE(run->statuses)), "causes",
			describe_counts(run->causes, ARRAY_SIZE(run->causes)));
	for (size_t i = 0; i < RESULT_COUNT; i++)
		json_object_set_new(out, result_names[i], json_integer(run->results[i]));
	/* Sorting any sooner would add to the delays. */
	if (over && run->answered)
		json_object_set_new(out, "delay_us", describe_delays(run));
	return out;
}

static json_t *stop(const struct control_request *request, struct fault *fault)
{
	struct run *run = find_run(request, fault);

	if (run)
		run->plan.calls = run->attempts;
	return run ? report(request, fault) : NULL;
}

static json_t *hang_up(const struct control_request *request, struct fault *fault)
{
	struct run *run = find_run(request, fault);
	struct plan plan = { 0 };

	if (!run || read_option(&plan, request->arguments[1], fault) < 0)
		return NULL;
	run->hang_up_rate = plan.rate ? plan.rate : run->plan.rate;
	run->hang_up_started_us = now_us();
	run->hung_up = 0;
	timer_start(&run->pace, 0);
	return report(request, fault);
}

const struct control_command run_commands[] = {
	{ "start", "[OPTION=NUMBER ...]", "Starts a run, and returns its number.", 0, ARRAY_SIZE(options), start },
	{ "report", "RUN", "Shows what has become of its attempts.", 1, 1, report },
	{ "stop", "RUN", "Makes no further attempts.", 1, 1, stop },
	{ "hangup", "RUN rate=NUMBER", "Clears its held calls, so many a second.", 2, 2, hang_up },
	{ 0 },
};
