/* Answers an audit with current values. */
#include "immgw/control/audit.h"

#include "immgw/control/change.h"

#define ITEMS_MAX 64
#define SUPPRESSED BIT(H248_DESCRIPTOR_STATISTICS) /* a Subtract may ask for it */

bool audit_is_empty(const struct h248_command *request)
{
	return !request->audit ||
	       (!(request->audit->descriptors & ~SUPPRESSED) && STAILQ_EMPTY(&request->audit->items));
}

static bool name_matches(uint32_t pattern, uint32_t id)
{
	if (!pattern || !id || H248_PACKAGE_OF(pattern) == H248_ID_ALL)
		return true;
	return pattern == id || pattern == (id | H248_ID_ALL);
}

/* §7.2.5: the audit of a package asks for its properties, events and signals too. */
bool audit_asks(const struct audit *audit, enum h248_audit_target target, uint32_t id)
{
	const struct h248_audit_item *item;

	if (audit->request->descriptors & BIT(h248_audit_descriptor(target)))
		return true;
	STAILQ_FOREACH(item, &audit->request->items, link)
		if ((item->target == target || (item->target == H248_AUDIT_PACKAGE && id)) &&
		    name_matches(item->name.id, id))
			return true;
	return false;
}

/* ROOT stands for the gateway, with the packages of any termination (TS 29.232 §14.1.10). */
unsigned audit_widen(unsigned kinds)
{
	return kinds & ON_ROOT ? ON_ROOT | ON_BEARERS : kinds;
}

static bool has_item(const struct h248_command *request, const struct h248_audit_item *item, unsigned kinds)
{
	uint32_t id = item->name.id;

	if (!item->name.package || item->name.package->id == H248_PACKAGE_ANNEX_C)
		return true;
	if (item->target == H248_AUDIT_PACKAGE ||
	    (request->verb == H248_AUDIT_CAPABILITY && h248_audit_descriptor(item->target) != H248_DESCRIPTOR_MEDIA))
		kinds = audit_widen(kinds);
	if (!item->name.item)
		return package_find(H248_PACKAGE_OF(id), kinds);
	if (item->target == H248_AUDIT_EVENT)
		return package_find_event(id, kinds);
	if (item->target == H248_AUDIT_SIGNAL)
		return package_find_signal(id, kinds);
	return package_find_property(id, kinds);
}

int audit_check(const struct h248_command *request, const struct termination *termination, struct fault *fault)
{
	const struct h248_audit_item *item;
	size_t count = 0;

	if (!request->audit)
		return 0;
	if (request->verb == H248_AUDIT_CAPABILITY && request->audit->descriptors & BIT(H248_DESCRIPTOR_PACKAGES))
		return fault_set(fault, H248_ERROR_ILLEGAL_DESCRIPTOR, "Packages is audited with AuditValue");
	STAILQ_FOREACH(item, &request->audit->items, link) {
		if (++count > ITEMS_MAX)
			return fault_set(fault, H248_ERROR_NO_RESOURCES, "Audit has more than %d items", ITEMS_MAX);
		if (!has_item(request, item, BIT(termination->kind)))
			return fault_set(fault, H248_ERROR_NO_AUDITED_ITEM, "%s does not have %s",
					 TERMINATION_TEXT(termination), H248_NAME_TEXT(&item->name));
	}
	return 0;
}

bool audit_is_common(const struct h248_command *request, const struct selection *selection)
{
	bool asks_state, asks_more;
	const struct h248_audit_item *item;

	if (request->verb == H248_AUDIT_CAPABILITY || !request->audit)
		return true;
	asks_state = asks_more = request->audit->descriptors & ~BIT(H248_DESCRIPTOR_PACKAGES);
	STAILQ_FOREACH(item, &request->audit->items, link) {
		asks_state = true;
		asks_more |= item->target != H248_AUDIT_SERVICE_STATE;
	}
	for (size_t i = 0; asks_state && i < selection->count; i++)
		if (termination_in_service(selection->items[i]) != termination_in_service(selection->items[0]) ||
		    (asks_more && !termination_is_idle(selection->items[i])))
			return false;
	return true;
}

