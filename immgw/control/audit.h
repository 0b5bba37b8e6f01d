/* The Audit descriptor, in AuditValue, AuditCapability and any other command (H.248.1 §7.1.12, §7.2.5, §7.2.6). */
#pragma once

#include "immgw/control/action.h"
#include "immgw/control/selection.h"

/* Whether the command asks for nothing, with an empty Audit descriptor or with none. */
bool audit_is_empty(const struct h248_command *request);

/* Fails if the command asks for something that the termination cannot have. */
int audit_check(const struct h248_command *request, const struct termination *termination, struct fault *fault);

/* Whether one answer holds for all of the terminations. */
bool audit_is_common(const struct h248_command *request, const struct selection *selection);

/* Answers with the values of `termination`, and with the packages and capabilities that any of the `kinds` has. */
void audit_write(const struct action *action, const struct h248_command *request, struct h248_command *reply,
		 const struct termination *termination, unsigned kinds);

/* Between audit.c and capabilities.c. */
struct audit {
	const struct h248_audit *request;
	const struct controller *controller;
	const struct termination *termination;
	unsigned kinds;
	struct h248_message *message;
	struct h248_command *reply;
};

unsigned audit_widen(unsigned kinds);

/* Whether it asks for this, by name or as part of a whole descriptor. `id` is 0 for a target with no name. */
bool audit_asks(const struct audit *audit, enum h248_audit_target target, uint32_t id);

/* Calls `write` for each property that it asks for. */
void audit_each_property(const struct audit *audit, void (*write)(const struct audit *audit, uint32_t id));

/* Adds its current value. */
void audit_write_property(const struct audit *audit, uint32_t id);

void capabilities_write(const struct audit *audit);
