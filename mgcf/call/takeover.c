/* Takes over from an earlier instance, and keeps the one record that is no call's. */
#include "mgcf/call/takeover.h"

#include "common/base/counter.h"
#include "mgcf/call/saved.h"
#include "mgcf/cs/saved.h"
#include "mgcf/gateway/saved.h"
#include "mgcf/sip/saved.h"

#include <stdlib.h>

#define SUBJECT "takeover"
#define NODE_ID 0
#define NODE_REFRESH_MS 1000
/* Ids are promised in steps, so that no call of the next instance has the id of one that was never saved. */
#define CALL_ID_STEP 10000U
#define CALL_ID_MAX (1ULL << 52)
/* A thousand requests a second, to a peer that expects none. */
#define VERIFY_BATCH 20
#define VERIFY_PAUSE_MS 20

COUNTER(calls_taken_over, "Answered calls that this instance took over from another");
COUNTER(calls_not_taken_over, "Saved calls that were cleared, since they were not answered or no longer configured");
COUNTER(state_records_refused, "Saved records that were corrupt or of a newer format");

struct takeover {
	struct call_control *control;
	struct timer refresh, verification;
	uint64_t *unverified; /* ids of calls */
	size_t unverified_count;
	uint64_t gap_ms;
};

static uint64_t archive_node(struct call_control *control, struct archive *archive)
{
	uint64_t last_id = archive_number(archive, "last_call",
					  (control->last_call_id / CALL_ID_STEP + 2) * CALL_ID_STEP, CALL_ID_MAX);
	struct archive part;

	ARCHIVE_FLAG(archive, "draining", control->draining);
	part = archive_part(archive, "gateways");
	gateway_pool_archive(control->gateways, &part);
	part = archive_part(archive, "blocked");
	cs_archive_blocking(control->cs, &part);
	return last_id;
}

static void write_record(void *owner, struct state_entry *entry, struct archive *archive)
{
	struct call_control *control = owner;

	if (entry == &control->saved)
		archive_node(control, archive);
	else
		call_save(container_of(entry, struct call, saved), archive);
}

void takeover_refresh(struct takeover *takeover)
{
	state_entry_changed(&takeover->control->saved, STATE_NOW);
	timer_start(&takeover->refresh, NODE_REFRESH_MS);
}

static void refresh(struct timer *timer)
{
	takeover_refresh(container_of(timer, struct takeover, refresh));
}

static void verify_some(struct timer *timer)
{
	struct takeover *takeover = container_of(timer, struct takeover, verification);

	for (unsigned asked = 0; takeover->unverified_count && asked < VERIFY_BATCH;) {
		struct state_entry *entry =
			state_queue_find(takeover->control->queue, takeover->unverified[--takeover->unverified_count]);
		struct call *call = entry ? container_of(entry, struct call, saved) : NULL;

		asked += call && call->sip && sip_session_verify(call->sip, takeover->gap_ms);
	}
	if (takeover->unverified_count)
		timer_start(timer, VERIFY_PAUSE_MS);
}

struct takeover *takeover_create(struct call_control *control, struct state_queue *queue)
{
	struct takeover *takeover = calloc(1, sizeof(*takeover));

	if (!takeover)
		return NULL;
	takeover->control = control;
	timer_init(&takeover->refresh, control->loop, refresh);
	timer_init(&takeover->verification, control->loop, verify_some);
	control->queue = queue;
	queue->write = write_record;
	queue->owner = control;
	state_entry_begin(&control->saved, queue, NODE_ID);
	takeover_refresh(takeover);
	return takeover;
}

/* Returns the last id that the earlier instance may have given to a call. */
static uint64_t restore_node(struct call_control *control, const struct state_legacy *legacy)
{
	const struct state_record *last = &legacy->records[legacy->count - 1];
	struct archive_record record;
	uint64_t last_id;

	if (last->id != NODE_ID)
		return 0;
	last_id = archive_node(control, archive_open(&record, &legacy->options, last->text));
	if (record.failed) {
		counter_increment(&state_records_refused);
		log_error(SUBJECT, "the record of gateways and blocked circuits is refused: %s", record.fault.text);
	}
	archive_close(&record);
	return last_id;
}

void takeover_restore(struct takeover *takeover, const struct state_legacy *legacy)
{
	struct call_control *control = takeover->control;
	size_t outcomes[CALL_REFUSED + 1] = { 0 };
	uint64_t last_id;

	if (!legacy->count)
		return;
	cs_reset_for_takeover(control->cs);
	last_id = restore_node(control, legacy);
	/* Without memory, a call that has ended is left for its session timer to find. */
	takeover->unverified = calloc(legacy->count, sizeof(*takeover->unverified));
	for (const struct state_record *saved = legacy->records;
	     saved < legacy->records + legacy->count && saved->id != NODE_ID; saved++) {
		struct archive_record record;
		enum call_restoration outcome =
			call_restore(control, saved->id, archive_open(&record, &legacy->options, saved->text));

		archive_close(&record);
		outcomes[outcome]++;
		if (outcome == CALL_TAKEN_OVER && takeover->unverified)
			takeover->unverified[takeover->unverified_count++] = saved->id;
	}
	control->last_call_id = MAX(last_id, legacy->records[0].id);
	gateway_pool_resume(control->gateways);
	takeover->gap_ms = legacy->age_seconds * 1000;
	timer_start(&takeover->verification, 0);

	counter_add(&calls_taken_over, outcomes[CALL_TAKEN_OVER]);
	counter_add(&calls_not_taken_over, outcomes[CALL_CLEARED]);
	counter_add(&state_records_refused, outcomes[CALL_REFUSED]);
	LOG_AT(outcomes[CALL_REFUSED] ? LOG_LEVEL_ERROR : LOG_LEVEL_NOTICE, SUBJECT,
	       "calls taken over: %zu, cleared: %zu, refused: %zu", outcomes[CALL_TAKEN_OVER], outcomes[CALL_CLEARED],
	       outcomes[CALL_REFUSED]);
}

void takeover_destroy(struct takeover *takeover)
{
	if (!takeover)
		return;
	state_entry_end(&takeover->control->saved);
	timer_stop(&takeover->refresh);
	timer_stop(&takeover->verification);
	free(takeover->unverified);
	free(takeover);
}
