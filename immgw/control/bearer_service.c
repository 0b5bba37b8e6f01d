/*
 * Local and Remote on the CS side (TS 29.332 table 10.1, TS 29.232 §11): the bearer service characteristics, the
 * codec, and the address and id of the bearer.
 */
#include "common/h248/bearer.h"
#include "immgw/control/change.h"

#include <errno.h>

#define TRANSFER_CAPABILITY_MASK 0x1f /* of the first octet of the user service information */

static const struct {
	uint8_t medium_requirement;  /* Q.763 §3.54 */
	uint8_t transfer_capability; /* Q.931 §4.5.5 */
	bool clear_channel;
} services[] = {
	{ 0x00, 0x00, false }, /* speech */
	{ 0x03, 0x10, false }, /* 3.1 kHz audio */
	{ 0x02, 0x08, true },  /* 64 kbit/s unrestricted */
};

static int refuse_tag(const char *name, const struct h248_tag *tag, struct fault *fault)
{
	char text[2 * sizeof(tag->octets) + 1];
	struct writer writer = writer_of(text, sizeof(text));

	for (size_t i = 0; i < tag->length; i++)
		writer_printf(&writer, "%02x", tag->octets[i]);
	return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "unsupported value %s of %s",
			 tag->length ? writer_text(&writer) : "$", name);
}

static int read_service(const struct h248_bearer *bearer, bool *clear_channel, struct fault *fault)
{
	const struct h248_tag *tag = bearer->tmr.present ? &bearer->tmr : &bearer->usi;

	if (!tag->present)
		return 0;
	for (size_t i = 0; tag->length && i < ARRAY_SIZE(services); i++) {
		if (bearer->tmr.present
			    ? services[i].medium_requirement == tag->octets[0]
			    : services[i].transfer_capability == (tag->octets[0] & TRANSFER_CAPABILITY_MASK)) {
			*clear_channel |= services[i].clear_channel;
			return 0;
		}
	}
	return refuse_tag(bearer->tmr.present ? "TMR" : "USI", tag, fault);
}

/* A timeslot carries nothing but G.711, or data. */
static int read_codec(struct change *change, const struct h248_tag *tag, bool *clear_channel, struct fault *fault)
{
	struct cs_codec codec;
	struct media_format format;

	if (!tag->present)
		return 0;
	if (cs_codec_decode(&codec, h248_tag_octets(tag)) < 0)
		return refuse_tag("ACodec", tag, fault);
	*clear_channel = codec.organisation == CS_CODEC_ETSI && codec.type == CS_CODEC_MUME;
	if (!*clear_channel &&
	    (cs_codec_to_format(&format, &codec) < 0 ||
	     (change->termination->kind == TERMINATION_TIMESLOT && codec.organisation != CS_CODEC_ITU)))
		return refuse_tag("ACodec", tag, fault);
	change->model.settings.bnc.codec = codec;
	return 0;
}

/* An IP bearer is agreed on through the tunnel, so of an address only the family counts. */
static int read_address(struct change *change, const struct h248_tag *nsap, struct fault *fault)
{
	struct address address;

	if (!nsap->length || change->termination->kind != TERMINATION_FRAMED)
		return 0;
	if (h248_nsap_to_address(h248_tag_octets(nsap), &address) < 0)
		return refuse_tag("NSAP", nsap, fault);
	change->model.settings.bnc.wanted_family = address.any.sa_family;
	return 0;
}

static int check_media_type(struct slice sdp, struct fault *fault)
{
	while (sdp.length) {
		struct slice line = slice_trim(slice_split(&sdp, '\n'));
		struct slice type = slice_split(&line, '='), media = slice_split(&line, ' ');

		if (slice_is(type, "m") && !slice_is(media, "audio") && !slice_is(media, "data") &&
		    !slice_is(media, "-"))
			return fault_set(fault, H248_ERROR_MEDIA_TYPE, "a CS bearer does not carry %.*s",
					 SLICE_ARGS(media));
	}
	return 0;
}

static int read_end(struct change *change, const struct h248_sessions *sessions, struct h248_bearer *bearer,
		    struct fault *fault)
{
	const struct h248_session *session = sessions ? STAILQ_FIRST(sessions) : NULL;
	bool clear_channel = false;

	*bearer = (struct h248_bearer){ 0 };
	if (!session)
		return 0;
	if (check_media_type(session->sdp, fault) < 0 || h248_bearer_read(session, bearer, fault) < 0 ||
	    read_codec(change, &bearer->codec, &clear_channel, fault) < 0 ||
	    read_service(bearer, &clear_channel, fault) < 0)
		return -EINVAL;
	if (bearer->codec.present || bearer->tmr.present || bearer->usi.present)
		change->model.settings.clear_channel = clear_channel;
	return read_address(change, &bearer->nsap, fault);
}

int bearer_service_read(struct change *change, const struct h248_stream *stream, struct fault *fault)
{
	bool is_framed = change->termination->kind == TERMINATION_FRAMED;
	struct h248_bearer bearer;

	if (read_end(change, stream->remote, &bearer, fault) < 0 || read_end(change, stream->local, &bearer, fault) < 0)
		return -EINVAL;
	change->open_tags = (is_framed && bearer.nsap.present && !bearer.nsap.length ? BEARER_TAG_NSAP : 0) |
			    (is_framed && bearer.bir.present && !bearer.bir.length ? BEARER_TAG_BIR : 0);
	return 0;
}

struct h248_tag bearer_service_codec(const struct cs_codec *codec)
{
	uint8_t octets[CS_CODEC_OCTETS_MAX];
	struct writer writer = writer_of(octets, sizeof(octets));

	cs_codec_encode(&writer, codec);
	return h248_tag_of(writer_written(&writer));
}

/* The bearer's id is the termination's number. */
void bearer_service_write(struct h248_message *message, struct h248_command *reply,
			  const struct termination *termination, unsigned tags)
{
	struct h248_bearer bearer = { 0 };
	uint8_t id[H248_BIR_LENGTH];
	struct writer writer = writer_of(id, sizeof(id));

	writer_u32(&writer, termination->number);
	if (tags & BEARER_TAG_NSAP)
		bearer.nsap = h248_nsap_of_address(engine_termination_address(termination->media));
	if (tags & BEARER_TAG_BIR)
		bearer.bir = h248_tag_of(writer_written(&writer));
	if (tags & BEARER_TAG_CODEC && termination->settings.bnc.codec.organisation)
		bearer.codec = bearer_service_codec(&termination->settings.bnc.codec);
	h248_add_bearer(message, h248_local(message, reply), &bearer);
}
