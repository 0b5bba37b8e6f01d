/* The MGCF's SIP side as a whole: its sockets and its peers. Everything belongs to the loop's thread. */
#pragma once

#include "common/base/config.h"
#include "common/base/control.h"
#include "mgcf/sip/session.h"

/* [sip] and [peer NAME], to be listed in this order. */
extern const struct config_section_type sip_section_type, sip_peer_section_type;

/* The owner's say in whether a call may begin, before any work is spent on it. */
struct sip_admission {
	/* 0, or the seconds for the Retry-After of a 503. `setup` has only the peer and what the Request-URI says. */
	unsigned (*refusal)(void *owner, const struct sip_setup *setup);
	/* Follows each refusal. Unless `wants_parties`, `setup` may have no more than it had. */
	void (*refused)(void *owner, const struct sip_setup *setup, const char *call_id);
	bool (*wants_parties)(void *owner);
	/* There are now `max_transactions`, or fewer again. */
	void (*full)(void *owner, bool full);
	/* While the loop is behind: how long a datagram has waited to be read. */
	void (*waited)(void *owner, uint64_t ms);
};

struct sip_endpoint_options {
	/*
	 * A configured peer has sent an INVITE that is well formed, has a number and, if it has an offer, shares a
	 * codec with us. Before it returns, the handler calls sip_session_adopt(), or refuses with sip_session_end().
	 * `setup` lasts until then.
	 */
	void (*incoming)(void *owner, struct sip_session *session, const struct sip_setup *setup);
	/* Whether calls can be served. If not, OPTIONS gets 503, so that a proxy's probe sends them elsewhere. */
	bool (*ready)(void *owner);
	void *owner;
	/* SIP-I: the ISUP message for the 200 to a BYE that carried one. It must outlive the endpoint. */
	struct slice release_complete;
	const struct sip_admission *admission;
};

/* Opens the sockets, starts the probes and adds `gwctl peers`. `config` must outlive the endpoint. */
struct sip_endpoint *sip_endpoint_create(struct loop *loop, const struct config *config, struct control *control,
					 const struct sip_endpoint_options *options, struct fault *fault);

/* Drops the sessions that are left, without BYE or a handler's call. Harmless on NULL. */
void sip_endpoint_destroy(struct sip_endpoint *endpoint);

/*
 * Has the options' owner told of each INVITE from a configured peer that never gets as far as `incoming`. `setup` has
 * what could be read.
 */
typedef void sip_refusal_handler(void *owner, const struct sip_setup *setup, const char *call_id, unsigned status);
void sip_endpoint_report_refusals(struct sip_endpoint *endpoint, sip_refusal_handler *refused);

/* For "sip_sessions" in `gwctl status`. A session counts until its BYE or CANCEL is answered or has timed out. */
size_t sip_endpoint_session_count(const struct sip_endpoint *endpoint);

/*
 * A reload of the [peer] sections. Preparing changes nothing; if it succeeds, one of the other two follows. A session
 * keeps the settings that it began with.
 */
int sip_endpoint_prepare_reload(struct sip_endpoint *endpoint, const struct config *fresh, struct fault *fault);
void sip_endpoint_commit_reload(struct sip_endpoint *endpoint);
void sip_endpoint_abandon_reload(struct sip_endpoint *endpoint);

/*
 * The peer of a [peer NAME] section, from this configuration or an earlier one, and the peer's latest section. A peer
 * lasts as long as the endpoint: one that a reload has removed is merely unreachable.
 */
struct sip_peer *sip_endpoint_peer(struct sip_endpoint *endpoint, const struct config_section *section);
const struct config_section *sip_peer_section(const struct sip_peer *peer);

/* The `max_calls` and `max_call_rate` of a [peer] section. */
void sip_peer_limits(const struct config_section *section, unsigned *calls, unsigned *rate);

/* False while the peer fails its OPTIONS probe. */
bool sip_peer_is_reachable(const struct sip_peer *peer);

/* Whether the peer speaks SIP-I. For any other, ISUP bytes are dropped in both directions. */
bool sip_peer_carries_isup(const struct sip_peer *peer);

/* Whether the peer's settings have the format's codec and modes. */
bool sip_peer_allows_format(const struct sip_peer *peer, const struct media_format *format);

/* Whether digits go to the peer by sip_session_send_digit(). */
bool sip_peer_takes_info_digits(const struct sip_peer *peer);

/* Treats a number that came without "+" as a call from this peer would. */
void sip_peer_apply_dial_plan(const struct sip_peer *peer, struct sip_number *number);
