/*
 * The spans, as the signalling thread keeps them: their states, and their coming and going with the configuration.
 * Starting the engine is the first reload.
 */
#include "common/base/alarm.h"
#include "common/base/counter.h"
#include "common/base/log.h"
#include "immgw/engine/state.h"

#include <errno.h>

COUNTER(span_outages, "Times that a span went out of service because its packets stopped");
COUNTER(span_alarms, "Times that a span went out of service because of an alarm");
ALARM(span_down, ALARM_MAJOR, "the span is out of service");

static struct span_entry *find(const struct span_list *list, unsigned number)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->entries[i]->public.number == number)
			return list->entries[i];
	return NULL;
}

static bool contains(const struct span_list *list, const struct span_entry *entry)
{
	return find(list, entry->public.number) == entry;
}

static const struct engine_span *public_at(const struct span_list *list, size_t index)
{
	return index < list->count ? &list->entries[index]->public : NULL;
}

struct span_entry *engine_span_entry(const struct engine *engine, unsigned number)
{
	return find(&engine->spans, number);
}

const struct engine_span *engine_span_at(const struct engine *engine, size_t index)
{
	return public_at(&engine->spans, index);
}

const struct engine_span *engine_prepared_span_at(const struct engine *engine, size_t index)
{
	return public_at(&engine->prepared, index);
}

const struct engine_span *engine_find_span(const struct engine *engine, unsigned number)
{
	const struct span_entry *entry = find(&engine->spans, number);

	return entry ? &entry->public : NULL;
}

static void set_state(struct span_entry *entry, enum span_state state)
{
	static const char *const news[] = {
		[SPAN_UP] = "up",
		[SPAN_DOWN] = "down: no packets arrive",
		[SPAN_ALARM] = "in alarm: the far end sends no usable signal",
		[SPAN_REMOTE_ALARM] = "in alarm: the far end does not receive us",
	};

	entry->public.state = state;
	entry->public.in_service = state == SPAN_UP;
	LOG_AT(state == SPAN_UP ? LOG_LEVEL_NOTICE : LOG_LEVEL_WARNING, entry->span->name, "%s", news[state]);
	alarm_set(&span_down, entry->span->name, state != SPAN_UP);
	if (state == SPAN_DOWN) {
		entry->outages++;
		counter_increment(&span_outages);
	} else if (state != SPAN_UP) {
		entry->alarms++;
		counter_increment(&span_alarms);
	}
}

bool engine_take_span_event(struct engine *engine, struct engine_event *event)
{
	for (size_t i = 0; i < engine->spans.count; i++) {
		struct span_entry *entry = engine->spans.entries[i];

		if (entry->span->serial == event->id) {
			set_state(entry, event->span_state);
			event->id = entry->public.number;
			return true;
		}
	}
	return false;
}

static bool is_unchanged(const struct span_entry *entry, const struct config *fresh)
{
	const struct span_config *config;

	CONFIG_FOREACH(config, fresh, &span_section_type)
		if (config->number == entry->public.number)
			return config_sections_equal(&config->section, &entry->span->config.section);
	return false;
}

/* A span that is going, and whose socket the new one is to take over. */
static struct span_entry *find_predecessor(const struct engine *engine, const struct span_config *config)
{
	for (size_t i = 0; i < engine->spans.count; i++)
		if (address_equal(&engine->spans.entries[i]->span->config.local, &config->local))
			return engine->spans.entries[i];
	return NULL;
}

static struct worker *worker_with_fewest_spans(const struct engine *engine)
{
	size_t counts[WORKERS_MAX] = { 0 }, fewest = 0;

	for (size_t i = 0; i < engine->prepared.count; i++)
		counts[engine->prepared.entries[i]->worker->index]++;
	for (size_t i = 1; i < engine->crew.count; i++)
		if (counts[i] < counts[fewest])
			fewest = i;
	return engine->crew.workers[fewest];
}

static struct span_entry *create_entry(struct engine *engine, const struct span_config *config, struct fault *fault)
{
	const struct span_entry *predecessor = find_predecessor(engine, config);
	struct worker *worker = predecessor ? predecessor->worker : worker_with_fewest_spans(engine);
	struct span_entry *entry = calloc(1, sizeof(*entry));

