/* The keys of [sip] and [peer NAME], and their checks. */
#include "mgcf/sip/settings.h"

#include "common/media/codec.h"

#include <errno.h>
#include <limits.h>
#include <sofia-sip/hostdomain.h>
#include <unistd.h>

#define HOUR_MS 3600000L
#define DAY_MS (24 * HOUR_MS)
#define DSCP_MAX 63

const char *const sip_transport_names[] = { "udp", "tcp", "tls", NULL };
static const char *const media_families[] = { "signalling", "ipv4", "ipv6", NULL };
static const char *const dtmf_modes[] = { "events", "info", "inband", NULL };
static const char *const precondition_modes[] = { "off", "answer", "offer", NULL };
static const char *const srtp_modes[] = { "off", "optional", "required", NULL };
static const char *const uri_schemes[] = { "sip", "tel", NULL };
static const char *const diversion_headers[] = { "history-info", "diversion", NULL };
static const char *const dial_plans[] = { "unknown", "subscriber", "national", "international", NULL };

static int parse_peer_address(const struct config_value *value, void *field, struct fault *fault)
{
	if ((address_parse_config(value, field, NULL) < 0 && address_parse_config_host(value, field, NULL) < 0) ||
	    address_is_wildcard(field))
		return fault_set(fault, 0,
				 "expected the peer's IP address, as in 192.0.2.1:5060, [2001:db8::1]:5060 "
				 "or, for any port, 192.0.2.1");
	return 0;
}

static int parse_domain(const struct config_value *value, void *field, struct fault *fault)
{
	if (!host_is_valid(value->text) || strlen(value->text) > HOST_NAME_MAX)
		return fault_set(fault, 0, "expected a domain name of at most %d characters", HOST_NAME_MAX);
	return config_parse_string(value, field, fault);
}

static bool is_digits(const char *text)
{
	return *text && !text[strspn(text, "0123456789")];
}

static int parse_prefix(const struct config_value *value, void *field, struct fault *fault)
{
	return is_digits(value->text) ? config_parse_string(value, field, fault)
				      : fault_set(fault, 0, "expected digits");
}

static int parse_phone_context(const struct config_value *value, void *field, struct fault *fault)
{
	if (*value->text == '+' && is_digits(value->text + 1) && strlen(value->text) <= SIP_DIGITS_MAX)
		return config_parse_string(value, field, fault);
	if (parse_domain(value, field, NULL) < 0)
		return fault_set(fault, 0, "expected a domain name, or a prefix such as +44");
	return 0;
}

static int parse_codecs(const struct config_value *value, void *field, struct fault *fault)
{
	struct slice rest = slice_of_string(value->text);
	struct media_codec_list *list = field;
	unsigned seen = 0;

	list->count = 0;
	do {
		int codec = media_codec_find(slice_trim(slice_split(&rest, ',')));

		if (codec < 0 || !media_codecs[codec].primary || seen & BIT(codec))
			return fault_set(fault, 0,
					 "expected a comma list of AMR, AMR-WB, PCMA, PCMU, G722 and "
					 "CLEARMODE, each at most once");
		seen |= BIT(codec);
		list->items[list->count++] = (enum media_codec)codec;
	} while (rest.data);
	return 0;
}

static int parse_modes(const struct config_value *value, void *field, struct fault *fault)
{
	struct slice rest = slice_of_string(value->text);
	unsigned *modes = field;
	uint64_t mode;

	do {
		if (slice_to_unsigned(slice_trim(slice_split(&rest, ',')), (uint64_t)value->key->most, &mode) < 0)
			return fault_set(fault, 0, "expected a comma list of modes from 0 to %ld", value->key->most);
		*modes |= BIT(mode);
	} while (rest.data);
	return 0;
}

#define SIP(field) offsetof(struct sip_settings, field)

