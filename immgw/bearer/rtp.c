/* The RTP bearer: sorts what arrives by payload type, and applies the local and remote descriptions to its parts. */
#include "immgw/bearer/jitter_buffer.h"
#include "immgw/bearer/packetizer.h"
#include "immgw/bearer/rtcp.h"
#include "immgw/bearer/rtp_digits.h"

struct rtp {
	struct bearer bearer;
	bool was_heard; /* in this tick */
	unsigned muted_ticks;
	const struct media_format *format; /* of the local ones, the speech format that came last */
	struct rtp_stream stream;
	struct rtcp rtcp;

	struct packetizer packetizer;
	struct media_format event_format;
	struct digit_sender digits_out;

	struct media_description local; /* its formats alone */
	struct digit_receiver digits_in;
	struct jitter_buffer buffer;
};

static struct rtp *rtp_of(struct bearer *bearer)
{
	return container_of(bearer, struct rtp, bearer);
}

static bool take_event(struct rtp *rtp, const struct rtp_packet *packet, const struct media_format *format)
{
	if (!digit_receiver_take(&rtp->digits_in, packet, format->clock_rate, rtp->bearer.site->host->tick))
		return false;

	/* Some senders give events an SSRC of their own, which must not restart the audio. */
	if (!rtp->stream.source.known || packet->ssrc == rtp->stream.source.ssrc)
		if (rtp_stream_track(&rtp->stream, packet, 0) == RTP_ORDER_RESTART)
			jitter_buffer_restart(&rtp->buffer);
	return true;
}

/* Accounts for a valid packet of audio or noise. Returns false if it is not to be played. */
static bool admit(struct rtp *rtp, const struct rtp_packet *packet, const struct media_format *format,
		  struct jitter_packet *arrival)
{
	enum rtp_order order = rtp_stream_track(&rtp->stream, packet, format->clock_rate);

	*arrival = (struct jitter_packet){ .codec = format->codec,
					   .timestamp = packet->timestamp,
					   .clock_rate = format->clock_rate,
					   .is_newest = order == RTP_ORDER_NEWEST || order == RTP_ORDER_RESTART,
					   .behind = rtp->bearer.site->host->behind };
	if (order == RTP_ORDER_RESTART)
		jitter_buffer_restart(&rtp->buffer);
	if (arrival->is_newest)
		rtp->format = format;
	return order != RTP_ORDER_STRAY;
}

static bool take_amr(struct rtp *rtp, const struct rtp_packet *packet, const struct media_format *format)
{
	struct jitter_packet arrival;
	struct amr_payload payload;

	if (amr_payload_decode(format, packet->payload, &payload) < 0)
		return false;
	if (!admit(rtp, packet, format, &arrival))
		return true;
	if (arrival.is_newest && format->codec == rtp->bearer.traits.format.codec)
		packetizer_request_mode(&rtp->packetizer, payload.cmr);
	jitter_buffer_put_amr(&rtp->buffer, &arrival, &payload);
	return true;
}

/* Returns false for a malformed payload. */
static bool take_payload(struct rtp *rtp, const struct rtp_packet *packet, const struct media_format *format)
{
	struct jitter_packet arrival;

	if (!packet->payload.length) /* a keep-alive (RFC 6263 §4) */
		return true;
	if (format->codec == MEDIA_CODEC_TELEPHONE_EVENT)
		return take_event(rtp, packet, format);
	if (codec_is_amr(format->codec))
		return take_amr(rtp, packet, format);

	if (format->codec != MEDIA_CODEC_CN) {
		if (admit(rtp, packet, format, &arrival))
			jitter_buffer_put_octets(&rtp->buffer, &arrival, packet->payload);
	} else if (rtp->format && admit(rtp, packet, rtp->format, &arrival) && !codec_is_amr(arrival.codec)) {
		jitter_buffer_put_noise(&rtp->buffer, &arrival, packet->payload);
	}
	return true;
}

