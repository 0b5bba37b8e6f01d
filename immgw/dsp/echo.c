/*
 * Echo cancelling in three parts.
 *
 * An adaptive filter learns the echo path, but double talk leads it astray, so it never touches the speech. Its
 * guesses are tried out one after another, and one that has done better than the path in use takes that one's place.
 * G.711's quantising noise is in the echo and no filter can model it, so while only the far end talks, a non-linear
 * processor (G.168) replaces what is left with noise at the line's own level.
 */
#include "immgw/dsp/echo.h"

#include "common/base/macros.h"
#include "immgw/dsp/comfort_noise.h"
#include "immgw/dsp/echo_learner.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#define FRAME AUDIO_SAMPLES(AUDIO_NARROWBAND, AUDIO_FRAME_MS)

/* A guess must leave less than these shares of what the path in use left, and of what came in. */
#define TRIAL_MS 200
#define GUESS_OF_USED 0.85F
#define GUESS_OF_RECEIVED 0.25F

/* A path that leaves this much more than came in is no longer the line's. */
#define USED_OF_RECEIVED 1.5F

#define QUIETEST_TALKER_DBM0 (-45)

/* What the filter leaves is echo if it is this far below the loudest of what was sent, or below what came in. */
#define RESIDUE_OF_SENT 0.003F
#define RESIDUE_OF_RECEIVED 0.1F

/* Keeps the processor away from the quiet sounds within a near-end word. */
#define NEAR_TALKER_HANGOVER_MS 40

#define NOISE_RISE_PER_MS 0.0005F
#define NOISE_DBM0_MIN (-80)
#define NOISE_DBM0_MAX (-50)
#define NOISE_DBM0_AT_FIRST (-65)

/* Powers, summed over a trial. */
struct trial {
	float received, left_by_used, left_by_guess;
	unsigned elapsed_ms;
};

struct echo_canceller {
	size_t block;
	unsigned block_ms, tail_ms;

	struct echo_learner *learner;
	struct echo_path used, guess;
	struct trial trial;

	float sent_power; /* the greatest within the tail */
	unsigned sent_age_ms;
	unsigned hangover_ms;
	float noise_power;
	struct noise_generator noise;

	size_t history_length;
	float history[]; /* of what was sent */
};

struct echo_canceller *echo_canceller_create(size_t block, unsigned tail_ms)
{
	size_t tail = AUDIO_SAMPLES(AUDIO_NARROWBAND, tail_ms), history_length = tail + FRAME + block;
	struct echo_canceller *canceller = calloc(1, sizeof(*canceller) + history_length * sizeof(float));

	assert(block > 0 && block <= FRAME && block % AUDIO_BLOCK == 0 && tail > 0);
	if (!canceller)
		return NULL;
	canceller->learner = echo_learner_create(tail);
	if (!canceller->learner) {
		free(canceller);
		return NULL;
	}
	canceller->block = block;
	canceller->block_ms = (unsigned)(block / AUDIO_SAMPLES(AUDIO_NARROWBAND, 1));
	canceller->tail_ms = tail_ms;
	canceller->noise_power = audio_power_of_dbm0(NOISE_DBM0_AT_FIRST);
	canceller->history_length = history_length;
	return canceller;
}

void echo_canceller_destroy(struct echo_canceller *canceller)
{
	if (canceller)
		echo_learner_destroy(canceller->learner);
	free(canceller);
}

/* Returns where the block is in the history. */
static const float *remember(struct echo_canceller *canceller, const int16_t *sent)
{
	size_t kept = canceller->history_length - canceller->block;

	memmove(canceller->history, canceller->history + canceller->block, kept * sizeof(float));
	for (size_t i = 0; i < canceller->block; i++)
		canceller->history[kept + i] = sent[i];
	return canceller->history + kept;
}

static void end_trial(struct echo_canceller *canceller)
{
	const struct trial *trial = &canceller->trial;

	if (trial->left_by_guess < trial->left_by_used * GUESS_OF_USED &&
	    trial->left_by_guess < trial->received * GUESS_OF_RECEIVED)
		canceller->used = canceller->guess;
	else if (trial->left_by_used > trial->received * USED_OF_RECEIVED)
		canceller->used.count = 0;
	echo_learner_guess(canceller->learner, &canceller->guess);
	canceller->trial = (struct trial){ 0 };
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
	/* A line in which no echo has been found is left exactly as it is. */
	if (!canceller->used.count || canceller->sent_power < audio_power_of_dbm0(QUIETEST_TALKER_DBM0))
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
	const float *history = remember(canceller, sent);
	float received_power = audio_power(received, count);
	int16_t left_by_guess[FRAME];

	echo_learner_listen(canceller->learner, sent, received, count);
	echo_path_subtract(&canceller->guess, history, received, count, left_by_guess);
	echo_path_subtract(&canceller->used, history, received, count, received);

	float left_power = audio_power(received, count);

	canceller->trial.received += received_power;
	canceller->trial.left_by_used += left_power;
	canceller->trial.left_by_guess += audio_power(left_by_guess, count);
	canceller->trial.elapsed_ms += canceller->block_ms;
	if (canceller->trial.elapsed_ms >= TRIAL_MS)
		end_trial(canceller);

	follow_sent(canceller, audio_power(sent, count));
	follow_noise(canceller, left_power);
	if (is_only_echo(canceller, received_power, left_power)) {
		noise_generator_set_white(&canceller->noise, canceller->noise_power);
		noise_generate(&canceller->noise, received, count);
	}
}
