/* What an action says of its context itself: topology, emergency and priority (H.248.1 §6.1.1, §7.1.18, §7.2.9). */
#pragma once

#include "immgw/control/action.h"

/* Before anything is done. A topology may name terminations that the action's own commands are to bring in. */
int context_attributes_check(const struct action *action, struct fault *fault);

/* Before the commands, and again whenever a termination has joined. */
void context_attributes_apply(const struct action *action);

/* After the commands: answers a ContextAudit, and an action that has no command. */
void context_attributes_reply(struct action *action);
