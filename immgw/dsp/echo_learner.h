/*
 * Learns the impulse response of an echo path, with speexdsp's adaptive filter.
 * While both ends talk, what it has learnt can be badly wrong for a while.
 */
#pragma once

#include "immgw/dsp/echo_path.h"

struct echo_learner;

struct echo_learner *echo_learner_create(size_t tail);
void echo_learner_destroy(struct echo_learner *learner);

/* Takes whole blocks of both directions. */
void echo_learner_listen(struct echo_learner *learner, const int16_t *sent, const int16_t *received, size_t count);

/* The best guess so far. None of its taps lies further back than the tail and one frame. */
void echo_learner_guess(struct echo_learner *learner, struct echo_path *path);
