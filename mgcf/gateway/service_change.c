/* The procedures of TS 29.332 table 14 that are a ServiceChange, as TS 29.232 §14.1 details them. */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/gateway/context_internal.h"

#define ANY_REASON 0

COUNTER(gateway_registrations, "Registrations of a gateway that were accepted, of any kind");

/* A ServiceChange on ROOT that begins or renews the association. */
struct registration {
	enum h248_method method;
	unsigned reason;
	const char *procedure;
	unsigned audit;
	bool contexts_lost;
	bool keeps_lock; /* it does not end an Out of Service */
};

#define AFTER_CHANGE (GATEWAY_AUDIT_PACKAGES | GATEWAY_AUDIT_CAPABILITIES)

/* The first row that fits. Where a gateway may have kept its contexts, the audit finds out. */
static const struct registration registrations[] = {
	{ H248_METHOD_RESTART, H248_REASON_COLD_BOOT, "IM-MGW Register", GATEWAY_AUDIT_AFTER_BOOT,
	  .contexts_lost = true },
	{ H248_METHOD_RESTART, H248_REASON_WARM_BOOT, "IM-MGW Register", GATEWAY_AUDIT_AFTER_BREAK,
	  .contexts_lost = true },
	{ H248_METHOD_RESTART, H248_REASON_STATE_LOSS, "IM-MGW Register", GATEWAY_AUDIT_AFTER_BREAK,
	  .contexts_lost = true },
	{ H248_METHOD_RESTART, H248_REASON_PACKAGES_CHANGE, "IM-MGW Capability Change", AFTER_CHANGE,
	  .keeps_lock = true },
	{ H248_METHOD_RESTART, H248_REASON_CAPABILITIES_CHANGE, "IM-MGW Capability Change", AFTER_CHANGE,
	  .keeps_lock = true },
	{ H248_METHOD_RESTART, ANY_REASON, "IM-MGW Restoration", .audit = GATEWAY_AUDIT_AFTER_BREAK },
	{ H248_METHOD_DISCONNECTED, ANY_REASON, "IM-MGW Communication Up", .audit = GATEWAY_AUDIT_AFTER_BREAK },
	{ H248_METHOD_HANDOFF, ANY_REASON, "IM-MGW Re-register", .audit = GATEWAY_AUDIT_AFTER_BREAK },
	{ H248_METHOD_FAILOVER, ANY_REASON, "IM-MGW Re-register", .audit = GATEWAY_AUDIT_AFTER_BREAK },
};

static const struct registration *find_registration(const struct h248_services *services)
{
	for (const struct registration *row = registrations; row < registrations + ARRAY_SIZE(registrations); row++)
		if (row->method == services->method && (row->reason == ANY_REASON || row->reason == services->reason))
			return row;
	return NULL;
}

static void set_own_service(struct gateway *gateway, enum gateway_service service)
{
	gateway->own_service = service;
	gateway_report_service(gateway);
}

/* H.248.1 §11.3. Returns the version, or fails. */
static int negotiate_version(const struct gateway *gateway, const struct h248_incoming *incoming,
			     const struct h248_services *services, bool booted, struct fault *fault)
{
	const struct h248_profile *profile = gateway->config->profile;
	unsigned offered = MAX(incoming->header->version, booted ? 0 : gateway->version);

	if (services->version.present)
		offered = services->version.value;
	if (offered < profile->lowest_version)
		return fault_set(fault, H248_ERROR_VERSION, "version %u is not supported", offered);
	return (int)MIN(offered, profile->highest_version);
}

static void accept_registration(struct gateway *gateway, const struct h248_incoming *incoming,
				const struct registration *registration, unsigned version)
{
	counter_increment(&gateway_registrations);
	log_notice(gateway->subject, "%s from %s: version %u, %s", registration->procedure,
		   H248_MID_TEXT(&incoming->header->mid), version, h248_encoding_names[incoming->encoding]);
	gateway_end_order(gateway);
	gateway->mid = incoming->header->mid;
	gateway->version = version;
	gateway->encoding = incoming->encoding;
	h248_association_set_version(gateway->association, version);
	if (registration->contexts_lost) {
		gateway->reachability = GATEWAY_OUT_FORCED;
		gateway_report_service(gateway);
		gateway_forget_contexts(gateway, "the gateway has restarted");
	}
	if (!registration->keeps_lock)
		set_own_service(gateway, GATEWAY_IN_SERVICE);
	gateway->audit.parts |= registration->audit;
	if (!gateway_in_touch(gateway) && !registration->contexts_lost)
		gateway->audit.parts |= GATEWAY_AUDIT_AFTER_BREAK;
	if (!registration->keeps_lock || gateway->fsm.state != GATEWAY_CANCELLED)
		gateway_signal(gateway, GATEWAY_REGISTERED);
}

static int take_registration(struct gateway *gateway, const struct h248_incoming *incoming,
			     const struct h248_services *services, struct h248_command *reply, struct fault *fault)
{
	const struct registration *registration = find_registration(services);
	const struct h248_profile *profile = gateway->config->profile;
	const struct h248_profile *agreed =
		services->profile.length ? h248_profile_version_named(profile, services->profile) : gateway->profile;
	struct h248_services *answer;
	int version;

	if (!registration)
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "unknown ServiceChange method");
	if (gateway->fsm.state == GATEWAY_SIGNING_OFF || gateway->fsm.state == GATEWAY_SIGNED_OFF)
		return fault_set(fault, H248_ERROR_SERVICE_UNAVAILABLE, "this controller is out of service");
	version = negotiate_version(gateway, incoming, services, registration->contexts_lost, fault);
	if (version < 0)
		return version;

	h248_association_set_encoding(gateway->association, incoming->encoding);
	answer = h248_services(incoming->message, reply, H248_METHOD_UNSET, 0);
	answer->version = H248_PRESENT((uint32_t)version);
	if (*services->timestamp) {
		struct timespec now;

		clock_gettime(CLOCK_REALTIME, &now);
		h248_timestamp(answer->timestamp, &now);
	}
	if (agreed) {
		gateway->profile = agreed;
		accept_registration(gateway, incoming, registration, (unsigned)version);
		return 0;
	}
	/* TS 29.232 §4.2: the gateway stays out of service until it confirms ours with a new ServiceChange. */
	log_limited(gateway->subject, "it offers profile %.*s, and is configured for %s", SLICE_ARGS(services->profile),
		    profile->name);
	answer->profile = slice_of_string(profile->name);
	gateway_signal(gateway, GATEWAY_CANCELLATION);
	return 0;
}

