/* The [mgcf] section. */
#pragma once

#include "common/base/daemon.h"
#include "mgcf/call/number.h"

struct call_settings {
	struct daemon_config daemon;
	const char *country_code; /* "" if it is not set */
	struct config_list emergency_numbers;
	unsigned hop_counter_factor;
	unsigned ti_w1_ms, ti_w2_ms;
	unsigned setup_ms, answer_ms, bearer_ms, drain_ms;
	struct prefix_node *routes; /* built by the [route] sections */
};

extern const struct config_section_type call_settings_section;

struct call_settings *call_settings_of(const struct config *config);

bool call_settings_is_emergency(const struct call_settings *settings, const struct number *called);
