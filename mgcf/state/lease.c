/* The script that guards the lease, and the names of our keys. */
#include "mgcf/state/lease.h"

#include "mgcf/state/archive.h"

#include <errno.h>
#include <inttypes.h>

/*
 * A claim yields to an instance that still serves, since that one has the newer state. A term begins no earlier than
 * the present second, so that terms rise even when Redis has lost its data.
 */
static const char script[] =
	"local lease, history, records, standby = unpack(KEYS)\n"
	"local wish, me, address, serving, format, ms = unpack(ARGV, 1, 6)\n"
	"local term, now = tonumber(ARGV[7]), tonumber(ARGV[8])\n"
	"local holder = redis.call('HMGET', lease, 'instance', 'address', 'format', 'serving')\n"
	"local last = redis.call('HMGET', history, 'term', 'seen')\n"
	"local last_term, mine = tonumber(last[1]) or 0, holder[1] == me\n"
	"local writes = wish == 'serve' or wish == 'resign'\n"
	"if mine then holder = {} end\n"
	"local granted = wish == 'claim' and not holder[1] or\n"
	"  writes and holder[4] ~= '1' and (term == 0 or term >= last_term)\n"
	"if granted and writes then\n"
	"  last_term = term > 0 and term or math.max(last_term + 1, now)\n"
	"  redis.call('HSET', history, 'term', last_term, 'seen', now)\n"
	"  local first = 10 + ARGV[9]\n"
	"  for i = 10, first - 1 do redis.call('HDEL', records, ARGV[i]) end\n"
	"  for i = first, #ARGV, 2 do redis.call('HSET', records, ARGV[i], ARGV[i + 1]) end\n"
	"end\n"
	"if wish == 'resign' or wish == 'leave' then\n"
	"  if mine then redis.call('DEL', lease) end\n"
	"elseif granted then\n"
	"  redis.call('HSET', lease, 'instance', me, 'address', address, 'format', format, 'serving', serving)\n"
	"  redis.call('PEXPIRE', lease, ms)\n"
	"end\n"
	"if wish == 'watch' then redis.call('SET', standby, me, 'PX', ms)\n"
	"elseif redis.call('GET', standby) == me then redis.call('DEL', standby) end\n"
	"return { granted and 1 or 0, last_term, tonumber(last[2]) or 0, math.max(redis.call('PTTL', lease), 0),\n"
	"  redis.call('HLEN', records), redis.call('EXISTS', standby), tonumber(holder[3]) or 0,\n"
	"  holder[1] or '', holder[2] or '' }\n";

enum reply_field { GRANTED, TERM, SEEN_AT, LEFT_MS, RECORDS, STANDBY, FORMAT, HOLDER, HOLDER_ADDRESS, FIELD_COUNT };

static json_t *key(const struct state_settings *settings, const char *name)
{
	return json_sprintf("%s:%s", settings->prefix, name);
}

static json_t *decimal(uint64_t number)
{
	return json_sprintf("%" PRIu64, number);
}

json_t *lease_command(const struct state_settings *settings, const struct lease_request *request)
{
	static const char *const wishes[] = { [LEASE_WATCH] = "watch",
					      [LEASE_CLAIM] = "claim",
					      [LEASE_SERVE] = "serve",
					      [LEASE_RESIGN] = "resign",
					      [LEASE_LEAVE] = "leave" };

	return json_pack("[sos oooo sssooooo]", "EVAL", json_stringn_nocheck(script, sizeof(script) - 1), "4",
			 key(settings, "lease"), key(settings, "history"), key(settings, "records"),
			 key(settings, "standby"), wishes[request->wish], request->instance, request->address,
			 decimal(request->wish == LEASE_SERVE && request->has_address), decimal(ARCHIVE_VERSION),
			 decimal(request->ms), decimal(request->term), decimal(request->unix_seconds));
}

json_t *lease_list_command(const struct state_settings *settings)
{
	return json_pack("[so]", "HKEYS", key(settings, "records"));
}

json_t *lease_scan_command(const struct state_settings *settings, const char *cursor)
{
	return json_pack("[sosss]", "HSCAN", key(settings, "records"), cursor, "COUNT", "1000");
}

int lease_read_reply(struct lease_reply *reply, const redisReply *raw)
{
	redisReply *const *fields = raw->element;

	if (raw->type != REDIS_REPLY_ARRAY || raw->elements != FIELD_COUNT)
		return -EPROTO;
	for (size_t i = 0; i < FIELD_COUNT; i++)
		if (fields[i]->type != (i < HOLDER ? REDIS_REPLY_INTEGER : REDIS_REPLY_STRING))
			return -EPROTO;
	*reply = (struct lease_reply){
		.granted = fields[GRANTED]->integer,
		.term = (uint64_t)fields[TERM]->integer,
		.seen_at = (uint64_t)fields[SEEN_AT]->integer,
		.left_ms = (uint64_t)fields[LEFT_MS]->integer,
		.records = (uint64_t)fields[RECORDS]->integer,
		.has_standby = fields[STANDBY]->integer,
		.holder = fields[HOLDER]->str,
		.holder_address = fields[HOLDER_ADDRESS]->str,
		.holder_format = (uint64_t)fields[FORMAT]->integer,
	};
	return 0;
}
