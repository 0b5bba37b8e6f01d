/*
 * The media engine, as the signalling thread sees it. Every call here belongs to that thread.
 *
 * A command of the controller is carried out in two steps. First what can fail, which answers at once and is undone
 * by destroying what it made: creating contexts and terminations, and engine_termination_check(). Then what cannot
 * fail: those calls return nothing, and take effect on a worker thread, in order, by its next tick.
 */
#pragma once

#include "common/base/control.h"
#include "common/base/loop.h"
#include "common/media/description.h"
#include "immgw/bearer/status.h"
#include "immgw/bearer/up_settings.h"
#include "immgw/dsp/modem_detector.h"
#include "immgw/dsp/player.h"

#define ENGINE_CONTEXT_TERMINATIONS_MAX 32
#define ENGINE_SIGNALS_MAX 4	    /* that play at once on one termination */
#define ENGINE_TONE_DETECTORS_MAX 8 /* of one termination */

struct engine;
struct engine_context;
struct engine_termination;
struct packet_driver;

/* [media], [rtp] and [span N], for the program's list of sections. */
extern const struct config_section_type media_section_type, rtp_section_type, span_section_type;

/* `gwctl spans` and `gwctl workers`. Their owner is the engine. */
extern const struct control_command engine_commands[];

enum engine_event_type {
	ENGINE_EVENT_SIGNAL_COMPLETED, /* it ran to its end; a signal that is stopped gives no event */
	ENGINE_EVENT_DIGIT_STARTED,
	ENGINE_EVENT_DIGIT_ENDED,
	ENGINE_EVENT_TONE_STARTED,
	ENGINE_EVENT_TONE_ENDED,
	ENGINE_EVENT_MODEM_TONE,
	ENGINE_EVENT_INACTIVITY,     /* once, until a packet comes again */
	ENGINE_EVENT_FAILED,	     /* the worker had no memory for what it was told: the termination is of no use */
	ENGINE_EVENT_UP_INITIALISED, /* the user plane carries the codec of the settings: once for each codec */
	ENGINE_EVENT_UP_FAILED, /* our initialisation was refused or never answered. Waiting for the peer's has no limit
				 */
	ENGINE_EVENT_SPAN,	/* a span changed state; engine_find_span() has the new one */
};

/* An event may arrive after its termination was destroyed, its signal stopped or its detector turned off. */
struct engine_event {
	enum engine_event_type type;
	uint64_t termination; /* the id that it was created with */
	uint64_t id;	      /* of the signal or the tone detector; the number of the span */
	uint8_t key;	      /* of a digit, as in dtmf.h */
	unsigned duration_ms; /* of a digit or a tone that ended */
	enum modem_tone modem_tone;
	enum span_state span_state;
};

struct engine_options {
	struct loop *loop;
	const struct config *config;					 /* the engine copies or holds what it needs */
	void (*on_event)(void *owner, const struct engine_event *event); /* from the loop; it may call the engine */
	void *owner;
	bool stepped;		      /* no threads: time passes only in engine_step() */
	struct packet_driver *driver; /* NULL for the system's sockets */
};

/* Opens the spans and starts the workers. Contexts and terminations must be destroyed before the engine is. */
struct engine *engine_create(const struct engine_options *options, struct fault *fault);
void engine_destroy(struct engine *engine);

/* Runs one tick, of BEARER_TICK_MS, on every worker of a stepped engine, and then delivers the events. */
void engine_step(struct engine *engine);

struct engine_status {
	unsigned load_percent; /* the share of the last second that the busiest worker spent on its ticks */
	unsigned workers;
	const char *packet_io; /* "io_uring" or "epoll" */
	unsigned ports;	       /* RTP ports that terminations hold */
	unsigned transcoders;  /* terminations whose speech must be encoded: a mix, a signal or another codec */
};

struct engine_status engine_status(const struct engine *engine);

struct engine_span {
	unsigned number;
	uint32_t timeslots;	/* bit n for timeslot n */
	enum media_codec law;	/* MEDIA_CODEC_PCMA or MEDIA_CODEC_PCMU */
	const char *controller; /* the section's `controller` key, or NULL */
	enum span_state state;
	bool in_service; /* follows from the state and the configuration */
};

/* A span lives until a reload changes or removes it. Both return NULL where there is none. */
const struct engine_span *engine_span_at(const struct engine *engine, size_t index);
const struct engine_span *engine_find_span(const struct engine *engine, unsigned number);

/*
 * Applies the [span] sections of a new configuration. Preparing changes nothing, and refuses to change or remove a
 * span that has terminations. If it succeeds, one of the last two must follow before the loop runs again.
 */
int engine_prepare_reload(struct engine *engine, const struct config *fresh, struct fault *fault);
const struct engine_span *engine_prepared_span_at(const struct engine *engine, size_t index); /* as they will be */
void engine_commit_reload(struct engine *engine);
void engine_abandon_reload(struct engine *engine);

/* Returns NULL without memory. A context must be empty when it is destroyed. */
struct engine_context *engine_context_create(struct engine *engine);
void engine_context_destroy(struct engine_context *context);

