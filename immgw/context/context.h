/* Contexts (H.248.1 §6.1): terminations that are connected, and who among them hears whom. */
#pragma once

#include "immgw/context/termination.h"

#define CONTEXT_TERMINATIONS_MAX ENGINE_CONTEXT_TERMINATIONS_MAX

struct context {
	struct idmap_node by_id; /* holds the context's id */
	TAILQ_ENTRY(context) link;
	struct virtual_gateway *gateway;
	struct engine_context *media;
	struct termination *members[CONTEXT_TERMINATIONS_MAX]; /* NULL in a free place */
	unsigned member_count;
	uint64_t created_at;
	unsigned priority;
	bool emergency;
};

/* Returns NULL without memory. A termination must join it at once: it is destroyed when its last one leaves. */
struct context *context_create(struct virtual_gateway *gateway);

/* NULL if there is none. */
struct context *context_find(const struct virtual_gateway *gateway, uint32_t id);

/* The id of the null context is 0. */
static inline uint32_t context_id(const struct context *context)
{
	return context ? (uint32_t)context->by_id.id : 0;
}

/* Takes a prepared termination, from another context too, into one that has room. It hears all, and all hear it. */
void context_join(struct context *context, struct termination *termination);

/* Harmless on a termination in no context. */
void context_leave(struct termination *termination);

/* Topology (§7.1.18), between two members of one context. */
void context_set_flow(struct termination *from, struct termination *to, bool flows);

static inline bool context_flows(const struct termination *from, const struct termination *to)
{
	return !(to->unheard & BIT(from->place));
}
