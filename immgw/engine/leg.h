/*
 * A leg is a termination as its worker has it: a bearer, with what is done to the sound on its way in and out.
 *
 * The signalling thread makes a leg and hands it over. After that it touches only the site's meters.
 */
#pragma once

#include "immgw/bearer/bearer.h"
#include "immgw/dsp/echo.h"
#include "immgw/dsp/gain.h"
#include "immgw/dsp/speech.h"
#include "immgw/dsp/tone_detector.h"
#include "immgw/engine/engine.h"
#include "immgw/engine/mix.h"
#include "immgw/engine/queue.h"

#include <sys/queue.h>

/* A worker, as legs see it. */
struct leg_host {
	struct bearer_host bearer;
	struct queue events;
	_Atomic unsigned transcoders;
};

/* What the context asks of a leg in this tick. */
struct treatment {
	bool clear;	     /* 64 kbit/s data: hands off */
	bool voiceband_data; /* a fax or modem: leave the sound as it is */
	bool extract_digits; /* a listener wants them as events */
};

#define INBOUND_KEYS_MAX (BEARER_DIGITS_MAX + ENGINE_SIGNALS_MAX)

struct tone_watch {
	uint64_t id;
	struct tone_detector *detector;
};

/* From the bearer into the context. */
struct inbound {
	struct bearer_input input;
	uint64_t audio_tick;  /* in which the last frame of audio began; `input` keeps its bits while it lasts */
	uint16_t modes_seen;  /* AMR modes that came, whatever the descriptor promised */
	uint8_t mode_request; /* the lowest that any listener's peer wants */
	unsigned quiet_ticks;

	struct speech_decoder *decoders[MEDIA_CODEC_COUNT];
	enum band band;
	uint64_t decoded_tick; /* in which `decoded` begins */
	unsigned decoded_ticks;
	int16_t decoded[AUDIO_FRAME_MAX];
	bool altered; /* in this tick the samples are no longer what the frame says */

	struct echo_canceller *echo;
	struct resampler *narrower; /* for the detectors below, where the bearer can receive wideband */
	struct modem_detector *modem_detector;
	uint64_t modem_until_tick; /* while which the call is taken for a fax's or a modem's */
	struct tone_watch tones[ENGINE_TONE_DETECTORS_MAX];

	struct dtmf_detector *dtmf_detectors[BAND_COUNT];
	struct dtmf_change keys[INBOUND_KEYS_MAX]; /* of this tick, for the listeners */
	size_t key_count;
	bool key_is_down;
	bool relays_tones; /* in the last tick */
};

/* From the context out to the bearer. */
struct outbound {
	enum media_codec codec;
	bool dtx;
	enum band band;
	struct speech_encoder *encoder;
	struct resampler *resampler;
	struct dtmf_generator *generator;
	struct gain gain;
	bool is_transcoding;
	uint64_t frame_tick; /* of the last frame that it sent */

	const struct leg *key_holder; /* whose key is down; it is only compared, since that leg may be gone */

	int16_t samples[AUDIO_FRAME_MAX]; /* gathered for the encoder */
	size_t sample_count;
	int16_t sent[TICK_SAMPLES(AUDIO_NARROWBAND)]; /* in the last tick, for the echo canceller */
};

struct signal {
	struct engine_signal request;
	struct player *player; /* NULL for a free entry */
	enum band band;
};

struct signals {
	struct signal playing[ENGINE_SIGNALS_MAX];
	unsigned count;
	struct played_key *keys;       /* the first is the one that sounds */
	struct mix external, internal; /* of this tick */
};

/* The legs of one context. */
struct mixer {
	LIST_ENTRY(mixer) entry;
	LIST_HEAD(, leg) legs;
};

struct leg {
	uint64_t id;
	struct leg_host *host;
	struct bearer_site site;
	struct bearer *bearer; /* NULL until it is configured, and after a failure */

