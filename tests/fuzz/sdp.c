/* Fuzzes the reading and writing of SDP, as a SIP body and as an H.248 descriptor, and offer and answer on it. */
#include "common/media/sdp.h"
#include "common/media/codec.h"
#include "common/media/negotiation.h"
#include "tests/fuzz/fuzz.h"

#define ALL_CODECS                                                                                                     \
	{                                                                                                              \
		{ MEDIA_CODEC_AMR_WB, MEDIA_CODEC_AMR,	MEDIA_CODEC_G722,                                              \
		  MEDIA_CODEC_PCMA,   MEDIA_CODEC_PCMU, MEDIA_CODEC_CLEARMODE },                                       \
			6                                                                                              \
	}

static const struct media_policy policies[] = {
	{ ALL_CODECS, .ptime = 20, .srtp = MEDIA_SRTP_OPTIONAL, .events = true, .comfort_noise = true, .t38 = true },
	{ ALL_CODECS, .amr_modes = 0x95, .amr_wb_modes = 0x07, .ptime = 40, .srtp = MEDIA_SRTP_REQUIRED,
	  .preferred = { MEDIA_CODEC_AMR, .clock_rate = 8000, .amr.mode_set = 0x80 } },
	{ { { MEDIA_CODEC_PCMA }, 1 }, .ptime = 10, .events = true },
};

static struct media_description own_offers[ARRAY_SIZE(policies)];

static void place(struct media_description *description, const char *address)
{
	address_parse(&description->address, slice_of_string(address));
	description->choose_address = description->choose_port = false;
}

static void set_up(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(policies); i++) {
		REQUIRE(media_offer(&own_offers[i], &policies[i]) == 0);
		place(&own_offers[i], "192.0.2.1:5004");
		/* Random keys would make the seeds differ from run to run. */
		for (size_t key = 0; key < own_offers[i].crypto_count; key++)
			memset(own_offers[i].cryptos[key].key, 'k', own_offers[i].cryptos[key].key_length);
	}
}

static void seed(const struct media_description *description)
{
	struct writer descriptor = FUZZ_WRITER(MEDIA_SDP_DESCRIPTOR_MAX), body = FUZZ_WRITER(MEDIA_SDP_MAX);
	struct media_sdp sdp = {
		.origin = description->address,
		.streams = { { .usable = true, .description = *description }, { .refusal = "video 0 RTP/AVP 99" } },
		.stream_count = 2,
	};

	sdp.streams[0].qos = (struct media_qos){
		.present = description->crypto_count == 0,
		.local = { .desired = MEDIA_QOS_SENDRECV, .confirm = MEDIA_QOS_SEND, .strength = MEDIA_QOS_MANDATORY },
	};
	media_sdp_write_descriptor(&descriptor, description);
	fuzz_seed(writer_written(&descriptor));
	media_sdp_write(&body, &sdp);
	fuzz_seed(writer_written(&body));
}

static void make_seeds(void)
{
	struct media_description description;

	for (size_t i = 0; i < ARRAY_SIZE(policies); i++) {
		description = own_offers[i];
		seed(&description);
		place(&description, "[2001:db8::1]:5004");
		address_parse(&description.rtcp, slice_of_string("[2001:db8::2]:5009"));
		description.rtcp_rs = description.rtcp_rr = (struct media_bandwidth){ true, 800 };
		description.direction = MEDIA_SENDONLY;
		seed(&description);
		description.choose_address = description.choose_port = description.choose_formats = true;
		seed(&description);
	}
	media_offer_t38(&description, &own_offers[0]);
	seed(&description);
	fuzz_words("mode-change-period= mode-change-neighbor= max-red= crc= robust-sorting= interleaving= e2e WSH= "
		   "CLEARMODE/8000 AES_256_CM_HMAC_SHA1_80 t38UDPFEC a=inactive a=recvonly 0.0.0.0 224.0.0.1/1 |2^20");
}

