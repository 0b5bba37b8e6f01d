/*
 * Audit Value and Audit Capability (TS 29.232 §14.1.10 and §14.1.11), by which both ends come to agree.
 *
 * An audit is a row of requests, one at a time. It begins when no call waits for a reply, and calls send nothing
 * until it ends, so a context that only the gateway knows is certainly a leftover. A gateway may refuse any of the
 * questions; what it does not tell is taken to be in order.
 */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/gateway/context_internal.h"

#include <stdio.h>

#define LEFTOVERS_PER_REQUEST 64
#define REMOVALS_PER_AUDIT 1024 /* so that a gateway which only says that it removes them cannot hold us for ever */
#define AUDITED_NAMES_MAX 256

COUNTER(gateway_leftover_contexts, "Contexts that an audit found in a gateway with no call of ours, and removed");

struct leftovers {
	uint32_t contexts[LEFTOVERS_PER_REQUEST];
	size_t count;
};

struct audit_step {
	enum gateway_audit_part part;
	const char *name;
	void (*ask)(struct gateway *gateway, struct h248_message *message);
	/* Called for a reply without error, or that matched nothing. May be NULL. */
	void (*read)(struct gateway *gateway, const struct h248_transaction *reply);
	bool (*applies)(const struct gateway *gateway); /* NULL means always */
	bool each_span;
};

#define FOREACH_COMMAND(command, action, reply)                                                                        \
	STAILQ_FOREACH(action, &(reply)->actions, link)                                                                \
		STAILQ_FOREACH(command, &(action)->commands, link)

static void audit_value(struct h248_message *message, uint32_t context, struct h248_termination termination,
			unsigned descriptors)
{
	h248_audit(message, gateway_begin_request(message, context, H248_AUDIT_VALUE, termination), descriptors);
}

struct h248_request *gateway_send_heartbeat(struct gateway *gateway, h248_reply_handler *handler)
{
	struct h248_message message = { 0 };

	audit_value(&message, H248_CONTEXT_NULL, H248_ROOT, 0);
	return h248_request_send(gateway->association, &message, handler, gateway, NULL);
}

static void add_name(json_t *names, const char *name)
{
	if (json_array_size(names) < AUDITED_NAMES_MAX)
		json_array_append_new(names, control_text(name));
}

/* This audit is optional (§14.1.10). A gateway that refuses it is taken to have what its profile demands. */
static void ask_packages(struct gateway *gateway, struct h248_message *message)
{
	gateway->optional_events = GATEWAY_EVENT_CAUSE;
	if (gateway->profile->features & H248_FEATURE_HEARTBEAT)
		gateway_offer_events(gateway, H248_PACKAGE_HANGTERM);
	gateway->has_bcg = false;
	json_decref(gateway->packages);
	gateway->packages = json_array();
	audit_value(message, H248_CONTEXT_NULL, H248_ROOT, BIT(H248_DESCRIPTOR_PACKAGES));
}

static void read_package(struct gateway *gateway, const struct h248_package_entry *entry)
{
	char name[H248_ITEM_TEXT_SIZE], text[H248_ITEM_TEXT_SIZE + sizeof("-4294967295")];

	h248_name_format(&entry->name, name);
	snprintf(text, sizeof(text), "%.*s-%u", (int)strcspn(name, "/"), name, entry->version);
	add_name(gateway->packages, text);
	gateway_offer_events(gateway, H248_PACKAGE_OF(entry->name.id));
	gateway->has_bcg |= H248_PACKAGE_OF(entry->name.id) == H248_PACKAGE_BCG;
}

static void read_packages(struct gateway *gateway, const struct h248_transaction *reply)
{
	const struct h248_package_entry *entry;
	const struct h248_command *command;
	const struct h248_action *action;

	gateway->optional_events = GATEWAY_EVENT_CAUSE;
	FOREACH_COMMAND(command, action, reply)
	if (command->packages)
		STAILQ_FOREACH(entry, command->packages, link)
			read_package(gateway, entry);
}

static void audit_capability(struct gateway *gateway, struct h248_message *message)
{
	json_decref(gateway->capabilities);
	gateway->capabilities = json_array();
	h248_audit(message, gateway_begin_request(message, H248_CONTEXT_NULL, H248_AUDIT_CAPABILITY, H248_ROOT),
		   BIT(H248_DESCRIPTOR_MEDIA) | BIT(H248_DESCRIPTOR_EVENTS) | BIT(H248_DESCRIPTOR_SIGNALS));
}

