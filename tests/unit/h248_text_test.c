/* The text decoder: the spellings that it takes, its faults, and its limits. */
#include "tests/unit/h248_codec.h"

TEST(loose_spellings_mean_the_same)
{
	static const char *const cases[][2] = {
		{ " \r\n; hello\r\nmEgAcO/2\t[192.000.002.001]:2944 ; a \"comment\" }\rtRaNsAcTiOn\n=\n1{cOnTeXt = 1 { "
		  "o-w-sUbTrAcT = tdm_1/05 } } ; end",
		  IN_ACTION("O-W-S=TDM_1/5") },
		{ IN_MODIFY("SG{}, E = 1 { }, EB{ }"), IN_MODIFY("SG,E,EB") },
		{ IN_MODIFY("m{r{}, l{ \n }}"), IN_MODIFY("M{L{},R{}}") },
		{ IN_MODIFY("Media{LocalControl{TDMC/EC = on, rv = on, mode = sendreceive}}"),
		  IN_MODIFY("M{O{MO=SR,RV=ON,tdmc/ec=on}}") },
		{ IN_MODIFY("M{L{ ; first\r\n\t v=0\r\n\r\n\t ; second\r\n\t c=IN IP4 $ }}"),
		  IN_MODIFY("M{L{\nv=0\nc=IN IP4 $\n}}") },
		{ IN_MODIFY("M{L{\vv= }}"), IN_MODIFY("M{L{\n\vv=\n}}") },
		{ IN_MODIFY("DM = { t:1 , ( 0 ; zero }\n|1) }"), IN_MODIFY("DM={T:1,( 0 \n|1)}") },
		{ IN_ACTION("SC=root{SV{RE=901,MT=X-new,X+a1=[1,2]}}"),
		  IN_ACTION("SC=ROOT{SV{MT=X-new,RE=\"901\",X+a1=[1,2]}}") },
		{ "MEGACO/1 mtp { 12345 } Pending = 1 { }", "!/1 MTP{012345}\nPN=1{}" },
		{ "MEGACO/1 <MGW.example.net>:2944 Error = 400 { \"\" }", "!/1 <MGW.example.net>:2944\nER=400{\"\"}" },
		{ HEADER "P=1{C=1{A=a{E,AT{M,E,SG,PG}}}}", HEADER "P=1{C=1{A=a{E,M,PG,SG}}}" },
		{ HEADER "P=1{C=1,C=2{W-S=*}}", HEADER "P=1{C=1{},C=2{S=*}}" },
		{ HEADER "P=1{C=1{AV=a{M{TS{SI=IV}},M{O{MO=SR}}}}}", HEADER "P=1{C=1{AV=a{M{TS{SI=IV},O{MO=SR}}}}}" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_string_equal(compact(decode_text(cases[i][0])), cases[i][1]);
}

TEST(what_the_tables_lack_is_kept_as_it_came)
{
	static const char *const cases[] = {
		IN_MODIFY("M{O{Acme/Colour={red,\"dark blue\"},tdmc/ec=G165,tdmc/gain=0x10,mo/mo=mo}}"),
		IN_MODIFY("E=1{dd/nosuch{sp=1}},SG{cg/rt{Add=\"\"}},MD=X-abc,MX=X+1{rtp/7@mgw.example}"),
		IN_ACTION("AV=Add{AT{EB{dd/std{tl}},PG{acme-3},SG{SL=1}}}"),
		HEADER "P=1{C=1{AV=a{PG{g-1},M{O{MO,tdmc/ec}},M{TS{SI}},E{dd/std},SG{SL=1},EB{dd/std{tl}}}}}",
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_string_equal(compact(through(H248_TEXT, cases[i])), cases[i]);
}

TEST(alternatives_in_one_local_are_apart)
{
	const char *text = IN_MODIFY("M{L{v=0\r\nm=audio $ RTP/AVP 8\r\nv=0\r\ns=\\}\r\n}}");
	const struct h248_stream *stream = STAILQ_FIRST(&first_command(decode_text(text))->media->streams);
	const struct h248_session *first = STAILQ_FIRST(stream->local);
	const struct h248_session *second = STAILQ_NEXT(first, link);

	assert_true(slice_equal(first->sdp, slice_of_string("v=0\nm=audio $ RTP/AVP 8\n")));
	assert_true(slice_equal(second->sdp, slice_of_string("v=0\ns=}\n")));
	assert_null(STAILQ_NEXT(second, link));
	assert_null(stream->remote);
}

/* In each message, "^" marks where the fault must be reported. */
TEST(a_fault_has_the_code_of_its_level_and_its_position)
{
	static const struct {
		const char *marked;
		int code;
		const char *text;
	} cases[] = {
		{ "^", 400, "found the end" },
		{ "^SIP/2.0 200 OK", 400, "found 'SIP/2.0'" },
		{ "!/^100 a T=1{}", 400, "version" },
		{ "!/1 ^[192.0.2.256] T=1{}", 400, "mId" },
		{ HEADER "^", 400, "a transaction" },
		{ HEADER "^Transactoin=1{}", 403, "found 'Transactoin'" },
		{ HEADER "T=^4294967296{}", 403, "transaction id" },
		{ HEADER "T=1{^}", 403, "an action" },
		{ HEADER "T=1{C=1{S=a}^", 403, "found the end" },
		{ HEADER "T=1{^S=a}", 422, "Context" },
		{ HEADER "T=1{C=^x{S=a}}", 422, "context id" },
		{ IN_ACTION("^Frobnicate=a"), 422, "found 'Frobnicate'" },
		{ IN_ACTION("PR=1,^PR=2"), 422, "PR appears twice" },
		{ IN_ACTION("A=^{M{}}"), 442, "termination id" },
		{ IN_ACTION("S=TDM_1/1^\x01"
			    "2"),
		  442, "octet 0x01" },
		{ IN_ACTION("AV=^ROOT"), 442, "lacks its Audit" },
		{ IN_ACTION("SC=ROOT{SV{RE=^901}}"), 442, "lacks its Method" },
		{ IN_MODIFY("M{O{MO=^sideways}}"), 442, "stream mode" },
		{ IN_MODIFY("M{O{tdmc/ec=^\"on}}"), 442, "does not end" },
		{ IN_MODIFY("M{ST=1{R{}},^L{}}"), 442, "inside and outside" },
		{ IN_MODIFY("SG{cg/rt{DR=^65536}}"), 442, "duration" },
		{ IN_MODIFY("E=1{a/b{EM{E=2{a/b{EM{^E=3{a/b}}}}}}}"), 442, "expected Signals" },
		{ IN_ACTION("S=a{^M{R{}}}"), 447, "Subtract may not have a Media" },
		{ IN_MODIFY("SG,^SG"), 448, "Signals appears twice" },
		{ IN_MODIFY("M{L{},^L{}}"), 448, "L appears twice" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct slice after = slice_of_string(cases[i].marked);
		struct slice before = slice_split(&after, '^');
		struct fault fault;
		char text[256];
		int result;

		snprintf(text, sizeof(text), "%.*s%.*s", SLICE_ARGS(before), SLICE_ARGS(after));
		try_decode(slice_of_string(text), &fault, &result);
		assert_true(result < 0);
		if (fault.code != cases[i].code || fault.position != before.length ||
		    !strstr(fault.text, cases[i].text))
			fail_msg("%s: error %d at %zu: %s", cases[i].marked, fault.code, fault.position, fault.text);
	}
}

TEST(what_was_whole_before_a_fault_is_kept)
{
	int result;
	struct h248_message *message =
		try_decode(slice_of_string(HEADER "PN=6{}T=7{C=1{S=a},C=2{S=b,A=c{M{"), NULL, &result);

	assert_true(result < 0);
	assert_string_equal(compact(message), HEADER "PN=6{}");
	STAILQ_INSERT_TAIL(&message->transactions, message->broken, link);
	assert_string_equal(compact(message), HEADER "PN=6{}T=7{C=1{S=a},C=2{S=b}}");
}

/* The code with which `opening`, `count` times `member`, and `closing` is refused, or 0. */
static int refusal(const char *opening, const char *member, unsigned count, const char *closing)
{
	static char buffer[2 * H248_MAX_MESSAGE];
	struct writer text = writer_of(buffer, sizeof(buffer));
	struct fault fault = { 0 };
	int result;

	writer_string(&text, opening);
	while (count--)
		writer_string(&text, member);
	writer_string(&text, closing);
	try_decode(writer_written(&text), &fault, &result);
	return fault.code;
}

TEST(the_limits_are_exact)
{
	const unsigned padding = H248_MAX_MESSAGE - strlen(HEADER "K{1}");

	assert_int_equal(refusal(HEADER, " ", padding, "K{1}"), 0);
	assert_int_equal(refusal(HEADER, " ", padding + 1, "K{1}"), H248_ERROR_MESSAGE_SYNTAX);
	assert_int_equal(refusal(HEADER, "PN=1{}", H248_MAX_TRANSACTIONS, ""), 0);
	assert_int_equal(refusal(HEADER, "PN=1{}", H248_MAX_TRANSACTIONS + 1, ""), H248_ERROR_TOO_MANY_TRANSACTIONS);
	assert_int_equal(refusal(HEADER "T=1{C=1{", "S=a,", H248_MAX_LIST - 1, "S=a}}"), 0);
	assert_int_equal(refusal(HEADER "T=1{C=1{", "S=a,", H248_MAX_LIST, "S=a}}"), H248_ERROR_ACTION_SYNTAX);
	assert_int_equal(refusal(HEADER "T=1{C=1{S=", "a", H248_NAME_SIZE - 1, "}}"), 0);
	assert_int_equal(refusal(HEADER "T=1{C=1{S=", "a", H248_NAME_SIZE, "}}"), H248_ERROR_COMMAND_SYNTAX);
	assert_int_equal(refusal(HEADER "T=1", "{", 10000, ""), H248_ERROR_ACTION_SYNTAX);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(loose_spellings_mean_the_same),
		cmocka_unit_test(what_the_tables_lack_is_kept_as_it_came),
		cmocka_unit_test(alternatives_in_one_local_are_apart),
		cmocka_unit_test(a_fault_has_the_code_of_its_level_and_its_position),
		cmocka_unit_test(what_was_whole_before_a_fault_is_kept),
		cmocka_unit_test(the_limits_are_exact),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
