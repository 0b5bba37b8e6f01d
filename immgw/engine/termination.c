/*
 * Contexts and terminations on the signalling thread, and the choice of the worker for each.
 *
 * A context's legs are all on one worker. It follows its first timeslot to the worker of that span, since a timeslot
 * that is served from another costs a tick each way.
 */
#include "common/base/metric.h"
#include "immgw/bearer/port.h"
#include "immgw/dsp/sound.h"
#include "immgw/engine/state.h"

#include <assert.h>

HISTOGRAM(rtp_jitter_seconds, "Interarrival jitter of RTP streams at their end", 0.005, 0.01, 0.02, 0.04, 0.08, 0.16);
HISTOGRAM(rtp_loss_ratio, "The share of its packets that each RTP stream lost", 0.001, 0.005, 0.01, 0.03, 0.05, 0.1,
	  0.2);

static struct command *leg_command(struct engine_termination *termination, enum command_type type)
{
	struct command *command = engine_command(termination->engine, termination->worker, type);

	command->leg = termination->leg;
	return command;
}

static void post_plain(struct engine_termination *termination, enum command_type type)
{
	leg_command(termination, type);
	engine_post(termination->worker);
}

static void post_seat(struct engine_termination *termination)
{
	struct command *command = leg_command(termination, COMMAND_SEAT);

	command->mixer = termination->context ? termination->context->mixer : NULL;
	command->seat.number = termination->seat;
	command->seat.deaf_to = termination->deaf_to;
	engine_post(termination->worker);
}

/* What is posted to `later` from now on runs after all that `earlier` has been told so far. */
static void post_fence(struct engine *engine, const struct worker *earlier, struct worker *later)
{
	struct command *command = engine_command(engine, later, COMMAND_FENCE);

	command->fence.worker = earlier;
	command->fence.count = earlier->commands.pushed;
	engine_post(later);
}

static void give_up(struct engine_termination *termination)
{
	post_plain(termination, COMMAND_GIVE_UP);
	termination->worker->terminations--;
}

static void adopt(struct engine_termination *termination, struct worker *worker)
{
	termination->worker = worker;
	worker->terminations++;
	post_plain(termination, COMMAND_ADOPT);
}

static void move_termination(struct engine_termination *termination, struct worker *worker)
{
	if (termination->worker == worker)
		return;
	if (termination->worker) {
		give_up(termination);
		post_fence(termination->engine, termination->worker, worker);
	}
	adopt(termination, worker);
}

static void move_context(struct engine_context *context, struct worker *worker)
{
	struct engine_termination *member;

	if (context->worker && context->worker != worker) {
		LIST_FOREACH(member, &context->members, entry)
			give_up(member);
		post_fence(context->engine, context->worker, worker);
		LIST_FOREACH(member, &context->members, entry) {
			adopt(member, worker);
			post_seat(member);
		}
	}
	context->worker = worker;
}

/* Where it is best off while nothing else decides. */
static struct worker *home_of(const struct engine_termination *termination)
{
	const struct crew *crew = &termination->engine->crew;
	struct worker *idlest = crew->workers[0];

	if (termination->span)
		return termination->span->worker;
	for (size_t i = 1; i < crew->count; i++)
		if (budget_charged(&crew->workers[i]->budget) < budget_charged(&idlest->budget))
			idlest = crew->workers[i];
	return termination->worker ?: idlest;
}

struct engine_context *engine_context_create(struct engine *engine)
{
	struct engine_context *context = calloc(1, sizeof(*context));

	if (!context || !(context->mixer = calloc(1, sizeof(*context->mixer)))) {
		free(context);
		return NULL;
	}
	context->engine = engine;
	return context;
}

void engine_context_destroy(struct engine_context *context)
{
	if (!context)
		return;
	if (context->worker) {
		engine_command(context->engine, context->worker, COMMAND_DESTROY_MIXER)->mixer = context->mixer;
		engine_post(context->worker);
	} else {
		free(context->mixer);
	}
	free(context);
}

static struct engine_termination *create(struct engine *engine, uint64_t id, const struct bearer_site *site,
					 struct fault *fault)
{
	struct engine_termination *termination = calloc(1, sizeof(*termination));

