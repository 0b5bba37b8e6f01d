/* Memory that is handed out piece by piece and freed all at once. A zeroed arena is empty and ready. */
#pragma once

#include "common/base/macros.h"
#include "common/base/slice.h"

struct arena {
	struct arena_block *blocks;
	size_t used;  /* of the newest block */
	size_t total; /* held in all blocks */
	size_t limit; /* most that `total` may reach, or 0 for no limit */
	bool failed;  /* some allocation failed; a builder can check once, at its end */
};

/* Zeroed and aligned for any type. All of these return NULL (or an empty slice) on failure. */
void *arena_alloc(struct arena *arena, size_t size);
#define arena_new(arena, type) ((type *)arena_alloc(arena, sizeof(type)))

/* Makes sure that so much can be allocated next. False if not, or if an allocation has failed before. */
bool arena_reserve(struct arena *arena, size_t size);

struct slice arena_copy(struct arena *arena, struct slice bytes);
char *arena_string(struct arena *arena, struct slice text);
char *arena_printf(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);

/* Frees everything. The arena keeps its limit and can be used again. */
void arena_free(struct arena *arena);
