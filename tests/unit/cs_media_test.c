/* CS codecs and IPBCP. */
#include "common/media/cs_codec.h"
#include "common/media/ipbcp.h"
#include "tests/unit/unit.h"

#include <errno.h>

#define OCTETS(text) slice_of(text, sizeof(text) - 1)
#define CODEC(text) decoded(OCTETS(text))

#define IPBCP "\x20\x20v=0\r\no=- 0 1 IN IP4 192.0.2.9\r\ns=0\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\n"
#define BEARER "m=audio 40072 RTP/AVP 100\r\na=rtpmap:100 VND.3GPP.IUFP/16000\r\n"

static struct cs_codec decoded(struct slice octets)
{
	struct cs_codec codec;

	assert_int_equal(cs_codec_decode(&codec, octets), 0);
	return codec;
}

static struct cs_codec named(const char *text)
{
	struct cs_codec codec;

	assert_int_equal(cs_codec_parse(&codec, slice_of_string(text), NULL), 0);
	return codec;
}

static void assert_same(struct cs_codec a, struct cs_codec b)
{
	assert_true(cs_codec_equal(&a, &b));
}

static void assert_common(struct cs_codec offered, struct cs_codec own, const char *expected)
{
	struct cs_codec common;
	bool found = cs_codec_intersect(&common, &offered, &own);

	assert_string_equal(found ? cs_codec_text(&common).text : "none", expected);
	assert_true(!found || common.type == offered.type);
}

TEST(the_example_of_ts_29232_is_a_mode_set)
{
	struct cs_codec codec = CODEC("\x02\x06\x95\x95\x04"), back;
	uint8_t octets[CS_CODEC_OCTETS_MAX];
	struct writer writer = writer_of(octets, sizeof(octets));
	struct media_format format;

	assert_same(codec, named("amr (0 2  4 7)"));
	assert_int_equal(cs_codec_to_format(&format, &codec), 0);
	assert_true(format.codec == MEDIA_CODEC_AMR && format.amr.mode_set == 0x95);
	assert_true(cs_codec_matches_format(&codec, &format));
	assert_int_equal(cs_codec_from_format(&back, &format), 0);
	cs_codec_encode(&writer, &back);
	assert_true(slice_equal(writer_written(&writer), OCTETS("\x02\x06\x95\x95\x04")));
	format.amr.mode_set = 0;
	assert_false(cs_codec_matches_format(&codec, &format));
}

TEST(codecs_that_we_lack_are_kept_but_not_mapped)
{
	static const char *const wrong[] = { "G722", "AMR(8)", "AMR(0 2", "AMR()", "PCMA(0)", "AMR-WB(0 1)", "" };
	struct cs_codec codec = CODEC("\x01\x08\x04"), empty = CODEC("\x02\x06\x00");
	struct media_format format;

	assert_string_equal(cs_codec_text(&codec).text, "010804");
	assert_int_equal(cs_codec_to_format(&format, &codec), -ENOTSUP);
	assert_int_equal(cs_codec_to_format(&format, &empty), -ENOTSUP);
	assert_int_equal(cs_codec_decode(&codec, OCTETS("\x02")), -EINVAL);
	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++)
		assert_int_equal(cs_codec_parse(&codec, slice_of_string(wrong[i]), NULL), -EINVAL);
}

TEST(two_configurations_meet_only_as_far_as_each_may_be_optimised)
{
	assert_common(CODEC("\x02\x05\x80\x80"), named("AMR"), "AMR(7)");
	assert_common(CODEC("\x02\x05\x80\xff"), named("AMR(0 2 4 7)"), "none");
	assert_common(CODEC("\x02\x03\x80\xff\x0c"), named("AMR(0 2 4 7)"), "AMR(0 2 4 7)");
	assert_common(CODEC("\x02\x03\x80\xff\x0b"), named("AMR(0 2 4 7)"), "none");
	assert_common(CODEC("\x02\x06\x80\xbf\x0b"), CODEC("\x02\x06\x40\x7f\x08"), "AMR(0 4 5)");
	assert_common(CODEC("\x02\x06"), named("AMR(1)"), "AMR(1)");
	assert_common(named("AMR-WB"), named("AMR-WB(0 1 2 8)"), "AMR-WB(0 1 2 8)");
	assert_common(CODEC("\x02\x0a\x02"), named("AMR-WB(0 1 2)"), "none");
	assert_common(CODEC("\x01\x01"), named("PCMA"), "PCMA");
	assert_common(named("PCMU"), named("PCMA"), "none");
}

