/* Sets and audits the attributes of a context. */
#include "immgw/control/context_attributes.h"

#include "common/h248/build.h"
#include "immgw/control/selection.h"

#include <errno.h>

#define PRIORITY_MAX 15
#define TRIPLES_MAX 512 /* more than a full context has pairs */

static bool sets_attributes(const struct h248_action *request)
{
	return !STAILQ_EMPTY(&request->topology) || request->priority.present || request->emergency;
}

static bool will_join(const struct h248_action *request, const struct h248_termination *id)
{
	const struct h248_command *command;

	STAILQ_FOREACH(command, &request->commands, link) {
		if (command->verb != H248_ADD && command->verb != H248_MOVE)
			continue;
		if (id->wildcard == H248_WILDCARD_CHOOSE ? command->termination.wildcard == H248_WILDCARD_CHOOSE
							 : h248_termination_matches(&command->termination, id))
			return true;
	}
	return false;
}

static int check_end(const struct action *action, const struct h248_termination *id, struct fault *fault)
{
	struct selection selection = { 0 };
	const struct termination *termination;
	int result;

	if (id->kind == H248_TERMINATION_ROOT)
		return fault_set(fault, H248_ERROR_IDENTIFIER, "Topology cannot name ROOT");
	if (id->wildcard == H248_WILDCARD_ALL || will_join(action->request, id))
		return 0;
	if (id->wildcard == H248_WILDCARD_CHOOSE)
		return fault_set(fault, H248_ERROR_ILLEGAL_ACTION, "Topology has $, but no Add of the action does");
	termination = selection_find(action->controller->gateway, id);
	if (termination && action->context_id == H248_CONTEXT_CHOOSE)
		return fault_set(fault, H248_ERROR_NOT_IN_CONTEXT, "%s is not in the new context",
				 H248_TERMINATION_TEXT(id));
	result = selection_make(&selection, action->controller->gateway, action->context_id, id, fault);
	selection_free(&selection);
	return result;
}

static bool overlap(const struct h248_termination *a, const struct h248_termination *b)
{
	return h248_termination_equal(a, b) || (a->wildcard == H248_WILDCARD_ALL && h248_termination_matches(a, b)) ||
	       (b->wildcard == H248_WILDCARD_ALL && h248_termination_matches(b, a));
}

static int check_topology(const struct action *action, struct fault *fault)
{
	const struct h248_topology *triple;
	size_t count = 0;

	STAILQ_FOREACH(triple, &action->request->topology, link) {
		if (++count > TRIPLES_MAX)
			return fault_set(fault, H248_ERROR_NO_RESOURCES, "Topology has more than %d triples",
					 TRIPLES_MAX);
		if (check_end(action, &triple->from, fault) < 0 || check_end(action, &triple->to, fault) < 0)
			return -EINVAL;
		if (triple->flow == H248_ONEWAY && overlap(&triple->from, &triple->to))
			return fault_set(fault, H248_ERROR_TOPOLOGY, "a termination matches both %s and %s of a Oneway",
					 H248_TERMINATION_TEXT(&triple->from), H248_TERMINATION_TEXT(&triple->to));
	}
	return 0;
}

int context_attributes_check(const struct action *action, struct fault *fault)
{
	const struct h248_action *request = action->request;
	bool has_attributes = sets_attributes(request) || request->context_audit;

	if (request->context == H248_CONTEXT_NULL && has_attributes)
		return fault_set(fault, H248_ERROR_ILLEGAL_ACTION, "the null context has no attributes");
	if (request->context == H248_CONTEXT_ALL && sets_attributes(request))
		return fault_set(fault, H248_ERROR_ILLEGAL_ACTION, "attributes are set in one context at a time");
	if (request->context == H248_CONTEXT_CHOOSE && has_attributes && STAILQ_EMPTY(&request->commands))
		return fault_set(fault, H248_ERROR_ILLEGAL_ACTION, "only an Add or a Move creates a context");
	if (request->priority.present && request->priority.value > PRIORITY_MAX)
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "unsupported value %u of Priority",
				 request->priority.value);
	return check_topology(action, fault);
}