/* Whatever we write, we can read, and would write the same again. */
static void check_descriptor(const struct media_description *description)
{
	struct writer first = FUZZ_WRITER(MEDIA_SDP_DESCRIPTOR_MAX), second = FUZZ_WRITER(MEDIA_SDP_DESCRIPTOR_MAX);
	struct media_description again;
	struct fault fault;

	media_sdp_write_descriptor(&first, description);
	REQUIRE(!first.failed);
	if (media_sdp_read_descriptor(&again, writer_written(&first), &fault) < 0)
		REQUIRE_SAME(writer_written(&first), slice_of_string(fault.text));
	media_sdp_write_descriptor(&second, &again);
	REQUIRE_SAME(writer_written(&first), writer_written(&second));
}

static void check_agreement(const struct media_agreement *agreement, const struct media_description *peers)
{
	const struct media_description *local = &agreement->local, *remote = &agreement->remote;

	REQUIRE(local->crypto_count == remote->crypto_count && remote->crypto_count <= 1);
	REQUIRE(!media_direction_sends(local->direction) || media_direction_receives(peers->direction));
	if (local->transport == MEDIA_TRANSPORT_UDPTL)
		return;
	REQUIRE(local->transport != MEDIA_TRANSPORT_SRTP || local->crypto_count == 1);
	REQUIRE(media_primary_format(local) && media_primary_format(remote) == &remote->formats[0]);
	REQUIRE(media_find_payload_type(peers, remote->formats[0].payload_type));
	REQUIRE(remote->ptime >= MEDIA_PTIME_MIN && remote->ptime <= MEDIA_PTIME_MAX);
	for (size_t i = 0; i < local->format_count; i++)
		REQUIRE(media_find_payload_type(local, local->formats[i].payload_type) == &local->formats[i]);
}

/* The peer's description as an offer, first and repeated, and as an answer to an offer of ours. */
static void negotiate(const struct media_description *peers, size_t choice)
{
	const struct media_policy *policy = &policies[choice];
	struct media_agreement first, second;
	struct media_description next;

	if (media_answer(&first, peers, NULL, policy, NULL) == 0) {
		check_agreement(&first, peers);
		REQUIRE(!first.local.format_count || media_policy_allows(policy, &first.local.formats[0]));
		REQUIRE(media_answer(&second, peers, &first.local, policy, NULL) == 0);
		REQUIRE(media_descriptions_equal(&first.local, &second.local));
		REQUIRE(media_offer_again(&next, &first.local, policy) == 0);
		check_descriptor(&next);
	}
	if (media_accept_answer(&first, &own_offers[choice], peers, NULL) == 0)
		check_agreement(&first, peers);
}

static void check_body(struct media_sdp *sdp, size_t choice)
{
	struct writer writer = FUZZ_WRITER(MEDIA_SDP_MAX);
	struct media_sdp again;
	struct fault fault;

	for (size_t i = 0; i < sdp->stream_count; i++) {
		struct media_stream *stream = &sdp->streams[i];

		if (stream->usable)
			negotiate(&stream->description, choice);
		stream->usable = false;
	}
	/* The answer that refuses every stream quotes the peer's words, and must be good SDP all the same. */
	sdp->origin = own_offers[0].address;
	media_sdp_write(&writer, sdp);
	REQUIRE(!writer.failed);
	if (media_sdp_read(&again, writer_written(&writer), &fault) < 0)
		REQUIRE_SAME(writer_written(&writer), slice_of_string(fault.text));
	REQUIRE(again.stream_count == sdp->stream_count && again.version == sdp->version);
}

static void run(struct slice input)
{
	struct media_description description;
	struct media_sdp sdp;

	if (media_sdp_read_descriptor(&description, input, NULL) == 0)
		check_descriptor(&description);
	if (media_sdp_read(&sdp, input, NULL) == 0)
		check_body(&sdp, input.length % ARRAY_SIZE(policies));
}

const struct fuzz_target fuzz_target = { .max_length = 2048, .set_up = set_up, .make_seeds = make_seeds, .run = run };
