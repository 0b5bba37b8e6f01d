/* The tables of the IM-MGW's status page, and the metrics that are their columns. */
#include "immgw/monitor.h"

#define CONTROLLERS "controllers", "controller", "name"
#define SPANS "spans", "span", "span"
#define WORKERS "workers", "worker", "worker"

static const struct metric_column columns[] = {
	{ "controller_registered", "Whether the virtual gateway is registered with its controller", METRIC_GAUGE,
	  CONTROLLERS, "state", .equals = "registered" },
	{ "span_in_service", "Whether the span's circuits can carry calls", METRIC_GAUGE, SPANS,
	  .column = "in_service" },
	{ "span_busy_timeslots", "Timeslots that are in a context", METRIC_GAUGE, SPANS, .column = "busy" },
	{ "span_received_packets", "Packets that arrived on the span", METRIC_COUNTER, SPANS, .column = "received" },
	{ "span_missing_packets", "Packets of the span that did not arrive in time", METRIC_COUNTER, SPANS,
	  .column = "lost" },
	{ "span_buffer_seconds", "The depth of the span's jitter buffer", METRIC_GAUGE, SPANS, "buffer_ms",
	  .scale = 0.001 },
	{ "worker_load_ratio", "The share of its time in which the media worker is busy", METRIC_GAUGE, WORKERS,
	  "load_percent", .scale = 0.01 },
	{ "worker_terminations", "Terminations on the media worker", METRIC_GAUGE, WORKERS, .column = "terminations" },
	{ "worker_late_ticks", "Ticks that the media worker began late", METRIC_COUNTER, WORKERS,
	  .column = "late_ticks" },
	{ 0 },
};

const struct monitor immgw_monitor = {
	.tables = (const char *const[]){ "controllers", "spans", "workers", NULL },
	.columns = columns,
	.graph = "contexts",
};