void audit_each_property(const struct audit *audit, void (*write)(const struct audit *audit, uint32_t id))
{
	enum h248_audit_target target =
		audit->kinds & ON_ROOT ? H248_AUDIT_STATE_PROPERTY : H248_AUDIT_CONTROL_PROPERTY;

	for (const struct package *const *package = packages; *package; package++) {
		for (const struct package_property *row = (*package)->properties; row && row->id; row++) {
			uint32_t id = H248_ID((uint32_t)(*package)->id, row->id);

			if ((*package)->on & audit->kinds && audit_asks(audit, target, id) &&
			    h248_profile_has_item(audit->controller->profile, H248_PROPERTY, id))
				write(audit, id);
		}
	}
}

void audit_write_property(const struct audit *audit, uint32_t id)
{
	struct termination_settings settings = audit->termination->settings;
	struct root_properties root = change_root_properties(audit->controller);

	package_write_property(audit->message, audit->reply,
			       &(struct properties){ audit->termination, &settings, &root }, id);
}

static void write_stream(const struct audit *audit)
{
	const struct termination_settings *settings = &audit->termination->settings;
	struct h248_message *message = audit->message;
	struct h248_command *reply = audit->reply;

	if (audit_asks(audit, H248_AUDIT_MODE, 0))
		h248_local_control(message, reply)->mode = media_descriptor_mode(settings->mode);
	if (audit_asks(audit, H248_AUDIT_RESERVE_VALUE, 0))
		h248_local_control(message, reply)->reserve_value = settings->reserve_value ? H248_ON : H248_OFF;
	if (audit_asks(audit, H248_AUDIT_RESERVE_GROUP, 0))
		h248_local_control(message, reply)->reserve_group = settings->reserve_group ? H248_ON : H248_OFF;
	if (settings->has_local && audit_asks(audit, H248_AUDIT_LOCAL_PROPERTY, 0))
		media_descriptor_add_session(message, reply, MEDIA_END_LOCAL, &settings->local);
	if (settings->has_remote && audit_asks(audit, H248_AUDIT_REMOTE_PROPERTY, 0))
		media_descriptor_add_session(message, reply, MEDIA_END_REMOTE, &settings->remote);
	if (audit->termination->kind == TERMINATION_FRAMED && audit_asks(audit, H248_AUDIT_LOCAL_PROPERTY, 0))
		bearer_service_write(message, reply, audit->termination,
				     BEARER_TAG_NSAP | BEARER_TAG_BIR | BEARER_TAG_CODEC);
	if (settings->has_stream_id && reply->media && !STAILQ_EMPTY(&reply->media->streams))
		h248_stream(message, reply)->id = H248_PRESENT(settings->stream_id);
}

static void write_media(const struct audit *audit)
{
	if (audit_asks(audit, H248_AUDIT_SERVICE_STATE, 0))
		h248_termination_state(audit->message, audit->reply)->service_state =
			termination_in_service(audit->termination) ? H248_STATE_IN_SERVICE : H248_STATE_OUT_OF_SERVICE;
	if (audit_asks(audit, H248_AUDIT_BUFFER, 0))
		h248_termination_state(audit->message, audit->reply)->buffer = H248_OFF;
	audit_each_property(audit, audit_write_property);
	if (audit->termination->kind != TERMINATION_ROOT)
		write_stream(audit);
}

static void write_events(const struct audit *audit)
{
	const struct event_requests *requests = &audit->termination->events;

	for (size_t i = 0; i < requests->count; i++) {
		const struct event_request *request = &requests->items[i];
		const struct package_event *row = package_find_event(request->name, audit->kinds);
		struct h248_event *event;

		if (!audit_asks(audit, H248_AUDIT_EVENT, request->name))
			continue;
		event = h248_add_event(audit->message, h248_events(audit->message, audit->reply, requests->id),
				       request->name);
		event->keep_active = request->keep_active;
		if (row->write)
			row->write(audit->message, event, request);
	}
}