static bool take_rtp(struct rtp *rtp, struct packet *packet)
{
	struct port *port = rtp->bearer.site->port;
	struct rtp_packet parsed;

	if (!rtp_stream_parse(&rtp->stream, packet, &parsed))
		return false;
	const struct media_format *format = media_find_payload_type(&rtp->local, parsed.payload_type);

	if (!format)
		return port_drop(port, PORT_DROP_PAYLOAD_TYPE, packet);
	return take_payload(rtp, &parsed, format) || port_drop(port, PORT_DROP_MALFORMED, packet);
}

static bool take_packet(struct bearer *bearer, enum port_channel channel, struct packet *packet)
{
	struct rtp *rtp = rtp_of(bearer);

	if (!rtp_stream_unprotect(&rtp->stream, channel, packet))
		return false;
	if (!(channel == PORT_MEDIA ? take_rtp(rtp, packet) : rtcp_receive(&rtp->rtcp, &rtp->stream, packet)))
		return false;
	rtp->was_heard = true;
	return true;
}

/* RFC 4733 §2.5.1.3 lets a sender keep the tone in its audio too. Out of the buffer it would come as a second digit. */
static void mute_during_events(struct rtp *rtp, struct bearer_input *input)
{
	if ((rtp->digits_in.is_down || input->digit_count) && !rtp->bearer.carries_data)
		rtp->muted_ticks = TICKS(jitter_buffer_depth_ms(&rtp->buffer)) + 1;
	if (!rtp->muted_ticks)
		return;
	rtp->muted_ticks--;
	if (input->frame.kind == FRAME_AUDIO)
		input->frame.kind = FRAME_MISSING;
}

static void rtp_prefetch(const struct bearer *bearer, enum bearer_purpose purpose)
{
	const struct rtp *rtp = container_of(bearer, struct rtp, bearer);

	PREFETCH_UNTIL(*rtp, stream.outbound);
	PREFETCH_UNTIL(rtp->buffer, slots);
	PREFETCH_UNTIL(rtp->packetizer, octets);
	PREFETCH(rtp->local.formats[0]);
	if (purpose == BEARER_FOR_PACKET) {
		PREFETCH(*bearer->site);
		PREFETCH(rtp->local.format_count);
	} else {
		PREFETCH(rtp->rtcp.reported_tick);
		PREFETCH(rtp->digits_in.change_count);
		PREFETCH(rtp->digits_out.count);
	}
}

static void rtp_receive(struct bearer *bearer, struct bearer_input *input)
{
	struct rtp *rtp = rtp_of(bearer);

	rtp->buffer.steady = bearer->carries_data;
	jitter_buffer_get(&rtp->buffer, &input->frame);
	digit_receiver_poll(&rtp->digits_in, bearer->site->host->tick, input);
	mute_during_events(rtp, input);
	input->format = rtp->format;
	input->mode_request = rtp->packetizer.mode_request;
	input->peer_is_alive = rtp->was_heard;
	if (rtp->was_heard)
		meter_set(&bearer->site->meters.buffer_ms, jitter_buffer_depth_ms(&rtp->buffer));
	rtp->was_heard = false;
}

static uint8_t our_mode_request(const struct rtp *rtp)
{
	uint8_t request = rtp->bearer.mode_request;

	if (request == AMR_NO_REQUEST || !rtp->format || !codec_is_amr(rtp->format->codec))
		return AMR_NO_REQUEST;
	return amr_mode_at_most(rtp->format, request);
}

static void rtp_send(struct bearer *bearer, const struct frame *frame)
{
	struct rtp *rtp = rtp_of(bearer);

	if (digit_sender_tick(&rtp->digits_out, &rtp->stream, &rtp->event_format))
		packetizer_interrupt(&rtp->packetizer);
	else if (bearer->traits.sends)
		packetizer_put(&rtp->packetizer, &rtp->stream, frame, our_mode_request(rtp));
	rtcp_tick(&rtp->rtcp, &rtp->stream);
}

static unsigned rtp_choose_mode(struct bearer *bearer)
{
	return packetizer_choose_mode(&rtp_of(bearer)->packetizer, bearer->site->host->tick);
}

