/* The data frames of an Nb or Iu termination, in support mode and in transparent mode. */
#include "immgw/bearer/nb.h"

#include "common/base/counter.h"
#include "common/media/codec.h"

#define CLOCK_RATE 16000 /* of VND.3GPP.IUFP, whatever it carries */
#define MODE_CHANGE_FRAMES 2

COUNTER(up_erroneous_sdus, "Nb and Iu frames that came with a wrong payload CRC or marked as bad");

static struct nb *nb_of(struct bearer *bearer)
{
	return container_of(bearer, struct nb, bearer);
}

bool nb_same_codec(const struct media_format *a, const struct media_format *b)
{
	return a->codec == b->codec && (!codec_is_amr(a->codec) || amr_mode_set(a) == amr_mode_set(b));
}

uint16_t nb_modes(const struct up_initialisation *set, const struct media_format *format)
{
	uint16_t types = 0;

	for (size_t i = 0; i < set->rfci_count; i++) {
		int type = up_amr_frame_type(format->codec, &set->rfcis[i]);

		types |= type >= 0 ? BIT(type) : 0;
	}
	return types & amr_mode_set(format);
}

const struct up_rfci *nb_octet_rfci(const struct up_initialisation *set)
{
	for (size_t i = 0; i < set->rfci_count; i++) {
		unsigned bits = up_rfci_bits(&set->rfcis[i]);

		if (bits && bits % (8 * FRAME_TICK_OCTETS) == 0 && bits <= 8 * NB_SDU_OCTETS_MAX)
			return &set->rfcis[i];
	}
	return NULL;
}

static void set_traits(struct nb *nb)
{
	const struct nb_plane *plane = &nb->plane;
	struct media_format format = plane->is_initialised ? plane->format : nb->settings.format;
	struct bearer_traits *traits = &nb->bearer.traits;
	bool is_amr = codec_is_amr(format.codec);

	*traits = (struct bearer_traits){ .receives = BIT(format.codec) | BIT(nb->settings.format.codec),
					  .sends = plane->is_initialised,
					  .keeps_tones = is_amr };
	if (is_amr && plane->is_initialised) {
		unsigned sid_bits = amr_frame_bits(format.codec, media_codecs[format.codec].mode_count);

		format.amr.mode_set = nb_modes(&plane->set, &format);
		traits->dtx =
			nb->bearer.site->port->config->dtx != DTX_OFF && up_find_rfci_of_size(&plane->set, sid_bits);
	}
	nb->received_format = traits->format = format;
	nb->buffer.codec = format.codec;

	/* The radio side takes a change of mode in any frame, so a source need not keep to our own rules of change. */
	traits->format.amr.mode_change_period = 0;
	traits->format.amr.mode_change_neighbor = false;
	jitter_buffer_set_limits(&nb->buffer, nb->bearer.site->port->config->jitter_min_ms, nb->jitter_max_ms);
}

void nb_begin(struct nb *nb, const struct media_format *format)
{
	bool is_new = !nb->plane.is_initialised || !nb_same_codec(&nb->plane.format, format);

	nb->plane.is_initialised = true;
	nb->plane.format = *format;
	nb->peer_request = nb->our_request = AMR_NO_REQUEST;
	nb->rate_control.attempts = 0;
	nb->sdu_length = 0;
	set_traits(nb);
	nb->bearer.traits_changed = true;
	if (codec_is_amr(format->codec))
		nb->mode = amr_mode_at_most(&nb->received_format, AMR_NO_REQUEST);
	if (is_new)
		nb->news = BEARER_INITIALISED;
}

static struct jitter_packet arrival_of(const struct nb *nb, const struct rtp_packet *packet, enum rtp_order order)
{
	enum media_codec codec = nb->plane.format.codec;
	unsigned divisor = codec_is_amr(codec) ? 1 : CLOCK_RATE / AUDIO_NARROWBAND; /* a unit for each octet */

	return (struct jitter_packet){ .codec = codec,
				       .timestamp = packet->timestamp / divisor,
				       .clock_rate = CLOCK_RATE / divisor,
				       .is_newest = order != RTP_ORDER_OLDER,
				       .behind = nb->bearer.site->host->behind };
}

/* TS 29.232 §15.1.1.1: unless `delerrsdu` asks for a check, only the sender's own verdict counts. */
static enum up_quality quality_of(const struct nb *nb, const struct up_frame *frame)
{
	bool is_corrupt = frame->payload_is_corrupt && nb->settings.delivery != UP_DELIVERY_NOT_APPLICABLE;

	return is_corrupt ? UP_BAD : frame->quality;
}