TEST(ipbcp_is_read_and_written)
{
	uint8_t octets[IPBCP_MESSAGE_MAX];
	struct writer writer = writer_of(octets, sizeof(octets));
	struct ipbcp_message request, reply;

	assert_int_equal(ipbcp_decode(&request, OCTETS(IPBCP "a=ipbcp:1 Request\r\n" BEARER), NULL), 0);
	assert_string_equal(address_text(&request.address).text, "192.0.2.1:40072");
	assert_true(request.type == IPBCP_REQUEST && request.payload_type == 100 && !request.pcm_20_ms);

	request.type = IPBCP_ACCEPTED;
	request.pcm_20_ms = true;
	address_parse(&request.address, slice_of_string("[2001:db8:1111:2222:3333:4444:5555:6666]:65534"));
	ipbcp_encode(&writer, &request);
	assert_false(writer.failed);
	assert_int_equal(ipbcp_decode(&reply, writer_written(&writer), NULL), 0);
	assert_true(reply.type == IPBCP_ACCEPTED && reply.pcm_20_ms && address_equal(&reply.address, &request.address));
}

TEST(bad_ipbcp_gets_its_own_refusal_and_a_refusal_gets_none)
{
	static const struct {
		const char *octets, *reply;
	} cases[] = {
		{ "\x21\x20v=0", "\x60\x20" },
		{ "\x20\x21v=0", "\x20\x60" },
		{ IPBCP "a=ipbcp:2 Request\r\n" BEARER, "a=ipbcp:1 Confused" },
		{ IPBCP BEARER, "a=ipbcp:1 Rejected" },
		{ IPBCP "a=ipbcp:1 Request\r\nm=audio 4000 RTP/AVP 8\r\n", "a=ipbcp:1 Rejected" },
		{ IPBCP "a=ipbcp:1 Request\r\n" BEARER BEARER, "a=ipbcp:1 Rejected" },
		{ IPBCP "a=ipbcp:1 Request\r\n" BEARER "c=IN IP6 192.0.2.1", "a=ipbcp:1 Rejected" },
		{ IPBCP "a=ipbcp:1 Accepted\r\n", NULL },
		{ "\x20", NULL },
	};
	struct address own;

	address_parse(&own, slice_of_string("192.0.2.2:4000"));
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		char text[IPBCP_MESSAGE_MAX];
		struct writer writer = writer_of(text, sizeof(text));
		struct ipbcp_message message;
		struct fault fault;

		assert_int_equal(ipbcp_decode(&message, slice_of_string(cases[i].octets), &fault), -EINVAL);
		assert_int_equal(ipbcp_encode_refusal(&writer, &fault, &own), cases[i].reply != NULL);
		if (!cases[i].reply)
			continue;
		assert_non_null(strstr(writer_text(&writer), cases[i].reply));
		assert_true(ipbcp_decode(&message, writer_written(&writer), &fault) == 0 ||
			    fault.code == IPBCP_FAULT_FINAL);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_example_of_ts_29232_is_a_mode_set),
		cmocka_unit_test(codecs_that_we_lack_are_kept_but_not_mapped),
		cmocka_unit_test(two_configurations_meet_only_as_far_as_each_may_be_optimised),
		cmocka_unit_test(ipbcp_is_read_and_written),
		cmocka_unit_test(bad_ipbcp_gets_its_own_refusal_and_a_refusal_gets_none),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
