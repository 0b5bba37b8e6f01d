/* What the files that load a configuration share. */
#pragma once

#include "common/base/config.h"
#include "common/base/idmap.h"

#define CONFIG_FAULTS_SHOWN 200

struct section_list {
	struct config_section *first, *last;
};

struct config {
	struct arena arena;
	unsigned holds;
	const struct config_file *main;
	const struct config_section_type *const *types;
	struct section_list *lists; /* one for each type */
	struct idmap index;
	struct config_fault *faults; /* in the order of the files and their lines */
	unsigned fault_count;
	const struct config_section *doubtful; /* is being checked, but one of its choices is wrong */
};

/* config.c */

struct config *config_create(const struct config_section_type *const *types);
struct section_list *config_list_of(const struct config *config, const struct config_section_type *type);
struct config_section *config_add_section(struct config *config, const struct config_section_type *type,
					  const char *name, const struct config_file *file, unsigned line);

/* Line 0 is the file as a whole. */
void config_report_at(struct config *config, const struct config_file *file, unsigned line, const char *format, ...)
	PRINTF_LIKE(4, 5);

/* Returns the configuration if it has no fault. Otherwise writes the faults, frees it and returns NULL. */
struct config *config_finish(struct config *config, const char *path, FILE *errors);

/* config_read.c */

/* Reads the main file, and all that it includes, into sections and entries. Fails if the main file is unreadable. */
int config_read(struct config *config, const char *path);

/* config_fill.c */

/* Fills the sections by their tables, and checks them. */
void config_fill(struct config *config);
const struct config_key *config_find_key(const struct config_section_type *type, const char *name);
