/* What an operator can see and order. */
#include "immgw/control/operator.h"

#include "common/base/log.h"
#include "common/media/codec.h"
#include "immgw/control/controller.h"
#include "immgw/control/selection.h"

#include <errno.h>
#include <strings.h>

#define MS_PER_SECOND 1000

static const char *const service_names[] = {
	[SERVICE_IN] = "in service",
	[SERVICE_GRACEFUL] = "out of service, graceful",
	[SERVICE_FORCED] = "out of service, forced",
};

static const char *const mode_names[] = {
	[ENGINE_MODE_INACTIVE] = "inactive",	     [ENGINE_MODE_SEND_ONLY] = "send only",
	[ENGINE_MODE_RECEIVE_ONLY] = "receive only", [ENGINE_MODE_SEND_RECEIVE] = "send and receive",
	[ENGINE_MODE_LOOPBACK] = "loopback",
};

static size_t count_blocked_circuits(const struct virtual_gateway *gateway)
{
	size_t count = 0;

	for (size_t i = 0; i < gateway->group_count; i++)
		for (size_t timeslot = 0; timeslot < SPAN_TIMESLOTS; timeslot++)
			count += gateway->groups[i].circuits[timeslot] &&
				 termination_service(gateway->groups[i].circuits[timeslot]) != SERVICE_IN;
	return count;
}

static json_t *describe_controller(const struct controller *controller)
{
	const struct registration *registration = &controller->registration;
	const struct virtual_gateway *gateway = controller->gateway;

	return json_pack("{so ss ss si ss ss sI sI sI}", "name", control_text(controller->settings->section.name),
			 "remote", address_text(&registration->remote).text, "state",
			 fsm_state_name(&registration->fsm), "version", registration->version, "profile",
			 registration->profile->name, "service", service_names[termination_service(&gateway->root)],
			 "contexts", (json_int_t)gateway->contexts.count, "spans", (json_int_t)gateway->group_count,
			 "circuits_out_of_service", (json_int_t)count_blocked_circuits(gateway));
}

static json_t *show_controllers(const struct control_request *request, struct fault *fault)
{
	const struct controller *controller;
	json_t *rows = json_array();

	(void)fault;
	STAILQ_FOREACH(controller, (struct controllers *)request->owner, link)
		json_array_append_new(rows, describe_controller(controller));
	return rows;
}

static const char *codec_of(const struct termination *termination)
{
	const struct termination_settings *settings = &termination->settings;
	const struct media_description *end = settings->has_remote ? &settings->remote : &settings->local;
	const struct media_format *format = media_primary_format(end);

	if (termination->kind == TERMINATION_FRAMED)
		return media_codecs[bnc_format(&settings->bnc, settings->clear_channel).codec].name;
	if (termination->kind == TERMINATION_TIMESLOT) {
		enum media_codec law = virtual_gateway_find_group(termination->gateway, termination->number)->span->law;

		return media_codecs[settings->clear_channel ? MEDIA_CODEC_CLEARMODE : law].name;
	}
	if (end->transport == MEDIA_TRANSPORT_UDPTL)
		return "T.38";
	return format ? media_codecs[format->codec].name : NULL;
}

static json_t *describe_address(const struct address *address)
{
	return address && address_is_set(address) ? json_string(address_text(address).text) : json_null();
}

static json_t *describe_member(const struct controller *controller, const struct termination *termination)
{
	const struct termination_settings *settings = &termination->settings;
	const struct context *context = termination->context;
	bool is_framed = termination->kind == TERMINATION_FRAMED;
	const struct address *local =
		termination_is_ephemeral(termination) ? engine_termination_address(termination->media) : NULL;
	struct address remote = is_framed ? bnc_remote(&termination->bnc, &settings->bnc) : settings->remote.address;

	return json_pack("{so sI ss ss ss? so so ss? sb sI}", "controller",
			 control_text(controller->settings->section.name), "context", (json_int_t)context_id(context),
			 "termination", TERMINATION_TEXT(termination), "mode", mode_names[settings->mode], "codec",
			 codec_of(termination), "local", describe_address(local), "remote", describe_address(&remote),
			 "bearer", is_framed ? fsm_state_name(&termination->bnc.fsm) : NULL, "emergency",
			 context->emergency, "seconds",
			 (json_int_t)(loop_now(controller->loop) - context->created_at) / MS_PER_SECOND);
}

