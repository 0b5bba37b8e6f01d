/* The state machine that registers with a controller, and finds another when that one fails or hands off. */
#include "immgw/control/registration.h"

#include "common/base/alarm.h"
#include "common/base/counter.h"
#include "common/base/log.h"
#include "common/h248/build.h"
#include "immgw/control/controller.h"

#include <errno.h>
#include <stdlib.h>

#define REDIRECTIONS_MAX 8 /* in a round, so that two controllers cannot pass us to and fro for ever */
#define PARTING_MS 20	   /* lets our last reply leave before its link is dropped */
#define DRAIN_CHECK_MS 500

ALARM(controller_down, ALARM_CRITICAL, "the gateway is not registered with a controller");

COUNTER(registrations, "Registrations that a controller accepted");
COUNTER(registrations_failed, "Registrations that a controller refused or did not answer");
COUNTER(controllers_lost, "Times that the controller stopped answering, or its link went down");

enum state { WAITING, CONNECTING, REGISTERING, REGISTERED, DRAINING, PARTING };

enum event {
	TIMEOUT,
	LINK_UP,
	LINK_DOWN,
	ACCEPTED,
	REJECTED,
	NO_ANSWER,
	HANDOFF,
	CONTROLLER_LEAVING,
	CONTROLLER_GONE,
	CONTROLLER_BACK,
};

#define ASSOCIATED (FSM_IN(REGISTERED) | FSM_IN(DRAINING))

static struct registration *registration_of(const struct fsm *fsm)
{
	return container_of(fsm, struct registration, fsm);
}

static const struct controller_settings *settings_of(const struct fsm *fsm)
{
	return registration_of(fsm)->controller->settings;
}

static bool is_with_last_controller(const struct registration *registration)
{
	return address_is_set(&registration->accepted) && address_equal(&registration->remote, &registration->accepted);
}

/* A port that is the one in use adds nothing to a name. */
static bool names_controller(const struct registration *registration, struct h248_mid named)
{
	const struct h248_mid *own = h248_association_peer(registration->controller->association);

	if (!named.has_port || named.port == address_port(&registration->remote)) {
		named.has_port = own->has_port;
		named.port = own->port;
	}
	return h248_mid_equal(&named, own);
}

int registration_resolve(const struct registration *registration, const struct h248_mid *mid, struct address *address)
{
	if (mid->kind == H248_MID_NONE || names_controller(registration, *mid)) {
		*address = registration->remote;
		return 0;
	}
	if (h248_mid_to_address(mid, address_port(&registration->remote), address) < 0)
		return -EINVAL;
	return address->any.sa_family == registration->remote.any.sa_family ? 0 : -EINVAL;
}

/* Registering */

static const struct h248_services *services_in(const struct h248_transaction *reply)
{
	const struct h248_action *action = STAILQ_FIRST(&reply->actions);
	const struct h248_command *command = action ? STAILQ_FIRST(&action->commands) : NULL;

	return command ? command->services : NULL;
}

/* TS 29.232 §4.2: a version that the controller names is confirmed by a new ServiceChange. */
static void offer_other_profile(struct registration *registration, struct slice wanted)
{
	const struct h248_profile *named =
		h248_profile_version_named(registration->controller->settings->profile, wanted);
	const struct h248_profile *other = named ? named : registration->profile->earlier;

	if (!other)
		return;
	registration->profile = other;
	registration->designated = registration->remote;
}

static int take_error(struct registration *registration, const struct h248_error *error, struct fault *fault)
{
	if (error->code == H248_ERROR_VERSION && registration->version > 1) {
		registration->version--;
		registration->designated = registration->remote;
	}
	if (error->code == H248_ERROR_UNKNOWN_PROFILE)
		offer_other_profile(registration, slice_of_string(""));
	return fault_set(fault, 0, "error %u %.*s", error->code, SLICE_ARGS(error->text));
}

