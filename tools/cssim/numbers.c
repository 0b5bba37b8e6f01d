/* The built-in numbers, and the [number] sections that add to them. */
#include "tools/cssim/numbers.h"

#include "common/ss7/isup_fields.h"
#include "tools/cssim/line.h"

#include <errno.h>
#include <stdlib.h>

#define TEST_TONE_HERTZ 1004
#define TEST_TONE_DBM0 (-10)
#define HOUR_MS 3600000

#define TEXT_OF(value) #value
#define TEXT(macro) TEXT_OF(macro)

static const char *const answer_names[] = { "normal", "connect", "progress", "never", "announce", "reject", NULL };
static const char *const audio_names[] = { "silence", "echo", "tone", "file", "readback", NULL };

static const struct number_config built_in[] = {
	{ { .name = "100" }, ANSWER_NORMAL, AUDIO_ECHO, .echo_ms = LINE_ECHO_MS },
	{ { .name = "101" }, ANSWER_NORMAL, AUDIO_TONE, .frequency = TEST_TONE_HERTZ },
	{ { .name = "102" }, ANSWER_NORMAL, .audio = AUDIO_SILENCE },
	{ { .name = "103" }, ANSWER_NORMAL, .audio = AUDIO_READBACK },
	{ { .name = "104" }, ANSWER_REJECT, .cause = CAUSE_USER_BUSY },
	{ { .name = "105" }, .answer = ANSWER_NEVER },
	{ { .name = "106" }, ANSWER_CONNECT, AUDIO_ECHO, .echo_ms = LINE_ECHO_MS },
	{ { .name = "107" }, ANSWER_PROGRESS, AUDIO_ECHO, .echo_ms = LINE_ECHO_MS },
	{ { .name = "108" },
	  ANSWER_NORMAL,
	  AUDIO_TONE,
	  .frequency = TEST_TONE_HERTZ,
	  .hang_up_ms = 1000,
	  .cause = CAUSE_NORMAL_CLEARING },
	{ { .name = "109" },
	  ANSWER_ANNOUNCE,
	  AUDIO_TONE,
	  .frequency = TEST_TONE_HERTZ,
	  .hang_up_ms = 2000,
	  .cause = CAUSE_NORMAL_UNSPECIFIED },
};

#define KEY(name, parser, member) name, parser, offsetof(struct number_config, member)

static const struct config_key number_keys[] = {
	{ KEY("answer", config_parse_choice, answer), .fallback = "normal", .choices = answer_names,
	  .help = "`normal` is ACM and ANM; `connect` CON; `progress` ACM, CPG and ANM; `never` rings on; `announce` "
		  "plays the audio without answering; `reject` is REL at once." },
	{ KEY("audio", config_parse_choice, audio), .fallback = "silence", .choices = audio_names,
	  .help = "What the caller hears. `readback` says the caller's digits back, after a # or a pause of 2 s." },
	{ KEY("ring_time", config_parse_duration, ring_ms), .fallback = "0", .most = HOUR_MS,
	  .help = "How long it rings before it answers." },
	{ KEY("hang_up_after", config_parse_duration, hang_up_ms), .fallback = "0", .most = HOUR_MS,
	  .help = "How long the audio lasts before the exchange releases. With 0 it leaves that to the caller." },
	{ KEY("cause", config_parse_unsigned, cause), .fallback = "16", .least = 1, .most = CAUSE_MAX,
	  .help = "The Q.850 cause with which it rejects or hangs up." },
	{ KEY("echo_delay", config_parse_duration, echo_ms), .fallback = TEXT(LINE_ECHO_MS) "ms",
	  .most = LINE_ECHO_MS_MAX,
	  .help = "For `echo`. The gateway's echo canceller removes an echo that comes much sooner." },
	{ KEY("frequency", config_parse_unsigned, frequency), .fallback = TEXT(TEST_TONE_HERTZ), .least = 1,
	  .most = SOUND_RATE / 2 - 1, .help = "For `tone`, in hertz. The level is -10 dBm0." },
	{ KEY("file", config_parse_path, file),
	  .help = "For `file`: a sound file of one channel at 8 kHz, which is played again and again." },
	{ KEY("voice", config_parse_path, voice),
	  .help = "For `readback`: a folder with 0.wav to 9.wav, star.wav and pound.wav. Without it, DTMF is sent." },
	{ 0 },
};

