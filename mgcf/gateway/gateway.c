/*
 * The life of the association with one gateway.
 *
 *	unregistered -> auditing <-> associated -> unreachable -> lost
 *
 * A registration, or an answer from a gateway that was silent, leads through an audit to "associated". Only there
 * are the procedures of calls sent; in "auditing" they wait, and in "unreachable" all but reservations do.
 */
#include "common/base/alarm.h"
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/gateway/context_internal.h"

#include <stdio.h>
#include <stdlib.h>

ALARM(gateway_down, ALARM_CRITICAL, "the media gateway takes no calls");
COUNTER(gateway_outages, "Times that a gateway could no longer be reached");

static struct gateway *gateway_of(const struct fsm *fsm)
{
	return container_of(fsm, struct gateway, fsm);
}

const char *gateway_name(const struct gateway *gateway)
{
	return gateway->config->section.name;
}

enum gateway_service gateway_service(const struct gateway *gateway)
{
	return MAX(gateway->reachability, MAX(gateway->own_service, gateway->withdrawal));
}

static void report_service(struct timer *timer)
{
	struct gateway *gateway = container_of(timer, struct gateway, service_report);

	alarm_set(&gateway_down, gateway->subject, gateway_service(gateway) != GATEWAY_IN_SERVICE);
	gateway->pool->handler->service_changed(gateway->pool->owner, gateway);
}

void gateway_report_service(struct gateway *gateway)
{
	if (!gateway->service_report.running)
		timer_start(&gateway->service_report, 0);
}

static void set_reachability(struct gateway *gateway, enum gateway_service reachability)
{
	if (gateway->reachability != reachability)
		gateway_report_service(gateway);
	gateway->reachability = reachability;
}

struct h248_command *gateway_begin_request(struct h248_message *message, uint32_t context, enum h248_verb verb,
					   struct h248_termination termination)
{
	struct h248_transaction *request = h248_add_transaction(message, H248_REQUEST, 0);

	return h248_add_command(message, h248_add_action(message, request, context), verb, termination);
}

bool gateway_disowns_us(const struct h248_error *error)
{
	return error && (error->code == H248_ERROR_NOT_REGISTERED || error->code == H248_ERROR_UNAUTHORIZED_SENDER ||
			 error->code == H248_ERROR_UNAUTHORIZED);
}

static void take_heartbeat_reply(void *owner, const struct h248_transaction *reply)
{
	struct gateway *gateway = owner;
	bool ours = reply && !gateway_disowns_us(h248_transaction_error(reply));

	gateway->request = NULL;
	gateway_signal(gateway, ours ? GATEWAY_ANSWERED : GATEWAY_SILENT);
}

static void take_order_reply(void *owner, const struct h248_transaction *reply)
{
	(void)reply;
	((struct gateway *)owner)->request = NULL;
}

/* MGCF Restoration is optional for a gateway. One that lacks it can still be ordered to register. */
static void take_restoration_reply(void *owner, const struct h248_transaction *reply)
{
	const struct h248_error *error = reply ? h248_transaction_error(reply) : NULL;
	struct gateway *gateway = owner;

	gateway->request = NULL;
	if (reply && !error)
		gateway_signal(gateway, GATEWAY_ANSWERED);
	else if (error && !gateway_disowns_us(error))
		gateway->request = gateway_mgcf_ordered_re_register(gateway, take_order_reply);
}

static void take_sign_off_reply(void *owner, const struct h248_transaction *reply)
{
	struct gateway *gateway = owner;

	gateway->request = NULL;
	gateway_signal(gateway, reply ? GATEWAY_ANSWERED : GATEWAY_SILENT);
}

static void move_to(struct gateway *gateway, enum gateway_state state)
{
	h248_request_cancel(gateway->request);
	gateway->request = NULL;
	timer_stop(&gateway->audit.next);
	fsm_enter(&gateway->fsm, state);
}

