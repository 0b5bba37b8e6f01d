/* One tick of sound, summed from sources of either sample rate. Each rate has its own sum until it is heard. */
#pragma once

#include "immgw/bearer/status.h"
#include "immgw/dsp/resampler.h"

#define TICK_SAMPLES(rate) AUDIO_SAMPLES(rate, BEARER_TICK_MS)
#define TICK_SAMPLES_MAX TICK_SAMPLES(AUDIO_WIDEBAND)

enum band { BAND_NARROW, BAND_WIDE, BAND_COUNT };

static inline unsigned band_rate(enum band band)
{
	return band == BAND_WIDE ? AUDIO_WIDEBAND : AUDIO_NARROWBAND;
}

static inline size_t band_samples(enum band band)
{
	return TICK_SAMPLES(band_rate(band));
}

static inline enum band band_other(enum band band)
{
	return band == BAND_WIDE ? BAND_NARROW : BAND_WIDE;
}

struct mix {
	bool sounds[BAND_COUNT]; /* without it, the sum is not set */
	int32_t sums[BAND_COUNT][TICK_SAMPLES_MAX];
};

static inline void mix_clear(struct mix *mix)
{
	mix->sounds[BAND_NARROW] = mix->sounds[BAND_WIDE] = false;
}

static inline bool mix_sounds(const struct mix *mix)
{
	return mix->sounds[BAND_NARROW] || mix->sounds[BAND_WIDE];
}

void mix_add(struct mix *mix, enum band band, const int16_t *samples);
void mix_merge(struct mix *mix, const struct mix *other);

/* `resampler` brings the other band to this one; with NULL that is left out. What would overflow is clipped. */
void mix_render(const struct mix *mix, enum band band, struct resampler *resampler, int16_t *samples);
