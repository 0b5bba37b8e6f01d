/*
 * Recognises a tone in two steps. Each block is given a pitch: one of the tone's sets of frequencies, or none.
 * Runs of one pitch are then matched against the steps of the cadence, from every step at once, since listening may
 * begin anywhere in it.
 */
#include "immgw/dsp/tone_detector.h"

#include "immgw/dsp/sound_content.h"

#include <stdlib.h>

#define WINDOW_MS 40
#define WINDOW AUDIO_SAMPLES(AUDIO_NARROWBAND, WINDOW_MS)

/* Each frequency has three filters, as far apart as the window resolves. Together they accept 30 Hz either way. */
#define FILTER_SPACING_HZ (1000.0F / WINDOW_MS)
#define FILTERS_PER_FREQUENCY 3
#define SHARE_OF_ALL 0.75F
#define SHARE_OF_EACH 0.1F
#define QUIETEST_DBM0 (-32)

/* A tone has stopped when the window's newest part is this much quieter than the whole. No beat dips so far. */
#define NEWEST AUDIO_SAMPLES(AUDIO_NARROWBAND, 10)
#define SHARE_OF_NEWEST 0.01F

#define TOLERANCE_PERCENT 10
#define TOLERANCE_MS 15

/* Where one burst follows straight on another, the windows that hold both look like a gap. */
#define SEAM_MS_MAX WINDOW_MS

/* A tone shows 15 ms or more after its start, and these times count from then. */
#define CONTINUITY_RECOGNITION_MS 25
#define STEADY_RECOGNITION_MS 1000
#define STEADY_RELEASE_MS 20

#define NO_PITCH (-1)

struct pitch {
	uint16_t hertz[2];
	struct filter_bank bank;
};

/* Steps alternate between a burst and the gap after it, which may be of no length. */
struct step {
	int pitch;
	unsigned duration_ms;
};

/* The guess that the current run is a certain step. */
struct guess {
	size_t steps_matched;
	unsigned heard_ms; /* from the start of the first of them */
};

struct tone_detector {
	unsigned rate;
	int16_t window[WINDOW];
	struct pitch pitches[TONE_SEGMENTS_MAX];
	size_t pitch_count;
	struct step steps[2 * TONE_SEGMENTS_MAX];
	struct guess guesses[2 * TONE_SEGMENTS_MAX];
	size_t step_count;	 /* 0 for a steady tone */
	unsigned recognition_ms; /* of a steady tone */

	int pitch; /* of the current run */
	unsigned run_ms;
	bool present;
	unsigned duration_ms;
};

/* Finds or adds the pitch of a segment. Modulation stays near the carrier, within its three filters. */
static int pitch_of(struct tone_detector *detector, const struct tone_segment *segment)
{
	struct pitch pitch = { .hertz = { segment->hertz[0], segment->modulated ? 0 : segment->hertz[1] } };

	if (!pitch.hertz[0])
		return NO_PITCH;
	for (size_t i = 0; i < detector->pitch_count; i++)
		if (memcmp(detector->pitches[i].hertz, pitch.hertz, sizeof(pitch.hertz)) == 0)
			return (int)i;
	for (size_t i = 0; i < ARRAY_SIZE(pitch.hertz); i++)
		for (int j = 0; j < FILTERS_PER_FREQUENCY; j++)
			filter_bank_tune(&pitch.bank, i * FILTERS_PER_FREQUENCY + (size_t)j,
					 (float)pitch.hertz[i] + (float)(j - 1) * FILTER_SPACING_HZ);
	detector->pitches[detector->pitch_count] = pitch;
	return (int)detector->pitch_count++;
}

static void add_steps(struct tone_detector *detector, const struct tone *tone)
{
	int pitches[TONE_SEGMENTS_MAX];
	size_t first = tone->count;

	for (size_t i = 0; i < tone->count; i++)
		pitches[i] = pitch_of(detector, &tone->segments[i]);
	for (size_t i = tone->count; i-- > 0;)
		if (pitches[i] != NO_PITCH && pitches[i] != pitches[(i + tone->count - 1) % tone->count])
			first = i;
	if (first == tone->count)
		return;
	for (size_t i = first; i < first + tone->count; i++) {
		int pitch = pitches[i % tone->count];

		if (pitch != NO_PITCH && pitch != pitches[(i + tone->count - 1) % tone->count]) {
			detector->steps[detector->step_count++].pitch = pitch;
			detector->steps[detector->step_count++].pitch = NO_PITCH;
		}
		detector->steps[detector->step_count - (pitch == NO_PITCH ? 1 : 2)].duration_ms +=
			tone->segments[i % tone->count].duration_ms;
	}
}

struct tone_detector *tone_detector_create(const struct sound *tone, unsigned rate)
{
	struct tone_detector *detector = tone->tone.count ? calloc(1, sizeof(*detector)) : NULL;

