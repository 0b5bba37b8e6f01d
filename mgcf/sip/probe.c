/* OPTIONS (RFC 3261 §11): sent to learn whether a peer is there, and answered for those that ask the same of us. */
#include "common/base/alarm.h"
#include "common/base/counter.h"
#include "common/base/log.h"
#include "mgcf/sip/network.h"

#define FAILURES_FOR_DOWN 2

COUNTER(sip_probes_failed, "OPTIONS probes that got no answer, or 503");
ALARM(peer_down, ALARM_MAJOR, "the SIP peer fails its OPTIONS probe");

bool sip_peer_is_reachable(const struct sip_peer *peer)
{
	return peer->is_configured && peer->probe_failures < FAILURES_FOR_DOWN;
}

static void conclude(struct sip_peer *peer, bool answered)
{
	bool was_reachable = sip_peer_is_reachable(peer);

	nta_outgoing_destroy(peer->probe);
	peer->probe = NULL;
	peer->probe_failures = answered ? 0 : MIN(peer->probe_failures + 1, FAILURES_FOR_DOWN);
	peer->round_trip_ms = answered ? (long)(loop_now(peer->endpoint->loop) - peer->probe_sent) : -1;
	if (!answered)
		counter_increment(&sip_probes_failed);
	alarm_set(&peer_down, peer->subject, !sip_peer_is_reachable(peer));
	if (was_reachable && !sip_peer_is_reachable(peer))
		log_warning(peer->subject, "down: it does not answer OPTIONS, or answers 503");
	else if (answered && !was_reachable)
		log_notice(peer->subject, "up");
}

/* Even a refusal shows that the peer is there. */
static int on_response(void *owner, nta_outgoing_t *request, const sip_t *response)
{
	int status = nta_outgoing_status(request);

	(void)response;
	if (status >= STATUS_OK)
		conclude(owner, status != STATUS_REQUEST_TIMEOUT && status != STATUS_SERVICE_UNAVAILABLE);
	return 0;
}

static void send_probe(struct timer *timer)
{
	struct sip_peer *peer = container_of(timer, struct sip_peer, probe_timer);
	struct address_text own_host, peer_host;
	char uri[SIP_URI_MAX];
	struct sip_request_plan plan = { "OPTIONS", uri, .on_response = on_response, .owner = peer };
	struct sip_draft draft;

	if (peer->probe)
		conclude(peer, false);
	snprintf(uri, sizeof(uri), "sip:%s", sip_peer_style(peer, &peer_host).host);
	sip_draft_init(&draft, peer->settings);
	sip_draft_header(&draft, "From: <sip:%s>", sip_own_style(&peer->path, &own_host).host);
	sip_draft_header(&draft, "To: <%s>", uri);
	sip_path_write_contact(&peer->path, &draft);
	sip_draft_capabilities(&draft, true);
	peer->probe_sent = loop_now(timer->loop);
	peer->probe = sip_path_send(&peer->path, peer->endpoint->default_leg, &plan, &draft);
	timer_start(timer, peer->settings->probe_ms);
}

void sip_probe_start(struct sip_peer *peer)
{
	timer_init(&peer->probe_timer, peer->endpoint->loop, send_probe);
	if (peer->settings->probe_ms)
		timer_start(&peer->probe_timer, 0);
}

void sip_probe_stop(struct sip_peer *peer)
{
	alarm_set(&peer_down, peer->subject, false);
	timer_stop(&peer->probe_timer);
	nta_outgoing_destroy(peer->probe);
	peer->probe = NULL;
	peer->probe_failures = 0;
	peer->round_trip_ms = -1;
}

void sip_options_answer(struct sip_peer *peer, nta_incoming_t *request, bool ready)
{
	struct sip_draft draft;

	sip_draft_init(&draft, peer->settings);
	sip_draft_capabilities(&draft, true);
	sip_respond_last(request, ready ? STATUS_OK : STATUS_SERVICE_UNAVAILABLE, &draft);
}