/* §14.1.1 */
static void im_mgw_out_of_service(struct gateway *gateway, const struct h248_services *services)
{
	bool forced = services->method == H248_METHOD_FORCED;

	log_warning(gateway->subject, "IM-MGW Out of Service, %s: %.*s", forced ? "forced" : "graceful",
		    SLICE_ARGS(services->reason_text));
	if (forced)
		gateway_signal(gateway, GATEWAY_CANCELLATION);
	else
		set_own_service(gateway, GATEWAY_OUT_GRACEFUL);
}

static void apply_report(struct gateway *gateway, struct gateway_timeslot *timeslot, enum gateway_service service)
{
	timeslot->reported = true;
	gateway_set_timeslot_service(gateway, timeslot, service);
}

/* §14.1.8 and §14.1.9. A gateway may well have terminations that no trunk uses, so an unknown one is no error. */
static int take_termination_change(struct gateway *gateway, uint32_t context, const struct h248_command *command,
				   struct fault *fault)
{
	const struct h248_termination *pattern = &command->termination;
	const struct h248_services *services = command->services;
	enum gateway_service service;

	if (services->method == H248_METHOD_RESTART)
		service = GATEWAY_IN_SERVICE;
	else if (services->method == H248_METHOD_GRACEFUL)
		service = GATEWAY_OUT_GRACEFUL;
	else if (services->method == H248_METHOD_FORCED)
		service = GATEWAY_OUT_FORCED;
	else
		return fault_set(fault, H248_ERROR_COMMAND_NOT_ALLOWED, "this ServiceChange method is only for ROOT");

	LOG_AT(context == H248_CONTEXT_NULL || context == H248_CONTEXT_ALL ? LOG_LEVEL_NOTICE : LOG_LEVEL_INFO,
	       gateway->subject, "Termination %s of %s: %.*s",
	       service == GATEWAY_IN_SERVICE ? "Restoration" : "Out-of-Service", H248_TERMINATION_TEXT(pattern),
	       SLICE_ARGS(services->reason_text));
	/* "*" in one context means the terminations of that context, not every circuit. */
	if (pattern->kind == H248_TERMINATION_TDM || context == H248_CONTEXT_NULL || context == H248_CONTEXT_ALL)
		gateway_visit_timeslots(gateway, pattern, apply_report, service);
	if (service == GATEWAY_OUT_FORCED && pattern->kind != H248_TERMINATION_TDM)
		gateway_lose_terminations(gateway, context, pattern);
	return 0;
}

int gateway_take_service_change(struct gateway *gateway, const struct h248_incoming *incoming, uint32_t context,
				const struct h248_command *command, struct h248_command *reply, struct fault *fault)
{
	const struct h248_services *services = command->services;

	if (!services || services->method == H248_METHOD_UNSET)
		return fault_set(fault, H248_ERROR_COMMAND_SYNTAX, "ServiceChange lacks Method");
	if (command->termination.kind != H248_TERMINATION_ROOT)
		return take_termination_change(gateway, context, command, fault);
	if (services->method != H248_METHOD_FORCED && services->method != H248_METHOD_GRACEFUL)
		return take_registration(gateway, incoming, services, reply, fault);
	im_mgw_out_of_service(gateway, services);
	return 0;
}

static struct h248_request *send_on_root(struct gateway *gateway, enum h248_method method, enum h248_reason reason,
					 h248_reply_handler *handler)
{
	struct h248_message message = { 0 };
	struct h248_command *command =
		gateway_begin_request(&message, H248_CONTEXT_NULL, H248_SERVICE_CHANGE, H248_ROOT);
	struct h248_services *services = h248_services(&message, command, method, reason);

	if (method == H248_METHOD_HANDOFF)
		services->mgc_id = gateway->pool->mid;
	return h248_request_send(gateway->association, &message, handler, gateway, NULL);
}

/* §14.1.7. A cold boot tells the gateway that we know nothing of what it holds. */
struct h248_request *gateway_mgcf_restoration(struct gateway *gateway, h248_reply_handler *handler)
{
	enum h248_reason reason = gateway->audit.completed ? H248_REASON_WARM_BOOT : H248_REASON_COLD_BOOT;

	return send_on_root(gateway, H248_METHOD_RESTART, reason, handler);
}

/* §14.1.13 */
struct h248_request *gateway_mgcf_out_of_service(struct gateway *gateway, enum h248_method method,
						 h248_reply_handler *handler)
{
	return send_on_root(gateway, method, H248_REASON_TAKEN_OUT_OF_SERVICE, handler);
}

/* §14.1.6 */
struct h248_request *gateway_mgcf_ordered_re_register(struct gateway *gateway, h248_reply_handler *handler)
{
	return send_on_root(gateway, H248_METHOD_HANDOFF, H248_REASON_MGC_DIRECTED_CHANGE, handler);
}
