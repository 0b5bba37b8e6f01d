/* Reading and writing SDP, and offer and answer. */
#include "common/media/codec.h"
#include "common/media/negotiation.h"
#include "common/media/sdp.h"
#include "tests/unit/unit.h"

#include <errno.h>

#define SESSION "v=0\r\no=- 1 2 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\n"
#define AUDIO "c=IN IP4 192.0.2.1\nm=audio 4000 RTP/AVP "
#define SECURE "c=IN IP4 192.0.2.1\nm=audio 4000 RTP/SAVP 8\n"
#define KEY_30 "inline:MDEyMzQ1Njc4OTAxMjM0NTY3ODkwMTIzNDU2Nzg5"
#define KEY_28 "inline:MDEyMzQ1Njc4OTAxMjM0NTY3ODkwMTIzNDU2Nw=="

static const char handset[] =
	SESSION "m=audio 49152 RTP/AVP 116 96 111 110\r\nb=AS:41\r\nb=RS:512\r\nb=RR:1537\r\n"
		"a=rtpmap:116 AMR-WB/16000/1\r\na=fmtp:116 mode-change-capability=2;max-red=220\r\n"
		"a=rtpmap:96 AMR/8000/1\r\na=fmtp:96 mode-change-capability=2;max-red=220\r\n"
		"a=rtpmap:111 telephone-event/16000\r\na=rtpmap:110 telephone-event/8000\r\n"
		"a=curr:qos local none\r\na=curr:qos remote none\r\n"
		"a=des:qos mandatory local sendrecv\r\na=des:qos optional remote sendrecv\r\n"
		"a=ptime:20\r\na=maxptime:240\r\na=rtcp:49155\r\na=sendonly\r\n"
		"m=video 49154 RTP/AVPF 99\r\na=rtpmap:99 H264/90000\r\n";

static const struct media_policy usual = {
	.codecs = { { MEDIA_CODEC_AMR, MEDIA_CODEC_AMR_WB, MEDIA_CODEC_PCMA, MEDIA_CODEC_CLEARMODE }, 4 },
	.ptime = 20,
	.events = true,
	.comfort_noise = true,
	.t38 = true,
};

static struct media_description described(const char *text)
{
	struct media_description description;
	struct fault fault;

	if (media_sdp_read_descriptor(&description, slice_of_string(text), &fault) < 0)
		fail_msg("%s: %s", text, fault.text);
	return description;
}

static const char *written(const struct media_description *description)
{
	static char text[MEDIA_SDP_DESCRIPTOR_MAX];
	struct writer writer = writer_of(text, sizeof(text));

	media_sdp_write_descriptor(&writer, description);
	assert_false(writer.failed);
	return writer_text(&writer);
}

static void assert_has(const struct media_description *description, const char *part)
{
	if (!strstr(written(description), part))
		fail_msg("no \"%s\" in:\n%s", part, written(description));
}

static int answer(struct media_agreement *agreement, const char *offer, const struct media_policy *policy)
{
	struct media_description description = described(offer);

	return media_answer(agreement, &description, NULL, policy, NULL);
}

static int take_answer(struct media_agreement *agreement, const char *text, const struct media_policy *policy)
{
	struct media_description offer, description = described(text);

	assert_int_equal(media_offer(&offer, policy), 0);
	offer.address.any.sa_family = AF_INET;
	return media_accept_answer(agreement, &offer, &description, NULL);
}

TEST(a_handsets_offer_is_read_in_full)
{
	struct media_sdp sdp;
	const struct media_stream *audio = &sdp.streams[0];

	assert_int_equal(media_sdp_read(&sdp, slice_of_string(handset), NULL), 0);
	assert_true(audio->usable && audio->qos.present && !sdp.streams[1].usable);
	assert_string_equal(sdp.streams[1].refusal, "video 0 RTP/AVPF 99");
	assert_int_equal(audio->qos.local.strength, MEDIA_QOS_MANDATORY);
	assert_int_equal(audio->qos.remote.desired, MEDIA_QOS_SENDRECV);
	assert_string_equal(
		written(&audio->description),
		"v=0\r\nc=IN IP4 192.0.2.1\r\nm=audio 49152 RTP/AVP 116 96 111 110\r\nb=RS:512\r\nb=RR:1537\r\n"
		"a=rtpmap:116 AMR-WB/16000\r\na=fmtp:116 mode-change-capability=2; max-red=220\r\n"
		"a=rtpmap:96 AMR/8000\r\na=fmtp:96 mode-change-capability=2; max-red=220\r\n"
		"a=rtpmap:111 telephone-event/16000\r\na=fmtp:111 0-15\r\n"
		"a=rtpmap:110 telephone-event/8000\r\na=fmtp:110 0-15\r\n"
		"a=ptime:20\r\na=maxptime:240\r\na=rtcp:49155 IN IP4 192.0.2.1\r\na=sendonly\r\n");
}

