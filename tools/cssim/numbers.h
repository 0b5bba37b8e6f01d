/* The numbers that the exchange has, and how each of them answers. */
#pragma once

#include "common/base/config.h"
#include "tools/cssim/sound.h"

#include <jansson.h>
#include <stdbool.h>

enum number_answer { ANSWER_NORMAL, ANSWER_CONNECT, ANSWER_PROGRESS, ANSWER_NEVER, ANSWER_ANNOUNCE, ANSWER_REJECT };
enum number_audio { AUDIO_SILENCE, AUDIO_ECHO, AUDIO_TONE, AUDIO_FILE, AUDIO_READBACK };

/* [number DIGITS] */
struct number_config {
	struct config_section section;
	enum number_answer answer;
	enum number_audio audio;
	unsigned ring_ms, hang_up_ms, cause, echo_ms, frequency;
	const char *file, *voice;
};

extern const struct config_section_type number_section;

struct number {
	const struct number_config *config;
	struct sound sound; /* of AUDIO_TONE and AUDIO_FILE */
};

/* The configuration's numbers, and those built in that it leaves free. */
struct numbers {
	struct number *items;
	size_t count;
};

/* After a failure too, call numbers_free(). */
int numbers_load(struct numbers *numbers, const struct config *config, struct fault *fault);
void numbers_free(struct numbers *numbers);

/* NULL if it is unallocated. */
const struct number *numbers_find(const struct numbers *numbers, const char *digits);

/* Whether more digits could lead to a number. */
bool numbers_continue(const struct numbers *numbers, const char *digits);

/* A row for each, for `gwctl numbers`. */
json_t *numbers_describe(const struct numbers *numbers);
