/* The life of a program: command line, configuration, start, signals, end. */
#include "common/base/daemon.h"

#include "common/base/http.h"

#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <unistd.h>

#define EXIT_USAGE 2

struct process {
	struct daemon daemon;
	const struct daemon_program *program;
	const char *config_path;
	const struct daemon_config *settings;
	struct http *http;
	struct watch signals;
	struct timer shutdown_timeout;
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

static const struct control_command commands[] = {
	{ "status", .help = "Show whether the program is ready, and what it holds", .run = show_status },
	{ 0 },
};

static void name_unapplied_change(const struct config_section *section, const char *key)
{
	if (!section->type->reloadable && (!key || strcmp(key, "log_level") != 0))
		log_warning("reload", "the change to [%s%s%s]%s%s needs a restart", section->type->name,
			    *section->name ? " " : "", section->name, key ? " " : "", key ? key : "");
}

static void reload(struct process *process)
{
	struct config *config = config_load(process->config_path, process->program->sections, stderr);

	if (!config) {
		log_error("reload", "%s has faults; nothing is changed", process->config_path);
		return;
	}
	log_set_level(settings_of(process->program, config)->log_level);
	config_compare(process->daemon.config, config, name_unapplied_change);
	if (process->program->reload && !process->stopping)
		process->program->reload(&process->daemon, config);
	config_destroy(config);
	log_notice("reload", "read %s", process->config_path);
}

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

static void handle_signal(struct watch *watch, unsigned events)
{
	struct process *process = container_of(watch, struct process, signals);
	struct signalfd_siginfo signal;

	(void)events;
	if (read(watch->fd, &signal, sizeof(signal)) != sizeof(signal))
		return;
	if (signal.ssi_signo == SIGHUP) {
		reload(process);
	} else if (process->stopping) {
		give_up_waiting(&process->shutdown_timeout);
	} else {
		log_notice(process->program->name, "stopping");
		process->stopping = true;
		timer_start(&process->shutdown_timeout, process->settings->shutdown_ms);
		process->program->stop(&process->daemon);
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
	struct daemon *daemon = &process->daemon;

	daemon->loop = loop_create();
	if (!daemon->loop || catch_signals(process, fault) < 0)
		return -EIO;
	process->started_at = loop_now(daemon->loop);
	timer_init(&process->shutdown_timeout, daemon->loop, give_up_waiting);
	daemon->control = control_create(daemon->loop, process->settings->control_socket, fault);
	if (!daemon->control || control_add_commands(daemon->control, commands, process) < 0)
		return -EIO;
	if (!address_is_set(&process->settings->http))
		return 0;
	process->http = http_create(daemon->loop, &process->settings->http, describe, process, fault);
	return process->http ? 0 : -EIO;
}

static int run(struct process *process)
{
	const struct daemon_program *program = process->program;
	struct daemon *daemon = &process->daemon;
	struct fault fault = { .text = "out of memory" };
	int result;

	log_set_level(process->settings->log_level);
	allow_many_descriptors();
	result = open_services(process, &fault);
	if (result == 0) {
		result = program->start(daemon, &fault);
		if (result == 0) {
			log_notice(program->name, "version %s started", PACKAGE_VERSION);
			loop_run(daemon->loop);
		}
		program->destroy(daemon);
	}
	if (result < 0)
		log_error(program->name, "cannot start: %s", fault.text);
	http_destroy(process->http);
	control_destroy(daemon->control);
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
		"Runs in the foreground and logs to standard error.\n\n"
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
	process->daemon.config = config;
	process->settings = settings_of(process->program, config);
	if (check_only)
		printf("%s is valid\n", process->config_path);
	else
		status = run(process);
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