static void check_number(struct config_section *section)
{
	const struct number_config *number = container_of(section, struct number_config, section);
	size_t length = strspn(section->name, "0123456789");

	if (section->name[length] || length > ISUP_DIGITS_MAX)
		config_report(section, NULL, "a number has 1 to %d digits, and nothing else", ISUP_DIGITS_MAX);
	if ((number->audio == AUDIO_FILE) != (number->file != NULL))
		config_report(section, number->file ? "file" : "audio", "`audio = file` and `file` need each other");
}

const struct config_section_type number_section = {
	.name = "number",
	.help = "A number that can be called, named by its digits. It takes the place of a built-in one.",
	.size = sizeof(struct number_config),
	.keys = number_keys,
	.named = true,
	.check = check_number,
};

static int add_number(struct numbers *numbers, const struct number_config *config, struct fault *fault)
{
	struct number *items = reallocarray(numbers->items, numbers->count + 1, sizeof(*items));
	struct number *number;

	if (!items)
		return -ENOMEM;
	numbers->items = items;
	number = &items[numbers->count++];
	*number = (struct number){ .config = config };
	if (config->audio == AUDIO_FILE)
		return sound_add_file(&number->sound, config->file, fault);
	/* A second holds a whole number of cycles, so it repeats without a click. */
	if (config->audio == AUDIO_TONE)
		return sound_add_tone(&number->sound, config->frequency, TEST_TONE_DBM0, 1000, fault);
	return 0;
}

static int compare_numbers(const void *a, const void *b)
{
	const struct number *first = a, *second = b;

	return strcmp(first->config->section.name, second->config->section.name);
}

int numbers_load(struct numbers *numbers, const struct config *config, struct fault *fault)
{
	const struct number_config *number;

	CONFIG_FOREACH(number, config, &number_section) {
		if (add_number(numbers, number, fault) < 0)
			return -EINVAL;
	}
	for (number = built_in; number < built_in + ARRAY_SIZE(built_in); number++) {
		if (!numbers_find(numbers, number->section.name) && add_number(numbers, number, fault) < 0)
			return -EINVAL;
	}
	qsort(numbers->items, numbers->count, sizeof(*numbers->items), compare_numbers);
	return 0;
}

void numbers_free(struct numbers *numbers)
{
	for (size_t i = 0; i < numbers->count; i++)
		sound_free(&numbers->items[i].sound);
	free(numbers->items);
}

const struct number *numbers_find(const struct numbers *numbers, const char *digits)
{
	for (size_t i = 0; i < numbers->count; i++) {
		if (strcmp(numbers->items[i].config->section.name, digits) == 0)
			return &numbers->items[i];
	}
	return NULL;
}

bool numbers_continue(const struct numbers *numbers, const char *digits)
{
	size_t length = strlen(digits);

	for (size_t i = 0; i < numbers->count; i++) {
		const char *name = numbers->items[i].config->section.name;

		if (strncmp(name, digits, length) == 0 && name[length])
			return true;
	}
	return false;
}

json_t *numbers_describe(const struct numbers *numbers)
{
	json_t *rows = json_array();

	for (size_t i = 0; i < numbers->count; i++) {
		const struct number_config *number = numbers->items[i].config;
		bool releases = number->answer == ANSWER_REJECT || number->hang_up_ms;

		json_array_append_new(rows, json_pack("{ss ss ss so}", "number", number->section.name, "answer",
						      answer_names[number->answer], "audio", audio_names[number->audio],
						      "cause", releases ? json_integer(number->cause) : json_null()));
	}
	return rows;
}
