/* A ring with a slot for each tick, and the rules that move playout along it. */
#include "immgw/bearer/jitter_buffer.h"

#include "common/base/counter.h"
#include "immgw/bearer/config.h"
#include "immgw/dsp/audio.h"
#include "immgw/dsp/g711.h"

#define WINDOW_TICKS TICKS(5000)   /* margin must be to spare for this long before any is given up */
#define PATIENCE_TICKS TICKS(2000) /* how long a skip waits for a pause */
#define SURPLUS_MIN 2		   /* arrival is known only to a tick, so one tick to spare means nothing */
#define JUMP_BACK_TICKS TICKS(100) /* a new packet that ends this far behind the one before has jumped */
#define QUIET_DBM0 (-45)
#define CLEARMODE_LEAST_MS 60 /* data has no pauses in which to adapt */

COUNTER(rtp_late, "RTP packets that came after their turn to be played");
COUNTER(rtp_timestamp_jumps, "Times that playout started afresh because an RTP timestamp was far from its due");

/* Where a packet's frames belong. */
struct extent {
	int64_t first, end;
	unsigned offset; /* timestamp units into the first slot */
};

static size_t index_of(int64_t number)
{
	return (uint64_t)number % JITTER_SLOTS;
}

static struct jitter_slot *slot_at(struct jitter_buffer *buffer, int64_t number)
{
	return &buffer->slots[index_of(number)];
}

static bool holds(struct jitter_buffer *buffer, int64_t number)
{
	const struct jitter_slot *slot = slot_at(buffer, number);

	return isset(buffer->in_use, index_of(number)) && slot->number == (uint32_t)number;
}

static void restart_window(struct jitter_buffer *buffer)
{
	buffer->measured = false;
	buffer->window_age = 0;
}

void jitter_buffer_set_limits(struct jitter_buffer *buffer, unsigned least_ms, unsigned most_ms)
{
	if (buffer->codec == MEDIA_CODEC_CLEARMODE)
		least_ms = MAX(least_ms, CLEARMODE_LEAST_MS);
	buffer->most = MAX(TICKS(MIN(most_ms, JITTER_MS_MAX)), 1);
	buffer->least = MIN(TICKS(least_ms), buffer->most);
}

void jitter_buffer_restart(struct jitter_buffer *buffer)
{
	buffer->tick_units = 0;
}

/* Ties the packet's timestamp to a slot after all that the buffer holds. */
static void anchor(struct jitter_buffer *buffer, const struct jitter_packet *packet)
{
	int64_t earliest = buffer->position + MIN(buffer->least + packet->behind, JITTER_SLOTS / 2);

	/* Unless it holds too much: each further jump would then keep it so. */
	if (buffer->end > earliest + buffer->most)
		for (; buffer->end > earliest; buffer->end--)
			clrbit(buffer->in_use, index_of(buffer->end - 1));

	buffer->tick_units = packet->clock_rate / TICKS_PER_SECOND;
	buffer->anchor_timestamp = packet->timestamp;
	buffer->anchor_slot = MAX(earliest, buffer->end);
	buffer->surplus = 0;
	restart_window(buffer);
}

static struct extent extent_of(const struct jitter_buffer *buffer, uint32_t timestamp, unsigned length)
{
	int64_t units = buffer->tick_units;
	int64_t distance = (int32_t)(timestamp - buffer->anchor_timestamp);
	int64_t offset = (distance % units + units) % units;
	int64_t first = buffer->anchor_slot + (distance - offset) / units;

	return (struct extent){ first, first + howmany(offset + length, units), offset };
}

static bool has_jumped(const struct jitter_buffer *buffer, const struct jitter_packet *packet, struct extent extent)
{
	int64_t margin = extent.first - buffer->position;

	if (extent.first > buffer->end && margin > buffer->most + packet->behind)
		return true;
	return extent.end + buffer->most < buffer->position || extent.end + JUMP_BACK_TICKS < buffer->end;
}

