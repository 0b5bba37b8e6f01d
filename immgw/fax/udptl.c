/* Reads and writes UDPTL packets. */
#include "immgw/fax/udptl.h"

#include <errno.h>

/* X.691 §10.9: a length is one octet below 128, or two below 16384. Longer ones are fragments, which no fax needs. */
#define LENGTH_TWO_OCTETS 0x80
#define LENGTH_FRAGMENT 0x40
#define LENGTH_MAX 0x3fff

/* The choice of error recovery is the top bit of an octet. */
#define RECOVERY_SECONDARIES 0x00
#define RECOVERY_FEC 0x80

static size_t read_length(struct reader *reader)
{
	size_t first = reader_u8(reader);

	if (!(first & LENGTH_TWO_OCTETS))
		return first;
	reader->failed |= (first & LENGTH_FRAGMENT) != 0;
	return (first << 8 | reader_u8(reader)) & LENGTH_MAX;
}

static struct slice read_octets(struct reader *reader)
{
	return reader_slice(reader, read_length(reader));
}

int udptl_decode(struct slice datagram, struct udptl_packet *packet)
{
	struct reader reader = reader_of(datagram);

	packet->sequence = reader_u16(&reader);
	packet->primary = read_octets(&reader);
	packet->secondary_count = 0;

	bool fec = reader_u8(&reader) & RECOVERY_FEC;

	if (fec)
		read_octets(&reader); /* fec-npackets */
	for (size_t count = read_length(&reader); count > 0 && !reader.failed; count--) {
		struct slice item = read_octets(&reader);

		if (!fec && packet->secondary_count < UDPTL_SECONDARIES_MAX)
			packet->secondaries[packet->secondary_count++] = item;
	}
	return reader.failed || !packet->primary.length ? -EINVAL : 0;
}

static void write_length(struct writer *writer, size_t length)
{
	writer->failed |= length > LENGTH_MAX;
	if (length < LENGTH_TWO_OCTETS)
		writer_u8(writer, (uint8_t)length);
	else
		writer_u16(writer, (uint16_t)(LENGTH_TWO_OCTETS << 8 | length));
}

static void write_octets(struct writer *writer, struct slice octets)
{
	write_length(writer, octets.length);
	writer_slice(writer, octets);
}

int udptl_encode(const struct udptl_packet *packet, struct writer *writer)
{
	writer_u16(writer, packet->sequence);
	write_octets(writer, packet->primary);
	writer_u8(writer, RECOVERY_SECONDARIES);
	write_length(writer, packet->secondary_count);
	for (size_t i = 0; i < packet->secondary_count; i++)
		write_octets(writer, packet->secondaries[i]);
	return writer->failed ? -ENOSPC : 0;
}
