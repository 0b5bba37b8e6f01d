/*
 * State machines written as tables.
 *
 * A machine lists its states, each with its timer, and its rules. The first rule that fits the state and the event
 * runs; an event that no rule fits is refused. A machine has at most 64 states.
 */
#pragma once

#include "common/base/loop.h"
#include "common/base/macros.h"

struct fsm;

/* A machine whose events carry data embeds this in its own event structure; actions use container_of(). */
struct fsm_event {
	unsigned type;
};

struct fsm_state {
	const char *name;
	/* A waiting state names its timer, as the specification does, and gives its length. 0 ms means no timer. */
	const char *timer;
	unsigned (*timer_ms)(const struct fsm *fsm);
	void (*enter)(struct fsm *fsm);
};

#define FSM_IN(state) BIT(state)
#define FSM_ANY_STATE (~0ULL)

struct fsm_rule {
	uint64_t states; /* FSM_IN(a) | FSM_IN(b) */
	unsigned event;
	/* Calls fsm_enter() to move on. NULL accepts the event and does nothing. */
	void (*action)(struct fsm *fsm, const struct fsm_event *event);
};

struct fsm_table {
	const char *name;
	const struct fsm_state *states;
	const char *const *event_names;
	const struct fsm_rule *rules;
	size_t rule_count;
	unsigned timeout_event; /* dispatched when a state's timer expires */
};

/* Embedded in its owner. */
struct fsm {
	const struct fsm_table *table;
	const char *subject; /* for the log; the owner keeps the text alive, and may rewrite it */
	const char *source;  /* the owner's file, whose subsystem the log lines belong to */
	unsigned state;
	struct timer timer;
};

/* Puts the machine in state 0, with no timer and without calling `enter`. */
#define fsm_init(fsm, table, loop, subject) fsm_init_for(__FILE__, fsm, table, loop, subject)
void fsm_init_for(const char *source, struct fsm *fsm, const struct fsm_table *table, struct loop *loop,
		  const char *subject);

/* Stops the state's timer; call it before freeing the owner. */
void fsm_stop(struct fsm *fsm);

/* Changes state, restarts the timer and calls `enter`, even if the state is the same. */
void fsm_enter(struct fsm *fsm, unsigned state);

/* Fails with -EPROTO if no rule fits. The machine is not touched after the action returns. */
int fsm_dispatch(struct fsm *fsm, const struct fsm_event *event);

/* Dispatches an event that carries no data. */
int fsm_signal(struct fsm *fsm, unsigned type);

const char *fsm_state_name(const struct fsm *fsm);
