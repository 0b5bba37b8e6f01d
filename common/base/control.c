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
#define PAUSE_WITHOUT_DESCRIPTORS_MS 100
#define EVENT_BACKLOG_MAX (1U << 20)

struct command_set {
	const struct control_command *commands;
	void *owner;
	STAILQ_ENTRY(command_set) entry;
};

/* A client. */
struct control_stream {
	struct control *control;
	struct watch watch;
	struct timer timeout;
	char request[REQUEST_MAX];
	size_t received;
	char *reply;
	size_t reply_length, sent;
	bool is_answered, is_cut_off;
	void (*closed)(void *owner); /* set while it follows events */
	void *owner;
	LIST_ENTRY(control_stream) entry;
};

struct control {
	struct loop *loop;
	const char *path; /* once the socket file is ours */
	struct watch listener;
	struct timer pause;
	STAILQ_HEAD(, command_set) sets;
	struct command_set *last_permanent;
	const char *excuse;
	LIST_HEAD(, control_stream) clients;
	unsigned client_count;
};

int control_read_switch(const struct control_request *request, bool *on, struct fault *fault)
{
	const char *word = request->count ? request->arguments[0] : "on";

	if (strcasecmp(word, "on") != 0 && strcasecmp(word, "off") != 0)
		return fault_set(fault, 0, "expected on or off, not '%.40s'", word);
	*on = strcasecmp(word, "on") == 0;
	return 0;
}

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

static json_t *run_command(struct control *control, struct control_stream *client, const char *const *words,
			   size_t count, struct fault *fault)
{
	struct control_request request = { .arguments = words + 1, .count = count - 1, .client = client };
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
			fault_set(fault, CONTROL_BAD_USAGE, "usage: %s %s", command->name,
				  command->usage ? command->usage : "");
			return NULL;
		}
	}
	if (control->excuse) {
		fault_set(fault, 0, "no command '%.40s' now: %s", words[0], control->excuse);
		return NULL;
	}
	fault_set(fault, CONTROL_BAD_USAGE, "unknown command '%.40s'; the nearest is '%s', and 'help' lists all",
		  words[0], nearest.best);
	return NULL;
}

json_t *control_ask(struct control *control, const char *command)
{
	return run_command(control, NULL, &command, 1, NULL);
}

static json_t *answer(struct control_stream *client)
{
	json_t *request = json_loadb(client->request, client->received, 0, NULL), *result = NULL;
	size_t count = json_array_size(request), strings = 0;
	struct fault fault = { .text = "out of memory" };
	const char *words[WORDS_MAX];

	while (strings < MIN(count, WORDS_MAX) &&
	       (words[strings] = json_string_value(json_array_get(request, strings))))
		strings++;
	if (count && strings == count)
		result = run_command(client->control, client, words, count, &fault);
	else
		fault_set(&fault, CONTROL_BAD_USAGE,
			  "a request is one line of under %d bytes: a JSON array of 1 to %d strings", REQUEST_MAX,
			  WORDS_MAX);
	json_decref(request);
	if (result)
		return json_pack("{so so*}", "result", result, "follows", client->closed ? json_true() : NULL);
	return json_pack("{so so*}", "error", control_text(fault.text), "usage",
			 fault.code == CONTROL_BAD_USAGE ? json_true() : NULL);
}

static void client_close(struct control_stream *client)
{
	if (client->closed)
		client->closed(client->owner);
	client->control->client_count--;
	LIST_REMOVE(client, entry);
	watch_close(&client->watch);
	timer_stop(&client->timeout);
	free(client->reply);
	free(client);
}

/* Appends a line to what waits to be sent. */
static bool queue_line(struct control_stream *client, const json_t *value)
{
	char *line = json_dumps(value, JSON_COMPACT | JSON_REAL_PRECISION(10));
	size_t length = line ? strlen(line) : 0;
	char *grown = line ? realloc(client->reply, client->reply_length + length + 1) : NULL;

	if (grown) {
		client->reply = grown;
		*stpcpy(grown + client->reply_length, line) = '\n';
		client->reply_length += length + 1;
		watch_set_events(&client->watch, WATCH_WRITE);
	}
	free(line);
	return grown != NULL;
}

/* These return whether the client is still to be served. */
static bool client_read(struct control_stream *client)
{
	ssize_t length = recv(client->watch.fd, client->request + client->received, REQUEST_MAX - client->received, 0);
	json_t *reply;

	if (length < 0)
		return errno == EAGAIN;
	client->received += (size_t)length;
	if (length && client->received < REQUEST_MAX && !memchr(client->request, '\n', client->received))
		return true;
	reply = answer(client);
	client->is_answered = queue_line(client, reply);
	json_decref(reply);
	return client->is_answered;
}

