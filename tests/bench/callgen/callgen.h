/*
 * callgen plays both neighbours of the gateway, the SIP peer and the far exchange, at thousands of calls a second.
 *
 * An attempt leaves on one leg and comes back on another; the calling number tells which attempt that is. The legs
 * know their protocol and no more. What they do, and when, is decided in attempt.c.
 */
#pragma once

#include "common/base/daemon.h"
#include "common/base/idmap.h"
#include "common/ss7/cause.h"

#include <stdio.h>
#include <sys/queue.h>

#define STATUS_MAX 699
#define SERIAL_DIGITS 8
#define SERIAL_LIMIT 100000000U

struct callgen {
	struct loop *loop;
	struct sip *sip;
	struct exchange *exchange;
	LIST_HEAD(, run) runs;
	LIST_HEAD(, leg) legs;
	FILE *journal;	       /* or NULL */
	struct idmap attempts; /* by serial number */
	unsigned run_count, leg_count, last_serial;
	unsigned orphans; /* called legs that the gateway left standing after their attempt had ended */
};

enum result { COMPLETED, BUSY, CANCELLED, REFUSED, REJECTED, DROPPED, FAILED, RESULT_COUNT };

/* The arguments of `start`. Shares are per cent. */
struct plan {
	unsigned calls, rate, window, hold_ms, held, ring_ms, patience_ms, seed;
	unsigned from_cs, busy, cancel, callee_clears, emergency;
	unsigned called, called_spread; /* a national number, and how many that follow it are dialled too */
};

struct run {
	struct callgen *callgen;
	unsigned id;
	struct plan plan;
	struct timer pace;
	uint64_t started_us, hang_up_started_us;
	unsigned hang_up_rate, hung_up;
	unsigned attempts, active, answered, emergency_attempts, emergency_answered;
	unsigned results[RESULT_COUNT], statuses[STATUS_MAX + 1], causes[CAUSE_MAX + 1];
	uint32_t *delays_us; /* one for each answered call */
	TAILQ_HEAD(, attempt) held;
	LIST_ENTRY(run) entry;
};

/* How the gateway ended a leg. */
struct ending {
	unsigned status, cause; /* one of them, or neither */
	bool overload;		/* 503 with Retry-After, or cause 42 */
};

struct leg;

struct leg_protocol {
	void (*ring)(struct leg *leg);
	void (*answer)(struct leg *leg);
	void (*release)(struct leg *leg); /* a called leg that has not answered says "busy" */
	void (*destroy)(struct leg *leg);
};

struct leg {
	struct callgen *callgen;
	const struct leg_protocol *protocol;
	struct attempt *attempt; /* NULL once a called leg has outlived it */
	struct timer timer;
	bool calling, answered, releasing;
	bool heard;   /* the gateway has shown that it knows of the attempt */
	bool got_rel; /* which may be a repeat, for the circuit's last call */
	LIST_ENTRY(leg) entry;
};

/* run.c */
extern const struct control_command run_commands[];
extern const char *const result_names[RESULT_COUNT];
uint64_t now_us(void);
void run_destroy(struct run *run);

/* attempt.c */
void attempt_start(struct run *run);
void attempt_hang_up(struct attempt *attempt);

/* attempt.c: what a protocol tells of its legs. The last three destroy the leg. */
void leg_init(struct leg *leg, struct callgen *callgen, const struct leg_protocol *protocol);
void leg_arrived(struct leg *leg, struct slice calling_digits);
void leg_rings(struct leg *leg);
void leg_answered(struct leg *leg);
void leg_ended(struct leg *leg, struct ending ending);
void leg_release_confirmed(struct leg *leg);
void leg_fail(struct leg *leg);

/* sip.c */
extern const struct config_section_type sip_section;
int sip_start(struct callgen *callgen, const struct config *config, struct fault *fault);
void sip_destroy(struct sip *sip);
struct leg *sip_call(struct callgen *callgen, const char *calling, const char *called);

/* exchange.c. exchange_call() returns NULL if no circuit is free. */
extern const struct config_section_type trunk_section;
int exchange_start(struct callgen *callgen, const struct config *config, struct fault *fault);
void exchange_destroy(struct exchange *exchange);
bool exchange_is_ready(const struct exchange *exchange);
struct leg *exchange_call(struct callgen *callgen, const char *calling, const char *called);
