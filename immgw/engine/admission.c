/* Charges each termination to its worker's budget, and refuses one for which there is no room. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "immgw/engine/state.h"

#include <errno.h>

#define EMERGENCY_RESERVE_PERCENT 3

COUNTER(terminations_refused_overload, "Terminations refused because their media worker had no time for them");

/* The workloads of a context's members, in the order of its list. Returns their count. */
static size_t gather(const struct engine_context *context, struct workload *workloads)
{
	const struct engine_termination *member;
	size_t count = 0;

	LIST_FOREACH(member, &context->members, entry)
		workloads[count++] = member->workload;
	return count;
}

void admission_discharge(struct engine_termination *termination)
{
	if (termination->budget)
		budget_remove(termination->budget, termination->charge);
	termination->budget = NULL;
}

/* The new charge comes before the old one goes, or the budget would take the call for a new one. */
static void charge(struct engine_termination *termination, const struct workload *members, size_t count, size_t index)
{
	struct charge fresh = { cost_estimate(members, count, index, termination->engine->yardstick_ns),
				termination->workload.is_flowing, termination->is_emergency };

	budget_add(&termination->worker->budget, fresh);
	admission_discharge(termination);
	termination->budget = &termination->worker->budget;
	termination->charge = fresh;
}

void admission_charge(struct engine_termination *termination)
{
	struct workload workloads[ENGINE_CONTEXT_TERMINATIONS_MAX];
	struct engine_termination *member;

	if (!termination->context) {
		charge(termination, &termination->workload, 1, 0);
		return;
	}
	size_t count = gather(termination->context, workloads), index = 0;

	LIST_FOREACH(member, &termination->context->members, entry)
		charge(member, workloads, count, index++);
}

/* By how much the worker's charges would grow. A context that comes from another worker brings all of its own. */
static int64_t growth(const struct engine_termination *newcomer, const struct engine_settings *settings,
		      const struct engine_context *context, const struct worker *worker)
{
	struct workload workloads[ENGINE_CONTEXT_TERMINATIONS_MAX + 1];
	size_t count = context ? gather(context, workloads) : 0;
	const struct engine_termination *member;
	int64_t sum = 0;

	workloads[count++] = workload_of(settings, !newcomer->span);
	for (size_t i = 0; i < count; i++)
		sum += cost_estimate(workloads, count, i, newcomer->engine->yardstick_ns);
	if (context && context->worker == worker)
		LIST_FOREACH(member, &context->members, entry)
			sum -= member->charge.amount;
	return sum;
}

int engine_termination_admit(struct engine_termination *termination, const struct engine_settings *settings,
			     const struct engine_context *context, bool is_emergency, struct fault *fault)
{
	const struct worker *worker = engine_worker_for(context, termination);
	unsigned limit = termination->engine->media.admission_percent;
	uint64_t room = (uint64_t)(limit + is_emergency * EMERGENCY_RESERVE_PERCENT) * BUDGET_PER_CENT;
	uint64_t planned = is_emergency ? budget_planned_for_emergency(&worker->budget, limit * BUDGET_PER_CENT)
					: budget_planned(&worker->budget);
	int64_t more = growth(termination, settings, context, worker);

	termination->is_emergency = is_emergency;
	if (!limit || more <= 0 || planned + more <= room)
		return 0;
	fault_set(fault, ENGINE_FAULT_RESOURCES, "media worker %zu is overloaded: its calls take %u%% of its time",
		  worker->index + 1, (unsigned)(planned / BUDGET_PER_CENT));
	counter_increment(&terminations_refused_overload);
	log_limited("overload", "refused a termination: %s", fault->text);
	return -EBUSY;
}
