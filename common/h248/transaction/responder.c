/* The peer's requests: each runs at most once, with Pendings while it lasts (H.248.1 §8.2, D.1.1 and D.1.4). */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/h248/build.h"
#include "common/h248/transaction/internal.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

COUNTER(h248_duplicate_requests, "H.248 requests that came again, and were not run again");
COUNTER(h248_pendings_sent, "H.248 Pendings sent");
COUNTER(h248_wrong_version, "H.248 requests in a version that is unknown, or above the one negotiated");

/* A request that has not been answered yet. */
struct h248_execution {
	struct h248_incoming incoming;
	struct idmap_node node;
	LIST_ENTRY(h248_execution) link;
	struct h248_association *association;
	struct h248_received *received;
	struct h248_message message;
	struct timer provisional;
	unsigned pendings;
	uint32_t fingerprint;
	struct h248_optional broken_context; /* of an action in which a syntax error left no whole command */
};

static struct h248_encoded reply_form(const struct h248_association *association, const struct h248_received *received)
{
	unsigned version = MAX(received->message.header.version, H248_LOWEST_VERSION);

	return (struct h248_encoded){ .version = MIN(version, H248_HIGHEST_VERSION),
				      .encoding = h248_association_reply_encoding(association, received->encoding) };
}

static int send_message(struct h248_execution *execution, struct h248_message *message, struct fault *fault)
{
	struct h248_association *association = execution->association;
	struct h248_encoded encoded = reply_form(association, execution->received);
	uint8_t buffer[H248_MAX_TRANSACTION];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	int result = h248_encode_only_transaction(message, &encoded, &writer, fault);

	if (result < 0)
		return result;
	if (STAILQ_FIRST(&message->transactions)->kind == H248_REPLY)
		h248_reply_cache_add(&association->responder.cache, execution->node.id, execution->fingerprint,
				     &encoded);
	h248_association_send_reply(association, &encoded);
	return 0;
}

static void send_error(struct h248_execution *execution, unsigned code, const char *text)
{
	struct h248_message message = { 0 };
	struct h248_transaction *reply = h248_add_transaction(&message, H248_REPLY, execution->incoming.request->id);

	reply->error = h248_new_error(&message, code, text);
	reply->ack_required = execution->pendings > 0;
	send_message(execution, &message, NULL);
	h248_message_free(&message);
}

static void send_pending(struct h248_execution *execution)
{
	struct h248_message message = { 0 };

	counter_increment(&h248_pendings_sent);
	execution->pendings++;
	h248_add_transaction(&message, H248_PENDING, execution->incoming.request->id);
	send_message(execution, &message, NULL);
	h248_message_free(&message);
	timer_start(&execution->provisional, execution->association->options.timers.provisional_ms);
}

static bool may_send_pending(const struct h248_execution *execution)
{
	return execution->pendings < execution->association->options.timers.pending_limit;
}

/* The owner still has to reply, but the peer will not hear of it. */
static void abandon(struct h248_execution *execution)
{
	timer_stop(&execution->provisional);
	idmap_remove(&execution->association->responder.by_key, &execution->node);
	execution->incoming.abandoned = true;
}

static void provisional_expired(struct timer *timer)
{
	struct h248_execution *execution = container_of(timer, struct h248_execution, provisional);

	if (may_send_pending(execution)) {
		send_pending(execution);
		return;
	}
	log_limited(execution->association->options.subject, "transaction %u is given up after %u Pendings",
		    execution->incoming.request->id, execution->pendings);
	send_error(execution, H248_ERROR_TOO_MANY_PENDINGS, "too many Pendings");
	abandon(execution);
}

static void destroy(struct h248_execution *execution)
{
	if (!execution->incoming.abandoned)
		abandon(execution);
	LIST_REMOVE(execution, link);
	h248_message_free(&execution->message);
	h248_received_release(execution->received);
	free(execution);
}