static void read_capabilities(struct gateway *gateway, const struct h248_transaction *reply)
{
	const struct h248_parameter *property;
	const struct h248_command *command;
	const struct h248_action *action;
	const struct h248_signal *signal;
	const struct h248_event *event;

	FOREACH_COMMAND(command, action, reply)
	{
		if (command->media && command->media->termination_state)
			STAILQ_FOREACH(property, &command->media->termination_state->properties, link)
				add_name(gateway->capabilities, H248_NAME_TEXT(&property->name));
		if (command->events)
			STAILQ_FOREACH(event, &command->events->list, link)
				add_name(gateway->capabilities, H248_NAME_TEXT(&event->name));
		if (command->signals)
			STAILQ_FOREACH(signal, command->signals, link)
				add_name(gateway->capabilities, H248_NAME_TEXT(&signal->name));
	}
}

static struct h248_termination whole_span(const struct gateway *gateway)
{
	return h248_tdm((uint32_t)gateway->audit.span->node.id, H248_WILDCARDED);
}

/* A circuit that still carries a call is only on its way out, unless a ServiceChange says otherwise. */
static void apply_audited(struct gateway *gateway, struct gateway_timeslot *timeslot, enum gateway_service service)
{
	if (!timeslot->reported)
		gateway_set_timeslot_service(gateway, timeslot,
					     timeslot->holder ? MIN(service, GATEWAY_OUT_GRACEFUL) : service);
}

static void read_service_states(struct gateway *gateway, const struct h248_transaction *reply)
{
	const struct h248_command *command;
	const struct h248_action *action;

	FOREACH_COMMAND(command, action, reply)
	{
		const struct h248_termination_state *state = command->media ? command->media->termination_state : NULL;

		if (state && state->service_state != H248_STATE_UNSET)
			gateway_visit_timeslots(gateway, &command->termination, apply_audited,
						state->service_state == H248_STATE_IN_SERVICE ? GATEWAY_IN_SERVICE
											      : GATEWAY_OUT_FORCED);
	}
}

static void ask_idle_circuits(struct gateway *gateway, struct h248_message *message)
{
	audit_value(message, H248_CONTEXT_NULL, whole_span(gateway), BIT(H248_DESCRIPTOR_MEDIA));
}

static void ask_busy_circuits(struct gateway *gateway, struct h248_message *message)
{
	audit_value(message, H248_CONTEXT_ALL, whole_span(gateway), BIT(H248_DESCRIPTOR_MEDIA));
}

static bool lists_context(const struct h248_transaction *reply, uint32_t context)
{
	const struct h248_action *action;

	STAILQ_FOREACH(action, &reply->actions, link)
		if (action->context == context)
			return true;
	return false;
}

static void read_busy_circuits(struct gateway *gateway, const struct h248_transaction *reply)
{
	/* A reply for all contexts together names none of them. */
	if (lists_context(reply, H248_CONTEXT_ALL) && !h248_transaction_error(reply))
		return;
	for (size_t i = 0; i <= H248_MAX_TIMESLOT; i++) {
		struct gateway_context *holder = gateway->audit.span->timeslots[i].holder;

		/* A holder may still be waiting to reserve it. */
		if (holder && holder->legs[GATEWAY_SIDE_CS].reserved &&
		    !lists_context(reply, gateway_context_id(holder)))
			gateway_context_forget(holder, "the gateway no longer has its context");
	}
	read_service_states(gateway, reply);
}

static void ask_ephemerals(struct gateway *gateway, struct h248_message *message)
{
	(void)gateway;
	audit_value(message, H248_CONTEXT_ALL, h248_ephemeral(H248_WILDCARDED), 0);
}

static bool has_ephemeral(const struct gateway_context *context)
{
	for (const struct leg *leg = context->legs; leg < context->legs + GATEWAY_SIDE_COUNT; leg++)
		if (leg->reserved && leg->termination.kind == H248_TERMINATION_EPHEMERAL)
			return true;
	return false;
}

/* Finds the calls without a circuit whose context is gone. */
static void read_ephemerals(struct gateway *gateway, const struct h248_transaction *reply)
{
	struct gateway_context *context;
	const struct h248_action *action;

	if (lists_context(reply, H248_CONTEXT_ALL) && !h248_transaction_error(reply))
		return;
	STAILQ_FOREACH(action, &reply->actions, link)
		if ((context = gateway_find_context(gateway, action->context)))
			context->listed = true;
	LIST_FOREACH(context, &gateway->contexts, link) {
		if (!context->listed && !context->held && gateway_context_id(context) && has_ephemeral(context))
			gateway_context_forget(context, "the gateway no longer has its context");
		context->listed = false;
	}
}