/* A controller that names itself as the one to try has accepted us. */
static int take_services(struct registration *registration, const struct h248_services *services, struct fault *fault)
{
	const struct h248_profile *profile = registration->profile;
	struct address other;

	if (services->mgc_id.kind != H248_MID_NONE) {
		bool known = registration_resolve(registration, &services->mgc_id, &other) == 0;

		if (known && !address_equal(&other, &registration->remote))
			registration->designated = other;
		if (!known || address_is_set(&registration->designated))
			return fault_set(fault, 0, "it sends us to %s%s", H248_MID_TEXT(&services->mgc_id),
					 known ? "" : ", which is no address that we can reach");
	}
	if (services->profile.length && !slice_is(services->profile, profile->name)) {
		offer_other_profile(registration, services->profile);
		return fault_set(fault, 0, "it wants the profile %.*s", SLICE_ARGS(services->profile));
	}
	if (!services->version.present)
		return 0;
	if (services->version.value < profile->lowest_version || services->version.value > registration->version)
		return fault_set(fault, 0, "it wants version %u", services->version.value);
	registration->version = services->version.value;
	return 0;
}

static int take_answer(struct registration *registration, const struct h248_transaction *reply, struct fault *fault)
{
	if (!reply)
		return fault_set(fault, 0, "no reply");
	if (h248_transaction_error(reply))
		return take_error(registration, h248_transaction_error(reply), fault);
	return services_in(reply) ? take_services(registration, services_in(reply), fault) : 0;
}

static void take_reply(void *owner, const struct h248_transaction *reply)
{
	struct registration *registration = owner;
	struct fault fault;

	registration->request = NULL;
	if (take_answer(registration, reply, &fault) == 0) {
		fsm_signal(&registration->fsm, ACCEPTED);
		return;
	}
	counter_increment(&registrations_failed);
	log_limited(registration->fsm.subject, "not registered with %s: %s", address_text(&registration->remote).text,
		    fault.text);
	fsm_signal(&registration->fsm, REJECTED);
}

static struct h248_services *add_services(const struct registration *registration, struct h248_message *message,
					  struct h248_command *command)
{
	if (!address_is_set(&registration->accepted))
		return h248_services(message, command, H248_METHOD_RESTART, H248_REASON_COLD_BOOT);
	if (registration->handoff)
		return h248_services(message, command, H248_METHOD_HANDOFF, H248_REASON_MGC_DIRECTED_CHANGE);
	if (is_with_last_controller(registration))
		return h248_services(message, command, H248_METHOD_DISCONNECTED, H248_REASON_SERVICE_RESTORED);
	if (registration->profile->excluded_methods & BIT(H248_METHOD_FAILOVER))
		return h248_services(message, command, H248_METHOD_RESTART, H248_REASON_SERVICE_RESTORED);
	return h248_services(message, command, H248_METHOD_FAILOVER, H248_REASON_MGC_IMPENDING_FAILURE);
}

static void send_service_change(struct fsm *fsm)
{
	struct registration *registration = registration_of(fsm);
	struct h248_association *association = registration->controller->association;
	struct h248_message message = { 0 };
	struct h248_transaction *request = h248_add_transaction(&message, H248_REQUEST, 0);
	struct h248_action *action = h248_add_action(&message, request, H248_CONTEXT_NULL);
	struct h248_command *command = h248_add_command(&message, action, H248_SERVICE_CHANGE, H248_ROOT);
	struct h248_services *services = add_services(registration, &message, command);
	struct timespec now;

	services->version = H248_PRESENT(registration->version);
	services->profile = slice_of_string(registration->profile->name);
	clock_gettime(CLOCK_REALTIME, &now);
	h248_timestamp(services->timestamp, &now);
	h248_association_set_version(association, 0);
	registration->request = h248_request_send(association, &message, take_reply, registration, NULL);
	if (!registration->request)
		fsm_enter(fsm, WAITING);
}

