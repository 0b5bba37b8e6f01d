/* The eight commands (H.248.1 §7.2). */
#pragma once

#include "immgw/control/action.h"

/* Runs it on each termination that it names, and adds the replies, errors too. Fails if any of them did. */
int command_execute(struct action *action, const struct h248_command *request);

/* A command as applied to one termination. Each of the functions below changes nothing if it fails. */
struct command {
	struct action *action;
	const struct h248_command *request;
	struct termination *termination;
	bool condensed; /* one wildcard reply stands for all, so this adds none */
};

/* Adds the reply for a command that has succeeded. NULL if it is condensed. */
struct h248_command *command_reply(const struct command *command);

int command_add(const struct command *command, struct fault *fault);
int command_modify(const struct command *command, struct fault *fault);
int command_move(const struct command *command, struct fault *fault);
int command_subtract(const struct command *command, struct fault *fault);

/* The termination that an Add with CHOOSE takes, or NULL and a fault. Settle it once the Add has run. */
struct termination *command_choose(const struct action *action, const struct h248_command *request,
				   struct fault *fault);
