/* Tone plans and announcements: their configuration, how they play, and how tones are recognised. */
#include "immgw/dsp/player.h"
#include "immgw/dsp/sound.h"
#include "immgw/dsp/tone_detector.h"
#include "tests/unit/listening.h"

#include <unistd.h>

static const char *const call_progress_tones[] = { "dt", "rt", "bt", "ct", "sit", "wt", "prt", "cw", "cr" };

static char folder[] = "/tmp/imsgw-sound-XXXXXX";
static char errors[2000];

static const char *in_folder(const char *name)
{
	static char path[200];

	snprintf(path, sizeof(path), "%s/%s", folder, name);
	return path;
}

static void write_file(const char *name, const char *text)
{
	FILE *file = fopen(in_folder(name), "w");

	assert_non_null(file);
	fputs(text, file);
	fclose(file);
}

/* The library of a configuration, or NULL and `errors`. */
static struct sound_library *load(const char *text)
{
	static const struct config_section_type *const types[] = { &tones_section_type, &voice_section_type,
								   &announcement_section_type, NULL };
	FILE *stream = fmemopen(errors, sizeof(errors), "w");
	struct fault fault;

	write_file("immgw.conf", text);

	struct config *config = config_load(in_folder("immgw.conf"), types, stream);
	struct sound_library *library = config ? sound_library_create(config, &fault) : NULL;

	if (config && !library)
		fputs(fault.text, stream);
	fclose(stream);
	config_destroy(config);
	return library;
}

static struct sound_library *load_plan(const char *name)
{
	char text[100];

	snprintf(text, sizeof(text), "[tones]\nplan = %s\n", name);

	struct sound_library *library = load(text);

	if (!library)
		fail_msg("%s", errors);
	return library;
}

static struct clip play(struct play request, unsigned rate)
{
	struct player *player = player_create(&request, rate);
	struct clip clip = { .rate = rate };
	int16_t samples[77];
	size_t count;

	do {
		count = player_read(player, samples, ARRAY_SIZE(samples));
		clip_append(&clip, samples, count);
	} while (count == ARRAY_SIZE(samples));
	player_destroy(player);
	return clip;
}

/* What a stretch of a tone must sound like. With no frequency, it is silent. */
struct stretch {
	unsigned milliseconds;
	double hertz[2];
};

static void assert_cadence(struct sound *tone, const struct stretch *stretches, unsigned rate, double dbm0)
{
	struct clip clip = play((struct play){ .sound = tone, .cycles = 2 }, rate);
	unsigned at = 0;

	for (int cycle = 0; cycle < 2; cycle++) {
		for (const struct stretch *each = stretches; each->milliseconds; at += each++->milliseconds) {
			struct clip part = clip_part(clip, at, each->milliseconds);
			double share = dbm0 - (each->hertz[1] ? 3 : 0);

			if (!each->hertz[0])
				assert_between(clip_level(part), -200, -100);
			for (size_t i = 0; i < ARRAY_SIZE(each->hertz) && each->hertz[i]; i++) {
				assert_between(clip_level_at(part, each->hertz[i]), share - 0.2, share + 0.2);
				assert_between(clip_level(part), dbm0 - 0.2, dbm0 + 0.2);
			}
		}
	}
	assert_int_equal(clip.count, clip_index(clip, at));
	clip_free(clip);
}

TEST(plans_have_their_national_frequencies_and_cadences)
{
	static const struct {
		const char *plan, *tone;
		struct stretch stretches[7];
	} cases[] = {
		{ "uk", "dt", { { 1000, { 350, 440 } } } },
		{ "uk", "rt", { { 400, { 400, 450 } }, { 200, {} }, { 400, { 400, 450 } }, { 2000, {} } } },
		{ "uk", "bt", { { 375, { 400 } }, { 375, {} } } },
		{ "uk", "ct", { { 400, { 400 } }, { 350, {} }, { 225, { 400 } }, { 525, {} } } },
		{ "uk", "sit", { { 330, { 950 } }, { 330, { 1400 } }, { 330, { 1800 } }, { 1000, {} } } },
		{ "uk", "prt", { { 200, { 1200 } }, { 200, {} }, { 200, { 800 } }, { 2000, {} } } },
		{ "us", "rt", { { 2000, { 440, 480 } }, { 4000, {} } } },
		{ "us", "bt", { { 500, { 480, 620 } }, { 500, {} } } },
		{ "us", "ct", { { 250, { 480, 620 } }, { 250, {} } } },
		{ "us", "wt", { { 500, { 1400 } }, { 15000, {} } } },
		{ "de", "bt", { { 480, { 425 } }, { 480, {} } } },
		{ "de", "cw", { { 200, { 425 } }, { 200, {} }, { 200, { 425 } }, { 5000, {} } } },
		{ "fr", "rt", { { 1500, { 440 } }, { 3500, {} } } },
		{ "it", "dt", { { 200, { 425 } }, { 200, {} }, { 600, { 425 } }, { 1000, {} } } },
		{ "es", "rt", { { 1500, { 425 } }, { 3000, {} } } },
		{ "au", "bt", { { 375, { 425 } }, { 375, {} } } },
		{ "in", "bt", { { 750, { 400 } }, { 750, {} } } },
		{ "cn", "ct", { { 700, { 450 } }, { 700, {} } } },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct sound_library *library = load_plan(cases[i].plan);

		assert_cadence(sound_library_tone(library, cases[i].tone), cases[i].stretches, i % 2 ? 16000 : 8000,
			       -10);
		sound_library_destroy(library);
	}
}

