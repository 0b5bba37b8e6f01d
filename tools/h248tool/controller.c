/* Runs the event loop from inside each blocking call, so that a script can be carried out line by line. */
#include "tools/h248tool/controller.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/h248/build.h"
#include "tools/h248tool/tool.h"

#define SUBJECT "gateway"

struct transcript {
	TAILQ_ENTRY(transcript) link;
	size_t length;
	char text[];
};

struct controller {
	const struct controller_options *options;
	struct loop *loop;
	struct h248_association *association;
	struct h248_listener *listener;
	bool registered;

	TAILQ_HEAD(, transcript) kept;
	unsigned kept_count;
	struct transcript *last;

	/* The request that waits for its reply */
	struct h248_request *request;
	struct fault *fault;
	int result;
};

static struct slice text_of(const struct transcript *transcript)
{
	return transcript ? slice_of(transcript->text, transcript->length) : slice_of(NULL, 0);
}

/* What a gateway sends is not to drive the terminal. */
static void make_printable(char *text, size_t length)
{
	for (size_t i = 0; i < length; i++)
		if ((text[i] < ' ' && text[i] != '\n' && text[i] != '\t') || text[i] > '~')
			text[i] = '?';
}

/* Shows a transaction, and returns its long text until the next call. */
static struct slice show(const struct controller *controller, const char *arrow,
			 const struct h248_transaction *transaction)
{
	static char buffer[TOOL_MAX_TEXT];
	struct h248_message message = { .header.version = controller->options->version };
	struct writer writer = writer_of(buffer, sizeof(buffer));
	struct fault fault;

	if (h248_encode_transaction(&message, transaction, H248_TEXT, &writer, &fault) < 0)
		writer_printf(&writer, "; %s\n", fault.text);
	make_printable(buffer, writer.length);
	if (!controller->options->quiet)
		printf("%s %.*s", arrow, (int)writer.length, buffer);
	return writer_written(&writer);
}

static struct transcript *transcribe(struct slice text)
{
	struct transcript *transcript = malloc(sizeof(*transcript) + text.length);

	if (transcript) {
		struct writer copy = writer_of(transcript->text, text.length);

		writer_slice(&copy, text);
		transcript->length = copy.length;
	}
	return transcript;
}

static void set_last(struct controller *controller, struct transcript *transcript)
{
	free(controller->last);
	controller->last = transcript;
}

static struct transcript *take(struct controller *controller, struct transcript *transcript)
{
	TAILQ_REMOVE(&controller->kept, transcript, link);
	controller->kept_count--;
	return transcript;
}

static void keep(struct controller *controller, struct slice text)
{
	struct transcript *transcript = transcribe(text);

	if (!transcript)
		return;
	TAILQ_INSERT_TAIL(&controller->kept, transcript, link);
	if (++controller->kept_count > CONTROLLER_MAX_KEPT)
		free(take(controller, TAILQ_FIRST(&controller->kept)));
}

static bool is_registration(const struct h248_command *command)
{
	return command->services && command->termination.kind == H248_TERMINATION_ROOT &&
	       command->services->method != H248_METHOD_FORCED && command->services->method != H248_METHOD_GRACEFUL;
}

/* H.248.1 §11.3. Whatever profile the gateway offers is taken. */
static void accept_registration(struct controller *controller, struct h248_incoming *incoming,
				const struct h248_services *offer, struct h248_command *reply)
{
	const struct controller_options *options = controller->options;
	unsigned version =
		MIN(offer->version.present ? offer->version.value : incoming->header->version, options->version);

	h248_services(incoming->message, reply, H248_METHOD_UNSET, 0)->version = H248_PRESENT(version);
	h248_association_set_version(controller->association, version);
	if (!options->fixed_encoding)
		h248_association_set_encoding(controller->association, incoming->encoding);
	controller->registered = true;
}

static void on_request(void *owner, struct h248_incoming *incoming)
{
	struct controller *controller = owner;
	struct h248_message *message = incoming->message;
	const struct h248_action *action;
	const struct h248_command *command;

	keep(controller, show(controller, "<-", incoming->request));
	STAILQ_FOREACH(action, &incoming->request->actions, link) {
		struct h248_action *answer = h248_add_action(message, incoming->reply, action->context);

		STAILQ_FOREACH(command, &action->commands, link) {
			struct h248_command *reply =
				h248_add_command(message, answer, command->verb, command->termination);

			if (is_registration(command))
				accept_registration(controller, incoming, command->services, reply);
			else if (command->verb != H248_NOTIFY && command->verb != H248_SERVICE_CHANGE)
				reply->error =
					h248_new_error(message, H248_ERROR_UNKNOWN_COMMAND, "not a gateway's command");
		}
	}
	show(controller, "->", incoming->reply);
	h248_incoming_reply(incoming);
}

