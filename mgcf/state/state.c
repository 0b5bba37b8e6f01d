/*
 * The role of this instance.
 *
 *	standby -> reading -> starting -> active -> leaving -> standby, or the end
 *
 * Two things make an instance active: the shared address, which keepalived moves, and the lease. An active one stops
 * only on proof that it is no longer needed, and Redis's silence proves nothing.
 */
#include "mgcf/state/state.h"

#include "common/base/alarm.h"
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/net/socket.h"
#include "mgcf/state/lease.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#define SUBJECT "state"
#define RENEWALS_PER_LEASE 5
#define RECORDS_PER_REQUEST 64
/* A claim lasts longer by this measure, since restoring holds the loop up. */
#define RECORDS_RESTORED_PER_MS 4
/* After Redis was away or has lost its data, the active instance has this long to show itself. */
#define GRACE_LEASES 2
#define BLOCKED_LEASES 3
/* The two clocks are read one after the other, so their difference wavers. */
#define CLOCK_JITTER_MS 50

ALARM(redis_down, ALARM_MINOR, "Redis cannot be used, so a failure of the active MGCF would end its calls");
ALARM(takeover_blocked, ALARM_CRITICAL, "no MGCF holds the lease, and this one cannot serve");
ALARM(state_too_new, ALARM_MINOR, "the active MGCF saves its calls in a format that this release cannot read");

COUNTER(state_redis_failures, "Requests that Redis refused or did not answer");
COUNTER(state_rewrites, "Times that all records were written anew");
COUNTER(state_leases_lost, "Times that this instance stopped serving because another had taken its place");

enum role { STANDBY, READING, STARTING, ACTIVE, LEAVING };

struct state {
	const struct state_settings *settings;
	const struct state_handler *handler;
	void *owner;
	struct address address;
	char instance[LEASE_INSTANCE_SIZE];

	enum role role;
	struct redis redis;
	struct timer tick, turn;
	bool lease_due;		    /* a request is wanted, even with nothing to write */
	bool redis_up, redis_alarm; /* neither, until the first outcome */
	bool stopping, resigning;
	int64_t to_unix_ms;

	/* As a standby. Moments are 0 while their condition does not hold. */
	bool claiming;
	bool knows_term;
	bool rival_elsewhere; /* the latest holder does not share our address, so that cannot keep us apart */
	uint64_t not_before, vacant_since, unaided_since;
	struct fault obstacle;
	char cursor[sizeof("18446744073709551615")];
	struct state_legacy legacy;

	/* While it is active. */
	uint64_t term;
	bool has_address, has_standby;
	struct state_queue queue;
	json_t *farewell;
};

static struct state *state_of(struct redis *redis)
{
	return container_of(redis, struct state, redis);
}

static uint64_t now_of(const struct state *state)
{
	return loop_now(state->tick.loop);
}

static uint64_t leases(const struct state *state, unsigned count)
{
	return (uint64_t)state->settings->lease_ms * count;
}

static void schedule(struct state *state)
{
	if (!state->turn.running)
		timer_start(&state->turn, 0);
}

static struct archive_options read_clocks(struct state *state)
{
	uint64_t now = now_of(state);
	struct timespec wall;
	int64_t offset;

	clock_gettime(CLOCK_REALTIME, &wall);
	offset = wall.tv_sec * 1000 + wall.tv_nsec / 1000000 - (int64_t)now;
	if (llabs(offset - state->to_unix_ms) > CLOCK_JITTER_MS)
		state->to_unix_ms = offset;
	return (struct archive_options){ now, state->to_unix_ms, state->settings->srtp_secret };
}

static uint64_t unix_seconds(void)
{
	return (uint64_t)time(NULL);
}

/* Returns 0 if a socket can be bound there, and leaves none. */
static int try_address(struct address address, bool with_port, struct fault *fault)
{
	int fd;

	if (!with_port)
		address_set_port(&address, 0);
	fd = socket_open_udp(&address, fault);
	return fd < 0 ? fd : close(fd);
}

static json_t *ask_for(struct state *state, enum lease_wish wish)
{
	struct address_text address = address_text(&state->address);
	struct lease_request request = {
		.wish = wish,
		.instance = state->instance,
		.address = address.text,
		.has_address = state->has_address,
		.ms = state->settings->lease_ms + (unsigned)(state->legacy.count / RECORDS_RESTORED_PER_MS),
		.term = state->term,
		.unix_seconds = unix_seconds(),
	};

	state->lease_due = false;
	return lease_command(state->settings, &request);
}

