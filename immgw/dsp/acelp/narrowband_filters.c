/* opencore-amrnb's filters and correlations, and three scalar operations for which it has loops. */
#include "immgw/dsp/acelp/vector.h"

#include <string.h>

#define SUBFRAME 40
#define WINDOW 240

/* The adaptive codebook's interpolator has this many taps on each side, in steps of a sixth of a sample. */
#define INTERPOLATOR_SIDE 10
#define INTERPOLATOR_STEPS 6

extern const int16_t inter_6_pred_lt[INTERPOLATOR_SIDE * INTERPOLATOR_STEPS + 1];

ACELP_ROUTINE(int16_t, norm_l, (int32_t value))
{
	return (int16_t)acelp_headroom(value);
}

ACELP_ROUTINE(int16_t, norm_s, (int16_t value))
{
	return (int16_t)acelp_headroom(value * (1 << 16));
}

ACELP_ROUTINE(int16_t, div_s, (int16_t numerator, int16_t denominator))
{
	if (numerator <= 0 || numerator >= denominator)
		return __real_div_s(numerator, denominator);
	return (int16_t)((numerator << 15) / denominator);
}

static bool synthesise(const int16_t *predictor, const int16_t *input, int16_t *output, int count, int16_t *memory,
		       bool update)
{
	if (!vector_synthesise(predictor, ORDER_NARROWBAND, predictor[0], memory, input, output, count))
		return false;
	if (update)
		memcpy(memory, &output[count - ORDER_NARROWBAND], ORDER_NARROWBAND * sizeof(*memory));
	return true;
}

ACELP_ATTEMPT(Syn_filt, (int16_t * a, int16_t *input, int16_t *output, int16_t count, int16_t *memory, int16_t update),
	      (a, input, output, count, memory, update),
	      count <= SUBFRAME && synthesise(a, input, output, count, memory, update))

static bool analyse(const int16_t *predictor, const int16_t *input, int16_t *output)
{
	int32_t sums[SUBFRAME];

	vector_analyse(predictor, ORDER_NARROWBAND, input, sums, SUBFRAME);
	vector_scale(sums, PREDICTOR_BITS, VECTOR_ROUND_AND_WRAP, output, SUBFRAME);
	return true;
}

ACELP_ATTEMPT(Residu, (int16_t * a, int16_t *input, int16_t *output, int16_t count), (a, input, output, count),
	      count == SUBFRAME && analyse(a, input, output))

static bool convolve(const int16_t *input, const int16_t *response, int16_t *output)
{
	int32_t sums[SUBFRAME];

	vector_convolve(response, input, sums, SUBFRAME);
	vector_scale(sums, PREDICTOR_BITS, VECTOR_FLOOR_AND_WRAP, output, SUBFRAME);
	return true;
}

ACELP_ATTEMPT(Convolve, (int16_t * input, int16_t *response, int16_t *output, int16_t count),
	      (input, response, output, count), count == SUBFRAME && convolve(input, response, output))

/* The lag is in whole samples and sixths. */
static bool repeat_pitch(int16_t *excitation, int lag, int sixths)
{
	int16_t taps[2 * INTERPOLATOR_SIDE];
	int phase = sixths > 0 ? INTERPOLATOR_STEPS - sixths : -sixths;

	for (int k = 0; k < INTERPOLATOR_SIDE; k++) {
		taps[INTERPOLATOR_SIDE - 1 - k] = inter_6_pred_lt[INTERPOLATOR_STEPS * k + phase];
		taps[INTERPOLATOR_SIDE + k] = inter_6_pred_lt[INTERPOLATOR_STEPS * (k + 1) - phase];
	}
	return vector_repeat(taps, 2 * INTERPOLATOR_SIDE, lag + (sixths > 0) + INTERPOLATOR_SIDE - 1, 15,
			     VECTOR_ROUND_AND_WRAP, excitation, SUBFRAME);
}

