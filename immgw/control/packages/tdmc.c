/* tdmc, the TDM circuit package (H.248.1 E.13), and the one item that a circuit has of nt, which tdmc extends. */
#include "immgw/control/packages/packages.h"
#include "immgw/dsp/gain.h"

static int64_t get_echo_cancelling(const struct properties *properties, uint16_t id)
{
	(void)id;
	return properties->settings->echo_cancelling;
}

static void set_echo_cancelling(const struct properties *properties, uint16_t id, int64_t value)
{
	(void)id;
	properties->settings->echo_cancelling = value;
}

/* "Automatic" is 0xffffffff in the Recommendation, and 0x7fffffff since its Corrigendum 1. */
static bool is_automatic(int64_t value)
{
	return value == INT32_MAX || value == UINT32_MAX;
}

static int64_t get_gain(const struct properties *properties, uint16_t id)
{
	(void)id;
	return properties->settings->gain_db == GAIN_AUTOMATIC ? INT32_MAX : properties->settings->gain_db;
}

static void set_gain(const struct properties *properties, uint16_t id, int64_t value)
{
	(void)id;
	properties->settings->gain_db = is_automatic(value) ? GAIN_AUTOMATIC : value;
}

static const struct package_property properties[] = {
	{ H248_ITEM_OF(H248_TDMC_EC), get_echo_cancelling, set_echo_cancelling, .least = false, .most = true },
	{ H248_ITEM_OF(H248_TDMC_GAIN), get_gain, set_gain, .least = -GAIN_DB_MAX, .most = GAIN_DB_MAX,
	  .is_special = is_automatic },
	{ 0 },
};

static const struct package_event events[] = {
	{ H248_ITEM_OF(H248_NT_NETFAIL), .kind = EVENT_BEARER_FAILED },
	{ 0 },
};

const struct package package_tdmc = { H248_PACKAGE_TDMC, ON_TIMESLOT | ON_FRAMED, .properties = properties,
				      .events = events };

/* H.248.1 §6.2.3: where nt is published too, the event has both names. */
const struct package package_nt_of_tdmc = { H248_PACKAGE_NT, ON_TIMESLOT | ON_FRAMED, .events = events };
