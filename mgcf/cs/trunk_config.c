/* Reads and checks [trunk NAME] sections. */
#include "mgcf/cs/trunk_config.h"

#include "common/ss7/isup_fields.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <strings.h>

#define NETWORK_BITS 2
#define HOUR_MS 3600000

static const char *const protocol_names[] = { "isup", "bicc", NULL };
static const char *const bearer_setup_names[] = { "fast-forward", "delayed-forward", "delayed-backward", NULL };
static const char *const link_mode_names[] = { "loadshare", "override", NULL };
static const char *const hunting_names[] = { "controlled", "ascending", "descending", NULL };
static const char *const precondition_names[] = { "hold", "continuity", NULL };

uint64_t cs_trunk_relation(const struct cs_trunk_config *config)
{
	uint64_t relation = config->protocol << NETWORK_BITS | config->network;

	relation = relation << M3UA_POINT_CODE_BITS | config->local_point_code;
	return relation << M3UA_POINT_CODE_BITS | config->remote_point_code;
}

bool cs_trunk_configs_agree(const struct cs_trunk_config *a, const struct cs_trunk_config *b)
{
	return cs_trunk_relation(a) == cs_trunk_relation(b) && strcasecmp(a->gateway, b->gateway) == 0;
}

int cs_parse_codes(struct slice text, unsigned *first, unsigned *last, struct fault *fault)
{
	struct slice rest = text, head = slice_trim(slice_split(&rest, '-'));
	uint64_t low, high;

	if (slice_to_unsigned(head, UINT32_MAX, &low) < 0 ||
	    slice_to_unsigned(rest.data ? slice_trim(rest) : head, UINT32_MAX, &high) < 0 || low > high)
		return fault_set(fault, 0, "expected a circuit code, or a rising range of them, not '%.*s'",
				 SLICE_ARGS(text));
	*first = (unsigned)low;
	*last = (unsigned)high;
	return 0;
}

/* "1-31 @ TDM_1/1", or for BICC "1-31" */
static int parse_range(struct slice text, struct cs_circuit_range *range, struct arena *arena, struct fault *fault)
{
	struct slice codes = slice_trim(slice_split(&text, '@')), termination = slice_trim(text), span = termination;
	uint64_t timeslot;

	if (cs_parse_codes(codes, &range->first, &range->last, fault) < 0)
		return -EINVAL;
	if (!text.data)
		return 0;
	while (span.length && isdigit(span.data[span.length - 1]))
		span.length--;
	if (!span.length || slice_to_unsigned(slice_of(span.data + span.length, termination.length - span.length),
					      UINT16_MAX, &timeslot) < 0)
		return fault_set(fault, 0, "expected the first timeslot after the codes, as in '%.*s @ TDM_1/1'",
				 SLICE_ARGS(codes));
	range->first_timeslot = (unsigned)timeslot;
	range->span = arena_string(arena, span);
	return range->span ? 0 : -ENOMEM;
}

static int compare_ranges(const void *a, const void *b)
{
	const struct cs_circuit_range *left = a, *right = b;

	return (left->first > right->first) - (left->first < right->first);
}

static int parse_circuits(const struct config_value *value, void *field, struct fault *fault)
{
	struct cs_circuit_ranges *ranges = field;
	struct config_list list;
	int result = config_parse_list(value, &list, fault);

	if (result < 0)
		return result;
	ranges->items = arena_alloc(value->arena, list.count * sizeof(*ranges->items));
	if (!ranges->items)
		return -ENOMEM;
	for (ranges->count = 0; ranges->count < list.count && result == 0; ranges->count++)
		result = parse_range(slice_of_string(list.items[ranges->count]), &ranges->items[ranges->count],
				     value->arena, fault);
	qsort(ranges->items, ranges->count, sizeof(*ranges->items), compare_ranges);
	return result;
}

static unsigned last_timeslot(const struct cs_circuit_range *range)
{
	return range->first_timeslot + range->last - range->first;
}

