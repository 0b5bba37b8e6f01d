/* A worker's tick, its thread and clock, and the measure of its load. */
#include "immgw/engine/worker.h"

#include "common/base/counter.h"
#include "common/base/log.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <time.h>

#define COMMANDS_MAX 1024
#define SETTINGS_MAX 128
#define EVENTS_MAX 4096

#define NS_PER_SECOND 1000000000ULL
#define TICK_NS (BEARER_TICK_MS * 1000000ULL)
#define NAP_NS 100000
#define FENCE_PATIENCE_NS 1000000 /* how long a tick waits for a leg that is on its way from another worker */

#define FIRST_TICK TICKS_PER_SECOND /* so that nothing which is zeroed seems recent */
#define BEHIND_MAX TICKS(800)	    /* the jitter buffers hold no more */
#define OVERLOAD_BEHIND TICKS(100)

COUNTER(media_ticks_late, "Ticks that a media worker began after the next one was due");
COUNTER(media_ticks_skipped, "Ticks that a media worker left out because it was too late to catch up");

static uint64_t clock_ns(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

void crew_set_epoch(struct crew *crew)
{
	crew->epoch_ns = clock_ns(CLOCK_MONOTONIC) - FIRST_TICK * TICK_NS;
	crew->epoch_us = (clock_ns(CLOCK_REALTIME) - FIRST_TICK * TICK_NS) / 1000;
}

struct worker *worker_create(struct crew *crew, struct packet_driver *driver)
{
	struct worker *worker = calloc(1, sizeof(*worker));

	if (!worker)
		return NULL;
	worker->crew = crew;
	worker->host.bearer = (struct bearer_host){ driver->create_io(driver), FIRST_TICK, 0, crew->epoch_us };
	worker->finished = FIRST_TICK - 1;
	if (!worker->host.bearer.io || !queue_init(&worker->commands, sizeof(struct command), COMMANDS_MAX) ||
	    !queue_init(&worker->settings, sizeof(struct engine_settings), SETTINGS_MAX) ||
	    !queue_init(&worker->host.events, sizeof(struct engine_event), EVENTS_MAX)) {
		worker_destroy(worker);
		return NULL;
	}
	worker->index = crew->count++;
	crew->workers[worker->index] = worker;
	return worker;
}

void worker_destroy(struct worker *worker)
{
	if (worker->host.bearer.io)
		worker->host.bearer.io->destroy(worker->host.bearer.io);
	queue_free(&worker->commands);
	queue_free(&worker->settings);
	queue_free(&worker->host.events);
	free(worker);
}

/* If the queue is full, the next tick tries again. */
static void report_span(struct worker *worker, struct span *span)
{
	struct engine_event event = { .type = ENGINE_EVENT_SPAN, .id = span->serial, .span_state = span->state };

	if (span->reported != span->state && leg_host_report(&worker->host, &event))
		span->reported = span->state;
}

/*
 * Load is the thread's own processor time, so another program's burst does not count as congestion. But a worker that
 * stays far behind for a whole second is overloaded, whatever the reason.
 */
static void measure_load(struct worker *worker)
{
	const struct bearer_host *host = &worker->host.bearer;
	uint64_t ticks = host->tick - worker->measured_tick;

	worker->least_behind = MIN(worker->least_behind, host->behind);
	if (ticks < TICKS_PER_SECOND)
		return;
	uint64_t cpu_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
	uint64_t percent = ((cpu_ns - worker->measured_cpu_ns) * 100 + ticks * TICK_NS / 2) / (ticks * TICK_NS);

	if (worker->measured_tick)
		worker->load_percent = worker->least_behind > OVERLOAD_BEHIND ? 100 : MIN(percent, 100);
	worker->measured_tick = host->tick;
	worker->measured_cpu_ns = cpu_ns;
	worker->least_behind = UINT_MAX;
}

/* Processor time for each tick that ran: what the calls need, whether or not other programs let them have it. */
void worker_measure_budget(struct worker *worker)
{
	uint64_t ticks = worker->ticks_run - worker->budgeted_ticks;
	clockid_t clock;

	if (ticks < TICKS_PER_SECOND / 2 || pthread_getcpuclockid(worker->thread, &clock) != 0)
		return;
	uint64_t cpu_ns = clock_ns(clock) - worker->budgeted_cpu_ns;

	budget_measure(&worker->budget, cpu_ns * 100 * BUDGET_PER_CENT / (ticks * TICK_NS));
	worker->budgeted_ticks += ticks;
	worker->budgeted_cpu_ns += cpu_ns;
}

void worker_tick(struct worker *worker)
{
	struct bearer_host *host = &worker->host.bearer;
	struct span *span;

	host->io->receive(host->io);
	LIST_FOREACH(span, &worker->spans, entry)
		span_receive(span);
	mixers_run(&worker->mixers);
	worker->host.encoders[host->tick % BEATS] = worker->host.encoded;
	worker->host.encoded = 0;
	LIST_FOREACH(span, &worker->spans, entry) {
		span_send(span);
		report_span(worker, span);
	}
	host->io->flush(host->io);

	if (worker->announced != worker->host.events.pushed) {
		worker->announced = worker->host.events.pushed;
		eventfd_write(worker->crew->wake_fd, 1);
	}
	measure_load(worker);
	worker->ticks_run++;
	worker->finished = host->tick++;
}

void worker_nap(void)
{
	nanosleep(&(struct timespec){ .tv_nsec = NAP_NS }, NULL);
}

/*
 * A worker that has only just become a partner may be in the middle of a later tick. Each announces its tick before it
 * looks at the others, so at least one of the two sees that it has to wait.
 */
static bool claim_tick(struct worker *worker)
{
	uint64_t tick = worker->host.bearer.tick;

	worker->running = tick;
	for (size_t i = 0; i < worker->crew->count; i++) {
		const struct worker *other = worker->crew->workers[i];

		if (worker->partners[i] && (other->finished + 1 < tick || other->running > tick)) {
			worker->running = 0;
			return false;
		}
	}
	return true;
}

static void run_tick(struct worker *worker, uint64_t behind)
{
	struct bearer_host *host = &worker->host.bearer;

	if (behind > BEHIND_MAX) {
		counter_add(&media_ticks_skipped, behind);
		log_limited("media", "worker %zu was %llu ms late, and has skipped them", worker->index + 1,
			    (unsigned long long)behind * BEARER_TICK_MS);
		host->tick += behind;
		worker->finished = host->tick - 1;
		return;
	}
	if (behind) {
		counter_increment(&media_ticks_late);
		worker->late_ticks++;
	}
	host->behind = behind;
	worker_tick(worker);
}

static void *run(void *argument)
{
	struct worker *worker = argument;

	while (!worker->must_stop) {
		bool is_fenced = !worker_obey(worker);
		uint64_t due = worker->crew->epoch_ns + worker->host.bearer.tick * TICK_NS;
		uint64_t now = clock_ns(CLOCK_MONOTONIC);

		if (now < due && !is_fenced) {
			clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
					&(struct timespec){ due / NS_PER_SECOND, due % NS_PER_SECOND }, NULL);
		} else if ((is_fenced && now < due + FENCE_PATIENCE_NS) || !claim_tick(worker)) {
			worker_nap();
		} else {
			run_tick(worker, (now - due) / TICK_NS);
			worker->running = 0;
		}
	}
	return NULL;
}

int worker_start(struct worker *worker)
{
	char name[sizeof("media 4294967295")];
	sigset_t all, before;

	/* Signals are for the signalling thread, and a new thread inherits the mask. */
	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	int error = pthread_create(&worker->thread, NULL, run, worker);

	pthread_sigmask(SIG_SETMASK, &before, NULL);
	if (error)
		return -error;
	worker->has_thread = true;
	snprintf(name, sizeof(name), "media %u", (unsigned)worker->index + 1);
	pthread_setname_np(worker->thread, name);
	return 0;
}

void worker_stop(struct worker *worker)
{
	worker->must_stop = true;
	if (worker->has_thread)
		pthread_join(worker->thread, NULL);
	worker->has_thread = false;
}
