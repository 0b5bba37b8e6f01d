/* Q.850 causes to SIP statuses and back: the tables of RFC 3398, and the sections that override their rows. */
#pragma once

#include "common/base/config.h"
#include "common/ss7/cause.h"

extern const struct config_section_type cause_to_status_section, status_to_cause_section;

unsigned cause_to_status(const struct config *config, unsigned cause);
unsigned status_to_cause(const struct config *config, unsigned status);

struct cause_set {
	bool has[CAUSE_MAX + 1];
};

/* struct cause_set: "34, 41-47", or "none". */
config_parser cause_set_parse;
