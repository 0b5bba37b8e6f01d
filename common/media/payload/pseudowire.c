/* The control word of CESoPSN (RFC 5086 §4.3) and of SAToP (RFC 4553 §4.3.1). */
#include "common/media/payload/pseudowire.h"

#include <errno.h>

#define LENGTH_FIELD_LIMIT 64 /* LEN is for packets shorter than this, which a link may have padded */

/* RFC 5086 table 1. SAToP reserves these bits. */
enum modifier { MODIFIER_NORMAL = 0, MODIFIER_RDI = 2 };

int pseudowire_decode(enum pseudowire_kind kind, struct slice datagram, size_t payload_length,
		      struct pseudowire_packet *packet)
{
	struct reader reader = reader_of(datagram);
	unsigned first_nibble = reader_bits(&reader, 4);
	bool local_failure = reader_bits(&reader, 1);
	bool remote_failure = reader_bits(&reader, 1);
	unsigned modifier = reader_bits(&reader, 2);

	reader_bits(&reader, 2); /* FRG serves only trunks with CAS */
	size_t length = reader_bits(&reader, 6);
	uint16_t sequence = reader_u16(&reader);

	if (reader.failed || first_nibble > 1)
		return -EBADMSG;
	if (kind == PSEUDOWIRE_SATOP)
		modifier = MODIFIER_NORMAL;
	if (first_nibble == 1 || (modifier != MODIFIER_NORMAL && (local_failure || modifier != MODIFIER_RDI)))
		return -ENOTSUP;

	*packet = (struct pseudowire_packet){ .local_failure = local_failure,
					      .remote_failure = remote_failure,
					      .remote_defect = modifier == MODIFIER_RDI,
					      .sequence = sequence };
	if (local_failure)
		return 0;
	if ((length ? length : datagram.length) != PSEUDOWIRE_CONTROL_WORD_LENGTH + payload_length)
		return -EBADMSG;
	packet->payload = reader_slice(&reader, payload_length);
	return reader.failed ? -EBADMSG : 0;
}

void pseudowire_encode(enum pseudowire_kind kind, const struct pseudowire_packet *packet, struct writer *writer)
{
	size_t length = PSEUDOWIRE_CONTROL_WORD_LENGTH + packet->payload.length;
	bool rdi = kind == PSEUDOWIRE_CESOPSN && packet->remote_defect && !packet->local_failure;

	writer_bits(writer, 0, 4);
	writer_bits(writer, packet->local_failure, 1);
	writer_bits(writer, packet->remote_failure, 1);
	writer_bits(writer, rdi ? MODIFIER_RDI : MODIFIER_NORMAL, 2);
	writer_bits(writer, 0, 2);
	writer_bits(writer, length < LENGTH_FIELD_LIMIT ? length : 0, 6);
	writer_u16(writer, packet->sequence);
	writer_slice(writer, packet->payload);
}
