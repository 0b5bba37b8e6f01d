/* Speech coders, comfort noise, loss concealment, resampling and gain, judged by listening. */
#include "common/media/payload/amr.h"
#include "immgw/dsp/g711.h"
#include "immgw/dsp/gain.h"
#include "immgw/dsp/resampler.h"
#include "immgw/dsp/speech.h"
#include "tests/unit/listening.h"

#include <errno.h>

static const enum media_codec codecs[] = { MEDIA_CODEC_PCMA, MEDIA_CODEC_PCMU, MEDIA_CODEC_G722, MEDIA_CODEC_AMR,
					   MEDIA_CODEC_AMR_WB };

/* A coder, a decoder, and what happens to frames between them. */
struct link {
	enum media_codec codec;
	unsigned mode;
	bool dtx;
	unsigned lose_every;
	bool mark_damaged; /* instead of dropping the frame */
	unsigned sent[SPEECH_NO_DATA + 1];
};

static bool is_amr(enum media_codec codec)
{
	return codec == MEDIA_CODEC_AMR || codec == MEDIA_CODEC_AMR_WB;
}

static struct clip pass(struct link *link, struct clip source)
{
	struct speech_encoder *encoder = speech_encoder_create(link->codec, link->dtx);
	struct speech_decoder *decoder = speech_decoder_create(link->codec);
	struct clip heard = { .rate = source.rate };
	size_t count = clip_index(source, AUDIO_FRAME_MS);

	for (size_t index = 0; (index + 1) * count <= source.count; index++) {
		bool lost = link->lose_every && (index + 1) % link->lose_every == 0;
		int16_t samples[AUDIO_FRAME_MAX];
		struct speech_frame frame;
		int decoded = 0;

		assert_int_equal(speech_encode(encoder, source.samples + index * count, count, link->mode, &frame), 0);
		link->sent[frame.kind]++;
		if (is_amr(link->codec) && frame.kind == SPEECH_ACTIVE)
			assert_int_equal(frame.frame_type, link->mode);
		frame.damaged = lost;
		if (frame.kind != SPEECH_NO_DATA && (!lost || link->mark_damaged))
			decoded = speech_decode(decoder, &frame, samples, count);
		if (decoded)
			assert_int_equal(decoded, count);
		else
			speech_conceal(decoder, samples, count);
		clip_append(&heard, samples, count);
	}
	speech_encoder_destroy(encoder);
	speech_decoder_destroy(decoder);
	return heard;
}

TEST(the_measure_tells_the_right_speech_from_other_sound)
{
	struct clip speech = clip_speech(8000, 1000, 1000), other = clip_silence(8000, 2000);

	assert_between(clip_match(speech, clip_speech(8000, 555, 2000)), 0.9, 1);
	assert_between(clip_match(speech, clip_speech(8000, 3000, 3000)), 0, MISMATCH);
	assert_between(clip_match(speech, other), 0, 0.1);
	clip_add_noise(other, -20, 1);
	assert_between(clip_match(speech, other), 0, MISMATCH);
	clip_free(other);
}

TEST(speech_survives_every_codec_and_mode)
{
	for (size_t i = 0; i < ARRAY_SIZE(codecs); i++) {
		struct clip source = clip_speech(speech_sample_rate(codecs[i]), 0, 1000);

		for (unsigned mode = 0; is_amr(codecs[i]) ? amr_is_speech(codecs[i], mode) : mode == 0; mode++) {
			struct clip heard = pass(&(struct link){ .codec = codecs[i], .mode = mode }, source);

			assert_between(clip_match(source, heard), 0.88, 1);
			assert_between(clip_level(heard) - clip_level(source), -3, 1);
			clip_free(heard);
		}
	}
}

TEST(g711_has_the_standard_code_words)
{
	static const int16_t samples[] = { 0, 32767, -32768 };
	uint8_t octets[ARRAY_SIZE(samples)];

	g711_compress(MEDIA_CODEC_PCMA, samples, ARRAY_SIZE(samples), octets);
	assert_memory_equal(octets, "\xd5\xaa\x2a", sizeof(octets));
	g711_compress(MEDIA_CODEC_PCMU, samples, ARRAY_SIZE(samples), octets);
	assert_memory_equal(octets, "\xff\x80\x00", sizeof(octets));
}

