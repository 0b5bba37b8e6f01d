/* A tone as data: a cadence of segments, each silent or of one or two frequencies. Its notation, and its sound. */
#pragma once

#include "common/base/fault.h"
#include "immgw/dsp/audio.h"

#define TONE_SEGMENTS_MAX 20

struct tone_segment {
	uint16_t hertz[2]; /* 0 where there is none */
	bool modulated;	   /* the second frequency modulates the first, instead of being added to it */
	float dbm0;	   /* of the whole */
	unsigned duration_ms;
};

/* The segments repeat. A steady tone is one segment with no duration. */
struct tone {
	struct tone_segment segments[TONE_SEGMENTS_MAX];
	size_t count;
};

/* Reads the notation of docs/tones.md, such as "400+450/400, 0/200". `dbm0` is for segments that state no level. */
int tone_parse(const char *text, float dbm0, struct tone *tone, struct fault *fault);

/* Keeps a sound free of jumps from one call to the next. A zeroed one starts at a zero crossing. */
struct oscillator {
	uint32_t phases[2];
};

void tone_segment_render(const struct tone_segment *segment, struct oscillator *oscillator, unsigned rate,
			 int16_t *samples, size_t count);
