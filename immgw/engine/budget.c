/* Joins measured load and estimates. */
#include "immgw/engine/budget.h"

#include "common/base/macros.h"

static void tally_add(struct tally *tally, struct charge charge)
{
	*(charge.is_flowing ? &tally->flowing : &tally->waiting) += charge.amount;
}

static void tally_remove(struct tally *tally, struct charge charge)
{
	*(charge.is_flowing ? &tally->flowing : &tally->waiting) -= charge.amount;
	tally->least_flowing = MIN(tally->least_flowing, tally->flowing);
}

static void tally_show(struct tally *tally)
{
	tally->shown = tally->least_flowing;
	tally->least_flowing = tally->flowing;
}

/* Calls that end offset those that begin, but the plan never falls below the measurement. */
static uint64_t unmeasured(const struct tally *tally, uint64_t waiting)
{
	return MAX(tally->flowing + waiting, tally->shown) - tally->shown;
}

void budget_add(struct budget *budget, struct charge charge)
{
	tally_add(&budget->all, charge);
	if (charge.is_emergency)
		tally_add(&budget->emergency, charge);
}

void budget_remove(struct budget *budget, struct charge charge)
{
	tally_remove(&budget->all, charge);
	if (charge.is_emergency)
		tally_remove(&budget->emergency, charge);
}

void budget_measure(struct budget *budget, uint64_t load)
{
	budget->measured = load;
	tally_show(&budget->all);
	tally_show(&budget->emergency);
}

uint64_t budget_planned(const struct budget *budget)
{
	return budget->measured + unmeasured(&budget->all, budget->all.waiting);
}

uint64_t budget_planned_for_emergency(const struct budget *budget, uint64_t limit)
{
	const struct tally *own = &budget->emergency;

	return MIN(budget->measured + unmeasured(&budget->all, own->waiting),
		   MAX(budget->measured, limit) + unmeasured(own, own->waiting));
}
