/* A configuration: its life, finding its sections, and the list of its faults. */
#include "common/base/config_private.h"
#include "common/base/nearest.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>

/* Finds a section by the hash of its type and name, so that a file of many routes loads in linear time. */
struct section_index {
	struct idmap_node node;
	struct config_section *section;
};

struct config_fault {
	const struct config_file *file;
	unsigned line;
	const char *cause;
	struct config_fault *next;
};

static bool comes_after(const struct config_fault *a, const struct config_fault *b)
{
	return a->file->order != b->file->order ? a->file->order > b->file->order : a->line > b->line;
}

PRINTF_LIKE(4, 0)
static void report_list(struct config *config, const struct config_file *file, unsigned line, const char *format,
			va_list list)
{
	struct config_fault *fault, **place = &config->faults;
	char cause[512];

	if (config->fault_count++ >= CONFIG_FAULTS_SHOWN || !(fault = arena_new(&config->arena, struct config_fault)))
		return;
	vsnprintf(cause, sizeof(cause), format, list);
	for (char *c = cause; *c; c++)
		if (iscntrl((unsigned char)*c))
			*c = '?';
	*fault = (struct config_fault){ file, line, .cause = arena_string(&config->arena, slice_of_string(cause)) };
	if (!fault->cause)
		return;
	while (*place && !comes_after(*place, fault))
		place = &(*place)->next;
	fault->next = *place;
	*place = fault;
}

void config_report_at(struct config *config, const struct config_file *file, unsigned line, const char *format, ...)
{
	va_list list;

	va_start(list, format);
	report_list(config, file, line, format, list);
	va_end(list);
}

/* A value that has been reported is not reported again for what follows from it. */
PRINTF_LIKE(3, 0)
static void report_key_list(struct config_section *section, const char *key, const char *format, va_list list)
{
	const struct config_entry *entry = key ? config_entry(section, key) : NULL;

	if (!entry)
		report_list(section->config, section->file, section->line, format, list);
	else if (!entry->wrong)
		report_list(section->config, entry->file, entry->line, format, list);
}

PRINTF_LIKE(3, 4) static void report_for_key(struct config_section *section, const char *key, const char *format, ...)
{
	va_list list;

	va_start(list, format);
	report_key_list(section, key, format, list);
	va_end(list);
}

void config_report(struct config_section *section, const char *key, const char *format, ...)
{
	va_list list;

	if (section == section->config->doubtful)
		return;
	va_start(list, format);
	report_key_list(section, key, format, list);
	va_end(list);
}

struct section_list *config_list_of(const struct config *config, const struct config_section_type *type)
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
	const struct section_list *list = config_list_of(config, type);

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
	report_for_key(section, key, "%s: there is no [%s %s]%s%s%s", key, type->name, name,
		       nearest.best ? "; the nearest is '" : "", nearest.best ? nearest.best : "",
		       nearest.best ? "'" : "");
	return NULL;
}

struct arena *config_arena(struct config *config)
{
	return &config->arena;
}

const char *config_folder(const struct config *config)
{
	return config->main->folder;
}

struct config_section *config_add_section(struct config *config, const struct config_section_type *type,
					  const char *name, const struct config_file *file, unsigned line)
{
	struct config_section *section = arena_alloc(&config->arena, type->size);
	struct section_index *index = arena_new(&config->arena, struct section_index);
	struct section_list *list = config_list_of(config, type);
	uint64_t id = hash_name(type, name);

	if (!section || !index)
		return NULL;
	*section = (struct config_section){ .type = type, .config = config, .name = name, .file = file, .line = line };
	*(list->last ? &list->last->next : &list->first) = section;
	list->last = section;
	while (idmap_find(&config->index, id))
		id++;
	index->section = section;
	idmap_insert(&config->index, &index->node, id);
	return section;
}

struct config *config_create(const struct config_section_type *const *types)
{
	struct config *config = malloc(sizeof(*config));
	size_t count = 0;

	if (!config)
		return NULL;
	while (types[count])
		count++;
	*config = (struct config){ .types = types, .holds = 1 };
	config->lists = arena_alloc(&config->arena, count * sizeof(*config->lists));
	if (config->lists)
		return config;
	config_release(config);
	return NULL;
}

struct config *config_finish(struct config *config, const char *path, FILE *errors)
{
	if (config && !config->fault_count && !config->arena.failed)
		return config;
	for (const struct config_fault *fault = config ? config->faults : NULL; fault; fault = fault->next) {
		if (fault->line)
			fprintf(errors, "%s:%u: %s\n", fault->file->path, fault->line, fault->cause);
		else
			fprintf(errors, "%s: %s\n", fault->file->path, fault->cause);
	}
	if (!config || config->arena.failed)
		fprintf(errors, "%s: out of memory\n", path);
	else if (config->fault_count > CONFIG_FAULTS_SHOWN)
		fprintf(errors, "%s: and %u more faults\n", path, config->fault_count - CONFIG_FAULTS_SHOWN);
	config_release(config);
	return NULL;
}

struct config *config_load(const char *path, const struct config_section_type *const *types, FILE *errors)
{
	struct config *config = config_create(types);

	if (config && config_read(config, path) == 0)
		config_fill(config);
	return config_finish(config, path, errors);
}

/* The count is no part of what a constant configuration promises. */
const struct config *config_hold(const struct config *config)
{
	if (config)
		((struct config *)config)->holds++;
	return config;
}

void config_release(const struct config *config)
{
	struct config *own = (struct config *)config;

	if (!own || --own->holds > 0)
		return;
	idmap_free(&own->index);
	arena_free(&own->arena);
	free(own);
}
