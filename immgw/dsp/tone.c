/* Reads the notation of tones, and makes their samples. */
#include "immgw/dsp/tone.h"

#include "common/base/slice.h"

#include <math.h>
#include <spandsp.h>

#define HERTZ_MAX 3800
#define DURATION_MS_MIN 10
#define DURATION_MS_MAX 60000
#define ATTENUATION_DB_MAX 60

#define MODULATION_DEPTH 0.9F

static bool has(struct slice text, char character)
{
	return text.length && memchr(text.data, character, text.length);
}

static bool read_number(struct slice text, uint64_t least, uint64_t most, uint64_t *value)
{
	return slice_to_unsigned(slice_trim(text), most, value) == 0 && *value >= least;
}

static int parse_frequencies(struct slice text, struct tone_segment *segment, struct fault *fault)
{
	struct slice second = text;
	uint64_t hertz[2] = { 0 };

	segment->modulated = has(text, '*');

	bool pair = segment->modulated || has(text, '+');
	struct slice first = slice_split(&second, segment->modulated ? '*' : '+');

	if (!read_number(first, pair, HERTZ_MAX, &hertz[0]) || (pair && !read_number(second, 1, HERTZ_MAX, &hertz[1])))
		return fault_set(fault, 0,
				 "expected frequencies of up to %d Hz, like 425, 350+440 or 400*25, not \"%.*s\"",
				 HERTZ_MAX, SLICE_ARGS(text));
	if (segment->modulated && (hertz[1] >= hertz[0] || hertz[0] + hertz[1] > HERTZ_MAX))
		return fault_set(fault, 0, "the sidebands of \"%.*s\" are not between 0 and %d Hz", SLICE_ARGS(text),
				 HERTZ_MAX);
	segment->hertz[0] = (uint16_t)hertz[0];
	segment->hertz[1] = (uint16_t)hertz[1];
	return 0;
}

static int parse_level(struct slice text, struct tone_segment *segment, struct fault *fault)
{
	struct slice digits = text;
	uint64_t attenuation;

	if (slice_trim(slice_split(&digits, '-')).length || !read_number(digits, 1, ATTENUATION_DB_MAX, &attenuation))
		return fault_set(fault, 0, "expected a level from -%d to -1 dBm0 after \"@\", not \"%.*s\"",
				 ATTENUATION_DB_MAX, SLICE_ARGS(text));
	segment->dbm0 = -(float)attenuation;
	return 0;
}

/* frequencies [ "/" milliseconds ] [ "@" level ] */
static int parse_segment(struct slice text, struct tone_segment *segment, struct fault *fault)
{
	struct slice level = text;
	struct slice timed = slice_split(&level, '@');
	struct slice duration = timed;
	int error = parse_frequencies(slice_trim(slice_split(&duration, '/')), segment, fault);
	uint64_t milliseconds = 0;

	if (error)
		return error;
	if (has(timed, '/') && !read_number(duration, DURATION_MS_MIN, DURATION_MS_MAX, &milliseconds))
		return fault_set(fault, 0, "expected from %d to %d milliseconds after \"/\", not \"%.*s\"",
				 DURATION_MS_MIN, DURATION_MS_MAX, SLICE_ARGS(duration));
	segment->duration_ms = (unsigned)milliseconds;
	return has(text, '@') ? parse_level(level, segment, fault) : 0;
}

int tone_parse(const char *text, float dbm0, struct tone *tone, struct fault *fault)
{
	struct slice rest = slice_of_string(text);
	bool audible = false;

	*tone = (struct tone){ 0 };
	do {
		if (tone->count == TONE_SEGMENTS_MAX)
			return fault_set(fault, 0, "a tone has at most %d segments", TONE_SEGMENTS_MAX);

		struct tone_segment *segment = &tone->segments[tone->count++];
		struct slice item = slice_trim(slice_split(&rest, ','));

		segment->dbm0 = dbm0;

		int error = parse_segment(item, segment, fault);

		if (error)
			return error;
		if (!segment->duration_ms && (tone->count > 1 || rest.length))
			return fault_set(fault, 0,
					 "\"%.*s\" is part of a cadence, so it needs a duration, like 425/500",
					 SLICE_ARGS(item));
		audible |= segment->hertz[0] != 0;
	} while (rest.length);
	return audible ? 0 : fault_set(fault, 0, "the tone is all silence");
}

void tone_segment_render(const struct tone_segment *segment, struct oscillator *oscillator, unsigned rate,
			 int16_t *samples, size_t count)
{
	if (!segment->hertz[0]) {
		*oscillator = (struct oscillator){ 0 };
		memset(samples, 0, count * sizeof(*samples));
		return;
	}

	/* The power of the whole, where that of the first sine is 1. */
	float relative = segment->modulated ? 1 + MODULATION_DEPTH * MODULATION_DEPTH / 2 : segment->hertz[1] ? 2 : 1;
	float amplitude = sqrtf(2 * audio_power_of_dbm0(segment->dbm0) / relative);
	int32_t steps[2];

	for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
		steps[i] = (int32_t)(((uint64_t)segment->hertz[i] << 32) / rate);
	for (size_t i = 0; i < count; i++) {
		float first = ddsf(&oscillator->phases[0], steps[0]);
		float second = steps[1] ? ddsf(&oscillator->phases[1], steps[1]) : 0;

		samples[i] = audio_round(
			amplitude * (segment->modulated ? first * (1 + MODULATION_DEPTH * second) : first + second));
	}
}
