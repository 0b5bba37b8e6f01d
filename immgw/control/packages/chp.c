/* chp, the congestion handling package (H.248.10). */
#include "immgw/control/packages/packages.h"

static void report_reduction(struct h248_message *message, struct h248_event *event,
			     const struct observation *observation)
{
	h248_add_observed_parameter(message, event, H248_CHP_MGCON_REDUCTION, observation->reduction_percent);
}

static const struct package_event events[] = {
	{ H248_ITEM_OF(H248_CHP_MGCON), .kind = EVENT_CONGESTION, .report = report_reduction },
	{ 0 },
};

const struct package package_chp = { H248_PACKAGE_CHP, ON_ROOT, .events = events };
