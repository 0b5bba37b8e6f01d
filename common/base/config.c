/* Reads a configuration file into sections, fills them by their tables, and reports what is wrong. */
#include "common/base/config.h"

#include "common/base/idmap.h"
#include "common/base/nearest.h"
#include "common/base/text_file.h"

#include <ctype.h>
#include <ini.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdlib.h>

#define NAME_MAX_LENGTH 48
#define LINE_MAX_LENGTH (1 << 20)

struct section_list {
	struct config_section *first, *last;
};

/* Finds a section by the hash of its type and name, so that a file of many routes loads in linear time. */
struct section_index {
	struct idmap_node node;
	struct config_section *section;
};

struct config {
	struct arena arena;
	const char *path, *folder;
	const struct config_section_type *const *types;
	struct section_list *lists; /* one for each type */
	struct idmap index;
	FILE *errors;
	unsigned fault_count;
};

/* Where the reading stands. */
struct reading {
	struct config *config;
	unsigned line;
	bool after_heading;
	struct config_section *section; /* NULL after a wrong heading, whose keys are passed over */
};

PRINTF_LIKE(3, 0) static void report_list(struct config *config, unsigned line, const char *format, va_list list)
{
	char cause[512];

	vsnprintf(cause, sizeof(cause), format, list);
	for (char *c = cause; *c; c++)
		if (iscntrl((unsigned char)*c))
			*c = '?';
	if (line)
		fprintf(config->errors, "%s:%u: %s\n", config->path, line, cause);
	else
		fprintf(config->errors, "%s: %s\n", config->path, cause);
	config->fault_count++;
}

PRINTF_LIKE(3, 4) static void report(struct config *config, unsigned line, const char *format, ...)
{
	va_list list;

	va_start(list, format);
	report_list(config, line, format, list);
	va_end(list);
}

void config_report(struct config_section *section, const char *key, const char *format, ...)
{
	const struct config_entry *entry = key ? config_entry(section, key) : NULL;
	va_list list;

	va_start(list, format);
	report_list(section->config, entry ? entry->line : section->line, format, list);
	va_end(list);
}

static struct section_list *list_of(const struct config *config, const struct config_section_type *type)
{
	for (size_t i = 0; config->types[i]; i++)
		if (config->types[i] == type)
			return &config->lists[i];
	return NULL;
}

/* FNV-1a. A collision moves on to the next id. */
static uint64_t hash_name(const struct config_section_type *type, const char *name)
{
	uint64_t hash = 0xcbf29ce484222325ULL ^ (uintptr_t)type;

	for (; *name; name++)
		hash = (hash ^ (uint64_t)tolower((unsigned char)*name)) * 0x100000001b3ULL;
	return hash;
}

struct config_section *config_find(const struct config *config, const struct config_section_type *type,
				   const char *name)
{
	struct idmap_node *node;

	for (uint64_t id = hash_name(type, name); (node = idmap_find(&config->index, id)); id++) {
		struct config_section *section = container_of(node, struct section_index, node)->section;

		if (section->type == type && strcasecmp(section->name, name) == 0)
			return section;
	}
	return NULL;
}

struct config_section *config_first(const struct config *config, const struct config_section_type *type)
{
	const struct section_list *list = list_of(config, type);

	return list ? list->first : NULL;
}

const struct config_entry *config_entry(const struct config_section *section, const char *key)
{
	const struct config_entry *entry = section->entries;

	while (entry && strcmp(entry->key, key) != 0)
		entry = entry->next;
	return entry;
}

struct config_section *config_resolve(struct config_section *section, const char *key,
				      const struct config_section_type *type, const char *name)
{
	struct config_section *found = config_find(section->config, type, name), *other;
	struct nearest nearest = { .wrong = name };

	if (found)
		return found;
	CONFIG_FOREACH(other, section->config, type)
		nearest_offer(&nearest, other->name);
	if (nearest.best)
		config_report(section, key, "%s: there is no [%s %s]; the nearest is '%s'", key, type->name, name,
			      nearest.best);
	else
		config_report(section, key, "%s: there is no [%s %s]", key, type->name, name);
	return NULL;
}

