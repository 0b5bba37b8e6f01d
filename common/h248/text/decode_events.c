/* The text decoder: signals, events and digit maps (H.248.1 B.2). */
#include "common/h248/text/decode.h"

/* What an event may hold depends on where it stands. */
enum event_place { REQUESTED, EMBEDDED, BUFFERED, OBSERVED };

static void decode_event_list(struct scanner *scanner, struct h248_events *events, enum event_place place);

uint32_t text_decode_request_id(struct scanner *scanner)
{
	scanner_expect(scanner, '=');
	return scanner_accept(scanner, '*') ? H248_REQUEST_ALL : scanner_number(scanner, UINT32_MAX, "a request id");
}

void text_decode_timestamp(struct scanner *scanner, char timestamp[H248_TIMESTAMP_SIZE])
{
	struct slice text = scanner_word(scanner, H248_CLASS_NAME, "a time stamp");

	if (!h248_timestamp_from_text(timestamp, text))
		h248_decoder_fail(scanner->decoder, "a time stamp has the form yyyymmddThhmmssss");
}

static void decode_parameter(struct scanner *scanner, struct h248_parameters *list, const struct h248_name *owner,
			     enum h248_item_kind kind)
{
	struct h248_parameter *parameter;

	DECODER_APPEND(scanner->decoder, list, parameter);
	h248_parameter_name_from_text(&parameter->name, owner, kind, scanner_name(scanner, "a parameter name"));
	text_decode_values(scanner, parameter);
}

static void decode_notify_completion(struct scanner *scanner, struct h248_signal *signal)
{
	scanner_expect(scanner, '=');
	scanner_open(scanner);
	do {
		unsigned reason = scanner_choice(scanner, &h248_completion_tokens);

		signal->notify_completion |= BIT(reason);
		h248_order_add(&signal->completion_order, reason);
	} while (scanner_more(scanner));
}

static void decode_signal(struct scanner *scanner, struct h248_signal *signal)
{
	text_decode_name(scanner, &signal->name, H248_SIGNAL);
	if (!scanner_open_optional(scanner))
		return;
	do {
		switch (scanner_token(scanner)) {
		case TOKEN_STREAM:
			scanner_once(scanner, signal->stream.present);
			signal->stream = scanner_assigned_number(scanner, UINT16_MAX, "a stream id");
			break;
		case TOKEN_SIGNAL_TYPE:
			scanner_once(scanner, signal->type);
			signal->type = scanner_assigned_choice(scanner, &h248_signal_type_tokens);
			break;
		case TOKEN_DURATION:
			scanner_once(scanner, signal->duration.present);
			signal->duration = scanner_assigned_number(scanner, UINT16_MAX, "a duration");
			break;
		case TOKEN_NOTIFY_COMPLETION:
			decode_notify_completion(scanner, signal);
			break;
		case TOKEN_KEEP_ACTIVE:
			signal->keep_active = true;
			break;
		default:
			scanner_back(scanner);
			decode_parameter(scanner, &signal->parameters, &signal->name, H248_PARAMETER);
		}
	} while (scanner_more(scanner));
}

/* The empty descriptor is "Signals{}" in the text of both versions, and "Signals" in their corrections. */
void text_decode_signals(struct scanner *scanner, struct h248_signals *signals)
{
	struct h248_signal *signal;
	struct h248_signal *member;

	if (!scanner_open_optional(scanner))
		return;
	do {
		DECODER_APPEND(scanner->decoder, signals, signal);
		if (!scanner_accept_token(scanner, TOKEN_SIGNAL_LIST)) {
			decode_signal(scanner, signal);
			continue;
		}
		signal->list_id = scanner_assigned_number(scanner, UINT16_MAX, "a signal list id");
		scanner_open(scanner);
		do {
			DECODER_APPEND(scanner->decoder, &signal->list, member);
			decode_signal(scanner, member);
		} while (scanner_more(scanner));
	} while (scanner_more(scanner));
}

/* The body is kept as text, without its comments: no profile here interprets it. */
static struct slice decode_digit_map_body(struct scanner *scanner)
{
	struct reader again = scanner->in;
	struct writer body;

	do
		scanner_word(scanner, H248_CLASS_DIGIT_MAP, "a digit map");
	while (!scanner_at(scanner, '}'));
	again.length = scanner->in.position;
	body = writer_of(h248_decoder_alloc(scanner->decoder, reader_left(&again)), reader_left(&again));
	while (reader_left(&again)) {
		writer_slice(&body, h248_take(&again, H248_CLASS_DIGIT_MAP));
		h248_take(&again, H248_CLASS_LINE);
	}
	return slice_trim(writer_written(&body));
}

