/* The queues of a session, and the delivery of its news to the owner. */
#include "mgcf/sip/procedures.h"

#include <stdlib.h>

void sip_queue_add(struct sip_session *session, struct sip_queue *queue, const struct sip_item *item)
{
	struct sip_item *copy = queue->count < SIP_QUEUE_MAX ? malloc(sizeof(*copy) + item->isup.length) : NULL;

	if (!copy) {
		sip_session_fail(session, STATUS_SERVER_ERROR, CAUSE_RESOURCE_UNAVAILABLE, "too many messages wait");
		return;
	}
	*copy = *item;
	if (item->isup.length)
		copy->isup.data = memcpy(copy + 1, item->isup.data, item->isup.length);
	STAILQ_INSERT_TAIL(&queue->items, copy, link);
	queue->count++;
	sip_session_schedule(session);
}

struct sip_item *sip_queue_take(struct sip_queue *queue)
{
	struct sip_item *item = STAILQ_FIRST(&queue->items);

	if (item) {
		STAILQ_REMOVE_HEAD(&queue->items, link);
		queue->count--;
	}
	return item;
}

void sip_queue_clear(struct sip_queue *queue)
{
	while (queue->count)
		free(sip_queue_take(queue));
}

bool sip_news_deliver(struct sip_session *session)
{
	const struct sip_session_handler *handler = session->handler;
	struct sip_item *item = sip_queue_take(&session->news);

	if (!item)
		return false;
	switch (item->type) {
	case SIP_ITEM_PROGRESS:
		handler->progress(session->owner,
				  &(struct sip_progress){ item->status, item->early_media, item->isup });
		break;
	case SIP_ITEM_ANSWER:
		handler->answered(session->owner, &(struct sip_answer){ item->connected, item->isup });
		break;
	case SIP_ITEM_PRECONDITIONS_MET:
		handler->preconditions_met(session->owner);
		break;
	case SIP_ITEM_DIGIT:
		handler->digit(session->owner, item->digit, item->duration_ms);
		break;
	case SIP_ITEM_ISUP:
		handler->isup(session->owner, item->isup);
		break;
	case SIP_ITEM_HOLD:
		handler->held(session->owner, item->held);
		break;
	case SIP_ITEM_FAX:
		handler->fax_moved(session->owner, item->fax_media, item->accepted);
		break;
	}
	free(item);
	return true;
}
