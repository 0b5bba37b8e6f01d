/* The list of counters, built before main() runs. */
#include "common/base/counter.h"

#include <assert.h>
#include <string.h>

static struct counter *counters;

void counter_register(struct counter *counter)
{
	struct counter **link = &counters;

	while (*link && strcmp((*link)->name, counter->name) < 0)
		link = &(*link)->next;
	assert(!*link || strcmp((*link)->name, counter->name) != 0);
	counter->next = *link;
	*link = counter;
}

const struct counter *counter_first(void)
{
	return counters;
}