struct arena *config_arena(struct config *config)
{
	return &config->arena;
}

const char *config_folder(const struct config *config)
{
	return config->folder;
}

static struct config_section *add_section(struct config *config, const struct config_section_type *type,
					  const char *name, unsigned line)
{
	struct config_section *section = arena_alloc(&config->arena, type->size);
	struct section_index *index = arena_new(&config->arena, struct section_index);
	struct section_list *list = list_of(config, type);
	uint64_t id = hash_name(type, name);

	if (!section || !index)
		return NULL;
	*section = (struct config_section){ .type = type, .config = config, .name = name, .line = line };
	*(list->last ? &list->last->next : &list->first) = section;
	list->last = section;
	while (idmap_find(&config->index, id))
		id++;
	index->section = section;
	idmap_insert(&config->index, &index->node, id);
	return section;
}

static const struct config_section_type *find_type(struct reading *reading, const char *word)
{
	struct nearest nearest = { .wrong = word };

	for (const struct config_section_type *const *type = reading->config->types; *type; type++) {
		if (strcasecmp((*type)->name, word) == 0)
			return *type;
		nearest_offer(&nearest, (*type)->name);
	}
	report(reading->config, reading->line, "unknown section [%s]; the nearest is [%s]", word, nearest.best);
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
		report(config, reading->line, "[%s] needs a name, as in [%s main]", type->name, type->name);
	else if (!type->named && *name)
		report(config, reading->line, "[%s] takes no name", type->name);
	else if (!is_name(name))
		report(config, reading->line, "a name has up to %d letters, digits, '.', '_' or '-'", NAME_MAX_LENGTH);
	else if (earlier)
		report(config, reading->line, "this section is already on line %u", earlier->line);
	else
		return add_section(config, type, name, reading->line);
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
		report(reading->config, reading->line, "a heading is [section] or [section name], alone on its line");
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
			report(reading->config, reading->line, "'%s' is already set on line %u", key, (*link)->line);
			return;
		}
	}
	*entry = (struct config_entry){ .key = key, .value = text, .line = reading->line };
	*link = entry;
}

static int read_entry(void *user, const char *unused_section, const char *key, const char *text)
{
	struct reading *reading = user;
	struct slice value;

	(void)unused_section;
	if (!reading->after_heading)
		report(reading->config, reading->line, "'%s' stands before any [section]", key);
	else if (bare_value(text, &value) < 0)
		report(reading->config, reading->line, "%s: a quoted value must end with its quote", key);
	else if (reading->section)
		add_entry(reading, key, value);
	return 1;
}

/* inih gets one line at a time, because it reports only the first fault of what it is given. */
static void read_lines(struct config *config, char *text)
{
	struct reading reading = { .config = config };

	ini_allow_multiline = false;
	ini_allow_inline_comments = false;
	ini_use_stack = false;
	ini_allow_realloc = true;
	ini_max_line = LINE_MAX_LENGTH + 3;
	for (char *line; (line = strsep(&text, "\n"));) {
		reading.line++;
		line += strspn(line, " \t");
		if (strlen(line) > LINE_MAX_LENGTH)
			report(config, reading.line, "the line is longer than %d characters", LINE_MAX_LENGTH);
		else if (*line == '[')
			read_heading(&reading, line);
		else if (ini_parse_string(line, read_entry, &reading) != 0)
			report(config, reading.line, "expected 'key = value', a [section] or a comment");
	}
}

static void report_unknown_key(struct config_section *section, const struct config_entry *entry)
{
	struct nearest nearest = { .wrong = entry->key };

	for (const struct config_key *key = section->type->keys; key->name; key++) {
		if (strcmp(key->name, entry->key) == 0)
			return;
		nearest_offer(&nearest, key->name);
	}
	report(section->config, entry->line, "unknown key '%s' in [%s]; the nearest valid key is '%s'", entry->key,
	       section->type->name, nearest.best ? nearest.best : "");
}

