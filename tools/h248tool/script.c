/* Splits a script into statements, and carries them out. */
#include "tools/h248tool/script.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/base/config.h"
#include "common/h248/text/characters.h"
#include "tools/h248tool/tool.h"

#define PAUSE_POLL_MS 20
#define LONGEST_WAIT_MS (24 * 3600 * 1000)

/* What makes a message of a statement's actions. The association sets the true version, mId and id. */
#define MESSAGE_OPENING "!/2 script T=0{"
#define MESSAGE_CLOSING "\n}"

struct run {
	struct controller *controller;
	struct variables *variables;
	struct fault *fault;
	struct slice argument; /* of the present statement, with its variables expanded */
	unsigned fault_line;   /* within it, from 0 */
};

struct statement {
	const struct verb *verb;
	struct slice argument;
	size_t position; /* of the argument */
};

struct verb {
	const char *name;
	int (*run)(struct run *run);
	bool braced; /* its argument goes on until its braces close */
};

int script_parse_duration(struct slice text, unsigned *ms, struct fault *fault)
{
	static const struct config_key key = { .most = LONGEST_WAIT_MS };
	char word[H248_NAME_SIZE];

	slice_copy(text, word, sizeof(word));
	return config_parse_duration(&(struct config_value){ .text = word, .key = &key }, ms, fault);
}

/* Returns the code of the reply's error, if it has one. */
static int transact(struct run *run)
{
	static uint8_t buffer[H248_MAX_MESSAGE];
	struct writer text = writer_of(buffer, sizeof(buffer));
	struct h248_message message = { 0 };
	int result;

	writer_string(&text, MESSAGE_OPENING);
	writer_slice(&text, run->argument);
	writer_string(&text, MESSAGE_CLOSING);
	if (text.failed)
		return fault_set(run->fault, 0, "the request is longer than %d octets", H248_MAX_MESSAGE);
	result = h248_decode(&message, writer_written(&text), run->fault);
	if (result == 0)
		return controller_transact(run->controller, &message, run->fault);
	run->fault_line = tool_place(writer_written(&text), run->fault->position).line - 1;
	h248_message_free(&message);
	return result;
}

static int run_send(struct run *run)
{
	return -abs(transact(run));
}

static int run_try(struct run *run)
{
	int result = transact(run);

	return MIN(result, 0);
}

static bool matches(struct slice text, void *context)
{
	struct run *run = context;

	return pattern_match(run->argument, text, run->variables);
}

static int run_expect(struct run *run)
{
	if (matches(controller_last(run->controller), run))
		return 0;
	return fault_set(run->fault, 0, "the last message does not match '%.*s'", SLICE_ARGS(run->argument));
}

static int run_await(struct run *run)
{
	if (controller_await(run->controller, matches, run) == 0)
		return 0;
	return fault_set(run->fault, 0, "no request that matches '%.*s' came in time", SLICE_ARGS(run->argument));
}

static int run_wait(struct run *run)
{
	unsigned ms;
	int result = script_parse_duration(run->argument, &ms, run->fault);

	if (result == 0)
		controller_wait(run->controller, ms);
	return result;
}

static int run_default(struct run *run)
{
	struct slice value = run->argument;
	struct slice name = slice_trim(slice_split(&value, '='));

	if (!value.data)
		return fault_set(run->fault, 0, "expected NAME = VALUE");
	return variables_has(run->variables, name) ? 0
						   : variables_set(run->variables, name, slice_trim(value), run->fault);
}

static int run_print(struct run *run)
{
	printf("%.*s\n", SLICE_ARGS(run->argument));
	return 0;
}

/* Looks at standard input by turns, since it may be a file, which the loop cannot watch. */
static int run_pause(struct run *run)
{
	struct pollfd input = { .fd = STDIN_FILENO, .events = POLLIN };
	char character = '\0';

	printf("%.*s (press Enter)\n", SLICE_ARGS(run->argument));
	while (character != '\n') {
		if (poll(&input, 1, 0) <= 0)
			controller_wait(run->controller, PAUSE_POLL_MS);
		else if (read(input.fd, &character, 1) != 1)
			break;
	}
	return 0;
}

