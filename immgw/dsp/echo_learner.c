/* speexdsp's adaptive filter, of which only the coefficients are used. So it can work on whole frames, at no delay. */
#include "immgw/dsp/echo_learner.h"

#include <speex/speex_echo.h>
#include <stdlib.h>

#define FRAME AUDIO_SAMPLES(AUDIO_NARROWBAND, AUDIO_FRAME_MS)

/* Of the notch at 0 Hz through which speexdsp passes what was received, at 8 kHz. */
#define NOTCH_RADIUS 0.9F
#define NOTCH_POLE (NOTCH_RADIUS * NOTCH_RADIUS + 0.7F * (1 - NOTCH_RADIUS) * (1 - NOTCH_RADIUS))

/* Keeps the notch's memory, in silence, out of the subnormal numbers that are slow to work with. */
#define NOTCH_BIAS 1e-3F

/* speexdsp, built for floating point, scales the response by this: its inverse transform is not normalised. */
#define RESPONSE_UNIT (2.0F * AUDIO_NARROWBAND * AUDIO_FRAME_MS / 1000 * INT16_MAX)

struct echo_learner {
	SpeexEchoState *filter;
	float notch[2];
	int16_t sent[FRAME], received[FRAME];
	size_t filled;
	size_t length;
	int32_t response[];
};

struct echo_learner *echo_learner_create(size_t tail)
{
	size_t length = (tail + FRAME - 1) / FRAME * FRAME;
	struct echo_learner *learner = calloc(1, sizeof(*learner) + length * sizeof(*learner->response));

	if (!learner)
		return NULL;
	learner->length = length;
	learner->filter = speex_echo_state_init(FRAME, (int)length);
	if (!learner->filter) {
		free(learner);
		return NULL;
	}
	return learner;
}

void echo_learner_destroy(struct echo_learner *learner)
{
	if (learner)
		speex_echo_state_destroy(learner->filter);
	free(learner);
}

/* With the same notch on what was sent, the filter learns the echo path alone, and not the notch as part of it. */
static int16_t notch(float memory[2], int16_t sample)
{
	float in = (float)sample + NOTCH_BIAS, out = in + memory[0];

	memory[0] = memory[1] + 2 * (NOTCH_RADIUS * out - in);
	memory[1] = in - NOTCH_POLE * out;
	return audio_round(NOTCH_RADIUS * out);
}

void echo_learner_listen(struct echo_learner *learner, const int16_t *sent, const int16_t *received, size_t count)
{
	int16_t unused[FRAME];

	for (size_t i = 0; i < count; i++) {
		learner->sent[learner->filled] = notch(learner->notch, sent[i]);
		learner->received[learner->filled] = received[i];
		if (++learner->filled == FRAME) {
			speex_echo_cancellation(learner->filter, learner->received, learner->sent, unused);
			learner->filled = 0;
		}
	}
}

void echo_learner_guess(struct echo_learner *learner, struct echo_path *path)
{
	speex_echo_ctl(learner->filter, SPEEX_ECHO_GET_IMPULSE_RESPONSE, learner->response);
	echo_path_extract(path, learner->response, learner->length, RESPONSE_UNIT);
}
