/* Sends the ServiceChange commands that follow a registration. */
#include "immgw/control/service_reporter.h"

#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/h248/build.h"
#include "immgw/control/controller.h"
#include "immgw/control/selection.h"

#include <stdlib.h>

#define RETRY_MS 1000

COUNTER(service_changes_sent, "ServiceChange requests sent to controllers, other than registrations");

static const enum h248_method methods[] = {
	[SERVICE_IN] = H248_METHOD_RESTART,
	[SERVICE_GRACEFUL] = H248_METHOD_GRACEFUL,
	[SERVICE_FORCED] = H248_METHOD_FORCED,
};

struct report {
	struct h248_message message;
	struct h248_transaction *request;
	struct h248_action *action; /* the last */
};

static void add_service_change(struct report *report, uint32_t context, struct h248_termination termination,
			       enum service service, enum h248_reason reason)
{
	struct h248_message *message = &report->message;

	if (!report->request)
		report->request = h248_add_transaction(message, H248_REQUEST, 0);
	if (!report->action || report->action->context != context)
		report->action = h248_add_action(message, report->request, context);
	h248_services(message, h248_add_command(message, report->action, H248_SERVICE_CHANGE, termination),
		      methods[service], reason);
}

static enum h248_reason ordered_reason(enum service service)
{
	return service == SERVICE_IN ? H248_REASON_SERVICE_RESTORED : H248_REASON_TAKEN_OUT_OF_SERVICE;
}

static enum h248_reason reason_for(const struct termination *circuit, const struct engine_span *span)
{
	if (!circuit->span_lost)
		return ordered_reason(termination_service(circuit));
	return span->state == SPAN_ALARM || span->state == SPAN_REMOTE_ALARM ? H248_REASON_TRANSMISSION_FAILURE
									     : H248_REASON_LOWER_LAYER_LOST;
}

/* A circuit that stands for the whole span, if all are in one state and that is news of any; otherwise NULL. */
static const struct termination *common_change(const struct circuit_group *group, const uint8_t *known)
{
	const struct termination *first = NULL;
	bool changed = false;

	for (size_t timeslot = 0; timeslot < SPAN_TIMESLOTS; timeslot++) {
		const struct termination *circuit = group->circuits[timeslot];

		if (!circuit)
			continue;
		first = first ? first : circuit;
		if (termination_service(circuit) != termination_service(first))
			return NULL;
		changed |= known[timeslot] != termination_service(circuit);
	}
	return changed ? first : NULL;
}

/*
 * A wildcard in the null context does not name circuits that are in use, so each of those is named in its own.
 * Returns the timeslots whose state is news.
 */
static uint32_t report_group(struct report *report, const struct circuit_group *group, uint8_t *known)
{
	const struct termination *all = common_change(group, known);
	uint32_t reported = 0;

	if (all)
		add_service_change(report, H248_CONTEXT_NULL, h248_tdm(group->span->number, H248_WILDCARDED),
				   termination_service(all), reason_for(all, group->span));
	for (size_t timeslot = 0; timeslot < SPAN_TIMESLOTS; timeslot++) {
		const struct termination *circuit = group->circuits[timeslot];

		if (!circuit || known[timeslot] == termination_service(circuit))
			continue;
		known[timeslot] = termination_service(circuit);
		reported |= BIT(timeslot);
		if (!all || circuit->context)
			add_service_change(report, context_id(circuit->context), termination_id(circuit),
					   known[timeslot], reason_for(circuit, group->span));
	}
	return reported;
}

/* What was out of service is reported anew, whichever state it is in by now. */
static void doubt_circuits(struct service_reporter *reporter)
{
	const struct virtual_gateway *gateway = reporter->controller->gateway;

	for (size_t group = 0; group < gateway->group_count; group++)
		for (size_t timeslot = 0; timeslot < SPAN_TIMESLOTS; timeslot++)
			if (gateway->groups[group].known[timeslot] != SERVICE_IN)
				gateway->groups[group].known[timeslot] = SERVICE_UNKNOWN;
}

