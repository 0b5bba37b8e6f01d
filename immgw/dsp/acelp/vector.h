/*
 * The sums that AMR and AMR-WB spend their time on, in AVX2. Samples have 16 bits. Sums have 32, and wrap around as
 * the libraries' do.
 */
#pragma once

#include "immgw/dsp/acelp/routine.h"

#include <immintrin.h>

/* Samples and sums in one register. */
#define VECTOR_SAMPLES 16
#define VECTOR_SUMS 8

/* The longest subframe and filter: those of AMR-WB, at 16 kHz. */
#define SUBFRAME_MAX 80
#define ORDER_MAX 16
#define ORDER_NARROWBAND 10

/* The unit of a linear predictor's coefficients is 1 << PREDICTOR_BITS. */
#define PREDICTOR_BITS 12

AVX2 static inline __m256i vector_load(const void *from)
{
	return _mm256_loadu_si256(from);
}

AVX2 static inline void vector_store(void *to, __m256i value)
{
	_mm256_storeu_si256(to, value);
}

/* Eight samples as sums. */
AVX2 static inline __m256i vector_widen(const int16_t *samples)
{
	return _mm256_cvtepi16_epi32(_mm_loadu_si128((const void *)samples));
}

/* What is left of each sum in a 16-bit variable. */
AVX2 static inline __m256i vector_truncate(__m256i sums)
{
	return _mm256_srai_epi32(_mm256_slli_epi32(sums, 16), 16);
}

/* Stores eight sums as samples, saturating. */
AVX2 static inline void vector_store_samples(int16_t *samples, __m256i sums)
{
	_mm_storeu_si128((void *)samples,
			 _mm_packs_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1)));
}

/* Each sum shifted right by 1 to 31 bits, to the nearest. */
AVX2 static inline __m256i vector_round(__m256i sums, int shift)
{
	return _mm256_srai_epi32(_mm256_add_epi32(sums, _mm256_set1_epi32(1 << (shift - 1))), shift);
}

/* The lower half of each sum, times a factor in which 32768 is one. */
AVX2 static inline __m256i vector_fraction(__m256i sums, __m256i factors)
{
	return _mm256_srai_epi32(_mm256_madd_epi16(sums, _mm256_and_si256(factors, _mm256_set1_epi32(UINT16_MAX))), 15);
}

/* The sum of left[n] * right[n]. */
int32_t vector_dot(const int16_t *left, const int16_t *right, int count);

/* sums[n] is the sum of taps[k] * signal[n + k]. There are at least 2 taps, and VECTOR_SAMPLES sums. */
void vector_correlate(const int16_t *taps, int tap_count, const int16_t *signal, int32_t *sums, int count);

/* How a sum becomes a sample: it is shifted right, and what then exceeds 16 bits is lost or saturates. */
enum vector_scaling {
	VECTOR_FLOOR_AND_WRAP,
	VECTOR_ROUND_AND_WRAP,
	VECTOR_ROUND_AND_SATURATE,
};

/* `count` is a multiple of VECTOR_SUMS in this and in those below, and a subframe at most. */
void vector_scale(const int32_t *sums, int shift, enum vector_scaling scaling, int16_t *samples, int count);

/* The upper half, rounded, of each sum shifted left. A negative shift is to the right. */
void vector_normalise(const int32_t *sums, int shift, int16_t *samples, int count);

/*
 * Continues an excitation with its own past, through a filter whose first tap is `delay` samples back.
 * Returns false, with nothing written, if that is too near for a register's worth to be made at once.
 */
bool vector_repeat(const int16_t *taps, int tap_count, int delay, int shift, enum vector_scaling scaling,
		   int16_t *excitation, int count);

/* The response of a filter at rest to a subframe. */
void vector_convolve(const int16_t *response, const int16_t *input, int32_t *sums, int count);

/* The response to the subframe played backwards, played backwards: the target of a codebook search. */
void vector_convolve_backwards(const int16_t *response, const int16_t *input, int32_t *sums, int count);

/* The filter A(z). `order` samples before `input` are read. */
void vector_analyse(const int16_t *predictor, int order, const int16_t *input, int32_t *sums, int count);

/*
 * The filter 1/A(z), of either order, for any `count` up to a subframe. `memory` has its last output, oldest first,
 * and `gain` is in the predictor's unit. Returns false, with nothing written, if a sample would saturate.
 */
bool vector_synthesise(const int16_t *predictor, int order, int gain, const int16_t *memory, const int16_t *input,
		       int16_t *output, int count);

/* The sum over the interleaved tracks of the greatest magnitude in each, each shifted right first. */
int64_t vector_track_peaks(const int32_t *values, int count, int tracks, int shift);
