/* The list of taps. */
#include "common/net/tap.h"

static LIST_HEAD(, tap) taps;
static const void *current_sender;

bool tap_is_wanted(void)
{
	return !LIST_EMPTY(&taps);
}

void tap_add(struct tap *tap)
{
	LIST_INSERT_HEAD(&taps, tap, link);
}

void tap_remove(struct tap *tap)
{
	LIST_REMOVE(tap, link);
}

void tap_feed(struct tap_message *message)
{
	struct tap *tap;

	clock_gettime(CLOCK_REALTIME, &message->time);
	message->sender = current_sender;
	LIST_FOREACH(tap, &taps, link)
		tap->see(tap, message);
}

void tap_set_sender(const void *sender)
{
	current_sender = sender;
}
