/* nt, the network package (H.248.1 E.11): the jitter buffer's limit, and the report that RTP has stopped. */
#include "immgw/control/packages/packages.h"

#define JITTER_MS_MAX 1000

/* 0 is the provisioned limit. */
static int64_t get_jitter(const struct properties *properties, uint16_t id)
{
	(void)id;
	return properties->settings->jitter_max_ms;
}

static void set_jitter(const struct properties *properties, uint16_t id, int64_t value)
{
	(void)id;
	properties->settings->jitter_max_ms = value;
}

static void report_inactivity(struct h248_message *message, struct h248_event *event,
			      const struct observation *observation)
{
	(void)observation;
	h248_set_bytes(message, h248_add_observed_parameter(message, event, H248_NT_NETFAIL_CS, 0),
		       slice_of_string("RTP inactivity"));
}

static const struct package_property properties[] = {
	{ H248_ITEM_OF(H248_NT_JIT), get_jitter, set_jitter, .most = JITTER_MS_MAX },
	{ 0 },
};

static const struct package_event events[] = {
	{ H248_ITEM_OF(H248_NT_NETFAIL), .kind = EVENT_INACTIVITY, .report = report_inactivity },
	{ 0 },
};

const struct package package_nt = { H248_PACKAGE_NT, ON_RTP, .properties = properties, .events = events };
