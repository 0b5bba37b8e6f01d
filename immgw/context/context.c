/* The members and the topology of a context. */
#include "immgw/context/context.h"

#include "common/base/counter.h"
#include "immgw/context/virtual_gateway.h"

#include <stdlib.h>

#define CONTEXT_ID_MAX 0xfffffffdU /* those above it are wildcards */

COUNTER(contexts_created, "Contexts that controllers have created");

struct context *context_find(const struct virtual_gateway *gateway, uint32_t id)
{
	struct idmap_node *node = idmap_find(&gateway->contexts, id);

	return node ? container_of(node, struct context, by_id) : NULL;
}

struct context *context_create(struct virtual_gateway *gateway)
{
	struct context *context = calloc(1, sizeof(*context));

	if (!context)
		return NULL;
	context->media = engine_context_create(gateway->media->engine);
	if (!context->media) {
		free(context);
		return NULL;
	}
	context->gateway = gateway;
	context->created_at = loop_now(gateway->media->loop);
	virtual_gateway_number(&gateway->contexts, &context->by_id, &gateway->last_context, CONTEXT_ID_MAX);
	TAILQ_INSERT_TAIL(&gateway->context_list, context, link);
	counter_increment(&contexts_created);
	return context;
}

static void destroy(struct context *context)
{
	struct virtual_gateway *gateway = context->gateway;

	idmap_remove(&gateway->contexts, &context->by_id);
	TAILQ_REMOVE(&gateway->context_list, context, link);
	engine_context_destroy(context->media);
	free(context);
}

/* The engine has taken the termination out already. */
static void vacate_place(struct termination *termination)
{
	struct context *context = termination->context;

	context->members[termination->place] = NULL;
	for (size_t place = 0; place < CONTEXT_TERMINATIONS_MAX; place++)
		if (context->members[place])
			context->members[place]->unheard &= ~BIT(termination->place);
	termination->context = NULL;
	termination->unheard = 0;
	if (--context->member_count == 0)
		destroy(context);
}

void context_join(struct context *context, struct termination *termination)
{
	unsigned place = 0;

	engine_termination_join(termination->media, context->media);
	if (termination->context)
		vacate_place(termination);
	while (context->members[place])
		place++;
	context->members[place] = termination;
	context->member_count++;
	termination->context = context;
	termination->place = place;
}

void context_leave(struct termination *termination)
{
	if (!termination->context)
		return;
	engine_termination_join(termination->media, NULL);
	vacate_place(termination);
}

void context_set_flow(struct termination *from, struct termination *to, bool flows)
{
	if (flows == context_flows(from, to))
		return;
	to->unheard ^= BIT(from->place);
	engine_set_flow(from->media, to->media, flows);
}
