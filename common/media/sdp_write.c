/* Writes SDP. */
#include "common/media/codec.h"
#include "common/media/sdp_private.h"

#include <inttypes.h>
#include <sofia-sip/base64.h>

/* Octets before the payload: IP, UDP and RTP; and what SRTP may add after it. */
#define IPV4_HEADERS 40
#define IPV6_HEADERS 60
#define SRTP_TAG_MAX 16

static bool is_ipv6(const struct address *address)
{
	return address->any.sa_family == AF_INET6;
}

static void write_address(struct writer *writer, const struct address *address, bool choose)
{
	writer_printf(writer, "IN %s %s\r\n", is_ipv6(address) ? "IP6" : "IP4",
		      choose ? "$" : address_host_text(address).text);
}

static void write_connection(struct writer *writer, const struct media_description *description)
{
	writer_string(writer, "c=");
	write_address(writer, &description->address,
		      description->choose_address || !address_is_set(&description->address));
}

static void write_media_line(struct writer *writer, const struct media_description *description)
{
	writer_string(writer, description->transport == MEDIA_TRANSPORT_UDPTL ? "m=image " : "m=audio ");
	if (description->choose_port)
		writer_string(writer, "$");
	else
		writer_printf(writer, "%u", address_port(&description->address));
	if (description->transport == MEDIA_TRANSPORT_UDPTL) {
		writer_string(writer, " udptl t38\r\n");
		return;
	}
	writer_string(writer, description->transport == MEDIA_TRANSPORT_SRTP ? " RTP/SAVP" : " RTP/AVP");
	for (size_t i = 0; i < description->format_count; i++)
		writer_printf(writer, " %u", description->formats[i].payload_type);
	writer_string(writer, description->choose_formats ? " $\r\n" : "\r\n");
}

/* b=AS, by which the P-CSCF sizes the bearer: the dearest codec with its headers, in kbit/s. */
static void write_session_bandwidth(struct writer *writer, const struct media_description *description)
{
	unsigned ptime = description->ptime ? description->ptime : MEDIA_PTIME_DEFAULT;
	unsigned overhead = (is_ipv6(&description->address) ? IPV6_HEADERS : IPV4_HEADERS) +
			    (description->crypto_count ? SRTP_TAG_MAX : 0);
	unsigned rate = 0;

	for (size_t i = 0; i < description->format_count; i++)
		rate = MAX(rate, media_codecs[description->formats[i].codec].payload_rate);
	if (rate)
		writer_printf(writer, "b=AS:%u\r\n", howmany(rate + overhead * 8 * 1000 / ptime, 1000));
}

static void write_amr_parameters(struct writer *writer, const struct media_format *format)
{
	const struct media_amr_options *amr = &format->amr;
	char text[160];
	struct writer list = writer_of(text, sizeof(text));

	if (amr->octet_align)
		writer_string(&list, "; octet-align=1");
	for (unsigned mode = 0, count = 0; mode < media_codecs[format->codec].mode_count; mode++)
		if (amr->mode_set & BIT(mode))
			writer_printf(&list, "%s%u", count++ ? "," : "; mode-set=", mode);
	if (amr->mode_change_period)
		writer_printf(&list, "; mode-change-period=%u", amr->mode_change_period);
	if (amr->mode_change_capability)
		writer_printf(&list, "; mode-change-capability=%u", amr->mode_change_capability);
	if (amr->mode_change_neighbor)
		writer_string(&list, "; mode-change-neighbor=1");
	if (amr->has_max_red)
		writer_printf(&list, "; max-red=%u", amr->max_red);
	if (list.length)
		writer_printf(writer, "a=fmtp:%u%s\r\n", format->payload_type, writer_text(&list) + strlen(";"));
}

static void write_format(struct writer *writer, const struct media_format *format)
{
	const struct media_codec_facts *facts = &media_codecs[format->codec];

	writer_printf(writer, "a=rtpmap:%u %s/%u\r\n", format->payload_type, facts->name, format->clock_rate);
	if (facts->mode_count)
		write_amr_parameters(writer, format);
	else if (format->codec == MEDIA_CODEC_TELEPHONE_EVENT)
		writer_printf(writer, "a=fmtp:%u 0-15\r\n", format->payload_type);
}

static void write_crypto(struct writer *writer, struct media_crypto crypto)
{
	char key[BASE64_SIZE(MEDIA_MASTER_KEY_MAX) + 1];

	base64_e(key, sizeof(key), crypto.key, crypto.key_length);
	writer_printf(writer, "a=crypto:%u %s inline:%s\r\n", crypto.tag, media_suites[crypto.suite].name, key);
}

