/*
 * What is saved of gateways and contexts for another instance, and how that one goes on from it.
 *
 * The gateway is not told of the change, since a ServiceChange might make it drop its contexts. It is asked whether
 * it still takes us for its controller, and then audited. Until then the procedures of restored contexts wait.
 */
#pragma once

#include "mgcf/gateway/context.h"
#include "mgcf/state/archive.h"

/* What each gateway's registration settled, and the operator's orders. Reading must precede the loop's next turn. */
void gateway_pool_archive(struct gateway_pool *pool, struct archive *archive);

/* Only for a context that has an id. */
void gateway_context_save(struct gateway_context *context, struct archive *archive);

/*
 * One of the two below must follow at once. Returns NULL, and `fault` unless the record
 * has failed, if another context has its id or its circuit.
 */
struct gateway_context *gateway_context_restore(struct gateway *gateway, struct archive *archive, struct fault *fault);

/* `local` is the IMS termination as it stands. */
void gateway_context_resume(struct gateway_context *context, const struct gateway_context_options *options,
			    const struct gateway_context_handler *handler, void *owner,
			    const struct media_description *local);

/* Releases the context, with whatever may have been added to it since it was saved. Harmless on NULL. */
void gateway_context_discard(struct gateway_context *context);

/* Follows the last context that is restored. */
void gateway_pool_resume(struct gateway_pool *pool);
