/* Builds sounds from files, tones and digits. */
#include "tools/cssim/sound.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <sndfile.h>
#include <spandsp.h>
#include <stdlib.h>
#include <string.h>

/* G.711: a sine wave of full scale. */
#define FULL_SCALE_DBM0 3.14

/* Returns `count` new samples of silence at the end, or NULL. */
static int16_t *extend(struct sound *sound, size_t count, struct fault *fault)
{
	int16_t *samples;

	if (count > (size_t)SOUND_SECONDS_MAX * SOUND_RATE - sound->length) {
		fault_set(fault, 0, "a sound can last at most %d s", SOUND_SECONDS_MAX);
		return NULL;
	}
	samples = reallocarray(sound->samples, MAX(sound->length + count, 1), sizeof(*samples));
	if (!samples) {
		fault_set_errno(fault, ENOMEM, "cannot hold the sound");
		return NULL;
	}
	sound->samples = samples;
	samples += sound->length;
	sound->length += count;
	return memset(samples, 0, count * sizeof(*samples));
}

int sound_add(struct sound *sound, const struct sound *more, struct fault *fault)
{
	int16_t *samples = extend(sound, more->length, fault);

	if (samples && more->length)
		memcpy(samples, more->samples, more->length * sizeof(*samples));
	return samples ? 0 : -ENOSPC;
}

int sound_add_silence(struct sound *sound, unsigned ms, struct fault *fault)
{
	return extend(sound, ms * SOUND_SAMPLES_PER_MS, fault) ? 0 : -ENOSPC;
}

int sound_add_tone(struct sound *sound, unsigned hertz, int dbm0, unsigned ms, struct fault *fault)
{
	double amplitude = INT16_MAX * pow(10, (dbm0 - FULL_SCALE_DBM0) / 20);
	unsigned count = ms * SOUND_SAMPLES_PER_MS;
	int16_t *samples = extend(sound, count, fault);

	if (!samples)
		return -ENOSPC;
	for (unsigned i = 0; i < count; i++)
		samples[i] = (int16_t)lrint(amplitude * sin(2 * M_PI * hertz * i / SOUND_RATE));
	return 0;
}

int sound_add_file(struct sound *sound, const char *path, struct fault *fault)
{
	SF_INFO format = { 0 };
	SNDFILE *file = sf_open(path, SFM_READ, &format);
	int16_t *samples = NULL;

	if (!file)
		return fault_set(fault, 0, "cannot read %s: %s", path, sf_strerror(NULL));
	if (format.samplerate == SOUND_RATE && format.channels == 1)
		samples = extend(sound, (size_t)format.frames, fault);
	else
		fault_set(fault, 0, "%s must have one channel at %d Hz, not %d at %d Hz", path, SOUND_RATE,
			  format.channels, format.samplerate);
	if (samples)
		sf_read_short(file, samples, format.frames);
	sf_close(file);
	return samples ? 0 : -EINVAL;
}

int sound_check_digits(const char *digits, struct fault *fault)
{
	if (strlen(digits) > SOUND_DIGITS_MAX || digits[strspn(digits, "0123456789*#ABCD")])
		return fault_set(fault, 0, "expected at most %d of the digits 0-9, *, # and A-D", SOUND_DIGITS_MAX);
	return 0;
}

int sound_add_digits(struct sound *sound, const char *digits, struct fault *fault)
{
	size_t count = strlen(digits);
	size_t length = count * (SOUND_DIGIT_MS + SOUND_DIGIT_PAUSE_MS) * SOUND_SAMPLES_PER_MS;
	dtmf_tx_state_t *sender;
	int16_t *samples;

	if (sound_check_digits(digits, fault) < 0)
		return -EINVAL;
	sender = dtmf_tx_init(NULL);
	if (!sender)
		return fault_set_errno(fault, ENOMEM, "cannot make the tones");
	samples = extend(sound, length, fault);
	if (samples) {
		dtmf_tx_set_timing(sender, SOUND_DIGIT_MS, SOUND_DIGIT_PAUSE_MS);
		dtmf_tx_put(sender, digits, (int)count);
		dtmf_tx(sender, samples, (int)length);
	}
	dtmf_tx_free(sender);
	return samples ? 0 : -ENOSPC;
}

static int add_spoken_digit(struct sound *sound, char digit, const char *folder, struct fault *fault)
{
	const char text[] = { digit, '\0' };
	char path[PATH_MAX];

	if (isalpha(digit))
		return sound_add_digits(sound, text, fault);
	snprintf(path, sizeof(path), "%s/%s.wav", folder, digit == '*' ? "star" : digit == '#' ? "pound" : text);
	return sound_add_file(sound, path, fault);
}

int sound_add_spoken_digits(struct sound *sound, const char *digits, const char *folder, struct fault *fault)
{
	int result = 0;

	for (; *digits && result == 0; digits++)
		result = add_spoken_digit(sound, *digits, folder, fault);
	return result;
}

void sound_free(struct sound *sound)
{
	free(sound->samples);
	*sound = (struct sound){ 0 };
}
