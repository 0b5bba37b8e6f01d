/* Collects the pages of a scan. */
#include "mgcf/state/legacy.h"

#include "common/base/log.h"

#include <errno.h>
#include <stdlib.h>

#define FIRST_ROOM 64
#define ID_MAX (1ULL << 52) /* so that ids can go on rising from any that is read */

int state_legacy_add(struct state_legacy *legacy, struct slice name, struct slice text)
{
	struct state_record record;

	if (slice_to_unsigned(name, ID_MAX, &record.id) < 0) {
		log_limited("state", "the record '%.*s' is refused: its name is not a call's id", SLICE_ARGS(name));
		return 0;
	}
	if (legacy->count == legacy->room) {
		size_t room = MAX(2 * legacy->room, FIRST_ROOM);
		struct state_record *records = reallocarray(legacy->records, room, sizeof(*records));

		if (!records)
			return -ENOMEM;
		legacy->records = records;
		legacy->room = room;
	}
	record.text = arena_copy(&legacy->texts, text);
	legacy->records[legacy->count++] = record;
	return legacy->texts.failed ? -ENOMEM : 0;
}

static int compare_ids(const void *a, const void *b)
{
	const struct state_record *one = a, *other = b;

	return (one->id < other->id) - (one->id > other->id);
}

/* A scan may return a record twice. */
void state_legacy_sort(struct state_legacy *legacy)
{
	size_t kept = 0;

	if (legacy->count)
		qsort(legacy->records, legacy->count, sizeof(*legacy->records), compare_ids);
	for (size_t i = 0; i < legacy->count; i++)
		if (!kept || legacy->records[kept - 1].id != legacy->records[i].id)
			legacy->records[kept++] = legacy->records[i];
	legacy->count = kept;
}

void state_legacy_free(struct state_legacy *legacy)
{
	free(legacy->records);
	arena_free(&legacy->texts);
	*legacy = (struct state_legacy){ 0 };
}
