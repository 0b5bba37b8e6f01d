/*
 * Runs a context's procedures, one transaction at a time (H.248.1 §9.1), and at last its release.
 *
 * All of it starts from the context's timer or from a reply, and a handler of the call is the last thing that either
 * does. A context is freed only from there, so a handler may release it.
 */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/net/tap.h"
#include "mgcf/gateway/context_internal.h"

#include <errno.h>
#include <stdlib.h>

/* For a gateway that is busy for now, or is between a ServiceChange and its reply. */
#define RETRIES_MAX 10

COUNTER(gateway_procedures_failed, "Procedures of calls that a gateway refused or did not answer");

static const char *const procedure_names[GATEWAY_PROCEDURE_COUNT] = {
	[GATEWAY_RESERVE_IMS_CONNECTION_POINT] = "Reserve IMS Connection Point",
	[GATEWAY_RESERVE_IMS_CONNECTION_POINT_AND_CONFIGURE_REMOTE_RESOURCES] =
		"Reserve IMS Connection Point and configure remote resources",
	[GATEWAY_CONFIGURE_IMS_RESOURCES] = "Configure IMS Resources",
	[GATEWAY_CHANGE_IMS_THROUGH_CONNECTION] = "Change IMS Through-connection",
	[GATEWAY_RESERVE_TDM_CIRCUIT] = "Reserve TDM Circuit",
	[GATEWAY_CHANGE_TDM_THROUGH_CONNECTION] = "Change TDM Through-connection",
	[GATEWAY_ACTIVATE_TDM_VOICE_PROCESSING_FUNCTION] = "Activate TDM Voice-processing Function",
	[GATEWAY_SEND_TONE] = "Send Tone",
	[GATEWAY_STOP_TONE] = "Stop Tone",
	[GATEWAY_PLAY_ANNOUNCEMENT] = "Play Announcement",
	[GATEWAY_STOP_ANNOUNCEMENT] = "Stop Announcement",
	[GATEWAY_SEND_DTMF] = "Send DTMF",
	[GATEWAY_DETECT_DTMF] = "Detect DTMF",
	[GATEWAY_CONTINUITY_CHECK] = "Continuity Check",
	[GATEWAY_CONTINUITY_CHECK_RESPONSE] = "Continuity Check Response",
	[GATEWAY_RELEASE_TDM_TERMINATION] = "Release TDM Termination",
	[GATEWAY_PREPARE_BEARER] = "Prepare Bearer",
	[GATEWAY_ESTABLISH_BEARER] = "Establish Bearer",
	[GATEWAY_TUNNEL_INFORMATION_DOWN] = "Tunnel Information Down",
	[GATEWAY_CHANGE_THROUGH_CONNECTION] = "Change Through-connection",
	[GATEWAY_ACTIVATE_VOICE_PROCESSING_FUNCTION] = "Activate Voice Processing Function",
	[GATEWAY_MODIFY_BEARER_CHARACTERISTICS] = "Modify Bearer Characteristics",
	[GATEWAY_RESERVE_BEARER_CHARACTERISTICS] = "Reserve Bearer Characteristics",
	[GATEWAY_CONFIRM_BEARER_CHARACTERISTICS] = "Confirm Bearer Characteristics",
	[GATEWAY_RELEASE_BEARER] = "Release Bearer",
};

/* What an error of H.248.8 means for a call, and for one that reserves a circuit. Any other is GATEWAY_FAILURE_OTHER.
 */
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

const char *gateway_procedure_name(enum gateway_procedure procedure)
{
	return procedure_names[procedure];
}

static enum gateway_failure failure_of(unsigned code, const struct step *step)
{
	for (size_t i = 0; i < ARRAY_SIZE(failures); i++)
		if (failures[i].code == code)
			return step->procedure == GATEWAY_RESERVE_TDM_CIRCUIT ? failures[i].of_circuit
									      : failures[i].usual;
	return GATEWAY_FAILURE_OTHER;
}

