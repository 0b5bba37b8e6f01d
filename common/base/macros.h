/* Small macros that every module uses. */
#pragma once

#include <stddef.h>
#include <sys/param.h> /* MIN and MAX */

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define BIT(n) (1ULL << (n))
#define PRINTF_LIKE(string, first) __attribute__((format(printf, string, first)))

/* The structure that holds `member`, given a pointer to that member. */
#define container_of(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
