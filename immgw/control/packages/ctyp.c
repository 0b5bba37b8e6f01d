/* ctyp, the call type discrimination package (H.248.2): reports the tones of fax machines and modems. */
#include "immgw/control/packages/packages.h"

/* enum modem_tone has the values of `dtt`. */
static void report_tone(struct h248_message *message, struct h248_event *event, const struct observation *observation)
{
	h248_add_observed_parameter(message, event, H248_CTYP_DTONE_DTT, observation->modem_tone);
}

static const struct package_event events[] = {
	{ H248_ITEM_OF(H248_CTYP_DTONE), .kind = EVENT_MODEM_TONE, .report = report_tone },
	{ 0 },
};

const struct package package_ctyp = { H248_PACKAGE_CTYP, ON_BEARERS, .events = events };
