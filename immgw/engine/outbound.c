/* What a leg sends: its one source's frames as they are, where that will do, and otherwise a mix that it encodes. */
#include "immgw/dsp/g711.h"
#include "immgw/engine/leg.h"

void outbound_configure(struct leg *leg)
{
	const struct bearer_traits *traits = &leg->bearer->traits;
	struct outbound *out = &leg->out;

	if (!traits->sends || (out->codec == traits->format.codec && out->dtx == traits->dtx))
		return;
	outbound_free(out);
	out->codec = traits->format.codec;
	out->dtx = traits->dtx;
	out->band = band_of(out->codec);
	out->sample_count = 0;
}

void outbound_free(struct outbound *out)
{
	speech_encoder_destroy(out->encoder);
	resampler_destroy(out->resampler);
	dtmf_generator_destroy(out->generator);
	out->encoder = NULL;
	out->resampler = NULL;
	out->generator = NULL;
}

void outbound_set_transcoding(struct leg *leg, bool is_transcoding)
{
	if (leg->out.is_transcoding != is_transcoding)
		leg->host->transcoders += is_transcoding ? 1 : -1;
	leg->out.is_transcoding = is_transcoding;
}

static void press(struct leg *leg, const struct leg *source, const struct dtmf_change *change)
{
	struct outbound *out = &leg->out;

	out->key_holder = source;
	if (leg->bearer->traits.sends_digits)
		leg->bearer->type->press(leg->bearer, change->key, change->volume);
	else if (out->generator || (out->generator = leg_made(leg, dtmf_generator_create(band_rate(out->band)))))
		dtmf_generator_press(out->generator, change->key, change->volume);
}

static void release(struct leg *leg, unsigned duration_ms)
{
	leg->out.key_holder = NULL;
	if (leg->bearer->traits.sends_digits)
		leg->bearer->type->release(leg->bearer, duration_ms);

	/* Also when events were agreed while the tone sounded. */
	if (leg->out.generator)
		dtmf_generator_release(leg->out.generator, duration_ms);
}

static void relay_keys(struct leg *leg, struct leg *const *sources, size_t count)
{
	bool is_held = false;

	for (size_t i = 0; i < count; i++) {
		const struct inbound *in = &sources[i]->in;

		for (const struct dtmf_change *key = in->keys; key < &in->keys[in->key_count]; key++) {
			if (!key->ended)
				press(leg, sources[i], key);
			else if (leg->out.key_holder == sources[i])
				release(leg, key->duration_ms);
		}
		is_held |= leg->out.key_holder == sources[i] && in->key_is_down;
	}

	/* A key must not stay down because its source has left, or is no longer heard. */
	if (leg->out.key_holder && !is_held)
		release(leg, 0);
}

static bool speaks(const struct leg *source)
{
	return leg_receives(source) || source->mode == ENGINE_MODE_LOOPBACK;
}

static bool has_gain(const struct leg *leg)
{
	return leg->out.gain.db && leg_is_circuit(leg);
}

/* Whether the leg could send the source's frames without decoding them. */
static bool can_pass(const struct leg *leg, const struct leg *source, const struct treatment *treatment)
{
	const struct media_format *format = &leg->bearer->traits.format;
	const struct inbound *in = &source->in;
	enum media_codec codec = in->input.frame.codec;

	if (!in->input.format || in->altered || source->signals.sound_inwards)
		return false;
	if (codec_is_amr(format->codec))
		return codec == format->codec && amr_fits(in->input.format, format) &&
		       !(in->modes_seen & ~amr_mode_set(format));
	if (treatment->clear)
		return !codec_is_amr(codec);
	if (has_gain(leg) && source != leg)
		return false;
	return codec == format->codec && (!leg->out.dtx || treatment->voiceband_data);
}

