/* The basic call of Q.764 §2, as a local exchange runs it. */
#include "tools/cssim/call_states.h"

#include "common/base/log.h"
#include "tools/cssim/exchange.h"
#include "tools/cssim/supervision.h"

/* T5, as a number of T1. */
#define RELEASES_MAX 20

/* Enough to even out the packets of the two directions. */
#define LOOP_MS 20

static struct call *call_of(const struct fsm *fsm)
{
	return container_of(fsm, struct call, fsm);
}

static const struct isup_fields *fields_of(const struct fsm_event *event)
{
	return container_of(event, struct call_event, base)->fields;
}

static struct exchange *exchange_of(const struct call *call)
{
	return call->circuit->trunk->exchange;
}

static void send_message(struct call *call, enum isup_type type, const struct isup_fields *fields)
{
	trunk_send(call->circuit->trunk, type, call->circuit->code, fields);
}

/* Release */

static void send_release(struct fsm *fsm)
{
	struct call *call = call_of(fsm);
	struct isup_fields fields = { .cause = { true, (uint8_t)call->cause,
						 .location = CAUSE_AT_LOCAL_PUBLIC_NETWORK } };

	call->releases_sent++;
	send_message(call, ISUP_REL, &fields);
}

static void release(struct call *call, unsigned cause)
{
	call->ending = CALL_RELEASED_HERE;
	call->cause = cause;
	line_fall_silent(call->line);
	fsm_enter(&call->fsm, CALL_RELEASING);
}

static void release_for(struct call *call, const struct fault *fault)
{
	log_limited(call->subject, "the bearer fails: %s", fault->text);
	release(call, (unsigned)fault->code);
}

static void hang_up(struct fsm *fsm, const struct fsm_event *event)
{
	release(call_of(fsm), container_of(event, struct call_event, base)->cause);
}

static void reset_circuit(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	supervision_reset(group_of_circuit(call_of(fsm)->circuit));
}

static void repeat_release(struct fsm *fsm, const struct fsm_event *event)
{
	if (call_of(fsm)->releases_sent < RELEASES_MAX)
		fsm_enter(fsm, CALL_RELEASING);
	else
		reset_circuit(fsm, event);
}

static void release_on_timeout(struct fsm *fsm, const struct fsm_event *event)
{
	static const uint8_t causes[CALL_ENDED] = {
		[CALL_COLLECTING] = CAUSE_INVALID_NUMBER_FORMAT,
		[CALL_AWAITING_CONTINUITY] = CAUSE_TEMPORARY_FAILURE,
		[CALL_CALLING] = CAUSE_TIMER_EXPIRY,
		[CALL_PROCEEDING] = CAUSE_NO_ANSWER,
		[CALL_ANSWERED] = CAUSE_NORMAL_CLEARING,
	};
	struct call *call = call_of(fsm);
	bool served = call->number && (fsm->state == CALL_ANSWERED || fsm->state == CALL_ANNOUNCING);

	(void)event;
	release(call, served ? call->number->config->cause : causes[fsm->state]);
}

static void confirm_release(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);

	send_message(call, ISUP_RLC, NULL);
	/* When two releases cross, the circuit is free only after the RLC for ours. */
	if (fsm->state != CALL_RELEASING) {
		call->cause = fields_of(event)->cause.value;
		call_clear(call, CALL_RELEASED_THERE);
	}
}

static void finish_release(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	call_clear(call_of(fsm), CALL_RELEASED_HERE);
}

static void release_on_stray_rlc(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	release(call_of(fsm), CAUSE_PROTOCOL_ERROR);
}

/* Incoming calls */

static struct isup_fields backward(enum isup_called_status status)
{
	return (struct isup_fields){ .backward = { true, ISUP_CHARGE, status, .isup_all_the_way = 1 } };
}

