/* g, the generic package (H.248.1 E.1). */
#include "immgw/control/packages/packages.h"

static const enum h248_general_cause causes[] = {
	[BEARER_SPAN_LOST] = H248_CAUSE_FAILURE_TEMPORARY,
	[BEARER_NO_RESOURCES] = H248_CAUSE_UNAVAILABLE_RESOURCES,
	[BEARER_NO_ANSWER] = H248_CAUSE_FAILURE_TEMPORARY,
	[BEARER_REFUSED] = H248_CAUSE_INTERWORKING,
};

static const enum h248_termination_method methods[SIGNAL_END_COUNT] = {
	[SIGNAL_RAN_OUT] = H248_METH_TIMED_OUT,
	[SIGNAL_INTERRUPTED] = H248_METH_EVENT,
	[SIGNAL_REPLACED] = H248_METH_NEW_SIGNALS,
	[SIGNAL_FAILED] = H248_METH_NOT_COMPLETED,
};

static void report_cause(struct h248_message *message, struct h248_event *event, const struct observation *observation)
{
	h248_add_observed_parameter(message, event, H248_G_CAUSE_GENERAL, causes[observation->failure]);
}

static void report_completion(struct h248_message *message, struct h248_event *event,
			      const struct observation *observation)
{
	h248_add_observed_parameter(message, event, H248_G_SC_SIGID, observation->signal.name);
	h248_add_observed_parameter(message, event, H248_G_SC_METH, methods[observation->signal.end]);
	if (observation->signal.in_list)
		h248_add_observed_parameter(message, event, H248_G_SC_SLID, observation->signal.list_id);
}

static const struct package_event events[] = {
	{ H248_ITEM_OF(H248_G_CAUSE), .kind = EVENT_BEARER_FAILED, .report = report_cause },
	{ H248_ITEM_OF(H248_G_SC), .kind = EVENT_SIGNAL_ENDED, .report = report_completion },
	{ 0 },
};

/* Controllers commonly ask for g/cause on ROOT too, where no bearer can fail. */
const struct package package_g = { H248_PACKAGE_G, ON_ROOT | ON_BEARERS, .events = events };
