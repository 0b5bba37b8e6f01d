/* Plays a leg's tones, keys and announcements, outwards and into the context. */
#include "immgw/engine/leg.h"

static void complete(struct leg *leg, uint64_t id)
{
	leg_report(leg, (struct engine_event){ .type = ENGINE_EVENT_SIGNAL_COMPLETED, .id = id });
}

void signals_play(struct leg *leg, const struct engine_signal *request)
{
	for (size_t i = 0; i < ENGINE_SIGNALS_MAX; i++) {
		struct signal *signal = &leg->signals.playing[i];

		if (signal->player)
			continue;
		*signal = (struct signal){ .request = *request,
					   .player = player_create(&request->play, band_rate(leg->out.band)),
					   .band = leg->out.band };
		if (!signal->player)
			break;
		leg->signals.count++;
		return;
	}
	complete(leg, request->id);
}

/* A key that goes inwards is always a press, so that each listener can send it in its own way. */
static void press_key(struct leg *leg, struct signal *signal)
{
	const struct engine_signal *request = &signal->request;

	signal->as_event = request->direction & ENGINE_EXTERNAL && leg->bearer->traits.sends_digits;
	signal->key_is_down = true;
	if (signal->as_event)
		leg->bearer->type->press(leg->bearer, request->key, DTMF_DEFAULT_VOLUME);
	if (request->direction & ENGINE_INTERNAL)
		inbound_add_key(&leg->in, &(struct dtmf_change){ .key = request->key, .volume = DTMF_DEFAULT_VOLUME });
}

static void release_key(struct leg *leg, struct signal *signal)
{
	if (!signal->key_is_down)
		return;
	signal->key_is_down = false;
	if (signal->as_event && leg->bearer && leg->bearer->traits.sends_digits)
		leg->bearer->type->release(leg->bearer, signal->played_ms);
	if (signal->request.direction & ENGINE_INTERNAL)
		leg->in.key_is_down = false;
}

static void end_signal(struct leg *leg, struct signal *signal)
{
	release_key(leg, signal);
	player_destroy(signal->player);
	signal->player = NULL;
	leg->signals.count--;
}

void signals_stop(struct leg *leg, uint64_t id)
{
	for (size_t i = 0; i < ENGINE_SIGNALS_MAX; i++)
		if (leg->signals.playing[i].player && leg->signals.playing[i].request.id == id)
			end_signal(leg, &leg->signals.playing[i]);
}

void signals_free(struct signals *signals)
{
	for (size_t i = 0; i < ENGINE_SIGNALS_MAX; i++)
		player_destroy(signals->playing[i].player);
}

static void run_signal(struct leg *leg, struct signal *signal)
{
	const struct engine_signal *request = &signal->request;
	int16_t samples[TICK_SAMPLES_MAX] = { 0 };
	size_t count = player_read(signal->player, samples, band_samples(signal->band));

	if (request->is_key && signal->played_ms == 0)
		press_key(leg, signal);
	else if (request->play.duration_ms && signal->played_ms >= request->play.duration_ms)
		release_key(leg, signal);

	if (count && request->direction & ENGINE_EXTERNAL && !signal->as_event)
		mix_add(&leg->signals.external, signal->band, samples);
	if (count && request->direction & ENGINE_INTERNAL && !request->is_key)
		mix_add(&leg->signals.internal, signal->band, samples);

	if (count < band_samples(signal->band)) {
		end_signal(leg, signal);
		complete(leg, request->id);
	}
	signal->played_ms += BEARER_TICK_MS;
}

void signals_run(struct leg *leg)
{
	mix_clear(&leg->signals.external);
	mix_clear(&leg->signals.internal);
	for (size_t i = 0; i < ENGINE_SIGNALS_MAX && leg->signals.count; i++)
		if (leg->signals.playing[i].player)
			run_signal(leg, &leg->signals.playing[i]);
}
