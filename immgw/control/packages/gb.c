/* gb, the generic bearer connection package (Q.1950 A.6), and threegmlc (TS 29.232 §15.2.4), which follows from it. */
#include "immgw/control/packages/packages.h"

static const enum h248_bnc_change types[] = {
	[BNC_ESTABLISHED] = H248_BNC_ESTABLISHED,
	[BNC_MODIFIED] = H248_BNC_MODIFIED,
	[BNC_MODIFICATION_FAILED] = H248_BNC_MODIFICATION_FAILED,
};

#define EVERY_CHANGE (BIT(ARRAY_SIZE(types)) - 1)

/* TS 29.232 §14.2.6 does away with the report of a cut-through. */
static int read_change(const struct h248_event *event, struct event_request *request, struct fault *fault)
{
	const struct h248_parameter *list = h248_parameter_find(&event->parameters, H248_GB_BNCCHANGE_TYPE);
	const struct h248_value *value;

	if (!list) {
		request->changes = EVERY_CHANGE;
		return 0;
	}
	STAILQ_FOREACH(value, &list->values, link) {
		size_t change = 0;

		while (types[change] != value->number)
			if (++change == ARRAY_SIZE(types))
				return package_refuse_value(list, value, fault);
		request->changes |= BIT(change);
	}
	return 0;
}

static void write_change(struct h248_message *message, struct h248_event *event, const struct event_request *request)
{
	struct h248_parameter *list = NULL;

	for (size_t change = 0; request->changes != EVERY_CHANGE && change < ARRAY_SIZE(types); change++) {
		if (!(request->changes & BIT(change)))
			continue;
		if (list)
			h248_add_number(message, list, types[change]);
		else
			list = h248_add_event_parameter(message, event, H248_GB_BNCCHANGE_TYPE, types[change]);
	}
}

static void report_change(struct h248_message *message, struct h248_event *event, const struct observation *observation)
{
	h248_add_observed_parameter(message, event, H248_GB_BNCCHANGE_TYPE, types[observation->change]);
}

static int establish(const struct h248_signal *request, const struct termination *termination,
		     struct termination_change *change, struct fault *fault)
{
	if (!bnc_is_idle(&termination->bnc))
		return fault_set(fault, H248_ERROR_COMMAND_NOT_ALLOWED, "%s comes for a bearer that was set up already",
				 H248_NAME_TEXT(&request->name));
	if (!events_find(change->replaces_events ? &change->events : &termination->events, EVENT_TUNNEL_DATA))
		return fault_set(fault, H248_ERROR_MISSING_INFORMATION, "%s needs the event bt/TIND, to carry IPBCP",
				 H248_NAME_TEXT(&request->name));
	change->orders.establish = true;
	return 0;
}

/* IPBCP has no message for a release, so its cause has nowhere to go. */
static int modify_or_release(const struct h248_signal *request, const struct termination *termination,
			     struct termination_change *change, struct fault *fault)
{
	(void)termination;
	(void)fault;
	*(request->name.id == H248_GB_MODBNC ? &change->orders.modify : &change->orders.release) = true;
	return 0;
}

static const struct package_event events[] = {
	{ H248_ITEM_OF(H248_GB_BNCCHANGE), .kind = EVENT_BEARER_CHANGED, .read = read_change, .write = write_change,
	  .report = report_change },
	{ 0 },
};

static const struct package_signal signals[] = {
	{ H248_ITEM_OF(H248_GB_ESTBNC), .order = establish },
	{ H248_ITEM_OF(H248_GB_MODBNC), H248_ITEM_OF(H248_GB_RELBNC), .order = modify_or_release },
	{ 0 },
};

static const struct package_event modification_support[] = {
	{ H248_ITEM_OF(H248_THREEGMLC_MOD_LINK_SUPP), .kind = EVENT_BEARER_MODIFIABLE },
	{ 0 },
};

const struct package package_gb = { H248_PACKAGE_GB, ON_FRAMED, .events = events, .signals = signals };
const struct package package_threegmlc = { H248_PACKAGE_THREEGMLC, ON_FRAMED, .events = modification_support };
