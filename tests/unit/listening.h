/*
 * Sound for unit tests: real speech, tones, and ways to judge what was heard. It shares no code with immgw/dsp.
 * tests/lab/audio.py has the same speech and the same measure. Levels are in dBm0.
 */
#pragma once

#include "common/base/macros.h"
#include "tests/unit/unit.h"

#include <complex.h>
#include <glob.h>
#include <malloc.h>
#include <math.h>
#include <sndfile.h>
#include <spandsp.h>
#include <stdlib.h>
#include <string.h>

#define SOUNDS "/usr/share/asterisk/sounds/en_US_f_Allison/"

/* Speech that arrived, through any of our codecs, has a clip_match() above the first. Other sound is below the second.
 */
#define MATCH 0.8
#define MISMATCH 0.7

/* A clip owns its samples, and clip_free() frees them; a part of one only borrows them. */
struct clip {
	unsigned rate;
	int16_t *samples;
	size_t count;
};

static inline size_t clip_index(struct clip clip, unsigned milliseconds)
{
	return (size_t)clip.rate / 1000 * milliseconds;
}

static inline struct clip clip_silence(unsigned rate, unsigned milliseconds)
{
	struct clip clip = { .rate = rate };

	clip.count = clip_index(clip, milliseconds);
	clip.samples = calloc(clip.count + 1, sizeof(*clip.samples));
	if (!clip.samples)
		abort();
	return clip;
}

static inline void clip_free(struct clip clip)
{
	free(clip.samples);
}

static inline void clip_append(struct clip *clip, const int16_t *samples, size_t count)
{
	size_t room = 1;

	/* realloc() to the same size moves nothing, except under the sanitizers, so it is called only for growth. */
	while (room <= clip->count + count)
		room *= 2;
	if (!clip->samples || malloc_usable_size(clip->samples) < room * sizeof(*samples))
		clip->samples = realloc(clip->samples, room * sizeof(*samples));
	if (!clip->samples)
		abort();
	if (count)
		memcpy(clip->samples + clip->count, samples, count * sizeof(*samples));
	clip->count += count;
}

static inline struct clip clip_part(struct clip clip, unsigned start_ms, unsigned milliseconds)
{
	if (!clip.samples || clip_index(clip, start_ms + milliseconds) > clip.count) {
		fail_msg("the clip is shorter than %u ms", start_ms + milliseconds);
		abort();
	}
	return (struct clip){ clip.rate, clip.samples + clip_index(clip, start_ms), clip_index(clip, milliseconds) };
}

static inline double amplitude_of(double dbm0)
{
	return 32768 * pow(10, (dbm0 - 3.14) / 20);
}

static inline double level_of(double power)
{
	return 10 * log10(fmax(power, 1e-4) * 2 / pow(amplitude_of(0), 2));
}

static inline double clip_level(struct clip clip)
{
	double sum = 0;

	for (size_t i = 0; i < clip.count; i++)
		sum += clip.samples[i] * clip.samples[i];
	return level_of(sum / (double)MAX(clip.count, 1));
}

/* The level of one frequency alone. */
static inline double clip_level_at(struct clip clip, double hertz)
{
	double complex sum = 0;

	for (size_t i = 0; i < clip.count; i++)
		sum += clip.samples[i] * (1 - cos(2 * M_PI * (double)i / (double)clip.count)) *
		       cexp(-2 * M_PI * I * hertz * (double)i / clip.rate);
	return level_of(2 * pow(cabs(sum) / (double)clip.count, 2));
}

static inline void clip_add_tone(struct clip clip, double hertz, double dbm0)
{
	double amplitude = amplitude_of(dbm0);

	for (size_t i = 0; i < clip.count; i++)
		clip.samples[i] += (int16_t)lrint(amplitude * sin(2 * M_PI * hertz * (double)i / clip.rate));
}

static inline void clip_add_noise(struct clip clip, double dbm0, uint64_t seed)
{
	double peak = amplitude_of(dbm0) * sqrt(1.5);

	for (size_t i = 0; i < clip.count; i++)
		clip.samples[i] += (int16_t)lrint(peak * (random_below(&seed, 20001) / 10000.0 - 1));
}

/* The frequency of a DTMF key's row (0) or column (1). */
static inline double key_hertz(char key, int which)
{
	static const char keypad[] = "123A456B789C*0#D";
	static const double hertz[2][4] = { { 697, 770, 852, 941 }, { 1209, 1336, 1477, 1633 } };
	size_t place = (size_t)(strchr(keypad, key) - keypad);

	return hertz[which][which ? place % 4 : place / 4];
}

