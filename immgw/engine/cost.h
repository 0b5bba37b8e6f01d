/* Estimates what a termination will cost its worker, before there is anything to measure. */
#pragma once

#include "immgw/engine/engine.h"

/* What of a termination's settings has a bearing on its cost. */
struct workload {
	struct media_format format;
	bool has_port, is_secure, cancels_echo, is_fax;
	bool is_flowing; /* as in `struct charge` */
};

struct workload workload_of(const struct engine_settings *settings, bool has_port);

/* This machine's speed: the nanoseconds in which it encodes a frame of AMR. It takes a millisecond to find out. */
unsigned cost_measure_yardstick(void);

/*
 * In millionths of a worker's time, for one of the `count` members of a context. One that is alone with a port is
 * charged for a timeslot too, and for transcoding, so that the second half of a call needs no further room.
 */
unsigned cost_estimate(const struct workload *members, size_t count, size_t index, unsigned yardstick_ns);