TEST(g711_octets_come_back_unchanged)
{
	enum { MU_LAW_MINUS_ZERO = 0x7f };

	for (enum media_codec law = MEDIA_CODEC_PCMA; law <= MEDIA_CODEC_PCMU; law++) {
		for (unsigned value = 0; value <= UINT8_MAX; value++) {
			uint8_t octet = (uint8_t)value;
			int16_t sample;

			g711_expand(law, &octet, 1, &sample);
			g711_compress(law, &sample, 1, &octet);
			if (law != MEDIA_CODEC_PCMU || value != MU_LAW_MINUS_ZERO)
				assert_int_equal(octet, value);
		}
	}
}

/* A second of speech, then two of a background that is mostly low frequencies. */
static struct clip speech_then_pause(unsigned rate)
{
	struct clip source = clip_silence(rate, 3000), speech = clip_speech(rate, 0, 1000);

	clip_add_noise(source, -48, 1);
	for (size_t i = 1; i < source.count; i++)
		source.samples[i] = (int16_t)(0.4 * source.samples[i] + 0.6 * source.samples[i - 1]);
	for (size_t i = 0; i < speech.count; i++)
		source.samples[i] += speech.samples[i];
	return source;
}

/* Mean power of the slope, which is less where low frequencies prevail, in dB from the power itself. */
static double brightness(struct clip clip)
{
	double sum = 0;

	for (size_t i = 1; i < clip.count; i++)
		sum += pow(clip.samples[i] - clip.samples[i - 1], 2);
	return level_of(sum / (double)clip.count) - clip_level(clip);
}

TEST(a_pause_is_not_sent_and_is_heard_as_its_own_noise)
{
	for (size_t i = 0; i < ARRAY_SIZE(codecs); i++) {
		struct link link = { .codec = codecs[i], .mode = 7, .dtx = true };
		struct clip source = speech_then_pause(speech_sample_rate(link.codec)), heard = pass(&link, source);
		struct clip pause = clip_part(source, 2200, 800), comfort = clip_part(heard, 2200, 800);

		assert_in_range(link.sent[SPEECH_SID], 1, 15);
		assert_in_range(link.sent[SPEECH_NO_DATA], 40, 100);
		assert_between(clip_match(clip_part(source, 0, 1000), clip_part(heard, 0, 1000)), 0.9, 1);
		assert_between(clip_level(comfort) - clip_level(pause), is_amr(link.codec) ? -7 : -1.5, 1.5);
		assert_between(brightness(comfort) - brightness(pause), -2.5, 2.5);
		clip_free(source);
		clip_free(heard);
	}
}

TEST(comfort_noise_has_the_level_that_its_payload_gives)
{
	struct speech_decoder *decoder = speech_decoder_create(MEDIA_CODEC_PCMA);
	struct speech_frame sid = { .kind = SPEECH_SID, .data = slice_of("\x3c", 1) };
	struct clip noise = clip_silence(8000, 500);

	assert_int_equal(speech_decode(decoder, &sid, NULL, 0), 0);
	sid.data = slice_of("\x80", 1);
	assert_int_equal(speech_decode(decoder, &sid, NULL, 0), -EINVAL);
	sid.data = slice_of(NULL, 0);
	assert_int_equal(speech_decode(decoder, &sid, NULL, 0), -EINVAL);
	speech_conceal(decoder, noise.samples, noise.count);
	assert_between(clip_level(noise), -60 + 6.18 - 0.5, -60 + 6.18 + 0.5); /* RFC 3389 §3.1 */
	clip_free(noise);
	speech_decoder_destroy(decoder);
}

