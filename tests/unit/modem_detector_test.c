/* Fax and modem signals are recognised, and speech is not taken for one. */
#include "immgw/dsp/modem_detector.h"
#include "tests/unit/listening.h"

struct reports {
	enum modem_tone last;
	unsigned count, first_ms;
};

/* Frees the clip. */
static struct reports listen_to(struct clip clip)
{
	struct modem_detector *detector = modem_detector_create();
	struct reports reports = { 0 };

	for (unsigned at = 0; clip_index(clip, at + AUDIO_FRAME_MS) <= clip.count; at += AUDIO_FRAME_MS) {
		struct clip frame = clip_part(clip, at, AUDIO_FRAME_MS);
		enum modem_tone tone = modem_detector_process(detector, frame.samples, frame.count);

		if (tone && !reports.count++)
			reports.first_ms = at + AUDIO_FRAME_MS;
		reports.last = tone ?: reports.last;
	}
	modem_detector_destroy(detector);
	clip_free(clip);
	return reports;
}

/* A tone as T.30, V.25 and V.8 describe it. */
struct signal {
	enum modem_tone tone;
	double hertz, tolerance;
	unsigned milliseconds;
	bool modulated, reversed;
	unsigned within_ms;
};

static struct clip render(const struct signal *signal, double hertz, double dbm0)
{
	struct clip clip = clip_silence(8000, signal->milliseconds + 200);

	for (size_t i = 0; i < clip_index(clip, signal->milliseconds); i++) {
		double seconds = (double)i / 8000, value = amplitude_of(dbm0) * sin(2 * M_PI * hertz * seconds);

		if (signal->modulated)
			value *= 1 + 0.2 * sin(2 * M_PI * 15 * seconds);
		clip.samples[i] = (int16_t)(signal->reversed && i / clip_index(clip, 450) % 2 ? -value : value);
	}
	clip_add_noise(clip, dbm0 - 25, 1);
	return clip;
}

TEST(each_tone_is_reported_once_across_its_tolerance)
{
	static const struct signal signals[] = {
		{ MODEM_TONE_CNG, 1100, 38, 500, false, false, 500 },
		{ MODEM_TONE_CT, 1300, 15, 600, false, false, 500 },
		{ MODEM_TONE_BELL_HI, 2225, 15, 2600, false, false, 500 },
		{ MODEM_TONE_ANS, 2100, 15, 2600, false, false, 600 },
		{ MODEM_TONE_ANSAM, 2100, 1, 2600, true, false, 600 },
		{ MODEM_TONE_ANS_BAR, 2100, 15, 2600, false, true, 1400 },
		{ MODEM_TONE_ANSAM_BAR, 2100, 1, 2600, true, true, 1400 },
	};

	for (const struct signal *signal = signals; signal < signals + ARRAY_SIZE(signals); signal++) {
		for (int side = -1; side <= 1; side++) {
			struct reports reports =
				listen_to(render(signal, signal->hertz + side * signal->tolerance, -20 + side * 10));

			assert_int_equal(reports.last, signal->tone);
			assert_int_equal(reports.count, 1);
			assert_in_range(reports.first_ms, 400, signal->within_ms);
		}
	}
}

TEST(v21_flags_are_reported)
{
	struct clip clip = clip_silence(8000, 1000);
	double phase = 0;

	/* HDLC's flag, 01111110, at 300 bit/s on V.21's channel 2. */
	for (size_t i = 0; i < clip.count; i++) {
		phase += 2 * M_PI * (0x7e >> i * 300 / 8000 % 8 & 1 ? 1650 : 1850) / 8000;
		clip.samples[i] = (int16_t)(amplitude_of(-20) * sin(phase));
	}

	struct reports reports = listen_to(clip);

	assert_int_equal(reports.last, MODEM_TONE_V21_FLAG);
	assert_int_equal(reports.count, 1);
	assert_in_range(reports.first_ms, 100, 200);
}

TEST(other_tones_and_twenty_minutes_of_speech_are_not_reported)
{
	static const double others[] = { 425, 950, 1400, 1650, 1800, 2000, 2010 };

	for (size_t i = 0; i < ARRAY_SIZE(others); i++)
		assert_int_equal(listen_to(render(&(struct signal){ .milliseconds = 2000 }, others[i], -12)).count, 0);
	assert_int_equal(listen_to(clip_all_prompts()).count, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_tone_is_reported_once_across_its_tolerance),
		cmocka_unit_test(v21_flags_are_reported),
		cmocka_unit_test(other_tones_and_twenty_minutes_of_speech_are_not_reported),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
