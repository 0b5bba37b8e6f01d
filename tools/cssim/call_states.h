/* The state machine of a call, for call.c and bearer.c. */
#pragma once

#include "tools/cssim/call.h"

enum call_state {
	CALL_NEW,
	/* Incoming */
	CALL_COLLECTING,
	CALL_AWAITING_CONTINUITY, /* and the bearer */
	CALL_AWAITING_RECHECK,
	CALL_LOOPED,
	CALL_RINGING,
	CALL_ANNOUNCING,
	/* Outgoing */
	CALL_CHECKING,
	CALL_CHECK_FAILED,
	CALL_RECHECKING,
	CALL_CALLING,
	CALL_PROCEEDING,
	/* Both */
	CALL_ANSWERED,
	CALL_RELEASING,
	CALL_ENDED,
};

enum call_event_type {
	CALL_PLACE,
	CALL_HANG_UP,
	CALL_TONE_RETURNED,
	CALL_BEARER_READY,
	CALL_BEARER_NEWS, /* the bearer information of any message but the IAM */
	CALL_TIMEOUT,
	CALL_IAM,
	CALL_SAM,
	CALL_COT,
	CALL_CCR,
	CALL_ACM,
	CALL_CPG,
	CALL_ANSWER,
	CALL_INR,
	CALL_NOTICE, /* a message that asks nothing of a subscriber */
	CALL_REL,
	CALL_RLC,
};

struct call_event {
	struct fsm_event base;
	const struct isup_fields *fields; /* of a message */
	unsigned cause;			  /* of CALL_HANG_UP */
};

extern const struct fsm_table call_table;

/* In call.c: puts the call on an idle circuit, and frees the one that it had. */
void call_occupy(struct call *call, struct circuit *circuit);
