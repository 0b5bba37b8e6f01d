/* Offers and answers in a dialog (RFC 3264): which m= line we carry, the state of the exchange, and SDP versions. */
#include "common/base/hash.h"
#include "common/media/codec.h"
#include "mgcf/sip/procedures.h"

#include <errno.h>

void sip_session_restrict_codecs(struct sip_session *session, bool is_data)
{
	struct media_codec_list *codecs = &session->policy.codecs;
	size_t kept = 0;

	for (size_t i = 0; i < codecs->count; i++)
		if ((codecs->items[i] == MEDIA_CODEC_CLEARMODE) == is_data)
			codecs->items[kept++] = codecs->items[i];
	codecs->count = kept;
}

static sa_family_t offered_family(const struct sip_session *session)
{
	if (session->settings->media_family == SIP_MEDIA_AS_SIGNALLING)
		return session->path.address.any.sa_family;
	return session->settings->media_family == SIP_MEDIA_IPV6 ? AF_INET6 : AF_INET;
}

int sip_offer_begin(struct sip_session *session, struct sip_negotiation *negotiation)
{
	struct sip_terms *terms = &negotiation->proposed;
	int result = media_offer(&terms->media.local, &session->policy);

	terms->media.local.address.any.sa_family = offered_family(session);
	terms->stream_count = 1;
	if (session->uses_preconditions)
		sip_qos_offer(&terms->qos, !session->awaits_own_preconditions);
	return result;
}

static struct slice render(const struct media_sdp *sdp, struct sip_draft *draft)
{
	struct writer writer = writer_of(draft->sdp_text, sizeof(draft->sdp_text));

	media_sdp_write(&writer, sdp);
	draft->headers.failed |= writer.failed;
	return writer_written(&writer);
}

/* §8: the version rises by one when, and only when, something has changed. */
static void write_proposed(const struct sip_session *session, struct sip_negotiation *negotiation,
			   struct sip_draft *draft)
{
	const struct sip_terms *terms = &negotiation->proposed;
	struct media_sdp sdp = { session->sdp_id, negotiation->version, session->path.listener->address,
				 .stream_count = terms->stream_count };
	struct slice *text = &draft->body.parts[SIP_PART_SDP];

	for (size_t i = 0; i < terms->stream_count; i++)
		memcpy(sdp.streams[i].refusal, terms->refusals[i], sizeof(terms->refusals[i]));
	sdp.streams[terms->stream_index] = (struct media_stream){ true, terms->media.local, .qos = terms->qos };
	if (negotiation->version) {
		*text = render(&sdp, draft);
		if (slice_hash(*text) == negotiation->digest)
			return;
	}
	sdp.version = ++negotiation->version;
	*text = render(&sdp, draft);
	negotiation->digest = slice_hash(*text);
}

/* A stream that the peer will not receive is on hold (§8.4). */
static void report_hold(struct sip_session *session, const struct sip_negotiation *negotiation)
{
	bool held = !media_direction_receives(negotiation->current.media.remote.direction);

	if (!sip_session_is_answered(session) || held == session->is_held)
		return;
	session->is_held = held;
	sip_queue_add(session, &session->news, &(struct sip_item){ SIP_ITEM_HOLD, .held = held });
}

void sip_offer_write(struct sip_session *session, struct sip_negotiation *negotiation, bool binding,
		     struct sip_draft *draft)
{
	write_proposed(session, negotiation, draft);
	if (!binding)
		return;
	if (negotiation->state != SIP_OFFER_RECEIVED) {
		negotiation->state = SIP_OFFER_SENT;
		return;
	}
	negotiation->state = SIP_OFFER_NONE;
	negotiation->current = negotiation->proposed;
	negotiation->agreed = true;
	report_hold(session, negotiation);
}

void sip_offer_again(struct sip_dialog *dialog, const struct media_description *local, struct sip_draft *draft)
{
	struct sip_negotiation *negotiation = &dialog->negotiation;
	struct sip_session *session = dialog->session;

	negotiation->proposed = negotiation->current;
	negotiation->proposed.media.local = *local;
	negotiation->proposed.media.local.direction = session->holds ? MEDIA_SENDONLY : MEDIA_SENDRECV;
	if (negotiation->proposed.qos.present)
		sip_qos_merge(&negotiation->proposed.qos, NULL, !session->awaits_own_preconditions);
	sip_offer_write(session, negotiation, true, draft);
}

static int read_sdp(struct media_sdp *sdp, struct slice text, struct fault *fault)
{
	int result = media_sdp_read(sdp, text, fault);

	if (result == -ENOMEM)
		fault->code = STATUS_SERVER_ERROR;
	else if (result < 0)
		fault->code = fault->code == MEDIA_SDP_MALFORMED ? STATUS_BAD_REQUEST : STATUS_NOT_ACCEPTABLE_HERE;
	return result;
}

