/*
 * What every long-running program shares: its command line, configuration, signals, control socket and HTTP.
 */
#pragma once

#include "common/base/config.h"
#include "common/base/control.h"
#include "common/base/log.h"
#include "common/base/loop.h"
#include "common/net/address.h"

/* A running program, as its own code sees it. */
struct daemon {
	struct loop *loop;
	const struct config *config; /* the latest; the one that `start` got lasts until after `destroy` */
	struct control *control;     /* to add commands to; never NULL */
	void *state;		     /* the program's own */
};

enum daemon_log_target { DAEMON_LOG_TO_STDERR, DAEMON_LOG_TO_SYSLOG };

extern const char *const daemon_log_formats[], *const daemon_log_targets[], *const daemon_syslog_facilities[];

/* The program's main section, such as [mgcf], begins with this, and its key table with DAEMON_CONFIG_KEYS. */
struct daemon_config {
	struct config_section section;
	const char *control_socket;
	struct address http;
	struct log_levels log_levels;
	enum log_format log_format;
	enum daemon_log_target log_target;
	unsigned syslog_facility;
	const char *syslog_socket;
	unsigned shutdown_ms;
};

// clang-format off
#define DAEMON_KEY(name, parser, member) name, parser, offsetof(struct daemon_config, member)
#define DAEMON_CONFIG_KEYS \
	{ DAEMON_KEY("control_socket", config_parse_path, control_socket), .needs_restart = true, \
	  .help = "Where `gwctl` connects. Without it there is no control socket." }, \
	{ DAEMON_KEY("http", address_parse_config, http), .needs_restart = true, \
	  .help = "Where the status page, `/healthz` and `/metrics` are served. Without it there is no HTTP." }, \
	{ DAEMON_KEY("log_level", log_parse_config_levels, log_levels), .fallback = "notice", .reloadable = true, \
	  .help = "`error`, `warning`, `notice`, `info` (follows each call) or `debug` (each message). Subsystems can " \
		  "differ, as in `notice, sip=debug`: `call`, `sip`, `isup`, `m3ua`, `h248`, `media`, `net`, `core`." }, \
	{ DAEMON_KEY("log_format", config_parse_choice, log_format), .fallback = "text", .reloadable = true, \
	  .choices = daemon_log_formats, .help = "With `json`, each log line is one object." }, \
	{ DAEMON_KEY("log_to", config_parse_choice, log_target), .fallback = "stderr", .needs_restart = true, \
	  .choices = daemon_log_targets, .help = "A line that syslog does not take goes to standard error." }, \
	{ DAEMON_KEY("syslog_facility", config_parse_choice, syslog_facility), .fallback = "daemon", \
	  .needs_restart = true, .choices = daemon_syslog_facilities, .help = "With `log_to = syslog`." }, \
	{ DAEMON_KEY("syslog_socket", config_parse_path, syslog_socket), .fallback = "/dev/log", \
	  .needs_restart = true, .help = "With `log_to = syslog`, the datagram socket that takes the lines." }, \
	{ DAEMON_KEY("shutdown_timeout", config_parse_duration, shutdown_ms), .fallback = "3s", .reloadable = true, \
	  .most = 3600000, .help = "How long SIGTERM waits for peers to confirm releases and the sign-off." }
// clang-format on

struct daemon_program {
	const char *name;
	const char *summary;
	/* NULL-terminated; the first is the main section. */
	const struct config_section_type *const *sections;
	const struct monitor *monitor; /* what HTTP shows; optional */
	/* On failure, `destroy` is still called. */
	int (*start)(struct daemon *daemon, struct fault *fault);
	/* Adds to `gwctl status`. It must set "ready", which /healthz follows. Numbers are gauges at /metrics too. */
	void (*status)(struct daemon *daemon, json_t *status);
	/*
	 * SIGHUP and `gwctl reload`, optional: applies all of `fresh`, or fails and changes nothing. So it first has
	 * each module prepare, which may fail, and then each commit, which cannot. `fresh` is valid, and differs from
	 * `daemon->config` only in what is reloadable. It lasts until the next reload has succeeded; an object that
	 * points into it for longer, such as a call, uses config_hold().
	 */
	int (*reload)(struct daemon *daemon, const struct config *fresh, struct fault *fault);
	/*
	 * SIGTERM, optional, and only if `is_idle` says no: takes no more calls, and returns for how many milliseconds
	 * those in progress may go on. `stop` follows then, or once it is idle, or on a second signal.
	 */
	unsigned (*drain)(struct daemon *daemon);
	bool (*is_idle)(struct daemon *daemon);
	/* SIGTERM: begins to release calls and sign off. The program ends on daemon_stopped(), or after a time. */
	void (*stop)(struct daemon *daemon);
	void (*destroy)(struct daemon *daemon);
};

/* Returns the exit status: 0, 1 for a wrong configuration or a failed start, 2 for a wrong command line. */
int daemon_main(const struct daemon_program *program, int argc, char **argv);

void daemon_stopped(struct daemon *daemon);