/* Compares a range with those of `other` that come before it. */
static void check_range(struct cs_trunk_config *trunk, const struct cs_circuit_range *range,
			const struct cs_trunk_config *other)
{
	bool same_codes = cs_trunk_relation(trunk) == cs_trunk_relation(other);
	bool same_gateway = strcasecmp(trunk->gateway, other->gateway) == 0;

	for (size_t i = 0; i < other->circuits.count && &other->circuits.items[i] != range; i++) {
		const struct cs_circuit_range *earlier = &other->circuits.items[i];
		unsigned code = MAX(range->first, earlier->first);
		unsigned timeslot = MAX(range->first_timeslot, earlier->first_timeslot);

		if (same_codes && code <= MIN(range->last, earlier->last))
			config_report(&trunk->section, "circuits", "circuit %u is already in [trunk %s]", code,
				      other->section.name);
		else if (same_gateway && range->span && earlier->span &&
			 timeslot <= MIN(last_timeslot(range), last_timeslot(earlier)) &&
			 strcasecmp(range->span, earlier->span) == 0)
			config_report(&trunk->section, "circuits", "%s%u is already in [trunk %s]", range->span,
				      timeslot, other->section.name);
	}
}

static void check_links(struct cs_trunk_config *trunk)
{
	const struct config_list *links = &trunk->links;

	if (links->count > M3UA_SET_LINKS_MAX)
		config_report(&trunk->section, "links", "a trunk can have at most %d links", M3UA_SET_LINKS_MAX);
	for (size_t i = 0; i < links->count; i++) {
		config_resolve(&trunk->section, "links", &m3ua_link_section, links->items[i]);
		for (size_t j = 0; j < i; j++) {
			if (strcasecmp(links->items[i], links->items[j]) == 0)
				config_report(&trunk->section, "links", "link %s is named twice", links->items[i]);
		}
	}
}

static void check_circuits(struct cs_trunk_config *trunk)
{
	bool bicc = trunk->protocol == CS_PROTOCOL_BICC;
	uint64_t count = 0;

	for (size_t i = 0; i < trunk->circuits.count; i++) {
		const struct cs_circuit_range *range = &trunk->circuits.items[i];

		count += (uint64_t)range->last - range->first + 1;
		if (bicc && range->span)
			config_report(&trunk->section, "circuits",
				      "BICC codes have no timeslots: leave out the '@' part");
		else if (!bicc && !range->span)
			config_report(&trunk->section, "circuits",
				      "expected the first timeslot after the codes, as in '%u-%u @ TDM_1/1'",
				      range->first, range->last);
		else if (!bicc && range->last > ISUP_CIC_MAX)
			config_report(&trunk->section, "circuits", "ISUP circuit codes go from 0 to %d", ISUP_CIC_MAX);
	}
	if (count > CS_CIRCUITS_MAX)
		config_report(&trunk->section, "circuits", "a trunk can have at most %d circuits", CS_CIRCUITS_MAX);
}

/* A key that could not act is refused. */
static void check_protocol_keys(struct cs_trunk_config *trunk)
{
	static const struct {
		const char *key;
		enum cs_protocol protocol;
	} keys[] = {
		{ "continuity_check", CS_PROTOCOL_ISUP },
		{ "bearer_setup", CS_PROTOCOL_BICC },
		{ "bearer_notification", CS_PROTOCOL_BICC },
		{ "codec_negotiation", CS_PROTOCOL_BICC },
		{ "codecs", CS_PROTOCOL_BICC },
		{ "reassembly_timeout", CS_PROTOCOL_BICC },
	};

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
		if (keys[i].protocol != trunk->protocol && config_entry(&trunk->section, keys[i].key))
			config_report(&trunk->section, keys[i].key, "%s needs `protocol = %s`", keys[i].key,
				      protocol_names[keys[i].protocol]);
	}
}

static void check_trunk(struct config_section *section)
{
	struct cs_trunk_config *trunk = container_of(section, struct cs_trunk_config, section);
	const struct cs_trunk_config *other;

	check_links(trunk);
	check_circuits(trunk);
	check_protocol_keys(trunk);
	if (trunk->local_point_code == trunk->remote_point_code)
		config_report(section, "remote_point_code", "the two ends of a trunk need different point codes");
	CONFIG_FOREACH(other, section->config, &cs_trunk_section) {
		for (size_t i = 0; i < trunk->circuits.count; i++)
			check_range(trunk, &trunk->circuits.items[i], other);
		if (other == trunk)
			break;
	}
}

#define AT(member) offsetof(struct cs_trunk_config, member)