static void take_amr(struct nb *nb, const struct jitter_packet *arrival, const struct up_frame *frame, int type)
{
	struct amr_payload payload;
	struct amr_frame *speech = &payload.frames[0];

	payload.count = 1;
	speech->type = type;
	speech->damaged = quality_of(nb, frame) != UP_GOOD;
	speech->damaged_by_radio = quality_of(nb, frame) == UP_BAD_RADIO;
	if (frame->payload.length)
		memcpy(speech->data, frame->payload.data, amr_frame_octets(arrival->codec, type));
	jitter_buffer_put_amr(&nb->buffer, arrival, &payload);
}

static void take_data(struct nb *nb, const struct jitter_packet *arrival, const struct up_frame *frame)
{
	const struct up_rfci *rfci = up_find_rfci(&nb->plane.set, frame->rfci);
	int type = rfci && codec_is_amr(arrival->codec) ? up_amr_frame_type(arrival->codec, rfci) : 0;
	size_t octets = rfci ? howmany(up_rfci_bits(rfci), 8) : 0;

	if (!nb->plane.is_initialised) {
		nb_control_complain(nb, frame, UP_CAUSE_UNEXPECTED_PDU_TYPE);
		return;
	}
	if (!rfci || type < 0 || frame->payload.length < octets) {
		nb_control_complain(nb, frame, rfci && type >= 0 ? UP_CAUSE_TOO_SHORT : UP_CAUSE_UNEXPECTED_RFCI);
		return;
	}
	if (quality_of(nb, frame) != UP_GOOD) {
		counter_increment(&up_erroneous_sdus);
		if (frame->payload_is_corrupt)
			nb_control_complain(nb, frame, UP_CAUSE_PAYLOAD_CRC);
		if (nb->settings.delivery == UP_DELIVERY_NO)
			return;
	}

	/* A packet of 20 ms may be four of the SDUs that the initialisation announced. */
	if (codec_is_amr(arrival->codec))
		take_amr(nb, arrival, frame, type);
	else if (octets)
		jitter_buffer_put_octets(&nb->buffer, arrival,
					 slice_of(frame->payload.data, frame->payload.length / octets * octets));
}

static bool is_initialisation(const struct up_frame *frame)
{
	return frame->type == UP_PDU_CONTROL && frame->kind == UP_REQUEST && frame->procedure == UP_INITIALISATION;
}

/* The peer's initialisation can overtake the signalling that says where the peer is. */
static void adopt_peer(struct nb *nb, const struct packet *packet)
{
	struct port *port = nb->bearer.site->port;

	if (!port_has_peer(port))
		port_set_remote(port, &(struct media_description){ .address = *packet->source });
}

static void take_frame(struct nb *nb, const struct packet *packet, const struct rtp_packet *rtp, enum rtp_order order)
{
	struct up_frame frame;
	struct fault fault;

	if (up_decode(rtp->payload, &frame, &fault) < 0) {
		nb_control_complain(nb, &frame, fault.code);
	} else if (frame.type == UP_PDU_CONTROL) {
		if (is_initialisation(&frame))
			adopt_peer(nb, packet);
		nb_control_take(nb, &frame);
	} else if (order != RTP_ORDER_STRAY) {
		struct jitter_packet arrival = arrival_of(nb, rtp, order);

		take_data(nb, &arrival, &frame);
	}
}

static void take_transparent(struct nb *nb, const struct packet *packet, const struct rtp_packet *rtp,
			     enum rtp_order order)
{
	adopt_peer(nb, packet);
	if (!nb->plane.is_initialised)
		nb_begin(nb, &nb->settings.format);

	struct jitter_packet arrival = arrival_of(nb, rtp, order);

	if (order != RTP_ORDER_STRAY && rtp->payload.length)
		jitter_buffer_put_octets(&nb->buffer, &arrival, rtp->payload);
}

/* RTCP is optional on Nb. We send none, and the peer's only shows that it is there. */
static bool take_packet(struct bearer *bearer, enum port_channel channel, struct packet *packet)
{
	struct nb *nb = nb_of(bearer);
	struct rtp_packet rtp;

	nb->was_heard = true;
	if (channel != PORT_MEDIA || !rtp_stream_parse(&nb->stream, packet, &rtp))
		return false;
	if (nb->settings.payload_type ? rtp.payload_type != nb->payload_type
				      : rtp.payload_type < MEDIA_PAYLOAD_TYPE_DYNAMIC)
		return port_drop(bearer->site->port, PORT_DROP_PAYLOAD_TYPE, packet);
	nb->payload_type = rtp.payload_type;

	enum rtp_order order = rtp_stream_track(&nb->stream, &rtp, CLOCK_RATE);

	if (order == RTP_ORDER_RESTART)
		jitter_buffer_restart(&nb->buffer);
	(nb->settings.support_mode ? take_frame : take_transparent)(nb, packet, &rtp, order);
	return true;
}

