/* The keys of [rtp] and [span N], and their checks. */
#include "immgw/bearer/config.h"

#include "immgw/bearer/frame.h"
#include "immgw/bearer/packet_io.h"

#define SPAN_NUMBER_MAX 65535
#define PAYLOAD_MIN 32
#define PAYLOAD_MAX (PACKET_MAX - 20 - PSEUDOWIRE_CONTROL_WORD_LENGTH) /* IPv6's header is 20 octets longer */

const char *const span_type_names[] = { [G704_E1] = "e1", [G704_T1] = "t1", NULL };
const char *const span_law_names[] = { [MEDIA_CODEC_PCMA] = "alaw", [MEDIA_CODEC_PCMU] = "ulaw", NULL };
const char *const span_carrier_names[] = { [PSEUDOWIRE_CESOPSN] = "cesopsn", [PSEUDOWIRE_SATOP] = "satop", NULL };

static const char *const source_check_names[] = { "address", "host", "latch", NULL };
static const char *const dtx_names[] = { "off", "amr", "all", NULL };

/* "5" or "5-9". */
static bool read_range(struct slice text, uint64_t most, uint64_t *first, uint64_t *last)
{
	bool is_range = text.length && memchr(text.data, '-', text.length);

	if (slice_to_unsigned(slice_trim(slice_split(&text, '-')), most, first) < 0 || *first == 0)
		return false;
	*last = *first;
	return !is_range || (slice_to_unsigned(slice_trim(text), most, last) == 0 && *last >= *first);
}

static int parse_hosts(const struct config_value *value, void *field, struct fault *fault)
{
	struct address_list *list = field;
	struct slice rest = slice_of_string(value->text);

	list->count = 0;
	do {
		struct slice host = slice_trim(slice_split(&rest, ','));

		if (list->count == ADDRESS_LIST_MAX)
			return fault_set(fault, 0, "expected at most %d addresses", ADDRESS_LIST_MAX);
		struct address *address = &list->items[list->count++];

		if (address_parse_host(address, host) < 0 || address_is_wildcard(address))
			return fault_set(fault, 0, "expected an address that peers can send to, without a port");
	} while (rest.length);
	return 0;
}

static int parse_ports(const struct config_value *value, void *field, struct fault *fault)
{
	uint64_t first, last;

	if (!read_range(slice_of_string(value->text), UINT16_MAX, &first, &last) || roundup(first, 2) >= last)
		return fault_set(fault, 0, "expected a range such as 20000-29999, with an even port and the next");
	first = roundup(first, 2);
	*(struct port_range *)field = (struct port_range){ first, (last - first + 1) / 2 };
	return 0;
}

static int parse_timeslots(const struct config_value *value, void *field, struct fault *fault)
{
	struct slice rest = slice_of_string(value->text);
	uint32_t timeslots = 0;

	do {
		uint64_t first, last;

		if (!read_range(slice_split(&rest, ','), G704_TIMESLOTS - 1, &first, &last))
			return fault_set(fault, 0, "expected timeslots from 1 to 31, such as 1-15, 17-31");
		timeslots |= BIT(last + 1) - BIT(first);
	} while (rest.length);
	*(uint32_t *)field = timeslots;
	return 0;
}

static void check_rtp(struct config_section *section)
{
	const struct rtp_config *config = container_of(section, struct rtp_config, section);

	if (config->jitter_min_ms > config->jitter_max_ms)
		config_report(section, "jitter_min", "jitter_min is above jitter_max");
}

#define RTP_KEY(name, parser, field) name, parser, offsetof(struct rtp_config, field)

