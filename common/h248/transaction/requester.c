/* Our own requests: repeating them with back-off, waiting on Pendings, and acknowledging replies (H.248.1 D.1). */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/h248/build.h"
#include "common/h248/transaction/internal.h"

#include <stdlib.h>
#include <sys/random.h>
#include <time.h>

/* Ids stay below 2^31, because some peers read them as signed. */
#define HIGHEST_ID 0x7fffffffU

/* D.1.3 suggests the estimator of TCP; these are its constants (RFC 6298). */
#define DELAY_WEIGHT 8
#define DEVIATION_WEIGHT 4
#define DEVIATIONS 4

COUNTER(h248_requests_repeated, "H.248 requests that we sent again for want of a reply");
COUNTER(h248_requests_unanswered, "H.248 requests that had no reply within t_max");
COUNTER(h248_stray_replies, "H.248 replies to no request that still waited, such as second copies");

struct h248_request {
	struct idmap_node node;
	LIST_ENTRY(h248_request) link;
	struct h248_association *association;
	h248_reply_handler *handler;
	void *owner;
	struct timer timer;
	uint64_t sent_at, deadline;
	unsigned backoff_ms;
	unsigned repeats, pendings;
	struct h248_encoded encoded;
	uint8_t bytes[];
};

static struct h248_encoded own_form(const struct h248_association *association)
{
	return (struct h248_encoded){ .version = MAX(association->version, H248_LOWEST_VERSION),
				      .encoding = association->options.encoding };
}

static int compare_ids(const void *a, const void *b)
{
	uint32_t first = *(const uint32_t *)a, second = *(const uint32_t *)b;

	return (first > second) - (first < second);
}

static void send_acks(struct timer *timer)
{
	struct h248_association *association = container_of(timer, struct h248_association, requester.ack_delay);
	uint32_t *ids = association->requester.unacknowledged;
	size_t count = association->requester.unacknowledged_count;
	struct h248_message message = { 0 };
	struct h248_transaction *ack = h248_add_transaction(&message, H248_RESPONSE_ACK, 0);
	struct h248_encoded encoded = own_form(association);
	uint8_t buffer[H248_MAX_TRANSACTION];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	qsort(ids, count, sizeof(*ids), compare_ids);
	for (size_t first = 0, last = 0; first < count; first = ++last) {
		while (last + 1 < count && ids[last + 1] - ids[last] <= 1)
			last++;
		h248_add_ack(&message, ack, ids[first], ids[last]);
	}
	if (h248_encode_only_transaction(&message, &encoded, &writer, NULL) == 0)
		h248_association_send(association, &encoded);
	h248_message_free(&message);
	association->requester.unacknowledged_count = 0;
	timer_stop(timer);
}

static void acknowledge(struct h248_association *association, uint32_t id, bool at_once)
{
	struct h248_requester *requester = &association->requester;
	unsigned delay_ms = association->options.timers.ack_delay_ms;

	if (!at_once && !delay_ms)
		return;
	requester->unacknowledged[requester->unacknowledged_count++] = id;
	if (at_once || requester->unacknowledged_count == H248_ACKS_PER_MESSAGE)
		send_acks(&requester->ack_delay);
	else if (!requester->ack_delay.running)
		timer_start(&requester->ack_delay, delay_ms);
}

static void measure_delay(struct h248_requester *requester, unsigned delay_ms)
{
	unsigned average = requester->average_delay_ms;
	unsigned deviation = MAX(delay_ms, average) - MIN(delay_ms, average);

	if (requester->measured) {
		requester->average_delay_ms = ((DELAY_WEIGHT - 1) * average + delay_ms) / DELAY_WEIGHT;
		requester->average_deviation_ms =
			((DEVIATION_WEIGHT - 1) * requester->average_deviation_ms + deviation) / DEVIATION_WEIGHT;
	} else {
		requester->average_delay_ms = delay_ms;
		requester->average_deviation_ms = delay_ms / 2;
		requester->measured = true;
	}
}

