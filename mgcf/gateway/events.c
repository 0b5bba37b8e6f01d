/* What a termination reports: the Events descriptors that we send, and the Notify commands that follow. */
#include "mgcf/gateway/context_internal.h"

#include <errno.h>
#include <stdlib.h>

#define REPORTS_MAX 64
#define IGNORED (-1)
#define MS_PER_SECOND 1000

/* How each event is asked for, and read. */
struct event_kind {
	enum gateway_event event;
	uint32_t id;
	bool keep_active; /* without it, the event would stop a tone or announcement (H.248.1 §7.1.9) */
	/* The report's value, or IGNORED. May be NULL. */
	int (*read)(const struct h248_parameters *parameters);
};

static int read_cause(const struct h248_parameters *parameters)
{
	int64_t cause = h248_parameter_number(parameters, H248_G_CAUSE_GENERAL, 0);

	return cause > 0 && cause <= H248_CAUSE_UNSUPPORTED ? (int)cause : 0;
}

static int read_signal_completion(const struct h248_parameters *parameters)
{
	int64_t method = h248_parameter_number(parameters, H248_G_SC_METH, H248_METH_TIMED_OUT);

	return method == H248_METH_NEW_SIGNALS || method == H248_METH_ITERATION ? IGNORED : 0;
}

static int read_continuity(const struct h248_parameters *parameters)
{
	return h248_parameter_number(parameters, H248_CT_CMP_RES, H248_CONTINUITY_FAILURE) == H248_CONTINUITY_SUCCESS;
}

static int read_digit(const struct h248_parameters *parameters)
{
	return h248_digit_of_tone(h248_parameter_number(parameters, H248_TONEDET_TID, H248_TONE_ANY));
}

static int read_data_tone(const struct h248_parameters *parameters)
{
	switch (h248_parameter_number(parameters, H248_CTYP_DTONE_DTT, 0)) {
	case H248_DTT_CNG:
		return GATEWAY_TONE_FAX_CALLING;
	case H248_DTT_V21_FLAG:
		return GATEWAY_TONE_FAX_PREAMBLE;
	case H248_DTT_ANS:
	case H248_DTT_ANS_BAR:
	case H248_DTT_ANSAM:
	case H248_DTT_ANSAM_BAR:
		return GATEWAY_TONE_ANSWER;
	default:
		return IGNORED;
	}
}

static int read_bearer_change(const struct h248_parameters *parameters)
{
	int64_t type = h248_parameter_number(parameters, H248_GB_BNCCHANGE_TYPE, 0);

	return type == H248_BNC_ESTABLISHED || type == H248_BNC_MODIFIED || type == H248_BNC_MODIFICATION_FAILED
		       ? (int)type
		       : IGNORED;
}

static const struct event_kind kinds[] = {
	{ GATEWAY_EVENT_CAUSE, H248_G_CAUSE, false, read_cause },
	{ GATEWAY_EVENT_SIGNAL_COMPLETION, H248_G_SC, false, read_signal_completion },
	{ GATEWAY_EVENT_CONTINUITY, H248_CT_CMP, false, read_continuity },
	{ GATEWAY_EVENT_DIGIT, H248_DD_ETD, true, read_digit },
	{ GATEWAY_EVENT_DATA_TONE, H248_CTYP_DTONE, true, read_data_tone },
	{ GATEWAY_EVENT_NETWORK_FAILURE, H248_NT_NETFAIL, true, NULL },
	{ GATEWAY_EVENT_HEARTBEAT, H248_HANGTERM_THB, true, NULL },
	{ GATEWAY_EVENT_BEARER_CHANGE, H248_GB_BNCCHANGE, true, read_bearer_change },
	{ GATEWAY_EVENT_TUNNEL, H248_BT_TIND, true, NULL },
	{ GATEWAY_EVENT_MODIFICATION_SUPPORT, H248_THREEGMLC_MOD_LINK_SUPP, true, NULL },
};

/* H.248.1 E.1.2 */
static const char *const cause_names[] = {
	[0] = "no cause given",
	[H248_CAUSE_NORMAL_RELEASE] = "normal release",
	[H248_CAUSE_UNAVAILABLE_RESOURCES] = "unavailable resources",
	[H248_CAUSE_FAILURE_TEMPORARY] = "temporary failure",
	[H248_CAUSE_FAILURE_PERMANENT] = "permanent failure",
	[H248_CAUSE_INTERWORKING] = "interworking error",
	[H248_CAUSE_UNSUPPORTED] = "unsupported",
};

uint32_t gateway_new_request_id(struct gateway *gateway)
{
	gateway->last_request_id = gateway->last_request_id % (H248_REQUEST_ALL - 1) + 1;
	return gateway->last_request_id;
}

