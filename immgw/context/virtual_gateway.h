/*
 * A virtual gateway (H.248.1 §11.1): the spans, contexts and terminations of one controller, which sees no other's.
 */
#pragma once

#include "immgw/context/context.h"
#include "immgw/context/media_gateway.h"

#define SPAN_TIMESLOTS 32
#define SERVICE_UNKNOWN UINT8_MAX

/* These are called from inside the model's functions too, so they only take note: they must change nothing in it. */
struct virtual_gateway_handler {
	/* `name` is that of the request which asked for it. */
	void (*observed)(void *owner, const struct termination *termination, uint32_t name,
			 const struct observation *observation);
	/* termination_service() may have changed, for ROOT or for any number of terminations. */
	void (*service_changed)(void *owner);
};

/* The texts must outlive the gateway. */
struct virtual_gateway_options {
	const char *name;
	const char *subject;	    /* for the log */
	unsigned bearer_timeout_ms; /* for an answer to IPBCP, and for an initialisation of the user plane */
	bool pcm_20_ms;		    /* our IPBCP Requests ask for it */
};

struct circuit_group {
	const struct engine_span *span;
	struct termination *circuits[SPAN_TIMESLOTS]; /* NULL for a timeslot that carries no call */
	uint8_t known[SPAN_TIMESLOTS];		      /* to the controller: an enum service, or SERVICE_UNKNOWN */
};

struct virtual_gateway {
	TAILQ_ENTRY(virtual_gateway) link;
	struct media_gateway *media;
	struct virtual_gateway_options options;
	const struct virtual_gateway_handler *handler;
	void *owner;

	struct termination root;
	struct circuit_group *groups; /* in order of their numbers */
	size_t group_count;
	struct circuit_group *prepared; /* during a reload */
	size_t prepared_count;
	struct idmap contexts, ephemerals;
	TAILQ_HEAD(, context) context_list; /* the oldest first */
	uint32_t last_context, last_ephemeral;
};

/* It gets the spans that name it, and if it is the first, those that name no one. Returns NULL without memory. */
struct virtual_gateway *virtual_gateway_create(struct media_gateway *media,
					       const struct virtual_gateway_options *options,
					       const struct virtual_gateway_handler *handler, void *owner);

/* Releases every termination. Harmless on NULL. */
void virtual_gateway_destroy(struct virtual_gateway *gateway);

/*
 * A reload, with engine_prepared_span_at(), between the engine's preparing and its committing. Preparing fails only
 * for want of memory, and is followed in any case by one of the last two.
 */
typedef const struct engine_span *span_lister(const struct engine *engine, size_t index);
int virtual_gateway_prepare_spans(struct virtual_gateway *gateway, span_lister *span_at);
bool virtual_gateway_will_have_span(const struct virtual_gateway *gateway, uint32_t span);
void virtual_gateway_commit_spans(struct virtual_gateway *gateway);
void virtual_gateway_abandon_spans(struct virtual_gateway *gateway);

/* Each returns NULL if the gateway has none. */
struct circuit_group *virtual_gateway_find_group(const struct virtual_gateway *gateway, uint32_t span);
struct termination *virtual_gateway_find_timeslot(const struct virtual_gateway *gateway, uint32_t span,
						  uint32_t timeslot);
struct termination *virtual_gateway_find_ephemeral(const struct virtual_gateway *gateway, uint32_t number);

/* A new termination, which must join a context or be settled. Returns NULL without memory. */
struct termination *virtual_gateway_add_ephemeral(struct virtual_gateway *gateway, enum termination_kind kind);

/* Returns every termination but ROOT to its defaults, which removes every context. */
void virtual_gateway_release_all(struct virtual_gateway *gateway);

/* For the rest of the model. */
void virtual_gateway_remove_ephemeral(struct termination *termination);
void virtual_gateway_follow_span(struct virtual_gateway *gateway, uint32_t span);
void virtual_gateway_report_congestion(struct virtual_gateway *gateway);

/* Inserts `node` under the next free number after `last`, from 1 to `most`, so that a number is reused late. */
void virtual_gateway_number(struct idmap *map, struct idmap_node *node, uint32_t *last, uint32_t most);