static void start_audio(struct call *call)
{
	const struct number_config *config = call->number->config;

	if (config->audio == AUDIO_ECHO)
		line_echo(call->line, config->echo_ms);
	else if (config->audio == AUDIO_READBACK)
		line_read_back(call->line, config->voice);
	else
		line_repeat(call->line, &call->number->sound);
}

static void answer(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);
	struct isup_fields fields = backward(ISUP_STATUS_SUBSCRIBER_FREE);

	(void)event;
	if (call->number->config->answer == ANSWER_CONNECT)
		send_message(call, ISUP_CON, &fields);
	else
		send_message(call, ISUP_ANM, NULL);
	call->answered = true;
	start_audio(call);
	fsm_enter(fsm, CALL_ANSWERED);
}

static void ring(struct call *call)
{
	const struct number_config *config = call->number->config;
	bool in_two_steps = config->answer == ANSWER_PROGRESS;
	struct isup_fields fields = backward(in_two_steps ? ISUP_STATUS_NO_INDICATION : ISUP_STATUS_SUBSCRIBER_FREE);

	call->alerted = config->answer != ANSWER_CONNECT;
	if (call->alerted) {
		send_message(call, ISUP_ACM, &fields);
		line_repeat(call->line, &exchange_of(call)->ringing_tone);
	}
	if (in_two_steps)
		send_message(call, ISUP_CPG, &(struct isup_fields){ .event = { true, .code = ISUP_EVENT_ALERTING } });
	if (config->ring_ms || config->answer == ANSWER_NEVER)
		fsm_enter(&call->fsm, CALL_RINGING);
	else
		answer(&call->fsm, NULL);
}

static void announce(struct call *call)
{
	struct isup_fields fields = backward(ISUP_STATUS_NO_INDICATION);

	fields.optional_backward = (struct isup_optional_backward){ true, .in_band = 1 };
	send_message(call, ISUP_ACM, &fields);
	start_audio(call);
	fsm_enter(&call->fsm, CALL_ANNOUNCING);
}

/* Takes an incoming call as far as its digits, its continuity check and its bearer allow. */
static void advance(struct call *call)
{
	const struct numbers *numbers = &exchange_of(call)->numbers;
	const struct isup_number *called = &call->plan.called;

	call->number = numbers_find(numbers, called->digits);
	if (!called->end_of_pulsing && numbers_continue(numbers, called->digits))
		fsm_enter(&call->fsm, CALL_COLLECTING);
	else if (!call->number)
		release(call, CAUSE_UNALLOCATED_NUMBER);
	else if (call->continuity == CONTINUITY_DUE || !bearer_is_ready(call))
		fsm_enter(&call->fsm, CALL_AWAITING_CONTINUITY);
	else if (call->number->config->answer == ANSWER_REJECT)
		release(call, call->number->config->cause);
	else if (call->number->config->answer == ANSWER_ANNOUNCE)
		announce(call);
	else
		ring(call);
}

static void accept_call(struct fsm *fsm, const struct fsm_event *event)
{
	const struct isup_fields *fields = fields_of(event);
	struct call *call = call_of(fsm);
	struct fault fault;

	call->plan.called = fields->called;
	call->plan.calling = fields->calling;
	log_info(call->subject, "from '%s' to %s", fields->calling.digits, fields->called.digits);
	if (fields->connection.continuity != ISUP_CONTINUITY_NONE)
		call->continuity = CONTINUITY_DUE;
	if (fields->connection.continuity == ISUP_CONTINUITY_THIS_CIRCUIT)
		line_echo(call->line, LOOP_MS);
	if (trunk_is_bicc(call->circuit->trunk) && bearer_accept(call, &fields->bat, &fault) < 0)
		release_for(call, &fault);
	else
		advance(call);
}

static void resume(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	advance(call_of(fsm));
}

static void take_bearer_news(struct fsm *fsm, const struct fsm_event *event)
{
	struct fault fault;

	if (bearer_receive(call_of(fsm), &fields_of(event)->bat, &fault) < 0)
		release_for(call_of(fsm), &fault);
}

