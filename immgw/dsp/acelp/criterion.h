/*
 * What both codebook searches choose by: the square of a correlation, over an energy. The libraries compare one
 * candidate after another, by cross-multiplying. Here all are divided at once, with the same outcome.
 */
#pragma once

#include "immgw/dsp/acelp/vector.h"

#define CRITERIA_VECTORS 16

struct criterion {
	int16_t correlation, square, energy;
};

/* Worse than any candidate. */
#define CRITERION_NONE ((struct criterion){ .square = -1, .energy = 1 })

static inline bool criterion_beats(struct criterion challenger, struct criterion best)
{
	return challenger.square * best.energy > best.square * challenger.energy;
}

struct criteria {
	int vectors;
	__m256i irregular; /* has a sign bit set if a square was negative, or an energy not positive */
	__m256 ratios[CRITERIA_VECTORS], top;
	int32_t correlations[CRITERIA_VECTORS * VECTOR_SUMS];
	int32_t squares[CRITERIA_VECTORS * VECTOR_SUMS];
	int32_t energies[CRITERIA_VECTORS * VECTOR_SUMS];
};

AVX2 static inline void criteria_clear(struct criteria *criteria)
{
	criteria->vectors = 0;
	criteria->irregular = _mm256_setzero_si256();
	criteria->top = _mm256_setzero_ps();
}

/* Adds eight candidates. The lower half of each correlation counts, and the upper half of each energy. */
AVX2 static inline void criteria_add(struct criteria *criteria, __m256i correlations, __m256i energies)
{
	__m256i squares =
		_mm256_madd_epi16(correlations, _mm256_and_si256(correlations, _mm256_set1_epi32(UINT16_MAX)));
	int v = criteria->vectors++;

	squares = _mm256_srai_epi32(_mm256_slli_epi32(squares, 1), 16);
	energies = _mm256_srai_epi32(energies, 16);
	criteria->irregular |= squares | _mm256_sub_epi32(energies, _mm256_set1_epi32(1));
	criteria->ratios[v] = _mm256_div_ps(_mm256_cvtepi32_ps(squares), _mm256_cvtepi32_ps(energies));
	criteria->top = _mm256_max_ps(criteria->top, criteria->ratios[v]);
	vector_store(&criteria->correlations[v * VECTOR_SUMS], correlations);
	vector_store(&criteria->squares[v * VECTOR_SUMS], squares);
	vector_store(&criteria->energies[v * VECTOR_SUMS], energies);
}

/*
 * The number of the first candidate with the greatest ratio. It is -1 if one was irregular: the libraries' outcome
 * then depends on the order of their comparisons.
 */
int criteria_best(const struct criteria *criteria, struct criterion *best);
