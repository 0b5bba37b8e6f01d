/*
 * Sends observed events as Notify commands. Each termination has one Notify on its way at a time, so that its events
 * arrive in order over any transport (H.248.1 §9.1). Events wait while there is no controller.
 */
#pragma once

#include "common/base/idmap.h"
#include "immgw/context/termination.h"

#define NOTIFIER_BACKLOG_MAX 16384 /* events that wait; newer ones are dropped */
#define NOTIFIER_QUEUE_MAX 256	   /* of them, for one termination */

struct controller;

struct notifier {
	struct controller *controller;
	struct idmap queues; /* by the termination's serial */
	TAILQ_HEAD(, event_queue) ready, sent;
	size_t backlog;
	struct timer flush;
};

void notifier_init(struct notifier *notifier, struct controller *controller);

/* Destroy the association first. */
void notifier_free(struct notifier *notifier);

/* The Notify leaves after the current dispatch, and so after the reply to any command that caused it. */
void notifier_add(struct notifier *notifier, const struct termination *termination, uint32_t name,
		  const struct observation *observation);

/* For when a controller has been found. */
void notifier_wake(struct notifier *notifier);
