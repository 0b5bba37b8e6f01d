/*
 * The signalling thread's event loop: descriptors, timers and the clock, on sofia-sip's su_root.
 *
 * Everything here belongs to one thread. Times are milliseconds of the loop's clock, which a test can take over.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct loop;
struct su_root_s;

struct loop *loop_create(void);

/* A loop whose clock stands still until loop_advance() moves it. Descriptors work as usual. */
struct loop *loop_create_simulated(void);

/* Timers and watches must be stopped first. */
void loop_destroy(struct loop *loop);

uint64_t loop_now(const struct loop *loop);
struct su_root_s *loop_root(const struct loop *loop);

/* Runs until loop_stop(). */
void loop_run(struct loop *loop);
void loop_stop(struct loop *loop);

/* Has loop_run() poll, and so take a whole core, instead of sleeping. Nobody then pays for waking it. */
void loop_never_sleep(struct loop *loop);

/* One turn: waits at most `wait_ms` of real time for descriptors, then runs the timers that are due. */
void loop_step(struct loop *loop, unsigned wait_ms);

/* Moves a simulated clock on, running each timer at its own time. With 0, runs those that are due. */
void loop_advance(struct loop *loop, uint64_t ms);

/*
 * A one-shot timer, embedded in its owner, which the handler finds with container_of(). Starting one allocates
 * nothing. Timers that are due together run in the order in which they were started, so a timer of 0 ms is the way
 * to put work off until the current dispatch has ended.
 */
struct timer {
	struct loop *loop;
	void (*expired)(struct timer *timer);
	uint64_t due, order;
	struct timer *child, *next, *previous; /* the loop's pairing heap */
	bool running;
};

void timer_init(struct timer *timer, struct loop *loop, void (*expired)(struct timer *timer));

/* Restarts the timer if it is running. */
void timer_start(struct timer *timer, uint64_t ms);

/* Harmless on a stopped or zeroed timer. */
void timer_stop(struct timer *timer);

enum watch_event { WATCH_READ = 1, WATCH_WRITE = 2 };

/* Level-triggered interest in a descriptor, embedded in its owner. Errors and hang-ups count as WATCH_READ. */
struct watch {
	struct loop *loop;
	void (*ready)(struct watch *watch, unsigned events);
	int fd;
	int registration;
};

int watch_start(struct watch *watch, struct loop *loop, int fd, unsigned events,
		void (*ready)(struct watch *watch, unsigned events));
void watch_set_events(struct watch *watch, unsigned events);

/* Stops watching and closes the descriptor. Harmless on a closed or zeroed watch, and allowed in a handler. */
void watch_close(struct watch *watch);

/* Stops watching a descriptor that something else owns. */
void watch_stop(struct watch *watch);