/* Finds the slots of a packet that lasts `length` timestamp units. Returns false if it can have none. */
static bool locate(struct jitter_buffer *buffer, const struct jitter_packet *packet, unsigned length,
		   struct extent *extent)
{
	if (buffer->tick_units != packet->clock_rate / TICKS_PER_SECOND) {
		if (buffer->tick_units && !packet->is_newest)
			return false;
		anchor(buffer, packet);
	}
	*extent = extent_of(buffer, packet->timestamp, length);
	if (packet->is_newest && has_jumped(buffer, packet, *extent)) {
		counter_increment(&rtp_timestamp_jumps);
		anchor(buffer, packet);
		*extent = extent_of(buffer, packet->timestamp, length);
	}
	if (extent->end > buffer->position + JITTER_SLOTS || (!packet->is_newest && extent->first > buffer->end))
		return false;

	/* The anchor keeps up, so that the distance to it never wraps. */
	buffer->anchor_timestamp = packet->timestamp - extent->offset;
	buffer->anchor_slot = extent->first;
	buffer->end = MAX(buffer->end, extent->end);
	return true;
}

static void plan_skip(struct jitter_buffer *buffer, int surplus)
{
	if (surplus < SURPLUS_MIN || (unsigned)surplus <= buffer->surplus)
		return;
	if (!buffer->surplus)
		buffer->surplus_age = 0;
	buffer->surplus = surplus;
}

static void step_back(struct jitter_buffer *buffer, const struct jitter_packet *packet, int64_t slot)
{
	int64_t lateness = buffer->position - slot;
	int64_t ticks = roundup(lateness + buffer->least / 2, codec_frame_ticks(packet->codec));
	bool is_overtaken = slot < buffer->played_end;

	counter_increment(&rtp_late);

	/* A straggler is lost anyway. Waiting for the next one is worth it only within the limit. */
	if (is_overtaken && ticks + (buffer->measured ? buffer->highest : (int)buffer->least) > buffer->most)
		return;
	buffer->position -= ticks;
	buffer->lowest += (int)ticks;
	buffer->highest += (int)ticks;
	buffer->window_age = 0;
	buffer->surplus = 0;
}

/* Learns from the arrival of a packet whose first new frame is for `slot`. */
static void adapt(struct jitter_buffer *buffer, const struct jitter_packet *packet, int64_t slot)
{
	if (slot < buffer->position)
		step_back(buffer, packet, slot);
	if (slot < buffer->position)
		return;
	int margin = (int)(slot - buffer->position);
	int true_margin = margin - (int)packet->behind;

	buffer->lowest = buffer->measured ? MIN(buffer->lowest, margin) : margin;
	buffer->highest = buffer->measured ? MAX(buffer->highest, true_margin) : true_margin;
	buffer->measured = true;
	if (!buffer->steady)
		plan_skip(buffer, true_margin - (int)buffer->most);
}

/* The frame of a slot, ready to be filled, or NULL if its turn has passed. */
static struct frame *claim(struct jitter_buffer *buffer, int64_t number, enum frame_kind kind, enum media_codec codec)
{
	struct jitter_slot *slot = slot_at(buffer, number);

	if (number < buffer->position || number < buffer->played_end)
		return NULL;
	if (!holds(buffer, number) || slot->frame.kind != kind || slot->frame.codec != codec) {
		*slot = (struct jitter_slot){ number, { .kind = kind, .codec = codec, .length = FRAME_TICK_OCTETS } };
		memset(slot->frame.data, codec_idle_octet(codec), FRAME_TICK_OCTETS);
		setbit(buffer->in_use, index_of(number));
	}
	return &slot->frame;
}

void jitter_buffer_put_octets(struct jitter_buffer *buffer, const struct jitter_packet *packet, struct slice octets)
{
	struct reader reader = reader_of(octets);
	struct extent extent;

	if (!locate(buffer, packet, octets.length, &extent))
		return;
	if (packet->is_newest || !holds(buffer, extent.first))
		adapt(buffer, packet, extent.first);

	for (int64_t number = extent.first; number < extent.end; number++, extent.offset = 0) {
		struct slice part = reader_slice(&reader, MIN(reader_left(&reader), FRAME_TICK_OCTETS - extent.offset));
		struct frame *frame = claim(buffer, number, FRAME_AUDIO, packet->codec);

		if (frame)
			memcpy(&frame->data[extent.offset], part.data, part.length);
	}
}

