/* Validates and reserves, then commits. */
#include "immgw/control/change.h"

#include "immgw/control/selection.h"
#include "immgw/control/service_change.h"

#include <errno.h>

static const enum h248_error_code engine_errors[] = {
	[0] = H248_ERROR_INTERNAL,
	[ENGINE_FAULT_RESOURCES] = H248_ERROR_NO_RESOURCES,
	[ENGINE_FAULT_ADDRESS] = H248_ERROR_UNKNOWN_VALUE,
	[ENGINE_FAULT_MEDIA] = H248_ERROR_MEDIA_TYPE,
};

struct root_properties change_root_properties(const struct controller *controller)
{
	return (struct root_properties){
		.timers = *h248_association_timers(controller->association),
		.execution_ms = controller->execution_ms,
		.max_contexts = controller->settings->max_contexts,
	};
}

int change_refuse_item(const struct change *change, const struct h248_name *name, enum h248_error_code code,
		       struct fault *fault)
{
	if (!package_find(H248_PACKAGE_OF(name->id), BIT(change->termination->kind)))
		return fault_set(fault, H248_ERROR_UNKNOWN_PACKAGE, "%s does not have the package of %s",
				 TERMINATION_TEXT(change->termination), H248_NAME_TEXT(name));
	return fault_set(fault, code, "%s does not support %s", TERMINATION_TEXT(change->termination),
			 H248_NAME_TEXT(name));
}

int change_check_stream(const struct change *change, const struct h248_name *name, struct h248_optional stream,
			struct fault *fault)
{
	const struct termination_settings *settings = &change->model.settings;

	if (!stream.present || !stream.value ||
	    stream.value == (settings->has_stream_id ? settings->stream_id : IMPLIED_STREAM))
		return 0;
	return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "%s has no Stream %u for %s",
			 TERMINATION_TEXT(change->termination), stream.value, H248_NAME_TEXT(name));
}

int change_prepare(struct change *change, struct controller *controller, struct termination *termination,
		   const struct h248_command *command, struct fault *fault)
{
	*change = (struct change){ .controller = controller,
				   .termination = termination,
				   .root = change_root_properties(controller) };
	termination_change_init(&change->model, termination);
	if ((command->media && media_descriptor_read(change, command->media, fault) < 0) ||
	    (command->events && events_descriptor_read(change, command->events, fault) < 0) ||
	    (command->signals && signals_descriptor_read(change, command->signals, fault) < 0))
		return -EINVAL;
	if (termination_prepare(termination, &change->model, fault) < 0) {
		fault->code = engine_errors[fault->code];
		return -EINVAL;
	}
	return 0;
}

void change_apply(struct change *change)
{
	struct controller *controller = change->controller;

	termination_apply(change->termination, &change->model);
	if (change->termination->kind == TERMINATION_ROOT) {
		*h248_association_timers(controller->association) = change->root.timers;
		controller->execution_ms = change->root.execution_ms;
	} else if (change->service_state) {
		service_change_order(controller, change->termination,
				     change->service_state == H248_STATE_IN_SERVICE ? SERVICE_IN : SERVICE_FORCED);
	}
}

void change_free(struct change *change)
{
	termination_change_free(&change->model);
	if (change->termination->kind == TERMINATION_TIMESLOT)
		termination_settle(change->termination);
}
