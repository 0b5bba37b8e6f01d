/* What the reply to a context's transaction, or the lack of one, means for its procedures. */
#include "common/base/log.h"
#include "mgcf/gateway/context_internal.h"

#include <errno.h>

/* For a gateway that is busy for now, or is between a ServiceChange and its reply. */
#define RETRIES_MAX 10

/* What an H.248.8 error means for a call, and for one that reserves a circuit. Any other is GATEWAY_FAILURE_OTHER. */
static const struct {
	unsigned code;
	enum gateway_failure usual, of_circuit;
} failures[] = {
	{ H248_ERROR_NO_CONTEXT_ID, GATEWAY_FAILURE_RESOURCES, GATEWAY_FAILURE_RESOURCES },
	{ H248_ERROR_NO_TERMINATION_ID, GATEWAY_FAILURE_RESOURCES, GATEWAY_FAILURE_CIRCUIT },
	{ H248_ERROR_NO_RESOURCES, GATEWAY_FAILURE_RESOURCES, GATEWAY_FAILURE_RESOURCES },
	{ H248_ERROR_TEMPORARILY_BUSY, GATEWAY_FAILURE_RESOURCES, GATEWAY_FAILURE_RESOURCES },
	{ H248_ERROR_SERVICE_UNAVAILABLE, GATEWAY_FAILURE_RESOURCES, GATEWAY_FAILURE_CIRCUIT },
	{ H248_ERROR_UNKNOWN_TERMINATION, GATEWAY_FAILURE_OTHER, GATEWAY_FAILURE_CIRCUIT },
	{ H248_ERROR_ALREADY_IN_CONTEXT, GATEWAY_FAILURE_OTHER, GATEWAY_FAILURE_CIRCUIT },
	{ H248_ERROR_IN_SERVICE_CHANGE, GATEWAY_FAILURE_OTHER, GATEWAY_FAILURE_CIRCUIT },
	{ H248_ERROR_MEDIA_TYPE, GATEWAY_FAILURE_MEDIA, GATEWAY_FAILURE_MEDIA },
	{ H248_ERROR_UNKNOWN_VALUE, GATEWAY_FAILURE_MEDIA, GATEWAY_FAILURE_MEDIA },
	{ H248_ERROR_NOT_REGISTERED, GATEWAY_FAILURE_UNREACHABLE, GATEWAY_FAILURE_UNREACHABLE },
};

static enum gateway_failure failure_of(unsigned code, const struct step *step)
{
	for (size_t i = 0; i < ARRAY_SIZE(failures); i++)
		if (failures[i].code == code)
			return step->procedure == GATEWAY_RESERVE_TDM_CIRCUIT ? failures[i].of_circuit
									      : failures[i].usual;
	return GATEWAY_FAILURE_OTHER;
}

void gateway_context_doubt(struct gateway_context *context)
{
	context->uncertain = context->node.id != H248_CONTEXT_NULL;
	context->gateway->audit.parts |= GATEWAY_AUDIT_CONTEXTS;
}

static bool retry_later(struct gateway_context *context, const struct h248_error *error)
{
	const struct gateway_pool *pool = context->gateway->pool;

	if ((error->code != H248_ERROR_TEMPORARILY_BUSY && error->code != H248_ERROR_NOT_REGISTERED) ||
	    context->retries++ >= RETRIES_MAX)
		return false;
	context->retry_at = loop_now(pool->loop) + pool->config->settings.timers.retransmit_ms;
	return true;
}

/* A gateway can list a package and still lack one of its events. If the Add then succeeds, that was the cause. */
static bool retry_with_fewer_events(struct step *step, unsigned code)
{
	if (step->verb != H248_ADD || !step->asked_optional_events ||
	    (code != H248_ERROR_CANNOT_DETECT_EVENT && code != H248_ERROR_NO_SUCH_EVENT &&
	     code != H248_ERROR_UNKNOWN_PACKAGE))
		return false;
	step->spares_optional_events = true;
	return true;
}

