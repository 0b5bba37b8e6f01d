/* Chained buckets that double when there are more nodes than buckets. */
#include "common/base/idmap.h"

#include <stdlib.h>

#define FIRST_BITS 4

static size_t hash(uint64_t id, unsigned bits)
{
	return (size_t)(id * 0x9e3779b97f4a7c15ULL >> (64 - bits)); /* 2^64 over the golden ratio */
}

static struct idmap_node **bucket_of(struct idmap *map, uint64_t id)
{
	return map->buckets ? &map->buckets[hash(id, map->bits)] : &map->first_bucket;
}

static void push(struct idmap_node **bucket, struct idmap_node *node)
{
	node->next = *bucket;
	*bucket = node;
}

static void grow(struct idmap *map)
{
	unsigned bits = map->buckets ? map->bits + 1 : FIRST_BITS;
	struct idmap_node **old = map->buckets ? map->buckets : &map->first_bucket;
	struct idmap_node **buckets = calloc((size_t)1 << bits, sizeof(*buckets));

	if (!buckets)
		return;
	for (size_t i = 0; i < (size_t)1 << map->bits; i++) {
		while (old[i]) {
			struct idmap_node *node = old[i];

			old[i] = node->next;
			push(&buckets[hash(node->id, bits)], node);
		}
	}
	free(map->buckets);
	map->buckets = buckets;
	map->bits = bits;
}

void idmap_insert(struct idmap *map, struct idmap_node *node, uint64_t id)
{
	if (map->count >= (size_t)1 << map->bits)
		grow(map);
	node->id = id;
	push(bucket_of(map, id), node);
	map->count++;
}

void idmap_remove(struct idmap *map, struct idmap_node *node)
{
	for (struct idmap_node **link = bucket_of(map, node->id); *link; link = &(*link)->next) {
		if (*link == node) {
			*link = node->next;
			map->count--;
			return;
		}
	}
}

struct idmap_node *idmap_find(const struct idmap *map, uint64_t id)
{
	struct idmap_node *node = map->buckets ? map->buckets[hash(id, map->bits)] : map->first_bucket;

	while (node && node->id != id)
		node = node->next;
	return node;
}

void idmap_free(struct idmap *map)
{
	free(map->buckets);
	*map = (struct idmap){ 0 };
}
