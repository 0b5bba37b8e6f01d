/* Comparing, splitting and converting slices. */
#include "common/base/slice.h"

#include <ctype.h>
#include <errno.h>

bool slice_equal(struct slice a, struct slice b)
{
	return a.length == b.length && (a.length == 0 || memcmp(a.data, b.data, a.length) == 0);
}

bool slice_is(struct slice slice, const char *keyword)
{
	for (size_t i = 0; i < slice.length; i++)
		if (!keyword[i] || tolower(slice.data[i]) != tolower((unsigned char)keyword[i]))
			return false;
	return !keyword[slice.length];
}

bool slice_contains(struct slice slice, const char *part)
{
	return slice.length && memmem(slice.data, slice.length, part, strlen(part));
}

struct slice slice_trim(struct slice slice)
{
	while (slice.length && isspace(slice.data[0]))
		slice = slice_of(slice.data + 1, slice.length - 1);
	while (slice.length && isspace(slice.data[slice.length - 1]))
		slice.length--;
	return slice;
}

struct slice slice_split(struct slice *rest, char separator)
{
	const uint8_t *found = rest->length ? memchr(rest->data, separator, rest->length) : NULL;
	struct slice first = *rest;

	if (!found) {
		*rest = slice_of(NULL, 0);
		return first;
	}
	first.length = (size_t)(found - first.data);
	*rest = slice_of(found + 1, rest->length - first.length - 1);
	return first;
}

int slice_to_unsigned(struct slice slice, uint64_t most, uint64_t *value)
{
	uint64_t sum = 0;
	bool overflow = false;

	if (!slice.length)
		return -EINVAL;
	for (size_t i = 0; i < slice.length; i++) {
		if (!isdigit(slice.data[i]))
			return -EINVAL;
		overflow |= __builtin_mul_overflow(sum, 10, &sum);
		overflow |= __builtin_add_overflow(sum, slice.data[i] - '0', &sum);
	}
	if (overflow || sum > most)
		return -ERANGE;
	*value = sum;
	return 0;
}

int slice_copy(struct slice slice, char *string, size_t size)
{
	if (slice.length >= size) {
		string[0] = '\0';
		return -ENOSPC;
	}
	if (slice.length)
		memcpy(string, slice.data, slice.length);
	string[slice.length] = '\0';
	return 0;
}
