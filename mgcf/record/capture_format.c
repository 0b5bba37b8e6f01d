/* A signalling message as a pcap record, and as a HEP 3 packet. */
#include "common/h248/codec.h"
#include "mgcf/record/private.h"

#define NANOSECONDS_A_MICROSECOND 1000

/* Each record names its dissector, so Wireshark needs no settings whatever the ports and the transport. */
static const uint8_t pcap_header[] = {
	0xa1, 0xb2, 0xc3, 0xd4,		    /* high octet first, microseconds */
	0,    2,    0,	  4,		    /* version */
	0,    0,    0,	  0,	0, 0, 0, 0, /* unused */
	0,    4,    0,	  0,		    /* the longest record */
	0,    0,    0,	  252,		    /* LINKTYPE_WIRESHARK_UPPER_PDU */
};

const struct slice capture_pcap_header = { pcap_header, sizeof(pcap_header) };

enum pdu_tag {
	PDU_END = 0,
	PDU_DISSECTOR = 12,
	PDU_IPV4_SOURCE = 20, /* and then the destination */
	PDU_IPV6_SOURCE = 22,
	PDU_PORT_TYPE = 24,
	PDU_SOURCE_PORT = 25,
};

enum pdu_port_type { PDU_SCTP = 1, PDU_TCP, PDU_UDP };

enum hep_chunk {
	HEP_FAMILY = 1,
	HEP_TRANSPORT = 2,
	HEP_IPV4_SOURCE = 3, /* and then the destination */
	HEP_IPV6_SOURCE = 5,
	HEP_SOURCE_PORT = 7,
	HEP_SECONDS = 9,
	HEP_MICROSECONDS = 10,
	HEP_PROTOCOL = 11,
	HEP_AGENT = 12,
	HEP_PASSWORD = 14,
	HEP_PAYLOAD = 15,
};

#define HEP_CHUNK_HEADER 6

static const struct {
	const char *dissector;
	uint8_t hep;
} protocols[] = {
	[TAP_SIP] = { "sip", 1 },
	[TAP_M3UA] = { "m3ua", 9 },
	[TAP_H248] = { "megaco", 7 },
};

static bool is_ipv6(const struct tap_message *message)
{
	return message->remote.any.sa_family == AF_INET6;
}

/* End 0 is the source, and end 1 the destination. */
static const struct address *end_of(const struct tap_message *message, unsigned end)
{
	return message->is_sent == (end == 0) ? &message->local : &message->remote;
}

static struct slice host_of(const struct tap_message *message, unsigned end)
{
	const struct address *address = end_of(message, end);

	if (is_ipv6(message))
		return slice_of(&address->v6.sin6_addr, sizeof(address->v6.sin6_addr));
	return slice_of(&address->v4.sin_addr, sizeof(address->v4.sin_addr));
}

static void write_tag(struct writer *writer, unsigned tag, struct slice value)
{
	size_t padded = roundup(value.length, sizeof(uint32_t));

	writer_u16(writer, (uint16_t)tag);
	writer_u16(writer, (uint16_t)padded);
	writer_slice(writer, value);
	for (size_t i = value.length; i < padded; i++)
		writer_u8(writer, 0);
}

static void write_number_tag(struct writer *writer, unsigned tag, uint32_t value)
{
	writer_u16(writer, (uint16_t)tag);
	writer_u16(writer, sizeof(value));
	writer_u32(writer, value);
}

void capture_write_pcap(struct writer *writer, const struct tap_message *message)
{
	bool is_binary = message->protocol == TAP_H248 && h248_detect_encoding(message->bytes) == H248_BINARY;
	int transport = message->transport;
	size_t lengths, start;

	writer_u32(writer, (uint32_t)message->time.tv_sec);
	writer_u32(writer, (uint32_t)(message->time.tv_nsec / NANOSECONDS_A_MICROSECOND));
	lengths = writer->length;
	writer_u32(writer, 0);
	writer_u32(writer, 0);
	start = writer->length;
	write_tag(writer, PDU_DISSECTOR, slice_of_string(is_binary ? "h248" : protocols[message->protocol].dissector));
	write_number_tag(writer, PDU_PORT_TYPE,
			 transport == IPPROTO_SCTP  ? PDU_SCTP
			 : transport == IPPROTO_TCP ? PDU_TCP
						    : PDU_UDP);
	for (unsigned end = 0; end < 2; end++) {
		write_tag(writer, (is_ipv6(message) ? PDU_IPV6_SOURCE : PDU_IPV4_SOURCE) + end, host_of(message, end));
		write_number_tag(writer, PDU_SOURCE_PORT + end, address_port(end_of(message, end)));
	}
	write_tag(writer, PDU_END, slice_of(NULL, 0));
	writer_slice(writer, message->bytes);
	writer_patch_u32(writer, lengths, (uint32_t)(writer->length - start));
	writer_patch_u32(writer, lengths + sizeof(uint32_t), (uint32_t)(writer->length - start));
}

static void begin_chunk(struct writer *writer, unsigned type, size_t length)
{
	writer_u16(writer, 0); /* no vendor's own */
	writer_u16(writer, (uint16_t)type);
	writer_u16(writer, (uint16_t)(HEP_CHUNK_HEADER + length));
}

static void write_chunk(struct writer *writer, unsigned type, struct slice value)
{
	begin_chunk(writer, type, value.length);
	writer_slice(writer, value);
}

static void write_number_chunk(struct writer *writer, unsigned type, uint32_t value, size_t octets)
{
	begin_chunk(writer, type, octets);
	writer_bits(writer, value, 8 * (unsigned)octets);
}

void capture_write_hep(struct writer *writer, const struct tap_message *message, uint32_t agent_id,
		       const char *password)
{
	writer_string(writer, "HEP3");
	writer_u16(writer, 0);
	write_number_chunk(writer, HEP_FAMILY, is_ipv6(message) ? AF_INET6 : AF_INET, sizeof(uint8_t));
	write_number_chunk(writer, HEP_TRANSPORT, (uint32_t)message->transport, sizeof(uint8_t));
	for (unsigned end = 0; end < 2; end++) {
		write_chunk(writer, (is_ipv6(message) ? HEP_IPV6_SOURCE : HEP_IPV4_SOURCE) + end,
			    host_of(message, end));
		write_number_chunk(writer, HEP_SOURCE_PORT + end, address_port(end_of(message, end)), sizeof(uint16_t));
	}
	write_number_chunk(writer, HEP_SECONDS, (uint32_t)message->time.tv_sec, sizeof(uint32_t));
	write_number_chunk(writer, HEP_MICROSECONDS, (uint32_t)(message->time.tv_nsec / NANOSECONDS_A_MICROSECOND),
			   sizeof(uint32_t));
	write_number_chunk(writer, HEP_PROTOCOL, protocols[message->protocol].hep, sizeof(uint8_t));
	write_number_chunk(writer, HEP_AGENT, agent_id, sizeof(uint32_t));
	if (*password)
		write_chunk(writer, HEP_PASSWORD, slice_of_string(password));
	write_chunk(writer, HEP_PAYLOAD, message->bytes);
	writer_patch_u16(writer, strlen("HEP3"), (uint16_t)writer->length);
}