/* T.38 Annex D. Over UDP the training check is always passed on. */
static void write_t38(struct writer *writer, const struct media_t38 *t38)
{
	writer_printf(writer, "a=T38FaxVersion:%u\r\n", t38->version);
	if (t38->max_bit_rate)
		writer_printf(writer, "a=T38MaxBitRate:%u\r\n", t38->max_bit_rate);
	writer_string(writer, "a=T38FaxRateManagement:transferredTCF\r\n");
	if (t38->max_datagram)
		writer_printf(writer, "a=T38FaxMaxDatagram:%u\r\n", t38->max_datagram);
	if (t38->redundancy)
		writer_string(writer, "a=T38FaxUdpEC:t38UDPRedundancy\r\n");
}

/* What follows the m= line, but for the direction. */
static void write_details(struct writer *writer, const struct media_description *description)
{
	if (description->rtcp_rs.present)
		writer_printf(writer, "b=RS:%u\r\n", description->rtcp_rs.value);
	if (description->rtcp_rr.present)
		writer_printf(writer, "b=RR:%u\r\n", description->rtcp_rr.value);
	if (description->transport == MEDIA_TRANSPORT_UDPTL) {
		write_t38(writer, &description->t38);
		return;
	}
	for (size_t i = 0; i < description->format_count; i++)
		write_format(writer, &description->formats[i]);
	if (description->ptime)
		writer_printf(writer, "a=ptime:%u\r\n", description->ptime);
	if (description->maxptime)
		writer_printf(writer, "a=maxptime:%u\r\n", description->maxptime);
	if (address_is_set(&description->rtcp)) {
		writer_printf(writer, "a=rtcp:%u ", address_port(&description->rtcp));
		write_address(writer, &description->rtcp, false);
	}
	for (size_t i = 0; i < description->crypto_count; i++)
		write_crypto(writer, description->cryptos[i]);
}

void media_sdp_write_descriptor(struct writer *writer, const struct media_description *description)
{
	writer_string(writer, "v=0\r\n");
	write_connection(writer, description);
	write_media_line(writer, description);
	write_details(writer, description);
	if (description->direction != MEDIA_SENDRECV)
		writer_printf(writer, "a=%s\r\n", media_sdp_directions[description->direction]);
}

static void write_qos(struct writer *writer, const struct media_qos *qos)
{
	const struct media_qos_segment *segments[] = { &qos->local, &qos->remote };
	const char *types[] = { qos->end_to_end ? "e2e" : "local", "remote" };
	size_t count = qos->end_to_end ? 1 : 2;

	for (size_t i = 0; i < count; i++)
		writer_printf(writer, "a=curr:qos %s %s\r\n", types[i], media_sdp_qos_directions[segments[i]->current]);
	for (size_t i = 0; i < count; i++)
		writer_printf(writer, "a=des:qos %s %s %s\r\n", media_sdp_qos_strengths[segments[i]->strength],
			      types[i], media_sdp_qos_directions[segments[i]->desired]);
	for (size_t i = 0; i < count; i++)
		if (segments[i]->confirm)
			writer_printf(writer, "a=conf:qos %s %s\r\n", types[i],
				      media_sdp_qos_directions[segments[i]->confirm]);
}

static void write_stream(struct writer *writer, const struct media_stream *stream)
{
	if (!stream->usable) {
		writer_printf(writer, "m=%s\r\n", stream->refusal);
		return;
	}
	write_media_line(writer, &stream->description);
	write_session_bandwidth(writer, &stream->description);
	write_details(writer, &stream->description);
	if (stream->qos.present)
		write_qos(writer, &stream->qos);
	writer_printf(writer, "a=%s\r\n", media_sdp_directions[stream->description.direction]);
}

void media_sdp_write(struct writer *writer, const struct media_sdp *sdp)
{
	const struct address *connection = &sdp->origin;

	for (size_t i = 0; i < sdp->stream_count; i++)
		if (sdp->streams[i].usable)
			connection = &sdp->streams[i].description.address;
	writer_printf(writer, "v=0\r\no=- %" PRIu64 " %" PRIu64 " ", sdp->session_id, sdp->version);
	write_address(writer, &sdp->origin, false);
	writer_string(writer, "s=-\r\nc=");
	write_address(writer, connection, false);
	writer_string(writer, "t=0 0\r\n");
	for (size_t i = 0; i < sdp->stream_count; i++)
		write_stream(writer, &sdp->streams[i]);
}