/* §8.2.2: a syntax error is the last thing in the reply, unless an error of the commands before it ended them. */
static void add_syntax_error(struct h248_execution *execution)
{
	const struct fault *fault = &execution->received->fault;
	struct h248_transaction *reply = execution->incoming.reply;
	struct h248_error *error = h248_new_error(&execution->message, (unsigned)fault->code, fault->text);
	struct h248_action *action, *last = NULL;

	STAILQ_FOREACH(action, &reply->actions, link)
		last = action;
	if (reply->error || (last && last->error))
		return;
	if (!last && (fault->code == H248_ERROR_TRANSACTION_SYNTAX || !execution->broken_context.present)) {
		reply->error = error;
		return;
	}
	if (!last || execution->broken_context.present)
		last = h248_add_action(&execution->message, reply, execution->broken_context.value);
	last->error = error;
}

void h248_incoming_reply(struct h248_incoming *incoming)
{
	struct h248_execution *execution = container_of(incoming, struct h248_execution, incoming);
	struct fault fault = { 0 };
	int result = 0;

	if (incoming->request == execution->received->message.broken)
		add_syntax_error(execution);
	incoming->reply->ack_required |= execution->pendings > 0;
	if (!incoming->abandoned)
		result = send_message(execution, &execution->message, &fault);
	if (result == -ENOSPC) {
		send_error(execution, H248_ERROR_REPLY_TOO_LARGE, "the reply is too long for the transport");
	} else if (result < 0) {
		log_limited(execution->association->options.subject, "cannot encode a reply: %s", fault.text);
		send_error(execution, H248_ERROR_INTERNAL, fault.text);
	}
	destroy(execution);
}

void h248_incoming_refuse(struct h248_incoming *incoming, unsigned code, const char *text)
{
	struct h248_execution *execution = container_of(incoming, struct h248_execution, incoming);

	if (!incoming->abandoned)
		send_error(execution, code, text);
	destroy(execution);
}

/* The ServiceChange on ROOT with which a request opens, or NULL. */
static const struct h248_services *root_service_change(const struct h248_transaction *request)
{
	const struct h248_action *action = STAILQ_FIRST(&request->actions);
	const struct h248_command *command = action ? STAILQ_FIRST(&action->commands) : NULL;

	if (!command || command->verb != H248_SERVICE_CHANGE || command->termination.kind != H248_TERMINATION_ROOT)
		return NULL;
	return command->services;
}

/* Not 0 only for a request that announces a boot. */
static uint32_t boot_fingerprint(const struct h248_received *received, const struct h248_transaction *request)
{
	const struct h248_services *services = root_service_change(request);
	uint8_t buffer[H248_BUNDLE_SIZE];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	if (!services || (services->reason != H248_REASON_COLD_BOOT && services->reason != H248_REASON_WARM_BOOT))
		return 0;
	h248_encode_transaction(&received->message, request, received->encoding, &writer, NULL);
	return h248_hash(writer_written(&writer)) | 1;
}

/*
 * Many peers count transactions from 1 after each boot, so the request that announces one may look like a repeat. It
 * is one only if it reads the same and comes soon. A later repeat is safe to run: its sender has not registered yet.
 */
static bool announces_new_boot(const struct h248_association *association, uint64_t key, uint32_t fingerprint)
{
	const struct h248_cached_reply *cached = h248_reply_cache_find(&association->responder.cache, key);

	return fingerprint &&
	       (!cached || cached->fingerprint != fingerprint ||
		loop_now(association->loop) - cached->sent_at > association->options.timers.retransmit_max_ms);
}

static bool answer_duplicate(struct h248_association *association, uint64_t key)
{
	const struct h248_cached_reply *cached = h248_reply_cache_find(&association->responder.cache, key);
	struct idmap_node *running = idmap_find(&association->responder.by_key, key);

	if (!cached && !running)
		return false;
	counter_increment(&h248_duplicate_requests);
	if (cached && cached->reply.bytes.length)
		h248_association_send_reply(association, &cached->reply);
	else if (running && may_send_pending(container_of(running, struct h248_execution, node)))
		send_pending(container_of(running, struct h248_execution, node));
	return true;
}

