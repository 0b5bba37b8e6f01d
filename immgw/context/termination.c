/* The state of a termination, and its counterpart in the media engine. */
#include "immgw/context/termination.h"

#include "common/media/codec.h"
#include "immgw/context/virtual_gateway.h"

#include <errno.h>

void termination_init(struct termination *termination, struct virtual_gateway *gateway, enum termination_kind kind,
		      uint32_t number, unsigned timeslot)
{
	*termination = (struct termination){ .gateway = gateway, .kind = kind, .number = number, .timeslot = timeslot };
	TAILQ_INIT(&termination->signals);
	if (kind == TERMINATION_FRAMED)
		bnc_init(termination);
}

void termination_change_init(struct termination_change *change, const struct termination *termination)
{
	*change = (struct termination_change){ .settings = termination->settings };
	TAILQ_INIT(&change->signals);
}

void termination_change_free(struct termination_change *change)
{
	signal_sequences_free(&change->signals);
	explicit_bzero(&change->settings, sizeof(change->settings)); /* SRTP keys */
}

/* The direction attributes of SDP, with which a call is held, narrow the stream mode. */
static enum engine_mode effective_mode(const struct termination_settings *settings)
{
	bool sends = settings->mode == ENGINE_MODE_SEND_ONLY || settings->mode == ENGINE_MODE_SEND_RECEIVE;
	bool receives = settings->mode == ENGINE_MODE_RECEIVE_ONLY || settings->mode == ENGINE_MODE_SEND_RECEIVE;

	if (settings->mode == ENGINE_MODE_LOOPBACK)
		return settings->mode;
	if (settings->has_local) {
		sends &= media_direction_sends(settings->local.direction);
		receives &= media_direction_receives(settings->local.direction);
	}
	if (settings->has_remote) {
		sends &= media_direction_receives(settings->remote.direction);
		receives &= media_direction_sends(settings->remote.direction);
	}
	if (sends)
		return receives ? ENGINE_MODE_SEND_RECEIVE : ENGINE_MODE_SEND_ONLY;
	return receives ? ENGINE_MODE_RECEIVE_ONLY : ENGINE_MODE_INACTIVE;
}

static struct engine_settings engine_settings_of(const struct termination *termination,
						 const struct termination_settings *settings)
{
	struct engine_settings result = {
		.mode = effective_mode(settings),
		.has_local = settings->has_local,
		.has_remote = settings->has_remote,
		.local = settings->local,
		.remote = settings->remote,
		.jitter_max_ms = settings->jitter_max_ms,
		.echo_cancelling = settings->echo_cancelling,
		.gain_db = settings->gain_db,
		.clear_channel = settings->clear_channel,
	};

	if (termination->kind == TERMINATION_FRAMED)
		bnc_adjust_settings(&termination->bnc, settings, &result);
	return result;
}

void termination_configure(struct termination *termination)
{
	struct engine_settings settings;

	if (!termination->media)
		return;
	settings = engine_settings_of(termination, &termination->settings);
	if (termination_service(termination) == SERVICE_FORCED)
		settings.mode = ENGINE_MODE_INACTIVE;
	events_adjust_settings(termination, &settings);
	signals_adjust_settings(termination, &settings);
	engine_termination_configure(termination->media, &settings);
}

/* Where the controller leaves the address family open, it is the one in which the far end can be reached. */
static sa_family_t implied_family(const struct termination_change *change)
{
	if (change->settings.has_remote)
		return change->settings.remote.address.any.sa_family;
	return change->settings.bnc.wanted_family ? change->settings.bnc.wanted_family
						  : bnc_ordered_family(&change->orders);
}

static struct engine_termination *open_ports(struct engine *engine, uint64_t serial,
					     const struct termination_change *change, struct fault *fault)
{
	struct media_description wanted = { .choose_address = true, .choose_port = true };

	if (change->settings.has_local)
		wanted = change->settings.local;
	if (wanted.choose_address && !address_is_set(&wanted.address))
		wanted.address.any.sa_family = implied_family(change);
	return engine_rtp_create(engine, serial, &wanted, fault);
}

static int open_media(struct termination *termination, const struct termination_change *change, struct fault *fault)
{
	struct media_gateway *media = termination->gateway->media;
	uint64_t serial = ++media->last_serial;

	if (termination_is_ephemeral(termination))
		termination->media = open_ports(media->engine, serial, change, fault);
	else
		termination->media = engine_timeslot_create(media->engine, serial, termination->number,
							    termination->timeslot, fault);
	if (!termination->media)
		return -EINVAL;
	idmap_insert(&media->terminations, &termination->by_serial, serial);
	return 0;
}

static void close_media(struct termination *termination)
{
	if (!termination->media)
		return;
	idmap_remove(&termination->gateway->media->terminations, &termination->by_serial);
	engine_termination_destroy(termination->media);
	termination->media = NULL;
}

static int settle_local_address(const struct termination *termination, struct media_description *local,
				struct fault *fault)
{
	const struct address *held = engine_termination_address(termination->media);
	bool any_family = !address_is_set(&local->address);