static void on_reply(void *owner, const struct h248_transaction *reply)
{
	struct controller *controller = owner;
	const struct h248_error *error = reply ? h248_transaction_error(reply) : NULL;

	controller->request = NULL;
	if (!reply)
		return;
	set_last(controller, transcribe(show(controller, "<-", reply)));
	controller->result = error ? (int)MAX(error->code, 1) : 0;
	if (error) {
		fault_set(controller->fault, controller->result, "the gateway replied with error %u: %.*s", error->code,
			  SLICE_ARGS(error->text));
		make_printable(controller->fault->text, strlen(controller->fault->text));
	}
}

static void on_up(void *owner)
{
	(void)owner;
}

static void on_down(void *owner, const char *reason)
{
	(void)owner;
	fprintf(stderr, "h248tool: the link to the gateway is down: %s\n", reason);
}

static int start(struct controller *controller, struct fault *fault)
{
	static const struct h248_link_handler handler = { .up = on_up, .down = on_down };
	const struct controller_options *options = controller->options;
	const struct h248_settings *settings = &options->settings;
	struct h248_link_options link = { .name = SUBJECT, .remote = options->gateway, .handler = &handler };
	struct h248_association_options association = {
		.subject = SUBJECT,
		.mid = h248_settings_mid(settings, &options->listen.items[0], settings->controller_point_code),
		.encoding = options->encoding,
		.timers = settings->timers,
	};

	controller->loop = loop_create();
	if (controller->loop)
		controller->association =
			h248_association_create(controller->loop, &association, on_request, controller);
	if (!controller->association)
		return fault_set(fault, 0, "out of memory");
	if (options->registered)
		h248_association_set_version(controller->association, options->version);
	controller->listener = h248_listener_create(controller->loop, settings, &options->listen, fault);
	if (!controller->listener)
		return -EINVAL;
	link.association = controller->association;
	return h248_listener_expect(controller->listener, &link, settings->gateway_point_code, fault);
}

struct controller *controller_create(const struct controller_options *options, struct fault *fault)
{
	struct controller *controller = calloc(1, sizeof(*controller));

	if (!controller) {
		fault_set(fault, 0, "out of memory");
		return NULL;
	}
	controller->options = options;
	controller->registered = options->registered;
	TAILQ_INIT(&controller->kept);
	if (start(controller, fault) < 0) {
		controller_destroy(controller);
		return NULL;
	}
	return controller;
}

void controller_destroy(struct controller *controller)
{
	struct transcript *next;

	h248_listener_close(controller->listener);
	h248_association_destroy(controller->association);
	if (controller->loop)
		loop_destroy(controller->loop);
	for (struct transcript *kept = TAILQ_FIRST(&controller->kept); kept; kept = next) {
		next = TAILQ_NEXT(kept, link);
		free(kept);
	}
	free(controller->last);
	free(controller);
}

static uint64_t deadline_in(const struct controller *controller, unsigned ms)
{
	return loop_now(controller->loop) + ms;
}

/* One turn of the loop. Returns false once the deadline has passed. */
static bool step(struct controller *controller, uint64_t deadline)
{
	uint64_t now = loop_now(controller->loop);

	if (now >= deadline)
		return false;
	loop_step(controller->loop, (unsigned)(deadline - now));
	return true;
}

int controller_await_registration(struct controller *controller, struct fault *fault)
{
	uint64_t deadline = deadline_in(controller, controller->options->timeout_ms);

	while (!controller->registered)
		if (!step(controller, deadline))
			return fault_set(
				fault, 0,
				"no gateway at %s registered in time; for one that already has, use --registered",
				address_host_text(&controller->options->gateway.items[0]).text);
	return 0;
}

int controller_transact(struct controller *controller, struct h248_message *message, struct fault *fault)
{
	uint64_t deadline = deadline_in(controller, controller->options->timeout_ms);

	show(controller, "->", STAILQ_FIRST(&message->transactions));
	controller->fault = fault;
	controller->result = fault_set(fault, 0, "the gateway did not reply in time");
	controller->request = h248_request_send(controller->association, message, on_reply, controller, fault);
	while (controller->request && step(controller, deadline))
		;
	h248_request_cancel(controller->request);
	return controller->result;
}

int controller_await(struct controller *controller, controller_filter *wanted, void *context)
{
	uint64_t deadline = deadline_in(controller, controller->options->timeout_ms);
	struct transcript *transcript;

	do {
		TAILQ_FOREACH(transcript, &controller->kept, link) {
			if (wanted(text_of(transcript), context)) {
				set_last(controller, take(controller, transcript));
				return 0;
			}
		}
	} while (step(controller, deadline));
	return -ETIMEDOUT;
}

struct slice controller_last(const struct controller *controller)
{
	return text_of(controller->last);
}

void controller_wait(struct controller *controller, unsigned ms)
{
	uint64_t deadline = deadline_in(controller, ms);

	while (step(controller, deadline))
		;
}