static void drop_calls(struct fsm *fsm)
{
	set_reachability(gateway_of(fsm), GATEWAY_OUT_FORCED);
	gateway_forget_contexts(gateway_of(fsm), "the gateway is out of service");
}

/* Circuits that a drain has blocked for maintenance are not blocked for a hardware failure as well. */
static void part(struct gateway *gateway)
{
	if (gateway->drained && !gateway->context_count)
		set_reachability(gateway, MAX(gateway->reachability, GATEWAY_OUT_GRACEFUL));
	else
		drop_calls(&gateway->fsm);
}

static void enter_resuming(struct fsm *fsm)
{
	timer_start(&gateway_of(fsm)->tick, 0);
}

static void enter_auditing(struct fsm *fsm)
{
	gateway_audit_start(gateway_of(fsm));
}

static void enter_associated(struct fsm *fsm)
{
	struct gateway *gateway = gateway_of(fsm);

	if (gateway->reachability != GATEWAY_IN_SERVICE)
		log_notice(gateway->subject, "associated and audited");
	set_reachability(gateway, GATEWAY_IN_SERVICE);
	timer_start(&gateway->tick, gateway->pool->config->heartbeat_ms);
	gateway_wake_contexts(gateway);
}

static void enter_unreachable(struct fsm *fsm)
{
	struct gateway *gateway = gateway_of(fsm);

	counter_increment(&gateway_outages);
	log_warning(gateway->subject, "unreachable: it gets no new calls");
	set_reachability(gateway, MAX(gateway->reachability, GATEWAY_OUT_GRACEFUL));
	timer_start(&gateway->tick, 0);
	gateway_wake_contexts(gateway);
}

static void enter_signing_off(struct fsm *fsm)
{
	struct gateway *gateway = gateway_of(fsm);

	gateway->request = gateway_mgcf_out_of_service(gateway, H248_METHOD_FORCED, take_sign_off_reply);
	if (!gateway->request)
		move_to(gateway, GATEWAY_SIGNED_OFF);
}

static void enter_signed_off(struct fsm *fsm)
{
	struct gateway *gateway = gateway_of(fsm);

	log_notice(gateway->subject, "signed off");
	if (!gateway->pool->signing_off)
		part(gateway);
	gateway_pool_check_sign_off(gateway->pool);
}

static unsigned recovery_ms(const struct fsm *fsm)
{
	return gateway_of(fsm)->pool->config->recovery_ms;
}

static void await_registration(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	timer_start(&gateway_of(fsm)->tick, gateway_of(fsm)->pool->config->restoration_delay_ms);
}

static void announce_restoration(struct fsm *fsm, const struct fsm_event *event)
{
	struct gateway *gateway = gateway_of(fsm);

	(void)event;
	if (gateway->link_up && !gateway->request)
		gateway->request = gateway_mgcf_restoration(gateway, take_restoration_reply);
}

static void probe(struct fsm *fsm, const struct fsm_event *event)
{
	struct gateway *gateway = gateway_of(fsm);

	(void)event;
	if (!gateway->link_up || gateway->request || gateway->order)
		return;
	gateway_await_reply(gateway);
	gateway->request = gateway_send_heartbeat(gateway, take_heartbeat_reply);
}

/* The reply to one heartbeat comes a little after its tick, so a whole period of silence would skip the next. */
static void supervise(struct fsm *fsm, const struct fsm_event *event)
{
	struct gateway *gateway = gateway_of(fsm);

	if (gateway->context_count < gateway->audit.again_below) {
		gateway->audit.again_below = 0;
		gateway->audit.parts |= GATEWAY_AUDIT_CONTEXTS;
	}
	if (gateway->audit.parts)
		move_to(gateway, GATEWAY_AUDITING);
	else if (h248_association_silence_ms(gateway->association) >= gateway->pool->config->heartbeat_ms / 2)
		probe(fsm, event);
}

