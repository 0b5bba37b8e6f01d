/* Fixed and automatic gain. */
#include "immgw/dsp/gain.h"

#include <math.h>

/* Automatic gain follows the level of speech alone, so that it does not lift the noise in pauses. */
#define TARGET_DBM0 (-18)
#define QUIETEST_SPEECH_DBM0 (-42)
#define AUTOMATIC_DB_MAX 12
#define SETTLING_SECONDS 1

static float factor_of(float db)
{
	return powf(10, db / 20);
}

void gain_set(struct gain *gain, int32_t db)
{
	if (db != gain->db)
		*gain = (struct gain){
			.db = db,
			.factor = db == GAIN_AUTOMATIC ? 1 : factor_of((float)db),
			.speech_power = audio_power_of_dbm0(TARGET_DBM0),
		};
}

static void adapt(struct gain *gain, const int16_t *samples, size_t count)
{
	float power = audio_power(samples, count);

	if (power < audio_power_of_dbm0(QUIETEST_SPEECH_DBM0))
		return;
	gain->speech_power += (power - gain->speech_power) * (float)count / (AUDIO_NARROWBAND * SETTLING_SECONDS);

	float wanted = TARGET_DBM0 - audio_dbm0_of_power(gain->speech_power);

	gain->factor = factor_of(fminf(fmaxf(wanted, -AUTOMATIC_DB_MAX), AUTOMATIC_DB_MAX));
}

void gain_apply(struct gain *gain, int16_t *samples, size_t count)
{
	if (gain->db == 0)
		return;
	if (gain->db == GAIN_AUTOMATIC)
		adapt(gain, samples, count);
	for (size_t i = 0; i < count; i++)
		samples[i] = audio_round((float)samples[i] * gain->factor);
}
