/*
 * What Redis has yet to be told. The queue holds no copies: it lists the objects that have changed, and has each
 * write itself when its turn comes. So however long Redis is away, nothing grows.
 */
#pragma once

#include "common/base/idmap.h"
#include "common/base/loop.h"
#include "mgcf/state/archive.h"

#include <sys/queue.h>

/* Ids that wait to be deleted. Beyond it, they are found again by comparing Redis's with ours. */
#define STATE_REMOVALS_MAX 8192

/* In rising order. */
enum state_urgency {
	STATE_SAVED,
	STATE_LATER, /* after the next renewal of the lease, so that what is short-lived is never written */
	STATE_SOON,  /* when nothing more urgent waits */
	STATE_NOW,
	STATE_URGENCY_COUNT,
};

/* One record, embedded in its object. All functions are harmless on a zeroed one. */
struct state_entry {
	struct idmap_node node;
	struct state_queue *queue;
	TAILQ_ENTRY(state_entry) link;
	uint64_t digest; /* of what Redis has, or 0 if that is not known */
	enum state_urgency urgency;
	bool stored;
};

struct state_queue {
	TAILQ_HEAD(, state_entry) entries[STATE_URGENCY_COUNT];
	struct idmap by_id;
	size_t unsaved, stored;
	json_t *removals;
	bool has_strays; /* Redis may have records that are neither ours nor among the removals */
	struct timer *wake;
	void (*write)(void *owner, struct state_entry *entry, struct archive *archive);
	void *owner;
};

/* With a NULL queue the entry stays inert. */
void state_entry_begin(struct state_entry *entry, struct state_queue *queue, uint64_t id);
void state_entry_enqueue(struct state_entry *entry, enum state_urgency urgency);
void state_entry_end(struct state_entry *entry);

static inline void state_entry_changed(struct state_entry *entry, enum state_urgency urgency)
{
	if (entry->queue && urgency > entry->urgency)
		state_entry_enqueue(entry, urgency);
}

/* NULL once the entry has ended. */
struct state_entry *state_queue_find(const struct state_queue *queue, uint64_t id);

/* The rest is for mgcf/state. `wake` is started when there is something to send. */
void state_queue_init(struct state_queue *queue, struct timer *wake);

/* Forgets the removals. Every entry must have ended. */
void state_queue_clear(struct state_queue *queue);

bool state_queue_has_work(const struct state_queue *queue);

/* What was to be written later is now due. */
void state_queue_advance(struct state_queue *queue);

/* Nothing is known of what Redis has: everything is written again, and the rest removed. */
void state_queue_rewrite(struct state_queue *queue);

/* Takes the name of a record that Redis has, and removes that unless it is ours. */
void state_queue_compare(struct state_queue *queue, struct slice name);

/*
 * Appends to `words` the number of records to remove, their names, and the name and text of each of up to `most` that
 * have changed. Fails with -ENOMEM, after which only a rewrite helps.
 */
int state_queue_take(struct state_queue *queue, json_t *words, size_t most, const struct archive_options *options);
