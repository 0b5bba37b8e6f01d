/*
 * The bearer of a circuit or an Nb termination, as Local and Remote describe it (TS 29.232 §11).
 *
 * Binary carries these as Annex C tags, and text as the lines of RFC 3108. The codecs convert between the two, so what
 * is read and written here is the same in either encoding.
 */
#pragma once

#include "common/base/fault.h"
#include "common/h248/message.h"

#define H248_BIR_LENGTH 4
#define H248_NSAP_LENGTH 20

#define H248_NSAP_LINE "c=ATM NSAP "
#define H248_CODEC_LINE "a=codecconfig:"
#define H248_BIR_LINE "a=eecid:"
#define H248_USI_LINE "a=isup_usi:"

/* One that is present with no octets is "$": the gateway is to choose. */
struct h248_tag {
	bool present;
	uint8_t length;
	uint8_t octets[H248_NSAP_LENGTH];
};

#define H248_TAG_CHOOSE ((struct h248_tag){ .present = true })

struct h248_bearer {
	struct h248_tag nsap;  /* the BIWF address */
	struct h248_tag codec; /* ACodec: a single codec without identifier, length or compatibility octet */
	struct h248_tag bir;   /* the BNC-ID */
	struct h248_tag usi;
	struct h248_tag tmr; /* Text has no confirmed form for it: to another vendor's gateway, send `usi` there. */
};

/* More octets than a tag holds give one that is absent. */
struct h248_tag h248_tag_of(struct slice octets);

static inline struct slice h248_tag_octets(const struct h248_tag *tag)
{
	return slice_of(tag->octets, tag->length);
}

/* Other lines are passed over. Fails with error 449 for a value that is malformed or of the wrong length. */
int h248_bearer_read(const struct h248_session *session, struct h248_bearer *bearer, struct fault *fault);

/* Appends a session description to h248_local() or h248_remote() of build.h. */
void h248_add_bearer(struct h248_message *message, struct h248_sessions *sessions, const struct h248_bearer *bearer);

/* Between an IP address and the IANA ICP form of an NSAP (X.213). The port is not carried. Fails with -EINVAL. */
struct h248_tag h248_nsap_of_address(const struct address *address);
int h248_nsap_to_address(struct slice nsap, struct address *address);

/* For the BER encoder: the id of the tag that a line of SDP stands for, or 0 if it is none or is malformed. */
uint32_t h248_tag_of_line(struct slice line, struct h248_tag *tag);
