/* Runs a transaction's actions in order. */
#include "immgw/control/action.h"

#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/h248/build.h"
#include "immgw/control/command.h"
#include "immgw/control/context_attributes.h"

#include <errno.h>

#define USUAL_REPLY_MAX 8192 /* octets of its tree */

COUNTER(commands_rejected, "Commands and actions of controllers that got an error");

struct context *action_context(const struct action *action)
{
	return context_find(action->controller->gateway, action->context_id);
}

/* §8.2.2: a reply never has CHOOSE. Until the context exists, the reply is for the null context. */
struct h248_action *action_reply(struct action *action, uint32_t context)
{
	if (context == H248_CONTEXT_CHOOSE)
		context = H248_CONTEXT_NULL;
	if (action->reply && action->request->context == H248_CONTEXT_CHOOSE)
		action->reply->context = context;
	else if (!action->reply || action->reply->context != context)
		action->reply = h248_add_action(action->message, action->transaction, context);
	return action->reply;
}

struct h248_error *action_refusal(const struct action *action, const struct fault *fault)
{
	counter_increment(&commands_rejected);
	/* A wildcard that matches nothing is how an audit learns that there is nothing. */
	if (fault->code == H248_ERROR_NO_WILDCARD_MATCH)
		log_debug(action->controller->subject, "%s", fault->text);
	else
		log_limited(action->controller->subject, "transaction %u gets error %d: %s", action->transaction->id,
			    fault->code, fault->text);
	return h248_new_error(action->message, fault->code, fault->text);
}

static bool is_all_optional(const struct h248_action *request)
{
	const struct h248_command *command;

	STAILQ_FOREACH(command, &request->commands, link)
		if (!command->optional)
			return false;
	return !STAILQ_EMPTY(&request->commands);
}

static int check_action(const struct action *action, struct fault *fault)
{
	uint32_t id = action->context_id;

	if (id != H248_CONTEXT_NULL && id != H248_CONTEXT_CHOOSE && id != H248_CONTEXT_ALL && !action_context(action))
		return fault_set(fault, H248_ERROR_UNKNOWN_CONTEXT, "there is no context %u", id);
	if (h248_profile_check_action(action->controller->profile, action->request, fault) < 0)
		return -EINVAL;
	return context_attributes_check(action, fault);
}

/* Returns whether the transaction goes on. */
static bool execute(struct action *action)
{
	const struct h248_command *command;
	struct fault fault = { 0 };

	if (check_action(action, &fault) < 0) {
		action_reply(action, action->context_id)->error = action_refusal(action, &fault);
		return is_all_optional(action->request);
	}
	context_attributes_apply(action);
	STAILQ_FOREACH(command, &action->request->commands, link)
		if ((command_execute(action, command) < 0 && !command->optional) || action->message->arena.failed)
			return false;
	context_attributes_reply(action);
	return true;
}

/* TS 29.232 §12 */
static bool combines_root_change(const struct h248_incoming *incoming)
{
	const struct h248_command *command;
	const struct h248_action *action;
	bool has_change = false;
	size_t commands = 0;

	STAILQ_FOREACH(action, &incoming->request->actions, link) {
		STAILQ_FOREACH(command, &action->commands, link) {
			commands++;
			has_change |= command->services && command->termination.kind == H248_TERMINATION_ROOT &&
				      command->services->method != H248_METHOD_GRACEFUL;
		}
	}
	return has_change && (commands > 1 || !incoming->alone);
}

void actions_execute(struct controller *controller, struct h248_incoming *incoming)
{
	struct arena *arena = &incoming->message->arena;
	const struct h248_action *request;

	if (!(controller->profile->features & H248_FEATURE_COMBINED_ROOT_CHANGE) && combines_root_change(incoming)) {
		counter_increment(&commands_rejected);
		h248_incoming_refuse(incoming, H248_ERROR_ILLEGAL_ACTION,
				     "a ServiceChange on ROOT must be the only command in its message");
		return;
	}
	/* A command must not run if its reply cannot be built: the controller would never learn of what it had made. */
	if (!arena_reserve(arena, USUAL_REPLY_MAX)) {
		counter_increment(&commands_rejected);
		h248_incoming_refuse(incoming, H248_ERROR_NO_RESOURCES, "out of memory");
		return;
	}
	/* Wildcards let a short request ask for a reply of any size. */
	arena->limit = arena->total + H248_MAX_TREE;
	STAILQ_FOREACH(request, &incoming->request->actions, link) {
		struct action action = {
			.controller = controller,
			.request = request,
			.context_id = request->context,
			.chosen = H248_ROOT,
			.message = incoming->message,
			.transaction = incoming->reply,
		};

		if (!execute(&action))
			break;
	}
	if (arena->failed)
		h248_incoming_refuse(incoming, H248_ERROR_REPLY_TOO_LARGE, "the reply is too large to build");
	else
		h248_incoming_reply(incoming);
}
