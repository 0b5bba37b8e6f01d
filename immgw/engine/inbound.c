/* What a leg receives: decoding on demand, echo cancelling, and the detectors. */
#include "immgw/dsp/g711.h"
#include "immgw/engine/leg.h"

#include <errno.h>

/* A caller's tone alone proves little: a person may yet take the call. */
#define CALLING_TONE_TICKS TICKS(10000)

static bool configure_echo(struct leg *leg, const struct engine_settings *settings)
{
	struct inbound *in = &leg->in;
	bool cancels = settings->echo_cancelling &&
		       (leg->site.span || (settings->has_up && codec_is_g711(settings->up.format.codec)));

	if (cancels && !in->echo)
		in->modem_until_tick = 0; /* the controller knows better */
	if (!cancels) {
		echo_canceller_destroy(in->echo);
		in->echo = NULL;
	} else if (!in->echo && !(in->echo = echo_canceller_create(ARRAY_SIZE(leg->out.sent), ECHO_TAIL_MS_DEFAULT))) {
		return false;
	}

	/* A canceller must hear the tone that disables it, whether or not the controller asks to be told (G.168). */
	if (!cancels && !settings->detect_modem_tones) {
		modem_detector_destroy(in->modem_detector);
		in->modem_detector = NULL;
		return true;
	}
	return in->modem_detector || (in->modem_detector = modem_detector_create());
}

static struct tone_detector *take_running_detector(struct tone_watch *watches, uint64_t id)
{
	for (size_t i = 0; i < ENGINE_TONE_DETECTORS_MAX; i++) {
		struct tone_detector *detector = watches[i].detector;

		if (detector && watches[i].id == id) {
			watches[i].detector = NULL;
			return detector;
		}
	}
	return NULL;
}

static bool configure_tones(struct inbound *in, const struct engine_settings *settings)
{
	struct tone_watch watches[ENGINE_TONE_DETECTORS_MAX] = { 0 };
	size_t count = 0;
	bool is_complete = true;

	for (size_t i = 0; i < ENGINE_TONE_DETECTORS_MAX; i++) {
		const struct engine_tone_detector *wanted = &settings->tone_detectors[i];

		if (!wanted->tone)
			continue;
		struct tone_detector *detector = take_running_detector(in->tones, wanted->id)
							 ?: tone_detector_create(wanted->tone, AUDIO_NARROWBAND);

		if (detector)
			watches[count++] = (struct tone_watch){ wanted->id, detector };
		else
			is_complete = false;
	}
	for (size_t i = 0; i < ENGINE_TONE_DETECTORS_MAX; i++) {
		tone_detector_destroy(in->tones[i].detector);
		in->tones[i] = watches[i];
	}
	in->watches_tones = count > 0;
	return is_complete;
}

int inbound_configure(struct leg *leg, const struct engine_settings *settings)
{
	leg->in.modes_seen = 0;
	for (enum media_codec codec = 0; codec < MEDIA_CODEC_COUNT; codec++)
		if (leg->bearer->traits.receives & BIT(codec))
			leg->in.coders |= BIT(coder_for(codec));
	return configure_echo(leg, settings) && configure_tones(&leg->in, settings) ? 0 : -ENOMEM;
}

void inbound_free(struct inbound *in)
{
	for (size_t i = 0; i < ARRAY_SIZE(in->decoders); i++)
		speech_decoder_destroy(in->decoders[i]);
	for (size_t i = 0; i < ARRAY_SIZE(in->dtmf_detectors); i++)
		dtmf_detector_destroy(in->dtmf_detectors[i]);
	for (size_t i = 0; i < ARRAY_SIZE(in->tones); i++)
		tone_detector_destroy(in->tones[i].detector);
	echo_canceller_destroy(in->echo);
	resampler_destroy(in->narrower);
	modem_detector_destroy(in->modem_detector);
}

static void watch_inactivity(struct leg *leg)
{
	struct inbound *in = &leg->in;
	bool expects_packets = leg->mode == ENGINE_MODE_SEND_RECEIVE && leg->bearer->traits.sends;

	if (!leg->inactivity_ticks || !expects_packets || in->input.peer_is_alive)
		in->quiet_ticks = 0;
	else if (++in->quiet_ticks == leg->inactivity_ticks)
		leg_report(leg, (struct engine_event){ .type = ENGINE_EVENT_INACTIVITY });
}