static unsigned next_wait_ms(struct h248_request *request)
{
	struct h248_association *association = request->association;
	struct h248_requester *requester = &association->requester;
	const struct h248_timers *timers = &association->options.timers;
	unsigned margin = DEVIATIONS * requester->average_deviation_ms, wait;

	if (request->pendings)
		return timers->pending_wait_ms;
	if (association->carrier && association->carrier->reliable)
		return timers->retransmit_max_ms;
	if (!request->repeats) {
		request->backoff_ms = MAX(timers->retransmit_ms, requester->average_delay_ms);
		wait = MAX(timers->retransmit_ms, requester->average_delay_ms + margin);
	} else {
		unsigned half = request->backoff_ms;

		wait = half + (unsigned)rand_r(&requester->jitter_seed) % (half + 1) + margin;
		request->backoff_ms = MIN(2 * half, timers->retransmit_max_ms);
	}
	return MIN(wait, timers->retransmit_max_ms);
}

static void wait_for_reply(struct h248_request *request)
{
	uint64_t left = request->deadline - loop_now(request->association->loop);
	unsigned wait = next_wait_ms(request);

	timer_start(&request->timer, MIN(wait, left));
}

static void finish(struct h248_request *request, const struct h248_transaction *reply)
{
	h248_reply_handler *handler = request->handler;
	void *owner = request->owner;

	h248_request_cancel(request);
	if (handler)
		handler(owner, reply);
}

void h248_request_repeat(struct h248_request *request)
{
	if (!request)
		return;
	counter_increment(&h248_requests_repeated);
	request->repeats++;
	h248_association_send(request->association, &request->encoded);
}

static void repeat(struct timer *timer)
{
	struct h248_request *request = container_of(timer, struct h248_request, timer);
	struct h248_association *association = request->association;

	if (loop_now(association->loop) >= request->deadline) {
		counter_increment(&h248_requests_unanswered);
		log_debug(association->options.subject, "no reply to transaction %u", (uint32_t)request->node.id);
		finish(request, NULL);
		return;
	}
	h248_request_repeat(request);
	wait_for_reply(request);
}

static struct h248_request *find(const struct h248_association *association, uint32_t id)
{
	struct idmap_node *node = idmap_find(&association->requester.by_id, id);

	return node ? container_of(node, struct h248_request, node) : NULL;
}

uint32_t h248_association_last_id(const struct h248_association *association)
{
	return association->requester.next_id;
}

void h248_association_set_last_id(struct h248_association *association, uint32_t id)
{
	association->requester.next_id = id % HIGHEST_ID;
}

static uint32_t take_id(struct h248_association *association)
{
	struct h248_requester *requester = &association->requester;

	do
		requester->next_id = requester->next_id % HIGHEST_ID + 1;
	while (find(association, requester->next_id));
	return requester->next_id;
}

static struct h248_request *create(struct h248_association *association, struct h248_message *message, uint32_t id,
				   struct fault *fault)
{
	struct h248_encoded encoded = own_form(association);
	uint8_t buffer[H248_MAX_TRANSACTION];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	struct h248_request *request;

	if (association->requester.by_id.count >= H248_MAX_REQUESTS) {
		fault_set(fault, H248_ERROR_NO_RESOURCES, "%d requests already wait for a reply", H248_MAX_REQUESTS);
		return NULL;
	}
	if (!STAILQ_EMPTY(&message->transactions))
		STAILQ_FIRST(&message->transactions)->id = id;
	if (h248_encode_only_transaction(message, &encoded, &writer, fault) < 0)
		return NULL;
	request = malloc(sizeof(*request) + encoded.bytes.length);
	if (!request) {
		fault_set(fault, H248_ERROR_NO_RESOURCES, "out of memory");
		return NULL;
	}
	*request = (struct h248_request){ .association = association, .encoded = encoded };
	request->encoded.bytes.data = memcpy(request->bytes, buffer, encoded.bytes.length);
	return request;
}

