/* Keeps the gateway's IMS termination in step with offer and answer, through the owner. */
#include "common/media/codec.h"
#include "mgcf/sip/procedures.h"

struct sip_negotiation *sip_active_negotiation(struct sip_session *session)
{
	return session->dialog ? &session->dialog->negotiation : &session->attempt->negotiation;
}

/* The gateway knows SRTP by its transport alone, and can send with only one key. */
static void fit_for_gateway(struct media_description *description, bool is_agreed)
{
	if (is_agreed && description->crypto_count)
		description->transport = MEDIA_TRANSPORT_SRTP;
	description->crypto_count = description->transport == MEDIA_TRANSPORT_SRTP;
}

/* Of our own offers, only the first reaches the gateway before its answer does. `remote` may stay unset. */
static struct media_agreement media_of(const struct sip_terms *terms, bool is_agreed)
{
	struct media_agreement media = { .local = terms->media.local };

	fit_for_gateway(&media.local, is_agreed);
	if (is_agreed) {
		media.remote = terms->media.remote;
		fit_for_gateway(&media.remote, true);
	}
	return media;
}

struct media_agreement sip_media_wanted(struct sip_session *session)
{
	const struct sip_negotiation *negotiation = sip_active_negotiation(session);

	if (negotiation->state == SIP_OFFER_RECEIVED)
		return media_of(&negotiation->proposed, true);
	return negotiation->agreed ? media_of(&negotiation->current, true) : media_of(&negotiation->proposed, false);
}

static bool is_as_wanted(struct sip_session *session)
{
	struct media_agreement wanted = sip_media_wanted(session);

	return media_descriptions_equal(&wanted.local, &session->configured.local) &&
	       media_descriptions_equal(&wanted.remote, &session->configured.remote);
}

bool sip_media_settle(struct sip_session *session)
{
	struct media_agreement wanted;

	if (session->configuring || is_as_wanted(session))
		return !session->configuring;
	session->configured = wanted = sip_media_wanted(session);
	session->configuring = true;
	session->handler->configure_media(session->owner, &wanted.local,
					  address_is_set(&wanted.remote.address) ? &wanted.remote : NULL);
	return false;
}

static void take_address(struct media_description *local, const struct media_description *chosen)
{
	local->address = chosen->address;
	local->rtcp = chosen->rtcp;
	local->choose_address = local->choose_port = false;
}

/* A gateway need not repeat the parameters of a format, so its payload type and codec tell enough. */
static bool is_reserved(const struct media_description *reserved, const struct media_format *format)
{
	const struct media_format *same = media_find_payload_type(reserved, format->payload_type);

	return (same && same->codec == format->codec) || media_find_match(reserved, format);
}

static void keep_reserved(struct media_description *description, const struct media_description *reserved)
{
	size_t kept = 0;

	for (size_t i = 0; i < description->format_count; i++)
		if (is_reserved(reserved, &description->formats[i]))
			description->formats[kept++] = description->formats[i];
	description->format_count = kept;
}

/* SDP that is still to be sent promises only what the gateway has reserved. Returns false if that is no codec. */
static bool fit_to_reservation(struct sip_session *session, const struct media_description *reserved)
{
	struct sip_negotiation *negotiation = sip_active_negotiation(session);
	struct media_agreement fitted = negotiation->proposed.media;
	bool is_answer = negotiation->state == SIP_OFFER_RECEIVED;

	if (!reserved || !reserved->format_count || !fitted.local.format_count ||
	    (negotiation->version && !is_answer) || !is_as_wanted(session))
		return true;
	keep_reserved(&fitted.local, reserved);
	keep_reserved(&fitted.remote, reserved);
	if (!media_primary_format(&fitted.local))
		return false;
	negotiation->proposed.media = fitted;
	session->configured = sip_media_wanted(session);
	return true;
}

static bool has_address_for(const struct media_description *chosen, const struct media_description *asked)
{
	return chosen && !chosen->choose_address && address_port(&chosen->address) &&
	       chosen->address.any.sa_family == asked->address.any.sa_family;
}

void sip_session_media_moved(struct sip_session *session, const struct media_description *local)
{
	struct sip_negotiation *negotiation;

	if (session->ending || !has_address_for(local, &session->configured.local) ||
	    address_equal(&local->address, &session->configured.local.address))
		return;
	negotiation = sip_active_negotiation(session);
	take_address(&session->configured.local, local);
	take_address(&negotiation->current.media.local, local);
	take_address(&negotiation->proposed.media.local, local);
	/* An answer or a first offer that is still to be sent will tell of it. */
	if (negotiation->state == SIP_OFFER_SENT || (negotiation->state == SIP_OFFER_NONE && negotiation->agreed))
		session->must_offer = true;
	sip_session_schedule(session);
}

void sip_session_media_ready(struct sip_session *session, const struct media_description *local)
{
	bool chooses = session->configured.local.choose_port;

	if (!session->configuring || session->ending)
		return;
	if ((chooses && !has_address_for(local, &session->configured.local)) || !fit_to_reservation(session, local)) {
		sip_session_media_failed(session);
		return;
	}
	if (chooses) {
		take_address(&session->configured.local, local);
		take_address(&sip_active_negotiation(session)->proposed.media.local, local);
	} else {
		sip_session_media_moved(session, local);
	}
	session->configuring = false;
	sip_session_schedule(session);
}

void sip_session_media_failed(struct sip_session *session)
{
	struct sip_dialog *dialog = session->dialog;

	if (!session->configuring || session->ending)
		return;
	session->configuring = false;
	if (!dialog || !dialog->offering) {
		sip_session_fail(session, STATUS_SERVICE_UNAVAILABLE, CAUSE_RESOURCE_UNAVAILABLE,
				 "the gateway did not take the media");
		return;
	}
	/* A failed command changes nothing (H.248.1 §8). */
	session->configured = media_of(&dialog->negotiation.current, true);
	sip_update_refuse(dialog, STATUS_NOT_ACCEPTABLE_HERE);
}