int gateway_context_enqueue(struct gateway_context *context, const struct step *step,
			    const struct media_description *local, const struct media_description *remote)
{
	size_t descriptions = (local != NULL) + (remote != NULL);
	struct slice tunnel = step->bearer.tunnel;
	struct step *copy;

	if (context->loss)
		return -ENOTCONN;
	if (context->step_count == GATEWAY_QUEUE_MAX)
		return -ENOBUFS;
	copy = malloc(sizeof(*copy) + descriptions * sizeof(*local) + tunnel.length);
	if (!copy)
		return -ENOMEM;
	*copy = *step;
	if (local)
		copy->local = memcpy(&copy->media[0], local, sizeof(*local));
	if (remote)
		copy->remote = memcpy(&copy->media[descriptions - 1], remote, sizeof(*remote));
	if (tunnel.length)
		copy->bearer.tunnel.data = memcpy(&copy->media[descriptions], tunnel.data, tunnel.length);
	STAILQ_INSERT_TAIL(&context->steps, copy, link);
	context->step_count++;
	gateway_context_wake(context);
	return 0;
}

static void drop_first_step(struct gateway_context *context)
{
	struct step *step = STAILQ_FIRST(&context->steps);

	STAILQ_REMOVE_HEAD(&context->steps, link);
	context->step_count--;
	context->retries = 0;
	free(step);
}

void gateway_context_drop_steps(struct gateway_context *context)
{
	while (context->step_count)
		drop_first_step(context);
}

static int send_request(struct gateway_context *context, struct h248_message *message, h248_reply_handler *handler,
			struct fault *fault)
{
	gateway_await_reply(context->gateway);
	/* A request for a new context names nothing by which a trace could tell its call. */
	tap_set_sender(context->owner);
	context->request = h248_request_send(context->gateway->association, message, handler, context, fault);
	tap_set_sender(NULL);
	if (!context->request)
		return -EINVAL;
	context->sent_at = loop_now(context->gateway->pool->loop);
	context->gateway->busy_contexts++;
	return 0;
}

static void end_request(struct gateway_context *context)
{
	gateway_note_round_trip(context->gateway, loop_now(context->gateway->pool->loop) - context->sent_at);
	context->request = NULL;
	if (context->gateway->held_count)
		timer_start(&context->gateway->held_retry, 0);
	if (--context->gateway->busy_contexts == 0)
		gateway_audit_resume(context->gateway);
	gateway_context_wake(context);
}

void gateway_context_cancel_request(struct gateway_context *context)
{
	if (!context->request)
		return;
	h248_request_cancel(context->request);
	end_request(context);
}

static void complete_step(struct gateway_context *context)
{
	const struct step *step = STAILQ_FIRST(&context->steps);
	const struct media_description *local = step->local || step->remote ? &context->local : NULL;
	enum gateway_procedure procedure = step->procedure;

	log_info(gateway_context_subject(context), "%s done in context %u", gateway_procedure_name(procedure),
		 gateway_context_id(context));
	drop_first_step(context);
	gateway_context_wake(context);
	if (context->handler && !context->loss && context->handler->completed)
		context->handler->completed(context->owner, procedure, local);
}

static void fail_step(struct gateway_context *context, enum gateway_failure failure, const struct fault *fault)
{
	enum gateway_procedure procedure = STAILQ_FIRST(&context->steps)->procedure;

	counter_increment(&gateway_procedures_failed);
	log_limited(gateway_context_subject(context), "%s failed: %s", gateway_procedure_name(procedure), fault->text);
	if (!context->legs[GATEWAY_SIDE_CS].reserved && !context->uncertain)
		gateway_context_let_go_of_timeslot(context);
	drop_first_step(context);
	gateway_context_wake(context);
	if (context->handler && !context->loss)
		context->handler->failed(context->owner, procedure, failure, fault);
}

static void refuse_step(struct gateway_context *context, enum gateway_failure failure, const char *text)
{
	struct fault fault;

	fault_set(&fault, 0, "%s", text);
	fail_step(context, failure, &fault);
}

