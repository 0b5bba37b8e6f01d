/* The frequencies of the DTMF keypad (Q.23). */
#pragma once

#include "immgw/dsp/tone.h"

#define KEYPAD_SIDE 4

/* Those of the rows, then those of the columns. */
extern const uint16_t keypad_hertz[2 * KEYPAD_SIDE];

/* Keys and volumes are as in dtmf.h. */
uint8_t keypad_key(size_t row, size_t column);
struct tone_segment keypad_tone(uint8_t key, uint8_t volume);
