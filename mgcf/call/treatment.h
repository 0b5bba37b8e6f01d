/* The [treatment NAME] sections: what a caller hears before a call that was not answered is released. */
#pragma once

#include "mgcf/call/causes.h"

struct treatment {
	struct config_section section;
	struct cause_set causes;
	struct config_list from;
	const char *tone; /* NULL for an announcement */
	unsigned announcement, cycles;
	unsigned duration_ms;
};

/* List it after [peer] and [trunk]. */
extern const struct config_section_type treatment_section;

/* The first that applies to a call from this [peer] or [trunk], or NULL. */
const struct treatment *treatment_find(const struct config_section *source, unsigned cause);
