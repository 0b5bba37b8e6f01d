/* Runs the media engine for the virtual gateways, and hands each of them its events. */
#include "immgw/context/media_gateway.h"

#include "common/base/log.h"
#include "immgw/context/virtual_gateway.h"

#include <errno.h>
#include <stdlib.h>

#define LOAD_INTERVAL_MS 1000 /* the engine measures its load over this long */

struct termination *media_gateway_find_termination(const struct media_gateway *media, uint64_t serial)
{
	struct idmap_node *node = idmap_find(&media->terminations, serial);

	return node ? container_of(node, struct termination, by_serial) : NULL;
}

static void take_event(void *owner, const struct engine_event *event)
{
	struct media_gateway *media = owner;
	struct virtual_gateway *gateway;
	struct termination *termination;

	if (event->type == ENGINE_EVENT_SPAN) {
		TAILQ_FOREACH(gateway, &media->gateways, link)
			virtual_gateway_follow_span(gateway, event->id);
		return;
	}
	termination = media_gateway_find_termination(media, event->termination);
	if (termination)
		events_take(termination, event);
}

static void measure_load(struct timer *timer)
{
	struct media_gateway *media = container_of(timer, struct media_gateway, load_timer);
	unsigned load = engine_status(media->engine).load_percent;
	unsigned before = media->congestion.reduction;
	unsigned reduction = congestion_update(&media->congestion, load);
	struct virtual_gateway *gateway;

	timer_start(timer, LOAD_INTERVAL_MS);
	if (reduction == before)
		return;
	if (reduction)
		log_warning("congestion", "the load is %u%%; asking for %u%% fewer calls", load, reduction);
	else
		log_notice("congestion", "over; the load is %u%%", load);
	TAILQ_FOREACH(gateway, &media->gateways, link)
		virtual_gateway_report_congestion(gateway);
}

struct media_gateway *media_gateway_create(struct loop *loop, const struct config *config, unsigned congestion_percent,
					   struct fault *fault)
{
	struct media_gateway *media = calloc(1, sizeof(*media));
	struct engine_options options = { .loop = loop, .config = config, .on_event = take_event, .owner = media };

	if (!media) {
		fault_set_errno(fault, ENOMEM, "cannot create the gateway");
		return NULL;
	}
	media->loop = loop;
	media->congestion.threshold = congestion_percent;
	TAILQ_INIT(&media->gateways);
	media->sounds = sound_library_create(config, fault);
	if (media->sounds)
		media->engine = engine_create(&options, fault);
	if (!media->engine) {
		media_gateway_destroy(media);
		return NULL;
	}
	timer_init(&media->load_timer, loop, measure_load);
	timer_start(&media->load_timer, LOAD_INTERVAL_MS);
	return media;
}

void media_gateway_destroy(struct media_gateway *media)
{
	if (!media)
		return;
	timer_stop(&media->load_timer);
	if (media->engine)
		engine_destroy(media->engine);
	if (media->sounds)
		sound_library_destroy(media->sounds);
	idmap_free(&media->terminations);
	free(media);
}

static bool have_same_announcements(const struct sound_library *a, const struct sound_library *b)
{
	const uint32_t *in_a, *in_b;
	size_t count = sound_library_announcement_numbers(a, &in_a);

	return count == sound_library_announcement_numbers(b, &in_b) &&
	       (!count || memcmp(in_a, in_b, count * sizeof(*in_a)) == 0);
}

int media_gateway_reload_sounds(struct media_gateway *media, const struct config *config, struct fault *fault)
{
	struct sound_library *sounds = sound_library_create(config, fault);
	bool changed;

	if (!sounds)
		return -EINVAL;
	changed = !have_same_announcements(sounds, media->sounds);
	sound_library_destroy(media->sounds);
	media->sounds = sounds;
	return changed;
}
