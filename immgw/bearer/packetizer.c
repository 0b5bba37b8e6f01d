/* Builds the payloads of octet streams (RFC 3551 §4.5), comfort noise (RFC 3389) and AMR (RFC 4867). */
#include "immgw/bearer/packetizer.h"

#define FRAME_TICKS TICKS(AMR_FRAME_MS)

/* TS 29.332 §10.2: for GSM peers, modes change only in every second packet. */
#define MODE_CHANGE_PACKETS 2

void packetizer_configure(struct packetizer *packetizer, const struct packetizer_format *format)
{
	const struct packetizer_format *old = &packetizer->format;

	if (old->ptime != format->ptime || old->audio.codec != format->audio.codec ||
	    old->audio.amr.mode_set != format->audio.amr.mode_set) {
		*packetizer = (struct packetizer){ .mode_request = AMR_NO_REQUEST };
		if (codec_is_amr(format->audio.codec))
			packetizer->mode = amr_mode_at_most(&format->audio, AMR_NO_REQUEST);
	}
	packetizer->format = *format;
}

void packetizer_request_mode(struct packetizer *packetizer, unsigned cmr)
{
	if (cmr == AMR_NO_REQUEST || amr_mode_set(&packetizer->format.audio) & BIT(cmr))
		packetizer->mode_request = cmr;
}

static unsigned frames_per_packet(const struct packetizer *packetizer)
{
	return packetizer->format.ptime / AMR_FRAME_MS;
}

unsigned packetizer_choose_mode(struct packetizer *packetizer, uint64_t tick)
{
	const struct media_format *format = &packetizer->format.audio;

	if (tick / FRAME_TICKS % (MODE_CHANGE_PACKETS * frames_per_packet(packetizer)) == 0)
		packetizer->mode =
			amr_mode_step(format, packetizer->mode, amr_mode_at_most(format, packetizer->mode_request));
	return packetizer->mode;
}

/* NULL for a period in which there was nothing to send. */
static const struct numbered_frame *find_frame(const struct packetizer *packetizer, uint64_t number)
{
	const struct numbered_frame *frame = &packetizer->frames[number % PACKETIZER_AMR_FRAMES];

	return frame->number == number ? frame : NULL;
}

/* Sends the packet that ends with frame `last`. §4.3.2 leaves out NO_DATA frames at its ends. */
static void send_amr(struct packetizer *packetizer, struct rtp_stream *stream, uint64_t last, uint8_t cmr)
{
	const struct media_format *format = &packetizer->format.audio;
	uint64_t first_new = last + 1 - frames_per_packet(packetizer);
	uint64_t first = first_new - (packetizer->format.repeats_frames ? frames_per_packet(packetizer) : 0);

	while (last >= first_new && !find_frame(packetizer, last))
		last--;
	if (last < first_new)
		return;
	while (!find_frame(packetizer, first))
		first++;

	struct amr_payload payload;
	uint8_t bytes[1 + PACKETIZER_AMR_FRAMES * (1 + AMR_FRAME_OCTETS_MAX)];
	struct writer writer = writer_of(bytes, sizeof(bytes));

	payload.cmr = cmr;
	payload.count = last - first + 1;
	for (size_t i = 0; i < payload.count; i++) {
		const struct numbered_frame *frame = find_frame(packetizer, first + i);

		payload.frames[i] = frame ? frame->frame : (struct amr_frame){ .type = AMR_NO_DATA };
	}
	amr_payload_encode(format, &payload, &writer);
	rtp_stream_send(stream, &(struct rtp_packet){ .marker = find_frame(packetizer, first)->begins_talkspurt,
						      .payload_type = format->payload_type,
						      .timestamp = rtp_stream_timestamp(stream, first * FRAME_TICKS),
						      .payload = writer_written(&writer) });
}

/* Frames are numbered by the clock, so that timestamps stay 20 ms apart at whichever tick their source gives them. */
static void put_amr(struct packetizer *packetizer, struct rtp_stream *stream, const struct frame *frame, uint8_t cmr)
{
	uint64_t number = stream->site->host->tick / FRAME_TICKS;

	if (frame->kind == FRAME_NONE || find_frame(packetizer, number))
		return;
	if (frame->kind == FRAME_AUDIO) {
		struct numbered_frame *stored = &packetizer->frames[number % PACKETIZER_AMR_FRAMES];
		bool is_speech = amr_is_speech(frame->codec, frame->amr_type);

		stored->number = number;
		stored->begins_talkspurt = is_speech && !packetizer->in_talkspurt;
		stored->frame.type = frame->amr_type;
		stored->frame.damaged = frame->damaged;
		memcpy(stored->frame.data, frame->data, frame->length);
		packetizer->in_talkspurt = is_speech;
	}
	if ((number + 1) % frames_per_packet(packetizer) == 0 && number > packetizer->sent_through) {
		packetizer->sent_through = number;
		send_amr(packetizer, stream, number, cmr);
	}
}

static void send_octets(struct packetizer *packetizer, struct rtp_stream *stream)
{
	if (!packetizer->length)
		return;

	/* RFC 4040 §3: CLEARMODE never has the marker. */
	bool marker = !packetizer->in_talkspurt && packetizer->format.audio.codec != MEDIA_CODEC_CLEARMODE;

	rtp_stream_send(stream, &(struct rtp_packet){ .marker = marker,
						      .payload_type = packetizer->format.audio.payload_type,
						      .timestamp = rtp_stream_timestamp(stream, packetizer->first_tick),
						      .payload = slice_of(packetizer->octets, packetizer->length) });
	packetizer->length = 0;
	packetizer->in_talkspurt = true;
}

static void send_noise(struct packetizer *packetizer, struct rtp_stream *stream, const struct frame *frame)
{
	rtp_stream_send(stream,
			&(struct rtp_packet){ .payload_type = packetizer->format.noise_payload_type,
					      .timestamp = rtp_stream_timestamp(stream, stream->site->host->tick),
					      .payload = slice_of(frame->data, frame->length) });
}

static void put_octets(struct packetizer *packetizer, struct rtp_stream *stream, const struct frame *frame)
{
	/* A gap ends the packet early: no octets could stand for it in G.722 or in data. */
	if (frame->kind != FRAME_AUDIO) {
		send_octets(packetizer, stream);
		packetizer->in_talkspurt = false;
		if (frame->kind == FRAME_NOISE && packetizer->format.noise_payload_type >= 0)
			send_noise(packetizer, stream, frame);
		return;
	}
	if (!packetizer->length)
		packetizer->first_tick = stream->site->host->tick;
	memcpy(&packetizer->octets[packetizer->length], frame->data, FRAME_TICK_OCTETS);
	packetizer->length += FRAME_TICK_OCTETS;
	if (packetizer->length == TICKS(packetizer->format.ptime) * FRAME_TICK_OCTETS)
		send_octets(packetizer, stream);
}

void packetizer_put(struct packetizer *packetizer, struct rtp_stream *stream, const struct frame *frame, uint8_t cmr)
{
	if (codec_is_amr(packetizer->format.audio.codec))
		put_amr(packetizer, stream, frame, cmr);
	else
		put_octets(packetizer, stream, frame);
}

void packetizer_interrupt(struct packetizer *packetizer)
{
	packetizer->length = 0;
	packetizer->in_talkspurt = false;
}
