/* Formats log lines, each written with one system call so that threads do not interleave. */
#include "common/base/log.h"

#include "common/base/counter.h"
#include "common/base/cursor.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

#define SUBJECT_MAX 256
#define MESSAGE_MAX 1024
#define ESCAPE_MAX 6 /* characters for one byte */
#define LINE_MAX_LENGTH (ESCAPE_MAX * (SUBJECT_MAX + MESSAGE_MAX) + 256)

#define LIMITED_LINES_PER_SECOND 10
#define NEWS_LINES_PER_SECOND 200 /* of all lines from `notice` up together */

COUNTER(log_lines_suppressed, "Log lines that were left out to limit a flood");

static _Atomic enum log_format line_format;

static struct {
	int fd;
	struct sockaddr_un address;
	const char *program;
	int facility;
} system_log = { .fd = -1 };

struct line {
	enum log_level level;
	const char *source, *subject;
	char message[MESSAGE_MAX];
};

void log_set_format(enum log_format format)
{
	line_format = format;
}

/* Not syslog(3), which blocks when the reader falls behind. */
int log_open_syslog(const char *path, const char *program, int facility, struct fault *fault)
{
	system_log.address.sun_family = AF_UNIX;
	if (slice_copy(slice_of_string(path), system_log.address.sun_path, sizeof(system_log.address.sun_path)) < 0)
		return fault_set(fault, 0, "the path of syslog's socket is too long: %s", path);
	system_log.program = program;
	system_log.facility = facility;
	system_log.fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	return system_log.fd < 0 ? fault_set_errno(fault, errno, "cannot open a socket for syslog") : 0;
}

/* In JSON a byte outside ASCII becomes the character of that number, so the line is valid whatever a peer sent. */
static void write_escaped(struct writer *out, const char *text, size_t most, enum log_format format)
{
	for (; *text && most > 0; text++, most--) {
		if (format == LOG_AS_JSON && (*text == '"' || *text == '\\'))
			writer_u8(out, '\\');
		if (*text >= ' ' && *text <= '~')
			writer_u8(out, (uint8_t)*text);
		else
			writer_printf(out, format == LOG_AS_JSON ? "\\u%04x" : "\\x%02x", (unsigned char)*text);
	}
}

static void write_time(struct writer *out)
{
	struct timespec now;
	struct tm calendar;
	char date[32];

	clock_gettime(CLOCK_REALTIME, &now);
	strftime(date, sizeof(date), "%FT%T", gmtime_r(&now.tv_sec, &calendar));
	writer_printf(out, "%s.%03ldZ", date, now.tv_nsec / 1000000);
}

/* Syslog has its own time and level. */
static void write_body(struct writer *out, const struct line *line, bool for_syslog)
{
	enum log_format format = line_format;

	if (format == LOG_AS_JSON) {
		writer_string(out, "{\"time\":\"");
		write_time(out);
		writer_printf(out, "\",\"level\":\"%s\",\"subsystem\":\"%s\",\"subject\":\"",
			      log_level_names[line->level], log_subsystem_names[log_subsystem_of(line->source)]);
	} else if (!for_syslog) {
		write_time(out);
		writer_printf(out, " %-7s ", log_level_names[line->level]);
	}
	write_escaped(out, line->subject, SUBJECT_MAX, format);
	writer_string(out, format == LOG_AS_JSON ? "\",\"message\":\"" : ": ");
	write_escaped(out, line->message, MESSAGE_MAX, format);
	if (format == LOG_AS_JSON)
		writer_string(out, "\"}");
}

static bool send_to_syslog(const struct line *line)
{
	static const int severities[] = { LOG_DEBUG, LOG_INFO, LOG_NOTICE, LOG_WARNING, LOG_ERR };
	char buffer[LINE_MAX_LENGTH];
	struct writer out = writer_of(buffer, sizeof(buffer));

	writer_printf(&out, "<%d>%s[%d]: ", system_log.facility | severities[line->level], system_log.program,
		      getpid());
	write_body(&out, line, true);
	return sendto(system_log.fd, buffer, out.length, 0, (const struct sockaddr *)&system_log.address,
		      sizeof(system_log.address)) >= 0;
}

static void write_line(const struct line *line)
{
	char buffer[LINE_MAX_LENGTH];
	struct writer out = writer_of(buffer, sizeof(buffer));

	if (system_log.fd >= 0 && send_to_syslog(line))
		return;
	write_body(&out, line, false);
	writer_u8(&out, '\n');
	(void)!write(STDERR_FILENO, buffer, out.length);
}

static bool admit(struct log_limit *limit, unsigned lines_per_second, const char *like)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
	if (atomic_exchange(&limit->second, now.tv_sec) != now.tv_sec) {
		unsigned count = atomic_exchange(&limit->count, 0);

		if (count > lines_per_second) {
			struct line line = { LOG_LEVEL_WARNING, __FILE__, .subject = "log" };

			snprintf(line.message, sizeof(line.message), "left out %u lines%s", count - lines_per_second,
				 like);
			write_line(&line);
		}
	}
	if (atomic_fetch_add(&limit->count, 1) < lines_per_second)
		return true;
	counter_increment(&log_lines_suppressed);
	return false;
}

/* Whoever asks for `info` or `debug` wants every line. */
PRINTF_LIKE(4, 0)
static void write_list(enum log_level level, const char *source, const char *subject, const char *format, va_list list)
{
	static struct log_limit news;
	struct line line = { level, source, .subject = subject };

	if (level >= LOG_LEVEL_NOTICE && !admit(&news, NEWS_LINES_PER_SECOND, " of a flood"))
		return;
	vsnprintf(line.message, sizeof(line.message), format, list);
	write_line(&line);
}

void log_write(enum log_level level, const char *source, const char *subject, const char *format, ...)
{
	va_list list;

	va_start(list, format);
	write_list(level, source, subject, format, list);
	va_end(list);
}

void log_write_limited(struct log_limit *limit, const char *source, const char *subject, const char *format, ...)
{
	va_list list;

	if (!log_enabled(LOG_LEVEL_WARNING, source) || !admit(limit, LIMITED_LINES_PER_SECOND, " like the next"))
		return;
	va_start(list, format);
	write_list(LOG_LEVEL_WARNING, source, subject, format, list);
	va_end(list);
}
