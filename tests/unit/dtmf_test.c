/* DTMF detection, removal and generation. */
#include "immgw/dsp/dtmf.h"
#include "immgw/dsp/speech.h"
#include "tests/unit/listening.h"

#include <errno.h>

#define PRESSES_MAX 1000

struct detected {
	char keys[PRESSES_MAX + 1];
	struct dtmf_change ends[PRESSES_MAX];
	size_t count;
};

/* Runs a detector over the clip, which it changes if it is to `remove`. Starts and ends must take turns. */
static void detect(struct clip clip, unsigned step_ms, bool remove, struct detected *detected)
{
	struct dtmf_detector *detector = dtmf_detector_create(clip.rate);
	size_t step = clip_index(clip, step_ms);
	bool down = false;

	*detected = (struct detected){ 0 };
	for (size_t done = 0; done + step <= clip.count; done += step) {
		struct dtmf_change changes[DTMF_CHANGES_MAX];
		size_t count = dtmf_detector_process(detector, clip.samples + done, step, remove, changes);

		for (size_t i = 0; i < count; i++, down = !down) {
			assert_int_equal(changes[i].ended, down);
			assert_true(detected->count < PRESSES_MAX);
			detected->keys[detected->count] = DTMF_KEYS[changes[i].key];
			if (down)
				detected->ends[detected->count++] = changes[i];
		}
		assert_int_equal(dtmf_detector_duration_ms(detector) > 0, down);
	}
	assert_false(down);
	dtmf_detector_destroy(detector);
}

/* How a telephone sends its keys. */
struct keying {
	unsigned on_ms, off_ms;
	double low_dbm0, high_dbm0;
	double low_error, high_error; /* of the frequencies, in percent */
	double noise_dbm0;	      /* 0 for none */
};

/* Each tone begins at another sample of a block. */
static struct clip dial(unsigned rate, const char *keys, struct keying keying)
{
	struct clip clip = clip_silence(rate, (unsigned)strlen(keys) * (keying.on_ms + keying.off_ms + 1) + 100);

	for (size_t i = 0; keys[i]; i++) {
		struct clip tone = clip_part(clip, (unsigned)i * (keying.on_ms + keying.off_ms), keying.on_ms);

		tone.samples += 3 * i;
		clip_add_tone(tone, key_hertz(keys[i], 0) * (1 + keying.low_error / 100), keying.low_dbm0);
		clip_add_tone(tone, key_hertz(keys[i], 1) * (1 + keying.high_error / 100), keying.high_dbm0);
	}
	if (keying.noise_dbm0)
		clip_add_noise(clip, keying.noise_dbm0, 1);
	return clip;
}

/* The columns are those of `struct keying`. */
TEST(what_q24_calls_a_digit_is_one_digit_with_its_duration)
{
	static const struct keying valid[] = {
		{ 100, 100, -10, -10, 0, 0, 0 },   { 40, 40, -10, -10, 0, 0, 0 },
		{ 1000, 40, -10, -10, 0, 0, 0 },   { 50, 50, -3, -3, 0, 0, 0 },
		{ 50, 50, -30, -30, 0, 0, 0 },	   { 50, 50, -10, -18, 0, 0, 0 },
		{ 50, 50, -16, -10, 0, 0, 0 },	   { 50, 50, -10, -10, 0, 0, -22 },
		{ 50, 50, -10, -10, 1.5, 0, 0 },   { 50, 50, -10, -10, -1.5, 0, 0 },
		{ 50, 50, -10, -10, 0, 1.5, 0 },   { 50, 50, -10, -10, 0, -1.5, 0 },
		{ 40, 40, -10, -10, 1.5, 1.5, 0 }, { 50, 50, -10, -10, -1.5, -1.5, 0 },
	};
	static const char keys[] = DTMF_KEYS "11DD";
	struct detected detected;

	for (size_t i = 0; i < 2 * ARRAY_SIZE(valid); i++) {
		struct keying keying = valid[i / 2];
		struct clip clip = dial(i % 2 ? 16000 : 8000, keys, keying);

		detect(clip, i % 2 ? AUDIO_FRAME_MS : AUDIO_BLOCK_MS, false, &detected);
		assert_string_equal(detected.keys, keys);
		for (size_t j = 0; j < detected.count; j++)
			assert_in_range(detected.ends[j].duration_ms, keying.on_ms - 5, keying.on_ms + 5);
		clip_free(clip);
	}
}

