/* Buffers that cost no time during a run. */
#include "tests/bench/media/mediagen/mediagen.h"

#include <err.h>
#include <string.h>
#include <sys/mman.h>

/* Its pages are mapped at once: under a hypervisor, the faults of a growing buffer have held up sending for 25 ms. */
void notes_open(struct notes *notes, size_t capacity)
{
	*notes = (struct notes){ .capacity = capacity + 1 };
	notes->data = mmap(NULL, notes->capacity, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (notes->data == MAP_FAILED)
		err(1, "mmap");
	memset(notes->data, 0, notes->capacity);
}

void notes_add(struct notes *notes, const void *data, size_t length)
{
	if (length > notes->capacity - notes->length)
		errx(1, "far more packets came than were due");
	memcpy(&notes->data[notes->length], data, length);
	notes->length += length;
}

void notes_save(struct notes *notes, const char *name)
{
	FILE *file = fopen(name, "wb");

	if (!file || fwrite(notes->data, 1, notes->length, file) != notes->length || fclose(file))
		err(1, "%s", name);
	munmap(notes->data, notes->capacity);
}
