/* Sums sound, and brings it to one rate. */
#include "immgw/engine/mix.h"

static int32_t *sum_of(struct mix *mix, enum band band)
{
	if (!mix->sounds[band])
		memset(mix->sums[band], 0, band_samples(band) * sizeof(int32_t));
	mix->sounds[band] = true;
	return mix->sums[band];
}

void mix_add(struct mix *mix, enum band band, const int16_t *samples)
{
	int32_t *sum = sum_of(mix, band);

	for (size_t i = 0; i < band_samples(band); i++)
		sum[i] += samples[i];
}

static void clip(const struct mix *mix, enum band band, int16_t *samples)
{
	for (size_t i = 0; i < band_samples(band); i++)
		samples[i] = mix->sounds[band] ? audio_saturate(mix->sums[band][i]) : 0;
}

void mix_merge(struct mix *mix, const struct mix *other)
{
	int16_t samples[TICK_SAMPLES_MAX];

	for (enum band band = 0; band < BAND_COUNT; band++) {
		if (other->sounds[band]) {
			clip(other, band, samples);
			mix_add(mix, band, samples);
		}
	}
}

void mix_render(const struct mix *mix, enum band band, struct resampler *resampler, int16_t *samples)
{
	int16_t other[TICK_SAMPLES_MAX], converted[TICK_SAMPLES_MAX];

	clip(mix, band, samples);
	if (!mix->sounds[band_other(band)] || !resampler)
		return;
	clip(mix, band_other(band), other);
	resampler_process(resampler, other, band_samples(band_other(band)), converted);
	for (size_t i = 0; i < band_samples(band); i++)
		samples[i] = audio_saturate(samples[i] + converted[i]);
}
