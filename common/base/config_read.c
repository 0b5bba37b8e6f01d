/* Reads configuration files into sections and entries, following `include`. */
#include "common/base/config_private.h"
#include "common/base/nearest.h"
#include "common/base/text_file.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <ini.h>
#include <libgen.h>
#include <stdlib.h>
#include <sys/stat.h>

#define NAME_MAX_LENGTH 48
#define LINE_MAX_LENGTH (1 << 20)
#define FILES_MAX 10000
#define INCLUDED_ENDING ".conf"

/* A file that has been read, or waits for its turn. */
struct source {
	struct config_file file;
	struct stat identity;
	struct source *next;
};

/* Where the reading stands. */
struct reading {
	struct config *config;
	struct source *first, *source;
	unsigned line;
	bool after_heading;
	struct config_section *section; /* NULL after a wrong heading, whose keys are passed over */
};

#define REPORT(reading, ...) config_report_at((reading)->config, &(reading)->source->file, (reading)->line, __VA_ARGS__)

static struct source *new_source(struct arena *arena, const char *path)
{
	struct source *source = arena_new(arena, struct source);
	char *own = arena_string(arena, slice_of_string(path)), *folder = arena_string(arena, slice_of_string(path));

	if (!source || !own || !folder)
		return NULL;
	source->file = (struct config_file){ .path = own, .folder = dirname(folder) };
	stat(path, &source->identity);
	return source;
}

/* Files are read in the order in which they are named, each after the whole of the file that names it. */
static void include_file(struct reading *reading, const char *path)
{
	struct source *source = path ? new_source(&reading->config->arena, path) : NULL, **end = &reading->first;

	if (!source)
		return;
	for (; *end; end = &(*end)->next, source->file.order++) {
		if (source->identity.st_ino && (*end)->identity.st_ino == source->identity.st_ino &&
		    (*end)->identity.st_dev == source->identity.st_dev) {
			REPORT(reading, "include: %s is part of the configuration already", path);
			return;
		}
	}
	if (source->file.order < FILES_MAX)
		*end = source;
	else
		REPORT(reading, "include: a configuration can have at most %d files", FILES_MAX);
}

/* Not what editors and package managers leave behind. */
static int is_included(const struct dirent *entry)
{
	const char *ending = strrchr(entry->d_name, '.');

	return entry->d_name[0] != '.' && ending && strcasecmp(ending, INCLUDED_ENDING) == 0;
}

static void include(struct reading *reading, struct slice name)
{
	struct arena *arena = &reading->config->arena;
	bool absolute = name.length && name.data[0] == '/';
	const char *path = absolute ? arena_string(arena, name)
				    : arena_printf(arena, "%s/%.*s", reading->source->file.folder, SLICE_ARGS(name));
	struct dirent **entries;
	int count;

	if (!name.length)
		REPORT(reading, "include: expected a folder or a file");
	if (!name.length || !path)
		return;
	count = scandir(path, &entries, is_included, alphasort);
	if (count < 0 && errno == ENOTDIR)
		include_file(reading, path);
	else if (count < 0)
		REPORT(reading, "include: cannot open %s: %s", path, strerror(errno));
	for (int i = 0; i < count; i++) {
		include_file(reading, arena_printf(arena, "%s/%s", path, entries[i]->d_name));
		free(entries[i]);
	}
	if (count >= 0)
		free(entries);
}

static const struct config_section_type *find_type(struct reading *reading, const char *word)
{
	struct nearest nearest = { .wrong = word };

	for (const struct config_section_type *const *type = reading->config->types; *type; type++)
		if (strcasecmp((*type)->name, word) == 0)
			return *type;
	for (const struct config_section_type *const *type = reading->config->types; *type; type++)
		nearest_offer(&nearest, (*type)->name);
	REPORT(reading, "unknown section [%s]; the nearest is [%s]", word, nearest.best);
	return NULL;
}

static bool is_name(const char *name)
{
	size_t length = strlen(name);

	for (size_t i = 0; i < length; i++)
		if (!isalnum((unsigned char)name[i]) && !strchr("._-", name[i]))
			return false;
	return length <= NAME_MAX_LENGTH;
}

static struct config_section *open_section(struct reading *reading, const char *word, const char *name)
{
	const struct config_section_type *type = find_type(reading, word);
	struct config *config = reading->config;
	const struct config_section *earlier;

	if (!type)
		return NULL;
	earlier = config_find(config, type, name);
	if (type->named && !*name)
		REPORT(reading, "[%s] needs a name, as in [%s main]", type->name, type->name);
	else if (!type->named && *name)
		REPORT(reading, "[%s] takes no name", type->name);
	else if (!is_name(name))
		REPORT(reading, "a name has up to %d letters, digits, '.', '_' or '-'", NAME_MAX_LENGTH);
	else if (earlier && earlier->file != &reading->source->file)
		REPORT(reading, "this section is already on line %u of %s", earlier->line, earlier->file->path);
	else if (earlier)
		REPORT(reading, "this section is already on line %u", earlier->line);
	else
		return config_add_section(config, type, name, &reading->source->file, reading->line);
	return NULL;
}

