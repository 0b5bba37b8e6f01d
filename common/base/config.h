/*
 * Configuration files, read by table.
 *
 * Each module describes its own sections: a structure that begins with `struct config_section`, and a table of
 * keys that fill it. The same tables give the defaults, the error messages and the reference in docs/.
 *
 * A configuration never changes once it is loaded. A reload makes a new one, and whatever still points into the old
 * one holds it. Everything here belongs to one thread.
 */
#pragma once

#include "common/base/arena.h"
#include "common/base/fault.h"

#include <stdio.h>

struct config;
struct config_key;

/* What a parser works on. */
struct config_value {
	const char *text; /* trimmed and unquoted; lives as long as the configuration */
	const struct config_key *key;
	struct arena *arena; /* lives as long as the configuration */
	const char *folder;  /* of the file */
};

/* Stores the value in `field`, or says in `fault` what was expected. The caller adds file, line and key. */
typedef int config_parser(const struct config_value *value, void *field, struct fault *fault);

config_parser config_parse_string;   /* const char * */
config_parser config_parse_path;     /* const char *; a relative path starts at the file's folder */
config_parser config_parse_boolean;  /* bool: yes, no, on, off, true, false */
config_parser config_parse_unsigned; /* unsigned, from `least` to `most` */
config_parser config_parse_integer;  /* int, from `least` to `most` */
config_parser config_parse_duration; /* unsigned milliseconds, from `least` to `most`: 500ms, 20s, 5min, 1h */
config_parser config_parse_choice;   /* an enum: the index in `choices` */
config_parser config_parse_list;     /* struct config_list, split at commas */

struct config_list {
	const char **items;
	size_t count;
};

struct config_key {
	const char *name;
	config_parser *parse;
	size_t offset;	      /* of the field in the section's structure */
	const char *help;     /* a sentence or two for the reference */
	const char *fallback; /* the default, as it would be written; with none the field stays zero */
	bool required;
	bool reloadable, needs_restart; /* exceptions to the section's `reloadable` */
	long least, most;
	const char *const *choices; /* NULL-terminated */
};

/* The main file, or one that it includes. */
struct config_file {
	const char *path, *folder;
	unsigned order;
};

/* A line of a file. */
struct config_entry {
	const char *key; /* in lower case */
	const char *value;
	const struct config_file *file;
	unsigned line;
	bool wrong; /* its value has been reported, and the default stands in for it */
	struct config_entry *next;
};

struct config_section {
	const struct config_section_type *type;
	struct config *config;
	const char *name; /* "stp1" in [link stp1]; "" where the type takes no name */
	const struct config_file *file;
	unsigned line; /* 0 if the file leaves the section out */
	struct config_entry *entries;
	struct config_section *next; /* of the same type, in the file's order */
};

struct config_section_type {
	const char *name;
	const char *help;
	size_t size;
	const struct config_key *keys; /* ends with an empty row */
	/* A named type can appear many times. An unnamed one exists exactly once, with defaults if it is left out. */
	bool named;
	bool required;	 /* the file must have at least one */
	bool reloadable; /* a reload may add, remove and change these; other changes wait for a restart */
	bool open_keys;	 /* keys outside the table are no error: `check` reads them from `entries` */
	/*
	 * Runs once every section is filled. Resolves references; reports through config_report(). So that all faults
	 * are told at once it also runs after other faults, and must not rely on what another check has done. A section
	 * that lacks a required value is not checked, and if it is named, only config_find() sees it.
	 */
	void (*check)(struct config_section *section);
};

/*
 * Reads a file whose sections are of the NULL-terminated `types`. Checks run in the order of `types`.
 * Writes every fault to `errors` as "file:line: cause", and returns NULL if there was one.
 */
struct config *config_load(const char *path, const struct config_section_type *const *types, FILE *errors);

/*
 * The same for a program that runs on `running`. Whatever needs a restart keeps the text that it has there, so the
 * result is at once what the program is to run on, and checked as a whole. `kept_back` hears of each such change;
 * `key` is NULL for a section that was added or removed.
 */
typedef void config_change_handler(void *owner, const struct config_section *section, const char *key);
struct config *config_reload(const struct config *running, FILE *errors, config_change_handler *kept_back, void *owner);

/* Loading gives one hold, which config_destroy() ends. The last frees the configuration. Both ignore NULL. */
const struct config *config_hold(const struct config *config);
void config_release(const struct config *config);

static inline void config_destroy(struct config *config)
{
	config_release(config);
}

/* Whether two sections have the same keys with the same text. */
bool config_sections_equal(const struct config_section *a, const struct config_section *b);

struct config_section *config_first(const struct config *config, const struct config_section_type *type);

/* Names match in any letter case. */
struct config_section *config_find(const struct config *config, const struct config_section_type *type,
				   const char *name);

/* `variable` is declared by the caller, as a pointer to the section's own structure. */
#define CONFIG_FOREACH(variable, config, type)                                                                         \
	for ((variable) = (void *)config_first(config, type); (variable);                                              \
	     (variable) = (void *)((const struct config_section *)(variable))->next)

/* The line that sets `key`, or NULL if the file leaves it out. */
const struct config_entry *config_entry(const struct config_section *section, const char *key);

/* For checks: reports a fault at the line of `key`, or at the section's heading if `key` is NULL or not set. */
void config_report(struct config_section *section, const char *key, const char *format, ...) PRINTF_LIKE(3, 4);

/* For checks: finds the section that `key` names, or reports that there is none, with the nearest name. */
struct config_section *config_resolve(struct config_section *section, const char *key,
				      const struct config_section_type *type, const char *name);

/* For checks: memory that lives as long as the configuration, and the folder of the main file. */
struct arena *config_arena(struct config *config);
const char *config_folder(const struct config *config);

static inline bool config_key_is_reloadable(const struct config_section_type *type, const struct config_key *key)
{
	return type->reloadable ? !key->needs_restart : key->reloadable;
}

/* Writes the reference of these sections in Markdown. */
void config_write_reference(const struct config_section_type *const *types, FILE *out);