TEST(a_descriptor_may_leave_things_to_choose)
{
	struct media_description open = described("\n  v=0\n  c=IN IP6 $\n  m=audio $ RTP/AVP $\n ");
	struct media_description bare = described("m=audio 4000 RTP/AVP 8");

	assert_string_equal(written(&open), "v=0\r\nc=IN IP6 $\r\nm=audio $ RTP/AVP $\r\n");
	assert_true(bare.choose_address && !bare.choose_port && !address_is_set(&bare.address));
	assert_int_equal(address_port(&bare.address), 4000);
	assert_true(described("o=- $ $ IN IP4 $\ns=-\nt=0 0\nc=IN $ $\nm=audio $ RTP/AVP 0").choose_address);
}

TEST(a_fault_tells_bad_syntax_from_unsupported_media)
{
	static const struct {
		const char *text;
		int code;
	} cases[] = {
		{ "", MEDIA_SDP_MALFORMED },
		{ "v=1\n" AUDIO "8", MEDIA_SDP_MALFORMED },
		{ AUDIO "8\nx", MEDIA_SDP_MALFORMED },
		{ AUDIO "128", MEDIA_SDP_MALFORMED },
		{ "m=audio 65536 RTP/AVP 8", MEDIA_SDP_MALFORMED },
		{ "m=image 4000 udptl t38 ((", MEDIA_SDP_MALFORMED },
		{ AUDIO "8\na=x\rm=image 1 udptl ((", MEDIA_SDP_MALFORMED },
		{ AUDIO "18", MEDIA_SDP_UNSUPPORTED },
		{ AUDIO "96\na=rtpmap:96 AMR/16000", MEDIA_SDP_UNSUPPORTED },
		{ AUDIO "96\na=rtpmap:96 AMR/8000/2", MEDIA_SDP_UNSUPPORTED },
		{ AUDIO "96\na=rtpmap:96 AMR/8000\na=fmtp:96 mode-set=8", MEDIA_SDP_UNSUPPORTED },
		{ "m=video 4000 RTP/AVP 31", MEDIA_SDP_UNSUPPORTED },
		{ "c=ATM NSAP 47\nm=audio 4000 RTP/AVP 8", MEDIA_SDP_UNSUPPORTED },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct media_description description;
		struct fault fault = { 0 };

		media_sdp_read_descriptor(&description, slice_of_string(cases[i].text), &fault);
		if (fault.code != cases[i].code)
			fail_msg("%s: %d %s", cases[i].text, fault.code, fault.text);
	}
}

TEST(damaged_text_is_refused_or_survives_a_round_trip)
{
	static const char alphabet[] = " \t\r\n:/=;,$*(0179acm\xff";
	uint64_t seed = 1;

	for (int round = 0; round < 5000; round++) {
		struct media_description again;
		char text[sizeof(handset)];
		struct media_sdp sdp;

		memcpy(text, handset, sizeof(text));
		for (uint32_t n = random_below(&seed, 4) + 1; n; n--)
			text[random_below(&seed, sizeof(text) - 1)] = alphabet[random_below(&seed, sizeof(alphabet))];
		if (media_sdp_read(&sdp, slice_of(text, sizeof(text) - 1), NULL) < 0 || !sdp.streams[0].usable)
			continue;
		again = described(written(&sdp.streams[0].description));
		assert_true(media_descriptions_equal(&again, &sdp.streams[0].description));
	}
}

TEST(amr_options_that_we_lack_decline_their_payload_type_alone)
{
	struct media_agreement agreed;

	assert_int_equal(answer(&agreed,
				AUDIO "96 97 98 99\na=rtpmap:96 AMR/8000\na=fmtp:96 interleaving=4\n"
				      "a=rtpmap:97 AMR/8000\na=fmtp:97 crc=1\na=rtpmap:98 AMR/8000\n"
				      "a=fmtp:98 robust-sorting=1\na=rtpmap:99 amr/8000\n"
				      "a=fmtp:99 crc=0; Octet-Align=1; mode-set=0,2,4,7; mode-change-period=2",
				&usual),
			 0);
	assert_has(&agreed.local, "RTP/AVP 99\r\n");
	assert_has(&agreed.local, "a=fmtp:99 octet-align=1; mode-set=0,2,4,7; mode-change-period=2;");
}

