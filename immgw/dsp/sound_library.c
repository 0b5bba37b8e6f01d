/* The library of sounds: loads what the configuration lists, finds sounds in it, and composes new ones of them. */
#include "immgw/dsp/dtmf.h"
#include "immgw/dsp/keypad.h"
#include "immgw/dsp/sound_config.h"
#include "immgw/dsp/sound_file.h"

#include <assert.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>

#define PLAN_ROW(key, id, cycles, ...) { id, cycles },

static const struct {
	const char *id;
	unsigned cycles;
} plan_tones[PLAN_TONE_COUNT] = { PLAN_TONES(PLAN_ROW) };

/* Q.1950's package bcg has the first tones of the plan again, under these names. */
static const char *const bcg_ids[] = { "bdt", "brt", "bbt", "bct", "bsit", "bwt", "bpt", "bcw", "bcr" };

/* H.248.1 E.5, in the order of their event codes. */
static const char *const key_ids[DTMF_KEY_COUNT] = { "d0", "d1", "d2", "d3", "d4", "d5", "d6", "d7",
						     "d8", "d9", "ds", "do", "da", "db", "dc", "dd" };

struct voice {
	const char *name;
	struct sound *words[VOICE_WORDS]; /* NULL where there is no file */
	struct voice *next;
};

struct announcement {
	const char *name, *variant;
	unsigned number;
	struct sound *sound;
	const struct voice *voice; /* or NULL */
	struct announcement *next; /* in the file's order */
};

struct sound_library {
	struct arena arena;
	struct sound *tones[PLAN_TONE_COUNT], *keys[DTMF_KEY_COUNT];
	struct voice *voices;
	struct announcement *announcements;
	uint32_t *numbers;
	size_t number_count;
};

static int no_memory(struct fault *fault)
{
	fault_set_errno(fault, ENOMEM, "cannot load the sounds");
	return -ENOMEM;
}

static int add_tones(struct sound_library *library, const struct config *config, struct fault *fault)
{
	const struct tones_section *plan = (const void *)config_first(config, &tones_section_type);

	for (size_t i = 0; i < PLAN_TONE_COUNT; i++) {
		struct sound *sound = library->tones[i] = sound_create();
		const char *id = plan_tones[i].id;

		if (!sound)
			return no_memory(fault);
		sound->continuity = strcmp(id, TONE_CONTINUITY) == 0 || strcmp(id, TONE_CONTINUITY_RETURN) == 0;
		sound->cycles = plan_tones[i].cycles;
		sound->duration_ms = sound->continuity ? 0 : plan->duration_ms;
		if (tone_parse(plan->tones[i], (float)plan->level, &sound->tone, fault) < 0)
			return -EINVAL;
	}
	for (uint8_t key = 0; key < DTMF_KEY_COUNT; key++) {
		struct sound *sound = library->keys[key] = sound_create();

		if (!sound)
			return no_memory(fault);
		sound->tone = (struct tone){ { keypad_tone(key, DTMF_DEFAULT_VOLUME) }, 1 };
	}
	return 0;
}

/* Leaves what it made in `sound`, even after a failure. */
static int load_file(const char *path, struct sound **sound, struct fault *fault)
{
	*sound = sound_create();
	return *sound ? sound_file_load(path, *sound, fault) : no_memory(fault);
}

static int add_voices(struct sound_library *library, const struct config *config, struct fault *fault)
{
	const struct voice_section *section;

	CONFIG_FOREACH(section, config, &voice_section_type) {
		struct voice *voice = arena_new(&library->arena, struct voice);
		const char *name = arena_string(&library->arena, slice_of_string(section->section.name));

		if (!voice || !name)
			return no_memory(fault);
		*voice = (struct voice){ .name = name, .next = library->voices };
		library->voices = voice;
		for (size_t i = 0; i < VOICE_WORDS; i++) {
			int error = section->files[i] ? load_file(section->files[i], &voice->words[i], fault) : 0;

			if (error)
				return error;
		}
	}
	return 0;
}

static const struct voice *find_voice(const struct sound_library *library, const char *name)
{
	const struct voice *voice = name ? library->voices : NULL;

	while (voice && strcasecmp(voice->name, name) != 0)
		voice = voice->next;
	return voice;
}

static int add_announcements(struct sound_library *library, const struct config *config, struct fault *fault)
{
	struct announcement **link = &library->announcements;
	const struct announcement_section *section;

	CONFIG_FOREACH(section, config, &announcement_section_type) {
		struct announcement *announcement = *link = arena_new(&library->arena, struct announcement);

		if (!announcement)
			return no_memory(fault);
		*announcement = (struct announcement){
			.name = arena_string(&library->arena, slice_of_string(section->section.name)),
			.variant = arena_string(&library->arena, slice_of_string(section->variant ?: "")),
			.number = section->number,
			.voice = find_voice(library, section->voice),
		};

		int error = library->arena.failed ? no_memory(fault)
						  : load_file(section->file, &announcement->sound, fault);

		if (error)
			return error;
		announcement->sound->cycles = section->cycles;
		announcement->sound->duration_ms = section->duration_ms;
		link = &announcement->next;
	}
	return 0;
}

