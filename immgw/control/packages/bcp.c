/* bcp and bnct, the bearer characteristics and cut-through packages (Q.1950 A.3 and A.4). Neither has a choice here. */
#include "immgw/control/packages/packages.h"

static int64_t get_characteristics(const struct properties *properties, uint16_t id)
{
	(void)id;
	return properties->termination->kind == TERMINATION_TIMESLOT ? H248_BNC_TDM : H248_BNC_IP_RTP;
}

/* Media flows, as far as the stream mode allows, from the moment the bearer is established. */
static int64_t get_cut_through(const struct properties *properties, uint16_t id)
{
	(void)properties;
	(void)id;
	return H248_CUT_THROUGH_EARLY;
}

static const struct package_property characteristics[] = {
	{ H248_ITEM_OF(H248_BCP_BNCCHAR), .get = get_characteristics },
	{ 0 },
};

static const struct package_property cut_through[] = {
	{ H248_ITEM_OF(H248_BNCT_BNCCT), .get = get_cut_through },
	{ 0 },
};

const struct package package_bcp = { H248_PACKAGE_BCP, ON_TIMESLOT | ON_FRAMED, .properties = characteristics };
const struct package package_bnct = { H248_PACKAGE_BNCT, ON_FRAMED, .properties = cut_through };
