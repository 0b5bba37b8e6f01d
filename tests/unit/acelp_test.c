/* The AMR codecs with our routines in them give the very bits and samples that Debian's shared libraries give. */
#include "tests/unit/listening.h"

#include <dlfcn.h>
#include <opencore-amrnb/interf_dec.h>
#include <opencore-amrnb/interf_enc.h>
#include <vo-amrwbenc/enc_if.h>

#define WIDEBAND 16000
#define FRAME_MS 20
#define FRAME_MAX 320
#define CODED_MAX 64
#define SEGMENT_FRAMES 8

/* IMSGW_ACELP_ROUNDS asks for more, as a new release of a library deserves. */
static unsigned rounds = 1;

struct codec {
	unsigned rate, modes;
	void *(*narrowband_encoder)(int dtx);
	int (*narrowband_encode)(void *state, enum Mode mode, const short *speech, unsigned char *coded, int force);
	void *(*wideband_encoder)(void);
	int (*wideband_encode)(void *state, int mode, const short *speech, unsigned char *coded, int dtx);
	void (*encoder_exit)(void *state);
	void *(*decoder)(void);
	void (*decode)(void *state, const unsigned char *coded, short *speech, int bad);
	void (*decoder_exit)(void *state);
};

static const struct codec our_narrowband = {
	.rate = 8000,
	.modes = 8,
	.narrowband_encoder = Encoder_Interface_init,
	.narrowband_encode = Encoder_Interface_Encode,
	.encoder_exit = Encoder_Interface_exit,
	.decoder = Decoder_Interface_init,
	.decode = Decoder_Interface_Decode,
	.decoder_exit = Decoder_Interface_exit,
};

static const struct codec our_wideband = {
	.rate = WIDEBAND,
	.modes = 9,
	.wideband_encoder = E_IF_init,
	.wideband_encode = E_IF_encode,
	.encoder_exit = E_IF_exit,
};

static struct codec their_narrowband, their_wideband;

static void *shared(const char *library, const char *name)
{
	void *handle = dlopen(library, RTLD_NOW | RTLD_LOCAL), *symbol = handle ? dlsym(handle, name) : NULL;

	assert_non_null(symbol);
	return symbol;
}

static int open_shared_libraries(void **state __attribute__((unused)))
{
	const char *narrowband = "libopencore-amrnb.so.0", *wideband = "libvo-amrwbenc.so.0";

	their_narrowband = (struct codec){
		.narrowband_encoder = shared(narrowband, "Encoder_Interface_init"),
		.narrowband_encode = shared(narrowband, "Encoder_Interface_Encode"),
		.encoder_exit = shared(narrowband, "Encoder_Interface_exit"),
		.decoder = shared(narrowband, "Decoder_Interface_init"),
		.decode = shared(narrowband, "Decoder_Interface_Decode"),
		.decoder_exit = shared(narrowband, "Decoder_Interface_exit"),
	};
	their_wideband = (struct codec){
		.rate = WIDEBAND,
		.wideband_encoder = shared(wideband, "E_IF_init"),
		.wideband_encode = shared(wideband, "E_IF_encode"),
		.encoder_exit = shared(wideband, "E_IF_exit"),
	};
	assert_true(their_narrowband.decode != our_narrowband.decode);
	assert_true(their_wideband.wideband_encode != our_wideband.wideband_encode);
	return 0;
}

/* One codec, ours or theirs, in use. */
struct channel {
	const struct codec *codec;
	bool dtx;
	void *encoder, *decoder;
	unsigned char coded[CODED_MAX];
	short decoded[FRAME_MAX];
};

static struct channel channel_open(const struct codec *codec, bool dtx)
{
	return (struct channel){
		.codec = codec,
		.dtx = dtx,
		.encoder = codec->rate == WIDEBAND ? codec->wideband_encoder() : codec->narrowband_encoder(dtx),
		.decoder = codec->decoder ? codec->decoder() : NULL,
	};
}

static void channel_close(struct channel *channel)
{
	channel->codec->encoder_exit(channel->encoder);
	if (channel->decoder)
		channel->codec->decoder_exit(channel->decoder);
}

static int channel_code(struct channel *channel, unsigned mode, const int16_t *speech, size_t count)
{
	const struct codec *codec = channel->codec;
	short copy[FRAME_MAX];

	memcpy(copy, speech, count * sizeof(*speech));
	if (codec->rate == WIDEBAND)
		return codec->wideband_encode(channel->encoder, (int)mode, copy, channel->coded, channel->dtx);

	int length = codec->narrowband_encode(channel->encoder, (enum Mode)mode, copy, channel->coded, false);

	codec->decode(channel->decoder, channel->coded, channel->decoded, false);
	return length;
}

