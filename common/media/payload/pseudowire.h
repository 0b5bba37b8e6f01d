/*
 * The packets of a TDM pseudowire, with a control word and no RTP header: CESoPSN (RFC 5086) and SAToP (RFC 4553).
 *
 * A CESoPSN payload is whole frames, each an octet of every carried timeslot in rising order. A SAToP payload is
 * the line's bit stream, with no regard to frames: g704.h makes and reads that.
 */
#pragma once

#include "common/base/cursor.h"

#define PSEUDOWIRE_CONTROL_WORD_LENGTH 4

enum pseudowire_kind { PSEUDOWIRE_CESOPSN, PSEUDOWIRE_SATOP };

struct pseudowire_packet {
	bool local_failure;  /* L: the sender's circuit is faulty, and the payload invalid or left out */
	bool remote_failure; /* R: the sender is not getting our packets */
	bool remote_defect;  /* CESoPSN's M bits: the sender's circuit signals RDI */
	uint16_t sequence;
	struct slice payload;
};

/*
 * `payload_length` is what both ends are configured with. The payload points into `datagram`, and is empty with the
 * L bit. Fails with -EBADMSG for a malformed packet, or -ENOTSUP for one that is to be discarded silently:
 * signalling, a reserved code point, or the associated channel.
 */
int pseudowire_decode(enum pseudowire_kind kind, struct slice datagram, size_t payload_length,
		      struct pseudowire_packet *packet);

void pseudowire_encode(enum pseudowire_kind kind, const struct pseudowire_packet *packet, struct writer *writer);
