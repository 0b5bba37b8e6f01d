/* Finds the best of a codebook search's candidates. */
#include "immgw/dsp/acelp/criterion.h"

/* A bit for each candidate in 64. */
#define VECTORS_PER_MASK 8

AVX2 static __m256 greatest_everywhere(__m256 values)
{
	values = _mm256_max_ps(values, _mm256_permute2f128_ps(values, values, 1));
	values = _mm256_max_ps(values, _mm256_permute_ps(values, _MM_SHUFFLE(1, 0, 3, 2)));
	return _mm256_max_ps(values, _mm256_permute_ps(values, _MM_SHUFFLE(2, 3, 0, 1)));
}

/* Rounding may make two ratios equal, but never swaps them. So only those that share the top are compared exactly. */
AVX2 int criteria_best(const struct criteria *criteria, struct criterion *best)
{
	__m256 top = greatest_everywhere(criteria->top);
	int chosen = -1;

	if (_mm256_movemask_ps(_mm256_castsi256_ps(criteria->irregular)))
		return -1;
	*best = CRITERION_NONE;
	for (int first = 0; first < criteria->vectors; first += VECTORS_PER_MASK) {
		uint64_t tied = 0;

		for (int v = first; v < first + VECTORS_PER_MASK && v < criteria->vectors; v++)
			tied |= (uint64_t)_mm256_movemask_ps(_mm256_cmp_ps(criteria->ratios[v], top, _CMP_EQ_OQ))
				<< (v - first) * VECTOR_SUMS;
		for (; tied; tied &= tied - 1) {
			int n = first * VECTOR_SUMS + __builtin_ctzll(tied);
			struct criterion candidate = { (int16_t)criteria->correlations[n],
						       (int16_t)criteria->squares[n], (int16_t)criteria->energies[n] };

			if (criterion_beats(candidate, *best)) {
				*best = candidate;
				chosen = n;
			}
		}
	}
	return chosen;
}
