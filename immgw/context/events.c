/* Matches what the engine detects against the events that a termination is to report. */
#include "immgw/context/events.h"

#include "immgw/context/virtual_gateway.h"

static bool concerns_tones(enum event_kind kind)
{
	return kind == EVENT_TONE_STARTED || kind == EVENT_TONE_ENDED || kind == EVENT_LONG_TONE;
}

const struct event_request *events_find(const struct event_requests *requests, enum event_kind kind)
{
	for (size_t i = 0; i < requests->count; i++)
		if (requests->items[i].kind == kind)
			return &requests->items[i];
	return NULL;
}

uint32_t events_tones(const struct event_requests *requests)
{
	uint32_t tones = 0;

	for (size_t i = 0; i < requests->count; i++)
		tones |= requests->items[i].tones;
	return tones;
}

void events_adjust_settings(const struct termination *termination, struct engine_settings *settings)
{
	const struct event_requests *requests = &termination->events;
	uint32_t tones = events_tones(requests), every_press = 0;
	size_t detectors = 0;

	for (size_t i = 0; i < requests->count; i++) {
		const struct event_request *request = &requests->items[i];

		settings->detect_modem_tones |= request->kind == EVENT_MODEM_TONE;
		settings->detect_inactivity |= request->kind == EVENT_INACTIVITY || request->covers_inactivity;
		if (request->kind != EVENT_LONG_TONE)
			every_press |= request->tones;
	}
	settings->detect_digits = tones & TONE_SET_KEYS;
	/* A controller that collects every digit passes them on itself, and the far end must not get each twice. */
	settings->absorb_digits = (every_press & TONE_SET_KEYS) == TONE_SET_KEYS;
	for (enum tone tone = TONE_DIAL; tone < TONE_COUNT && detectors < EVENT_PROGRESS_TONES_MAX; tone++)
		if (tones & BIT(tone))
			settings->tone_detectors[detectors++] = (struct engine_tone_detector){
				tone,
				tone_sound(termination->gateway->media->sounds, tone),
			};
}

static bool asks_for(const struct termination *termination, const struct event_request *request,
		     const struct observation *observation)
{
	if (request->kind != observation->kind)
		return false;
	if (request->kind == EVENT_BEARER_CHANGED)
		return request->changes & BIT(observation->change);
	if (concerns_tones(request->kind) && !(request->tones & BIT(observation->tone.id)))
		return false;
	return request->kind != EVENT_LONG_TONE || (request->duration_ms > termination->tone_watch.checked_ms &&
						    request->duration_ms <= observation->tone.duration_ms);
}

bool events_report(struct termination *termination, const struct observation *observation)
{
	const struct virtual_gateway *gateway = termination->gateway;
	bool stops_signals = false;

	for (size_t i = 0; i < termination->events.count; i++) {
		const struct event_request *request = &termination->events.items[i];

		if (asks_for(termination, request, observation)) {
			gateway->handler->observed(gateway->owner, termination, request->name, observation);
			stops_signals |= !request->keep_active;
		}
	}
	return stops_signals;
}

static void recognize(struct termination *termination, const struct observation *observation)
{
	if (events_report(termination, observation) && !TAILQ_EMPTY(&termination->signals)) {
		signals_end(termination, SIGNAL_INTERRUPTED);
		termination_configure(termination);
	}
}

static void recognize_tone(struct termination *termination, enum event_kind kind, enum tone tone, unsigned duration_ms)
{
	recognize(termination, &(struct observation){ .kind = kind, .tone = { tone, duration_ms } });
}

static void tone_has_lasted(struct timer *timer);

/* Waits for the shortest of the durations that the tone has yet to reach. */
static void watch_tone(struct termination *termination)
{
	struct tone_watch *watch = &termination->tone_watch;

	timer_stop(&watch->timer);
	watch->next_ms = 0;
	for (size_t i = 0; i < termination->events.count; i++) {
		const struct event_request *request = &termination->events.items[i];
		unsigned duration_ms = request->kind == EVENT_LONG_TONE ? request->duration_ms : 0;

		if (duration_ms > watch->checked_ms && (!watch->next_ms || duration_ms < watch->next_ms))
			watch->next_ms = duration_ms;
	}
	if (!watch->next_ms)
		return;
	timer_init(&watch->timer, termination->gateway->media->loop, tone_has_lasted);
	timer_start(&watch->timer, watch->next_ms - watch->checked_ms);
}

