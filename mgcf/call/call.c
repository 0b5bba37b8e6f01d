/* A call's life, and what its machines have in common. */
#include "mgcf/call/call.h"

#include "common/base/counter.h"
#include "mgcf/call/gate.h"

#include <stdlib.h>

#define CALL_ID_SHOWN 72

COUNTER(calls_from_ims, "Calls that came from a SIP peer");
COUNTER(calls_from_cs, "Calls that came from a trunk");
COUNTER(calls_rerouted, "Attempts at a further destination of a route");

const char *const call_event_names[] = {
	[CALL_TIMEOUT] = "timeout",
	[CALL_SIP_MEDIA_WANTED] = "media wanted",
	[CALL_SIP_PRECONDITIONS_MET] = "preconditions met",
	[CALL_SIP_PROGRESS] = "SIP progress",
	[CALL_SIP_ANSWERED] = "SIP answer",
	[CALL_SIP_HELD] = "SIP hold",
	[CALL_SIP_FAX_MOVED] = "fax moved",
	[CALL_SIP_ENDED] = "SIP ended",
	[CALL_CS_SAM] = "SAM",
	[CALL_CS_COT] = "COT",
	[CALL_CS_PROGRESS] = "CS progress",
	[CALL_CS_ANSWERED] = "CS answer",
	[CALL_CS_REPEAT] = "repeat attempt",
	[CALL_CS_RELEASED] = "CS released",
	[CALL_BICC_OFFERED] = "bearer offered",
	[CALL_BICC_CONNECTED] = "bearer connected",
	[CALL_BEARER_SETTLED] = "bearer settled",
	[CALL_BEARER_FAILED] = "bearer failed",
	[CALL_SIGNAL_COMPLETED] = "signal completed",
	[CALL_SIGNAL_FAILED] = "signal failed",
	[CALL_CONTINUITY_VERIFIED] = "continuity verified",
	[CALL_DATA_TONE] = "data tone",
};

struct call *call_create(struct call_control *control, const struct config_section *source)
{
	struct call *call = calloc(1, sizeof(*call));
	struct call_setup *setup = calloc(1, sizeof(*setup));
	struct allowance *allowance = gate_allowance(control, source);

	if (!call || !setup || !allowance) {
		free(call);
		free(setup);
		return NULL;
	}
	call->control = control;
	call->id = ++control->last_call_id;
	call->source = source;
	config_hold(source->config);
	call->from_ims = source->type == &sip_peer_section_type;
	call->started_at = loop_now(control->loop);
	call->setup = setup;
	bearer_init(call);
	state_entry_begin(&call->saved, control->queue, call->id);
	call_changed(call);
	TAILQ_INSERT_TAIL(&control->calls, call, entry);
	control->call_count++;
	call->allowance = allowance;
	admission_call_began(control->admission, allowance);
	counter_increment(call->from_ims ? &calls_from_ims : &calls_from_cs);
	return call;
}

void call_destroy(struct call *call)
{
	bearer_close(call);
	fsm_stop(&call->fsm);
	state_entry_end(&call->saved);
	TAILQ_REMOVE(&call->control->calls, call, entry);
	call->control->call_count--;
	admission_call_ended(call->control->admission, call->allowance);
	config_release(call->source->config);
	report_free(&call->report);
	free(call->setup);
	free(call);
}

void call_enter(struct call *call, const struct fsm_table *machine, unsigned state)
{
	if (call->fsm.table != machine) {
		fsm_stop(&call->fsm);
		fsm_init(&call->fsm, machine, call->control->loop, call->subject);
	}
	fsm_enter(&call->fsm, state);
}

void call_dispatch(struct call *call, const struct call_event *event)
{
	enum call_event_type type = event->base.type;

	call_changed(call);
	if (fsm_dispatch(&call->fsm, &event->base) < 0 &&
	    (type == CALL_SIP_ENDED || type == CALL_CS_RELEASED || type == CALL_BEARER_FAILED))
		clearing_release(call, event->release);
	if (clearing_is_over(call))
		call_destroy(call);
}

void call_rename(struct call *call)
{
	struct writer subject = writer_of(call->subject, sizeof(call->subject));

	writer_printf(&subject, "call %llu", (unsigned long long)call->id);
	if (call->sip)
		writer_printf(&subject, " %.*s", CALL_ID_SHOWN, sip_session_call_id(call->sip));
	if (call->cs) {
		cs_call_set_subject(call->cs, writer_text(&subject));
		writer_printf(&subject, " %s", cs_circuit_name(cs_call_circuit(call->cs)));
	}
	if (bearer_context_id(call))
		writer_printf(&subject, " context %u", bearer_context_id(call));
	writer_text(&subject);
	report_update(call);
}

void call_log_arrival(struct call *call)
{
	const char *country_code = call->control->settings->country_code;

	log_info(call->subject, "%s from %s: %s calls %s", call->emergency ? "emergency call" : "call",
		 call->source->name,
		 *call->calling.digits ? number_text(&call->calling, country_code).text : "an unknown number",
		 number_text(&call->called, country_code).text);
	report_update(call);
}

void call_keep_isup(struct call *call, struct slice message)
{
	struct writer kept = writer_of(call->setup->isup, sizeof(call->setup->isup));

	writer_slice(&kept, message);
	call->setup->isup_length = kept.length;
}

struct slice call_kept_isup(const struct call *call)
{
	return slice_of(call->setup->isup, call->setup->isup_length);
}

void call_try_destinations(struct call *call, const struct call_release *last_failure,
			   unsigned (*attempt)(struct call *call), void (*begin)(struct call *call))
{
	const struct route *route = call->setup->decision.route;
	struct call_release failure = *last_failure;

	for (size_t *attempts = &call->setup->attempts; *attempts < route->to.count;) {
		const struct config_section *next;
		unsigned refusal;

		if (*attempts && !route->reroute_causes.has[failure.cause.value & CAUSE_MAX])
			break;
		next = route_take_destination(&call->setup->decision, *attempts);
		if ((*attempts)++) {
			log_info(call->subject, "cause %u from %s; trying %s", failure.cause.value,
				 call->destination->name, next->name);
			counter_increment(&calls_rerouted);
		}
		call->destination = next;
		refusal = attempt(call);
		if (!refusal) {
			begin(call);
			return;
		}
		failure = *CALL_RELEASE(refusal);
	}
	clearing_fail(call, &failure);
}

bool call_cancels_echo(const struct call *call)
{
	return call->setup->decision.route->echo_cancelling && !call->data;
}

unsigned call_setup_ms(const struct fsm *fsm)
{
	return call_of(fsm)->control->settings->setup_ms;
}

unsigned call_answer_ms(const struct fsm *fsm)
{
	return call_of(fsm)->control->settings->answer_ms;
}

void call_time_out(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	clearing_release(call_of(fsm), CALL_RELEASE(CAUSE_TIMER_EXPIRY));
}

void call_give_up_ringing(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	clearing_fail(call_of(fsm), CALL_RELEASE(CAUSE_NO_ANSWER));
}
