/* Joins call control to the saved state: it goes on from an earlier instance's records, and supplies its own. */
#pragma once

#include "mgcf/call/control.h"
#include "mgcf/state/legacy.h"
#include "mgcf/state/queue.h"

struct takeover;

/* NULL without memory. */
struct takeover *takeover_create(struct call_control *control, struct state_queue *queue);

/* On a new call control, before the loop runs again. A record that cannot be used costs only its own call. */
void takeover_restore(struct takeover *takeover, const struct state_legacy *legacy);

/* Brings the record of what is not a call up to date now, rather than within a second. */
void takeover_refresh(struct takeover *takeover);

/* Withdraws that record, so that the next instance starts afresh. Calls are still saved. Harmless on NULL. */
void takeover_destroy(struct takeover *takeover);
