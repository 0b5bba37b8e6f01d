/* What every unit test includes: cmocka, with the headers that it wants before it. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

/* Opens a test that has no use for cmocka's state argument. */
#define TEST(name) static void name(void **state __attribute__((unused)))

/* A seeded generator (SplitMix64) for property tests: the same seed gives the same run everywhere. */
static inline uint32_t random_below(uint64_t *seed, uint32_t bound)
{
	uint64_t z = *seed += 0x9e3779b97f4a7c15ULL;

	z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9ULL;
	z = (z ^ z >> 27) * 0x94d049bb133111ebULL;
	return (uint32_t)((z ^ z >> 31) % bound);
}