static const struct verb verbs[] = {
	{ "send", run_send, true },    { "try", run_try, true },      { "expect", run_expect, false },
	{ "await", run_await, false }, { "wait", run_wait, false },   { "default", run_default, false },
	{ "print", run_print, false }, { "pause", run_pause, false },
};

/* Takes lines up to the first that ends with every brace closed and no comma. Returns false if there is none. */
static bool skip_braced(struct reader *reader)
{
	bool quoted = false;
	uint8_t last = 0;
	int depth = 0;

	while (reader_left(reader) && !(reader_peek(reader) == '\n' && depth <= 0 && last == '}')) {
		uint8_t character = reader_u8(reader);

		quoted = character != '\n' && quoted != (character == '"');
		if (quoted || h248_is(character, H248_CLASS_SPACE))
			continue;
		if (character == ';')
			h248_take(reader, H248_CLASS_LINE);
		else if (character == '\\')
			h248_skip(reader, '}');
		else
			last = character;
		depth += (character == '{') - (character == '}');
	}
	return depth == 0 && last == '}';
}

/* Returns 1 for a statement and 0 at the end. */
static int next_statement(struct reader *script, struct statement *statement, struct fault *fault)
{
	struct reader start;
	struct slice name;

	while (h248_take(script, H248_CLASS_SPACE), reader_peek(script) == '#' || reader_peek(script) == ';')
		h248_take(script, H248_CLASS_LINE);
	if (!reader_left(script))
		return 0;
	name = h248_take(script, H248_CLASS_SAFE);
	while (h248_skip(script, ' ') || h248_skip(script, '\t'))
		;
	start = *script;
	*statement = (struct statement){ .position = start.position };
	for (size_t i = 0; i < ARRAY_SIZE(verbs); i++)
		if (slice_is(name, verbs[i].name))
			statement->verb = &verbs[i];
	if (!statement->verb)
		return fault_set_at(fault, 0, start.position,
				    "expected send, try, expect, await, wait, pause, default or print, found '%.*s'",
				    SLICE_ARGS(name));
	if (!statement->verb->braced)
		h248_take(script, H248_CLASS_LINE);
	else if (!skip_braced(script))
		return fault_set_at(fault, 0, start.position, "the braces of this request do not balance");
	statement->argument = reader_slice(&start, script->position - start.position);
	return 1;
}

int script_check(struct slice script, struct fault *fault)
{
	struct reader reader = reader_of(script);
	struct statement statement;
	int result;

	while ((result = next_statement(&reader, &statement, fault)) > 0)
		;
	return result;
}

static size_t start_of_line(struct slice text, unsigned line)
{
	struct slice rest = text;

	while (line-- && rest.length)
		slice_split(&rest, '\n');
	return text.length - rest.length;
}

static int run_statement(struct run *run, const struct statement *statement)
{
	static uint8_t buffer[H248_MAX_MESSAGE];
	struct writer argument = writer_of(buffer, sizeof(buffer));
	int result = variables_expand(run->variables, statement->argument, &argument, run->fault);

	if (result == 0) {
		run->argument =
			statement->verb->braced ? writer_written(&argument) : slice_trim(writer_written(&argument));
		result = statement->verb->run(run);
		run->fault->position = start_of_line(statement->argument, run->fault_line);
	}
	run->fault->position += statement->position;
	return result;
}

int script_run(struct slice script, struct controller *controller, struct variables *variables, struct fault *fault)
{
	struct run run = { .controller = controller, .variables = variables, .fault = fault };
	struct reader reader = reader_of(script);
	struct statement statement = { 0 };
	int result;

	do
		result = next_statement(&reader, &statement, fault);
	while (result > 0 && (result = run_statement(&run, &statement)) == 0);
	return result;
}
