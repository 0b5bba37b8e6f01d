/*
 * Fax and modem signals, by spandsp's receivers. To run all five on every call would cost more than the rest of a
 * G.711 call together, so each sleeps until a block has much of its power at that receiver's frequencies.
 */
#include "immgw/dsp/modem_detector.h"

#include "common/base/macros.h"

#include <spandsp.h>
#include <stdlib.h>

#define SHARE_TO_WAKE 0.6F
#define QUIETEST_DBM0 (-46)

/* Carries a receiver over a phase reversal or a lost packet. */
#define AWAKE_MS 60

static const struct {
	int type;
	uint16_t hertz[2];
} kinds[] = {
	{ MODEM_CONNECT_TONES_FAX_CNG, { 1100 } },
	{ MODEM_CONNECT_TONES_CALLING_TONE, { 1300 } },
	{ MODEM_CONNECT_TONES_ANS, { 2100 } },
	{ MODEM_CONNECT_TONES_BELL_ANS, { 2225 } },
	{ MODEM_CONNECT_TONES_FAX_PREAMBLE, { 1650, 1850 } },
};

static const enum modem_tone tones[] = {
	[MODEM_CONNECT_TONES_FAX_CNG] = MODEM_TONE_CNG,	     [MODEM_CONNECT_TONES_CALLING_TONE] = MODEM_TONE_CT,
	[MODEM_CONNECT_TONES_ANS] = MODEM_TONE_ANS,	     [MODEM_CONNECT_TONES_ANS_PR] = MODEM_TONE_ANS_BAR,
	[MODEM_CONNECT_TONES_ANSAM] = MODEM_TONE_ANSAM,	     [MODEM_CONNECT_TONES_ANSAM_PR] = MODEM_TONE_ANSAM_BAR,
	[MODEM_CONNECT_TONES_BELL_ANS] = MODEM_TONE_BELL_HI, [MODEM_CONNECT_TONES_FAX_PREAMBLE] = MODEM_TONE_V21_FLAG,
};

struct receiver {
	modem_connect_tones_rx_state_t *spandsp;
	size_t first_filter, filter_count;
	unsigned awake_ms;
};

struct modem_detector {
	struct filter_bank bank;
	float quietest;
	struct receiver receivers[ARRAY_SIZE(kinds)];
};

struct modem_detector *modem_detector_create(void)
{
	struct modem_detector *detector = calloc(1, sizeof(*detector));
	size_t filters = 0;

	if (!detector)
		return NULL;
	detector->quietest = audio_power_of_dbm0(QUIETEST_DBM0);
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		struct receiver *receiver = &detector->receivers[i];

		receiver->first_filter = filters;
		receiver->filter_count = kinds[i].hertz[1] ? 2 : 1;
		for (size_t j = 0; j < receiver->filter_count; j++)
			filter_bank_tune(&detector->bank, filters++, kinds[i].hertz[j]);
		receiver->spandsp = modem_connect_tones_rx_init(NULL, kinds[i].type, NULL, NULL);
		if (!receiver->spandsp) {
			modem_detector_destroy(detector);
			return NULL;
		}
	}
	return detector;
}

void modem_detector_destroy(struct modem_detector *detector)
{
	for (size_t i = 0; detector && i < ARRAY_SIZE(kinds); i++)
		if (detector->receivers[i].spandsp)
			modem_connect_tones_rx_free(detector->receivers[i].spandsp);
	free(detector);
}

static void wake_receivers(struct modem_detector *detector, const int16_t *block)
{
	float total = audio_power(block, AUDIO_BLOCK), powers[FILTER_BANK_SIZE];

	if (total < detector->quietest)
		return;
	filter_bank_measure(&detector->bank, block, AUDIO_BLOCK, powers);
	for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
		struct receiver *receiver = &detector->receivers[i];
		float power = 0;

		for (size_t j = 0; j < receiver->filter_count; j++)
			power += powers[receiver->first_filter + j];
		if (power < total * SHARE_TO_WAKE)
			continue;
		if (!receiver->awake_ms)
			modem_connect_tones_rx_init(receiver->spandsp, kinds[i].type, NULL, NULL);
		receiver->awake_ms = AWAKE_MS;
	}
}

enum modem_tone modem_detector_process(struct modem_detector *detector, const int16_t *samples, size_t count)
{
	enum modem_tone heard = MODEM_TONE_NONE;

	for (size_t done = 0; done + AUDIO_BLOCK <= count; done += AUDIO_BLOCK) {
		wake_receivers(detector, samples + done);
		for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
			struct receiver *receiver = &detector->receivers[i];

			if (!receiver->awake_ms)
				continue;
			receiver->awake_ms -= AUDIO_BLOCK_MS;
			modem_connect_tones_rx(receiver->spandsp, samples + done, AUDIO_BLOCK);

			size_t type = (size_t)modem_connect_tones_rx_get(receiver->spandsp);

			if (type < ARRAY_SIZE(tones) && tones[type])
				heard = tones[type];
		}
	}
	return heard;
}
