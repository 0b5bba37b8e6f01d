/* Plays one sound: a tone, a key or an announcement. */
#pragma once

#include "immgw/dsp/audio.h"

struct sound;

/* Playing ends with whichever limit comes first. With neither, it goes on until the player is destroyed. */
struct play {
	struct sound *sound;
	unsigned cycles;      /* of the announcement, or of the tone's cadence; 0 for no limit */
	unsigned duration_ms; /* 0 for no limit */
	unsigned pause_ms;    /* silence after the end, which keeps a list's tones or keys apart */
};

struct player;

/* Takes its own hold on the sound. */
struct player *player_create(const struct play *play, unsigned rate);
void player_destroy(struct player *player);

/* Writes up to `count` samples, and returns how many. Fewer than `count` means that playing is complete. */
size_t player_read(struct player *player, int16_t *samples, size_t count);