static json_t *ask_with_records(struct state *state, enum lease_wish wish, size_t most)
{
	struct archive_options options = read_clocks(state);
	json_t *words = ask_for(state, wish);

	if (words && state_queue_take(&state->queue, words, most, &options) == 0)
		return words;
	json_decref(words);
	return NULL;
}

static void rewrite(struct state *state)
{
	counter_increment(&state_rewrites);
	state_queue_rewrite(&state->queue);
}

static bool read_lease(struct state *state, struct lease_reply *reply, const redisReply *raw)
{
	if (lease_read_reply(reply, raw) < 0) {
		redis_fail(&state->redis, "its reply makes no sense");
		return false;
	}
	if (state->redis_alarm) {
		log_notice(SUBJECT, "Redis is back");
		alarm_set(&redis_down, SUBJECT, false);
		state->not_before = now_of(state) + leases(state, GRACE_LEASES);
	}
	state->redis_up = true;
	state->redis_alarm = false;
	state->unaided_since = 0;
	if (*reply->holder)
		state->rival_elsewhere = address_is_wildcard(&state->address) ||
					 strcmp(reply->holder_address, address_text(&state->address).text) != 0;
	schedule(state);
	return true;
}

/* Standing by */

static void end_vacancy(struct state *state)
{
	state->vacant_since = 0;
	state->obstacle = (struct fault){ 0 };
	alarm_set(&takeover_blocked, SUBJECT, false);
}

/* A short wait for the address is how every takeover begins. */
static void note_obstacle(struct state *state, const struct fault *obstacle)
{
	if (!state->vacant_since)
		state->vacant_since = now_of(state);
	if (now_of(state) - state->vacant_since < leases(state, BLOCKED_LEASES) ||
	    strcmp(obstacle->text, state->obstacle.text) == 0)
		return;
	state->obstacle = *obstacle;
	log_error(SUBJECT, "the lease is free, but this instance cannot serve: %s", obstacle->text);
	alarm_set(&takeover_blocked, SUBJECT, true);
}

static void stand_by(struct state *state)
{
	state->role = STANDBY;
	state->claiming = false;
	state->term = 0;
	state_legacy_free(&state->legacy);
}

static bool activate(struct state *state)
{
	struct fault fault;

	state->legacy.options = read_clocks(state);
	if (state->handler->activate(state->owner, &state->queue, &state->legacy, &fault) < 0) {
		state_queue_clear(&state->queue);
		note_obstacle(state, &fault);
		stand_by(state);
		state->not_before = now_of(state) + leases(state, 1) / 2;
		return false;
	}
	state_legacy_free(&state->legacy);
	end_vacancy(state);
	state->role = ACTIVE;
	state->has_address = state->lease_due = true;
	state->has_standby = false;
	rewrite(state);
	return true;
}

static void take_view(struct redis *redis, const redisReply *raw)
{
	struct state *state = state_of(redis);
	struct lease_reply reply;
	struct fault fault;

	if (!read_lease(state, &reply, raw) || state->role != STANDBY)
		return;
	if (state->knows_term && !reply.term)
		state->not_before = now_of(state) + leases(state, GRACE_LEASES);
	state->knows_term = reply.term;
	if (*reply.holder) {
		alarm_set(&state_too_new, SUBJECT, reply.holder_format > ARCHIVE_VERSION);
		end_vacancy(state);
		if (reply.left_ms && reply.left_ms < leases(state, 1) / RENEWALS_PER_LEASE)
			timer_start(&state->tick, reply.left_ms + 1);
	} else if (try_address(state->address, true, &fault) < 0) {
		note_obstacle(state, &fault);
	} else if (now_of(state) >= state->not_before) {
		state->claiming = state->lease_due = true;
	}
}

/* The claim is made twice: before the records are read, and after it, to be sure that they are still the latest. */
static void take_claim(struct redis *redis, const redisReply *raw)
{
	struct state *state = state_of(redis);
	struct lease_reply reply;

	if (!read_lease(state, &reply, raw) || state->role == LEAVING)
		return;
	if (!reply.granted) {
		stand_by(state);
	} else if (state->role == STANDBY) {
		state->role = READING;
		strcpy(state->cursor, "0");
	} else {
		state->legacy.age_seconds = reply.seen_at ? unix_seconds() - MIN(reply.seen_at, unix_seconds()) : 0;
		alarm_set(&state_too_new, SUBJECT, false);
		if (activate(state))
			log_notice(SUBJECT, "active, with the lease");
	}
}

