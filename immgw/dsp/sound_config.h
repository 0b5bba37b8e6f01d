/* The [tones], [voice NAME] and [announcement NAME] sections, as they stand once the configuration is checked. */
#pragma once

#include "immgw/dsp/plan.h"
#include "immgw/dsp/voice.h"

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
	const char *variant, *voice;
	unsigned cycles;
	unsigned duration_ms;
};

struct voice_section {
	struct config_section section;
	const char *folder, *suffix;
	const char *files[VOICE_WORDS]; /* NULL for a word that the folder lacks */
};
