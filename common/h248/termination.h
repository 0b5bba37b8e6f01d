/*
 * Termination ids, named as TS 29.232 §5.2 names them in text and in binary.
 *
 * An id is a plain value: copy it and keep it. One that follows another convention is FOREIGN, and goes back to its
 * owner as it came, so a controller can use whatever a gateway chose.
 */
#pragma once

#include "common/base/slice.h"

#define H248_NAME_SIZE 65 /* a name or path name of Annex B, with its NUL */
#define H248_WILDCARDED UINT32_MAX
#define H248_MAX_EPHEMERAL 0x1fffffffU
#define H248_MAX_PCM_SYSTEM 0xffffffU
#define H248_MAX_TIMESLOT 31U

enum h248_termination_kind {
	H248_TERMINATION_ROOT,
	H248_TERMINATION_ANY,	    /* "$" or "*" */
	H248_TERMINATION_EPHEMERAL, /* Ephemeral_7, Ephemeral_$, Ephemeral_* */
	H248_TERMINATION_TDM,	    /* TDM_1/5; either number may be wildcarded */
	H248_TERMINATION_FOREIGN,
};

enum h248_wildcard { H248_WILDCARD_NONE, H248_WILDCARD_CHOOSE, H248_WILDCARD_ALL };

struct h248_termination {
	enum h248_termination_kind kind;
	enum h248_wildcard wildcard;
	uint32_t number;	   /* of an ephemeral termination or a PCM system, or H248_WILDCARDED */
	uint32_t timeslot;	   /* or H248_WILDCARDED */
	bool several_wildcards;	   /* it came in binary with more than one wildcard octet */
	char name[H248_NAME_SIZE]; /* FOREIGN only */
};

#define H248_ROOT ((struct h248_termination){ .kind = H248_TERMINATION_ROOT })
#define H248_ALL ((struct h248_termination){ .kind = H248_TERMINATION_ANY, .wildcard = H248_WILDCARD_ALL })
/* "$". In binary it is "choose an ephemeral termination". */
#define H248_CHOOSE ((struct h248_termination){ .kind = H248_TERMINATION_ANY, .wildcard = H248_WILDCARD_CHOOSE })

/* H248_WILDCARDED in place of a number gives the ALL wildcard. */
struct h248_termination h248_ephemeral(uint32_t number);
struct h248_termination h248_tdm(uint32_t pcm_system, uint32_t timeslot);

/* Fails with -EINVAL if `text` is no TerminationID at all. */
int h248_termination_parse(struct h248_termination *termination, struct slice text);

/* Returns `text`. */
const char *h248_termination_format(const struct h248_termination *termination, char text[H248_NAME_SIZE]);
#define H248_TERMINATION_TEXT(termination) h248_termination_format(termination, (char[H248_NAME_SIZE]){ 0 })

bool h248_termination_equal(const struct h248_termination *a, const struct h248_termination *b);

/* Whether `pattern`, with or without wildcards, names `termination`. No wildcard matches ROOT. */
bool h248_termination_matches(const struct h248_termination *pattern, const struct h248_termination *termination);

/* The TerminationID of Annex A. */
struct h248_binary_termination {
	uint8_t wildcards[8];
	uint8_t id[8];
	size_t wildcard_count;
	size_t length;
};

void h248_termination_from_binary(struct h248_termination *termination, const struct h248_binary_termination *binary);

/* Fails with -EINVAL for a foreign name that has no binary form. */
int h248_termination_to_binary(const struct h248_termination *termination, struct h248_binary_termination *binary);
