/* Plays a leg's tones and announcements, outwards and into the context. Its keys are for keys.c. */
#include "immgw/engine/leg.h"

static void complete(struct leg *leg, uint64_t id)
{
	leg_report(leg, (struct engine_event){ .type = ENGINE_EVENT_SIGNAL_COMPLETED, .id = id });
}

static bool play_sound(struct leg *leg, const struct engine_signal *request)
{
	for (size_t i = 0; i < ENGINE_SIGNALS_MAX; i++) {
		struct signal *signal = &leg->signals.playing[i];

		if (signal->player)
			continue;
		*signal = (struct signal){ .request = *request,
					   .player = player_create(&request->play, band_rate(leg->out.band)),
					   .band = leg->out.band };
		leg->signals.count += signal->player != NULL;
		return signal->player;
	}
	return false;
}

void signals_play(struct leg *leg, const struct engine_signal *request)
{
	if (!(request->is_key ? keys_play : play_sound)(leg, request))
		complete(leg, request->id);
}

static void end_signal(struct leg *leg, struct signal *signal)
{
	player_destroy(signal->player);
	signal->player = NULL;
	leg->signals.count--;
}

void signals_stop(struct leg *leg, uint64_t id)
{
	for (size_t i = 0; i < ENGINE_SIGNALS_MAX; i++)
		if (leg->signals.playing[i].player && leg->signals.playing[i].request.id == id)
			end_signal(leg, &leg->signals.playing[i]);
	keys_stop(leg, id);
}

void signals_free(struct signals *signals)
{
	for (size_t i = 0; i < ENGINE_SIGNALS_MAX; i++)
		player_destroy(signals->playing[i].player);
	keys_free(signals);
}

static void run_signal(struct leg *leg, struct signal *signal)
{
	const struct engine_signal *request = &signal->request;
	int16_t samples[TICK_SAMPLES_MAX] = { 0 };
	size_t count = player_read(signal->player, samples, band_samples(signal->band));

	if (count && request->direction & ENGINE_EXTERNAL)
		mix_add(&leg->signals.external, signal->band, samples);
	if (count && request->direction & ENGINE_INTERNAL)
		mix_add(&leg->signals.internal, signal->band, samples);

	if (count < band_samples(signal->band)) {
		end_signal(leg, signal);
		complete(leg, request->id);
	}
}

void signals_run(struct leg *leg)
{
	struct signals *signals = &leg->signals;

	signals->sound_outwards = signals->sound_inwards = false;
	if (!signals->count && !signals->keys)
		return;
	mix_clear(&signals->external);
	mix_clear(&signals->internal);
	for (size_t i = 0; i < ENGINE_SIGNALS_MAX; i++)
		if (signals->playing[i].player)
			run_signal(leg, &signals->playing[i]);
	keys_run(leg);
	signals->sound_outwards = mix_sounds(&signals->external);
	signals->sound_inwards = mix_sounds(&signals->internal);
}
