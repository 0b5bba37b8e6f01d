/* dd, the DTMF detection package (H.248.1 E.6), less its digit map completion event, which the profile excludes. */
#include "immgw/control/packages/packages.h"

static int read_key(const struct h248_event *event, struct event_request *request, struct fault *fault)
{
	int tone = tonegen_tone_of_id(H248_ITEM_OF(event->name.id));

	if (tone < 0)
		return fault_set(fault, H248_ERROR_NO_SUCH_EVENT, "%s is no key", H248_NAME_TEXT(&event->name));
	request->tones = BIT(tone);
	return 0;
}

static const struct package_event events[] = {
	TONEDET_EVENTS,
	{ TONE_ID_D0, TONE_ID_DD, EVENT_TONE_STARTED, .read = read_key },
	{ TONE_ID_DS, TONE_ID_DO, EVENT_TONE_STARTED, .read = read_key },
	{ 0 },
};

const struct package package_dd = { H248_PACKAGE_DD, ON_BEARERS, .events = events };