static void audit(struct fsm *fsm, const struct fsm_event *event)
{
	if (event->type == GATEWAY_ANSWERED)
		gateway_of(fsm)->audit.parts |= GATEWAY_AUDIT_AFTER_BREAK;
	/* The audit waits for their replies, and by now they are repeated only slowly. */
	if (!gateway_in_touch(gateway_of(fsm)))
		gateway_repeat_requests(gateway_of(fsm));
	move_to(gateway_of(fsm), GATEWAY_AUDITING);
}

static void give_up(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	log_error(fsm->subject, "still unreachable: its calls are released");
	fsm_enter(fsm, GATEWAY_LOST);
}

static void start_again(struct fsm *fsm, const struct fsm_event *event)
{
	part(gateway_of(fsm));
	move_to(gateway_of(fsm), GATEWAY_UNREGISTERED);
	announce_restoration(fsm, event);
}

/* For the rules that only change the state. */
#define DEFINE_MOVE(name, state)                                                                                       \
	static void name(struct fsm *fsm, const struct fsm_event *event)                                               \
	{                                                                                                              \
		(void)event;                                                                                           \
		move_to(gateway_of(fsm), state);                                                                       \
	}

DEFINE_MOVE(to_resuming, GATEWAY_RESUMING)
DEFINE_MOVE(to_associated, GATEWAY_ASSOCIATED)
DEFINE_MOVE(to_unreachable, GATEWAY_UNREACHABLE)
DEFINE_MOVE(to_cancelled, GATEWAY_CANCELLED)
DEFINE_MOVE(to_signing_off, GATEWAY_SIGNING_OFF)
DEFINE_MOVE(to_signed_off, GATEWAY_SIGNED_OFF)

static const struct fsm_state states[] = {
	[GATEWAY_UNREGISTERED] = { "unregistered" },
	[GATEWAY_RESUMING] = { "resuming", "recovery_time", recovery_ms, enter_resuming },
	[GATEWAY_AUDITING] = { "auditing", .enter = enter_auditing },
	[GATEWAY_ASSOCIATED] = { "associated", .enter = enter_associated },
	[GATEWAY_UNREACHABLE] = { "unreachable", "recovery_time", recovery_ms, enter_unreachable },
	[GATEWAY_LOST] = { "lost", .enter = drop_calls },
	[GATEWAY_CANCELLED] = { "cancelled", .enter = drop_calls },
	[GATEWAY_SIGNING_OFF] = { "signing off", .enter = enter_signing_off },
	[GATEWAY_SIGNED_OFF] = { "signed off", .enter = enter_signed_off },
};

static const char *const input_names[] = {
	[GATEWAY_LINK_UP] = "link up",
	[GATEWAY_LINK_DOWN] = "link down",
	[GATEWAY_TICK] = "tick",
	[GATEWAY_ANSWERED] = "answered",
	[GATEWAY_SILENT] = "silent",
	[GATEWAY_REGISTERED] = "registered",
	[GATEWAY_AUDIT_WANTED] = "audit wanted",
	[GATEWAY_AUDITED] = "audited",
	[GATEWAY_GIVEN_UP] = "given up",
	[GATEWAY_CANCELLATION] = "cancellation",
	[GATEWAY_LEAVE] = "leave",
	[GATEWAY_RETURN] = "return",
	[GATEWAY_RESUME] = "resume",
};

#define IN_TOUCH (FSM_IN(GATEWAY_AUDITING) | FSM_IN(GATEWAY_ASSOCIATED))
#define OUT_OF_TOUCH (FSM_IN(GATEWAY_RESUMING) | FSM_IN(GATEWAY_UNREACHABLE) | FSM_IN(GATEWAY_LOST))
#define DEPARTED (FSM_IN(GATEWAY_SIGNING_OFF) | FSM_IN(GATEWAY_SIGNED_OFF))

