/* What admission must know of an attempt: whose limits apply, and whether it is an emergency. */
#include "mgcf/call/gate.h"

#include "mgcf/call/call.h"
#include "mgcf/call/setup_mapping.h"

struct allowance *gate_allowance(struct call_control *control, const struct config_section *source)
{
	struct call_limits limits;

	if (source->type == &cs_trunk_section) {
		const struct cs_trunk_config *trunk = container_of(source, struct cs_trunk_config, section);

		limits = (struct call_limits){ trunk->max_calls, trunk->max_call_rate };
	} else {
		sip_peer_limits(source, &limits.calls, &limits.rate);
	}
	return admission_allowance(control->admission, source, limits);
}

/* Without memory for an allowance there is none for the call either, which then fails in the usual way. */
static unsigned refusal_of(struct call_control *control, const struct config_section *source, bool emergency)
{
	struct allowance *allowance = gate_allowance(control, source);

	return allowance ? admission_refusal(control->admission, allowance, emergency) : 0;
}

static unsigned refuse_invite(void *owner, const struct sip_setup *invite)
{
	struct call_control *control = owner;
	struct number called = number_from_sip(&invite->called);

	return refusal_of(control, sip_peer_section(invite->peer),
			  invite->emergency || call_settings_is_emergency(control->settings, &called));
}

static bool wants_parties(void *owner)
{
	const struct call_control *control = owner;

	return recorder_is_tracing(control->recorder) ||
	       config_entry(config_first(control->config, &records_section), "file");
}

static void note_sip_full(void *owner, bool full)
{
	admission_set_sip_full(((struct call_control *)owner)->admission, full);
}

static void note_wait(void *owner, uint64_t ms)
{
	admission_note_wait(((struct call_control *)owner)->admission, ms);
}

const struct sip_admission gate_sip_admission = {
	.refusal = refuse_invite,
	.refused = report_unadmitted_invite,
	.wants_parties = wants_parties,
	.full = note_sip_full,
	.waited = note_wait,
};

/* With overlap sending, the rest of the number may still be on its way. */
static bool may_become_emergency(const struct call_settings *settings, const struct number *called)
{
	for (size_t i = 0; called->nature != NUMBER_INTERNATIONAL && i < settings->emergency_numbers.count; i++)
		if (strncmp(settings->emergency_numbers.items[i], called->digits, strlen(called->digits)) == 0)
			return true;
	return false;
}

bool gate_admits_iam(struct call_control *control, const struct config_section *trunk, const struct isup_fields *iam)
{
	struct number called, routing_number;

	setup_read_called(iam, &called, &routing_number);
	return !refusal_of(control, trunk,
			   iam->category.value == ISUP_CATEGORY_PRIORITY ||
				   call_settings_is_emergency(control->settings, &called) ||
				   (!iam->called.end_of_pulsing && may_become_emergency(control->settings, &called)));
}
