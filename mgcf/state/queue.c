/* The lists of changed and ended records. */
#include "mgcf/state/queue.h"

#include "common/base/counter.h"
#include "common/base/hash.h"
#include "common/base/log.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

COUNTER(state_writes, "Records that were sent to Redis");

static json_t *name_of(const struct state_entry *entry)
{
	return json_sprintf("%" PRIu64, entry->node.id);
}

static void wake(const struct state_queue *queue)
{
	if (!queue->wake->running)
		timer_start(queue->wake, 0);
}

static void move(struct state_entry *entry, enum state_urgency urgency)
{
	struct state_queue *queue = entry->queue;

	TAILQ_REMOVE(&queue->entries[entry->urgency], entry, link);
	TAILQ_INSERT_TAIL(&queue->entries[urgency], entry, link);
	queue->unsaved = queue->unsaved - (entry->urgency != STATE_SAVED) + (urgency != STATE_SAVED);
	entry->urgency = urgency;
}

static void set_stored(struct state_entry *entry, bool stored)
{
	entry->queue->stored = entry->queue->stored - entry->stored + stored;
	entry->stored = stored;
}

/* Takes over the reference. */
static void remove_record(struct state_queue *queue, json_t *name)
{
	if (!queue->removals)
		queue->removals = json_array();
	if (json_array_size(queue->removals) == STATE_REMOVALS_MAX || json_array_append(queue->removals, name) < 0)
		queue->has_strays = true;
	json_decref(name);
	wake(queue);
}

static void withdraw(struct state_entry *entry)
{
	if (entry->stored)
		remove_record(entry->queue, name_of(entry));
	set_stored(entry, false);
	entry->digest = 0;
}

void state_entry_begin(struct state_entry *entry, struct state_queue *queue, uint64_t id)
{
	if (!queue)
		return;
	*entry = (struct state_entry){ .queue = queue };
	idmap_insert(&queue->by_id, &entry->node, id);
	TAILQ_INSERT_TAIL(&queue->entries[STATE_SAVED], entry, link);
}

void state_entry_enqueue(struct state_entry *entry, enum state_urgency urgency)
{
	move(entry, urgency);
	if (urgency > STATE_LATER)
		wake(entry->queue);
}

void state_entry_end(struct state_entry *entry)
{
	struct state_queue *queue = entry->queue;

	if (!queue)
		return;
	withdraw(entry);
	move(entry, STATE_SAVED);
	TAILQ_REMOVE(&queue->entries[STATE_SAVED], entry, link);
	idmap_remove(&queue->by_id, &entry->node);
	entry->queue = NULL;
}

struct state_entry *state_queue_find(const struct state_queue *queue, uint64_t id)
{
	struct idmap_node *node = idmap_find(&queue->by_id, id);

	return node ? container_of(node, struct state_entry, node) : NULL;
}

void state_queue_init(struct state_queue *queue, struct timer *wake_timer)
{
	*queue = (struct state_queue){ .wake = wake_timer };
	for (size_t i = 0; i < STATE_URGENCY_COUNT; i++)
		TAILQ_INIT(&queue->entries[i]);
}

void state_queue_clear(struct state_queue *queue)
{
	json_decref(queue->removals);
	idmap_free(&queue->by_id);
	state_queue_init(queue, queue->wake);
}

static struct state_entry *next_due(const struct state_queue *queue)
{
	struct state_entry *urgent = TAILQ_FIRST(&queue->entries[STATE_NOW]);

	return urgent ? urgent : TAILQ_FIRST(&queue->entries[STATE_SOON]);
}

bool state_queue_has_work(const struct state_queue *queue)
{
	return next_due(queue) || json_array_size(queue->removals) || queue->has_strays;
}

static void promote(struct state_queue *queue, enum state_urgency from)
{
	while (!TAILQ_EMPTY(&queue->entries[from]))
		move(TAILQ_FIRST(&queue->entries[from]), STATE_SOON);
}

void state_queue_advance(struct state_queue *queue)
{
	promote(queue, STATE_LATER);
}

void state_queue_rewrite(struct state_queue *queue)
{
	struct state_entry *entry;

	promote(queue, STATE_SAVED);
	promote(queue, STATE_LATER);
	for (size_t urgency = STATE_SOON; urgency <= STATE_NOW; urgency++) {
		TAILQ_FOREACH(entry, &queue->entries[urgency], link) {
			entry->digest = 0;
			set_stored(entry, true);
		}
	}
	json_array_clear(queue->removals);
	queue->has_strays = true;
}

void state_queue_compare(struct state_queue *queue, struct slice name)
{
	uint64_t id;

	if (slice_to_unsigned(name, UINT64_MAX, &id) < 0 || (name.length > 1 && name.data[0] == '0') ||
	    !state_queue_find(queue, id))
		remove_record(queue, json_stringn_nocheck((const char *)name.data, name.length));
}

static int take_entry(struct state_entry *entry, json_t *words, const struct archive_options *options)
{
	struct state_queue *queue = entry->queue;
	struct archive_record record;
	uint64_t digest;
	int failed = 0;
	char *text;

	move(entry, STATE_SAVED);
	queue->write(queue->owner, entry, archive_begin(&record, options));
	text = archive_finish(&record);
	if (!text) {
		log_limited("state", "record %" PRIu64 " cannot be saved: %s", entry->node.id,
			    record.failed ? record.fault.text : "out of memory");
		withdraw(entry);
		return 0;
	}
	digest = slice_hash(slice_of_string(text));
	if (digest != entry->digest) {
		failed = json_array_append_new(words, name_of(entry)) ||
			 json_array_append_new(words, json_string_nocheck(text));
		counter_increment(&state_writes);
	}
	entry->digest = digest;
	set_stored(entry, true);
	free(text);
	return failed ? -ENOMEM : 0;
}

int state_queue_take(struct state_queue *queue, json_t *words, size_t most, const struct archive_options *options)
{
	if (json_array_append_new(words, json_sprintf("%zu", json_array_size(queue->removals))) < 0 ||
	    (queue->removals && json_array_extend(words, queue->removals) < 0))
		return -ENOMEM;
	json_array_clear(queue->removals);
	for (struct state_entry *entry; most && (entry = next_due(queue)); most--)
		if (take_entry(entry, words, options) < 0)
			return -ENOMEM;
	return 0;
}
