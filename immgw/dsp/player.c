/* Plays a sound piece by piece, where a piece is a segment of a cadence or a whole recording. */
#include "immgw/dsp/player.h"

#include "immgw/dsp/sound_content.h"

#include <stdlib.h>

#define ENDLESS SIZE_MAX

/* A steady tone has no cadence, so this stands in for one of its cycles. */
#define STEADY_CYCLE_MS 1000

struct player {
	struct sound *sound;
	unsigned rate;
	size_t cycles_left, samples_left, pause_left;
	size_t piece, position;
	struct oscillator oscillator;
};

struct player *player_create(const struct play *play, unsigned rate)
{
	struct player *player = malloc(sizeof(*player));

	if (player)
		*player = (struct player){
			.sound = sound_hold(play->sound),
			.rate = rate,
			.cycles_left = play->cycles ?: ENDLESS,
			.samples_left = play->duration_ms ? AUDIO_SAMPLES(rate, play->duration_ms) : ENDLESS,
			.pause_left = AUDIO_SAMPLES(rate, play->pause_ms),
		};
	return player;
}

void player_destroy(struct player *player)
{
	if (player)
		sound_release(player->sound);
	free(player);
}

static void advance(struct player *player, size_t count, size_t piece_length)
{
	if (player->samples_left != ENDLESS)
		player->samples_left -= count;
	player->position += count;
	if (player->position < piece_length)
		return;
	player->position = 0;
	if (++player->piece < MAX(player->sound->tone.count, player->sound->part_count))
		return;
	player->piece = 0;
	if (player->cycles_left != ENDLESS)
		player->cycles_left--;
}

static size_t continue_tone(struct player *player, int16_t *samples, size_t room)
{
	const struct tone_segment *segment = &player->sound->tone.segments[player->piece];
	size_t length = AUDIO_SAMPLES(player->rate, segment->duration_ms ?: STEADY_CYCLE_MS);
	size_t count = MIN(room, length - player->position);

	tone_segment_render(segment, &player->oscillator, player->rate, samples, count);
	advance(player, count, length);
	return count;
}

static size_t continue_recording(struct player *player, int16_t *samples, size_t room)
{
	const struct sound *sound = player->sound->part_count ? player->sound->parts[player->piece] : player->sound;
	const struct recording *recording = player->rate == AUDIO_WIDEBAND ? &sound->wideband : &sound->narrowband;
	size_t count = MIN(room, recording->count - player->position);

	memcpy(samples, recording->samples + player->position, count * sizeof(*samples));
	advance(player, count, recording->count);
	return count;
}

size_t player_read(struct player *player, int16_t *samples, size_t count)
{
	size_t done = 0;

	while (done < count && player->cycles_left && player->samples_left) {
		size_t room = MIN(count - done, player->samples_left);

		done += (player->sound->tone.count ? continue_tone : continue_recording)(player, samples + done, room);
	}

	size_t pause = MIN(count - done, player->pause_left);

	memset(samples + done, 0, pause * sizeof(*samples));
	player->pause_left -= pause;
	return done + pause;
}
