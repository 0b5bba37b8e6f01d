/* The configuration of tones and announcements. A tone plan is a file with a [tones] section of its own. */
#include "immgw/dsp/sound_config.h"

#include "immgw/dsp/sound_file.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#define PLAN_FOLDER "tones"
#define PLAN_SUFFIX ".conf"

#define DURATION_MS_MAX (24L * 60 * 60 * 1000)
#define CYCLES_MAX 1000

static int parse_tone(const struct config_value *value, void *field, struct fault *fault)
{
	struct tone tone;
	int error = tone_parse(value->text, 0, &tone, fault);

	return error ? error : config_parse_string(value, field, fault);
}

#define TONES_FIELD(field) offsetof(struct tones_section, field)

/* Each row takes the next element of `tones`. */
enum { BEFORE_TONES = __COUNTER__ + 1 };
#define TONE_KEY(key, id, cycles, text, description)                                                                   \
	{ key, parse_tone, TONES_FIELD(tones[__COUNTER__ - BEFORE_TONES]), .fallback = (text),                         \
	  .help = description " (`" id "`)." },

/* A plan has every key but the first. */
static const struct config_key tones_keys[] = {
	{ "plan", config_parse_string, TONES_FIELD(plan),
	  .help = "A country's tones: a name such as `uk`, found as `tones/uk.conf` beside this file or among those "
		  "installed, or the path of a file. The other keys of this section override it." },
	{ "level", config_parse_integer, TONES_FIELD(level), .fallback = "-10", .least = -40, .most = -1,
	  .help = "The level in dBm0 of tones that state none." },
	{ "duration", config_parse_duration, TONES_FIELD(duration_ms), .fallback = "0s", .most = DURATION_MS_MAX,
	  .help = "How long a call-progress tone plays if the controller gives no duration. 0s is until it is "
		  "stopped." },
	PLAN_TONES(TONE_KEY){ 0 },
};

static const struct config_section_type plan_section_type = {
	.name = "tones",
	.size = sizeof(struct tones_section),
	.keys = &tones_keys[1],
	.required = true,
};

/* Returns the plan's file, or NULL after a report. */
static const char *find_plan(struct tones_section *tones)
{
	struct config *config = tones->section.config;
	struct arena *arena = config_arena(config);
	const char *folders[] = { config_folder(config), PKGDATADIR };

	if (*tones->plan == '/')
		return tones->plan;
	if (strpbrk(tones->plan, "/."))
		return arena_printf(arena, "%s/%s", config_folder(config), tones->plan);
	for (size_t i = 0; i < ARRAY_SIZE(folders); i++) {
		const char *path = arena_printf(arena, "%s/" PLAN_FOLDER "/%s" PLAN_SUFFIX, folders[i], tones->plan);

		if (!path || access(path, F_OK) == 0)
			return path;
	}
	config_report(&tones->section, "plan", "there is no %s" PLAN_SUFFIX " in %s/" PLAN_FOLDER " or %s/" PLAN_FOLDER,
		      tones->plan, folders[0], folders[1]);
	return NULL;
}

/* Returns the plan, or NULL after reporting each of its faults at the key that names it. */
static struct config *load_plan(struct tones_section *tones, const char *path)
{
	static const struct config_section_type *const types[] = { &plan_section_type, NULL };
	char *text = NULL;
	size_t length = 0;
	FILE *errors = open_memstream(&text, &length);
	struct config *plan = errors ? config_load(path, types, errors) : NULL;

	if (errors)
		fclose(errors);
	if (!plan && !length)
		config_report(&tones->section, "plan", "out of memory");
	for (struct slice rest = slice_of(text, length); rest.length;) {
		struct slice line = slice_split(&rest, '\n');

		config_report(&tones->section, "plan", "in the tone plan, %.*s", SLICE_ARGS(line));
	}
	free(text);
	return plan;
}

static void check_tones(struct config_section *section)
{
	struct tones_section *tones = container_of(section, struct tones_section, section);
	const char *path = tones->plan ? find_plan(tones) : NULL;
	struct config *plan = path ? load_plan(tones, path) : NULL;

	if (!plan)
		return;
	for (const struct config_key *key = plan_section_type.keys; key->name; key++) {
		const struct config_entry *entry = config_entry(config_first(plan, &plan_section_type), key->name);

		if (!entry || config_entry(section, key->name))
			continue;

		struct config_value value = { .key = key, .arena = config_arena(section->config) };

		/* The plan has passed the same parser, so only memory can fail, which the arena remembers. */
		value.text = arena_string(value.arena, slice_of_string(entry->value));
		if (value.text)
			key->parse(&value, (char *)tones + key->offset, NULL);
	}
	config_destroy(plan);
}

