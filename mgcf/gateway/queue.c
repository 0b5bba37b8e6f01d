/*
 * Runs a context's procedures, one transaction at a time (H.248.1 §9.1), and at last its release. reply.c takes the
 * replies.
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

const char *gateway_procedure_name(enum gateway_procedure procedure)
{
	return procedure_names[procedure];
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

void gateway_context_end_request(struct gateway_context *context)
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
	gateway_context_end_request(context);
}

void gateway_step_complete(struct gateway_context *context)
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

void gateway_step_fail(struct gateway_context *context, enum gateway_failure failure, const struct fault *fault)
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

void gateway_step_refuse(struct gateway_context *context, enum gateway_failure failure, const char *text)
{
	struct fault fault;

	fault_set(&fault, 0, "%s", text);
	gateway_step_fail(context, failure, &fault);
}

static void write_command(struct gateway_context *context, struct step *step, struct h248_message *message,
			  struct h248_action *action)
{
	const struct leg *leg = &context->legs[step->side];
	struct draft draft = { .context = context, .step = step, .message = message };

	step->settings = leg->settings;
	if (step->verb == H248_SUBTRACT) {
		gateway_release_termination(leg, message, action);
	} else {
		draft.command = h248_add_command(message, action, step->verb,
						 leg->reserved ? leg->termination : step->termination);
		step->write(&draft);
	}
}

static bool hold_timeslot(struct gateway_context *context, struct gateway_timeslot *timeslot)
{
	if (context->held || timeslot->holder || timeslot->waiter)
		return context->held == timeslot && !timeslot->waiter;
	timeslot->holder = context;
	context->held = timeslot;
	return true;
}

static bool only_sets_state(const struct step *step)
{
	return BIT(step->procedure) &
	       (BIT(GATEWAY_CHANGE_IMS_THROUGH_CONNECTION) | BIT(GATEWAY_CHANGE_TDM_THROUGH_CONNECTION) |
		BIT(GATEWAY_CHANGE_THROUGH_CONNECTION) | BIT(GATEWAY_DETECT_DTMF) |
		BIT(GATEWAY_ACTIVATE_TDM_VOICE_PROCESSING_FUNCTION) | BIT(GATEWAY_ACTIVATE_VOICE_PROCESSING_FUNCTION));
}

/*
 * Procedures may share an action (TS 29.232 §14.2). That saves a round trip where it counts: before the IAM, and
 * between the answer and the first word. A circuit is taken along only if it is free.
 */
static bool takes_along(struct gateway_context *context, const struct step *step, const struct step *next)
{
	if (!next || next->side == step->side || !context->gateway->config->combine_procedures)
		return false;
	if (context->legs[next->side].reserved)
		return only_sets_state(step) && only_sets_state(next);
	return step->verb == H248_ADD && next->procedure == GATEWAY_RESERVE_TDM_CIRCUIT &&
	       hold_timeslot(context, gateway_timeslot(context->gateway, &next->termination));
}

static void send_step(struct gateway_context *context, struct step *step)
{
	uint32_t id = gateway_context_id(context);
	struct h248_message message = { 0 };
	struct h248_action *action = h248_add_action(&message, h248_add_transaction(&message, H248_REQUEST, 0),
						     id ? id : H248_CONTEXT_CHOOSE);
	struct fault fault;

	/* TS 29.232 §14.2.45 */
	if (!id && context->options.emergency)
		action->emergency = H248_ON;
	write_command(context, step, &message, action);
	step->has_companion = takes_along(context, step, STAILQ_NEXT(step, link));
	if (step->has_companion)
		write_command(context, STAILQ_NEXT(step, link), &message, action);
	if (send_request(context, &message, gateway_take_step_reply, &fault) < 0)
		gateway_step_fail(context, GATEWAY_FAILURE_RESOURCES, &fault);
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
		gateway_step_refuse(context, GATEWAY_FAILURE_CIRCUIT, "another call has the circuit");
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
		gateway_step_complete(context);
	else if (reserved == (step->verb == H248_ADD))
		gateway_step_refuse(context, GATEWAY_FAILURE_OTHER,
				    reserved ? "the termination is reserved already"
					     : "the termination is not reserved");
	else if (step->procedure == GATEWAY_SEND_DTMF && now < context->next_digit_at)
		timer_start(&context->wake, context->next_digit_at - now);
	else if (step->procedure == GATEWAY_RESERVE_TDM_CIRCUIT)
		reserve_timeslot(context, step);
	else
		send_step(context, step);
}

static void send_release(struct gateway_context *context)
{
	struct h248_message message = { 0 };

	gateway_release_terminations(context, &message);
	if (send_request(context, &message, gateway_take_release_reply, NULL) == 0)
		return;
	gateway_context_doubt(context);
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
	} else if (context->step_count && STAILQ_FIRST(&context->steps)->has_succeeded) {
		gateway_step_complete(context);
	} else if (context->report_count && context->handler) {
		gateway_context_wake(context);
		gateway_context_deliver_report(context);
	} else if (has_stale_digit(context)) {
		gateway_step_refuse(context, GATEWAY_FAILURE_UNREACHABLE, "the gateway cannot be reached");
	} else {
		send_next(context);
	}
}
