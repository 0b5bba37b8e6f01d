/*
 * The limits, and the overload controller.
 *
 * In overload, calls are taken for `max_backlog` after the loop has caught up, and then refused until it catches up
 * again. The processor therefore never waits for work, nothing queues for long, and no rate has to be estimated.
 */
#include "mgcf/call/admission.h"

#include "common/base/alarm.h"
#include "common/base/backlog.h"
#include "common/base/counter.h"
#include "common/base/heap.h"
#include "common/base/log.h"

#include <stdlib.h>

#define MS_PER_S 1000
#define CALLS_MAX 10000000
#define RATE_MAX 1000000

/*
 * Overload begins when many calls have been taken without the loop catching up, so that a stall of the host is not
 * mistaken for it, and a queue has built up. For calls whose wait cannot be measured, a long backlog stands for that.
 */
#define ONSET_WAIT_MS 200
#define ONSET_BACKLOG_MS 2000
#define ONSET_CALLS 200

/* Overload, and each alarm, ends this long after the last refusal. */
#define CALM_MS 3000

COUNTER(calls_refused_overload, "New calls that were refused because the MGCF could not keep up");
COUNTER(calls_refused_max_calls, "New calls that were refused at a limit on calls");
COUNTER(calls_refused_max_call_rate, "New calls that were refused at a limit on the rate of calls");
COUNTER(calls_refused_max_transactions, "New calls that were refused at the limit on SIP transactions");

ALARM(overload, ALARM_MAJOR, "the MGCF cannot keep up, and refuses some new calls");
ALARM(call_limit_reached, ALARM_MAJOR, "new calls are refused at a configured limit");

struct overload_settings {
	struct config_section section;
	struct call_limits limits;
	unsigned backlog_ms, retry_after_ms;
};

/* An alarm that stands for as long as calls are refused. */
struct episode {
	const struct alarm_type *alarm;
	const char *subject;
	uint64_t refusals;
	struct timer calm;
};

struct allowance {
	const struct config_section_type *type;
	struct call_limits limits;
	size_t calls;
	uint64_t debt, debt_at; /* a leaky bucket, in thousandths of a call, that holds one second's calls */
	struct episode episode;
	struct allowance *next;
	char *name, *subject;
};

struct admission {
	struct loop *loop;
	unsigned backlog_ms, retry_after_s;
	struct allowance all, *sources;
	struct episode overload;
	uint64_t behind_since;
	unsigned calls_while_behind, unmeasured_calls, latest_wait_ms; /* since then */
	bool wait_is_measured;					       /* of the next call */
	bool sip_full;
};

struct refusal {
	struct episode *episode; /* NULL if there is no refusal */
	struct counter *counter;
	const char *reason;
};

#define FIELD(name) offsetof(struct overload_settings, name)

static const struct config_key keys[] = {
	{ "max_calls", config_parse_unsigned, FIELD(limits.calls), .fallback = "100000", .least = 1, .most = CALLS_MAX,
	  .help = "The most calls at once, answered or not." },
	{ "max_call_rate", config_parse_unsigned, FIELD(limits.rate), .fallback = "0", .most = RATE_MAX,
	  .help = "The most new calls in a second. 0 is no limit." },
	{ "max_backlog", config_parse_duration, FIELD(backlog_ms), .fallback = "20ms", .most = 10000,
	  .help = "In overload, how far the MGCF may be behind with its messages and still take a call. With 0, no "
		  "call "
		  "is refused for measured load." },
	{ "retry_after", config_parse_duration, FIELD(retry_after_ms), .fallback = "1s", .least = MS_PER_S,
	  .most = 3600000, .help = "The Retry-After of a refusal. A proxy may send us no call at all for so long." },
	{ 0 },
};

const struct config_section_type overload_section = {
	.name = "overload",
	.help = "When new calls are refused, with 503 or cause 42. Emergency calls never are.",
	.size = sizeof(struct overload_settings),
	.keys = keys,
	.reloadable = true,
};

static void stop_episode(struct episode *episode)
{
	timer_stop(&episode->calm);
	alarm_set(episode->alarm, episode->subject, false);
	episode->refusals = 0;
}

static void end_episode(struct timer *calm)
{
	struct episode *episode = container_of(calm, struct episode, calm);

	log_notice(episode->subject, "takes all calls again, having refused %llu",
		   (unsigned long long)episode->refusals);
	stop_episode(episode);
}

static void init_episode(struct episode *episode, struct loop *loop, const struct alarm_type *alarm,
			 const char *subject)
{
	*episode = (struct episode){ .alarm = alarm, .subject = subject };
	timer_init(&episode->calm, loop, end_episode);
}

struct admission *admission_create(struct loop *loop, const struct config *config)
{
	struct admission *admission = calloc(1, sizeof(*admission));

	if (!admission)
		return NULL;
	admission->loop = loop;
	init_episode(&admission->overload, loop, &overload, "mgcf");
	init_episode(&admission->all.episode, loop, &call_limit_reached, "mgcf");
	admission_reload(admission, config);
	return admission;
}

static void free_allowance(struct allowance *allowance)
{
	if (!allowance)
		return;
	free(allowance->name);
	free(allowance->subject);
	free(allowance);
}

void admission_destroy(struct admission *admission)
{
	if (!admission)
		return;
	for (struct allowance *source = admission->sources, *next; source; source = next) {
		next = source->next;
		stop_episode(&source->episode);
		free_allowance(source);
	}
	stop_episode(&admission->all.episode);
	stop_episode(&admission->overload);
	free(admission);
}

