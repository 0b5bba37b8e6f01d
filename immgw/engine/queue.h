/* A ring of fixed-size items from one thread to one other, with no lock. Items are filled and read in place. */
#pragma once

#include "immgw/bearer/prefetch.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

struct queue {
	unsigned char *items;
	size_t item_size, capacity;
	_Atomic uint64_t pushed; /* counts that never wrap */
	char apart[CACHE_LINE];
	_Atomic uint64_t popped;
};

static inline bool queue_init(struct queue *queue, size_t item_size, size_t capacity)
{
	*queue = (struct queue){ .items = calloc(capacity, item_size), .item_size = item_size, .capacity = capacity };
	return queue->items;
}

static inline void queue_free(struct queue *queue)
{
	free(queue->items);
}

/* The producer's: the item to fill, or NULL if the queue is full. queue_push() hands it over. */
static inline void *queue_back(struct queue *queue)
{
	uint64_t pushed = queue->pushed;

	if (pushed - queue->popped == queue->capacity)
		return NULL;
	return &queue->items[pushed % queue->capacity * queue->item_size];
}

static inline void queue_push(struct queue *queue)
{
	queue->pushed++;
}

/* The consumer's: the oldest item, or NULL. It stays valid until queue_pop(). */
static inline void *queue_front(struct queue *queue)
{
	uint64_t popped = queue->popped;

	return popped == queue->pushed ? NULL : &queue->items[popped % queue->capacity * queue->item_size];
}

static inline void queue_pop(struct queue *queue)
{
	queue->popped++;
}