static const struct fsm_rule rules[] = {
	{ FSM_IN(GATEWAY_UNREGISTERED), GATEWAY_LINK_UP, await_registration },
	{ FSM_IN(GATEWAY_UNREGISTERED), GATEWAY_TICK, announce_restoration },
	{ FSM_IN(GATEWAY_UNREGISTERED), GATEWAY_RESUME, to_resuming },
	{ FSM_IN(GATEWAY_RESUMING), GATEWAY_RESUME, NULL },
	{ FSM_IN(GATEWAY_RESUMING), GATEWAY_LINK_UP, probe },
	{ FSM_IN(GATEWAY_UNREGISTERED) | OUT_OF_TOUCH, GATEWAY_ANSWERED, audit },
	{ ~DEPARTED, GATEWAY_REGISTERED, audit },
	{ ~DEPARTED, GATEWAY_CANCELLATION, to_cancelled },

	{ FSM_IN(GATEWAY_AUDITING), GATEWAY_AUDITED, to_associated },
	{ FSM_IN(GATEWAY_ASSOCIATED), GATEWAY_TICK, supervise },
	{ FSM_IN(GATEWAY_ASSOCIATED), GATEWAY_ANSWERED, NULL },
	{ IN_TOUCH, GATEWAY_AUDIT_WANTED, audit },
	{ IN_TOUCH, GATEWAY_SILENT, to_unreachable },
	{ IN_TOUCH, GATEWAY_LINK_DOWN, to_unreachable },

	{ OUT_OF_TOUCH, GATEWAY_TICK, probe },
	{ FSM_IN(GATEWAY_RESUMING) | FSM_IN(GATEWAY_UNREACHABLE), GATEWAY_GIVEN_UP, give_up },

	{ IN_TOUCH, GATEWAY_LEAVE, to_signing_off },
	{ ~DEPARTED, GATEWAY_LEAVE, to_signed_off },
	{ FSM_IN(GATEWAY_SIGNING_OFF), GATEWAY_ANSWERED, to_signed_off },
	{ FSM_IN(GATEWAY_SIGNING_OFF), GATEWAY_SILENT, to_signed_off },
	{ FSM_IN(GATEWAY_SIGNING_OFF), GATEWAY_LINK_DOWN, to_signed_off },
	{ FSM_IN(GATEWAY_SIGNING_OFF), GATEWAY_CANCELLATION, to_signed_off },
	{ DEPARTED, GATEWAY_RETURN, start_again },

	{ FSM_ANY_STATE, GATEWAY_TICK, NULL },
};

static const struct fsm_table table = {
	"association", states, input_names, rules, ARRAY_SIZE(rules), GATEWAY_GIVEN_UP
};

int gateway_signal(struct gateway *gateway, enum gateway_input input)
{
	return fsm_signal(&gateway->fsm, input);
}

bool gateway_in_touch(const struct gateway *gateway)
{
	return FSM_IN(gateway->fsm.state) & IN_TOUCH;
}

void gateway_leave_if_idle(struct gateway *gateway)
{
	if (gateway->leaving && !gateway->context_count)
		gateway_signal(gateway, GATEWAY_LEAVE);
}

static bool owes_a_reply(const struct gateway *gateway)
{
	return gateway->busy_contexts || gateway->request;
}

void gateway_await_reply(struct gateway *gateway)
{
	if (!owes_a_reply(gateway))
		gateway->waiting_since = loop_now(gateway->pool->loop);
	if (!gateway->silence_check.running)
		timer_start(&gateway->silence_check, gateway->pool->config->response_ms);
}

/* New calls must not go on being sent to a dead gateway for as long as T-MAX. The requests themselves run on. */
static void check_silence(struct timer *timer)
{
	struct gateway *gateway = container_of(timer, struct gateway, silence_check);
	uint64_t limit_ms = gateway->pool->config->response_ms;
	uint64_t silent_ms = MIN(h248_association_silence_ms(gateway->association),
				 loop_now(gateway->pool->loop) - gateway->waiting_since);

	if (!owes_a_reply(gateway) || !gateway_in_touch(gateway))
		return;
	if (silent_ms >= limit_ms)
		gateway_signal(gateway, GATEWAY_SILENT);
	else
		timer_start(timer, limit_ms - silent_ms);
}

