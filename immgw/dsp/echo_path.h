/* A fixed model of an echo path. Most of a tail is pure delay, so it keeps only the stretches that hold the echo. */
#pragma once

#include "immgw/dsp/audio.h"

/* Together 24 ms: G.168's hybrids ring for up to 16. */
#define ECHO_STRETCHES 6
#define ECHO_STRETCH_TAPS 32

/* Plain data. A zeroed one is a line without echo. */
struct echo_path {
	size_t count;
	struct {
		size_t delay;
		float taps[ECHO_STRETCH_TAPS];
	} stretches[ECHO_STRETCHES];
};

/* Takes the strongest stretches of an impulse response in which `unit` stands for 1, and wipes them there. */
void echo_path_extract(struct echo_path *path, int32_t *response, size_t length, float unit);

/*
 * Writes what is left of `received` without the path's echo. `sent` points at the `count` newest samples of a history
 * that reaches back the response's length before them. `count` is whole blocks.
 */
void echo_path_subtract(const struct echo_path *path, const float *sent, const int16_t *received, size_t count,
			int16_t *left);
