/* ct, the basic continuity package (H.248.1 E.10). The response is a loop, as on any four-wire circuit. */
#include "immgw/control/packages/packages.h"

static void report_result(struct h248_message *message, struct h248_event *event, const struct observation *observation)
{
	h248_add_observed_parameter(message, event, H248_CT_CMP_RES,
				    observation->passed ? H248_CONTINUITY_SUCCESS : H248_CONTINUITY_FAILURE);
}

static const struct package_event events[] = {
	{ H248_ITEM_OF(H248_CT_CMP), .kind = EVENT_CONTINUITY_RESULT, .report = report_result },
	{ 0 },
};

static const struct package_signal signals[] = {
	{ H248_ITEM_OF(H248_CT_CT), .kind = SIGNAL_CONTINUITY_TEST },
	{ H248_ITEM_OF(H248_CT_RSP), .kind = SIGNAL_CONTINUITY_RESPONSE },
	{ 0 },
};

const struct package package_ct = { H248_PACKAGE_CT, ON_TIMESLOT, .events = events, .signals = signals };