TEST(lost_and_damaged_frames_are_concealed)
{
	enum { LOSE_EVERY = 10 };

	for (size_t i = 0; i < ARRAY_SIZE(codecs); i++) {
		struct link link = { .codec = codecs[i], .mode = 7, .lose_every = LOSE_EVERY };
		struct clip source = clip_speech(speech_sample_rate(link.codec), 0, 2000), heard = pass(&link, source);
		struct clip lost = { .rate = source.rate }, filled = { .rate = source.rate };

		for (unsigned at = (LOSE_EVERY - 1) * AUDIO_FRAME_MS; at < 2000; at += LOSE_EVERY * AUDIO_FRAME_MS) {
			clip_append(&lost, clip_part(source, at, 20).samples, clip_index(source, 20));
			clip_append(&filled, clip_part(heard, at, 20).samples, clip_index(source, 20));
		}
		assert_between(clip_match(source, heard), MATCH, 1);
		assert_between(clip_level(filled) - clip_level(lost), is_amr(link.codec) ? -12 : -4, 1);
		if (is_amr(link.codec)) {
			link.mark_damaged = true;

			struct clip marked = pass(&link, source);

			assert_memory_equal(marked.samples, heard.samples, heard.count * sizeof(*heard.samples));
			clip_free(marked);
		}
		clip_free(lost);
		clip_free(filled);
		clip_free(heard);
	}
}

TEST(a_long_loss_fades_to_silence)
{
	for (size_t i = 0; i < ARRAY_SIZE(codecs); i++) {
		struct speech_encoder *encoder = speech_encoder_create(codecs[i], false);
		struct speech_decoder *decoder = speech_decoder_create(codecs[i]);
		struct clip heard = clip_silence(speech_sample_rate(codecs[i]), 1000);
		size_t count = clip_index(heard, AUDIO_FRAME_MS);
		struct speech_frame frame;

		for (unsigned at = 0; at < 300; at += AUDIO_FRAME_MS) {
			speech_encode(encoder, clip_speech(heard.rate, at, AUDIO_FRAME_MS).samples, count, 7, &frame);
			speech_decode(decoder, &frame, heard.samples, count);
		}
		speech_conceal(decoder, heard.samples, heard.count);
		assert_between(clip_level(clip_part(heard, 0, 20)), -35, 0);
		assert_between(clip_level(clip_part(heard, 500, 500)), -200, -55);
		clip_free(heard);
		speech_encoder_destroy(encoder);
		speech_decoder_destroy(decoder);
	}
}

TEST(what_a_codec_does_not_have_is_refused)
{
	struct speech_encoder *encoder = speech_encoder_create(MEDIA_CODEC_AMR, false);
	struct speech_decoder *decoder = speech_decoder_create(MEDIA_CODEC_AMR);
	int16_t samples[AUDIO_FRAME_MAX] = { 0 };
	struct speech_frame frame;

	assert_null(speech_encoder_create(MEDIA_CODEC_CLEARMODE, false));
	assert_null(speech_decoder_create(MEDIA_CODEC_TELEPHONE_EVENT));
	assert_int_equal(speech_encode(encoder, samples, 80, 7, &frame), -EINVAL);
	assert_int_equal(speech_encode(encoder, samples, 160, 8, &frame), -EINVAL);
	assert_int_equal(speech_encode(encoder, samples, 160, 7, &frame), 0);
	assert_int_equal(speech_decode(decoder, &frame, samples, 159), -ENOSPC);
	frame.data.length--;
	assert_int_equal(speech_decode(decoder, &frame, samples, 160), -EINVAL);
	frame = (struct speech_frame){ .frame_type = 12 };
	assert_int_equal(speech_decode(decoder, &frame, samples, 160), -EINVAL);
	speech_encoder_destroy(encoder);
	speech_decoder_destroy(decoder);
}

TEST(random_frames_do_no_harm)
{
	uint64_t seed = 1;

	for (size_t i = 0; i < ARRAY_SIZE(codecs); i++) {
		struct speech_decoder *decoder = speech_decoder_create(codecs[i]);

		for (unsigned round = 0; round < 2000; round++) {
			struct speech_frame frame = { .kind = random_below(&seed, 2),
						      .frame_type = random_below(&seed, 16) };
			int16_t samples[AUDIO_FRAME_MAX];
			uint8_t data[400];

			for (size_t j = 0; j < sizeof(data); j++)
				data[j] = (uint8_t)random_below(&seed, 256);
			frame.data = slice_of(
				data, is_amr(codecs[i]) ? (size_t)(amr_frame_bits(codecs[i], frame.frame_type) + 7) /
								  8 % sizeof(data)
							: random_below(&seed, sizeof(data)));
			assert_true(speech_decode(decoder, &frame, samples, ARRAY_SIZE(samples)) <=
				    (int)ARRAY_SIZE(samples));
			speech_conceal(decoder, samples, random_below(&seed, ARRAY_SIZE(samples)));
		}
		speech_decoder_destroy(decoder);
	}
}