TEST(with_no_configuration_there_are_tones_and_keys)
{
	static const char *const ids[] = { "d0", "d1", "d9", "ds", "do", "DA", "dd" };
	struct sound_library *library = load("");
	struct clip keys = { .rate = 8000 };
	char heard[20];

	assert_cadence(sound_library_tone(library, "rt"), (struct stretch[]){ { 1000, { 425 } }, { 4000, {} }, {} },
		       8000, -10);
	assert_cadence(sound_library_tone(library, TONE_CONTINUITY), (struct stretch[]){ { 1000, { 2000 } }, {} }, 8000,
		       -12);
	for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
		struct clip key = play((struct play){ sound_library_tone(library, ids[i]), 0, 60, 50 }, 8000);

		assert_int_equal(key.count, clip_index(key, 110));
		clip_append(&keys, key.samples, key.count);
		clip_free(key);
	}
	assert_string_equal(clip_keys(keys, heard, sizeof(heard)), "019*#AD");
	assert_null(sound_library_tone(library, "pt"));
	assert_null(sound_library_announcement(library, "1", NULL));
	clip_free(keys);
	sound_library_destroy(library);
}

TEST(the_section_overrides_its_plan_and_the_plan_the_defaults)
{
	write_file("own.conf", "[tones]\nlevel = -15\nbusy = 500/100, 0/100\nringing = 600\nduration = 3s\n");

	struct sound_library *library = load("[tones]\nplan = own.conf\nringing = 400*25 @ -20\n");
	struct clip ringing = play((struct play){ sound_library_tone(library, "rt"), 1, 0, 0 }, 8000);

	assert_cadence(sound_library_tone(library, "bt"), (struct stretch[]){ { 100, { 500 } }, { 100, {} }, {} }, 8000,
		       -15);
	assert_cadence(sound_library_tone(library, "dt"), (struct stretch[]){ { 1000, { 425 } }, {} }, 8000, -15);
	assert_int_equal(sound_default_duration_ms(sound_library_tone(library, "bt")), 3000);
	assert_between(clip_level(ringing), -20.1, -19.9);
	assert_between(clip_level_at(ringing, 375) - clip_level_at(ringing, 400), -7.1, -6.8);
	clip_free(ringing);
	sound_library_destroy(library);
}

/* Writes speech at any rate, by linear interpolation, into the last of its channels. */
static void write_sound(const char *name, struct clip speech, int rate, int channels, int format)
{
	SF_INFO info = { .samplerate = rate, .channels = channels, .format = format };
	SNDFILE *file = sf_open(in_folder(name), SFM_WRITE, &info);

	assert_non_null(file);
	for (size_t i = 0; i < speech.count * (size_t)rate / speech.rate; i++) {
		double place = (double)i * speech.rate / rate;
		size_t before = (size_t)place, after = MIN(before + 1, speech.count - 1);
		double frame[6] = { 0 }, part = place - (double)before;

		frame[channels - 1] = (speech.samples[before] * (1 - part) + speech.samples[after] * part) / 32768;
		sf_writef_double(file, frame, 1);
	}
	sf_close(file);
}

