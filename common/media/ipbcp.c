/* Reads and writes IPBCP, whose SDP has one fixed shape. */
#include "common/media/ipbcp.h"

#include "common/media/codec.h"
#include "common/media/sdp_private.h"

#include <errno.h>

/* Each of BCTP's two octets has an error bit, and then the version or the protocol. */
#define BCTP_ERROR 0x40
#define BCTP_VERSION_MASK 0x1f
#define BCTP_VERSION_1 0x20
#define BCTP_PROTOCOL_MASK 0x3f
#define BCTP_IPBCP 0x20

#define ENCODING "VND.3GPP.IUFP/16000"

/* The last two, and the place of "pcmptime" in a=fmtp, are unconfirmed. */
static const char *const type_names[] = { "Request", "Accepted", "Rejected", "Confused" };

/* The values of the lines that count. A later c= line, which is the stream's, replaces the session's. */
struct lines {
	struct slice connection, media, ipbcp, rtpmap, fmtp;
	unsigned media_count;
};

static struct lines read_lines(struct slice text)
{
	struct lines lines = { 0 };

	while (text.length) {
		struct slice value = slice_trim(slice_split(&text, '\n'));
		struct slice type = slice_split(&value, '=');
		struct slice name = slice_is(type, "a") ? slice_split(&value, ':') : slice_of(NULL, 0);

		if (slice_is(type, "c")) {
			lines.connection = value;
		} else if (slice_is(type, "m")) {
			lines.media = value;
			lines.media_count++;
		} else if (slice_is(name, "ipbcp")) {
			lines.ipbcp = value;
		} else if (slice_is(name, "rtpmap")) {
			lines.rtpmap = value;
		} else if (slice_is(name, "fmtp")) {
			lines.fmtp = value;
		}
	}
	return lines;
}

static int read_bctp(struct reader *reader, struct fault *fault)
{
	uint8_t version = reader_u8(reader), protocol = reader_u8(reader);

	if (reader->failed)
		return fault_set(fault, IPBCP_FAULT_FINAL, "the BCTP header is cut short");
	if ((version | protocol) & BCTP_ERROR)
		return fault_set(fault, IPBCP_FAULT_FINAL, "the far end lacks our %s",
				 version & BCTP_ERROR ? "version of BCTP" : "tunnelled protocol");
	if (version & BCTP_VERSION_MASK)
		return fault_set(fault, IPBCP_FAULT_BCTP_VERSION, "the version of BCTP is not 1");
	if ((protocol & BCTP_PROTOCOL_MASK) != BCTP_IPBCP)
		return fault_set(fault, IPBCP_FAULT_BCTP_PROTOCOL, "the tunnelled protocol is not IPBCP");
	return 0;
}

static int read_type(struct ipbcp_message *message, struct slice value, struct fault *fault)
{
	struct slice version = media_sdp_word(&value), name = media_sdp_word(&value);
	size_t type = 0;

	while (type < ARRAY_SIZE(type_names) && !slice_is(name, type_names[type]))
		type++;
	message->type = (enum ipbcp_type)type;
	/* A Confused names the version that its sender does have. */
	if (version.length && !slice_is(version, "1") && type != IPBCP_CONFUSED)
		return fault_set(fault, IPBCP_FAULT_VERSION, "the version of IPBCP is not 1");
	if (type == ARRAY_SIZE(type_names))
		return fault_set(fault, IPBCP_FAULT_REQUEST, "the IPBCP message has no known type");
	return 0;
}

