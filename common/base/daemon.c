/* The life of a program: command line, configuration, start, signals, end. */
#include "common/base/daemon.h"

#include "common/base/alarm.h"
#include "common/base/http.h"
#include "common/base/supervisor.h"

#include <errno.h>
#include <getopt.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <syslog.h>
#include <unistd.h>

#define EXIT_USAGE 2
#define DRAIN_CHECK_MS 50

const char *const daemon_log_formats[] = { "text", "json", NULL };
const char *const daemon_log_targets[] = { "stderr", "syslog", NULL };
const char *const daemon_syslog_facilities[] = { "daemon", "local0", "local1", "local2", "local3",
						 "local4", "local5", "local6", "local7", NULL };
static const int facility_codes[] = { LOG_DAEMON, LOG_LOCAL0, LOG_LOCAL1, LOG_LOCAL2, LOG_LOCAL3,
				      LOG_LOCAL4, LOG_LOCAL5, LOG_LOCAL6, LOG_LOCAL7 };

struct process {
	struct daemon daemon;
	const struct daemon_program *program;
	const char *config_path;
	const struct daemon_config *settings;
	struct http *http;
	struct watch signals;
	struct timer drain_check, shutdown_timeout;
	uint64_t drain_until;
	struct supervisor supervisor;
	uint64_t started_at;
	bool stopping;
};

static const struct daemon_config *settings_of(const struct daemon_program *program, const struct config *config)
{
	return container_of(config_first(config, program->sections[0]), struct daemon_config, section);
}

static json_t *describe(void *owner)
{
	struct process *process = owner;
	json_int_t uptime = (json_int_t)(loop_now(process->daemon.loop) - process->started_at) / 1000;
	json_t *status = json_pack("{ss ss sI}", "program", process->program->name, "version", PACKAGE_VERSION,
				   "uptime_seconds", uptime);

	if (!status)
		return NULL;
	process->program->status(&process->daemon, status);
	if (process->stopping)
		json_object_set_new(status, "ready", json_false());
	return status;
}

static json_t *show_status(const struct control_request *request, struct fault *fault)
{
	(void)fault;
	return describe(request->owner);
}

/* Takes over the caller's hold. */
static void adopt(struct process *process, const struct config *config)
{
	config_release(process->daemon.config);
	process->daemon.config = config;
	process->settings = settings_of(process->program, config);
	log_set_levels(&process->settings->log_levels);
	log_set_format(process->settings->log_format);
}

static void note_kept_back(void *owner, const struct config_section *section, const char *key)
{
	json_array_append_new(owner, json_sprintf("[%s%s%s]%s%s", section->type->name, *section->name ? " " : "",
						  section->name, key ? " " : "", key ? key : ""));
}

static void log_kept_back(const json_t *changes)
{
	for (size_t i = 0; i < json_array_size(changes); i++)
		log_warning("reload", "the change to %s needs a restart",
			    json_string_value(json_array_get(changes, i)));
}

/* Every fault goes to the log, and the first to `fault`. */
static void report_faults(char *lines, struct fault *fault)
{
	const char *first = lines;
	size_t count = 0;

	for (char *line; (line = strsep(&lines, "\n")) && *line; count++)
		log_error("reload", "%s", line);
	if (count > 0)
		fault_set(fault, 0, "%s%s", count > 1 ? "the log has all the faults; the first is " : "", first);
}

static struct config *read_again(struct process *process, json_t *kept_back, struct fault *fault)
{
	char *lines = NULL;
	size_t length;
	FILE *errors = open_memstream(&lines, &length);
	struct config *fresh = errors ? config_reload(process->daemon.config, errors, note_kept_back, kept_back) : NULL;

	if (errors && fclose(errors) == 0)
		report_faults(lines, fault);
	free(lines);
	return fresh;
}

/* Returns the changes that need a restart, or NULL if nothing was applied. */
static json_t *reload(struct process *process, struct fault *fault)
{
	const struct daemon_program *program = process->program;
	json_t *kept_back = json_array();
	struct config *fresh;

	fault_set(fault, 0, "out of memory");
	supervisor_begin_reload();
	fresh = read_again(process, kept_back, fault);
	if (fresh && kept_back && (!program->reload || program->reload(&process->daemon, fresh, fault) >= 0)) {
		adopt(process, fresh);
		log_kept_back(kept_back);
		log_notice("reload", "read %s", process->config_path);
	} else {
		log_kept_back(kept_back);
		log_error("reload", "nothing is changed: %s", fresh ? fault->text : "the configuration has faults");
		config_release(fresh);
		json_decref(kept_back);
		kept_back = NULL;
	}
	supervisor_notify("READY=1");
	return kept_back;
}