static json_t *show_contexts(const struct control_request *request, struct fault *fault)
{
	const struct controller *controller;
	const struct context *context;
	json_t *rows = json_array();

	(void)fault;
	STAILQ_FOREACH(controller, (struct controllers *)request->owner, link)
		TAILQ_FOREACH(context, &controller->gateway->context_list, link)
			for (size_t place = 0; place < CONTEXT_TERMINATIONS_MAX; place++)
				if (context->members[place])
					json_array_append_new(rows,
							      describe_member(controller, context->members[place]));
	return rows;
}

/* What `target` names in one virtual gateway: its ROOT, or circuits. */
static void select_target(struct selection *selection, const struct controller *controller, const char *target)
{
	struct h248_termination pattern = H248_ROOT;

	if (strcasecmp(target, "gateway") == 0 || strcasecmp(target, controller->settings->section.name) == 0 ||
	    (h248_termination_parse(&pattern, slice_of_string(target)) == 0 && pattern.kind == H248_TERMINATION_TDM &&
	     pattern.wildcard != H248_WILDCARD_CHOOSE))
		selection_make(selection, controller->gateway, SELECT_ANYWHERE, &pattern, NULL);
}

static json_t *order_service(const struct control_request *request, const char *target, enum service service,
			     struct fault *fault)
{
	const struct controller *controller;
	json_int_t count = 0;

	STAILQ_FOREACH(controller, (struct controllers *)request->owner, link) {
		struct selection selection = { 0 };

		if (controller->reporter.signed_off) {
			fault_set(fault, 0, "the gateway is stopping");
			return NULL;
		}
		select_target(&selection, controller, target);
		for (size_t i = 0; i < selection.count; i++)
			termination_order_service(selection.items[i], AUTHORITY_OPERATOR, service);
		count += (json_int_t)selection.count;
		selection_free(&selection);
	}
	if (!count) {
		fault_set(fault, 0,
			  "%s names nothing; expected gateway, a controller, or circuits such as TDM_1/5 or TDM_1/*",
			  target);
		return NULL;
	}
	log_notice("operator", "%s is %s", target, service_names[service]);
	return json_pack("{sI ss}", "terminations", count, "service", service_names[service]);
}

static json_t *block(const struct control_request *request, struct fault *fault)
{
	const char *method = request->count > 1 ? request->arguments[1] : "graceful";

	if (strcasecmp(method, "graceful") == 0)
		return order_service(request, request->arguments[0], SERVICE_GRACEFUL, fault);
	if (strcasecmp(method, "forced") == 0)
		return order_service(request, request->arguments[0], SERVICE_FORCED, fault);
	fault_set(fault, 0, "expected graceful or forced, not %s", method);
	return NULL;
}

static json_t *unblock(const struct control_request *request, struct fault *fault)
{
	return order_service(request, request->arguments[0], SERVICE_IN, fault);
}

static json_t *drain(const struct control_request *request, struct fault *fault)
{
	bool on;

	if (control_read_switch(request, &on, fault) < 0)
		return NULL;
	return order_service(request, "gateway", on ? SERVICE_GRACEFUL : SERVICE_IN, fault);
}

const struct control_command operator_commands[] = {
	{ "controllers", .help = "Show each virtual gateway and its association", .run = show_controllers },
	{ "contexts", .help = "Show the terminations of every context", .run = show_contexts },
	{ "block", "gateway|CONTROLLER|TDM_SPAN/SLOT [graceful|forced]",
	  "Take the gateway, one controller's part of it, or circuits out of service; forced cuts their calls", 1, 2,
	  block },
	{ "unblock", "gateway|CONTROLLER|TDM_SPAN/SLOT", "Return what was blocked to service", 1, 1, unblock },
	{ "drain", "[on|off]", "Take no new calls; the same as 'block gateway', or with off 'unblock gateway'", 0, 1,
	  drain },
	{ 0 },
};