/* Returns what is wrong, or NULL. */
static const char *read_bearer(struct ipbcp_message *message, struct lines lines)
{
	struct slice kind = media_sdp_word(&lines.media), port_text = media_sdp_word(&lines.media);
	struct slice protocol = media_sdp_word(&lines.media), format = media_sdp_word(&lines.media);
	struct slice network = media_sdp_word(&lines.connection), family = media_sdp_word(&lines.connection);
	uint64_t port, payload_type;

	if (!slice_is(network, "IN") || address_parse_host(&message->address, slice_trim(lines.connection)) < 0 ||
	    !slice_is(family, message->address.any.sa_family == AF_INET6 ? "IP6" : "IP4") ||
	    address_is_wildcard(&message->address))
		return "no IP address";
	if (lines.media_count != 1 || !slice_is(kind, "audio") || !slice_is(protocol, "RTP/AVP") ||
	    lines.media.length || slice_to_unsigned(format, MEDIA_PAYLOAD_TYPE_MAX, &payload_type) < 0)
		return "not exactly one audio stream with one payload type";
	if (slice_to_unsigned(port_text, UINT16_MAX, &port) < 0 || !port)
		return "no port";
	if (!slice_equal(media_sdp_word(&lines.rtpmap), format) || !slice_is(slice_trim(lines.rtpmap), ENCODING))
		return "a payload other than " ENCODING;
	address_set_port(&message->address, (uint16_t)port);
	message->payload_type = (uint8_t)payload_type;
	if (slice_equal(media_sdp_word(&lines.fmtp), format))
		while (lines.fmtp.length)
			message->pcm_20_ms |= slice_is(slice_trim(slice_split(&lines.fmtp, ';')), "pcmptime=20");
	return NULL;
}

int ipbcp_decode(struct ipbcp_message *message, struct slice octets, struct fault *fault)
{
	struct reader reader = reader_of(octets);
	const char *wrong;
	struct lines lines;

	*message = (struct ipbcp_message){ 0 };
	if (read_bctp(&reader, fault) < 0)
		return -EINVAL;
	lines = read_lines(reader_rest(&reader));
	if (read_type(message, lines.ipbcp, fault) < 0)
		return -EINVAL;
	if (message->type == IPBCP_REJECTED || message->type == IPBCP_CONFUSED)
		return 0;
	wrong = read_bearer(message, lines);
	if (!wrong)
		return 0;
	return fault_set(fault, message->type == IPBCP_REQUEST ? IPBCP_FAULT_REQUEST : IPBCP_FAULT_FINAL,
			 "the IPBCP %s has %s", type_names[message->type], wrong);
}

void ipbcp_encode(struct writer *writer, const struct ipbcp_message *message)
{
	const char *family = message->address.any.sa_family == AF_INET6 ? "IP6" : "IP4";
	struct address_text host = address_host_text(&message->address);
	unsigned payload_type = message->payload_type;

	writer_u8(writer, BCTP_VERSION_1);
	writer_u8(writer, BCTP_IPBCP);
	writer_printf(writer, "v=0\r\no=- 0 0 IN %s %s\r\ns=-\r\nc=IN %s %s\r\nt=0 0\r\n", family, host.text, family,
		      host.text);
	writer_printf(writer, "a=ipbcp:1 %s\r\nm=audio %u RTP/AVP %u\r\na=rtpmap:%u " ENCODING "\r\n",
		      type_names[message->type], address_port(&message->address), payload_type, payload_type);
	if (message->pcm_20_ms)
		writer_printf(writer, "a=fmtp:%u pcmptime=20\r\n", payload_type);
}

bool ipbcp_encode_refusal(struct writer *writer, const struct fault *fault, const struct address *own)
{
	struct ipbcp_message reply = { IPBCP_REJECTED, *own, .payload_type = IPBCP_PAYLOAD_TYPE };

	switch (fault->code) {
	case IPBCP_FAULT_BCTP_VERSION:
		writer_u8(writer, BCTP_VERSION_1 | BCTP_ERROR);
		writer_u8(writer, BCTP_IPBCP);
		return true;
	case IPBCP_FAULT_BCTP_PROTOCOL:
		writer_u8(writer, BCTP_VERSION_1);
		writer_u8(writer, BCTP_IPBCP | BCTP_ERROR);
		return true;
	case IPBCP_FAULT_VERSION:
		reply.type = IPBCP_CONFUSED;
		/* fall through */
	case IPBCP_FAULT_REQUEST:
		address_set_port(&reply.address, 0);
		ipbcp_encode(writer, &reply);
		return true;
	default:
		return false;
	}
}