/* With a `seed`, the mode changes at random. */
static void compare(const struct codec *codec, struct clip clip, unsigned mode, bool dtx, uint64_t *seed)
{
	struct channel ours = channel_open(codec, dtx);
	struct channel theirs = channel_open(codec == &our_wideband ? &their_wideband : &their_narrowband, dtx);
	size_t count = clip_index(clip, FRAME_MS);

	for (size_t start = 0; start + count <= clip.count; start += count) {
		if (seed && random_below(seed, 4) == 0)
			mode = random_below(seed, codec->modes);

		int length = channel_code(&theirs, mode, &clip.samples[start], count);

		if (channel_code(&ours, mode, &clip.samples[start], count) != length ||
		    memcmp(ours.coded, theirs.coded, (size_t)length) != 0)
			fail_msg("at %u Hz, in mode %u, frame %zu is coded differently", clip.rate, mode,
				 start / count);
		assert_memory_equal(ours.decoded, theirs.decoded, sizeof(ours.decoded));
	}
	channel_close(&ours);
	channel_close(&theirs);
}

static void compare_speech(const struct codec *codec)
{
	struct clip speech = clip_speech(codec->rate, 0, MIN(3 * rounds, 50) * 1000);

	for (unsigned mode = 0; mode < codec->modes; mode++)
		compare(codec, speech, mode, mode % 2 != rounds % 2, NULL);
}

/* What drives the arithmetic to its ends: any of these, at any level from inaudible to far beyond clipping. */
static void make_segment(struct clip segment, struct clip speech, uint64_t *seed)
{
	enum { SPEECH, NOISE, TONE, SQUARE, CLICKS, STEADY, SILENCE, KINDS } kind = random_below(seed, KINDS);
	double gain = pow(2, (double)random_below(seed, 80) / 4 - 14), step = random_below(seed, 3142) / 1000.0;
	size_t start = random_below(seed, (uint32_t)(speech.count - segment.count)),
	       period = 2 + random_below(seed, 300);

	for (size_t n = 0; n < segment.count; n++) {
		const double values[KINDS] = {
			[SPEECH] = speech.samples[start + n],
			[NOISE] = (double)random_below(seed, 1 << 15) - (1 << 14),
			[TONE] = INT16_MAX * sin(step * (double)n),
			[SQUARE] = n % period < period / 2 ? INT16_MAX : INT16_MIN,
			[CLICKS] = n % period ? 0 : INT16_MIN,
			[STEADY] = period % 2 ? INT16_MAX : INT16_MIN,
		};

		segment.samples[n] = (int16_t)fmax(INT16_MIN, fmin(INT16_MAX, gain * values[kind]));
	}
}

static void compare_extremes(const struct codec *codec, unsigned usual_mode)
{
	const unsigned segment_ms = SEGMENT_FRAMES * FRAME_MS, segments = 100;
	struct clip speech = clip_speech(codec->rate, 0, 10000),
		    clip = clip_silence(codec->rate, segments * segment_ms);
	uint64_t seed = codec->rate;

	for (unsigned round = 0; round < rounds; round++) {
		for (unsigned i = 0; i < segments; i++)
			make_segment(clip_part(clip, i * segment_ms, segment_ms), speech, &seed);
		compare(codec, clip, usual_mode, false, NULL);
		compare(codec, clip, 0, round % 2 == 0, &seed);
	}
	clip_free(clip);
}

TEST(narrowband_speech_is_the_same_in_every_mode)
{
	compare_speech(&our_narrowband);
}

TEST(wideband_speech_is_the_same_in_every_mode)
{
	compare_speech(&our_wideband);
}

TEST(narrowband_extremes_are_the_same)
{
	compare_extremes(&our_narrowband, MR122);
}

TEST(wideband_extremes_are_the_same)
{
	compare_extremes(&our_wideband, 2);
}

TEST(any_bits_are_decoded_the_same)
{
	static const uint8_t frame_types[] = { 0, 1, 2, 3, 4, 5, 6, 7, 7, 7, 8, 15 };
	struct channel ours = channel_open(&our_narrowband, false), theirs = channel_open(&their_narrowband, false);
	uint64_t seed = 1;

	for (unsigned frame = 0; frame < 5000 * rounds; frame++) {
		for (size_t i = 0; i < CODED_MAX; i++)
			ours.coded[i] = (unsigned char)random_below(&seed, 256);
		ours.coded[0] = (unsigned char)(frame_types[random_below(&seed, ARRAY_SIZE(frame_types))] << 3);
		our_narrowband.decode(ours.decoder, ours.coded, ours.decoded, false);
		their_narrowband.decode(theirs.decoder, ours.coded, theirs.decoded, false);
		assert_memory_equal(ours.decoded, theirs.decoded, sizeof(ours.decoded));
	}
	channel_close(&ours);
	channel_close(&theirs);
}

int main(void)
{
	const char *asked = getenv("IMSGW_ACELP_ROUNDS");
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(narrowband_speech_is_the_same_in_every_mode),
		cmocka_unit_test(wideband_speech_is_the_same_in_every_mode),
		cmocka_unit_test(narrowband_extremes_are_the_same),
		cmocka_unit_test(wideband_extremes_are_the_same),
		cmocka_unit_test(any_bits_are_decoded_the_same),
	};

	if (asked)
		rounds = (unsigned)strtoul(asked, NULL, 10);
	return cmocka_run_group_tests(tests, open_shared_libraries, NULL);
}
