/* Random numbers that a peer must not foresee, for any thread. They are fetched from the kernel many at a time. */
#pragma once

#include <stdint.h>

uint32_t entropy_u32(void);

/* Even to within `bound` in 2^32. */
static inline uint32_t entropy_below(uint32_t bound)
{
	return (uint32_t)((uint64_t)entropy_u32() * bound >> 32);
}
