/* The configured peers: who sent a request, how each is addressed, and `gwctl peers`. */
#include "mgcf/sip/network.h"

#include <errno.h>
#include <sofia-sip/msg_addr.h>
#include <sofia-sip/nta_tport.h>
#include <sofia-sip/tport.h>

/* How well a peer fits a request's source. The best wins, and the first in the file among equals. */
enum fit { FIT_NONE, FIT_HOST_OF_CONNECTION, FIT_ANY_PORT, FIT_PROXY, FIT_EXACT };

const struct config_section *sip_peer_section(const struct sip_peer *peer)
{
	return &peer->settings->section;
}

void sip_peer_limits(const struct config_section *section, unsigned *calls, unsigned *rate)
{
	const struct sip_peer_settings *settings = container_of(section, struct sip_peer_settings, section);

	*calls = settings->max_calls;
	*rate = settings->max_call_rate;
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
			port = sip_default_port(source->transport);
		address_set_port(&source->address, (uint16_t)port);
	}
	for (size_t i = 0; listener_name && i < endpoint->listener_count; i++)
		if (!strcmp(endpoint->listeners[i].name.text, listener_name))
			source->listener = &endpoint->listeners[i];
}

bool sip_peer_find(struct sip_endpoint *endpoint, struct sip_path *path, const su_strlst_t *names)
{
	enum fit best = FIT_NONE;
	struct sip_peer *peer;

	TAILQ_FOREACH(peer, &endpoint->peers, link) {
		enum fit fit = peer->is_configured ? fit_of(peer->settings, path, names) : FIT_NONE;

		if (fit > best) {
			best = fit;
			path->peer = peer;
			path->settings = peer->settings;
		}
	}
	if (best == FIT_NONE || !path->listener)
		return false;
	if (best == FIT_HOST_OF_CONNECTION || address_is_set(&path->settings->outbound_proxy))
		*path = path->peer->path;
	return true;
}

int sip_peer_identify(struct sip_endpoint *endpoint, msg_t *request, struct sip_path *path, struct fault *fault)
{
	tport_t *transport = nta_incoming_transport(endpoint->agent, NULL, request);
	bool found;

	read_source(path, endpoint, transport, request);
	found = sip_peer_find(endpoint, path, tport_delivered_from_subjects(transport, request));
	tport_unref(transport);
	return found ? 0
		     : fault_set(fault, STATUS_FORBIDDEN, "%s over %s is no configured peer",
				 address_text(&path->address).text, sip_transport_names[path->transport]);
}

const struct sip_peer_settings *sip_peer_settings_at(const struct sip_path *usual, const struct address *address)
{
	bool is_known = address_same_host(&usual->address, address);
	const struct sip_peer *other;

	TAILQ_FOREACH(other, &usual->peer->endpoint->peers, link)
		is_known |= other->is_configured && other->settings->trusted &&
			    address_same_host(&other->settings->address, address);
	return is_known ? usual->settings : usual->settings->for_stranger;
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
	return style_at(path->settings, domain ? domain : host->text);
}

struct sip_uri_style sip_peer_style(const struct sip_peer *peer, struct address_text *host)
{
	*host = sip_host_text(&peer->settings->address);
	return style_at(peer->settings, peer->settings->domain ? peer->settings->domain : host->text);
}

static const char *state_of(const struct sip_peer *peer)
{
	if (!peer->is_configured)
		return "removed";
	if (!peer->settings->probe_ms)
		return "unprobed";
	return sip_peer_is_reachable(peer) ? "up" : "down";
}

static json_t *describe(const struct sip_peer *peer)
{
	const struct sip_peer_settings *settings = peer->settings;

	return json_pack("{s:o, s:s, s:s, s:s, s:o, s:I}", "name", control_text(settings->section.name), "address",
			 sip_host_text(&settings->address).text, "transport", sip_transport_names[settings->transport],
			 "state", state_of(peer), "round_trip_ms",
			 peer->round_trip_ms < 0 ? json_null() : json_integer(peer->round_trip_ms), "sessions",
			 (json_int_t)peer->session_count);
}

static json_t *list_peers(const struct control_request *request, struct fault *fault)
{
	const struct sip_endpoint *endpoint = request->owner;
	json_t *rows = json_array();
	const struct sip_peer *peer;

	if (!rows)
		fault_set_errno(fault, ENOMEM, "cannot list the peers");
	TAILQ_FOREACH(peer, &endpoint->peers, link)
		if (peer->is_configured || peer->session_count)
			json_array_append_new(rows, describe(peer));
	return rows;
}

const struct control_command sip_peer_commands[] = {
	{ "peers", .help = "List the SIP peers, with their state and sessions", .run = list_peers },
	{ 0 },
};
