/*
 * `gwctl trace`: picks the messages of matching calls out of all signalling.
 *
 * A followed call claims the keys of its legs. The message that starts a call comes before the call, so the latest
 * lines are kept, to be shown once it turns out to match.
 */
#include "common/base/idmap.h"
#include "mgcf/record/private.h"

#include <errno.h>
#include <stdlib.h>

#define WATCHERS_MAX 8
#define FOLLOWED_MAX 256 /* calls at a time */
#define CLAIMS_MAX 8	 /* legs of one call, and apart from them its latest transactions */
#define RECENT_MAX 1024
#define DIGITS_MAX 32
#define COUNTRY_CODE_MAX 3
#define LINGER_MS 35000 /* after its end, for as long as a BYE may be repeated */

struct watcher {
	struct trace *trace;
	struct control_stream *stream; /* NULL while the place is free */
	char digits[DIGITS_MAX + 1];
};

struct claim {
	struct idmap_node node;
	struct followed *call; /* NULL while it claims nothing */
};

struct claims {
	struct claim items[CLAIMS_MAX];
	size_t next;
};

struct followed {
	struct trace *trace;
	TAILQ_ENTRY(followed) link;
	uint64_t id;
	const void *owner; /* NULL once the call has ended */
	unsigned watchers; /* a bit for each */
	struct claims legs, transactions;
	struct timer linger;
};

struct trace {
	struct tap tap;
	struct loop *loop;
	struct watcher watchers[WATCHERS_MAX];
	size_t watcher_count;
	TAILQ_HEAD(, followed) calls; /* oldest first */
	size_t call_count;
	struct idmap claims;
	struct line *recent; /* a ring, while anyone watches */
	size_t recent_count; /* of all that it has had */
};

static struct claim *find_claim(const struct trace *trace, uint64_t key)
{
	struct idmap_node *node = key ? idmap_find(&trace->claims, key) : NULL;

	return node ? container_of(node, struct claim, node) : NULL;
}

static struct followed *claimant(const struct trace *trace, uint64_t key)
{
	const struct claim *claim = find_claim(trace, key);

	return claim ? claim->call : NULL;
}

static void give_up(struct claim *claim)
{
	if (!claim || !claim->call)
		return;
	idmap_remove(&claim->call->trace->claims, &claim->node);
	claim->call = NULL;
}

static void claim_key(struct followed *call, struct claims *claims, uint64_t key)
{
	struct claim *claim;

	if (!key || claimant(call->trace, key) == call)
		return;
	give_up(find_claim(call->trace, key));
	claim = &claims->items[claims->next++ % CLAIMS_MAX];
	give_up(claim);
	claim->call = call;
	idmap_insert(&call->trace->claims, &claim->node, key);
}

static void forget(struct followed *call)
{
	for (size_t i = 0; i < CLAIMS_MAX; i++) {
		give_up(&call->legs.items[i]);
		give_up(&call->transactions.items[i]);
	}
	timer_stop(&call->linger);
	TAILQ_REMOVE(&call->trace->calls, call, link);
	call->trace->call_count--;
	free(call);
}

static void show(const struct followed *call, const struct line *line)
{
	static const char *const sides[] = { [LINE_IMS] = "ims", [LINE_CS] = "cs", [LINE_GATEWAY] = "immgw" };
	const char *other = sides[line->side];
	json_t *event =
		json_pack("{sI so ss ss ss so so}", "time_ms",
			  (json_int_t)line->time.tv_sec * 1000 + line->time.tv_nsec / 1000000, "call",
			  call->id ? json_integer((json_int_t)call->id) : json_null(), "protocol", line->protocol,
			  "from", line->is_sent ? "mgcf" : other, "to", line->is_sent ? other : "mgcf", "message",
			  control_text(line->name), "detail", control_text(line->detail));

	for (size_t i = 0; i < WATCHERS_MAX; i++)
		if (call->watchers & BIT(i))
			control_stream_send(call->trace->watchers[i].stream, event);
	json_decref(event);
}

static struct followed *find_by_owner(const struct trace *trace, const void *owner)
{
	struct followed *call;

	TAILQ_FOREACH(call, &trace->calls, link)
		if (owner && call->owner == owner)
			break;
	return call;
}

