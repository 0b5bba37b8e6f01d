/* Calls as the call layer holds them: seizing a circuit, and the events that wait for the loop. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/cs/private.h"

#include <errno.h>
#include <stdlib.h>

#define QUEUE_MAX 64
#define PERCENT 100

COUNTER(cs_repeat_attempts, "Outgoing calls that were moved to another circuit");
COUNTER(cs_seizure_failures, "Outgoing calls for which a trunk had no circuit");

/* A message in ISUP_FORM_BODY. */
struct queued {
	STAILQ_ENTRY(queued) entry;
	size_t length;
	uint8_t bytes[];
};

static struct cs *cs_of(const struct cs_call *call)
{
	return call->circuit->trunk->cs;
}

static struct queued *copy_message(const struct isup_message *message)
{
	uint8_t buffer[ISUP_ENCODED_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	struct queued *queued;

	if (isup_encode(message, ISUP_FORM_BODY, &writer, NULL) < 0)
		return NULL;
	queued = malloc(sizeof(*queued) + writer.length);
	if (queued) {
		queued->length = writer.length;
		memcpy(queued->bytes, buffer, writer.length);
	}
	return queued;
}

static struct queued *take_first(struct cs_call *call)
{
	struct queued *queued = STAILQ_FIRST(&call->queue);

	if (queued) {
		STAILQ_REMOVE_HEAD(&call->queue, entry);
		call->queue_length--;
	}
	return queued;
}

static void drop_queue(struct cs_call *call)
{
	while (call->queue_length)
		free(take_first(call));
}

void cs_call_schedule(struct cs_call *call)
{
	if (call->due)
		return;
	call->due = true;
	STAILQ_INSERT_TAIL(&cs_of(call)->due_calls, call, due_entry);
	timer_start(&cs_of(call)->delivery, 0);
}

int cs_call_queue(struct cs_call *call, const struct isup_message *message)
{
	struct queued *queued = call->queue_length < QUEUE_MAX ? copy_message(message) : NULL;

	if (!queued)
		return -ENOBUFS;
	STAILQ_INSERT_TAIL(&call->queue, queued, entry);
	call->queue_length++;
	call->heard = true;
	cs_call_schedule(call);
	return 0;
}

void cs_call_amend_iam(struct cs_call *call, const struct isup_fields *fields)
{
	struct queued *old = STAILQ_FIRST(&call->queue), *amended = NULL;
	struct isup_message message;

	if (isup_decode(&message, ISUP_FORM_BODY, slice_of(old->bytes, old->length), NULL) == 0 &&
	    isup_fields_write(fields, &message, NULL) == 0)
		amended = copy_message(&message);
	if (!amended)
		return;
	STAILQ_INSERT_AFTER(&call->queue, old, amended, entry);
	STAILQ_REMOVE_HEAD(&call->queue, entry);
	free(old);
}

struct cs_call *cs_call_create(struct cs_circuit *circuit)
{
	struct cs_call *call = calloc(1, sizeof(*call));

	if (call) {
		call->circuit = circuit;
		STAILQ_INIT(&call->queue);
		LIST_INSERT_HEAD(&cs_of(call)->calls, call, entry);
	}
	return call;
}

void cs_call_destroy(struct cs_call *call)
{
	LIST_REMOVE(call, entry);
	drop_queue(call);
	free(call->release);
	free(call);
}

struct cs_call *cs_call_create_incoming(struct cs_circuit *circuit, const struct received *iam)
{
	struct cs_call *call = cs_call_create(circuit);

