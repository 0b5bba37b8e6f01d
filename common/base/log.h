/*
 * Log lines, as text or JSON, on standard error or to syslog. Any thread may log.
 *
 * Every line names its subject, such as "link stp1" or "call 7 a84b4c76 pstn/12 context 3". Control characters
 * and bytes outside ASCII are escaped, so a peer's text cannot forge a line or drive the terminal.
 * Its subsystem, which has a level of its own, follows from the folder of the source file that writes it.
 */
#pragma once

#include "common/base/config.h"

#include <stdatomic.h>
#include <stdbool.h>

enum log_level { LOG_LEVEL_DEBUG, LOG_LEVEL_INFO, LOG_LEVEL_NOTICE, LOG_LEVEL_WARNING, LOG_LEVEL_ERROR };

/* In the order of the levels, NULL-terminated. */
extern const char *const log_level_names[];

enum log_subsystem {
	LOG_OF_CALL,
	LOG_OF_SIP,
	LOG_OF_ISUP,
	LOG_OF_M3UA,
	LOG_OF_H248,
	LOG_OF_MEDIA,
	LOG_OF_NET,
	LOG_OF_CORE,
	LOG_SUBSYSTEM_COUNT,
};

extern const char *const log_subsystem_names[];

enum log_subsystem log_subsystem_of(const char *source);

struct log_levels {
	enum log_level of[LOG_SUBSYSTEM_COUNT];
};

/* Applies a comma list such as "notice, sip=debug" to `levels`. */
int log_levels_parse(struct log_levels *levels, struct slice text, struct fault *fault);
config_parser log_parse_config_levels; /* struct log_levels; what is not named is at `notice` */

struct log_levels log_levels(void);
void log_set_levels(const struct log_levels *levels);
void log_set_level(enum log_level level);

enum log_format { LOG_AS_TEXT, LOG_AS_JSON };
void log_set_format(enum log_format format);

/*
 * From now on lines go to syslog's datagram socket at `path`, and to standard error only if that does not take them.
 * Call it before any thread starts. `program` must last.
 */
int log_open_syslog(const char *path, const char *program, int facility, struct fault *fault);

bool log_enabled(enum log_level level, const char *source);
void log_write(enum log_level level, const char *source, const char *subject, const char *format, ...)
	PRINTF_LIKE(4, 5);

#define LOG_FOR(source, level, ...) (log_enabled(level, source) ? log_write(level, source, __VA_ARGS__) : (void)0)
#define LOG_AT(level, ...) LOG_FOR(__FILE__, level, __VA_ARGS__)
#define log_debug(...) LOG_AT(LOG_LEVEL_DEBUG, __VA_ARGS__)	/* single messages and state changes */
#define log_info(...) LOG_AT(LOG_LEVEL_INFO, __VA_ARGS__)	/* the course of a call */
#define log_notice(...) LOG_AT(LOG_LEVEL_NOTICE, __VA_ARGS__)	/* links, gateways and spans that come and go */
#define log_warning(...) LOG_AT(LOG_LEVEL_WARNING, __VA_ARGS__) /* service is impaired */
#define log_error(...) LOG_AT(LOG_LEVEL_ERROR, __VA_ARGS__)	/* the operator must act */

struct log_limit {
	atomic_long second;
	atomic_uint count;
};

void log_write_limited(struct log_limit *limit, const char *source, const char *subject, const char *format, ...)
	PRINTF_LIKE(4, 5);

/* A warning that a peer can provoke. Each place in the code writes at most ten a second. */
#define log_limited(...)                                                                                               \
	do {                                                                                                           \
		static struct log_limit limit_here;                                                                    \
		log_write_limited(&limit_here, __FILE__, __VA_ARGS__);                                                 \
	} while (0)