static void write_signal(const struct audit *audit, struct h248_signals *list, const struct signal *signal)
{
	const struct package_signal *row = package_find_signal(signal->name, audit->kinds);
	struct h248_signal *reply = h248_add_signal(audit->message, list, signal->name);

	reply->type = signal_types[signal->type];
	if (signal->duration_ms)
		reply->duration = H248_PRESENT(signal->duration_ms / audit->controller->settings->duration_unit_ms);
	for (enum signal_end end = 0; end < SIGNAL_END_COUNT; end++)
		if (signal->reported_ends & BIT(end))
			reply->notify_completion |= signal_completions[end];
	if (row->write)
		row->write(audit->message, reply, signal);
}

static bool asks_for_sequence(const struct audit *audit, const struct signal_sequence *sequence)
{
	const struct h248_audit_item *item;
	const struct signal *signal;

	STAILQ_FOREACH(item, &audit->request->items, link) {
		if ((item->target != H248_AUDIT_SIGNAL && item->target != H248_AUDIT_PACKAGE) ||
		    (item->target == H248_AUDIT_SIGNAL && item->number.present &&
		     (!sequence->is_list || item->number.value != sequence->list_id)))
			continue;
		STAILQ_FOREACH(signal, &sequence->signals, link)
			if (name_matches(item->name.id, signal->name))
				return true;
	}
	return audit->request->descriptors & BIT(H248_DESCRIPTOR_SIGNALS);
}

/* Of a list, what is playing and what is yet to play. */
static void write_signals(const struct audit *audit)
{
	const struct signal_sequence *sequence;
	const struct signal *signal;

	TAILQ_FOREACH(sequence, &audit->termination->signals, link) {
		struct h248_signals *list;

		if (!asks_for_sequence(audit, sequence))
			continue;
		list = h248_signals(audit->message, audit->reply);
		if (sequence->is_list)
			list = h248_add_signal_list(audit->message, list, sequence->list_id);
		STAILQ_FOREACH(signal, &sequence->signals, link)
			write_signal(audit, list, signal);
	}
}

static void write_packages(const struct audit *audit)
{
	const struct h248_profile *profile = audit->controller->profile;
	unsigned kinds = audit_widen(audit->kinds);

	for (size_t i = 0; i < profile->package_count; i++) {
		const struct h248_profile_package *package = &profile->packages[i];

		if (package_find(package->id, kinds) &&
		    audit_asks(audit, H248_AUDIT_PACKAGE, H248_ID((uint32_t)package->id, H248_ID_ALL)))
			h248_add_package(audit->message, audit->reply, package->id, package->version);
	}
}

/* §7.1: a descriptor that is empty is returned as its bare name. */
static void name_empty_descriptors(const struct audit *audit)
{
	unsigned asked = audit->request->descriptors & ~SUPPRESSED;
	const struct h248_audit_item *item;

	STAILQ_FOREACH(item, &audit->request->items, link)
		asked |= BIT(h248_audit_descriptor(item->target));
	asked &= ~h248_command_descriptors(audit->reply);
	if (asked)
		h248_audit(audit->message, audit->reply, asked);
}

void audit_write(const struct action *action, const struct h248_command *request, struct h248_command *reply,
		 const struct termination *termination, unsigned kinds)
{
	const struct audit audit = { request->audit, action->controller, termination, kinds, action->message, reply };

	if (audit_is_empty(request))
		return;
	if (request->verb == H248_AUDIT_CAPABILITY) {
		capabilities_write(&audit);
	} else {
		write_media(&audit);
		write_events(&audit);
		write_signals(&audit);
		write_packages(&audit);
	}
	name_empty_descriptors(&audit);
}
