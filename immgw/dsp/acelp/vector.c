/* Correlations and filters in AVX2. Nearly all is one instruction, which multiplies pairs of samples and adds each. */
#include "immgw/dsp/acelp/vector.h"
#include "common/base/macros.h"

#include <stdlib.h>
#include <string.h>

/* 1/A(z) makes this many samples from the ones before them at once, and then works out their effect on each other. */
#define SYNTHESIS_BLOCK 4

static uint32_t pair_of(int16_t first, int16_t second)
{
	return (uint16_t)first | (uint32_t)(uint16_t)second << 16;
}

static int32_t pair_at(const int16_t *samples)
{
	int32_t pair;

	memcpy(&pair, samples, sizeof(pair));
	return pair;
}

AVX2 int32_t vector_dot(const int16_t *left, const int16_t *right, int count)
{
	__m256i sums = _mm256_setzero_si256();
	int n = 0;

	for (; n + VECTOR_SAMPLES <= count; n += VECTOR_SAMPLES)
		sums = _mm256_add_epi32(sums, _mm256_madd_epi16(vector_load(&left[n]), vector_load(&right[n])));

	__m128i half = _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));

	half = _mm_hadd_epi32(half, half);

	uint32_t sum = (uint32_t)_mm_cvtsi128_si32(_mm_hadd_epi32(half, half));

	for (; n < count; n++)
		sum += (uint32_t)(left[n] * right[n]);
	return (int32_t)sum;
}

/* Sixteen sums in the making. A pair of taps meets the pairs of samples that begin at every second place. */
struct block {
	__m256i even, odd;
};

AVX2 static inline void block_add(struct block *block, int32_t two_taps, const int16_t *signal)
{
	__m256i taps = _mm256_set1_epi32(two_taps);

	block->even = _mm256_add_epi32(block->even, _mm256_madd_epi16(taps, vector_load(signal)));
	block->odd = _mm256_add_epi32(block->odd, _mm256_madd_epi16(taps, vector_load(signal + 1)));
}

AVX2 static inline void correlate_block(const int16_t *taps, int tap_count, const int16_t *signal, int32_t *sums)
{
	struct block block = { _mm256_setzero_si256(), _mm256_setzero_si256() };
	int k = 0;

#pragma GCC unroll 2
	for (; k + 2 <= tap_count; k += 2)
		block_add(&block, pair_at(&taps[k]), &signal[k]);
	if (k < tap_count)
		block_add(&block, (int32_t)pair_of(0, taps[k]), &signal[k - 1]);

	__m256i low = _mm256_unpacklo_epi32(block.even, block.odd), high = _mm256_unpackhi_epi32(block.even, block.odd);

	vector_store(sums, _mm256_permute2x128_si256(low, high, 0x20));
	vector_store(sums + VECTOR_SUMS, _mm256_permute2x128_si256(low, high, 0x31));
}

/* Where the block that has sum `n` begins. The last overlaps the one before it, rather than pass the end. */
static int block_start(int n, int count)
{
	return MIN(n, count - VECTOR_SAMPLES);
}

AVX2 void vector_correlate(const int16_t *taps, int tap_count, const int16_t *signal, int32_t *sums, int count)
{
	for (int n = 0; n < count; n += VECTOR_SAMPLES)
		correlate_block(taps, tap_count, &signal[block_start(n, count)], &sums[block_start(n, count)]);
}

AVX2 void vector_scale(const int32_t *sums, int shift, enum vector_scaling scaling, int16_t *samples, int count)
{
	for (int n = 0; n < count; n += VECTOR_SUMS) {
		__m256i value = vector_load(&sums[n]);

		if (scaling == VECTOR_ROUND_AND_SATURATE) /* in two steps, so that rounding cannot wrap */
			value = vector_round(_mm256_srai_epi32(value, shift - 1), 1);
		else if (scaling == VECTOR_ROUND_AND_WRAP)
			value = vector_truncate(vector_round(value, shift));
		else
			value = vector_truncate(_mm256_srai_epi32(value, shift));
		vector_store_samples(&samples[n], value);
	}
}