void admission_reload(struct admission *admission, const struct config *fresh)
{
	const struct overload_settings *settings =
		container_of(config_first(fresh, &overload_section), struct overload_settings, section);

	admission->all.limits = settings->limits;
	admission->backlog_ms = settings->backlog_ms;
	admission->retry_after_s = howmany(settings->retry_after_ms, MS_PER_S);
}

unsigned admission_max_backlog_ms(const struct admission *admission)
{
	return admission->backlog_ms;
}

static struct allowance *add_allowance(struct admission *admission, const struct config_section *source)
{
	struct allowance *allowance = calloc(1, sizeof(*allowance));
	char *subject;

	if (!allowance || !(allowance->name = strdup(source->name)) ||
	    asprintf(&subject, "%s %s", source->type->name, source->name) < 0) {
		free_allowance(allowance);
		return NULL;
	}
	allowance->type = source->type;
	allowance->subject = subject;
	init_episode(&allowance->episode, admission->loop, &call_limit_reached, subject);
	allowance->next = admission->sources;
	return admission->sources = allowance;
}

struct allowance *admission_allowance(struct admission *admission, const struct config_section *source,
				      struct call_limits limits)
{
	struct allowance *allowance = admission->sources;

	while (allowance && (allowance->type != source->type || strcasecmp(allowance->name, source->name) != 0))
		allowance = allowance->next;
	if (!allowance)
		allowance = add_allowance(admission, source);
	if (allowance)
		allowance->limits = limits;
	return allowance;
}

/* The bucket never holds more than is allowed now, so neither emergency calls nor a reload leave a long debt. */
static void drain(struct allowance *allowance, uint64_t now)
{
	uint64_t rate = allowance->limits.rate, debt = MIN(allowance->debt, rate * MS_PER_S);

	allowance->debt = debt - MIN(debt, (now - allowance->debt_at) * rate);
	allowance->debt_at = now;
}

static struct refusal check_limits(struct allowance *allowance, uint64_t now)
{
	const struct call_limits *limits = &allowance->limits;

	if (limits->calls && allowance->calls >= limits->calls)
		return (struct refusal){ &allowance->episode, &calls_refused_max_calls, "max_calls is reached" };
	drain(allowance, now);
	if (limits->rate && allowance->debt + MS_PER_S > (uint64_t)limits->rate * MS_PER_S)
		return (struct refusal){ &allowance->episode, &calls_refused_max_call_rate,
					 "max_call_rate is reached" };
	return (struct refusal){ 0 };
}

static uint64_t follow_backlog(struct admission *admission)
{
	uint64_t since = loop_behind_since(admission->loop);

	if (since != admission->behind_since)
		admission->calls_while_behind = admission->unmeasured_calls = admission->latest_wait_ms = 0;
	admission->behind_since = since;
	return loop_now(admission->loop) - since;
}

static bool is_too_far_behind(struct admission *admission)
{
	uint64_t backlog_ms = follow_backlog(admission);

	if (!admission->backlog_ms || backlog_ms <= admission->backlog_ms)
		return false;
	if (admission->overload.refusals)
		return true;
	return (admission->calls_while_behind >= ONSET_CALLS && admission->latest_wait_ms >= ONSET_WAIT_MS) ||
	       (admission->unmeasured_calls >= ONSET_CALLS && backlog_ms >= ONSET_BACKLOG_MS);
}

static struct refusal find_refusal(struct admission *admission, struct allowance *source)
{
	uint64_t now = loop_now(admission->loop);
	struct refusal refusal = check_limits(source, now);

	if (!refusal.episode)
		refusal = check_limits(&admission->all, now);
	if (!refusal.episode && admission->sip_full)
		refusal = (struct refusal){ &admission->all.episode, &calls_refused_max_transactions,
					    "max_transactions is reached" };
	if (!refusal.episode && is_too_far_behind(admission))
		refusal = (struct refusal){ &admission->overload, &calls_refused_overload, "it cannot keep up" };
	return refusal;
}

unsigned admission_refusal(struct admission *admission, struct allowance *source, bool emergency)
{
	struct refusal refusal = find_refusal(admission, source);
	struct episode *episode = refusal.episode;

	if (!episode || emergency)
		return 0;
	counter_increment(refusal.counter);
	if (!episode->refusals++) {
		log_warning(episode->subject, "new calls are refused: %s", refusal.reason);
		alarm_set(episode->alarm, episode->subject, true);
	}
	timer_start(&episode->calm, CALM_MS);
	return admission->retry_after_s;
}

void admission_call_began(struct admission *admission, struct allowance *source)
{
	admission->all.calls++;
	source->calls++;
	heap_prefer_huge_pages();
}

void admission_call_ended(struct admission *admission, struct allowance *source)
{
	admission->all.calls--;
	source->calls--;
}

static void charge(struct allowance *allowance, uint64_t now)
{
	drain(allowance, now);
	allowance->debt += MS_PER_S;
}

void admission_charge(struct admission *admission, struct allowance *source)
{
	uint64_t now = loop_now(admission->loop);

	charge(&admission->all, now);
	charge(source, now);
	follow_backlog(admission);
	admission->calls_while_behind++;
	admission->unmeasured_calls += !admission->wait_is_measured;
	admission->wait_is_measured = false;
}

void admission_note_wait(struct admission *admission, uint64_t ms)
{
	uint64_t backlog_ms = follow_backlog(admission);

	admission->latest_wait_ms = (unsigned)MIN(ms, backlog_ms);
	admission->wait_is_measured = true;
}

void admission_set_sip_full(struct admission *admission, bool full)
{
	admission->sip_full = full;
}

void admission_status(const struct admission *admission, json_t *status)
{
	json_object_set_new(status, "overloaded", json_boolean(admission->overload.refusals));
}