void gateway_offer_events(struct gateway *gateway, uint16_t package)
{
	for (const struct event_kind *kind = kinds; kind < kinds + ARRAY_SIZE(kinds); kind++)
		if (H248_PACKAGE_OF(kind->id) == package &&
		    h248_profile_has_item(gateway->profile, H248_EVENT, kind->id))
			gateway->optional_events |= kind->event;
	if (!gateway->config->termination_heartbeat_ms)
		gateway->optional_events &= ~(unsigned)GATEWAY_EVENT_HEARTBEAT;
}

uint32_t gateway_draft_events(const struct draft *draft)
{
	struct gateway *gateway = draft->context->gateway;
	unsigned optional = draft->step->spares_optional_events ? 0 : gateway->optional_events;
	unsigned wanted = draft->step->settings.events & (optional | ~GATEWAY_OPTIONAL_EVENTS);
	uint32_t request_id = gateway_new_request_id(gateway);
	struct h248_events *events;

	draft->step->asked_optional_events = wanted & GATEWAY_OPTIONAL_EVENTS;
	if (!wanted && draft->step->verb == H248_ADD)
		return request_id;
	events = h248_events(draft->message, draft->command, request_id);
	for (const struct event_kind *kind = kinds; kind < kinds + ARRAY_SIZE(kinds); kind++) {
		struct h248_event *event;

		if (!(wanted & kind->event))
			continue;
		event = h248_add_event(draft->message, events, kind->id);
		event->keep_active = kind->keep_active;
		/* TS 29.232 §14.2.14: all digits are requested. */
		if (kind->event == GATEWAY_EVENT_DIGIT)
			h248_add_event_parameter(draft->message, event, H248_TONEDET_TL, H248_TONE_ANY);
		if (kind->event == GATEWAY_EVENT_HEARTBEAT)
			h248_add_event_parameter(draft->message, event, H248_HANGTERM_THB_TIMERX,
						 howmany(gateway->config->termination_heartbeat_ms, MS_PER_SECOND));
	}
	return request_id;
}

static void write_digit_detection(const struct draft *draft)
{
	if (draft->step->on)
		draft->step->settings.events |= GATEWAY_EVENT_DIGIT;
	else
		draft->step->settings.events &= ~(unsigned)GATEWAY_EVENT_DIGIT;
	gateway_draft_events(draft);
}

int gateway_detect_dtmf(struct gateway_context *context, enum gateway_side side, bool detect)
{
	struct step step = { .procedure = GATEWAY_DETECT_DTMF,
			     .side = side,
			     .verb = H248_MODIFY,
			     .write = write_digit_detection,
			     .on = detect };

	return gateway_context_enqueue(context, &step, NULL, NULL);
}

/* Empty if the event has none. */
static struct slice tunnel_data(const struct h248_event *event)
{
	const struct h248_parameter *parameter = h248_parameter_find(&event->parameters, H248_BT_INFORMATION);
	const struct h248_value *value = parameter ? STAILQ_FIRST(&parameter->values) : NULL;

	return event->name.id == H248_BT_TIND && value && value->type == H248_TYPE_OCTETS ? value->bytes
											  : slice_of(NULL, 0);
}

static int queue_report(struct gateway_context *context, enum gateway_side side, uint32_t request_id,
			const struct h248_event *event, struct fault *fault)
{
	int64_t duration = h248_parameter_number(&event->parameters, H248_TONEDET_DUR, 0);
	const struct event_kind *kind = kinds;
	struct slice data = tunnel_data(event);
	struct report *report;
	int value;

	while (kind->id != event->name.id)
		if (++kind == kinds + ARRAY_SIZE(kinds))
			return fault_set(fault, H248_ERROR_UNEXPECTED_EVENT, "%s was not requested",
					 H248_NAME_TEXT(&event->name));
	if (kind->event == GATEWAY_EVENT_TUNNEL && (!data.length || data.length > GATEWAY_TUNNEL_MAX))
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "BIT must have 1 to %d octets", GATEWAY_TUNNEL_MAX);
	value = kind->read ? kind->read(&event->parameters) : 0;
	if (value == IGNORED || !context->handler)
		return 0;
	report = context->report_count < REPORTS_MAX ? malloc(sizeof(*report) + data.length) : NULL;
	if (!report)
		return fault_set(fault, H248_ERROR_NO_RESOURCES, "too many events wait");
	*report = (struct report){
		.event = kind->event, .side = side, .request_id = request_id, .value = value, .length = data.length
	};
	if (data.length)
		memcpy(report->data, data.data, data.length);
	if (kind->event == GATEWAY_EVENT_DIGIT)
		report->duration_ms = (unsigned)MIN(MAX(duration, 0), UINT16_MAX);
	STAILQ_INSERT_TAIL(&context->reports, report, link);
	context->report_count++;
	gateway_context_wake(context);
	return 0;
}

