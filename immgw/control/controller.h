/*
 * The H.248 side of one virtual gateway: its association with a controller, and all that travels on it.
 *
 * Everything in this folder belongs to the signalling thread.
 */
#pragma once

#include "immgw/context/virtual_gateway.h"
#include "immgw/control/notifier.h"
#include "immgw/control/registration.h"
#include "immgw/control/service_reporter.h"
#include "immgw/control/settings.h"

#define CONTROLLER_SUBJECT_SIZE 80
#define CONTROLLER_BUSY_RETRY_MS 500
#define CONTROLLER_BUSY_RETRIES_MAX 20

struct controller {
	STAILQ_ENTRY(controller) link;
	const struct controller_settings *settings;
	const struct h248_profile *profile; /* the version of the configured one that was agreed last */
	char subject[CONTROLLER_SUBJECT_SIZE];
	struct loop *loop;
	struct virtual_gateway *gateway;
	struct h248_association *association;
	unsigned execution_ms; /* normalMGExecutionTime */

	struct registration registration;
	struct notifier notifier;
	struct service_reporter reporter;
};

STAILQ_HEAD(controllers, controller);

/* Begins to register, and keeps trying. `settings` must outlive it. */
struct controller *controller_create(struct media_gateway *media, const struct controller_settings *settings,
				     struct fault *fault);

/* Sends nothing more. Harmless on NULL. */
void controller_destroy(struct controller *controller);

/* Whether a request got error 511 and is to be sent again (TS 29.232 §12). Counts in `retries`; `error` may be NULL. */
bool controller_is_busy(const struct h248_error *error, unsigned *retries);

/* Whether it is registered and in service, and so can take calls. */
bool controller_is_ready(const struct controller *controller);
