/*
 * The controller's ServiceChange (H.248.1 §7.2.8): on ROOT, the procedures MGCF Ordered Re-register, MGCF Restoration
 * and MGCF Out of Service of TS 29.332 §14; on other terminations, orders to take them out of service and back.
 */
#pragma once

#include "immgw/control/command.h"

int command_service_change(const struct command *command, struct fault *fault);

/* Sets the state that the controller wants a termination to have. */
void service_change_order(struct controller *controller, struct termination *termination, enum service service);
