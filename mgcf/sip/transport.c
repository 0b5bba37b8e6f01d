/* Opens SIP's sockets, chooses next hops and sends requests. */
#include "mgcf/sip/procedures.h"

#include <errno.h>
#include <ifaddrs.h>
#include <sofia-sip/tport_tag.h>
#include <unistd.h>

#define RECEIVE_BUFFER (4 << 20)
#define SEND_QUEUE_MAX 1000 /* messages that wait on one connection; sofia-sip allows no more */
#define CERTIFICATE_CHAIN_MAX 5

/* One at a time: given a list of transports, sofia-sip reads it from an array that is out of scope. */
static int open_transport(struct sip_endpoint *endpoint, const struct sip_listener *listener,
			  enum sip_transport transport, struct fault *fault)
{
	const struct sip_settings *settings = endpoint->settings;
	char uri[SIP_URI_MAX];

	snprintf(uri, sizeof(uri), "%s:%s;transport=%s", listener->is_tls ? "sips" : "sip", listener->name.text,
		 sip_transport_names[transport]);
	if (nta_agent_add_tport(endpoint->agent, URL_STRING_MAKE(uri), TPTAG_IDENT(listener->name.text),
				TPTAG_UDP_RMEM(RECEIVE_BUFFER), TPTAG_QUEUESIZE(SEND_QUEUE_MAX),
				TPTAG_TIMEOUT(SIP_T1_PER_TRANSACTION * settings->t1_ms),
				TPTAG_IDLE(settings->idle_timeout_ms), TPTAG_TOS((int)settings->dscp << 2),
				TPTAG_CERTIFICATE(settings->tls_folder), TPTAG_TLS_VERIFY_DEPTH(CERTIFICATE_CHAIN_MAX),
				TPTAG_TLS_VERIFY_POLICY(TPTLS_VERIFY_IN | TPTLS_VERIFY_SUBJECTS_OUT), TAG_END()) < 0)
		return fault_set_errno(fault, errno ? errno : EIO, "cannot listen for SIP over %s on %s",
				       sip_transport_names[transport], listener->name.text);
	return 0;
}

static int open_listener(struct sip_endpoint *endpoint, const struct address *address, bool is_tls, struct fault *fault)
{
	struct sip_listener *listener;
	int result;

	if (endpoint->listener_count == SIP_LISTENERS_MAX)
		return fault_set(fault, 0, "SIP cannot listen on more than %d addresses", SIP_LISTENERS_MAX);
	listener = &endpoint->listeners[endpoint->listener_count++];
	*listener = (struct sip_listener){ *address, is_tls, address_text(address) };
	if (is_tls)
		return open_transport(endpoint, listener, SIP_OVER_TLS, fault);
	result = open_transport(endpoint, listener, SIP_OVER_UDP, fault);
	return result < 0 ? result : open_transport(endpoint, listener, SIP_OVER_TCP, fault);
}

/* Via and Contact must name a real address, so a wildcard becomes a listener on each. */
static int open_on_each_address(struct sip_endpoint *endpoint, const struct address *wildcard, bool is_tls,
				struct fault *fault)
{
	struct ifaddrs *all;
	int result = 0;

	if (getifaddrs(&all) < 0)
		return fault_set_errno(fault, errno, "cannot list this host's addresses");
	for (const struct ifaddrs *one = all; one && result == 0; one = one->ifa_next) {
		struct address address = { 0 };

		if (!one->ifa_addr || one->ifa_addr->sa_family != wildcard->any.sa_family)
			continue;
		memcpy(&address, one->ifa_addr, address_length(wildcard));
		address_set_port(&address, address_port(wildcard));
		if (address.any.sa_family == AF_INET || !IN6_IS_ADDR_LINKLOCAL(&address.v6.sin6_addr))
			result = open_listener(endpoint, &address, is_tls, fault);
	}
	freeifaddrs(all);
	return result;
}

static int open_list(struct sip_endpoint *endpoint, const struct address_list *list, bool is_tls, struct fault *fault)
{
	int result = 0;

	for (size_t i = 0; i < list->count && result == 0; i++)
		result = address_is_wildcard(&list->items[i])
				 ? open_on_each_address(endpoint, &list->items[i], is_tls, fault)
				 : open_listener(endpoint, &list->items[i], is_tls, fault);
	return result;
}

int sip_transports_open(struct sip_endpoint *endpoint, struct fault *fault)
{
	int result = open_list(endpoint, &endpoint->settings->listen, false, fault);

	return result < 0 ? result : open_list(endpoint, &endpoint->settings->tls_listen, true, fault);
}

