/* Which subsystem a line belongs to, and the level of each. */
#include "common/base/log.h"

#include <errno.h>

const char *const log_level_names[] = { "debug", "info", "notice", "warning", "error", NULL };
const char *const log_subsystem_names[] = { "call", "sip", "isup", "m3ua", "h248", "media", "net", "core", NULL };

static const struct {
	const char *folder;
	enum log_subsystem subsystem;
} folders[] = {
	{ "mgcf/call/", LOG_OF_CALL },	   { "tools/cssim/", LOG_OF_CALL },   { "mgcf/sip/", LOG_OF_SIP },
	{ "mgcf/cs/", LOG_OF_ISUP },	   { "common/ss7/", LOG_OF_M3UA },    { "common/h248/", LOG_OF_H248 },
	{ "mgcf/gateway/", LOG_OF_H248 },  { "immgw/control/", LOG_OF_H248 }, { "immgw/context/", LOG_OF_MEDIA },
	{ "immgw/engine/", LOG_OF_MEDIA }, { "immgw/bearer/", LOG_OF_MEDIA }, { "immgw/dsp/", LOG_OF_MEDIA },
	{ "immgw/fax/", LOG_OF_MEDIA },	   { "common/media/", LOG_OF_MEDIA }, { "common/net/", LOG_OF_NET },
};

/* Held as distances from `notice`, so that zero is the default. Most lines are settled by the two extremes. */
static atomic_int thresholds[LOG_SUBSYSTEM_COUNT], lowest, highest;

/* The build may put any path in front, so the last folder that fits counts. */
enum log_subsystem log_subsystem_of(const char *source)
{
	enum log_subsystem subsystem = LOG_OF_CORE;
	const char *last = source;

	for (size_t i = 0; i < ARRAY_SIZE(folders); i++) {
		const char *found = strstr(last, folders[i].folder);

		if (found) {
			last = found;
			subsystem = folders[i].subsystem;
		}
	}
	return subsystem;
}

bool log_enabled(enum log_level level, const char *source)
{
	int distance = (int)level - LOG_LEVEL_NOTICE;

	return distance >= lowest && (distance >= highest || distance >= thresholds[log_subsystem_of(source)]);
}

struct log_levels log_levels(void)
{
	struct log_levels levels;

	for (size_t i = 0; i < LOG_SUBSYSTEM_COUNT; i++)
		levels.of[i] = thresholds[i] + LOG_LEVEL_NOTICE;
	return levels;
}

void log_set_levels(const struct log_levels *levels)
{
	enum log_level least = levels->of[0], most = levels->of[0];

	for (size_t i = 0; i < LOG_SUBSYSTEM_COUNT; i++) {
		thresholds[i] = (int)levels->of[i] - LOG_LEVEL_NOTICE;
		least = MIN(least, levels->of[i]);
		most = MAX(most, levels->of[i]);
	}
	lowest = (int)least - LOG_LEVEL_NOTICE;
	highest = (int)most - LOG_LEVEL_NOTICE;
}

static void set_all(struct log_levels *levels, enum log_level level)
{
	for (size_t i = 0; i < LOG_SUBSYSTEM_COUNT; i++)
		levels->of[i] = level;
}

void log_set_level(enum log_level level)
{
	struct log_levels levels;

	set_all(&levels, level);
	log_set_levels(&levels);
}

static int parse_word(struct slice word, const char *const *choices, unsigned *index, struct fault *fault)
{
	char text[16];

	slice_copy(slice_trim(word), text, sizeof(text));
	return config_parse_choice(&(struct config_value){ text, .key = &(struct config_key){ .choices = choices } },
				   index, fault);
}

int log_levels_parse(struct log_levels *levels, struct slice text, struct fault *fault)
{
	do {
		struct slice after = slice_split(&text, ','), before = slice_split(&after, '=');
		unsigned subsystem, level;

		if (parse_word(after.data ? after : before, log_level_names, &level, fault) < 0)
			return -EINVAL;
		if (!after.data)
			set_all(levels, level);
		else if (parse_word(before, log_subsystem_names, &subsystem, fault) == 0)
			levels->of[subsystem] = level;
		else
			return -EINVAL;
	} while (text.data);
	return 0;
}

int log_parse_config_levels(const struct config_value *value, void *field, struct fault *fault)
{
	set_all(field, LOG_LEVEL_NOTICE);
	return log_levels_parse(field, slice_of_string(value->text), fault);
}
