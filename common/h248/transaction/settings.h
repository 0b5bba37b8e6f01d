/* The configuration keys that [h248] of the MGCF and [controller] of the gateway share. */
#pragma once

#include "common/h248/transaction/association.h"
#include "common/ss7/m3ua.h"

enum h248_transport { H248_UDP, H248_SCTP, H248_SCTP_UDP, H248_M3UA };
enum h248_m3ua_transport { H248_M3UA_SCTP, H248_M3UA_SCTP_UDP, H248_M3UA_TCP };

/* In the order of their values, NULL-terminated. */
extern const char *const h248_transport_names[];
extern const char *const h248_m3ua_transport_names[];

struct h248_settings {
	enum h248_transport transport;
	unsigned local_udp_port;
	struct h248_mid mid; /* H248_MID_NONE if it is left out */
	struct h248_timers timers;

	enum h248_m3ua_transport m3ua_transport;
	enum m3ua_network network;
	struct m3ua_optional routing_context;
	unsigned controller_point_code;

	/* Only at the gateway's end */
	unsigned remote_udp_port;
	unsigned gateway_point_code;
};

/* What the keys give when they are all left out, for a program with no configuration file. */
struct h248_settings h248_default_settings(void);

/* For the section's `check`: reports timers that contradict one another. */
void h248_settings_check(const struct h248_settings *settings, struct config_section *section);

/* The configured mId, or else the name that the transport gives to this end (TS 29.332 §5.1). */
struct h248_mid h248_settings_mid(const struct h248_settings *settings, const struct address *local,
				  unsigned local_point_code);

config_parser h248_parse_mid; /* struct h248_mid */

/* Rows of a key table. `at` is the offset of a struct h248_settings in the section's structure. */
// clang-format off
#define H248_KEY(at, name, parse, field) name, parse, (at) + offsetof(struct h248_settings, field)
#define H248_TIMER_KEY(at, name, field, usual) \
	H248_KEY(at, name, config_parse_duration, timers.field), .fallback = (usual), .most = 600000

#define H248_CONFIG_KEYS(at) \
	{ H248_KEY(at, "transport", config_parse_choice, transport), .fallback = "sctp", \
	  .choices = h248_transport_names, .help = "What carries H.248. The gateway is the end that connects." }, \
	{ H248_KEY(at, "local_udp_port", config_parse_unsigned, local_udp_port), .most = 65535, \
	  .help = "With SCTP inside UDP, our UDP port. Without it, the same number as the SCTP port." }, \
	{ H248_KEY(at, "mid", h248_parse_mid, mid), \
	  .help = "Our name in each message, such as `<mg1.example.net>`. Without it, our address or point code." }, \
	{ H248_TIMER_KEY(at, "retransmit_min", retransmit_ms, "200ms"), .least = 10, \
	  .help = "Over UDP, the least wait before a request is repeated. It follows the measured delay." }, \
	{ H248_TIMER_KEY(at, "retransmit_max", retransmit_max_ms, "4s"), .least = 10, \
	  .help = "The longest wait between repeats, and the only one on other transports." }, \
	{ H248_TIMER_KEY(at, "t_max", t_max_ms, "20s"), .least = 100, \
	  .help = "How long a request is repeated before the peer is taken to be unreachable." }, \
	{ H248_TIMER_KEY(at, "long_timer", long_timer_ms, "30s"), .least = 100, \
	  .help = "How long a reply is kept for a repeated request. It must exceed the peer's `t_max`." }, \
	{ H248_TIMER_KEY(at, "pending_interval", provisional_ms, "1s"), .least = 10, \
	  .help = "How long a request may run before each Pending that we send." }, \
	{ H248_TIMER_KEY(at, "pending_wait", pending_wait_ms, "4s"), .least = 10, \
	  .help = "The wait before a request is repeated once the peer has sent Pending." }, \
	{ H248_KEY(at, "pending_limit", config_parse_unsigned, timers.pending_limit), .fallback = "10", \
	  .least = 1, .most = 1000, .help = "How many Pendings we send before we give up with error 506." }, \
	{ H248_KEY(at, "peer_pending_limit", config_parse_unsigned, timers.peer_pending_limit), .fallback = "20", \
	  .least = 1, .most = 1000, .help = "How many Pendings we take before a request counts as failed." }, \
	{ H248_TIMER_KEY(at, "ack_delay", ack_delay_ms, "1s"), \
	  .help = "Replies are acknowledged together after this. With 0, only those that demand it are." }, \
	{ H248_KEY(at, "m3ua_transport", config_parse_choice, m3ua_transport), .fallback = "sctp", \
	  .choices = h248_m3ua_transport_names, .help = "With `m3ua`, what carries M3UA." }, \
	{ H248_KEY(at, "network", config_parse_choice, network), .fallback = "national", \
	  .choices = m3ua_network_names, .help = "With `m3ua`, the network indicator." }, \
	{ H248_KEY(at, "routing_context", m3ua_parse_optional, routing_context), \
	  .help = "With `m3ua`, the routing context, if there is one." }, \
	{ H248_KEY(at, "controller_point_code", m3ua_parse_point_code, controller_point_code), .fallback = "1", \
	  .help = "With `m3ua`, the point code of the MGCF." }

/* Further rows for the gateway's end. */
#define H248_GATEWAY_CONFIG_KEYS(at) \
	{ H248_KEY(at, "gateway_point_code", m3ua_parse_point_code, gateway_point_code), .fallback = "2", \
	  .help = "With `m3ua`, the point code of this gateway." }, \
	{ H248_KEY(at, "remote_udp_port", config_parse_unsigned, remote_udp_port), .most = 65535, \
	  .help = "With SCTP inside UDP, the controller's UDP port. Without it, the same number as its SCTP port." }
// clang-format on
