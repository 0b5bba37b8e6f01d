/* Levels and spectra of blocks of samples. */
#include "immgw/dsp/audio.h"

#include <math.h>

#define FULL_SCALE_SINE_POWER (32768.0F * 32768.0F / 2)
#define FULL_SCALE_SINE_DBM0 3.14F

/* Stands in for the power of digital silence, which has no logarithm. */
#define LEAST_POWER 1e-4F

float audio_power(const int16_t *samples, size_t count)
{
	int64_t sum = 0;

	for (size_t i = 0; i < count; i++)
		sum += samples[i] * samples[i];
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

/* Goertzel's recurrence, with all filters in step so that the compiler makes vector operations of them. */
void filter_bank_measure(const struct filter_bank *bank, const int16_t *samples, size_t count,
			 float powers[FILTER_BANK_SIZE])
{
	typedef float lanes __attribute__((vector_size(sizeof(bank->coefficients))));
	lanes coefficient, last = { 0 }, before = { 0 };

	memcpy(&coefficient, bank->coefficients, sizeof(coefficient));
	for (size_t i = 0; i < count; i++) {
		lanes next = coefficient * last + ((float)samples[i] - before);

		before = last;
		last = next;
	}
	lanes power = (last * last + before * before - coefficient * last * before) * (2 / (float)(count * count));

	memcpy(powers, &power, sizeof(power));
}
