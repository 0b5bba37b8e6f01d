/* What a termination plays: tones, announcements, digits and continuity tones (TS 29.332 table 16.1). */
#include "mgcf/gateway/context_internal.h"

#include <errno.h>

#define SIGNAL_DURATION_MAX_MS 65535
#define DIGIT_DEFAULT_MS 100
#define DIGIT_PAUSE_MS 70

/* With no signal, the descriptor stops whatever is playing. */
static struct h248_signal *write_signal(const struct draft *draft, uint32_t id)
{
	unsigned unit_ms = draft->context->gateway->config->duration_unit_ms;
	struct h248_signals *signals = h248_signals(draft->message, draft->command);
	struct h248_signal *signal = id ? h248_add_signal(draft->message, signals, id) : NULL;

	if (signal && draft->step->duration_ms) {
		signal->type = H248_SIGNAL_TIMEOUT;
		signal->duration = H248_PRESENT(howmany(draft->step->duration_ms, unit_ms));
	}
	return signal;
}

static void write_plain_signal(const struct draft *draft)
{
	write_signal(draft, draft->step->signal);
}

/* Q.1950's bcg has the tones of cg, in the same order. Mc has only bcg; Mn has it towards BICC (§17.2), as an option.
 */
static bool uses_bcg(const struct draft *draft)
{
	const struct gateway *gateway = draft->context->gateway;

	return !h248_profile_has_package(gateway->profile, H248_PACKAGE_CG) ||
	       (draft->step->settings.nb && gateway->has_bcg);
}

/* A new request id tells the end of this signal from that of the one before it, whose Notify may still be on its way.
 */
static void write_awaited_signal(const struct draft *draft)
{
	struct step *step = draft->step;
	bool directed = H248_PACKAGE_OF(step->signal) == H248_PACKAGE_CG && uses_bcg(draft);
	struct h248_signal *signal =
		write_signal(draft, directed ? step->signal - H248_CG_DT + H248_BCG_BDT : step->signal);

	if (directed)
		h248_add_signal_parameter(draft->message, signal, H248_TONE_BTD, H248_DIRECTION_EXTERNAL);
	signal->notify_completion = H248_ON_TIMEOUT | H248_ON_OTHER_REASON;
	if (step->signal == H248_AN_APF) {
		h248_add_signal_parameter(draft->message, signal, H248_AN_AN, step->announcement);
		h248_add_signal_parameter(draft->message, signal, H248_AN_NOC, step->cycles);
		h248_add_signal_parameter(draft->message, signal, H248_AN_APF_DI, H248_DIRECTION_EXTERNAL);
	}
	step->settings.events |= GATEWAY_EVENT_SIGNAL_COMPLETION;
	step->signal_request_id = gateway_draft_events(draft);
}

static struct step signal_step(enum gateway_procedure procedure, enum gateway_side side, uint32_t signal)
{
	return (struct step){ .procedure = procedure,
			      .side = side,
			      .verb = H248_MODIFY,
			      .write = write_plain_signal,
			      .replaces_signals = true,
			      .signal = signal };
}

static int enqueue_plain(struct gateway_context *context, enum gateway_procedure procedure, enum gateway_side side,
			 uint32_t signal)
{
	struct step step = signal_step(procedure, side, signal);

	return gateway_context_enqueue(context, &step, NULL, NULL);
}

/* Returns 0 for a name that is no tone. Only the tones' own signals are used, not "pt" (TS 29.232 §14.2.11). */
static uint32_t signal_of_tone(const char *tone)
{
	const struct h248_item *item =
		h248_item_by_name(h248_package_by_id(H248_PACKAGE_CG), H248_SIGNAL, slice_of_string(tone));
	uint32_t id = item ? (uint32_t)H248_ID(H248_PACKAGE_CG, item->id) : 0;

	return id == H248_CG_PT ? 0 : id;
}

bool gateway_tone_exists(const char *tone)
{
	return signal_of_tone(tone) != 0;
}

int gateway_send_tone(struct gateway_context *context, enum gateway_side side, const char *tone, unsigned duration_ms)
{
	struct step step = signal_step(GATEWAY_SEND_TONE, side, signal_of_tone(tone));

	if (!step.signal || duration_ms > SIGNAL_DURATION_MAX_MS)
		return -EINVAL;
	step.write = write_awaited_signal;
	step.duration_ms = duration_ms;
	return gateway_context_enqueue(context, &step, NULL, NULL);
}

int gateway_stop_tone(struct gateway_context *context, enum gateway_side side)
{
	return enqueue_plain(context, GATEWAY_STOP_TONE, side, 0);
}

int gateway_play_announcement(struct gateway_context *context, enum gateway_side side, unsigned number, unsigned cycles)
{
	struct step step = signal_step(GATEWAY_PLAY_ANNOUNCEMENT, side, H248_AN_APF);

	if (!cycles)
		return -EINVAL;
	step.write = write_awaited_signal;
	step.announcement = number;
	step.cycles = cycles;
	return gateway_context_enqueue(context, &step, NULL, NULL);
}

int gateway_stop_announcement(struct gateway_context *context, enum gateway_side side)
{
	return enqueue_plain(context, GATEWAY_STOP_ANNOUNCEMENT, side, 0);
}

static int pace_digits(struct gateway_context *context, const struct step *step, const struct h248_command *reply,
		       struct fault *fault)
{
	(void)reply, (void)fault;
	context->next_digit_at = loop_now(context->gateway->pool->loop) + step->duration_ms + DIGIT_PAUSE_MS;
	return 0;
}

int gateway_send_dtmf(struct gateway_context *context, enum gateway_side side, char digit, unsigned duration_ms)
{
	int tone = h248_tone_of_digit(digit);
	struct step step;

	if (tone < 0 || duration_ms > SIGNAL_DURATION_MAX_MS)
		return -EINVAL;
	step = signal_step(GATEWAY_SEND_DTMF, side, (uint32_t)H248_ID(H248_PACKAGE_DG, tone));
	step.duration_ms = duration_ms ? duration_ms : DIGIT_DEFAULT_MS;
	step.read = pace_digits;
	return gateway_context_enqueue(context, &step, NULL, NULL);
}

void gateway_draft_continuity_check(const struct draft *draft)
{
	draft->step->settings.events |= GATEWAY_EVENT_CONTINUITY;
	gateway_draft_events(draft);
	write_signal(draft, H248_CT_CT);
}

void gateway_draft_continuity_check_response(const struct draft *draft)
{
	write_signal(draft, H248_CT_RSP);
}

int gateway_continuity_check(struct gateway_context *context)
{
	struct step step = signal_step(GATEWAY_CONTINUITY_CHECK, GATEWAY_SIDE_CS, H248_CT_CT);

	step.write = gateway_draft_continuity_check;
	return gateway_context_enqueue(context, &step, NULL, NULL);
}

int gateway_continuity_check_response(struct gateway_context *context, bool respond)
{
	return enqueue_plain(context, GATEWAY_CONTINUITY_CHECK_RESPONSE, GATEWAY_SIDE_CS, respond ? H248_CT_RSP : 0);
}
