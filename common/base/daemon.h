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
	const struct config *config;
	struct control *control; /* to add commands to; never NULL */
	void *state;		 /* the program's own */
};

/* The program's main section, such as [mgcf], begins with this, and its key table with DAEMON_CONFIG_KEYS. */
struct daemon_config {
	struct config_section section;
	const char *control_socket;
	struct address http;
	enum log_level log_level;
	unsigned shutdown_ms;
};

// clang-format off
#define DAEMON_CONFIG_KEYS \
	{ "control_socket", config_parse_path, offsetof(struct daemon_config, control_socket), \
	  .help = "Where `gwctl` connects. Without it there is no control socket." }, \
	{ "http", address_parse_config, offsetof(struct daemon_config, http), \
	  .help = "Where `/healthz` and `/metrics` are served. Without it there is no HTTP." }, \
	{ "log_level", config_parse_choice, offsetof(struct daemon_config, log_level), .fallback = "notice", \
	  .choices = log_level_names, .help = "`info` follows each call, `debug` each message. SIGHUP applies it." }, \
	{ "shutdown_timeout", config_parse_duration, offsetof(struct daemon_config, shutdown_ms), .fallback = "3s", \
	  .most = 3600000, .help = "How long SIGTERM waits for peers to confirm releases and the sign-off." }
// clang-format on

struct daemon_program {
	const char *name;
	const char *summary;
	/* NULL-terminated; the first is the main section. */
	const struct config_section_type *const *sections;
	/* On failure, `destroy` is still called. */
	int (*start)(struct daemon *daemon, struct fault *fault);
	/* Adds to `gwctl status`. It must set "ready", which /healthz follows. Numbers are gauges at /metrics too. */
	void (*status)(struct daemon *daemon, json_t *status);
	/* SIGHUP, optional: applies the `reloadable` sections of a valid file, which lasts until it returns. */
	void (*reload)(struct daemon *daemon, const struct config *fresh);
	/* SIGTERM: begins to release calls and sign off. The program ends on daemon_stopped(), or after a time. */
	void (*stop)(struct daemon *daemon);
	void (*destroy)(struct daemon *daemon);
};

/* Returns the exit status: 0, 1 for a wrong configuration or a failed start, 2 for a wrong command line. */
int daemon_main(const struct daemon_program *program, int argc, char **argv);

void daemon_stopped(struct daemon *daemon);
