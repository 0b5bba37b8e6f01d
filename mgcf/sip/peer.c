/* The configured peers: who sent a request, how each is addressed, and `gwctl peers`. */
#include "mgcf/sip/network.h"

#include <errno.h>
#include <sofia-sip/msg_addr.h>
#include <sofia-sip/nta_tport.h>
#include <sofia-sip/tport.h>
#include <stdlib.h>

/* How well a peer fits a request's source. The best wins, and the first in the file among equals. */
enum fit { FIT_NONE, FIT_HOST_OF_CONNECTION, FIT_ANY_PORT, FIT_PROXY, FIT_EXACT };

static uint16_t default_port(enum sip_transport transport)
{
	return transport == SIP_OVER_TLS ? SIPS_DEFAULT_PORT : SIP_DEFAULT_PORT;
}

static int set_up(struct sip_peer *peer, struct fault *fault)
{
	const struct sip_peer_settings *settings = peer->settings;
	struct sip_path *path = &peer->path;

	snprintf(peer->subject, sizeof(peer->subject), "peer %s", settings->section.name);
	peer->stranger = *settings;
	peer->stranger.trusted = peer->stranger.sip_i = false;
	*path = (struct sip_path){ .peer = peer, .transport = settings->transport };
	path->address = address_is_set(&settings->outbound_proxy) ? settings->outbound_proxy : settings->address;
	if (!address_port(&path->address))
		address_set_port(&path->address, default_port(path->transport));
	path->listener = sip_listener_towards(peer->endpoint, &path->address, path->transport);
	if (!path->listener)
		return fault_set(fault, 0, "this host has no address from which to reach %s", peer->subject);
	sip_probe_start(peer);
	return 0;
}

int sip_peers_create(struct sip_endpoint *endpoint, const struct config *config, struct fault *fault)
{
	const struct sip_peer_settings *settings;
	size_t count = 0;

	CONFIG_FOREACH(settings, config, &sip_peer_section_type)
		count++;
	endpoint->peers = calloc(MAX(count, 1), sizeof(*endpoint->peers));
	if (!endpoint->peers)
		return fault_set_errno(fault, ENOMEM, "cannot set up the SIP peers");
	CONFIG_FOREACH(settings, config, &sip_peer_section_type) {
		struct sip_peer *peer = &endpoint->peers[endpoint->peer_count++];

		*peer = (struct sip_peer){ .endpoint = endpoint, .settings = settings, .round_trip_ms = -1 };
		if (set_up(peer, fault) < 0)
			return -EINVAL;
	}
	return 0;
}

void sip_peers_destroy(struct sip_endpoint *endpoint)
{
	for (size_t i = 0; i < endpoint->peer_count; i++)
		sip_probe_stop(&endpoint->peers[i]);
	free(endpoint->peers);
}

struct sip_peer *sip_endpoint_peer(struct sip_endpoint *endpoint, const struct config_section *section)
{
	for (size_t i = 0; i < endpoint->peer_count; i++)
		if (&endpoint->peers[i].settings->section == section)
			return &endpoint->peers[i];
	return NULL;
}

const struct config_section *sip_peer_section(const struct sip_peer *peer)
{
	return &peer->settings->section;
}

bool sip_peer_carries_isup(const struct sip_peer *peer)
{
	return peer->settings->sip_i;
}

bool sip_peer_allows_format(const struct sip_peer *peer, const struct media_format *format)
{
	return media_policy_allows(&peer->settings->media, format);
}

bool sip_peer_takes_info_digits(const struct sip_peer *peer)
{
	return peer->settings->dtmf == SIP_DTMF_INFO;
}

void sip_peer_apply_dial_plan(const struct sip_peer *peer, struct sip_number *number)
{
	sip_number_apply_dial_plan(number, peer->settings);
}

static enum fit fit_of(const struct sip_peer_settings *peer, const struct sip_path *source, const su_strlst_t *names)
{
	if ((peer->transport == SIP_OVER_TLS) != (source->transport == SIP_OVER_TLS))
		return FIT_NONE;
	if (peer->transport == SIP_OVER_TLS && !tport_subject_search(peer->tls_name, names))
		return FIT_NONE;
	if (address_equal(&peer->address, &source->address))
		return FIT_EXACT;
	if (address_equal(&peer->outbound_proxy, &source->address))
		return FIT_PROXY;
	if (address_same_host(&peer->address, &source->address) && !address_port(&peer->address))
		return FIT_ANY_PORT;
	if (source->transport != SIP_OVER_UDP && peer->transport == source->transport &&
	    address_same_host(&peer->address, &source->address))
		return FIT_HOST_OF_CONNECTION;
	return FIT_NONE;
}

