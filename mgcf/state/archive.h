/*
 * A saved record: a JSON object that is either being written or being read.
 *
 * The same code does both. Each function takes a field's value and returns it when writing, and returns the saved one
 * when reading, so a module lists its fields once. Zero, false and NULL are left out, and stand for what is absent.
 * Failure is sticky: after it reading yields zeros, and the caller checks once, before it acts on what it has read.
 */
#pragma once

#include "common/media/description.h"

#include <jansson.h>

/* It rises when an earlier release would misread a record. A field that such a release can ignore needs no new one. */
#define ARCHIVE_VERSION 1

/* What the records of one process share. */
struct archive_options {
	uint64_t now;	    /* of the loop's clock */
	int64_t to_unix_ms; /* from that clock */
	const char *secret; /* for SRTP keys, or NULL */
};

/* One object of a record. */
struct archive {
	struct archive_record *record;
	json_t *object;
	const char *name;
};

struct archive_record {
	struct archive top;
	struct archive_options options;
	bool reading, failed;
	bool lacks_keys; /* a description was read whose SRTP keys were not saved, or could not be opened */
	struct fault fault;
	struct arena arena;
};

/* After either, even a failed one, comes archive_close(). */
struct archive *archive_begin(struct archive_record *record, const struct archive_options *options);
struct archive *archive_open(struct archive_record *record, const struct archive_options *options, struct slice text);

/* What has been written, for the caller to free. NULL after a failure. */
char *archive_finish(struct archive_record *record);
void archive_close(struct archive_record *record);

static inline bool archive_is_read(const struct archive *archive)
{
	return archive->record->reading;
}

static inline bool archive_failed(const struct archive *archive)
{
	return archive->record->failed;
}

/* Fails the record unless `sound`, which it returns. */
bool archive_require(struct archive *archive, const char *name, bool sound);

bool archive_has(const struct archive *archive, const char *name);
struct archive archive_part(struct archive *archive, const char *name);

bool archive_flag(struct archive *archive, const char *name, bool value);
uint64_t archive_number(struct archive *archive, const char *name, uint64_t value, uint64_t most);

/* An index into the NULL-terminated `words`. The word is saved, so the enum's values may change. */
unsigned archive_choice(struct archive *archive, const char *name, unsigned value, const char *const *words);

/* The same for a mask, whose bit n stands for word n. */
unsigned archive_set(struct archive *archive, const char *name, unsigned mask, const char *const *words);

/* Any bytes but NUL. What is read lasts until archive_close(). */
const char *archive_text(struct archive *archive, const char *name, const char *value);

/* The same for a text that must be there. It is "" after a failure. */
const char *archive_required_text(struct archive *archive, const char *name, const char *value);

struct slice archive_octets(struct archive *archive, const char *name, struct slice value);
void archive_address(struct archive *archive, const char *name, struct address *address);

/* A time of the loop's clock, or 0 for none. One from before this host's start comes back negative. */
uint64_t archive_moment(struct archive *archive, const char *name, uint64_t moment);

/* As SDP. Its SRTP keys are saved apart from that, and only if there is a secret to encrypt them with. */
void archive_media(struct archive *archive, const char *name, struct media_description *description);

#define ARCHIVE_FLAG(archive, name, field) ((field) = archive_flag(archive, name, field))
#define ARCHIVE_NUMBER(archive, name, field, most) ((field) = (typeof(field))archive_number(archive, name, field, most))
#define ARCHIVE_CHOICE(archive, name, field, words)                                                                    \
	((field) = (typeof(field))archive_choice(archive, name, field, words))
#define ARCHIVE_TEXT(archive, name, field) ((field) = archive_text(archive, name, field))
#define ARCHIVE_REQUIRED_TEXT(archive, name, field) ((field) = archive_required_text(archive, name, field))
#define ARCHIVE_MOMENT(archive, name, field) ((field) = archive_moment(archive, name, field))
