/*
 * Faster routines for the insides of opencore-amrnb and vo-amrwbenc, which give the same bits.
 *
 * The libraries are linked from their archives, with the linker's --wrap for each name in Makefile.inc. So a call from
 * one of their files to such a routine in another comes here, and the library's own is still at hand: for a processor
 * without AVX2, and for the rare input on which its arithmetic saturates. configure allows this only for the releases
 * that tests/unit/acelp_test.c has been run against.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* For a function that runs only where the processor has been asked. */
#define AVX2 __attribute__((target("avx2")))

#define UNPARENTHESISED(...) __VA_ARGS__

/* Declares the library's routine as __real_NAME, and heads the definition of the one that is called instead. */
#define ACELP_ROUTINE(type, name, parameters)                                                                          \
	type __real_##name parameters;                                                                                 \
	type __wrap_##name parameters;                                                                                 \
	type __wrap_##name parameters

/* The same for a routine without a result. It is the library's turn if `attempt` is false, which then wrote nothing. */
#define ACELP_ATTEMPT(name, parameters, arguments, attempt)                                                            \
	ACELP_ROUTINE(void, name, parameters)                                                                          \
	{                                                                                                              \
		if (!acelp_has_avx2() || !(attempt))                                                                   \
			__real_##name(UNPARENTHESISED arguments);                                                      \
	}

static inline bool acelp_has_avx2(void)
{
	return __builtin_cpu_supports("avx2");
}

/* The left shift that takes a value to the top of 32 bits. As in the codecs, it is 0 for 0. */
static inline int acelp_headroom(int32_t value)
{
	return value ? __builtin_clrsb(value) : 0;
}
