/*
 * A whole immgw in this process, registered with the target as its controller, on the injected clock.
 *
 * It has no socket, so no address in an input is ever reached: the H.248 link and the packet driver are the rig's.
 * Contexts and ephemeral terminations are numbered from 1. Span 1 has timeslots 1 to 4, and announcement 1 exists.
 */
#pragma once

#include "immgw/control/controller.h"
#include "tests/fuzz/fuzz.h"

/* In the order in which they are opened: the span's, then RTP and RTCP for each termination. */
#define RIG_SOCKETS 33
#define RIG_SPAN_SOCKET 0

enum rig_profile { RIG_MN, RIG_MC, RIG_PROFILES };

struct rig {
	struct controller *controller;
	unsigned last_error;   /* of the last reply, or 0 */
	unsigned reply_count;  /* since the start */
	uint32_t last_request; /* of the gateway's */
	bool answers_requests; /* with success; true at first */
	bool feeds_span;       /* with silence, which keeps it in service; true at first */
	void (*on_packet)(unsigned socket, struct slice packet); /* that the gateway sends; may be NULL */
};

extern struct rig rig;

void rig_set_up(void);
void rig_start(enum rig_profile profile, enum h248_encoding encoding);

/* Subtracts every termination, requires that nothing is left, and ends the virtual gateway. */
void rig_stop(void);

/* Sends actions in text as a new transaction, in the association's encoding if they can be put into it. */
void rig_transact(struct slice actions);

/* Sends transactions in text as they are. */
void rig_send(struct slice transactions);

/* Hands a packet to a socket, if it is open, from where that socket last sent to. */
void rig_deliver(unsigned socket, struct slice packet);

/* Time for the media and the signalling; or for the signalling alone, which costs nothing. */
void rig_tick(unsigned count);
void rig_wait(unsigned milliseconds);
