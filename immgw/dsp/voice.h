/* The words with which a variable announcement says its value. Numbers follow the grammar of English. */
#pragma once

#include "immgw/dsp/sound.h"

/* The first ten are the digits. */
#define VOICE_DIGITS 10
#define VOICE_WORDS 31
extern const char *const voice_words[VOICE_WORDS];

#define VOICE_PHRASE_MAX 32

/* Of `voice_words`. */
struct phrase {
	uint8_t words[VOICE_PHRASE_MAX];
	size_t count;
};

int voice_phrase(enum spoken_form form, const char *decimal, struct phrase *phrase, struct fault *fault);