/* Mc allows no wildcard audit of ephemeral terminations (§14.1.10): there, each one that hangs sends a heartbeat. */
static bool may_audit_ephemerals(const struct gateway *gateway)
{
	return !h248_profile_has_package(gateway->profile, H248_PACKAGE_HANGTERM);
}

static bool must_release_unseen(const struct gateway *gateway)
{
	return !may_audit_ephemerals(gateway) && !gateway->contexts_by_id.count;
}

static void release_everything(struct gateway *gateway, struct h248_message *message)
{
	(void)gateway;
	gateway_begin_request(message, H248_CONTEXT_ALL, H248_SUBTRACT, H248_ALL)->wildcard_reply = true;
}

static const struct audit_step steps[] = {
	{ GATEWAY_AUDIT_PACKAGES, "the audit of its packages", ask_packages, .read = read_packages },
	{ GATEWAY_AUDIT_CAPABILITIES, "Audit Capability", audit_capability, .read = read_capabilities },
	{ GATEWAY_AUDIT_CONGESTION, "congestion reports", .ask = gateway_congestion_handling_activate },
	{ GATEWAY_AUDIT_CONTEXTS, "the audit of busy circuits", ask_busy_circuits, read_busy_circuits,
	  .each_span = true },
	{ GATEWAY_AUDIT_CONTEXTS, "the audit of ephemeral terminations", ask_ephemerals, read_ephemerals,
	  .applies = may_audit_ephemerals },
	{ GATEWAY_AUDIT_CONTEXTS, "the release of every context", release_everything, .applies = must_release_unseen },
	{ GATEWAY_AUDIT_SERVICE_STATES, "the audit of idle circuits", ask_idle_circuits, read_service_states,
	  .each_span = true },
};

static void go_to_step(struct gateway *gateway, size_t step)
{
	gateway->audit.step = step;
	gateway->audit.span = STAILQ_FIRST(&gateway->spans);
	timer_start(&gateway->audit.next, 0);
}

static void move_on(struct gateway *gateway)
{
	struct gateway_audit *audit = &gateway->audit;

	if (steps[audit->step].each_span && STAILQ_NEXT(audit->span, link)) {
		audit->span = STAILQ_NEXT(audit->span, link);
		timer_start(&audit->next, 0);
	} else {
		go_to_step(gateway, audit->step + 1);
	}
}

static void send_request(struct gateway *gateway, struct h248_message *message, h248_reply_handler *handler)
{
	struct fault fault;

	gateway_await_reply(gateway);
	gateway->request = h248_request_send(gateway->association, message, handler, gateway, &fault);
	if (!gateway->request) {
		log_limited(gateway->subject, "cannot send %s: %s", steps[gateway->audit.step].name, fault.text);
		move_on(gateway);
	}
}

/*
 * Returns whether the reply is final. A request can overtake the reply to a registration, and is then refused with
 * error 505 (H.248.1 §11.2): it is sent again for as long as the gateway might repeat its ServiceChange.
 */
static bool take_final_reply(struct gateway *gateway, const struct h248_transaction *reply)
{
	const struct h248_timers *timers = &gateway->pool->config->settings.timers;
	uint64_t now = loop_now(gateway->pool->loop);

	gateway->request = NULL;
	if (reply && !gateway_disowns_us(h248_transaction_error(reply))) {
		gateway->audit.answered_at = now;
		return true;
	}
	if (reply && now - gateway->audit.answered_at < timers->t_max_ms)
		timer_start(&gateway->audit.next, timers->retransmit_ms);
	else
		gateway_signal(gateway, GATEWAY_SILENT);
	return false;
}

static void take_removal_reply(void *owner, const struct h248_transaction *reply)
{
	struct gateway *gateway = owner;
	const struct h248_error *error;

	if (!take_final_reply(gateway, reply))
		return;
	error = h248_transaction_error(reply);
	if (error)
		log_limited(gateway->subject, "a leftover context stays: error %u: %.*s", error->code,
			    SLICE_ARGS(error->text));
	if (!error && gateway->audit.removals++ < REMOVALS_PER_AUDIT)
		timer_start(&gateway->audit.next, 0);
	else
		move_on(gateway);
}

static void note_leftover(const struct gateway *gateway, struct leftovers *leftovers, uint32_t context)
{
	if (context == H248_CONTEXT_NULL || context >= H248_CONTEXT_CHOOSE || gateway_find_context(gateway, context))
		return;
	for (size_t i = 0; i < leftovers->count; i++)
		if (leftovers->contexts[i] == context)
			return;
	if (leftovers->count < LEFTOVERS_PER_REQUEST)
		leftovers->contexts[leftovers->count++] = context;
}