static void rtp_press(struct bearer *bearer, uint8_t key, uint8_t volume)
{
	digit_sender_press(&rtp_of(bearer)->digits_out, key, volume);
}

static void rtp_release(struct bearer *bearer, unsigned duration_ms)
{
	digit_sender_release(&rtp_of(bearer)->digits_out, duration_ms);
}

static bool is_secure(const struct media_description *description)
{
	return description && description->transport == MEDIA_TRANSPORT_SRTP;
}

/* The first of our keys whose suite the peer has too. */
static bool pair_keys(const struct bearer_settings *settings, const struct media_crypto **ours,
		      const struct media_crypto **theirs)
{
	if (!is_secure(settings->local) || !is_secure(settings->remote))
		return false;
	for (size_t i = 0; i < settings->local->crypto_count; i++) {
		for (size_t j = 0; j < settings->remote->crypto_count; j++) {
			if (settings->local->cryptos[i].suite == settings->remote->cryptos[j].suite) {
				*ours = &settings->local->cryptos[i];
				*theirs = &settings->remote->cryptos[j];
				return true;
			}
		}
	}
	return false;
}

static int check_description(const struct media_description *description, const char *name, struct fault *fault)
{
	if (!description)
		return 0;
	for (size_t i = 0; i < description->format_count; i++) {
		const struct media_format *format = &description->formats[i];
		const struct media_codec_facts *codec = &media_codecs[format->codec];

		if (codec->primary ? format->clock_rate != codec->clock_rate
				   : format->clock_rate != AUDIO_NARROWBAND && format->clock_rate != AUDIO_WIDEBAND)
			return fault_set(fault, 0, "%s descriptor has %s at %u Hz", name, codec->name,
					 format->clock_rate);
	}
	if (is_secure(description) && !description->crypto_count)
		return fault_set(fault, 0, "%s descriptor asks for SRTP but has no key", name);
	for (size_t i = 0; i < description->crypto_count; i++) {
		const struct media_crypto *crypto = &description->cryptos[i];

		if (crypto->key_length != media_suites[crypto->suite].key_length)
			return fault_set(fault, 0, "%s descriptor has a key of the wrong length for %s", name,
					 media_suites[crypto->suite].name);
	}
	return 0;
}

static int rtp_check(const struct bearer_settings *settings, struct fault *fault)
{
	const struct media_crypto *ours, *theirs;
	int error = check_description(settings->local, "the local", fault)
			    ?: check_description(settings->remote, "the remote", fault);

	if (!error && is_secure(settings->local) && is_secure(settings->remote) && !pair_keys(settings, &ours, &theirs))
		return fault_set(fault, 0, "the local and remote descriptors have no SRTP suite in common");
	return error;
}

/* While the peer considers T.38, audio still comes in the formats that were agreed before. */
static void configure_formats(struct rtp *rtp, const struct media_description *local)
{
	if (!local || local->transport == MEDIA_TRANSPORT_UDPTL)
		return;
	int current = rtp->format ? rtp->format->payload_type : -1;

	memcpy(rtp->local.formats, local->formats, sizeof(local->formats));
	rtp->local.format_count = local->format_count;
	rtp->format = current >= 0 ? media_find_payload_type(&rtp->local, current) : NULL;
	if (!rtp->format || !media_codecs[rtp->format->codec].primary)
		rtp->format = media_primary_format(&rtp->local);
}

static void configure_receiving(struct rtp *rtp, const struct bearer_settings *settings)
{
	const struct rtp_config *config = rtp->bearer.site->port->config;
	struct bearer_traits *traits = &rtp->bearer.traits;

	configure_formats(rtp, settings->local);
	for (size_t i = 0; i < rtp->local.format_count; i++) {
		enum media_codec codec = rtp->local.formats[i].codec;

		traits->receives |= media_codecs[codec].primary ? BIT(codec) : 0;
		traits->receives_digits |= codec == MEDIA_CODEC_TELEPHONE_EVENT;
	}
	if (rtp->format)
		rtp->buffer.codec = rtp->format->codec;
	jitter_buffer_set_limits(&rtp->buffer, config->jitter_min_ms, settings->jitter_max_ms ?: config->jitter_max_ms);
}

