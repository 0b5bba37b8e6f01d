/* Levels and spectra of blocks of samples. */
#include "immgw/dsp/audio.h"

#include <math.h>

#define FULL_SCALE_SINE_POWER (32768.0F * 32768.0F / 2)
#define FULL_SCALE_SINE_DBM0 3.14F

/* Stands in for the power of digital silence, which has no logarithm. */
#define LEAST_POWER 1e-4F

static inline uint64_t sum_of_squares(const int16_t *samples, size_t count)
{
	uint64_t sum = 0;

	for (size_t i = 0; i < count; i++)
		sum += (uint32_t)(samples[i] * samples[i]);
	return sum;
}

float audio_power(const int16_t *samples, size_t count)
{
	uint64_t sum = 0;
	size_t done = 0;

	/* The compiler makes vector operations only of a loop whose length it knows. */
	for (; done + AUDIO_BLOCK <= count; done += AUDIO_BLOCK)
		sum += sum_of_squares(&samples[done], AUDIO_BLOCK);
	sum += sum_of_squares(&samples[done], count - done);
	return count ? (float)sum / (float)count : 0;
}

float audio_power_of_dbm0(float dbm0)
{
	return FULL_SCALE_SINE_POWER * powf(10, (dbm0 - FULL_SCALE_SINE_DBM0) / 10);
}

float audio_dbm0_of_power(float power)
{
	return 10 * log10f(fmaxf(power, LEAST_POWER) / FULL_SCALE_SINE_POWER) + FULL_SCALE_SINE_DBM0;
}

void audio_slide(int16_t *window, size_t length, const int16_t *block, unsigned rate)
{
	int16_t *newest = window + length - AUDIO_BLOCK;

	memmove(window, window + AUDIO_BLOCK, (length - AUDIO_BLOCK) * sizeof(*window));
	if (rate == AUDIO_NARROWBAND) {
		memcpy(newest, block, AUDIO_BLOCK * sizeof(*window));
		return;
	}
	for (size_t i = 0; i < AUDIO_BLOCK; i++)
		newest[i] = (int16_t)((block[2 * i] + block[2 * i + 1]) / 2);
}

void filter_bank_tune(struct filter_bank *bank, size_t index, float hertz)
{
	bank->coefficients[index] = 2 * cosf(2 * (float)M_PI * hertz / AUDIO_NARROWBAND);
}

/* Four filters, which is what one register holds on any x86-64 or arm64. */
typedef float lanes __attribute__((vector_size(4 * sizeof(float))));

struct goertzel {
	lanes coefficient, last, before;
};

static inline void goertzel_step(struct goertzel *filters, float sample)
{
	lanes next = filters->coefficient * filters->last + (sample - filters->before);

	filters->before = filters->last;
	filters->last = next;
}

static inline void goertzel_finish(struct goertzel filters, size_t count, float *powers)
{
	lanes last = filters.last, before = filters.before;
	lanes power =
		(last * last + before * before - filters.coefficient * last * before) * (2 / (float)(count * count));

	memcpy(powers, &power, sizeof(power));
}

void filter_bank_measure(const struct filter_bank *bank, const int16_t *samples, size_t count,
			 float powers[FILTER_BANK_SIZE])
{
	struct goertzel low = { 0 }, high = { 0 };

	_Static_assert(sizeof(bank->coefficients) == 2 * sizeof(lanes), "a bank is two registers");
	memcpy(&low.coefficient, bank->coefficients, sizeof(lanes));
	memcpy(&high.coefficient, &bank->coefficients[FILTER_BANK_SIZE / 2], sizeof(lanes));
	for (size_t i = 0; i < count; i++) {
		goertzel_step(&low, samples[i]);
		goertzel_step(&high, samples[i]);
	}
	goertzel_finish(low, count, powers);
	goertzel_finish(high, count, &powers[FILTER_BANK_SIZE / 2]);
}
