/* The gwctl commands that show gateways, and that start the procedures which an operator may order. */
#include "common/base/log.h"
#include "mgcf/gateway/context_internal.h"

static const char *const service_names[] = {
	[GATEWAY_IN_SERVICE] = "in service",
	[GATEWAY_OUT_GRACEFUL] = "draining",
	[GATEWAY_OUT_FORCED] = "out of service",
};

static json_t *describe(const struct gateway *gateway)
{
	const struct address *address = &gateway->config->address.items[0];
	struct address_text text = address_port(address) ? address_text(address) : address_host_text(address);

	return json_pack("{so ss ss ss ss si ss sI si}", "name", control_text(gateway_name(gateway)), "address",
			 text.text, "association", fsm_state_name(&gateway->fsm), "service",
			 service_names[gateway_service(gateway)], "profile", gateway->profile->name, "version",
			 (int)gateway->version, "encoding", h248_encoding_names[gateway->encoding], "contexts",
			 (json_int_t)gateway->context_count, "reduction", (int)gateway->reduction);
}

static json_t *show_gateways(const struct control_request *request, struct fault *fault)
{
	const struct gateway_pool *pool = request->owner;
	const struct gateway *gateway;
	json_t *rows = json_array();

	(void)fault;
	STAILQ_FOREACH(gateway, &pool->gateways, link)
		json_array_append_new(rows, describe(gateway));
	return rows;
}

static struct gateway *named_gateway(const struct control_request *request, struct fault *fault)
{
	struct gateway *gateway = gateway_find(request->owner, request->arguments[0]);

	if (!gateway)
		fault_set(fault, 0, "there is no gateway %s", request->arguments[0]);
	return gateway;
}

static struct gateway *associated_gateway(const struct control_request *request, struct fault *fault)
{
	struct gateway *gateway = named_gateway(request, fault);

	if (!gateway || gateway_in_touch(gateway))
		return gateway;
	fault_set(fault, 0, "gateway %s is %s", gateway_name(gateway), fsm_state_name(&gateway->fsm));
	return NULL;
}

static json_t *terminations_out_of_service(const struct gateway *gateway)
{
	const struct gateway_span *span;
	json_t *names = json_array();

	STAILQ_FOREACH(span, &gateway->spans, link) {
		for (uint32_t i = 0; i <= H248_MAX_TIMESLOT; i++) {
			struct h248_termination termination = h248_tdm((uint32_t)span->node.id, i);

			if (span->timeslots[i].service != GATEWAY_IN_SERVICE)
				json_array_append_new(names, json_string(H248_TERMINATION_TEXT(&termination)));
		}
	}
	return names;
}

static json_t *show_gateway(const struct control_request *request, struct fault *fault)
{
	const struct gateway *gateway = named_gateway(request, fault);
	json_t *details;

	if (!gateway)
		return NULL;
	details = describe(gateway);
	json_object_update_new(details, json_pack("{so si sO? sO? so}", "mid",
						  control_text(gateway->mid.kind ? H248_MID_TEXT(&gateway->mid) : NULL),
						  "audits", (int)gateway->audit.completed, "packages",
						  gateway->packages, "capabilities", gateway->capabilities,
						  "terminations_out_of_service", terminations_out_of_service(gateway)));
	return details;
}

static json_t *audit(const struct control_request *request, struct fault *fault)
{
	struct gateway *gateway = associated_gateway(request, fault);
	const char *what = request->count > 1 ? request->arguments[1] : "value";

	if (!gateway)
		return NULL;
	if (strcasecmp(what, "value") == 0) {
		gateway->audit.parts |= GATEWAY_AUDIT_PACKAGES | GATEWAY_AUDIT_CONTEXTS | GATEWAY_AUDIT_SERVICE_STATES;
	} else if (strcasecmp(what, "capability") == 0) {
		gateway->audit.parts |= GATEWAY_AUDIT_CAPABILITIES;
	} else {
		fault_set(fault, 0, "expected value or capability");
		return NULL;
	}
	gateway_signal(gateway, GATEWAY_AUDIT_WANTED);
	return describe(gateway);
}

void gateway_end_order(struct gateway *gateway)
{
	h248_request_cancel(gateway->order);
	gateway->order = NULL;
	gateway_audit_resume(gateway);
	gateway_wake_contexts(gateway);
}

