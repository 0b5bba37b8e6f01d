/* Works out the reduction that a congested gateway asks for. */
#include "immgw/context/congestion.h"

#include "common/base/macros.h"

#define FULL 100U
#define STEP 10U
#define HYSTERESIS 3U /* per cent of load */

static unsigned reduction_at(const struct congestion *congestion, unsigned load)
{
	if (load <= congestion->threshold)
		return 0;
	if (load >= FULL)
		return FULL;
	return roundup(howmany((load - congestion->threshold) * FULL, FULL - congestion->threshold), STEP);
}

unsigned congestion_update(struct congestion *congestion, unsigned load_percent)
{
	unsigned load = MIN(load_percent, FULL);

	/* Rounded towards the measurement, so that a steady load is reached. */
	congestion->average = (congestion->average + load + (load > congestion->average)) / 2;
	congestion->reduction = MIN(congestion->reduction, reduction_at(congestion, congestion->average + HYSTERESIS));
	congestion->reduction = MAX(congestion->reduction, reduction_at(congestion, congestion->average));
	return congestion->reduction;
}