static struct slice text_of(const redisReply *reply)
{
	return reply->type == REDIS_REPLY_STRING ? slice_of(reply->str, reply->len) : slice_of_string("");
}

static void take_page(struct redis *redis, const redisReply *reply)
{
	struct state *state = state_of(redis);
	const redisReply *page = reply->elements == 2 ? reply->element[1] : NULL;

	schedule(state);
	if (state->role != READING)
		return;
	if (!page || slice_copy(text_of(reply->element[0]), state->cursor, sizeof(state->cursor)) < 0) {
		redis_fail(redis, "its reply makes no sense");
		return;
	}
	for (size_t i = 0; i + 1 < page->elements; i += 2) {
		if (state_legacy_add(&state->legacy, text_of(page->element[i]), text_of(page->element[i + 1])) < 0) {
			redis_fail(redis, "out of memory");
			return;
		}
	}
	if (strcmp(state->cursor, "0") == 0) {
		state_legacy_sort(&state->legacy);
		state->role = STARTING;
	}
}

/* Without Redis, the address alone says that the other instance is gone. */
static void consider_serving_unaided(struct state *state)
{
	unsigned wait_ms = state->settings->redis_wait_ms;

	if (!wait_ms || state->rival_elsewhere || try_address(state->address, true, NULL) < 0)
		state->unaided_since = 0;
	else if (!state->unaided_since)
		state->unaided_since = now_of(state);
	else if (now_of(state) - state->unaided_since >= wait_ms && now_of(state) >= state->not_before &&
		 activate(state))
		log_warning(SUBJECT, "active, without Redis: any calls that it holds are not taken over");
}

/* Serving */

static void deactivate(struct state *state)
{
	state->handler->deactivate(state->owner);
	state_queue_clear(&state->queue);
	state->unaided_since = 0;
}

/* The last writes are made ready and the sockets closed in one step, so no message falls between them. */
static void leave(struct state *state)
{
	if (state->role == ACTIVE) {
		state_queue_advance(&state->queue);
		state->farewell = ask_with_records(state, LEASE_RESIGN, SIZE_MAX);
		deactivate(state);
	} else {
		state->farewell = ask_for(state, LEASE_LEAVE);
	}
	state->role = LEAVING;
	state->resigning = false;
}

static void finish_leaving(struct state *state)
{
	stand_by(state);
	if (state->stopping)
		state->handler->stopped(state->owner);
}

static void take_farewell(struct redis *redis, const redisReply *reply)
{
	(void)reply;
	finish_leaving(state_of(redis));
}

static void yield(struct state *state, const char *rival)
{
	counter_increment(&state_leases_lost);
	log_error(SUBJECT, "%s has taken over: this instance drops what it holds, and stands by",
		  *rival ? rival : "another instance");
	deactivate(state);
	finish_leaving(state);
}

static void take_renewal(struct redis *redis, const redisReply *raw)
{
	struct state *state = state_of(redis);
	struct lease_reply reply;

	if (!read_lease(state, &reply, raw) || state->role != ACTIVE)
		return;
	if (!reply.granted) {
		yield(state, reply.holder);
		return;
	}
	state->term = reply.term;
	state->has_standby = reply.has_standby;
	if (!state->has_address) {
		log_warning(SUBJECT, "%s has left this host: the calls are left to the instance that gets it",
			    address_host_text(&state->address).text);
		state->resigning = true;
	} else if (!state_queue_has_work(&state->queue) && reply.records != state->queue.stored) {
		log_limited(SUBJECT, "Redis holds %" PRIu64 " records instead of %zu: writing all again", reply.records,
			    state->queue.stored);
		rewrite(state);
	}
}

static void take_names(struct redis *redis, const redisReply *reply)
{
	struct state *state = state_of(redis);

	state->queue.has_strays = false;
	for (size_t i = 0; state->role == ACTIVE && i < reply->elements; i++)
		state_queue_compare(&state->queue, text_of(reply->element[i]));
	state->lease_due = true;
	schedule(state);
}

static void send_as_active(struct state *state)
{
	struct state_queue *queue = &state->queue;

	/* While Redis is down, each attempt would have records written for nothing. */
	if (!state->redis_up) {
		if (state->lease_due)
			redis_send(&state->redis, ask_with_records(state, LEASE_SERVE, 0), take_renewal);
	} else if (queue->has_strays && !state->lease_due) {
		redis_send(&state->redis, lease_list_command(state->settings), take_names);
	} else if (state->lease_due || state_queue_has_work(queue)) {
		redis_send(&state->redis, ask_with_records(state, LEASE_SERVE, RECORDS_PER_REQUEST), take_renewal);
	}
}

