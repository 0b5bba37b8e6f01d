/* Sounds that are put together ahead of time, as linear samples at 8 kHz. A zeroed sound is empty. */
#pragma once

#include "common/base/fault.h"

#include <stdint.h>

#define SOUND_RATE 8000
#define SOUND_SAMPLES_PER_MS 8
#define SOUND_SECONDS_MAX 600
#define SOUND_DIGITS_MAX 128
#define SOUND_DIGIT_MS 100
#define SOUND_DIGIT_PAUSE_MS 100

struct sound {
	int16_t *samples;
	size_t length;
};

/* Each adds to the end. They fail when the sound would pass SOUND_SECONDS_MAX; `fault` may be NULL. */
int sound_add(struct sound *sound, const struct sound *more, struct fault *fault);
int sound_add_silence(struct sound *sound, unsigned ms, struct fault *fault);
int sound_add_tone(struct sound *sound, unsigned hertz, int dbm0, unsigned ms, struct fault *fault);

/* Any format of libsndfile, with one channel at 8 kHz. */
int sound_add_file(struct sound *sound, const char *path, struct fault *fault);

/* DTMF: 0-9, *, # and A-D. */
int sound_check_digits(const char *digits, struct fault *fault);
int sound_add_digits(struct sound *sound, const char *digits, struct fault *fault);

/* From the files 0.wav to 9.wav, star.wav and pound.wav in `folder`. A to D have no words, and stay tones. */
int sound_add_spoken_digits(struct sound *sound, const char *digits, const char *folder, struct fault *fault);

/* Leaves the sound empty. */
void sound_free(struct sound *sound);
