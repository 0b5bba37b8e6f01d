/* The [state] section. */
#pragma once

#include "common/net/address.h"

enum state_handover { STATE_HAND_TO_STANDBY, STATE_HAND_ALWAYS, STATE_HAND_NEVER };

struct state_settings {
	struct config_section section;
	struct address redis; /* unset if no state is kept */
	const char *user, *password;
	unsigned database;
	const char *prefix;
	const char *srtp_secret;
	unsigned lease_ms, redis_wait_ms;
	enum state_handover handover;
};

extern const struct config_section_type state_section;

static inline const struct state_settings *state_settings_of(const struct config *config)
{
	return container_of(config_first(config, &state_section), struct state_settings, section);
}
