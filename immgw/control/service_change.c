/* Acts on the controller's ServiceChange. */
#include "immgw/control/service_change.h"

#include "immgw/control/selection.h"

#include <errno.h>

static int refuse_method(const struct command *command, struct fault *fault)
{
	return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "unsupported value %s of Method on %s",
			 h248_method_name(command->request->services->method), TERMINATION_TEXT(command->termination));
}

void service_change_order(struct controller *controller, struct termination *termination, enum service service)
{
	termination_order_service(termination, AUTHORITY_CONTROLLER, service);
	service_reporter_note(&controller->reporter, termination, service);
}

static int change_termination(const struct command *command, struct fault *fault)
{
	struct controller *controller = command->action->controller;

	switch (command->request->services->method) {
	case H248_METHOD_RESTART:
		service_change_order(controller, command->termination, SERVICE_IN);
		return 0;
	case H248_METHOD_GRACEFUL:
		service_change_order(controller, command->termination, SERVICE_GRACEFUL);
		return 0;
	case H248_METHOD_FORCED:
		service_change_order(controller, command->termination, SERVICE_FORCED);
		return 0;
	default:
		return refuse_method(command, fault);
	}
}

/* A controller that names itself, or no one, wants us to register with it anew. */
static int hand_off(const struct command *command, struct fault *fault)
{
	struct registration *registration = &command->action->controller->registration;
	const struct h248_mid *named = &command->request->services->mgc_id;
	struct address successor;

	if (registration_resolve(registration, named, &successor) < 0)
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "MgcIdToTry %s is no address that we can reach",
				 H248_MID_TEXT(named));
	registration_hand_off(registration, &successor);
	return 0;
}

/* After a cold boot the controller knows of no call and no order of its own, so none may be left. */
static void forget_controller_state(struct virtual_gateway *gateway)
{
	struct selection circuits = { 0 };

	virtual_gateway_release_all(gateway);
	termination_release(&gateway->root);
	selection_make(&circuits, gateway, H248_CONTEXT_NULL, &H248_ALL, NULL);
	for (size_t i = 0; i < circuits.count; i++)
		termination_order_service(circuits.items[i], AUTHORITY_CONTROLLER, SERVICE_IN);
	selection_free(&circuits);
}

static void restore_controller(struct controller *controller, unsigned reason)
{
	registration_controller_returns(&controller->registration);
	if (reason == H248_REASON_COLD_BOOT)
		forget_controller_state(controller->gateway);
	if (reason == H248_REASON_COLD_BOOT || reason == H248_REASON_WARM_BOOT)
		service_reporter_restart(&controller->reporter);
}

static int change_controller(const struct command *command, struct fault *fault)
{
	struct controller *controller = command->action->controller;
	const struct h248_services *services = command->request->services;

	switch (services->method) {
	case H248_METHOD_HANDOFF:
		return hand_off(command, fault);
	case H248_METHOD_RESTART:
		restore_controller(controller, services->reason);
		return 0;
	case H248_METHOD_GRACEFUL:
	case H248_METHOD_FORCED:
		registration_controller_leaves(&controller->registration, services->method == H248_METHOD_GRACEFUL);
		return 0;
	default:
		return refuse_method(command, fault);
	}
}

static bool is_address_in_use(const struct registration *registration, const struct h248_mid *mid)
{
	struct address address;

	if (mid->kind == H248_MID_PORT)
		return mid->port == address_port(&registration->remote);
	return registration_resolve(registration, mid, &address) == 0 && address_equal(&address, &registration->remote);
}

static int check_services(const struct controller *controller, const struct h248_services *services,
			  struct fault *fault)
{
	if (!services || !services->method)
		return fault_set(fault, H248_ERROR_MISSING_INFORMATION, "ServiceChange lacks its Method");
	/* TS 29.232 §14.1: "Delay is not used". */
	if (services->delay.present && services->delay.value)
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "unsupported value %u of Delay",
				 services->delay.value);
	/* C.8.8 has no ServiceChangeAddress. A controller that moves says so with HandOff. */
	if (!is_address_in_use(&controller->registration, &services->address))
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "unsupported value %s of ServiceChangeAddress",
				 H248_MID_TEXT(&services->address));
	if (h248_reason_in(controller->profile->gateway_reasons, services->reason))
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "profile %s has reason %u for gateways alone",
				 controller->profile->name, services->reason);
	return 0;
}

int command_service_change(const struct command *command, struct fault *fault)
{
	bool on_root = command->termination->kind == TERMINATION_ROOT;

	if (check_services(command->action->controller, command->request->services, fault) < 0 ||
	    (on_root ? change_controller : change_termination)(command, fault) < 0)
		return -EINVAL;
	command_reply(command);
	return 0;
}
