/* Creates calls, turns messages into their events, and keeps their reports. */
#include "tools/cssim/call.h"

#include "common/base/log.h"
#include "tools/cssim/call_states.h"
#include "tools/cssim/exchange.h"

#include <errno.h>
#include <stdlib.h>

#define HISTORY_MAX 1000

static const char *const ending_names[] = { NULL, "exchange", "far end", "reset", "circuit failure" };
static const char *const continuity_names[] = { NULL, "due", "passed", "failed" };

static const struct {
	enum isup_type message;
	enum call_event_type event;
} events[] = {
	{ ISUP_IAM, CALL_IAM },	   { ISUP_SAM, CALL_SAM },    { ISUP_COT, CALL_COT },	 { ISUP_CCR, CALL_CCR },
	{ ISUP_ACM, CALL_ACM },	   { ISUP_CPG, CALL_CPG },    { ISUP_ANM, CALL_ANSWER }, { ISUP_CON, CALL_ANSWER },
	{ ISUP_INR, CALL_INR },	   { ISUP_REL, CALL_REL },    { ISUP_RLC, CALL_RLC },	 { ISUP_SUS, CALL_NOTICE },
	{ ISUP_RES, CALL_NOTICE }, { ISUP_SGM, CALL_NOTICE }, { ISUP_LPA, CALL_NOTICE }, { ISUP_FAC, CALL_NOTICE },
	{ ISUP_APM, CALL_NOTICE },
};

static void vacate(struct circuit *circuit)
{
	circuit->call = NULL;
	if (circuit->span)
		span_connect(circuit->span, circuit->timeslot, NULL);
}

void call_occupy(struct call *call, struct circuit *circuit)
{
	if (call->circuit)
		vacate(call->circuit);
	call->circuit = circuit;
	circuit->call = call;
	if (circuit->span)
		span_connect(circuit->span, circuit->timeslot, call->line);
	snprintf(call->subject, sizeof(call->subject), "call %u %s/%u", call->id, circuit->trunk->config->section.name,
		 circuit->code);
}

/* A call goes ahead without its recording. */
static void start_recording(struct call *call, const char *folder)
{
	struct fault fault;
	char *path;

	if (asprintf(&path, "%s/call-%u.wav", folder, call->id) < 0)
		return;
	if (line_record(call->line, path, &fault) == 0) {
		call->recording = path;
	} else {
		log_limited(call->subject, "%s", fault.text);
		free(path);
	}
}

static struct call *create(struct circuit *circuit)
{
	struct exchange *exchange = circuit->trunk->exchange;
	struct call *call = calloc(1, sizeof(*call));

	if (!call || !(call->line = line_create(call->subject))) {
		free(call);
		return NULL;
	}
	call->id = ++exchange->last_call_id;
	fsm_init(&call->fsm, &call_table, exchange->loop, call->subject);
	call_occupy(call, circuit);
	TAILQ_INSERT_TAIL(&exchange->calls, call, entry);
	if (exchange->settings->recordings)
		start_recording(call, exchange->settings->recordings);
	if (exchange->history_length > HISTORY_MAX)
		call_destroy(TAILQ_FIRST(&exchange->history));
	return call;
}

struct call *call_place(struct circuit *circuit, const struct call_plan *plan)
{
	struct call *call = create(circuit);

	if (!call)
		return NULL;
	call->outgoing = true;
	call->plan = *plan;
	fsm_signal(&call->fsm, CALL_PLACE);
	return call;
}

int call_receive(struct circuit *circuit, enum isup_type type, const struct isup_fields *fields)
{
	if (!circuit->call && (type == ISUP_IAM || type == ISUP_CCR) && !create(circuit))
		return -ENOMEM;
	if (circuit->call && circuit->call->bearer.nb && fields->bat.present && type != ISUP_IAM)
		fsm_dispatch(&circuit->call->fsm, &(struct call_event){ { CALL_BEARER_NEWS }, .fields = fields }.base);
	for (size_t i = 0; circuit->call && i < ARRAY_SIZE(events); i++) {
		struct call_event event = { { events[i].event }, .fields = fields };

		if (events[i].message == type)
			return fsm_dispatch(&circuit->call->fsm, &event.base);
	}
	return -EPROTO;
}

void call_release(struct call *call, unsigned cause)
{
	struct call_event event = { { CALL_HANG_UP }, .cause = cause };

	fsm_dispatch(&call->fsm, &event.base);
}

void call_clear(struct call *call, enum call_ending ending)
{
	struct exchange *exchange = call->circuit->trunk->exchange;

	if (call->ending == CALL_NOT_ENDED)
		call->ending = ending;
	fsm_enter(&call->fsm, CALL_ENDED);
	vacate(call->circuit);
	bearer_close(&call->bearer);
	snprintf(call->digits, sizeof(call->digits), "%s", line_digits(call->line));
	line_destroy(call->line);
	call->line = NULL;
	sound_free(&call->plan.sound);
	TAILQ_REMOVE(&exchange->calls, call, entry);
	TAILQ_INSERT_TAIL(&exchange->history, call, entry);
	exchange->history_length++;
	log_info(call->subject, "ended by %s, cause %u", ending_names[call->ending], call->cause);
	exchange_call_ended(exchange);
}

json_t *call_describe(const struct call *call)
{
	const struct call_plan *plan = &call->plan;
	// clang-format off
	return json_pack("{si ss si ss ss ss? ss sb sb sb ss ss? ss? ss? so so}",
			 "call", call->id,
			 "trunk", call->circuit->trunk->config->section.name,
			 "circuit", call->circuit->code,
			 "direction", call->outgoing ? "out" : "in",
			 "called", plan->called.digits,
			 "calling", plan->calling.present ? plan->calling.digits : NULL,
			 "state", fsm_state_name(&call->fsm),
			 "alerted", call->alerted,
			 "answered", call->answered,
			 "playing", call->line && line_playing(call->line),
			 "digits", call->line ? line_digits(call->line) : call->digits,
			 "codec", call->bearer.codec.organisation ? cs_codec_text(&call->bearer.codec).text : NULL,
			 "continuity", continuity_names[call->continuity],
			 "ended_by", ending_names[call->ending],
			 "cause", call->cause ? json_integer(call->cause) : json_null(),
			 "recording", control_text(call->recording));
	// clang-format on
}

void call_destroy(struct call *call)
{
	struct exchange *exchange = call->circuit->trunk->exchange;

	if (call->line)
		call_clear(call, CALL_RELEASED_HERE);
	TAILQ_REMOVE(&exchange->history, call, entry);
	exchange->history_length--;
	free(call->recording);
	free(call);
}
