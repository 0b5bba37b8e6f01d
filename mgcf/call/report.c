/* Fills in call records. */
#include "mgcf/call/bicc.h"

#include <stdlib.h>

#define STATUS_REQUEST_TERMINATED 487
#define STATUS_SERVICE_UNAVAILABLE 503

static struct record_number number_of(const struct number *number)
{
	return (struct record_number){ number->digits, number_nature_names[number->nature] };
}

static struct call_record describe(const struct call *call)
{
	const struct report *report = &call->report;

	return (struct call_record){
		.id = call->id,
		.owner = call,
		.from_ims = call->from_ims,
		.emergency = call->emergency,
		.calling_restricted = report->calling_restricted,
		.source = call->source->name,
		.destination = call->destination ? call->destination->name : NULL,
		.route = report->route,
		.calling = number_of(&call->calling),
		.called = number_of(&call->called),
		.started_at = call->started_at,
		.alerted_at = report->alerted_at,
		.answered_at = call->answered_at,
		.released_by = report->released_by,
		.call_id = report->call_id,
		.charging_id = report->charging_id,
		.circuit = *report->circuit ? report->circuit : NULL,
		.circuit_code = report->circuit_code,
		.remote_point_code = report->remote_point_code,
		.gateway = report->gateway,
	};
}

/* Without memory, the record lacks the text. */
static void keep_text(char **kept, const char *text)
{
	if (*kept && !strcmp(*kept, text))
		return;
	free(*kept);
	*kept = strdup(text);
}

static void take_stock(struct call *call)
{
	const struct cs_circuit *circuit = call->cs ? cs_call_circuit(call->cs) : NULL;
	struct report *report = &call->report;

	if (call->sip) {
		keep_text(&report->call_id, sip_session_call_id(call->sip));
		keep_text(&report->charging_id, sip_session_charging_id(call->sip));
	}
	if (circuit) {
		snprintf(report->circuit, sizeof(report->circuit), "%s", cs_circuit_name(circuit));
		report->circuit_code = cs_circuit_code(circuit);
		report->remote_point_code = cs_trunk_config(cs_circuit_trunk(circuit))->remote_point_code;
	}
	if (call->bearer.gateway)
		report->gateway = gateway_name(call->bearer.gateway);
	if (call->setup && call->setup->decision.route)
		report->route = call->setup->decision.route->section.name;
	if (call->setup)
		report->calling_restricted |= call->setup->iam.calling.presentation == ISUP_PRESENTATION_RESTRICTED;
}

void report_update(struct call *call)
{
	struct call_record record;

	if (call->report.finished)
		return;
	take_stock(call);
	if (call->sip && call->cs) {
		call->report.released_by = RECORD_BY_GATEWAY;
		call->report.sip_status = 0;
	}
	if (!recorder_is_tracing(call->control->recorder))
		return;
	record = describe(call);
	recorder_note(call->control->recorder, &record);
}

void report_alerting(struct call *call)
{
	if (!call->report.alerted_at)
		call->report.alerted_at = loop_now(call->control->loop);
}

void report_releaser(struct call *call, enum record_releaser releaser)
{
	if (call->report.released_by == RECORD_BY_GATEWAY)
		call->report.released_by = releaser;
}

static unsigned sip_status_of(const struct call *call, unsigned cause)
{
	if (call->answered_at)
		return 0;
	if (!call->from_ims || call->report.sip_status)
		return call->report.sip_status;
	return call->sip ? cause_to_status(call->source->config, cause) : STATUS_REQUEST_TERMINATED;
}

struct call_record report_describe(struct call *call, struct cs_codec_text *cs_codec)
{
	struct call_record record;

	take_stock(call);
	record = describe(call);
	record.ims_codec = bearer_codec_name(&call->bearer);
	if (call->bicc && call->bicc->selected.organisation) {
		*cs_codec = cs_codec_text(&call->bicc->selected);
		record.cs_codec = cs_codec->text;
	}
	return record;
}

void report_finish(struct call *call, unsigned cause)
{
	struct cs_codec_text cs_codec;
	struct call_record record = report_describe(call, &cs_codec);

	record.cause = cause;
	record.sip_status = sip_status_of(call, cause);
	call->report.finished = true;
	recorder_finish(call->control->recorder, &record);
}

void report_free(struct report *report)
{
	free(report->call_id);
	free(report->charging_id);
}

static void report_invite(const struct call_control *control, const struct sip_setup *invite, const char *call_id,
			  unsigned status, unsigned cause)
{
	struct number calling = number_from_sip(*invite->caller.number.digits ? &invite->caller.number : &invite->from);
	struct number called = number_from_sip(&invite->called);
	struct call_record record = {
		.from_ims = true,
		.emergency = invite->emergency || call_settings_is_emergency(control->settings, &called),
		.calling_restricted = invite->caller.restricted,
		.source = sip_peer_section(invite->peer)->name,
		.calling = number_of(&calling),
		.called = number_of(&called),
		.cause = cause,
		.sip_status = status,
		.call_id = call_id,
		.charging_id = invite->charging_id,
	};

	recorder_finish(control->recorder, &record);
}

void report_refused_invite(void *owner, const struct sip_setup *invite, const char *call_id, unsigned status)
{
	report_invite(owner, invite, call_id, status, 0);
}

void report_unadmitted_invite(void *owner, const struct sip_setup *invite, const char *call_id)
{
	report_invite(owner, invite, call_id, STATUS_SERVICE_UNAVAILABLE, CAUSE_SWITCHING_CONGESTION);
}

static void report_iam(const struct call_control *control, const struct cs_circuit *circuit,
		       const struct isup_fields *iam, unsigned cause, enum record_releaser releaser)
{
	const struct cs_trunk_config *trunk = cs_trunk_config(cs_circuit_trunk(circuit));
	struct number calling = number_from_isup(&iam->calling), called = number_from_isup(&iam->called);
	struct call_record record = {
		.emergency = call_settings_is_emergency(control->settings, &called),
		.calling_restricted = iam->calling.presentation == ISUP_PRESENTATION_RESTRICTED,
		.source = trunk->section.name,
		.calling = number_of(&calling),
		.called = number_of(&called),
		.cause = cause,
		.released_by = releaser,
		.circuit = cs_circuit_name(circuit),
		.circuit_code = cs_circuit_code(circuit),
		.remote_point_code = trunk->remote_point_code,
	};

	recorder_finish(control->recorder, &record);
}

void report_refused_iam(void *owner, const struct cs_circuit *circuit, const struct isup_fields *iam)
{
	report_iam(owner, circuit, iam, CAUSE_SWITCHING_CONGESTION, RECORD_BY_GATEWAY);
}

void report_missed_iam(void *owner, const struct cs_circuit *circuit, const struct isup_fields *iam,
		       const struct cs_event *release)
{
	report_iam(owner, circuit, iam, release->fields->cause.value,
		   release->type == ISUP_REL ? RECORD_BY_CS : RECORD_BY_GATEWAY);
}
