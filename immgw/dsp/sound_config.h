/* The [tones] and [announcement NAME] sections, as they stand once the configuration is checked. */
#pragma once

#include "immgw/dsp/sound.h"

enum plan_tone {
	PLAN_DIAL,
	PLAN_RINGING,
	PLAN_BUSY,
	PLAN_CONGESTION,
	PLAN_SPECIAL_INFORMATION,
	PLAN_WARNING,
	PLAN_PAYPHONE_RECOGNITION,
	PLAN_CALL_WAITING,
	PLAN_CALLER_WAITING,
	PLAN_CONTINUITY,
	PLAN_CONTINUITY_RETURN,
	PLAN_TONE_COUNT,
};

/* What the section leaves out has been taken from its plan. */
struct tones_section {
	struct config_section section;
	const char *plan;
	int level;
	unsigned duration_ms;
	const char *tones[PLAN_TONE_COUNT]; /* each in a notation that tone_parse() accepts */
};

struct announcement_section {
	struct config_section section;
	const char *file;
	unsigned number;
	const char *variant;
	unsigned cycles;
	unsigned duration_ms;
};