static void complete(struct fsm *fsm, const struct fsm_event *event)
{
	struct registration *registration = registration_of(fsm);
	struct controller *controller = registration->controller;

	(void)event;
	controller->profile = registration->profile;
	registration->accepted = registration->remote;
	registration->handoff = false;
	registration->redirections = 0;
	/* §11.5: after a failure the search begins with the primary controller, unless that is the one that failed. */
	registration->next = address_equal(&registration->remote, &controller->settings->remote.items[0]) ? 1 : 0;
	h248_association_set_version(controller->association, registration->version);
	counter_increment(&registrations);
	alarm_set(&controller_down, fsm->subject, false);
	log_notice(fsm->subject, "registered with %s, version %u, profile %s", address_text(&registration->remote).text,
		   registration->version, registration->profile->name);
	fsm_enter(fsm, REGISTERED);
	service_reporter_restart(&controller->reporter);
}

/* Searching */

static void withdraw_request(struct registration *registration)
{
	h248_request_cancel(registration->request);
	registration->request = NULL;
}

static void offer_the_newest(struct registration *registration)
{
	registration->version = registration->controller->settings->version;
	registration->profile = registration->controller->settings->profile;
}

static void approach(struct registration *registration, struct address remote)
{
	if (!address_equal(&remote, &registration->remote)) {
		registration->remote = remote;
		registration->link_up = false;
		offer_the_newest(registration);
		h248_association_forget_replies(registration->controller->association);
		h248_link_redirect(registration->link, &(struct address_list){ { remote }, 1 });
	}
	fsm_enter(&registration->fsm, registration->link_up ? REGISTERING : CONNECTING);
}

static void try_next(struct fsm *fsm, const struct fsm_event *event)
{
	struct registration *registration = registration_of(fsm);
	const struct controller_settings *settings = settings_of(fsm);
	struct address designated = registration->designated;

	(void)event;
	withdraw_request(registration);
	registration->designated = (struct address){ 0 };
	if (address_is_set(&designated) && registration->redirections++ < REDIRECTIONS_MAX) {
		approach(registration, designated);
		return;
	}
	alarm_set(&controller_down, fsm->subject, true);
	registration->handoff = false;
	offer_the_newest(registration);
	if (registration->next < settings->remote.count)
		approach(registration, settings->remote.items[registration->next++]);
	else
		fsm_enter(fsm, WAITING);
}

static void begin_round(struct fsm *fsm, const struct fsm_event *event)
{
	registration_of(fsm)->next = 0;
	registration_of(fsm)->redirections = 0;
	try_next(fsm, event);
}

static void give_up_connecting(struct fsm *fsm, const struct fsm_event *event)
{
	log_limited(fsm->subject, "cannot connect to %s", address_text(&registration_of(fsm)->remote).text);
	try_next(fsm, event);
}

static void begin_registering(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	fsm_enter(fsm, REGISTERING);
}

/* Losing a controller. Contexts stay as they are, for whichever controller comes next. */

static void lose_controller(struct fsm *fsm, const struct fsm_event *event)
{
	counter_increment(&controllers_lost);
	log_warning(fsm->subject, "lost %s", address_text(&registration_of(fsm)->remote).text);
	try_next(fsm, event);
}

/* It may be a standby that has reset the connection, and its calls should not wait for the pause between rounds. */
static void lose_link(struct fsm *fsm, const struct fsm_event *event)
{
	struct registration *registration = registration_of(fsm);

	lose_controller(fsm, event);
	if (fsm->state != WAITING || !registration->controller->gateway->contexts.count)
		return;
	h248_link_redirect(registration->link, &(struct address_list){ { registration->remote }, 1 });
	begin_round(fsm, event);
}

