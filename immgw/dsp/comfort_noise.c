/* RFC 3389: finds the pauses in speech, describes their noise with an all-pole model, and makes such noise. */
#include "immgw/dsp/comfort_noise.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

/* §3.1: the level is in dB below a full-scale square wave. */
#define OVERLOAD_POWER (32768.0F * 32768.0F)
#define LEVEL_MAX 127

/* §3.2: k = 258 (N - 127) / 32768, and N = 255 is reserved. */
#define REFLECTION_STEP (258.0F / 32768)
#define REFLECTION_ZERO 127
#define REFLECTION_RESERVED 255

/* A pause is what stays near the background's level. Cutting speech is worse than sending noise, hence the limits. */
#define ALWAYS_QUIET_DBM0 (-60)
#define NEVER_QUIET_DBM0 (-38)
#define QUIET_ABOVE_FLOOR 4.0F
#define FLOOR_RISE_PER_MS 0.002F
#define HANGOVER_MS 200

#define SID_INTERVAL_MS 500
#define SID_LEVEL_CHANGE 3
#define SMOOTHING 0.25F

static bool is_quiet(struct noise_analyser *analyser, float power, unsigned milliseconds)
{
	float risen = fmaxf(analyser->floor, audio_power_of_dbm0(ALWAYS_QUIET_DBM0) / QUIET_ABOVE_FLOOR) *
		      (1 + FLOOR_RISE_PER_MS * (float)milliseconds);

	analyser->floor = fminf(power, risen);
	return power < fminf(risen * QUIET_ABOVE_FLOOR, audio_power_of_dbm0(NEVER_QUIET_DBM0));
}

static void follow_background(struct noise_analyser *analyser, const int16_t *samples, size_t count)
{
	for (size_t lag = 0; lag <= NOISE_ORDER; lag++) {
		int64_t sum = 0;

		for (size_t i = lag; i < count; i++)
			sum += samples[i] * samples[i - lag];
		analyser->correlation[lag] += SMOOTHING * ((float)sum / (float)count - analyser->correlation[lag]);
	}
}

static uint8_t level_of(float power)
{
	return power > 0 ? (uint8_t)fminf(roundf(-10 * log10f(power / OVERLOAD_POWER)), LEVEL_MAX) : LEVEL_MAX;
}

/* Levinson and Durbin's recursion. */
static void write_reflections(const float correlation[NOISE_ORDER + 1], struct writer *payload)
{
	float predictor[NOISE_ORDER + 1] = { 1 };
	float error = correlation[0];

	for (size_t order = 1; order <= NOISE_ORDER; order++) {
		float previous[NOISE_ORDER + 1];
		float sum = 0;

		for (size_t i = 0; i < order; i++)
			sum += predictor[i] * correlation[order - i];
		float reflection = fabsf(sum) < error ? -sum / error : 0;

		memcpy(previous, predictor, sizeof(previous));
		for (size_t i = 1; i <= order; i++)
			predictor[i] += reflection * previous[order - i];
		error *= 1 - reflection * reflection;
		writer_u8(payload, (uint8_t)(lrintf(reflection / REFLECTION_STEP) + REFLECTION_ZERO));
	}
}

enum speech_kind noise_analyse(struct noise_analyser *analyser, const int16_t *samples, size_t count, unsigned rate,
			       struct writer *payload)
{
	unsigned milliseconds = (unsigned)(count / AUDIO_SAMPLES(rate, 1));

	if (!is_quiet(analyser, audio_power(samples, count), milliseconds)) {
		analyser->quiet_ms = 0;
		analyser->pausing = false;
		return SPEECH_ACTIVE;
	}
	follow_background(analyser, samples, count);
	if (analyser->quiet_ms < HANGOVER_MS) {
		analyser->quiet_ms += milliseconds;
		return SPEECH_ACTIVE;
	}

	uint8_t level = level_of(analyser->correlation[0]);

	analyser->since_sid_ms += milliseconds;
	if (analyser->pausing && analyser->since_sid_ms < SID_INTERVAL_MS &&
	    abs(level - analyser->level_sent) < SID_LEVEL_CHANGE)
		return SPEECH_NO_DATA;
	analyser->pausing = true;
	analyser->since_sid_ms = 0;
	analyser->level_sent = level;
	writer_u8(payload, level);
	write_reflections(analyser->correlation, payload);
	return SPEECH_SID;
}

/* It also empties the filter, whose old content could ring in a new one far above either level. */
void noise_generator_set_white(struct noise_generator *generator, float power)
{
	/* Noise that is uniform between -a and a has the power a²/3. */
	*generator = (struct noise_generator){ .amplitude = sqrtf(3 * power), .random = generator->random };
}

int noise_generator_update(struct noise_generator *generator, struct slice payload)
{
	struct reader reader = reader_of(payload);
	uint8_t level = reader_u8(&reader);

	if (reader.failed || level > LEVEL_MAX)
		return -EINVAL;
	noise_generator_set_white(generator, OVERLOAD_POWER * powf(10, -(float)level / 10));
	while (generator->order < NOISE_ORDER && reader_left(&reader)) {
		int index = reader_u8(&reader);
		float reflection =
			index == REFLECTION_RESERVED ? 0 : (float)(index - REFLECTION_ZERO) * REFLECTION_STEP;

		generator->reflection[generator->order++] = reflection;
		generator->amplitude *= sqrtf(1 - reflection * reflection);
	}
	return 0;
}

/* From -1 to 1, by a linear congruence. */
static float next_random(uint32_t *state)
{
	*state = *state * 1664525 + 1013904223;
	return (float)(int32_t)*state / (float)INT32_MAX;
}

void noise_generate(struct noise_generator *generator, int16_t *samples, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		float value = generator->amplitude * next_random(&generator->random);

		for (size_t stage = generator->order; stage-- > 0;) {
			value -= generator->reflection[stage] * generator->lattice[stage];
			generator->lattice[stage + 1] =
				generator->lattice[stage] + generator->reflection[stage] * value;
		}
		generator->lattice[0] = value;
		samples[i] = audio_round(value);
	}
}
