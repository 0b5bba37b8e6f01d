/* The library of sounds. */
#include "immgw/dsp/dtmf.h"
#include "immgw/dsp/keypad.h"
#include "immgw/dsp/sound_config.h"
#include "immgw/dsp/sound_file.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>

/* The plan's tones (H.248.1 E.7), then the keys (E.5) in the order of their event codes. */
static const char *const tone_ids[PLAN_TONE_COUNT + DTMF_KEY_COUNT] = {
	[PLAN_DIAL] = "dt",
	[PLAN_RINGING] = "rt",
	[PLAN_BUSY] = "bt",
	[PLAN_CONGESTION] = "ct",
	[PLAN_SPECIAL_INFORMATION] = "sit",
	[PLAN_WARNING] = "wt",
	[PLAN_PAYPHONE_RECOGNITION] = "prt",
	[PLAN_CALL_WAITING] = "cw",
	[PLAN_CALLER_WAITING] = "cr",
	[PLAN_CONTINUITY] = TONE_CONTINUITY,
	[PLAN_CONTINUITY_RETURN] = TONE_CONTINUITY_RETURN,
	[PLAN_TONE_COUNT] = "d0",
	"d1",
	"d2",
	"d3",
	"d4",
	"d5",
	"d6",
	"d7",
	"d8",
	"d9",
	"ds",
	"do",
	"da",
	"db",
	"dc",
	"dd",
};

struct announcement {
	const char *name, *variant;
	unsigned number;
	struct sound *sound;
	struct announcement *next; /* in the file's order */
};

struct sound_library {
	struct arena arena;
	struct sound *tones[ARRAY_SIZE(tone_ids)];
	struct announcement *announcements;
	uint32_t *numbers;
	size_t number_count;
};

static struct sound *sound_create(void)
{
	struct sound *sound = calloc(1, sizeof(*sound));

	if (sound)
		atomic_init(&sound->holds, 1);
	return sound;
}

struct sound *sound_hold(struct sound *sound)
{
	if (sound)
		atomic_fetch_add(&sound->holds, 1);
	return sound;
}

void sound_release(struct sound *sound)
{
	if (!sound || atomic_fetch_sub(&sound->holds, 1) > 1)
		return;
	free(sound->narrowband.samples);
	free(sound->wideband.samples);
	free(sound);
}

unsigned sound_default_cycles(const struct sound *sound)
{
	return sound->cycles;
}

unsigned sound_default_duration_ms(const struct sound *sound)
{
	return sound->duration_ms;
}

static int add_tone(struct sound_library *library, size_t index, const struct tones_section *plan, struct fault *fault)
{
	struct sound *sound = library->tones[index] = sound_create();

	if (!sound)
		return fault_set_errno(fault, ENOMEM, "cannot load the tones");
	if (index >= PLAN_TONE_COUNT) {
		sound->tone.segments[sound->tone.count++] =
			keypad_tone((uint8_t)(index - PLAN_TONE_COUNT), DTMF_DEFAULT_VOLUME);
		return 0;
	}
	sound->continuity = index == PLAN_CONTINUITY || index == PLAN_CONTINUITY_RETURN;
	sound->duration_ms = sound->continuity ? 0 : plan->duration_ms;
	return tone_parse(plan->tones[index], (float)plan->level, &sound->tone, fault);
}

/* Leaves what it made at `link`, even after a failure. */
static int add_announcement(struct sound_library *library, struct announcement **link,
			    const struct announcement_section *section, struct fault *fault)
{
	struct announcement *announcement = *link = arena_new(&library->arena, struct announcement);

	if (announcement)
		*announcement = (struct announcement){
			.name = arena_string(&library->arena, slice_of_string(section->section.name)),
			.variant = arena_string(&library->arena, slice_of_string(section->variant ?: "")),
			.number = section->number,
			.sound = sound_create(),
		};
	if (!announcement || !announcement->sound || library->arena.failed)
		return fault_set_errno(fault, ENOMEM, "cannot load %s", section->file);
	announcement->sound->cycles = section->cycles;
	announcement->sound->duration_ms = section->duration_ms;
	return sound_file_load(section->file, announcement->sound, fault);
}

static int list_numbers(struct sound_library *library, struct fault *fault)
{
	size_t count = 0;

	for (const struct announcement *each = library->announcements; each; each = each->next)
		count++;

	uint32_t *numbers = library->numbers = arena_alloc(&library->arena, (count + 1) * sizeof(*numbers));

	if (!numbers)
		return fault_set_errno(fault, ENOMEM, "cannot load the announcements");
	for (const struct announcement *each = library->announcements; each; each = each->next) {
		size_t place = 0;

		while (place < library->number_count && numbers[place] < each->number)
			place++;
		if (place < library->number_count && numbers[place] == each->number)
			continue;
		memmove(numbers + place + 1, numbers + place, (library->number_count++ - place) * sizeof(*numbers));
		numbers[place] = each->number;
	}
	return 0;
}

static int fill(struct sound_library *library, const struct config *config, struct fault *fault)
{
	const struct tones_section *plan = (const void *)config_first(config, &tones_section_type);
	const struct announcement_section *section;
	struct announcement **link = &library->announcements;

	for (size_t i = 0; i < ARRAY_SIZE(tone_ids); i++) {
		int error = add_tone(library, i, plan, fault);

		if (error)
			return error;
	}
	CONFIG_FOREACH(section, config, &announcement_section_type) {
		int error = add_announcement(library, link, section, fault);

		if (error)
			return error;
		link = &(*link)->next;
	}
	return list_numbers(library, fault);
}

struct sound_library *sound_library_create(const struct config *config, struct fault *fault)
{
	struct sound_library *library = calloc(1, sizeof(*library));

	if (!library) {
		fault_set_errno(fault, ENOMEM, "cannot load the tones");
	} else if (fill(library, config, fault) < 0) {
		sound_library_destroy(library);
		return NULL;
	}
	return library;
}

void sound_library_destroy(struct sound_library *library)
{
	if (!library)
		return;
	for (size_t i = 0; i < ARRAY_SIZE(library->tones); i++)
		sound_release(library->tones[i]);
	for (struct announcement *announcement = library->announcements; announcement;
	     announcement = announcement->next)
		sound_release(announcement->sound);
	arena_free(&library->arena);
	free(library);
}

struct sound *sound_library_tone(const struct sound_library *library, const char *id)
{
	for (size_t i = 0; i < ARRAY_SIZE(tone_ids); i++)
		if (strcasecmp(id, tone_ids[i]) == 0)
			return library->tones[i];
	return NULL;
}

size_t sound_library_announcement_numbers(const struct sound_library *library, const uint32_t **numbers)
{
	*numbers = library->numbers;
	return library->number_count;
}

static struct sound *find_numbered(const struct sound_library *library, uint64_t number, const char *variant)
{
	for (const struct announcement *each = library->announcements; each; each = each->next)
		if (each->number == number && (!variant || strcasecmp(variant, each->variant) == 0))
			return each->sound;
	return NULL;
}

struct sound *sound_library_announcement(const struct sound_library *library, const char *id, const char *variant)
{
	uint64_t number;

	if (slice_to_unsigned(slice_of_string(id), UINT_MAX, &number) == 0)
		return find_numbered(library, number, variant);
	for (const struct announcement *each = library->announcements; each; each = each->next)
		if (strcasecmp(id, each->name) == 0)
			return variant ? find_numbered(library, each->number, variant) : each->sound;
	return NULL;
}
