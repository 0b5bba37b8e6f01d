/*
 * The controller's end of one association, behind calls that block. It accepts every request of the gateway's, and
 * keeps it for controller_await(). Messages reach the caller as long text, whatever their encoding was.
 */
#pragma once

#include "common/h248/transaction/link.h"

#define CONTROLLER_MAX_KEPT 1024 /* requests that nothing has awaited; beyond it, the oldest are dropped */

struct controller_options {
	struct h248_settings settings;
	struct address_list listen;
	struct address_list gateway;
	bool fixed_encoding; /* otherwise that of the registration */
	enum h248_encoding encoding;
	unsigned version; /* the highest to agree on */
	unsigned timeout_ms;
	bool registered; /* already, with an earlier controller */
	bool quiet;
};

struct controller;

typedef bool controller_filter(struct slice request, void *context);

/* `options` must outlive it. */
struct controller *controller_create(const struct controller_options *options, struct fault *fault);
void controller_destroy(struct controller *controller);

int controller_await_registration(struct controller *controller, struct fault *fault);

/*
 * Sends the one transaction in `message`, frees that, and waits for the reply. Returns 0, or the code of the
 * reply's first error, which `fault` then describes.
 */
int controller_transact(struct controller *controller, struct h248_message *message, struct fault *fault);

/* Takes the oldest request that `wanted` accepts, waiting for one if need be. Fails with -ETIMEDOUT. */
int controller_await(struct controller *controller, controller_filter *wanted, void *context);

/* The last reply, or the last request that was awaited. It lasts until the next of either. */
struct slice controller_last(const struct controller *controller);

void controller_wait(struct controller *controller, unsigned ms);
