/*
 * Decides whether this instance is the active one, and keeps its records in Redis while it is. It knows nothing of
 * calls. Nothing here blocks, everything belongs to the loop's thread, and handlers are called from the loop.
 */
#pragma once

#include "mgcf/state/legacy.h"
#include "mgcf/state/queue.h"
#include "mgcf/state/settings.h"

struct state;

struct state_handler {
	/* Opens the sockets, sets `queue->write` and takes `legacy` over. A failure leaves nothing, and is retried. */
	int (*activate)(void *owner, struct state_queue *queue, const struct state_legacy *legacy, struct fault *fault);
	/* Closes the sockets and drops every call, without releasing it. Every entry must end. */
	void (*deactivate)(void *owner);
	/* Ends state_stop(), and may come sooner after state_prepare_to_stop(). */
	void (*stopped)(void *owner);
};

/* Begins as a standby. `address` is the one that the instances share. `settings` must outlive the result. */
struct state *state_create(struct loop *loop, const struct state_settings *settings, const struct address *address,
			   const struct state_handler *handler, void *owner);

/* Calls no handler. Every entry must have ended. Harmless on NULL. */
void state_destroy(struct state *state);

/* Adds to `gwctl status`. */
void state_status(const struct state *state, json_t *status);

/* Whether a program that is stopping should leave its calls to the next instance, rather than release them. */
bool state_hands_over(const struct state *state);

/* From now on the end of the active role is the end of the program. */
void state_prepare_to_stop(struct state *state);

/* Deactivates, with all that is then held saved, and frees the lease. */
void state_stop(struct state *state);
