/* Decides, by topology and stream mode (H.248.1 §7.1.7, §7.1.18), who hears whom in a context, and runs its legs. */
#include "immgw/engine/leg.h"

static bool flows(const struct leg *from, const struct leg *to)
{
	if (from->mode == ENGINE_MODE_LOOPBACK || to->mode == ENGINE_MODE_LOOPBACK)
		return from == to;
	return from != to && leg_sends(to) && !(to->deaf_to & BIT(from->seat));
}

static bool is_clear(const struct leg *leg)
{
	const struct bearer_traits *traits = &leg->bearer->traits;

	return leg->clear_channel || leg->in.input.frame.codec == MEDIA_CODEC_CLEARMODE ||
	       (traits->sends && traits->format.codec == MEDIA_CODEC_CLEARMODE);
}

static bool is_voiceband_data(const struct leg *leg)
{
	return leg->host->bearer.tick < leg->in.modem_until_tick || leg->bearer->traits.voiceband_data;
}

static void confer(struct bearer *bearer, struct leg *const *legs, size_t count)
{
	for (size_t i = 0; i < count && bearer->type->confer; i++)
		if (legs[i]->bearer != bearer && legs[i]->bearer->type == bearer->type)
			bearer->type->confer(bearer, legs[i]->bearer);
}

static bool is_heard_as_events(const struct leg *source, struct leg *const *legs, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (legs[i]->bearer->traits.sends_digits && flows(source, legs[i]))
			return true;
	return false;
}

static void run(const struct mixer *mixer)
{
	struct leg *legs[ENGINE_CONTEXT_TERMINATIONS_MAX], *sources[ENGINE_CONTEXT_TERMINATIONS_MAX];
	struct treatment treatment = { 0 };
	size_t count = 0;

	for (size_t i = 0; i < mixer->count; i++) {
		struct leg *leg = mixer->legs[i];

		leg_refresh(leg);
		if (!leg->bearer)
			continue;
		legs[count++] = leg;
		inbound_receive(leg);
		treatment.clear |= is_clear(leg);
		treatment.voiceband_data |= is_voiceband_data(leg);
	}
	for (size_t i = 0; i < count; i++) {
		confer(legs[i]->bearer, legs, count);
		treatment.extract_digits = is_heard_as_events(legs[i], legs, count);
		inbound_process(legs[i], &treatment);
		signals_run(legs[i]);
	}
	for (size_t i = 0; i < count; i++) {
		size_t source_count = 0;

		for (size_t j = 0; j < count; j++)
			if (flows(legs[j], legs[i]))
				sources[source_count++] = legs[j];
		outbound_send(legs[i], sources, source_count, &treatment);
	}
}

/* Takes each of the next few contexts one step further, so that all steps are done by its turn. */
static void prefetch_after(const struct mixer *mixer)
{
	for (enum prefetch_step step = PREFETCH_STEPS; step-- > 0 && (mixer = LIST_NEXT(mixer, entry));)
		for (size_t i = 0; i < mixer->count; i++)
			leg_prefetch(mixer->legs[i], step);
	if (mixer && (mixer = LIST_NEXT(mixer, entry)))
		PREFETCH_UNTIL(*mixer, legs[2]);
}

void mixers_run(const struct mixers *list)
{
	const struct mixer *mixer;

	LIST_FOREACH(mixer, list, entry) {
		prefetch_after(mixer);
		run(mixer);
	}
}

void mixer_add(struct mixer *mixer, struct leg *leg, struct mixers *list)
{
	if (!mixer->count)
		LIST_INSERT_HEAD(list, mixer, entry);
	mixer->legs[mixer->count++] = leg;
}

void mixer_remove(struct mixer *mixer, struct leg *leg)
{
	size_t kept = 0;

	for (size_t i = 0; i < mixer->count; i++)
		if (mixer->legs[i] != leg)
			mixer->legs[kept++] = mixer->legs[i];
	mixer->count = kept;
	if (!mixer->count)
		LIST_REMOVE(mixer, entry);
}
