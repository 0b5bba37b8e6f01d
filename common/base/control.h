/*
 * The control socket, through which gwctl operates a program.
 *
 * A client connects to the Unix stream socket and sends one line: a JSON array of the command and its arguments.
 * It gets one line back, {"result": ...} or {"error": "..."}, and the connection closes.
 */
#pragma once

#include "common/base/fault.h"
#include "common/base/loop.h"

#include <jansson.h>

struct control;

struct control_request {
	void *owner; /* as given to control_add_commands() */
	const char *const *arguments;
	size_t count;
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

/* A JSON string of a peer's text, in which bytes that are not UTF-8 become '?'. JSON null for NULL. */
json_t *control_text(const char *text);
