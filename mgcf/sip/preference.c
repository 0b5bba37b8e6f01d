/* The owner's say in the choice of a codec, by which both sides of a call can have the same one. */
#include "common/media/codec.h"
#include "mgcf/sip/procedures.h"

#include <errno.h>

/* Reads the stream that we carry from the INVITE again, which spares each session a copy. */
static int read_first_offer(const struct sip_session *session, struct media_description *offer)
{
	const struct sip_negotiation *negotiation = &session->dialog->negotiation;
	struct media_sdp sdp;
	struct sip_body body;
	msg_t *invite;
	int result;

	if (negotiation->state != SIP_OFFER_RECEIVED)
		return -ENOENT;
	invite = nta_incoming_getrequest(session->invite);
	sip_body_read(&body, sip_object(invite), session->settings, NULL);
	result = media_sdp_read(&sdp, body.parts[SIP_PART_SDP], NULL);
	msg_destroy(invite);
	if (result < 0)
		return result;
	*offer = sdp.streams[negotiation->proposed.stream_index].description;
	return 0;
}

/* Where the format names no modes, the peer's settings do. */
static bool fit_to_policy(const struct sip_session *session, struct media_format *format)
{
	format->clock_rate = media_codecs[format->codec].clock_rate;
	if (!format->amr.mode_set)
		format->amr.mode_set = (uint16_t)media_policy_modes(&session->policy, format->codec);
	return media_policy_allows(&session->policy, format);
}

void sip_formats_list(const struct sip_session *session, const struct media_description *offer, struct sip_setup *setup)
{
	const struct media_format *chosen = media_primary_format(&session->dialog->negotiation.proposed.media.remote);

	if (!chosen)
		return;
	setup->formats[setup->format_count++] = *chosen;
	for (size_t i = 0; i < offer->format_count && setup->format_count < SIP_FORMATS_MAX; i++) {
		struct media_format format = offer->formats[i];

		if (format.payload_type != chosen->payload_type && fit_to_policy(session, &format))
			setup->formats[setup->format_count++] = format;
	}
}

void sip_formats_offer(struct sip_session *session, const struct sip_setup *setup)
{
	for (size_t i = setup->format_count; i--;) {
		struct media_format format = setup->formats[i];

		if (fit_to_policy(session, &format))
			media_offer_first(&session->attempt->negotiation.proposed.media.local, &format, false);
	}
}

static void answer_again(struct sip_session *session)
{
	struct media_agreement *proposed = &session->dialog->negotiation.proposed.media, better;
	struct media_description offer;

	if (read_first_offer(session, &offer) == 0 &&
	    media_answer(&better, &offer, &proposed->local, &session->policy, NULL) == 0)
		*proposed = better;
}

void sip_session_prefer_format(struct sip_session *session, const struct media_format *format)
{
	struct media_format preferred = *format;
	struct sip_negotiation *negotiation;

	if (session->ending || !fit_to_policy(session, &preferred))
		return;
	session->policy.preferred = preferred;
	negotiation = sip_active_negotiation(session);
	if (negotiation->version)
		session->wants_format = true;
	else if (negotiation->state == SIP_OFFER_RECEIVED)
		answer_again(session);
	else
		media_offer_first(&negotiation->proposed.media.local, &preferred, false);
	sip_session_schedule(session);
}

bool sip_is_preferred(const struct sip_session *session, const struct media_description *description)
{
	const struct media_format *first = media_primary_format(description), *preferred = &session->policy.preferred;

	return first && first->codec == preferred->codec &&
	       (!preferred->amr.mode_set || first->amr.mode_set == preferred->amr.mode_set);
}

bool sip_format_offer_again(const struct sip_session *session, struct media_description *offer)
{
	const struct media_agreement *current = &session->dialog->negotiation.current.media;

	/* A fax is not to be disturbed. */
	if (current->local.transport == MEDIA_TRANSPORT_UDPTL || sip_is_preferred(session, &current->remote) ||
	    !media_policy_allows(&session->policy, &session->policy.preferred) ||
	    media_offer_again(offer, &current->local, &session->policy) < 0)
		return false;
	media_offer_first(offer, &session->policy.preferred, true);
	return sip_is_preferred(session, offer);
}
