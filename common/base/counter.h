/*
 * Counters of the whole process, shown by `gwctl counters` and at /metrics as imsgw_<name>_total.
 * Any thread may count. Operators' scripts rely on the names, so a released name never changes.
 */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

struct counter {
	const char *name;
	const char *help;
	_Atomic uint64_t value;
	struct counter *next;
};

/* Defines a counter at file scope: COUNTER(isup_malformed, "ISUP messages that could not be decoded"); */
#define COUNTER(identifier, help_text)                                                                                 \
	static struct counter identifier;                                                                              \
	__attribute__((constructor)) static void register_##identifier(void)                                           \
	{                                                                                                              \
		counter_register(&(identifier));                                                                       \
	}                                                                                                              \
	static struct counter identifier = { .name = #identifier, .help = (help_text) }

void counter_register(struct counter *counter);

/* The first counter in order of name; follow `next` for the rest. */
const struct counter *counter_first(void);

static inline void counter_add(struct counter *counter, uint64_t amount)
{
	atomic_fetch_add_explicit(&counter->value, amount, memory_order_relaxed);
}

static inline void counter_increment(struct counter *counter)
{
	counter_add(counter, 1);
}
