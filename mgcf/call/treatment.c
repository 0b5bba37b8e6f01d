/* Reads and finds treatments. */
#include "mgcf/call/treatment.h"

#include "mgcf/call/route.h"
#include "mgcf/gateway/context.h"

static void check(struct config_section *section)
{
	struct treatment *treatment = container_of(section, struct treatment, section);

	if (!treatment->tone == !config_entry(section, "announcement"))
		config_report(section, "tone", "[treatment %s] needs either 'tone' or 'announcement'", section->name);
	else if (treatment->tone && !gateway_tone_exists(treatment->tone))
		config_report(section, "tone", "tone = %s: expected a tone of the cg package, such as bt, ct or sit",
			      treatment->tone);
	else if (config_entry(section, treatment->tone ? "cycles" : "duration"))
		config_report(section, treatment->tone ? "cycles" : "duration",
			      "a tone has a 'duration', and an announcement has 'cycles'");
	for (size_t i = 0; i < treatment->from.count; i++)
		if (!route_find_party(section->config, treatment->from.items[i]))
			config_report(section, "from", "from: there is no peer or trunk '%s'",
				      treatment->from.items[i]);
}

#define FIELD(name) offsetof(struct treatment, name)

static const struct config_key keys[] = {
	{ "causes", cause_set_parse, FIELD(causes), .required = true,
	  .help = "The causes that it is for, as in `1, 34-47`." },
	{ "from", config_parse_list, FIELD(from),
	  .help = "The peers and trunks whose callers hear it. Without it, all." },
	{ "tone", config_parse_string, FIELD(tone),
	  .help = "A tone of the gateway's plan: `bt` busy, `ct` congestion, `sit` special information, or another of "
		  "the `cg` package." },
	{ "duration", config_parse_duration, FIELD(duration_ms), .fallback = "5s", .least = 1, .most = 60000,
	  .help = "How long the tone plays." },
	{ "announcement", config_parse_unsigned, FIELD(announcement), .most = UINT16_MAX,
	  .help = "The number of an announcement in the gateway, in place of a tone." },
	{ "cycles", config_parse_unsigned, FIELD(cycles), .fallback = "1", .least = 1, .most = 10,
	  .help = "How often the announcement plays." },
	{ 0 },
};

const struct config_section_type treatment_section = {
	.name = "treatment",
	.help = "A tone or announcement that the caller hears before an unanswered call is released. The first section "
		"that fits applies.",
	.size = sizeof(struct treatment),
	.keys = keys,
	.named = true,
	.reloadable = true,
	.check = check,
};

static bool is_for(const struct treatment *treatment, const struct config_section *source)
{
	for (size_t i = 0; i < treatment->from.count; i++)
		if (strcasecmp(treatment->from.items[i], source->name) == 0)
			return true;
	return !treatment->from.count;
}

const struct treatment *treatment_find(const struct config_section *source, unsigned cause)
{
	const struct treatment *treatment;

	CONFIG_FOREACH(treatment, source->config, &treatment_section)
		if (cause <= CAUSE_MAX && treatment->causes.has[cause] && is_for(treatment, source))
			return treatment;
	return NULL;
}