/* The source address that the kernel's routes give. Connecting a UDP socket sends nothing. */
static struct address source_towards(const struct address *remote)
{
	int fd = socket(remote->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct address source = { 0 };
	socklen_t length = sizeof(source);

	if (fd < 0)
		return source;
	if (connect(fd, &remote->any, address_length(remote)) == 0)
		getsockname(fd, &source.any, &length);
	close(fd);
	return source;
}

const struct sip_listener *sip_listener_towards(const struct sip_endpoint *endpoint, const struct address *remote,
						enum sip_transport transport)
{
	const struct sip_listener *first = NULL;
	struct address source = { 0 };

	for (size_t i = 0; i < endpoint->listener_count; i++) {
		const struct sip_listener *listener = &endpoint->listeners[i];

		if (listener->is_tls != (transport == SIP_OVER_TLS) ||
		    listener->address.any.sa_family != remote->any.sa_family)
			continue;
		if (first && !address_is_set(&source))
			source = source_towards(remote);
		if (!first)
			first = listener;
		else if (address_same_host(&listener->address, &source))
			return listener;
	}
	return first;
}

struct sip_path sip_path_towards(const struct sip_path *usual, const url_t *uri)
{
	struct sip_path path = *usual;
	uint64_t port = SIP_DEFAULT_PORT;
	struct slice transport;

	/* A TLS peer's certificate vouches for the peer alone, and no URI may talk us out of TLS. */
	if (usual->transport == SIP_OVER_TLS || address_is_set(&usual->settings->outbound_proxy))
		return *usual;
	if (uri->url_type != url_sip || !uri->url_host ||
	    address_parse_host(&path.address, slice_of_string(uri->url_host)) < 0 ||
	    address_is_wildcard(&path.address) ||
	    (uri->url_port && slice_to_unsigned(slice_of_string(uri->url_port), UINT16_MAX, &port) < 0))
		return *usual;
	address_set_port(&path.address, (uint16_t)port);
	if (uri->url_params && sip_find_parameter(slice_of_string(uri->url_params), "transport", &transport))
		path.transport = slice_is(transport, "udp") ? SIP_OVER_UDP : SIP_OVER_TCP;
	if (path.address.any.sa_family != usual->address.any.sa_family)
		path.listener = sip_listener_towards(usual->peer->endpoint, &path.address, path.transport);
	return path.listener ? path : *usual;
}

struct address_text sip_host_text(const struct address *address)
{
	struct address_text host = address_text(address);

	if (!address_port(address))
		*strrchr(host.text, ':') = '\0';
	return host;
}

void sip_path_write_contact(const struct sip_path *path, struct sip_draft *draft)
{
	if (path->transport == SIP_OVER_UDP)
		sip_draft_header(draft, "Contact: <sip:%s>", path->listener->name.text);
	else
		sip_draft_header(draft, "Contact: <sip:%s;transport=%s>", path->listener->name.text,
				 sip_transport_names[path->transport]);
}

/* sofia-sip connects to "maddr", and checks the certificate against the URI's host. */
static void write_next_hop(char uri[SIP_URI_MAX], const struct sip_path *path)
{
	struct address host = path->address;

	address_set_port(&host, 0);
	snprintf(uri, SIP_URI_MAX, "sip:%s:%u;maddr=%s;transport=%s",
		 path->transport == SIP_OVER_TLS ? path->settings->tls_name : sip_host_text(&host).text,
		 address_port(&path->address), sip_host_text(&host).text, sip_transport_names[path->transport]);
}

nta_outgoing_t *sip_path_send(const struct sip_path *path, nta_leg_t *leg, const struct sip_request_plan *plan,
			      struct sip_draft *draft)
{
	const struct address *proxy = &path->settings->outbound_proxy;
	char next_hop[SIP_URI_MAX];
	const tagi_t *tags;

	if (plan->uri && address_is_set(proxy))
		sip_draft_header(draft, "Route: <sip:%s;transport=%s;lr>", address_text(proxy).text,
				 sip_transport_names[path->transport]);
	tags = sip_draft_finish(draft);
	if (!tags)
		return NULL;
	write_next_hop(next_hop, path);
	return nta_outgoing_tcreate(
		leg, plan->on_response, plan->owner, URL_STRING_MAKE(next_hop), sip_method_code(plan->method),
		plan->method, URL_STRING_MAKE(plan->uri), TPTAG_IDENT(path->listener->name.text),
		NTATAG_ACK_BRANCH(plan->acknowledged_branch), NTATAG_BRANCH_KEY(plan->branch), TAG_NEXT(tags));
}
