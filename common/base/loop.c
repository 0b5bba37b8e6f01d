/* The loop: su_root waits for descriptors and runs SIP's timers; our timers live in a pairing heap beside it. */
#include "common/base/loop.h"

#include "common/base/backlog.h"
#include "common/base/macros.h"

#include <assert.h>
#include <errno.h>
#include <sofia-sip/su_wait.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define LONGEST_WAIT_MS 1000

/* Bounds one turn, so that timers which keep restarting at 0 ms cannot starve the descriptors. */
#define TIMERS_PER_TURN 10000

/* One call's own messages take fewer turns than this, so a lone call is never batched. */
#define TURNS_BEFORE_BATCHING 16
#define LONGEST_BATCH_MS 2

struct loop {
	su_root_t *root;
	struct timer *earliest;
	uint64_t next_order;
	uint64_t simulated_now;
	uint64_t caught_up_at;
	uint64_t busy_turns; /* since then */
	LIST_HEAD(, batch) batches;
	bool simulated;
	bool stopping;
	bool never_sleeps;
};

struct loop *loop_create(void)
{
	struct loop *loop = calloc(1, sizeof(*loop));

	if (!loop)
		return NULL;
	su_init();
	loop->root = su_root_create(NULL);
	if (!loop->root) {
		loop_destroy(loop);
		return NULL;
	}
	su_root_threading(loop->root, 0);
	loop->caught_up_at = loop_now(loop);
	return loop;
}

struct loop *loop_create_simulated(void)
{
	struct loop *loop = loop_create();

	if (loop) {
		loop->simulated = true;
		loop->caught_up_at = 0;
	}
	return loop;
}

void loop_destroy(struct loop *loop)
{
	if (!loop)
		return;
	assert(!loop->earliest);
	su_root_destroy(loop->root);
	su_deinit();
	free(loop);
}

