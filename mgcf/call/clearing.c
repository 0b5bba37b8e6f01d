/* Ends a call: perhaps a tone or an announcement for the caller, then the release of both legs and the bearer. */
#include "common/base/counter.h"
#include "mgcf/call/call.h"
#include "mgcf/call/treatment.h"

#include <errno.h>

/* A gateway that never reports a signal's end must not hold the call for ever. */
#define LONGEST_TREATMENT_MS 120000

COUNTER(calls_unanswered, "Calls that ended before an answer");
COUNTER(calls_treated, "Calls whose caller heard a tone or announcement before the release");

enum state { RELEASING, PREPARING_TREATMENT, TREATING };

static const struct fsm_table machine;

/* SIP-I wants a REL with every release, also with one that did not come from the trunk. */
static struct slice make_rel(const struct isup_cause *cause, struct writer *writer)
{
	struct isup_message message;

	isup_message_init(&message, ISUP_REL, 0);
	if (isup_fields_write(&(struct isup_fields){ .cause = *cause }, &message, NULL) < 0 ||
	    isup_encode(&message, ISUP_FORM_BODY, writer, NULL) < 0)
		return slice_of(NULL, 0);
	return writer_written(writer);
}

static void end_sip_leg(struct call *call, const struct call_release *release)
{
	uint8_t buffer[ISUP_MTP_MAX];
	struct writer body = writer_of(buffer, sizeof(buffer));
	struct sip_end end = {
		.status = cause_to_status(call->control->config, release->cause.value),
		.cause = release->cause.value,
		.isup = release->isup,
	};

	if (!call->sip)
		return;
	if (!end.isup.length && sip_peer_carries_isup(call->peer))
		end.isup = make_rel(&release->cause, &body);
	bearer_forget_request(call);
	sip_session_end(call->sip, &end);
}

static void end_cs_leg(struct call *call, const struct call_release *release)
{
	if (call->cs)
		cs_call_release(call->cs, &release->cause, release->isup);
}

static bool is_releasing(const struct call *call)
{
	return call->fsm.table == &machine && call->fsm.state == RELEASING;
}

void clearing_release(struct call *call, const struct call_release *release)
{
	if (is_releasing(call))
		return;
	log_info(call->subject, "released with cause %u", release->cause.value);
	if (call->setup)
		counter_increment(&calls_unanswered);
	report_finish(call, release->cause.value);
	state_entry_end(&call->saved);
	end_sip_leg(call, release);
	end_cs_leg(call, release);
	bearer_close(call);
	call_enter(call, &machine, RELEASING);
}

bool clearing_is_over(const struct call *call)
{
	return is_releasing(call) && !call->sip && !call->cs;
}

static void end_treatment(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	clearing_release(call_of(fsm), &(struct call_release){ .cause = call_of(fsm)->setup->cause });
}

/* The end of the called leg is expected; only the caller's cuts the treatment short. */
static void note_end_of_leg(struct fsm *fsm, const struct fsm_event *event)
{
	if (call_of(fsm)->from_ims == (event->type == CALL_SIP_ENDED))
		end_treatment(fsm, event);
}

static bool caller_can_hear(const struct call *call)
{
	if (call->from_ims)
		return bearer_is_ready(call) && call->bearer.has_remote && !call->setup->preconditions_pending;
	return !call->bearer.pending;
}

static void play_when_heard(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);
	const struct treatment *treatment = call->setup->treatment;

	(void)event;
	if (!caller_can_hear(call))
		return;
	log_info(call->subject, "cause %u: playing treatment %s", call->setup->cause.value, treatment->section.name);
	counter_increment(&calls_treated);
	if (treatment->tone)
		bearer_send_tone(call, treatment->tone, treatment->duration_ms);
	else
		bearer_play_announcement(call, treatment->announcement, treatment->cycles);
	fsm_enter(fsm, TREATING);
}

/* An IMS caller whose call never reached a gateway can be served by any. */
static int open_bearer_for_ims_caller(struct call *call)
{
	const struct config_section *section;

	if (call->bearer.gateway)
		return bearer_open(call, call->bearer.gateway);
	CONFIG_FOREACH(section, call->control->config, &gateway_section) {
		struct gateway *gateway = gateway_find(call->control->gateways, section->name);

		if (gateway_admit_call(gateway, false))
			return bearer_open(call, gateway);
	}
	return -ENOTCONN;
}

/* Returns whether the caller has been told to listen. A circuit that still awaits its COT carries nothing. */
static bool prepare_treatment(struct call *call, const struct call_release *release)
{
	if (call->from_ims && open_bearer_for_ims_caller(call) == 0) {
		end_cs_leg(call, release);
		sip_session_progress(call->sip,
				     &(struct sip_progress){ .status = STATUS_PROGRESS, .early_media = true });
		return true;
	}
	if (!call->from_ims && !call->setup->continuity_pending) {
		end_sip_leg(call, release);
		cs_to_ims_announce(call, &release->cause);
		return true;
	}
	return false;
}

void clearing_fail(struct call *call, const struct call_release *release)
{
	call->setup->treatment = call->data ? NULL : treatment_find(call->source, release->cause.value);
	if (!call->setup->treatment || !prepare_treatment(call, release)) {
		clearing_release(call, release);
		return;
	}
	call->setup->cause = release->cause;
	call_enter(call, &machine, PREPARING_TREATMENT);
	play_when_heard(&call->fsm, NULL);
}

static unsigned longest_treatment_ms(const struct fsm *fsm)
{
	(void)fsm;
	return LONGEST_TREATMENT_MS;
}

/* Releasing has no timer: each leg reports its end in the loop's next turn, without waiting for its peer. */
static const struct fsm_state states[] = {
	[RELEASING] = { .name = "releasing" },
	[PREPARING_TREATMENT] = { "treatment", "setup_timeout", .timer_ms = call_setup_ms },
	[TREATING] = { "treatment", "the longest treatment", .timer_ms = longest_treatment_ms },
};

#define TREATMENT (FSM_IN(PREPARING_TREATMENT) | FSM_IN(TREATING))

static const struct fsm_rule rules[] = {
	{ FSM_IN(PREPARING_TREATMENT), CALL_BEARER_SETTLED, play_when_heard },
	{ FSM_IN(PREPARING_TREATMENT), CALL_SIP_PRECONDITIONS_MET, play_when_heard },
	{ FSM_IN(TREATING), CALL_SIGNAL_COMPLETED, end_treatment },
	{ FSM_IN(TREATING), CALL_SIGNAL_FAILED, end_treatment },
	{ TREATMENT, CALL_BEARER_FAILED, end_treatment },
	{ TREATMENT, CALL_TIMEOUT, end_treatment },
	{ TREATMENT, CALL_SIP_ENDED, note_end_of_leg },
	{ TREATMENT, CALL_CS_RELEASED, note_end_of_leg },
};

static const struct fsm_table machine = {
	"clearing", states, call_event_names, rules, ARRAY_SIZE(rules), CALL_TIMEOUT
};