static json_t *reload_on_request(const struct control_request *request, struct fault *fault)
{
	struct process *process = request->owner;
	json_t *kept_back;

	if (process->stopping) {
		fault_set(fault, 0, "the program is stopping");
		return NULL;
	}
	kept_back = reload(process, fault);
	return kept_back ? json_pack("{sb so}", "reloaded", true, "needs_restart", kept_back) : NULL;
}

static json_t *change_log_levels(const struct control_request *request, struct fault *fault)
{
	struct log_levels levels = log_levels();
	json_t *shown;

	for (size_t i = 0; i < request->count; i++)
		if (log_levels_parse(&levels, slice_of_string(request->arguments[i]), fault) < 0)
			return NULL;
	log_set_levels(&levels);
	shown = json_object();
	for (size_t i = 0; i < LOG_SUBSYSTEM_COUNT; i++)
		json_object_set_new(shown, log_subsystem_names[i], json_string(log_level_names[levels.of[i]]));
	return shown;
}

static json_t *show_alarms(const struct control_request *request, struct fault *fault)
{
	(void)request, (void)fault;
	return alarms_describe();
}

/* It walks the allocator's lists of free blocks, and so is no part of the status. */
static json_t *show_memory(const struct control_request *request, struct fault *fault)
{
	struct mallinfo2 heap = mallinfo2();

	(void)request, (void)fault;
	return json_pack("{sI sI}", "heap_used_kb", (json_int_t)((heap.uordblks + heap.hblkhd) / 1024), "heap_free_kb",
			 (json_int_t)(heap.fordblks / 1024));
}

static const struct control_command commands[] = {
	{ "status", .help = "Show whether the program is ready, and what it holds", .run = show_status },
	{ "alarms", .help = "List what is wrong now, the most severe first", .run = show_alarms },
	{ "memory", .help = "Show how much of the heap is in use, and how much is kept for reuse", .run = show_memory },
	{ "reload", .help = "Apply the configuration file again, as SIGHUP does", .run = reload_on_request },
	{ "log-level", "[LEVEL] [SUBSYSTEM=LEVEL]...", "Show the log levels, or change them until the next reload", 0,
	  LOG_SUBSYSTEM_COUNT + 1, change_log_levels },
	{ 0 },
};

void daemon_stopped(struct daemon *daemon)
{
	loop_stop(daemon->loop);
}

static void give_up_waiting(struct timer *timer)
{
	struct process *process = container_of(timer, struct process, shutdown_timeout);

	log_warning(process->program->name, "ending without every peer's confirmation");
	daemon_stopped(&process->daemon);
}

static void stop(struct process *process)
{
	timer_stop(&process->drain_check);
	timer_start(&process->shutdown_timeout, process->settings->shutdown_ms);
	process->program->stop(&process->daemon);
}

static void check_drain(struct timer *timer)
{
	struct process *process = container_of(timer, struct process, drain_check);

	if (loop_now(process->daemon.loop) >= process->drain_until || process->program->is_idle(&process->daemon))
		stop(process);
	else
		timer_start(timer, DRAIN_CHECK_MS);
}

static void begin_stopping(struct process *process)
{
	const struct daemon_program *program = process->program;

	log_notice(program->name, "stopping");
	process->stopping = true;
	supervisor_notify("STOPPING=1");
	if (!program->drain || program->is_idle(&process->daemon)) {
		stop(process);
		return;
	}
	process->drain_until = loop_now(process->daemon.loop) + program->drain(&process->daemon);
	timer_start(&process->drain_check, 0);
}

static void handle_signal(struct watch *watch, unsigned events)
{
	struct process *process = container_of(watch, struct process, signals);
	struct signalfd_siginfo signal;

	(void)events;
	if (read(watch->fd, &signal, sizeof(signal)) != sizeof(signal))
		return;
	if (signal.ssi_signo == SIGHUP) {
		if (!process->stopping)
			json_decref(reload(process, &(struct fault){ 0 }));
	} else if (process->drain_check.running) {
		stop(process);
	} else if (process->stopping) {
		give_up_waiting(&process->shutdown_timeout);
	} else {
		begin_stopping(process);
	}
}

/* Runs before any thread is started, so that all of them inherit the mask. */
static int catch_signals(struct process *process, struct fault *fault)
{
	sigset_t set;
	int fd;

	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&set);
	sigaddset(&set, SIGHUP);
	sigaddset(&set, SIGINT);
	sigaddset(&set, SIGTERM);
	sigprocmask(SIG_BLOCK, &set, NULL);
	fd = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
	if (fd < 0)
		return fault_set_errno(fault, errno, "cannot catch signals");
	return watch_start(&process->signals, process->daemon.loop, fd, WATCH_READ, handle_signal);
}

