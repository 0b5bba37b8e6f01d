/* What a sound is made of, for those in this folder that make, play or listen for one. */
#pragma once

#include "immgw/dsp/sound.h"
#include "immgw/dsp/tone.h"
#include "immgw/dsp/voice.h"

#include <stdatomic.h>

struct recording {
	int16_t *samples;
	size_t count;
};

struct sound {
	atomic_uint holds;
	unsigned cycles, duration_ms; /* the defaults */

	/* A tone has segments. */
	struct tone tone;
	bool continuity;

	/* An announcement has recordings. */
	struct recording narrowband, wideband;

	/* A variable announcement holds others, which play in turn. */
	struct sound *parts[1 + VOICE_PHRASE_MAX];
	size_t part_count;
};

/* It is empty, and has one hold. */
struct sound *sound_create(void);
