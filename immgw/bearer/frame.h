/* Coded audio on its way between a bearer and the engine, and the digits that travel beside it. */
#pragma once

#include "common/media/payload/amr.h"
#include "immgw/bearer/status.h"

#define TICKS(milliseconds) ((milliseconds) / BEARER_TICK_MS)
#define TICKS_PER_SECOND TICKS(1000)

/* G.711, G.722 and CLEARMODE are all streams of 8000 octets a second, and go by the tick. AMR goes by its frames. */
#define FRAME_TICK_OCTETS (8 * BEARER_TICK_MS)

enum frame_kind {
	FRAME_NONE,    /* nothing begins in this tick: the frame before still lasts, or nothing is to be sent */
	FRAME_AUDIO,   /* which includes AMR's SID frames */
	FRAME_NOISE,   /* an RFC 3389 payload; the codec is that of the audio which it interrupts */
	FRAME_MISSING, /* a frame's worth was lost, or left out as silence */
};

struct frame {
	uint8_t kind;  /* enum frame_kind */
	uint8_t codec; /* enum media_codec; set for every kind */
	uint8_t length;
	uint8_t amr_type;
	bool damaged, damaged_by_radio;
	uint8_t data[AMR_FRAME_OCTETS_MAX];
};

static inline bool codec_is_amr(enum media_codec codec)
{
	return codec == MEDIA_CODEC_AMR || codec == MEDIA_CODEC_AMR_WB;
}

static inline bool codec_is_g711(enum media_codec codec)
{
	return codec == MEDIA_CODEC_PCMA || codec == MEDIA_CODEC_PCMU;
}

static inline unsigned codec_frame_ticks(enum media_codec codec)
{
	return codec_is_amr(codec) ? TICKS(AMR_FRAME_MS) : 1;
}

/* What an idle timeslot carries, and what stands for silence in a stream of octets. */
static inline uint8_t codec_idle_octet(enum media_codec codec)
{
	return codec == MEDIA_CODEC_PCMA ? 0xd5 : 0xff;
}
