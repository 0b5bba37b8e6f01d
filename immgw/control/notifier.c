/* Queues observed events by termination, and sends them. */
#include "immgw/control/notifier.h"

#include "common/base/counter.h"
#include "common/base/log.h"
#include "immgw/control/controller.h"
#include "immgw/control/package.h"
#include "immgw/control/selection.h"

#include <stdlib.h>

#define ROOT_SERIAL 0

COUNTER(notifications_sent, "Notify commands sent to controllers");
COUNTER(notifications_failed, "Observed events that a controller refused, did not answer, or left to pile up");

struct notification {
	STAILQ_ENTRY(notification) link;
	uint32_t request_id;
	uint32_t name;
	struct observation observation;
	struct timespec time;
	unsigned retries;
};

/* In the notifier's `sent` list while a Notify is on its way, and otherwise in `ready`. */
struct event_queue {
	struct idmap_node by_serial;
	TAILQ_ENTRY(event_queue) link;
	struct notifier *notifier;
	STAILQ_HEAD(, notification) events;
	size_t count;
	struct timer retry;
};

static void drop_first_event(struct event_queue *queue)
{
	struct notification *event = STAILQ_FIRST(&queue->events);

	STAILQ_REMOVE_HEAD(&queue->events, link);
	free(event);
	queue->count--;
	queue->notifier->backlog--;
}

static void drop_queue(struct event_queue *queue)
{
	while (queue->count)
		drop_first_event(queue);
	timer_stop(&queue->retry);
	idmap_remove(&queue->notifier->queues, &queue->by_serial);
	free(queue);
}

static void make_ready(struct event_queue *queue)
{
	struct notifier *notifier = queue->notifier;

	TAILQ_REMOVE(&notifier->sent, queue, link);
	TAILQ_INSERT_TAIL(&notifier->ready, queue, link);
	notifier_wake(notifier);
}

static void retry(struct timer *timer)
{
	make_ready(container_of(timer, struct event_queue, retry));
}

static void take_reply(void *owner, const struct h248_transaction *reply)
{
	struct event_queue *queue = owner;
	struct controller *controller = queue->notifier->controller;
	const struct h248_error *error = reply ? h248_transaction_error(reply) : NULL;

	if (controller_is_busy(error, &STAILQ_FIRST(&queue->events)->retries)) {
		timer_start(&queue->retry, CONTROLLER_BUSY_RETRY_MS);
		return;
	}
	drop_first_event(queue);
	make_ready(queue);
	if (reply && !error)
		return;
	counter_increment(&notifications_failed);
	if (error)
		log_info(controller->subject, "a Notify got error %u %.*s", error->code, SLICE_ARGS(error->text));
	else
		registration_suspect_failure(&controller->registration);
}

static bool send_first_event(struct event_queue *queue, const struct termination *termination)
{
	const struct controller *controller = queue->notifier->controller;
	const struct notification *notification = STAILQ_FIRST(&queue->events);
	const struct package_event *row = package_find_event(notification->name, BIT(termination->kind));
	struct h248_message message = { 0 };
	struct h248_transaction *request = h248_add_transaction(&message, H248_REQUEST, 0);
	struct h248_action *action = h248_add_action(&message, request, context_id(termination->context));
	struct h248_command *notify = h248_add_command(&message, action, H248_NOTIFY, termination_id(termination));
	struct h248_events *observed = h248_observed_events(&message, notify, notification->request_id);
	struct h248_event *event = h248_add_event(&message, observed, notification->name);
	bool sent;

	h248_timestamp(event->timestamp, &notification->time);
	if (row->report)
		row->report(&message, event, &notification->observation);
	log_info(controller->subject, "context %u: Notify %s %s", context_id(termination->context),
		 TERMINATION_TEXT(termination), H248_NAME_TEXT(&event->name));
	sent = h248_request_send(controller->association, &message, take_reply, queue, NULL);
	counter_increment(sent ? &notifications_sent : &notifications_failed);
	return sent;
}

/* NULL if it has been subtracted since, when its events are of no use to anyone. */
static const struct termination *termination_of(const struct event_queue *queue)
{
	const struct virtual_gateway *gateway = queue->notifier->controller->gateway;

	if (queue->by_serial.id == ROOT_SERIAL)
		return &gateway->root;
	return media_gateway_find_termination(gateway->media, queue->by_serial.id);
}

static void flush(struct timer *timer)
{
	struct notifier *notifier = container_of(timer, struct notifier, flush);

	if (!registration_is_complete(&notifier->controller->registration) ||
	    service_reporter_is_exclusive(&notifier->controller->reporter))
		return;
	for (struct event_queue *queue = TAILQ_FIRST(&notifier->ready), *next; queue; queue = next) {
		const struct termination *termination = termination_of(queue);

		next = TAILQ_NEXT(queue, link);
		TAILQ_REMOVE(&notifier->ready, queue, link);
		if (termination && queue->count && send_first_event(queue, termination))
			TAILQ_INSERT_TAIL(&notifier->sent, queue, link);
		else
			drop_queue(queue);
	}
}

void notifier_init(struct notifier *notifier, struct controller *controller)
{
	*notifier = (struct notifier){ .controller = controller };
	TAILQ_INIT(&notifier->ready);
	TAILQ_INIT(&notifier->sent);
	timer_init(&notifier->flush, controller->loop, flush);
}

void notifier_free(struct notifier *notifier)
{
	timer_stop(&notifier->flush);
	TAILQ_CONCAT(&notifier->ready, &notifier->sent, link);
	for (struct event_queue *queue = TAILQ_FIRST(&notifier->ready), *next; queue; queue = next) {
		next = TAILQ_NEXT(queue, link);
		drop_queue(queue);
	}
	idmap_free(&notifier->queues);
}

void notifier_wake(struct notifier *notifier)
{
	timer_start(&notifier->flush, 0);
}

static struct event_queue *queue_for(struct notifier *notifier, const struct termination *termination)
{
	uint64_t serial = termination->kind == TERMINATION_ROOT ? ROOT_SERIAL : termination->by_serial.id;
	struct idmap_node *node = idmap_find(&notifier->queues, serial);
	struct event_queue *queue;

	if (node)
		return container_of(node, struct event_queue, by_serial);
	queue = calloc(1, sizeof(*queue));
	if (!queue)
		return NULL;
	queue->notifier = notifier;
	STAILQ_INIT(&queue->events);
	timer_init(&queue->retry, notifier->controller->loop, retry);
	idmap_insert(&notifier->queues, &queue->by_serial, serial);
	TAILQ_INSERT_TAIL(&notifier->ready, queue, link);
	return queue;
}

void notifier_add(struct notifier *notifier, const struct termination *termination, uint32_t name,
		  const struct observation *observation)
{
	struct event_queue *queue = notifier->backlog < NOTIFIER_BACKLOG_MAX ? queue_for(notifier, termination) : NULL;
	struct notification *event = queue && queue->count < NOTIFIER_QUEUE_MAX ? malloc(sizeof(*event)) : NULL;

	if (!event) {
		counter_increment(&notifications_failed);
		log_limited(notifier->controller->subject, "no room for an event of %s", TERMINATION_TEXT(termination));
		return;
	}
	*event = (struct notification){ .request_id = termination->events.id,
					.name = name,
					.observation = *observation };
	clock_gettime(CLOCK_REALTIME, &event->time);
	STAILQ_INSERT_TAIL(&queue->events, event, link);
	queue->count++;
	notifier->backlog++;
	notifier_wake(notifier);
}
