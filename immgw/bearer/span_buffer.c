/* A ring of packets, addressed by their place in the stream. */
#include "immgw/bearer/span_buffer.h"

#include "common/media/payload/g704.h"
#include "immgw/bearer/frame.h"

#include <stdlib.h>

#define HEADROOM_TICKS TICKS(1000) /* beyond the depth, for what piles up while the worker is late */
#define WINDOW_TICKS TICKS(4000)   /* the buffer must be too full for this long before it slips */
#define STRAYS_TO_RESTART 3	   /* so many in a row from the past are a far end that has restarted */
#define ALL_ONES 0xff

struct slot {
	int64_t number; /* of the packet that is here */
	bool is_filler;
};

struct span_buffer {
	struct span_buffer_shape shape;
	struct span_buffer_counts counts;

	bool started;
	int64_t position; /* the next octet to play; packet n begins at octet n * shape.packet */
	int64_t played;	  /* the end of what has been played; a slip back does not repeat it */
	int64_t newest;	  /* packet number */
	uint16_t newest_sequence;
	unsigned strays;

	int64_t least_lead; /* of any packet over playout, in this window */
	unsigned window_age;

	int64_t capacity;
	uint8_t *octets;
	struct slot slots[];
};

static void restart_window(struct span_buffer *buffer)
{
	buffer->least_lead = INT64_MAX;
	buffer->window_age = 0;
}

struct span_buffer *span_buffer_create(const struct span_buffer_shape *shape)
{
	size_t capacity = howmany(shape->depth + HEADROOM_TICKS * shape->tick, shape->packet);
	struct span_buffer *buffer = calloc(1, sizeof(*buffer) + capacity * (sizeof(struct slot) + shape->packet));

	if (!buffer)
		return NULL;
	buffer->shape = *shape;
	buffer->capacity = (int64_t)capacity;
	buffer->octets = (uint8_t *)&buffer->slots[capacity];
	buffer->newest = buffer->capacity + UINT16_MAX; /* so that no packet's number or place is ever negative */
	return buffer;
}

void span_buffer_destroy(struct span_buffer *buffer)
{
	free(buffer);
}

static int64_t start_of(const struct span_buffer *buffer, int64_t number)
{
	return number * (int64_t)buffer->shape.packet;
}

/* Moves playout so that it is about `lead` octets short of packet `number`. */
static void slip(struct span_buffer *buffer, int64_t number, int64_t lead)
{
	int64_t step = (int64_t)buffer->shape.slip;
	int64_t position = start_of(buffer, number) - lead;

	buffer->position = position - ((position - buffer->position) % step + step) % step;
	buffer->counts.slips += buffer->started;
	buffer->started = true;
	restart_window(buffer);
}

/* Gives the packet its number, and brings playout within reach of it. Returns 0 for one that is of no use. */
static int64_t place(struct span_buffer *buffer, uint16_t sequence, int64_t lead)
{
	int64_t number = buffer->newest + (int16_t)(sequence - buffer->newest_sequence);
	int64_t ahead = start_of(buffer, number) - buffer->position;
	int64_t reach = start_of(buffer, buffer->capacity - 2);

	if (buffer->started && number <= buffer->newest) {
		if (ahead >= 0 && start_of(buffer, number) >= buffer->played)
			return number;
		bool is_stray = start_of(buffer, buffer->newest - number) > reach / 2;

		buffer->strays = is_stray ? buffer->strays + 1 : 0;
		if (buffer->strays < STRAYS_TO_RESTART)
			return 0;
		number = 0;
	}
	if (!buffer->started || !number || ahead > reach) {
		/* Numbering starts afresh, clear of all that the ring holds. */
		number = buffer->newest + buffer->capacity;
		slip(buffer, number, lead);
		buffer->played = start_of(buffer, number);
	} else if (ahead < 0) {
		slip(buffer, number, lead);
	}
	buffer->strays = 0;
	buffer->newest = number;
	buffer->newest_sequence = sequence;
	return number;
}

void span_buffer_put(struct span_buffer *buffer, uint16_t sequence, struct slice payload, unsigned behind)
{
	const struct span_buffer_shape *shape = &buffer->shape;
	int64_t number =
		place(buffer, sequence, (int64_t)(shape->depth + MIN(behind, HEADROOM_TICKS / 2) * shape->tick));

	if (!number)
		return;
	buffer->least_lead = MIN(buffer->least_lead, start_of(buffer, number) - buffer->position);
	buffer->slots[number % buffer->capacity] = (struct slot){ number, !payload.length };
	if (payload.length)
		memcpy(&buffer->octets[start_of(buffer, number % buffer->capacity)], payload.data, shape->packet);
}

static void trim(struct span_buffer *buffer)
{
	int64_t depth = (int64_t)buffer->shape.depth;
	int64_t slack = MAX(depth, 2 * (int64_t)buffer->shape.tick);

	if (++buffer->window_age < WINDOW_TICKS)
		return;
	if (buffer->least_lead != INT64_MAX && buffer->least_lead > depth + slack) {
		int64_t lead = start_of(buffer, buffer->newest) - buffer->position;

		slip(buffer, buffer->newest, lead - (buffer->least_lead - depth));
		buffer->played = buffer->position;
	}
	restart_window(buffer);
}

/* Copies the next `count` octets, which lie in one packet. Returns false if there are none to play. */
static bool play(struct span_buffer *buffer, uint8_t *octets, size_t count)
{
	int64_t number = buffer->position / (int64_t)buffer->shape.packet;
	const struct slot *slot = &buffer->slots[number % buffer->capacity];

	if (slot->number != number || buffer->position < buffer->played)
		return false;
	buffer->counts.lost += MAX(number - howmany(buffer->played, (int64_t)buffer->shape.packet), 0);
	buffer->played = buffer->position + (int64_t)count;
	memcpy(octets, &buffer->octets[buffer->position % start_of(buffer, buffer->capacity)], count);
	return !slot->is_filler;
}

uint64_t span_buffer_get(struct span_buffer *buffer, uint8_t *octets)
{
	const struct span_buffer_shape *shape = &buffer->shape;
	uint64_t missing = 0;

	if (!buffer->started) {
		memset(octets, ALL_ONES, shape->tick);
		return BIT(G704_BLOCK_FRAMES) - 1;
	}
	trim(buffer);
	for (size_t done = 0, count; done < shape->tick; done += count, buffer->position += (int64_t)count) {
		count = MIN(shape->tick - done, shape->packet - buffer->position % shape->packet);
		if (play(buffer, &octets[done], count))
			continue;
		memset(&octets[done], ALL_ONES, count);
		missing |= BIT(howmany((done + count) * G704_BLOCK_FRAMES, shape->tick)) -
			   BIT(done * G704_BLOCK_FRAMES / shape->tick);
	}
	return missing;
}

unsigned span_buffer_depth_ms(const struct span_buffer *buffer)
{
	int64_t depth = start_of(buffer, buffer->newest + 1) - buffer->position;

	return buffer->started && depth > 0 ? depth * BEARER_TICK_MS / buffer->shape.tick : 0;
}

struct span_buffer_counts span_buffer_take_counts(struct span_buffer *buffer)
{
	struct span_buffer_counts counts = buffer->counts;

	buffer->counts = (struct span_buffer_counts){ 0 };
	return counts;
}