/*
 * A Modify states what the termination is to be, so running it twice does no harm, unless it carries something that
 * happens once. It stays first in the queue, and a call that is talking loses nothing by the outage.
 */
static bool outlasts_outage(const struct gateway_context *context, const struct step *step)
{
	return !gateway_in_touch(context->gateway) && step->verb == H248_MODIFY && !step->bearer.tunnel.length &&
	       step->procedure != GATEWAY_SEND_DTMF && step->procedure != GATEWAY_ESTABLISH_BEARER;
}

/* Returns whether the gateway has given us up, and is looking for a controller. */
static bool note_disowning(struct gateway_context *context, const struct h248_error *error)
{
	if (!gateway_disowns_us(error))
		return false;
	gateway_signal(context->gateway, GATEWAY_SILENT);
	return true;
}

static void take_error(struct gateway_context *context, struct step *step, const struct h248_transaction *reply,
		       const struct h248_error *error)
{
	bool missing = error->code == H248_ERROR_UNKNOWN_TERMINATION || error->code == H248_ERROR_NOT_IN_CONTEXT;
	struct fault fault;

	if (retry_later(context, error) || retry_with_fewer_events(step, error->code) ||
	    (note_disowning(context, error) && outlasts_outage(context, step)))
		return;
	if (error->code == H248_ERROR_UNKNOWN_CONTEXT && context->node.id != H248_CONTEXT_NULL)
		gateway_context_forget(context, "the gateway no longer has its context");
	else if (missing && step->verb != H248_ADD)
		gateway_context_lose(context, "the gateway no longer has its termination");
	else if (error == reply->error && error->code != H248_ERROR_NO_RESOURCES)
		gateway_context_doubt(context);
	else if (error->code == H248_ERROR_ALREADY_IN_CONTEXT)
		context->gateway->audit.parts |= GATEWAY_AUDIT_CONTEXTS;
	fault_set(&fault, (int)error->code, "error %u: %.*s", error->code, SLICE_ARGS(error->text));
	gateway_step_fail(context, failure_of(error->code, step), &fault);
}

static int take_reservation(struct gateway_context *context, const struct step *step, const struct h248_action *action,
			    const struct h248_command *command, struct fault *fault)
{
	struct leg *leg = &context->legs[step->side];

	if (action->context == H248_CONTEXT_NULL || action->context >= H248_CONTEXT_CHOOSE ||
	    (context->node.id != H248_CONTEXT_NULL && action->context != context->node.id))
		return fault_set(fault, 0, "the reply names a wrong context");
	gateway_context_set_id(context, action->context);
	if (command->termination.wildcard != H248_WILDCARD_NONE || command->termination.kind == H248_TERMINATION_ROOT)
		return fault_set(fault, 0, "the reply names no termination");
	if (step->spares_optional_events) {
		log_limited(context->gateway->subject, "it is no longer asked for events that a call can do without");
		context->gateway->optional_events = 0;
	}
	leg->reserved = true;
	leg->termination = step->termination.wildcard ? command->termination : step->termination;
	return 0;
}

static const struct h248_command *find_command(const struct h248_command *first, enum h248_verb verb)
{
	while (first && first->verb != verb)
		first = STAILQ_NEXT(first, link);
	return first;
}

static const struct h248_command *first_command(const struct h248_transaction *reply, enum h248_verb verb)
{
	const struct h248_action *action = reply ? STAILQ_FIRST(&reply->actions) : NULL;

	return action ? find_command(STAILQ_FIRST(&action->commands), verb) : NULL;
}

/* The first error of a reply to one action, other than that of a command which only came along. */
static const struct h248_error *error_of(const struct h248_transaction *reply, enum h248_verb verb)
{
	const struct h248_action *action = reply ? STAILQ_FIRST(&reply->actions) : NULL;
	const struct h248_command *command;

	if (!action || reply->error)
		return reply ? reply->error : NULL;
	STAILQ_FOREACH(command, &action->commands, link)
		if (command->verb == verb && command->error)
			return command->error;
	return action->error;
}