/* All roles */

static void take_turn(struct timer *timer)
{
	struct state *state = container_of(timer, struct state, turn);
	struct redis *redis = &state->redis;

	if (state->resigning && state->role != LEAVING)
		leave(state);
	if (state->role == LEAVING && !state->redis_up && state->stopping) {
		state->handler->stopped(state->owner);
		return;
	}
	if (redis_is_busy(redis))
		return;
	switch (state->role) {
	case STANDBY:
		if (state->lease_due)
			redis_send(redis, ask_for(state, state->claiming ? LEASE_CLAIM : LEASE_WATCH),
				   state->claiming ? take_claim : take_view);
		break;
	case READING:
		redis_send(redis, lease_scan_command(state->settings, state->cursor), take_page);
		break;
	case STARTING:
		redis_send(redis, ask_for(state, LEASE_CLAIM), take_claim);
		break;
	case ACTIVE:
		send_as_active(state);
		break;
	case LEAVING:
		redis_send(redis, state->farewell, take_farewell);
		state->farewell = NULL;
		break;
	}
}

static void tick(struct timer *timer)
{
	struct state *state = container_of(timer, struct state, tick);

	timer_start(timer, leases(state, 1) / RENEWALS_PER_LEASE);
	state->lease_due = true;
	if (state->role == ACTIVE) {
		state->has_address = try_address(state->address, false, NULL) != -EADDRNOTAVAIL;
		state_queue_advance(&state->queue);
	} else if (state->role == STANDBY && state->redis_alarm && !state->stopping) {
		consider_serving_unaided(state);
	}
	schedule(state);
}

static void take_failure(struct redis *redis, const char *reason)
{
	struct state *state = state_of(redis);
	bool was_up = state->redis_up;

	counter_increment(&state_redis_failures);
	if (!state->redis_alarm)
		log_limited(SUBJECT, "Redis at %s cannot be used: %s", address_text(&state->settings->redis).text,
			    reason);
	alarm_set(&redis_down, SUBJECT, true);
	state->redis_alarm = true;
	state->redis_up = state->has_standby = false;
	if (state->role == LEAVING) {
		json_decref(state->farewell);
		state->farewell = NULL;
		finish_leaving(state);
	} else if (state->role != ACTIVE) {
		stand_by(state);
	} else if (was_up) {
		rewrite(state);
	}
}

struct state *state_create(struct loop *loop, const struct state_settings *settings, const struct address *address,
			   const struct state_handler *handler, void *owner)
{
	struct state *state = malloc(sizeof(*state));
	char host[LEASE_INSTANCE_SIZE / 2] = "";

	if (!state)
		return NULL;
	*state = (struct state){ .settings = settings, .handler = handler, .owner = owner, .address = *address };
	gethostname(host, sizeof(host) - 1);
	snprintf(state->instance, sizeof(state->instance), "%s/%d/%08x", host, getpid(), arc4random());
	redis_init(&state->redis, loop, settings, take_failure);
	timer_init(&state->tick, loop, tick);
	timer_init(&state->turn, loop, take_turn);
	state_queue_init(&state->queue, &state->turn);
	timer_start(&state->tick, 0);
	log_notice(SUBJECT, "standing by as %s", state->instance);
	return state;
}

void state_destroy(struct state *state)
{
	if (!state)
		return;
	redis_close(&state->redis);
	timer_stop(&state->tick);
	timer_stop(&state->turn);
	state_queue_clear(&state->queue);
	state_legacy_free(&state->legacy);
	json_decref(state->farewell);
	alarm_set(&redis_down, SUBJECT, false);
	alarm_set(&takeover_blocked, SUBJECT, false);
	alarm_set(&state_too_new, SUBJECT, false);
	free(state);
}

void state_status(const struct state *state, json_t *status)
{
	bool active = state->role == ACTIVE;

	json_object_update_new(status,
			       json_pack("{ss sb sb sb sI}", "role", active ? "active" : "standby", "active", active,
					 "redis_up", state->redis_up, "standby_present", active && state->has_standby,
					 "unsaved_records", (json_int_t)state->queue.unsaved));
}

bool state_hands_over(const struct state *state)
{
	enum state_handover when = state->settings->handover;

	return state->redis_up && (when == STATE_HAND_ALWAYS || (when == STATE_HAND_TO_STANDBY && state->has_standby));
}

void state_prepare_to_stop(struct state *state)
{
	state->stopping = true;
}

void state_stop(struct state *state)
{
	state->stopping = state->resigning = true;
	schedule(state);
}