	struct mixer *mixer;
	struct mixer solitude; /* serves while it is in no context */
	LIST_ENTRY(leg) entry;
	unsigned seat;
	uint32_t deaf_to; /* bit n for seat n */

	enum engine_mode mode;
	bool clear_channel, detect_digits, absorb_digits, detect_modem_tones;
	unsigned inactivity_ticks; /* or 0 */

	struct inbound in;
	struct outbound out;
	struct signals signals;
};

/* leg.c */

/* The leg takes the site's port, and closes it at its end. */
struct leg *leg_create(uint64_t id, const struct bearer_site *site);

/* Both are for a leg that is on no worker. */
void leg_destroy(struct leg *leg);
void leg_attach(struct leg *leg, struct leg_host *host);

void leg_detach(struct leg *leg);
void leg_configure(struct leg *leg, const struct engine_settings *settings);

/* Follows a change in the bearer's traits. */
void leg_refresh(struct leg *leg);

/* Ends the bearer, which may have a last packet to send. */
void leg_hang_up(struct leg *leg);

/* Queues an event for the signalling thread, or counts it as lost. The leg's id is filled in. */
void leg_report(const struct leg *leg, struct engine_event event);
bool leg_host_report(struct leg_host *host, const struct engine_event *event);

struct bearer_settings bearer_settings_of(const struct engine_settings *settings);

/* CLEARMODE has no coder. When sound must be made of it or put on it, it is taken for A-law. */
static inline enum media_codec coder_for(enum media_codec codec)
{
	return codec == MEDIA_CODEC_CLEARMODE ? MEDIA_CODEC_PCMA : codec;
}

static inline enum band band_of(enum media_codec codec)
{
	return speech_sample_rate(codec) == AUDIO_WIDEBAND ? BAND_WIDE : BAND_NARROW;
}

/* Echo cancelling and gain are for a G.711 circuit: a timeslot, or Nb. */
static inline bool leg_is_circuit(const struct leg *leg)
{
	return leg->site.span || (leg->bearer->type == &nb_bearer && codec_is_g711(leg->bearer->traits.format.codec));
}

static inline bool leg_receives(const struct leg *leg)
{
	return leg->mode == ENGINE_MODE_RECEIVE_ONLY || leg->mode == ENGINE_MODE_SEND_RECEIVE;
}

static inline bool leg_sends(const struct leg *leg)
{
	return leg->mode == ENGINE_MODE_SEND_ONLY || leg->mode == ENGINE_MODE_SEND_RECEIVE;
}

/* inbound.c */

int inbound_configure(struct leg *leg, const struct engine_settings *settings);
void inbound_free(struct inbound *in);
void inbound_receive(struct leg *leg);
void inbound_process(struct leg *leg, const struct treatment *treatment);

/* This tick's sound, in `in->band`. It is decoded only when first asked for. */
int16_t *inbound_samples(struct leg *leg);

/* Passes a press or a release on to the listeners. */
void inbound_add_key(struct inbound *in, const struct dtmf_change *change);

/* outbound.c */

int outbound_configure(struct leg *leg);
void outbound_free(struct outbound *out);
void outbound_set_transcoding(struct leg *leg, bool is_transcoding);

/* `sources` are all that flow to the leg, whether or not they have anything to say. */
void outbound_send(struct leg *leg, struct leg *const *sources, size_t count, const struct treatment *treatment);

/* signals.c */

void signals_play(struct leg *leg, const struct engine_signal *request);
void signals_stop(struct leg *leg, uint64_t id);
void signals_free(struct signals *signals);
void signals_run(struct leg *leg);

/* keys.c */

bool keys_play(struct leg *leg, const struct engine_signal *request); /* false if there is no room */
void keys_stop(struct leg *leg, uint64_t id);
void keys_free(struct signals *signals);
void keys_run(struct leg *leg);

/* mixer.c */

/* One tick of one context. */
void mixer_run(struct mixer *mixer);
