/* A circuit that echoes: a delay, one of G.168's echo paths, a little noise, and A-law both ways. */
#pragma once

#include "tests/unit/listening.h"

#include <spandsp/g168models.h>

#define HYBRID_LOSS_DB 10
#define HYBRID_NOISE_DBM0 (-65)

struct hybrid {
	double taps[128];
	size_t tap_count, delay;
	struct clip sent;
	uint64_t seed;
};

/* `model` is one of spandsp's line_model_d*_coeffs, which is scaled to lose HYBRID_LOSS_DB of white noise. */
#define hybrid_of(model, delay_ms) hybrid_make(model, ARRAY_SIZE(model), delay_ms)

static inline struct hybrid hybrid_make(const int32_t *model, size_t count, unsigned delay_ms)
{
	struct hybrid hybrid = { .tap_count = count, .sent = { .rate = 8000 } };
	double energy = 0;

	hybrid.delay = clip_index(hybrid.sent, delay_ms);
	for (size_t i = 0; i < count; i++)
		energy += (double)model[i] * model[i];
	for (size_t i = 0; i < count; i++)
		hybrid.taps[i] = model[i] / sqrt(energy) * pow(10, -HYBRID_LOSS_DB / 20.0);
	return hybrid;
}

/* `line` comes in as what the near end says, and goes out with the echo of `sent` added. */
static inline void hybrid_pass(struct hybrid *hybrid, const int16_t *sent, int16_t *line, size_t count)
{
	clip_add_noise((struct clip){ 8000, line, count }, HYBRID_NOISE_DBM0, hybrid->seed += 1000003);
	for (size_t i = 0; i < count; i++) {
		int16_t companded = alaw_to_linear(linear_to_alaw(sent[i]));
		size_t age = hybrid->sent.count;
		double sum = line[i];

		clip_append(&hybrid->sent, &companded, 1);
		for (size_t tap = 0; tap < hybrid->tap_count && hybrid->delay + tap <= age; tap++)
			sum += hybrid->taps[tap] * hybrid->sent.samples[age - hybrid->delay - tap];
		line[i] = alaw_to_linear(linear_to_alaw((int)lrint(sum)));
	}
}