/* Each call needs sockets, and the usual soft limit of 1024 is there only for programs that use select(). */
static void allow_many_descriptors(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
		limit.rlim_cur = limit.rlim_max;
		setrlimit(RLIMIT_NOFILE, &limit);
	}
}

static int open_services(struct process *process, struct fault *fault)
{
	const struct daemon_config *settings = process->settings;
	struct daemon *daemon = &process->daemon;

	if (settings->log_target == DAEMON_LOG_TO_SYSLOG &&
	    log_open_syslog(settings->syslog_socket, process->program->name, facility_codes[settings->syslog_facility],
			    fault) < 0)
		return -EIO;
	daemon->loop = loop_create();
	if (!daemon->loop || catch_signals(process, fault) < 0)
		return -EIO;
	process->started_at = loop_now(daemon->loop);
	timer_init(&process->drain_check, daemon->loop, check_drain);
	timer_init(&process->shutdown_timeout, daemon->loop, give_up_waiting);
	daemon->control = control_create(daemon->loop, process->settings->control_socket, fault);
	if (!daemon->control || control_add_commands(daemon->control, commands, process) < 0)
		return -EIO;
	if (!address_is_set(&process->settings->http))
		return 0;
	process->http =
		http_create(daemon->loop, &process->settings->http, daemon->control, process->program->monitor, fault);
	return process->http ? 0 : -EIO;
}

static int run(struct process *process)
{
	const struct daemon_program *program = process->program;
	struct daemon *daemon = &process->daemon;
	struct fault fault = { .text = "out of memory" };
	int result;

	allow_many_descriptors();
	result = open_services(process, &fault);
	if (result == 0) {
		result = program->start(daemon, &fault);
		if (result == 0) {
			log_notice(program->name, "version %s started", PACKAGE_VERSION);
			supervisor_start(&process->supervisor, daemon->loop);
			loop_run(daemon->loop);
			supervisor_stop(&process->supervisor);
		}
		program->destroy(daemon);
	}
	if (result < 0)
		log_error(program->name, "cannot start: %s", fault.text);
	http_destroy(process->http);
	control_destroy(daemon->control);
	timer_stop(&process->drain_check);
	timer_stop(&process->shutdown_timeout);
	watch_close(&process->signals);
	loop_destroy(daemon->loop);
	return result == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

static void write_usage(const struct daemon_program *program, FILE *out)
{
	fprintf(out,
		"Usage: %s -c FILE [--check]\n"
		"%s\n"
		"Runs in the foreground and logs to standard error. SIGHUP reloads the file.\n\n"
		"  -c, --config FILE  the configuration file\n"
		"      --check        check the file and exit\n"
		"      --help-config  list every section and key, in Markdown\n"
		"  -h, --help         show this help\n"
		"  -V, --version      show the version\n",
		program->name, program->summary);
}

static int load_and_run(struct process *process, bool check_only)
{
	struct config *config = config_load(process->config_path, process->program->sections, stderr);
	int status = EXIT_SUCCESS;

	if (!config)
		return EXIT_FAILURE;
	adopt(process, config_hold(config));
	if (check_only)
		printf("%s is valid\n", process->config_path);
	else
		status = run(process);
	config_release(process->daemon.config);
	config_destroy(config);
	return status;
}

int daemon_main(const struct daemon_program *program, int argc, char **argv)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' }, { "check", no_argument, NULL, 'k' },
		{ "help-config", no_argument, NULL, 'r' },  { "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },	    { 0 },
	};
	struct process process = { .program = program };
	bool check_only = false;

	for (int option; (option = getopt_long(argc, argv, "c:hV", options, NULL)) != -1;) {
		switch (option) {
		case 'c':
			process.config_path = optarg;
			break;
		case 'k':
			check_only = true;
			break;
		case 'r':
			printf("# Configuration of %s\n\nWritten by `%s --help-config`.\n", program->name,
			       program->name);
			config_write_reference(program->sections, stdout);
			return EXIT_SUCCESS;
		case 'h':
			write_usage(program, stdout);
			return EXIT_SUCCESS;
		case 'V':
			printf("%s (imsgw) %s\n", program->name, PACKAGE_VERSION);
			return EXIT_SUCCESS;
		default:
			write_usage(program, stderr);
			return EXIT_USAGE;
		}
	}
	if (process.config_path && optind == argc)
		return load_and_run(&process, check_only);
	write_usage(program, stderr);
	return EXIT_USAGE;
}