/* Returns the side on which the context has the termination, or -ENOENT. */
static int side_of(const struct gateway_context *context, const struct h248_termination *termination)
{
	for (int side = 0; context && side < GATEWAY_SIDE_COUNT; side++)
		if (context->legs[side].reserved &&
		    h248_termination_equal(termination, &context->legs[side].termination))
			return side;
	return -ENOENT;
}

static bool is_heartbeat(const struct h248_command *notify)
{
	const struct h248_event *event = STAILQ_FIRST(&notify->observed_events->list);

	return event && event->name.id == H248_HANGTERM_THB;
}

bool gateway_notify_is_early(const struct gateway *gateway, uint32_t id, const struct h248_command *command)
{
	const struct gateway_context *context = gateway_find_context(gateway, id);

	if (command->verb != H248_NOTIFY || !command->observed_events || id == H248_CONTEXT_NULL ||
	    is_heartbeat(command) || side_of(context, &command->termination) >= 0)
		return false;
	/* An id that is still a released context's may have been given to a new one already. */
	if (!context || context->released)
		return gateway->busy_contexts > (context && context->request);
	return context->request != NULL;
}

int gateway_take_notify(struct gateway *gateway, uint32_t id, const struct h248_command *command, struct fault *fault)
{
	struct gateway_context *context = gateway_find_context(gateway, id);
	int side = side_of(context, &command->termination);
	const struct h248_event *event;

	if (side < 0 && is_heartbeat(command))
		gateway_remove_hanging_termination(gateway, id, &command->termination);
	if (!context)
		return fault_set(fault, H248_ERROR_UNKNOWN_CONTEXT, "no call has context %u", id);
	if (side < 0)
		return fault_set(fault, H248_ERROR_NOT_IN_CONTEXT, "%s is not in context %u",
				 H248_TERMINATION_TEXT(&command->termination), id);
	STAILQ_FOREACH(event, &command->observed_events->list, link)
		if (queue_report(context, (enum gateway_side)side, command->observed_events->request_id, event, fault) <
		    0)
			return -EINVAL;
	return 0;
}

/* Announcement Completed. It is news only for the latest signal, and only if the call has not asked for another. */
static bool announcement_completed(struct gateway_context *context, const struct report *report)
{
	struct leg *leg = &context->legs[report->side];
	const struct step *step;

	if (!leg->signal_request_id || (int32_t)(report->request_id - leg->signal_request_id) < 0)
		return false;
	leg->signal_request_id = 0;
	STAILQ_FOREACH(step, &context->steps, link)
		if (step->replaces_signals && step->side == report->side)
			return false;
	return true;
}

static void deliver(struct gateway_context *context, const struct report *report)
{
	const struct gateway_context_handler *handler = context->handler;

	switch (report->event) {
	case GATEWAY_EVENT_CAUSE:
		if (handler->bearer_failed)
			handler->bearer_failed(context->owner, report->side, cause_names[report->value]);
		break;
	case GATEWAY_EVENT_SIGNAL_COMPLETION:
		if (announcement_completed(context, report) && handler->signal_completed)
			handler->signal_completed(context->owner, report->side);
		break;
	case GATEWAY_EVENT_CONTINUITY:
		if (handler->continuity_check_verify)
			handler->continuity_check_verify(context->owner, report->value);
		break;
	case GATEWAY_EVENT_DIGIT:
		if (handler->digit)
			handler->digit(context->owner, report->side, (char)report->value, report->duration_ms);
		break;
	case GATEWAY_EVENT_DATA_TONE:
		if (handler->data_tone)
			handler->data_tone(context->owner, (enum gateway_data_tone)report->value);
		break;
	case GATEWAY_EVENT_NETWORK_FAILURE:
		if (handler->media_inactive)
			handler->media_inactive(context->owner);
		break;
	case GATEWAY_EVENT_BEARER_CHANGE:
		if (report->value == H248_BNC_ESTABLISHED && handler->bearer_established)
			handler->bearer_established(context->owner);
		else if (report->value != H248_BNC_ESTABLISHED && handler->bearer_modified)
			handler->bearer_modified(context->owner, report->value == H248_BNC_MODIFIED);
		break;
	case GATEWAY_EVENT_TUNNEL:
		if (handler->tunnel_information_up)
			handler->tunnel_information_up(context->owner, slice_of(report->data, report->length));
		break;
	case GATEWAY_EVENT_MODIFICATION_SUPPORT:
		if (handler->bearer_modification_support)
			handler->bearer_modification_support(context->owner);
		break;
	case GATEWAY_EVENT_HEARTBEAT:
		break;
	}
}

void gateway_context_deliver_report(struct gateway_context *context)
{
	struct report *report = STAILQ_FIRST(&context->reports);

	STAILQ_REMOVE_HEAD(&context->reports, link);
	context->report_count--;
	if (context->legs[report->side].settings.events & report->event)
		deliver(context, report);
	free(report);
}
