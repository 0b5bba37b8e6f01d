/* Listens to one direction of a call, at 8 kHz, for the signals with which fax machines and modems begin. */
#pragma once

#include "immgw/dsp/audio.h"

/* The values are those of `dtt` in ctyp/dtone (H.248.2). */
enum modem_tone {
	MODEM_TONE_NONE = 0,
	MODEM_TONE_CNG = 0x01,	     /* a calling fax machine */
	MODEM_TONE_V21_FLAG = 0x02,  /* the preamble of a fax machine's control messages */
	MODEM_TONE_BELL_HI = 0x06,   /* an answering Bell 103 modem */
	MODEM_TONE_CT = 0x0d,	     /* a calling modem (V.25) */
	MODEM_TONE_ANS = 0x13,	     /* an answering fax machine (CED) or modem */
	MODEM_TONE_ANS_BAR = 0x14,   /* with phase reversals */
	MODEM_TONE_ANSAM = 0x15,     /* amplitude-modulated (V.8) */
	MODEM_TONE_ANSAM_BAR = 0x16, /* both */
};

struct modem_detector;

struct modem_detector *modem_detector_create(void);
void modem_detector_destroy(struct modem_detector *detector);

/*
 * Takes whole blocks, up to a frame, and returns a signal once each time that it begins. That takes about 0.15 s
 * for V.21 flags, 1.4 s for a tone with phase reversals, and half a second for the rest. Any of these signals means
 * that echo cancelling, DTMF removal and DTX would now do harm.
 */
enum modem_tone modem_detector_process(struct modem_detector *detector, const int16_t *samples, size_t count);
