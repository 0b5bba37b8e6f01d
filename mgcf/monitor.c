/* The tables of the MGCF's status page, and the metrics that are their columns. */
#include "mgcf/monitor.h"

#define LINKS "links", "link", "name"
#define TRUNKS "trunks", "trunk", "name"
#define GATEWAYS "gateways", "gateway", "name"
#define PEERS "peers", "peer", "name"

static const struct metric_column columns[] = {
	{ "link_active", "Whether the M3UA link carries traffic", METRIC_GAUGE, LINKS, "state", .equals = "active" },
	{ "link_sent_messages", "DATA messages sent on the link", METRIC_COUNTER, LINKS, .column = "sent" },
	{ "link_received_messages", "DATA messages received on the link", METRIC_COUNTER, LINKS, .column = "received" },
	{ "trunk_free_circuits", "Circuits that a new call can have", METRIC_GAUGE, TRUNKS, .column = "free" },
	{ "trunk_busy_circuits", "Circuits that are in use", METRIC_GAUGE, TRUNKS, .column = "busy" },
	{ "trunk_unusable_circuits", "Circuits that are blocked or out of service", METRIC_GAUGE, TRUNKS,
	  .column = "unusable" },
	{ "gateway_in_service", "Whether the media gateway takes calls", METRIC_GAUGE, GATEWAYS, "service",
	  .equals = "in service" },
	{ "gateway_contexts", "Our contexts on the media gateway", METRIC_GAUGE, GATEWAYS, .column = "contexts" },
	{ "peer_down", "Whether the SIP peer fails its probe", METRIC_GAUGE, PEERS, "state", .equals = "down" },
	{ "peer_sessions", "SIP sessions with the peer", METRIC_GAUGE, PEERS, .column = "sessions" },
	{ "peer_round_trip_seconds", "How long the peer took to answer its latest probe", METRIC_GAUGE, PEERS,
	  "round_trip_ms", .scale = 0.001 },
	{ 0 },
};

const struct monitor mgcf_monitor = {
	.tables = (const char *const[]){ "circuits", "trunks", "links", "gateways", "peers", NULL },
	.columns = columns,
	.graph = "calls",
};
