/* immgw, the IM-MGW: carries media between RTP and circuits, as its controllers say over H.248. */
#include "common/base/daemon.h"
#include "common/base/heap.h"
#include "immgw/control/controller.h"
#include "immgw/control/operator.h"
#include "immgw/monitor.h"

#include <errno.h>
#include <stdlib.h>

struct immgw_settings {
	struct daemon_config daemon;
	unsigned congestion_percent;
	unsigned drain_ms;
};

struct immgw {
	struct daemon *daemon;
	struct media_gateway *media;
	struct controllers controllers;
	size_t signing_off;
};

static const struct config_key keys[] = {
	DAEMON_CONFIG_KEYS,
	{ "drain_time", config_parse_duration, offsetof(struct immgw_settings, drain_ms), .fallback = "1s",
	  .most = 86400000, .reloadable = true,
	  .help = "How long SIGTERM drains before it cuts the calls that are left. A second signal ends the wait." },
	{ "congestion_load", config_parse_unsigned, offsetof(struct immgw_settings, congestion_percent),
	  .fallback = "80", .least = 1, .most = 100,
	  .help = "The load of the busiest media worker, in per cent, above which controllers are asked to shed "
		  "calls." },
	{ 0 },
};

static const struct config_section_type immgw_section_type = {
	.name = "immgw",
	.help = "The program as a whole.",
	.size = sizeof(struct immgw_settings),
	.keys = keys,
};

static const struct config_section_type *const sections[] = {
	&immgw_section_type, &controller_section_type,	 &media_section_type,
	&rtp_section_type,   &span_section_type,	 &tones_section_type,
	&voice_section_type, &announcement_section_type, NULL,
};

static const struct immgw_settings *settings_of(const struct daemon *daemon)
{
	return container_of(config_first(daemon->config, &immgw_section_type), struct immgw_settings, daemon.section);
}

static int start(struct daemon *daemon, struct fault *fault)
{
	const struct immgw_settings *settings = settings_of(daemon);
	struct immgw *immgw = daemon->state = calloc(1, sizeof(*immgw));
	const struct controller_settings *section;

	if (!immgw)
		return -ENOMEM;
	heap_keep_spare();
	immgw->daemon = daemon;
	STAILQ_INIT(&immgw->controllers);
	immgw->media = media_gateway_create(daemon->loop, daemon->config, settings->congestion_percent, fault);
	if (!immgw->media)
		return -EIO;
	CONFIG_FOREACH(section, daemon->config, &controller_section_type) {
		struct controller *controller = controller_create(immgw->media, section, fault);

		if (!controller)
			return -EIO;
		STAILQ_INSERT_TAIL(&immgw->controllers, controller, link);
	}
	if (control_add_commands(daemon->control, operator_commands, &immgw->controllers) < 0)
		return -ENOMEM;
	return control_add_commands(daemon->control, engine_commands, immgw->media->engine);
}

/* The gateway is ready while any of its virtual gateways can take a call. */
static void show_status(struct daemon *daemon, json_t *status)
{
	const struct immgw *immgw = daemon->state;
	struct engine_status engine = engine_status(immgw->media->engine);
	const struct controller *controller;
	json_int_t ready = 0, contexts = 0;

	STAILQ_FOREACH(controller, &immgw->controllers, link) {
		ready += controller_is_ready(controller);
		contexts += (json_int_t)controller->gateway->contexts.count;
	}
	json_object_set_new(status, "ready", json_boolean(ready));
	json_object_set_new(status, "controllers_in_service", json_integer(ready));
	json_object_set_new(status, "contexts", json_integer(contexts));
	json_object_set_new(status, "ports", json_integer(engine.ports));
	json_object_set_new(status, "transcoders", json_integer(engine.transcoders));
	json_object_set_new(status, "packet_io", json_string(engine.packet_io));
	json_object_set_new(status, "load_percent", json_integer(engine.load_percent));
	json_object_set_new(status, "reduction_percent", json_integer(immgw->media->congestion.reduction));
}

static int prepare_spans(struct immgw *immgw, struct fault *fault)
{
	struct controller *controller;

	STAILQ_FOREACH(controller, &immgw->controllers, link)
		if (virtual_gateway_prepare_spans(controller->gateway, engine_prepared_span_at) < 0)
			return fault_set_errno(fault, ENOMEM, "%s", controller->subject);
	return 0;
}

static int reload(struct daemon *daemon, const struct config *fresh, struct fault *fault)
{
	struct immgw *immgw = daemon->state;
	struct engine *engine = immgw->media->engine;
	struct controller *controller;
	int error = engine_prepare_reload(engine, fresh, fault) ?: prepare_spans(immgw, fault);

	/* The sounds come last of what can fail, since they are applied at once. */
	int changed = error ?: media_gateway_reload_sounds(immgw->media, fresh, fault);

	if (changed < 0) {
		STAILQ_FOREACH(controller, &immgw->controllers, link)
			virtual_gateway_abandon_spans(controller->gateway);
		engine_abandon_reload(engine);
		return changed;
	}
	STAILQ_FOREACH(controller, &immgw->controllers, link) {
		service_reporter_spans_will_change(&controller->reporter);
		virtual_gateway_commit_spans(controller->gateway);
		if (changed)
			service_reporter_capabilities_changed(&controller->reporter);
	}
	engine_commit_reload(engine);
	return 0;
}

static unsigned drain(struct daemon *daemon)
{
	struct immgw *immgw = daemon->state;
	struct controller *controller;

	STAILQ_FOREACH(controller, &immgw->controllers, link) {
		struct termination *root = &controller->gateway->root;

		if (termination_service(root) == SERVICE_IN)
			termination_order_service(root, AUTHORITY_OPERATOR, SERVICE_GRACEFUL);
	}
	return settings_of(daemon)->drain_ms;
}

static bool is_idle(struct daemon *daemon)
{
	const struct immgw *immgw = daemon->state;
	const struct controller *controller;

	STAILQ_FOREACH(controller, &immgw->controllers, link)
		if (controller->gateway->contexts.count)
			return false;
	return true;
}

static void signed_off(void *owner)
{
	struct immgw *immgw = owner;

	if (--immgw->signing_off == 0)
		daemon_stopped(immgw->daemon);
}

static void stop(struct daemon *daemon)
{
	struct immgw *immgw = daemon->state;
	struct controller *controller;

	STAILQ_FOREACH(controller, &immgw->controllers, link) {
		immgw->signing_off++;
		service_reporter_sign_off(&controller->reporter, signed_off, immgw);
	}
}

static void destroy(struct daemon *daemon)
{
	struct immgw *immgw = daemon->state;

	if (!immgw)
		return;
	for (struct controller *controller = STAILQ_FIRST(&immgw->controllers), *next; controller; controller = next) {
		next = STAILQ_NEXT(controller, link);
		controller_destroy(controller);
	}
	media_gateway_destroy(immgw->media);
	free(immgw);
}

int main(int argc, char **argv)
{
	static const struct daemon_program program = {
		.name = "immgw",
		.summary = "The IM-MGW: carries media between RTP and circuits, under the control of an MGCF.",
		.sections = sections,
		.monitor = &immgw_monitor,
		.start = start,
		.status = show_status,
		.reload = reload,
		.drain = drain,
		.is_idle = is_idle,
		.stop = stop,
		.destroy = destroy,
	};

	return daemon_main(&program, argc, argv);
}
