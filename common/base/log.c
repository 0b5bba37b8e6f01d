/* Formats log lines, each written with one system call so that threads do not interleave. */
#include "common/base/log.h"

#include "common/base/cursor.h"

#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#define MESSAGE_MAX 1024
#define LINES_PER_SECOND 10

const char *const log_level_names[] = { "debug", "info", "notice", "warning", "error", NULL };

static _Atomic enum log_level threshold = LOG_LEVEL_NOTICE;

void log_set_level(enum log_level level)
{
	threshold = level;
}

bool log_enabled(enum log_level level)
{
	return level >= atomic_load_explicit(&threshold, memory_order_relaxed);
}

static void write_escaped(struct writer *line, const char *text)
{
	for (; *text; text++) {
		if (*text >= ' ' && *text <= '~')
			writer_u8(line, (uint8_t)*text);
		else
			writer_printf(line, "\\x%02x", (unsigned char)*text);
	}
}

PRINTF_LIKE(3, 0) static void write_line(enum log_level level, const char *subject, const char *format, va_list list)
{
	char message[MESSAGE_MAX], buffer[2 * MESSAGE_MAX], date[32];
	struct writer line = writer_of(buffer, sizeof(buffer) - 1);
	struct timespec now;
	struct tm calendar;

	vsnprintf(message, sizeof(message), format, list);
	clock_gettime(CLOCK_REALTIME, &now);
	strftime(date, sizeof(date), "%FT%T", gmtime_r(&now.tv_sec, &calendar));
	writer_printf(&line, "%s.%03ldZ %-7s ", date, now.tv_nsec / 1000000, log_level_names[level]);
	write_escaped(&line, subject);
	writer_string(&line, ": ");
	write_escaped(&line, message);
	buffer[line.length] = '\n';
	(void)!write(STDERR_FILENO, buffer, line.length + 1);
}

void log_write(enum log_level level, const char *subject, const char *format, ...)
{
	va_list list;

	va_start(list, format);
	write_line(level, subject, format, list);
	va_end(list);
}

void log_write_limited(struct log_limit *limit, const char *subject, const char *format, ...)
{
	struct timespec now;
	va_list list;

	if (!log_enabled(LOG_LEVEL_WARNING))
		return;
	clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
	if (atomic_exchange(&limit->second, now.tv_sec) != now.tv_sec) {
		unsigned count = atomic_exchange(&limit->count, 0);

		if (count > LINES_PER_SECOND)
			log_write(LOG_LEVEL_WARNING, "log", "left out %u lines like the next",
				  count - LINES_PER_SECOND);
	}
	if (atomic_fetch_add(&limit->count, 1) >= LINES_PER_SECOND)
		return;
	va_start(list, format);
	write_line(LOG_LEVEL_WARNING, subject, format, list);
	va_end(list);
}
