/*
 * Fuzzes the configuration of mgcf and of immgw. An input is the main file; what follows a form feed is extra.conf,
 * which it may include or use as a tone plan, and then takes the main file's place in a reload.
 */
#include <dirent.h>
#include <glob.h>
#include <limits.h>
#include <sndfile.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "common/base/daemon.h"
#include "common/base/text_file.h"
#include "immgw/control/settings.h"
#include "immgw/dsp/sound.h"
#include "immgw/dsp/sound_config.h"
#include "immgw/engine/engine.h"
#include "mgcf/call/control.h"
#include "tests/fuzz/files.h"
#include "tests/fuzz/fuzz.h"

#define MAX_LENGTH 4096
#define MAIN_FILE FUZZ_FILES "/main.conf"

static const struct config_key immgw_keys[] = { DAEMON_CONFIG_KEYS, { 0 } };
static const struct config_section_type immgw_section_type = {
	.name = "immgw", .size = sizeof(struct daemon_config), .keys = immgw_keys, .open_keys = true
};
static const struct config_section_type *const immgw_sections[] = {
	&immgw_section_type, &controller_section_type,	 &media_section_type,
	&rtp_section_type,   &span_section_type,	 &tones_section_type,
	&voice_section_type, &announcement_section_type, NULL,
};

/* Whatever path an input names, it gets the file of that name in our own folder: the linker wraps these calls. */
static bool is_confined;

static const char *confine(char own[PATH_MAX], const char *path)
{
	const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;

	if (!is_confined)
		return path;
	snprintf(own, PATH_MAX, FUZZ_FILES "/%s", strcmp(name, "..") == 0 ? "" : name);
	return own;
}

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,bugprone-macro-parentheses)
#define WRAP(type, name, parameters, ...)                                                                              \
	type __real_##name parameters;                                                                                 \
	type __wrap_##name parameters;                                                                                 \
	type __wrap_##name parameters                                                                                  \
	{                                                                                                              \
		char own[PATH_MAX];                                                                                    \
		return __real_##name(confine(own, path), __VA_ARGS__);                                                 \
	}

WRAP(FILE *, fopen, (const char *path, const char *mode), mode)
WRAP(int, stat, (const char *path, struct stat *status), status)
WRAP(int, access, (const char *path, int mode), mode)
WRAP(int, scandir, (const char *path, struct dirent ***entries, void *filter, void *order), entries, filter, order)
WRAP(SNDFILE *, sf_open, (const char *path, int mode, SF_INFO *format), mode, format)
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,bugprone-macro-parentheses)

static void set_up(void)
{
	for (char name[] = "0.wav"; name[0] <= '9'; name[0]++)
		fuzz_write_sound(name);
}

/* A shipped file without its comments, and once more followed by a changed copy. */
static void seed_shipped_file(const char *path)
{
	struct writer writer = FUZZ_WRITER(MAX_LENGTH);
	struct arena arena = { 0 };
	const char *text = text_file_read(path, &arena, NULL);

	REQUIRE(text);
	for (struct slice rest = slice_of_string(text); rest.length;) {
		struct slice line = slice_split(&rest, '\n'), setting = slice_trim(slice_split(&line, ';'));

		if (setting.length && setting.data[0] != '#' && !slice_contains(setting, "plan = uk"))
			writer_printf(&writer, "%.*s\n", SLICE_ARGS(setting));
	}
	fuzz_seed(writer_written(&writer));
	writer_slice(&writer, slice_of_string("\f"));
	writer_slice(&writer, slice_of(writer.data, writer.length - 1));
	writer_string(&writer, "[tones]\nlevel = -20\n");
	fuzz_seed(writer_written(&writer));
	arena_free(&arena);
}