static int list_numbers(struct sound_library *library, struct fault *fault)
{
	size_t count = 0;

	for (const struct announcement *each = library->announcements; each; each = each->next)
		count++;

	uint32_t *numbers = library->numbers = arena_alloc(&library->arena, (count + 1) * sizeof(*numbers));

	if (!numbers)
		return no_memory(fault);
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

struct sound_library *sound_library_create(const struct config *config, struct fault *fault)
{
	struct sound_library *library = calloc(1, sizeof(*library));

	if (!library) {
		no_memory(fault);
	} else if (add_tones(library, config, fault) < 0 || add_voices(library, config, fault) < 0 ||
		   add_announcements(library, config, fault) < 0 || list_numbers(library, fault) < 0) {
		sound_library_destroy(library);
		return NULL;
	}
	return library;
}

static void release_all(struct sound *const *sounds, size_t count)
{
	for (size_t i = 0; i < count; i++)
		sound_release(sounds[i]);
}

void sound_library_destroy(struct sound_library *library)
{
	if (!library)
		return;
	release_all(library->tones, ARRAY_SIZE(library->tones));
	release_all(library->keys, ARRAY_SIZE(library->keys));
	for (struct voice *voice = library->voices; voice; voice = voice->next)
		release_all(voice->words, ARRAY_SIZE(voice->words));
	for (struct announcement *each = library->announcements; each; each = each->next)
		sound_release(each->sound);
	arena_free(&library->arena);
	free(library);
}

struct sound *sound_library_tone(const struct sound_library *library, const char *id)
{
	for (size_t i = 0; i < PLAN_TONE_COUNT; i++)
		if (strcasecmp(id, plan_tones[i].id) == 0 ||
		    (i < ARRAY_SIZE(bcg_ids) && strcasecmp(id, bcg_ids[i]) == 0))
			return library->tones[i];
	for (size_t i = 0; i < DTMF_KEY_COUNT; i++)
		if (strcasecmp(id, key_ids[i]) == 0)
			return library->keys[i];
	return NULL;
}

size_t sound_library_announcement_numbers(const struct sound_library *library, const uint32_t **numbers)
{
	*numbers = library->numbers;
	return library->number_count;
}

static const struct announcement *find_numbered(const struct sound_library *library, uint64_t number,
						const char *variant)
{
	for (const struct announcement *each = library->announcements; each; each = each->next)
		if (each->number == number && (!variant || strcasecmp(variant, each->variant) == 0))
			return each;
	return NULL;
}

static const struct announcement *find_announcement(const struct sound_library *library, const char *id,
						    const char *variant)
{
	uint64_t number;

	if (slice_to_unsigned(slice_of_string(id), UINT_MAX, &number) == 0)
		return find_numbered(library, number, variant);
	for (const struct announcement *each = library->announcements; each; each = each->next)
		if (strcasecmp(id, each->name) == 0)
			return variant ? find_numbered(library, each->number, variant) : each;
	return NULL;
}

struct sound *sound_library_announcement(const struct sound_library *library, const char *id, const char *variant)
{
	const struct announcement *announcement = find_announcement(library, id, variant);

	return announcement ? announcement->sound : NULL;
}

static int check_words(const struct announcement *announcement, const struct phrase *phrase, struct fault *fault)
{
	if (!announcement->voice)
		return fault_set(fault, 0, "announcement %u has no voice in which to speak a value",
				 announcement->number);
	for (size_t i = 0; i < phrase->count; i++)
		if (!announcement->voice->words[phrase->words[i]])
			return fault_set(fault, 0, "the voice %s has no word \"%s\"", announcement->voice->name,
					 voice_words[phrase->words[i]]);
	return 0;
}

struct sound *sound_variable_announcement(const struct sound_library *library, const char *id, const char *variant,
					  enum spoken_form form, const char *decimal, struct fault *fault)
{
	const struct announcement *announcement = find_announcement(library, id, variant);
	struct phrase phrase;

	if (!announcement) {
		fault_set(fault, 0, "there is no announcement %s%s%s", id, variant ? " in the variant " : "",
			  variant ?: "");
		return NULL;
	}
	if (voice_phrase(form, decimal, &phrase, fault) < 0 || check_words(announcement, &phrase, fault) < 0)
		return NULL;

	struct sound *sound = sound_create();

	if (!sound) {
		no_memory(fault);
		return NULL;
	}
	sound->cycles = announcement->sound->cycles;
	sound->duration_ms = announcement->sound->duration_ms;
	sound->parts[sound->part_count++] = sound_hold(announcement->sound);
	for (size_t i = 0; i < phrase.count; i++)
		sound->parts[sound->part_count++] = sound_hold(announcement->voice->words[phrase.words[i]]);
	return sound;
}

struct sound *sound_burst_list(const struct sound_library *library, const struct burst_list *list)
{
	struct tone_segment tone = sound_library_tone(library, TONE_FLEXIBLE)->tone.segments[0];
	unsigned count = list->bursts * list->tones_in_burst;
	struct sound *sound = sound_create();

	static_assert(2 * BURSTS_MAX * BURST_TONES_MAX <= TONE_SEGMENTS_MAX, "the longest list is one cadence");
	assert(count > 0 && list->bursts <= BURSTS_MAX && list->tones_in_burst <= BURST_TONES_MAX);
	if (!sound)
		return NULL;
	sound->cycles = 1;
	tone.duration_ms = list->tone_ms;
	for (unsigned played = 1; played <= count; played++) {
		sound->tone.segments[sound->tone.count++] = tone;
		if (played < count)
			sound->tone.segments[sound->tone.count++].duration_ms =
				played % list->tones_in_burst ? list->tone_interval_ms : list->burst_interval_ms;
	}
	return sound;
}
