/* Runs the commands that a gateway sends, in order, and rejects those that it may not send (H.248.1 §8). */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/gateway/context_internal.h"

#include <errno.h>

COUNTER(gateway_commands_rejected, "Commands from a gateway that we answered with an error");

static int take_root_notify(struct gateway *gateway, const struct h248_events *events, struct fault *fault)
{
	const struct h248_event *event;

	STAILQ_FOREACH(event, &events->list, link) {
		if (event->name.id != H248_CHP_MGCON)
			return fault_set(fault, H248_ERROR_UNEXPECTED_EVENT, "%s was not requested on ROOT",
					 H248_NAME_TEXT(&event->name));
		if (gateway_congestion_handling_indication(gateway, event, fault) < 0)
			return -EINVAL;
	}
	return 0;
}

static int take_command(struct gateway *gateway, const struct h248_incoming *incoming, uint32_t context,
			const struct h248_command *command, struct h248_command *reply, struct fault *fault)
{
	bool root = command->termination.kind == H248_TERMINATION_ROOT;

	if (command->verb != H248_SERVICE_CHANGE && command->verb != H248_NOTIFY)
		return fault_set(fault, H248_ERROR_UNKNOWN_COMMAND, "a controller does not take %s",
				 h248_verb_name(command->verb));
	if (command->termination.wildcard == H248_WILDCARD_CHOOSE || context == H248_CONTEXT_CHOOSE)
		return fault_set(fault, H248_ERROR_IDENTIFIER, "%s cannot use CHOOSE", h248_verb_name(command->verb));
	if (root && context != H248_CONTEXT_NULL)
		return fault_set(fault, H248_ERROR_IDENTIFIER, "ROOT is only in the null context");
	if (command->verb == H248_SERVICE_CHANGE)
		return gateway_take_service_change(gateway, incoming, context, command, reply, fault);
	if (!command->observed_events)
		return fault_set(fault, H248_ERROR_COMMAND_SYNTAX, "Notify lacks ObservedEvents");
	if (root)
		return take_root_notify(gateway, command->observed_events, fault);
	return gateway_take_notify(gateway, context, command, fault);
}

/* TS 29.232 §14.2.35 */
static void command_rejected(struct gateway *gateway, struct h248_message *message, struct h248_command *reply,
			     const struct fault *fault)
{
	counter_increment(&gateway_commands_rejected);
	/* A Notify that crosses the release of its context is nobody's mistake. */
	if (fault->code != H248_ERROR_UNKNOWN_CONTEXT)
		log_limited(gateway->subject, "%s on %s rejected with error %d: %s", h248_verb_name(reply->verb),
			    H248_TERMINATION_TEXT(&reply->termination), fault->code, fault->text);
	reply->services = NULL;
	reply->error = h248_new_error(message, (unsigned)fault->code, fault->text);
}

/* Returns whether the transaction goes on. */
static bool take_action(struct gateway *gateway, struct h248_incoming *incoming, const struct h248_action *action)
{
	struct h248_message *message = incoming->message;
	struct h248_action *answer = h248_add_action(message, incoming->reply, action->context);
	const struct h248_command *command;

	if (STAILQ_EMPTY(&action->commands)) {
		answer->error = h248_new_error(message, H248_ERROR_ILLEGAL_ACTION, "a controller has no contexts");
		return false;
	}
	STAILQ_FOREACH(command, &action->commands, link) {
		struct h248_command *reply = h248_add_command(message, answer, command->verb, command->termination);
		struct fault fault;

		if (take_command(gateway, incoming, action->context, command, reply, &fault) == 0)
			continue;
		command_rejected(gateway, message, reply, &fault);
		if (!command->optional)
			return false;
	}
	return true;
}

static void run_request(struct gateway *gateway, struct h248_incoming *incoming)
{
	const struct h248_action *action;

	STAILQ_FOREACH(action, &incoming->request->actions, link)
		if (incoming->abandoned || !take_action(gateway, incoming, action))
			break;
	h248_incoming_reply(incoming);
}

/*
 * Over UDP a termination's first event, such as its IPBCP Request, can overtake the reply that names it. Refused, it
 * would be gone for good, so it waits while any reply that could name it is due.
 */
static bool must_wait(const struct gateway *gateway, const struct h248_incoming *incoming)
{
	const struct h248_action *action = STAILQ_FIRST(&incoming->request->actions);
	const struct h248_command *command = STAILQ_FIRST(&action->commands);

	return !incoming->abandoned && command && gateway_notify_is_early(gateway, action->context, command);
}

void gateway_take_request(void *owner, struct h248_incoming *incoming)
{
	struct gateway *gateway = owner;

	if (gateway->held_count < GATEWAY_HELD_MAX && must_wait(gateway, incoming))
		gateway->held[gateway->held_count++] = incoming;
	else
		run_request(gateway, incoming);
}

void gateway_retry_held_requests(struct timer *held_retry)
{
	struct gateway *gateway = container_of(held_retry, struct gateway, held_retry);
	size_t count = gateway->held_count;

	gateway->held_count = 0;
	for (size_t i = 0; i < count; i++)
		gateway_take_request(gateway, gateway->held[i]);
}