TEST(announcements_load_from_any_format_rate_and_count_of_channels)
{
	static const struct {
		int rate, channels, format;
	} files[] = {
		{ 8000, 1, SF_FORMAT_WAV | SF_FORMAT_ALAW },	 { 11025, 1, SF_FORMAT_AU | SF_FORMAT_ULAW },
		{ 16000, 1, SF_FORMAT_WAV | SF_FORMAT_PCM_16 },	 { 22050, 6, SF_FORMAT_AIFF | SF_FORMAT_PCM_24 },
		{ 44100, 2, SF_FORMAT_FLAC | SF_FORMAT_PCM_16 }, { 48000, 2, SF_FORMAT_WAV | SF_FORMAT_FLOAT },
		{ 32000, 1, SF_FORMAT_OGG | SF_FORMAT_VORBIS },
	};
	struct clip speech = clip_speech(16000, 0, 1000);

	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		write_sound("sound", speech, files[i].rate, files[i].channels, files[i].format);

		struct sound_library *library = load("[announcement 7]\nfile = sound\n");

		for (unsigned rate = 8000; rate <= 16000; rate *= 2) {
			struct clip heard =
				play((struct play){ sound_library_announcement(library, "7", NULL), 1, 0, 0 }, rate);

			assert_int_equal(heard.count, clip_index(heard, 1000));
			assert_between(clip_match(speech, heard), 0.9, 1);
			assert_between(clip_level(heard) + 20 * log10(files[i].channels) - clip_level(speech), -1, 1);
			clip_free(heard);
		}
		sound_library_destroy(library);
	}
}

TEST(announcements_go_by_number_name_and_variant_and_outlive_their_library)
{
	write_sound("short.wav", clip_speech(8000, 0, 300), 8000, 1, SF_FORMAT_WAV | SF_FORMAT_FLOAT);

	struct sound_library *library = load("[announcement busy]\nnumber = 12\nvariant = en\nfile = short.wav\n"
					     "[announcement prysur]\nnumber = 12\nvariant = cy\nfile = short.wav\n"
					     "cycles = 3\nduration = 5s\n"
					     "[announcement 4]\nfile = short.wav\n");
	struct sound *english = sound_library_announcement(library, "12", NULL);
	struct sound *welsh = sound_hold(sound_library_announcement(library, "12", "CY"));
	const uint32_t *numbers;

	assert_ptr_equal(sound_library_announcement(library, "Busy", NULL), english);
	assert_ptr_equal(sound_library_announcement(library, "busy", "cy"), welsh);
	assert_null(sound_library_announcement(library, "12", "fr"));
	assert_true(sound_default_cycles(english) == 1 && sound_default_duration_ms(english) == 0);
	assert_true(sound_default_cycles(welsh) == 3 && sound_default_duration_ms(welsh) == 5000);
	assert_int_equal(sound_library_announcement_numbers(library, &numbers), 2);
	assert_true(numbers[0] == 4 && numbers[1] == 12);
	assert_null(tone_detector_create(english, 8000));
	sound_library_destroy(library);

	struct clip cycles = play((struct play){ welsh, 3, 5000, 0 }, 8000),
		    timed = play((struct play){ welsh, 0, 750, 0 }, 8000);

	assert_int_equal(cycles.count, clip_index(cycles, 900));
	assert_memory_equal(clip_part(cycles, 600, 300).samples, clip_speech(8000, 0, 300).samples,
			    clip_index(cycles, 300) * sizeof(int16_t));
	assert_int_equal(timed.count, clip_index(timed, 750));
	clip_free(cycles);
	clip_free(timed);
	sound_release(welsh);
}

TEST(the_tones_of_q1950_are_in_the_plan)
{
	static const char *const ids[] = { "bpy",    "cmft",   "roh",	"nack", "vac",	"spec", "rdt", "conf", "ht",
					   "mwt",    "xferdt", "cft",	"ccst", "srdt", "pend", "int", "rem",  "tbi",
					   "intque", "bv",     "ofque", "erwt", "ddt",	"idt",	"cpwt" };
	struct sound_library *library = load("[tones]\nplan = uk\nheld = 600/100, 0/300\n");

	for (size_t i = 0; i < ARRAY_SIZE(ids); i++)
		assert_non_null(sound_library_tone(library, ids[i]));
	assert_ptr_equal(sound_library_tone(library, "bdt"), sound_library_tone(library, "dt"));
	assert_ptr_equal(sound_library_tone(library, "bpt"), sound_library_tone(library, "prt"));
	assert_ptr_equal(sound_library_tone(library, "bcr"), sound_library_tone(library, "cr"));
	assert_cadence(sound_library_tone(library, "ht"), (struct stretch[]){ { 100, { 600 } }, { 300, {} }, {} }, 8000,
		       -10);
	assert_cadence(sound_library_tone(library, "cpwt"), (struct stretch[]){ { 200, { 900 } }, { 200, {} }, {} },
		       8000, -10);
	assert_int_equal(sound_default_cycles(sound_library_tone(library, "cpwt")), 3);
	sound_library_destroy(library);
}