const struct config_section_type tones_section_type = {
	.name = "tones",
	.help = "The tones that the gateway plays and listens for. docs/tones.md gives their notation.",
	.size = sizeof(struct tones_section),
	.keys = tones_keys,
	.reloadable = true,
	.check = check_tones,
};

static const struct config_key voice_keys[] = {
	{ "folder", config_parse_path, offsetof(struct voice_section, folder), .required = true,
	  .help = "Holds a sound file for each word: `0` to `9` for digits, and for numbers also `10` to `20`, `30` to "
		  "`90`, "
		  "`hundred`, `thousand` and `million`." },
	{ "suffix", config_parse_string, offsetof(struct voice_section, suffix), .fallback = ".wav",
	  .help = "What follows the word in each file's name." },
	{ 0 },
};

static void check_voice(struct config_section *section)
{
	struct voice_section *voice = container_of(section, struct voice_section, section);
	struct fault fault;

	for (size_t i = 0; i < VOICE_WORDS; i++) {
		const char *path = arena_printf(config_arena(section->config), "%s/%s%s", voice->folder, voice_words[i],
						voice->suffix);

		if (!path || (i >= VOICE_DIGITS && access(path, F_OK) < 0))
			continue;
		if (sound_file_check(path, &fault) < 0) {
			config_report(section, "folder", "%s", fault.text);
			return;
		}
		voice->files[i] = path;
	}
}

const struct config_section_type voice_section_type = {
	.name = "voice",
	.help = "The words with which a variable announcement (an/apv) speaks its value.",
	.size = sizeof(struct voice_section),
	.keys = voice_keys,
	.named = true,
	.reloadable = true,
	.check = check_voice,
};

#define ANNOUNCEMENT_FIELD(field) offsetof(struct announcement_section, field)

static const struct config_key announcement_keys[] = {
	{ "file", config_parse_path, ANNOUNCEMENT_FIELD(file), .required = true,
	  .help = "A sound file of up to five minutes, in any format, rate and count of channels that libsndfile "
		  "reads." },
	{ "number", config_parse_unsigned, ANNOUNCEMENT_FIELD(number),
	  .help = "The number by which the controller asks for it. It can be left out if NAME is that number." },
	{ "variant", config_parse_string, ANNOUNCEMENT_FIELD(variant),
	  .help = "Tells apart announcements of one number, such as `en` and `cy`. The first in the file is played if "
		  "the controller names none." },
	{ "voice", config_parse_string, ANNOUNCEMENT_FIELD(voice),
	  .help = "The [voice] in which a value is spoken after it, when it is played as a variable announcement." },
	{ "cycles", config_parse_unsigned, ANNOUNCEMENT_FIELD(cycles), .fallback = "1", .most = CYCLES_MAX,
	  .help = "How often it plays if the controller does not say. 0 is over and over." },
	{ "duration", config_parse_duration, ANNOUNCEMENT_FIELD(duration_ms), .fallback = "0s", .most = DURATION_MS_MAX,
	  .help = "The longest that it plays if the controller does not say. 0s is no limit." },
	{ 0 },
};

static bool same_variant(const char *a, const char *b)
{
	return a && b ? strcasecmp(a, b) == 0 : a == b;
}

static void check_number(struct announcement_section *announcement)
{
	struct config_section *section = &announcement->section;
	const struct announcement_section *earlier;
	uint64_t number;

	if (!config_entry(section, "number")) {
		if (slice_to_unsigned(slice_of_string(section->name), INT_MAX, &number) < 0) {
			config_report(section, NULL, "[announcement %s] needs the key 'number'", section->name);
			return;
		}
		announcement->number = (unsigned)number;
	}
	CONFIG_FOREACH(earlier, section->config, &announcement_section_type) {
		if (earlier == announcement)
			break;
		if (earlier->number == announcement->number && same_variant(earlier->variant, announcement->variant))
			config_report(section, "number",
				      "[announcement %s] at line %u has the number %u too, and no other variant",
				      earlier->section.name, earlier->section.line, earlier->number);
	}
}

static void check_announcement(struct config_section *section)
{
	struct announcement_section *announcement = container_of(section, struct announcement_section, section);
	struct fault fault;

	check_number(announcement);
	if (announcement->voice)
		config_resolve(section, "voice", &voice_section_type, announcement->voice);
	if (sound_file_check(announcement->file, &fault) < 0)
		config_report(section, "file", "%s", fault.text);
}

const struct config_section_type announcement_section_type = {
	.name = "announcement",
	.help = "A recording that the controller can have played (an/apf).",
	.size = sizeof(struct announcement_section),
	.keys = announcement_keys,
	.named = true,
	.reloadable = true,
	.check = check_announcement,
};
