/*
 * A hash table from 64-bit ids to objects that embed a node. A zeroed table is empty and ready.
 *
 * Events name their object by an id that is never reused and look it up here on delivery, so that a late event
 * finds nothing rather than a stranger.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct idmap_node {
	uint64_t id;
	struct idmap_node *next;
};

struct idmap {
	struct idmap_node **buckets;
	struct idmap_node *first_bucket; /* serves until there is memory for more */
	unsigned bits;
	size_t count;
};

/* Cannot fail: without memory to grow, the table only gets slower. The id must not be in the table. */
void idmap_insert(struct idmap *map, struct idmap_node *node, uint64_t id);
void idmap_remove(struct idmap *map, struct idmap_node *node);
struct idmap_node *idmap_find(const struct idmap *map, uint64_t id);

/* Frees the table's own memory, not the objects. */
void idmap_free(struct idmap *map);
