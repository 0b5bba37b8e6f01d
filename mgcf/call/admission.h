/*
 * Whether a new call is taken: the limits on calls and on their rate, and the measured load. Nothing else is ever
 * refused for these reasons, and neither is an emergency call.
 */
#pragma once

#include "common/base/config.h"
#include "common/base/loop.h"

#include <jansson.h>

struct admission;

/* The calls of one peer or trunk. It lasts as long as the admission, through any reload. */
struct allowance;

/* 0 is no limit. */
struct call_limits {
	unsigned calls, rate;
};

/* [overload] */
extern const struct config_section_type overload_section;

struct admission *admission_create(struct loop *loop, const struct config *config);
void admission_destroy(struct admission *admission);
void admission_reload(struct admission *admission, const struct config *fresh);

unsigned admission_max_backlog_ms(const struct admission *admission);

/* That of a [peer] or [trunk], which from now on has these limits. NULL if memory is short. */
struct allowance *admission_allowance(struct admission *admission, const struct config_section *source,
				      struct call_limits limits);

/* 0 if a call may begin now. If not, the refusal is counted, and the result is the seconds for Retry-After. */
unsigned admission_refusal(struct admission *admission, struct allowance *source, bool emergency);

/* Every call counts from its beginning to its end, however it came to be. */
void admission_call_began(struct admission *admission, struct allowance *source);
void admission_call_ended(struct admission *admission, struct allowance *source);

/* Uses up one call's share of the rates. */
void admission_charge(struct admission *admission, struct allowance *source);

/* How long the message that is being read has waited. No more than the backlog is believed. */
void admission_note_wait(struct admission *admission, uint64_t ms);

/* No call is taken while SIP has no room for its transactions. */
void admission_set_sip_full(struct admission *admission, bool full);

/* Adds to `gwctl status`. */
void admission_status(const struct admission *admission, json_t *status);
