/* Tells systemd how the program is, as sd_notify(3) describes. Without NOTIFY_SOCKET all of this does nothing. */
#pragma once

#include "common/base/loop.h"

struct supervisor {
	struct timer watchdog;
	unsigned watchdog_ms;
};

/* `state` is such as "STOPPING=1". */
void supervisor_notify(const char *state);

/* Says that the program has started, and from then on feeds the watchdog from the loop, so that a hang is noticed. */
void supervisor_start(struct supervisor *supervisor, struct loop *loop);
void supervisor_stop(struct supervisor *supervisor);

/* "READY=1" follows. */
void supervisor_begin_reload(void);
