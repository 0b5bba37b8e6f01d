/* vo-amrwbenc's filters and correlations. */
#include "immgw/dsp/acelp/vector.h"

#include <string.h>

#define SUBFRAME 64
#define TRACKS 4

/* The adaptive codebook's interpolator, for each quarter of a sample. */
#define INTERPOLATOR_TAPS 32
#define INTERPOLATOR_STEPS 4

extern int16_t voAWB_inter4_2[INTERPOLATOR_STEPS][INTERPOLATOR_TAPS];

/* The input is halved. */
static bool synthesise(const int16_t *predictor, const int16_t *input, int16_t *output, int count, int16_t *memory,
		       bool update)
{
	if (!vector_synthesise(predictor, ORDER_MAX, predictor[0] >> 1, memory, input, output, count))
		return false;
	if (update)
		memcpy(memory, &output[count - ORDER_MAX], ORDER_MAX * sizeof(*memory));
	return true;
}

ACELP_ATTEMPT(voAWB_Syn_filt,
	      (int16_t * a, int16_t *input, int16_t *output, int16_t count, int16_t *memory, int16_t update),
	      (a, input, output, count, memory, update),
	      count <= SUBFRAME_MAX && synthesise(a, input, output, count, memory, update))

/* The output is doubled. */
static bool analyse(const int16_t *predictor, const int16_t *input, int16_t *output, int count)
{
	int32_t sums[SUBFRAME];

	vector_analyse(predictor, ORDER_MAX, input, sums, count);
	vector_scale(sums, PREDICTOR_BITS - 1, VECTOR_ROUND_AND_SATURATE, output, count);
	return true;
}

ACELP_ATTEMPT(voAWB_Residu, (int16_t * a, int16_t *input, int16_t *output, int16_t count), (a, input, output, count),
	      (count == SUBFRAME || count == SUBFRAME / 2) && analyse(a, input, output, count))

static bool convolve(const int16_t *input, const int16_t *response, int16_t *output)
{
	int32_t sums[SUBFRAME];

	vector_convolve(response, input, sums, SUBFRAME);
	vector_scale(sums, 15, VECTOR_ROUND_AND_WRAP, output, SUBFRAME);
	return true;
}

ACELP_ATTEMPT(voAWB_Convolve, (int16_t * input, int16_t *response, int16_t *output, int16_t count),
	      (input, response, output, count), count == SUBFRAME && convolve(input, response, output))

/* The lag is in whole samples and quarters. The encoder asks for one sample more than a subframe. */
static bool repeat_pitch(int16_t *excitation, int lag, int quarters, int count)
{
	int phase = quarters > 0 ? INTERPOLATOR_STEPS - quarters : -quarters;

	return vector_repeat(voAWB_inter4_2[INTERPOLATOR_STEPS - 1 - phase], INTERPOLATOR_TAPS,
			     lag + (quarters > 0) + INTERPOLATOR_TAPS / 2 - 1, 14, VECTOR_ROUND_AND_SATURATE,
			     excitation, count);
}

ACELP_ATTEMPT(voAWB_Pred_lt4, (int16_t * excitation, int16_t lag, int16_t quarters, int16_t count),
	      (excitation, lag, quarters, count), count >= SUBFRAME && repeat_pitch(excitation, lag, quarters, count))

AVX2 static bool filter_target(const int16_t *response, const int16_t *target, int16_t *correlation)
{
	int32_t sums[SUBFRAME];

	vector_convolve_backwards(response, target, sums, SUBFRAME);
	for (int n = 0; n < SUBFRAME; n += VECTOR_SUMS)
		vector_store(&sums[n],
			     _mm256_or_si256(_mm256_slli_epi32(vector_load(&sums[n]), 1), _mm256_set1_epi32(1)));

	int64_t total = vector_track_peaks(sums, SUBFRAME, TRACKS, 0);
	int32_t mean = (int32_t)(total / TRACKS);

	if (total > INT32_MAX)
		return false;
	vector_normalise(sums, acelp_headroom(1 + mean + mean / 2) - 4, correlation, SUBFRAME);
	return true;
}

ACELP_ATTEMPT(voAWB_cor_h_x, (int16_t * response, int16_t *target, int16_t *correlation),
	      (response, target, correlation), filter_target(response, target, correlation))

ACELP_ROUTINE(int32_t, voAWB_Dot_product12, (int16_t * left, int16_t *right, int16_t count, int16_t *exponent))
{
	if (!acelp_has_avx2())
		return __real_voAWB_Dot_product12(left, right, count, exponent);

	uint32_t sum = 2 * (uint32_t)vector_dot(left, right, count) + 1;
	int shift = acelp_headroom((int32_t)sum);

	*exponent = (int16_t)(30 - shift);
	return (int32_t)(sum << shift);
}

/* Multiplies by a power of two, rounding and saturating. */
AVX2 static bool scale_signal(int16_t *samples, int count, int exponent)
{
	if (count % VECTOR_SUMS || exponent < -15 || exponent > 15)
		return false;
	for (int n = 0; exponent && n < count; n += VECTOR_SUMS) {
		__m256i wide = vector_widen(&samples[n]);

		vector_store_samples(&samples[n],
				     exponent > 0 ? _mm256_slli_epi32(wide, exponent) : vector_round(wide, -exponent));
	}
	return true;
}

ACELP_ATTEMPT(Scale_sig, (int16_t * samples, int16_t count, int16_t exponent), (samples, count, exponent),
	      scale_signal(samples, count, exponent))
