/* A new INVITE: its checks, and its way to the owner. */
#include "common/base/counter.h"
#include "common/media/codec.h"
#include "mgcf/sip/procedures.h"
#include "mgcf/sip/screen_text.h"

#include <errno.h>

#define MAX_FORWARDS_DEFAULT 70
#define MAX_FORWARDS_MAX 255
#define CHARGING_ID_MAX 128

COUNTER(sip_invites_received, "New INVITEs from configured peers");

static int check(const sip_t *invite, const struct sip_peer_settings *peer, struct fault *fault)
{
	if (invite->sip_max_forwards && !invite->sip_max_forwards->mf_count)
		return fault_set(fault, STATUS_TOO_MANY_HOPS, "Max-Forwards is 0");
	if (!invite->sip_contact || invite->sip_contact->m_url->url_type == url_any)
		return fault_set(fault, STATUS_BAD_REQUEST, "the INVITE has no Contact");
	if (strlen(invite->sip_call_id->i_id) > SIP_CALL_ID_MAX)
		return fault_set(fault, STATUS_BAD_REQUEST, "the Call-ID has over %d characters", SIP_CALL_ID_MAX);
	return sip_timer_check(peer, invite, fault);
}

/* RFC 7315 §4.6. */
static struct slice read_charging_id(const sip_t *invite, const struct sip_peer_settings *peer)
{
	const sip_unknown_t *position = invite->sip_unknown;
	const char *vector = peer->trusted ? sip_next_header(&position, "P-Charging-Vector") : NULL;
	struct slice id;

	if (!vector || !sip_find_parameter(slice_of_string(vector), "icid-value", &id) || id.length > CHARGING_ID_MAX)
		return slice_of(NULL, 0);
	return id;
}

void sip_incoming_read_parties(struct sip_setup *setup, su_home_t *home, const sip_t *invite)
{
	const struct sip_peer_settings *peer = setup->peer->settings;
	struct slice charging_id = read_charging_id(invite, peer);
	const sip_max_forwards_t *hops = invite->sip_max_forwards;

	setup->category = sip_identity_read(&setup->caller, home, invite, peer);
	sip_number_read(&setup->from, invite->sip_from->a_url, peer, NULL);
	sip_diversions_read(setup, home, invite, peer);
	if (charging_id.length)
		setup->charging_id = su_strndup(home, (const char *)charging_id.data, (isize_t)charging_id.length);
	setup->max_forwards = hops ? (unsigned)MIN(hops->mf_count, MAX_FORWARDS_MAX) : MAX_FORWARDS_DEFAULT;
}

static bool is_data_call(const struct sip_session *session)
{
	const struct media_format *format = media_primary_format(&session->dialog->negotiation.proposed.media.local);

	return format && format->codec == MEDIA_CODEC_CLEARMODE;
}

static int negotiate(struct sip_session *session, const sip_t *invite, struct slice sdp,
		     struct media_description *offer, struct fault *fault)
{
	struct sip_negotiation *negotiation = &session->dialog->negotiation;
	bool requires = sip_has_feature(invite->sip_require, "precondition");
	bool is_reliable = sip_offers_extension(invite, "100rel");

	session->uses_preconditions = session->settings->preconditions && (requires || (sdp.length && is_reliable));
	if (sdp.length && sip_offer_receive(session->dialog, sdp, offer, fault) < 0)
		return -EINVAL;
	if (!sdp.length && sip_offer_begin(session, negotiation) < 0)
		return fault_set(fault, STATUS_SERVER_ERROR, "no offer could be made");
	/* Having required them, the caller has preconditions of its own to tell of in its answer. */
	if (!sdp.length && requires)
		negotiation->proposed.qos.remote.strength = MEDIA_QOS_MANDATORY;
	if (!is_reliable && !sip_qos_is_met(&negotiation->proposed.qos))
		return fault_set(fault, STATUS_EXTENSION_REQUIRED, "preconditions need 100rel");
	return 0;
}

