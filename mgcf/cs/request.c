/* Sends resets, blocking and queries, and repeats them until they are acknowledged (Q.764 §2.9.3, §2.9.4). */
#include "common/base/alarm.h"
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/cs/private.h"

ALARM(circuit_unanswered, ALARM_MAJOR, "the far end does not acknowledge this message");
COUNTER(isup_supervision_timeouts, "Resets, blocking, unblocking and queries that the far end left unanswered");

/* Timers by their numbers: the first repeats the message, the second raises the alarm and then repeats it. */
static const struct description {
	enum isup_type type;
	unsigned repeat_timer, alarm_timer;
	unsigned cancels;
	struct isup_value supervision;
} procedures[PROCEDURE_COUNT] = {
	[PROCEDURE_RSC] = { ISUP_RSC, 16, 17, .cancels = BIT(PROCEDURE_GRS) },
	[PROCEDURE_BLO] = { ISUP_BLO, 12, 13, .cancels = MAINTENANCE_UNBLOCKING },
	[PROCEDURE_UBL] = { ISUP_UBL, 14, 15, .cancels = MAINTENANCE_BLOCKING },
	[PROCEDURE_GRS] = { ISUP_GRS, 22, 23, .cancels = BIT(PROCEDURE_RSC) },
	[PROCEDURE_CGB_MAINTENANCE] = { ISUP_CGB, 18, 19, MAINTENANCE_UNBLOCKING, { true, ISUP_MAINTENANCE } },
	[PROCEDURE_CGU_MAINTENANCE] = { ISUP_CGU, 20, 21, MAINTENANCE_BLOCKING, { true, ISUP_MAINTENANCE } },
	[PROCEDURE_CGB_HARDWARE] = { ISUP_CGB, 18, 19, BIT(PROCEDURE_CGU_HARDWARE), { true, ISUP_HARDWARE_FAILURE } },
	[PROCEDURE_CGU_HARDWARE] = { ISUP_CGU, 20, 21, BIT(PROCEDURE_CGB_HARDWARE), { true, ISUP_HARDWARE_FAILURE } },
	[PROCEDURE_CQM] = { ISUP_CQM, .alarm_timer = 28 }, /* never repeated */
};

static struct request *request_for(struct cs_circuit *circuit, enum procedure procedure)
{
	return procedure < SINGLE_PROCEDURES ? &circuit->requests[procedure]
					     : &circuit->group->requests[procedure - SINGLE_PROCEDURES];
}

static bool awaits(const struct request *request, size_t index)
{
	return index < request->count && request->first[index]->awaiting & BIT(request->procedure);
}

/* The first circuit from `index` on that awaits the procedure, or the count. */
static size_t next_awaiting(const struct request *request, size_t index)
{
	while (index < request->count && !awaits(request, index))
		index++;
	return index;
}

static void set_overdue(struct request *request, bool overdue)
{
	char subject[SUBJECT_MAX];

	if (request->overdue == overdue)
		return;
	request->overdue = overdue;
	snprintf(subject, sizeof(subject), "circuit %s %s", request->first[0]->name,
		 isup_type_name(procedures[request->procedure].type));
	alarm_set(&circuit_unanswered, subject, overdue);
}

static void stop(struct request *request)
{
	timer_stop(&request->repeat);
	timer_stop(&request->alarm);
	set_overdue(request, false);
}

/* GRS and CQM have no status, so each run of circuits takes a message. A range of 0 is not allowed in GRS. */
static void send_runs(const struct request *request)
{
	for (size_t start = next_awaiting(request, 0), end; start < request->count;
	     start = next_awaiting(request, end)) {
		struct isup_fields fields = { .range = { .present = true } };

		for (end = start + 1; awaits(request, end); end++)
			fields.range.range++;
		if (request->procedure == PROCEDURE_GRS && fields.range.range == 0)
			cs_request_start(request->first[start], PROCEDURE_RSC);
		else
			cs_circuit_send(request->first[start], procedures[request->procedure].type, &fields);
	}
}

/* Nor is it in CGB and CGU, so a lone circuit takes a neighbour whose status bit is 0. */
static void send_with_status(const struct request *request)
{
	const struct description *procedure = &procedures[request->procedure];
	struct isup_fields fields = { .supervision = procedure->supervision,
				      .range = { .present = true, .range = 1, .has_status = true } };
	size_t start = next_awaiting(request, 0);

	if (start > 0 && start == request->count - 1)
		start--;
	for (size_t i = next_awaiting(request, start); i < request->count; i = next_awaiting(request, i + 1)) {
		isup_range_mark(&fields.range, (unsigned)(i - start));
		fields.range.range = (uint8_t)MAX(1, i - start);
	}
	cs_circuit_send(request->first[start], procedure->type, &fields);
}

