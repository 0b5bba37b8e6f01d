/* Refusals that are made from the lines of a request, checked with sofia-sip's parser. */
#include "mgcf/sip/message.h"
#include "mgcf/sip/screen_text.h"
#include "tests/unit/unit.h"

#define START "INVITE sip:100@192.0.2.1 SIP/2.0\r\n"
#define VIA "Via: SIP/2.0/UDP 192.0.2.4:5070;branch=z9hG4bK1\r\n"
#define FROM "From: <sip:a@b>;tag=1\r\n"
#define REST "To: <sip:100@c;user=phone>\r\nCall-ID: x@y\r\nCSeq: 7 INVITE\r\n\r\nv=0\r\n"

static char response[1400];
static struct address peer;

static bool refuse(struct slice request)
{
	struct writer writer = writer_of(response, sizeof(response));
	struct sip_glimpse glimpse;

	address_parse(&peer, slice_of_string("192.0.2.4:40000"));
	return sip_glimpse_read(&glimpse, request) && sip_glimpse_refuse(&glimpse, &peer, "ours", 5, &writer) &&
	       writer_text(&writer);
}

TEST(a_refusal_repeats_what_identifies_the_transaction)
{
	msg_t *message;
	sip_t *sip;

	assert_true(refuse(slice_of_string(START "v : SIP/2.0/UDP 192.0.2.4:5070;branch=z9hG4bK1, SIP/2.0/TCP p1\r\n"
						 "f: \"A\" <sip:a@b>;tag=1\r\nVIA: SIP/2.0/UDP p2\r\nt:sip:100@c\r\n"
						 "i: x@y\r\ncseq: 7 INVITE\r\n\r\nVia: in the body\r\n")));
	message = msg_make(sip_default_mclass(), 0, response, (ssize_t)strlen(response));
	sip = sip_object(message);
	assert_int_equal(sip_sanity_check(sip), 0);
	assert_null(sip->sip_error);
	assert_int_equal(sip->sip_status->st_status, 503);
	assert_string_equal(sip->sip_via->v_branch, "z9hG4bK1");
	assert_string_equal(sip->sip_via->v_next->v_host, "p1");
	assert_string_equal(sip->sip_via->v_next->v_next->v_host, "p2");
	assert_null(sip->sip_via->v_next->v_next->v_next);
	assert_string_equal(sip->sip_from->a_tag, "1");
	assert_string_equal(sip->sip_to->a_tag, "ours");
	assert_string_equal(sip->sip_call_id->i_id, "x@y");
	assert_int_equal(sip->sip_cseq->cs_seq, 7);
	assert_int_equal(sip->sip_retry_after->af_delta, 5);
	assert_string_equal(sip->sip_reason->re_cause, "42");
	msg_destroy(message);
}

TEST(the_top_via_says_where_it_goes)
{
	static const struct {
		const char *request, *via;
		unsigned port;
	} cases[] = {
		{ START VIA FROM REST, VIA, 5070 },
		{ START "Via: SIP/2.0/UDP 10.0.0.1;received=10.9.9.9;branch=b\r\n" FROM REST,
		  "Via: SIP/2.0/UDP 10.0.0.1;branch=b;received=192.0.2.4\r\n", 5060 },
		{ START "Via: SIP/2.0/UDP 192.0.2.4:5070;rport;branch=b\r\n" FROM REST,
		  "Via: SIP/2.0/UDP 192.0.2.4:5070;branch=b;rport=40000;received=192.0.2.4\r\n", 40000 },
		{ START "Via: SIP/2.0/UDP scscf.ims.example:6060;branch=b\r\n" FROM REST,
		  "Via: SIP/2.0/UDP scscf.ims.example:6060;branch=b;received=192.0.2.4\r\n", 6060 },
		{ START "Via: SIP/2.0/UDP [2001:db8::1];branch=b\r\n" FROM REST,
		  "Via: SIP/2.0/UDP [2001:db8::1];branch=b;received=192.0.2.4\r\n", 5060 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		assert_true(refuse(slice_of_string(cases[i].request)));
		assert_non_null(strstr(response, cases[i].via));
		assert_string_equal(address_host_text(&peer).text, "192.0.2.4");
		assert_int_equal(address_port(&peer), cases[i].port);
	}
}

TEST(what_is_not_plain_is_left_to_the_parser)
{
	static const char *const requests[] = {
		"SIP/2.0 200 OK\r\n" VIA FROM REST,
		START FROM REST,
		START VIA REST,
		START VIA FROM FROM REST,
		START VIA FROM " ;folded\r\n" REST,
		START VIA FROM "To: <sip:c>\r\nCall-ID: x\r\nCSeq: 7 BYE\r\n\r\n",
		START VIA FROM "To: <sip:c>\r\nCall-ID: x\r\nCSeq: 7 INVITE\r\n",
		START "Via: SIP/2.0/TCP 192.0.2.4\r\n" FROM REST,
		START "Via: SIP/2.0/UDP 192.0.2.4;maddr=192.0.2.9\r\n" FROM REST,
		START "Via: SIP/2.0/UDP 192.0.2.4:65536\r\n" FROM REST,
	};

	for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
		assert_false(refuse(slice_of_string(requests[i])));
}

TEST(a_tag_in_any_spelling_marks_a_dialog)
{
	static const char *const requests[] = {
		START VIA FROM "To: <sip:c> ; TAG = 2\r\nCall-ID: x\r\nCSeq: 7 INVITE\r\n\r\n",
		START VIA FROM "To: sip:c;tag=2\r\nCall-ID: x\r\nCSeq: 7 INVITE\r\n\r\n",
		START VIA FROM "To: \"<>\" <sip:c>;tag=2\r\nCall-ID: x\r\nCSeq: 7 INVITE\r\n\r\n",
		START VIA FROM "To: sip:c;tag=2;x=\">\"\r\nCall-ID: x\r\nCSeq: 7 INVITE\r\n\r\n",
	};
	struct sip_glimpse glimpse;

	for (size_t i = 0; i < ARRAY_SIZE(requests); i++)
		assert_true(!sip_glimpse_read(&glimpse, slice_of_string(requests[i])) || glimpse.to_parameters.length);
}

TEST(a_damaged_request_never_sends_a_refusal_to_another_host)
{
	static const char whole[] = START VIA FROM REST, symbols[] = " \r\n:;,<>\"=[]0\0x";
	uint64_t seed = 1;

	for (int round = 0; round < 20000; round++) {
		char request[sizeof(whole) - 1];

		memcpy(request, whole, sizeof(request));
		for (int i = 0; i < 3; i++)
			request[random_below(&seed, sizeof(request))] = symbols[random_below(&seed, sizeof(symbols))];
		refuse(slice_of(request, sizeof(request) - random_below(&seed, 12)));
		assert_string_equal(address_host_text(&peer).text, "192.0.2.4");
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_refusal_repeats_what_identifies_the_transaction),
		cmocka_unit_test(the_top_via_says_where_it_goes),
		cmocka_unit_test(what_is_not_plain_is_left_to_the_parser),
		cmocka_unit_test(a_tag_in_any_spelling_marks_a_dialog),
		cmocka_unit_test(a_damaged_request_never_sends_a_refusal_to_another_host),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
