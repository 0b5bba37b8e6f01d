/* The sections [h248] and [gateway NAME]. */
#include "mgcf/gateway/internal.h"

#define HOUR_MS 3600000

static int parse_profile(const struct config_value *value, void *field, struct fault *fault)
{
	const struct h248_profile **profile = field;

	*profile = h248_profile_by_key(value->text);
	return *profile ? 0 : fault_set(fault, 0, "expected %s or %s", h248_profile_mn.key, h248_profile_mc3.key);
}

static int parse_addresses(const struct config_value *value, void *field, struct fault *fault)
{
	struct slice rest = slice_of_string(value->text);
	struct address_list *list = field;

	do {
		struct slice item = slice_trim(slice_split(&rest, ','));
		struct address *address = &list->items[list->count];

		if (list->count == ADDRESS_LIST_MAX)
			return fault_set(fault, 0, "expected at most %d addresses", ADDRESS_LIST_MAX);
		if (address_parse(address, item) < 0 && address_parse_host(address, item) < 0)
			return fault_set(fault, 0, "expected host:port, [IPv6]:port or a host alone, in numbers");
		list->count++;
	} while (rest.length);
	return 0;
}

static void check_pool(struct config_section *section)
{
	h248_settings_check(&container_of(section, struct gateway_pool_config, section)->settings, section);
}

static bool share_an_address(const struct address_list *a, const struct address_list *b)
{
	for (size_t i = 0; i < a->count; i++)
		for (size_t j = 0; j < b->count; j++)
			if (address_equal(&a->items[i], &b->items[j]))
				return true;
	return false;
}

static void check_gateway(struct config_section *section)
{
	const struct gateway_config *config = container_of(section, struct gateway_config, section), *other;
	const struct gateway_pool_config *pool =
		container_of(config_first(section->config, &gateway_pool_section), struct gateway_pool_config, section);

	if (pool->listen.count == 1 && config->address.count &&
	    config->address.items[0].any.sa_family != pool->listen.items[0].any.sa_family)
		config_report(section, "address", "one of this address and [h248] listen is IPv4 and the other IPv6");
	CONFIG_FOREACH(other, section->config, &gateway_section) {
		if (other == config)
			break;
		if (share_an_address(&config->address, &other->address))
			config_report(section, "address", "gateway %s has the same address", other->section.name);
		if (pool->settings.transport == H248_M3UA && config->point_code == other->point_code)
			config_report(section, "gateway_point_code", "gateway %s has the same point code",
				      other->section.name);
	}
}

#define POOL(field) offsetof(struct gateway_pool_config, field)

static const struct config_key pool_keys[] = {
	{ "listen", address_parse_config_list, POOL(listen), .required = true,
	  .help = "Where gateways reach us. A comma list is multi-homing, which needs `sctp` in the kernel." },
	H248_CONFIG_KEYS(POOL(settings)),
	{ "heartbeat", config_parse_duration, POOL(heartbeat_ms), .fallback = "5s", .least = 50, .most = HOUR_MS,
	  .help = "How often a gateway that has nothing to say is audited, to see that it is alive." },
	{ "response_time", config_parse_duration, POOL(response_ms), .fallback = "5s", .least = 50, .most = HOUR_MS,
	  .help = "A gateway that owes a reply and sends nothing at all for this long is unreachable. Keep it above "
		  "`pending_wait`." },
	{ "recovery_time", config_parse_duration, POOL(recovery_ms), .fallback = "45s", .least = 1, .most = HOUR_MS,
	  .help = "How long calls are kept on a gateway that cannot be reached. It gets no new ones meanwhile." },
	{ "restoration_delay", config_parse_duration, POOL(restoration_delay_ms), .fallback = "1s", .most = HOUR_MS,
	  .help = "How long we wait for a gateway to register before we tell it that we have restarted." },
	{ 0 },
};

const struct config_section_type gateway_pool_section = {
	.name = "h248",
	.help = "How the media gateways are controlled.",
	.size = sizeof(struct gateway_pool_config),
	.keys = pool_keys,
	.required = true,
	.check = check_pool,
};

#define GATEWAY(field) offsetof(struct gateway_config, field)

static const char *const family_names[] = { "ipv4", "ipv6", NULL };

static const struct config_key gateway_keys[] = {
	{ "address", parse_addresses, GATEWAY(address), .required = true,
	  .help = "Where the gateway sends from; a host alone admits any port. List each address of a multi-homed "
		  "one." },
	{ "profile", parse_profile, GATEWAY(profile), .fallback = "mn",
	  .help = "The H.248 profile with which it must register: `mn`, or `mc` in version 3 or 1." },
	{ "encoding", config_parse_choice, GATEWAY(encoding), .fallback = "text", .choices = h248_encoding_names,
	  .help = "In which we speak to it until it registers. From then on we use the encoding that it used." },
	{ "gateway_point_code", m3ua_parse_point_code, GATEWAY(point_code), .fallback = "2",
	  .help = "With `m3ua`, its point code." },
	{ "media_family", config_parse_choice, GATEWAY(media_family), .fallback = "ipv4", .choices = family_names,
	  .help = "The kind of RTP address that we ask it for when the far end's is not known yet." },
	{ "termination_heartbeat", config_parse_duration, GATEWAY(termination_heartbeat_ms), .fallback = "1h",
	  .most = 24L * HOUR_MS,
	  .help = "With `mc`, how often each termination reports that it exists, so that one of no call is removed. 0 "
		  "means never." },
	{ "duration_unit", config_parse_duration, GATEWAY(duration_unit_ms), .fallback = "10ms", .least = 1, .most = 10,
	  .help = "The unit of a signal's Duration: 10ms as H.248.1 version 2 has it, or 1ms for a gateway that "
		  "differs." },
	{ "send_speech_medium", config_parse_boolean, GATEWAY(send_speech_medium), .fallback = "yes",
	  .help = "Whether Reserve TDM Circuit names the medium of a speech or audio call. That of a data call is "
		  "always "
		  "named. Turn it off for a gateway that refuses a Local descriptor on a circuit." },
	{ "combine_procedures", config_parse_boolean, GATEWAY(combine_procedures), .fallback = "yes",
	  .help = "Whether one transaction may reserve, or through-connect, both terminations of a call. Turn it off "
		  "for a gateway that wants one procedure in each." },
	{ 0 },
};

const struct config_section_type gateway_section = {
	.name = "gateway",
	.help = "A media gateway. No other may register.",
	.size = sizeof(struct gateway_config),
	.keys = gateway_keys,
	.named = true,
	.required = true,
	.check = check_gateway,
};
