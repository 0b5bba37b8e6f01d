/*
 * DTMF detection in two stages.
 *
 * spandsp's receiver is hard to fool with speech, but takes 26 ms to decide, and hiding a tone's start from the far end
 * would need a delay longer than that. So a quick look at the last 10 ms comes first. What looks like a key is
 * silenced at once and given to spandsp, which alone can declare a digit. The quick look also times the tone, and
 * rides over gaps in it.
 */
#include "immgw/dsp/dtmf.h"
#include "immgw/dsp/keypad.h"

#include <assert.h>
#include <math.h>
#include <spandsp.h>
#include <stdlib.h>

#define WINDOW AUDIO_SAMPLES(AUDIO_NARROWBAND, DTMF_REMOVAL_DELAY_MS)

/* The share of all power that a key's two frequencies must have. A tone 1.5% off its frequencies has about 0.85. */
#define SHARE_TO_BEGIN 0.8F
#define SHARE_TO_GO_ON 0.6F

/* Q.24 asks for 8 dB of twist and 6 dB the other way, and the short window blurs that. */
#define TWIST_DB 9
#define REVERSE_TWIST_DB 7
#define WINDOW_TWIST 12.0F
#define QUIETEST_TONE_DBM0 (-36)

/* Shorter than any pause between digits (Q.24), and longer than the hole that a lost packet leaves. */
#define GAP_MS_MAX 35

#define NO_KEY (-1)
#define VOLUME_MAX 63

/* The key that the window is most like. */
struct likeness {
	int key;
	float share;
	float power;
};

struct dtmf_detector {
	unsigned rate;
	struct filter_bank bank;
	float quietest;
	int16_t window[WINDOW];
	int16_t delayed[AUDIO_SAMPLES(AUDIO_WIDEBAND, DTMF_REMOVAL_DELAY_MS)];

	dtmf_rx_state_t *receiver;
	unsigned candidate_ms; /* for how long the window has looked like some key that is not down */

	int key; /* that is down */
	uint8_t volume;
	unsigned duration_ms, gap_ms;
};

struct dtmf_detector *dtmf_detector_create(unsigned rate)
{
	struct dtmf_detector *detector = calloc(1, sizeof(*detector));

	if (!detector)
		return NULL;
	detector->receiver = dtmf_rx_init(NULL, NULL, NULL);
	if (!detector->receiver) {
		free(detector);
		return NULL;
	}
	detector->rate = rate;
	detector->key = NO_KEY;
	detector->quietest = audio_power_of_dbm0(QUIETEST_TONE_DBM0);
	for (size_t i = 0; i < ARRAY_SIZE(keypad_hertz); i++)
		filter_bank_tune(&detector->bank, i, keypad_hertz[i]);
	return detector;
}

void dtmf_detector_destroy(struct dtmf_detector *detector)
{
	if (detector)
		dtmf_rx_free(detector->receiver);
	free(detector);
}

static size_t strongest(const float powers[KEYPAD_SIDE])
{
	size_t best = 0;

	for (size_t i = 1; i < KEYPAD_SIDE; i++)
		if (powers[i] > powers[best])
			best = i;
	return best;
}

static struct likeness look(const struct dtmf_detector *detector)
{
	struct likeness likeness = { .key = NO_KEY, .power = audio_power(detector->window, WINDOW) };
	float powers[FILTER_BANK_SIZE];

	if (likeness.power < detector->quietest)
		return likeness;
	filter_bank_measure(&detector->bank, detector->window, WINDOW, powers);

	size_t row = strongest(powers), column = strongest(powers + KEYPAD_SIDE);
	float low = powers[row], high = powers[KEYPAD_SIDE + column];

	if (low < high * WINDOW_TWIST && high < low * WINDOW_TWIST) {
		likeness.key = keypad_key(row, column);
		likeness.share = (low + high) / likeness.power;
	}
	return likeness;
}

/* Gives spandsp the newest block of a candidate, and returns whether it too hears `key`. */
static bool confirm(struct dtmf_detector *detector, int key)
{
	if (!detector->candidate_ms) {
		dtmf_rx_init(detector->receiver, NULL, NULL);
		dtmf_rx_parms(detector->receiver, false, TWIST_DB, REVERSE_TWIST_DB, QUIETEST_TONE_DBM0 - TWIST_DB);
	}
	detector->candidate_ms += AUDIO_BLOCK_MS;
	dtmf_rx(detector->receiver, detector->window + WINDOW - AUDIO_BLOCK, AUDIO_BLOCK);
	return dtmf_rx_status(detector->receiver) == DTMF_KEYS[key];
}

static struct dtmf_change press(struct dtmf_detector *detector, struct likeness likeness)
{
	detector->key = likeness.key;
	detector->volume = (uint8_t)fminf(fmaxf(roundf(-audio_dbm0_of_power(likeness.power)), 0), VOLUME_MAX);
	/* The first window that looked like a key had the tone in both its blocks. */
	detector->duration_ms = detector->candidate_ms + AUDIO_BLOCK_MS;
	detector->candidate_ms = detector->gap_ms = 0;
	return (struct dtmf_change){ false, (uint8_t)detector->key, detector->volume, detector->duration_ms };
}

static struct dtmf_change release(struct dtmf_detector *detector)
{
	struct dtmf_change change = { true, (uint8_t)detector->key, detector->volume, detector->duration_ms };

	detector->key = NO_KEY;
	detector->duration_ms = 0;
	return change;
}

/* Judges the window after a new block. Returns the count of changes. */
static size_t judge(struct dtmf_detector *detector, struct dtmf_change *changes)
{
	struct likeness likeness = look(detector);
	size_t count = 0;

	if (detector->key != NO_KEY) {
		detector->gap_ms += AUDIO_BLOCK_MS;
		if (likeness.key == detector->key && likeness.share >= SHARE_TO_GO_ON) {
			detector->duration_ms += detector->gap_ms;
			detector->candidate_ms = detector->gap_ms = 0;
			return 0;
		}
		if (detector->gap_ms >= GAP_MS_MAX)
			changes[count++] = release(detector);
	}
	if (likeness.key == NO_KEY || likeness.share < SHARE_TO_BEGIN) {
		detector->candidate_ms = 0;
	} else if (confirm(detector, likeness.key)) {
		if (detector->key != NO_KEY)
			changes[count++] = release(detector);
		changes[count++] = press(detector, likeness);
	}
	return count;
}

/* Swaps a block for the one that preceded the window, which holds the start of whatever tone fills the window. */
static void delay_and_remove(struct dtmf_detector *detector, int16_t *block)
{
	size_t count = AUDIO_SAMPLES(detector->rate, AUDIO_BLOCK_MS), size = count * sizeof(*block);
	int16_t oldest[AUDIO_SAMPLES(AUDIO_WIDEBAND, AUDIO_BLOCK_MS)] = { 0 };

	static_assert(DTMF_REMOVAL_DELAY_MS == 2 * AUDIO_BLOCK_MS, "the delay line holds two blocks");
	if (detector->key == NO_KEY && !detector->candidate_ms)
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
		audio_slide(detector->window, WINDOW, samples + done, detector->rate);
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
	return detector->duration_ms;
}
