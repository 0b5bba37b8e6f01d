/* Plays the signals of a termination, one sound after another, and reports how each ends. */
#include "immgw/context/signals.h"

#include "immgw/context/virtual_gateway.h"

#include <stdlib.h>

#define KEY_MS 100	   /* the provisioned length of a DTMF key */
#define KEY_PAUSE_MS 70	   /* and of the silence after it, so that two equal keys are heard as two */
#define BRIEF_TONE_MS 1000 /* of a call-progress tone that is played as a brief signal */
#define CONTINUITY_MS 2000 /* Q.724 §7.4.1 */

struct signal_sequence *signal_sequence_add(struct signal_sequences *sequences)
{
	struct signal_sequence *sequence = calloc(1, sizeof(*sequence));

	if (!sequence)
		return NULL;
	STAILQ_INIT(&sequence->signals);
	TAILQ_INSERT_TAIL(sequences, sequence, link);
	return sequence;
}

struct signal *signal_add(struct signal_sequence *sequence)
{
	struct signal *signal = calloc(1, sizeof(*signal));

	if (!signal)
		return NULL;
	signal->direction = ENGINE_EXTERNAL;
	STAILQ_INSERT_TAIL(&sequence->signals, signal, link);
	return signal;
}

static void drop_first_signal(struct signal_sequence *sequence)
{
	struct signal *signal = STAILQ_FIRST(&sequence->signals);

	STAILQ_REMOVE_HEAD(&sequence->signals, link);
	sound_release(signal->sound);
	free(signal);
	sequence->tone_index = 0;
}

static void drop_sequence(struct signal_sequences *sequences, struct signal_sequence *sequence)
{
	TAILQ_REMOVE(sequences, sequence, link);
	while (!STAILQ_EMPTY(&sequence->signals))
		drop_first_signal(sequence);
	free(sequence);
}

void signal_sequences_free(struct signal_sequences *sequences)
{
	for (struct signal_sequence *sequence = TAILQ_FIRST(sequences), *next; sequence; sequence = next) {
		next = TAILQ_NEXT(sequence, link);
		drop_sequence(sequences, sequence);
	}
}

static unsigned duration_of(const struct signal *signal, unsigned provisioned_ms)
{
	if (signal->type == SIGNAL_ON_OFF)
		return 0;
	return signal->duration_ms ? signal->duration_ms : provisioned_ms;
}

static void describe_tone(struct engine_signal *sound, const struct signal *signal, size_t index,
			  const struct sound_library *library)
{
	enum tone tone = signal->tones[index];
	bool last = index + 1 == signal->tone_count;
	unsigned provisioned_ms = tone_is_key(tone) ? KEY_MS : BRIEF_TONE_MS;

	sound->play.sound = tone_sound(library, tone);
	if (signal->type == SIGNAL_TIMEOUT && !tone_is_key(tone))
		provisioned_ms = sound_default_duration_ms(sound->play.sound);
	/* Only the last tone of an on/off signal goes on for ever, or the others would never be heard. */
	sound->play.duration_ms =
		signal->type == SIGNAL_ON_OFF && !last ? provisioned_ms : duration_of(signal, provisioned_ms);
	sound->play.pause_ms = last ? 0 : signal->pause_ms;
	if (tone_is_key(tone)) {
		sound->is_key = true;
		sound->key = tone;
		sound->play.pause_ms = MAX(sound->play.pause_ms, KEY_PAUSE_MS);
	}
}

static void play(struct signal_sequence *sequence)
{
	struct termination *termination = sequence->termination;
	const struct sound_library *library = termination->gateway->media->sounds;
	const struct signal *signal = STAILQ_FIRST(&sequence->signals);
	struct engine_signal sound = { .id = termination_next_play_id(termination), .direction = signal->direction };

	sequence->play_id = sound.id;
	switch (signal->kind) {
	case SIGNAL_TONES:
		describe_tone(&sound, signal, sequence->tone_index, library);
		break;
	case SIGNAL_SOUND:
		sound.play.sound = signal->sound;
		sound.play.cycles = signal->type == SIGNAL_ON_OFF ? 0 : signal->cycles;
		sound.play.duration_ms = duration_of(signal, sound_default_duration_ms(signal->sound));
		break;
	case SIGNAL_CONTINUITY_TEST:
		sound.play.sound = sound_library_tone(library, TONE_CONTINUITY);
		sound.play.duration_ms = duration_of(signal, CONTINUITY_MS);
		break;
	case SIGNAL_CONTINUITY_RESPONSE:
		if (signal->type != SIGNAL_ON_OFF)
			timer_start(&sequence->timeout, duration_of(signal, CONTINUITY_MS));
		return;
	}
	engine_play(termination->media, &sound);
}

static void silence(struct signal_sequence *sequence)
{
	timer_stop(&sequence->timeout);
	engine_stop(sequence->termination->media, sequence->play_id);
}

/* H.248.1 E.10.5: a continuity test that ends in any way but by the tone's return has failed. */
static void report_end(const struct signal_sequence *sequence, enum signal_end end, bool tone_returned)
{
	const struct signal *signal = STAILQ_FIRST(&sequence->signals);

	if (signal->kind == SIGNAL_CONTINUITY_TEST)
		events_report(sequence->termination,
			      &(struct observation){ .kind = EVENT_CONTINUITY_RESULT, .passed = tone_returned });
	if (signal->reported_ends & BIT(end))
		events_report(
			sequence->termination,
			&(struct observation){ .kind = EVENT_SIGNAL_ENDED,
					       .signal = { signal->name, end, sequence->is_list, sequence->list_id } });
}

