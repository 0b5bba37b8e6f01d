/* Converts a stream between 8 and 16 kHz, with a filter against aliases and images. It delays by 3 ms. */
#pragma once

#include "immgw/dsp/audio.h"

struct resampler;

struct resampler *resampler_create(unsigned from_rate, unsigned to_rate);
void resampler_destroy(struct resampler *resampler);

/* Writes exactly count * to_rate / from_rate samples, which must be whole, and returns that. No overlap is allowed. */
size_t resampler_process(struct resampler *resampler, const int16_t *in, size_t count, int16_t *out);