static const struct config_key rtp_keys[] = {
	{ RTP_KEY("address", parse_hosts, addresses), .required = true,
	  .help = "The address of RTP terminations. With a comma list, the controller chooses by address or by family, "
		  "and otherwise gets the first." },
	{ RTP_KEY("ports", parse_ports, ports), .fallback = "20000-29999",
	  .help = "Each termination takes an even port for RTP and the next for RTCP." },
	{ RTP_KEY("dscp", config_parse_unsigned, dscp), .fallback = "46", .most = 63,
	  .help = "The DiffServ code point of RTP, RTCP and T.38 packets. 46 is Expedited Forwarding." },
	{ RTP_KEY("source_check", config_parse_choice, source_check), .fallback = "address",
	  .choices = source_check_names,
	  .help = "Whose packets are accepted: only those from the remote descriptor's host and port; any from its "
		  "host; or those of the first valid sender, which is then sent to as well (for peers behind NAT)." },
	{ RTP_KEY("jitter_min", config_parse_duration, jitter_min_ms), .fallback = "20ms", .least = BEARER_TICK_MS,
	  .most = JITTER_MS_MAX, .help = "How long the jitter buffer holds packets on a clean network." },
	{ RTP_KEY("jitter_max", config_parse_duration, jitter_max_ms), .fallback = "200ms", .least = BEARER_TICK_MS,
	  .most = JITTER_MS_MAX, .help = "How far the jitter buffer may grow, unless the controller sets `nt/jit`." },
	{ RTP_KEY("inactivity_timeout", config_parse_duration, inactivity_ms), .fallback = "30s", .most = 86400000,
	  .help = "How long a two-way stream may bring neither RTP nor RTCP before the controller is told. 0s is "
		  "for ever." },
	{ RTP_KEY("dtx", config_parse_choice, dtx), .fallback = "amr", .choices = dtx_names,
	  .help = "Where our encoders leave silence out: nowhere; in AMR and AMR-WB; or also in G.711 and G.722 when "
		  "the peer takes comfort noise." },
	{ RTP_KEY("amr_redundancy", config_parse_boolean, amr_redundancy), .fallback = "no",
	  .help = "Each AMR packet repeats the frames of the one before, where `max-red` and `maxptime` allow." },
	{ 0 },
};

const struct config_section_type rtp_section_type = {
	.name = "rtp",
	.help = "The packet side: RTP, SRTP and T.38.",
	.size = sizeof(struct rtp_config),
	.keys = rtp_keys,
	.required = true,
	.check = check_rtp,
};

size_t span_config_tick_octets(const struct span_config *config)
{
	if (config->carrier == PSEUDOWIRE_SATOP)
		return g704_block_octets(config->line);
	return (size_t)G704_BLOCK_FRAMES * __builtin_popcount(config->timeslots);
}

static void check_span_packets(struct span_config *config)
{
	struct config_section *section = &config->section;

	if (config->packet_octets && config->carrier != PSEUDOWIRE_SATOP)
		config_report(section, "packet_octets", "packet_octets is for SAToP; CESoPSN goes by packet_ms");
	if (!config->packet_octets)
		config->packet_octets = span_config_tick_octets(config) * config->packet_ms / BEARER_TICK_MS;
	if (config->packet_octets > PAYLOAD_MAX)
		config_report(section, "packet_ms", "%u ms make a payload of %u octets, and at most %d fit a packet",
			      config->packet_ms, config->packet_octets, PAYLOAD_MAX);
	if (config->local.any.sa_family != config->remote.any.sa_family)
		config_report(section, "remote", "local and remote must both be IPv4, or both IPv6");
}

static void check_span_is_unique(struct span_config *config)
{
	struct config_section *section = &config->section;
	const struct span_config *other;

	CONFIG_FOREACH(other, section->config, &span_section_type) {
		if (other == config)
			break;
		if (other->number == config->number)
			config_report(section, NULL, "span %u is already defined", other->number);
		if (address_equal(&other->local, &config->local))
			config_report(section, "local", "span %u already has this address", other->number);
	}
}