static void check_silence(struct fsm *fsm, const struct fsm_event *event)
{
	if (h248_association_silence_ms(registration_of(fsm)->controller->association) >= settings_of(fsm)->silence_ms)
		lose_controller(fsm, event);
	else
		fsm_enter(fsm, REGISTERED);
}

static void drain(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	fsm_enter(fsm, registration_of(fsm)->controller->gateway->contexts.count ? DRAINING : PARTING);
}

static void stay(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	fsm_enter(fsm, REGISTERED);
}

static void part(struct fsm *fsm, const struct fsm_event *event)
{
	(void)event;
	withdraw_request(registration_of(fsm));
	fsm_enter(fsm, PARTING);
}

static void finish_parting(struct fsm *fsm, const struct fsm_event *event)
{
	struct registration *registration = registration_of(fsm);

	if (!registration->handoff)
		h248_association_forget_replies(registration->controller->association);
	try_next(fsm, event);
}

/* §9.2: gateways that lost their controller together must not all return together. */
static unsigned waiting_ms(const struct fsm *fsm)
{
	unsigned half = settings_of(fsm)->retry_ms / 2;

	return half + arc4random_uniform(half + 1);
}

static unsigned connecting_ms(const struct fsm *fsm)
{
	return settings_of(fsm)->h248.timers.t_max_ms;
}

static unsigned silence_left_ms(const struct fsm *fsm)
{
	uint64_t silent_ms = h248_association_silence_ms(registration_of(fsm)->controller->association);
	unsigned limit_ms = settings_of(fsm)->silence_ms;

	return silent_ms < limit_ms ? limit_ms - silent_ms : limit_ms;
}

static unsigned drain_check_ms(const struct fsm *fsm)
{
	(void)fsm;
	return DRAIN_CHECK_MS;
}

static unsigned parting_ms(const struct fsm *fsm)
{
	(void)fsm;
	return PARTING_MS;
}

static const struct fsm_state states[] = {
	[WAITING] = { "waiting", .timer = "MWD", .timer_ms = waiting_ms },
	[CONNECTING] = { "connecting", .timer = "T-MAX", .timer_ms = connecting_ms },
	[REGISTERING] = { "registering", .enter = send_service_change }, /* the request has its own T-MAX */
	[REGISTERED] = { "registered", .timer = "silence", .timer_ms = silence_left_ms },
	[DRAINING] = { "draining", .timer = "drain check", .timer_ms = drain_check_ms },
	[PARTING] = { "parting", .timer = "parting", .timer_ms = parting_ms },
};

static const char *const event_names[] = {
	[TIMEOUT] = "timeout",
	[LINK_UP] = "link up",
	[LINK_DOWN] = "link down",
	[ACCEPTED] = "accepted",
	[REJECTED] = "rejected",
	[NO_ANSWER] = "no answer",
	[HANDOFF] = "handoff",
	[CONTROLLER_LEAVING] = "controller leaving",
	[CONTROLLER_GONE] = "controller gone",
	[CONTROLLER_BACK] = "controller back",
};

static const struct fsm_rule rules[] = {
	{ FSM_IN(WAITING), TIMEOUT, begin_round },
	{ FSM_IN(CONNECTING), LINK_UP, begin_registering },
	{ FSM_IN(CONNECTING), TIMEOUT, give_up_connecting },
	{ FSM_IN(REGISTERING), ACCEPTED, complete },
	{ FSM_IN(REGISTERING), REJECTED, try_next },
	{ FSM_IN(REGISTERING), LINK_DOWN, try_next },
	{ ASSOCIATED, LINK_DOWN, lose_link },
	{ ASSOCIATED, NO_ANSWER, lose_controller },
	{ ASSOCIATED | FSM_IN(REGISTERING), HANDOFF, part },
	{ ASSOCIATED | FSM_IN(REGISTERING), CONTROLLER_GONE, part },
	{ FSM_IN(REGISTERED), CONTROLLER_LEAVING, drain },
	{ FSM_IN(REGISTERED), TIMEOUT, check_silence },
	{ FSM_IN(DRAINING), TIMEOUT, drain },
	{ FSM_IN(DRAINING), CONTROLLER_BACK, stay },
	{ FSM_IN(PARTING), TIMEOUT, finish_parting },
	{ FSM_ANY_STATE, LINK_UP, NULL },
	{ FSM_ANY_STATE, LINK_DOWN, NULL },
	{ FSM_ANY_STATE, NO_ANSWER, NULL },
	{ FSM_ANY_STATE, CONTROLLER_BACK, NULL },
};

