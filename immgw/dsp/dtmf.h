/*
 * DTMF as tones: a detector that can take them out of the stream, and a generator.
 *
 * A key is its event code in RFC 4733 §3.2: 0 to 9, then *, #, and A to D. A volume is as in §2.3.4: the power of
 * both tones together, in dB below 0 dBm0.
 */
#pragma once

#include "immgw/dsp/audio.h"

#define DTMF_KEYS "0123456789*#ABCD"
#define DTMF_KEY_COUNT 16
#define DTMF_DEFAULT_VOLUME 7

/* What removing tones delays the stream by. Detection alone delays nothing. */
#define DTMF_REMOVAL_DELAY_MS 10

/* The generator makes no tone and no pause shorter than this, which every receiver accepts (Q.24). */
#define DTMF_TONE_MS_MIN 40
#define DTMF_PAUSE_MS_MIN 40

#define DTMF_CHANGES_MAX 2
#define DTMF_QUEUE_MAX 32

/* Each press gives one start, about 35 ms into the tone, and one end, about 40 ms after it. */
struct dtmf_change {
	bool ended;
	uint8_t key;
	uint8_t volume;
	unsigned duration_ms; /* of the tone so far, to within 5 ms */
};

struct dtmf_detector;

struct dtmf_detector *dtmf_detector_create(unsigned rate);
void dtmf_detector_destroy(struct dtmf_detector *detector);

/*
 * Takes whole blocks, up to a frame, and returns the count of `changes`. With `remove`, the samples are replaced by
 * the delayed stream, in which each tone is silenced from its first sample to its last.
 */
size_t dtmf_detector_process(struct dtmf_detector *detector, int16_t *samples, size_t count, bool remove,
			     struct dtmf_change changes[DTMF_CHANGES_MAX]);

/* How long the key that is down has sounded, or 0 if none is. It never exceeds the duration that the end reports. */
unsigned dtmf_detector_duration_ms(const struct dtmf_detector *detector);

struct dtmf_generator;

struct dtmf_generator *dtmf_generator_create(unsigned rate);
void dtmf_generator_destroy(struct dtmf_generator *generator);

/*
 * Queues a key, which sounds until it is released; one that is still down is released first. A volume that no
 * receiver would accept is brought into range. Fails with -EINVAL for no key, or -ENOSPC if the queue is full.
 */
int dtmf_generator_press(struct dtmf_generator *generator, uint8_t key, uint8_t volume);

/* The key pressed last is to sound for `duration_ms` in all. If it has sounded that long already, it stops now. */
void dtmf_generator_release(struct dtmf_generator *generator, unsigned duration_ms);

/* Overwrites any count of samples while a tone or the pause after it lasts. Returns whether it overwrote any. */
bool dtmf_generator_fill(struct dtmf_generator *generator, int16_t *samples, size_t count);

/* Whether a tone or the pause after it is still to come. */
bool dtmf_generator_busy(const struct dtmf_generator *generator);
