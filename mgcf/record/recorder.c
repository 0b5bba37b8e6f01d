/* Holds the records, the capture and the trace together, swaps the first two on a reload, and counts outcomes. */
#include "common/base/metric.h"
#include "mgcf/record/private.h"

#include <errno.h>
#include <stdlib.h>

LABELLED_COUNTER(call_outcomes, "Call attempts that have ended", "from", "answered", "cause");
HISTOGRAM(call_setup_seconds, "From a call's arrival until it rang or was answered", 0.05, 0.1, 0.25, 0.5, 1, 2, 4, 8,
	  16);

struct outputs {
	struct records *records;
	struct capture *capture;
};

struct recorder {
	struct loop *loop;
	struct outputs running, prepared;
	struct trace *trace;
};

int recorder_prepare_reload(struct recorder *recorder, const struct config *fresh, struct fault *fault)
{
	struct outputs *prepared = &recorder->prepared;

	prepared->records = records_create(recorder->loop, fresh, fault);
	prepared->capture = prepared->records ? capture_create(recorder->loop, fresh, fault) : NULL;
	if (prepared->capture)
		return 0;
	recorder_abandon_reload(recorder);
	return -EIO;
}

static void close_outputs(struct outputs *outputs, struct records *successor)
{
	capture_destroy(outputs->capture);
	records_destroy(outputs->records, successor);
	*outputs = (struct outputs){ 0 };
}

void recorder_commit_reload(struct recorder *recorder)
{
	close_outputs(&recorder->running, recorder->prepared.records);
	recorder->running = recorder->prepared;
	recorder->prepared = (struct outputs){ 0 };
	capture_start(recorder->running.capture);
}

void recorder_abandon_reload(struct recorder *recorder)
{
	close_outputs(&recorder->prepared, NULL);
}

struct recorder *recorder_create(struct loop *loop, const struct config *config, struct control *control,
				 struct fault *fault)
{
	struct recorder *recorder = calloc(1, sizeof(*recorder));

	fault_set(fault, 0, "out of memory");
	if (!recorder)
		return NULL;
	recorder->loop = loop;
	if (recorder_prepare_reload(recorder, config, fault) == 0) {
		recorder_commit_reload(recorder);
		recorder->trace = trace_create(loop, control, fault);
	}
	if (recorder->trace)
		return recorder;
	recorder_destroy(recorder);
	return NULL;
}

void recorder_destroy(struct recorder *recorder)
{
	if (!recorder)
		return;
	trace_destroy(recorder->trace);
	close_outputs(&recorder->running, NULL);
	free(recorder);
}

bool recorder_is_tracing(const struct recorder *recorder)
{
	return trace_is_active(recorder->trace);
}

void recorder_note(struct recorder *recorder, const struct call_record *call)
{
	trace_note(recorder->trace, call);
}

static void count(const struct call_record *call)
{
	uint64_t reached_at = call->alerted_at ? call->alerted_at : call->answered_at;
	char cause[sizeof("4294967295")];

	snprintf(cause, sizeof(cause), "%u", call->cause);
	metric_count(&call_outcomes, call->from_ims ? "ims" : "cs", call->answered_at ? "yes" : "no", cause);
	if (reached_at)
		metric_observe(&call_setup_seconds, (double)(reached_at - call->started_at) / 1000);
}

void recorder_finish(struct recorder *recorder, const struct call_record *call)
{
	count(call);
	trace_finish(recorder->trace, call);
	records_write(recorder->running.records, call);
}
