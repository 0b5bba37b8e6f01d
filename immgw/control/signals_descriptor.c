/* The Signals descriptor (H.248.1 §7.1.11). */
#include "immgw/control/change.h"

#include <errno.h>

const enum h248_signal_type signal_types[SIGNAL_TYPE_COUNT] = {
	[SIGNAL_BRIEF] = H248_SIGNAL_BRIEF,
	[SIGNAL_ON_OFF] = H248_SIGNAL_ON_OFF,
	[SIGNAL_TIMEOUT] = H248_SIGNAL_TIMEOUT,
};

const enum h248_completion signal_completions[SIGNAL_END_COUNT] = {
	[SIGNAL_RAN_OUT] = H248_ON_TIMEOUT,
	[SIGNAL_INTERRUPTED] = H248_ON_EVENT,
	[SIGNAL_REPLACED] = H248_ON_NEW_SIGNALS,
	[SIGNAL_FAILED] = H248_ON_OTHER_REASON,
};

static int read_timing(const struct change *change, const struct h248_signal *request, struct signal *signal,
		       struct fault *fault)
{
	enum h248_signal_type usual = request->name.item->signal_type;
	enum h248_signal_type type = request->type ? request->type : usual;
	unsigned completions = request->notify_completion ? request->notify_completion : H248_ON_OTHER_REASON;

	if (type == H248_SIGNAL_TIMEOUT && usual != type && !request->duration.present)
		return fault_set(fault, H248_ERROR_MISSING_PARAMETER, "%s needs a Duration to be a TimeOut signal",
				 H248_NAME_TEXT(&request->name));
	for (enum signal_type ours = 0; ours < SIGNAL_TYPE_COUNT; ours++)
		if (signal_types[ours] == type)
			signal->type = ours;
	for (enum signal_end end = 0; end < SIGNAL_END_COUNT; end++)
		if (completions & signal_completions[end])
			signal->reported_ends |= BIT(end);
	if (request->duration.present && signal->type != SIGNAL_ON_OFF)
		signal->duration_ms = request->duration.value * change->controller->settings->duration_unit_ms;
	return 0;
}

static int read_signal(struct change *change, struct signal_sequence *sequence, const struct h248_signal *request,
		       struct fault *fault)
{
	const struct package_signal *row = package_find_signal(request->name.id, BIT(change->termination->kind));
	struct signal *signal;

	if (!row)
		return change_refuse_item(change, &request->name, H248_ERROR_CANNOT_GENERATE_SIGNAL, fault);
	if (row->order)
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "%s cannot be in a SignalList",
				 H248_NAME_TEXT(&request->name));
	signal = signal_add(sequence);
	if (!signal)
		return fault_set(fault, H248_ERROR_NO_RESOURCES, "no memory for %s", H248_NAME_TEXT(&request->name));
	signal->name = request->name.id;
	signal->kind = row->kind;
	signal->keep_active = request->keep_active;
	if (change_check_stream(change, &request->name, request->stream, fault) < 0 ||
	    read_timing(change, request, signal, fault) < 0)
		return -EINVAL;
	if (signal->type == SIGNAL_ON_OFF && sequence->is_list && STAILQ_NEXT(request, link))
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "%s is an OnOff signal, and not the last of its list",
				 H248_NAME_TEXT(&request->name));
	return row->read ? row->read(request, change->controller->gateway->media->sounds, signal, fault) : 0;
}

static int read_list(struct change *change, struct signal_sequence *sequence, const struct h248_signal *list,
		     struct fault *fault)
{
	const struct h248_signal *request;
	size_t count = 0;

	sequence->is_list = true;
	sequence->list_id = list->list_id.value;
	STAILQ_FOREACH(request, &list->list, link) {
		if (++count > SIGNAL_LIST_MAX)
			return fault_set(fault, H248_ERROR_NO_RESOURCES, "SignalList %u has more than %d signals",
					 sequence->list_id, SIGNAL_LIST_MAX);
		if (read_signal(change, sequence, request, fault) < 0)
			return -EINVAL;
	}
	return 0;
}

static int read_sequence(struct change *change, const struct h248_signal *request, struct fault *fault)
{
	struct signal_sequence *sequence = signal_sequence_add(&change->model.signals);

	if (!sequence)
		return fault_set(fault, H248_ERROR_NO_RESOURCES, "no memory for Signals");
	return (request->list_id.present ? read_list : read_signal)(change, sequence, request, fault);
}

/* TS 29.232 §14.2.8.1 lets Release Bearer name every termination, so one with no such bearer has nothing to do. */
static bool releases_nothing(const struct h248_signal *request, const struct termination *termination)
{
	return request->name.id == H248_GB_RELBNC && BIT(termination->kind) & (ON_TIMESLOT | ON_RTP);
}

/* A descriptor that only acts on the bearer leaves a tone playing: a tunnelled message can come at any time. */
int signals_descriptor_read(struct change *change, const struct h248_signals *signals, struct fault *fault)
{
	const struct h248_signal *request;
	size_t sequences = 0;

	STAILQ_FOREACH(request, signals, link) {
		const struct package_signal *row =
			request->list_id.present
				? NULL
				: package_find_signal(request->name.id, BIT(change->termination->kind));
		int result;

		if (releases_nothing(request, change->termination))
			continue;
		if (row && row->order)
			result = row->order(request, change->termination, &change->model, fault);
		else if (++sequences <= SIGNAL_SEQUENCES_MAX)
			result = read_sequence(change, request, fault);
		else
			result = fault_set(fault, H248_ERROR_NO_RESOURCES, "Signals has more than %d that play at once",
					   SIGNAL_SEQUENCES_MAX);
		if (result < 0)
			return result;
	}
	change->model.replaces_signals = sequences || STAILQ_EMPTY(signals);
	return 0;
}