static int on_ack_or_cancel(void *owner, nta_incoming_t *invite, const sip_t *message)
{
	(void)invite;
	if (!message)
		sip_session_dispatch(owner, SIP_ON_SILENCE, NULL);
	else
		sip_session_dispatch(
			owner, message->sip_request->rq_method == sip_method_ack ? SIP_ON_ACK : SIP_ON_CANCEL, message);
	return 0;
}

static int open_session(struct sip_setup *setup, const struct sip_path *source, nta_incoming_t *request,
			const sip_t *invite, struct slice sdp, struct fault *fault)
{
	const struct sip_endpoint_options *options = &source->peer->endpoint->options;
	struct sip_session *session =
		sip_session_create(source, invite->sip_call_id->i_id, read_charging_id(invite, source->peer->settings));
	struct media_description offer;

	fault_set(fault, STATUS_SERVER_ERROR, "out of memory");
	if (!session)
		return -ENOMEM;
	session->dialog = sip_dialog_accept(session, request, invite);
	if (!session->dialog || negotiate(session, invite, sdp, &offer, fault) < 0) {
		sip_session_destroy(session);
		return -EINVAL;
	}
	session->invite = request;
	nta_incoming_bind(request, on_ack_or_cancel, session);
	setup->charging_id = session->charging_id;
	setup->clearmode = is_data_call(session);
	sip_session_restrict_codecs(session, setup->clearmode);
	if (sdp.length)
		sip_formats_list(session, &offer, setup);
	setup->preconditions_pending = !sip_qos_is_met(&session->dialog->negotiation.proposed.qos);
	options->incoming(options->owner, session, setup);
	return 0;
}

static bool is_admitted(const struct sip_setup *setup, nta_incoming_t *request, const sip_t *invite)
{
	unsigned retry_after = sip_admission_refusal(setup);
	struct sip_draft draft;

	if (!retry_after)
		return true;
	sip_admission_report(setup, invite->sip_call_id->i_id, NULL);
	sip_draft_init(&draft, setup->peer->settings);
	sip_draft_header(&draft, SIP_OVERLOAD_HEADERS, retry_after);
	sip_respond_last(request, STATUS_SERVICE_UNAVAILABLE, &draft);
	return false;
}

int sip_incoming_receive(const struct sip_path *source, nta_incoming_t *request, const sip_t *invite,
			 struct fault *fault)
{
	const struct sip_endpoint *endpoint = source->peer->endpoint;
	const struct sip_peer_settings *peer = source->peer->settings;
	su_home_t home[1] = { SU_HOME_INIT(home) };
	struct sip_setup setup = { .peer = source->peer };
	struct sip_body body;
	int result = -EINVAL;

	counter_increment(&sip_invites_received);
	sip_incoming_read_parties(&setup, home, invite);
	if (sip_called_read(&setup, home, invite->sip_request->rq_url, peer, fault) == 0 &&
	    sip_check_extensions(invite, peer, fault) == 0 && check(invite, peer, fault) == 0 &&
	    sip_body_read(&body, invite, peer, fault) == 0) {
		setup.isup = body.parts[SIP_PART_ISUP];
		result = 0;
		if (is_admitted(&setup, request, invite))
			result = open_session(&setup, source, request, invite, body.parts[SIP_PART_SDP], fault);
	}
	if (result < 0 && endpoint->refused)
		endpoint->refused(endpoint->options.owner, &setup, invite->sip_call_id->i_id, (unsigned)fault->code);
	su_home_deinit(home);
	return result;
}

void sip_session_adopt(struct sip_session *session, const struct sip_session_handler *handler, void *owner)
{
	session->handler = handler;
	session->owner = owner;
	sip_respond(session->invite, STATUS_TRYING, NULL);
	fsm_enter(&session->fsm,
		  sip_qos_is_met(&session->dialog->negotiation.proposed.qos) ? SIP_PROCEEDING : SIP_RESERVING);
}
