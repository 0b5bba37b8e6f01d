/* Finds a tone's sound in the tone plan. */
#include "immgw/context/tone.h"

static const char *const plan_names[TONE_COUNT] = {
	"d0", "d1", "d2", "d3", "d4", "d5", "d6", "d7",	 "d8", "d9",  "ds", "do", "da",
	"db", "dc", "dd", "dt", "rt", "bt", "ct", "sit", "wt", "prt", "cw", "cr",
};

struct sound *tone_sound(const struct sound_library *library, enum tone tone)
{
	return sound_library_tone(library, plan_names[tone]);
}