/* One lost transaction on a gateway that answers others is no outage, but it may have left something behind. */
void gateway_missed_reply(struct gateway *gateway)
{
	gateway->audit.parts |= GATEWAY_AUDIT_CONTEXTS;
	if (h248_association_silence_ms(gateway->association) >= gateway->pool->config->settings.timers.t_max_ms / 2)
		gateway_signal(gateway, GATEWAY_SILENT);
}

static void tick(struct timer *timer)
{
	struct gateway *gateway = container_of(timer, struct gateway, tick);

	timer_start(timer, gateway->pool->config->heartbeat_ms);
	gateway_signal(gateway, GATEWAY_TICK);
}

static void link_up(void *owner)
{
	struct gateway *gateway = owner;

	gateway->link_up = true;
	timer_start(&gateway->tick, gateway->pool->config->heartbeat_ms);
	gateway_signal(gateway, GATEWAY_LINK_UP);
}

static void link_down(void *owner, const char *reason)
{
	struct gateway *gateway = owner;

	log_notice(gateway->subject, "link down: %s", reason);
	gateway->link_up = false;
	gateway_signal(gateway, GATEWAY_LINK_DOWN);
}

static int associate(struct gateway *gateway, struct fault *fault)
{
	static const struct h248_link_handler handler = { link_up, link_down };
	struct h248_association_options options = {
		.subject = gateway->subject,
		.mid = gateway->pool->mid,
		.encoding = gateway->encoding,
		.timers = gateway->pool->config->settings.timers,
	};
	struct h248_link_options link = {
		.name = gateway_name(gateway), .remote = gateway->config->address, .handler = &handler, .owner = gateway
	};

	gateway->association = h248_association_create(gateway->pool->loop, &options, gateway_take_request, gateway);
	if (!gateway->association)
		return fault_set(fault, 0, "out of memory");
	link.association = gateway->association;
	return h248_listener_expect(gateway->pool->listener, &link, gateway->config->point_code, fault);
}

/* The gateway joins the pool even on failure, and is destroyed with it. */
struct gateway *gateway_create(struct gateway_pool *pool, const struct gateway_config *config, struct fault *fault)
{
	struct gateway *gateway = malloc(sizeof(*gateway));

	if (!gateway) {
		fault_set(fault, 0, "out of memory");
		return NULL;
	}
	*gateway = (struct gateway){ .pool = pool,
				     .config = config,
				     .profile = config->profile,
				     .encoding = config->encoding,
				     .reachability = GATEWAY_OUT_FORCED };
	snprintf(gateway->subject, sizeof(gateway->subject), "gateway %s", gateway_name(gateway));
	STAILQ_INIT(&gateway->spans);
	fsm_init(&gateway->fsm, &table, pool->loop, gateway->subject);
	timer_init(&gateway->tick, pool->loop, tick);
	timer_init(&gateway->silence_check, pool->loop, check_silence);
	timer_init(&gateway->service_report, pool->loop, report_service);
	timer_init(&gateway->held_retry, pool->loop, gateway_retry_held_requests);
	gateway_audit_init(gateway);
	alarm_set(&gateway_down, gateway->subject, true);
	STAILQ_INSERT_TAIL(&pool->gateways, gateway, link);
	return associate(gateway, fault) == 0 ? gateway : NULL;
}

void gateway_destroy(struct gateway *gateway)
{
	gateway_free_contexts(gateway);
	gateway_free_timeslots(gateway);
	h248_association_destroy(gateway->association);
	fsm_stop(&gateway->fsm);
	timer_stop(&gateway->tick);
	timer_stop(&gateway->silence_check);
	timer_stop(&gateway->service_report);
	timer_stop(&gateway->held_retry);
	alarm_set(&gateway_down, gateway->subject, false);
	timer_stop(&gateway->audit.next);
	json_decref(gateway->packages);
	json_decref(gateway->capabilities);
	free(gateway);
}
