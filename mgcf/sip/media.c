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

static struct media_agreement wanted_media(struct sip_session *session)
{
	const struct sip_negotiation *negotiation = sip_active_negotiation(session);

	if (negotiation->state == SIP_OFFER_RECEIVED)
		return media_of(&negotiation->proposed, true);
	return negotiation->agreed ? media_of(&negotiation->current, true) : media_of(&negotiation->proposed, false);
}

bool sip_media_settle(struct sip_session *session)
{
	struct media_agreement *configured = &session->configured, wanted;

	if (session->configuring)
		return false;
	wanted = wanted_media(session);
	if (media_descriptions_equal(&wanted.local, &configured->local) &&
	    media_descriptions_equal(&wanted.remote, &configured->remote))
		return true;
	*configured = wanted;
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

static void keep_reserved_formats(struct media_description *offer, const struct media_description *chosen)
{
	size_t kept = 0;

	for (size_t i = 0; i < offer->format_count; i++)
		if (media_find_match(chosen, &offer->formats[i]))
			offer->formats[kept++] = offer->formats[i];
	offer->format_count = kept;
}

static bool has_address_for(const struct media_description *chosen, const struct media_description *asked)
{
	return chosen && !chosen->choose_address && address_port(&chosen->address) &&
	       chosen->address.any.sa_family == asked->address.any.sa_family;
}

/* The first offer holds only what the gateway has reserved. */
static void take_choice(struct sip_session *session, const struct media_description *chosen)
{
	struct media_description *proposed = &sip_active_negotiation(session)->proposed.media.local;
	struct media_agreement *configured = &session->configured;

	take_address(&configured->local, chosen);
	take_address(proposed, chosen);
	if (address_is_set(&configured->remote.address) || !media_primary_format(chosen))
		return;
	keep_reserved_formats(&configured->local, chosen);
	keep_reserved_formats(proposed, chosen);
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
	if (!session->configuring || session->ending)
		return;
	if (!session->configured.local.choose_port) {
		sip_session_media_moved(session, local);
	} else if (has_address_for(local, &session->configured.local)) {
		take_choice(session, local);
	} else {
		sip_session_media_failed(session);
		return;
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