	if (!call)
		return NULL;
	if (cs_call_queue(call, &iam->message) < 0) {
		cs_call_destroy(call);
		return NULL;
	}
	call->called = iam->fields.called;
	circuit->outgoing = false;
	cs_circuit_set_call(circuit, call);
	return call;
}

unsigned cs_trunk_refusal(const struct cs_trunk *trunk, bool priority)
{
	if (!cs_trunk_is_up(trunk))
		return CAUSE_NETWORK_OUT_OF_ORDER;
	if (trunk->hunt.count <= (priority ? 0 : trunk->config->priority_reserve))
		return CAUSE_NO_CIRCUIT_AVAILABLE;
	if (!priority && trunk->link_set && m3ua_congested(trunk->link_set))
		return CAUSE_SWITCHING_CONGESTION;
	return 0;
}

static struct cs_circuit *hunt_circuit(struct cs_trunk *trunk)
{
	return trunk->circuits[cs_hunt_next(&trunk->hunt, trunk->config->hunting)];
}

static void occupy(struct cs_call *call, struct cs_circuit *circuit)
{
	struct cs_trunk *trunk = circuit->trunk;

	trunk->check_credit += trunk->config->continuity_percent;
	call->wants_check = trunk->check_credit >= PERCENT;
	trunk->check_credit %= PERCENT;
	call->circuit = circuit;
	call->fate = CALL_GOES_ON;
	circuit->outgoing = true;
	cs_circuit_set_call(circuit, call);
	cs_circuit_hold(circuit);
	cs_circuit_enter(circuit, CIRCUIT_SEIZED);
}

struct cs_call *cs_call_seize(struct cs_trunk *trunk, bool priority, void *call_owner, struct fault *fault)
{
	unsigned cause = cs_trunk_refusal(trunk, priority);
	struct cs_call *call = cause ? NULL : cs_call_create(hunt_circuit(trunk));

	if (!call) {
		counter_increment(&cs_seizure_failures);
		fault_set(fault, cause ? (int)cause : CAUSE_RESOURCE_UNAVAILABLE, "%s %s", trunk->subject,
			  cause == CAUSE_NETWORK_OUT_OF_ORDER	? "cannot reach its far end"
			  : cause == CAUSE_NO_CIRCUIT_AVAILABLE ? "has no free circuit"
								: "is congested");
		return NULL;
	}
	call->owner = call_owner;
	call->priority = priority;
	call->known = true;
	occupy(call, call->circuit);
	return call;
}

static void part(struct cs_call *call, enum call_fate fate, const struct isup_cause *cause)
{
	call->fate = fate;
	call->cause = *cause;
	cs_circuit_set_call(call->circuit, NULL);
	cs_call_schedule(call);
}

void cs_call_end(struct cs_circuit *circuit, const struct isup_cause *cause, const struct isup_message *release)
{
	struct cs_call *call = circuit->call;

	if (!call)
		return;
	call->release = release ? copy_message(release) : NULL;
	part(call, CALL_ENDS, cause);
}

void cs_call_repeat_or_end(struct cs_circuit *circuit, uint8_t cause)
{
	struct cs_call *call = circuit->call;
	struct isup_cause whole = our_cause(cause);
	bool early = call && circuit->outgoing && !call->heard;

	if (call)
		part(call, early && call->repeats < circuit->trunk->config->repeat_attempts ? CALL_REPEATS : CALL_ENDS,
		     &whole);
}

/* Delivery. */

/* The bytes are for SIP-I, and so without the bearer's data. */
static struct cs_event event_of(enum cs_event_type type, struct queued *queued, struct isup_fields *fields)
{
	struct cs_event event = { .event = type, .fields = fields };
	struct isup_message message;

