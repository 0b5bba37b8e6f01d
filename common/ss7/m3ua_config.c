/* The [link NAME] section, and the values that other sections share with it. */
#include "common/ss7/m3ua.h"

#include <errno.h>

#define POINT_CODE_MAX ((1 << M3UA_POINT_CODE_BITS) - 1)
#define HOUR_MS 3600000

const char *const m3ua_network_names[] = { "international", "international-spare", "national", "national-spare", NULL };
const char *const m3ua_role_names[] = { "asp", "server", NULL };

static const char *const traffic_mode_names[] = { "any", "override", "loadshare", NULL };

/* In the order of enum channel_transport, without UDP. */
static const char *const transport_names[] = { "tcp", "sctp", "sctp-udp", NULL };

int m3ua_parse_optional(const struct config_value *value, void *field, struct fault *fault)
{
	uint64_t number;

	if (slice_to_unsigned(slice_of_string(value->text), UINT32_MAX, &number) < 0)
		return fault_set(fault, 0, "expected a number from 0 to %u", UINT32_MAX);
	*(struct m3ua_optional *)field = M3UA_VALUE((uint32_t)number);
	return 0;
}

/* Q.708: zone, area and signalling point. */
static int parse_dashed(struct slice rest, uint64_t *code)
{
	static const unsigned widths[] = { 3, 8, 3 };

	*code = 0;
	for (size_t i = 0; i < ARRAY_SIZE(widths); i++) {
		uint64_t part;

		if (!rest.data || slice_to_unsigned(slice_split(&rest, '-'), BIT(widths[i]) - 1, &part) < 0)
			return -EINVAL;
		*code = *code << widths[i] | part;
	}
	return rest.data ? -EINVAL : 0;
}

int m3ua_parse_point_code(const struct config_value *value, void *field, struct fault *fault)
{
	struct slice text = slice_of_string(value->text);
	uint64_t code;

	if (slice_to_unsigned(text, POINT_CODE_MAX, &code) < 0 && parse_dashed(text, &code) < 0)
		return fault_set(fault, 0, "expected a point code from 0 to %d, or from 0-0-0 to 7-255-7",
				 POINT_CODE_MAX);
	*(unsigned *)field = (unsigned)code;
	return 0;
}

static int parse_transport(const struct config_value *value, void *field, struct fault *fault)
{
	int result = config_parse_choice(value, field, fault);

	*(enum channel_transport *)field += CHANNEL_TCP;
	return result;
}

/* Whether a port is needed depends on the role, which check_link() knows. */
static int parse_addresses(const struct config_value *value, void *field, struct fault *fault)
{
	struct slice rest = slice_of_string(value->text);
	struct address_list *list = field;

	for (list->count = 0; rest.data; list->count++) {
		struct slice item = slice_trim(slice_split(&rest, ','));

		if (list->count == ADDRESS_LIST_MAX)
			return fault_set(fault, 0, "expected at most %d addresses", ADDRESS_LIST_MAX);
		if (address_parse(&list->items[list->count], item) < 0 &&
		    address_parse_host(&list->items[list->count], item) < 0)
			return fault_set(fault, 0, "expected an address such as 192.0.2.1:2905 or [2001:db8::1]:2905");
	}
	return 0;
}

static void check_link(struct config_section *section)
{
	struct m3ua_link_options *options = &container_of(section, struct m3ua_link_config, section)->options;
	const struct channel_options *channel = &options->channel;
	bool server = options->role == M3UA_SERVER;
	const struct address_list *needed = server ? &channel->local : &channel->remote;

	options->name = section->name;
	if (needed->count == 0 || !address_port(&needed->items[0]))
		config_report(section, server ? "local" : "remote", "%s",
			      server ? "a server link needs `local`, the address and port at which it listens"
				     : "an ASP link needs `remote`, the address and port to which it connects");
	if (channel->transport != CHANNEL_SCTP && channel->local.count > 1)
		config_report(section, "local", "only `transport = sctp` can have several addresses");
	if (channel->transport != CHANNEL_SCTP && channel->remote.count > 1 && !server)
		config_report(section, "remote", "only `transport = sctp` can have several addresses");
}

#define OPTION(member) offsetof(struct m3ua_link_config, options.member)

static const struct config_key link_keys[] = {
	{ "transport", parse_transport, OPTION(channel.transport), .fallback = "sctp", .choices = transport_names,
	  .help = "`sctp-udp` is SCTP inside UDP, which needs no privilege. `tcp` carries messages back to back." },
	{ "role", config_parse_choice, OPTION(role), .fallback = "asp", .choices = m3ua_role_names,
	  .help = "An `asp` connects, as to an STP. A `server` listens for an ASP." },
	{ "local", parse_addresses, OPTION(channel.local),
	  .help = "Where a server listens; links may share it. For an ASP, the address to connect from, with or "
		  "without a port. A comma list is SCTP multi-homing." },
	{ "remote", parse_addresses, OPTION(channel.remote),
	  .help = "Where an ASP connects. For a server, the only peer that may connect: a host, or a host and the port "
		  "that it connects from. A comma list gives the peer's other addresses. Without it a server admits "
		  "only its own host, and with `0.0.0.0` anyone." },
	{ "local_udp_port", config_parse_unsigned, OPTION(channel.local_udp_port), .most = UINT16_MAX,
	  .help = "With `sctp-udp`, our UDP port. Without it, the same as the SCTP port." },
	{ "remote_udp_port", config_parse_unsigned, OPTION(channel.remote_udp_port), .most = UINT16_MAX,
	  .help = "With `sctp-udp`, the peer's UDP port. Without it, the same as the SCTP port." },
	{ "routing_context", m3ua_parse_optional, OPTION(routing_context),
	  .help = "Sent in each message that can have one. Another value from the peer is refused." },
	{ "network_appearance", m3ua_parse_optional, OPTION(network_appearance),
	  .help = "Sent in each message that can have one. Another value from the peer is refused." },
	{ "asp_identifier", m3ua_parse_optional, OPTION(asp_identifier),
	  .help = "An ASP sends it in ASP Up. A server refuses any other." },
	{ "traffic_mode", config_parse_choice, OPTION(traffic_mode), .fallback = "any", .choices = traffic_mode_names,
	  .help = "What an ASP asks for in ASP Active, or a server insists on. `any` leaves it to the peer." },
	{ "ack_timeout", config_parse_duration, OPTION(ack_ms), .fallback = "2s", .least = 10, .most = HOUR_MS,
	  .help = "T(ack): how often ASP Up and ASP Active are repeated. A server waits five times as long for ASP "
		  "Up." },
	{ "heartbeat", config_parse_duration, OPTION(heartbeat_ms), .fallback = "30s", .most = HOUR_MS,
	  .help = "T(beat): a peer that is silent this long gets a BEAT, and is given up after as long again. `0s` "
		  "sends none." },
	{ "audit_interval", config_parse_duration, OPTION(audit_ms), .fallback = "30s", .least = 10, .most = HOUR_MS,
	  .help = "How often DAUD asks after a destination that is unavailable or restricted." },
	{ "reconnect_interval", config_parse_duration, OPTION(channel.retry_ms), .fallback = "1s", .least = 10,
	  .most = HOUR_MS, .help = "The pause between an ASP's attempts to connect." },
	{ 0 },
};

const struct config_section_type m3ua_link_section = {
	.name = "link",
	.help = "An M3UA association with an STP or an exchange.",
	.size = sizeof(struct m3ua_link_config),
	.keys = link_keys,
	.named = true,
	.check = check_link,
};