static void decode_digit_map_value(struct scanner *scanner, struct h248_digit_map *map)
{
	scanner_expect(scanner, '{');
	for (size_t i = 0; i < H248_TIMERS; i++) {
		if (h248_skip_word(&scanner->in, h248_timer_prefixes[i])) {
			map->timers[i] = H248_PRESENT(scanner_number(scanner, H248_HIGHEST_TIMER, "a digit map timer"));
			scanner_expect(scanner, ',');
		}
	}
	map->body = decode_digit_map_body(scanner);
	scanner_expect(scanner, '}');
}

void text_decode_digit_map(struct scanner *scanner, struct h248_digit_map *map)
{
	scanner_expect(scanner, '=');
	if (!scanner_at(scanner, '{'))
		map->name = scanner_name(scanner, "a digit map name");
	if (scanner_at(scanner, '{'))
		decode_digit_map_value(scanner, map);
}

static void decode_requested_events(struct scanner *scanner, struct h248_events *events, enum event_place place)
{
	if (!scanner_at(scanner, '='))
		return;
	events->request_id = text_decode_request_id(scanner);
	if (scanner_open_optional(scanner))
		decode_event_list(scanner, events, place);
}

static void decode_embed(struct scanner *scanner, struct h248_event *event, enum event_place place)
{
	scanner_open(scanner);
	do {
		enum h248_token token = scanner_token(scanner);

		if (token == TOKEN_SIGNALS) {
			scanner_once(scanner, event->embedded_signals);
			text_decode_signals(scanner, DECODER_NEW(scanner->decoder, event->embedded_signals));
		} else if (token == TOKEN_EVENTS && place == REQUESTED) {
			scanner_once(scanner, event->embedded_events);
			decode_requested_events(scanner, DECODER_NEW(scanner->decoder, event->embedded_events),
						EMBEDDED);
		} else {
			scanner_back(scanner);
			scanner_expected(scanner, place == REQUESTED ? "Signals or Events" : "Signals");
		}
	} while (scanner_more(scanner));
}

static void decode_event_parameter(struct scanner *scanner, struct h248_event *event, enum event_place place)
{
	bool requested = place == REQUESTED || place == EMBEDDED;
	enum h248_token token = scanner_token(scanner);

	if (token == TOKEN_STREAM) {
		scanner_once(scanner, event->stream.present);
		event->stream = scanner_assigned_number(scanner, UINT16_MAX, "a stream id");
	} else if (requested && token == TOKEN_KEEP_ACTIVE) {
		event->keep_active = true;
	} else if (requested && token == TOKEN_EMBED) {
		decode_embed(scanner, event, place);
	} else if (requested && token == TOKEN_DIGIT_MAP) {
		scanner_once(scanner, event->digit_map);
		text_decode_digit_map(scanner, DECODER_NEW(scanner->decoder, event->digit_map));
		if (event->digit_map->name.length && event->digit_map->body.length)
			h248_decoder_fail(scanner->decoder, "an event's digit map has a name or a value, not both");
	} else {
		scanner_back(scanner);
		decode_parameter(scanner, &event->parameters, &event->name,
				 place == OBSERVED ? H248_OBSERVED_PARAMETER : H248_PARAMETER);
	}
}

/* One digit does not tell: early 3GPP package names start with "3g". */
static bool at_timestamp(const struct scanner *scanner)
{
	struct reader ahead = scanner->in;

	return h248_take(&ahead, H248_CLASS_DIGIT).length > 1;
}

static void decode_event_list(struct scanner *scanner, struct h248_events *events, enum event_place place)
{
	struct h248_event *event;

	do {
		DECODER_APPEND(scanner->decoder, &events->list, event);
		if (place == OBSERVED && at_timestamp(scanner)) {
			text_decode_timestamp(scanner, event->timestamp);
			scanner_expect(scanner, ':');
		}
		text_decode_name(scanner, &event->name, H248_EVENT);
		if (scanner_open_optional(scanner)) {
			do
				decode_event_parameter(scanner, event, place);
			while (scanner_more(scanner));
		}
	} while (scanner_more(scanner));
}

void text_decode_events(struct scanner *scanner, struct h248_events *events)
{
	decode_requested_events(scanner, events, REQUESTED);
}

void text_decode_event_buffer(struct scanner *scanner, struct h248_events *events)
{
	if (scanner_open_optional(scanner))
		decode_event_list(scanner, events, BUFFERED);
}

void text_decode_observed_events(struct scanner *scanner, struct h248_events *events)
{
	events->request_id = text_decode_request_id(scanner);
	scanner_open(scanner);
	decode_event_list(scanner, events, OBSERVED);
}
