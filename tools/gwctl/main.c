/* gwctl: sends one command to a program's control socket and shows the answer. */
#include "tools/gwctl/render.h"

#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define ANSWER_TIMEOUT_S 10

enum exit_status { EXIT_DONE, EXIT_REFUSED, EXIT_USAGE, EXIT_UNREACHABLE };

static const char usage[] = "Usage: gwctl -s SOCKET [--json] COMMAND [ARGUMENT...]\n"
			    "Operates a running mgcf, immgw or cssim. The command 'help' lists what it offers.\n\n"
			    "  -s, --socket SOCKET  the program's control_socket\n"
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

/* Takes over the descriptor. */
static json_t *exchange(int fd, const json_t *request)
{
	FILE *stream = fdopen(fd, "r");
	char *line = json_dumps(request, JSON_COMPACT);
	json_t *reply = NULL;

	if (stream && line) {
		size_t length = strlen(line);

		line[length] = '\n';
		if (send(fd, line, length + 1, MSG_NOSIGNAL) > 0)
			reply = json_loadf(stream, JSON_DISABLE_EOF_CHECK, NULL);
	}
	free(line);
	if (stream)
		fclose(stream);
	else
		close(fd);
	return reply;
}

static enum exit_status show(json_t *reply, bool as_json)
{
	json_t *result = json_object_get(reply, "result");

	if (as_json) {
		json_dumpf(result ? result : reply, stdout, JSON_INDENT(2) | JSON_ENCODE_ANY | JSON_REAL_PRECISION(10));
		putchar('\n');
	} else if (result) {
		render(result, stdout);
	}
	if (result)
		return EXIT_DONE;
	fputs("gwctl: ", stderr);
	render(json_object_get(reply, "error"), stderr);
	return EXIT_REFUSED;
}

static enum exit_status ask(const char *path, const json_t *request, bool as_json)
{
	int fd = connect_to(path);
	enum exit_status status;
	json_t *reply;

	if (fd < 0) {
		fprintf(stderr, "gwctl: cannot connect to %s: %s\n", path, strerror(-fd));
		return EXIT_UNREACHABLE;
	}
	reply = exchange(fd, request);
	if (!reply) {
		fprintf(stderr, "gwctl: no answer from %s\n", path);
		return EXIT_UNREACHABLE;
	}
	status = show(reply, as_json);
	json_decref(reply);
	return status;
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
	const char *path = NULL;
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
	if (path && optind < argc)
		return (int)run(path, argv + optind, as_json);
	fputs(usage, stderr);
	return EXIT_USAGE;
}
