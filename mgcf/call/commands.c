/* `gwctl calls`, `call`, `hangup`, `drain` and `route`. */
#include "mgcf/call/commands.h"

#include "mgcf/call/bicc.h"
#include "mgcf/call/control.h"
#include "mgcf/call/treatment.h"

static json_t *describe_number(const struct call_control *control, const struct number *number)
{
	return *number->digits ? control_text(number_text(number, control->settings->country_code).text) : json_null();
}

static json_t *describe_call(const struct call *call)
{
	const struct call_control *control = call->control;
	uint64_t since = call->setup ? call->started_at : call->answered_at;
	uint32_t context = bearer_context_id(call);

	return json_pack("{sI ss sI ss ss? so so ss? ss? so ss? ss? sb so}", "id", (json_int_t)call->id, "state",
			 fsm_state_name(&call->fsm), "seconds", (json_int_t)((loop_now(control->loop) - since) / 1000),
			 "from", call->source->name, "to", call->destination ? call->destination->name : NULL,
			 "calling", describe_number(control, &call->calling), "called",
			 describe_number(control, &call->called), "circuit",
			 call->cs ? cs_circuit_name(cs_call_circuit(call->cs)) : NULL, "gateway",
			 call->bearer.gateway ? gateway_name(call->bearer.gateway) : NULL, "context",
			 context ? json_integer(context) : json_null(), "codec", bearer_codec_name(&call->bearer),
			 "bearer_codec", call->bicc && !call->data ? cs_codec_text(&call->bicc->selected).text : NULL,
			 "emergency", call->emergency, "call_id",
			 control_text(call->sip ? sip_session_call_id(call->sip) : NULL));
}

static json_t *list_calls(const struct control_request *request, struct fault *fault)
{
	const struct call_control *control = request->owner;
	json_t *list = json_array();
	const struct call *call;

	(void)fault;
	TAILQ_FOREACH(call, &control->calls, entry)
		json_array_append_new(list, describe_call(call));
	return list;
}

/* By its id, or its Call-ID. */
static struct call *find_call(const struct control_request *request, struct fault *fault)
{
	const struct call_control *control = request->owner;
	const char *name = request->arguments[0];
	struct call *call;
	uint64_t id = 0;

	slice_to_unsigned(slice_of_string(name), UINT64_MAX, &id);
	TAILQ_FOREACH(call, &control->calls, entry)
		if (call->id == id)
			return call;
	TAILQ_FOREACH(call, &control->calls, entry)
		if (call->sip && strcmp(sip_session_call_id(call->sip), name) == 0)
			return call;
	fault_set(fault, 0, "there is no call with the id '%.40s'; 'calls' lists them", name);
	return NULL;
}

static json_t *seconds_after_start(const struct call *call, uint64_t moment)
{
	return moment ? json_real((double)(moment - call->started_at) / 1000) : json_null();
}

/* No key is shown. */
static json_t *describe_media(const struct call *call)
{
	static const char *const transports[] = {
		[MEDIA_TRANSPORT_RTP] = "RTP", [MEDIA_TRANSPORT_SRTP] = "SRTP", [MEDIA_TRANSPORT_UDPTL] = "UDPTL"
	};
	const struct bearer *bearer = &call->bearer;

	return json_pack("{ss? ss? ss? ss? sb}", "media_transport",
			 bearer->has_remote ? transports[bearer->remote.transport] : NULL, "media_local",
			 address_is_set(&bearer->reserved) ? address_text(&bearer->reserved).text : NULL,
			 "media_remote", bearer->has_remote ? address_text(&bearer->remote.address).text : NULL,
			 "termination", call->cs ? cs_circuit_termination(cs_call_circuit(call->cs)) : NULL,
			 "echo_cancelling", bearer->echo_cancelling);
}

static json_t *show_call(const struct control_request *request, struct fault *fault)
{
	const struct call *call = find_call(request, fault);
	json_t *detail = call ? describe_call(call) : NULL;

	if (!detail)
		return NULL;
	json_object_update_new(
		detail, json_pack("{so ss? sb so so sb sb ss?}", "charging_id", control_text(call->report.charging_id),
				  "route", call->report.route, "calling_restricted", call->report.calling_restricted,
				  "alerted_after_seconds", seconds_after_start(call, call->report.alerted_at),
				  "answered_after_seconds", seconds_after_start(call, call->answered_at), "held_by_ims",
				  call->held_by_ims, "held_by_cs", call->held_by_cs, "bearer_state",
				  call->bicc ? fsm_state_name(&call->bicc->fsm) : NULL));
	json_object_update_new(detail, describe_media(call));
	return detail;
}

static json_t *hang_up(const struct control_request *request, struct fault *fault)
{
	struct call *call = find_call(request, fault);

	if (!call)
		return NULL;
	report_releaser(call, RECORD_BY_OPERATOR);
	clearing_release(call, CALL_RELEASE(CAUSE_NORMAL_CLEARING));
	return json_pack("{sI ss}", "id", (json_int_t)call->id, "state", fsm_state_name(&call->fsm));
}

static json_t *drain(const struct control_request *request, struct fault *fault)
{
	struct call_control *control = request->owner;
	bool on;

	if (control_read_switch(request, &on, fault) < 0)
		return NULL;
	if (control->stopping) {
		fault_set(fault, 0, "the program is stopping");
		return NULL;
	}
	log_notice("operator", "draining is %s", on ? "on" : "off");
	call_control_drain(control, on);
	return json_pack("{sb sI}", "draining", control->draining, "calls", (json_int_t)control->call_count);
}