static void nb_prefetch(const struct bearer *bearer, enum bearer_purpose purpose)
{
	const struct nb *nb = container_of(bearer, struct nb, bearer);

	PREFETCH_UNTIL(nb->plane, set.rfcis[2]);
	PREFETCH_UNTIL(nb->buffer, slots);
	PREFETCH_UNTIL(nb->stream, outbound);
	if (purpose == BEARER_FOR_PACKET) {
		PREFETCH(*bearer->site);
		PREFETCH_UNTIL(*nb, initialisation);
	} else {
		PREFETCH_UNTIL(*nb, stream);
	}
}

static void nb_receive(struct bearer *bearer, struct bearer_input *input)
{
	struct nb *nb = nb_of(bearer);

	nb->buffer.steady = bearer->carries_data;
	jitter_buffer_get(&nb->buffer, &input->frame);
	input->format = &nb->received_format;
	input->mode_request = nb->peer_request;
	input->peer_is_alive = nb->was_heard;
	input->news = nb->news;
	if (nb->was_heard)
		meter_set(&bearer->site->meters.buffer_ms, jitter_buffer_depth_ms(&nb->buffer));
	nb->was_heard = false;
	nb->news = BEARER_NO_NEWS;
}

static void send_payload(struct nb *nb, struct slice payload, uint64_t tick)
{
	rtp_stream_send(&nb->stream, &(struct rtp_packet){ .payload_type = nb->payload_type,
							   .timestamp = rtp_stream_timestamp(&nb->stream, tick),
							   .payload = payload });
}

void nb_send_frame(struct nb *nb, const struct up_frame *frame, uint64_t tick)
{
	uint8_t bytes[UP_CONTROL_OCTETS_MAX];
	struct writer writer = writer_of(bytes, sizeof(bytes));

	up_encode(frame, &writer);
	if (!writer.failed && port_has_peer(nb->bearer.site->port))
		send_payload(nb, writer_written(&writer), tick);
}

/* Frame numbers go by time, also across silence. */
static void send_data(struct nb *nb, const struct up_rfci *rfci, enum up_quality quality, struct slice payload,
		      uint64_t tick, unsigned ticks)
{
	struct up_frame frame; /* most of it is for initialisations, and is not cleared for every packet */

	frame.type = nb->plane.set.data_type;
	frame.number = tick / ticks % UP_DATA_NUMBERS;
	frame.quality = quality;
	frame.rfci = rfci->id;
	frame.payload = payload;
	nb_send_frame(nb, &frame, tick);
}

/* Holding frames back for part of 20 ms gives them any phase that the peer asks for, to within a tick. */
static void send_amr(struct nb *nb, const struct frame *newest)
{
	uint64_t tick = nb->bearer.site->host->tick, number = tick / NB_FRAME_TICKS;
	unsigned delay = (nb->alignment_us + BEARER_TICK_MS * 1000 / 2) / (BEARER_TICK_MS * 1000) % NB_FRAME_TICKS;
	const struct frame *frame = &nb->held;

	if (newest->kind == FRAME_AUDIO) {
		nb->held = *newest;
		nb->held_tick = tick;
	}
	if (tick != nb->held_tick + delay || frame->codec != newest->codec || number == nb->sent_number)
		return;
	const struct up_rfci *rfci =
		up_find_rfci_of_size(&nb->plane.set, amr_frame_bits(frame->codec, frame->amr_type));
	enum up_quality quality = !frame->damaged ? UP_GOOD : frame->damaged_by_radio ? UP_BAD_RADIO : UP_BAD;

	nb->sent_number = number;
	if (rfci)
		send_data(nb, rfci, quality, slice_of(frame->data, frame->length), number * NB_FRAME_TICKS,
			  NB_FRAME_TICKS);
}

/* SDUs have one size, so a gap within one is filled. */
static void send_octets(struct nb *nb, const struct frame *frame)
{
	const struct up_rfci *rfci = nb->settings.support_mode ? nb_octet_rfci(&nb->plane.set) : NULL;
	size_t size = MAX(nb_packet_octets(&nb->settings), rfci ? up_rfci_bits(rfci) / 8 : 0);

	if (frame->kind == FRAME_AUDIO)
		memcpy(&nb->sdu[nb->sdu_length], frame->data, FRAME_TICK_OCTETS);
	else if (nb->sdu_length)
		memset(&nb->sdu[nb->sdu_length], codec_idle_octet(frame->codec), FRAME_TICK_OCTETS);
	else
		return;
	nb->sdu_length += FRAME_TICK_OCTETS;
	if (nb->sdu_length < size)
		return;
	unsigned ticks = nb->sdu_length / FRAME_TICK_OCTETS;
	uint64_t first_tick = nb->bearer.site->host->tick + 1 - ticks;

	if (rfci)
		send_data(nb, rfci, UP_GOOD, slice_of(nb->sdu, nb->sdu_length), first_tick, ticks);
	else
		send_payload(nb, slice_of(nb->sdu, nb->sdu_length), first_tick);
	nb->sdu_length = 0;
}