static unsigned packet_time(const struct media_description *remote, enum media_codec codec)
{
	unsigned frame_ms = codec_frame_ticks(codec) * BEARER_TICK_MS;
	unsigned ptime = MIN(remote->ptime ?: MEDIA_PTIME_DEFAULT, remote->maxptime ?: MEDIA_PTIME_MAX);

	ptime = MIN(MAX(ptime, MEDIA_PTIME_MIN), MEDIA_PTIME_MAX);
	return MAX(ptime - ptime % frame_ms, frame_ms);
}

static bool allows_repeat(const struct media_format *format, unsigned ptime)
{
	return !format || !format->amr.has_max_red || format->amr.max_red >= ptime;
}

static void configure_sending(struct rtp *rtp, const struct media_description *remote,
			      const struct media_format *format)
{
	const struct rtp_config *config = rtp->bearer.site->port->config;
	const struct media_format *events =
		media_find_companion(remote, MEDIA_CODEC_TELEPHONE_EVENT, format->clock_rate);
	const struct media_format *noise = media_find_companion(remote, MEDIA_CODEC_CN, format->clock_rate);
	struct bearer_traits *traits = &rtp->bearer.traits;
	unsigned ptime = packet_time(remote, format->codec);

	traits->sends = true;
	traits->format = *format;
	traits->sends_digits = events;
	if (codec_is_amr(format->codec))
		traits->dtx = config->dtx != DTX_OFF;
	else
		traits->dtx = config->dtx == DTX_ALL && noise && format->codec != MEDIA_CODEC_CLEARMODE;
	if (events)
		rtp->event_format = *events;

	bool repeats = config->amr_redundancy && (!remote->maxptime || remote->maxptime >= 2 * ptime) &&
		       allows_repeat(format, ptime) && allows_repeat(media_find_match(&rtp->local, format), ptime);

	rtp_stream_set_clock_rate(&rtp->stream, format->clock_rate);
	packetizer_configure(&rtp->packetizer,
			     &(struct packetizer_format){ *format, noise ? noise->payload_type : -1, ptime, repeats });
}

static int rtp_configure(struct bearer *bearer, const struct bearer_settings *settings)
{
	struct rtp *rtp = rtp_of(bearer);
	struct port *port = bearer->site->port;
	const struct media_format *format = settings->remote ? media_primary_format(settings->remote) : NULL;
	const struct media_crypto *ours = NULL, *theirs = NULL;

	if (!rtp_stream_is_open(&rtp->stream))
		rtp_stream_open(&rtp->stream, bearer->site);
	bearer->traits = (struct bearer_traits){ 0 };
	port_set_remote(port, settings->remote);
	port_listen(port, bearer, take_packet);
	configure_receiving(rtp, settings);
	if (format && port_has_peer(port))
		configure_sending(rtp, settings->remote, format);
	if (!bearer->traits.sends_digits)
		rtp->digits_out = (struct digit_sender){ 0 };
	if (format)
		rtcp_configure(&rtp->rtcp, &rtp->stream, settings, format->codec);

	if (settings->local && settings->local->transport == MEDIA_TRANSPORT_UDPTL)
		return 0;
	pair_keys(settings, &ours, &theirs);
	return rtp_stream_secure(&rtp->stream, is_secure(settings->local) || is_secure(settings->remote), ours, theirs);
}

static void rtp_close(struct bearer *bearer)
{
	struct rtp *rtp = rtp_of(bearer);

	if (rtp_stream_is_open(&rtp->stream))
		rtcp_send_bye(&rtp->rtcp, &rtp->stream);
	rtp_stream_close(&rtp->stream);
}

const struct bearer_type rtp_bearer = {
	.size = sizeof(struct rtp),
	.check = rtp_check,
	.configure = rtp_configure,
	.close = rtp_close,
	.prefetch = rtp_prefetch,
	.receive = rtp_receive,
	.send = rtp_send,
	.choose_mode = rtp_choose_mode,
	.press = rtp_press,
	.release = rtp_release,
};