/* Commands run in order until one fails (H.248.1 §8), so an error after the step's own reply is its companion's. */
static const struct h248_error *error_of_step(const struct h248_transaction *reply, const struct step *step)
{
	const struct h248_command *command = first_command(reply, step->verb);

	return step->has_companion && command ? command->error : error_of(reply, step->verb);
}

static int take_result(struct gateway_context *context, const struct step *step, const struct h248_transaction *reply,
		       const struct h248_command *command, struct fault *fault)
{
	struct leg *leg = &context->legs[step->side];

	if (!command)
		return fault_set(fault, 0, "the reply is not one to %s", h248_verb_name(step->verb));
	if (step->verb == H248_ADD &&
	    take_reservation(context, step, STAILQ_FIRST(&reply->actions), command, fault) < 0)
		return -EINVAL;
	leg->settings = step->settings;
	if (step->replaces_signals)
		leg->signal_request_id = step->signal_request_id;
	return step->read ? step->read(context, step, command, fault) : 0;
}

/* A command that has failed has changed nothing. Its step stays in the queue, and is run again by itself. */
static void take_companion_result(struct gateway_context *context, struct step *companion,
				  const struct h248_transaction *reply, const struct h248_command *first)
{
	if (error_of(reply, companion->verb))
		return;
	companion->has_succeeded = take_result(context, companion, reply,
					       find_command(STAILQ_NEXT(first, link), companion->verb), NULL) == 0;
	if (!companion->has_succeeded)
		gateway_context_doubt(context);
}

static void take_success(struct gateway_context *context, struct step *step, const struct h248_transaction *reply)
{
	const struct h248_command *command = first_command(reply, step->verb);
	struct fault fault;
	int result = take_result(context, step, reply, command, &fault);

	if (step->has_companion && command)
		take_companion_result(context, STAILQ_NEXT(step, link), reply, command);
	if (result == 0) {
		gateway_step_complete(context);
		return;
	}
	if (!fault.code)
		gateway_context_doubt(context);
	gateway_step_fail(context, failure_of((unsigned)fault.code, step), &fault);
}

void gateway_take_step_reply(void *owner, const struct h248_transaction *reply)
{
	struct gateway_context *context = owner;
	struct step *step = STAILQ_FIRST(&context->steps);
	const struct h248_error *error = error_of_step(reply, step);

	gateway_context_end_request(context);
	if (!reply) {
		gateway_missed_reply(context->gateway);
		if (outlasts_outage(context, step))
			return;
		gateway_context_doubt(context);
		gateway_step_refuse(context, GATEWAY_FAILURE_UNREACHABLE, "the gateway did not reply");
	} else if (error) {
		take_error(context, step, reply, error);
	} else {
		take_success(context, step, reply);
	}
}

void gateway_take_release_reply(void *owner, const struct h248_transaction *reply)
{
	const struct h248_error *error = error_of(reply, H248_SUBTRACT);
	struct gateway_context *context = owner;

	gateway_context_end_request(context);
	if (error && retry_later(context, error))
		return;
	if (!reply)
		gateway_missed_reply(context->gateway);
	/* It is sent again after the outage, since no audit under Mc would find a context without a circuit. */
	if ((!reply || note_disowning(context, error)) && !gateway_in_touch(context->gateway))
		return;
	if (error && error->code != H248_ERROR_UNKNOWN_CONTEXT) {
		log_limited(gateway_context_subject(context), "the release of context %u failed: error %u: %.*s",
			    gateway_context_id(context), error->code, SLICE_ARGS(error->text));
		gateway_context_doubt(context);
	}
	gateway_context_set_id(context, H248_CONTEXT_NULL);
}