TEST(a_burst_list_has_its_tones_and_both_kinds_of_interval)
{
	static const struct stretch stretches[] = { { 200, { 900 } }, { 100, {} }, { 200, { 900 } }, { 700, {} },
						    { 200, { 900 } }, { 100, {} }, { 200, { 900 } }, {} };
	struct sound_library *library = load("");
	struct sound *short_list = sound_burst_list(library, &(struct burst_list){ 2, 700, 2, 200, 100 });
	struct sound *longest = sound_burst_list(library, &(struct burst_list){ 3, 120000, 3, 2000, 2000 });
	struct clip clip = play((struct play){ longest, sound_default_cycles(longest), 0, 0 }, 8000);

	assert_cadence(short_list, stretches, 8000, -10);
	assert_int_equal(clip.count, clip_index(clip, 3 * 5 * 2000 + 2 * 120000));
	clip_free(clip);
	sound_release(short_list);
	sound_release(longest);
	sound_library_destroy(library);
}

/* Announcement 1 with a value must be exactly these prompts, which are parted by spaces. */
static void assert_spoken(struct sound_library *library, enum spoken_form form, const char *decimal, const char *words)
{
	struct sound *sound = sound_variable_announcement(library, "1", NULL, form, decimal, NULL);
	struct clip wanted = clip_read(SOUNDS "vm-youhave.wav"), heard = play((struct play){ sound, 1, 0, 0 }, 8000);

	for (struct slice rest = slice_of_string(words); rest.length;) {
		struct slice word = slice_split(&rest, ' ');
		char path[200];

		snprintf(path, sizeof(path), SOUNDS "digits/%.*s.wav", SLICE_ARGS(word));

		struct clip part = clip_read(path);

		clip_append(&wanted, part.samples, part.count);
		clip_free(part);
	}
	assert_int_equal(heard.count, wanted.count);
	assert_memory_equal(heard.samples, wanted.samples, wanted.count * sizeof(*wanted.samples));
	clip_free(wanted);
	clip_free(heard);
	sound_release(sound);
}

TEST(a_variable_announcement_speaks_digits_or_a_number)
{
	static const char *const refused[][3] = {
		{ "1", "", "from 1 to 32 digits" },
		{ "1", "12a", "not \"12a\"" },
		{ "1", "1000000000", "the greatest number" },
		{ "2", "5", "has no voice" },
		{ "3", "5", "no announcement 3" },
	};
	struct sound_library *library = load("[voice en]\nfolder = " SOUNDS "digits\n"
					     "[announcement 1]\nvoice = EN\nfile = " SOUNDS "vm-youhave.wav\n"
					     "[announcement 2]\nfile = " SOUNDS "vm-youhave.wav\n");
	struct fault fault;

	assert_spoken(library, SPOKEN_DIGITS, "0207", "0 2 0 7");
	assert_spoken(library, SPOKEN_NUMBER, "0", "0");
	assert_spoken(library, SPOKEN_NUMBER, "0207", "2 hundred 7");
	assert_spoken(library, SPOKEN_NUMBER, "19020", "19 thousand 20");
	assert_spoken(library, SPOKEN_NUMBER, "900000091", "9 hundred million 90 1");
	for (size_t i = 0; i < ARRAY_SIZE(refused); i++) {
		assert_null(sound_variable_announcement(library, refused[i][0], NULL, SPOKEN_NUMBER, refused[i][1],
							&fault));
		assert_non_null(strstr(fault.text, refused[i][2]));
	}
	sound_library_destroy(library);
}

