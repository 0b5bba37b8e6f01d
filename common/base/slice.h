/* A view of bytes or text that something else owns. It is not NUL-terminated. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct slice {
	const uint8_t *data;
	size_t length;
};

/* For printf: printf("%.*s", SLICE_ARGS(name)). */
#define SLICE_ARGS(slice) (int)(slice).length, (slice).data ? (const char *)(slice).data : ""

static inline struct slice slice_of(const void *data, size_t length)
{
	return (struct slice){ data, length };
}

static inline struct slice slice_of_string(const char *string)
{
	return slice_of(string, strlen(string));
}

bool slice_equal(struct slice a, struct slice b);

/* Compares with a keyword, in any letter case. */
bool slice_is(struct slice slice, const char *keyword);

bool slice_contains(struct slice slice, const char *part);

/* Drops white space at both ends. */
struct slice slice_trim(struct slice slice);

/* Returns what precedes the first `separator` and leaves what follows it in `rest`; with none, takes all. */
struct slice slice_split(struct slice *rest, char separator);

/* Reads the whole slice as a decimal number. Fails with -EINVAL, or -ERANGE above `most`. */
int slice_to_unsigned(struct slice slice, uint64_t most, uint64_t *value);

/* Copies to a NUL-terminated string. Fails with -ENOSPC, leaving the string empty, if it does not fit. */
int slice_copy(struct slice slice, char *string, size_t size);
