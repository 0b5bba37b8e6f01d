/* A sparse filter for echo. */
#include "immgw/dsp/echo_path.h"

#include "common/base/macros.h"

/* A stretch this much weaker than the strongest holds only the adaptive filter's error. */
#define WEAKEST_STRETCH 1e-4F

/* The delay at which a stretch would hold the most energy, and that energy. */
static size_t find_strongest(const int32_t *response, size_t length, float *most)
{
	size_t best = 0;

	*most = 0;
	for (size_t delay = 0; delay + ECHO_STRETCH_TAPS <= length; delay += ECHO_STRETCH_TAPS) {
		float energy = 0;

		for (size_t i = delay; i < delay + ECHO_STRETCH_TAPS; i++)
			energy += (float)response[i] * (float)response[i];
		if (energy > *most) {
			*most = energy;
			best = delay;
		}
	}
	return best;
}

void echo_path_extract(struct echo_path *path, int32_t *response, size_t length, float unit)
{
	float least = 0, energy;

	for (path->count = 0; path->count < ECHO_STRETCHES; path->count++) {
		size_t delay = find_strongest(response, length, &energy);

		if (energy <= least)
			return;
		least = MAX(least, energy * WEAKEST_STRETCH);
		path->stretches[path->count].delay = delay;
		for (size_t i = 0; i < ECHO_STRETCH_TAPS; i++) {
			path->stretches[path->count].taps[i] = (float)response[delay + i] / unit;
			response[delay + i] = 0;
		}
	}
}

static void subtract_block(const struct echo_path *path, const float *sent, const int16_t *received, int16_t *left)
{
	float echo[AUDIO_BLOCK] = { 0 };

	for (size_t stretch = 0; stretch < path->count; stretch++) {
		for (size_t tap = 0; tap < ECHO_STRETCH_TAPS; tap++) {
			const float *earlier = sent - path->stretches[stretch].delay - tap;
			float weight = path->stretches[stretch].taps[tap];

			/* Unrolled, the sums stay in vector registers. */
#pragma GCC unroll 40
			for (size_t i = 0; i < AUDIO_BLOCK; i++)
				echo[i] += weight * earlier[i];
		}
	}
	for (size_t i = 0; i < AUDIO_BLOCK; i++)
		left[i] = audio_round((float)received[i] - echo[i]);
}

void echo_path_subtract(const struct echo_path *path, const float *sent, const int16_t *received, size_t count,
			int16_t *left)
{
	for (size_t done = 0; done < count; done += AUDIO_BLOCK)
		subtract_block(path, sent + done, received + done, left + done);
}
