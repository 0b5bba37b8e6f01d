/* Cancels the echo that a circuit's far hybrid returns, at 8 kHz. It adds no delay. */
#pragma once

#include "immgw/dsp/audio.h"

#define ECHO_TAIL_MS_DEFAULT 128

struct echo_canceller;

/*
 * `block` is the count of samples in every call: whole blocks, up to a frame. `tail_ms` is
 * the longest time from a sample in `sent` to the end of its echo in `received`, so it includes the span's round trip.
 */
struct echo_canceller *echo_canceller_create(size_t block, unsigned tail_ms);
void echo_canceller_destroy(struct echo_canceller *canceller);

/*
 * Takes the echo of `sent` out of `received`. `sent` is the newest block that went to the circuit, after gain, tones
 * and all else. Both streams must be unbroken: call it for silence too. To step aside, destroy the canceller.
 */
void echo_canceller_process(struct echo_canceller *canceller, const int16_t *sent, int16_t *received);