TEST(a_wrong_configuration_is_refused_with_its_line_and_cause)
{
	static const char *const cases[][2] = {
		{ "[tones]\nbusy = 425/500, 0\n", ":2: busy = 425/500, 0: \"0\" is part of a cadence" },
		{ "[tones]\nbusy = 4250\n", "frequencies of up to 3800 Hz" },
		{ "[tones]\nbusy = 425+\n", "not \"425+\"" },
		{ "[tones]\nbusy = 425/0.5\n", "milliseconds after \"/\", not \"0.5\"" },
		{ "[tones]\nbusy = 425 @ 3\n", "a level from -60 to -1" },
		{ "[tones]\nbusy = 25*400\n", "sidebands" },
		{ "[tones]\nbusy = 0/500\n", "all silence" },
		{ "[tones]\nbusy =\n", "expected frequencies" },
		{ "[tones]\nbusy = "
		  "1/10,0/10,1/10,0/10,1/10,0/10,1/10,0/10,1/10,0/10,1/10,0/10,1/10,0/10,1/10,0/10,"
		  "1/10,0/10,1/10,0/10,1/10\n",
		  "at most 20 segments" },
		{ "[tones]\nplan = xx\n", ":2: there is no xx.conf in " },
		{ "[tones]\nplan = bad.conf\n", "bad.conf:3: " },
		{ "[announcement 1]\nfile = absent.wav\n", "absent.wav: No such file" },
		{ "[announcement 1]\nfile = bad.conf\n", "bad.conf as sound: Format not recognised" },
		{ "[announcement 1]\nfile = tones\n", "tones is not a regular file" },
		{ "[announcement 1]\nfile = empty.wav\n", "empty.wav holds less than 20 ms" },
		{ "[announcement 1]\nfile = cut.flac\n", "cut.flac is damaged or cut short" },
		{ "[voice en]\nfolder = tones\n", "tones/0.wav: No such file" },
		{ "[announcement 1]\nfile = cut.flac\nvoice = en\n", ":3: " },
		{ "[announcement one]\nfile = cut.flac\n", ":1: [announcement one] needs the key 'number'" },
		{ "[announcement 1]\nfile = cut.flac\n[announcement one]\nnumber = 1\nfile = cut.flac\n",
		  ":4: [announcement 1] at line 1 has the number 1 too" },
	};

	write_file("bad.conf", "[tones]\ndial = 425\nbussy = 425\n");
	write_sound("empty.wav", clip_speech(8000, 0, 1), 8000, 1, SF_FORMAT_WAV | SF_FORMAT_PCM_16);
	write_sound("cut.flac", clip_speech(8000, 0, 2000), 8000, 1, SF_FORMAT_FLAC | SF_FORMAT_PCM_16);
	assert_int_equal(truncate(in_folder("cut.flac"), 9000), 0);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_null(load(cases[i][0]));
		if (!strstr(errors, cases[i][1]))
			fail_msg("%sgave %s", cases[i][0], errors);
	}
}

/* When a detector first reported a start and an end; 0 if it did not. */
struct recognition {
	unsigned started_ms, ended_ms, duration_ms;
};

/* The clip is followed by silence until the detector has nothing more to report. */
static struct recognition recognise(struct sound *tone, struct clip clip)
{
	static const int16_t silence[AUDIO_FRAME_MAX];
	struct tone_detector *detector = tone_detector_create(tone, clip.rate);
	struct recognition result = { 0 };

	for (unsigned at = 0; !result.ended_ms; at += AUDIO_BLOCK_MS) {
		bool within = clip_index(clip, at + AUDIO_BLOCK_MS) <= clip.count;

		if (!within && !result.started_ms)
			break;

		enum tone_change change =
			tone_detector_process(detector, within ? clip.samples + clip_index(clip, at) : silence,
					      clip_index(clip, AUDIO_BLOCK_MS));

		if (change != TONE_UNCHANGED)
			*(change == TONE_STARTED ? &result.started_ms : &result.ended_ms) = at + AUDIO_BLOCK_MS;
	}
	result.duration_ms = tone_detector_duration_ms(detector);
	tone_detector_destroy(detector);
	return result;
}

static struct recognition recognise_sine(struct sound *tone, double hertz, double dbm0, unsigned milliseconds)
{
	struct clip clip = clip_silence(8000, milliseconds + 100);

	clip_add_tone(clip_part(clip, 0, milliseconds), hertz, dbm0);

	struct recognition result = recognise(tone, clip);

	clip_free(clip);
	return result;
}

TEST(the_continuity_tone_is_recognised_within_its_tolerances)
{
	struct sound_library *library = load("");
	struct sound *tone = sound_library_tone(library, TONE_CONTINUITY_RETURN);

	for (int hertz = 1970; hertz <= 2030; hertz += 15) {
		struct recognition result = recognise_sine(tone, hertz, -18, 300);

		assert_in_range(result.started_ms, 30, 60);
		assert_in_range(result.ended_ms, 300, 340);
		assert_in_range(result.duration_ms, 270, 305);
	}
	assert_int_equal(recognise_sine(tone, 1780, -12, 300).started_ms, 0);
	assert_int_equal(recognise_sine(tone, 2100, -12, 300).started_ms, 0);
	assert_int_equal(recognise_sine(tone, 2000, -40, 300).started_ms, 0);
	assert_int_equal(recognise_sine(tone, 2000, -12, 25).started_ms, 0);
	assert_int_equal(recognise(tone, clip_speech(8000, 0, 30000)).started_ms, 0);
	sound_library_destroy(library);
}