/* What concerns the gateway itself, such as its ServiceChange, keeps a message to itself. */
static bool is_for_a_call(const struct h248_message *message)
{
	const struct h248_transaction *transaction = STAILQ_FIRST(&message->transactions);
	const struct h248_action *action = transaction ? STAILQ_FIRST(&transaction->actions) : NULL;

	return action && action->context != H248_CONTEXT_NULL && action->context != H248_CONTEXT_ALL;
}

struct h248_request *h248_request_send(struct h248_association *association, struct h248_message *message,
				       h248_reply_handler *handler, void *owner, struct fault *fault)
{
	uint32_t id = take_id(association);
	bool may_share = is_for_a_call(message);
	struct h248_request *request = create(association, message, id, fault);

	h248_message_free(message);
	if (!request)
		return NULL;
	request->handler = handler;
	request->owner = owner;
	request->sent_at = loop_now(association->loop);
	request->deadline = request->sent_at + association->options.timers.t_max_ms;
	request->backoff_ms = association->options.timers.retransmit_ms;
	timer_init(&request->timer, association->loop, repeat);
	idmap_insert(&association->requester.by_id, &request->node, id);
	LIST_INSERT_HEAD(&association->requester.requests, request, link);
	(may_share ? h248_association_send_request : h248_association_send)(association, &request->encoded);
	wait_for_reply(request);
	return request;
}

void h248_request_cancel(struct h248_request *request)
{
	if (!request)
		return;
	timer_stop(&request->timer);
	idmap_remove(&request->association->requester.by_id, &request->node);
	LIST_REMOVE(request, link);
	free(request);
}

void h248_requester_take_reply(struct h248_association *association, const struct h248_transaction *reply)
{
	struct h248_request *request = find(association, reply->id);

	if (!request) {
		counter_increment(&h248_stray_replies);
		if (reply->ack_required)
			acknowledge(association, reply->id, true);
		return;
	}
	/* The reply to a repeated request may belong to any of its copies, so it measures nothing (Karn's rule). */
	if (!request->repeats && !request->pendings)
		measure_delay(&association->requester, (unsigned)(loop_now(association->loop) - request->sent_at));
	acknowledge(association, reply->id, reply->ack_required || request->pendings);
	finish(request, reply);
}

void h248_requester_take_pending(struct h248_association *association, uint32_t id)
{
	const struct h248_timers *timers = &association->options.timers;
	struct h248_request *request = find(association, id);

	if (!request)
		return;
	if (++request->pendings > timers->peer_pending_limit) {
		struct h248_error error = { H248_ERROR_TOO_MANY_PENDINGS, true, slice_of_string("too many Pendings") };

		finish(request, &(struct h248_transaction){ .kind = H248_REPLY, .id = id, .error = &error });
		return;
	}
	request->deadline = loop_now(association->loop) + timers->t_max_ms;
	wait_for_reply(request);
}

/* Ids start at random, so that after a restart the peer does not take a new request for one that it has answered. */
void h248_requester_init(struct h248_association *association)
{
	struct h248_requester *requester = &association->requester;

	if (getrandom(&requester->jitter_seed, sizeof(requester->jitter_seed), GRND_NONBLOCK) < 0)
		requester->jitter_seed = (unsigned)time(NULL);
	requester->next_id = (uint32_t)rand_r(&requester->jitter_seed) / 2;
	timer_init(&requester->ack_delay, association->loop, send_acks);
}

void h248_requester_free(struct h248_association *association)
{
	struct h248_requester *requester = &association->requester;

	for (struct h248_request *request = LIST_FIRST(&requester->requests), *next; request; request = next) {
		next = LIST_NEXT(request, link);
		h248_request_cancel(request);
	}
	idmap_free(&requester->by_id);
	timer_stop(&requester->ack_delay);
}
