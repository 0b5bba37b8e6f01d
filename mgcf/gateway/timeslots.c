/* The TDM terminations that the trunks use, and the service state of each. */
#include "mgcf/gateway/context_internal.h"

#include <stdlib.h>

static struct gateway_span *find_span(const struct gateway *gateway, uint32_t number)
{
	struct idmap_node *node = idmap_find(&gateway->spans_by_number, number);

	return node ? container_of(node, struct gateway_span, node) : NULL;
}

static bool is_one_timeslot(const struct h248_termination *termination)
{
	return termination->kind == H248_TERMINATION_TDM && termination->wildcard == H248_WILDCARD_NONE &&
	       termination->timeslot <= H248_MAX_TIMESLOT;
}

struct gateway_timeslot *gateway_timeslot(const struct gateway *gateway, const struct h248_termination *termination)
{
	struct gateway_span *span = is_one_timeslot(termination) ? find_span(gateway, termination->number) : NULL;

	return span && span->timeslots[termination->timeslot].declared ? &span->timeslots[termination->timeslot] : NULL;
}

int gateway_add_termination(struct gateway *gateway, const char *name, struct fault *fault)
{
	struct h248_termination termination;
	struct gateway_span *span;

	if (h248_termination_parse(&termination, slice_of_string(name)) < 0 || !is_one_timeslot(&termination))
		return fault_set(fault, 0, "%s is not a TDM termination such as TDM_1/5", name);
	if (gateway_timeslot(gateway, &termination))
		return 0;
	span = find_span(gateway, termination.number);
	if (!span) {
		span = calloc(1, sizeof(*span));
		if (!span)
			return fault_set(fault, 0, "out of memory");
		idmap_insert(&gateway->spans_by_number, &span->node, termination.number);
		STAILQ_INSERT_TAIL(&gateway->spans, span, link);
	}
	span->timeslots[termination.timeslot].declared = true;
	if (gateway_in_touch(gateway)) {
		gateway->audit.parts |= GATEWAY_AUDIT_SERVICE_STATES;
		gateway_signal(gateway, GATEWAY_AUDIT_WANTED);
	}
	return 0;
}

enum gateway_service gateway_termination_service(const struct gateway *gateway, const char *name)
{
	const struct gateway_timeslot *timeslot = NULL;
	struct h248_termination termination;

	if (h248_termination_parse(&termination, slice_of_string(name)) == 0)
		timeslot = gateway_timeslot(gateway, &termination);
	return timeslot ? MAX(timeslot->service, gateway_service(gateway)) : GATEWAY_OUT_FORCED;
}

void gateway_set_timeslot_service(struct gateway *gateway, struct gateway_timeslot *timeslot,
				  enum gateway_service service)
{
	if (timeslot->service != service)
		gateway_report_service(gateway);
	timeslot->service = service;
	if (service == GATEWAY_OUT_FORCED && timeslot->holder)
		gateway_context_lose(timeslot->holder, "its circuit is out of service");
}

void gateway_visit_timeslots(struct gateway *gateway, const struct h248_termination *pattern,
			     void (*visit)(struct gateway *gateway, struct gateway_timeslot *timeslot,
					   enum gateway_service service),
			     enum gateway_service service)
{
	struct gateway_span *span;

	STAILQ_FOREACH(span, &gateway->spans, link) {
		if (pattern->kind == H248_TERMINATION_TDM && pattern->number != H248_WILDCARDED &&
		    pattern->number != span->node.id)
			continue;
		for (uint32_t i = 0; i <= H248_MAX_TIMESLOT; i++) {
			struct h248_termination termination = h248_tdm((uint32_t)span->node.id, i);

			if (span->timeslots[i].declared && h248_termination_matches(pattern, &termination))
				visit(gateway, &span->timeslots[i], service);
		}
	}
}

void gateway_free_timeslots(struct gateway *gateway)
{
	for (struct gateway_span *span = STAILQ_FIRST(&gateway->spans), *next; span; span = next) {
		next = STAILQ_NEXT(span, link);
		free(span);
	}
	idmap_free(&gateway->spans_by_number);
}
