/*
 * The IP bearer of a BICC call: its set-up by IPBCP in APMs, its codec, and the digits that travel beside it.
 * A function that fails gives a Q.850 cause as the fault's code, with which the call is to be released.
 */
#pragma once

#include "common/ss7/bat.h"
#include "tools/cssim/nb.h"

struct call;

/* Embedded in its call; all zero on an ISUP trunk. */
struct bearer {
	struct nb *nb;
	struct cs_codec codec, proposed; /* in force; asked for in mid-call */
	bool requested, connected;	 /* our IPBCP Request has gone; the far end's address is known */
	bool owes_notification, awaits_notification;
	bool initialised;
};

/* Outgoing: opens the bearer, and fills in what the IAM says of it. */
int bearer_offer(struct call *call, struct bat *iam, struct fault *fault);

/* Incoming: opens the bearer that the IAM asks for, and replies. */
int bearer_accept(struct call *call, const struct bat *iam, struct fault *fault);

/* Acts on the bearer information of any later message. */
int bearer_receive(struct call *call, const struct bat *bat, struct fault *fault);

/* Whether a called party may be rung. The call gets CALL_BEARER_READY when that changes. */
bool bearer_is_ready(const struct call *call);

/* Asks the far end to change the codec. The old one stays unless it agrees. */
int bearer_modify(struct call *call, const struct cs_codec *codec, struct fault *fault);

/* The codec is kept, for the call's report. */
void bearer_close(struct bearer *bearer);