/* Each section with all its keys, from the parser's own tables. */
static void seed_tables(const struct config_section_type *const *types)
{
	for (const struct config_section_type *const *type = types; *type; type++) {
		char buffer[MAX_LENGTH], word[128];
		struct writer writer = writer_of(buffer, sizeof(buffer));

		snprintf(word, sizeof(word), "\n[%s%s]\n", (*type)->name, (*type)->named ? " 1" : "");
		fuzz_word(word);
		writer_printf(&writer, "[%s]%s", types[0]->name, word);
		for (const struct config_key *key = (*type)->keys; key && key->name; key++) {
			snprintf(word, sizeof(word), "\n%s = %s\n", key->name, key->fallback ? key->fallback : "1");
			fuzz_word(word);
			writer_string(&writer, word + 1);
			for (const char *const *choice = key->choices; choice && *choice; choice++)
				fuzz_word(*choice);
		}
		fuzz_seed(writer_written(&writer));
	}
}

static void make_seeds(void)
{
	static const char *const patterns[] = { "*mg*.conf", "*/*mg*.conf", "tones/*.conf" };

	REQUIRE(getenv("IMSGW_TOP"));
	for (size_t i = 0; i < ARRAY_SIZE(patterns); i++) {
		char pattern[PATH_MAX];
		glob_t found;

		snprintf(pattern, sizeof(pattern), "%s/etc/%s", getenv("IMSGW_TOP"), patterns[i]);
		REQUIRE(glob(pattern, 0, NULL, &found) == 0);
		for (size_t n = 0; n < found.gl_pathc; n++)
			seed_shipped_file(found.gl_pathv[n]);
		globfree(&found);
	}
	seed_tables(call_control_sections);
	seed_tables(immgw_sections);
	fuzz_seed(slice_of_string("[controller 1]\nlocal = 127.0.0.2:1\nremote = 127.0.0.1:1\n[rtp]\naddress = "
				  "::1\n[voice 1]\nfolder = .\n"
				  "[announcement 1]\nfile = 1.wav\nvoice = 1\n[tones]\nplan = "
				  "extra.conf\n\f[tones]\ndial = 425*25/100\n"));
	fuzz_word("\ninclude = extra.conf\n");
	fuzz_words("\xff\xfe \xef\xbb\xbf 4294967295 65535 [::1]:5060 AMR(0,2) TDM_1/1");
}

static void count_change(void *changes, const struct config_section *section, const char *key)
{
	(void)key;
	REQUIRE(section->name);
	++*(unsigned *)changes;
}

/* Loads, or with `running` reloads. Either there is a configuration, or there are lines that say why not. */
static struct config *load(const struct config_section_type *const *types, const struct config *running,
			   unsigned *changes)
{
	char *text;
	size_t length;
	FILE *errors = open_memstream(&text, &length);
	struct config *config;

	REQUIRE(errors);
	is_confined = true;
	config =
		running ? config_reload(running, errors, count_change, changes) : config_load(MAIN_FILE, types, errors);
	if (config && types == immgw_sections) {
		struct fault fault;
		struct sound_library *sounds = sound_library_create(config, &fault);

		/* What passes --check must start. */
		if (!sounds)
			fuzz_fail(__FILE__, __LINE__, fault.text);
		sound_library_destroy(sounds);
	}
	is_confined = false;
	fclose(errors);
	REQUIRE(config ? length == 0 : length > 0 && text[length - 1] == '\n');
	free(text);
	return config;
}

static void run(struct slice input)
{
	struct slice main_text = slice_split(&input, '\f');
	const struct config_section_type *const *types =
		slice_contains(main_text, "[mgcf") ? call_control_sections : immgw_sections;
	struct config *config, *same;
	unsigned changes = 0;

	fuzz_write_file("main.conf", main_text);
	fuzz_write_file("extra.conf", input);
	config = load(types, NULL, NULL);
	if (!config)
		return;
	same = load(types, config, &changes);
	REQUIRE(same && changes == 0);
	config_destroy(same);
	if (input.length) {
		fuzz_write_file("main.conf", input);
		config_destroy(load(types, config, &changes));
	}
	config_destroy(config);
}

const struct fuzz_target fuzz_target = {
	.max_length = MAX_LENGTH, .set_up = set_up, .make_seeds = make_seeds, .run = run
};
