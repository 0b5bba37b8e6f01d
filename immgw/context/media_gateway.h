/*
 * What all virtual gateways share: the media engine, the sounds, and the measure of congestion.
 *
 * This folder is the connection model of H.248.1 §6, free of the protocol's syntax. All of it belongs to the
 * signalling thread.
 */
#pragma once

#include "common/base/idmap.h"
#include "immgw/context/congestion.h"
#include "immgw/dsp/sound.h"
#include "immgw/engine/engine.h"

#include <sys/queue.h>

struct media_gateway {
	struct loop *loop;
	struct engine *engine;
	struct sound_library *sounds;
	TAILQ_HEAD(, virtual_gateway) gateways;

	struct idmap terminations; /* those that the engine knows, by serial */
	uint64_t last_serial;

	struct congestion congestion;
	struct timer load_timer;
};

/* `congestion_percent` is the load above which the gateway is congested. */
struct media_gateway *media_gateway_create(struct loop *loop, const struct config *config, unsigned congestion_percent,
					   struct fault *fault);

/* Destroy its virtual gateways first. Harmless on NULL. */
void media_gateway_destroy(struct media_gateway *media);

/*
 * Reads the tones and announcements anew. What is playing goes on; a failure changes nothing. Returns 1 if an
 * announcement has come or gone, and otherwise 0.
 */
int media_gateway_reload_sounds(struct media_gateway *media, const struct config *config, struct fault *fault);

/* NULL once the termination has been released. */
struct termination *media_gateway_find_termination(const struct media_gateway *media, uint64_t serial);
