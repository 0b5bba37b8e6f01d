/* The keys of [state]. */
#include "mgcf/state/settings.h"

#define SECRET_LEAST 16

static void check(struct config_section *section)
{
	const struct state_settings *settings = container_of(section, struct state_settings, section);

	if (section->entries && !config_entry(section, "redis"))
		config_report(section, NULL, "[state] needs the key redis");
	if (settings->user && !settings->password)
		config_report(section, "user", "a user needs a password");
	if (settings->srtp_secret && strlen(settings->srtp_secret) < SECRET_LEAST)
		config_report(section, "srtp_secret", "srtp_secret must have at least %d characters", SECRET_LEAST);
}

#define AT(field) offsetof(struct state_settings, field)

static const struct config_key keys[] = {
	{ "redis", address_parse_config, AT(redis),
	  .help = "The Redis server that holds the calls and the lease. Without it, calls end with the process." },
	{ "user", config_parse_string, AT(user), .help = "A user of Redis's access control list." },
	{ "password", config_parse_string, AT(password), .help = "Of that user, or else Redis's `requirepass`." },
	{ "database", config_parse_unsigned, AT(database), .fallback = "0", .most = 65535,
	  .help = "The number of the Redis database." },
	{ "prefix", config_parse_string, AT(prefix), .fallback = "imsgw",
	  .help = "What the names of our Redis keys begin with. An MGCF and its standby have the same one, and each "
		  "further MGCF another." },
	{ "srtp_secret", config_parse_string, AT(srtp_secret),
	  .help = "A random text with which SRTP keys are encrypted for Redis. Without it they are not saved, and a "
		  "call that was taken over gets a new key in its next offer or answer." },
	{ "lease", config_parse_duration, AT(lease_ms), .fallback = "1s", .least = 200, .most = 60000,
	  .help = "How long after the active instance's last sign of life another may take over." },
	{ "redis_wait", config_parse_duration, AT(redis_wait_ms), .fallback = "2s", .most = 3600000,
	  .help = "How long an instance that has the SIP address waits for Redis, before it serves without the saved "
		  "calls. 0 means for ever." },
	{ "hand_over", config_parse_choice, AT(handover), .fallback = "to-standby",
	  .choices = (const char *const[]){ "to-standby", "always", "never", NULL },
	  .help = "When SIGTERM leaves the calls to the next instance instead of releasing them: if a standby is "
		  "running, or `always`, which lets a single MGCF be restarted under its calls." },
	{ 0 },
};

const struct config_section_type state_section = {
	.name = "state",
	.help = "Keeps calls in Redis, so that a restarted process or a standby can take them over.",
	.size = sizeof(struct state_settings),
	.keys = keys,
	.check = check,
};
