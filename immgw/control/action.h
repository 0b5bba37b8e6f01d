/* Runs the actions of a controller's transaction (H.248.1 §8), and builds its reply. */
#pragma once

#include "immgw/control/controller.h"

/* One action while it runs. */
struct action {
	struct controller *controller;
	const struct h248_action *request;
	uint32_t context_id;		/* as requested, until CHOOSE has created the context */
	struct h248_termination chosen; /* by the first Add with CHOOSE; ROOT, which is in no context, until then */

	struct h248_message *message;
	struct h248_transaction *transaction; /* the reply */
	struct h248_action *reply;	      /* the last; a request for all contexts has one for each */
};

/* Stops at the first command that fails and is not optional, and sends the reply. */
void actions_execute(struct controller *controller, struct h248_incoming *incoming);

/* The reply for that context. */
struct h248_action *action_reply(struct action *action, uint32_t context);

/* The context, or NULL if the action does not name one that exists. */
struct context *action_context(const struct action *action);

/* Counts and logs a refusal (TS 29.332 §14, Command Rejected), and returns it as an error descriptor. */
struct h248_error *action_refusal(const struct action *action, const struct fault *fault);