/* inih says nothing of a section without keys and cuts long names short, so headings are read here. */
static void read_heading(struct reading *reading, const char *line)
{
	struct arena *arena = &reading->config->arena;
	const char *close = strchr(line, ']');
	const char *after = close ? close + 1 + strspn(close + 1, " \t") : NULL;
	char *word, *name;

	reading->after_heading = true;
	reading->section = NULL;
	if (!after || !strchr(";#", *after)) {
		REPORT(reading, "a heading is [section] or [section name], alone on its line");
		return;
	}
	word = arena_string(arena, slice_trim(slice_of(line + 1, (size_t)(close - line - 1))));
	if (!word)
		return;
	name = word + strcspn(word, " \t");
	if (*name)
		*name++ = '\0';
	reading->section = open_section(reading, word, name + strspn(name, " \t"));
}

/* A comment begins after white space. Quotes keep `;`, `#` and outer spaces in the value. */
static int bare_value(const char *text, struct slice *value)
{
	size_t length = 0;

	if (*text == '"' || *text == '\'') {
		const char *close = strchr(text + 1, *text);

		if (!close || !strchr(";#", close[1 + strspn(close + 1, " \t")]))
			return -1;
		*value = slice_of(text + 1, (size_t)(close - text - 1));
		return 0;
	}
	while (text[length] && !(strchr(";#", text[length]) && (!length || isblank((unsigned char)text[length - 1]))))
		length++;
	*value = slice_trim(slice_of(text, length));
	return 0;
}

static void add_entry(struct reading *reading, const char *written_key, struct slice value)
{
	struct arena *arena = &reading->config->arena;
	struct config_entry *entry = arena_new(arena, struct config_entry), **link;
	char *key = arena_string(arena, slice_of_string(written_key));
	const char *text = arena_string(arena, value);

	if (!entry || !key || !text)
		return;
	for (char *c = key; *c; c++)
		*c = (char)tolower((unsigned char)*c);
	for (link = &reading->section->entries; *link; link = &(*link)->next) {
		if (strcmp((*link)->key, key) == 0) {
			REPORT(reading, "'%s' is already set on line %u", key, (*link)->line);
			return;
		}
	}
	*entry = (struct config_entry){
		.key = key, .value = text, .file = &reading->source->file, .line = reading->line
	};
	*link = entry;
}

static int read_entry(void *user, const char *unused_section, const char *key, const char *text)
{
	struct reading *reading = user;
	struct slice value;

	(void)unused_section;
	if (bare_value(text, &value) < 0)
		REPORT(reading, "%s: a quoted value must end with its quote", key);
	else if (strcasecmp(key, "include") == 0)
		include(reading, value);
	else if (!reading->after_heading)
		REPORT(reading, "'%s' stands before any [section]", key);
	else if (reading->section)
		add_entry(reading, key, value);
	return 1;
}

static void read_setting(struct reading *reading, const char *line)
{
	int result = ini_parse_string(line, read_entry, reading);

	if (result < 0)
		REPORT(reading, "out of memory");
	else if (result > 0)
		REPORT(reading, "expected 'key = value', a [section] or a comment");
}

/* inih gets one line at a time, because it reports only the first fault of what it is given. */
static void read_lines(struct reading *reading, char *text)
{
	ini_allow_multiline = false;
	ini_allow_inline_comments = false;
	ini_use_stack = false;
	ini_allow_realloc = true;
	ini_max_line = LINE_MAX_LENGTH + 3;
	for (char *line; (line = strsep(&text, "\n"));) {
		reading->line++;
		line += strspn(line, " \t");
		if (strlen(line) > LINE_MAX_LENGTH)
			REPORT(reading, "the line is longer than %d characters", LINE_MAX_LENGTH);
		else if (*line == '[')
			read_heading(reading, line);
		else
			read_setting(reading, line);
	}
}

int config_read(struct config *config, const char *path)
{
	struct source *first = new_source(&config->arena, path);

	if (!first)
		return -ENOMEM;
	config->main = &first->file;
	for (struct source *source = first; source; source = source->next) {
		struct fault fault;
		char *text = text_file_read(source->file.path, &config->arena, &fault);

		if (text)
			read_lines(&(struct reading){ .config = config, .first = first, .source = source }, text);
		else
			config_report_at(config, &source->file, 0, "%s", fault.text);
		if (!text && source == first)
			return -EINVAL;
	}
	return 0;
}