static void finish_signal(struct signal_sequence *sequence, bool tone_returned)
{
	struct termination *termination = sequence->termination;

	report_end(sequence, SIGNAL_RAN_OUT, tone_returned);
	drop_first_signal(sequence);
	if (STAILQ_EMPTY(&sequence->signals))
		drop_sequence(&termination->signals, sequence);
	else
		play(sequence);
	termination_configure(termination);
}

static void time_out(struct timer *timer)
{
	finish_signal(container_of(timer, struct signal_sequence, timeout), false);
}

static struct signal_sequence *find_playing(const struct termination *termination, uint64_t play_id)
{
	struct signal_sequence *sequence;

	TAILQ_FOREACH(sequence, &termination->signals, link)
		if (sequence->play_id == play_id)
			return sequence;
	return NULL;
}

void signals_sound_ended(struct termination *termination, uint64_t play_id)
{
	struct signal_sequence *sequence = find_playing(termination, play_id);

	if (!sequence)
		return;
	if (++sequence->tone_index < STAILQ_FIRST(&sequence->signals)->tone_count)
		play(sequence);
	else
		finish_signal(sequence, false);
}

void signals_tone_returned(struct termination *termination, uint64_t play_id)
{
	struct signal_sequence *sequence = find_playing(termination, play_id);

	if (!sequence)
		return;
	silence(sequence);
	finish_signal(sequence, true);
}

void signals_discard(struct termination *termination)
{
	struct signal_sequence *sequence;

	TAILQ_FOREACH(sequence, &termination->signals, link)
		silence(sequence);
	signal_sequences_free(&termination->signals);
}

void signals_end(struct termination *termination, enum signal_end end)
{
	const struct signal_sequence *sequence;

	TAILQ_FOREACH(sequence, &termination->signals, link)
		report_end(sequence, end, false);
	signals_discard(termination);
}

/* Whether `requested` asks that `playing` go on undisturbed. */
static bool continues(const struct signal_sequence *requested, const struct signal_sequence *playing)
{
	const struct signal *wanted = STAILQ_FIRST(&requested->signals), *current = STAILQ_FIRST(&playing->signals);

	if (requested->is_list || playing->is_list)
		return requested->is_list == playing->is_list && requested->list_id == playing->list_id;
	return wanted->keep_active && wanted->name == current->name &&
	       wanted->announcement_number == current->announcement_number;
}

static struct signal_sequence *find_continuation(const struct signal_sequences *replacement,
						 const struct signal_sequence *playing)
{
	struct signal_sequence *requested;

	TAILQ_FOREACH(requested, replacement, link)
		if (continues(requested, playing))
			return requested;
	return NULL;
}

static void stop_what_is_replaced(struct termination *termination, struct signal_sequences *replacement)
{
	for (struct signal_sequence *playing = TAILQ_FIRST(&termination->signals), *next; playing; playing = next) {
		struct signal_sequence *continuation = find_continuation(replacement, playing);

		next = TAILQ_NEXT(playing, link);
		if (continuation) {
			continuation->is_playing_already = true;
			continue;
		}
		silence(playing);
		report_end(playing, SIGNAL_REPLACED, false);
		drop_sequence(&termination->signals, playing);
	}
}

void signals_replace(struct termination *termination, struct signal_sequences *replacement)
{
	stop_what_is_replaced(termination, replacement);
	for (struct signal_sequence *sequence = TAILQ_FIRST(replacement), *next; sequence; sequence = next) {
		next = TAILQ_NEXT(sequence, link);
		/* §7.1.11: a signal with KeepActive that is not playing is ignored. */
		if (sequence->is_playing_already ||
		    (!sequence->is_list && STAILQ_FIRST(&sequence->signals)->keep_active)) {
			drop_sequence(replacement, sequence);
			continue;
		}
		TAILQ_REMOVE(replacement, sequence, link);
		TAILQ_INSERT_TAIL(&termination->signals, sequence, link);
		sequence->termination = termination;
		timer_init(&sequence->timeout, termination->gateway->media->loop, time_out);
		play(sequence);
	}
}

/* H.248.1 E.10.5: nothing may alter the check tone. */
void signals_adjust_settings(const struct termination *termination, struct engine_settings *settings)
{
	const struct signal_sequence *sequence;

	TAILQ_FOREACH(sequence, &termination->signals, link) {
		enum signal_kind kind = STAILQ_FIRST(&sequence->signals)->kind;

		if (kind == SIGNAL_CONTINUITY_RESPONSE)
			settings->mode = ENGINE_MODE_LOOPBACK;
		else if (kind == SIGNAL_CONTINUITY_TEST)
			settings->tone_detectors[EVENT_PROGRESS_TONES_MAX] = (struct engine_tone_detector){
				sequence->play_id,
				sound_library_tone(termination->gateway->media->sounds, TONE_CONTINUITY_RETURN),
			};
		else
			continue;
		settings->echo_cancelling = false;
		settings->gain_db = 0;
		settings->clear_channel = false;
	}
}
