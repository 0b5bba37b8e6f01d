/* A connection to Redis on the loop, with one request at a time. Private to mgcf/state. */
#pragma once

#include "common/base/loop.h"
#include "mgcf/state/settings.h"

#include <hiredis/hiredis.h>
#include <jansson.h>

struct redis;

/* `reply` is no error, and lasts until the handler returns. The handler must not send. */
typedef void redis_reply_handler(struct redis *redis, const redisReply *reply);

/* Embedded in its owner. */
struct redis {
	const struct state_settings *settings;
	void (*failed)(struct redis *redis, const char *reason);
	struct redisAsyncContext *context; /* NULL while there is no connection */
	struct watch watch;
	unsigned events;
	redis_reply_handler *handler; /* of the request that is under way */
	struct timer deadline;
	struct fault failure; /* that is about to be reported */
};

void redis_init(struct redis *redis, struct loop *loop, const struct state_settings *settings,
		void (*failed)(struct redis *redis, const char *reason));
void redis_close(struct redis *redis);

static inline bool redis_is_busy(const struct redis *redis)
{
	return redis->deadline.running;
}

/*
 * Sends a command, which is an array of strings, or NULL for lack of memory, and takes over the reference. It connects
 * first if need be. Either `handler` or `failed` follows, from the loop. After `failed` there is no connection.
 */
void redis_send(struct redis *redis, json_t *words, redis_reply_handler *handler);

/* Gives the connection up, for a reply that makes no sense. */
void redis_fail(struct redis *redis, const char *reason);
