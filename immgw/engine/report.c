/* `gwctl spans` and `gwctl workers`. */
#include "immgw/engine/state.h"

static const char *const state_names[] = {
	[SPAN_WAITING] = "waiting",	      [SPAN_UP] = "up", [SPAN_DOWN] = "down", [SPAN_ALARM] = "alarm",
	[SPAN_REMOTE_ALARM] = "remote-alarm",
};

static void add_number(json_t *row, const char *name, uint64_t value)
{
	json_object_set_new(row, name, json_integer((json_int_t)value));
}

static void add_text(json_t *row, const char *name, const char *text)
{
	json_object_set_new(row, name, json_string(text));
}

static json_t *describe_span(const struct span_entry *entry)
{
	const struct span_config *config = &entry->span->config;
	const struct carrier_meters *meters = &entry->span->carrier->meters;
	json_t *row = json_object();

	add_number(row, "span", config->number);
	add_text(row, "state", state_names[entry->public.state]);
	json_object_set_new(row, "in_service", json_boolean(entry->public.in_service));
	add_text(row, "type", span_type_names[config->line]);
	add_text(row, "law", span_law_names[config->law]);
	add_text(row, "carrier", span_carrier_names[config->carrier]);
	add_number(row, "timeslots", __builtin_popcount(config->timeslots));
	add_number(row, "busy", __builtin_popcount(entry->taken));
	add_number(row, "worker", entry->worker->index + 1);
	add_number(row, "sent", meters->packets_sent);
	add_number(row, "received", meters->packets_received);
	add_number(row, "lost", meters->packets_lost);
	add_number(row, "dropped", meters->packets_dropped);
	add_number(row, "buffer_ms", meters->buffer_ms);
	add_number(row, "slips", meters->slips);
	add_number(row, "outages", entry->outages);
	add_number(row, "alarms", entry->alarms);
	return row;
}

static json_t *describe_worker(const struct worker *worker)
{
	json_t *row = json_object();

	add_number(row, "worker", worker->index + 1);
	add_number(row, "load_percent", worker->load_percent);
	add_number(row, "planned_percent", budget_planned(&worker->budget) / BUDGET_PER_CENT);
	add_number(row, "spans", worker->span_count);
	add_number(row, "terminations", worker->terminations);
	add_number(row, "transcoders", worker->host.transcoders);
	add_number(row, "late_ticks", worker->late_ticks);
	return row;
}

static json_t *table_or_fault(json_t *rows, struct fault *fault)
{
	if (!rows)
		fault_set(fault, 0, "there is no memory for the answer");
	return rows;
}

static json_t *list_spans(const struct control_request *request, struct fault *fault)
{
	const struct engine *engine = request->owner;
	json_t *rows = json_array();

	for (size_t i = 0; i < engine->spans.count; i++)
		json_array_append_new(rows, describe_span(engine->spans.entries[i]));
	return table_or_fault(rows, fault);
}

static json_t *list_workers(const struct control_request *request, struct fault *fault)
{
	const struct engine *engine = request->owner;
	json_t *rows = json_array();

	for (size_t i = 0; i < engine->crew.count; i++)
		json_array_append_new(rows, describe_worker(engine->crew.workers[i]));
	return table_or_fault(rows, fault);
}

const struct control_command engine_commands[] = {
	{ .name = "spans",
	  .help = "List the spans, with their states and their counts of packets and faults.",
	  .run = list_spans },
	{ .name = "workers", .help = "List the media workers, with their loads.", .run = list_workers },
	{ 0 },
};
