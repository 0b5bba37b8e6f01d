/*
 * The sounds that the gateway can play, and the configuration that lists them: [tones], [voice] and [announcement].
 *
 * A sound never changes, and counts its references atomically. So the signalling thread can look one up, hold it and
 * pass it to a worker, and a reload can replace the library while calls still play the old sounds.
 */
#pragma once

#include "common/base/config.h"

struct sound;
struct sound_library;

extern const struct config_section_type tones_section_type, voice_section_type;
extern const struct config_section_type announcement_section_type;

/* Reads the tone plan and all sound files. The library does not refer to `config` afterwards. */
struct sound_library *sound_library_create(const struct config *config, struct fault *fault);
void sound_library_destroy(struct sound_library *library);

/* The tone that a continuity check sends, and the one that it expects back (Q.724 §7). */
#define TONE_CONTINUITY "continuity"
#define TONE_CONTINUITY_RETURN "continuity_return"

/*
 * These lend a sound for as long as the library lives, or return NULL.
 *
 * A tone goes by its H.248 id, in any letter case: one in plan.h, a signal of the package bcg, or d0 to d9, ds, do and
 * da to dd (H.248.1 E.5). Every library has them all. A key is a steady tone.
 * An announcement goes by its number or the name of its section, as text. `variant` may be NULL.
 */
struct sound *sound_library_tone(const struct sound_library *library, const char *id);
struct sound *sound_library_announcement(const struct sound_library *library, const char *id, const char *variant);

/* Lends the numbers of the announcements, rising and each once. Returns their count. */
size_t sound_library_announcement_numbers(const struct sound_library *library, const uint32_t **numbers);

enum spoken_form { SPOKEN_DIGITS, SPOKEN_NUMBER };

/* An announcement followed by a value in its voice, with a hold for the caller. Or NULL, and `fault` says why. */
struct sound *sound_variable_announcement(const struct sound_library *library, const char *id, const char *variant,
					  enum spoken_form form, const char *decimal, struct fault *fault);

#define BURSTS_MAX 3
#define BURST_TONES_MAX 3

/* TS 29.232 §15.2.8. Nothing in it may be 0. */
struct burst_list {
	unsigned bursts, burst_interval_ms;
	unsigned tones_in_burst, tone_ms, tone_interval_ms;
};

/* One cycle is the whole list, up to the end of its last tone. The caller has a hold. Returns NULL without memory. */
struct sound *sound_burst_list(const struct sound_library *library, const struct burst_list *list);

/* What the configuration gives for a request that says nothing: 0 is no limit, as in `struct play`. */
unsigned sound_default_cycles(const struct sound *sound);
unsigned sound_default_duration_ms(const struct sound *sound);

/* Any thread. Both accept NULL; sound_hold() returns its argument. */
struct sound *sound_hold(struct sound *sound);
void sound_release(struct sound *sound);
