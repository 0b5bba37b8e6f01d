/*
 * The lease, and the requests that Redis gets. Private to mgcf/state.
 *
 * One script decides who may serve and, in the same step, applies that instance's writes. So an instance that has
 * been replaced can change nothing, however late its request arrives.
 */
#pragma once

#include "mgcf/state/redis.h"

#define LEASE_INSTANCE_SIZE 96

enum lease_wish {
	LEASE_WATCH,  /* shows that there is a standby */
	LEASE_CLAIM,  /* takes a free lease, in order to read the records */
	LEASE_SERVE,  /* takes or renews it and writes, unless another instance serves or has served since */
	LEASE_RESIGN, /* the same, and then frees it */
	LEASE_LEAVE,  /* undoes the first two */
};

struct lease_request {
	enum lease_wish wish;
	const char *instance; /* unique to this process */
	const char *address;  /* of its SIP side */
	bool has_address;
	unsigned ms;
	uint64_t term; /* that it was given since it became active, or 0 */
	uint64_t unix_seconds;
};

struct lease_reply {
	bool granted;
	uint64_t term;	  /* of the instance that served last, which may now be us; 0 if Redis knows of none */
	uint64_t seen_at; /* when that one was last heard of, in Unix seconds */
	uint64_t left_ms; /* of the lease */
	uint64_t records; /* that Redis holds */
	bool has_standby;
	/* Of another instance that held the lease when the request came. Otherwise "" and 0. */
	const char *holder, *holder_address;
	uint64_t holder_format;
};

/* Each returns a command, or NULL. LEASE_SERVE and LEASE_RESIGN must be completed by state_queue_take(). */
json_t *lease_command(const struct state_settings *settings, const struct lease_request *request);
json_t *lease_list_command(const struct state_settings *settings);
json_t *lease_scan_command(const struct state_settings *settings, const char *cursor);

/* The texts last as long as `raw`. Fails with -EPROTO. */
int lease_read_reply(struct lease_reply *reply, const redisReply *raw);