	if (!entry) {
		fault_set_errno(fault, ENOMEM, "cannot start span %u", config->number);
		return NULL;
	}
	entry->span = span_create(config, engine->options.driver, &worker->host.bearer,
				  predecessor ? predecessor->span : NULL, fault);
	if (!entry->span) {
		free(entry);
		return NULL;
	}
	entry->span->serial = ++engine->last_span_serial;
	entry->worker = worker;
	entry->public = (struct engine_span){ .number = config->number,
					      .timeslots = config->timeslots,
					      .law = config->law,
					      .controller = config->controller,
					      .in_service = !config->wait_for_peer };
	config_hold(config->section.config);
	return entry;
}

static int prepare_span(struct engine *engine, const struct span_config *config, struct fault *fault)
{
	struct span_list *list = &engine->prepared;
	struct span_entry **entries = reallocarray(list->entries, list->count + 1, sizeof(*entries));
	struct span_entry *entry = find(&engine->spans, config->number);

	if (!entries)
		return fault_set_errno(fault, ENOMEM, "cannot start span %u", config->number);
	list->entries = entries;
	if (!entry || !is_unchanged(entry, config->section.config))
		entry = create_entry(engine, config, fault);
	if (!entry)
		return -EIO;
	entries[list->count++] = entry;
	return 0;
}

int engine_prepare_reload(struct engine *engine, const struct config *fresh, struct fault *fault)
{
	const struct span_config *config;
	int error = 0;

	for (size_t i = 0; i < engine->spans.count; i++) {
		const struct span_entry *entry = engine->spans.entries[i];

		if (entry->taken && !is_unchanged(entry, fresh))
			return fault_set(fault, 0, "%s has calls; block it and let them end before it is changed",
					 entry->span->name);
	}
	CONFIG_FOREACH(config, fresh, &span_section_type)
		error = error ?: prepare_span(engine, config, fault);
	if (error)
		engine_abandon_reload(engine);
	return error;
}

void engine_abandon_reload(struct engine *engine)
{
	for (size_t i = 0; i < engine->prepared.count; i++) {
		struct span_entry *entry = engine->prepared.entries[i];

		if (contains(&engine->spans, entry))
			continue;
		const struct config *config = entry->span->config.section.config;

		span_destroy(entry->span);
		config_release(config);
		free(entry);
	}
	free(engine->prepared.entries);
	engine->prepared = (struct span_list){ 0 };
}

static void post_span(struct engine *engine, const struct span_entry *entry, enum command_type type)
{
	engine_command(engine, entry->worker, type)->span = entry->span;
	engine_post(entry->worker);
}

static void retire(struct engine *engine, struct span_entry *entry)
{
	const struct config *config = entry->span->config.section.config;

	alarm_set(&span_down, entry->span->name, false);
	entry->worker->span_count--;
	post_span(engine, entry, COMMAND_DESTROY_SPAN);
	config_release(config);
	free(entry);
}

void engine_commit_reload(struct engine *engine)
{
	struct span_list old = engine->spans, fresh = engine->prepared;

	/* The last leg of a span that goes may have been on any worker. */
	engine_settle(engine);

	for (size_t i = 0; i < fresh.count; i++) {
		fresh.entries[i]->is_new = !contains(&old, fresh.entries[i]);
		if (fresh.entries[i]->is_new)
			fresh.entries[i]->span->carrier->succeed(fresh.entries[i]->span->carrier);
	}
	for (size_t i = 0; i < old.count; i++)
		if (!contains(&fresh, old.entries[i]))
			retire(engine, old.entries[i]);
	for (size_t i = 0; i < fresh.count; i++) {
		struct span_entry *entry = fresh.entries[i];

		if (!entry->is_new)
			continue;
		alarm_set(&span_down, entry->span->name, !entry->public.in_service);
		entry->worker->span_count++;
		post_span(engine, entry, COMMAND_ADD_SPAN);
	}
	free(old.entries);
	engine->spans = fresh;
	engine->prepared = (struct span_list){ 0 };

	/* So that the ports of those that went are free for the next reload. */
	engine_settle(engine);
}
