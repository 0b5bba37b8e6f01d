/* Makes the configuration that a running program can change to: the files' text, less what needs a restart. */
#include "common/base/config_private.h"

struct merge {
	struct config *result;
	config_change_handler *kept_back;
	void *owner;
};

static bool same_entry(const struct config_entry *a, const struct config_entry *b)
{
	return a && b ? strcmp(a->value, b->value) == 0 : a == b;
}

static bool contains(const struct config_section *whole, const struct config_section *part)
{
	for (const struct config_entry *entry = part->entries; entry; entry = entry->next)
		if (!same_entry(entry, config_entry(whole, entry->key)))
			return false;
	return true;
}

bool config_sections_equal(const struct config_section *a, const struct config_section *b)
{
	return contains(a, b) && contains(b, a);
}

static const char *copy_text(struct merge *merge, const char *text)
{
	const char *copy = arena_string(&merge->result->arena, slice_of_string(text));

	return copy ? copy : "";
}

/* `previous` is the latest copy, which most often serves again. */
static const struct config_file *copy_file(struct merge *merge, const struct config_file *file,
					   const struct config_file *previous)
{
	struct config_file *copy;

	if (previous && strcmp(previous->path, file->path) == 0)
		return previous;
	copy = arena_new(&merge->result->arena, struct config_file);
	if (!copy)
		return previous;
	*copy = (struct config_file){ copy_text(merge, file->path), copy_text(merge, file->folder), file->order };
	return copy;
}

static bool is_reloadable(const struct config_section *section, const char *name)
{
	const struct config_key *key = config_find_key(section->type, name);

	return key ? config_key_is_reloadable(section->type, key) : section->type->reloadable;
}

/* Appends the entries of `from` that are reloadable, or those that are not. */
static void copy_entries(struct merge *merge, struct config_section *to, const struct config_section *from,
			 bool reloadable)
{
	struct config_entry **end = &to->entries;

	while (*end)
		end = &(*end)->next;
	for (const struct config_entry *entry = from->entries; entry; entry = entry->next) {
		if (is_reloadable(from, entry->key) != reloadable)
			continue;
		*end = arena_new(&merge->result->arena, struct config_entry);
		if (!*end)
			return;
		**end = (struct config_entry){ copy_text(merge, entry->key), copy_text(merge, entry->value),
					       copy_file(merge, entry->file, to->file), .line = entry->line };
		end = &(*end)->next;
	}
}

static void name_changed_keys(struct merge *merge, const struct config_section *old, const struct config_section *fresh)
{
	for (const struct config_entry *entry = fresh->entries; entry; entry = entry->next)
		if (!is_reloadable(fresh, entry->key) && !same_entry(entry, config_entry(old, entry->key)))
			merge->kept_back(merge->owner, fresh, entry->key);
	for (const struct config_entry *entry = old->entries; entry; entry = entry->next)
		if (!is_reloadable(old, entry->key) && !config_entry(fresh, entry->key))
			merge->kept_back(merge->owner, old, entry->key);
}

/* The two are the same section where only one configuration has it. */
static void merge_section(struct merge *merge, const struct config_section *old, const struct config_section *fresh)
{
	struct config_section *section =
		config_add_section(merge->result, fresh->type, copy_text(merge, fresh->name),
				   copy_file(merge, fresh->file, merge->result->main), fresh->line);

	if (!section)
		return;
	copy_entries(merge, section, fresh, true);
	copy_entries(merge, section, old, false);
	name_changed_keys(merge, old, fresh);
}

static void merge_type(struct merge *merge, const struct config_section_type *type, const struct config *running,
		       const struct config *written)
{
	const struct config *leading = type->reloadable ? written : running;
	const struct config_section *section;

	CONFIG_FOREACH(section, leading, type) {
		const struct config_section *old = config_find(running, type, section->name);
		const struct config_section *fresh = config_find(written, type, section->name);

		merge_section(merge, old ? old : section, fresh ? fresh : section);
		if (!fresh)
			merge->kept_back(merge->owner, section, NULL);
	}
	CONFIG_FOREACH(section, written, type)
		if (!type->reloadable && !config_find(running, type, section->name))
			merge->kept_back(merge->owner, section, NULL);
}

struct config *config_reload(const struct config *running, FILE *errors, config_change_handler *kept_back, void *owner)
{
	const char *path = running->main->path;
	struct config *written = config_load(path, running->types, errors);
	struct merge merge = { .kept_back = kept_back, .owner = owner };

	if (!written)
		return NULL;
	merge.result = config_create(running->types);
	if (merge.result)
		merge.result->main = copy_file(&merge, written->main, NULL);
	for (size_t i = 0; merge.result && !merge.result->arena.failed && running->types[i]; i++)
		merge_type(&merge, running->types[i], running, written);
	config_release(written);
	if (merge.result && !merge.result->arena.failed)
		config_fill(merge.result);
	return config_finish(merge.result, path, errors);
}
