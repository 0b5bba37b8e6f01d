/* The BER decoder: signals, events and digit maps (H.248.1 A.2). */
#include "common/h248/ber/decode.h"
#include "common/h248/text/characters.h"
#include "common/h248/text/token.h"

static void decode_requested_events(struct ber *element, struct h248_events *events, bool embedded);

static void decode_signal(struct ber *element, struct h248_signal *signal)
{
	struct ber field;

	ber_decode_name(element, SIGNAL_NAME, &signal->name, H248_SIGNAL);
	signal->stream = ber_optional_unsigned(element, SIGNAL_STREAM, UINT16_MAX);
	signal->type = ber_optional_enumeration(element, SIGNAL_TYPE, H248_SIGNAL_TIMEOUT);
	signal->duration = ber_optional_unsigned(element, SIGNAL_DURATION, UINT16_MAX);
	if (ber_optional(element, SIGNAL_NOTIFY, &field))
		signal->notify_completion = ber_bits(&field, h248_completion_tokens.count);
	signal->keep_active = ber_optional_switch(element, SIGNAL_KEEP_ACTIVE) == H248_ON;
	ber_decode_parameters(element, SIGNAL_PARAMETERS, &signal->parameters, &signal->name, H248_PARAMETER);
	ber_end(element);
}

static void decode_signal_list(struct ber *element, struct h248_signal *list)
{
	struct h248_signal *signal;
	struct ber member;
	struct ber field;

	list->list_id = H248_PRESENT(ber_required_unsigned(element, SIGNAL_LIST_ID, UINT16_MAX));
	ber_required(element, SIGNAL_LIST_SIGNALS, &field);
	while (ber_member(&field, BER_SEQUENCE, &member)) {
		DECODER_APPEND(element->decoder, &list->list, signal);
		decode_signal(&member, signal);
	}
	if (!field.count)
		h248_decoder_fail(element->decoder, "a signal list is empty");
	ber_end(element);
}

void ber_decode_signals(struct ber *element, struct h248_signals *signals)
{
	struct h248_signal *signal;
	struct ber member;

	while (ber_next(element, &member)) {
		DECODER_APPEND(element->decoder, signals, signal);
		if (ber_alternative(&member, SIGNALS_LIST + 1, "a signal") == SIGNALS_LIST)
			decode_signal_list(&member, signal);
		else
			decode_signal(&member, signal);
	}
}

struct slice ber_decode_digit_map_name(struct ber *element)
{
	struct reader octets = reader_of(ber_sized_octets(element, sizeof(uint16_t), sizeof(uint16_t)));
	struct writer name = writer_of(h248_decoder_alloc(element->decoder, H248_NAME_SIZE), H248_NAME_SIZE);
	unsigned first = reader_u8(&octets);
	unsigned second = reader_u8(&octets);

	if (first <= 9 && second <= 9)
		writer_printf(&name, BER_DIGIT_MAP_PREFIX "%u%u", first, second);
	else
		h248_parameter_name_write(&name, &(struct h248_name){ .id = first << 8 | second });
	return writer_written(&name);
}

static void decode_digit_map_value(struct ber *element, struct h248_digit_map *map)
{
	struct ber field;

	for (unsigned timer = 0; timer < DIGIT_MAP_BODY; timer++)
		map->timers[timer] = ber_optional_unsigned(element, timer, H248_HIGHEST_TIMER);
	map->body = slice_trim(ber_octets(ber_required(element, DIGIT_MAP_BODY, &field)));
	if (!h248_all(map->body, H248_CLASS_DIGIT_MAP))
		h248_decoder_fail(element->decoder, "a digit map is malformed");
	map->timers[H248_TIMER_DURATION] = ber_optional_unsigned(element, DIGIT_MAP_DURATION, H248_HIGHEST_TIMER);
	ber_end(element);
}

/* EventDM is a choice with the same two tags, so this reads it too. */
void ber_decode_digit_map(struct ber *element, struct h248_digit_map *map)
{
	struct ber field;

	if (ber_optional(element, DIGIT_MAP_NAME, &field))
		map->name = ber_decode_digit_map_name(&field);
	if (ber_optional(element, DIGIT_MAP_VALUE, &field))
		decode_digit_map_value(&field, map);
	ber_end(element);
}

static void decode_event_actions(struct ber *element, struct h248_event *event, bool embedded)
{
	struct h248_decoder *decoder = element->decoder;
	struct ber field;

	event->keep_active = ber_optional_switch(element, ACTIONS_KEEP_ACTIVE) == H248_ON;
	if (ber_optional(element, ACTIONS_DIGIT_MAP, &field)) {
		ber_decode_digit_map(&field, DECODER_NEW(decoder, event->digit_map));
		if (!event->digit_map->name.length == !event->digit_map->body.length)
			h248_decoder_fail(decoder, "an event's digit map has a name or a value");
	}
	if (!embedded && ber_optional(element, ACTIONS_EVENTS, &field))
		decode_requested_events(&field, DECODER_NEW(decoder, event->embedded_events), true);
	if (ber_optional(element, embedded ? SECOND_ACTIONS_SIGNALS : ACTIONS_SIGNALS, &field))
		ber_decode_signals(&field, DECODER_NEW(decoder, event->embedded_signals));
	ber_end(element);
}

static struct h248_event *begin_event(struct ber *element, struct h248_events *events)
{
	struct h248_event *event;

	DECODER_APPEND(element->decoder, &events->list, event);
	ber_decode_name(element, EVENT_NAME, &event->name, H248_EVENT);
	event->stream = ber_optional_unsigned(element, EVENT_STREAM, UINT16_MAX);
	return event;
}

static void decode_requested_events(struct ber *element, struct h248_events *events, bool embedded)
{
	struct h248_optional id = ber_optional_unsigned(element, EVENTS_REQUEST_ID, UINT32_MAX);
	struct ber actions;
	struct ber member;
	struct ber list;

	events->request_id = id.value;
	ber_required(element, EVENTS_LIST, &list);
	while (ber_member(&list, BER_SEQUENCE, &member)) {
		struct h248_event *event = begin_event(&member, events);

		if (!id.present)
			h248_decoder_fail(element->decoder, "Events lacks its request id");
		if (ber_optional(&member, EVENT_ACTIONS, &actions))
			decode_event_actions(&actions, event, embedded);
		ber_decode_parameters(&member, EVENT_PARAMETERS, &event->parameters, &event->name, H248_PARAMETER);
		ber_end(&member);
	}
	ber_end(element);
}

void ber_decode_events(struct ber *element, struct h248_events *events)
{
	decode_requested_events(element, events, false);
}

static void decode_reports(struct ber *list, struct h248_events *events, enum h248_item_kind kind)
{
	struct ber member;

	while (ber_member(list, BER_SEQUENCE, &member)) {
		struct h248_event *event = begin_event(&member, events);

		ber_decode_parameters(&member, REPORT_PARAMETERS, &event->parameters, &event->name, kind);
		if (kind == H248_OBSERVED_PARAMETER)
			ber_decode_timestamp(&member, REPORT_TIME, event->timestamp);
		ber_end(&member);
	}
}

void ber_decode_event_buffer(struct ber *element, struct h248_events *events)
{
	decode_reports(element, events, H248_PARAMETER);
}

void ber_decode_observed_events(struct ber *element, struct h248_events *events)
{
	struct ber list;

	events->request_id = ber_required_unsigned(element, EVENTS_REQUEST_ID, UINT32_MAX);
	decode_reports(ber_required(element, EVENTS_LIST, &list), events, H248_OBSERVED_PARAMETER);
	ber_end(element);
}