static void pass(struct leg *leg, struct leg *source, struct frame *frame)
{
	unsigned ticks = codec_frame_ticks(leg->out.codec);
	uint64_t period = leg->host->bearer.tick / ticks;

	*frame = source->in.input.frame;

	/* At a handover the new source's frame may have begun, and the old one's not. Waiting would leave a gap. */
	if (frame->kind == FRAME_NONE && source->in.audio_tick / ticks == period &&
	    leg->out.frame_tick / ticks != period)
		frame->kind = FRAME_AUDIO;
	frame->codec = leg->out.codec;
	leg->bearer->source = source->bearer;
	leg->out.sample_count = 0;
	source->in.mode_request = MIN(source->in.mode_request, leg->in.input.mode_request);
}

static bool sounds_key(const struct outbound *out)
{
	return out->generator && dtmf_generator_busy(out->generator);
}

static void render_mix(struct leg *leg, const struct mix *mix, int16_t *samples)
{
	struct outbound *out = &leg->out;
	enum band other = band_other(out->band);

	if (mix->sounds[other] && !out->resampler)
		out->resampler = leg_made(leg, resampler_create(band_rate(other), band_rate(out->band)));
	mix_render(mix, out->band, out->resampler, samples);
}

static void render_sources(struct leg *leg, struct leg *const *sources, size_t count, int16_t *samples)
{
	struct mix mix;

	mix_clear(&mix);
	for (size_t i = 0; i < count; i++) {
		if (sources[i]->signals.sound_inwards) {
			mix_merge(&mix, &sources[i]->signals.internal);
			continue;
		}
		const int16_t *speech = inbound_samples(sources[i]);

		if (count == 1 && sources[i]->in.band == leg->out.band) {
			memcpy(samples, speech, band_samples(leg->out.band) * sizeof(*samples));
			return;
		}
		mix_add(&mix, sources[i]->in.band, speech);
	}
	render_mix(leg, &mix, samples);
}

static void render(struct leg *leg, struct leg *const *sources, size_t count, int16_t *samples)
{
	struct outbound *out = &leg->out;

	if (leg->signals.sound_outwards) {
		render_mix(leg, &leg->signals.external, samples);
	} else {
		render_sources(leg, sources, count, samples);
		if (has_gain(leg))
			gain_apply(&out->gain, samples, band_samples(out->band));
	}
	if (out->generator)
		dtmf_generator_fill(out->generator, samples, band_samples(out->band));
}

/*
 * How many ticks of its first frame an encoder is to miss. One that takes over from passed frames keeps their beat. A
 * new one takes the beat with the fewest others, or a burst of calls would leave one tick in four with all the work.
 */
static unsigned ticks_missed(struct leg *leg)
{
	uint64_t tick = leg->host->bearer.tick, elapsed = tick - 1 - leg->out.frame_tick;
	uint64_t latest = tick + BEATS - 1, best = latest;
	unsigned *encoders = leg->host->encoders;

	if (elapsed < BEATS)
		return elapsed;
	for (uint64_t end = latest; end >= tick; end--)
		if (encoders[end % BEATS] < encoders[best % BEATS])
			best = end;
	encoders[best % BEATS]++;
	return latest - best;
}

/* G.711 that is sent without pauses needs no encoder. */
static void compress(struct leg *leg, struct leg *const *sources, size_t count, struct frame *frame)
{
	int16_t samples[FRAME_TICK_OCTETS];

	render(leg, sources, count, samples);
	g711_compress(leg->out.codec, samples, FRAME_TICK_OCTETS, frame->data);
	frame->kind = FRAME_AUDIO;
	frame->length = FRAME_TICK_OCTETS;
}

