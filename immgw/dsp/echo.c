/*
 * Echo cancelling: speexdsp's adaptive filter, then a non-linear processor (G.168 §3.14).
 *
 * G.711's quantising noise is in the echo and no linear filter can model it, so some echo always remains. While only
 * the far end talks, the processor replaces that with noise at the line's own level.
 */
#include "immgw/dsp/echo.h"

#include "common/base/macros.h"
#include "immgw/dsp/comfort_noise.h"

#include <math.h>
#include <speex/speex_echo.h>
#include <stdlib.h>

#define FRAME AUDIO_SAMPLES(AUDIO_NARROWBAND, AUDIO_FRAME_MS)

#define QUIETEST_TALKER_DBM0 (-45)

/* What the filter leaves is echo if it is this far below the loudest of what was sent, or below what came in. */
#define RESIDUE_OF_SENT 0.001F
#define RESIDUE_OF_RECEIVED 0.05F

/* Keeps the processor away from the quiet sounds within a near-end word. */
#define NEAR_TALKER_HANGOVER_MS 40

#define NOISE_RISE_PER_MS 0.0005F
#define NOISE_DBM0_MIN (-80)
#define NOISE_DBM0_MAX (-50)
#define NOISE_DBM0_AT_FIRST (-65)

struct echo_canceller {
	SpeexEchoState *filter;
	size_t block;
	unsigned block_ms, tail_ms;
	float sent_power; /* the greatest within the tail */
	unsigned sent_age_ms;
	unsigned hangover_ms;
	float noise_power;
	struct noise_generator noise;
};

struct echo_canceller *echo_canceller_create(size_t block, unsigned tail_ms)
{
	struct echo_canceller *canceller = block <= FRAME ? calloc(1, sizeof(*canceller)) : NULL;

	if (!canceller)
		return NULL;
	canceller->filter = speex_echo_state_init((int)block, (int)AUDIO_SAMPLES(AUDIO_NARROWBAND, tail_ms));
	if (!canceller->filter) {
		free(canceller);
		return NULL;
	}
	canceller->block = block;
	canceller->block_ms = (unsigned)(block / AUDIO_SAMPLES(AUDIO_NARROWBAND, 1));
	canceller->tail_ms = tail_ms;
	canceller->noise_power = audio_power_of_dbm0(NOISE_DBM0_AT_FIRST);
	return canceller;
}

void echo_canceller_destroy(struct echo_canceller *canceller)
{
	if (canceller)
		speex_echo_state_destroy(canceller->filter);
	free(canceller);
}

/* Holds a peak for as long as its echo can come, and then lets it fall. */
static void follow_sent(struct echo_canceller *canceller, float power)
{
	canceller->sent_age_ms += canceller->block_ms;
	if (canceller->sent_age_ms > canceller->tail_ms)
		canceller->sent_power /= 2;
	if (power >= canceller->sent_power) {
		canceller->sent_power = power;
		canceller->sent_age_ms = 0;
	}
}

static void follow_noise(struct echo_canceller *canceller, float power)
{
	float risen = canceller->noise_power * (1 + NOISE_RISE_PER_MS * (float)canceller->block_ms);

	canceller->noise_power = fmaxf(fminf(fminf(power, risen), audio_power_of_dbm0(NOISE_DBM0_MAX)),
				       audio_power_of_dbm0(NOISE_DBM0_MIN));
}

static bool is_only_echo(struct echo_canceller *canceller, float received, float left)
{
	if (canceller->sent_power < audio_power_of_dbm0(QUIETEST_TALKER_DBM0))
		return false;
	if (left > canceller->sent_power * RESIDUE_OF_SENT && left > received * RESIDUE_OF_RECEIVED) {
		canceller->hangover_ms = NEAR_TALKER_HANGOVER_MS;
		return false;
	}
	if (!canceller->hangover_ms)
		return true;
	canceller->hangover_ms -= MIN(canceller->hangover_ms, canceller->block_ms);
	return false;
}

void echo_canceller_process(struct echo_canceller *canceller, const int16_t *sent, int16_t *received)
{
	size_t count = canceller->block;
	int16_t left[FRAME];

	speex_echo_cancellation(canceller->filter, received, sent, left);

	float left_power = audio_power(left, count);

	follow_sent(canceller, audio_power(sent, count));
	follow_noise(canceller, left_power);
	if (is_only_echo(canceller, audio_power(received, count), left_power)) {
		noise_generator_set_white(&canceller->noise, canceller->noise_power);
		noise_generate(&canceller->noise, received, count);
	} else {
		memcpy(received, left, count * sizeof(*received));
	}
}
