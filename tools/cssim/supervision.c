/* Sends and answers the messages that reset, block and query circuits. */
#include "tools/cssim/supervision.h"

#include "common/base/log.h"
#include "tools/cssim/call.h"
#include "tools/cssim/exchange.h"

#include <errno.h>
#include <stdlib.h>

/* T12, T14, T16, T18, T20 and T22. */
#define REPEAT_MS 15000
#define GROUP_MAX 32

/* Q.763 §3.14: where the parts of a circuit state indicator lie. */
enum { STATE_LOCALLY_BLOCKED = 0x01, STATE_REMOTELY_BLOCKED = 0x02, STATE_HARDWARE_BLOCKED_REMOTELY = 0x20 };
enum { STATE_UNEQUIPPED = 0x03, STATE_INCOMING = 0x04, STATE_OUTGOING = 0x08, STATE_IDLE = 0x0c };

struct procedure {
	enum isup_type single, single_answer, group, group_answer;
};

static const struct procedure resetting = { ISUP_RSC, ISUP_RLC, ISUP_GRS, ISUP_GRA };
static const struct procedure blocking = { ISUP_BLO, ISUP_BLA, ISUP_CGB, ISUP_CGBA };
static const struct procedure unblocking = { ISUP_UBL, ISUP_UBA, ISUP_CGU, ISUP_CGUA };

/* A message of ours that waits for its acknowledgement. */
struct request {
	const struct procedure *procedure;
	struct trunk *trunk;
	unsigned code, range;
	struct timer repeat;
	LIST_ENTRY(request) entry;
};

static void send_request(struct timer *timer)
{
	struct request *request = container_of(timer, struct request, repeat);
	const struct procedure *procedure = request->procedure;
	struct isup_fields fields = { .range = { true, (uint8_t)request->range,
						 .has_status = procedure != &resetting } };

	if (fields.range.has_status) {
		fields.supervision = ISUP_VALUE(ISUP_MAINTENANCE);
		for (unsigned i = 0; i <= request->range; i++)
			isup_range_mark(&fields.range, i);
	}
	/* BICC blocks only by groups. */
	if (request->range || (trunk_is_bicc(request->trunk) && procedure != &resetting))
		trunk_send(request->trunk, procedure->group, request->code, &fields);
	else
		trunk_send(request->trunk, procedure->single, request->code, NULL);
	timer_start(timer, REPEAT_MS);
}

static void end_request(struct request *request)
{
	timer_stop(&request->repeat);
	LIST_REMOVE(request, entry);
	free(request);
}

static struct request *find_request(struct trunk *trunk, const struct procedure *procedure, unsigned code,
				    unsigned range)
{
	struct request *request;

	LIST_FOREACH(request, &trunk->requests, entry) {
		if (request->procedure == procedure && request->code == code && request->range == range)
			break;
	}
	return request;
}

/* Takes the place of the same request, or of its opposite. */
static int start_request(struct trunk *trunk, const struct procedure *procedure, unsigned code, unsigned range)
{
	struct request *request = find_request(trunk, procedure, code, range);

	if (!request && procedure != &resetting)
		request = find_request(trunk, procedure == &blocking ? &unblocking : &blocking, code, range);
	if (!request) {
		request = malloc(sizeof(*request));
		if (!request)
			return -ENOMEM;
		*request = (struct request){ .trunk = trunk, .code = code, .range = range };
		timer_init(&request->repeat, trunk->exchange->loop, send_request);
		LIST_INSERT_HEAD(&trunk->requests, request, entry);
	}
	request->procedure = procedure;
	send_request(&request->repeat);
	return 0;
}

/* Starts a request for each run of consecutive circuits. */
static int start_requests(struct circuit_group group, const struct procedure *procedure)
{
	for (unsigned code = group.first, count; code <= group.last; code += MAX(count, 1)) {
		count = 0;
		while (count < GROUP_MAX && code + count <= group.last && trunk_circuit(group.trunk, code + count))
			count++;
		if (count && start_request(group.trunk, procedure, code, count - 1) < 0)
			return -ENOMEM;
	}
	return 0;
}

/* After a reset, the end that has blocked a circuit says so again. */
static void clear_circuit(struct circuit *circuit)
{
	if (circuit->call)
		call_clear(circuit->call, CALL_RESET);
	circuit->blocked_remotely[ISUP_MAINTENANCE] = circuit->blocked_remotely[ISUP_HARDWARE_FAILURE] = false;
}

int supervision_reset(struct circuit_group group)
{
	CIRCUIT_FOREACH(circuit, group) {
		clear_circuit(circuit);
		circuit->resetting = true;
	}
	return start_requests(group, &resetting);
}

int supervision_block(struct circuit_group group)
{
	CIRCUIT_FOREACH(circuit, group)
		circuit->blocked_locally = true;
	return start_requests(group, &blocking);
}

int supervision_unblock(struct circuit_group group)
{
	CIRCUIT_FOREACH(circuit, group)
		circuit->blocked_locally = false;
	return start_requests(group, &unblocking);
}

static void complete_reset(struct circuit *first, const struct isup_range *range)
{
	for (unsigned i = 0; i <= range->range; i++) {
		struct circuit *circuit = first->trunk->circuits[first->code + i];

		circuit->resetting = false;
		if (range->has_status)
			circuit->blocked_remotely[ISUP_MAINTENANCE] = isup_range_status(range, i);
		if (circuit->blocked_locally)
			supervision_block(group_of_circuit(circuit));
	}
}

