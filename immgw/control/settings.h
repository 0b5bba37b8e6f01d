/* The [controller] sections. Each is a virtual gateway. */
#pragma once

#include "common/h248/profile.h"
#include "common/h248/transaction/settings.h"

struct controller_settings {
	struct config_section section;
	struct h248_settings h248;
	struct address_list local;
	struct address_list remote; /* the primary controller, then the secondary ones */
	enum h248_encoding encoding;
	const struct h248_profile *profile;
	unsigned version;
	unsigned retry_ms;
	unsigned silence_ms;
	unsigned max_contexts;
	unsigned duration_unit_ms;
	unsigned bearer_timeout_ms;
	bool pcm_20_ms;
};

extern const struct config_section_type controller_section_type;
