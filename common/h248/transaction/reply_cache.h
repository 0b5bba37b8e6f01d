/* The replies of the last LONG-TIMER, kept so that a repeated request is not run again (H.248.1 D.1.1). */
#pragma once

#include "common/base/idmap.h"
#include "common/h248/transaction/association.h"

/* One transaction as h248_encode_transaction() wrote it, and what its envelope must say. */
struct h248_encoded {
	struct slice bytes;
	unsigned version;
	enum h248_encoding encoding;
};

struct h248_cached_reply {
	struct idmap_node node;
	STAILQ_ENTRY(h248_cached_reply) link;
	uint64_t sent_at;
	uint32_t fingerprint;	   /* the caller's own */
	struct h248_encoded reply; /* its bytes are empty once the peer has acknowledged it */
};

struct h248_reply_cache {
	const struct h248_timers *timers;
	struct idmap by_key;
	STAILQ_HEAD(, h248_cached_reply) by_age;
	size_t size;
	struct timer expiry;
};

/* A transaction is known by its sender and its id (D.1.2.1). */
static inline uint64_t h248_transaction_key(uint32_t sender, uint32_t id)
{
	return (uint64_t)sender << 32 | id;
}

void h248_reply_cache_init(struct h248_reply_cache *cache, struct loop *loop, const struct h248_timers *timers);
void h248_reply_cache_clear(struct h248_reply_cache *cache);

/* Copies the reply. The key must not be in the cache. */
void h248_reply_cache_add(struct h248_reply_cache *cache, uint64_t key, uint32_t fingerprint,
			  const struct h248_encoded *reply);
const struct h248_cached_reply *h248_reply_cache_find(const struct h248_reply_cache *cache, uint64_t key);

/* Drops the replies that a TransactionResponseAck confirms, and keeps their ids (D.1.2.2). */
void h248_reply_cache_acknowledge(struct h248_reply_cache *cache, uint32_t sender, const struct h248_transaction *ack);