AVX2 static inline __m128i reversed_eight(const int16_t *samples)
{
	return _mm_shuffle_epi8(_mm_loadu_si128((const void *)samples),
				_mm_setr_epi8(14, 15, 12, 13, 10, 11, 8, 9, 6, 7, 4, 5, 2, 3, 0, 1));
}

/* For at least eight samples. */
AVX2 static inline void reverse(const int16_t *samples, int16_t *reversed, int count)
{
	for (int n = 0; n < count; n += 8) {
		int start = MIN(n, count - 8);

		_mm_storeu_si128((void *)&reversed[start], reversed_eight(&samples[count - 8 - start]));
	}
}

AVX2 static inline void copy_with_margins(const int16_t *samples, int16_t *padded, int count)
{
	vector_store(padded, _mm256_setzero_si256());
	for (int n = 0; n < count; n += 8)
		memcpy(&padded[VECTOR_SAMPLES + n], &samples[n], 8 * sizeof(*samples));
	vector_store(&padded[VECTOR_SAMPLES + count], _mm256_setzero_si256());
}

AVX2 void vector_convolve(const int16_t *response, const int16_t *input, int32_t *sums, int count)
{
	int16_t taps[SUBFRAME_MAX], padded[SUBFRAME_MAX + 2 * VECTOR_SAMPLES];

	reverse(response, taps, count);
	copy_with_margins(input, padded, count);
	for (int n = 0; n < count; n += VECTOR_SAMPLES) {
		int start = block_start(n, count), reach = start + VECTOR_SAMPLES;

		correlate_block(&taps[count - reach], reach, &padded[1], &sums[start]);
	}
}

AVX2 void vector_convolve_backwards(const int16_t *response, const int16_t *input, int32_t *sums, int count)
{
	int16_t padded[SUBFRAME_MAX + 2 * VECTOR_SAMPLES];

	copy_with_margins(input, padded, count);
	for (int n = 0; n < count; n += VECTOR_SAMPLES) {
		int start = block_start(n, count);

		correlate_block(response, count - start, &padded[VECTOR_SAMPLES + start], &sums[start]);
	}
}

AVX2 void vector_analyse(const int16_t *predictor, int order, const int16_t *input, int32_t *sums, int count)
{
	int16_t taps[ORDER_MAX + 1];

	reverse(predictor, taps, order + 1);
	vector_correlate(taps, order + 1, input - order, sums, count);
}

/* Output in pairs, so that each is read back as it was stored, and is at hand at once. */
union history {
	uint32_t pairs[(ORDER_MAX + SUBFRAME_MAX) / 2];
	int16_t samples[ORDER_MAX + SUBFRAME_MAX];
};

/* Inlined for each order, so that the weights stay in registers. */
AVX2 static inline __attribute__((always_inline)) bool synthesise(const int16_t *predictor, int order, int gain,
								  const int16_t *memory, const int16_t *input,
								  union history *history, int count)
{
	const uint32_t a1 = predictor[1], a2 = predictor[2], a3 = predictor[3];
	int16_t padded[ORDER_MAX + 8] = { 0 };
	__m128i weights[ORDER_MAX / 2]; /* of the pair that is so many pairs back, in each sample of a block */
	uint32_t spread = 0;

	memcpy(&history->samples[ORDER_MAX - order], memory, (size_t)order * sizeof(*memory));
	memcpy(padded, &predictor[1], (size_t)order * sizeof(*predictor));
#pragma GCC unroll 8
	for (int back = 0; back < order / 2; back++)
		weights[back] = _mm_shuffle_epi8(_mm_loadu_si128((const void *)&padded[2 * back]),
						 _mm_setr_epi8(2, 3, 0, 1, 4, 5, 2, 3, 6, 7, 4, 5, 8, 9, 6, 7));

