/*
 * The DTMF keys that the controller plays. They take turns, and each keeps the least tone and pause of TS 23.014
 * however soon it is stopped or followed (TS 29.232 §14.2.13, §14.2.25).
 */
#include "immgw/engine/leg.h"

#include <limits.h>
#include <stdlib.h>

#define TONE_MS_MIN 65
#define PAUSE_MS_MIN 65
#define UNTIL_STOPPED UINT_MAX

struct played_key {
	struct engine_signal request;
	struct player *player;
	enum band band;
	unsigned tone_ms, played_ms;
	bool is_down;
	bool as_event;	 /* it goes out as a telephone event */
	bool is_settled; /* it was stopped or has completed, and only its least lengths remain */
	struct played_key *next;
};

bool keys_play(struct leg *leg, const struct engine_signal *request)
{
	struct played_key **link = &leg->signals.keys;
	size_t count = 0;

	for (; *link; link = &(*link)->next)
		count++;

	struct player *player = player_create(&(struct play){ .sound = request->play.sound }, band_rate(leg->out.band));

	*link = player && count < DTMF_QUEUE_MAX ? malloc(sizeof(**link)) : NULL;
	if (!*link) {
		player_destroy(player);
		return false;
	}
	**link = (struct played_key){
		.request = *request,
		.player = player,
		.band = leg->out.band,
		.tone_ms = MAX(request->play.duration_ms ?: UNTIL_STOPPED, TONE_MS_MIN),
	};
	return true;
}

static void shorten(struct played_key *key)
{
	key->tone_ms = MIN(key->tone_ms, MAX(key->played_ms, TONE_MS_MIN));
}

void keys_stop(struct leg *leg, uint64_t id)
{
	for (struct played_key *key = leg->signals.keys; key; key = key->next) {
		if (key->request.id == id && !key->is_settled) {
			key->is_settled = true;
			shorten(key);
		}
	}
}

static void drop_first(struct signals *signals)
{
	struct played_key *key = signals->keys;

	signals->keys = key->next;
	player_destroy(key->player);
	free(key);
}

void keys_free(struct signals *signals)
{
	while (signals->keys)
		drop_first(signals);
}

/* A key that goes inwards is always a press, so that each listener can send it in its own way. */
static void press(struct leg *leg, struct played_key *key)
{
	const struct engine_signal *request = &key->request;

	key->as_event = request->direction & ENGINE_EXTERNAL && leg->bearer->traits.sends_digits;
	key->is_down = true;
	if (key->as_event)
		leg->bearer->type->press(leg->bearer, request->key, DTMF_DEFAULT_VOLUME);
	if (request->direction & ENGINE_INTERNAL)
		inbound_add_key(&leg->in, &(struct dtmf_change){ .key = request->key, .volume = DTMF_DEFAULT_VOLUME });
}

static void release(struct leg *leg, struct played_key *key)
{
	key->is_down = false;
	if (key->as_event && leg->bearer->traits.sends_digits)
		leg->bearer->type->release(leg->bearer, key->played_ms);
	if (key->request.direction & ENGINE_INTERNAL)
		inbound_add_key(
			&leg->in,
			&(struct dtmf_change){ .ended = true, .key = key->request.key, .duration_ms = key->played_ms });
}

void keys_run(struct leg *leg)
{
	struct played_key *key = leg->signals.keys;
	int16_t samples[TICK_SAMPLES_MAX] = { 0 };

	if (!key)
		return;
	/* A key that has no end of its own gives way to the next, or that one would never be heard. */
	if (key->next && key->tone_ms == UNTIL_STOPPED)
		shorten(key);
	if (key->played_ms == 0)
		press(leg, key);
	else if (key->is_down && key->played_ms >= key->tone_ms)
		release(leg, key);
	if (key->is_down)
		player_read(key->player, samples, band_samples(key->band));
	if (key->request.direction & ENGINE_EXTERNAL && !key->as_event)
		mix_add(&leg->signals.external, key->band, samples);
	key->played_ms += BEARER_TICK_MS;
	if (key->is_down)
		return;

	unsigned paused_ms = key->played_ms - key->tone_ms;

	if (!key->is_settled && paused_ms >= key->request.play.pause_ms) {
		key->is_settled = true;
		leg_report(leg, (struct engine_event){ .type = ENGINE_EVENT_SIGNAL_COMPLETED, .id = key->request.id });
	}
	if (key->is_settled && paused_ms >= PAUSE_MS_MIN)
		drop_first(&leg->signals);
}