	if (!termination || !(termination->leg = leg_create(id, site))) {
		fault_set(fault, ENGINE_FAULT_RESOURCES, "there is no memory for a termination");
		free(termination);
		return NULL;
	}
	termination->engine = engine;
	termination->workload.has_port = site->port;
	return termination;
}

struct engine_termination *engine_rtp_create(struct engine *engine, uint64_t id, const struct media_description *local,
					     struct fault *fault)
{
	static const struct media_description any = { .choose_address = true, .choose_port = true };
	struct port *port = port_pool_take(engine, local ?: &any, fault);
	struct engine_termination *termination =
		port ? create(engine, id, &(struct bearer_site){ .port = port }, fault) : NULL;

	if (termination) {
		termination->address = port->local;
	} else if (port) {
		port_pool_return(engine, &port->local);
		port_close(port);
	}
	return termination;
}

struct engine_termination *engine_timeslot_create(struct engine *engine, uint64_t id, unsigned span, unsigned timeslot,
						  struct fault *fault)
{
	struct span_entry *entry = engine_span_entry(engine, span);

	if (!entry || timeslot >= G704_TIMESLOTS || !(entry->public.timeslots & BIT(timeslot))) {
		fault_set(fault, ENGINE_FAULT_ADDRESS, "span %u has no timeslot %u", span, timeslot);
		return NULL;
	}
	if (entry->taken & BIT(timeslot)) {
		fault_set(fault, ENGINE_FAULT_RESOURCES, "timeslot %u of span %u is taken", timeslot, span);
		return NULL;
	}
	struct engine_termination *termination =
		create(engine, id, &(struct bearer_site){ .span = entry->span, .timeslot = timeslot }, fault);

	if (termination) {
		termination->span = entry;
		termination->timeslot = timeslot;
		entry->taken |= BIT(timeslot);
	}
	return termination;
}

/* Whoever takes the seat next is heard by all. */
static void vacate(struct engine_termination *termination)
{
	struct engine_context *context = termination->context;
	struct engine_termination *member;

	if (!context)
		return;
	LIST_REMOVE(termination, entry);
	context->seats &= ~BIT(termination->seat);
	termination->context = NULL;
	termination->deaf_to = 0;
	post_seat(termination);
	LIST_FOREACH(member, &context->members, entry) {
		if (member->deaf_to & BIT(termination->seat)) {
			member->deaf_to &= ~BIT(termination->seat);
			post_seat(member);
		}
	}
	admission_charge(termination);
	if (!LIST_EMPTY(&context->members))
		admission_charge(LIST_FIRST(&context->members));
}

static void observe_quality(const struct engine_termination *termination)
{
	struct bearer_statistics statistics = engine_termination_statistics(termination);
	double lost = (double)statistics.packets_lost;

	if (!statistics.packets_received)
		return;
	metric_observe(&rtp_jitter_seconds, (double)statistics.jitter_us / 1e6);
	metric_observe(&rtp_loss_ratio, lost / (lost + (double)statistics.packets_received));
}

void engine_termination_destroy(struct engine_termination *termination)
{
	if (!termination)
		return;
	vacate(termination);
	admission_discharge(termination);
	observe_quality(termination);
	if (termination->span)
		termination->span->taken &= ~BIT(termination->timeslot);
	else
		port_pool_return(termination->engine, &termination->address);

	if (termination->worker) {
		post_plain(termination, COMMAND_DESTROY_LEG);
		termination->worker->terminations--;
	} else {
		leg_destroy(termination->leg);
	}
	free(termination);
}

const struct address *engine_termination_address(const struct engine_termination *termination)
{
	return &termination->address;
}

struct bearer_statistics engine_termination_statistics(const struct engine_termination *termination)
{
	const struct bearer_meters *meters = &termination->leg->site.meters;

	return (struct bearer_statistics){ .packets_sent = meters->packets_sent,
					   .packets_received = meters->packets_received,
					   .octets_sent = meters->octets_sent,
					   .octets_received = meters->octets_received,
					   .packets_lost = meters->packets_lost,
					   .packets_dropped = meters->packets_dropped,
					   .jitter_us = meters->jitter_us,
					   .buffer_ms = meters->buffer_ms,
					   .round_trip_ms = meters->round_trip_ms };
}