/* As a mask of their places. */
static uint32_t members_named(const struct action *action, const struct context *context,
			      const struct h248_termination *id)
{
	const struct h248_termination *pattern = id->wildcard == H248_WILDCARD_CHOOSE ? &action->chosen : id;
	uint32_t places = 0;

	for (size_t place = 0; place < CONTEXT_TERMINATIONS_MAX; place++)
		if (context->members[place] && selection_matches(pattern, context->members[place]))
			places |= BIT(place);
	return places;
}

static void apply_triple(const struct action *action, const struct context *context, const struct h248_topology *triple)
{
	uint32_t first = members_named(action, context, &triple->from),
		 second = members_named(action, context, &triple->to);

	for (size_t i = 0; i < CONTEXT_TERMINATIONS_MAX; i++) {
		for (size_t j = 0; first & BIT(i) && j < CONTEXT_TERMINATIONS_MAX; j++) {
			if (i == j || !(second & BIT(j)))
				continue;
			context_set_flow(context->members[i], context->members[j], triple->flow != H248_ISOLATE);
			context_set_flow(context->members[j], context->members[i], triple->flow == H248_BOTHWAY);
		}
	}
}

void context_attributes_apply(const struct action *action)
{
	const struct h248_action *request = action->request;
	struct context *context = action_context(action);
	const struct h248_topology *triple;

	if (!context)
		return;
	if (request->emergency)
		context->emergency = request->emergency == H248_ON;
	if (request->priority.present)
		context->priority = request->priority.value;
	STAILQ_FOREACH(triple, &request->topology, link)
		apply_triple(action, context, triple);
}

static void add_triple(struct h248_message *message, struct h248_action *reply, const struct termination *a,
		       const struct termination *b)
{
	bool forward = context_flows(a, b), backward = context_flows(b, a);

	if (forward == backward)
		h248_add_topology(message, reply, termination_id(a), termination_id(b),
				  forward ? H248_BOTHWAY : H248_ISOLATE);
	else
		h248_add_topology(message, reply, termination_id(forward ? a : b), termination_id(forward ? b : a),
				  H248_ONEWAY);
}

static void describe(struct action *action, const struct context *context, unsigned wanted)
{
	struct h248_action *reply = action_reply(action, context_id(context));

	for (size_t i = 0; wanted & H248_CONTEXT_AUDIT_TOPOLOGY && i < CONTEXT_TERMINATIONS_MAX; i++)
		for (size_t j = i + 1; context->members[i] && j < CONTEXT_TERMINATIONS_MAX; j++)
			if (context->members[j])
				add_triple(action->message, reply, context->members[i], context->members[j]);
	if (wanted & H248_CONTEXT_AUDIT_EMERGENCY && context->emergency)
		reply->emergency = H248_ON;
	/* Text cannot write a reply with nothing in it, and the priority is the one attribute that always has a value.
	 */
	if (wanted & H248_CONTEXT_AUDIT_PRIORITY ||
	    (STAILQ_EMPTY(&reply->commands) && STAILQ_EMPTY(&reply->topology) && !reply->emergency))
		reply->priority = H248_PRESENT(context->priority);
}

/* A reply cannot be empty, so an action that only sets attributes gets them back. */
static void confirm(struct action *action)
{
	const struct h248_action *request = action->request;
	struct h248_action *reply = action_reply(action, action->context_id);
	const struct h248_topology *triple;

	reply->priority = request->priority;
	reply->emergency = request->emergency;
	STAILQ_FOREACH(triple, &request->topology, link)
		h248_add_topology(action->message, reply, triple->from, triple->to, triple->flow)->stream =
			triple->stream;
}

void context_attributes_reply(struct action *action)
{
	const struct h248_action *request = action->request;
	const struct context *context = action_context(action);

	if (!request->context_audit) {
		if (STAILQ_EMPTY(&request->commands) && sets_attributes(request))
			confirm(action);
		return;
	}
	if (context)
		describe(action, context, request->context_audit);
	else if (request->context == H248_CONTEXT_ALL)
		TAILQ_FOREACH(context, &action->controller->gateway->context_list, link)
			describe(action, context, request->context_audit);
	if (!action->reply)
		action_reply(action, request->context)->error =
			h248_new_error(action->message, H248_ERROR_UNKNOWN_CONTEXT, "there is no context");
}
