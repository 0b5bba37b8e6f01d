/* The list of taps. */
#include "common/net/tap.h"

static LIST_HEAD(, tap) taps;
static struct tap_buffer *source;
static const void *current_sender;
static bool flushing;

bool tap_is_wanted(void)
{
	return !LIST_EMPTY(&taps);
}

void tap_flush(void)
{
	if (!source || flushing || !tap_is_wanted())
		return;
	flushing = true;
	source->flush(source);
	flushing = false;
}

void tap_add(struct tap *tap)
{
	bool is_first = !tap_is_wanted();

	tap_flush();
	LIST_INSERT_HEAD(&taps, tap, link);
	if (source && is_first)
		source->enable(source, true);
}

void tap_remove(struct tap *tap)
{
	tap_flush();
	LIST_REMOVE(tap, link);
	if (source && !tap_is_wanted())
		source->enable(source, false);
}

void tap_feed(struct tap_message *message)
{
	struct tap *tap;

	tap_flush();
	if (!message->time.tv_sec)
		clock_gettime(CLOCK_REALTIME, &message->time);
	message->sender = flushing ? NULL : current_sender;
	LIST_FOREACH(tap, &taps, link)
		tap->see(tap, message);
}

void tap_set_sender(const void *sender)
{
	current_sender = sender;
}

void tap_set_buffer(struct tap_buffer *buffer)
{
	tap_flush();
	if (source)
		source->enable(source, false);
	source = buffer;
	if (source && tap_is_wanted())
		source->enable(source, true);
}