TEST(what_q24_calls_no_digit_is_none)
{
	static const struct keying invalid[] = {
		{ 23, 60, -10, -10, 0, 0, 0 },	 { 60, 60, -55, -55, 0, 0, 0 },	   { 60, 60, -10, -30, 0, 0, 0 },
		{ 60, 60, -30, -10, 0, 0, 0 },	 { 60, 60, -10, -10, 3.5, 0, 0 },  { 60, 60, -10, -10, -3.5, 0, 0 },
		{ 60, 60, -10, -10, 0, 3.5, 0 }, { 60, 60, -10, -10, 0, -3.5, 0 },
	};
	struct detected detected;

	for (size_t i = 0; i < ARRAY_SIZE(invalid); i++) {
		struct clip clip = dial(8000, DTMF_KEYS, invalid[i]);

		detect(clip, AUDIO_BLOCK_MS, false, &detected);
		assert_string_equal(detected.keys, "");
		clip_free(clip);
	}
}

TEST(removal_leaves_nothing_of_a_tone)
{
	struct detected detected;

	for (unsigned rate = 8000; rate <= 16000; rate *= 2) {
		struct clip clip =
			dial(rate, DTMF_KEYS DTMF_KEYS DTMF_KEYS, (struct keying){ 100, 60, -10, -10, 0, 0, 0 });

		detect(clip, AUDIO_BLOCK_MS, true, &detected);
		assert_string_equal(detected.keys, DTMF_KEYS DTMF_KEYS DTMF_KEYS);
		for (size_t i = 0; i < detected.count; i++)
			assert_in_range(detected.ends[i].volume, 6, 8);
		for (size_t i = 0; i < clip.count; i++)
			assert_int_equal(clip.samples[i], 0);
		clip_free(clip);
	}
}

TEST(keys_that_roll_into_one_another_are_told_apart)
{
	struct clip clip = dial(8000, "1245", (struct keying){ 60, 0, -10, -10, 0, 0, 0 });
	struct detected detected;

	detect(clip, AUDIO_FRAME_MS, false, &detected);
	assert_string_equal(detected.keys, "1245");
	clip_free(clip);
}

/* As a gateway hears tones that came as G.711 packets, some of them lost, but no two in a row. */
static void lose_packets(struct clip clip, unsigned percent, uint64_t *seed)
{
	struct speech_encoder *encoder = speech_encoder_create(MEDIA_CODEC_PCMA, false);
	struct speech_decoder *decoder = speech_decoder_create(MEDIA_CODEC_PCMA);
	size_t count = clip_index(clip, AUDIO_FRAME_MS);
	struct speech_frame frame;
	bool lost = false;

	for (size_t done = 0; done + count <= clip.count; done += count) {
		speech_encode(encoder, clip.samples + done, count, 0, &frame);
		lost = !lost && random_below(seed, 100) < percent;
		if (lost)
			speech_conceal(decoder, clip.samples + done, count);
		else
			speech_decode(decoder, &frame, clip.samples + done, count);
	}
	speech_encoder_destroy(encoder);
	speech_decoder_destroy(decoder);
}

TEST(a_lost_packet_neither_doubles_nor_loses_a_digit)
{
	char keys[PRESSES_MAX + 1] = "";
	struct detected detected;
	uint64_t seed = 5;

	for (size_t i = 0; i < PRESSES_MAX; i++)
		keys[i] = DTMF_KEYS[random_below(&seed, DTMF_KEY_COUNT)];

	struct clip clip = dial(8000, keys, (struct keying){ 100, 70, -10, -10, 0, 0, 0 });

	lose_packets(clip, 3, &seed);
	detect(clip, AUDIO_FRAME_MS, false, &detected);
	assert_string_equal(detected.keys, keys);
	clip_free(clip);
}