static const struct fsm_table table = { "registration", states, event_names, rules, ARRAY_SIZE(rules), TIMEOUT };

static void link_up(void *owner)
{
	struct registration *registration = owner;

	registration->link_up = true;
	fsm_signal(&registration->fsm, LINK_UP);
}

/* A controller that comes back on a new connection may have restarted, and use the same transaction ids again. */
static void link_down(void *owner, const char *reason)
{
	struct registration *registration = owner;

	log_info(registration->fsm.subject, "the link is down: %s", reason);
	registration->link_up = false;
	h248_association_forget_replies(registration->controller->association);
	fsm_signal(&registration->fsm, LINK_DOWN);
}

int registration_start(struct registration *registration, struct controller *controller, struct fault *fault)
{
	static const struct h248_link_handler handler = { .up = link_up, .down = link_down };
	const struct controller_settings *settings = controller->settings;
	const struct h248_link_options options = {
		.name = controller->subject,
		.association = controller->association,
		.remote = { { settings->remote.items[0] }, 1 },
		.handler = &handler,
		.owner = registration,
	};

	*registration = (struct registration){ .controller = controller, .remote = settings->remote.items[0] };
	fsm_init(&registration->fsm, &table, controller->loop, controller->subject);
	registration->link = h248_link_connect(controller->loop, &settings->h248, &settings->local, &options, fault);
	if (!registration->link)
		return -EIO;
	begin_round(&registration->fsm, NULL);
	return 0;
}

void registration_stop(struct registration *registration)
{
	if (registration->fsm.subject)
		alarm_set(&controller_down, registration->fsm.subject, false);
	fsm_stop(&registration->fsm);
	h248_link_close(registration->link);
}

bool registration_is_complete(const struct registration *registration)
{
	return FSM_IN(registration->fsm.state) & ASSOCIATED;
}

/* §11.5: a handoff is to be transparent, so calls go on while we register anew with the same controller. */
bool registration_admits_commands(const struct registration *registration)
{
	return registration_is_complete(registration) || registration->fsm.state == PARTING ||
	       (registration->handoff && is_with_last_controller(registration));
}

/* A controller that still talks to us has not failed, whatever became of one request. */
void registration_suspect_failure(struct registration *registration)
{
	struct h248_association *association = registration->controller->association;

	if (h248_association_silence_ms(association) >= h248_association_timers(association)->t_max_ms / 2)
		fsm_signal(&registration->fsm, NO_ANSWER);
}

void registration_hand_off(struct registration *registration, const struct address *successor)
{
	log_notice(registration->fsm.subject, "ordered to register with %s", address_text(successor).text);
	registration->designated = *successor;
	registration->handoff = true;
	fsm_signal(&registration->fsm, HANDOFF);
}

void registration_controller_leaves(struct registration *registration, bool gracefully)
{
	log_notice(registration->fsm.subject, "%s goes out of service%s", address_text(&registration->remote).text,
		   gracefully ? " when its calls have ended" : "");
	fsm_signal(&registration->fsm, gracefully ? CONTROLLER_LEAVING : CONTROLLER_GONE);
}

void registration_controller_returns(struct registration *registration)
{
	log_notice(registration->fsm.subject, "%s is back in service", address_text(&registration->remote).text);
	fsm_signal(&registration->fsm, CONTROLLER_BACK);
}
