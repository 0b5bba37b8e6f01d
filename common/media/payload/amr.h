/*
 * The RTP payload of AMR and AMR-WB (RFC 4867 §4), bandwidth-efficient or octet-aligned, in one channel and without
 * interleaving, CRCs or robust sorting; and the rules by which a sender changes mode.
 */
#pragma once

#include "common/base/cursor.h"
#include "common/media/description.h"

#define AMR_FRAME_MS 20
#define AMR_FRAME_OCTETS_MAX 60
#define AMR_PAYLOAD_FRAMES_MAX 16 /* 320 ms, where handsets ask for a maxptime of 240 */

#define AMR_NO_DATA 15	  /* as a frame type */
#define AMR_NO_REQUEST 15 /* as a CMR */

struct amr_frame {
	uint8_t type;	       /* FT: a mode, SID, SPEECH_LOST or NO_DATA */
	bool damaged;	       /* Q is 0 */
	bool damaged_by_radio; /* which Nb and Iu tell apart, and RTP does not */
	uint8_t data[AMR_FRAME_OCTETS_MAX];
};

struct amr_payload {
	uint8_t cmr;
	size_t count;
	struct amr_frame frames[AMR_PAYLOAD_FRAMES_MAX]; /* consecutive in time */
};

/* In all of these, `codec` is MEDIA_CODEC_AMR or MEDIA_CODEC_AMR_WB. */

/* The size of a frame, or -EINVAL for a type that RTP does not carry. */
int amr_frame_bits(enum media_codec codec, unsigned type);
size_t amr_frame_octets(enum media_codec codec, unsigned type);
bool amr_is_speech(enum media_codec codec, unsigned type);

/* Fails with -EBADMSG for a reserved frame type, too many frames, or a length that the contents do not explain. */
int amr_payload_decode(const struct media_format *format, struct slice bytes, struct amr_payload *payload);

/* There must be a frame, and every type must be valid. */
void amr_payload_encode(const struct media_format *format, const struct amr_payload *payload, struct writer *writer);

/* The modes that a format allows, bit n for mode n. */
uint16_t amr_mode_set(const struct media_format *format);

/* Whether whatever keeps to the mode rules of `from` also keeps to those of `to`, and so needs no transcoding. */
bool amr_fits(const struct media_format *from, const struct media_format *to);

/* The highest mode of the format that does not exceed `mode`, or else its lowest. */
unsigned amr_mode_at_most(const struct media_format *format, unsigned mode);

/* The mode after one change from `mode` towards `target`; both are in the format's set. */
unsigned amr_mode_step(const struct media_format *format, unsigned mode, unsigned target);
