/* The records that an earlier instance has left, as they are read from Redis. */
#pragma once

#include "mgcf/state/archive.h"

struct state_record {
	uint64_t id;
	struct slice text;
};

/* A zeroed one is empty and ready. */
struct state_legacy {
	struct state_record *records; /* once it is sorted, each id once and the highest first */
	size_t count, room;
	struct arena texts;
	uint64_t age_seconds; /* since that instance was last heard of */
	struct archive_options options;
};

/* A name that is no number is passed over. Fails with -ENOMEM. */
int state_legacy_add(struct state_legacy *legacy, struct slice name, struct slice text);
void state_legacy_sort(struct state_legacy *legacy);
void state_legacy_free(struct state_legacy *legacy);
