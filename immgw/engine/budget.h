/*
 * A worker's time, as the signalling thread plans it. All amounts are millionths of that time.
 *
 * A measurement shows only the calls that ran throughout it. So the plan adds an estimate for those that began since,
 * and for those that are not yet through-connected and will cost more than they do now.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define BUDGET_PER_CENT 10000

/* What one termination is expected to take. */
struct charge {
	unsigned amount;
	bool is_flowing; /* both ways, so that a measurement will show all of it */
	bool is_emergency;
};

/* The sums of some charges. */
struct tally {
	uint64_t flowing, waiting;
	uint64_t shown;		/* the part of `flowing` that the measurement includes */
	uint64_t least_flowing; /* since the last measurement */
};

/* Zeroed, it is that of an idle worker. */
struct budget {
	uint64_t measured;
	struct tally all, emergency;
};

void budget_add(struct budget *budget, struct charge charge);
void budget_remove(struct budget *budget, struct charge charge);

/* Takes the load of the time since the last measurement. */
void budget_measure(struct budget *budget, uint64_t load);

/* The load to expect from the terminations that the worker has. */
uint64_t budget_planned(const struct budget *budget);

/*
 * The same without the ordinary calls that are not yet through-connected. The estimates of the others, which err
 * upwards while calls come and go, count only up to the `limit` to which they were admitted.
 */
uint64_t budget_planned_for_emergency(const struct budget *budget, uint64_t limit);

/* The load by estimates alone, which is steadier, and enough to compare workers. */
static inline uint64_t budget_charged(const struct budget *budget)
{
	return budget->all.flowing + budget->all.waiting;
}