TEST(every_tone_of_every_plan_is_recognised_until_it_stops)
{
	glob_t plans;

	assert_int_equal(glob(in_folder("tones/*.conf"), 0, NULL, &plans), 0);
	for (size_t i = 0; i < plans.gl_pathc; i++) {
		struct sound_library *library = load_plan(plans.gl_pathv[i]);

		for (size_t j = 0; j < ARRAY_SIZE(call_progress_tones); j++) {
			struct sound *tone = sound_library_tone(library, call_progress_tones[j]);
			struct clip clip = play((struct play){ .sound = tone, .cycles = 2 }, j % 2 ? 16000 : 8000);
			struct recognition result = recognise(tone, clip);
			unsigned length_ms = (unsigned)(clip.count / clip_index(clip, 1));

			if (!result.started_ms || result.started_ms > length_ms / 2 + 100 ||
			    result.ended_ms < length_ms)
				fail_msg("%s of %s lasts %u ms, but was heard from %u to %u", call_progress_tones[j],
					 plans.gl_pathv[i], length_ms, result.started_ms, result.ended_ms);
			assert_in_range(result.duration_ms, length_ms / 2, length_ms + 50);
			clip_free(clip);
		}
		sound_library_destroy(library);
	}
	globfree(&plans);
}

TEST(tones_of_one_frequency_are_told_apart_by_cadence)
{
	static const char *const ids[] = { "dt", "bt", "ct", "cw", "sit" };
	struct sound_library *library = load("");

	for (size_t played = 0; played < ARRAY_SIZE(ids); played++) {
		struct clip clip = play((struct play){ sound_library_tone(library, ids[played]), 0, 11000, 0 }, 8000);

		for (size_t wanted = 0; wanted < ARRAY_SIZE(ids); wanted++)
			assert_int_equal(
				recognise(sound_library_tone(library, ids[wanted]), clip_part(clip, 130, 10800))
						.started_ms > 0,
				wanted == played);
		assert_int_equal(
			recognise(sound_library_tone(library, ids[played]), clip_speech(8000, 0, 20000)).started_ms, 0);
		clip_free(clip);
	}
	sound_library_destroy(library);
}

/* The folder has the shipped plans in its tones/, as etc/ has. */
static int make_folder(void **state)
{
	char plans[PATH_MAX];

	(void)state;
	snprintf(plans, sizeof(plans), "%s/etc/tones", getenv("IMSGW_TOP") ?: ".");

	char *absolute = realpath(plans, NULL);
	int error = absolute && mkdtemp(folder) ? symlink(absolute, in_folder("tones")) : -1;

	free(absolute);
	return error;
}

static int remove_folder(void **state)
{
	glob_t files;

	(void)state;
	if (glob(in_folder("*"), 0, NULL, &files) == 0)
		for (size_t i = 0; i < files.gl_pathc; i++)
			unlink(files.gl_pathv[i]);
	globfree(&files);
	return rmdir(folder);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(plans_have_their_national_frequencies_and_cadences),
		cmocka_unit_test(with_no_configuration_there_are_tones_and_keys),
		cmocka_unit_test(the_section_overrides_its_plan_and_the_plan_the_defaults),
		cmocka_unit_test(announcements_load_from_any_format_rate_and_count_of_channels),
		cmocka_unit_test(announcements_go_by_number_name_and_variant_and_outlive_their_library),
		cmocka_unit_test(the_tones_of_q1950_are_in_the_plan),
		cmocka_unit_test(a_burst_list_has_its_tones_and_both_kinds_of_interval),
		cmocka_unit_test(a_variable_announcement_speaks_digits_or_a_number),
		cmocka_unit_test(a_wrong_configuration_is_refused_with_its_line_and_cause),
		cmocka_unit_test(the_continuity_tone_is_recognised_within_its_tolerances),
		cmocka_unit_test(every_tone_of_every_plan_is_recognised_until_it_stops),
		cmocka_unit_test(tones_of_one_frequency_are_told_apart_by_cadence),
	};

	return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
