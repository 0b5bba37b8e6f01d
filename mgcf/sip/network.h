/* The endpoint from the inside: its sockets, its peers, and the way to a next hop. */
#pragma once

#include "mgcf/sip/message.h"

#include <sofia-sip/su_strlst.h>
#include <sys/queue.h>

#define SIP_LISTENERS_MAX 32

/* One of our addresses: UDP and TCP together, or TLS. */
struct sip_listener {
	struct address address;
	bool is_tls;
	struct address_text name; /* by which sofia-sip knows it */
};

/* Where a request goes, and from where. */
struct sip_path {
	struct sip_peer *peer;
	const struct sip_peer_settings *settings; /* the peer's, when the path was made */
	const struct sip_listener *listener;
	struct address address;
	enum sip_transport transport;
};

/* There is one for each name that the configuration has ever had, so a pointer to it outlasts any reload. */
struct sip_peer {
	struct sip_endpoint *endpoint;
	TAILQ_ENTRY(sip_peer) link;
	bool is_configured;
	const struct sip_peer_settings *settings; /* the latest, whose configuration it holds */
	struct sip_path path;			  /* of requests outside a dialog */
	struct sip_path prepared;		  /* during a reload */
	char subject[80];
	size_t session_count;

	struct timer probe_timer;
	nta_outgoing_t *probe;
	uint64_t probe_sent;
	unsigned probe_failures; /* in a row */
	long round_trip_ms;	 /* of the latest probe, or -1 */
};

#define SIP_BULK_SLOTS 33

/* What long requests count for beyond their one transaction, over the life of one. */
struct sip_bulk {
	size_t slots[SIP_BULK_SLOTS], total;
	uint64_t latest;
};

struct sip_endpoint {
	struct loop *loop;
	const struct sip_settings *settings;
	struct sip_endpoint_options options;
	sip_refusal_handler *refused;
	nta_agent_t *agent;
	nta_leg_t *default_leg; /* sends the requests that belong to no dialog */
	struct sip_listener listeners[SIP_LISTENERS_MAX];
	size_t listener_count;
	TAILQ_HEAD(, sip_peer) peers; /* those that are configured are in the order of the file */
	const struct config *prepared;
	LIST_HEAD(, sip_session) sessions;
	struct timer statistics_timer;
	usize_t malformed_count;  /* as sofia-sip last reported it */
	size_t transaction_count; /* likewise, with `bulk` */
	struct sip_bulk bulk;
};

static inline uint16_t sip_default_port(enum sip_transport transport)
{
	return transport == SIP_OVER_TLS ? SIPS_DEFAULT_PORT : SIP_DEFAULT_PORT;
}

/* transport.c */

int sip_transports_open(struct sip_endpoint *endpoint, struct fault *fault);

/* The address from which we reach `remote`, or NULL if we have none of its family. */
const struct sip_listener *sip_listener_towards(const struct sip_endpoint *endpoint, const struct address *remote,
						enum sip_transport transport);

/* The path to the host of `uri`. Names are never looked up: they, like a tel URI, are left to `usual`. */
struct sip_path sip_path_towards(const struct sip_path *usual, const url_t *uri);

/* An address as a URI has it, without the port if that is 0. */
struct address_text sip_host_text(const struct address *address);

/* Our address on this path. */
void sip_path_write_contact(const struct sip_path *path, struct sip_draft *draft);

/* A request to be sent. */
struct sip_request_plan {
	const char *method;
	const char *uri;		 /* outside a dialog */
	const char *acknowledged_branch; /* ACK only */
	const char *branch;		 /* CANCEL only */
	nta_response_f *on_response;	 /* NULL if nobody waits for one */
	void *owner;
};

/* Returns NULL on failure. Responses come from the loop, and a timeout or transport error comes as one too. */
nta_outgoing_t *sip_path_send(const struct sip_path *path, nta_leg_t *leg, const struct sip_request_plan *plan,
			      struct sip_draft *draft);

/* admission.c */

/* 0, or the seconds for Retry-After. A refusal must then be reported; `invite` may be NULL. */
unsigned sip_admission_refusal(const struct sip_setup *setup);
void sip_admission_report(const struct sip_setup *setup, const char *call_id, const sip_t *invite);

/* Brings `transaction_count` up to date. `fresh` is a request that has just got its transaction, or NULL. */
void sip_admission_count_transactions(struct sip_endpoint *endpoint, nta_incoming_t *fresh);

static inline bool sip_admission_is_full(const struct sip_endpoint *endpoint)
{
	return endpoint->transaction_count >= endpoint->settings->max_transactions;
}

/* For a request outside any dialog: if there is no room for its transaction, answers it without one, and frees it. */
bool sip_admission_turn_away(struct sip_peer *peer, msg_t *message);

/* screen.c */

/* For the next few seconds, requests over UDP are looked at before sofia-sip parses them. */
void sip_screen_activate(struct sip_endpoint *endpoint);

int sip_screen_start(struct sip_endpoint *endpoint);
void sip_screen_stop(void);

/* connections.c */

void sip_connections_start(struct sip_endpoint *endpoint);
void sip_connections_stop(void);

/* peer_table.c */

void sip_peers_destroy(struct sip_endpoint *endpoint);

/* peer.c */

extern const struct control_command sip_peer_commands[];

/* Finds the peer that sent the request now being delivered, and the path back to it. Fails with 403. */
int sip_peer_identify(struct sip_endpoint *endpoint, msg_t *request, struct sip_path *path, struct fault *fault);

/* The same for a source whose address, transport and listener are in `path`. `names` are a TLS certificate's. */
bool sip_peer_find(struct sip_endpoint *endpoint, struct sip_path *path, const su_strlst_t *names);

/* The settings for a call that leaves its usual path for `address`. Trust does not pass to a host that has none. */
const struct sip_peer_settings *sip_peer_settings_at(const struct sip_path *usual, const struct address *address);

/* How we name ourselves, and the peer, in URIs. `host` is the room for a host that is no configured domain. */
struct sip_uri_style sip_own_style(const struct sip_path *path, struct address_text *host);
struct sip_uri_style sip_peer_style(const struct sip_peer *peer, struct address_text *host);

/* probe.c */

void sip_probe_start(struct sip_peer *peer);
void sip_probe_stop(struct sip_peer *peer);
void sip_options_answer(struct sip_peer *peer, nta_incoming_t *request, bool ready);

/* wiretap.c */

void sip_wiretap_start(nta_agent_t *agent);

/* Drops the messages that are not yet whole. */
void sip_wiretap_forget(void);
