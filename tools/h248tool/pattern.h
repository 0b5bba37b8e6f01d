/* A script's variables, and the patterns that test a message and fill them. */
#pragma once

#include <sys/queue.h>

#include "common/base/arena.h"
#include "common/base/cursor.h"
#include "common/base/fault.h"

/* A zeroed set is empty. Free its arena when done. */
struct variables {
	struct arena arena;
	SLIST_HEAD(, variable) list;
};

/* Copies both. Fails unless `name` is made of letters, digits and underscores. */
int variables_set(struct variables *variables, struct slice name, struct slice value, struct fault *fault);
bool variables_has(const struct variables *variables, struct slice name);

/* Writes `text` with each ${name} replaced by its value. The position of a fault is in `text`. */
int variables_expand(const struct variables *variables, struct slice text, struct writer *out, struct fault *fault);

/*
 * Whether `text` holds `pattern`, as whole words, in any case and with any white space. In a pattern, "..." stands
 * for anything and %{name} for one value, which is kept in that variable if the whole pattern matches.
 */
bool pattern_match(struct slice pattern, struct slice text, struct variables *variables);
