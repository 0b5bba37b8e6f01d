/* What the CS side saves for another instance, and how that one goes on from it before the links are opened. */
#pragma once

#include "mgcf/cs/cs.h"
#include "mgcf/state/archive.h"

/* Of an answered call. */
void cs_call_save(const struct cs_call *call, struct archive *archive);

/*
 * Puts an answered call on its circuit, which is then not reset: the far end is asked whether it still has the call.
 * Returns NULL, and `fault` unless the record has failed, if the trunk has no such circuit now or another call has it.
 */
struct cs_call *cs_call_restore(struct cs_trunk *trunk, struct archive *archive, bool outgoing, void *call_owner,
				struct fault *fault);

/* The operator's blocking, which the far end is told of again once a reset has wiped it out. */
void cs_archive_blocking(struct cs *cs, struct archive *archive);

/* Resets every circuit, whatever `reset_at_start` says. It comes before any call is restored. */
void cs_reset_for_takeover(struct cs *cs);
