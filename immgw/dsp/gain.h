/* Gain towards a circuit (tdmc/gain, H.248.1 E.13.1): fixed, or automatic. */
#pragma once

#include "immgw/dsp/audio.h"

#define GAIN_DB_MAX 24 /* either way */

/* Brings speech slowly to a usual level. */
#define GAIN_AUTOMATIC INT32_MAX

/* Plain data. A zeroed one changes nothing. */
struct gain {
	int32_t db;
	float factor;
	float speech_power; /* automatic gain's running estimate */
};

/* `db` is GAIN_AUTOMATIC, or within GAIN_DB_MAX. Setting the value that it has already changes nothing. */
void gain_set(struct gain *gain, int32_t db);

/* Takes up to a frame at 8 kHz. What would overflow is clipped. */
void gain_apply(struct gain *gain, int16_t *samples, size_t count);