/* Takes the last action off a request with a syntax error if none of its commands is whole, and returns its context. */
static struct h248_optional drop_empty_action(struct h248_transaction *request)
{
	struct h248_action *action, *last = NULL;

	STAILQ_FOREACH(action, &request->actions, link)
		last = action;
	if (!last || !STAILQ_EMPTY(&last->commands))
		return (struct h248_optional){ 0 };
	STAILQ_REMOVE(&request->actions, last, h248_action, link);
	return H248_PRESENT(last->context == H248_CONTEXT_CHOOSE ? H248_CONTEXT_NULL : last->context);
}

/* A ServiceChange on ROOT may negotiate anew, so only the versions that we know bound it. */
static bool version_is_allowed(const struct h248_association *association, const struct h248_incoming *incoming)
{
	unsigned version = incoming->header->version;
	bool bound = association->version && !root_service_change(incoming->request);

	return version >= H248_LOWEST_VERSION && version <= (bound ? association->version : H248_HIGHEST_VERSION);
}

static void run(struct h248_execution *execution)
{
	struct h248_association *association = execution->association;
	struct h248_incoming *incoming = &execution->incoming;
	char text[sizeof("version 4294967295 is not supported")];

	if (!version_is_allowed(association, incoming)) {
		snprintf(text, sizeof(text), "version %u is not supported", incoming->header->version);
		counter_increment(&h248_wrong_version);
		log_limited(association->options.subject, "request refused: %s", text);
		h248_incoming_refuse(incoming, H248_ERROR_VERSION, text);
	} else if (association->responder.by_key.count > H248_MAX_INCOMING) {
		h248_incoming_refuse(incoming, H248_ERROR_NO_RESOURCES, "too many transactions are in progress");
	} else if (incoming->request == execution->received->message.broken &&
		   STAILQ_EMPTY(&incoming->request->actions)) {
		h248_incoming_reply(incoming);
	} else {
		timer_start(&execution->provisional, association->options.timers.provisional_ms);
		association->responder.handler(association->responder.owner, incoming);
	}
}

void h248_responder_take_request(struct h248_association *association, struct h248_received *received,
				 struct h248_transaction *request)
{
	struct h248_responder *responder = &association->responder;
	uint64_t key = h248_transaction_key(received->sender, request->id);
	uint32_t fingerprint = boot_fingerprint(received, request);
	struct h248_execution *execution;

	if (announces_new_boot(association, key, fingerprint))
		h248_reply_cache_clear(&responder->cache);
	if (answer_duplicate(association, key))
		return;
	/* Without memory the request is as good as lost, and the peer will repeat it. */
	execution = malloc(sizeof(*execution));
	if (!execution)
		return;
	*execution =
		(struct h248_execution){ .association = association, .received = received, .fingerprint = fingerprint };
	execution->incoming = (struct h248_incoming){
		.header = &received->message.header,
		.encoding = received->encoding,
		.request = request,
		.alone = received->request_count == 1,
		.message = &execution->message,
		.reply = h248_add_transaction(&execution->message, H248_REPLY, request->id),
	};
	if (request == received->message.broken)
		execution->broken_context = drop_empty_action(request);
	received->holds++;
	timer_init(&execution->provisional, association->loop, provisional_expired);
	idmap_insert(&responder->by_key, &execution->node, key);
	LIST_INSERT_HEAD(&responder->executions, execution, link);
	run(execution);
}

void h248_responder_free(struct h248_association *association)
{
	struct h248_responder *responder = &association->responder;

	for (struct h248_execution *execution = LIST_FIRST(&responder->executions), *next; execution;
	     execution = next) {
		next = LIST_NEXT(execution, link);
		destroy(execution);
	}
	idmap_free(&responder->by_key);
	h248_reply_cache_clear(&responder->cache);
}
