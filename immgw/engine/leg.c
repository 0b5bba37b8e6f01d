/* The life of a leg: its bearer, its settings, and its moves between workers. */
#include "immgw/engine/leg.h"

#include "common/base/counter.h"
#include "common/base/log.h"
#include "immgw/bearer/port.h"
#include "immgw/bearer/span.h"

#include <errno.h>

COUNTER(media_events_lost, "Events of the media workers that were lost because the signalling thread fell behind");
COUNTER(media_failures, "Terminations that a media worker could not set up");

bool leg_host_report(struct leg_host *host, const struct engine_event *event)
{
	struct engine_event *item = queue_back(&host->events);

	if (!item)
		return false;
	*item = *event;
	queue_push(&host->events);
	return true;
}

void leg_report(const struct leg *leg, struct engine_event event)
{
	event.termination = leg->id;
	if (!leg_host_report(leg->host, &event))
		counter_increment(&media_events_lost);
}

struct leg *leg_create(uint64_t id, const struct bearer_site *site)
{
	struct leg *leg = calloc(1, sizeof(*leg));

	if (leg) {
		leg->id = id;
		leg->site = *site;
		leg->in.mode_request = AMR_NO_REQUEST;
	}
	return leg;
}

void leg_destroy(struct leg *leg)
{
	signals_free(&leg->signals);
	inbound_free(&leg->in);
	outbound_free(&leg->out);
	port_close(leg->site.port);
	free(leg);
}

void leg_hang_up(struct leg *leg)
{
	bearer_destroy(leg->bearer);
	leg->bearer = NULL;
	outbound_set_transcoding(leg, false);
}

static void fail(struct leg *leg, int error)
{
	counter_increment(&media_failures);
	log_limited(leg->site.port ? leg->site.port->name : leg->site.span->name, "cannot set up a termination: %s",
		    strerror(-error));
	leg_hang_up(leg);
	leg_report(leg, (struct engine_event){ .type = ENGINE_EVENT_FAILED });
}

void leg_attach(struct leg *leg, struct leg_host *host)
{
	leg->host = host;
	leg->site.host = &host->bearer;

	int error = leg->site.port ? port_attach(leg->site.port, host->bearer.io) : 0;

	if (error)
		fail(leg, error);
}

void leg_detach(struct leg *leg)
{
	outbound_set_transcoding(leg, false);
	if (leg->site.port)
		port_detach(leg->site.port, leg->host->bearer.io);
}

struct bearer_settings bearer_settings_of(const struct engine_settings *settings)
{
	return (struct bearer_settings){ .local = settings->has_local ? &settings->local : NULL,
					 .remote = settings->has_remote ? &settings->remote : NULL,
					 .up = settings->has_up ? &settings->up : NULL,
					 .jitter_max_ms = settings->jitter_max_ms };
}

static int configure_bearer(struct leg *leg, const struct engine_settings *settings)
{
	struct bearer_settings wanted = bearer_settings_of(settings);
	const struct bearer_type *type = bearer_type_for(&leg->site, &wanted);

	if (!leg->bearer || leg->bearer->type != type) {
		leg_hang_up(leg);
		leg->bearer = bearer_create(type, &leg->site);
	}
	return leg->bearer ? type->configure(leg->bearer, &wanted) : -ENOMEM;
}

void leg_refresh(struct leg *leg)
{
	if (leg->bearer && leg->lacks_memory)
		fail(leg, -ENOMEM);
	leg->lacks_memory = false;
	if (!leg->bearer || !leg->bearer->traits_changed)
		return;
	outbound_configure(leg);
	leg->bearer->traits_changed = false;
	leg->in.modes_seen = 0;
}

void leg_prefetch(const struct leg *leg, enum prefetch_step step)
{
	if (step == PREFETCH_FIRST) {
		PREFETCH_UNTIL(*leg, in.dtmf_detectors);
		PREFETCH_UNTIL(leg->out, samples);
		PREFETCH_UNTIL(leg->signals, playing);
	} else if (leg->bearer && step == PREFETCH_SECOND) {
		PREFETCH(*leg->bearer);
	} else if (leg->bearer && leg->bearer->type->prefetch) {
		leg->bearer->type->prefetch(leg->bearer, BEARER_FOR_TICK);
	}
}

void leg_configure(struct leg *leg, const struct engine_settings *settings)
{
	bool is_watched = settings->detect_inactivity && leg->site.port;

	leg->mode = settings->mode;
	gain_set(&leg->out.gain, settings->gain_db);
	leg->clear_channel = settings->clear_channel;
	leg->detect_digits = settings->detect_digits;
	leg->absorb_digits = settings->absorb_digits;
	leg->detect_modem_tones = settings->detect_modem_tones;
	leg->inactivity_ticks = is_watched ? howmany(leg->site.port->config->inactivity_ms, BEARER_TICK_MS) : 0;

	int error = configure_bearer(leg, settings) ?: inbound_configure(leg, settings);

	if (error)
		fail(leg, error);
	else
		outbound_configure(leg);
}