void jitter_buffer_put_amr(struct jitter_buffer *buffer, const struct jitter_packet *packet,
			   const struct amr_payload *payload)
{
	unsigned frame_units = packet->clock_rate / 1000 * AMR_FRAME_MS;
	bool has_adapted = false;
	struct extent extent;

	if (!locate(buffer, packet, payload->count * frame_units, &extent))
		return;

	for (size_t i = 0; i < payload->count; i++) {
		const struct amr_frame *source = &payload->frames[i];
		int64_t number = extent.first + (int64_t)i * TICKS(AMR_FRAME_MS);
		size_t length = amr_frame_octets(packet->codec, source->type);
		bool is_copy = holds(buffer, number);

		/* NO_DATA and SPEECH_LOST say what an empty slot says. A copy replaces only a damaged frame. */
		if (!length || (is_copy && !slot_at(buffer, number)->frame.damaged))
			continue;
		if (!is_copy && !has_adapted) {
			adapt(buffer, packet, number);
			has_adapted = true;
		}
		struct frame *frame = claim(buffer, number, FRAME_AUDIO, packet->codec);

		if (frame) {
			frame->amr_type = source->type;
			frame->damaged = source->damaged;
			frame->damaged_by_radio = source->damaged_by_radio;
			frame->length = length;
			memcpy(frame->data, source->data, length);
		}
	}
}

void jitter_buffer_put_noise(struct jitter_buffer *buffer, const struct jitter_packet *packet, struct slice payload)
{
	struct extent extent;

	if (!locate(buffer, packet, 1, &extent) || holds(buffer, extent.end - 1))
		return;
	adapt(buffer, packet, extent.first);
	struct frame *frame = claim(buffer, extent.first, FRAME_NOISE, packet->codec);

	if (frame) {
		frame->length = MIN(payload.length, sizeof(frame->data)); /* RFC 3389 §3.2: a lower order will do */
		memcpy(frame->data, payload.data, frame->length);
	}
}

static bool is_due(struct jitter_buffer *buffer, int64_t number)
{
	return number >= buffer->played_end && holds(buffer, number);
}

static bool is_pause(struct jitter_buffer *buffer, unsigned ticks)
{
	for (int64_t number = buffer->position; number < buffer->position + ticks; number++) {
		const struct frame *frame = &slot_at(buffer, number)->frame;
		int16_t samples[FRAME_TICK_OCTETS];

		if (!is_due(buffer, number))
			continue;
		if (frame->kind != FRAME_AUDIO || !codec_is_g711(frame->codec))
			return false;
		g711_expand(frame->codec, frame->data, FRAME_TICK_OCTETS, samples);
		if (audio_power(samples, FRAME_TICK_OCTETS) > audio_power_of_dbm0(QUIET_DBM0))
			return false;
	}
	return true;
}

static void skip_surplus(struct jitter_buffer *buffer)
{
	unsigned step = codec_frame_ticks(buffer->codec);
	bool cannot_wait = ++buffer->surplus_age > PATIENCE_TICKS;

	while (!buffer->busy && buffer->surplus >= step && (cannot_wait || is_pause(buffer, step))) {
		buffer->position += step;
		buffer->surplus -= step;
		restart_window(buffer);
	}
	if (buffer->surplus < step)
		buffer->surplus = 0;
}

static void end_window(struct jitter_buffer *buffer)
{
	if (buffer->measured && (!buffer->steady || buffer->lowest > (int)buffer->most))
		plan_skip(buffer, buffer->lowest - (int)buffer->least);
	restart_window(buffer);
}

void jitter_buffer_get(struct jitter_buffer *buffer, struct frame *frame)
{
	if (++buffer->window_age >= WINDOW_TICKS)
		end_window(buffer);
	if (buffer->surplus)
		skip_surplus(buffer);

	int64_t number = buffer->position++;

	if (is_due(buffer, number)) {
		*frame = slot_at(buffer, number)->frame;
		buffer->codec = frame->codec;
		buffer->played_end = number + 1;
	} else {
		frame->kind = buffer->busy ? FRAME_NONE : FRAME_MISSING;
		frame->codec = buffer->codec;
	}
	buffer->busy = frame->kind == FRAME_NONE ? buffer->busy - 1 : codec_frame_ticks(buffer->codec) - 1;
}

unsigned jitter_buffer_depth_ms(const struct jitter_buffer *buffer)
{
	return MAX(buffer->end - buffer->position, 0) * BEARER_TICK_MS;
}
