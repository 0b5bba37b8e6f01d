/* The procedures that remove terminations: TS 29.332 §15.1.4 and §16.1.2, and TS 29.232 §14.2.8. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/gateway/context_internal.h"

COUNTER(gateway_hanging_terminations, "Terminations of no call that a gateway's heartbeat showed, and that we removed");

/* Release Bearer is optional to the transaction: the termination must go even if the gateway refuses that. */
struct h248_command *gateway_release_termination(const struct leg *leg, struct h248_message *message,
						 struct h248_action *action)
{
	if (leg->settings.nb) {
		struct h248_command *modify = h248_add_command(message, action, H248_MODIFY, leg->termination);
		struct h248_signal *signal = h248_add_signal(message, h248_signals(message, modify), H248_GB_RELBNC);

		h248_add_signal_parameter(message, signal, H248_GB_RELBNC_GENERAL, H248_CAUSE_NORMAL_RELEASE);
		modify->optional = true;
	}
	return h248_add_command(message, action, H248_SUBTRACT, leg->termination);
}

/* Both terminations go in one transaction, and the failure of the first must not stop the second. */
void gateway_release_terminations(struct gateway_context *context, struct h248_message *message)
{
	struct h248_transaction *request = h248_add_transaction(message, H248_REQUEST, 0);
	struct h248_action *action = h248_add_action(message, request, gateway_context_id(context));
	struct h248_command *subtract = NULL;

	if (context->uncertain) {
		h248_add_command(message, action, H248_SUBTRACT, H248_ALL);
		return;
	}
	for (const struct leg *leg = context->legs; leg < context->legs + GATEWAY_SIDE_COUNT; leg++) {
		if (!leg->reserved)
			continue;
		if (subtract)
			subtract->optional = true;
		subtract = gateway_release_termination(leg, message, action);
	}
}

static int forget_cs_leg(struct gateway_context *context, const struct step *step, const struct h248_command *reply,
			 struct fault *fault)
{
	(void)step, (void)reply, (void)fault;
	context->legs[GATEWAY_SIDE_CS] = (struct leg){ 0 };
	gateway_context_let_go_of_timeslot(context);
	if (!context->legs[GATEWAY_SIDE_IMS].reserved)
		gateway_context_set_id(context, H248_CONTEXT_NULL);
	return 0;
}

static int release_cs_leg(struct gateway_context *context, enum gateway_procedure procedure)
{
	struct step step = {
		.procedure = procedure, .side = GATEWAY_SIDE_CS, .verb = H248_SUBTRACT, .read = forget_cs_leg
	};

	return gateway_context_enqueue(context, &step, NULL, NULL);
}

int gateway_release_tdm_termination(struct gateway_context *context)
{
	return release_cs_leg(context, GATEWAY_RELEASE_TDM_TERMINATION);
}

int gateway_release_bearer(struct gateway_context *context)
{
	return release_cs_leg(context, GATEWAY_RELEASE_BEARER);
}

/* The outcome needs no watching: a termination that stays sends its heartbeat again. */
void gateway_remove_hanging_termination(struct gateway *gateway, uint32_t id,
					const struct h248_termination *termination)
{
	struct h248_message message = { 0 };

	if (!gateway_in_touch(gateway) || gateway->order || id == H248_CONTEXT_NULL || id == H248_CONTEXT_ALL ||
	    termination->wildcard)
		return;
	counter_increment(&gateway_hanging_terminations);
	log_limited(gateway->subject, "removing %s from context %u: it belongs to no call",
		    H248_TERMINATION_TEXT(termination), id);
	gateway_begin_request(&message, id, H248_SUBTRACT, *termination);
	h248_request_send(gateway->association, &message, NULL, NULL, NULL);
}
