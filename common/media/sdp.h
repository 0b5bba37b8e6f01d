/*
 * SDP (RFC 4566) to and from descriptions: whole bodies for SIP, and the Local and Remote descriptors of H.248.
 *
 * These functions are pure. A payload type that we cannot carry is passed over, as is an unknown attribute or an
 * unknown SRTP suite. No fault's text quotes a key.
 */
#pragma once

#include "common/base/cursor.h"
#include "common/media/description.h"

/* The longest text that is read. What we write always fits, and a descriptor fits MEDIA_SDP_DESCRIPTOR_MAX. */
#define MEDIA_SDP_MAX 16384
#define MEDIA_SDP_DESCRIPTOR_MAX 4096
#define MEDIA_SDP_STREAMS_MAX 8

/* The `code` of a fault. */
enum media_sdp_fault {
	MEDIA_SDP_MALFORMED = 1, /* SIP 400, H.248 474 */
	MEDIA_SDP_UNSUPPORTED,	 /* good syntax, but nothing that we carry: SIP 488, H.248 515 */
};

/*
 * Reads one alternative of a Local or Remote descriptor (H.248.1 §7.1.8). Lines may be indented and end in LF or
 * CRLF, and only the m= line is needed. "$" may stand for the address, its type, the port and the format list.
 * Without a c= line the result has `choose_address` and no family. Fails with -EINVAL, or -ENOMEM.
 */
int media_sdp_read_descriptor(struct media_description *description, struct slice text, struct fault *fault);

/* Writes the v=, c=, m=, b= and a= lines (TS 29.332 §10.1), each ending in CRLF. The caller checks `failed`. */
void media_sdp_write_descriptor(struct writer *writer, const struct media_description *description);

/* RFC 3312 §5, segmented: the state of one end's access network, as seen by the author of the SDP. */
enum media_qos_strength { MEDIA_QOS_NONE, MEDIA_QOS_OPTIONAL, MEDIA_QOS_MANDATORY };

/* Sets of directions. */
enum { MEDIA_QOS_SEND = 1, MEDIA_QOS_RECV = 2, MEDIA_QOS_SENDRECV = 3 };

struct media_qos_segment {
	uint8_t current, desired, confirm;
	enum media_qos_strength strength;
};

struct media_qos {
	bool present;
	bool end_to_end; /* the "e2e" status type, which is kept in `local` */
	struct media_qos_segment local, remote;
};

/* One m= section of a SIP body. */
struct media_stream {
	bool usable; /* we can carry it and its port is not 0; else only `refusal` counts */
	struct media_description description;
	struct media_qos qos;
	char refusal[64]; /* its m= line with port 0, without the "m=" */
};

struct media_sdp {
	uint64_t session_id, version;
	struct address origin; /* only written */
	struct media_stream streams[MEDIA_SDP_STREAMS_MAX];
	size_t stream_count;
};

/* Streams that we cannot carry are no fault. Fails with -EINVAL, or -ENOMEM. */
int media_sdp_read(struct media_sdp *sdp, struct slice text, struct fault *fault);

/* The usable streams share one address. */
void media_sdp_write(struct writer *writer, const struct media_sdp *sdp);