ACELP_ATTEMPT(Pred_lt_3or6,
	      (int16_t * excitation, int16_t lag, int16_t fraction, int16_t count, int16_t in_thirds, int *overflow),
	      (excitation, lag, fraction, count, in_thirds, overflow),
	      count == SUBFRAME && repeat_pitch(excitation, lag, in_thirds ? 2 * fraction : fraction))

/* The library fills correlations[-lag], from the longest lag down, in whole groups of four. */
AVX2 static bool correlate_lags(const int16_t *signal, int count, int longest, int shortest, int32_t *correlations)
{
	int lags = ((longest - shortest) / 4 + 1) * 4;
	int32_t *sums = &correlations[-longest];

	if (lags < VECTOR_SAMPLES)
		return false;
	vector_correlate(signal, count, &signal[-longest], sums, lags);
	for (int n = 0; n < lags; n += 4)
		_mm_storeu_si128((void *)&sums[n], _mm_slli_epi32(_mm_loadu_si128((void *)&sums[n]), 1));
	return true;
}

ACELP_ATTEMPT(comp_corr, (int16_t * signal, int16_t count, int16_t longest, int16_t shortest, int32_t *correlations),
	      (signal, count, longest, shortest, correlations),
	      correlate_lags(signal, count, longest, shortest, correlations))

/* Windows the speech. Returns whether twice its energy is too much for a sum. */
AVX2 static bool apply_window(const int16_t *speech, const int16_t *window, int16_t *windowed)
{
	__m256i energy = _mm256_setzero_si256();
	uint64_t parts[4];

	for (int n = 0; n < WINDOW; n += VECTOR_SAMPLES) {
		__m256i samples = _mm256_mulhrs_epi16(vector_load(&speech[n]), vector_load(&window[n]));
		__m256i squares = _mm256_madd_epi16(samples, samples);

		vector_store(&windowed[n], samples);
		energy = _mm256_add_epi64(energy, _mm256_unpacklo_epi32(squares, _mm256_setzero_si256()));
		energy = _mm256_add_epi64(energy, _mm256_unpackhi_epi32(squares, _mm256_setzero_si256()));
	}
	vector_store(parts, energy);
	return parts[0] + parts[1] + parts[2] + parts[3] > INT32_MAX / 2;
}

/* Each lag's value is normalised, and split into 16 and 15 bits. Returns by how many bits it was scaled up. */
AVX2 static int autocorrelate(const int16_t *speech, const int16_t *window, int16_t *high, int16_t *low)
{
	int16_t windowed[WINDOW + VECTOR_SAMPLES];
	int32_t sums[VECTOR_SAMPLES];
	int quartered = 0;

	vector_store(&windowed[WINDOW], _mm256_setzero_si256());
	for (bool loud = apply_window(speech, window, windowed); loud; quartered++) {
		for (int n = 0; n < WINDOW; n += VECTOR_SAMPLES)
			vector_store(&windowed[n], _mm256_srai_epi16(vector_load(&windowed[n]), 2));
		loud = (int32_t)(2 * (uint32_t)vector_dot(windowed, windowed, WINDOW)) <= 0;
	}
	vector_correlate(windowed, WINDOW, windowed, sums, VECTOR_SAMPLES);

	int shift = acelp_headroom((int32_t)(2 * (uint32_t)sums[0] + 1));

	for (int lag = 0; lag <= ORDER_NARROWBAND; lag++) {
		uint32_t value = (2 * (uint32_t)sums[lag] + (lag == 0)) << shift;

		high[lag] = (int16_t)(value >> 16);
		low[lag] = (int16_t)((value & UINT16_MAX) >> 1);
	}
	return shift - 4 * quartered;
}

ACELP_ROUTINE(int16_t, Autocorr,
	      (int16_t * speech, int16_t order, int16_t *high, int16_t *low, const int16_t *window, int *overflow))
{
	if (!acelp_has_avx2() || order != ORDER_NARROWBAND)
		return __real_Autocorr(speech, order, high, low, window, overflow);
	return (int16_t)autocorrelate(speech, window, high, low);
}