/* The Add that makes a context is known by its sender, its reply by the transaction, and the rest by the context. */
static struct followed *follow_transaction(struct trace *trace, const struct line *line)
{
	struct followed *call = claimant(trace, line->transaction);

	if (!call && line->opens)
		call = find_by_owner(trace, line->sender);
	else if (!call && line->is_request)
		call = claimant(trace, line->leg);
	if (call) {
		claim_key(call, &call->transactions, line->transaction);
		claim_key(call, &call->legs, line->leg);
	} else if (!line->is_request) {
		give_up(find_claim(trace, line->leg)); /* the context's id has passed to another call */
	}
	return call;
}

static void take_line(void *owner, const struct line *line)
{
	struct trace *trace = owner;
	struct followed *call =
		line->side == LINE_GATEWAY ? follow_transaction(trace, line) : claimant(trace, line->leg);

	/* Another call has taken the circuit, or the Call-ID, of one that has ended. */
	if (call && line->opens && !call->owner && line->side != LINE_GATEWAY) {
		give_up(find_claim(trace, line->leg));
		call = NULL;
	}
	if (call)
		show(call, line);
	else if (line->side != LINE_GATEWAY)
		trace->recent[trace->recent_count++ % RECENT_MAX] = *line;
	if (call && line->closes)
		give_up(find_claim(trace, line->leg));
}

static void see(struct tap *tap, const struct tap_message *message)
{
	summary_make(message, take_line, container_of(tap, struct trace, tap));
}

/* Shows what has passed on the call's incoming leg since the message that opened it. */
static void catch_up(const struct followed *call, uint64_t leg)
{
	const struct trace *trace = call->trace;
	size_t oldest = trace->recent_count - MIN(trace->recent_count, RECENT_MAX), from = trace->recent_count;

	for (size_t i = oldest; i < trace->recent_count; i++)
		if (trace->recent[i % RECENT_MAX].leg == leg && trace->recent[i % RECENT_MAX].opens)
			from = i;
	for (size_t i = from; i < trace->recent_count; i++)
		if (trace->recent[i % RECENT_MAX].leg == leg)
			show(call, &trace->recent[i % RECENT_MAX]);
}

/* A national number matches its international form too. */
static bool matches(const struct record_number *number, const char *wanted)
{
	size_t length = number->digits ? strlen(number->digits) : 0, wanted_length = strlen(wanted);

	if (!length)
		return !wanted_length;
	return strstr(number->digits, wanted) ||
	       (number->nature && !strcmp(number->nature, "national") && wanted_length > length &&
		wanted_length - length <= COUNTRY_CODE_MAX && !strcmp(wanted + wanted_length - length, number->digits));
}

static unsigned watchers_of(const struct trace *trace, const struct call_record *record)
{
	unsigned found = 0;

	for (size_t i = 0; i < WATCHERS_MAX; i++) {
		const struct watcher *watcher = &trace->watchers[i];

		if (watcher->stream &&
		    (matches(&record->called, watcher->digits) || matches(&record->calling, watcher->digits)))
			found |= BIT(i);
	}
	return found;
}

static void stop_lingering(struct timer *timer)
{
	forget(container_of(timer, struct followed, linger));
}

/* When there are too many, the oldest that has ended makes room, or else the oldest of all. */
static struct followed *follow(struct trace *trace, const struct call_record *record, unsigned watchers)
{
	struct followed *call;

	if (trace->call_count == FOLLOWED_MAX) {
		TAILQ_FOREACH(call, &trace->calls, link)
			if (!call->owner)
				break;
		forget(call ? call : TAILQ_FIRST(&trace->calls));
	}
	call = malloc(sizeof(*call));
	if (!call)
		return NULL;
	*call = (struct followed){ .trace = trace, .id = record->id, .owner = record->owner, .watchers = watchers };
	timer_init(&call->linger, trace->loop, stop_lingering);
	TAILQ_INSERT_TAIL(&trace->calls, call, link);
	trace->call_count++;
	return call;
}

/* Returns the followed call, or NULL if nobody wants it. */
static struct followed *update(struct trace *trace, const struct call_record *record)
{
	uint64_t sip = record->call_id ? summary_sip_key(slice_of_string(record->call_id)) : 0;
	uint64_t circuit = record->circuit ? summary_circuit_key(record->remote_point_code, record->circuit_code) : 0;
	unsigned watchers = watchers_of(trace, record);
	struct followed *call = find_by_owner(trace, record->owner);