static bool client_write(struct control_stream *client)
{
	ssize_t length =
		send(client->watch.fd, client->reply + client->sent, client->reply_length - client->sent, MSG_NOSIGNAL);

	if (length < 0)
		return errno == EAGAIN;
	client->sent += (size_t)length;
	if (client->sent < client->reply_length)
		return true;
	client->sent = client->reply_length = 0;
	watch_set_events(&client->watch, WATCH_READ);
	return client->closed && !client->is_cut_off;
}

/* A client that follows events has nothing more to say, so whatever can be read means that it has left. */
static void client_ready(struct watch *watch, unsigned events)
{
	struct control_stream *client = container_of(watch, struct control_stream, watch);

	(void)events;
	if (!(client->is_answered ? client->reply_length && client_write(client) : client_read(client)))
		client_close(client);
}

struct control_stream *control_stream_open(const struct control_request *request, void (*closed)(void *owner),
					   void *owner, struct fault *fault)
{
	struct control_stream *client = request->client;

	if (!client) {
		fault_set(fault, 0, "only a client of the control socket can follow events");
		return NULL;
	}
	client->closed = closed;
	client->owner = owner;
	timer_stop(&client->timeout);
	return client;
}

void control_stream_send(struct control_stream *stream, const json_t *event)
{
	json_t *error;

	if (stream->is_cut_off || (stream->reply_length < EVENT_BACKLOG_MAX && queue_line(stream, event)))
		return;
	error = json_pack("{ss}", "error", "the events came faster than they were read");
	queue_line(stream, error);
	json_decref(error);
	stream->is_cut_off = true;
	timer_start(&stream->timeout, CLIENT_TIMEOUT_MS);
}

void control_stream_close(struct control_stream *stream)
{
	if (stream->reply_length)
		client_write(stream);
	client_close(stream);
}

static void client_timed_out(struct timer *timer)
{
	client_close(container_of(timer, struct control_stream, timeout));
}

static void accept_client(struct watch *watch, unsigned events)
{
	struct control *control = container_of(watch, struct control, listener);
	int fd = accept4(watch->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct control_stream *client;

	(void)events;
	if (fd < 0 && (errno == EMFILE || errno == ENFILE)) {
		watch_set_events(watch, 0);
		timer_start(&control->pause, PAUSE_WITHOUT_DESCRIPTORS_MS);
	}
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

static void resume_accepting(struct timer *timer)
{
	watch_set_events(&container_of(timer, struct control, pause)->listener, WATCH_READ);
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

	STAILQ_FOREACH(set, &control->sets, entry)
		for (const struct control_command *command = set->commands; command->name; command++)
			if (!request->count || !strcmp(command->name, request->arguments[0]))
				json_array_append_new(list,
						      json_pack("{ss ss? ss}", "command", command->name, "arguments",
								command->usage, "purpose", command->help));
	if (!request->count || json_array_size(list))
		return list;
	json_decref(list);
	fault_set(fault, CONTROL_BAD_USAGE, "unknown command '%.40s'; 'help' lists all", request->arguments[0]);
	return NULL;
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
	{ "help", "[COMMAND]", "List the commands, or explain one", 0, 1, list_commands },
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
	control->excuse = NULL;
	return 0;
}

void control_withdraw_commands(struct control *control, const char *excuse)
{
	struct command_set *set;

	control->excuse = excuse;
	if (!control->last_permanent) {
		STAILQ_FOREACH(set, &control->sets, entry)
			control->last_permanent = set;
		return;
	}
	for (struct command_set *next = STAILQ_NEXT(control->last_permanent, entry); (set = next);) {
		next = STAILQ_NEXT(set, entry);
		STAILQ_REMOVE(&control->sets, set, command_set, entry);
		free(set);
	}
}

struct control *control_create(struct loop *loop, const char *path, struct fault *fault)
{
	struct control *control = calloc(1, sizeof(*control));

	fault_set(fault, 0, "out of memory");
	if (!control)
		return NULL;
	control->loop = loop;
	timer_init(&control->pause, loop, resume_accepting);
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
	for (struct control_stream *client = LIST_FIRST(&control->clients), *next; client; client = next) {
		next = LIST_NEXT(client, entry);
		client_close(client);
	}
	for (struct command_set *set = STAILQ_FIRST(&control->sets), *next; set; set = next) {
		next = STAILQ_NEXT(set, entry);
		free(set);
	}
	timer_stop(&control->pause);
	watch_close(&control->listener);
	if (control->path)
		unlink(control->path);
	free(control);
}
