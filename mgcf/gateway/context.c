/* The life of a context: it is created, found by its id, lost and released. queue.c runs its procedures. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/gateway/context_internal.h"

#include <stdlib.h>

COUNTER(gateway_contexts_lost, "Calls whose context or termination failed in the gateway");

const char *gateway_context_subject(const struct gateway_context *context)
{
	return context->options.subject ? context->options.subject : context->gateway->subject;
}

uint32_t gateway_context_id(const struct gateway_context *context)
{
	return (uint32_t)context->node.id;
}

struct gateway_context *gateway_find_context(const struct gateway *gateway, uint32_t id)
{
	struct idmap_node *node = idmap_find(&gateway->contexts_by_id, id);

	return node ? container_of(node, struct gateway_context, node) : NULL;
}

void gateway_context_wake(struct gateway_context *context)
{
	timer_start(&context->wake, 0);
}

struct gateway_context *gateway_context_allocate(struct gateway *gateway)
{
	struct gateway_context *context = malloc(sizeof(*context));

	if (!context)
		return NULL;
	*context = (struct gateway_context){ .gateway = gateway };
	STAILQ_INIT(&context->steps);
	STAILQ_INIT(&context->reports);
	timer_init(&context->wake, gateway->pool->loop, gateway_context_run);
	LIST_INSERT_HEAD(&gateway->contexts, context, link);
	gateway->context_count++;
	return context;
}

struct gateway_context *gateway_context_create(struct gateway *gateway, const struct gateway_context_options *options,
					       const struct gateway_context_handler *handler, void *owner)
{
	struct gateway_context *context;

	if (gateway_service(gateway) == GATEWAY_OUT_FORCED || gateway->fsm.state >= GATEWAY_SIGNING_OFF)
		return NULL;
	context = gateway_context_allocate(gateway);
	if (!context)
		return NULL;
	context->options = *options;
	context->handler = handler;
	context->owner = owner;
	return context;
}

static void clear_id(struct gateway_context *context)
{
	if (context->node.id != H248_CONTEXT_NULL)
		idmap_remove(&context->gateway->contexts_by_id, &context->node);
	context->node.id = H248_CONTEXT_NULL;
}

void gateway_context_let_go_of_timeslot(struct gateway_context *context)
{
	struct gateway_timeslot *timeslot = context->held;

	if (!timeslot)
		return;
	context->held = NULL;
	timeslot->holder = NULL;
	if (timeslot->waiter)
		gateway_context_wake(timeslot->waiter);
}

void gateway_context_stop_waiting(struct gateway_context *context)
{
	if (context->awaited)
		context->awaited->waiter = NULL;
	context->awaited = NULL;
}

void gateway_context_lose(struct gateway_context *context, const char *reason)
{
	if (context->loss || context->released)
		return;
	counter_increment(&gateway_contexts_lost);
	context->loss = reason;
	gateway_context_stop_waiting(context);
	gateway_context_wake(context);
}

/* Leaves nothing that ties the context to the gateway's own. */
static void detach(struct gateway_context *context)
{
	gateway_context_cancel_request(context);
	clear_id(context);
	gateway_context_stop_waiting(context);
	gateway_context_let_go_of_timeslot(context);
}

void gateway_context_forget(struct gateway_context *context, const char *reason)
{
	gateway_context_lose(context, reason);
	detach(context);
	gateway_context_wake(context);
}

static bool is_being_emptied(const struct gateway_context *context)
{
	const struct step *step = STAILQ_FIRST(&context->steps);

	return context->request && step && step->verb == H248_SUBTRACT && !context->legs[GATEWAY_SIDE_IMS].reserved;
}

/*
 * A gateway gives an id to one context at a time, so an earlier owner's is gone. That is in order if its Subtract
 * is only waiting for the reply.
 */
void gateway_context_set_id(struct gateway_context *context, uint32_t id)
{
	struct gateway_context *earlier = gateway_find_context(context->gateway, id);

	if (earlier && is_being_emptied(earlier))
		clear_id(earlier);
	else if (earlier && earlier != context)
		gateway_context_forget(earlier, "the gateway gave its context id to another call");
	clear_id(context);
	if (id != H248_CONTEXT_NULL)
		idmap_insert(&context->gateway->contexts_by_id, &context->node, id);
}

void gateway_context_release(struct gateway_context *context)
{
	if (!context)
		return;
	context->released = true;
	context->handler = NULL;
	context->options.subject = NULL;
	gateway_context_stop_waiting(context);
	gateway_context_wake(context);
}

void gateway_context_destroy(struct gateway_context *context)
{
	detach(context);
	gateway_context_drop_steps(context);
	for (struct report *report = STAILQ_FIRST(&context->reports), *next; report; report = next) {
		next = STAILQ_NEXT(report, link);
		free(report);
	}
	timer_stop(&context->wake);
	LIST_REMOVE(context, link);
	context->gateway->context_count--;
	explicit_bzero(context->local.cryptos, sizeof(context->local.cryptos));
	free(context);
}

void gateway_wake_contexts(struct gateway *gateway)
{
	struct gateway_context *context;

	LIST_FOREACH(context, &gateway->contexts, link)
		if (context->step_count || context->released)
			gateway_context_wake(context);
}

void gateway_repeat_requests(struct gateway *gateway)
{
	struct gateway_context *context;

	LIST_FOREACH(context, &gateway->contexts, link)
		h248_request_repeat(context->request);
}

void gateway_lose_contexts(struct gateway *gateway, const char *reason)
{
	struct gateway_context *context;

	LIST_FOREACH(context, &gateway->contexts, link)
		gateway_context_lose(context, reason);
}

void gateway_forget_contexts(struct gateway *gateway, const char *reason)
{
	struct gateway_context *context;

	LIST_FOREACH(context, &gateway->contexts, link)
		gateway_context_forget(context, reason);
}

static void lose_if_named(struct gateway_context *context, const struct h248_termination *pattern)
{
	for (const struct leg *leg = context->legs; leg < context->legs + GATEWAY_SIDE_COUNT; leg++)
		if (leg->reserved && h248_termination_matches(pattern, &leg->termination))
			gateway_context_lose(context, "its termination is out of service");
}

void gateway_lose_terminations(struct gateway *gateway, uint32_t id, const struct h248_termination *pattern)
{
	struct gateway_context *context = gateway_find_context(gateway, id);

	if (context)
		lose_if_named(context, pattern);
	else if (id == H248_CONTEXT_ALL || id == H248_CONTEXT_NULL)
		LIST_FOREACH(context, &gateway->contexts, link)
			lose_if_named(context, pattern);
}

void gateway_free_contexts(struct gateway *gateway)
{
	for (struct gateway_context *context = LIST_FIRST(&gateway->contexts), *next; context; context = next) {
		next = LIST_NEXT(context, link);
		gateway_context_destroy(context);
	}
	idmap_free(&gateway->contexts_by_id);
}
