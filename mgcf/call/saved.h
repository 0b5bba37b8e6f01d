/* A call, to and from a saved record. Private to mgcf/call. */
#pragma once

#include "mgcf/call/call.h"

void call_save(struct call *call, struct archive *archive);

enum call_restoration {
	CALL_TAKEN_OVER,
	CALL_CLEARED, /* as far as its parts can be reached, and its call record is written */
	CALL_REFUSED, /* the record is unreadable */
};

/* Says in the log what became of the call. Calls must be restored from the latest to the earliest. */
enum call_restoration call_restore(struct call_control *control, uint64_t id, struct archive *archive);
