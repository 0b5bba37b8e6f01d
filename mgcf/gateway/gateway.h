/*
 * The media gateways under this MGCF: their associations, and whether they and their circuits can take calls.
 *
 * The call-independent procedures of TS 29.332 §14 run by themselves behind this header; those of a call are in
 * context.h. Everything belongs to the loop's thread. Handlers are called from the loop, never from inside a
 * function of these two headers.
 */
#pragma once

#include "common/base/config.h"
#include "common/base/control.h"
#include "common/base/loop.h"

struct gateway;
struct gateway_pool;

/* [h248] and [gateway NAME], to be listed in this order. */
extern const struct config_section_type gateway_pool_section, gateway_section;

enum gateway_service {
	GATEWAY_IN_SERVICE,
	GATEWAY_OUT_GRACEFUL, /* no new calls; those in progress go on */
	GATEWAY_OUT_FORCED,   /* carries nothing; each context that it held is told that it is `lost` */
};

struct gateway_pool_handler {
	/*
	 * The gateway, or any number of its TDM terminations, went out of service or came back. Wildcards are already
	 * resolved: ask gateway_termination_service() about each circuit. All begin as GATEWAY_OUT_FORCED.
	 */
	void (*service_changed)(void *owner, struct gateway *gateway);
	/* Ends gateway_pool_sign_off(). */
	void (*signed_off)(void *owner);
};

/* Listens as [h248] says, and adds the gwctl commands. `config` must outlive the pool. */
struct gateway_pool *gateway_pool_create(struct loop *loop, const struct config *config, struct control *control,
					 const struct gateway_pool_handler *handler, void *owner, struct fault *fault);

/* Frees any contexts too, and calls no handler. Harmless on NULL. */
void gateway_pool_destroy(struct gateway_pool *pool);

/*
 * MGCF Out of Service, graceful, to each gateway, and forced once its last context has gone; or the MGCF Restoration
 * that ends this. A gateway from which the operator has signed off stays as it is.
 */
void gateway_pool_drain(struct gateway_pool *pool, bool on);

/* How long the requests to an overloaded gateway may queue before it gets no new calls. 0, as at first, is no limit. */
void gateway_pool_limit_backlog(struct gateway_pool *pool, unsigned ms);

/* MGCF Out of Service: waits until every context has been released, then signs off from each gateway. */
void gateway_pool_sign_off(struct gateway_pool *pool);

/* Adds "gateways_in_service" and "contexts" (those still being released too) to `gwctl status`. */
void gateway_pool_status(const struct gateway_pool *pool, json_t *status);

/* By the name of its section, in any letter case; NULL if there is none. */
struct gateway *gateway_find(const struct gateway_pool *pool, const char *name);

const char *gateway_name(const struct gateway *gateway);
enum gateway_service gateway_service(const struct gateway *gateway);

/*
 * Declares a TDM termination that a trunk uses, such as "TDM_1/5"; doing so again changes nothing. Only declared ones
 * are audited, followed and reserved. Fails if the name is not a single TDM termination.
 */
int gateway_add_termination(struct gateway *gateway, const char *name, struct fault *fault);

/* The worse of the gateway's state and the termination's own. */
enum gateway_service gateway_termination_service(const struct gateway *gateway, const char *name);

/*
 * Ask once for each new call. False if the gateway is not in service or is behind with its replies, or if the call
 * falls in the share that a congested gateway has asked us to shed (H.248.10). A priority call is never shed.
 */
bool gateway_admit_call(struct gateway *gateway, bool priority);
