/* The free circuits of a trunk, in the order in which they are hunted. Every operation takes constant time. */
#pragma once

#include "mgcf/cs/trunk_config.h"

#include <sys/queue.h>

#define HUNT_WORD_BITS 64
#define HUNT_WORDS (CS_CIRCUITS_MAX / HUNT_WORD_BITS)

struct hunt_member {
	TAILQ_ENTRY(hunt_member) entry;
	unsigned index; /* below CS_CIRCUITS_MAX, in order of circuit code */
	bool ours;	/* in a dual seizure */
	bool free;
};

struct hunt {
	size_t count;
	TAILQ_HEAD(, hunt_member) ours, theirs;
	uint64_t words[HUNT_WORDS];		       /* a bit for each free index */
	uint64_t summary[HUNT_WORDS / HUNT_WORD_BITS]; /* a bit for each word that is not 0 */
};

void cs_hunt_init(struct hunt *hunt);
void cs_hunt_set_free(struct hunt *hunt, struct hunt_member *member, bool free);

/* The index of the circuit to take next. There must be a free one. */
unsigned cs_hunt_next(const struct hunt *hunt, enum cs_hunting hunting);