void inbound_receive(struct leg *leg)
{
	struct inbound *in = &leg->in;
	const struct frame *frame = &in->input.frame;

	leg->bearer->mode_request = in->mode_request;
	in->mode_request = in->input.mode_request = AMR_NO_REQUEST;
	in->input.digit_count = in->key_count = 0;
	in->input.news = BEARER_NO_NEWS;
	in->altered = false;
	leg->bearer->type->receive(leg->bearer, &in->input);

	if (frame->kind == FRAME_AUDIO)
		in->audio_tick = leg->host->bearer.tick;
	if (frame->kind == FRAME_AUDIO && codec_is_amr(frame->codec) && amr_is_speech(frame->codec, frame->amr_type))
		in->modes_seen |= BIT(frame->amr_type);
	watch_inactivity(leg);
	if (in->input.news == BEARER_INITIALISED)
		leg_report(leg, (struct engine_event){ .type = ENGINE_EVENT_UP_INITIALISED });
	else if (in->input.news == BEARER_INITIALISATION_FAILED)
		leg_report(leg, (struct engine_event){ .type = ENGINE_EVENT_UP_FAILED });
}

/* NULL for a codec that the bearer was never told to receive. */
static struct speech_decoder *decoder_for(struct leg *leg, enum media_codec codec)
{
	enum media_codec coder = coder_for(codec);

	if (!leg->in.decoders[coder] && leg->in.coders & BIT(coder))
		leg->in.decoders[coder] = leg_made(leg, speech_decoder_create(coder));
	return leg->in.decoders[coder];
}

static void decode(struct leg *leg)
{
	struct inbound *in = &leg->in;
	const struct frame *frame = &in->input.frame;
	struct speech_decoder *decoder = decoder_for(leg, frame->codec);
	struct speech_frame coded = { .kind = frame->kind == FRAME_NOISE ? SPEECH_SID : SPEECH_ACTIVE,
				      .frame_type = frame->amr_type,
				      .damaged = frame->damaged,
				      .data = slice_of(frame->data, frame->length) };
	bool has_frame = decoder && frame->kind != FRAME_NONE; /* else we began to listen in the middle of one */

	in->band = decoder ? band_of(frame->codec) : BAND_NARROW;
	in->decoded_ticks = has_frame ? codec_frame_ticks(frame->codec) : 1;

	size_t count = in->decoded_ticks * band_samples(in->band);

	if (!has_frame)
		memset(in->decoded, 0, count * sizeof(int16_t));
	else if (frame->kind == FRAME_MISSING || speech_decode(decoder, &coded, in->decoded, count) <= 0)
		speech_conceal(decoder, in->decoded, count);
}

/* A timeslot has G.711 in every tick. With nothing ever to conceal, it needs no decoder. */
static void expand(struct leg *leg)
{
	struct inbound *in = &leg->in;

	in->band = BAND_NARROW;
	in->decoded_ticks = 1;
	g711_expand(in->input.frame.codec, in->input.frame.data, FRAME_TICK_OCTETS, in->decoded);
}

int16_t *inbound_samples(struct leg *leg)
{
	struct inbound *in = &leg->in;
	uint64_t tick = leg->host->bearer.tick;

	if (tick - in->decoded_tick >= (in->input.frame.kind == FRAME_NONE ? in->decoded_ticks : 1)) {
		in->decoded_tick = tick;
		(leg->site.span ? expand : decode)(leg);
	}
	return &in->decoded[(tick - in->decoded_tick) * band_samples(in->band)];
}

static void report_tones(struct leg *leg, const int16_t *samples)
{
	for (size_t i = 0; i < ENGINE_TONE_DETECTORS_MAX && leg->in.tones[i].detector; i++) {
		const struct tone_watch *watch = &leg->in.tones[i];
		enum tone_change change = tone_detector_process(watch->detector, samples, band_samples(BAND_NARROW));

		if (change != TONE_UNCHANGED)
			leg_report(leg,
				   (struct engine_event){ .type = change == TONE_STARTED ? ENGINE_EVENT_TONE_STARTED
											 : ENGINE_EVENT_TONE_ENDED,
							  .id = watch->id,
							  .duration_ms = tone_detector_duration_ms(watch->detector) });
	}
}

