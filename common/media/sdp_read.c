/* Reads SDP: checks and tidies its lines, has sofia-sip parse them, and turns the result into descriptions. */
#include "common/media/codec.h"
#include "common/media/sdp_private.h"

#include <ctype.h>
#include <errno.h>
#include <sofia-sip/sdp.h>
#include <stdio.h>

#define CHOOSE "$"
#define WIDEBAND_RATE 16000

/* Stand-ins for a "$" where sofia-sip's parser allows none. */
#define ANY_PORT "9"
#define ANY_FAMILY "$$"

/* The text on its way to the parser. A line grows by two characters at most, and has three at least. */
struct preparation {
	bool is_descriptor;
	bool choose_port, choose_formats;
	size_t stream_count;
	struct writer writer;
	char text[2 * MEDIA_SDP_MAX];
};

static bool is_token(struct slice word, const char *also)
{
	for (size_t i = 0; i < word.length; i++)
		if (!isalnum(word.data[i]) && !strchr("-!#$%&'*+.^_`{|}~", word.data[i]) && !strchr(also, word.data[i]))
			return false;
	return word.length > 0;
}

/* The parser never returns from a format that is no token, so the line is checked here. */
static int prepare_media(struct preparation *preparation, struct slice value, struct fault *fault)
{
	struct slice type = media_sdp_word(&value), ports = media_sdp_word(&value), protocol = media_sdp_word(&value);
	struct slice port = slice_split(&ports, '/');
	uint64_t number;

	if (preparation->is_descriptor && slice_is(port, CHOOSE)) {
		preparation->choose_port = true;
		port = slice_of_string(ANY_PORT);
	}
	if (!is_token(type, "") || slice_to_unsigned(port, UINT16_MAX, &number) < 0 || !is_token(protocol, "/"))
		return fault_set(fault, MEDIA_SDP_MALFORMED, "the m= line needs a media type, a port and a protocol");
	preparation->stream_count++;
	writer_printf(&preparation->writer, "m=%.*s %u %.*s", SLICE_ARGS(type), (unsigned)number, SLICE_ARGS(protocol));
	for (struct slice format; (format = media_sdp_word(&value)).length;) {
		if (!is_token(format, ""))
			return fault_set(fault, MEDIA_SDP_MALFORMED, "the m= line has a bad format");
		if (preparation->is_descriptor && slice_is(format, CHOOSE))
			preparation->choose_formats = true;
		else
			writer_printf(&preparation->writer, " %.*s", SLICE_ARGS(format));
	}
	writer_u8(&preparation->writer, '\n');
	return 0;
}

static bool leaves_family_open(struct slice connection)
{
	struct slice network = media_sdp_word(&connection), family = media_sdp_word(&connection);

	return slice_is(network, CHOOSE) || slice_is(family, CHOOSE);
}

static int prepare_line(struct preparation *preparation, struct slice line, struct fault *fault)
{
	struct writer *writer = &preparation->writer;
	struct slice value = line, type = slice_split(&value, '=');

	if (type.length != 1 || line.length == 1 || !islower(type.data[0]) || memchr(line.data, '\r', line.length))
		return fault_set(fault, MEDIA_SDP_MALFORMED, "a line does not have the form x=value");
	switch (type.data[0]) {
	case 'v':
		return slice_is(slice_trim(value), "0") ? 0 : fault_set(fault, MEDIA_SDP_MALFORMED, "v= is not 0");
	case 'm':
		return prepare_media(preparation, value, fault);
	case 'b':
		/* The parser would take RS and RR for AS. */
		writer_printf(writer, "a=b:%.*s\n", SLICE_ARGS(value));
		break;
	case 'c':
		if (preparation->is_descriptor && leaves_family_open(value))
			value = slice_of_string("IN IP4 " ANY_FAMILY);
		writer_printf(writer, "c=%.*s\n", SLICE_ARGS(value));
		break;
	case 'o':
		if (!preparation->is_descriptor)
			writer_printf(writer, "o=%.*s\n", SLICE_ARGS(value));
		break;
	case 'a':
		writer_printf(writer, "a=%.*s\n", SLICE_ARGS(value));
		break;
	default:
		break;
	}
	return 0;
}

