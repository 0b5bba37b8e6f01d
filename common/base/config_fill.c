/* Fills sections from their entries by table, and runs the checks. */
#include "common/base/config_private.h"
#include "common/base/nearest.h"

const struct config_key *config_find_key(const struct config_section_type *type, const char *name)
{
	for (const struct config_key *key = type->keys; key && key->name; key++)
		if (strcmp(key->name, name) == 0)
			return key;
	return NULL;
}

static void report_unknown_key(struct config_section *section, const struct config_entry *entry)
{
	struct nearest nearest = { .wrong = entry->key };

	for (const struct config_key *key = section->type->keys; key && key->name; key++)
		nearest_offer(&nearest, key->name);
	config_report(section, entry->key, "unknown key '%s' in [%s]; the nearest valid key is '%s'", entry->key,
		      section->type->name, nearest.best ? nearest.best : "");
}

/* Returns false if the value turns out to be wrong. */
static bool fill_key(struct config_section *section, const struct config_key *key)
{
	struct config_entry *entry = (struct config_entry *)config_entry(section, key->name);
	bool given = entry && !entry->wrong;
	struct config_value value = {
		.text = given ? entry->value : key->fallback,
		.key = key,
		.arena = &section->config->arena,
		.folder = (given ? entry->file : section->file)->folder,
	};
	struct fault fault = { .text = "out of memory" };

	if (!value.text || key->parse(&value, (char *)section + key->offset, &fault) >= 0)
		return true;
	config_report(section, key->name, "%s = %.80s: %s", key->name, value.text, fault.text);
	if (given)
		entry->wrong = true;
	return false;
}

static bool fill_keys(struct config_section *section)
{
	bool right = true;

	memset(section + 1, 0, section->type->size - sizeof(*section));
	for (const struct config_key *key = section->type->keys; key && key->name; key++)
		right &= fill_key(section, key);
	return right;
}

static void fill_section(struct config_section *section)
{
	const struct config_section_type *type = section->type;

	for (const struct config_entry *entry = section->entries; entry; entry = entry->next)
		if (!type->open_keys && !config_find_key(type, entry->key))
			report_unknown_key(section, entry);
	for (const struct config_key *key = type->keys; key && key->name; key++)
		if (key->required && !config_entry(section, key->name))
			config_report(section, NULL, "[%s%s%s] needs the key '%s'", type->name,
				      *section->name ? " " : "", section->name, key->name);
	/* A parser that fails may leave its field half filled, so the checks get the defaults instead. */
	if (!fill_keys(section))
		fill_keys(section);
}

static bool is_complete(const struct config_section *section)
{
	for (const struct config_key *key = section->type->keys; key && key->name; key++) {
		const struct config_entry *entry = key->required ? config_entry(section, key->name) : NULL;

		if (key->required && (!entry || entry->wrong))
			return false;
	}
	return true;
}

static void fill_sections(struct config *config, const struct config_section_type *type)
{
	struct section_list *list = config_list_of(config, type);

	if (!list->first && type->required)
		config_report_at(config, config->main, 0, "there is no [%s%s] section", type->name,
				 type->named ? " NAME" : "");
	if (!list->first && !type->named) {
		struct config_section *section = config_add_section(config, type, "", config->main, 0);

		if (section && type->required) {
			fill_keys(section);
			return;
		}
	}
	for (struct config_section **place = &list->first, *section; (section = *place);) {
		fill_section(section);
		if (type->named && !is_complete(section))
			*place = section->next;
		else
			place = &section->next;
	}
}

/* What the other keys must be often depends on a choice. With a wrong one, only names can be checked. */
static bool has_wrong_choice(const struct config_section *section)
{
	for (const struct config_entry *entry = section->entries; entry; entry = entry->next)
		if (entry->wrong && config_find_key(section->type, entry->key)->choices)
			return true;
	return false;
}

void config_fill(struct config *config)
{
	struct config_section *section;

	for (size_t i = 0; config->types[i]; i++)
		fill_sections(config, config->types[i]);
	for (size_t i = 0; config->types[i]; i++) {
		CONFIG_FOREACH(section, config, config->types[i]) {
			config->doubtful = has_wrong_choice(section) ? section : NULL;
			if (section->type->check && is_complete(section) && !config->arena.failed)
				section->type->check(section);
		}
	}
	config->doubtful = NULL;
}