static void report_modem_tones(struct leg *leg, const int16_t *samples)
{
	enum modem_tone tone = modem_detector_process(leg->in.modem_detector, samples, band_samples(BAND_NARROW));

	if (tone == MODEM_TONE_NONE)
		return;
	bool is_calling_tone = tone == MODEM_TONE_CNG || tone == MODEM_TONE_CT;
	uint64_t until = is_calling_tone ? leg->host->bearer.tick + CALLING_TONE_TICKS : UINT64_MAX;

	leg->in.modem_until_tick = MAX(leg->in.modem_until_tick, until);
	if (leg->detect_modem_tones)
		leg_report(leg, (struct engine_event){ .type = ENGINE_EVENT_MODEM_TONE, .modem_tone = tone });
}

static void detect_tones(struct leg *leg)
{
	const int16_t *samples = inbound_samples(leg);
	int16_t narrow[TICK_SAMPLES(AUDIO_NARROWBAND)];

	if (leg->in.band == BAND_WIDE) {
		if (!leg->in.narrower)
			leg->in.narrower = leg_made(leg, resampler_create(AUDIO_WIDEBAND, AUDIO_NARROWBAND));
		if (!leg->in.narrower)
			return;
		resampler_process(leg->in.narrower, samples, band_samples(BAND_WIDE), narrow);
		samples = narrow;
	}
	report_tones(leg, samples);
	if (leg->in.modem_detector)
		report_modem_tones(leg, samples);
}

void inbound_add_key(struct inbound *in, const struct dtmf_change *change)
{
	if (in->key_count == INBOUND_KEYS_MAX || (change->ended && !in->key_is_down))
		return;
	in->keys[in->key_count++] = *change;
	in->key_is_down = !change->ended;
}

static void take_digits(struct leg *leg, const struct dtmf_change *changes, size_t count, bool relays)
{
	for (size_t i = 0; i < count; i++) {
		if (leg->detect_digits)
			leg_report(leg, (struct engine_event){ .type = changes[i].ended ? ENGINE_EVENT_DIGIT_ENDED
											: ENGINE_EVENT_DIGIT_STARTED,
							       .key = changes[i].key,
							       .duration_ms = changes[i].duration_ms });
		if (relays || changes[i].ended)
			inbound_add_key(&leg->in, &changes[i]);
	}
}

/* Tones stay in the sound unless they are to become events or to go nowhere. */
static void detect_digits(struct leg *leg, const struct treatment *treatment, bool relays)
{
	struct inbound *in = &leg->in;
	bool is_wanted = treatment->extract_digits || leg->absorb_digits;
	bool removes = is_wanted && !treatment->voiceband_data && !leg->bearer->traits.keeps_tones;
	struct dtmf_change changes[DTMF_CHANGES_MAX];

	if (!removes && in->relays_tones)
		in->key_is_down = false;
	in->relays_tones = removes;
	if (!removes && !leg->detect_digits)
		return;
	int16_t *samples = inbound_samples(leg);
	struct dtmf_detector **detector = &in->dtmf_detectors[in->band];

	if (!*detector && !(*detector = leg_made(leg, dtmf_detector_create(band_rate(in->band)))))
		return;
	take_digits(leg, changes, dtmf_detector_process(*detector, samples, band_samples(in->band), removes, changes),
		    relays && removes);
	in->altered |= removes;
}

void inbound_process(struct leg *leg, const struct treatment *treatment)
{
	struct inbound *in = &leg->in;
	bool is_looped = leg->mode == ENGINE_MODE_LOOPBACK;
	bool relays = (leg_receives(leg) || is_looped) && !leg->absorb_digits && !treatment->clear;

	leg->bearer->carries_data = treatment->clear || treatment->voiceband_data;
	take_digits(leg, in->input.digits, in->input.digit_count, relays);

	/* Before the canceller, to which a continuity tone that comes back is just an echo. */
	if (in->watches_tones || (in->modem_detector && !treatment->clear))
		detect_tones(leg);
	if (treatment->clear)
		return;

	if (in->echo && leg_is_circuit(leg) && codec_is_g711(in->input.frame.codec) && !is_looped &&
	    !treatment->voiceband_data) {
		echo_canceller_process(in->echo, leg->out.sent, inbound_samples(leg));
		in->altered = true;
	}
	if (!leg->bearer->traits.receives_digits)
		detect_digits(leg, treatment, relays);

	/* G.711 is passed on as it is, but concealing a lost packet takes the sound that came before. */
	if (leg->site.port && codec_is_g711(in->input.frame.codec))
		inbound_samples(leg);
}
