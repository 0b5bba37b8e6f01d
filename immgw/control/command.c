/* What all commands share: the rules on where each may be used, wildcards, and wildcard replies. */
#include "immgw/control/command.h"

#include "common/base/log.h"
#include "common/h248/build.h"
#include "immgw/control/audit.h"
#include "immgw/control/service_change.h"

#include <errno.h>

static int command_audit(const struct command *command, struct fault *fault)
{
	(void)fault;
	command_reply(command);
	return 0;
}

static const struct verb {
	int (*execute)(const struct command *command, struct fault *fault); /* NULL if only a gateway sends it */
	bool on_root;							    /* §6.2.5 */
	bool in_null_context;						    /* §7.2 */
	bool joins; /* it brings a termination into the action's context, which it may create */
} verbs[] = {
	[H248_ADD] = { command_add, .joins = true },
	[H248_MOVE] = { command_move, .joins = true },
	[H248_MODIFY] = { command_modify, .on_root = true, .in_null_context = true },
	[H248_SUBTRACT] = { .execute = command_subtract },
	[H248_AUDIT_CAPABILITY] = { command_audit, .on_root = true, .in_null_context = true },
	[H248_AUDIT_VALUE] = { command_audit, .on_root = true, .in_null_context = true },
	[H248_NOTIFY] = { .execute = NULL },
	[H248_SERVICE_CHANGE] = { command_service_change, .on_root = true, .in_null_context = true },
};

static bool is_audit(const struct h248_command *request)
{
	return verbs[request->verb].execute == command_audit;
}

static int check_context(const struct action *action, enum h248_verb verb, struct fault *fault)
{
	const struct verb *rules = &verbs[verb];

	switch (action->context_id) {
	case H248_CONTEXT_NULL:
		if (rules->in_null_context)
			return 0;
		return fault_set(fault, H248_ERROR_ILLEGAL_ACTION, "%s is not allowed in the null context",
				 h248_verb_name(verb));
	case H248_CONTEXT_ALL:
		if (!rules->joins)
			return 0;
		return fault_set(fault, H248_ERROR_ILLEGAL_ACTION, "%s needs a single context", h248_verb_name(verb));
	case H248_CONTEXT_CHOOSE:
		if (rules->joins)
			return 0;
		return fault_set(fault, H248_ERROR_ILLEGAL_ACTION, "%s does not create a context",
				 h248_verb_name(verb));
	default:
		if (action_context(action))
			return 0;
		return fault_set(fault, H248_ERROR_UNKNOWN_CONTEXT, "context %u went with its last termination",
				 action->context_id);
	}
}

static int check(const struct action *action, const struct h248_command *request, struct fault *fault)
{
	const struct verb *rules = &verbs[request->verb];
	const struct h248_profile *profile = action->controller->profile;
	const char *verb = h248_verb_name(request->verb);

	if (!rules->execute)
		return fault_set(fault, H248_ERROR_UNKNOWN_COMMAND, "a gateway does not take %s", verb);
	if (request->termination.kind == H248_TERMINATION_ROOT && !rules->on_root)
		return fault_set(fault, H248_ERROR_IDENTIFIER, "%s is not allowed on ROOT", verb);
	if (request->termination.wildcard == H248_WILDCARD_CHOOSE && request->verb != H248_ADD)
		return fault_set(fault, H248_ERROR_IDENTIFIER, "%s cannot choose %s", verb,
				 H248_TERMINATION_TEXT(&request->termination));
	if (check_context(action, request->verb, fault) < 0 ||
	    h248_profile_check_context(profile, action->context_id, request, fault) < 0)
		return -EINVAL;
	return h248_profile_check(profile, request, fault);
}

/* Where the command's terminations are looked for. Add and Move have errors of their own for one in the wrong place. */
static uint32_t scope_of(const struct action *action, const struct h248_command *request)
{
	bool wildcard = request->termination.wildcard;

	if (request->verb == H248_ADD)
		return wildcard ? H248_CONTEXT_NULL : SELECT_ANYWHERE;
	if (request->verb == H248_MOVE)
		return wildcard ? H248_CONTEXT_ALL : SELECT_ANYWHERE;
	/* TS 29.232 §14.1.8 has a whole span named in either of these. */
	if (request->verb == H248_SERVICE_CHANGE && request->termination.kind != H248_TERMINATION_ROOT &&
	    (action->context_id == H248_CONTEXT_NULL || action->context_id == H248_CONTEXT_ALL))
		return SELECT_ANYWHERE;
	return action->context_id;
}

static struct h248_command *add_reply(struct action *action, uint32_t context, const struct h248_command *request,
				      struct h248_termination id)
{
	return h248_add_command(action->message, action_reply(action, context), request->verb, id);
}

