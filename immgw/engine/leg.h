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

#define BEATS TICKS(AMR_FRAME_MS) /* the ticks of a 20 ms period, in one of which each AMR encoder runs */

/* A worker, as legs see it. */
struct leg_host {
	struct bearer_host bearer;
	struct queue events;
	_Atomic unsigned transcoders;
	unsigned encoders[BEATS]; /* that ran in each beat of the last period, or have just chosen it */
	unsigned encoded;	  /* AMR frames, in this tick */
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

/* From the bearer into the context. Its decoders and the digit detectors are made when they are first used. */
struct inbound {
	struct bearer_input input;
	uint64_t audio_tick;  /* in which the last frame of audio began; `input` keeps its bits while it lasts */
	uint16_t modes_seen;  /* AMR modes that came, whatever the descriptor promised */
	uint8_t mode_request; /* the lowest that any listener's peer wants */
	bool altered;	      /* in this tick the samples are no longer what the frame says */
	unsigned quiet_ticks;

	size_t key_count;
	bool key_is_down;
	bool relays_tones; /* in the last tick */
	bool watches_tones;

	struct echo_canceller *echo;
	struct modem_detector *modem_detector;
	uint64_t modem_until_tick; /* while which the call is taken for a fax's or a modem's */

	unsigned coders; /* bit n if codec n may be decoded */
	enum band band;
	uint64_t decoded_tick; /* in which `decoded` begins */
	unsigned decoded_ticks;
	struct dtmf_detector *dtmf_detectors[BAND_COUNT];
	struct speech_decoder *decoders[MEDIA_CODEC_COUNT];
	int16_t decoded[AUDIO_FRAME_MAX];

	struct dtmf_change keys[INBOUND_KEYS_MAX]; /* of this tick, for the listeners */
	struct resampler *narrower;		   /* for the detectors of tones, where wideband comes */
	struct tone_watch tones[ENGINE_TONE_DETECTORS_MAX];
};

/* From the context out to the bearer. The encoder, resampler and generator are made when they are first used. */
struct outbound {
	enum media_codec codec;
	bool dtx;
	bool is_transcoding;
	enum band band;
	struct speech_encoder *encoder;
	struct resampler *resampler;
	struct dtmf_generator *generator;
	struct gain gain;
	uint64_t frame_tick; /* of the last frame that it sent */

	const struct leg *key_holder; /* whose key is down; it is only compared, since that leg may be gone */

	size_t sample_count;
	int16_t samples[AUDIO_FRAME_MAX];	      /* gathered for the encoder */
	int16_t sent[TICK_SAMPLES(AUDIO_NARROWBAND)]; /* in the last tick, for the echo canceller */
};

struct signal {
	struct engine_signal request;
	struct player *player; /* NULL for a free entry */
	enum band band;
};

struct signals {
	unsigned count;
	bool sound_outwards, sound_inwards; /* in this tick: `external` and `internal` have sound */
	struct played_key *keys;	    /* the first is the one that sounds */
	struct signal playing[ENGINE_SIGNALS_MAX];
	struct mix external, internal;
};

/* The legs of one context. */
struct mixer {
	LIST_ENTRY(mixer) entry;
	size_t count;
	struct leg *legs[ENGINE_CONTEXT_TERMINATIONS_MAX];
};

LIST_HEAD(mixers, mixer);

struct leg {
	struct leg_host *host;
	struct bearer *bearer; /* NULL until it is configured, and after a failure */
	unsigned seat;
	uint32_t deaf_to; /* bit n for seat n */

	enum engine_mode mode;
	bool clear_channel, detect_digits, absorb_digits, detect_modem_tones;
	bool lacks_memory;	   /* for something that a tick needed; it fails in the next */
	unsigned inactivity_ticks; /* or 0 */

	struct bearer_site site;
	struct inbound in;
	struct outbound out;
	struct signals signals;

	uint64_t id;
	struct mixer *mixer;
	struct mixer solitude; /* serves while it is in no context */
};

/* leg.c */

/* The leg takes the site's port, and closes it at its end. */
struct leg *leg_create(uint64_t id, const struct bearer_site *site);

/* Both are for a leg that is on no worker. */
void leg_destroy(struct leg *leg);
void leg_attach(struct leg *leg, struct leg_host *host);

void leg_detach(struct leg *leg);
void leg_configure(struct leg *leg, const struct engine_settings *settings);

/* Before each tick: follows a change in the bearer's traits, or fails for want of memory. */
void leg_refresh(struct leg *leg);

void leg_prefetch(const struct leg *leg, enum prefetch_step step);

/* Passes on what a tick has just made for the leg. If that is NULL, the tick does without, and the leg then fails. */
static inline void *leg_made(struct leg *leg, void *object)
{
	leg->lacks_memory |= !object;
	return object;
}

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

void outbound_configure(struct leg *leg);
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

/* Its last leg takes a mixer off the list, and its first puts it there. */
void mixer_add(struct mixer *mixer, struct leg *leg, struct mixers *list);
void mixer_remove(struct mixer *mixer, struct leg *leg);

/* One tick of every context. */
void mixers_run(const struct mixers *list);
