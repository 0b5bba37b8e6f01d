/* The text encoder: signals, events and digit maps (H.248.1 B.2). */
#include "common/h248/text/encode.h"

void text_encode_request_id(struct h248_encoder *encoder, uint32_t id)
{
	printer_sign(encoder, '=');
	if (id == H248_REQUEST_ALL)
		writer_u8(&encoder->out, '*');
	else
		h248_write_number(&encoder->out, id);
}

void text_encode_parameters(struct h248_encoder *encoder, const struct h248_parameters *parameters)
{
	const struct h248_parameter *parameter;

	STAILQ_FOREACH(parameter, parameters, link) {
		printer_next(encoder);
		h248_parameter_name_write(&encoder->out, &parameter->name);
		text_encode_values(encoder, parameter);
	}
}

static void encode_signal(struct h248_encoder *encoder, const struct h248_signal *signal)
{
	unsigned reasons = signal->notify_completion;
	h248_order order = signal->completion_order;

	printer_next(encoder);
	h248_name_write(&encoder->out, &signal->name);
	printer_begin(encoder);
	printer_number(encoder, TOKEN_STREAM, signal->stream);
	printer_choice(encoder, TOKEN_SIGNAL_TYPE, &h248_signal_type_tokens, signal->type);
	printer_number(encoder, TOKEN_DURATION, signal->duration);
	if (reasons) {
		printer_assignment(encoder, TOKEN_NOTIFY_COMPLETION);
		printer_begin(encoder);
		while (reasons)
			printer_item(encoder, h248_completion_tokens.tokens[h248_order_take(&order, &reasons)]);
		printer_end(encoder);
	}
	if (signal->keep_active)
		printer_item(encoder, TOKEN_KEEP_ACTIVE);
	text_encode_parameters(encoder, &signal->parameters);
	printer_end(encoder);
}

/* The empty descriptor is written without braces: Erlang megaco, for one, refuses "Signals{}". */
void text_encode_signals(struct h248_encoder *encoder, const struct h248_signals *signals)
{
	const struct h248_signal *signal;
	const struct h248_signal *member;

	printer_item(encoder, TOKEN_SIGNALS);
	printer_begin(encoder);
	STAILQ_FOREACH(signal, signals, link) {
		if (!signal->list_id.present) {
			encode_signal(encoder, signal);
			continue;
		}
		printer_number(encoder, TOKEN_SIGNAL_LIST, signal->list_id);
		printer_begin(encoder);
		STAILQ_FOREACH(member, &signal->list, link)
			encode_signal(encoder, member);
		printer_end_filled(encoder, "signal list");
	}
	printer_end(encoder);
}

void text_encode_digit_map(struct h248_encoder *encoder, const struct h248_digit_map *map)
{
	if (!map->name.length && !map->body.length)
		ENCODER_REFUSE(encoder, H248_ERROR_INTERNAL, "an empty digit map has no text form");
	printer_assignment(encoder, TOKEN_DIGIT_MAP);
	writer_slice(&encoder->out, map->name);
	if (!map->body.length)
		return;
	writer_string(&encoder->out, encoder->compact || !map->name.length ? "{" : " {");
	for (size_t i = 0; i < H248_TIMERS; i++)
		if (map->timers[i].present)
			writer_printf(&encoder->out, "%s%u,", h248_timer_prefixes[i], map->timers[i].value);
	writer_slice(&encoder->out, map->body);
	writer_u8(&encoder->out, '}');
}

static void encode_event(struct h248_encoder *encoder, const struct h248_event *event)
{
	printer_next(encoder);
	if (event->timestamp[0]) {
		writer_string(&encoder->out, event->timestamp);
		writer_u8(&encoder->out, ':');
	}
	h248_name_write(&encoder->out, &event->name);
	printer_begin(encoder);
	printer_number(encoder, TOKEN_STREAM, event->stream);
	if (event->keep_active)
		printer_item(encoder, TOKEN_KEEP_ACTIVE);
	if (event->digit_map)
		text_encode_digit_map(encoder, event->digit_map);
	if (event->embedded_signals || event->embedded_events) {
		printer_item(encoder, TOKEN_EMBED);
		printer_begin(encoder);
		if (event->embedded_signals)
			text_encode_signals(encoder, event->embedded_signals);
		if (event->embedded_events)
			text_encode_events(encoder, TOKEN_EVENTS, event->embedded_events);
		printer_end(encoder);
	}
	text_encode_parameters(encoder, &event->parameters);
	printer_end(encoder);
}

void text_encode_events(struct h248_encoder *encoder, enum h248_token token, const struct h248_events *events)
{
	const struct h248_event *event;

	printer_item(encoder, token);
	if (token != TOKEN_EVENT_BUFFER && !STAILQ_EMPTY(&events->list))
		text_encode_request_id(encoder, events->request_id);
	printer_begin(encoder);
	STAILQ_FOREACH(event, &events->list, link)
		encode_event(encoder, event);
	if (token == TOKEN_OBSERVED_EVENTS && !encoder->reply)
		printer_end_filled(encoder, "ObservedEvents descriptor");
	else
		printer_end(encoder);
}