/* Returns whether there were any. The question is then asked again, since one request removes only so many. */
static bool remove_leftovers(struct gateway *gateway, const struct h248_transaction *reply)
{
	struct leftovers leftovers = { 0 };
	struct h248_message message = { 0 };
	const struct h248_action *found;
	struct h248_transaction *request;

	STAILQ_FOREACH(found, &reply->actions, link)
		note_leftover(gateway, &leftovers, found->context);
	if (!leftovers.count)
		return false;
	counter_add(&gateway_leftover_contexts, leftovers.count);
	log_notice(gateway->subject, "removing %zu contexts that belong to no call", leftovers.count);
	request = h248_add_transaction(&message, H248_REQUEST, 0);
	for (size_t i = 0; i < leftovers.count; i++) {
		struct h248_action *action = h248_add_action(&message, request, leftovers.contexts[i]);

		h248_add_command(&message, action, H248_SUBTRACT, H248_ALL);
	}
	send_request(gateway, &message, take_removal_reply);
	return true;
}

/* For more contexts than a reply can list, when none of them is ours. */
static void remove_everything(struct gateway *gateway)
{
	struct h248_message message = { 0 };

	log_notice(gateway->subject, "removing all its contexts, which belong to no call");
	release_everything(gateway, &message);
	send_request(gateway, &message, take_removal_reply);
}

static void take_reply(void *owner, const struct h248_transaction *reply)
{
	struct gateway *gateway = owner;
	const struct audit_step *step = &steps[gateway->audit.step];
	const struct h248_error *error;

	if (!take_final_reply(gateway, reply))
		return;
	error = h248_transaction_error(reply);
	if (error && error->code == H248_ERROR_REPLY_TOO_LARGE && step->part == GATEWAY_AUDIT_CONTEXTS) {
		if (!gateway->contexts_by_id.count) {
			remove_everything(gateway);
			return;
		}
		gateway->audit.again_below = gateway->context_count / 2 + 1;
	}
	if (error && error->code != H248_ERROR_NO_WILDCARD_MATCH) {
		log_limited(gateway->subject, "it refused %s with error %u: %.*s", step->name, error->code,
			    SLICE_ARGS(error->text));
	} else {
		if (step->read)
			step->read(gateway, reply);
		if (step->part == GATEWAY_AUDIT_CONTEXTS && remove_leftovers(gateway, reply))
			return;
	}
	move_on(gateway);
}

static bool is_due(const struct gateway *gateway, const struct audit_step *step)
{
	return (gateway->audit.parts & step->part) && (!step->each_span || gateway->audit.span) &&
	       (!step->applies || step->applies(gateway));
}

static void run_step(struct timer *timer)
{
	struct gateway *gateway = container_of(timer, struct gateway, audit.next);
	struct gateway_audit *audit = &gateway->audit;
	struct h248_message message = { 0 };

	if (gateway->busy_contexts || gateway->order)
		return;
	if (audit->step == ARRAY_SIZE(steps)) {
		if (audit->parts & GATEWAY_AUDIT_CONTEXTS && !may_audit_ephemerals(gateway) &&
		    gateway->contexts_by_id.count)
			audit->again_below = MAX(audit->again_below, 1);
		audit->parts = 0;
		audit->completed++;
		gateway_signal(gateway, GATEWAY_AUDITED);
	} else if (!is_due(gateway, &steps[audit->step])) {
		go_to_step(gateway, audit->step + 1);
	} else {
		steps[audit->step].ask(gateway, &message);
		send_request(gateway, &message, take_reply);
	}
}

void gateway_audit_init(struct gateway *gateway)
{
	timer_init(&gateway->audit.next, gateway->pool->loop, run_step);
}

/* Without a word from the audit, a circuit of a gateway that is not serving yet begins in service. */
static void expect_audit(struct gateway *gateway, struct gateway_timeslot *timeslot, enum gateway_service service)
{
	timeslot->reported = false;
	if (gateway->reachability == GATEWAY_OUT_FORCED)
		timeslot->service = service;
}

void gateway_audit_start(struct gateway *gateway)
{
	gateway_visit_timeslots(gateway, &H248_ALL, expect_audit, GATEWAY_IN_SERVICE);
	gateway->audit.answered_at = loop_now(gateway->pool->loop);
	gateway->audit.removals = 0;
	go_to_step(gateway, 0);
}

void gateway_audit_resume(struct gateway *gateway)
{
	if (gateway->fsm.state == GATEWAY_AUDITING && !gateway->request)
		timer_start(&gateway->audit.next, 0);
}
