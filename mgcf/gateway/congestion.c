/* Media Gateway Resource Congestion Handling (H.248.10; TS 29.232 §14.1.14 and §14.1.15). */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/gateway/context_internal.h"

#define ALL_CALLS 100 /* per cent */

/* Contexts that wait for a reply. A gateway that is so far behind gets no new call, whether it says so or not. */
#define WAITING_CONTEXTS_MAX 1000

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

/* Each call adds its share to a debt, and a whole call's worth is paid by shedding one: exact, and evenly spread. */
bool gateway_admit_call(struct gateway *gateway, bool priority)
{
	if (gateway_service(gateway) != GATEWAY_IN_SERVICE)
		return false;
	if (priority)
		return true;
	if (gateway->busy_contexts >= WAITING_CONTEXTS_MAX) {
		counter_increment(&gateway_calls_held_back);
		log_limited(gateway->subject, "a call is held back: %d others wait for a reply", WAITING_CONTEXTS_MAX);
		return false;
	}
	gateway->shedding_debt += gateway->reduction;
	if (gateway->shedding_debt < ALL_CALLS)
		return true;
	gateway->shedding_debt -= ALL_CALLS;
	counter_increment(&gateway_calls_shed);
	return false;
}
