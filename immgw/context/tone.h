/* The tones that a termination can send or listen for. */
#pragma once

#include "immgw/dsp/dtmf.h"
#include "immgw/dsp/sound.h"

/* The DTMF keys come first, numbered as in dtmf.h. */
enum tone {
	TONE_DIAL = DTMF_KEY_COUNT,
	TONE_RINGING,
	TONE_BUSY,
	TONE_CONGESTION,
	TONE_SPECIAL_INFORMATION,
	TONE_WARNING,
	TONE_PAYPHONE_RECOGNITION,
	TONE_CALL_WAITING,
	TONE_CALLER_WAITING,
	TONE_COUNT,
};

/* A set of tones is a mask of BIT(tone). */
#define TONE_SET_KEYS (BIT(DTMF_KEY_COUNT) - 1)

static inline bool tone_is_key(enum tone tone)
{
	return tone < DTMF_KEY_COUNT;
}

/* Lent for as long as the library lives. */
struct sound *tone_sound(const struct sound_library *library, enum tone tone);
