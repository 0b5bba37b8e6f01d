/* Replies are found by key and expire in the order in which they were sent, so one timer serves them all. */
#include "common/h248/transaction/reply_cache.h"

#include "common/base/counter.h"

#include <stdlib.h>

COUNTER(h248_replies_forgotten, "H.248 replies that could not be kept for the whole of long_timer");

static struct h248_cached_reply *find(const struct h248_reply_cache *cache, uint64_t key)
{
	struct idmap_node *node = idmap_find(&cache->by_key, key);

	return node ? container_of(node, struct h248_cached_reply, node) : NULL;
}

static void drop_bytes(struct h248_reply_cache *cache, struct h248_cached_reply *entry)
{
	cache->size -= entry->reply.bytes.length;
	free((void *)entry->reply.bytes.data);
	entry->reply.bytes = slice_of(NULL, 0);
}

static void drop_oldest(struct h248_reply_cache *cache)
{
	struct h248_cached_reply *entry = STAILQ_FIRST(&cache->by_age);

	STAILQ_REMOVE_HEAD(&cache->by_age, link);
	idmap_remove(&cache->by_key, &entry->node);
	drop_bytes(cache, entry);
	cache->size -= sizeof(*entry);
	free(entry);
}

static void expire(struct timer *timer)
{
	struct h248_reply_cache *cache = container_of(timer, struct h248_reply_cache, expiry);

	while (!STAILQ_EMPTY(&cache->by_age)) {
		uint64_t age = loop_now(timer->loop) - STAILQ_FIRST(&cache->by_age)->sent_at;

		if (age < cache->timers->long_timer_ms) {
			timer_start(timer, cache->timers->long_timer_ms - age);
			return;
		}
		drop_oldest(cache);
	}
}

void h248_reply_cache_init(struct h248_reply_cache *cache, struct loop *loop, const struct h248_timers *timers)
{
	*cache = (struct h248_reply_cache){ .timers = timers };
	STAILQ_INIT(&cache->by_age);
	timer_init(&cache->expiry, loop, expire);
}

void h248_reply_cache_clear(struct h248_reply_cache *cache)
{
	while (!STAILQ_EMPTY(&cache->by_age))
		drop_oldest(cache);
	idmap_free(&cache->by_key);
	timer_stop(&cache->expiry);
}

void h248_reply_cache_add(struct h248_reply_cache *cache, uint64_t key, uint32_t fingerprint,
			  const struct h248_encoded *reply)
{
	struct h248_cached_reply *entry = malloc(sizeof(*entry));
	void *bytes = malloc(reply->bytes.length);

	if (!entry || !bytes) {
		counter_increment(&h248_replies_forgotten);
		free(entry);
		free(bytes);
		return;
	}
	cache->size += sizeof(*entry) + reply->bytes.length;
	while (cache->size > H248_MAX_REPLY_CACHE && !STAILQ_EMPTY(&cache->by_age)) {
		counter_increment(&h248_replies_forgotten);
		drop_oldest(cache);
	}
	*entry = (struct h248_cached_reply){ .sent_at = loop_now(cache->expiry.loop),
					     .fingerprint = fingerprint,
					     .reply = *reply };
	entry->reply.bytes.data = memcpy(bytes, reply->bytes.data, reply->bytes.length);
	idmap_insert(&cache->by_key, &entry->node, key);
	STAILQ_INSERT_TAIL(&cache->by_age, entry, link);
	if (!cache->expiry.running)
		timer_start(&cache->expiry, cache->timers->long_timer_ms);
}

const struct h248_cached_reply *h248_reply_cache_find(const struct h248_reply_cache *cache, uint64_t key)
{
	return find(cache, key);
}

/* A range may span every id there is, so the work is bounded by the size of the cache. What is missed only expires. */
void h248_reply_cache_acknowledge(struct h248_reply_cache *cache, uint32_t sender, const struct h248_transaction *ack)
{
	size_t budget = cache->by_key.count + H248_MAX_LIST;
	struct h248_cached_reply *entry;
	const struct h248_ack *range;

	STAILQ_FOREACH(range, &ack->acks, link) {
		uint64_t first = h248_transaction_key(sender, range->first);
		uint64_t last = h248_transaction_key(sender, range->last);

		if (last < first)
			continue;
		if (last - first >= budget) {
			STAILQ_FOREACH(entry, &cache->by_age, link)
				if (entry->node.id >= first && entry->node.id <= last)
					drop_bytes(cache, entry);
			return;
		}
		budget -= last - first + 1;
		for (uint64_t offset = 0; offset <= last - first; offset++) {
			entry = find(cache, first + offset);
			if (entry)
				drop_bytes(cache, entry);
		}
	}
}
