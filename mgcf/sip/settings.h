/* The [sip] and [peer NAME] sections, as the rest of this folder reads them. */
#pragma once

#include "common/media/negotiation.h"
#include "mgcf/sip/endpoint.h"

enum sip_transport { SIP_OVER_UDP, SIP_OVER_TCP, SIP_OVER_TLS };
enum sip_media_family { SIP_MEDIA_AS_SIGNALLING, SIP_MEDIA_IPV4, SIP_MEDIA_IPV6 };
enum sip_dtmf { SIP_DTMF_EVENTS, SIP_DTMF_INFO, SIP_DTMF_INBAND };
enum sip_preconditions { SIP_PRECONDITIONS_OFF, SIP_PRECONDITIONS_ANSWER, SIP_PRECONDITIONS_OFFER };
enum sip_uri_scheme { SIP_URI_SIP, SIP_URI_TEL };
enum sip_diversion_header { SIP_HISTORY_INFO, SIP_DIVERSION };

/* In the order of the enum, NULL-terminated. */
extern const char *const sip_transport_names[];

struct sip_settings {
	struct config_section section;
	struct address_list listen, tls_listen;
	const char *tls_folder;
	const char *domain;
	unsigned dscp, max_transactions;
	unsigned t1_ms, precondition_timeout_ms, idle_timeout_ms;
};

struct sip_peer_settings {
	struct config_section section;
	struct address address; /* port 0 admits any */
	struct address outbound_proxy;
	enum sip_transport transport;
	const char *tls_name;
	unsigned probe_ms;
	unsigned max_calls, max_call_rate;
	bool trusted, sip_i, follow_redirects;

	const char *domain, *phone_context;
	enum sip_uri_scheme uri_scheme;
	enum sip_diversion_header diversion_header;
	enum sip_number_scope dial_plan;
	const char *international_prefix, *national_prefix;

	struct media_policy media;
	enum sip_media_family media_family;
	enum sip_dtmf dtmf;
	enum sip_preconditions preconditions;
	unsigned session_timer_ms, min_session_timer_ms;

	/* The same without trust, for an unknown host to which the peer redirects a call. */
	struct sip_peer_settings *for_stranger;
};