static void take_order_reply(void *owner, const struct h248_transaction *reply)
{
	const struct h248_error *error = reply ? h248_transaction_error(reply) : NULL;
	struct gateway *gateway = owner;

	gateway->order = NULL;
	gateway_end_order(gateway);
	if (error)
		log_warning(gateway->subject, "it refused the operator's order with error %u: %.*s", error->code,
			    SLICE_ARGS(error->text));
	else if (!reply)
		gateway_missed_reply(gateway);
}

/* An older order that is still being repeated must not arrive after this one. */
static void order(struct gateway *gateway, const char *procedure, struct h248_request *request)
{
	log_notice(gateway->subject, "%s, %s", procedure, gateway->drained ? "for the drain" : "by the operator");
	gateway_end_order(gateway);
	gateway->order = request;
}

static json_t *re_register(const struct control_request *request, struct fault *fault)
{
	struct gateway *gateway = associated_gateway(request, fault);

	if (!gateway)
		return NULL;
	order(gateway, "MGCF Ordered Re-register", gateway_mgcf_ordered_re_register(gateway, take_order_reply));
	return describe(gateway);
}

/* Either way, the forced ServiceChange follows the release of the last context. */
static void withdraw(struct gateway *gateway, bool forced)
{
	gateway->withdrawal = MAX(gateway->withdrawal, forced ? GATEWAY_OUT_FORCED : GATEWAY_OUT_GRACEFUL);
	gateway->leaving = true;
	gateway_report_service(gateway);
	order(gateway, "MGCF Out of Service",
	      forced || !gateway_in_touch(gateway)
		      ? NULL
		      : gateway_mgcf_out_of_service(gateway, H248_METHOD_GRACEFUL, take_order_reply));
	if (forced)
		gateway_lose_contexts(gateway, "the operator took the gateway out of service");
	gateway_leave_if_idle(gateway);
}

static void come_back(struct gateway *gateway)
{
	gateway->withdrawal = GATEWAY_IN_SERVICE;
	gateway->leaving = false;
	gateway_report_service(gateway);
	order(gateway, "MGCF Restoration",
	      gateway_in_touch(gateway) ? gateway_mgcf_restoration(gateway, take_order_reply) : NULL);
	gateway_signal(gateway, GATEWAY_RETURN);
	gateway->drained = false;
}

void gateway_pool_drain(struct gateway_pool *pool, bool on)
{
	struct gateway *gateway;

	STAILQ_FOREACH(gateway, &pool->gateways, link) {
		if (on && !gateway->leaving) {
			gateway->drained = true;
			withdraw(gateway, false);
		} else if (!on && gateway->drained) {
			come_back(gateway);
		}
	}
}

static json_t *sign_off(const struct control_request *request, struct fault *fault)
{
	struct gateway *gateway = named_gateway(request, fault);
	bool forced = strcasecmp(request->arguments[1], "forced") == 0;

	if (!gateway)
		return NULL;
	if (!forced && strcasecmp(request->arguments[1], "graceful") != 0) {
		fault_set(fault, 0, "expected graceful or forced");
		return NULL;
	}
	gateway->drained = false;
	withdraw(gateway, forced);
	return describe(gateway);
}

static json_t *restore(const struct control_request *request, struct fault *fault)
{
	struct gateway *gateway = named_gateway(request, fault);

	if (!gateway)
		return NULL;
	if (!gateway->leaving || gateway->drained || gateway->pool->signing_off) {
		fault_set(fault, 0, "the operator has not signed off from gateway %s", gateway_name(gateway));
		return NULL;
	}
	come_back(gateway);
	return describe(gateway);
}

const struct control_command gateway_commands[] = {
	{ "gateways", .help = "List the media gateways", .run = show_gateways },
	{ "gateway", "NAME", "Show one gateway, with what its latest audits found", 1, 1, show_gateway },
	{ "gateway-audit", "NAME [value|capability]", "Audit a gateway, and remove contexts that belong to no call", 1,
	  2, audit },
	{ "gateway-reregister", "NAME", "Order a gateway to register again; its calls go on", 1, 1, re_register },
	{ "gateway-sign-off", "NAME graceful|forced", "Stop using a gateway, after its calls have ended or at once", 2,
	  2, sign_off },
	{ "gateway-restore", "NAME", "Use a gateway again after gateway-sign-off", 1, 1, restore },
	{ 0 },
};