static int check_remote_address(const struct engine_termination *termination, const struct address *remote,
				struct fault *fault)
{
	if (!address_is_set(remote) || address_is_wildcard(remote) ||
	    remote->any.sa_family == termination->address.any.sa_family)
		return 0;
	return fault_set(fault, ENGINE_FAULT_ADDRESS, "%s cannot be reached from %s", address_host_text(remote).text,
			 address_host_text(&termination->address).text);
}

int engine_termination_check(const struct engine_termination *termination, const struct engine_settings *settings,
			     struct fault *fault)
{
	struct bearer_settings wanted = bearer_settings_of(settings);
	const struct bearer_type *type = bearer_type_for(&termination->leg->site, &wanted);
	int error = 0;

	if (settings->gain_db != GAIN_AUTOMATIC &&
	    (settings->gain_db < -GAIN_DB_MAX || settings->gain_db > GAIN_DB_MAX))
		return fault_set(fault, ENGINE_FAULT_MEDIA, "a gain of %d dB is beyond %d dB", settings->gain_db,
				 GAIN_DB_MAX);
	if (type->check && (error = type->check(&wanted, fault)) < 0) {
		if (fault)
			fault->code = ENGINE_FAULT_MEDIA;
		return error;
	}
	if (!termination->span && wanted.up)
		return check_remote_address(termination, &wanted.up->remote, fault);
	if (termination->span || !wanted.remote)
		return 0;
	return check_remote_address(termination, &wanted.remote->address, fault)
		       ?: check_remote_address(termination, &wanted.remote->rtcp, fault);
}

void engine_termination_configure(struct engine_termination *termination, const struct engine_settings *settings)
{
	if (!termination->worker)
		adopt(termination, home_of(termination));
	for (size_t i = 0; i < ENGINE_TONE_DETECTORS_MAX; i++)
		sound_hold(settings->tone_detectors[i].tone);
	engine_post_settings(termination->engine, termination->worker, settings);
	post_plain(termination, COMMAND_CONFIGURE);
	termination->is_configured = true;
	termination->workload = workload_of(settings, !termination->span);
	admission_charge(termination);
}

struct worker *engine_worker_for(const struct engine_context *context, const struct engine_termination *newcomer)
{
	const struct engine_termination *member;

	if (!context || LIST_EMPTY(&context->members))
		return home_of(newcomer);
	LIST_FOREACH(member, &context->members, entry)
		if (member->span)
			return context->worker;
	return newcomer->span ? home_of(newcomer) : context->worker;
}

void engine_termination_join(struct engine_termination *termination, struct engine_context *context)
{
	if (termination->context == context)
		return;
	vacate(termination);
	if (!context)
		return;
	move_context(context, engine_worker_for(context, termination));
	move_termination(termination, context->worker);

	assert(context->seats != UINT32_MAX);
	termination->seat = __builtin_ctz(~context->seats);
	context->seats |= BIT(termination->seat);
	LIST_INSERT_HEAD(&context->members, termination, entry);
	termination->context = context;
	post_seat(termination);
	admission_charge(termination);
}

void engine_set_flow(struct engine_termination *from, struct engine_termination *to, bool flows)
{
	to->deaf_to = flows ? to->deaf_to & ~BIT(from->seat) : to->deaf_to | BIT(from->seat);
	post_seat(to);
}

void engine_play(struct engine_termination *termination, const struct engine_signal *signal)
{
	if (!termination->is_configured)
		engine_termination_configure(termination, &(struct engine_settings){ 0 });
	leg_command(termination, COMMAND_PLAY)->signal = *signal;
	sound_hold(signal->play.sound);
	engine_post(termination->worker);
}

void engine_stop(struct engine_termination *termination, uint64_t signal)
{
	if (!termination->worker)
		return;
	leg_command(termination, COMMAND_STOP)->signal_id = signal;
	engine_post(termination->worker);
}
