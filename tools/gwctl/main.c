/* gwctl: sends one command to a program's control socket and shows the answer. */
#include "tools/gwctl/ladder.h"
#include "tools/gwctl/render.h"

#include <errno.h>
#include <getopt.h>
#include <limits.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define ANSWER_TIMEOUT_S 10
#define INSTALLED_SOCKET "/run/imsgw/%s.sock"

enum exit_status { EXIT_DONE, EXIT_REFUSED, EXIT_USAGE, EXIT_UNREACHABLE };

static const char usage[] =
	"Usage: gwctl [-s SOCKET] [--json] COMMAND [ARGUMENT...]\n"
	"Operates a running mgcf, immgw or cssim. The command 'help' lists what it offers.\n\n"
	"  -s, --socket SOCKET  the program's control_socket, or 'mgcf' or 'immgw' for an installed one;\n"
	"                       by default $GWCTL_SOCKET, or else 'mgcf'\n"
	"      --json           answer in JSON, for scripts\n"
	"  -h, --help           show this help\n"
	"  -V, --version        show the version\n\n"
	"Exit status: 0 done, 1 refused, 2 wrong usage, 3 no answer from the program.\n";

static int connect_to(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	struct timeval timeout = { .tv_sec = ANSWER_TIMEOUT_S };
	int fd, error;

	if (strlen(path) >= sizeof(address.sun_path))
		return -ENAMETOOLONG;
	memcpy(address.sun_path, path, strlen(path));
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return -errno;
	setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout));
	setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout));
	if (connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0)
		return fd;
	error = errno;
	close(fd);
	return -error;
}

static json_t *read_line(FILE *stream)
{
	return json_loadf(stream, JSON_DISABLE_EOF_CHECK, NULL);
}

static json_t *exchange(FILE *stream, const json_t *request)
{
	char *line = json_dumps(request, JSON_COMPACT);
	size_t length = line ? strlen(line) : 0;
	json_t *reply = NULL;

	if (line) {
		line[length] = '\n';
		if (send(fileno(stream), line, length + 1, MSG_NOSIGNAL) > 0)
			reply = read_line(stream);
	}
	free(line);
	return reply;
}

static enum exit_status complain(json_t *reply)
{
	fputs("gwctl: ", stderr);
	render(json_object_get(reply, "error"), stderr);
	return json_object_get(reply, "usage") ? EXIT_USAGE : EXIT_REFUSED;
}

static enum exit_status show(json_t *reply, bool as_json)
{
	json_t *result = json_object_get(reply, "result");

	if (as_json) {
		json_dumpf(result ? result : reply, stdout,
			   JSON_INDENT(2) | JSON_ENCODE_ANY | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(10));
		putchar('\n');
	} else if (result) {
		render(result, stdout);
	}
	return result ? EXIT_DONE : complain(reply);
}

static void leave(int signal_number)
{
	(void)signal_number;
	_exit(EXIT_DONE);
}

/* Shows events as they come. An interrupt is the normal way to end that. */
static enum exit_status follow(FILE *stream, bool as_json)
{
	enum exit_status status = EXIT_DONE;
	json_t *event;

	setsockopt(fileno(stream), SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){ 0 }, sizeof(struct timeval));
	setvbuf(stdout, NULL, _IOLBF, 0);
	signal(SIGINT, leave);
	signal(SIGTERM, leave);
	if (as_json)
		fputs("gwctl: waiting for events\n", stderr);
	else
		ladder_write_heading(stdout);
	while (status == EXIT_DONE && (event = read_line(stream))) {
		if (json_object_get(event, "error")) {
			status = complain(event);
		} else if (as_json) {
			json_dumpf(event, stdout, JSON_COMPACT | JSON_ENSURE_ASCII);
			putchar('\n');
		} else {
			ladder_write_event(event, stdout);
		}
		json_decref(event);
	}
	if (status != EXIT_DONE)
		return status;
	fputs("gwctl: the program has closed the connection\n", stderr);
	return EXIT_UNREACHABLE;
}

static enum exit_status ask(const char *path, const json_t *request, bool as_json)
{
	int fd = connect_to(path);
	FILE *stream = fd < 0 ? NULL : fdopen(fd, "r");
	enum exit_status status = EXIT_UNREACHABLE;
	json_t *reply;

	if (!stream) {
		fprintf(stderr, "gwctl: cannot connect to %s: %s\n", path, strerror(fd < 0 ? -fd : errno));
		return EXIT_UNREACHABLE;
	}
	reply = exchange(stream, request);
	if (reply)
		status = json_object_get(reply, "follows") ? follow(stream, as_json) : show(reply, as_json);
	else
		fprintf(stderr, "gwctl: no answer from %s\n", path);
	json_decref(reply);
	fclose(stream);
	return status;
}

/* A program's bare name stands for its installed socket, unless a socket of that name is at hand. */
static const char *socket_path(const char *given)
{
	static char installed[PATH_MAX];
	struct stat status;

	if (!given || !*given)
		given = "mgcf";
	if ((strcmp(given, "mgcf") != 0 && strcmp(given, "immgw") != 0) ||
	    (stat(given, &status) == 0 && S_ISSOCK(status.st_mode)))
		return given;
	snprintf(installed, sizeof(installed), INSTALLED_SOCKET, given);
	return installed;
}

static enum exit_status run(const char *path, char **words, bool as_json)
{
	json_t *request = json_array();
	enum exit_status status = EXIT_USAGE;

	while (*words && json_array_append_new(request, json_string(*words)) == 0)
		words++;
	if (*words)
		fputs("gwctl: an argument is not UTF-8 text\n", stderr);
	else
		status = ask(path, request, as_json);
	json_decref(request);
	return status;
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "socket", required_argument, NULL, 's' },
		{ "json", no_argument, NULL, 'j' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{ 0 },
	};
	const char *path = getenv("GWCTL_SOCKET");
	bool as_json = false;

	for (int option; (option = getopt_long(argc, argv, "s:hV", options, NULL)) != -1;) {
		switch (option) {
		case 's':
			path = optarg;
			break;
		case 'j':
			as_json = true;
			break;
		case 'h':
			fputs(usage, stdout);
			return EXIT_DONE;
		case 'V':
			puts("gwctl (imsgw) " PACKAGE_VERSION);
			return EXIT_DONE;
		default:
			fputs(usage, stderr);
			return EXIT_USAGE;
		}
	}
	if (optind < argc)
		return (int)run(socket_path(path), argv + optind, as_json);
	fputs(usage, stderr);
	return EXIT_USAGE;
}
