/* Serves the control socket without ever blocking: a slow client only waits for itself. */
#include "common/base/control.h"

#include "common/base/counter.h"
#include "common/base/nearest.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define REQUEST_MAX 4096
#define WORDS_MAX 32
#define CLIENTS_MAX 32
#define CLIENT_TIMEOUT_MS 10000

struct command_set {
	const struct control_command *commands;
	void *owner;
	STAILQ_ENTRY(command_set) entry;
};

struct client {
	struct control *control;
	struct watch watch;
	struct timer timeout;
	char request[REQUEST_MAX];
	size_t received;
	char *reply;
	size_t reply_length, sent;
	LIST_ENTRY(client) entry;
};

struct control {
	struct loop *loop;
	const char *path; /* once the socket file is ours */
	struct watch listener;
	STAILQ_HEAD(, command_set) sets;
	LIST_HEAD(, client) clients;
	unsigned client_count;
};

json_t *control_text(const char *text)
{
	json_t *string = text ? json_string(text) : json_null();
	char *plain = string ? NULL : strdup(text);

	if (!plain)
		return string;
	for (char *c = plain; *c; c++)
		if (*c & 0x80)
			*c = '?';
	string = json_string(plain);
	free(plain);
	return string;
}

static json_t *run_command(struct control *control, const char *const *words, size_t count, struct fault *fault)
{
	struct control_request request = { .arguments = words + 1, .count = count - 1 };
	struct nearest nearest = { .wrong = words[0] };
	struct command_set *set;

	STAILQ_FOREACH(set, &control->sets, entry) {
		for (const struct control_command *command = set->commands; command->name; command++) {
			nearest_offer(&nearest, command->name);
			if (strcmp(command->name, words[0]) != 0)
				continue;
			request.owner = set->owner;
			if (request.count >= command->least_arguments && request.count <= command->most_arguments)
				return command->run(&request, fault);
			fault_set(fault, 0, "usage: %s %s", command->name, command->usage ? command->usage : "");
			return NULL;
		}
	}
	fault_set(fault, 0, "unknown command '%.40s'; the nearest is '%s', and 'help' lists all", words[0],
		  nearest.best);
	return NULL;
}

static json_t *answer(struct client *client)
{
	json_t *request = json_loadb(client->request, client->received, 0, NULL), *result = NULL;
	size_t count = json_array_size(request), strings = 0;
	struct fault fault = { .text = "out of memory" };
	const char *words[WORDS_MAX];

	while (strings < MIN(count, WORDS_MAX) &&
	       (words[strings] = json_string_value(json_array_get(request, strings))))
		strings++;
	if (count && strings == count)
		result = run_command(client->control, words, count, &fault);
	else
		fault_set(&fault, 0, "a request is one line of under %d bytes: a JSON array of 1 to %d strings",
			  REQUEST_MAX, WORDS_MAX);
	json_decref(request);
	return result ? json_pack("{so}", "result", result) : json_pack("{so}", "error", control_text(fault.text));
}

static void client_close(struct client *client)
{
	client->control->client_count--;
	LIST_REMOVE(client, entry);
	watch_close(&client->watch);
	timer_stop(&client->timeout);
	free(client->reply);
	free(client);
}

/* Returns whether the client is still to be served. */
static bool client_read(struct client *client)
{
	ssize_t length = recv(client->watch.fd, client->request + client->received, REQUEST_MAX - client->received, 0);
	json_t *reply;

	if (length < 0)
		return errno == EAGAIN;
	client->received += (size_t)length;
	if (length && client->received < REQUEST_MAX && !memchr(client->request, '\n', client->received))
		return true;
	reply = answer(client);
	client->reply = json_dumps(reply, JSON_COMPACT | JSON_REAL_PRECISION(10));
	json_decref(reply);
	if (!client->reply)
		return false;
	client->reply_length = strlen(client->reply) + 1;
	client->reply[client->reply_length - 1] = '\n';
	watch_set_events(&client->watch, WATCH_WRITE);
	return true;
}

static bool client_write(struct client *client)
{
	ssize_t length =
		send(client->watch.fd, client->reply + client->sent, client->reply_length - client->sent, MSG_NOSIGNAL);

	if (length < 0)
		return errno == EAGAIN;
	client->sent += (size_t)length;
	return client->sent < client->reply_length;
}

static void client_ready(struct watch *watch, unsigned events)
{
	struct client *client = container_of(watch, struct client, watch);

	(void)events;
	if (!(client->reply ? client_write(client) : client_read(client)))
		client_close(client);
}