static const struct config_key sip_keys[] = {
	{ "listen", address_parse_config_list, SIP(listen), .required = true,
	  .help = "Where SIP is received, over both UDP and TCP. A comma list may mix IPv4 and IPv6. `0.0.0.0` and "
		  "`[::]` stand for each address that the host has at start." },
	{ "tls_listen", address_parse_config_list, SIP(tls_listen), .help = "Where SIP over TLS is received." },
	{ "tls_folder", config_parse_path, SIP(tls_folder),
	  .help = "Holds `agent.pem`, our key and certificate, and `cafile.pem`, the authorities that sign the "
		  "peers' certificates and ours." },
	{ "domain", parse_domain, SIP(domain),
	  .help = "Our domain in From, P-Asserted-Identity and `orig-ioi`. Without it, the listening address." },
	{ "dscp", config_parse_unsigned, SIP(dscp), .fallback = "24", .most = DSCP_MAX,
	  .help = "The DiffServ code point of SIP packets." },
	{ "t1", config_parse_duration, SIP(t1_ms), .fallback = "500ms", .least = 10, .most = 4000,
	  .help = "The first pause before a message is repeated. A transaction gives up after 64 times this." },
	{ "precondition_timeout", config_parse_duration, SIP(precondition_timeout_ms), .fallback = "30s", .least = 100,
	  .most = HOUR_MS, .help = "How long a caller may take to meet its preconditions." },
	{ "max_transactions", config_parse_unsigned, SIP(max_transactions), .fallback = "250000", .least = 1,
	  .most = 100000000,
	  .help = "With this many transactions, new calls are refused. Over UDP, each call leaves up to three for 32 "
		  "s, of about 8 kB each." },
	{ "idle_timeout", config_parse_duration, SIP(idle_timeout_ms), .fallback = "30min", .least = 100,
	  .most = DAY_MS,
	  .help = "How long a TCP or TLS connection may carry nothing before it is closed. Its calls go on." },
	{ 0 },
};

static void check_sip(struct config_section *section)
{
	static const char *const files[] = { "agent.pem", "cafile.pem" };
	const struct sip_settings *settings = (const struct sip_settings *)section;

	if (!settings->tls_listen.count)
		return;
	if (!settings->tls_folder) {
		config_report(section, "tls_listen", "TLS needs tls_folder");
		return;
	}
	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		char path[PATH_MAX];

		snprintf(path, sizeof(path), "%s/%s", settings->tls_folder, files[i]);
		if (access(path, R_OK) < 0)
			config_report(section, "tls_folder", "cannot read %s: %s", path, strerror(errno));
	}
}

const struct config_section_type sip_section_type = {
	.name = "sip",
	.help = "The MGCF's own SIP addresses and timers.",
	.size = sizeof(struct sip_settings),
	.keys = sip_keys,
	.check = check_sip,
};

#define PEER(field) offsetof(struct sip_peer_settings, field)

