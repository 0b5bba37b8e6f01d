/* The shared keys: their words, their defaults, and what follows from them. */
#include "common/h248/transaction/settings.h"

#include <stdio.h>
#include <unistd.h>

/* H.248.1 A.2: an MTP address is the point code, followed by the network indicator. */
#define NETWORK_INDICATOR_BITS 2

const char *const h248_transport_names[] = { "udp", "sctp", "sctp-udp", "m3ua", NULL };
const char *const h248_m3ua_transport_names[] = { "sctp", "sctp-udp", "tcp", NULL };

struct h248_settings h248_default_settings(void)
{
	static const struct config_key keys[] = { H248_CONFIG_KEYS(0), H248_GATEWAY_CONFIG_KEYS(0) };
	struct h248_settings settings = { 0 };

	for (const struct config_key *key = keys; key < keys + ARRAY_SIZE(keys); key++)
		if (key->fallback)
			key->parse(&(struct config_value){ .text = key->fallback, .key = key },
				   (char *)&settings + key->offset, NULL);
	return settings;
}

void h248_settings_check(const struct h248_settings *settings, struct config_section *section)
{
	const struct h248_timers *timers = &settings->timers;

	if (timers->retransmit_ms > timers->retransmit_max_ms)
		config_report(section, "retransmit_min", "retransmit_min must not exceed retransmit_max");
	if (timers->t_max_ms >= timers->long_timer_ms)
		config_report(section, "t_max", "t_max must be less than long_timer, or a request could run twice");
}

int h248_parse_mid(const struct config_value *value, void *field, struct fault *fault)
{
	struct h248_mid *mid = field;

	if (h248_mid_parse(mid, slice_of_string(value->text)) < 0 || mid->kind == H248_MID_PORT)
		return fault_set(fault, 0, "expected [address]:port, <domain>:port, a device name or MTP{hex digits}");
	return 0;
}

struct h248_mid h248_settings_mid(const struct h248_settings *settings, const struct address *local,
				  unsigned local_point_code)
{
	char text[H248_MID_TEXT_SIZE] = "", host[H248_NAME_SIZE] = "";
	struct h248_mid mid;

	if (settings->mid.kind != H248_MID_NONE)
		return settings->mid;
	if (settings->transport == H248_M3UA)
		snprintf(text, sizeof(text), "MTP{%04X}",
			 local_point_code << NETWORK_INDICATOR_BITS | settings->network);
	else if (address_is_wildcard(local) && gethostname(host, sizeof(host) - 1) == 0)
		snprintf(text, sizeof(text), "<%s>:%u", host, address_port(local));
	return h248_mid_parse(&mid, slice_of_string(text)) == 0 ? mid : h248_mid_of_address(local);
}
