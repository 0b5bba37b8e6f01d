/* hangterm, the hanging termination detection package (H.248.36). */
#include "immgw/control/packages/packages.h"

#define MS_PER_SECOND 1000
#define PROVISIONED_SECONDS 1800 /* TS 29.232: much longer than a call is on average */
#define SECONDS_MAX (7 * 24 * 3600)

/* 0 turns the heartbeat off. */
static int read_heartbeat(const struct h248_event *event, struct event_request *request, struct fault *fault)
{
	unsigned seconds = PROVISIONED_SECONDS;
	int result = package_read_number(&event->parameters, H248_HANGTERM_THB_TIMERX, 0, SECONDS_MAX, &seconds, fault);

	request->duration_ms = seconds * MS_PER_SECOND;
	return result;
}

static void write_heartbeat(struct h248_message *message, struct h248_event *event, const struct event_request *request)
{
	h248_add_event_parameter(message, event, H248_HANGTERM_THB_TIMERX, request->duration_ms / MS_PER_SECOND);
}

static const struct package_event events[] = {
	{ H248_ITEM_OF(H248_HANGTERM_THB), .kind = EVENT_HEARTBEAT, .read = read_heartbeat, .write = write_heartbeat },
	{ 0 },
};

const struct package package_hangterm = { H248_PACKAGE_HANGTERM, ON_BEARERS, .events = events };