static bool take_acknowledgement(struct circuit *circuit, enum isup_type type, const struct isup_fields *fields)
{
	static const struct procedure *const procedures[] = { &resetting, &blocking, &unblocking };

	for (size_t i = 0; i < ARRAY_SIZE(procedures); i++) {
		struct request *request;

		if (type != procedures[i]->single_answer && type != procedures[i]->group_answer)
			continue;
		request = find_request(circuit->trunk, procedures[i], circuit->code, fields->range.range);
		if (!request)
			return type != ISUP_RLC;
		end_request(request);
		if (procedures[i] == &resetting)
			complete_reset(circuit, &fields->range);
		return true;
	}
	return false;
}

static void answer_rsc(struct circuit *circuit, enum isup_type type, const struct isup_fields *fields)
{
	(void)type, (void)fields;
	clear_circuit(circuit);
	if (circuit->blocked_locally)
		supervision_block(group_of_circuit(circuit));
	trunk_send(circuit->trunk, ISUP_RLC, circuit->code, NULL);
}

static void answer_grs(struct circuit *first, enum isup_type type, const struct isup_fields *fields)
{
	struct isup_fields answer = { .range = { true, fields->range.range, .has_status = true } };

	(void)type;
	for (unsigned i = 0; i <= fields->range.range; i++) {
		struct circuit *circuit = trunk_circuit(first->trunk, first->code + i);

		if (circuit)
			clear_circuit(circuit);
		if (circuit && circuit->blocked_locally)
			isup_range_mark(&answer.range, i);
	}
	trunk_send(first->trunk, ISUP_GRA, first->code, &answer);
}

static void answer_blocking(struct circuit *circuit, enum isup_type type, const struct isup_fields *fields)
{
	(void)fields;
	circuit->blocked_remotely[ISUP_MAINTENANCE] = type == ISUP_BLO;
	trunk_send(circuit->trunk, type == ISUP_BLO ? ISUP_BLA : ISUP_UBA, circuit->code, NULL);
}

static void answer_group_blocking(struct circuit *first, enum isup_type type, const struct isup_fields *fields)
{
	struct isup_fields answer = { .supervision = fields->supervision,
				      .range = { true, fields->range.range, .has_status = true } };
	bool hardware = fields->supervision.value == ISUP_HARDWARE_FAILURE;

	for (unsigned i = 0; i <= fields->range.range; i++) {
		struct circuit *circuit = trunk_circuit(first->trunk, first->code + i);

		if (!circuit || !isup_range_status(&fields->range, i))
			continue;
		circuit->blocked_remotely[hardware ? ISUP_HARDWARE_FAILURE : ISUP_MAINTENANCE] = type == ISUP_CGB;
		if (hardware && type == ISUP_CGB && circuit->call)
			call_clear(circuit->call, CALL_CIRCUIT_FAILED);
		isup_range_mark(&answer.range, i);
	}
	trunk_send(first->trunk, type == ISUP_CGB ? ISUP_CGBA : ISUP_CGUA, first->code, &answer);
}

static uint8_t state_indicator(const struct circuit *circuit)
{
	uint8_t state = STATE_IDLE;

	if (!circuit)
		return STATE_UNEQUIPPED;
	if (circuit->call)
		state = circuit->call->outgoing ? STATE_OUTGOING : STATE_INCOMING;
	return state | (circuit->blocked_locally ? STATE_LOCALLY_BLOCKED : 0) |
	       (circuit->blocked_remotely[ISUP_MAINTENANCE] ? STATE_REMOTELY_BLOCKED : 0) |
	       (circuit->blocked_remotely[ISUP_HARDWARE_FAILURE] ? STATE_HARDWARE_BLOCKED_REMOTELY : 0);
}

static void answer_query(struct circuit *first, enum isup_type type, const struct isup_fields *fields)
{
	uint8_t states[GROUP_MAX];
	uint8_t range = MIN(fields->range.range, GROUP_MAX - 1);
	struct isup_message answer;

	(void)type;
	for (unsigned i = 0; i <= range; i++)
		states[i] = state_indicator(trunk_circuit(first->trunk, first->code + i));
	isup_message_init(&answer, ISUP_CQR, first->code);
	isup_message_add(&answer, ISUP_RANGE_AND_STATUS, slice_of(&range, 1));
	isup_message_add(&answer, ISUP_CIRCUIT_STATE, slice_of(states, range + 1U));
	trunk_send_message(first->trunk, &answer);
}

static const struct {
	enum isup_type type;
	void (*answer)(struct circuit *circuit, enum isup_type type, const struct isup_fields *fields);
} answers[] = {
	{ ISUP_RSC, answer_rsc },
	{ ISUP_GRS, answer_grs },
	{ ISUP_BLO, answer_blocking },
	{ ISUP_UBL, answer_blocking },
	{ ISUP_CGB, answer_group_blocking },
	{ ISUP_CGU, answer_group_blocking },
	{ ISUP_CQM, answer_query },
};

bool supervision_receive(struct circuit *circuit, enum isup_type type, const struct isup_fields *fields)
{
	for (size_t i = 0; i < ARRAY_SIZE(answers); i++) {
		if (answers[i].type == type) {
			log_info(circuit->trunk->config->section.name, "%s for circuits %u-%u", isup_type_name(type),
				 circuit->code, circuit->code + fields->range.range);
			answers[i].answer(circuit, type, fields);
			return true;
		}
	}
	return take_acknowledgement(circuit, type, fields);
}

void supervision_stop(struct trunk *trunk)
{
	for (struct request *request = LIST_FIRST(&trunk->requests), *next; request; request = next) {
		next = LIST_NEXT(request, entry);
		end_request(request);
	}
}
