/* Speech coders behind one interface: PCMA, PCMU, G.722, AMR and AMR-WB, with silence and loss. */
#pragma once

#include "common/base/slice.h"
#include "common/media/description.h"
#include "immgw/dsp/audio.h"

/* The most that one call codes. AMR and AMR-WB take exactly AUDIO_FRAME_MS; the others any whole milliseconds. */
#define SPEECH_MS_MAX 60

enum speech_kind {
	SPEECH_ACTIVE,
	SPEECH_SID,	/* AMR's own SID frame; with the other codecs, an RFC 3389 payload */
	SPEECH_NO_DATA, /* nothing to send */
};

struct speech_frame {
	enum speech_kind kind; /* the AMR decoders go by `frame_type` instead */
	uint8_t frame_type;    /* AMR and AMR-WB: FT of RFC 4867 §4.3.2, 0 to 15 */
	bool damaged;	       /* AMR and AMR-WB: Q is 0 */
	struct slice data;     /* AMR and AMR-WB: the frame's bits in RFC 4867's order, padded to an octet, no header */
};

struct speech_encoder;
struct speech_decoder;

/* Of the samples, so 16000 for G.722. It is 0 for a codec that carries no speech, and has no coder. */
unsigned speech_sample_rate(enum media_codec codec);

/* With `dtx`, pauses yield SPEECH_SID now and then and SPEECH_NO_DATA between. Only AMR has that without CN. */
struct speech_encoder *speech_encoder_create(enum media_codec codec, bool dtx);
void speech_encoder_destroy(struct speech_encoder *encoder);

/*
 * `mode` is the AMR or AMR-WB mode, which may change with every frame; the others ignore it. The frame's data is the
 * encoder's, until its next call. Fails with -EINVAL for a count or a mode that the codec does not have.
 */
int speech_encode(struct speech_encoder *encoder, const int16_t *samples, size_t count, unsigned mode,
		  struct speech_frame *frame);

struct speech_decoder *speech_decoder_create(enum media_codec codec);
void speech_decoder_destroy(struct speech_decoder *decoder);

/*
 * Returns the count of samples, which is 0 for an RFC 3389 payload: that only sets the noise for speech_conceal().
 * Fails with -EINVAL for a frame of a wrong type or length, or -ENOSPC if `room` samples are too few.
 */
int speech_decode(struct speech_decoder *decoder, const struct speech_frame *frame, int16_t *samples, size_t room);

/*
 * Fills time for which no frame came: with comfort noise after a SID, otherwise with loss concealment that fades to
 * silence. AMR and AMR-WB fill whole frames, so `count` must be a multiple of theirs.
 */
void speech_conceal(struct speech_decoder *decoder, int16_t *samples, size_t count);
