/*
 * IPBCP (Q.1970, TS 29.414) inside BCTP (Q.1990): how two gateways agree on an IP bearer. The octets are those of
 * BICC's Bearer Control Information and of H.248's bt/BIT. These functions are pure.
 */
#pragma once

#include "common/base/cursor.h"
#include "common/net/address.h"

#define IPBCP_MESSAGE_MAX 320 /* of those that we write */
#define IPBCP_PAYLOAD_TYPE 97 /* for our own Request */

enum ipbcp_type { IPBCP_REQUEST, IPBCP_ACCEPTED, IPBCP_REJECTED, IPBCP_CONFUSED };

/* Of a Rejected or Confused that was read, only the type counts. */
struct ipbcp_message {
	enum ipbcp_type type;
	struct address address; /* where the sender receives RTP */
	uint8_t payload_type;	/* of VND.3GPP.IUFP/16000; an Accepted repeats the Request's */
	bool pcm_20_ms;		/* "pcmptime=20", in place of 5 ms; it holds only if the Accepted repeats it */
};

/* The `code` of a fault, with what ipbcp_encode_refusal() replies. */
enum ipbcp_fault {
	IPBCP_FAULT_BCTP_VERSION = 1, /* BCTP's version error */
	IPBCP_FAULT_BCTP_PROTOCOL,    /* BCTP's protocol error */
	IPBCP_FAULT_VERSION,	      /* Confused */
	IPBCP_FAULT_REQUEST,	      /* Rejected: it is malformed, or asks for a bearer that we lack */
	IPBCP_FAULT_FINAL,	      /* nothing: a bad reply, or the far end's own BCTP error */
};

/* Fails with -EINVAL. */
int ipbcp_decode(struct ipbcp_message *message, struct slice octets, struct fault *fault);
void ipbcp_encode(struct writer *writer, const struct ipbcp_message *message);

/* Writes the reply to what could not be decoded, in the name of `own`. Returns false if none is due. */
bool ipbcp_encode_refusal(struct writer *writer, const struct fault *fault, const struct address *own);
