/*
 * What all signal processing shares: sample rates, levels and block sizes.
 *
 * Samples are 16-bit linear, in one channel. No object in this folder has a socket, a clock or a thread: time is
 * the count of samples that it is given. Each is used by one thread at a time, allocates only when it is created,
 * and may be NULL when it is destroyed.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define AUDIO_NARROWBAND 8000
#define AUDIO_WIDEBAND 16000

/* Detectors take whole blocks, from one block to one frame at a time. */
#define AUDIO_BLOCK_MS 5
#define AUDIO_FRAME_MS 20

#define AUDIO_SAMPLES(rate, milliseconds) ((size_t)(rate) / 1000 * (milliseconds))
#define AUDIO_BLOCK AUDIO_SAMPLES(AUDIO_NARROWBAND, AUDIO_BLOCK_MS)
#define AUDIO_FRAME_MAX AUDIO_SAMPLES(AUDIO_WIDEBAND, AUDIO_FRAME_MS)

static inline int16_t audio_saturate(int32_t value)
{
	return (int16_t)(value > INT16_MAX ? INT16_MAX : value < INT16_MIN ? INT16_MIN : value);
}

static inline int16_t audio_round(float value)
{
	if (value >= INT16_MAX)
		return INT16_MAX;
	return (int16_t)(value > INT16_MIN ? value + (value < 0 ? -0.5F : 0.5F) : INT16_MIN);
}

/* The mean square of some samples. */
float audio_power(const int16_t *samples, size_t count);

/* Between a mean square and dBm0, where a full-scale sine is +3.14 dBm0 (G.711). */
float audio_power_of_dbm0(float dbm0);
float audio_dbm0_of_power(float power);

/*
 * For detectors, which all listen at 8 kHz: drops a window's oldest block and appends one that has `rate`.
 * Wideband is only averaged in pairs, which is enough to judge a tone but not to be heard.
 */
void audio_slide(int16_t *window, size_t length, const int16_t *block, unsigned rate);

#define FILTER_BANK_SIZE 8

/* Measures several frequencies of a narrowband signal at once. */
struct filter_bank {
	float coefficients[FILTER_BANK_SIZE];
};

void filter_bank_tune(struct filter_bank *bank, size_t index, float hertz);

/* Gives the mean square of the sine at each frequency. A pure tone there has the audio_power() of the samples. */
void filter_bank_measure(const struct filter_bank *bank, const int16_t *samples, size_t count,
			 float powers[FILTER_BANK_SIZE]);
