/* The BER encoder: signals, events and digit maps (H.248.1 A.2). */
#include "common/h248/ber/encode.h"
#include "common/h248/text/characters.h"

static void encode_requested_events(struct h248_encoder *encoder, const struct h248_events *events, bool embedded);

static void encode_signal(struct h248_encoder *encoder, unsigned tag, const struct h248_signal *signal)
{
	ber_open(encoder, tag);
	ber_encode_name(encoder, FIELD(SIGNAL_NAME), &signal->name);
	ber_put_optional(encoder, FIELD(SIGNAL_STREAM), signal->stream);
	ber_put_enumeration(encoder, FIELD(SIGNAL_TYPE), signal->type);
	ber_put_optional(encoder, FIELD(SIGNAL_DURATION), signal->duration);
	if (signal->notify_completion)
		ber_put_bits(encoder, FIELD(SIGNAL_NOTIFY), signal->notify_completion);
	if (signal->keep_active)
		ber_put_boolean(encoder, FIELD(SIGNAL_KEEP_ACTIVE), true);
	ber_encode_parameters(encoder, FIELD(SIGNAL_PARAMETERS), &signal->parameters);
	ber_close(encoder);
}

void ber_encode_signals(struct h248_encoder *encoder, const struct h248_signals *signals)
{
	const struct h248_signal *signal;
	const struct h248_signal *member;

	STAILQ_FOREACH(signal, signals, link) {
		if (!signal->list_id.present) {
			encode_signal(encoder, FIELD(SIGNALS_SIGNAL), signal);
			continue;
		}
		ber_open(encoder, FIELD(SIGNALS_LIST));
		ber_put_optional(encoder, FIELD(SIGNAL_LIST_ID), signal->list_id);
		ber_open(encoder, FIELD(SIGNAL_LIST_SIGNALS));
		STAILQ_FOREACH(member, &signal->list, link)
			encode_signal(encoder, BER_SEQUENCE, member);
		ber_close(encoder);
		ber_close(encoder);
	}
}

static void encode_digit_map_name(struct h248_encoder *encoder, struct slice text)
{
	struct reader reader = reader_of(text);
	struct h248_name name;

	h248_parameter_name_from_text(&name, &(struct h248_name){ 0 }, H248_PARAMETER, text);
	if (h248_skip_word(&reader, BER_DIGIT_MAP_PREFIX)) {
		struct slice digits = reader_rest(&reader);

		if (digits.length <= sizeof(uint16_t) && h248_all(digits, H248_CLASS_DIGIT)) {
			name.id = 0;
			for (size_t i = 0; i < digits.length; i++)
				name.id = name.id << 8 | (digits.data[i] - '0');
		}
	}
	if (name.id == H248_ID_UNKNOWN)
		BER_REFUSE(encoder, "the digit map name %.*s", SLICE_ARGS(text));
	ber_put_id(encoder, FIELD(DIGIT_MAP_NAME), name.id, sizeof(uint16_t));
}

void ber_encode_digit_map(struct h248_encoder *encoder, const struct h248_digit_map *map)
{
	if (map->name.length)
		encode_digit_map_name(encoder, map->name);
	if (!map->body.length)
		return;
	ber_open(encoder, FIELD(DIGIT_MAP_VALUE));
	for (unsigned timer = 0; timer < DIGIT_MAP_BODY; timer++)
		ber_put_optional(encoder, FIELD(timer), map->timers[timer]);
	ber_put_octets(encoder, FIELD(DIGIT_MAP_BODY), map->body);
	ber_put_optional(encoder, FIELD(DIGIT_MAP_DURATION), map->timers[H248_TIMER_DURATION]);
	ber_close(encoder);
}

static void encode_event_actions(struct h248_encoder *encoder, const struct h248_event *event, bool embedded)
{
	if (!event->keep_active && !event->digit_map && !event->embedded_events && !event->embedded_signals)
		return;
	ber_open(encoder, FIELD(EVENT_ACTIONS));
	if (event->keep_active)
		ber_put_boolean(encoder, FIELD(ACTIONS_KEEP_ACTIVE), true);
	if (event->digit_map) {
		ber_open(encoder, FIELD(ACTIONS_DIGIT_MAP));
		ber_encode_digit_map(encoder, event->digit_map);
		ber_close(encoder);
	}
	if (event->embedded_events && !embedded) {
		ber_open(encoder, FIELD(ACTIONS_EVENTS));
		encode_requested_events(encoder, event->embedded_events, true);
		ber_close(encoder);
	}
	if (event->embedded_signals) {
		ber_open(encoder, FIELD(embedded ? SECOND_ACTIONS_SIGNALS : ACTIONS_SIGNALS));
		ber_encode_signals(encoder, event->embedded_signals);
		ber_close(encoder);
	}
	ber_close(encoder);
}

static void open_event(struct h248_encoder *encoder, const struct h248_event *event)
{
	ber_open(encoder, BER_SEQUENCE);
	ber_encode_name(encoder, FIELD(EVENT_NAME), &event->name);
	ber_put_optional(encoder, FIELD(EVENT_STREAM), event->stream);
}

static void encode_requested_events(struct h248_encoder *encoder, const struct h248_events *events, bool embedded)
{
	const struct h248_event *event;

	if (!STAILQ_EMPTY(&events->list))
		ber_put_integer(encoder, FIELD(EVENTS_REQUEST_ID), events->request_id);
	ber_open(encoder, FIELD(EVENTS_LIST));
	STAILQ_FOREACH(event, &events->list, link) {
		open_event(encoder, event);
		encode_event_actions(encoder, event, embedded);
		ber_encode_parameters(encoder, FIELD(EVENT_PARAMETERS), &event->parameters);
		ber_close(encoder);
	}
	ber_close(encoder);
}

void ber_encode_events(struct h248_encoder *encoder, const struct h248_events *events)
{
	encode_requested_events(encoder, events, false);
}

void ber_encode_event_buffer(struct h248_encoder *encoder, const struct h248_events *events)
{
	const struct h248_event *event;

	STAILQ_FOREACH(event, &events->list, link) {
		open_event(encoder, event);
		ber_encode_parameters(encoder, FIELD(REPORT_PARAMETERS), &event->parameters);
		ber_encode_timestamp(encoder, FIELD(REPORT_TIME), event->timestamp);
		ber_close(encoder);
	}
}

/* An observed event is a buffered one with a time. */
void ber_encode_observed_events(struct h248_encoder *encoder, const struct h248_events *events)
{
	ber_put_integer(encoder, FIELD(EVENTS_REQUEST_ID), events->request_id);
	ber_open(encoder, FIELD(EVENTS_LIST));
	ber_encode_event_buffer(encoder, events);
	ber_close(encoder);
}
