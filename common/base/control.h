/*
 * The control socket, through which gwctl operates a program.
 *
 * A client connects to the Unix stream socket and sends one line: a JSON array of the command and its arguments.
 * It gets one line back, {"result": ...} or {"error": "..."}, and the connection closes. An error that is the
 * request's own fault also has "usage": true. A result with "follows": true is followed by a line for each event,
 * until either side closes.
 */
#pragma once

#include "common/base/fault.h"
#include "common/base/loop.h"

#include <jansson.h>

struct control;
struct control_stream;

/* The code of a fault for a command that could never work as it is written. gwctl then exits with 2. */
#define CONTROL_BAD_USAGE (-1)

struct control_request {
	void *owner; /* as given to control_add_commands() */
	const char *const *arguments;
	size_t count;
	struct control_stream *client; /* NULL if the request did not come through the socket */
};

struct control_command {
	const char *name;
	const char *usage; /* of the arguments, such as "FROM NUMBER"; NULL if it takes none */
	const char *help;
	size_t least_arguments, most_arguments;
	/* Returns a new reference, or NULL and a fault. gwctl prints an array of flat objects as a table. */
	json_t *(*run)(const struct control_request *request, struct fault *fault);
};

/* Listens at `path`, for the process's user and group alone. With a NULL path there is no socket. */
struct control *control_create(struct loop *loop, const char *path, struct fault *fault);
void control_destroy(struct control *control);

/* `commands` ends with an empty row. It and `owner` must outlive the control socket's last request. */
int control_add_commands(struct control *control, const struct control_command *commands, void *owner);

/*
 * For a program whose parts come and go: takes back what was added since the first call, which only marks the place.
 * Until more is added, `excuse` is the answer to a command that is not known.
 */
void control_withdraw_commands(struct control *control, const char *excuse);

/*
 * Called by a command that is about to succeed: keeps its client for events. `closed` is called when the client has
 * left or has fallen too far behind, and from control_stream_close(), but never from control_stream_send().
 */
struct control_stream *control_stream_open(const struct control_request *request, void (*closed)(void *owner),
					   void *owner, struct fault *fault);
void control_stream_send(struct control_stream *stream, const json_t *event);
void control_stream_close(struct control_stream *stream);

/* Runs a command that takes no arguments, from inside the program. Returns a new reference, or NULL. */
json_t *control_ask(struct control *control, const char *command);

/* Reads a command's one optional argument, "on" or "off". Without it the switch is on. */
int control_read_switch(const struct control_request *request, bool *on, struct fault *fault);

/* A JSON string of a peer's text, in which bytes that are not UTF-8 become '?'. JSON null for NULL. */
json_t *control_text(const char *text);
