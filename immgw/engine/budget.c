/* Joins measured load and estimates. */
#include "immgw/engine/budget.h"

#include "common/base/macros.h"

void budget_add(struct budget *budget, struct charge charge)
{
	*(charge.is_flowing ? &budget->flowing : &budget->waiting) += charge.amount;
	if (charge.is_emergency && !charge.is_flowing)
		budget->waiting_emergency += charge.amount;
}

void budget_remove(struct budget *budget, struct charge charge)
{
	*(charge.is_flowing ? &budget->flowing : &budget->waiting) -= charge.amount;
	if (charge.is_emergency && !charge.is_flowing)
		budget->waiting_emergency -= charge.amount;
	budget->least_flowing = MIN(budget->least_flowing, budget->flowing);
}

void budget_measure(struct budget *budget, uint64_t load)
{
	budget->measured = load;
	budget->shown = budget->least_flowing;
	budget->least_flowing = budget->flowing;
}

/* Calls that end offset those that begin, but the plan never falls below the measurement. */
static uint64_t plan(const struct budget *budget, uint64_t waiting)
{
	return budget->measured + MAX(budget->flowing + waiting, budget->shown) - budget->shown;
}

uint64_t budget_planned(const struct budget *budget)
{
	return plan(budget, budget->waiting);
}

uint64_t budget_planned_for_emergency(const struct budget *budget)
{
	return plan(budget, budget->waiting_emergency);
}