/* While the far end cannot be reached nothing is timed, and cs_requests_resume() starts afresh. */
static void transmit(struct request *request)
{
	const struct description *procedure = &procedures[request->procedure];
	struct cs_circuit *first = request->first[0];

	if (!first->trunk->reachable || next_awaiting(request, 0) == request->count) {
		stop(request);
		return;
	}
	/* In this order the alarm, which stops the other timer, comes first when both are due. */
	if (!request->alarm.running)
		timer_start(&request->alarm, cs_circuit_timer_ms(first, procedure->alarm_timer));
	if (procedure->repeat_timer && !request->overdue)
		timer_start(&request->repeat, cs_circuit_timer_ms(first, procedure->repeat_timer));
	else
		timer_stop(&request->repeat);
	if (request->procedure < SINGLE_PROCEDURES)
		cs_circuit_send(first, procedure->type, NULL);
	else if (procedure->supervision.present)
		send_with_status(request);
	else
		send_runs(request);
}

static void repeat_due(struct timer *timer)
{
	transmit(container_of(timer, struct request, repeat));
}

static void alarm_due(struct timer *timer)
{
	struct request *request = container_of(timer, struct request, alarm);
	const struct description *procedure = &procedures[request->procedure];

	counter_increment(&isup_supervision_timeouts);
	if (!request->overdue)
		log_error(request->first[next_awaiting(request, 0)]->subject, "T%u expired: %s is not acknowledged",
			  procedure->alarm_timer, isup_type_name(procedure->type));
	set_overdue(request, true);
	for (size_t i = 0; !procedure->repeat_timer && i < request->count; i++)
		cs_request_settle(request->first[i], BIT(request->procedure));
	transmit(request);
}

void cs_requests_init(struct request *requests, enum procedure from, enum procedure to, struct cs_circuit *const *first,
		      size_t count, struct loop *loop)
{
	for (enum procedure procedure = from; procedure < to; procedure++) {
		struct request *request = &requests[procedure - from];

		*request = (struct request){ .procedure = procedure, .first = first, .count = count };
		timer_init(&request->repeat, loop, repeat_due);
		timer_init(&request->alarm, loop, alarm_due);
	}
}

void cs_requests_stop(struct request *requests, size_t count)
{
	for (size_t i = 0; i < count; i++)
		stop(&requests[i]);
}

void cs_request_start(struct cs_circuit *circuit, enum procedure procedure)
{
	struct request *request = request_for(circuit, procedure);

	cs_request_settle(circuit, procedures[procedure].cancels);
	circuit->awaiting |= BIT(procedure);
	cs_circuit_review(circuit);
	set_overdue(request, false);
	timer_start(&request->repeat, 0);
}

void cs_request_start_now(struct cs_circuit *circuit, enum procedure procedure, bool overdue)
{
	cs_request_start(circuit, procedure);
	set_overdue(&circuit->requests[procedure], overdue);
	transmit(&circuit->requests[procedure]);
}

bool cs_request_settle(struct cs_circuit *circuit, unsigned settled)
{
	settled &= circuit->awaiting;
	if (!settled)
		return false;
	circuit->awaiting &= ~settled;
	for (enum procedure procedure = 0; procedure < PROCEDURE_COUNT; procedure++) {
		struct request *request = request_for(circuit, procedure);

		if (settled & BIT(procedure) && next_awaiting(request, 0) == request->count)
			stop(request);
	}
	cs_circuit_review(circuit);
	return true;
}

void cs_requests_resume(struct cs_trunk *trunk, enum procedure from)
{
	for (enum procedure procedure = from; procedure < PROCEDURE_COUNT; procedure++) {
		for (size_t i = 0; i < trunk->circuit_count; i++) {
			if (trunk->circuits[i]->awaiting & BIT(procedure))
				cs_request_start(trunk->circuits[i], procedure);
		}
	}
}

const char *cs_request_outstanding(const struct cs_circuit *circuit)
{
	return circuit->awaiting ? isup_type_name(procedures[__builtin_ctz(circuit->awaiting)].type) : NULL;
}