	if (local->choose_address ? !any_family && local->address.any.sa_family != held->any.sa_family
				  : !address_same_host(&local->address, held))
		return fault_set(fault, ENGINE_FAULT_ADDRESS, "the local address is %s and cannot change",
				 address_host_text(held).text);
	if (!local->choose_port && address_port(&local->address) != address_port(held))
		return fault_set(fault, ENGINE_FAULT_ADDRESS, "the local port is %u and cannot become %u",
				 address_port(held), address_port(&local->address));
	local->address = *held;
	local->rtcp = (struct address){ 0 }; /* ours is always on the next port */
	local->choose_address = local->choose_port = false;
	return 0;
}

int termination_prepare(struct termination *termination, struct termination_change *change, struct fault *fault)
{
	struct engine_settings settings;

	if (termination->kind == TERMINATION_ROOT)
		return 0;
	if (!termination->media && open_media(termination, change, fault) < 0)
		return -EINVAL;
	if (change->settings.has_local && settle_local_address(termination, &change->settings.local, fault) < 0)
		return -EINVAL;
	settings = engine_settings_of(termination, &change->settings);
	return engine_termination_check(termination->media, &settings, fault);
}

int termination_admit(const struct termination *termination, const struct termination_change *change,
		      const struct context *context, bool is_emergency, struct fault *fault)
{
	struct engine_settings settings = engine_settings_of(termination, &change->settings);

	return engine_termination_admit(termination->media, &settings, context ? context->media : NULL, is_emergency,
					fault);
}

void termination_apply(struct termination *termination, struct termination_change *change)
{
	struct termination_settings old = termination->settings;
	bool asked_if_modifiable = events_find(&termination->events, EVENT_BEARER_MODIFIABLE);

	termination->settings = change->settings;
	if (change->replaces_events)
		termination->events = change->events;
	if (change->replaces_signals)
		signals_replace(termination, &change->signals);
	if (termination->kind == TERMINATION_FRAMED) {
		if (!asked_if_modifiable)
			bnc_report_modifiable(termination);
		bnc_apply(termination, &old, &change->orders);
	}
	explicit_bzero(&old, sizeof(old));
	/* Transparent data has no protocol to negotiate, so it is active at once. */
	if (change->activates_data)
		events_report(termination, &(struct observation){ .kind = EVENT_DATA_ACTIVATED });
	termination_configure(termination);
	if (termination->kind == TERMINATION_ROOT && change->replaces_events &&
	    termination->gateway->media->congestion.reduction)
		virtual_gateway_report_congestion(termination->gateway);
}

static bool has_work(const struct termination *termination)
{
	return termination->context || termination->events.count || !TAILQ_EMPTY(&termination->signals) ||
	       termination->settings.mode == ENGINE_MODE_LOOPBACK;
}

void termination_settle(struct termination *termination)
{
	if (has_work(termination))
		return;
	timer_stop(&termination->tone_watch.timer);
	timer_stop(&termination->heartbeat);
	fsm_stop(&termination->bnc.fsm);
	close_media(termination);
	if (termination_is_ephemeral(termination))
		virtual_gateway_remove_ephemeral(termination);
}

void termination_release(struct termination *termination)
{
	signals_discard(termination);
	termination->events.count = 0;
	explicit_bzero(&termination->settings, sizeof(termination->settings));
	context_leave(termination);
	termination_settle(termination);
}

uint64_t termination_next_play_id(struct termination *termination)
{
	return TONE_COUNT + termination->plays++;
}

bool termination_is_idle(const struct termination *termination)
{
	const struct termination_settings *settings = &termination->settings;

	return !has_work(termination) && settings->mode == ENGINE_MODE_INACTIVE && !settings->has_stream_id &&
	       !settings->reserve_value && !settings->reserve_group && !settings->echo_cancelling && !settings->gain_db;
}

enum service termination_service(const struct termination *termination)
{
	if (termination->span_lost)
		return SERVICE_FORCED;
	return MAX(termination->ordered[AUTHORITY_OPERATOR], termination->ordered[AUTHORITY_CONTROLLER]);
}

bool termination_in_service(const struct termination *termination)
{
	enum service service = termination_service(termination);

	if (service != SERVICE_GRACEFUL)
		return service == SERVICE_IN;
	if (termination->kind == TERMINATION_ROOT)
		return termination->gateway->contexts.count > 0;
	return termination->context;
}

void termination_order_service(struct termination *termination, enum authority authority, enum service service)
{
	struct virtual_gateway *gateway = termination->gateway;

	termination->ordered[authority] = service;
	if (service == SERVICE_FORCED && termination->kind == TERMINATION_ROOT)
		virtual_gateway_release_all(gateway);
	else if (service == SERVICE_FORCED)
		signals_end(termination, SIGNAL_FAILED);
	termination_configure(termination);
	gateway->handler->service_changed(gateway->owner);
}
