/*
 * DTMF detection that can hide a tone's start with a short delay.
 *
 * Every 5 ms, the last 10 ms are compared with the keypad. What looks like a key is silenced at once, and becomes a
 * digit when it has lasted and its frequencies and twist are within Q.24. spandsp's receiver cannot serve here: it
 * says nothing for the first 26 ms, and takes the hole that a lost packet leaves for a second press.
 */
#include "immgw/dsp/dtmf.h"
#include "immgw/dsp/keypad.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#define WINDOW AUDIO_SAMPLES(AUDIO_NARROWBAND, DTMF_REMOVAL_DELAY_MS)
#define HISTORY AUDIO_SAMPLES(AUDIO_NARROWBAND, AUDIO_FRAME_MS)

/* The share of all power that a key's two frequencies must have. A tone 1.5% off its frequencies has about 0.85. */
#define SHARE_TO_BEGIN 0.75F
#define SHARE_TO_GO_ON 0.6F
#define QUIETEST_DBM0 (-36)

/* Q.24: a tone of 40 ms must be accepted, and one of 23 ms refused. Six windows cover 35 ms. */
#define WINDOWS_TO_CONFIRM 6

/* Q.24: 1.5% off must be accepted, and 3.5% refused. A tone over 2.5% off is nearer to a filter that is 5% off. */
#define GUARD_OFFSET 0.05F

/* Q.24: the high tone may be 8 dB weaker or 6 dB stronger. These are 10 and 8 dB, and 12 for a single window. */
#define TWIST_MAX 10.0F
#define REVERSE_TWIST_MAX 6.3F
#define WINDOW_TWIST_MAX 16.0F

/* Shorter than any pause between digits (Q.24), and longer than the hole that a lost packet leaves. */
#define GAP_MS_MAX 35

#define VOLUME_MAX 63

/* The key that a window is most like. */
struct likeness {
	uint8_t key;
	float low, high; /* the powers of its two frequencies */
	float share;	 /* 0 if the window is like no key */
};

/* The windows that were like one key. With none, it stands for no tone. */
struct run {
	uint8_t key, volume;
	unsigned windows;
	unsigned duration_ms, gap_ms;
	float low, high; /* summed */
};

struct dtmf_detector {
	unsigned rate;
	struct filter_bank bank;
	float quietest;
	int16_t history[HISTORY];
	int16_t delayed[AUDIO_SAMPLES(AUDIO_WIDEBAND, DTMF_REMOVAL_DELAY_MS)];
	struct run candidate, digit;
};

struct dtmf_detector *dtmf_detector_create(unsigned rate)
{
	struct dtmf_detector *detector = calloc(1, sizeof(*detector));

	if (!detector)
		return NULL;
	detector->rate = rate;
	detector->quietest = audio_power_of_dbm0(QUIETEST_DBM0);
	for (size_t i = 0; i < ARRAY_SIZE(keypad_hertz); i++)
		filter_bank_tune(&detector->bank, i, keypad_hertz[i]);
	return detector;
}

void dtmf_detector_destroy(struct dtmf_detector *detector)
{
	free(detector);
}

static size_t strongest(const float *powers, size_t count)
{
	size_t best = 0;

	for (size_t i = 1; i < count; i++)
		if (powers[i] > powers[best])
			best = i;
	return best;
}

static struct likeness look(const struct dtmf_detector *detector)
{
	const int16_t *window = detector->history + HISTORY - WINDOW;
	float total = audio_power(window, WINDOW), powers[FILTER_BANK_SIZE];

	if (total < detector->quietest)
		return (struct likeness){ 0 };
	filter_bank_measure(&detector->bank, window, WINDOW, powers);

	size_t row = strongest(powers, KEYPAD_SIDE), column = strongest(powers + KEYPAD_SIDE, KEYPAD_SIDE);
	float low = powers[row], high = powers[KEYPAD_SIDE + column];

	if (low > high * WINDOW_TWIST_MAX || high > low * WINDOW_TWIST_MAX)
		return (struct likeness){ 0 };
	return (struct likeness){ keypad_key(row, column), low, high, (low + high) / total };
}

static bool is_in_tune(const struct dtmf_detector *detector, float hertz)
{
	const float filters[] = { hertz, hertz * (1 - GUARD_OFFSET), hertz * (1 + GUARD_OFFSET) };
	struct filter_bank bank = { 0 };
	float powers[FILTER_BANK_SIZE];

	for (size_t i = 0; i < ARRAY_SIZE(filters); i++)
		filter_bank_tune(&bank, i, filters[i]);
	filter_bank_measure(&bank, detector->history, HISTORY, powers);
	return strongest(powers, ARRAY_SIZE(filters)) == 0;
}

