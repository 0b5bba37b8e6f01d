/* The exchange's end of a CESoPSN pseudowire, which joins timeslots to lines. */
#pragma once

#include "common/base/loop.h"
#include "common/net/address.h"
#include "tools/cssim/line.h"

#include <jansson.h>

#define SPAN_TIMESLOT_LAST 31

enum span_law { SPAN_ALAW, SPAN_ULAW };

/* [span NAME] */
struct span_config {
	struct config_section section;
	struct address local, remote;
	enum span_law law;
	uint32_t timeslots; /* a bit for each */
	unsigned packet_ms;
	const char *trunk; /* NULL for the first */
	unsigned circuit_offset;
};

extern const struct config_section_type span_section;

struct span;

/* Starts to send at once. */
struct span *span_create(struct loop *loop, const struct span_config *config, struct fault *fault);
void span_destroy(struct span *span);

/* With a NULL `line` the timeslot is idle. */
void span_connect(struct span *span, unsigned timeslot, struct line *line);

/* A row for `gwctl spans`. */
json_t *span_describe(const struct span *span);
