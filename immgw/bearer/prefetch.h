/*
 * With a thousand calls on a worker, a call's state has left the cache by its next tick, and waiting for memory costs
 * more than the work. So structures begin with what every tick uses, and that is asked for a little before its turn.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define CACHE_LINE 64

/* Where pointers lead from one structure to the next, each step follows those that the step before has fetched. */
enum prefetch_step { PREFETCH_FIRST, PREFETCH_SECOND, PREFETCH_THIRD, PREFETCH_STEPS };

static inline void prefetch(const void *start, size_t size)
{
	for (size_t offset = 0; offset < size; offset += CACHE_LINE)
		__builtin_prefetch((const char *)start + offset);
	__builtin_prefetch((const char *)start + size - 1);
}

#define PREFETCH(object) prefetch(&(object), sizeof(object))

/* The part of a structure that comes before `member`. */
#define PREFETCH_UNTIL(structure, member) prefetch(&(structure), offsetof(__typeof__(structure), member))