static void encode(struct leg *leg, struct leg *const *sources, size_t count, struct frame *frame)
{
	struct outbound *out = &leg->out;
	bool is_amr = codec_is_amr(out->codec);
	size_t frame_samples = codec_frame_ticks(out->codec) * band_samples(out->band);
	struct speech_frame coded;

	if (!out->encoder && !(out->encoder = leg_made(leg, speech_encoder_create(coder_for(out->codec), out->dtx))))
		return;
	if (is_amr && !out->sample_count) {
		out->sample_count = ticks_missed(leg) * band_samples(out->band);
		memset(out->samples, 0, out->sample_count * sizeof(int16_t));
	}
	render(leg, sources, count, &out->samples[out->sample_count]);
	out->sample_count += band_samples(out->band);
	if (out->sample_count < frame_samples)
		return;
	out->sample_count = 0;
	leg->host->encoded += is_amr;

	unsigned mode = is_amr ? leg->bearer->type->choose_mode(leg->bearer) : 0;

	if (speech_encode(out->encoder, out->samples, frame_samples, mode, &coded) < 0 ||
	    coded.kind == SPEECH_NO_DATA) {
		frame->kind = FRAME_MISSING;
		return;
	}
	frame->kind = coded.kind == SPEECH_SID && !is_amr ? FRAME_NOISE : FRAME_AUDIO;
	frame->amr_type = coded.frame_type;
	frame->length = MIN(coded.data.length, sizeof(frame->data));
	memcpy(frame->data, coded.data.data, frame->length);
}

static void compose(struct leg *leg, struct leg *const *sources, size_t count, const struct treatment *treatment,
		    struct frame *frame)
{
	struct leg *audible[ENGINE_CONTEXT_TERMINATIONS_MAX];
	size_t audible_count = 0;
	bool has_own_sound = leg->signals.sound_outwards || sounds_key(&leg->out);

	for (size_t i = 0; i < count; i++)
		if (speaks(sources[i]) || sources[i]->signals.sound_inwards)
			audible[audible_count++] = sources[i];

	bool has_one_source = audible_count == 1 && !has_own_sound;
	bool passes = has_one_source && can_pass(leg, audible[0], treatment);

	/* G.711 loses nothing by being expanded and compressed again, so that is no transcoding. */
	bool keeps_law =
		has_one_source && codec_is_g711(leg->out.codec) && audible[0]->in.input.frame.codec == leg->out.codec;

	/* A gap in G.711 is filled by concealment. Other codecs leave that to the far decoder. */
	bool must_conceal = passes && codec_is_g711(leg->out.codec) && !treatment->clear &&
			    audible[0]->in.input.frame.kind != FRAME_AUDIO;

	outbound_set_transcoding(leg, !passes && !keeps_law && (audible_count || has_own_sound));
	if (passes && !must_conceal)
		pass(leg, audible[0], frame);
	else if (audible_count || has_own_sound || (leg_sends(leg) && leg->site.port && !treatment->clear))
		(codec_is_g711(leg->out.codec) && !leg->out.dtx ? compress : encode)(leg, audible, audible_count,
										     frame);
	else
		leg->out.sample_count = 0;
}

static void remember_for_echo(struct outbound *out, const struct frame *frame)
{
	if (frame->kind == FRAME_AUDIO)
		g711_expand(out->codec, frame->data, ARRAY_SIZE(out->sent), out->sent);
	else
		memset(out->sent, 0, sizeof(out->sent));
}

void outbound_send(struct leg *leg, struct leg *const *sources, size_t count, const struct treatment *treatment)
{
	struct frame frame = { .kind = FRAME_NONE, .codec = leg->out.codec };

	if (leg->bearer->traits.sends) {
		relay_keys(leg, sources, count);
		compose(leg, sources, count, treatment, &frame);
	} else {
		outbound_set_transcoding(leg, false);
	}
	if (frame.kind != FRAME_NONE)
		leg->out.frame_tick = leg->host->bearer.tick;
	if (leg->in.echo && leg_is_circuit(leg))
		remember_for_echo(&leg->out, &frame);
	leg->bearer->type->send(leg->bearer, &frame);
	leg->bearer->source = NULL;
}
