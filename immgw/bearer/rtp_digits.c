/* Receives and sends telephone events. */
#include "immgw/bearer/rtp_digits.h"

#include "common/base/counter.h"
#include "common/media/payload/telephone_event.h"

#define SILENCE_TICKS TICKS(250) /* without an update, an event has lost its end (§2.5.2.2) */

/* An ended event's copies are soon over. One that fell silent may only have met a long outage. */
#define ENDED_MEMORY_TICKS TICKS(500)
#define UNENDED_MEMORY_TICKS TICKS(10000)

/* An event may claim to be this much longer than we have known of it. More would let one packet drown out seconds. */
#define HEAD_START_MS 250

#define UPDATE_TICKS TICKS(20)
#define END_COPIES 3 /* §2.5.1.4 */

_Static_assert((END_COPIES - 1) * UPDATE_TICKS >= TICKS(DTMF_PAUSE_MS_MIN), "the end's copies make the pause");

COUNTER(dtmf_events_received, "Digits that arrived as telephone events");
COUNTER(dtmf_events_sent, "Digits that were sent as telephone events");
COUNTER(dtmf_events_overflow, "Digits lost because more came at once than a queue of telephone events holds");

static struct heard_event *newest_event(struct digit_receiver *receiver)
{
	return &receiver->history[(receiver->event_count - 1) % DIGIT_HISTORY];
}

static struct heard_event *find_event(struct digit_receiver *receiver, const struct heard_event *event, uint64_t tick)
{
	for (size_t i = 0; i < DIGIT_HISTORY; i++) {
		struct heard_event *known = &receiver->history[i];

		if (tick < known->expiry_tick && known->ssrc == event->ssrc && known->timestamp == event->timestamp &&
		    known->key == event->key)
			return known;
	}
	return NULL;
}

static void end_press(struct digit_receiver *receiver)
{
	if (!receiver->is_down)
		return;
	uint64_t known_ms = (receiver->updated_tick - receiver->pressed_tick) * BEARER_TICK_MS;
	unsigned claimed_ms = receiver->earlier_segments_ms + receiver->duration_ms;

	receiver->is_down = false;
	receiver->changes[receiver->change_count++] =
		(struct dtmf_change){ .ended = true,
				      .key = newest_event(receiver)->key,
				      .duration_ms = MIN(claimed_ms, known_ms + HEAD_START_MS) };
}

/* §2.5.1.3: a long event goes on in a segment that begins where the duration field ran out. */
static bool is_next_segment(struct digit_receiver *receiver, const struct heard_event *event)
{
	const struct heard_event *last = newest_event(receiver);

	return receiver->is_down && event->key == last->key && event->ssrc == last->ssrc &&
	       event->timestamp - last->timestamp >= TELEPHONE_EVENT_DURATION_MAX;
}

static struct heard_event *begin_event(struct digit_receiver *receiver, const struct heard_event *event, uint8_t volume,
				       uint32_t clock_rate, uint64_t tick)
{
	if (is_next_segment(receiver, event)) {
		receiver->earlier_segments_ms += TELEPHONE_EVENT_DURATION_MAX * 1000 / clock_rate;
	} else {
		end_press(receiver);
		if (receiver->change_count + 2 > DIGIT_CHANGES_MAX) { /* its start, and its end */
			counter_increment(&dtmf_events_overflow);
			return NULL;
		}
		receiver->changes[receiver->change_count++] =
			(struct dtmf_change){ .key = event->key, .volume = volume };
		receiver->is_down = true;
		receiver->pressed_tick = tick;
		receiver->earlier_segments_ms = 0;
		counter_increment(&dtmf_events_received);
	}
	receiver->duration_ms = 0;
	receiver->event_count++;
	*newest_event(receiver) = *event;
	return newest_event(receiver);
}

bool digit_receiver_take(struct digit_receiver *receiver, const struct rtp_packet *packet, uint32_t clock_rate,
			 uint64_t tick)
{
	struct reader reader = reader_of(packet->payload);

	if (packet->payload.length % TELEPHONE_EVENT_LENGTH)
		return false;

	for (uint32_t timestamp = packet->timestamp; reader_left(&reader);) {
		struct telephone_event report = telephone_event_read(&reader);
		struct heard_event event = { packet->ssrc, timestamp, report.code, 0 };

		timestamp += report.duration;
		if (report.code >= DTMF_KEY_COUNT)
			continue;
		struct heard_event *known = find_event(receiver, &event, tick)
						    ?: begin_event(receiver, &event, report.volume, clock_rate, tick);

		if (!known)
			continue;
		bool is_current = known == newest_event(receiver) && receiver->is_down;

		if (is_current || report.end)
			known->expiry_tick = tick + (report.end ? ENDED_MEMORY_TICKS : UNENDED_MEMORY_TICKS);
		else
			known->expiry_tick = MAX(known->expiry_tick, tick + ENDED_MEMORY_TICKS);
		if (!is_current)
			continue;
		receiver->updated_tick = tick;
		receiver->duration_ms = MAX(receiver->duration_ms, report.duration * 1000U / clock_rate);
		if (report.end)
			end_press(receiver);
	}
	return true;
}