static void add_digits(struct fsm *fsm, const struct fsm_event *event)
{
	const struct isup_number *more = &fields_of(event)->subsequent;
	struct call *call = call_of(fsm);
	struct isup_number *called = &call->plan.called;
	size_t length = strlen(called->digits);

	called->end_of_pulsing = more->end_of_pulsing;
	if (slice_copy(slice_of_string(more->digits), called->digits + length, sizeof(called->digits) - length) < 0)
		release(call, CAUSE_INVALID_NUMBER_FORMAT);
	else
		advance(call);
}

static void take_continuity(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);

	line_fall_silent(call->line);
	call->continuity = fields_of(event)->continuity.value ? CONTINUITY_PASSED : CONTINUITY_FAILED;
	if (call->continuity == CONTINUITY_FAILED)
		fsm_enter(fsm, CALL_AWAITING_RECHECK);
	else if (fsm->state != CALL_LOOPED)
		advance(call);
}

static void loop_for_recheck(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	line_echo(call_of(fsm)->line, LOOP_MS);
	fsm_enter(fsm, CALL_LOOPED);
}

/* Outgoing calls */

static void tone_returned(void *owner)
{
	fsm_signal(owner, CALL_TONE_RETURNED);
}

static void send_check_tone(struct fsm *fsm)
{
	line_check_continuity(call_of(fsm)->line, tone_returned, fsm);
}

/* On a BICC trunk there is no check tone: the COT follows when the bearer is up. */
static void place(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);
	const struct call_plan *plan = &call->plan;
	bool is_bicc = trunk_is_bicc(call->circuit->trunk);
	uint8_t check = is_bicc ? ISUP_CONTINUITY_PREVIOUS_CIRCUIT : ISUP_CONTINUITY_THIS_CIRCUIT;
	struct isup_fields fields = {
		.connection = { true, .continuity = plan->continuity ? check : ISUP_CONTINUITY_NONE },
		.forward = { true, .isup_all_the_way = 1 },
		.category = ISUP_VALUE(ISUP_CATEGORY_ORDINARY),
		.medium = ISUP_VALUE(ISUP_MEDIUM_SPEECH),
		.called = plan->called,
		.calling = plan->calling,
	};
	struct fault fault;

	(void)event;
	log_info(call->subject, "calling %s", plan->called.digits);
	if (is_bicc && bearer_offer(call, &fields.bat, &fault) < 0) {
		release_for(call, &fault);
		return;
	}
	send_message(call, ISUP_IAM, &fields);
	call->continuity = plan->continuity ? CONTINUITY_DUE : CONTINUITY_NOT_CHECKED;
	fsm_enter(fsm, plan->continuity && !is_bicc ? CALL_CHECKING : CALL_CALLING);
}

/* Q.764 §2.9.1.4: the end that does not control the circuit withdraws with no REL, and tries another. */
static void resolve_dual_seizure(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);
	struct circuit *contested = call->circuit, *other;

	if (circuit_is_controlled(contested))
		return;
	other = group_hunt(group_of_trunk(contested->trunk));
	if (other) {
		call_occupy(call, other);
		place(fsm, event);
	} else {
		call->cause = CAUSE_NO_CIRCUIT_AVAILABLE;
		call_clear(call, CALL_RELEASED_HERE);
	}
	call_receive(contested, ISUP_IAM, fields_of(event));
}

static void report_continuity(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);
	bool passed = event->type != CALL_TIMEOUT;

	if (call->continuity != CONTINUITY_DUE && passed)
		return;
	line_fall_silent(call->line);
	call->continuity = passed ? CONTINUITY_PASSED : CONTINUITY_FAILED;
	send_message(call, ISUP_COT, &(struct isup_fields){ .continuity = ISUP_VALUE(passed) });
	fsm_enter(fsm, passed ? CALL_CALLING : CALL_CHECK_FAILED);
}

