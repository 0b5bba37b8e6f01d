/*
 * Reads a plan from standard input, prints the CLOCK_MONOTONIC nanosecond at which the run begins, and leaves three
 * files in the current folder: `arrivals`, `samples`, and `lateness`, which has the microseconds by which the sending
 * of each millisecond ended after its beginning.
 */
#include "tests/bench/media/mediagen/mediagen.h"

#include <sys/prctl.h>
#include <time.h>

#define NS_PER_SECOND (1000 * NS_PER_MS)
#define LEAD_MS 5
#define DRAIN_MS 2

static int64_t now_ns(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

/* It never waits on a socket, so the gateway does not pay for waking it. */
static void run(struct plan *plan, struct sink *sink, struct notes *lateness)
{
	int64_t start = now_ns(CLOCK_MONOTONIC) + LEAD_MS * NS_PER_MS;

	sink->start_ns = now_ns(CLOCK_REALTIME) + LEAD_MS * NS_PER_MS;
	printf("%lld\n", (long long)start);
	fflush(stdout);
	for (unsigned ms = 0; ms < plan->duration_ms; ms++) {
		int64_t due = start + ms * NS_PER_MS;

		if (now_ns(CLOCK_MONOTONIC) < due)
			clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
					&(struct timespec){ due / NS_PER_SECOND, due % NS_PER_SECOND }, NULL);
		for (size_t i = 0; i < SIDES; i++)
			source_send(&plan->sides[i], ms);
		notes_add(lateness, &(int32_t){ (int32_t)((now_ns(CLOCK_MONOTONIC) - due) / 1000) }, sizeof(int32_t));
		if (ms % DRAIN_MS == 0)
			sink_drain(sink);
	}
	sink_drain(sink);
}

int main(void)
{
	static struct plan plan;
	struct notes lateness;
	struct sink sink;

	plan_read(&plan, stdin);
	notes_open(&lateness, plan.duration_ms * sizeof(int32_t));
	sink_open(&sink, &plan);
	prctl(PR_SET_TIMERSLACK, 1);
	sink_drain(&sink);
	run(&plan, &sink, &lateness);

	notes_save(&sink.arrivals, "arrivals");
	notes_save(&sink.samples, "samples");
	notes_save(&lateness, "lateness");
	return 0;
}