static unsigned refusal_of(const struct call_control *control, const struct config_section *destination, bool emergency)
{
	if (destination->type == &cs_trunk_section)
		return cs_trunk_refusal(cs_find_trunk(control->cs, destination->name), emergency);
	return sip_peer_is_reachable(sip_endpoint_peer(control->sip, destination)) ? 0 : CAUSE_NETWORK_OUT_OF_ORDER;
}

/* Lists the destinations, and returns the cause that the call would fail with now, or 0. */
static unsigned explain_destinations(const struct call_control *control, const struct route *route, bool emergency,
				     json_t *answer)
{
	json_t *list = json_array();
	unsigned outcome = 0;
	bool decided = false;

	for (size_t i = 0; i < route->to.count; i++) {
		const struct config_section *destination = route->destinations[i];
		unsigned refusal = refusal_of(control, destination, emergency);

		json_array_append_new(list, json_pack("{ss ss sb so}", "name", destination->name, "kind",
						      destination->type->name, "available", !refusal, "cause",
						      refusal ? json_integer(refusal) : json_null()));
		if (decided)
			continue;
		outcome = refusal;
		decided = !refusal || !route->reroute_causes.has[refusal];
		if (!refusal)
			json_object_set_new(answer, "to", json_string(destination->name));
	}
	json_object_set_new(answer, "destinations", list);
	return outcome;
}

static void explain_number(const struct call_control *control, const struct route_decision *decision, json_t *answer)
{
	const char *country_code = control->settings->country_code;
	struct number sent;

	if (decision->route->destinations[0]->type == &cs_trunk_section) {
		struct isup_number isup = number_to_isup(&decision->called, &decision->route->called, country_code);

		sent = number_from_isup(&isup);
	} else {
		struct sip_number sip = number_to_sip(&decision->called, country_code);

		sent = number_from_sip(&sip);
	}
	json_object_set_new(answer, "called", json_string(sent.digits));
	json_object_set_new(answer, "nature", json_string(number_nature_names[sent.nature]));
}

static void explain_refusal(const struct config_section *source, unsigned cause, json_t *answer)
{
	const struct treatment *treatment = treatment_find(source, cause);

	json_object_set_new(answer, "cause", json_integer(cause));
	if (source->type == &sip_peer_section_type)
		json_object_set_new(answer, "status", json_integer(cause_to_status(source->config, cause)));
	if (treatment)
		json_object_set_new(answer, "treatment", json_string(treatment->section.name));
}

static int read_called(const struct control_request *request, const struct config_section *source,
		       struct number *called, struct fault *fault)
{
	const struct call_control *control = request->owner;
	struct config_key key = { .choices = (const char *const[]){ "unknown", "subscriber", "national",
								    "international", NULL } };

	if (number_parse(called, request->arguments[1]) < 0)
		return fault_set(fault, 0, "'%.40s' is not a number of up to %d digits", request->arguments[1],
				 NUMBER_DIGITS_MAX);
	if (request->count > 2)
		return config_parse_choice(&(struct config_value){ .text = request->arguments[2], .key = &key },
					   &called->nature, fault);
	if (source->type == &sip_peer_section_type && called->nature == NUMBER_UNKNOWN) {
		struct sip_number dialled = number_to_sip(called, "");

		sip_peer_apply_dial_plan(sip_endpoint_peer(control->sip, source), &dialled);
		*called = number_from_sip(&dialled);
	}
	return 0;
}

static json_t *explain_route(const struct control_request *request, struct fault *fault)
{
	const struct call_control *control = request->owner;
	const struct config_section *source = route_find_party(control->config, request->arguments[0]);
	struct route_decision decision;
	struct number called;
	bool emergency;
	json_t *answer;

	if (!source) {
		fault_set(fault, 0, "there is no peer or trunk '%.48s'", request->arguments[0]);
		return NULL;
	}
	if (read_called(request, source, &called, fault) < 0)
		return NULL;
	emergency = call_settings_is_emergency(control->settings, &called);
	decision = route_decide(source, &called, &(struct number){ 0 });
	answer = json_pack("{ss so sb ss? ss? sn}", "from", source->name, "number", describe_number(control, &called),
			   "emergency", emergency, "route", decision.route ? decision.route->section.name : NULL,
			   "prefix", decision.prefix, "to");
	if (decision.route && !decision.refusal) {
		explain_number(control, &decision, answer);
		decision.refusal = explain_destinations(control, decision.route, emergency, answer);
	}
	if (decision.refusal)
		explain_refusal(source, decision.refusal, answer);
	return answer;
}

const struct control_command call_commands[] = {
	{ "calls", .help = "List the calls", .run = list_calls },
	{ "call", "ID|CALL-ID", "Show one call in detail", 1, 1, show_call },
	{ "drain", "[on|off]", "Take no new calls and block the circuits; calls in progress go on", 0, 1, drain },
	{ "hangup", "ID|CALL-ID", "Release a call on both sides", 1, 1, hang_up },
	{ "route", "FROM NUMBER [NATURE]", "Explain where a call from a peer or trunk would go now", 2, 3,
	  explain_route },
	{ 0 },
};