TEST(our_mode_set_fills_a_gap_but_never_alters_the_offers)
{
	struct media_policy narrow = usual;
	struct media_agreement agreed;

	narrow.amr_modes = BIT(0) | BIT(2);
	assert_int_equal(answer(&agreed, AUDIO "96\na=rtpmap:96 AMR/8000", &narrow), 0);
	assert_has(&agreed.local, "mode-set=0,2;");
	assert_has(&agreed.remote, "mode-set=0,2\r\n");
	assert_int_equal(answer(&agreed, AUDIO "96\na=rtpmap:96 AMR/8000\na=fmtp:96 mode-set=2,7", &narrow), -EINVAL);
}

TEST(events_follow_the_codecs_rate_unless_only_the_other_is_offered)
{
	struct media_agreement agreed;

	answer(&agreed,
	       AUDIO "96 100 101 13\na=rtpmap:96 AMR-WB/16000\na=rtpmap:100 telephone-event/8000\n"
		     "a=rtpmap:101 telephone-event/16000",
	       &usual);
	assert_has(&agreed.local, "RTP/AVP 96 101\r\n");
	answer(&agreed, AUDIO "96 100\na=rtpmap:96 AMR-WB/16000\na=rtpmap:100 telephone-event/8000", &usual);
	assert_has(&agreed.local, "RTP/AVP 96 100\r\n");
}

TEST(our_order_of_codecs_wins_except_over_leading_clearmode)
{
	struct media_agreement agreed;

	answer(&agreed, AUDIO "8 96\na=rtpmap:96 AMR/8000", &usual);
	assert_has(&agreed.local, "RTP/AVP 96\r\n");
	answer(&agreed, AUDIO "96 8 13\na=rtpmap:96 CLEARMODE/8000", &usual);
	assert_has(&agreed.local, "RTP/AVP 96\r\n");
	answer(&agreed, AUDIO "0 8 13", &usual);
	assert_has(&agreed.local, "RTP/AVP 8 13\r\n");
}

TEST(packet_times_are_fitted_to_the_codec_and_the_receiver)
{
	struct media_agreement agreed;

	answer(&agreed, AUDIO "8\na=ptime:10", &usual);
	assert_int_equal(agreed.remote.ptime, 10);
	answer(&agreed, AUDIO "8\na=ptime:200", &usual);
	assert_int_equal(agreed.remote.ptime, 60);
	answer(&agreed, AUDIO "96\na=rtpmap:96 AMR/8000\na=ptime:60\na=maxptime:50", &usual);
	assert_int_equal(agreed.remote.ptime, 40);
}

TEST(an_address_of_zeros_holds_the_stream)
{
	struct media_agreement agreed;

	answer(&agreed, "c=IN IP4 0.0.0.0\nm=audio 4000 RTP/AVP 8", &usual);
	assert_int_equal(agreed.local.direction, MEDIA_RECVONLY);
}

TEST(an_answer_may_renumber_and_its_absent_parameters_are_defaults)
{
	struct media_agreement agreed;

	assert_int_equal(take_answer(&agreed,
				     AUDIO "120 121\na=rtpmap:120 AMR/8000\na=fmtp:120 octet-align=1\n"
					   "a=rtpmap:121 telephone-event/8000",
				     &usual),
			 0);
	assert_has(&agreed.local, "RTP/AVP 97 100\r\n");
	assert_has(&agreed.remote, "RTP/AVP 120 121\r\n");
	assert_int_equal(take_answer(&agreed, AUDIO "97\na=rtpmap:97 AMR/8000", &usual), 0);
	assert_false(agreed.local.formats[0].amr.octet_align || agreed.remote.formats[0].amr.octet_align);
	assert_int_equal(take_answer(&agreed, AUDIO "0", &usual), -EINVAL);
}

TEST(a_later_offer_keeps_the_payload_types_in_use)
{
	struct media_description offer;
	struct media_agreement agreed;

	answer(&agreed, AUDIO "97 96\na=rtpmap:97 AMR-WB/16000\na=rtpmap:96 telephone-event/16000", &usual);
	assert_int_equal(media_offer_again(&offer, &agreed.local, &usual), 0);
	assert_has(&offer, "RTP/AVP 97 98 99 100 8 96 101 13\r\n");
	assert_has(&offer, "a=rtpmap:96 telephone-event/16000");
}