static uint32_t reply_context(const struct command *command)
{
	uint32_t requested = command->action->context_id;

	return requested == H248_CONTEXT_ALL ? context_id(command->termination->context) : requested;
}

struct h248_command *command_reply(const struct command *command)
{
	struct action *action = command->action;
	const struct termination *termination = command->termination;
	struct h248_command *reply;

	if (!is_audit(command->request))
		log_info(action->controller->subject, "context %u: %s %s", context_id(termination->context),
			 h248_verb_name(command->request->verb), TERMINATION_TEXT(termination));
	events_postpone_heartbeat(command->termination);
	if (command->condensed)
		return NULL;
	reply = add_reply(action, reply_context(command), command->request, termination_id(termination));
	audit_write(action, command->request, reply, termination, BIT(termination->kind));
	return reply;
}

static int refuse(struct action *action, uint32_t context, const struct h248_command *request,
		  struct h248_termination id, const struct fault *fault)
{
	add_reply(action, context, request, id)->error = action_refusal(action, fault);
	return -EINVAL;
}

static int execute_on(const struct command *command, struct h248_termination id)
{
	uint32_t context = reply_context(command);
	struct fault fault = { 0 };

	if (audit_check(command->request, command->termination, &fault) == 0 &&
	    verbs[command->request->verb].execute(command, &fault) == 0)
		return 0;
	return refuse(command->action, context, command->request, id, &fault);
}

/* §6.2.2. Where one reply cannot say what the single ones would, they are sent instead. */
static bool can_condense(const struct h248_command *request, const struct selection *selection)
{
	const struct h248_stream *stream = request->media ? STAILQ_FIRST(&request->media->streams) : NULL;

	if (!request->wildcard_reply || !request->termination.wildcard || (stream && (stream->local || stream->remote)))
		return false;
	return is_audit(request) ? audit_is_common(request, selection) : audit_is_empty(request);
}

static int execute_on_all(struct action *action, const struct h248_command *request, const struct selection *selection)
{
	struct command command = { action, request, .condensed = can_condense(request, selection) };
	size_t failures = 0;
	unsigned kinds = 0;
	struct h248_command *reply;

	for (size_t i = 0; i < selection->count; i++) {
		command.termination = selection->items[i];
		kinds |= BIT(command.termination->kind);
		failures += execute_on(&command, termination_id(command.termination)) < 0;
	}
	if (command.condensed && failures < selection->count) {
		reply = add_reply(action, action->context_id, request, request->termination);
		if (is_audit(request))
			audit_write(action, request, reply, selection->items[0], kinds);
	}
	return failures ? -EINVAL : 0;
}

static int execute_on_chosen(struct action *action, const struct h248_command *request)
{
	struct fault fault = { 0 };
	struct command command = { action, request, .termination = command_choose(action, request, &fault) };
	int result;

	if (!command.termination)
		return refuse(action, action->context_id, request, request->termination, &fault);
	result = execute_on(&command, request->termination);
	termination_settle(command.termination);
	return result;
}

/* §7.2.5. A profile that audits no contexts has ROOT in the null context alone (TS 29.232 §12). */
static bool asks_for_context_ids(const struct action *action, const struct h248_command *request)
{
	return is_audit(request) && request->termination.kind == H248_TERMINATION_ROOT &&
	       action->context_id == H248_CONTEXT_ALL &&
	       action->controller->profile->features & H248_FEATURE_CONTEXT_AUDIT;
}

static int list_contexts(struct action *action, const struct h248_command *request)
{
	const struct virtual_gateway *gateway = action->controller->gateway;
	const struct context *context;

	if (TAILQ_EMPTY(&gateway->context_list))
		add_reply(action, H248_CONTEXT_NULL, request, H248_ROOT);
	TAILQ_FOREACH(context, &gateway->context_list, link)
		add_reply(action, context_id(context), request, H248_ROOT);
	return 0;
}

int command_execute(struct action *action, const struct h248_command *request)
{
	struct selection selection = { 0 };
	struct fault fault = { 0 };
	int result;

	if (check(action, request, &fault) < 0)
		return refuse(action, action->context_id, request, request->termination, &fault);
	if (request->termination.wildcard == H248_WILDCARD_CHOOSE)
		return execute_on_chosen(action, request);
	if (asks_for_context_ids(action, request))
		return list_contexts(action, request);
	if (selection_make(&selection, action->controller->gateway, scope_of(action, request), &request->termination,
			   &fault) < 0)
		result = refuse(action, action->context_id, request, request->termination, &fault);
	else
		result = execute_on_all(action, request, &selection);
	selection_free(&selection);
	return result;
}