static void nb_send(struct bearer *bearer, const struct frame *frame)
{
	struct nb *nb = nb_of(bearer);

	if (nb->settings.support_mode)
		nb_control_tick(nb);

	/* While an initialisation is unanswered, there is no knowing by which RFCIs the peer would read. */
	if (nb->plane.is_initialised && !nb->initialisation.attempts)
		(codec_is_amr(nb->plane.format.codec) ? send_amr : send_octets)(nb, frame);
}

static unsigned nb_choose_mode(struct bearer *bearer)
{
	struct nb *nb = nb_of(bearer);
	const struct media_format *format = &nb->received_format;

	if (bearer->site->host->tick / NB_FRAME_TICKS % MODE_CHANGE_FRAMES == 0)
		nb->mode = amr_mode_step(format, nb->mode, amr_mode_at_most(format, nb->peer_request));
	return nb->mode;
}

static void nb_confer(struct bearer *bearer, struct bearer *other)
{
	if (nb_of(bearer)->settings.support_mode && nb_of(other)->settings.support_mode)
		nb_control_confer(nb_of(bearer), nb_of(other));
}

static int nb_check(const struct bearer_settings *settings, struct fault *fault)
{
	const struct up_settings *up = settings->up;
	enum media_codec codec = up->format.codec;

	if (!codec_is_amr(codec) && !codec_is_g711(codec) && codec != MEDIA_CODEC_CLEARMODE)
		return fault_set(fault, 0, "the user plane does not carry %s", media_codecs[codec].name);
	if (codec_is_amr(codec) && !up->support_mode)
		return fault_set(fault, 0, "%s needs the user plane's support mode", media_codecs[codec].name);
	if (up->support_mode && !(up->versions & UP_VERSIONS_SUPPORTED))
		return fault_set(fault, 0, "the user plane has versions 1 and 2 only");
	if (!codec_is_amr(codec) && up->ptime && up->ptime != BEARER_TICK_MS && up->ptime != AMR_FRAME_MS)
		return fault_set(fault, 0, "the user plane has packets of 5 or 20 ms, not %u", up->ptime);
	return 0;
}

static void open_stream(struct nb *nb)
{
	struct bearer_site *site = nb->bearer.site;

	rtp_stream_open(&nb->stream, site);
	rtp_stream_set_clock_rate(&nb->stream, CLOCK_RATE);
	port_set_remote(site->port, NULL);
	port_listen(site->port, &nb->bearer, take_packet);
	nb->payload_type = MEDIA_PAYLOAD_TYPE_DYNAMIC;
	nb->peer_request = nb->our_request = AMR_NO_REQUEST;
}

static int nb_configure(struct bearer *bearer, const struct bearer_settings *settings)
{
	const struct up_settings *up = settings->up;
	struct nb *nb = nb_of(bearer);

	if (!rtp_stream_is_open(&nb->stream))
		open_stream(nb);
	if (up->support_mode != nb->settings.support_mode)
		nb->plane.is_initialised = false;
	if (!nb_same_codec(&up->format, &nb->settings.format) || up->support_mode != nb->settings.support_mode ||
	    up->is_outgoing != nb->settings.is_outgoing) {
		nb->initialisation.attempts = 0;
		nb->has_model = nb->has_failed = false;
	}
	nb->settings = *up;
	nb->jitter_max_ms = settings->jitter_max_ms ?: bearer->site->port->config->jitter_max_ms;
	nb->payload_type = up->payload_type ?: nb->payload_type;
	if (address_is_set(&up->remote))
		port_set_remote(bearer->site->port, &(struct media_description){ .address = up->remote });

	if (!up->support_mode && port_has_peer(bearer->site->port) && nb_awaits_initialisation(nb))
		nb_begin(nb, &up->format);
	else if (!nb_awaits_initialisation(nb))
		nb->plane.format = up->format;
	set_traits(nb);
	return 0;
}

static void nb_close(struct bearer *bearer)
{
	rtp_stream_close(&nb_of(bearer)->stream);
}

const struct bearer_type nb_bearer = {
	.size = sizeof(struct nb),
	.check = nb_check,
	.configure = nb_configure,
	.close = nb_close,
	.prefetch = nb_prefetch,
	.receive = nb_receive,
	.confer = nb_confer,
	.send = nb_send,
	.choose_mode = nb_choose_mode,
};