/* The command may have been run. A release of the whole context, or else the next audit, removes what it made. */
static void doubt(struct gateway_context *context)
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
		doubt(context);
	else if (error->code == H248_ERROR_ALREADY_IN_CONTEXT)
		context->gateway->audit.parts |= GATEWAY_AUDIT_CONTEXTS;
	fault_set(&fault, (int)error->code, "error %u: %.*s", error->code, SLICE_ARGS(error->text));
	fail_step(context, failure_of(error->code, step), &fault);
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

static const struct h248_command *find_command(const struct h248_action *action, enum h248_verb verb)
{
	const struct h248_command *command;

	STAILQ_FOREACH(command, &action->commands, link)
		if (command->verb == verb)
			break;
	return command;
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

static int take_result(struct gateway_context *context, const struct step *step, const struct h248_transaction *reply,
		       struct fault *fault)
{
	const struct h248_action *action = STAILQ_FIRST(&reply->actions);
	const struct h248_command *command = action ? find_command(action, step->verb) : NULL;
	struct leg *leg = &context->legs[step->side];

	if (!command)
		return fault_set(fault, 0, "the reply is not one to %s", h248_verb_name(step->verb));
	if (step->verb == H248_ADD && take_reservation(context, step, action, command, fault) < 0)
		return -EINVAL;
	leg->settings = step->settings;
	if (step->replaces_signals)
		leg->signal_request_id = step->signal_request_id;
	return step->read ? step->read(context, step, command, fault) : 0;
}

static void take_step_reply(void *owner, const struct h248_transaction *reply)
{
	struct gateway_context *context = owner;
	struct step *step = STAILQ_FIRST(&context->steps);
	const struct h248_error *error = error_of(reply, step->verb);
	struct fault fault;

	end_request(context);
	if (!reply) {
		gateway_missed_reply(context->gateway);
		if (outlasts_outage(context, step))
			return;
		doubt(context);
		refuse_step(context, GATEWAY_FAILURE_UNREACHABLE, "the gateway did not reply");
	} else if (error) {
		take_error(context, step, reply, error);
	} else if (take_result(context, step, reply, &fault) < 0) {
		if (!fault.code)
			doubt(context);
		fail_step(context, failure_of((unsigned)fault.code, step), &fault);
	} else {
		complete_step(context);
	}
}

static void send_step(struct gateway_context *context, struct step *step)
{
	uint32_t id = gateway_context_id(context);
	const struct leg *leg = &context->legs[step->side];
	struct h248_message message = { 0 };
	struct draft draft = { .context = context, .step = step, .message = &message };
	struct h248_action *action = h248_add_action(&message, h248_add_transaction(&message, H248_REQUEST, 0),
						     id ? id : H248_CONTEXT_CHOOSE);
	struct fault fault;

	/* TS 29.232 §14.2.45 */
	if (!id && context->options.emergency)
		action->emergency = H248_ON;
	step->settings = leg->settings;
	if (step->verb == H248_SUBTRACT) {
		gateway_release_termination(leg, &message, action);
	} else {
		draft.command = h248_add_command(&message, action, step->verb,
						 leg->reserved ? leg->termination : step->termination);
		step->write(&draft);
	}
	if (send_request(context, &message, take_step_reply, &fault) < 0)
		fail_step(context, GATEWAY_FAILURE_RESOURCES, &fault);
}

static bool will_release_timeslot(const struct gateway_context *context)
{
	const struct step *step;

	STAILQ_FOREACH(step, &context->steps, link)
		if (step->verb == H248_SUBTRACT)
			return true;
	return false;
}

/*
 * An Add that overtook the Subtract of the circuit's last call would fail, so it waits for that reply. A context that
 * waits holds no circuit, so two cannot wait for each other; nor does one wait for a circuit that it has given up.
 */
static void reserve_timeslot(struct gateway_context *context, struct step *step)
{
	struct gateway_timeslot *timeslot = gateway_timeslot(context->gateway, &step->termination);

	gateway_context_stop_waiting(context);
	gateway_context_let_go_of_timeslot(context);
	if (timeslot->waiter || (timeslot->holder && will_release_timeslot(context))) {
		refuse_step(context, GATEWAY_FAILURE_CIRCUIT, "another call has the circuit");
	} else if (timeslot->holder) {
		timeslot->waiter = context;
		context->awaited = timeslot;
	} else {
		timeslot->holder = context;
		context->held = timeslot;
		send_step(context, step);
	}
}

static void run_step(struct gateway_context *context, struct step *step)
{
	uint64_t now = loop_now(context->gateway->pool->loop);
	bool reserved = context->legs[step->side].reserved;

	if (step->procedure == GATEWAY_ESTABLISH_BEARER && context->legs[step->side].settings.nb)
		step->verb = H248_MODIFY;
	if (step->verb == H248_SUBTRACT && !reserved)
		complete_step(context);
	else if (reserved == (step->verb == H248_ADD))
		refuse_step(context, GATEWAY_FAILURE_OTHER,
			    reserved ? "the termination is reserved already" : "the termination is not reserved");
	else if (step->procedure == GATEWAY_SEND_DTMF && now < context->next_digit_at)
		timer_start(&context->wake, context->next_digit_at - now);
	else if (step->procedure == GATEWAY_RESERVE_TDM_CIRCUIT)
		reserve_timeslot(context, step);
	else
		send_step(context, step);
}

static void take_release_reply(void *owner, const struct h248_transaction *reply)
{
	const struct h248_error *error = error_of(reply, H248_SUBTRACT);
	struct gateway_context *context = owner;

	end_request(context);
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
		doubt(context);
	}
	gateway_context_set_id(context, H248_CONTEXT_NULL);
}