static inline void clip_add_key(struct clip clip, char key, double dbm0)
{
	clip_add_tone(clip, key_hertz(key, 0), dbm0 - 3);
	clip_add_tone(clip, key_hertz(key, 1), dbm0 - 3);
}

/* The DTMF keys in a narrowband clip, as spandsp's receiver alone reads them. Returns `keys`. */
static inline const char *clip_keys(struct clip clip, char *keys, size_t size)
{
	dtmf_rx_state_t *receiver = dtmf_rx_init(NULL, NULL, NULL);
	size_t length = 0;

	keys[0] = '\0';
	for (size_t done = 0; done < clip.count; done += 160) {
		dtmf_rx(receiver, clip.samples + done, (int)MIN(160, clip.count - done));
		length += dtmf_rx_get(receiver, keys + length, (int)(size - 1 - length));
	}
	dtmf_rx_free(receiver);
	return keys;
}

/* One of Asterisk's prompts: a .wav file is narrowband, and a .g722 file wideband. */
static inline struct clip clip_read(const char *path)
{
	bool wideband = strstr(path, ".g722");
	SF_INFO info = { .samplerate = 8000, .channels = 1, .format = wideband ? SF_FORMAT_RAW | SF_FORMAT_PCM_U8 : 0 };
	SNDFILE *file = sf_open(path, SFM_READ, &info);
	g722_decode_state_t *decoder = g722_decode_init(NULL, 64000, 0);
	struct clip clip = { .rate = wideband ? 16000 : 8000 };
	int16_t samples[2048];
	uint8_t octets[ARRAY_SIZE(samples) / 2];
	sf_count_t count;

	if (!file)
		fail_msg("cannot read %s", path);
	do {
		count = wideband ? g722_decode(decoder, samples, octets, (int)sf_read_raw(file, octets, sizeof(octets)))
				 : sf_read_short(file, samples, ARRAY_SIZE(samples));
		clip_append(&clip, samples, (size_t)count);
	} while (count > 0);
	g722_decode_free(decoder);
	sf_close(file);
	return clip;
}

/* Twenty minutes of narrowband speech: all prompts, one after another. */
static inline struct clip clip_all_prompts(void)
{
	struct clip all = { .rate = 8000 };
	glob_t found;

	assert_int_equal(glob(SOUNDS "*.wav", 0, NULL, &found), 0);
	for (size_t i = 0; i < found.gl_pathc; i++) {
		struct clip prompt = clip_read(found.gl_pathv[i]);

		clip_append(&all, prompt.samples, prompt.count);
		clip_free(prompt);
	}
	globfree(&found);
	return all;
}

/* Part of a minute of one woman's speech, with its pauses cut to 60 ms. It is borrowed: do not change or free it. */
static inline struct clip clip_speech(unsigned rate, unsigned start_ms, unsigned milliseconds)
{
	static struct clip readings[2];
	struct clip *reading = &readings[rate == 16000];

	if (!reading->count) {
		struct clip whole = clip_read(rate == 16000 ? SOUNDS "demo-instruct.g722" : SOUNDS "demo-instruct.wav");
		unsigned quiet_ms = 0;

		reading->rate = rate;
		for (unsigned at = 0; clip_index(whole, at + 20) <= whole.count; at += 20) {
			struct clip frame = clip_part(whole, at, 20);

			quiet_ms = clip_level(frame) > -35 ? 0 : quiet_ms + 20;
			if (quiet_ms <= 60)
				clip_append(reading, frame.samples, frame.count);
		}
		clip_free(whole);
	}
	return clip_part(*reading, start_ms, milliseconds);
}

#define SPECTRUM_BANDS 20

/* Every 10 ms, the level in dB of each band from 200 to 3400 Hz, down to 40 dB below the loudest. */
struct spectrogram {
	double (*rows)[SPECTRUM_BANDS];
	size_t count;
};

static inline void fourier_transform(double complex *out, const double *in, size_t count, size_t stride)
{
	if (count == 1) {
		*out = *in;
		return;
	}
	fourier_transform(out, in, count / 2, 2 * stride);
	fourier_transform(out + count / 2, in + stride, count / 2, 2 * stride);

	double complex turn = count == 2 ? -1 : cexp(-2 * M_PI * I / (double)count), twiddle = 1;

	for (size_t i = 0; i < count / 2; i++, twiddle *= turn) {
		double complex odd = twiddle * out[i + count / 2];

		out[i + count / 2] = out[i] - odd;
		out[i] += odd;
	}
}

/* Bands are equally wide in mels, and a bin is 31.25 Hz at either rate. */
static inline size_t band_edge(size_t band)
{
	return (size_t)lrint((900 * pow(4100.0 / 900, (double)band / SPECTRUM_BANDS) - 700) / 31.25);
}