/* `fault.code` of the calls that can fail. */
enum engine_fault {
	ENGINE_FAULT_RESOURCES = 1, /* no port, descriptor, memory or time; a timeslot that is taken */
	ENGINE_FAULT_ADDRESS,	    /* an address, family or port that is not ours, or that we cannot send to */
	ENGINE_FAULT_MEDIA,	    /* formats, keys or values that cannot be carried */
};

/*
 * A new termination is in no context and inactive. `id` comes back in its events, so it should never be reused.
 *
 * An RTP termination binds its ports at once. Of `local` it reads the address and the two `choose` flags; with NULL
 * it chooses everything. It keeps its address for life, through a change to T.38 too.
 */
struct engine_termination *engine_rtp_create(struct engine *engine, uint64_t id, const struct media_description *local,
					     struct fault *fault);
struct engine_termination *engine_timeslot_create(struct engine *engine, uint64_t id, unsigned span, unsigned timeslot,
						  struct fault *fault);

/* Takes it out of its context too. Its port or timeslot can be had again at once. */
void engine_termination_destroy(struct engine_termination *termination);

/* Where an RTP termination receives. */
const struct address *engine_termination_address(const struct engine_termination *termination);

/* As of the last tick. */
struct bearer_statistics engine_termination_statistics(const struct engine_termination *termination);

/* H.248.1 §7.1.7: sending and receiving are towards the outside. Signals and events work in every mode. */
enum engine_mode {
	ENGINE_MODE_INACTIVE,
	ENGINE_MODE_SEND_ONLY,
	ENGINE_MODE_RECEIVE_ONLY,
	ENGINE_MODE_SEND_RECEIVE,
	ENGINE_MODE_LOOPBACK, /* what comes in goes back out, and not into the context; also the continuity loop */
};

/* Listens for a tone of the plan. A continuity check is a signal and one of these. */
struct engine_tone_detector {
	uint64_t id;	    /* comes back in the events; one whose id stays the same is not restarted */
	struct sound *tone; /* NULL for an unused entry; it need live only through the call that takes it */
};

/* All that a termination is to do. Zero is off everywhere. What does not change is not disturbed. */
struct engine_settings {
	enum engine_mode mode;

	/*
	 * RTP only. Every format of `local` is accepted. The first speech format of `remote` is sent, once it has a
	 * host and a port. With SRTP we send with the key of `local`, and receive with that of `remote`: the first
	 * pair of the same suite. With UDPTL in both, the termination is a T.38 gateway. `direction` is not read.
	 */
	bool has_local, has_remote;
	struct media_description local, remote;
	unsigned jitter_max_ms; /* nt/jit; 0 for the configured limit */
	bool detect_inactivity; /* [rtp] has the time. It runs only in send-receive mode, so never during hold */

	/* Makes an RTP termination one of Nb or Iu, on the same ports. `local` and `remote` are then not read. */
	bool has_up;
	struct up_settings up;

	/* Timeslots, and Nb with G.711. All processing steps aside by itself when the timeslot is joined to CLEARMODE.
	 */
	bool echo_cancelling; /* it also steps aside for a fax or modem tone */
	int32_t gain_db;      /* towards the circuit; may be GAIN_AUTOMATIC */
	bool clear_channel;   /* 64 kbit/s data: nothing is converted, detected or cancelled */

	bool detect_digits; /* as telephone events where those are negotiated, otherwise as tones */
	bool absorb_digits; /* digits that come in are not passed to the context */
	bool detect_modem_tones;
	struct engine_tone_detector tone_detectors[ENGINE_TONE_DETECTORS_MAX];
};

int engine_termination_check(const struct engine_termination *termination, const struct engine_settings *settings,
			     struct fault *fault);

/*
 * Whether a worker has time for the termination, with these settings, in `context` or with NULL in a new one. If not,
 * it fails with ENGINE_FAULT_RESOURCES. Nothing is reserved until the termination is configured.
 */
int engine_termination_admit(struct engine_termination *termination, const struct engine_settings *settings,
			     const struct engine_context *context, bool is_emergency, struct fault *fault);

/* The settings must have passed the check. */
void engine_termination_configure(struct engine_termination *termination, const struct engine_settings *settings);

/*
 * Puts a termination in a context that has room, or with NULL in none; from another context, it moves with its
 * stream, signals and detectors running. There it hears all others and they hear it. Signals, events and loopback
 * work outside a context too.
 */
void engine_termination_join(struct engine_termination *termination, struct engine_context *context);

/* Topology: whether what `from` receives flows to `to`. They are in the same context. */
void engine_set_flow(struct engine_termination *from, struct engine_termination *to, bool flows);

enum engine_direction { ENGINE_EXTERNAL = 1, ENGINE_INTERNAL = 2, ENGINE_BOTH_WAYS = 3 };

/* Signals take the place of speech, and mix with one another. */
struct engine_signal {
	uint64_t id;
	enum engine_direction direction;
	struct play play; /* the engine takes its own hold on the sound */
	bool is_key;	  /* the sound is this DTMF key: it goes out as a telephone event where those are negotiated */
	uint8_t key;
};

/* A signal beyond ENGINE_SIGNALS_MAX is not played, and completes at once. */
void engine_play(struct engine_termination *termination, const struct engine_signal *signal);

/* Harmless if the signal has ended. */
void engine_stop(struct engine_termination *termination, uint64_t signal);
