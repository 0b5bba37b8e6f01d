/* Draws text at random from a grammar. */
#pragma once

#include <stdlib.h>

#include "common/base/cursor.h"
#include "tests/unit/unit.h"

#define MAX_ALTERNATIVES 16

/*
 * "@name@" stands for one of that rule's alternatives. "@,name@" stands for nothing, or for a comma and one of them.
 * A grammar ends with an empty rule.
 */
struct rule {
	const char *name;
	const char *alternatives[MAX_ALTERNATIVES];
};

static inline const char *choose(const struct rule *grammar, struct slice name, uint64_t *seed)
{
	for (const struct rule *rule = grammar; rule->name; rule++) {
		uint32_t count = 0;

		if (!slice_is(name, rule->name))
			continue;
		while (count < MAX_ALTERNATIVES && rule->alternatives[count])
			count++;
		return rule->alternatives[random_below(seed, MAX(count, 1))];
	}
	abort();
}

static inline void expand(struct writer *out, const struct rule *grammar, const char *form, uint64_t *seed)
{
	struct slice rest = slice_of_string(form);

	while (rest.length) {
		struct reader name;

		writer_slice(out, slice_split(&rest, '@'));
		name = reader_of(slice_split(&rest, '@'));
		if (!name.length || (reader_peek(&name) == ',' && random_below(seed, 2)))
			continue;
		if (reader_peek(&name) == ',')
			writer_u8(out, reader_u8(&name));
		expand(out, grammar, choose(grammar, reader_rest(&name), seed), seed);
	}
}