static const struct config_key peer_keys[] = {
	{ "address", parse_peer_address, PEER(address), .required = true,
	  .help = "Where the peer's calls come from, and where ours go. A host with no port admits any port, and "
		  "is called at 5060, or 5061 over TLS." },
	{ "transport", config_parse_choice, PEER(transport), .fallback = "udp", .choices = sip_transport_names,
	  .help = "What we send over. A `tls` peer is heard over TLS only, any other over both UDP and TCP." },
	{ "tls_name", parse_domain, PEER(tls_name),
	  .help = "The name that the peer's certificate must bear. Without it, `domain`." },
	{ "outbound_proxy", address_parse_config, PEER(outbound_proxy),
	  .help = "A proxy that gets every request for this peer. Calls from it count as the peer's." },
	{ "probe_interval", config_parse_duration, PEER(probe_ms), .fallback = "0", .most = HOUR_MS,
	  .help = "How often OPTIONS is sent, or 0 for never. After two failures in a row the peer gets no calls "
		  "until it answers again." },
	{ "max_calls", config_parse_unsigned, PEER(max_calls), .fallback = "0", .most = 10000000,
	  .help = "The most calls from this peer at once. 0 is no limit." },
	{ "max_call_rate", config_parse_unsigned, PEER(max_call_rate), .fallback = "0", .most = 1000000,
	  .help = "The most new calls from this peer in a second. 0 is no limit." },
	{ "trusted", config_parse_boolean, PEER(trusted), .fallback = "yes",
	  .help = "Whether the peer is in our trust domain. If not, its asserted identities, diversions, charging "
		  "ids, `cpc`, `rn` and P-Early-Media are ignored, and it is told no withheld number." },
	{ "sip_i", config_parse_boolean, PEER(sip_i), .fallback = "no",
	  .help = "Whether ISUP messages travel in SIP bodies, both ways." },
	{ "follow_redirects", config_parse_boolean, PEER(follow_redirects), .fallback = "yes",
	  .help = "Whether the contacts of a 3xx response are tried." },
	{ "domain", parse_domain, PEER(domain),
	  .help = "The host in the URIs that we call. Without it, the peer's address." },
	{ "uri_scheme", config_parse_choice, PEER(uri_scheme), .fallback = "sip", .choices = uri_schemes,
	  .help = "How we write numbers." },
	{ "phone_context", parse_phone_context, PEER(phone_context),
	  .help = "The `phone-context` of the numbers that we send without `+`." },
	{ "diversion_header", config_parse_choice, PEER(diversion_header), .fallback = "history-info",
	  .choices = diversion_headers, .help = "How we tell of diversions. Both headers are always understood." },
	{ "dial_plan", config_parse_choice, PEER(dial_plan), .fallback = "unknown", .choices = dial_plans,
	  .help = "What a number from this peer is if it has neither `+` nor one of the two prefixes." },
	{ "international_prefix", parse_prefix, PEER(international_prefix),
	  .help = "Such as `00`: it is removed, and makes a number international." },
	{ "national_prefix", parse_prefix, PEER(national_prefix),
	  .help = "Such as `0`: it is removed, and makes a number national." },
	{ "codecs", parse_codecs, PEER(media.codecs), .fallback = "AMR, AMR-WB, PCMA, PCMU, G722, CLEARMODE",
	  .help = "The codecs that we offer and accept, most preferred first. CLEARMODE is for data calls only." },
	{ "amr_modes", parse_modes, PEER(media.amr_modes), .most = 7,
	  .help = "The `mode-set` of AMR, such as `0,2,4,7`. Without it, all modes." },
	{ "amr_wb_modes", parse_modes, PEER(media.amr_wb_modes), .most = 8,
	  .help = "The `mode-set` of AMR-WB, such as `0,1,2`. Without it, all modes." },
	{ "ptime", config_parse_duration, PEER(media.ptime), .fallback = "20ms", .least = MEDIA_PTIME_MIN,
	  .most = MEDIA_PTIME_MAX, .help = "The packet time that we ask for, and send unless the peer names one." },
	{ "dtmf", config_parse_choice, PEER(dtmf), .fallback = "events", .choices = dtmf_modes,
	  .help = "How we send digits: as RTP events where the peer agrees, by INFO, or as tones. Digits by INFO "
		  "are always understood." },
	{ "comfort_noise", config_parse_boolean, PEER(media.comfort_noise), .fallback = "yes",
	  .help = "Whether CN is negotiated beside G.711 and G.722." },
	{ "srtp", config_parse_choice, PEER(media.srtp), .fallback = "off", .choices = srtp_modes,
	  .help = "`optional` accepts both, and offers keys beside plain RTP. `required` refuses all else, T.38 too." },
	{ "t38", config_parse_boolean, PEER(media.t38), .fallback = "yes",
	  .help = "Whether a fax call may move to T.38. If not, it moves to G.711." },
	{ "media_family", config_parse_choice, PEER(media_family), .fallback = "signalling", .choices = media_families,
	  .help = "The version of IP in our offers. An answer follows the offer." },
	{ "preconditions", config_parse_choice, PEER(preconditions), .fallback = "answer",
	  .choices = precondition_modes,
	  .help = "QoS preconditions: `answer` follows a caller that uses them, `offer` also puts them in our calls." },
	{ "session_timer", config_parse_duration, PEER(session_timer_ms), .fallback = "30min", .most = DAY_MS,
	  .help = "The longest time between refreshes of an answered call, or 0 for no session timer." },
	{ "min_session_timer", config_parse_duration, PEER(min_session_timer_ms), .fallback = "90s", .least = 1000,
	  .most = DAY_MS, .help = "The shortest that we accept. RFC 4028 allows less than 90 s in no real network." },
	{ 0 },
};

