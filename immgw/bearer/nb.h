/*
 * The bearer of Nb and Iu: the user plane protocol (TS 25.415, TS 29.415) over RTP (TS 29.414).
 * nb.c carries the data frames, and nb_control.c and nb_rate.c run the control procedures.
 *
 * Frames cross the engine as AMR frame types, so RFCIs are always mapped between two terminations by their sizes
 * (TS 29.232 §A.2.2), and a maximum rate crosses as a mode request.
 */
#pragma once

#include "common/media/payload/up_codec.h"
#include "immgw/bearer/jitter_buffer.h"
#include "immgw/bearer/rtp_stream.h"

#define NB_SDU_OCTETS_MAX 160
#define NB_FRAME_TICKS TICKS(AMR_FRAME_MS)

/* What an initialisation agreed. */
struct nb_plane {
	bool is_initialised;
	struct media_format format; /* as it was configured then */
	uint8_t version;
	struct up_initialisation set;
};

/* A procedure of ours that awaits its acknowledgement. */
struct nb_request {
	unsigned attempts; /* 0 while there is none */
	uint64_t due_tick;
	uint8_t number;
};

/* What counts of a frame of rate control or time alignment. */
struct nb_signal {
	bool is_present;
	uint8_t number, cause;
	enum up_control_kind kind;
	bool has_indicators;
	uint64_t barred;
	int alignment_us;
};

/* One of those two procedures: the peer's last request and last answer. */
struct nb_exchange {
	struct nb_signal request, answer;
	bool awaits_answer; /* the request has been relayed, under this number: */
	uint8_t onward_number;
};

struct nb {
	struct bearer bearer;
	struct up_settings settings;
	struct media_format received_format;
	uint8_t payload_type;
	enum bearer_news news;
	bool was_heard;

	struct nb_request initialisation;
	bool has_model;		   /* `offer` holds another termination's RFCIs, to be sent */
	bool has_failed;	   /* for this codec */
	bool agrees;		   /* in this tick, with the RFCIs of an incoming termination */
	bool was_just_initialised; /* by the peer, in this tick */

	bool has_error; /* to forward in this tick */
	uint8_t error_cause, error_distance;

	struct nb_exchange exchanges[2];
	struct nb_request rate_control;
	uint8_t peer_request, our_request; /* the highest modes, or AMR_NO_REQUEST */

	unsigned mode;
	int alignment_us;     /* within one frame */
	uint64_t sent_number; /* of the last AMR frame, in 20 ms periods */
	uint64_t held_tick;   /* in which `held` came */
	struct frame held;    /* the newest AMR frame, for time alignment */
	struct rtp_stream stream;

	uint8_t sdu[NB_SDU_OCTETS_MAX];
	size_t sdu_length;

	unsigned jitter_max_ms;
	uint8_t next_number;	  /* of control procedures */
	uint8_t alignment_number; /* of the last request, which is not obeyed again if it is repeated */
	uint64_t alignment_repeats_until;
	uint64_t next_error_tick;
	struct up_initialisation offer, refused_correction;
	struct up_initialisation chain; /* the peer's frames so far */
	uint8_t chain_number;

	struct nb_plane plane;
	struct jitter_buffer buffer;
};

/* nb.c */

void nb_send_frame(struct nb *nb, const struct up_frame *frame, uint64_t tick);

/* Carries `format` from now on, with the plane's RFCIs. */
void nb_begin(struct nb *nb, const struct media_format *format);

bool nb_same_codec(const struct media_format *a, const struct media_format *b);

/* The modes of `format` for which a set has an RFCI. */
uint16_t nb_modes(const struct up_initialisation *set, const struct media_format *format);

/* The RFCI in which a 64 kbit/s stream can be sent, or NULL. */
const struct up_rfci *nb_octet_rfci(const struct up_initialisation *set);

static inline bool nb_awaits_initialisation(const struct nb *nb)
{
	return !nb->plane.is_initialised || !nb_same_codec(&nb->plane.format, &nb->settings.format);
}

static inline size_t nb_packet_octets(const struct up_settings *settings)
{
	return settings->ptime == AMR_FRAME_MS ? NB_SDU_OCTETS_MAX : FRAME_TICK_OCTETS;
}

/* nb_control.c */

void nb_control_take(struct nb *nb, const struct up_frame *frame);

/* Counts a frame as bad, and tells the peer: with a NACK if it is a request, otherwise with an error event. */
void nb_control_complain(struct nb *nb, const struct up_frame *frame, enum up_cause cause);

void nb_control_confer(struct nb *nb, const struct nb *other);
void nb_control_tick(struct nb *nb);

/* nb_rate.c, for a termination that is initialised for AMR or AMR-WB */

void nb_rate_take(struct nb *nb, const struct up_frame *frame);
void nb_rate_tick(struct nb *nb);