	if (!detector)
		return NULL;
	detector->rate = rate;
	detector->pitch = NO_PITCH;
	detector->recognition_ms = tone->continuity ? CONTINUITY_RECOGNITION_MS : STEADY_RECOGNITION_MS;
	add_steps(detector, &tone->tone);
	return detector;
}

void tone_detector_destroy(struct tone_detector *detector)
{
	free(detector);
}

static bool window_has(const struct tone_detector *detector, const struct pitch *pitch, float total)
{
	float powers[FILTER_BANK_SIZE], parts[ARRAY_SIZE(pitch->hertz)] = { 0 };

	filter_bank_measure(&pitch->bank, detector->window, WINDOW, powers);
	for (size_t i = 0; i < ARRAY_SIZE(parts) && pitch->hertz[i]; i++) {
		for (size_t j = 0; j < FILTERS_PER_FREQUENCY; j++)
			parts[i] += powers[i * FILTERS_PER_FREQUENCY + j];
		if (parts[i] < total * SHARE_OF_EACH)
			return false;
	}
	return parts[0] + parts[1] >= total * SHARE_OF_ALL;
}

static int pitch_of_window(const struct tone_detector *detector)
{
	float total = audio_power(detector->window, WINDOW);

	if (total < audio_power_of_dbm0(QUIETEST_DBM0) ||
	    audio_power(detector->window + WINDOW - NEWEST, NEWEST) < total * SHARE_OF_NEWEST)
		return NO_PITCH;
	for (size_t i = 0; i < detector->pitch_count; i++)
		if (window_has(detector, &detector->pitches[i], total))
			return (int)i;
	return NO_PITCH;
}

static unsigned tolerance_ms(const struct step *step)
{
	return step->duration_ms ? TOLERANCE_MS + step->duration_ms * TOLERANCE_PERCENT / 100 : SEAM_MS_MAX;
}

static bool run_could_be(const struct tone_detector *detector, const struct step *step)
{
	return detector->pitch == step->pitch && detector->run_ms <= step->duration_ms + tolerance_ms(step);
}

/* Moves each guess that the finished run bears out on to its next step. */
static void end_run(struct tone_detector *detector)
{
	struct guess next[ARRAY_SIZE(detector->guesses)] = { 0 };
	unsigned run_ms = detector->run_ms;

	for (size_t i = 0; i < detector->step_count; i++) {
		const struct step *step = &detector->steps[i];
		const struct guess *guess = &detector->guesses[i];
		bool begun = guess->steps_matched || step->pitch != NO_PITCH;

		if (begun && run_could_be(detector, step) && run_ms + tolerance_ms(step) >= step->duration_ms)
			next[(i + 1) % detector->step_count] =
				(struct guess){ guess->steps_matched + 1, guess->heard_ms + run_ms };
	}
	memcpy(detector->guesses, next, sizeof(next));
	detector->run_ms = 0;
}

static bool follow_cadence(struct tone_detector *detector, int pitch)
{
	if (pitch != detector->pitch) {
		end_run(detector);
		/* One burst straight after another has a gap of no length between. */
		if (detector->pitch != NO_PITCH && pitch != NO_PITCH) {
			detector->pitch = NO_PITCH;
			end_run(detector);
		}
		detector->pitch = pitch;
	}
	detector->run_ms += AUDIO_BLOCK_MS;
	for (size_t i = 0; i < detector->step_count; i++) {
		const struct guess *guess = &detector->guesses[i];

		if (guess->steps_matched >= detector->step_count && run_could_be(detector, &detector->steps[i])) {
			detector->duration_ms = guess->heard_ms + (pitch == NO_PITCH ? 0 : detector->run_ms);
			return true;
		}
	}
	return false;
}

static bool follow_steady(struct tone_detector *detector, int pitch)
{
	if (pitch != detector->pitch) {
		if (detector->present && pitch != NO_PITCH)
			detector->duration_ms += detector->run_ms;
		detector->pitch = pitch;
		detector->run_ms = 0;
	}
	detector->run_ms += AUDIO_BLOCK_MS;
	if (pitch == NO_PITCH)
		return detector->present && detector->run_ms < STEADY_RELEASE_MS;
	detector->duration_ms = detector->present ? detector->duration_ms + AUDIO_BLOCK_MS : detector->run_ms;
	return detector->present || detector->duration_ms >= detector->recognition_ms;
}

enum tone_change tone_detector_process(struct tone_detector *detector, const int16_t *samples, size_t count)
{
	size_t block = AUDIO_SAMPLES(detector->rate, AUDIO_BLOCK_MS);
	bool was_present = detector->present;

	for (size_t done = 0; done + block <= count; done += block) {
		audio_slide(detector->window, WINDOW, samples + done, detector->rate);
		detector->present =
			(detector->step_count ? follow_cadence : follow_steady)(detector, pitch_of_window(detector));
	}
	if (detector->present == was_present)
		return TONE_UNCHANGED;
	return detector->present ? TONE_STARTED : TONE_ENDED;
}

unsigned tone_detector_duration_ms(const struct tone_detector *detector)
{
	return detector->duration_ms;
}
