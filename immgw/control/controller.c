/* Joins a virtual gateway to its association. */
#include "immgw/control/controller.h"

#include "immgw/control/action.h"

#include <errno.h>
#include <stdlib.h>

/* Every transaction is answered in the turn of the loop in which it arrives, so this is generous. */
#define EXECUTION_MS 100

static void take_request(void *owner, struct h248_incoming *incoming)
{
	struct controller *controller = owner;

	if (registration_admits_commands(&controller->registration)) {
		actions_execute(controller, incoming);
		return;
	}
	h248_incoming_refuse(incoming, H248_ERROR_NOT_REGISTERED, "the gateway's ServiceChange has no reply yet");
	/* The controller is there, and either has not had our registration or its reply was lost. */
	h248_request_repeat(controller->registration.request);
}

static void take_observation(void *owner, const struct termination *termination, uint32_t name,
			     const struct observation *observation)
{
	notifier_add(&((struct controller *)owner)->notifier, termination, name, observation);
}

static void take_service_change(void *owner)
{
	service_reporter_wake(&((struct controller *)owner)->reporter);
}

static const struct virtual_gateway_handler gateway_handler = {
	.observed = take_observation,
	.service_changed = take_service_change,
};

static int open_parts(struct controller *controller, struct media_gateway *media, struct fault *fault)
{
	const struct controller_settings *settings = controller->settings;
	const struct virtual_gateway_options gateway_options = {
		.name = settings->section.name,
		.subject = controller->subject,
		.bearer_timeout_ms = settings->bearer_timeout_ms,
		.pcm_20_ms = settings->pcm_20_ms,
	};
	const struct h248_association_options options = {
		.subject = controller->subject,
		.mid = h248_settings_mid(&settings->h248, &settings->local.items[0], settings->h248.gateway_point_code),
		.encoding = settings->encoding,
		.timers = settings->h248.timers,
	};

	controller->gateway = virtual_gateway_create(media, &gateway_options, &gateway_handler, controller);
	controller->association = h248_association_create(media->loop, &options, take_request, controller);
	if (!controller->gateway || !controller->association)
		return fault_set_errno(fault, ENOMEM, "%s", controller->subject);
	service_reporter_init(&controller->reporter, controller);
	return registration_start(&controller->registration, controller, fault);
}

struct controller *controller_create(struct media_gateway *media, const struct controller_settings *settings,
				     struct fault *fault)
{
	struct controller *controller = calloc(1, sizeof(*controller));

	if (!controller) {
		fault_set_errno(fault, ENOMEM, "controller %s", settings->section.name);
		return NULL;
	}
	controller->settings = settings;
	controller->profile = settings->profile;
	controller->loop = media->loop;
	controller->execution_ms = EXECUTION_MS;
	snprintf(controller->subject, sizeof(controller->subject), "controller %s", settings->section.name);
	notifier_init(&controller->notifier, controller);
	if (open_parts(controller, media, fault) < 0) {
		controller_destroy(controller);
		return NULL;
	}
	return controller;
}

void controller_destroy(struct controller *controller)
{
	if (!controller)
		return;
	registration_stop(&controller->registration);
	h248_association_destroy(controller->association);
	virtual_gateway_destroy(controller->gateway);
	service_reporter_free(&controller->reporter);
	notifier_free(&controller->notifier);
	free(controller);
}

bool controller_is_busy(const struct h248_error *error, unsigned *retries)
{
	if (error && error->code == H248_ERROR_TEMPORARILY_BUSY && ++*retries <= CONTROLLER_BUSY_RETRIES_MAX)
		return true;
	*retries = 0;
	return false;
}

bool controller_is_ready(const struct controller *controller)
{
	return registration_is_complete(&controller->registration) &&
	       termination_service(&controller->gateway->root) == SERVICE_IN;
}
