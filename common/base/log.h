/*
 * Log lines on standard error. Any thread may log.
 *
 * Every line names its subject, such as "link stp1" or "call 7 a84b4c76 pstn/12 context 3". Control characters
 * and bytes outside ASCII are escaped, so a peer's text cannot forge a line or drive the terminal.
 */
#pragma once

#include "common/base/macros.h"

#include <stdatomic.h>
#include <stdbool.h>

enum log_level { LOG_LEVEL_DEBUG, LOG_LEVEL_INFO, LOG_LEVEL_NOTICE, LOG_LEVEL_WARNING, LOG_LEVEL_ERROR };

/* In the order of the levels, NULL-terminated. */
extern const char *const log_level_names[];

void log_set_level(enum log_level level);
bool log_enabled(enum log_level level);
void log_write(enum log_level level, const char *subject, const char *format, ...) PRINTF_LIKE(3, 4);

#define LOG_AT(level, ...) (log_enabled(level) ? log_write(level, __VA_ARGS__) : (void)0)
#define log_debug(...) LOG_AT(LOG_LEVEL_DEBUG, __VA_ARGS__)	/* single messages and state changes */
#define log_info(...) LOG_AT(LOG_LEVEL_INFO, __VA_ARGS__)	/* the course of a call */
#define log_notice(...) LOG_AT(LOG_LEVEL_NOTICE, __VA_ARGS__)	/* links, gateways and spans that come and go */
#define log_warning(...) LOG_AT(LOG_LEVEL_WARNING, __VA_ARGS__) /* service is impaired */
#define log_error(...) LOG_AT(LOG_LEVEL_ERROR, __VA_ARGS__)	/* the operator must act */

struct log_limit {
	atomic_long second;
	atomic_uint count;
};

void log_write_limited(struct log_limit *limit, const char *subject, const char *format, ...) PRINTF_LIKE(3, 4);

/* A warning that a peer can provoke. Each place in the code writes at most ten a second. */
#define log_limited(...)                                                                                               \
	do {                                                                                                           \
		static struct log_limit limit_here;                                                                    \
		log_write_limited(&limit_here, __VA_ARGS__);                                                           \
	} while (0)
