/*
 * A call, from the seizure of its circuit to the release. A continuity recheck counts as a call too.
 *
 * A call that has ended stays in the exchange's history, until later ones push it out.
 */
#pragma once

#include "common/base/fsm.h"
#include "tools/cssim/bearer.h"
#include "tools/cssim/numbers.h"
#include "tools/cssim/trunk.h"

enum call_ending { CALL_NOT_ENDED, CALL_RELEASED_HERE, CALL_RELEASED_THERE, CALL_RESET, CALL_CIRCUIT_FAILED };
enum call_continuity { CONTINUITY_NOT_CHECKED, CONTINUITY_DUE, CONTINUITY_PASSED, CONTINUITY_FAILED };

/* What an outgoing call is to do. */
struct call_plan {
	struct isup_number called, calling;
	bool continuity;
	bool echo;
	struct sound sound; /* said after the answer, and then the digits are dialled */
	char digits[SOUND_DIGITS_MAX + 1];
	unsigned hang_up_ms;
};

struct call {
	unsigned id;
	char subject[80];
	struct fsm fsm;
	struct circuit *circuit; /* which it holds until it ends */
	struct line *line;	 /* NULL once it has ended */
	struct bearer bearer;
	bool outgoing;
	struct call_plan plan;	     /* of an incoming call, only the numbers */
	const struct number *number; /* that an incoming call has reached */
	unsigned releases_sent;
	/* For the report */
	enum call_continuity continuity;
	bool alerted, answered;
	enum call_ending ending;
	unsigned cause;
	char digits[SOUND_DIGITS_MAX + 1];
	char *recording;
	TAILQ_ENTRY(call) entry;
};

/* Seizes an idle circuit. On success the call has taken over the plan's sound. */
struct call *call_place(struct circuit *circuit, const struct call_plan *plan);

/* Handles a message of a call on this circuit, which may be idle. Fails with -EPROTO if it was not expected. */
int call_receive(struct circuit *circuit, enum isup_type type, const struct isup_fields *fields);

/* Sends REL, unless the call is being released or has ended. */
void call_release(struct call *call, unsigned cause);

/* Ends the call at once, with no message. */
void call_clear(struct call *call, enum call_ending ending);

/* A row for `gwctl calls`. */
json_t *call_describe(const struct call *call);

/* Ends the call if need be, and forgets it. */
void call_destroy(struct call *call);