	if (!call && watchers && (call = follow(trace, record, watchers)))
		catch_up(call, record->from_ims ? sip : circuit);
	if (call) {
		claim_key(call, &call->legs, sip);
		claim_key(call, &call->legs, circuit);
	} else {
		give_up(find_claim(trace, circuit));
	}
	return call;
}

void trace_note(struct trace *trace, const struct call_record *record)
{
	if (trace_is_active(trace))
		update(trace, record);
}

void trace_finish(struct trace *trace, const struct call_record *record)
{
	struct followed *call = trace_is_active(trace) ? update(trace, record) : NULL;

	if (!call)
		return;
	call->owner = NULL;
	timer_start(&call->linger, LINGER_MS);
}

bool trace_is_active(const struct trace *trace)
{
	return trace->watcher_count > 0;
}

static void remove_watcher(void *owner)
{
	struct watcher *watcher = owner;
	struct trace *trace = watcher->trace;

	for (struct followed *call = TAILQ_FIRST(&trace->calls), *next; call; call = next) {
		next = TAILQ_NEXT(call, link);
		call->watchers &= ~(unsigned)BIT(watcher - trace->watchers);
		if (!call->watchers)
			forget(call);
	}
	watcher->stream = NULL;
	if (--trace->watcher_count)
		return;
	tap_remove(&trace->tap);
	free(trace->recent);
	trace->recent = NULL;
}

static int read_digits(struct watcher *watcher, const char *text, struct fault *fault)
{
	struct writer digits = writer_of(watcher->digits, sizeof(watcher->digits) - 1);

	for (const char *next = strcmp(text, "all") ? text : ""; *next; next++) {
		if (strchr("0123456789*#", *next))
			writer_u8(&digits, (uint8_t)*next);
		else
			digits.failed |= !strchr("+-.() ", *next);
	}
	watcher->digits[digits.length] = '\0';
	if (digits.failed || (!digits.length && strcmp(text, "all") != 0))
		return fault_set(fault, CONTROL_BAD_USAGE, "'%.40s' is neither 'all' nor up to %d digits", text,
				 DIGITS_MAX);
	return 0;
}

static json_t *start_trace(const struct control_request *request, struct fault *fault)
{
	struct trace *trace = request->owner;
	struct watcher *watcher = trace->watchers;

	if (trace->watcher_count == WATCHERS_MAX) {
		fault_set(fault, 0, "%d traces are running already", WATCHERS_MAX);
		return NULL;
	}
	while (watcher->stream)
		watcher++;
	watcher->trace = trace;
	if (!trace->recent) {
		trace->recent = malloc(RECENT_MAX * sizeof(*trace->recent));
		trace->recent_count = 0;
	}
	if (!trace->recent || read_digits(watcher, request->arguments[0], fault) < 0 ||
	    !(watcher->stream = control_stream_open(request, remove_watcher, watcher, fault)))
		return NULL;
	if (trace->watcher_count++ == 0)
		tap_add(&trace->tap);
	return json_pack("{ss}", "tracing", *watcher->digits ? watcher->digits : "all");
}

static const struct control_command commands[] = {
	{ "trace", "NUMBER|all", "Show the signalling of new calls whose numbers have these digits, until Ctrl-C", 1, 1,
	  start_trace },
	{ 0 },
};

struct trace *trace_create(struct loop *loop, struct control *control, struct fault *fault)
{
	struct trace *trace = calloc(1, sizeof(*trace));

	if (!trace || control_add_commands(control, commands, trace) < 0) {
		fault_set_errno(fault, ENOMEM, "cannot add the trace command");
		free(trace);
		return NULL;
	}
	trace->tap.see = see;
	trace->loop = loop;
	TAILQ_INIT(&trace->calls);
	return trace;
}

void trace_destroy(struct trace *trace)
{
	if (!trace)
		return;
	for (size_t i = 0; i < WATCHERS_MAX; i++)
		if (trace->watchers[i].stream)
			control_stream_close(trace->watchers[i].stream);
	idmap_free(&trace->claims);
	free(trace->recent);
	free(trace);
}