static void recheck(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	send_message(call_of(fsm), ISUP_CCR, NULL);
	fsm_enter(fsm, CALL_RECHECKING);
}

static void finish_recheck(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	release(call_of(fsm), CAUSE_NORMAL_UNSPECIFIED);
}

static void give_information(struct fsm *fsm, const struct fsm_event *event)
{
	const struct isup_information_request *request = &fields_of(event)->information_request;
	struct call *call = call_of(fsm);
	struct isup_fields fields = { .information = { true, .category = request->category },
				      .category = { request->category, ISUP_CATEGORY_ORDINARY } };

	if (request->calling_number) {
		fields.calling = call->plan.calling;
		fields.information.calling_number =
			fields.calling.present ? ISUP_NUMBER_INCLUDED : ISUP_NUMBER_NOT_AVAILABLE;
	}
	send_message(call, ISUP_INF, &fields);
}

static void note_progress(struct fsm *fsm, const struct fsm_event *event)
{
	const struct isup_fields *fields = fields_of(event);

	if (fields->backward.called_status == ISUP_STATUS_SUBSCRIBER_FREE || fields->event.code == ISUP_EVENT_ALERTING)
		call_of(fsm)->alerted = true;
	if (event->type == CALL_ACM)
		fsm_enter(fsm, CALL_PROCEEDING);
}

static void start_speaking(struct fsm *fsm, const struct fsm_event *event)
{
	struct call *call = call_of(fsm);
	struct fault fault;

	(void)event;
	call->answered = true;
	if (call->plan.echo)
		line_echo(call->line, LINE_ECHO_MS);
	if (line_play(call->line, &call->plan.sound, &fault) < 0 ||
	    line_dial(call->line, call->plan.digits, &fault) < 0)
		log_warning(call->subject, "%s", fault.text);
	fsm_enter(fsm, CALL_ANSWERED);
}

/* The machine */

static unsigned timer_ms(const struct fsm *fsm)
{
	static const unsigned fixed[CALL_ENDED] = {
		[CALL_COLLECTING] = 15000,	  [CALL_AWAITING_CONTINUITY] = 15000,
		[CALL_AWAITING_RECHECK] = 240000, [CALL_LOOPED] = 15000,
		[CALL_CHECKING] = 1900,		  [CALL_CHECK_FAILED] = 1000,
		[CALL_RECHECKING] = 1900,	  [CALL_CALLING] = 20000,
		[CALL_PROCEEDING] = 90000,	  [CALL_RELEASING] = 15000,
	};

	return fixed[fsm->state];
}

static unsigned ring_ms(const struct fsm *fsm)
{
	const struct number_config *config = call_of(fsm)->number->config;

	return config->answer == ANSWER_NEVER ? 0 : config->ring_ms;
}

static unsigned hang_up_ms(const struct fsm *fsm)
{
	const struct call *call = call_of(fsm);

	return call->outgoing ? call->plan.hang_up_ms : call->number->config->hang_up_ms;
}

static const struct fsm_state states[] = {
	[CALL_NEW] = { .name = "new" },
	[CALL_COLLECTING] = { "collecting", "T35", timer_ms, NULL },
	[CALL_AWAITING_CONTINUITY] = { "awaiting continuity", "T8", timer_ms, NULL },
	[CALL_AWAITING_RECHECK] = { "awaiting recheck", "T27", timer_ms, NULL },
	[CALL_LOOPED] = { "looped", "T36", timer_ms, NULL },
	[CALL_RINGING] = { "ringing", "ring_time", ring_ms, NULL },
	[CALL_ANNOUNCING] = { "announcing", "hang_up_after", hang_up_ms, NULL },
	[CALL_CHECKING] = { "checking", "T24", timer_ms, send_check_tone },
	[CALL_CHECK_FAILED] = { "check failed", "T25", timer_ms, NULL },
	[CALL_RECHECKING] = { "rechecking", "T24", timer_ms, send_check_tone },
	[CALL_CALLING] = { "calling", "T7", timer_ms, NULL },
	[CALL_PROCEEDING] = { "proceeding", "T9", timer_ms, NULL },
	[CALL_ANSWERED] = { "answered", "hang_up_after", hang_up_ms, NULL },
	[CALL_RELEASING] = { "releasing", "T1", timer_ms, send_release },
	[CALL_ENDED] = { .name = "ended" },
};

