/* The Events descriptor (H.248.1 §7.1.9). */
#include "immgw/control/change.h"

#include <errno.h>

static int read_event(struct change *change, const struct h248_event *event, struct fault *fault)
{
	const struct package_event *row = package_find_event(event->name.id, BIT(change->termination->kind));
	struct event_requests *requests = &change->model.events;
	struct event_request *request;

	if (!row)
		return change_refuse_item(change, &event->name, H248_ERROR_CANNOT_DETECT_EVENT, fault);
	if (requests->count == EVENT_REQUESTS_MAX)
		return fault_set(fault, H248_ERROR_NO_RESOURCES, "Events has more than %d events", EVENT_REQUESTS_MAX);
	request = &requests->items[requests->count++];
	*request =
		(struct event_request){ .name = event->name.id, .kind = row->kind, .keep_active = event->keep_active };
	/* A profile without nt/netfail learns that RTP has stopped from g/cause. */
	request->covers_inactivity = row->kind == EVENT_BEARER_FAILED && change->termination->kind == TERMINATION_RTP &&
				     !h248_profile_has_package(change->controller->profile, H248_PACKAGE_NT);
	return row->read ? row->read(event, request, fault) : 0;
}

/* Every event of the package, but for the long tone, which has no meaning without its duration. */
static int read_wildcard(struct change *change, const struct h248_event *wildcard, struct fault *fault)
{
	const struct h248_package *package = wildcard->name.package;
	unsigned kinds = BIT(change->termination->kind);
	size_t before = change->model.events.count;

	for (uint32_t id = H248_ID((uint32_t)package->id, 0);
	     (id = package_next_event(id, kinds)) && H248_PACKAGE_OF(id) == package->id;) {
		struct h248_event event = {
			.name = { id, package, h248_item_by_id(package, H248_EVENT, H248_ITEM_OF(id)) },
			.keep_active = wildcard->keep_active,
		};

		if (package_find_event(id, kinds)->kind != EVENT_LONG_TONE &&
		    h248_profile_has_item(change->controller->profile, H248_EVENT, id) &&
		    read_event(change, &event, fault) < 0)
			return -EINVAL;
	}
	if (change->model.events.count == before)
		return change_refuse_item(change, &wildcard->name, H248_ERROR_CANNOT_DETECT_EVENT, fault);
	return 0;
}

int events_descriptor_read(struct change *change, const struct h248_events *events, struct fault *fault)
{
	const struct h248_event *event;

	change->model.replaces_events = true;
	change->model.events.id = events->request_id;
	STAILQ_FOREACH(event, &events->list, link)
		if (change_check_stream(change, &event->name, event->stream, fault) < 0 ||
		    (event->name.item ? read_event(change, event, fault) : read_wildcard(change, event, fault)) < 0)
			return -EINVAL;
	if (__builtin_popcountll(events_tones(&change->model.events) & ~TONE_SET_KEYS) > EVENT_PROGRESS_TONES_MAX)
		return fault_set(fault, H248_ERROR_NO_RESOURCES, "Events has more than %d call-progress tones",
				 EVENT_PROGRESS_TONES_MAX);
	return 0;
}
