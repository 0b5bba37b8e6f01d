/*
 * Keeps calls from a gateway that has too much to do: as it asks by Media Gateway Resource Congestion Handling
 * (H.248.10; TS 29.232 §14.1.14 and §14.1.15), and when its replies show it.
 */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/gateway/context_internal.h"

#define ALL_CALLS 100 /* per cent */

/* Contexts that wait for a reply. A gateway that is so far behind gets no new call, whether it says so or not. */
#define WAITING_CONTEXTS_MAX 1000

/* With a queue this long and slow it is overloaded, and until some time after that its queue is kept short. */
#define ONSET_CONTEXTS 200
#define ONSET_WAIT_MS 200
#define CALM_MS 3000
#define SHORT_QUEUE 32

COUNTER(gateway_calls_shed, "New calls that were kept from a gateway because it reported congestion");
COUNTER(gateway_calls_held_back, "New calls that were kept from a gateway because it was far behind with its replies");

/* A report that ended the congestion may have been missed, so the reduction starts again from none. */
void gateway_congestion_handling_activate(struct gateway *gateway, struct h248_message *message)
{
	struct h248_command *modify = gateway_begin_request(message, H248_CONTEXT_NULL, H248_MODIFY, H248_ROOT);

	h248_add_event(message, h248_events(message, modify, gateway_new_request_id(gateway)), H248_CHP_MGCON);
	gateway->reduction = 0;
}

int gateway_congestion_handling_indication(struct gateway *gateway, const struct h248_event *event, struct fault *fault)
{
	int64_t reduction = h248_parameter_number(&event->parameters, H248_CHP_MGCON_REDUCTION, -1);

	if (!h248_parameter_find(&event->parameters, H248_CHP_MGCON_REDUCTION))
		return fault_set(fault, H248_ERROR_MISSING_PARAMETER, "chp/mgcon lacks reduction");
	if (reduction < 0 || reduction > ALL_CALLS)
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "reduction must be from 0 to %d", ALL_CALLS);
	if (reduction && !gateway->reduction)
		log_warning(gateway->subject, "congested: %u%% of new calls are shed", (unsigned)reduction);
	else if (!reduction && gateway->reduction)
		log_notice(gateway->subject, "no longer congested");
	gateway->reduction = (unsigned)reduction;
	return 0;
}

void gateway_pool_limit_backlog(struct gateway_pool *pool, unsigned ms)
{
	pool->backlog_ms = ms;
}

/* What a lone request takes is the network's delay. Only the rest is a wait. */
void gateway_note_round_trip(struct gateway *gateway, uint64_t ms)
{
	if (gateway->busy_contexts == 1 || ms < gateway->least_round_trip_ms)
		gateway->least_round_trip_ms = ms;
	gateway->wait_ms = ms - gateway->least_round_trip_ms;
}

static bool is_behind(struct gateway *gateway)
{
	const struct gateway_pool *pool = gateway->pool;
	uint64_t now = loop_now(pool->loop);
	bool has_queue =
		pool->backlog_ms && gateway->busy_contexts >= SHORT_QUEUE && gateway->wait_ms > pool->backlog_ms;
	bool at_onset = gateway->busy_contexts >= ONSET_CONTEXTS && gateway->wait_ms >= ONSET_WAIT_MS;

	if (gateway->busy_contexts < WAITING_CONTEXTS_MAX &&
	    !(has_queue && (at_onset || now < gateway->overloaded_until)))
		return false;
	gateway->overloaded_until = now + CALM_MS;
	return true;
}

/* Each call adds its share to a debt, and a whole call's worth is paid by shedding one: exact, and evenly spread. */
bool gateway_admit_call(struct gateway *gateway, bool priority)
{
	if (gateway_service(gateway) != GATEWAY_IN_SERVICE)
		return false;
	if (priority)
		return true;
	if (is_behind(gateway)) {
		counter_increment(&gateway_calls_held_back);
		log_limited(gateway->subject, "a call is held back: %zu others wait for a reply",
			    gateway->busy_contexts);
		return false;
	}
	gateway->shedding_debt += gateway->reduction;
	if (gateway->shedding_debt < ALL_CALLS)
		return true;
	gateway->shedding_debt -= ALL_CALLS;
	counter_increment(&gateway_calls_shed);
	return false;
}