	for (int n = 0; n < count; n += SYNTHESIS_BLOCK) {
		uint32_t *next = &history->pairs[(ORDER_MAX + n) / 2];
		__m128i sums = _mm_cvtepu16_epi32(_mm_loadl_epi64((const void *)&input[n]));

		sums = _mm_madd_epi16(sums, _mm_set1_epi32(gain));
		sums = _mm_add_epi32(sums, _mm_set1_epi32(1 << (PREDICTOR_BITS - 1)));
#pragma GCC unroll 8
		for (int back = order / 2 - 1; back >= 0; back--)
			sums = _mm_sub_epi32(sums, _mm_madd_epi16(weights[back], _mm_set1_epi32((int)next[-1 - back])));

		uint32_t y0 = _mm_cvtsi128_si32(sums) >> PREDICTOR_BITS;
		uint32_t y1 = (int32_t)(_mm_extract_epi32(sums, 1) - a1 * y0) >> PREDICTOR_BITS;
		uint32_t y2 = (int32_t)(_mm_extract_epi32(sums, 2) - a2 * y0 - a1 * y1) >> PREDICTOR_BITS;
		uint32_t y3 = (int32_t)(_mm_extract_epi32(sums, 3) - a3 * y0 - a2 * y1 - a1 * y2) >> PREDICTOR_BITS;

		next[0] = pair_of((int16_t)y0, (int16_t)y1);
		next[1] = pair_of((int16_t)y2, (int16_t)y3);
		spread |= (y0 - INT16_MIN) | (y1 - INT16_MIN) | (y2 - INT16_MIN) | (y3 - INT16_MIN);
	}
	return spread <= UINT16_MAX;
}

/* opencore takes some sums at the very top of the range for ones below its bottom. */
AVX2 static bool touches_top(const union history *history)
{
	__m256i greatest = _mm256_setzero_si256();

	for (size_t n = ORDER_MAX; n < ARRAY_SIZE(history->samples); n += VECTOR_SAMPLES)
		greatest = _mm256_max_epi16(greatest, vector_load(&history->samples[n]));
	return _mm256_movemask_epi8(_mm256_cmpeq_epi16(greatest, _mm256_set1_epi16(INT16_MAX))) != 0;
}

AVX2 bool vector_synthesise(const int16_t *predictor, int order, int gain, const int16_t *memory, const int16_t *input,
			    int16_t *output, int count)
{
	int16_t whole_blocks[SUBFRAME_MAX];
	union history history;

	for (size_t n = 0; n < ARRAY_SIZE(history.samples); n += VECTOR_SAMPLES)
		vector_store(&history.samples[n], _mm256_setzero_si256());
	if (count % SYNTHESIS_BLOCK) {
		memset(whole_blocks, 0, sizeof(whole_blocks));
		input = memcpy(whole_blocks, input, (size_t)count * sizeof(*input));
	}

	bool fits = order == ORDER_MAX ? synthesise(predictor, ORDER_MAX, gain, memory, input, &history, count)
				       : synthesise(predictor, ORDER_NARROWBAND, gain, memory, input, &history, count);

	if (!fits || touches_top(&history))
		return false;
	memcpy(output, &history.samples[ORDER_MAX], (size_t)count * sizeof(*output));
	return true;
}

int64_t vector_track_peaks(const int32_t *values, int count, int tracks, int shift)
{
	int64_t total = 0;

	for (int track = 0; track < tracks; track++) {
		int64_t peak = 0;

		for (int n = track; n < count; n += tracks)
			peak = MAX(peak, llabs(values[n]));
		total += peak >> shift;
	}
	return total;
}

AVX2 void vector_normalise(const int32_t *sums, int shift, int16_t *samples, int count)
{
	for (int n = 0; n < count; n += VECTOR_SUMS) {
		__m256i value = vector_load(&sums[n]);

		value = shift > 0 ? _mm256_slli_epi32(value, shift) : _mm256_srai_epi32(value, -shift);
		vector_store_samples(&samples[n], vector_round(value, 16));
	}
}

AVX2 bool vector_repeat(const int16_t *taps, int tap_count, int delay, int shift, enum vector_scaling scaling,
			int16_t *excitation, int count)
{
	int32_t sums[VECTOR_SAMPLES];

	if (delay < VECTOR_SAMPLES + tap_count - 1)
		return false;
	for (int n = 0; n < count; n += VECTOR_SAMPLES) {
		int16_t *next = &excitation[block_start(n, count)];

		correlate_block(taps, tap_count, next - delay, sums);
		vector_scale(sums, shift, scaling, next, VECTOR_SAMPLES);
	}
	return true;
}