static void client_timed_out(struct timer *timer)
{
	client_close(container_of(timer, struct client, timeout));
}

static void accept_client(struct watch *watch, unsigned events)
{
	struct control *control = container_of(watch, struct control, listener);
	int fd = accept4(watch->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct client *client;

	(void)events;
	if (fd < 0)
		return;
	client = control->client_count < CLIENTS_MAX ? calloc(1, sizeof(*client)) : NULL;
	if (!client || watch_start(&client->watch, control->loop, fd, WATCH_READ, client_ready) < 0) {
		free(client);
		close(fd);
		return;
	}
	client->control = control;
	control->client_count++;
	LIST_INSERT_HEAD(&control->clients, client, entry);
	timer_init(&client->timeout, control->loop, client_timed_out);
	timer_start(&client->timeout, CLIENT_TIMEOUT_MS);
}

/* Removes a socket that a killed process left, but never one that is in use, nor another kind of file. */
static void remove_stale(const struct sockaddr_un *address)
{
	int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	struct stat status;

	if (probe < 0)
		return;
	if (lstat(address->sun_path, &status) == 0 && S_ISSOCK(status.st_mode) &&
	    connect(probe, (const struct sockaddr *)address, sizeof(*address)) < 0 && errno == ECONNREFUSED)
		unlink(address->sun_path);
	close(probe);
}

static int listen_at(struct control *control, const char *path, struct fault *fault)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd, result;
	mode_t mask;

	if (strlen(path) >= sizeof(address.sun_path))
		return fault_set_errno(fault, ENAMETOOLONG, "control socket %.100s", path);
	memcpy(address.sun_path, path, strlen(path));
	remove_stale(&address);
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return fault_set_errno(fault, errno, "control socket %s", path);
	mask = umask(S_IXUSR | S_IXGRP | S_IRWXO);
	result = bind(fd, (struct sockaddr *)&address, sizeof(address));
	umask(mask);
	if (result == 0)
		control->path = path;
	if (result == 0 && listen(fd, CLIENTS_MAX) == 0 &&
	    watch_start(&control->listener, control->loop, fd, WATCH_READ, accept_client) == 0)
		return 0;
	result = fault_set_errno(fault, errno, "control socket %s", path);
	close(fd);
	return result;
}

static json_t *list_commands(const struct control_request *request, struct fault *fault)
{
	struct control *control = request->owner;
	json_t *list = json_array();
	struct command_set *set;

	(void)fault;
	STAILQ_FOREACH(set, &control->sets, entry)
		for (const struct control_command *command = set->commands; command->name; command++)
			json_array_append_new(list, json_pack("{ss ss? ss}", "command", command->name, "arguments",
							      command->usage, "purpose", command->help));
	return list;
}

static json_t *list_counters(const struct control_request *request, struct fault *fault)
{
	json_t *values = json_object();

	(void)request;
	(void)fault;
	for (const struct counter *counter = counter_first(); counter; counter = counter->next)
		json_object_set_new(values, counter->name, json_integer((json_int_t)counter->value));
	return values;
}

static const struct control_command built_in[] = {
	{ "help", .help = "List the commands", .run = list_commands },
	{ "counters", .help = "Show what has been counted since the start", .run = list_counters },
	{ 0 },
};

int control_add_commands(struct control *control, const struct control_command *commands, void *owner)
{
	struct command_set *set = malloc(sizeof(*set));

	if (!set)
		return -ENOMEM;
	*set = (struct command_set){ .commands = commands, .owner = owner };
	STAILQ_INSERT_TAIL(&control->sets, set, entry);
	return 0;
}

struct control *control_create(struct loop *loop, const char *path, struct fault *fault)
{
	struct control *control = calloc(1, sizeof(*control));

	fault_set(fault, 0, "out of memory");
	if (!control)
		return NULL;
	control->loop = loop;
	STAILQ_INIT(&control->sets);
	if (control_add_commands(control, built_in, control) == 0 && (!path || listen_at(control, path, fault) == 0))
		return control;
	control_destroy(control);
	return NULL;
}

void control_destroy(struct control *control)
{
	if (!control)
		return;
	for (struct client *client = LIST_FIRST(&control->clients), *next; client; client = next) {
		next = LIST_NEXT(client, entry);
		client_close(client);
	}
	for (struct command_set *set = STAILQ_FIRST(&control->sets), *next; set; set = next) {
		next = STAILQ_NEXT(set, entry);
		free(set);
	}
	watch_close(&control->listener);
	if (control->path)
		unlink(control->path);
	free(control);
}
