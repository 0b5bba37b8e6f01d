/* The life of a sound. */
#include "immgw/dsp/sound_content.h"

#include <stdlib.h>

struct sound *sound_create(void)
{
	struct sound *sound = calloc(1, sizeof(*sound));

	if (sound)
		atomic_init(&sound->holds, 1);
	return sound;
}

struct sound *sound_hold(struct sound *sound)
{
	if (sound)
		atomic_fetch_add(&sound->holds, 1);
	return sound;
}

void sound_release(struct sound *sound)
{
	if (!sound || atomic_fetch_sub(&sound->holds, 1) > 1)
		return;
	for (size_t i = 0; i < sound->part_count; i++)
		sound_release(sound->parts[i]);
	free(sound->narrowband.samples);
	free(sound->wideband.samples);
	free(sound);
}

unsigned sound_default_cycles(const struct sound *sound)
{
	return sound->cycles;
}

unsigned sound_default_duration_ms(const struct sound *sound)
{
	return sound->duration_ms;
}
