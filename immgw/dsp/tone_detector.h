/* Listens for one tone of the tone plan, by its frequencies and cadence: a call-progress or a continuity tone. */
#pragma once

#include "immgw/dsp/audio.h"

struct sound;

enum tone_change { TONE_UNCHANGED, TONE_STARTED, TONE_ENDED };

struct tone_detector;

/* Returns NULL also for a sound that is no tone. It keeps no hold on the sound. */
struct tone_detector *tone_detector_create(const struct sound *tone, unsigned rate);
void tone_detector_destroy(struct tone_detector *detector);

/*
 * Takes whole blocks, up to a frame. A continuity tone starts after 30 to 60 ms  (Q.724), another steady tone
 * after a second, and a cadence once a whole cycle has matched.
 */
enum tone_change tone_detector_process(struct tone_detector *detector, const int16_t *samples, size_t count);

/* How long the tone has lasted, to within 30 ms; after TONE_ENDED, how long it lasted. */
unsigned tone_detector_duration_ms(const struct tone_detector *detector);