TEST(twenty_minutes_of_speech_yield_no_digit_and_pass_all_but_whole)
{
	struct clip speech = clip_all_prompts(), heard = { .rate = 8000 };
	size_t delay = clip_index(speech, DTMF_REMOVAL_DELAY_MS), blocks = 0, silenced = 0;
	struct detected detected;

	clip_append(&heard, speech.samples, speech.count);
	detect(heard, AUDIO_FRAME_MS, true, &detected);
	for (size_t at = 0; at + delay + AUDIO_FRAME_MAX <= speech.count; at += AUDIO_BLOCK, blocks++)
		silenced += memcmp(speech.samples + at, heard.samples + at + delay, AUDIO_BLOCK * sizeof(int16_t)) != 0;
	print_message("%zu s of speech, %zu of %zu blocks silenced\n", speech.count / 8000, silenced, blocks);
	assert_true(speech.count >= clip_index(speech, 20 * 60 * 1000));
	assert_string_equal(detected.keys, "");
	assert_true(silenced < blocks / 2000);
	clip_free(speech);
	clip_free(heard);
}

static struct clip generate(struct dtmf_generator *generator, unsigned milliseconds)
{
	struct clip clip = clip_silence(8000, milliseconds);

	for (size_t done = 0; done < clip.count; done += AUDIO_BLOCK)
		dtmf_generator_fill(generator, clip.samples + done, AUDIO_BLOCK);
	return clip;
}

TEST(presses_that_come_all_at_once_keep_their_least_lengths)
{
	struct dtmf_generator *generator = dtmf_generator_create(8000);
	char keys[2 * DTMF_QUEUE_MAX];

	for (uint8_t i = 0; i < DTMF_QUEUE_MAX; i++)
		assert_int_equal(dtmf_generator_press(generator, i / 2, 10), 0);
	assert_int_equal(dtmf_generator_press(generator, 1, 10), -ENOSPC);
	assert_int_equal(dtmf_generator_press(generator, DTMF_KEY_COUNT, 10), -EINVAL);

	struct clip clip = generate(generator, DTMF_QUEUE_MAX * (DTMF_TONE_MS_MIN + DTMF_PAUSE_MS_MIN));

	assert_false(dtmf_generator_busy(generator));
	assert_string_equal(clip_keys(clip, keys, sizeof(keys)), "00112233445566778899**##AABBCCDD");
	assert_between(clip_level(clip_part(clip, 0, DTMF_TONE_MS_MIN)), -10.3, -9.7);
	clip_free(clip);
	dtmf_generator_destroy(generator);
}

TEST(a_key_sounds_until_its_release_says_how_long)
{
	struct dtmf_generator *generator = dtmf_generator_create(8000);
	int16_t speech = 1234;

	dtmf_generator_press(generator, 5, 63);

	struct clip held = generate(generator, 500);

	dtmf_generator_release(generator, 600);

	struct clip rest = generate(generator, 200);

	assert_between(clip_level_at(held, 770), -25.2, -24.8);
	assert_between(clip_level_at(held, 1336), -25.2, -24.8);
	assert_between(clip_level(clip_part(rest, 90, 10)), -23, -21);
	assert_between(clip_level(clip_part(rest, 100, 100)), -200, -90);
	assert_false(dtmf_generator_fill(generator, &speech, 1));
	assert_int_equal(speech, 1234);
	clip_free(held);
	clip_free(rest);
	dtmf_generator_destroy(generator);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(what_q24_calls_a_digit_is_one_digit_with_its_duration),
		cmocka_unit_test(what_q24_calls_no_digit_is_none),
		cmocka_unit_test(removal_leaves_nothing_of_a_tone),
		cmocka_unit_test(keys_that_roll_into_one_another_are_told_apart),
		cmocka_unit_test(a_lost_packet_neither_doubles_nor_loses_a_digit),
		cmocka_unit_test(twenty_minutes_of_speech_yield_no_digit_and_pass_all_but_whole),
		cmocka_unit_test(presses_that_come_all_at_once_keep_their_least_lengths),
		cmocka_unit_test(a_key_sounds_until_its_release_says_how_long),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