static void report_gateway(struct service_reporter *reporter, struct report *report)
{
	const struct termination *root = &reporter->controller->gateway->root;
	enum service service = termination_service(root);

	if (reporter->known_of_gateway != service)
		add_service_change(report, H248_CONTEXT_NULL, H248_ROOT, service, ordered_reason(service));
	else if (reporter->capabilities_changed && service == SERVICE_IN)
		add_service_change(report, H248_CONTEXT_NULL, H248_ROOT, service, H248_REASON_CAPABILITIES_CHANGE);
	else
		return;
	reporter->asked_capabilities = reporter->known_of_gateway == service;
	if (reporter->asked_capabilities)
		reporter->capabilities_changed = false;
	else if (service == SERVICE_IN)
		doubt_circuits(reporter);
	reporter->known_of_gateway = service;
	reporter->asked = &reporter->known_of_gateway;
	reporter->asked_mask = reporter->asked_capabilities ? 0 : BIT(0);
}

static void report_departure(struct service_reporter *reporter, struct report *report)
{
	for (size_t i = 0; i < reporter->departed_count && !report->request; i++) {
		struct departed_span *span = &reporter->departed[i];

		if (span->known == SERVICE_FORCED)
			continue;
		span->known = SERVICE_FORCED;
		add_service_change(report, H248_CONTEXT_NULL, h248_tdm(span->number, H248_WILDCARDED), SERVICE_FORCED,
				   H248_REASON_TAKEN_OUT_OF_SERVICE);
		reporter->asked = &span->known;
		reporter->asked_mask = BIT(0);
	}
}

static void build_report(struct service_reporter *reporter, struct report *report)
{
	const struct virtual_gateway *gateway = reporter->controller->gateway;

	reporter->asked_capabilities = false;
	report_gateway(reporter, report);
	if (reporter->known_of_gateway == SERVICE_FORCED)
		return;
	report_departure(reporter, report);
	for (size_t i = 0; i < gateway->group_count && !report->request; i++) {
		reporter->asked_mask = report_group(report, &gateway->groups[i], gateway->groups[i].known);
		reporter->asked = gateway->groups[i].known;
	}
}

static void forget_request(struct service_reporter *reporter)
{
	reporter->capabilities_changed |= reporter->asked_capabilities;
	for (size_t i = 0; i < SPAN_TIMESLOTS; i++)
		if (reporter->asked_mask & BIT(i))
			reporter->asked[i] = SERVICE_UNKNOWN;
}

static void take_reply(void *owner, const struct h248_transaction *reply)
{
	struct service_reporter *reporter = owner;
	const struct h248_error *error = reply ? h248_transaction_error(reply) : NULL;

	reporter->request = NULL;
	service_reporter_wake(reporter);
	notifier_wake(&reporter->controller->notifier);
	if (controller_is_busy(error, &reporter->retries)) {
		forget_request(reporter);
		timer_start(&reporter->flush, CONTROLLER_BUSY_RETRY_MS);
	} else if (error) {
		log_limited(reporter->controller->subject, "a ServiceChange got error %u %.*s", error->code,
			    SLICE_ARGS(error->text));
	} else if (!reply) {
		forget_request(reporter);
		registration_suspect_failure(&reporter->controller->registration);
	}
}

/* Returns whether there is any to send. */
static bool send_report(struct service_reporter *reporter)
{
	struct report report = { 0 };

	build_report(reporter, &report);
	if (!report.request)
		return false;
	counter_increment(&service_changes_sent);
	reporter->request =
		h248_request_send(reporter->controller->association, &report.message, take_reply, reporter, NULL);
	if (!reporter->request) {
		forget_request(reporter);
		timer_start(&reporter->flush, RETRY_MS);
	}
	return true;
}

