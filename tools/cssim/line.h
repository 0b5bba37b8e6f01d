/*
 * The subscriber at the exchange's end of one call: what it says, and what it makes of what it hears.
 *
 * A line has no clock of its own. The span or bearer that carries it brings and fetches the samples.
 */
#pragma once

#include "tools/cssim/sound.h"

#include <stdbool.h>

/* The usual delay is longer than an echo canceller's tail, or the gateway would remove the echo. */
#define LINE_ECHO_MS 300
#define LINE_ECHO_MS_MAX 2000

struct line;

struct line *line_create(const char *subject);

/* Completes the recording. Harmless on NULL. */
void line_destroy(struct line *line);

/* Writes all that the line hears from now on to a WAV file. */
int line_record(struct line *line, const char *path, struct fault *fault);

/* The last SOUND_DIGITS_MAX DTMF digits that the line has heard. */
const char *line_digits(const struct line *line);

/* Says a copy of `sound`, after what is still to be said. It interrupts an echo or a repeated sound. */
int line_play(struct line *line, const struct sound *sound, struct fault *fault);

/* The same for digits. They are tones, unless the line has been given a way to signal them. */
int line_dial(struct line *line, const char *digits, struct fault *fault);
void line_signal_digits(struct line *line, void (*signal)(void *owner, char digit, unsigned duration_ms), void *owner);

bool line_playing(const struct line *line);

/* Each of the following takes the place of what the line was doing. */
void line_fall_silent(struct line *line);
void line_repeat(struct line *line, const struct sound *sound); /* which must last as long */
void line_echo(struct line *line, unsigned delay_ms);

/* Says digits back after a # or a pause: in words from the folder `voice`, or by dialling if that is NULL. */
void line_read_back(struct line *line, const char *voice);

/* Sends the tone of the continuity check, until it comes back. `returned` must not destroy the line. */
void line_check_continuity(struct line *line, void (*returned)(void *owner), void *owner);

/* For the span or bearer. */
void line_hear_digit(struct line *line, char digit);
void line_hear(struct line *line, const int16_t *samples, size_t count);
void line_speak(struct line *line, int16_t *samples, size_t count);