static void fill_key(struct config_section *section, const struct config_key *key)
{
	const struct config_entry *entry = config_entry(section, key->name);
	struct config_value value = {
		.text = entry ? entry->value : key->fallback,
		.key = key,
		.arena = &section->config->arena,
		.folder = section->config->folder,
	};
	struct fault fault = { .text = "out of memory" };

	if (!entry && key->required)
		config_report(section, NULL, "[%s%s%s] needs the key '%s'", section->type->name,
			      *section->name ? " " : "", section->name, key->name);
	else if (value.text && key->parse(&value, (char *)section + key->offset, &fault) < 0)
		config_report(section, key->name, "%s = %.80s: %s", key->name, value.text, fault.text);
}

static void fill_sections(struct config *config, const struct config_section_type *type)
{
	struct config_section *section;

	if (!config_first(config, type) && type->required)
		report(config, 0, "there is no [%s%s] section", type->name, type->named ? " NAME" : "");
	else if (!config_first(config, type) && !type->named)
		add_section(config, type, "", 0);
	CONFIG_FOREACH(section, config, type) {
		for (const struct config_entry *entry = section->entries; entry && !type->open_keys;
		     entry = entry->next)
			report_unknown_key(section, entry);
		for (const struct config_key *key = type->keys; key && key->name; key++)
			fill_key(section, key);
	}
}

/* A check may rely on what the checks of earlier types resolved, so the first type with a fault ends them. */
static void check_sections(struct config *config)
{
	struct config_section *section;

	for (size_t i = 0; config->types[i] && !config->fault_count && !config->arena.failed; i++)
		if (config->types[i]->check)
			CONFIG_FOREACH(section, config, config->types[i])
				section->type->check(section);
}

static void load(struct config *config)
{
	char *path = arena_string(&config->arena, slice_of_string(config->path)), *text;
	struct fault fault;
	size_t count = 0;

	while (config->types[count])
		count++;
	config->lists = arena_alloc(&config->arena, count * sizeof(*config->lists));
	if (!path || !config->lists)
		return;
	config->folder = dirname(path);
	text = text_file_read(config->path, &config->arena, &fault);
	if (!text) {
		report(config, 0, "%s", fault.text);
		return;
	}
	read_lines(config, text);
	for (size_t i = 0; i < count; i++)
		fill_sections(config, config->types[i]);
	check_sections(config);
}

struct config *config_load(const char *path, const struct config_section_type *const *types, FILE *errors)
{
	struct config *config = calloc(1, sizeof(*config));

	if (!config) {
		fprintf(errors, "%s: out of memory\n", path);
		return NULL;
	}
	*config = (struct config){ .path = path, .types = types, .errors = errors };
	load(config);
	if (config->arena.failed)
		report(config, 0, "out of memory");
	if (!config->fault_count)
		return config;
	config_destroy(config);
	return NULL;
}

void config_destroy(struct config *config)
{
	if (!config)
		return;
	idmap_free(&config->index);
	arena_free(&config->arena);
	free(config);
}

typedef void difference_handler(const struct config_section *section, const char *key);

/* Tells of what `a` has and `b` lacks, and with `values` also of what both have with different text. */
static void compare_one_way(const struct config *a, const struct config *b, bool values, difference_handler *differs)
{
	const struct config_section *section;

	for (size_t i = 0; a->types[i]; i++) {
		CONFIG_FOREACH(section, a, a->types[i]) {
			const struct config_section *other = config_find(b, section->type, section->name);

			if (!other)
				differs(section, NULL);
			for (const struct config_entry *entry = section->entries; other && entry; entry = entry->next) {
				const struct config_entry *same = config_entry(other, entry->key);

				if (!same || (values && strcmp(same->value, entry->value) != 0))
					differs(section, entry->key);
			}
		}
	}
}

void config_compare(const struct config *a, const struct config *b, difference_handler *differs)
{
	compare_one_way(a, b, true, differs);
	compare_one_way(b, a, false, differs);
}
