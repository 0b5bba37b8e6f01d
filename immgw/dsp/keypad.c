/* The DTMF keypad. */
#include "immgw/dsp/keypad.h"

#include "immgw/dsp/dtmf.h"

const uint16_t keypad_hertz[2 * KEYPAD_SIDE] = { 697, 770, 852, 941, 1209, 1336, 1477, 1633 };

static const char layout[] = "123A"
			     "456B"
			     "789C"
			     "*0#D";
static const char keys[] = DTMF_KEYS;

uint8_t keypad_key(size_t row, size_t column)
{
	return (uint8_t)(strchr(keys, layout[row * KEYPAD_SIDE + column]) - keys);
}

struct tone_segment keypad_tone(uint8_t key, uint8_t volume)
{
	size_t place = (size_t)(strchr(layout, keys[key]) - layout);

	return (struct tone_segment){
		.hertz = { keypad_hertz[place / KEYPAD_SIDE], keypad_hertz[KEYPAD_SIDE + place % KEYPAD_SIDE] },
		.dbm0 = -(float)volume,
	};
}
