/* Resampling on speexdsp. */
#include "immgw/dsp/resampler.h"

#include <assert.h>
#include <speex/speex_resampler.h>
#include <stdlib.h>

/* A filter of 48 narrowband samples: flat to 3.4 kHz, with 80 dB against aliases. */
#define QUALITY SPEEX_RESAMPLER_QUALITY_VOIP

struct resampler {
	SpeexResamplerState *speex;
	unsigned from_rate, to_rate;
};

struct resampler *resampler_create(unsigned from_rate, unsigned to_rate)
{
	struct resampler *resampler = malloc(sizeof(*resampler));

	if (!resampler)
		return NULL;
	*resampler =
		(struct resampler){ speex_resampler_init(1, from_rate, to_rate, QUALITY, NULL), from_rate, to_rate };
	if (resampler->speex)
		return resampler;
	free(resampler);
	return NULL;
}

void resampler_destroy(struct resampler *resampler)
{
	if (resampler)
		speex_resampler_destroy(resampler->speex);
	free(resampler);
}

size_t resampler_process(struct resampler *resampler, const int16_t *in, size_t count, int16_t *out)
{
	spx_uint32_t taken = (spx_uint32_t)count;
	spx_uint32_t made = (spx_uint32_t)(count * resampler->to_rate / resampler->from_rate);

	speex_resampler_process_int(resampler->speex, 0, in, &taken, out, &made);
	assert(taken == count);
	return made;
}
