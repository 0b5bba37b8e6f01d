/* The whole exchange: its links, trunks, spans, numbers and calls. Everything runs on the loop's thread. */
#pragma once

#include "common/base/daemon.h"
#include "tools/cssim/call.h"

/* [cssim] */
struct exchange_config {
	struct daemon_config daemon;
	const char *recordings;
};

extern const struct config_section_type exchange_section;

TAILQ_HEAD(call_list, call);

struct exchange {
	struct daemon *daemon;
	struct loop *loop;
	const struct exchange_config *settings;
	struct m3ua *m3ua;
	STAILQ_HEAD(, trunk) trunks;
	struct span **spans;
	size_t span_count;
	struct numbers numbers;
	struct sound ringing_tone;
	struct call_list calls, history; /* oldest first */
	size_t history_length;
	unsigned last_call_id;
	bool stopping;
};

/* The parts of a daemon_program. The exchange is the daemon's `state`. */
int exchange_start(struct daemon *daemon, struct fault *fault);
void exchange_status(struct daemon *daemon, json_t *status);
void exchange_stop(struct daemon *daemon);
void exchange_destroy(struct daemon *daemon);

/* The trunk of this name, or the first if the name is empty; NULL if there is none. */
struct trunk *exchange_trunk(const struct exchange *exchange, struct slice name);

void exchange_call_ended(struct exchange *exchange);