/* Offered beside audio, T.38 is a mere capability at first, and a wish to change over later. */
static int answer_best_stream(struct sip_dialog *dialog, const struct media_sdp *sdp, struct fault *fault)
{
	struct sip_negotiation *negotiation = &dialog->negotiation;
	const struct media_description *current = negotiation->agreed ? &negotiation->current.media.local : NULL;
	bool prefers_fax = sip_session_is_answered(dialog->session);

	fault_set(fault, 0, "the offer has no stream or codec that we carry");
	for (int pass = 0; pass < 2; pass++, prefers_fax = !prefers_fax) {
		for (size_t i = 0; i < sdp->stream_count; i++) {
			const struct media_description *offer = &sdp->streams[i].description;

			if (sdp->streams[i].usable && (offer->transport == MEDIA_TRANSPORT_UDPTL) == prefers_fax &&
			    media_answer(&negotiation->proposed.media, offer, current, &dialog->session->policy,
					 fault) == 0)
				return (int)i;
		}
	}
	fault->code = STATUS_NOT_ACCEPTABLE_HERE;
	return -EINVAL;
}

int sip_offer_receive(struct sip_dialog *dialog, struct slice text, struct media_description *offer,
		      struct fault *fault)
{
	struct sip_negotiation *negotiation = &dialog->negotiation;
	struct sip_terms *terms = &negotiation->proposed;
	struct sip_session *session = dialog->session;
	struct media_sdp sdp;
	int index;

	if (negotiation->state == SIP_OFFER_SENT)
		return fault_set(fault, STATUS_REQUEST_PENDING, "our own offer is not yet answered");
	if (negotiation->state == SIP_OFFER_RECEIVED || (session->invite && !negotiation->agreed))
		return fault_set(fault, STATUS_SERVER_ERROR, "an earlier exchange is not yet complete");
	if (read_sdp(&sdp, text, fault) < 0 || (index = answer_best_stream(dialog, &sdp, fault)) < 0)
		return -EINVAL;
	if (offer)
		*offer = sdp.streams[index].description;
	terms->stream_index = (size_t)index;
	terms->stream_count = sdp.stream_count;
	for (size_t i = 0; i < sdp.stream_count; i++)
		memcpy(terms->refusals[i], sdp.streams[i].refusal, sizeof(terms->refusals[i]));
	if (session->told_hold)
		terms->media.local.direction =
			media_direction_of(media_direction_sends(terms->media.local.direction), false);
	terms->qos = negotiation->current.qos;
	if (session->uses_preconditions)
		sip_qos_merge(&terms->qos, &sdp.streams[index].qos, !session->awaits_own_preconditions);
	negotiation->state = SIP_OFFER_RECEIVED;
	sip_session_schedule(session);
	return 0;
}

int sip_offer_take_answer(struct sip_dialog *dialog, struct slice text, bool binding, struct fault *fault)
{
	struct sip_negotiation *negotiation = &dialog->negotiation;
	struct sip_session *session = dialog->session;
	struct sip_terms terms = negotiation->proposed;
	const struct media_description *offer = &negotiation->proposed.media.local;
	const struct media_stream *stream;
	struct media_sdp sdp;

	if (read_sdp(&sdp, text, fault) < 0)
		return -EINVAL;
	stream = &sdp.streams[terms.stream_index];
	if (!stream->usable)
		return fault_set(fault, STATUS_NOT_ACCEPTABLE_HERE, "the answer refuses our stream, or lacks a codec");
	if (media_accept_answer(&terms.media, offer, &stream->description, fault) < 0)
		return -EINVAL;
	if (session->uses_preconditions)
		sip_qos_merge(&terms.qos, &stream->qos, terms.qos.local.current != 0);
	negotiation->current = terms;
	negotiation->agreed = true;
	if (binding)
		negotiation->state = SIP_OFFER_NONE;
	/* "inactive" is a common answer to our hold, and no hold of the peer's. */
	if (offer->direction == MEDIA_SENDRECV)
		report_hold(session, negotiation);
	sip_session_schedule(session);
	return 0;
}

int sip_offer_expect_answer(struct sip_dialog *dialog, const sip_t *message)
{
	struct sip_body body;
	struct fault fault;

	sip_body_read(&body, message, dialog->session->settings, NULL);
	if (!body.parts[SIP_PART_SDP].length)
		fault_set(&fault, 0, "our offer got no answer");
	else if (sip_offer_take_answer(dialog, body.parts[SIP_PART_SDP], true, &fault) == 0)
		return 0;
	sip_session_fail(dialog->session, STATUS_NOT_ACCEPTABLE_HERE, CAUSE_BEARER_NOT_IMPLEMENTED, fault.text);
	return -EINVAL;
}