// clang-format off
#define TIMER(number, length, text) \
	{ "t" #number, config_parse_duration, AT(timer_ms[number]), .fallback = (length), .least = 10, .most = HOUR_MS, \
	  .help = (text) }
// clang-format on

static const struct config_key trunk_keys[] = {
	{ "protocol", config_parse_choice, AT(protocol), .fallback = "isup", .choices = protocol_names,
	  .help = "The signalling on the trunk." },
	{ "links", config_parse_list, AT(links), .required = true, .help = "The M3UA links that lead to the far end." },
	{ "link_mode", config_parse_choice, AT(link_mode), .fallback = "loadshare", .choices = link_mode_names,
	  .help = "`loadshare` spreads circuits over all links that work. `override` uses the first that does." },
	{ "link_recovery", config_parse_duration, AT(recovery_ms), .fallback = "2s", .most = HOUR_MS,
	  .help = "T(r): how long messages are kept for a link to come back when the last one has failed." },
	{ "local_point_code", m3ua_parse_point_code, AT(local_point_code), .required = true,
	  .help = "Ours: decimal, or dashed as 3-8-3 bits, such as `2-34-5`." },
	{ "remote_point_code", m3ua_parse_point_code, AT(remote_point_code), .required = true,
	  .help = "That of the exchange at the far end of the circuits." },
	{ "network", config_parse_choice, AT(network), .fallback = "national", .choices = m3ua_network_names,
	  .help = "The network indicator. Both ends must have the same." },
	{ "gateway", config_parse_string, AT(gateway), .required = true,
	  .help = "The media gateway that has the circuits' timeslots." },
	{ "circuits", parse_circuits, AT(circuits), .required = true,
	  .help = "Circuit codes and the first of their consecutive timeslots: `1-15 @ TDM_1/1, 17-31 @ TDM_1/17`. "
		  "BICC has codes alone: `1-1000`." },
	{ "hunting", config_parse_choice, AT(hunting), .fallback = "controlled", .choices = hunting_names,
	  .help = "`controlled` first takes the circuits on which we win a dual seizure. `ascending` and `descending` "
		  "suit a far end that hunts the other way." },
	{ "priority_reserve", config_parse_unsigned, AT(priority_reserve), .fallback = "0", .most = CS_CIRCUITS_MAX,
	  .help = "How many of the last free circuits only emergency calls may seize." },
	{ "max_calls", config_parse_unsigned, AT(max_calls), .fallback = "0", .most = 10000000,
	  .help = "The most calls from this trunk at once. 0 is no limit." },
	{ "max_call_rate", config_parse_unsigned, AT(max_call_rate), .fallback = "0", .most = 1000000,
	  .help = "The most new calls from this trunk in a second. 0 is no limit." },
	{ "repeat_attempts", config_parse_unsigned, AT(repeat_attempts), .fallback = "2", .most = 10,
	  .help = "How often a call moves to another circuit after dual seizure, blocking, a reset or a failed "
		  "check." },
	{ "preconditions", config_parse_choice, AT(preconditions), .fallback = "hold", .choices = precondition_names,
	  .help = "Until a caller's preconditions are met, `hold` keeps the IAM back. `continuity` sends it marked "
		  "\"check on a previous circuit\", and COT when they are." },
	{ "continuity_check", config_parse_unsigned, AT(continuity_percent), .fallback = "0", .most = 100,
	  .help = "The percentage of outgoing calls whose circuit is checked with a tone." },
	{ "iam_digits", config_parse_unsigned, AT(iam_digits), .fallback = "0", .most = ISUP_DIGITS_MAX,
	  .help = "The most digits of the called number that an IAM carries; the rest follow in a SAM. 0 is no "
		  "limit." },
	{ "request_calling_number", config_parse_boolean, AT(request_calling_number), .fallback = "no",
	  .help = "Whether an IAM without a calling number is answered with INR, and the call waits for INF." },
	{ "pass_on_unknown", config_parse_boolean, AT(pass_on_unknown), .fallback = "no",
	  .help = "Whether unknown parameters stay in a message where their instructions allow it. For a trunk whose "
		  "calls go to SIP-I peers." },
	{ "send_ucic", config_parse_boolean, AT(send_ucic), .fallback = "yes",
	  .help = "Whether a message for a circuit that we lack is answered with UCIC, which is for national use." },
	{ "reset_at_start", config_parse_boolean, AT(reset_at_start), .fallback = "yes",
	  .help = "Whether circuits are reset (GRS) before their first use." },
	{ "query_after_outage", config_parse_boolean, AT(query_after_outage), .fallback = "yes",
	  .help = "Whether circuits with calls are queried (CQM) after a link has failed, to find the calls that the "
		  "far end no longer has. CQM is for national use." },
	{ "gateway_wait", config_parse_duration, AT(gateway_wait_ms), .fallback = "30s", .most = HOUR_MS,
	  .help = "How long after the start the gateway has to register before its circuits are blocked." },
	{ "bearer_setup", config_parse_choice, AT(bearer_setup), .fallback = "delayed-forward",
	  .choices = bearer_setup_names,
	  .help = "BICC: how the bearer of an outgoing call is set up. An incoming call has what its IAM asks for." },
	{ "bearer_notification", config_parse_boolean, AT(bearer_notification), .fallback = "no",
	  .help = "BICC: whether the far end is asked to tell us when the forward bearer of its call is connected." },
	{ "codec_negotiation", config_parse_boolean, AT(codec_negotiation), .fallback = "yes",
	  .help = "BICC: whether codec lists are sent and answered." },
	{ "codecs", cs_codec_parse_config_list, AT(codecs), .fallback = "AMR-WB, AMR, PCMA",
	  .help = "BICC: the codecs that the bearer may have, best first. `AMR(0 2 4 7)` allows only that set of "
		  "modes." },
	{ "reassembly_timeout", config_parse_duration, AT(reassembly_ms), .fallback = "15s", .least = 10,
	  .most = HOUR_MS, .help = "BICC: how long the segments of one message's bearer data may take to arrive." },
	TIMER(1, "15s", "Repeats REL until RLC comes."),
	TIMER(2, "3min", "Releases a call that the far subscriber has suspended."),
	TIMER(4, "5min", "Repeats UPT while the far end's ISUP is unavailable."),
	TIMER(5, "5min", "Resets a circuit whose REL has had no RLC."),
	TIMER(6, "1min", "Releases a call that the network has suspended."),
	TIMER(7, "25s", "Releases a call with no ACM or CON after the last digits."),
	TIMER(8, "15s", "Releases an incoming call whose COT does not come."),
	TIMER(9, "2min", "Releases a call with no answer after ACM."),
	TIMER(12, "15s", "Repeats BLO."),
	TIMER(13, "5min", "Raises the alarm for BLO, and from then on repeats it."),
	TIMER(14, "15s", "Repeats UBL."),
	TIMER(15, "5min", "Raises the alarm for UBL, and from then on repeats it."),
	TIMER(16, "15s", "Repeats RSC."),
	TIMER(17, "5min", "Raises the alarm for RSC, and from then on repeats it."),
	TIMER(18, "15s", "Repeats CGB."),
	TIMER(19, "5min", "Raises the alarm for CGB, and from then on repeats it."),
	TIMER(20, "15s", "Repeats CGU."),
	TIMER(21, "5min", "Raises the alarm for CGU, and from then on repeats it."),
	TIMER(22, "15s", "Repeats GRS."),
	TIMER(23, "5min", "Raises the alarm for GRS, and from then on repeats it."),
	TIMER(24, "2s", "Fails a continuity check whose tone has not come back."),
	TIMER(25, "5s", "From a failed continuity check to the first recheck."),
	TIMER(26, "2min", "Between later rechecks."),
	TIMER(27, "4min", "Resets a circuit that the far end does not recheck after a failed COT."),
	TIMER(28, "10s", "Raises the alarm for a CQM with no response."),
	TIMER(33, "15s", "Releases a call whose INR has had no INF."),
	TIMER(34, "3s", "Takes a segmented message without its SGM."),
	TIMER(35, "15s", "Releases an incoming call whose number stays incomplete."),
	TIMER(36, "15s", "Resets a circuit that is looped for a CCR and hears no COT or REL."),
	{ 0 },
};

const struct config_section_type cs_trunk_section = {
	.name = "trunk",
	.help = "Circuits to one exchange, on one media gateway.",
	.size = sizeof(struct cs_trunk_config),
	.keys = trunk_keys,
	.named = true,
	.reloadable = true,
	.check = check_trunk,
};
