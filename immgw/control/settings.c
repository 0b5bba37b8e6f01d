/* The keys of [controller], and their checks. */
#include "immgw/control/settings.h"

#include "immgw/engine/engine.h"

#define FIELD(name) offsetof(struct controller_settings, name)

static const char *const profile_keys[] = { "mn", "mc", NULL };

static int parse_profile(const struct config_value *value, void *field, struct fault *fault)
{
	unsigned choice;
	int result = config_parse_choice(value, &choice, fault);

	if (result == 0)
		*(const struct h248_profile **)field = h248_profile_by_key(profile_keys[choice]);
	return result;
}

static const struct config_key keys[] = {
	{ "local", address_parse_config_list, FIELD(local), .required = true,
	  .help = "Our address and port. Several addresses make kernel SCTP multi-homed." },
	{ "remote", address_parse_config_list, FIELD(remote), .required = true,
	  .help = "The controller. Further ones, after commas, are tried in order when it fails." },
	{ "encoding", config_parse_choice, FIELD(encoding), .fallback = "text", .choices = h248_encoding_names,
	  .help = "How our requests are written. The controller's may be in any encoding." },
	{ "profile", parse_profile, FIELD(profile), .fallback = "mn", .choices = profile_keys,
	  .help = "The H.248 profile: `mn` for an MGCF (TS 29.332), or `mc` for an MSC server (TS 29.232, version 3 or "
		  "1)." },
	{ "version", config_parse_unsigned, FIELD(version), .fallback = "2", .least = 1, .most = 2,
	  .help = "The version of H.248 that we offer. The controller may choose a lower one." },
	{ "retry_interval", config_parse_duration, FIELD(retry_ms), .fallback = "2s", .least = 10, .most = 600000,
	  .help = "After every controller has been tried, the next round begins at random between half of this and "
		  "all of it." },
	{ "silence_timeout", config_parse_duration, FIELD(silence_ms), .fallback = "0", .most = 86400000,
	  .help = "A controller that sends nothing for this long counts as failed. Over UDP, set it well above the "
		  "interval of the controller's audits. 0 turns it off." },
	{ "max_contexts", config_parse_unsigned, FIELD(max_contexts), .fallback = "100000", .least = 1,
	  .most = 10000000, .help = "How many contexts this controller may hold." },
	{ "duration_unit", config_parse_duration, FIELD(duration_unit_ms), .fallback = "10ms", .least = 1, .most = 10,
	  .help = "The unit of a signal's Duration. H.248.1 has hundredths of a second; write `1ms` for a controller "
		  "that counts milliseconds." },
	{ "bearer_timeout", config_parse_duration, FIELD(bearer_timeout_ms), .fallback = "30s", .least = 100,
	  .most = 600000,
	  .help = "How long an Nb bearer waits for the answer to its IPBCP Request, and for an initialisation." },
	{ "nb_pcm_20ms", config_parse_boolean, FIELD(pcm_20_ms), .fallback = "no",
	  .help = "Our IPBCP Requests ask for G.711 in packets of 20 ms, not 5. The peer's Request for it is always "
		  "accepted." },
	H248_CONFIG_KEYS(FIELD(h248)),
	H248_GATEWAY_CONFIG_KEYS(FIELD(h248)),
	{ 0 },
};

static void check_span_owners(struct config *config)
{
	struct config_section *span;

	CONFIG_FOREACH(span, config, &span_section_type) {
		const struct config_entry *owner = config_entry(span, "controller");

		if (owner)
			config_resolve(span, owner->key, &controller_section_type, owner->value);
	}
}

static void check(struct config_section *section)
{
	const struct controller_settings *settings = container_of(section, struct controller_settings, section);
	const struct address *local = &settings->local.items[0];
	const struct controller_settings *other;

	h248_settings_check(&settings->h248, section);
	for (size_t i = 0; i < settings->remote.count; i++)
		if (settings->remote.items[i].any.sa_family != local->any.sa_family)
			config_report(section, "remote", "%s is not of the same address family as local",
				      address_text(&settings->remote.items[i]).text);
	CONFIG_FOREACH(other, section->config, &controller_section_type) {
		if (other == settings)
			break;
		if (other->h248.transport == settings->h248.transport && address_equal(&other->local.items[0], local))
			config_report(section, "local", "[controller %s] has this address already",
				      other->section.name);
	}
	if (!section->next)
		check_span_owners(section->config);
}

const struct config_section_type controller_section_type = {
	.name = "controller",
	.help = "An MGCF, with its fallbacks. Each section is a virtual gateway with its own contexts and spans; a "
		"span "
		"that names no controller belongs to the first.",
	.size = sizeof(struct controller_settings),
	.keys = keys,
	.named = true,
	.required = true,
	.check = check,
};