/* The level at `heard_hertz` after a tone of -10 dBm0 has been resampled block by block. */
static double resampled_level(unsigned from_rate, unsigned to_rate, double hertz, double heard_hertz)
{
	struct resampler *resampler = resampler_create(from_rate, to_rate);
	struct clip in = clip_silence(from_rate, 200), out = clip_silence(to_rate, 200);

	clip_add_tone(in, hertz, -10);
	for (unsigned at = 0; at < 200; at += AUDIO_BLOCK_MS) {
		struct clip from = clip_part(in, at, AUDIO_BLOCK_MS), to = clip_part(out, at, AUDIO_BLOCK_MS);

		assert_int_equal(resampler_process(resampler, from.samples, from.count, to.samples), to.count);
	}

	double level = clip_level_at(clip_part(out, 20, 180), heard_hertz);

	resampler_destroy(resampler);
	clip_free(in);
	clip_free(out);
	return level;
}

TEST(resampling_keeps_the_band_and_stops_aliases_and_images)
{
	for (unsigned hertz = 300; hertz <= 3300; hertz += 500) {
		assert_between(resampled_level(16000, 8000, hertz, hertz), -11, -9.8);
		assert_between(resampled_level(8000, 16000, hertz, hertz), -11, -9.8);
		assert_between(resampled_level(16000, 8000, 8000 - hertz, hertz), -200, -10 - 70);
		assert_between(resampled_level(8000, 16000, hertz, 8000 - hertz), -200, -10 - 70);
	}
}

/* The level of the last two of eight seconds of speech, which a first gain has changed and a second is to correct. */
static double level_after_gains(int32_t first_db, int32_t second_db)
{
	struct clip speech = clip_speech(8000, 0, 8000), copy = { .rate = 8000 };
	struct gain first = { 0 }, second = { 0 };

	gain_set(&first, first_db);
	gain_set(&second, second_db);
	clip_append(&copy, speech.samples, speech.count);
	for (size_t done = 0; done < copy.count; done += AUDIO_BLOCK) {
		gain_apply(&first, copy.samples + done, AUDIO_BLOCK);
		gain_apply(&second, copy.samples + done, AUDIO_BLOCK);
	}

	double level = clip_level(clip_part(copy, 6000, 2000));

	clip_free(copy);
	return level;
}

TEST(gain_is_fixed_or_finds_its_own_level)
{
	struct gain gain = { 0 };
	int16_t samples[] = { 20000, -20000 };

	assert_between(level_after_gains(-9, 3) - level_after_gains(0, 0), -6.1, -5.9);
	assert_between(level_after_gains(-14, GAIN_AUTOMATIC), -21, -16);
	assert_between(level_after_gains(3, GAIN_AUTOMATIC), -21, -16);
	gain_set(&gain, GAIN_DB_MAX);
	gain_apply(&gain, samples, ARRAY_SIZE(samples));
	assert_true(samples[0] == INT16_MAX && samples[1] == INT16_MIN);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_measure_tells_the_right_speech_from_other_sound),
		cmocka_unit_test(speech_survives_every_codec_and_mode),
		cmocka_unit_test(g711_has_the_standard_code_words),
		cmocka_unit_test(g711_octets_come_back_unchanged),
		cmocka_unit_test(a_pause_is_not_sent_and_is_heard_as_its_own_noise),
		cmocka_unit_test(comfort_noise_has_the_level_that_its_payload_gives),
		cmocka_unit_test(lost_and_damaged_frames_are_concealed),
		cmocka_unit_test(a_long_loss_fades_to_silence),
		cmocka_unit_test(what_a_codec_does_not_have_is_refused),
		cmocka_unit_test(random_frames_do_no_harm),
		cmocka_unit_test(resampling_keeps_the_band_and_stops_aliases_and_images),
		cmocka_unit_test(gain_is_fixed_or_finds_its_own_level),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