static int prepare(struct preparation *preparation, struct slice text, struct fault *fault)
{
	/* Some senders count a C string's end into the body. */
	while (text.length && !text.data[text.length - 1])
		text.length--;
	if (text.length > MEDIA_SDP_MAX)
		return fault_set(fault, MEDIA_SDP_MALFORMED, "the SDP is longer than %d octets", MEDIA_SDP_MAX);
	if (text.length && memchr(text.data, 0, text.length))
		return fault_set(fault, MEDIA_SDP_MALFORMED, "the SDP contains a zero octet");
	preparation->writer = writer_of(preparation->text, sizeof(preparation->text));
	writer_string(&preparation->writer, "v=0\n");
	while (text.length) {
		struct slice line = slice_trim(slice_split(&text, '\n'));

		if (line.length && prepare_line(preparation, line, fault) < 0)
			return -EINVAL;
	}
	if (preparation->stream_count > (preparation->is_descriptor ? 1 : MEDIA_SDP_STREAMS_MAX))
		return fault_set(fault, MEDIA_SDP_UNSUPPORTED, "the SDP has too many m= lines");
	return 0;
}

static int parse(sdp_parser_t **parser, struct preparation *preparation, struct slice text, struct fault *fault)
{
	int flags = sdp_f_anynet | sdp_f_mode_manual | (preparation->is_descriptor ? sdp_f_insane : 0);
	int result;

	if (prepare(preparation, text, fault) < 0)
		return -EINVAL;
	/* The parser reports want of memory as it does bad syntax, or not at all. */
	errno = 0;
	*parser = sdp_parse(NULL, preparation->text, (issize_t)preparation->writer.length, flags);
	result = errno == ENOMEM ? -ENOMEM : -EINVAL;
	if (sdp_session(*parser) && result != -ENOMEM)
		return 0;
	fault_set(fault, MEDIA_SDP_MALFORMED, "bad SDP: %s",
		  result == -ENOMEM ? "no memory to read it" : sdp_parsing_error(*parser));
	sdp_parser_free(*parser);
	return result;
}

static int read_address(struct media_description *description, const sdp_media_t *media, bool is_descriptor,
			struct fault *fault)
{
	const sdp_connection_t *connection = sdp_media_connections(media);
	struct address *address = &description->address;

	if (!connection || (is_descriptor && !strcmp(connection->c_address, ANY_FAMILY))) {
		description->choose_address = true;
	} else if (connection->c_nettype != sdp_net_in || connection->c_mcast) {
		return fault_set(fault, MEDIA_SDP_UNSUPPORTED, "the c= line is not for unicast IP");
	} else if (is_descriptor && !strcmp(connection->c_address, CHOOSE)) {
		description->choose_address = true;
		address->any.sa_family = connection->c_addrtype == sdp_addr_ip6 ? AF_INET6 : AF_INET;
	} else if (address_parse_host(address, slice_of_string(connection->c_address)) < 0) {
		return fault_set(fault, MEDIA_SDP_UNSUPPORTED, "the c= line has no IP address");
	}
	address_set_port(address, (uint16_t)media->m_port);
	return 0;
}

static int read_transport(struct media_description *description, const sdp_media_t *media, struct fault *fault)
{
	const char *format = media->m_format ? media->m_format->l_text : "";

	if (media->m_type == sdp_media_audio && media->m_proto == sdp_proto_rtp)
		description->transport = MEDIA_TRANSPORT_RTP;
	else if (media->m_type == sdp_media_audio && !strcasecmp(media->m_proto_name, "RTP/SAVP"))
		description->transport = MEDIA_TRANSPORT_SRTP;
	else if (media->m_type == sdp_media_image && media->m_proto == sdp_proto_udptl && !strcasecmp(format, "t38"))
		description->transport = MEDIA_TRANSPORT_UDPTL;
	else
		return fault_set(fault, MEDIA_SDP_UNSUPPORTED, "%s over %s is not carried", media->m_type_name,
				 media->m_proto_name);
	return 0;
}