static void send_release(struct gateway_context *context)
{
	struct h248_message message = { 0 };

	gateway_release_terminations(context, &message);
	if (send_request(context, &message, take_release_reply, NULL) == 0)
		return;
	doubt(context);
	gateway_context_set_id(context, H248_CONTEXT_NULL);
	gateway_context_wake(context);
}

static void report_loss(struct gateway_context *context)
{
	const struct gateway_context_handler *handler = context->handler;

	log_info(gateway_context_subject(context), "context lost: %s", context->loss);
	context->handler = NULL;
	handler->lost(context->owner, context->loss);
}

static void send_next(struct gateway_context *context)
{
	uint64_t now = loop_now(context->gateway->pool->loop);

	if (context->gateway->fsm.state != GATEWAY_ASSOCIATED || context->gateway->order)
		return;
	if (now < context->retry_at)
		timer_start(&context->wake, context->retry_at - now);
	else if (context->released)
		send_release(context);
	else if (context->step_count && !context->loss)
		run_step(context, STAILQ_FIRST(&context->steps));
}

/* A call that has yet to reserve something is better off on another gateway than waiting for this one. */
static bool waits_in_vain(const struct gateway_context *context)
{
	const struct step *step;

	if (context->gateway->fsm.state != GATEWAY_UNREACHABLE)
		return false;
	STAILQ_FOREACH(step, &context->steps, link)
		if (step->verb == H248_ADD && !context->legs[step->side].reserved)
			return true;
	return false;
}

static bool has_stale_digit(const struct gateway_context *context)
{
	return context->gateway->fsm.state == GATEWAY_UNREACHABLE && context->step_count &&
	       STAILQ_FIRST(&context->steps)->procedure == GATEWAY_SEND_DTMF;
}

/* Events wait while a command is outstanding, so that none is heard before the procedure that led to it. */
void gateway_context_run(struct timer *wake)
{
	struct gateway_context *context = container_of(wake, struct gateway_context, wake);
	struct gateway *gateway = context->gateway;

	if (waits_in_vain(context))
		gateway_context_lose(context, "the gateway cannot be reached");
	if (context->loss && context->handler) {
		report_loss(context);
	} else if (context->request) {
		return;
	} else if (context->released && context->node.id == H248_CONTEXT_NULL) {
		gateway_context_destroy(context);
		gateway_leave_if_idle(gateway);
	} else if (context->report_count && context->handler) {
		gateway_context_wake(context);
		gateway_context_deliver_report(context);
	} else if (has_stale_digit(context)) {
		refuse_step(context, GATEWAY_FAILURE_UNREACHABLE, "the gateway cannot be reached");
	} else {
		send_next(context);
	}
}
