/* The signals of a termination (H.248.1 §7.1.11): sequences that play side by side, each one signal at a time. */
#pragma once

#include "immgw/context/tone.h"
#include "immgw/engine/engine.h"

#include <sys/queue.h>

#define SIGNAL_SEQUENCES_MAX ENGINE_SIGNALS_MAX
#define SIGNAL_LIST_MAX 64  /* signals in a sequence */
#define SIGNAL_TONES_MAX 64 /* tones in a signal */
#define SIGNAL_VARIANT_SIZE 32
#define SIGNAL_SPOKEN_SIZE 33

struct termination;

enum signal_kind { SIGNAL_TONES, SIGNAL_SOUND, SIGNAL_CONTINUITY_TEST, SIGNAL_CONTINUITY_RESPONSE };
enum signal_type { SIGNAL_BRIEF, SIGNAL_ON_OFF, SIGNAL_TIMEOUT, SIGNAL_TYPE_COUNT };
enum signal_end { SIGNAL_RAN_OUT, SIGNAL_INTERRUPTED, SIGNAL_REPLACED, SIGNAL_FAILED, SIGNAL_END_COUNT };

struct signal {
	STAILQ_ENTRY(signal) link;
	uint32_t name; /* the owner's number for it; the model only compares these */
	enum signal_kind kind;
	enum signal_type type;
	enum engine_direction direction;
	unsigned duration_ms;	/* of each tone, or of the whole sound; 0 for the provisioned one */
	unsigned reported_ends; /* a mask of BIT(enum signal_end) */
	bool keep_active;

	uint8_t tones[SIGNAL_TONES_MAX]; /* of enum tone */
	size_t tone_count;
	unsigned pause_ms; /* between tones */

	struct sound *sound; /* held: an announcement, a burst list, or a tone that no list can name */
	uint32_t announcement_number;
	char variant[SIGNAL_VARIANT_SIZE];
	enum spoken_form spoken_form;
	char spoken[SIGNAL_SPOKEN_SIZE]; /* the variable part of an announcement */
	struct burst_list bursts;
	unsigned cycles; /* 0 repeats it until the duration is over */
};

/* A signal list, or one signal by itself. */
struct signal_sequence {
	TAILQ_ENTRY(signal_sequence) link;
	bool is_list;
	uint32_t list_id;
	STAILQ_HEAD(, signal) signals; /* the first is playing; those that have ended are gone */

	bool is_playing_already; /* of a replacement */
	struct termination *termination;
	size_t tone_index;
	uint64_t play_id;
	struct timer timeout; /* of a signal that makes no sound, which the engine therefore does not time */
};

TAILQ_HEAD(signal_sequences, signal_sequence);

/* Building a replacement. Both return NULL without memory. */
struct signal_sequence *signal_sequence_add(struct signal_sequences *sequences);
struct signal *signal_add(struct signal_sequence *sequence);

/* Frees sequences that never played. */
void signal_sequences_free(struct signal_sequences *sequences);

/* Empties `replacement`. The caller configures the termination afterwards, as it does after the next two. */
void signals_replace(struct termination *termination, struct signal_sequences *replacement);

/* Stops every signal, and reports those that ask for it. */
void signals_end(struct termination *termination, enum signal_end end);

/* Stops every signal and reports nothing. */
void signals_discard(struct termination *termination);

/* The engine has played a sound to its end, or has heard the tone that a continuity test waits for. */
void signals_sound_ended(struct termination *termination, uint64_t play_id);
void signals_tone_returned(struct termination *termination, uint64_t play_id);

/* Changes `settings` as continuity signals need it. They use the last of the tone detectors. */
void signals_adjust_settings(const struct termination *termination, struct engine_settings *settings);
