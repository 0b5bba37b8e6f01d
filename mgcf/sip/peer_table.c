/* Makes the peers from the configuration, at start and at each reload. */
#include "mgcf/sip/network.h"

#include <errno.h>
#include <stdlib.h>

struct sip_peer *sip_endpoint_peer(struct sip_endpoint *endpoint, const struct config_section *section)
{
	struct sip_peer *peer;

	TAILQ_FOREACH(peer, &endpoint->peers, link)
		if (!strcasecmp((peer->settings ? peer->settings : peer->prepared.settings)->section.name,
				section->name))
			break;
	return peer;
}

static struct sip_peer *create_peer(struct sip_endpoint *endpoint, const char *name)
{
	struct sip_peer *peer = calloc(1, sizeof(*peer));

	if (!peer)
		return NULL;
	peer->endpoint = endpoint;
	snprintf(peer->subject, sizeof(peer->subject), "peer %s", name);
	TAILQ_INSERT_TAIL(&endpoint->peers, peer, link);
	return peer;
}

static void destroy_peer(struct sip_peer *peer)
{
	sip_probe_stop(peer);
	if (peer->settings)
		config_release(peer->settings->section.config);
	TAILQ_REMOVE(&peer->endpoint->peers, peer, link);
	free(peer);
}

static int prepare_peer(struct sip_endpoint *endpoint, const struct sip_peer_settings *settings, struct fault *fault)
{
	struct sip_peer *peer = sip_endpoint_peer(endpoint, &settings->section);
	struct sip_path *path;

	if (!peer && !(peer = create_peer(endpoint, settings->section.name)))
		return fault_set_errno(fault, ENOMEM, "cannot set up the SIP peers");
	path = &peer->prepared;
	*path = (struct sip_path){ peer, settings, .transport = settings->transport };
	path->address = address_is_set(&settings->outbound_proxy) ? settings->outbound_proxy : settings->address;
	if (!address_port(&path->address))
		address_set_port(&path->address, sip_default_port(path->transport));
	path->listener = sip_listener_towards(endpoint, &path->address, path->transport);
	return path->listener ? 0
			      : fault_set(fault, 0, "this host has no address from which to reach %s", peer->subject);
}

int sip_endpoint_prepare_reload(struct sip_endpoint *endpoint, const struct config *fresh, struct fault *fault)
{
	const struct sip_peer_settings *settings;

	endpoint->prepared = fresh;
	CONFIG_FOREACH(settings, fresh, &sip_peer_section_type) {
		if (prepare_peer(endpoint, settings, fault) < 0) {
			sip_endpoint_abandon_reload(endpoint);
			return -EINVAL;
		}
	}
	return 0;
}

/* What the probe has found holds for as long as it would ask the same question. */
static bool keeps_probe(const struct sip_peer *peer)
{
	const struct sip_path *next = &peer->prepared;

	return peer->is_configured && next->settings && next->settings->probe_ms == peer->settings->probe_ms &&
	       next->transport == peer->path.transport && address_equal(&next->address, &peer->path.address);
}

static void commit_peer(struct sip_peer *peer)
{
	const struct sip_peer_settings *old = peer->settings;
	bool restarts_probe = !keeps_probe(peer);

	if (restarts_probe)
		sip_probe_stop(peer);
	peer->is_configured = peer->prepared.settings != NULL;
	if (!peer->is_configured)
		return;
	peer->path = peer->prepared;
	peer->settings = peer->path.settings;
	peer->prepared = (struct sip_path){ 0 };
	config_hold(peer->settings->section.config);
	config_release(old ? old->section.config : NULL);
	if (restarts_probe)
		sip_probe_start(peer);
}

void sip_endpoint_commit_reload(struct sip_endpoint *endpoint)
{
	const struct config_section *section;
	struct sip_peer *peer;

	TAILQ_FOREACH(peer, &endpoint->peers, link)
		commit_peer(peer);
	CONFIG_FOREACH(section, endpoint->prepared, &sip_peer_section_type) {
		peer = sip_endpoint_peer(endpoint, section);
		TAILQ_REMOVE(&endpoint->peers, peer, link);
		TAILQ_INSERT_TAIL(&endpoint->peers, peer, link);
	}
	endpoint->prepared = NULL;
}

void sip_endpoint_abandon_reload(struct sip_endpoint *endpoint)
{
	for (struct sip_peer *peer = TAILQ_FIRST(&endpoint->peers), *next; peer; peer = next) {
		next = TAILQ_NEXT(peer, link);
		peer->prepared = (struct sip_path){ 0 };
		if (!peer->settings)
			destroy_peer(peer);
	}
	endpoint->prepared = NULL;
}

void sip_peers_destroy(struct sip_endpoint *endpoint)
{
	for (struct sip_peer *peer = TAILQ_FIRST(&endpoint->peers), *next; peer; peer = next) {
		next = TAILQ_NEXT(peer, link);
		destroy_peer(peer);
	}
}