static void tone_has_lasted(struct timer *timer)
{
	struct termination *termination = container_of(timer, struct termination, tone_watch.timer);
	struct tone_watch *watch = &termination->tone_watch;

	recognize_tone(termination, EVENT_LONG_TONE, watch->tone, watch->next_ms);
	watch->checked_ms = watch->next_ms;
	watch_tone(termination);
}

static void tone_started(struct termination *termination, enum tone tone)
{
	recognize_tone(termination, EVENT_TONE_STARTED, tone, 0);
	termination->tone_watch.tone = tone;
	termination->tone_watch.checked_ms = 0;
	watch_tone(termination);
}

static void tone_ended(struct termination *termination, enum tone tone, unsigned duration_ms)
{
	struct tone_watch *watch = &termination->tone_watch;

	/* A tone is detected some time after it began, so it can have been long although the timer still runs. */
	if (watch->timer.running && watch->tone == tone) {
		timer_stop(&watch->timer);
		recognize_tone(termination, EVENT_LONG_TONE, tone, duration_ms);
	}
	recognize_tone(termination, EVENT_TONE_ENDED, tone, duration_ms);
}

static void beat(struct timer *timer)
{
	struct termination *termination = container_of(timer, struct termination, heartbeat);

	events_report(termination, &(struct observation){ .kind = EVENT_HEARTBEAT });
	events_postpone_heartbeat(termination);
}

void events_postpone_heartbeat(struct termination *termination)
{
	const struct event_request *request = events_find(&termination->events, EVENT_HEARTBEAT);

	timer_stop(&termination->heartbeat);
	if (!request || !request->duration_ms)
		return;
	timer_init(&termination->heartbeat, termination->gateway->media->loop, beat);
	timer_start(&termination->heartbeat, request->duration_ms);
}

void events_bearer_failed(struct termination *termination, enum bearer_failure failure)
{
	events_report(termination, &(struct observation){ .kind = EVENT_BEARER_FAILED, .failure = failure });
	signals_end(termination, SIGNAL_FAILED);
	termination_configure(termination);
}

static void take_inactivity(struct termination *termination)
{
	const struct event_request *failure = events_find(&termination->events, EVENT_BEARER_FAILED);

	if (failure && failure->covers_inactivity)
		events_bearer_failed(termination, BEARER_NO_ANSWER);
	recognize(termination, &(struct observation){ .kind = EVENT_INACTIVITY });
}

void events_take(struct termination *termination, const struct engine_event *event)
{
	switch (event->type) {
	case ENGINE_EVENT_SIGNAL_COMPLETED:
		signals_sound_ended(termination, event->id);
		break;
	case ENGINE_EVENT_DIGIT_STARTED:
		tone_started(termination, event->key);
		break;
	case ENGINE_EVENT_DIGIT_ENDED:
		tone_ended(termination, event->key, event->duration_ms);
		break;
	case ENGINE_EVENT_TONE_STARTED:
		if (event->id < TONE_COUNT)
			tone_started(termination, event->id);
		else
			signals_tone_returned(termination, event->id);
		break;
	case ENGINE_EVENT_TONE_ENDED:
		if (event->id < TONE_COUNT)
			tone_ended(termination, event->id, event->duration_ms);
		break;
	case ENGINE_EVENT_MODEM_TONE:
		recognize(termination,
			  &(struct observation){ .kind = EVENT_MODEM_TONE, .modem_tone = event->modem_tone });
		break;
	case ENGINE_EVENT_INACTIVITY:
		take_inactivity(termination);
		break;
	case ENGINE_EVENT_FAILED:
		events_bearer_failed(termination, BEARER_NO_RESOURCES);
		break;
	case ENGINE_EVENT_UP_INITIALISED:
	case ENGINE_EVENT_UP_FAILED:
		bnc_take_initialisation(termination, event->type == ENGINE_EVENT_UP_INITIALISED);
		break;
	case ENGINE_EVENT_SPAN:
		break;
	}
}