	if (!queued || isup_decode(&message, ISUP_FORM_BODY, slice_of(queued->bytes, queued->length), NULL) < 0 ||
	    isup_fields_read(fields, &message, NULL) < 0) {
		memset(fields, 0, sizeof(*fields));
		return event;
	}
	if (fields->bat.present) {
		struct writer shorter = writer_of(queued->bytes, queued->length);

		bat_remove(&message);
		isup_encode(&message, ISUP_FORM_BODY, &shorter, NULL);
		queued->length = shorter.length;
	}
	event.type = message.type;
	event.bytes = slice_of(queued->bytes, queued->length);
	return event;
}

static void offer(struct cs_call *call)
{
	struct cs *cs = cs_of(call);
	struct queued *iam = take_first(call);
	struct isup_fields fields;
	struct cs_event event = event_of(CS_MESSAGE, iam, &fields);
	struct isup_cause congestion = our_cause(CAUSE_SWITCHING_CONGESTION);

	call->known = true;
	cs_circuit_hold(call->circuit);
	call->owner = cs->handler->incoming(cs->owner, call, &event);
	free(iam);
	call->refused = !call->owner;
	if (call->refused)
		cs_call_release(call, &congestion, slice_of(NULL, 0));
}

static void deliver_message(struct cs_call *call)
{
	struct queued *queued = take_first(call);
	struct isup_fields fields;
	struct cs_event event = event_of(CS_MESSAGE, queued, &fields);

	if (event.type == ISUP_SAM)
		fields.called = call->called;
	cs_of(call)->handler->event(call->owner, call, &event);
	free(queued);
}

/* The old circuit is still held while the new one is hunted, so it cannot be taken again. */
static void deliver_repeat(struct cs_call *call)
{
	struct cs_circuit *old = call->circuit;
	unsigned cause = cs_trunk_refusal(old->trunk, call->priority);
	struct isup_fields fields;
	struct cs_event event = event_of(CS_REPEAT, NULL, &fields);

	if (cause) {
		call->fate = CALL_ENDS;
		call->cause = our_cause((uint8_t)cause);
		cs_call_schedule(call);
		return;
	}
	call->repeats++;
	counter_increment(&cs_repeat_attempts);
	occupy(call, hunt_circuit(old->trunk));
	log_info(call->circuit->subject, "repeat attempt, after %s", old->name);
	cs_of(call)->handler->event(call->owner, call, &event);
	cs_circuit_let_go(old);
}

static void report_missed(struct cs_call *call, const struct cs_event *release)
{
	const struct cs *cs = cs_of(call);
	struct isup_fields iam;

	event_of(CS_MESSAGE, STAILQ_FIRST(&call->queue), &iam);
	if (cs->handler->missed)
		cs->handler->missed(cs->owner, call->circuit, &iam, release);
}

static void deliver_release(struct cs_call *call)
{
	struct isup_fields fields;
	struct cs_event event = event_of(CS_RELEASED, call->release, &fields);

	fields.cause = call->cause;
	if (call->known && !call->refused)
		cs_of(call)->handler->event(call->owner, call, &event);
	if (call->known)
		cs_circuit_let_go(call->circuit);
	else
		report_missed(call, &event);
	cs_call_destroy(call);
}

/* Takes one step. A call that ends before it could be offered is never heard of. */
static void deliver(struct cs_call *call)
{
	if (call->known && call->queue_length) {
		cs_call_schedule(call);
		deliver_message(call);
	} else if (call->fate == CALL_ENDS) {
		deliver_release(call);
	} else if (call->fate == CALL_REPEATS) {
		deliver_repeat(call);
	} else if (!call->known && !call->circuit->held && call->circuit->fsm.state != CIRCUIT_AWAITING_INF) {
		cs_call_schedule(call);
		offer(call);
	}
}

void cs_calls_deliver(struct timer *timer)
{
	struct cs *cs = container_of(timer, struct cs, delivery);

	while (!STAILQ_EMPTY(&cs->due_calls) || !TAILQ_EMPTY(&cs->due_circuits)) {
		struct cs_call *call = STAILQ_FIRST(&cs->due_calls);

		if (call) {
			STAILQ_REMOVE_HEAD(&cs->due_calls, due_entry);
			call->due = false;
			deliver(call);
		} else {
			cs_circuit_deliver(TAILQ_FIRST(&cs->due_circuits));
		}
	}
	timer_stop(timer);
}

void cs_call_give_up(struct cs_call *call, const struct isup_cause *cause, const struct packets *release)
{
	drop_queue(call);
	if (call->fate == CALL_GOES_ON) {
		cs_basic_call_release(call->circuit, cause, release);
	} else if (call->fate == CALL_REPEATS) {
		call->fate = CALL_ENDS;
		call->cause = *cause;
	}
}

struct cs_circuit *cs_call_circuit(const struct cs_call *call)
{
	return call->circuit;
}

void cs_call_set_subject(struct cs_call *call, const char *subject)
{
	snprintf(call->subject, sizeof(call->subject), "%s", subject);
	if (call->fate == CALL_GOES_ON)
		cs_circuit_set_call(call->circuit, call);
}

bool cs_call_wants_check(const struct cs_call *call)
{
	return call->wants_check;
}

void cs_call_proceed(struct cs_call *call)
{
	if (call->fate == CALL_GOES_ON)
		cs_basic_call_proceed(call->circuit);
}
