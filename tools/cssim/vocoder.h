/* Turns a line's samples into the frames of a bearer's codec, and back: G.711, AMR and AMR-WB. */
#pragma once

#include "common/base/slice.h"
#include "common/media/description.h"
#include "tools/cssim/sound.h"

/* Of the longest frame. */
#define VOCODER_SAMPLES_MAX (20 * SOUND_SAMPLES_PER_MS)
#define VOCODER_OCTETS_MAX VOCODER_SAMPLES_MAX

struct vocoder;

struct vocoder *vocoder_create(enum media_codec codec);

/* Harmless on NULL. */
void vocoder_destroy(struct vocoder *vocoder);

/* AMR takes 20 ms of samples, and G.711 ignores `mode`. The frame lasts until the next call. */
struct slice vocoder_encode(struct vocoder *vocoder, unsigned mode, const int16_t *samples, size_t count);

/* An empty frame stands for one that did not come. */
void vocoder_decode(struct vocoder *vocoder, unsigned type, struct slice frame, int16_t *samples, size_t count);
