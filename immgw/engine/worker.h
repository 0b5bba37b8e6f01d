/*
 * A media worker: a thread that runs its spans and contexts once a tick, and obeys commands between ticks.
 *
 * One that is late runs its ticks back to back until it has caught up. Two workers are partners while one has a leg
 * on a span of the other, and then neither begins a tick until the other has finished the one before (see span.h).
 */
#pragma once

#include "immgw/bearer/span.h"
#include "immgw/engine/budget.h"
#include "immgw/engine/leg.h"

#include <pthread.h>

#define WORKERS_MAX 64

enum command_type {
	COMMAND_ADOPT,	   /* the leg comes to this worker, and is in no context */
	COMMAND_GIVE_UP,   /* it goes to another, which adopts it after a fence */
	COMMAND_FENCE,	   /* no later command runs until another worker has run so many of its own */
	COMMAND_SEAT,	   /* sets its context, its seat there, and whom it does not hear */
	COMMAND_CONFIGURE, /* with the next of the worker's settings */
	COMMAND_PLAY,
	COMMAND_STOP,
	COMMAND_DESTROY_LEG,
	COMMAND_DESTROY_MIXER,
	COMMAND_ADD_SPAN,
	COMMAND_DESTROY_SPAN,
};

/* A command has its own hold on every sound in it, and in its settings. */
struct command {
	enum command_type type;
	struct leg *leg;
	struct mixer *mixer; /* for a seat, NULL is no context */
	union {
		struct {
			const struct worker *worker;
			uint64_t count;
		} fence;
		struct {
			unsigned number;
			uint32_t deaf_to;
		} seat;
		struct engine_signal signal;
		uint64_t signal_id;
		struct span *span;
	};
};

/* What the workers of one engine share. It does not change while they run. */
struct crew {
	struct worker *workers[WORKERS_MAX];
	size_t count;
	uint64_t epoch_ns; /* CLOCK_MONOTONIC at tick 0 */
	uint64_t epoch_us; /* the time of day then */
	int wake_fd;	   /* an eventfd that tells the signalling thread of events */
};

struct worker {
	struct leg_host host;
	const struct crew *crew;
	size_t index;
	struct queue commands;
	struct queue settings; /* apart, since they are thirty times the size of a command */
	struct mixers mixers;
	LIST_HEAD(, span) spans;
	uint64_t announced; /* events of which the signalling thread has been told */

	pthread_t thread;
	bool has_thread;
	_Atomic bool must_stop;
	_Atomic uint64_t running;		/* the tick that it is in, or 0 */
	_Atomic uint64_t finished;		/* the last tick that it ran */
	_Atomic unsigned partners[WORKERS_MAX]; /* legs that tie it to each worker */

	uint64_t measured_tick, measured_cpu_ns;
	unsigned least_behind;
	_Atomic unsigned load_percent;
	_Atomic uint64_t ticks_run, late_ticks;

	/* The signalling thread's. */
	unsigned terminations, span_count;
	struct budget budget;
	uint64_t budgeted_ticks, budgeted_cpu_ns; /* as of the budget's last measurement */
};

/* Sets the epoch so that the workers' first tick is now. */
void crew_set_epoch(struct crew *crew);

/* Adds itself to the crew. Returns NULL without memory or descriptors. */
struct worker *worker_create(struct crew *crew, struct packet_driver *driver);
void worker_destroy(struct worker *worker);

int worker_start(struct worker *worker);
void worker_stop(struct worker *worker);

/* For the signalling thread, about once a second, while the worker has a thread. */
void worker_measure_budget(struct worker *worker);

/* For a worker that has no thread. The first returns false if it stopped at a fence. */
bool worker_obey(struct worker *worker);
void worker_tick(struct worker *worker);

/* Sleeps for a small part of a tick, while another thread gets on. */
void worker_nap(void);
