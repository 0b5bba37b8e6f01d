/* Read-only HTTP for monitoring: a status page, /healthz, and /metrics for Prometheus. Runs on the loop. */
#pragma once

#include "common/base/control.h"
#include "common/base/metric.h"
#include "common/net/address.h"

/* A client has this long to send its one request, and as long again to read the response, however it spreads its bytes.
 */
#define HTTP_DEADLINE_MS 10000

struct http;

/* What a program shows beyond its `status`, its alarms and its counters. Any member may be NULL. */
struct monitor {
	/* Commands that take no arguments and change nothing. Anyone may read them, so none names a caller. */
	const char *const *tables;	     /* for the page; NULL-terminated */
	const struct metric_column *columns; /* for /metrics; ends with an empty row */
	const char *graph;		     /* the number in `status` that the page plots */
};

/* All that it shows comes from the commands of `control`. `monitor` may be NULL. */
struct http *http_create(struct loop *loop, const struct address *local, struct control *control,
			 const struct monitor *monitor, struct fault *fault);
void http_destroy(struct http *http);