static void read_format(struct media_description *description, const sdp_rtpmap_t *map)
{
	int codec = map->rm_encoding ? media_codec_find(slice_of_string(map->rm_encoding)) : -ENOENT;
	struct media_format format = { .payload_type = map->rm_pt, .clock_rate = (uint32_t)map->rm_rate };
	const struct media_codec_facts *facts;

	if (codec < 0 || media_find_payload_type(description, map->rm_pt))
		return;
	format.codec = (enum media_codec)codec;
	facts = &media_codecs[codec];
	if (map->rm_rate != facts->clock_rate && (facts->primary || map->rm_rate != WIDEBAND_RATE))
		return;
	if (map->rm_params && !slice_is(slice_trim(slice_of_string(map->rm_params)), "1"))
		return;
	if (facts->mode_count && map->rm_fmtp && media_sdp_read_amr(&format, slice_of_string(map->rm_fmtp)) < 0)
		return;
	media_add_format(description, &format);
}

static void read_attributes(struct media_stream *stream, const sdp_attribute_t *attribute)
{
	for (; attribute; attribute = attribute->a_next)
		media_sdp_read_attribute(stream, slice_of_string(attribute->a_name),
					 slice_of_string(attribute->a_value ? attribute->a_value : ""));
}

static int read_stream(struct media_stream *stream, const sdp_media_t *media, const struct preparation *preparation,
		       struct fault *fault)
{
	struct media_description *description = &stream->description;

	if (read_transport(description, media, fault) < 0 ||
	    read_address(description, media, preparation->is_descriptor, fault) < 0)
		return -EINVAL;
	for (const sdp_rtpmap_t *map = media->m_rtpmaps; map; map = map->rm_next)
		read_format(description, map);
	read_attributes(stream, media->m_session->sdp_attributes);
	read_attributes(stream, media->m_attributes);
	description->choose_formats = preparation->choose_formats;
	description->choose_port = preparation->choose_port;
	if (description->choose_port)
		address_set_port(&description->address, 0);
	if (description->transport != MEDIA_TRANSPORT_UDPTL && !description->choose_formats &&
	    !media_primary_format(description))
		return fault_set(fault, MEDIA_SDP_UNSUPPORTED, "the m= line has no codec that is carried");
	return 0;
}

/* Leaves the large buffer as it is. */
static void preparation_init(struct preparation *preparation, bool is_descriptor)
{
	memset(preparation, 0, offsetof(struct preparation, text));
	preparation->is_descriptor = is_descriptor;
}

int media_sdp_read_descriptor(struct media_description *description, struct slice text, struct fault *fault)
{
	struct preparation preparation;
	struct media_stream stream = { 0 };
	sdp_parser_t *parser;
	int result;

	preparation_init(&preparation, true);
	result = parse(&parser, &preparation, text, fault);
	if (result < 0)
		return result;
	if (sdp_session(parser)->sdp_media)
		result = read_stream(&stream, sdp_session(parser)->sdp_media, &preparation, fault);
	else
		result = fault_set(fault, MEDIA_SDP_MALFORMED, "the SDP has no m= line");
	sdp_parser_free(parser);
	*description = stream.description;
	return result;
}

/* RFC 3264 §6: a refused stream keeps its type, its protocol and at least one format. */
static void write_refusal(struct media_stream *stream, const sdp_media_t *media)
{
	char payload_type[sizeof("127")];

	snprintf(payload_type, sizeof(payload_type), "%u", media->m_rtpmaps ? (unsigned)media->m_rtpmaps->rm_pt : 0);
	snprintf(stream->refusal, sizeof(stream->refusal), "%.12s 0 %.24s %.22s", media->m_type_name,
		 media->m_proto_name, media->m_format ? media->m_format->l_text : payload_type);
}

int media_sdp_read(struct media_sdp *sdp, struct slice text, struct fault *fault)
{
	struct preparation preparation;
	const sdp_session_t *session;
	sdp_parser_t *parser;
	int result;

	preparation_init(&preparation, false);
	result = parse(&parser, &preparation, text, fault);
	if (result < 0)
		return result;
	session = sdp_session(parser);
	*sdp = (struct media_sdp){ .session_id = session->sdp_origin->o_id, .version = session->sdp_origin->o_version };
	for (const sdp_media_t *media = session->sdp_media; media; media = media->m_next) {
		struct media_stream *stream = &sdp->streams[sdp->stream_count++];

		stream->usable = media->m_port && read_stream(stream, media, &preparation, NULL) == 0;
		write_refusal(stream, media);
	}
	sdp_parser_free(parser);
	return 0;
}
