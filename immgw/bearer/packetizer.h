/* Gathers the frames that the engine sends into RTP packets, and chooses the mode in which AMR is sent. */
#pragma once

#include "common/media/codec.h"
#include "immgw/bearer/rtp_stream.h"

#define PACKETIZER_AMR_FRAMES (2 * MEDIA_PTIME_MAX / AMR_FRAME_MS) /* a packet's own, and as many repeated */

struct packetizer_format {
	struct media_format audio;
	int noise_payload_type; /* or -1 */
	unsigned ptime;		/* whole frames */
	bool repeats_frames;
};

struct numbered_frame {
	uint64_t number; /* of 20 ms periods on the worker's clock */
	bool begins_talkspurt;
	struct amr_frame frame;
};

struct packetizer {
	struct packetizer_format format;
	bool in_talkspurt;
	uint8_t mode_request; /* the peer's last valid CMR */
	unsigned mode;
	uint64_t sent_through; /* the AMR frame that ended the last packet */
	size_t length;	       /* of `octets` */
	uint64_t first_tick;

	uint8_t octets[MEDIA_PTIME_MAX * 8];
	struct numbered_frame frames[PACKETIZER_AMR_FRAMES];
};

/* A zeroed packetizer needs this first. The format that it already has changes nothing. */
void packetizer_configure(struct packetizer *packetizer, const struct packetizer_format *format);

/* RFC 4867 §4.3.1: a request outside the mode set is ignored. */
void packetizer_request_mode(struct packetizer *packetizer, unsigned cmr);

/* For the frame that is put in this tick. */
unsigned packetizer_choose_mode(struct packetizer *packetizer, uint64_t tick);

/* Once a tick. AMR packets carry `cmr`. */
void packetizer_put(struct packetizer *packetizer, struct rtp_stream *stream, const struct frame *frame, uint8_t cmr);

/* In place of packetizer_put(), while a telephone event is sent. What is gathered is dropped. */
void packetizer_interrupt(struct packetizer *packetizer);
