/* What offer and answer have settled, to and from a saved record. */
#include "common/media/codec.h"
#include "mgcf/sip/saved_private.h"

#include <stdlib.h>

static void archive_qos_segment(struct archive *qos, const char *name, struct media_qos_segment *segment)
{
	static const char *const directions[] = { "none", "send", "recv", "sendrecv", NULL };
	static const char *const strengths[] = { "none", "optional", "mandatory", NULL };
	struct archive archive = archive_part(qos, name);

	ARCHIVE_CHOICE(&archive, "current", segment->current, directions);
	ARCHIVE_CHOICE(&archive, "desired", segment->desired, directions);
	ARCHIVE_CHOICE(&archive, "confirm", segment->confirm, directions);
	ARCHIVE_CHOICE(&archive, "strength", segment->strength, strengths);
}

static void archive_qos(struct archive *media, struct media_qos *qos)
{
	struct archive archive;

	if (archive_is_read(media))
		qos->present = archive_has(media, "qos");
	if (!qos->present)
		return;
	archive = archive_part(media, "qos");
	ARCHIVE_FLAG(&archive, "end_to_end", qos->end_to_end);
	archive_qos_segment(&archive, "local", &qos->local);
	archive_qos_segment(&archive, "remote", &qos->remote);
}

/* Each later SDP must repeat the m= lines that were refused (RFC 3264 §8). */
static void archive_streams(struct archive *archive, struct sip_terms *terms)
{
	ARCHIVE_NUMBER(archive, "streams", terms->stream_count, MEDIA_SDP_STREAMS_MAX);
	ARCHIVE_NUMBER(archive, "stream", terms->stream_index, MEDIA_SDP_STREAMS_MAX - 1);
	archive_require(archive, "stream", terms->stream_index < terms->stream_count);
	for (size_t i = 0; i < terms->stream_count; i++) {
		char name[] = { 'm', (char)('0' + i), '\0' };
		const char *line = i == terms->stream_index ? NULL : archive_text(archive, name, terms->refusals[i]);

		if (line && archive_is_read(archive))
			slice_copy(slice_of_string(line), terms->refusals[i], sizeof(terms->refusals[i]));
	}
}

/* The session keeps the codecs that it had, in the order that the peer's settings now give. */
static void archive_codecs(struct archive *archive, struct media_codec_list *list)
{
	const char *names[MEDIA_CODEC_COUNT + 1] = { 0 };
	struct media_codec_list preferred = *list;
	unsigned mask = 0;

	for (size_t i = 0; i < MEDIA_CODEC_COUNT; i++)
		names[i] = media_codecs[i].name;
	for (size_t i = 0; i < list->count; i++)
		mask |= 1U << list->items[i];
	mask = archive_set(archive, "codecs", mask, names);
	list->count = 0;
	for (size_t i = 0; i < preferred.count + MEDIA_CODEC_COUNT; i++) {
		enum media_codec codec = i < preferred.count ? preferred.items[i] : i - preferred.count;

		if (mask & 1U << codec && media_codecs[codec].primary)
			list->items[list->count++] = codec;
		mask &= ~(1U << codec);
	}
}

static void archive_origin(struct archive *archive, struct sip_session *session)
{
	struct sip_negotiation *negotiation = &session->dialog->negotiation;
	struct slice digest = archive_octets(archive, "digest", slice_of(&negotiation->digest, sizeof(uint64_t)));

	if (digest.length == sizeof(uint64_t))
		memmove(&negotiation->digest, digest.data, digest.length);
	ARCHIVE_NUMBER(archive, "sdp_id", session->sdp_id, INT64_MAX);
	ARCHIVE_NUMBER(archive, "sdp_version", negotiation->version, UINT32_MAX);
}

/*
 * The gateway goes on with the keys that it has. The next exchange brings it the peer's key again, and a new one of
 * ours with it.
 */
static void replace_keys(struct media_description *local)
{
	for (size_t i = 0; i < local->crypto_count; i++)
		arc4random_buf(local->cryptos[i].key, local->cryptos[i].key_length);
}

void sip_media_archive(struct sip_session *session, struct archive *archive)
{
	struct sip_negotiation *negotiation = &session->dialog->negotiation;
	struct sip_terms *terms = &negotiation->current;
	bool unsettled = archive_flag(archive, "unsettled", session->configuring);

	archive_media(archive, "local", &terms->media.local);
	archive_media(archive, "remote", &terms->media.remote);
	archive_qos(archive, &terms->qos);
	archive_streams(archive, terms);
	archive_origin(archive, session);
	archive_codecs(archive, &session->policy.codecs);
	ARCHIVE_FLAG(archive, "comfort_noise", session->policy.comfort_noise);
	ARCHIVE_FLAG(archive, "preconditions", session->uses_preconditions);
	ARCHIVE_FLAG(archive, "we_hold", session->holds);
	ARCHIVE_FLAG(archive, "told_hold", session->told_hold);
	ARCHIVE_FLAG(archive, "peer_holds", session->is_held);
	/* An offer of ours that had no answer yet may have been taken, so it is made again. */
	if (archive_flag(archive, "must_offer", session->must_offer || negotiation->state == SIP_OFFER_SENT) &&
	    archive_is_read(archive))
		session->must_offer = true;
	if (!archive_is_read(archive) || archive_failed(archive))
		return;
	if (archive->record->lacks_keys)
		replace_keys(&terms->media.local);
	negotiation->agreed = true;
	negotiation->proposed = *terms;
	if (!unsettled || archive->record->lacks_keys)
		session->configured = sip_media_wanted(session);
}