static const char *const event_names[] = {
	[CALL_PLACE] = "place",
	[CALL_HANG_UP] = "hang up",
	[CALL_TONE_RETURNED] = "check tone",
	[CALL_BEARER_READY] = "bearer ready",
	[CALL_BEARER_NEWS] = "bearer information",
	[CALL_TIMEOUT] = "timeout",
	[CALL_IAM] = "IAM",
	[CALL_SAM] = "SAM",
	[CALL_COT] = "COT",
	[CALL_CCR] = "CCR",
	[CALL_ACM] = "ACM",
	[CALL_CPG] = "CPG",
	[CALL_ANSWER] = "ANM or CON",
	[CALL_INR] = "INR",
	[CALL_NOTICE] = "notice",
	[CALL_REL] = "REL",
	[CALL_RLC] = "RLC",
};

#define IN(state) FSM_IN(CALL_##state)
#define SEIZED (IN(CHECKING) | IN(CALLING))
#define UNRELEASED (~(IN(RELEASING) | IN(ENDED)))

static const struct fsm_rule rules[] = {
	{ IN(NEW), CALL_IAM, accept_call },
	{ IN(COLLECTING), CALL_SAM, add_digits },
	{ FSM_ANY_STATE, CALL_SAM, NULL },
	{ IN(COLLECTING) | IN(AWAITING_CONTINUITY) | IN(LOOPED), CALL_COT, take_continuity },
	{ IN(AWAITING_CONTINUITY), CALL_BEARER_READY, resume },
	{ IN(NEW) | IN(AWAITING_RECHECK), CALL_CCR, loop_for_recheck },
	{ IN(AWAITING_RECHECK) | IN(LOOPED), CALL_TIMEOUT, reset_circuit },
	{ IN(RINGING), CALL_TIMEOUT, answer },

	{ IN(NEW), CALL_PLACE, place },
	{ SEIZED, CALL_IAM, resolve_dual_seizure },
	{ SEIZED, CALL_INR, give_information },
	{ IN(CHECKING), CALL_TONE_RETURNED, report_continuity },
	{ IN(CALLING), CALL_BEARER_READY, report_continuity },
	{ IN(CHECKING) | IN(RECHECKING), CALL_TIMEOUT, report_continuity },
	{ IN(CHECK_FAILED), CALL_TIMEOUT, recheck },
	{ IN(RECHECKING), CALL_TONE_RETURNED, finish_recheck },
	{ IN(CALLING), CALL_ACM, note_progress },
	{ IN(PROCEEDING), CALL_CPG, note_progress },
	{ IN(CALLING) | IN(PROCEEDING), CALL_ANSWER, start_speaking },

	{ UNRELEASED, CALL_BEARER_NEWS, take_bearer_news },
	{ FSM_ANY_STATE, CALL_CPG, NULL },
	{ FSM_ANY_STATE, CALL_NOTICE, NULL },
	{ FSM_ANY_STATE, CALL_REL, confirm_release },
	{ IN(RELEASING), CALL_RLC, finish_release },
	{ IN(RELEASING), CALL_TIMEOUT, repeat_release },
	{ UNRELEASED, CALL_RLC, release_on_stray_rlc },
	{ UNRELEASED, CALL_HANG_UP, hang_up },
	{ UNRELEASED, CALL_TIMEOUT, release_on_timeout },
};

const struct fsm_table call_table = { "call", states, event_names, rules, ARRAY_SIZE(rules), CALL_TIMEOUT };
