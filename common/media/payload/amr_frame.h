/* The frame types of AMR (TS 26.101 table 1a) and AMR-WB (TS 26.201 table 1a). `codec` is one of those two. */
#pragma once

#include "common/media/description.h"

#define AMR_SPEECH_LOST 14 /* AMR-WB only */
#define AMR_NO_DATA 15
#define AMR_FRAME_TYPES 16

/* The speech modes are the types below this one. */
static inline unsigned amr_sid_type(enum media_codec codec)
{
	return codec == MEDIA_CODEC_AMR ? 8 : 9;
}

/* Is -1 for a type that a packet may not have (RFC 4867 §4.3.2). */
static inline int amr_frame_bits(enum media_codec codec, unsigned type)
{
	static const int16_t narrowband[] = { 95, 103, 118, 134, 148, 159, 204, 244, 39, -1, -1, -1, -1, -1, -1, 0 };
	static const int16_t wideband[] = { 132, 177, 253, 285, 317, 365, 397, 461, 477, 40, -1, -1, -1, -1, 0, 0 };

	return type < AMR_FRAME_TYPES ? (codec == MEDIA_CODEC_AMR ? narrowband : wideband)[type] : -1;
}