void digit_receiver_poll(struct digit_receiver *receiver, uint64_t tick, struct bearer_input *input)
{
	if (receiver->is_down && tick > receiver->updated_tick + SILENCE_TICKS)
		end_press(receiver);
	if (!receiver->change_count)
		return;

	input->digit_count = MIN(receiver->change_count, BEARER_DIGITS_MAX);
	receiver->change_count -= input->digit_count;
	memcpy(input->digits, receiver->changes, input->digit_count * sizeof(struct dtmf_change));
	memmove(receiver->changes, &receiver->changes[input->digit_count],
		receiver->change_count * sizeof(struct dtmf_change));
}

void digit_sender_press(struct digit_sender *sender, uint8_t key, uint8_t volume)
{
	if (sender->count)
		sender->queue[sender->count - 1].is_released = true;
	if (sender->count == DTMF_QUEUE_MAX)
		counter_increment(&dtmf_events_overflow);
	else
		sender->queue[sender->count++] = (struct queued_key){ .key = key, .volume = volume };
}

void digit_sender_release(struct digit_sender *sender, unsigned duration_ms)
{
	if (sender->count) {
		sender->queue[sender->count - 1].is_released = true;
		sender->queue[sender->count - 1].duration_ms = duration_ms;
	}
}

static void send_event(const struct digit_sender *sender, struct rtp_stream *stream, const struct media_format *format,
		       unsigned duration)
{
	const struct queued_key *key = &sender->queue[0];
	struct telephone_event event = { key->key, sender->ended_at > 0, key->volume, duration };
	uint8_t payload[TELEPHONE_EVENT_LENGTH];
	struct writer writer = writer_of(payload, sizeof(payload));
	uint32_t timestamp =
		rtp_stream_timestamp(stream, sender->start_tick) + sender->segment * TELEPHONE_EVENT_DURATION_MAX;

	telephone_event_write(&writer, &event);
	rtp_stream_send(stream, &(struct rtp_packet){ .marker = sender->age == 1,
						      .payload_type = format->payload_type,
						      .timestamp = timestamp,
						      .payload = writer_written(&writer) });
}

/* Tells the peer the event's length, in the units of the event's own clock. */
static void send_length(struct digit_sender *sender, struct rtp_stream *stream, const struct media_format *format)
{
	uint64_t units = (uint64_t)sender->length * (format->clock_rate / TICKS_PER_SECOND);

	send_event(sender, stream, format, units - (uint64_t)sender->segment * TELEPHONE_EVENT_DURATION_MAX);
}

static void lengthen(struct digit_sender *sender, struct rtp_stream *stream, const struct media_format *format,
		     unsigned length)
{
	uint64_t units = (uint64_t)length * (format->clock_rate / TICKS_PER_SECOND);

	sender->length = length;
	if (units > (uint64_t)(sender->segment + 1) * TELEPHONE_EVENT_DURATION_MAX) {
		send_event(sender, stream, format, TELEPHONE_EVENT_DURATION_MAX);
		sender->segment++;
	}
}

static void finish_key(struct digit_sender *sender)
{
	sender->count--;
	memmove(sender->queue, &sender->queue[1], sender->count * sizeof(struct queued_key));
	sender->age = sender->ended_at = sender->length = sender->segment = 0;
}

bool digit_sender_tick(struct digit_sender *sender, struct rtp_stream *stream, const struct media_format *format)
{
	if (!sender->count)
		return false;
	const struct queued_key *key = &sender->queue[0];
	unsigned wanted = TICKS(MAX(key->duration_ms, DTMF_TONE_MS_MIN));

	if (sender->age++ == 0) {
		sender->start_tick = stream->site->host->tick;
		counter_increment(&dtmf_events_sent);
	}
	if (!sender->ended_at && key->is_released && sender->age >= wanted) {
		lengthen(sender, stream, format, MAX(wanted, sender->length));
		sender->ended_at = sender->age;
	}
	if (!sender->ended_at) {
		if (sender->age % UPDATE_TICKS == 1) {
			lengthen(sender, stream, format, sender->age);
			send_length(sender, stream, format);
		}
		return true;
	}

	unsigned since_end = sender->age - sender->ended_at;

	if (since_end % UPDATE_TICKS == 0)
		send_length(sender, stream, format);
	if (since_end == (END_COPIES - 1) * UPDATE_TICKS)
		finish_key(sender);
	return since_end == 0;
}
