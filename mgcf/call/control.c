/* Creates the three sides, starts calls from either, and keeps circuits in step with their gateways. */
#include "mgcf/call/control.h"

#include "mgcf/call/circuit_test.h"
#include "mgcf/call/commands.h"
#include "mgcf/call/gate.h"
#include "mgcf/call/treatment.h"
#include "mgcf/state/settings.h"

#include <errno.h>
#include <stdlib.h>

#define STOP_CHECK_MS 10

const struct config_section_type *const call_control_sections[] = {
	&call_settings_section, &sip_section_type,	  &sip_peer_section_type,   &gateway_pool_section,
	&gateway_section,	&m3ua_link_section,	  &cs_trunk_section,	    &route_section,
	&treatment_section,	&cause_to_status_section, &status_to_cause_section, &records_section,
	&capture_section,	&state_section,		  &overload_section,	    NULL,
};

static bool is_ready(void *owner)
{
	const struct call_control *control = owner;

	return !control->stopping && cs_status(control->cs).ready;
}

static void take_sip_call(void *owner, struct sip_session *session, const struct sip_setup *invite)
{
	struct call_control *control = owner;
	struct call *call = control->stopping ? NULL : call_create(control, sip_peer_section(invite->peer));

	if (!call) {
		unsigned status = cause_to_status(control->config, CAUSE_TEMPORARY_FAILURE);

		report_refused_invite(control, invite, sip_session_call_id(session), status);
		sip_session_end(session, &(struct sip_end){ .status = status, .cause = CAUSE_TEMPORARY_FAILURE });
		return;
	}
	admission_charge(control->admission, call->allowance);
	call->sip = session;
	call->peer = invite->peer;
	sip_session_adopt(session, &call_sip_handler, call);
	call_rename(call);
	ims_to_cs_start(call, invite);
}

static void *take_cs_call(void *owner, struct cs_call *leg, const struct cs_event *iam)
{
	const struct cs_trunk_config *trunk = cs_trunk_config(cs_circuit_trunk(cs_call_circuit(leg)));
	struct call_control *control = owner;
	bool admitted = !control->stopping && gate_admits_iam(control, &trunk->section, iam->fields);
	struct call *call = admitted ? call_create(control, &trunk->section) : NULL;

	if (!call) {
		report_refused_iam(control, cs_call_circuit(leg), iam->fields);
		return NULL;
	}
	admission_charge(control->admission, call->allowance);
	call->cs = leg;
	call_rename(call);
	cs_to_ims_start(call, iam);
	return call;
}

struct service_query {
	struct gateway *gateway;
	bool draining;
};

static enum cs_service service_of(void *owner, const char *termination)
{
	static const enum cs_service services[] = {
		[GATEWAY_IN_SERVICE] = CS_IN_SERVICE,
		[GATEWAY_OUT_GRACEFUL] = CS_OUT_GRACEFUL,
		[GATEWAY_OUT_FORCED] = CS_OUT_FORCED,
	};
	const struct service_query *query = owner;
	enum cs_service service = services[termination ? gateway_termination_service(query->gateway, termination)
						       : gateway_service(query->gateway)];

	return service == CS_IN_SERVICE && query->draining ? CS_OUT_GRACEFUL : service;
}

static void follow_gateway(void *owner, struct gateway *gateway)
{
	struct call_control *control = owner;

	state_entry_changed(&control->saved, STATE_NOW);
	cs_update_service(control->cs, gateway_name(gateway), service_of,
			  &(struct service_query){ gateway, control->draining });
}

void call_control_follow_gateways(struct call_control *control)
{
	const struct config_section *gateway;

	CONFIG_FOREACH(gateway, control->config, &gateway_section)
		follow_gateway(control, gateway_find(control->gateways, gateway->name));
}

static void note_sign_off(void *owner)
{
	struct call_control *control = owner;

	control->signed_off = true;
}

struct declaration {
	struct gateway_pool *gateways;
	struct fault *fault;
};

static int declare_termination(void *owner, struct cs_circuit *circuit)
{
	const struct declaration *declaration = owner;
	struct gateway *gateway =
		gateway_find(declaration->gateways, cs_trunk_config(cs_circuit_trunk(circuit))->gateway);

	return gateway_add_termination(gateway, cs_circuit_termination(circuit), declaration->fault);
}

int call_control_declare_terminations(struct call_control *control, struct fault *fault)
{
	return cs_visit_circuits(control->cs, declare_termination, &(struct declaration){ control->gateways, fault });
}