static void flush(struct timer *timer)
{
	struct service_reporter *reporter = container_of(timer, struct service_reporter, flush);
	void (*signed_off)(void *owner) = reporter->signed_off;

	if (registration_is_complete(&reporter->controller->registration) &&
	    (reporter->request || send_report(reporter)))
		return;
	reporter->signed_off = NULL;
	if (signed_off)
		signed_off(reporter->owner);
}

void service_reporter_init(struct service_reporter *reporter, struct controller *controller)
{
	*reporter = (struct service_reporter){ .controller = controller };
	timer_init(&reporter->flush, controller->loop, flush);
	/* A registration puts in service whatever it is not told otherwise of. */
	for (size_t i = 0; i < controller->gateway->group_count; i++)
		memset(controller->gateway->groups[i].known, SERVICE_IN, SPAN_TIMESLOTS);
}

void service_reporter_free(struct service_reporter *reporter)
{
	timer_stop(&reporter->flush);
	free(reporter->departed);
}

void service_reporter_wake(struct service_reporter *reporter)
{
	timer_start(&reporter->flush, 0);
}

bool service_reporter_is_exclusive(const struct service_reporter *reporter)
{
	return reporter->request && reporter->asked == &reporter->known_of_gateway &&
	       reporter->known_of_gateway != SERVICE_GRACEFUL;
}

static void withdraw_request(struct service_reporter *reporter)
{
	if (!reporter->request)
		return;
	h248_request_cancel(reporter->request);
	reporter->request = NULL;
	forget_request(reporter);
}

void service_reporter_restart(struct service_reporter *reporter)
{
	withdraw_request(reporter);
	reporter->known_of_gateway = SERVICE_IN;
	doubt_circuits(reporter);
	notifier_wake(&reporter->controller->notifier);
	service_reporter_wake(reporter);
}

/* Without memory the controller is not told, and learns it from its next command. */
static void add_departure(struct service_reporter *reporter, uint32_t span)
{
	struct departed_span *departed =
		reallocarray(reporter->departed, reporter->departed_count + 1, sizeof(*departed));

	if (departed) {
		reporter->departed = departed;
		departed[reporter->departed_count++] = (struct departed_span){ span, SERVICE_UNKNOWN };
	}
}

void service_reporter_spans_will_change(struct service_reporter *reporter)
{
	const struct virtual_gateway *gateway = reporter->controller->gateway;
	size_t kept = 0;

	/* A request about circuits points into what is about to move. It is made again. */
	if (reporter->asked != &reporter->known_of_gateway)
		withdraw_request(reporter);
	for (size_t i = 0; i < reporter->departed_count; i++)
		if (reporter->departed[i].known != SERVICE_FORCED &&
		    !virtual_gateway_will_have_span(gateway, reporter->departed[i].number))
			reporter->departed[kept++] = reporter->departed[i];
	reporter->departed_count = kept;
	for (size_t i = 0; i < gateway->group_count; i++)
		if (!virtual_gateway_will_have_span(gateway, gateway->groups[i].span->number))
			add_departure(reporter, gateway->groups[i].span->number);
	service_reporter_wake(reporter);
}

void service_reporter_note(struct service_reporter *reporter, const struct termination *termination,
			   enum service service)
{
	const struct virtual_gateway *gateway = reporter->controller->gateway;

	if (termination->kind == TERMINATION_TIMESLOT)
		virtual_gateway_find_group(gateway, termination->number)->known[termination->timeslot] = service;
}

void service_reporter_capabilities_changed(struct service_reporter *reporter)
{
	reporter->capabilities_changed = true;
	service_reporter_wake(reporter);
}

void service_reporter_sign_off(struct service_reporter *reporter, void (*signed_off)(void *owner), void *owner)
{
	reporter->signed_off = signed_off;
	reporter->owner = owner;
	withdraw_request(reporter);
	termination_order_service(&reporter->controller->gateway->root, AUTHORITY_OPERATOR, SERVICE_FORCED);
}