static bool is_digit(const struct dtmf_detector *detector, const struct run *run)
{
	if (run->windows < WINDOWS_TO_CONFIRM || run->low > run->high * TWIST_MAX ||
	    run->high > run->low * REVERSE_TWIST_MAX)
		return false;

	struct tone_segment nominal = keypad_tone(run->key, 0);

	return is_in_tune(detector, nominal.hertz[0]) && is_in_tune(detector, nominal.hertz[1]);
}

/* Adds the window to a run if it belongs there, and otherwise to the run's gap. */
static bool extend(struct run *run, struct likeness likeness, float least_share)
{
	if (!run->windows)
		return false;
	run->gap_ms += AUDIO_BLOCK_MS;
	if (likeness.share < least_share || likeness.key != run->key)
		return false;
	run->windows++;
	run->duration_ms += run->gap_ms;
	run->gap_ms = 0;
	run->low += likeness.low;
	run->high += likeness.high;
	return true;
}

static struct dtmf_change press(struct dtmf_detector *detector)
{
	struct run *digit = &detector->digit;

	*digit = detector->candidate;
	detector->candidate = (struct run){ 0 };
	digit->volume = (uint8_t)fminf(
		fmaxf(roundf(-audio_dbm0_of_power((digit->low + digit->high) / (float)digit->windows)), 0), VOLUME_MAX);
	return (struct dtmf_change){ false, digit->key, digit->volume, digit->duration_ms };
}

static struct dtmf_change release(struct dtmf_detector *detector)
{
	struct run digit = detector->digit;

	detector->digit = (struct run){ 0 };
	return (struct dtmf_change){ true, digit.key, digit.volume, digit.duration_ms };
}

/* Judges the window after a new block. Returns the count of changes. */
static size_t judge(struct dtmf_detector *detector, struct dtmf_change *changes)
{
	struct likeness likeness = look(detector);
	struct run *candidate = &detector->candidate;
	size_t count = 0;

	if (extend(&detector->digit, likeness, SHARE_TO_GO_ON)) {
		*candidate = (struct run){ 0 };
		return 0;
	}
	if (detector->digit.gap_ms >= GAP_MS_MAX)
		changes[count++] = release(detector);
	if (extend(candidate, likeness, SHARE_TO_BEGIN)) {
		if (!is_digit(detector, candidate))
			return count;
		if (detector->digit.windows)
			changes[count++] = release(detector);
		changes[count++] = press(detector);
	} else if (likeness.share >= SHARE_TO_BEGIN) {
		*candidate = (struct run){ .key = likeness.key,
					   .windows = 1,
					   .duration_ms = DTMF_REMOVAL_DELAY_MS,
					   .low = likeness.low,
					   .high = likeness.high };
	} else if (candidate->gap_ms >= GAP_MS_MAX) {
		*candidate = (struct run){ 0 };
	}
	return count;
}

/* Swaps a block for the one that preceded the window, which holds the start of whatever tone fills the window. */
static void delay_and_remove(struct dtmf_detector *detector, int16_t *block)
{
	size_t count = AUDIO_SAMPLES(detector->rate, AUDIO_BLOCK_MS), size = count * sizeof(*block);
	int16_t oldest[AUDIO_SAMPLES(AUDIO_WIDEBAND, AUDIO_BLOCK_MS)] = { 0 };
	bool suspect = detector->candidate.windows && !detector->candidate.gap_ms;

	static_assert(DTMF_REMOVAL_DELAY_MS == 2 * AUDIO_BLOCK_MS, "the delay line holds two blocks");
	if (!suspect && !detector->digit.windows)
		memcpy(oldest, detector->delayed, size);
	memcpy(detector->delayed, detector->delayed + count, size);
	memcpy(detector->delayed + count, block, size);
	memcpy(block, oldest, size);
}

size_t dtmf_detector_process(struct dtmf_detector *detector, int16_t *samples, size_t count, bool remove,
			     struct dtmf_change changes[DTMF_CHANGES_MAX])
{
	size_t block = AUDIO_SAMPLES(detector->rate, AUDIO_BLOCK_MS), changed = 0;

	assert(count % block == 0 && count <= AUDIO_SAMPLES(detector->rate, AUDIO_FRAME_MS));
	for (size_t done = 0; done < count; done += block) {
		audio_slide(detector->history, HISTORY, samples + done, detector->rate);
		changed += judge(detector, changes + changed);
		if (remove)
			delay_and_remove(detector, samples + done);
	}
	if (!remove)
		memset(detector->delayed, 0, sizeof(detector->delayed));
	return changed;
}

unsigned dtmf_detector_duration_ms(const struct dtmf_detector *detector)
{
	return detector->digit.duration_ms;
}