static int create_sides(struct call_control *control, struct control *commands, struct fault *fault)
{
	static const struct cs_handler cs_handler = { take_cs_call, call_handle_cs_event, circuit_test_change,
						      report_missed_iam };
	static const struct gateway_pool_handler pool_handler = { follow_gateway, note_sign_off };
	static const uint8_t rlc[] = { ISUP_RLC, ISUP_END_OF_PARAMETERS };
	struct sip_endpoint_options sip_options = { take_sip_call, is_ready, control, slice_of(rlc, sizeof(rlc)),
						    &gate_sip_admission };

	control->admission = admission_create(control->loop, control->config);
	if (!control->admission)
		return -ENOMEM;
	control->recorder = recorder_create(control->loop, control->config, commands, fault);
	if (!control->recorder)
		return -EINVAL;
	control->cs = cs_create(control->loop, control->config, &cs_handler, control, fault);
	if (!control->cs || cs_add_commands(control->cs, commands) < 0)
		return -EINVAL;
	control->gateways =
		gateway_pool_create(control->loop, control->config, commands, &pool_handler, control, fault);
	if (!control->gateways || call_control_declare_terminations(control, fault) < 0)
		return -EINVAL;
	gateway_pool_limit_backlog(control->gateways, admission_max_backlog_ms(control->admission));
	control->sip = sip_endpoint_create(control->loop, control->config, commands, &sip_options, fault);
	if (!control->sip)
		return -EINVAL;
	sip_endpoint_report_refusals(control->sip, report_refused_invite);
	return 0;
}

struct call_control *call_control_create(struct loop *loop, const struct config *config, struct control *commands,
					 struct fault *fault)
{
	struct call_control *control = malloc(sizeof(*control));

	fault_set(fault, 0, "out of memory");
	if (!control)
		return NULL;
	*control = (struct call_control){ .loop = loop, .config = config, .settings = call_settings_of(config) };
	TAILQ_INIT(&control->calls);
	if (control_add_commands(commands, call_commands, control) == 0 && create_sides(control, commands, fault) == 0)
		return control;
	call_control_destroy(control);
	return NULL;
}

void call_control_destroy(struct call_control *control)
{
	if (!control)
		return;
	while (!TAILQ_EMPTY(&control->calls))
		call_destroy(TAILQ_FIRST(&control->calls));
	circuit_test_end_all(control);
	timer_stop(&control->stop_check);
	sip_endpoint_destroy(control->sip);
	gateway_pool_destroy(control->gateways);
	cs_destroy(control->cs);
	recorder_destroy(control->recorder);
	admission_destroy(control->admission);
	free(control);
}

struct cs *call_control_cs(const struct call_control *control)
{
	return control->cs;
}

void call_control_status(const struct call_control *control, json_t *status)
{
	struct cs_status cs = cs_status(control->cs);

	json_object_set_new(status, "ready", json_boolean(cs.ready));
	json_object_set_new(status, "draining", json_boolean(control->draining));
	json_object_set_new(status, "calls", json_integer((json_int_t)control->call_count));
	json_object_set_new(status, "circuits", json_integer((json_int_t)cs.circuits));
	json_object_set_new(status, "busy_circuits", json_integer((json_int_t)cs.busy));
	json_object_set_new(status, "sip_sessions", json_integer((json_int_t)sip_endpoint_session_count(control->sip)));
	admission_status(control->admission, status);
	gateway_pool_status(control->gateways, status);
}

void call_control_drain(struct call_control *control, bool on)
{
	control->draining = on;
	gateway_pool_drain(control->gateways, on);
	call_control_follow_gateways(control);
}

unsigned call_control_prepare_to_stop(struct call_control *control)
{
	control->stopping = true;
	call_control_drain(control, true);
	return control->settings->drain_ms;
}

bool call_control_is_idle(const struct call_control *control)
{
	return !control->call_count;
}

static void check_stopped(struct timer *timer)
{
	struct call_control *control = container_of(timer, struct call_control, stop_check);

	if (control->signed_off && cs_is_settled(control->cs) && !sip_endpoint_session_count(control->sip))
		control->stopped(control->owner);
	else
		timer_start(timer, STOP_CHECK_MS);
}

void call_control_stop(struct call_control *control, void (*stopped)(void *owner), void *owner)
{
	struct call *call;

	control->stopping = true;
	control->stopped = stopped;
	control->owner = owner;
	TAILQ_FOREACH(call, &control->calls, entry)
		clearing_release(call, CALL_RELEASE(CAUSE_TEMPORARY_FAILURE));
	circuit_test_end_all(control);
	control->draining = true;
	call_control_follow_gateways(control);
	gateway_pool_sign_off(control->gateways);
	timer_init(&control->stop_check, control->loop, check_stopped);
	timer_start(&control->stop_check, 0);
}
