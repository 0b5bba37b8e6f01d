/* What a termination on Nb or Iu is told: the 3GUP package (TS 29.232 §15.1.1), its codec and its peer. */
#pragma once

#include "common/media/description.h"

#define UP_VERSIONS_SUPPORTED 0x0003

enum up_delivery { UP_DELIVERY_NOT_APPLICABLE, UP_DELIVERY_YES, UP_DELIVERY_NO };

struct up_settings {
	bool support_mode;	   /* else transparent, which carries only G.711 and CLEARMODE */
	uint16_t versions;	   /* bit 0 for version 1; one of them must be supported */
	enum up_delivery delivery; /* of erroneous SDUs */
	bool is_ran;
	bool is_outgoing; /* the initialisation direction */

	/*
	 * AMR or AMR-WB with its mode rules, PCMA, PCMU or CLEARMODE; the payload type and clock rate are not read.
	 * A new codec or mode set needs a new initialisation, until which the old one is carried. If that fails,
	 * putting the old one back needs none.
	 */
	struct media_format format;
	unsigned ptime; /* of 64 kbit/s streams: 5 or 20; 0 is 5 */

	/* While there is no remote, the sender of the first initialisation (or transparent packet) is the peer. */
	struct address remote;
	uint8_t payload_type;
};