static void check_transport(struct sip_peer_settings *peer)
{
	struct config_section *section = &peer->section;
	const struct sip_settings *sip = (const void *)config_first(section->config, &sip_section_type);
	bool is_tls = peer->transport == SIP_OVER_TLS, is_served = false;
	const struct address_list *listen = is_tls ? &sip->tls_listen : &sip->listen;
	const struct address *hop = address_is_set(&peer->outbound_proxy) ? &peer->outbound_proxy : &peer->address;

	for (size_t i = 0; i < listen->count; i++)
		is_served |= listen->items[i].any.sa_family == hop->any.sa_family;
	/* A missing `listen` has been reported as such. */
	if (!is_served && sip->listen.count)
		config_report(section, "address", "[sip] has no %s address in %s to reach %s from",
			      hop->any.sa_family == AF_INET6 ? "IPv6" : "IPv4", is_tls ? "tls_listen" : "listen",
			      address_host_text(hop).text);
	if (!peer->tls_name)
		peer->tls_name = peer->domain;
	if (is_tls && !peer->tls_name)
		config_report(section, "transport", "TLS needs tls_name or domain, to check the peer's certificate");
}

static void derive_for_stranger(struct sip_peer_settings *peer)
{
	struct sip_peer_settings *copy = arena_new(config_arena(peer->section.config), struct sip_peer_settings);

	if (!copy) {
		config_report(&peer->section, NULL, "out of memory");
		return;
	}
	peer->for_stranger = copy;
	*copy = *peer;
	copy->trusted = copy->sip_i = false;
}

static void check_peer(struct config_section *section)
{
	struct sip_peer_settings *peer = (struct sip_peer_settings *)section, *other;

	peer->media.events = peer->dtmf == SIP_DTMF_EVENTS;
	check_transport(peer);
	derive_for_stranger(peer);
	if (peer->session_timer_ms && peer->session_timer_ms < peer->min_session_timer_ms)
		config_report(section, "session_timer", "session_timer is below min_session_timer");
	if (peer->sip_i && !peer->trusted)
		config_report(section, "sip_i", "sip_i needs a trusted peer, since ISUP carries withheld numbers");
	if (peer->media.ptime % MEDIA_PTIME_MIN)
		config_report(section, "ptime", "ptime is not a multiple of %d ms", MEDIA_PTIME_MIN);
	for (other = (void *)config_first(section->config, section->type); other && other != peer;
	     other = (void *)other->section.next)
		if (address_equal(&other->address, &peer->address) &&
		    (other->transport == SIP_OVER_TLS) == (peer->transport == SIP_OVER_TLS))
			config_report(section, "address", "peer %s has the same address", other->section.name);
}

const struct config_section_type sip_peer_section_type = {
	.name = "peer",
	.help = "A SIP neighbour, such as an IMS core, a border controller or a phone. Only peers may place calls.",
	.size = sizeof(struct sip_peer_settings),
	.keys = peer_keys,
	.named = true,
	.reloadable = true,
	.check = check_peer,
};
