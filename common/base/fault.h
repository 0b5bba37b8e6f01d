/*
 * The error convention.
 *
 * A function that can fail returns 0 (or a count) on success and a negative errno value on failure; one that
 * creates an object returns it, or NULL. Where a person or a peer must be told why, it also fills a `struct fault`.
 */
#pragma once

#include "common/base/macros.h"

struct fault {
	int code;	 /* the error code of the protocol in question, or 0 where there is none */
	size_t position; /* offset in the input, for parsers */
	char text[200];	 /* lower case, no full stop; names the item at fault */
};

/* Both return -EINVAL, so that a check reads `return fault_set(...)`. `fault` may be NULL. */
int fault_set(struct fault *fault, int code, const char *format, ...) PRINTF_LIKE(3, 4);
int fault_set_at(struct fault *fault, int code, size_t position, const char *format, ...) PRINTF_LIKE(4, 5);

/* Describes a failed system call as "<what>: <strerror>", and returns -error. */
int fault_set_errno(struct fault *fault, int error, const char *format, ...) PRINTF_LIKE(3, 4);