uint64_t loop_now(const struct loop *loop)
{
	struct timespec now;

	if (loop->simulated)
		return loop->simulated_now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

struct su_root_s *loop_root(const struct loop *loop)
{
	return loop->root;
}

/* Joins two heaps, whose roots have no siblings. */
static struct timer *meld(struct timer *a, struct timer *b)
{
	struct timer *first, *second;

	if (!a || !b)
		return a ? a : b;
	first = a->due < b->due || (a->due == b->due && a->order < b->order) ? a : b;
	second = first == a ? b : a;
	second->previous = first;
	second->next = first->child;
	if (first->child)
		first->child->previous = second;
	first->child = second;
	return first;
}

static struct timer *take_first(struct timer **siblings)
{
	struct timer *first = *siblings;

	if (first) {
		*siblings = first->next;
		first->next = first->previous = NULL;
	}
	return first;
}

static struct timer *meld_siblings(struct timer *siblings)
{
	struct timer *pairs = NULL, *heap = NULL;

	while (siblings) {
		struct timer *one = take_first(&siblings);
		struct timer *pair = meld(one, take_first(&siblings));

		pair->next = pairs;
		pairs = pair;
	}
	while (pairs)
		heap = meld(heap, take_first(&pairs));
	return heap;
}

void timer_init(struct timer *timer, struct loop *loop, void (*expired)(struct timer *timer))
{
	*timer = (struct timer){ .loop = loop, .expired = expired };
}

void timer_start(struct timer *timer, uint64_t ms)
{
	struct loop *loop = timer->loop;

	timer_stop(timer);
	timer->due = loop_now(loop) + ms;
	timer->order = loop->next_order++;
	timer->running = true;
	loop->earliest = meld(loop->earliest, timer);
}

void timer_stop(struct timer *timer)
{
	struct loop *loop = timer->loop;

	if (!timer->running)
		return;
	if (!timer->previous)
		loop->earliest = NULL;
	else if (timer->previous->child == timer)
		timer->previous->child = timer->next;
	else
		timer->previous->next = timer->next;
	if (timer->next)
		timer->next->previous = timer->previous;
	loop->earliest = meld(loop->earliest, meld_siblings(timer->child));
	timer_init(timer, loop, timer->expired);
}

static bool run_earliest(struct loop *loop, uint64_t until)
{
	struct timer *timer = loop->earliest;

	if (!timer || timer->due > until)
		return false;
	loop->simulated_now = MAX(loop->simulated_now, timer->due);
	timer_stop(timer);
	timer->expired(timer);
	return true;
}

uint64_t loop_behind_since(const struct loop *loop)
{
	return loop->busy_turns ? loop->caught_up_at : loop_now(loop);
}

static void flush_batch(struct timer *deadline)
{
	struct batch *batch = container_of(deadline, struct batch, deadline);

	timer_stop(deadline);
	LIST_REMOVE(batch, link);
	batch->flush(batch);
}

void batch_init(struct batch *batch, struct loop *loop, void (*flush)(struct batch *batch))
{
	timer_init(&batch->deadline, loop, flush_batch);
	batch->flush = flush;
}

bool batch_hold(struct batch *batch)
{
	struct loop *loop = batch->deadline.loop;

	if (!batch->deadline.running && loop->busy_turns >= TURNS_BEFORE_BATCHING) {
		timer_start(&batch->deadline, LONGEST_BATCH_MS);
		LIST_INSERT_HEAD(&loop->batches, batch, link);
	}
	return batch->deadline.running;
}

void batch_cancel(struct batch *batch)
{
	if (batch->deadline.running)
		LIST_REMOVE(batch, link);
	timer_stop(&batch->deadline);
}

/*
 * sofia-sip's own version rounds down, so it polls without a pause through the last millisecond before each of its
 * timers. With a transaction expiring in every millisecond it would never sleep. The dynamic linker prefers this one.
 */
su_duration_t su_duration(const su_time_t later, const su_time_t earlier)
{
	int64_t us = ((int64_t)later.tv_sec - (int64_t)earlier.tv_sec) * 1000000 + (int64_t)later.tv_usec -
		     (int64_t)earlier.tv_usec;
	int64_t ms = us > 0 ? howmany(us, 1000) : us / 1000;

	return MAX(MIN(ms, SU_DURATION_MAX), -SU_DURATION_MAX);
}

/* su_root_step() returns 0 if it has served a descriptor. */
static bool serve_descriptors(struct loop *loop, unsigned wait_ms)
{
	return su_root_step(loop->root, wait_ms) == 0;
}

static bool has_due_timer(const struct loop *loop)
{
	return loop->earliest && loop->earliest->due <= loop_now(loop);
}

static void rest(struct loop *loop, unsigned wait_ms)
{
	uint64_t now;

	loop->busy_turns = 0;
	while (!LIST_EMPTY(&loop->batches))
		flush_batch(&LIST_FIRST(&loop->batches)->deadline);
	now = loop_now(loop);
	if (loop->earliest && (!loop->simulated || loop->earliest->due <= now))
		wait_ms = (unsigned)MIN(wait_ms, MAX(loop->earliest->due, now) - now);
	if (wait_ms)
		serve_descriptors(loop, wait_ms);
	loop->caught_up_at = loop_now(loop);
}

void loop_step(struct loop *loop, unsigned wait_ms)
{
	loop->busy_turns++;
	if (!serve_descriptors(loop, 0) && !has_due_timer(loop))
		rest(loop, wait_ms);
	for (unsigned i = 0; i < TIMERS_PER_TURN && run_earliest(loop, loop_now(loop)); i++)
		;
}

void loop_run(struct loop *loop)
{
	while (!loop->stopping)
		loop_step(loop, loop->never_sleeps ? 0 : LONGEST_WAIT_MS);
	loop->stopping = false;
}

void loop_never_sleep(struct loop *loop)
{
	loop->never_sleeps = true;
}

void loop_stop(struct loop *loop)
{
	loop->stopping = true;
}

void loop_advance(struct loop *loop, uint64_t ms)
{
	uint64_t until = loop->simulated_now + ms;

	assert(loop->simulated);
	while (run_earliest(loop, until))
		;
	loop->simulated_now = until;
}

static int su_events(unsigned events)
{
	return (events & WATCH_READ ? SU_WAIT_IN : 0) | (events & WATCH_WRITE ? SU_WAIT_OUT : 0);
}

static int wake(su_root_magic_t *magic, su_wait_t *wait, su_wakeup_arg_t *argument)
{
	struct watch *watch = argument;
	int events = su_wait_events(wait, watch->fd);

	(void)magic;
	watch->ready(watch, (events & ~SU_WAIT_OUT ? WATCH_READ : 0) | (events & SU_WAIT_OUT ? WATCH_WRITE : 0));
	return 0;
}

int watch_start(struct watch *watch, struct loop *loop, int fd, unsigned events,
		void (*ready)(struct watch *watch, unsigned events))
{
	su_wait_t wait = { .fd = fd, .events = (short)su_events(events) };
	int registration = su_root_register(loop->root, &wait, wake, watch, 0);

	if (registration <= 0)
		return -ENOMEM;
	*watch = (struct watch){ .loop = loop, .ready = ready, .fd = fd, .registration = registration };
	return 0;
}

void watch_set_events(struct watch *watch, unsigned events)
{
	su_root_eventmask(watch->loop->root, watch->registration, watch->fd, su_events(events));
}

void watch_stop(struct watch *watch)
{
	if (watch->registration)
		su_root_deregister(watch->loop->root, watch->registration);
	watch->registration = 0;
}

void watch_close(struct watch *watch)
{
	if (!watch->registration)
		return;
	watch_stop(watch);
	close(watch->fd);
}
