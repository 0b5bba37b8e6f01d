/* Read-only HTTP for monitoring: /healthz, and /metrics in the Prometheus text format. Runs on the loop. */
#pragma once

#include "common/base/loop.h"
#include "common/net/address.h"

#include <jansson.h>

struct http;

/* `status` returns a new reference to the object that `gwctl status` shows. */
struct http *http_create(struct loop *loop, const struct address *local, json_t *(*status)(void *owner), void *owner,
			 struct fault *fault);
void http_destroy(struct http *http);
