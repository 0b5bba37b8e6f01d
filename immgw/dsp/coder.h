/* What speech.c needs of each codec. */
#pragma once

#include "immgw/dsp/speech.h"

/* One second is 8000 octets at the highest bit rate. */
#define CODED_OCTETS_MAX AUDIO_SAMPLES(AUDIO_NARROWBAND, SPEECH_MS_MAX)

/* One direction of one call. */
struct coder_state {
	enum media_codec codec;
	bool dtx;
	unsigned mode; /* of the frame to encode */
	void *library; /* what the codec's library keeps */
};

struct coder {
	unsigned rate;
	/* The codec works in frames, and has its own DTX and concealment: its decoder takes NO_DATA for a lost frame.
	 */
	bool framed;

	/* These make and free `library`. A codec that keeps nothing has none of them. */
	void *(*encoder_create)(bool dtx);
	void (*encoder_destroy)(void *library);
	void *(*decoder_create)(void);
	void (*decoder_destroy)(void *library);

	/* As speech_encode() and speech_decode(). The frame's data is put in `buffer`. */
	int (*encode)(const struct coder_state *state, const int16_t *samples, size_t count,
		      uint8_t buffer[CODED_OCTETS_MAX], struct speech_frame *frame);
	int (*decode)(const struct coder_state *state, const struct speech_frame *frame, int16_t *samples, size_t room);
};

extern const struct coder g711_coder, g722_coder, amr_coder, amr_wb_coder;
