/* Turns presses and releases into tones that keep their least lengths, however the requests bunch up. */
#include "immgw/dsp/dtmf.h"
#include "immgw/dsp/keypad.h"

#include <errno.h>
#include <stdlib.h>

/* Louder pairs would clip; quieter ones need not be accepted (Q.24). */
#define VOLUME_LOUDEST 3
#define VOLUME_QUIETEST 22

#define STILL_DOWN SIZE_MAX

struct press {
	uint8_t key, volume;
	size_t length; /* samples */
};

struct dtmf_generator {
	unsigned rate;
	struct press queue[DTMF_QUEUE_MAX];
	size_t first, count;
	size_t position; /* in the first press's tone and the pause after it */
	struct oscillator oscillator;
};

struct dtmf_generator *dtmf_generator_create(unsigned rate)
{
	struct dtmf_generator *generator = calloc(1, sizeof(*generator));

	if (generator)
		generator->rate = rate;
	return generator;
}

void dtmf_generator_destroy(struct dtmf_generator *generator)
{
	free(generator);
}

int dtmf_generator_press(struct dtmf_generator *generator, uint8_t key, uint8_t volume)
{
	if (key >= DTMF_KEY_COUNT)
		return -EINVAL;
	dtmf_generator_release(generator, 0);
	if (generator->count == DTMF_QUEUE_MAX)
		return -ENOSPC;
	generator->queue[(generator->first + generator->count++) % DTMF_QUEUE_MAX] =
		(struct press){ key, MIN(MAX(volume, VOLUME_LOUDEST), VOLUME_QUIETEST), STILL_DOWN };
	return 0;
}

void dtmf_generator_release(struct dtmf_generator *generator, unsigned duration_ms)
{
	if (!generator->count)
		return;

	struct press *last = &generator->queue[(generator->first + generator->count - 1) % DTMF_QUEUE_MAX];
	size_t sounded = generator->count == 1 ? generator->position : 0;

	if (last->length == STILL_DOWN)
		last->length = MAX(sounded, AUDIO_SAMPLES(generator->rate, MAX(duration_ms, DTMF_TONE_MS_MIN)));
}

/* Writes the first press's tone, or else its pause, as far as it goes. Returns the count of samples. */
static size_t continue_press(struct dtmf_generator *generator, int16_t *samples, size_t room)
{
	const struct press *press = &generator->queue[generator->first];
	bool sounding = generator->position < press->length;
	struct tone_segment segment = sounding ? keypad_tone(press->key, press->volume) : (struct tone_segment){ 0 };
	size_t end = press->length + (sounding ? 0 : AUDIO_SAMPLES(generator->rate, DTMF_PAUSE_MS_MIN));
	size_t count = MIN(room, end - generator->position);

	tone_segment_render(&segment, &generator->oscillator, generator->rate, samples, count);
	generator->position += count;
	if (!sounding && generator->position == end) {
		generator->first = (generator->first + 1) % DTMF_QUEUE_MAX;
		generator->count--;
		generator->position = 0;
	}
	return count;
}

bool dtmf_generator_fill(struct dtmf_generator *generator, int16_t *samples, size_t count)
{
	size_t done = 0;

	while (done < count && generator->count)
		done += continue_press(generator, samples + done, count - done);
	return done > 0;
}

bool dtmf_generator_busy(const struct dtmf_generator *generator)
{
	return generator->count > 0;
}
