/* Silence suppression and comfort noise by RFC 3389, for the codecs that have none of their own. */
#pragma once

#include "common/base/cursor.h"
#include "immgw/dsp/speech.h"

/* Reflection coefficients that we send, and that we use of those received (§3 lets a decoder drop the rest). */
#define NOISE_ORDER 10

/* Both are plain data, and ready when zeroed. */
struct noise_analyser {
	float floor;			    /* the background's power */
	float correlation[NOISE_ORDER + 1]; /* of the background, smoothed */
	unsigned quiet_ms;
	unsigned since_sid_ms;
	uint8_t level_sent;
	bool pausing;
};

struct noise_generator {
	size_t order;
	float reflection[NOISE_ORDER];
	float lattice[NOISE_ORDER + 1];
	float amplitude;
	uint32_t random;
};

/* Decides what to send for these samples. For SPEECH_SID it writes the payload. */
enum speech_kind noise_analyse(struct noise_analyser *analyser, const int16_t *samples, size_t count, unsigned rate,
			       struct writer *payload);

/* Fails with -EINVAL for a malformed payload, and then keeps the noise that it had. */
int noise_generator_update(struct noise_generator *generator, struct slice payload);
void noise_generator_set_white(struct noise_generator *generator, float power);
void noise_generate(struct noise_generator *generator, int16_t *samples, size_t count);
