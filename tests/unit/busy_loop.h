/* Keeps a loop from catching up. */
#pragma once

#include "common/base/loop.h"

static inline void do_nothing(struct timer *timer)
{
	(void)timer;
}

static inline void take_busy_turn(struct loop *loop)
{
	struct timer timer;

	timer_init(&timer, loop, do_nothing);
	timer_start(&timer, 0);
	loop_step(loop, 0);
}

/* Far enough for output to be batched. */
static inline void fall_behind(struct loop *loop)
{
	for (int i = 0; i < 100; i++)
		take_busy_turn(loop);
}
