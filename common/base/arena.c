/* An arena is a list of blocks, each twice the size of the one before, up to a cap. */
#include "common/base/arena.h"

#include <sanitizer/asan_interface.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define FIRST_BLOCK 960
#define LARGEST_BLOCK 65536
#define ALIGNMENT _Alignof(max_align_t)

struct arena_block {
	struct arena_block *next;
	size_t size;
	_Alignas(max_align_t) uint8_t data[];
};

static bool grow(struct arena *arena, size_t needed)
{
	size_t size = MAX(needed, arena->blocks ? MIN(arena->blocks->size * 2, LARGEST_BLOCK) : FIRST_BLOCK);
	struct arena_block *block;

	if (arena->limit)
		size = MIN(size, arena->limit - arena->total);
	block = size >= needed ? malloc(sizeof(*block) + size) : NULL;
	if (!block)
		return false;
	*block = (struct arena_block){ .next = arena->blocks, .size = size };
	ASAN_POISON_MEMORY_REGION(block->data, size);
	arena->blocks = block;
	arena->used = 0;
	arena->total += size;
	return true;
}

static bool make_room(struct arena *arena, size_t size)
{
	size_t padded = roundup(size, ALIGNMENT);
	bool fits = arena->blocks && padded <= arena->blocks->size - arena->used;

	if (size <= SIZE_MAX / 2 && (fits || grow(arena, padded)))
		return true;
	arena->failed = true;
	return false;
}

bool arena_reserve(struct arena *arena, size_t size)
{
	return make_room(arena, size) && !arena->failed;
}

void *arena_alloc(struct arena *arena, size_t size)
{
	void *memory;

	if (!make_room(arena, size))
		return NULL;
	memory = arena->blocks->data + arena->used;
	arena->used += roundup(size, ALIGNMENT);
	ASAN_UNPOISON_MEMORY_REGION(memory, size);
	return memset(memory, 0, size);
}

struct slice arena_copy(struct arena *arena, struct slice bytes)
{
	const char *copy = arena_string(arena, bytes);

	return slice_of(copy, copy ? bytes.length : 0);
}

char *arena_string(struct arena *arena, struct slice text)
{
	char *copy = arena_alloc(arena, text.length + 1);

	if (copy && text.length)
		memcpy(copy, text.data, text.length);
	return copy;
}

char *arena_printf(struct arena *arena, const char *format, ...)
{
	va_list list;
	size_t size;
	char *text;

	va_start(list, format);
	size = (size_t)vsnprintf(NULL, 0, format, list) + 1;
	va_end(list);
	text = arena_alloc(arena, size);
	if (!text)
		return NULL;
	va_start(list, format);
	vsnprintf(text, size, format, list);
	va_end(list);
	return text;
}

void arena_free(struct arena *arena)
{
	while (arena->blocks) {
		struct arena_block *next = arena->blocks->next;

		free(arena->blocks);
		arena->blocks = next;
	}
	*arena = (struct arena){ .limit = arena->limit };
}
