/* Asks the owner whether a call may begin, and keeps sofia-sip's table of transactions within its limit. */
#include "common/base/counter.h"
#include "mgcf/sip/procedures.h"
#include "mgcf/sip/screen_text.h"

#include <sofia-sip/nta_stateless.h>
#include <sofia-sip/sip_tag.h>

/*
 * A transaction takes about 8 kB, and may keep three copies of its request's headers. So that the limit bounds memory,
 * a long request counts as one more for each of these.
 */
#define OCTETS_PER_TRANSACTION 2700

COUNTER(sip_requests_past_limit, "SIP requests refused without a transaction, because max_transactions was reached");

unsigned sip_admission_refusal(const struct sip_setup *setup)
{
	struct sip_endpoint *endpoint = setup->peer->endpoint;
	const struct sip_endpoint_options *options = &endpoint->options;
	unsigned retry_after = options->admission->refusal(options->owner, setup);

	if (retry_after)
		sip_screen_activate(endpoint);
	return retry_after;
}

void sip_admission_report(const struct sip_setup *setup, const char *call_id, const sip_t *invite)
{
	const struct sip_endpoint_options *options = &setup->peer->endpoint->options;
	su_home_t home[1] = { SU_HOME_INIT(home) };
	struct sip_setup whole = *setup;

	if (invite && invite->sip_from)
		sip_incoming_read_parties(&whole, home, invite);
	options->admission->refused(options->owner, &whole, call_id);
	su_home_deinit(home);
}

/* The slot of the present moment, once those that have passed out of a transaction's life are emptied. */
static size_t *present_bulk(struct sip_endpoint *endpoint)
{
	struct sip_bulk *bulk = &endpoint->bulk;
	uint64_t slot_ms = (uint64_t)endpoint->settings->t1_ms * SIP_T1_PER_TRANSACTION / (SIP_BULK_SLOTS - 1);
	uint64_t now = loop_now(endpoint->loop) / slot_ms;

	for (unsigned i = 0; bulk->latest + i < now && i < SIP_BULK_SLOTS; i++) {
		size_t *slot = &bulk->slots[(now - i) % SIP_BULK_SLOTS];

		bulk->total -= *slot;
		*slot = 0;
	}
	bulk->latest = now;
	return &bulk->slots[now % SIP_BULK_SLOTS];
}

void sip_admission_count_transactions(struct sip_endpoint *endpoint, nta_incoming_t *fresh)
{
	const struct sip_endpoint_options *options = &endpoint->options;
	msg_t *request = fresh ? nta_incoming_getrequest(fresh) : NULL;
	size_t extra = request ? msg_size(request) / OCTETS_PER_TRANSACTION : 0;
	bool was_full = sip_admission_is_full(endpoint);
	usize_t incoming = 0, outgoing = 0;

	msg_destroy(request);
	*present_bulk(endpoint) += extra;
	endpoint->bulk.total += extra;
	nta_agent_get_stats(endpoint->agent, NTATAG_S_IRQ_HASH_USED_REF(incoming), NTATAG_S_ORQ_HASH_USED_REF(outgoing),
			    TAG_END());
	endpoint->transaction_count = endpoint->bulk.total + incoming + outgoing;
	if (sip_admission_is_full(endpoint))
		sip_screen_activate(endpoint);
	if (sip_admission_is_full(endpoint) != was_full)
		options->admission->full(options->owner, !was_full);
}

/* The seconds for Retry-After, or 0 for an emergency call. */
static unsigned judge_invite(struct sip_peer *peer, const sip_t *invite)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	struct sip_setup setup = { .peer = peer };
	unsigned retry_after;

	sip_called_read(&setup, home, invite->sip_request->rq_url, peer->settings, NULL);
	retry_after = sip_admission_refusal(&setup);
	if (retry_after)
		sip_admission_report(&setup, invite->sip_call_id->i_id, invite);
	su_home_deinit(home);
	return retry_after;
}

bool sip_admission_turn_away(struct sip_peer *peer, msg_t *message)
{
	const sip_t *request = sip_object(message);
	sip_method_t method = request->sip_request->rq_method;
	char headers[sizeof(SIP_OVERLOAD_HEADERS) + sizeof("4294967295")];
	nta_agent_t *agent = peer->endpoint->agent;
	unsigned retry_after = 1;

	if (!sip_admission_is_full(peer->endpoint))
		return false;
	if (request->sip_to->a_tag || method == sip_method_cancel) {
		nta_msg_treply(agent, message, STATUS_DOES_NOT_EXIST, NULL, TAG_END());
	} else if (method != sip_method_invite || (retry_after = judge_invite(peer, request))) {
		snprintf(headers, sizeof(headers), SIP_OVERLOAD_HEADERS, retry_after);
		nta_msg_treply(agent, message, STATUS_SERVICE_UNAVAILABLE, NULL, SIPTAG_HEADER_STR(headers), TAG_END());
	} else {
		return false;
	}
	counter_increment(&sip_requests_past_limit);
	return true;
}
