/* FNV-1a: quick, and no defence against someone who looks for collisions. */
#pragma once

#include "common/base/slice.h"

static inline uint64_t slice_hash(struct slice bytes)
{
	uint64_t hash = 0xcbf29ce484222325ULL;

	for (size_t i = 0; i < bytes.length; i++)
		hash = (hash ^ bytes.data[i]) * 0x100000001b3ULL;
	return hash;
}