static void check_span(struct config_section *section)
{
	struct span_config *config = container_of(section, struct span_config, section);
	uint32_t all = BIT(g704_last_timeslot(config->line) + 1) - BIT(1);
	uint64_t number = 0;

	if (slice_to_unsigned(slice_of_string(section->name), SPAN_NUMBER_MAX, &number) < 0) {
		config_report(section, NULL, "a span is named by a number up to %d, as in [span 1]", SPAN_NUMBER_MAX);
		return;
	}
	config->number = number;
	if (!config_entry(section, "law"))
		config->law = config->line == G704_T1 ? MEDIA_CODEC_PCMU : MEDIA_CODEC_PCMA;
	if (!config->timeslots)
		config->timeslots = all;
	if (config->timeslots & ~all)
		config_report(section, "timeslots", "a T1 has timeslots 1 to %u", g704_last_timeslot(config->line));
	check_span_packets(config);
	check_span_is_unique(config);
}

#define SPAN_KEY(name, parser, field) name, parser, offsetof(struct span_config, field)

static const struct config_key span_keys[] = {
	{ SPAN_KEY("type", config_parse_choice, line), .fallback = "e1", .choices = span_type_names,
	  .help = "The kind of line." },
	{ SPAN_KEY("law", config_parse_choice, law), .choices = span_law_names,
	  .help = "The companding of its timeslots. The default is A-law on an E1 and mu-law on a T1." },
	{ SPAN_KEY("carrier", config_parse_choice, carrier), .fallback = "cesopsn", .choices = span_carrier_names,
	  .help = "The pseudowire: RFC 5086 carries the listed timeslots, RFC 4553 the whole line. Both have a "
		  "control word and no RTP header." },
	{ SPAN_KEY("local", address_parse_config, local), .required = true, .help = "Where its packets are received." },
	{ SPAN_KEY("remote", address_parse_config, remote), .required = true,
	  .help = "Where its packets are sent. Packets from any other host are dropped." },
	{ SPAN_KEY("timeslots", parse_timeslots, timeslots),
	  .help = "The timeslots that are terminations, such as `1-15, 17-31`. The default is all." },
	{ SPAN_KEY("packet_ms", config_parse_unsigned, packet_ms), .fallback = "5", .least = 1, .most = 20,
	  .help = "The milliseconds in each packet. The far end must have the same." },
	{ SPAN_KEY("packet_octets", config_parse_unsigned, packet_octets), .least = PAYLOAD_MIN, .most = PAYLOAD_MAX,
	  .help = "For SAToP, in place of `packet_ms`: the payload's size, such as 192 on a T1." },
	{ SPAN_KEY("jitter_buffer", config_parse_duration, jitter_ms), .fallback = "10ms", .least = BEARER_TICK_MS,
	  .most = JITTER_MS_MAX, .help = "How late a packet may be without a slip." },
	{ SPAN_KEY("dscp", config_parse_unsigned, dscp), .fallback = "46", .needs_restart = true, .most = 63,
	  .help = "The DiffServ code point of its packets." },
	{ SPAN_KEY("down_after", config_parse_duration, down_after_ms), .fallback = "2s", .most = 3600000,
	  .help = "How long silence or an alarm must last to take the span out of service." },
	{ SPAN_KEY("up_after", config_parse_duration, up_after_ms), .fallback = "500ms", .most = 3600000,
	  .help = "How long the span must then be clean to return." },
	{ SPAN_KEY("wait_for_peer", config_parse_boolean, wait_for_peer), .fallback = "no",
	  .help = "Keeps the span out of service from the start until the far end is first heard." },
	{ SPAN_KEY("controller", config_parse_string, controller),
	  .help = "The `[controller]` section whose gateway has this span. The default is the first." },
	{ 0 },
};

const struct config_section_type span_section_type = {
	.name = "span",
	.help = "An E1 or T1 line, carried as a pseudowire. Timeslot T of `[span N]` is the termination `TDM_N/T`.",
	.size = sizeof(struct span_config),
	.keys = span_keys,
	.named = true,
	.reloadable = true,
	.check = check_span,
};
