/* tonedet, the tone detection package (H.248.1 E.4). */
#include "immgw/control/packages/packages.h"

#include <errno.h>

#define LONG_TONE_MS_MAX 600000

/* The wildcard, and a list that is left out, mean the DTMF keys. A call-progress tone must be named. */
static int read_tones(const struct h248_parameter *list, uint32_t *tones, struct fault *fault)
{
	const struct h248_value *value;

	if (!list) {
		*tones = TONE_SET_KEYS;
		return 0;
	}
	STAILQ_FOREACH(value, &list->values, link) {
		int tone = tonegen_tone_of_id(value->number);

		if (value->number == H248_TONE_ANY)
			*tones |= TONE_SET_KEYS;
		else if (tone >= 0)
			*tones |= BIT(tone);
		else
			return package_refuse_value(list, value, fault);
	}
	return 0;
}

int tonedet_read(const struct h248_event *event, struct event_request *request, struct fault *fault)
{
	if (read_tones(h248_parameter_find(&event->parameters, H248_TONEDET_TL), &request->tones, fault) < 0)
		return -EINVAL;
	if (request->kind != EVENT_LONG_TONE)
		return 0;
	if (package_require(&event->name, &event->parameters, H248_TONEDET_DUR, fault) < 0)
		return -EINVAL;
	return package_read_number(&event->parameters, H248_TONEDET_DUR, 1, LONG_TONE_MS_MAX, &request->duration_ms,
				   fault);
}

void tonedet_write(struct h248_message *message, struct h248_event *event, const struct event_request *request)
{
	struct h248_parameter *list = NULL;
	enum tone tone = 0;

	if ((request->tones & TONE_SET_KEYS) == TONE_SET_KEYS) {
		list = h248_add_event_parameter(message, event, H248_TONEDET_TL, H248_TONE_ANY);
		tone = TONE_DIAL;
	}
	for (; tone < TONE_COUNT; tone++) {
		if (!(request->tones & BIT(tone)))
			continue;
		if (list)
			h248_add_number(message, list, tonegen_id_of_tone(tone));
		else
			list = h248_add_event_parameter(message, event, H248_TONEDET_TL, tonegen_id_of_tone(tone));
	}
	if (request->kind == EVENT_LONG_TONE)
		h248_add_event_parameter(message, event, H248_TONEDET_DUR, request->duration_ms);
}

void tonedet_report(struct h248_message *message, struct h248_event *event, const struct observation *observation)
{
	h248_add_observed_parameter(message, event, H248_TONEDET_TID, tonegen_id_of_tone(observation->tone.id));
	if (observation->kind == EVENT_TONE_ENDED)
		h248_add_observed_parameter(message, event, H248_TONEDET_DUR, observation->tone.duration_ms);
}

static const struct package_event events[] = { TONEDET_EVENTS, { 0 } };

const struct package package_tonedet = { H248_PACKAGE_TONEDET, ON_BEARERS, .events = events };
