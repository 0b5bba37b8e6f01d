/* Add, Modify, Subtract and Move (H.248.1 §7.2.1 to §7.2.4). */
#include "immgw/control/change.h"
#include "immgw/control/command.h"
#include "immgw/control/context_attributes.h"
#include "immgw/control/selection.h"

#include <errno.h>

static struct termination *choose_circuit(struct virtual_gateway *gateway, const struct h248_termination *pattern,
					  struct fault *fault)
{
	struct selection unused = { 0 };
	struct termination *chosen = NULL;

	selection_make(&unused, gateway, H248_CONTEXT_NULL, pattern, NULL);
	for (size_t i = 0; i < unused.count && !chosen; i++)
		if (termination_service(unused.items[i]) == SERVICE_IN)
			chosen = unused.items[i];
	selection_free(&unused);
	if (!chosen)
		fault_set(fault, H248_ERROR_NO_TERMINATION_ID, "no free termination matches %s",
			  H248_TERMINATION_TEXT(pattern));
	return chosen;
}

struct termination *command_choose(const struct action *action, const struct h248_command *request, struct fault *fault)
{
	const struct h248_termination *pattern = &request->termination;
	struct virtual_gateway *gateway = action->controller->gateway;
	struct termination *termination;

	if (pattern->kind != H248_TERMINATION_ANY && pattern->kind != H248_TERMINATION_EPHEMERAL)
		return choose_circuit(gateway, pattern, fault);
	termination = virtual_gateway_add_ephemeral(
		gateway, media_descriptor_is_framed(request->media) ? TERMINATION_FRAMED : TERMINATION_RTP);
	if (!termination)
		fault_set(fault, H248_ERROR_NO_RESOURCES, "no memory for a termination");
	return termination;
}

/* A gateway that is going out of service gracefully lets its calls go on, and takes no new one but an emergency. */
static int check_new_context(const struct action *action, struct fault *fault)
{
	const struct controller *controller = action->controller;
	enum service service = termination_service(&controller->gateway->root);

	if (service == SERVICE_FORCED || (service == SERVICE_GRACEFUL && action->request->emergency != H248_ON))
		return fault_set(fault, H248_ERROR_SERVICE_UNAVAILABLE, "the gateway is out of service");
	if (controller->gateway->contexts.count >= controller->settings->max_contexts)
		return fault_set(fault, H248_ERROR_NO_CONTEXT_ID, "all %u contexts are in use",
				 controller->settings->max_contexts);
	return 0;
}

static int check_room(const struct action *action, struct fault *fault)
{
	const struct context *context = action_context(action);

	if (!context)
		return check_new_context(action, fault);
	if (context->member_count == CONTEXT_TERMINATIONS_MAX)
		return fault_set(fault, H248_ERROR_CONTEXT_FULL, "context %u has %d terminations already",
				 context_id(context), CONTEXT_TERMINATIONS_MAX);
	return 0;
}

/* The last step that can fail. */
static int join(const struct command *command, struct fault *fault)
{
	struct action *action = command->action;
	struct context *context = action_context(action);

	if (!context)
		context = context_create(action->controller->gateway);
	if (!context)
		return fault_set(fault, H248_ERROR_NO_RESOURCES, "no memory for a context");
	context_join(context, command->termination);
	action->context_id = context_id(context);
	if (command->request->termination.wildcard == H248_WILDCARD_CHOOSE &&
	    action->chosen.kind == H248_TERMINATION_ROOT)
		action->chosen = termination_id(command->termination);
	context_attributes_apply(action);
	return 0;
}

/* An audit of Media has Local and Remote in it already. */
static void reply(const struct command *command, struct change *change)
{
	struct h248_command *reply = command_reply(command);
	const struct h248_audit *audit = command->request->audit;

	if (reply && !(audit && audit->descriptors & BIT(H248_DESCRIPTOR_MEDIA)))
		media_descriptor_reply(command->action->message, reply, command->request->media, change);
}

/* Only an Add brings more work, so only that is refused when the media workers have no time to spare. */
static int admit(const struct command *command, const struct change *change, struct fault *fault)
{
	const struct context *context = action_context(command->action);
	bool is_emergency = command->action->request->emergency == H248_ON || (context && context->emergency);

	if (command->termination->context ||
	    termination_admit(command->termination, &change->model, context, is_emergency, fault) == 0)
		return 0;
	fault->code = H248_ERROR_NO_RESOURCES;
	return -EINVAL;
}

static int change_termination(const struct command *command, bool joins, struct fault *fault)
{
	struct change change;
	int result =
		change_prepare(&change, command->action->controller, command->termination, command->request, fault);

	if (result == 0 && joins)
		result = admit(command, &change, fault) ?: join(command, fault);
	if (result == 0) {
		change_apply(&change);
		reply(command, &change);
	}
	change_free(&change);
	return result;
}

static int refuse_out_of_service(const struct termination *termination, struct fault *fault)
{
	return fault_set(fault, H248_ERROR_SERVICE_UNAVAILABLE, "%s is out of service", TERMINATION_TEXT(termination));
}

static int refuse_member(const struct termination *termination, struct fault *fault)
{
	return fault_set(fault, H248_ERROR_ALREADY_IN_CONTEXT, "%s is in context %u already",
			 TERMINATION_TEXT(termination), context_id(termination->context));
}

int command_add(const struct command *command, struct fault *fault)
{
	if (command->termination->context)
		return refuse_member(command->termination, fault);
	if (!termination_in_service(command->termination))
		return refuse_out_of_service(command->termination, fault);
	if (check_room(command->action, fault) < 0)
		return -EINVAL;
	return change_termination(command, true, fault);
}

int command_move(const struct command *command, struct fault *fault)
{
	const struct termination *termination = command->termination;

	if (!termination->context)
		return fault_set(fault, H248_ERROR_ILLEGAL_ACTION,
				 "%s is in the null context, which only Add takes it from",
				 TERMINATION_TEXT(termination));
	if (termination->context == action_context(command->action))
		return refuse_member(termination, fault);
	if (!termination_in_service(termination))
		return refuse_out_of_service(termination, fault);
	if (check_room(command->action, fault) < 0)
		return -EINVAL;
	return change_termination(command, true, fault);
}

int command_modify(const struct command *command, struct fault *fault)
{
	return change_termination(command, false, fault);
}

/* TS 29.332 §12: the reply has no statistics. */
int command_subtract(const struct command *command, struct fault *fault)
{
	(void)fault;
	command_reply(command);
	termination_release(command->termination);
	return 0;
}
