/* The keys of [mgcf]. */
#include "mgcf/call/settings.h"

#include "common/h248/termination.h"
#include "mgcf/cs/trunk_config.h"
#include "mgcf/gateway/gateway.h"

#define COUNTRY_CODE_MAX 3

static int parse_country_code(const struct config_value *value, void *field, struct fault *fault)
{
	const char *code = value->text + (*value->text == '+');
	size_t length = strlen(code);

	if (!length || length > COUNTRY_CODE_MAX || strspn(code, "0123456789") != length || *code == '0')
		return fault_set(fault, 0, "expected an E.164 country code, such as 44");
	*(const char **)field = code;
	return 0;
}

static void check_terminations(struct cs_trunk_config *trunk)
{
	for (size_t i = 0; i < trunk->circuits.count; i++) {
		const struct cs_circuit_range *range = &trunk->circuits.items[i];
		struct h248_termination last;
		char name[128];

		if (!range->span)
			continue;
		snprintf(name, sizeof(name), "%s%u", range->span, range->first_timeslot + range->last - range->first);
		if (h248_termination_parse(&last, slice_of_string(name)) < 0 || last.kind != H248_TERMINATION_TDM ||
		    last.wildcard != H248_WILDCARD_NONE || last.timeslot > H248_MAX_TIMESLOT)
			config_report(&trunk->section, "circuits",
				      "circuit %u would be on %s, which is not a timeslot from TDM_n/0 to TDM_n/%d",
				      range->last, name, H248_MAX_TIMESLOT);
	}
}

/* Trunks and gateways do not know one another, so it falls to call control to check what joins them. */
static void check_trunk_gateways(const struct config *config)
{
	struct cs_trunk_config *trunk;

	CONFIG_FOREACH(trunk, config, &cs_trunk_section) {
		config_resolve(&trunk->section, "gateway", &gateway_section, trunk->gateway);
		check_terminations(trunk);
	}
}

static void check(struct config_section *section)
{
	struct call_settings *settings = container_of(section, struct call_settings, daemon.section);

	if (!settings->country_code)
		settings->country_code = "";
	check_trunk_gateways(section->config);
	for (size_t i = 0; i < settings->emergency_numbers.count; i++) {
		const char *number = settings->emergency_numbers.items[i];

		if (strspn(number, NUMBER_SYMBOLS) != strlen(number) || strlen(number) > NUMBER_DIGITS_MAX)
			config_report(section, "emergency_numbers", "emergency_numbers: '%s' is not digits alone",
				      number);
	}
}

#define FIELD(name) offsetof(struct call_settings, name)

static const struct config_key keys[] = {
	DAEMON_CONFIG_KEYS,
	{ "drain_time", config_parse_duration, FIELD(drain_ms), .fallback = "1s", .most = 86400000,
	  .help = "How long SIGTERM drains before it releases the calls that are left. A second signal ends the "
		  "wait." },
	{ "country_code", parse_country_code, FIELD(country_code),
	  .help = "Turns `+44...` into a national ISUP number, and back. Without it every global number is "
		  "international." },
	{ "emergency_numbers", config_parse_list, FIELD(emergency_numbers), .fallback = "112, 911",
	  .help = "Calls to these are served first. `urn:service:sos` is routed as the first of them." },
	{ "hop_counter_factor", config_parse_unsigned, FIELD(hop_counter_factor), .fallback = "2", .least = 1,
	  .most = 8, .help = "How many SIP hops (Max-Forwards) count as one ISUP hop." },
	{ "ti_w1", config_parse_duration, FIELD(ti_w1_ms), .fallback = "4s", .most = 60000,
	  .help = "How long to wait for more digits of a number that has no end mark and may be incomplete. With 0, "
		  "every IAM is taken as complete." },
	{ "ti_w2", config_parse_duration, FIELD(ti_w2_ms), .fallback = "4s", .least = 1, .most = 60000,
	  .help = "How long an INVITE may go without ringing before ACM is sent anyway." },
	{ "setup_timeout", config_parse_duration, FIELD(setup_ms), .fallback = "40s", .least = 1, .most = 600000,
	  .help = "The longest wait for one step of a call's set-up, such as the caller's preconditions. Keep it "
		  "above the trunks' T7." },
	{ "answer_timeout", config_parse_duration, FIELD(answer_ms), .fallback = "5min", .least = 1, .most = 3600000,
	  .help = "The longest time that a call may ring. Towards a trunk, T9 usually ends it sooner." },
	{ "bearer_timeout", config_parse_duration, FIELD(bearer_ms), .fallback = "12s", .least = 1, .most = 600000,
	  .help = "BICC: the longest wait for a bearer to be established, or for a step in a change of its codec." },
	{ 0 },
};

const struct config_section_type call_settings_section = {
	.name = "mgcf",
	.help = "The process, and what applies to every call.",
	.size = sizeof(struct call_settings),
	.keys = keys,
	.reloadable = true,
	.check = check,
};

struct call_settings *call_settings_of(const struct config *config)
{
	return container_of(config_first(config, &call_settings_section), struct call_settings, daemon.section);
}

bool call_settings_is_emergency(const struct call_settings *settings, const struct number *called)
{
	for (size_t i = 0; called->nature != NUMBER_INTERNATIONAL && i < settings->emergency_numbers.count; i++)
		if (strcmp(settings->emergency_numbers.items[i], called->digits) == 0)
			return true;
	return false;
}
