/* Runs state-machine tables. */
#include "common/base/fsm.h"

#include "common/base/log.h"

#include <errno.h>

static void expire(struct timer *timer)
{
	struct fsm *fsm = container_of(timer, struct fsm, timer);

	LOG_FOR(fsm->source, LOG_LEVEL_INFO, fsm->subject, "%s expired in %s state %s",
		fsm->table->states[fsm->state].timer, fsm->table->name, fsm_state_name(fsm));
	fsm_signal(fsm, fsm->table->timeout_event);
}

void fsm_init_for(const char *source, struct fsm *fsm, const struct fsm_table *table, struct loop *loop,
		  const char *subject)
{
	*fsm = (struct fsm){ .table = table, .subject = subject, .source = source };
	timer_init(&fsm->timer, loop, expire);
}

void fsm_stop(struct fsm *fsm)
{
	timer_stop(&fsm->timer);
}

void fsm_enter(struct fsm *fsm, unsigned state)
{
	const struct fsm_state *next = &fsm->table->states[state];
	unsigned ms;

	LOG_FOR(fsm->source, LOG_LEVEL_DEBUG, fsm->subject, "%s: %s -> %s", fsm->table->name, fsm_state_name(fsm),
		next->name);
	fsm->state = state;
	ms = next->timer_ms ? next->timer_ms(fsm) : 0;
	if (ms)
		timer_start(&fsm->timer, ms);
	else
		timer_stop(&fsm->timer);
	if (next->enter)
		next->enter(fsm);
}

int fsm_dispatch(struct fsm *fsm, const struct fsm_event *event)
{
	const struct fsm_table *table = fsm->table;

	for (size_t i = 0; i < table->rule_count; i++) {
		const struct fsm_rule *rule = &table->rules[i];

		if (rule->event != event->type || !(rule->states & FSM_IN(fsm->state)))
			continue;
		if (rule->action)
			rule->action(fsm, event);
		return 0;
	}
	LOG_FOR(fsm->source, LOG_LEVEL_DEBUG, fsm->subject, "%s: no rule for %s in %s", table->name,
		table->event_names[event->type], fsm_state_name(fsm));
	return -EPROTO;
}

int fsm_signal(struct fsm *fsm, unsigned type)
{
	return fsm_dispatch(fsm, &(struct fsm_event){ type });
}

const char *fsm_state_name(const struct fsm *fsm)
{
	return fsm->table->states[fsm->state].name;
}