/* A connection comes from a port that the kernel chose, so the port in Via stands in for it. */
static void read_source(struct sip_path *source, const struct sip_endpoint *endpoint, tport_t *transport,
			msg_t *message)
{
	const su_addrinfo_t *from = msg_addrinfo(message);
	const char *via_port = sip_object(message)->sip_via->v_port;
	const char *listener_name = tport_name(transport)->tpn_ident;
	uint64_t port;

	*source = (struct sip_path){ .transport = SIP_OVER_UDP };
	memcpy(&source->address, from->ai_addr, MIN(from->ai_addrlen, sizeof(source->address)));
	if (tport_is_reliable(transport)) {
		source->transport = tport_has_tls(transport) ? SIP_OVER_TLS : SIP_OVER_TCP;
		if (!via_port || slice_to_unsigned(slice_of_string(via_port), UINT16_MAX, &port) < 0 || !port)
			port = default_port(source->transport);
		address_set_port(&source->address, (uint16_t)port);
	}
	for (size_t i = 0; listener_name && i < endpoint->listener_count; i++)
		if (!strcmp(endpoint->listeners[i].name.text, listener_name))
			source->listener = &endpoint->listeners[i];
}

int sip_peer_identify(struct sip_endpoint *endpoint, nta_incoming_t *request, struct sip_path *path,
		      struct fault *fault)
{
	msg_t *message = nta_incoming_getrequest(request);
	tport_t *transport = nta_incoming_transport(endpoint->agent, request, message);
	const su_strlst_t *names = tport_delivered_from_subjects(transport, message);
	enum fit best = FIT_NONE;

	read_source(path, endpoint, transport, message);
	for (size_t i = 0; i < endpoint->peer_count && best != FIT_EXACT; i++) {
		enum fit fit = fit_of(endpoint->peers[i].settings, path, names);

		if (fit > best) {
			best = fit;
			path->peer = &endpoint->peers[i];
		}
	}
	tport_unref(transport);
	msg_destroy(message);
	if (best == FIT_NONE || !path->listener)
		return fault_set(fault, STATUS_FORBIDDEN, "%s over %s is no configured peer",
				 address_text(&path->address).text, sip_transport_names[path->transport]);
	if (best == FIT_HOST_OF_CONNECTION || address_is_set(&path->peer->settings->outbound_proxy))
		*path = path->peer->path;
	return 0;
}

const struct sip_peer_settings *sip_peer_settings_at(const struct sip_peer *peer, const struct address *address)
{
	bool is_known = address_same_host(&peer->path.address, address);

	for (size_t i = 0; i < peer->endpoint->peer_count && !is_known; i++) {
		const struct sip_peer_settings *other = peer->endpoint->peers[i].settings;

		is_known = other->trusted && address_same_host(&other->address, address);
	}
	return is_known ? peer->settings : &peer->stranger;
}

static struct sip_uri_style style_at(const struct sip_peer_settings *peer, const char *host)
{
	struct sip_uri_style style = { peer->uri_scheme, host, peer->phone_context };

	if (!style.phone_context && style.scheme == SIP_URI_TEL)
		style.phone_context = peer->domain ? peer->domain : "unknown.invalid";
	return style;
}

struct sip_uri_style sip_own_style(const struct sip_path *path, struct address_text *host)
{
	const char *domain = path->peer->endpoint->settings->domain;
	struct address address = path->listener->address;

	address_set_port(&address, 0);
	*host = sip_host_text(&address);
	return style_at(path->peer->settings, domain ? domain : host->text);
}

struct sip_uri_style sip_peer_style(const struct sip_peer *peer, struct address_text *host)
{
	*host = sip_host_text(&peer->settings->address);
	return style_at(peer->settings, peer->settings->domain ? peer->settings->domain : host->text);
}

static json_t *describe(const struct sip_peer *peer)
{
	const struct sip_peer_settings *settings = peer->settings;
	const char *state = sip_peer_is_reachable(peer) ? "up" : "down";

	return json_pack("{s:o, s:s, s:s, s:s, s:o, s:I}", "name", control_text(settings->section.name), "address",
			 sip_host_text(&settings->address).text, "transport", sip_transport_names[settings->transport],
			 "state", settings->probe_ms ? state : "unprobed", "round_trip_ms",
			 peer->round_trip_ms < 0 ? json_null() : json_integer(peer->round_trip_ms), "sessions",
			 (json_int_t)peer->session_count);
}

static json_t *list_peers(const struct control_request *request, struct fault *fault)
{
	const struct sip_endpoint *endpoint = request->owner;
	json_t *rows = json_array();

	if (!rows)
		fault_set_errno(fault, ENOMEM, "cannot list the peers");
	for (size_t i = 0; rows && i < endpoint->peer_count; i++)
		json_array_append_new(rows, describe(&endpoint->peers[i]));
	return rows;
}

const struct control_command sip_peer_commands[] = {
	{ "peers", .help = "List the SIP peers, with their state and sessions", .run = list_peers },
	{ 0 },
};
