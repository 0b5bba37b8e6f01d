/* Drives hiredis's asynchronous interface from the loop. */
#include "mgcf/state/redis.h"

#include "common/base/slice.h"

#include <hiredis/async.h>
#include <poll.h>
#include <stdlib.h>

#define TIMEOUT_LEAST_MS 1000U

static unsigned timeout_ms(const struct redis *redis)
{
	return MAX(redis->settings->lease_ms, TIMEOUT_LEAST_MS);
}

/* hiredis may be in the middle of a call, so the rest waits for the loop. */
void redis_fail(struct redis *redis, const char *reason)
{
	if (!*redis->failure.text)
		fault_set(&redis->failure, 0, "%s", reason && *reason ? reason : "the connection is closed");
	timer_start(&redis->deadline, 0);
}

static void set_events(struct redis *redis, unsigned events)
{
	if (events != redis->events)
		watch_set_events(&redis->watch, events);
	redis->events = events;
}

static void want_to_write(void *redis)
{
	set_events(redis, WATCH_READ | WATCH_WRITE);
}

static void have_written(void *redis)
{
	set_events(redis, WATCH_READ);
}

/* hiredis is about to free the context by itself. */
static void lose_connection(void *owner)
{
	struct redis *redis = owner;

	redis_fail(redis, redis->context->errstr);
	watch_stop(&redis->watch);
	redis->context->ev = (typeof(redis->context->ev)){ 0 };
	redis->context = NULL;
}

/* A reset, so that the kernel cannot deliver an old write after the next connection has made newer ones. */
static void disconnect(struct redis *redis)
{
	redisAsyncContext *context = redis->context;

	if (!context)
		return;
	redis->context = NULL;
	watch_stop(&redis->watch);
	context->ev = (typeof(context->ev)){ 0 };
	if (context->c.fd >= 0)
		setsockopt(context->c.fd, SOL_SOCKET, SO_LINGER, &(struct linger){ .l_onoff = 1 },
			   sizeof(struct linger));
	redisAsyncFree(context);
}

static void give_up(struct timer *timer)
{
	struct redis *redis = container_of(timer, struct redis, deadline);
	struct fault failure = redis->failure;

	/* If it is we who were held up, the reply is there. */
	if (!*failure.text && poll(&(struct pollfd){ .fd = redis->watch.fd, .events = POLLIN }, 1, 0) > 0) {
		timer_start(timer, timeout_ms(redis));
		return;
	}
	if (!*failure.text)
		fault_set(&failure, 0, "no reply within %u ms", timeout_ms(redis));
	disconnect(redis);
	redis->failure = (struct fault){ 0 };
	redis->failed(redis, failure.text);
}

static void serve(struct watch *watch, unsigned events)
{
	struct redis *redis = container_of(watch, struct redis, watch);

	if (events & WATCH_READ)
		redisAsyncHandleRead(redis->context);
	if (events & WATCH_WRITE && redis->context)
		redisAsyncHandleWrite(redis->context);
}

static void check_reply(redisAsyncContext *context, void *answer, void *owner)
{
	const redisReply *reply = answer;

	(void)context;
	if (reply && reply->type == REDIS_REPLY_ERROR)
		redis_fail(owner, reply->str);
}

static void take_reply(redisAsyncContext *context, void *reply, void *owner)
{
	struct redis *redis = owner;

	check_reply(context, reply, redis);
	if (!reply || *redis->failure.text)
		return;
	timer_stop(&redis->deadline);
	redis->handler(redis, reply);
}

static void log_in(struct redis *redis)
{
	const struct state_settings *settings = redis->settings;

	if (settings->user)
		redisAsyncCommand(redis->context, check_reply, redis, "AUTH %s %s", settings->user, settings->password);
	else if (settings->password)
		redisAsyncCommand(redis->context, check_reply, redis, "AUTH %s", settings->password);
	if (settings->database)
		redisAsyncCommand(redis->context, check_reply, redis, "SELECT %u", settings->database);
}

/* The host is a literal address, so hiredis looks nothing up. */
static bool connect_now(struct redis *redis)
{
	const struct address *server = &redis->settings->redis;
	redisAsyncContext *context = redisAsyncConnect(address_host_text(server).text, address_port(server));

	redis->context = context;
	redis->events = WATCH_READ | WATCH_WRITE;
	if (!context || context->err ||
	    watch_start(&redis->watch, redis->deadline.loop, context->c.fd, redis->events, serve) < 0) {
		redis_fail(redis, context && context->err ? context->errstr : "out of memory");
		return false;
	}
	context->ev.data = redis;
	context->ev.addWrite = want_to_write;
	context->ev.delWrite = have_written;
	context->ev.cleanup = lose_connection;
	log_in(redis);
	return true;
}

static bool enqueue(struct redis *redis, const json_t *words)
{
	size_t count = json_array_size(words);
	const char **texts = calloc(count + 1, sizeof(*texts));
	size_t *lengths = calloc(count + 1, sizeof(*lengths));
	bool queued = count && texts && lengths;

	for (size_t i = 0; queued && i < count; i++) {
		texts[i] = json_string_value(json_array_get(words, i));
		lengths[i] = json_string_length(json_array_get(words, i));
	}
	queued = queued &&
		 redisAsyncCommandArgv(redis->context, take_reply, redis, (int)count, texts, lengths) == REDIS_OK;
	free(texts);
	free(lengths);
	return queued;
}

void redis_send(struct redis *redis, json_t *words, redis_reply_handler *handler)
{
	redis->handler = handler;
	timer_start(&redis->deadline, timeout_ms(redis));
	if (redis->context || connect_now(redis)) {
		if (!enqueue(redis, words))
			redis_fail(redis, "out of memory");
		else if (redis->context->c.flags & REDIS_CONNECTED)
			redisAsyncHandleWrite(redis->context);
	}
	json_decref(words);
}

void redis_init(struct redis *redis, struct loop *loop, const struct state_settings *settings,
		void (*failed)(struct redis *redis, const char *reason))
{
	*redis = (struct redis){ .settings = settings, .failed = failed };
	timer_init(&redis->deadline, loop, give_up);
}

void redis_close(struct redis *redis)
{
	disconnect(redis);
	timer_stop(&redis->deadline);
}