TEST(a_preferred_format_leads_an_offer_and_wins_an_answer_where_its_modes_fit)
{
	static const char text[] = AUDIO "96 97 98\na=rtpmap:96 AMR/8000\na=rtpmap:97 AMR-WB/16000\n"
					 "a=fmtp:97 mode-set=8\na=rtpmap:98 AMR-WB/16000";
	struct media_policy trfo = usual;
	struct media_description offer;
	struct media_agreement agreed;

	trfo.preferred = (struct media_format){ MEDIA_CODEC_AMR_WB, .clock_rate = 16000, .amr.mode_set = 7 };
	answer(&agreed, text, &trfo);
	assert_has(&agreed.local, "RTP/AVP 98\r\n");
	assert_has(&agreed.local, "mode-set=0,1,2;");

	media_offer(&offer, &usual);
	media_offer_first(&offer, &trfo.preferred, false);
	assert_has(&offer, "RTP/AVP 102 103 96 97 98 99 8 100 101 13\r\n");
	assert_has(&offer, "a=fmtp:103 octet-align=1; mode-set=0,1,2;");
	media_offer_first(&offer, &(struct media_format){ .codec = MEDIA_CODEC_PCMA }, true);
	assert_has(&offer, "RTP/AVP 8 100 101 13\r\n");
}

TEST(srtp_takes_the_first_suite_that_it_can_honour_and_keeps_its_key)
{
	static const char text[] = SECURE "a=crypto:1 F8_128_HMAC_SHA1_80 " KEY_30 "\n"
					  "a=crypto:2 AES_CM_128_HMAC_SHA1_80 " KEY_30 "|2^20|1:4\n"
					  "a=crypto:3 AES_CM_128_HMAC_SHA1_80 " KEY_30 " UNENCRYPTED_SRTP\n"
					  "a=crypto:4 AES_CM_128_HMAC_SHA1_80 " KEY_28 "\n"
					  "a=crypto:5 AEAD_AES_128_GCM " KEY_28 "|2^31 WSH=128\n";
	struct media_description offer = described(text);
	struct media_policy secure = usual;
	struct media_agreement first, second;

	assert_int_equal(answer(&first, text, &usual), -EINVAL);
	secure.srtp = MEDIA_SRTP_REQUIRED;
	assert_int_equal(answer(&first, AUDIO "8", &secure), -EINVAL);
	assert_int_equal(take_answer(&first, AUDIO "8", &secure), -EINVAL);
	assert_int_equal(answer(&first, text, &secure), 0);
	assert_has(&first.remote, "a=crypto:5 AEAD_AES_128_GCM " KEY_28 "\r\n");
	assert_memory_not_equal(first.local.cryptos[0].key, first.remote.cryptos[0].key, 28);
	assert_int_equal(media_answer(&second, &offer, &first.local, &secure, NULL), 0);
	assert_true(media_descriptions_equal(&first.local, &second.local));
}

TEST(t38_is_answered_within_what_both_ends_can_do)
{
	struct media_agreement agreed;

	assert_int_equal(answer(&agreed,
				"c=IN IP4 192.0.2.1\nm=image 4000 UDPTL t38\na=T38FaxVersion:3\n"
				"a=T38maxBitRate:9600\na=T38FaxMaxDatagram:176\na=T38FaxUdpEC:t38UDPFEC",
				&usual),
			 0);
	assert_has(&agreed.local, "udptl t38\r\na=T38FaxVersion:0\r\na=T38MaxBitRate:9600\r\n");
	assert_has(&agreed.local, "t38UDPRedundancy");
	assert_int_equal(agreed.remote.t38.max_datagram, 176);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_handsets_offer_is_read_in_full),
		cmocka_unit_test(a_descriptor_may_leave_things_to_choose),
		cmocka_unit_test(a_fault_tells_bad_syntax_from_unsupported_media),
		cmocka_unit_test(damaged_text_is_refused_or_survives_a_round_trip),
		cmocka_unit_test(amr_options_that_we_lack_decline_their_payload_type_alone),
		cmocka_unit_test(our_mode_set_fills_a_gap_but_never_alters_the_offers),
		cmocka_unit_test(events_follow_the_codecs_rate_unless_only_the_other_is_offered),
		cmocka_unit_test(our_order_of_codecs_wins_except_over_leading_clearmode),
		cmocka_unit_test(packet_times_are_fitted_to_the_codec_and_the_receiver),
		cmocka_unit_test(an_address_of_zeros_holds_the_stream),
		cmocka_unit_test(an_answer_may_renumber_and_its_absent_parameters_are_defaults),
		cmocka_unit_test(a_later_offer_keeps_the_payload_types_in_use),
		cmocka_unit_test(a_preferred_format_leads_an_offer_and_wins_an_answer_where_its_modes_fit),
		cmocka_unit_test(srtp_takes_the_first_suite_that_it_can_honour_and_keeps_its_key),
		cmocka_unit_test(t38_is_answered_within_what_both_ends_can_do),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