/* With `margin` rows of silence before and after. */
static inline struct spectrogram spectrogram_of(struct clip clip, size_t margin)
{
	size_t length = clip_index(clip, 32), step = clip_index(clip, 10);
	size_t frames = clip.count < length ? 0 : (clip.count - length) / step + 1;
	struct spectrogram result = { calloc(frames + 2 * margin + 1, sizeof(*result.rows)), frames + 2 * margin };
	double loudest = 1, windowed[512];
	double complex spectrum[512];

	if (!result.rows)
		abort();
	for (size_t frame = 0; frame < frames; frame++) {
		double *row = result.rows[margin + frame];

		for (size_t i = 0; i < length; i++)
			windowed[i] = clip.samples[frame * step + i] * (1 - cos(2 * M_PI * (double)i / (double)length));
		fourier_transform(spectrum, windowed, length, 1);
		for (size_t band = 0; band < SPECTRUM_BANDS; band++) {
			for (size_t bin = band_edge(band), end = band_edge(band + 1); bin < end; bin++)
				row[band] += creal(spectrum[bin] * conj(spectrum[bin]));
			row[band] *= 1 + 9.0 * (double)band / (SPECTRUM_BANDS - 1);
			loudest = fmax(loudest, row[band]);
		}
	}
	for (size_t row = 0; row < result.count; row++)
		for (size_t band = 0; band < SPECTRUM_BANDS; band++)
			result.rows[row][band] = 10 * log10(result.rows[row][band] + loudest * 1e-4);
	return result;
}

/* Of `count` rows of two spectrograms, each band less its mean. */
static inline double spectrogram_correlation(double (*a)[SPECTRUM_BANDS], double (*b)[SPECTRUM_BANDS], size_t count)
{
	double product = 0, spread_a = 0, spread_b = 0;

	for (size_t band = 0; band < SPECTRUM_BANDS; band++) {
		double sum_a = 0, sum_b = 0;

		for (size_t row = 0; row < count; row++) {
			double x = a[row][band], y = b[row][band];

			sum_a += x;
			sum_b += y;
			product += x * y;
			spread_a += x * x;
			spread_b += y * y;
		}
		product -= sum_a * sum_b / (double)count;
		spread_a -= sum_a * sum_a / (double)count;
		spread_b -= sum_b * sum_b / (double)count;
	}
	/* The last term keeps a flat spectrogram, such as that of silence, from matching by its rounding errors. */
	return product / sqrt(spread_a * (spread_b + (double)count * SPECTRUM_BANDS) + 1);
}

/*
 * Finds `source` in `heard`, whose rate may differ, and scores it: 1 for the same sound at any level, and about 0.4
 * for other speech. The score is the correlation of the spectrograms, averaged over the source's half seconds. Each
 * of those may lie up to 60 ms from where the whole fits best, since a jitter buffer stretches time. Up to 300 ms of
 * the source may lie outside `heard`. The cost grows with the source's length times the difference in lengths.
 */
static inline double clip_match(struct clip source, struct clip heard)
{
	enum { PIECE = 50, SLACK = 6, MARGIN = 30 + SLACK };
	struct spectrogram wanted = spectrogram_of(source, 0), got = spectrogram_of(heard, MARGIN);
	size_t pieces = MAX(1, (wanted.count + PIECE / 2) / PIECE), length = wanted.count / pieces;
	size_t offsets = got.count < wanted.count ? 0 : got.count - wanted.count + 1;
	double *scores = calloc(pieces * offsets + 1, sizeof(*scores)), best = 0;

	if (!scores)
		abort();
	for (size_t piece = 0; piece < pieces; piece++)
		for (size_t offset = 0; offset < offsets; offset++)
			scores[piece * offsets + offset] = spectrogram_correlation(
				wanted.rows + piece * length, got.rows + piece * length + offset, length);
	for (size_t centre = SLACK; centre + SLACK < offsets; centre++) {
		double total = 0;

		for (size_t piece = 0; piece < pieces; piece++) {
			double nearby = -1;

			for (size_t offset = centre - SLACK; offset <= centre + SLACK; offset++)
				nearby = fmax(nearby, scores[piece * offsets + offset]);
			total += nearby;
		}
		best = fmax(best, total / (double)pieces);
	}
	free(scores);
	free(wanted.rows);
	free(got.rows);
	return best;
}

/* Like assert_in_range(), for real numbers. */
#define assert_between(value, least, most)                                                                             \
	do {                                                                                                           \
		double value_ = (value);                                                                               \
		if (!(value_ >= (least) && value_ <= (most)))                                                          \
			fail_msg("%s is %g, not from %g to %g", #value, value_, (double)(least), (double)(most));      \
	} while (0)
