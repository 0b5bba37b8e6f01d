/* The BER codec, against octets that are written out by hand from H.248.1 Annex A. */
#include <errno.h>

#include "common/h248/text/characters.h"
#include "tests/unit/h248_codec.h"

/* In the notation of these tests, "(" and ")" enclose contents and give them their length, and 'text' is ASCII. */
#define MESSAGE(transactions) "30(a1(80(02) a1(a0(80(c0000201) 81(0b80))) a2(a1(" transactions "))))"
#define REQUEST(commands) "a0(80(01) a1(30(80(01) a3(" commands "))))"
#define MODIFY(descriptors) "30(a0(a2(a0(30(a0() 81(40000021))) a1(" descriptors "))))"
#define IN_STREAM(parameters) MESSAGE(REQUEST(MODIFY("a0(a1(a0(" parameters ")))")))
#define IN_CONTROL(properties) IN_STREAM("a0(a3(" properties "))")
#define IN_LOCAL(groups) IN_STREAM("a1(a0(" groups "))")
#define PROPERTY(name, value) "30(80(" name ") a1(04(" value ")))"

static void assemble_contents(struct reader *notation, struct writer *out)
{
	while (h248_take(notation, H248_CLASS_SPACE), reader_left(notation) && !h248_skip(notation, ')')) {
		size_t start = out->length;

		if (h248_skip(notation, '(')) {
			assemble_contents(notation, out);
			assert_in_range(out->length - start, 0, UINT8_MAX);
			writer_insert(out, start, slice_of(&(uint8_t){ out->length - start }, 1));
			if (out->data[start] >= 0x80)
				writer_insert(out, start, slice_of_string("\x81"));
		} else if (h248_skip(notation, '\'')) {
			while (!h248_skip(notation, '\''))
				writer_u8(out, reader_u8(notation));
		} else {
			assert_true(h248_read_hex_octets(h248_take(notation, H248_CLASS_HEX), out));
		}
	}
}

static struct slice assemble(const char *text)
{
	static uint8_t buffer[1024];
	struct reader notation = reader_of(slice_of_string(text));
	struct writer out = writer_of(buffer, sizeof(buffer));

	assemble_contents(&notation, &out);
	return writer_written(&out);
}

TEST(values_are_wrapped_twice_with_the_tag_of_their_type)
{
	static const char *const cases[][2] = {
		{ IN_MODIFY("M{O{tdmc/ec=on}}"), IN_CONTROL(PROPERTY("000d0008", "01(ff)")) },
		{ IN_MODIFY("M{O{tdmc/gain=-129}}"), IN_CONTROL(PROPERTY("000d000a", "02(ff7f)")) },
		{ IN_MODIFY("M{O{nt/jit=128}}"), IN_CONTROL(PROPERTY("000b0007", "02(0080)")) },
		{ IN_MODIFY("M{O{nt/jit=$}}"), IN_CONTROL("30(80(000b0007) a1())") },
		{ IN_MODIFY("M{L{\nc=IN IP4 $\n}}"), IN_LOCAL("30(" PROPERTY("0000b008", "16('IN IP4 $')") ")") },
		{ IN_MODIFY("M{O{threegup/upversions=[1,2]}}"),
		  IN_CONTROL("30(80(002f0002) a1(04(0a(01)) 04(0a(02))) a2(82(ff)))") },
		{ IN_MODIFY("M{L{\nv=0\na=codecconfig:0206959504\na=eecid:$\n}}"),
		  IN_LOCAL("30(" PROPERTY("00001006", "04(0206959504)") "30(80(00003002) a1()))") },
		{ IN_MODIFY("SG{dg/pt{NC={TO,OR},tl=[d1,do]}}"),
		  MESSAGE(REQUEST(MODIFY(
			  "a5(a0(80(00050001) 84(0490) a6(30(80(0001) a1(04(0a(11)) 04(0a(21))) a2(82(ff))))))"))) },
		{ IN_MODIFY("SG{an/apf{av=\"\xc3\xa9\"}}"),
		  MESSAGE(REQUEST(MODIFY("a5(a0(80(001d0001) a6(" PROPERTY("0003", "0c(c3a9)") ")))"))) },
		{ IN_ACTION("N=ROOT{OE=1{g/sc{SigID=cg/rt}}}"),
		  MESSAGE(REQUEST("30(a0(a6(a0(30(a0() 81(ffffffff))) a1(80(01) a1(30(80(00010002) a2(" PROPERTY(
			  "0001", "04(00070031)") ")))))))")) },
		{ IN_ACTION("SC=ROOT{SV{MT=RS,RE=\"901\",PF=threegimscsiw/1}}"),
		  MESSAGE(REQUEST("30(a0(a7(a0(30(a0() 81(ffffffff))) a1(80(03) a3(80('threegimscsiw/1')) "
				  "a4(04(16('901')))))))")) },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct slice wanted = assemble(cases[i][1]);
		struct slice binary = encode(decode_text(cases[i][0]), H248_BINARY);

		assert_int_equal(binary.length, wanted.length);
		assert_memory_equal(binary.data, wanted.data, wanted.length);
		assert_string_equal(compact(decode(wanted)), cases[i][0]);
	}
}

static void assert_read_as(const char *const cases[][2], size_t count)
{
	for (size_t i = 0; i < count; i++)
		assert_string_equal(compact(decode(assemble(cases[i][0]))), cases[i][1]);
}

/* Short lines have a way of their own through the encoder, and all are scanned several octets at a time. */
TEST(a_line_of_any_length_and_ending_is_kept)
{
	static const char *const endings[] = { "", "\t.", "\\.", "\xc3\xa9" };
	char text[512];

	for (int length = 1; length < 300; length++) {
		for (size_t i = 0; i < ARRAY_SIZE(endings); i++) {
			snprintf(text, sizeof(text), IN_MODIFY("M{L{\nv=0\ns=%0*d%s\nt=0 0\n}}"), length, 0,
				 endings[i]);
			assert_string_equal(compact(through(H248_BINARY, text)), text);
		}
	}
}

TEST(other_encoders_habits_are_understood)
{
	static const char *const cases[][2] = {
		/* Wrapped once; a line with its prefix and its end; a string in segments */
		{ IN_CONTROL(PROPERTY("000d0008", "'on'")), IN_MODIFY("M{O{tdmc/ec=on}}") },
		{ IN_LOCAL("30(" PROPERTY("0000b001", "'0'") PROPERTY("0000b00c", "16('a=ptime:20' 0d0a)") ")"),
		  IN_MODIFY("M{L{\nv=0\na=ptime:20\n}}") },
		{ IN_CONTROL("30(a0(04(000d) 04(0008)) a1(24(04(0101) 04(00))))"), IN_MODIFY("M{O{tdmc/ec=off}}") },
		/* A length that is longer than it need be; an id without its zero octet; a component of version 3 */
		{ MESSAGE("a1 84 00000003 800107"), HEADER "PN=7{}" },
		{ MESSAGE("a1(80(fffffffd))"), HEADER "PN=4294967293{}" },
		{ MESSAGE("a1(80(07) 85(00) bf8101(80(00)))"), HEADER "PN=7{}" },
		/* ROOT in eight octets, and the profile of RFC 3015 */
		{ MESSAGE(REQUEST("30(a0(a7(a0(30(a0() 81(ffffffffffffffff))) a1(80(03) a3(80('ResGW') 81(01)) "
				  "a4(04('901'))))))")),
		  IN_ACTION("SC=ROOT{SV{MT=RS,RE=\"901\",PF=ResGW/1}}") },
	};

	assert_read_as(cases, ARRAY_SIZE(cases));
}

TEST(annex_c_tags_become_sdp)
{
	static const char *const cases[][2] = {
		{ IN_LOCAL("30(" PROPERTY("00001010", "02(14)") PROPERTY("00006003", "02(0fa0)") PROPERTY(
			  "0000100f", "02(60)") PROPERTY("0000100f", "02(08)") PROPERTY("00006001", "04(c0000205)")
				   PROPERTY("0000b00c", "16('rtpmap:96 AMR/8000')") ")"),
		  IN_MODIFY("M{L{\nv=0\nc=IN IP4 192.0.2.5\nm=audio 4000 RTP/AVP 96 8\na=rtpmap:96 "
			    "AMR/8000\na=ptime:20\n}}") },
		{ IN_LOCAL("30(30(80(00006002) a1()) 30(80(00006003) a1())" PROPERTY("00001001", "0a(01)") ")"),
		  IN_MODIFY("M{L{\nv=0\nc=IN IP6 $\nm=video $ RTP/AVP $\n}}") },
		{ IN_LOCAL("30(" PROPERTY("00001006", "04(0206959504)") PROPERTY("00003002", "04(b3d58e32)")
				   PROPERTY("00009023", "04(8090a3)") ")"),
		  IN_MODIFY("M{L{\nv=0\na=codecconfig:0206959504\na=eecid:B3D58E32\na=isup_usi:8090A3\n}}") },
		{ IN_LOCAL("30(" PROPERTY("00009001", "04(03)") ")"), IN_MODIFY("M{L{\na=h248item:annexc/tmr=03\n}}") },
	};

	assert_read_as(cases, ARRAY_SIZE(cases));
}

TEST(unknown_items_and_values_go_back_as_they_came)
{
	struct slice binary = assemble(
		IN_CONTROL(PROPERTY("00990001", "0a(04)") PROPERTY("000d0008", "02(07)") PROPERTY("000d0077", "00ff")));

	assert_true(slice_equal(encode(decode(binary), H248_BINARY), binary));
	assert_string_equal(compact(decode(binary)), IN_MODIFY("M{O{x0099/x0001=4,tdmc/ec=7,tdmc/x0077=00FF}}"));
}

TEST(a_fault_has_the_code_of_its_level)
{
	static const struct {
		const char *notation;
		int code;
		const char *text;
	} cases[] = {
		{ "30 05 a100", 400, "longer than what holds it" },
		{ "30 88 ffffffffffffffff", 400, "longer than what holds it" },
		{ "30 80 a1 80 0000", 400, "does not end" },
		{ MESSAGE("a1(80(07))") "00", 400, "follow the message" },
		{ "30(a1(80(02) a1(a2(80('a b'))) a2(a1())))", 400, "mId" },
		{ MESSAGE("a7()"), 403, "expected a transaction" },
		{ MESSAGE("a0(80(0100000000))"), 403, "not between" },
		{ MESSAGE("a0(80(01) a1())"), 403, "no action" },
		{ MESSAGE("a0(80(01) a1(30(a3())))"), 422, "missing" },
		{ MESSAGE(REQUEST("30(a0(a3(a0())))")), 442, "exactly one termination" },
		{ IN_STREAM("a0(80(05))"), 442, "not between 0 and 4" },
		{ IN_STREAM("a2(a0()) a0(a3())"), 442, "out of place" },
		{ IN_LOCAL("30(" PROPERTY("0000b00c", "16('x' 0a 'm=video')") ")"), 442, "line end" },
		{ IN_CONTROL("30(80(000b0007) a1(04(02(01))) a2(81(ff)))"), 442, "two values" },
		{ MESSAGE(REQUEST(MODIFY("a5() a5()"))), 448, "Signals appears twice" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct fault fault = { 0 };
		int result;

		try_decode(assemble(cases[i].notation), &fault, &result);
		if (fault.code != cases[i].code || !strstr(fault.text, cases[i].text))
			fail_msg("%s: error %d: %s", cases[i].notation, fault.code, fault.text);
	}
}

TEST(a_broken_transaction_keeps_its_id_and_its_whole_commands)
{
	int result;
	const struct h248_message *message =
		try_decode(assemble(MESSAGE(REQUEST(MODIFY("") MODIFY("af()")))), NULL, &result);
	const struct h248_command *command = STAILQ_FIRST(&STAILQ_FIRST(&message->broken->actions)->commands);

	assert_int_equal(result, -EINVAL);
	assert_int_equal(message->broken->id, 1);
	assert_int_equal(command->verb, H248_MODIFY);
	assert_null(STAILQ_NEXT(command, link));
}

TEST(deep_nesting_is_refused)
{
	static uint8_t buffer[H248_MAX_MESSAGE - 1];
	struct writer nested = writer_of(buffer, sizeof(buffer));
	struct fault fault;
	int result;

	while (nested.length < nested.size)
		writer_u16(&nested, 0x3080);
	try_decode(writer_written(&nested), &fault, &result);
	assert_int_equal(fault.code, H248_ERROR_MESSAGE_SYNTAX);
	assert_int_equal(fault.position, 2 * H248_MAX_DEPTH);
}

TEST(what_binary_cannot_carry_is_named)
{
	static const char *const cases[][2] = {
		{ IN_ACTION("S=rtp/1"), "termination rtp/1" },	{ IN_MODIFY("M{O{acme/colour=red}}"), "acme/colour" },
		{ IN_MODIFY("SG{cg/rt{volume=3}}"), "volume" }, { IN_MODIFY("M{L{hello}}"), "hello" },
		{ IN_MODIFY("DM=national"), "national" },	{ IN_ACTION("PR=16"), "priority 16" },
	};
	uint8_t buffer[256];
	struct fault fault;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct writer writer = writer_of(buffer, sizeof(buffer));

		assert_int_equal(h248_encode(decode_text(cases[i][0]), H248_BINARY, &writer, &fault), -EINVAL);
		assert_non_null(strstr(fault.text, cases[i][1]));
		assert_int_equal(writer.length, 0);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(values_are_wrapped_twice_with_the_tag_of_their_type),
		cmocka_unit_test(a_line_of_any_length_and_ending_is_kept),
		cmocka_unit_test(other_encoders_habits_are_understood),
		cmocka_unit_test(annex_c_tags_become_sdp),
		cmocka_unit_test(unknown_items_and_values_go_back_as_they_came),
		cmocka_unit_test(a_fault_has_the_code_of_its_level),
		cmocka_unit_test(a_broken_transaction_keeps_its_id_and_its_whole_commands),
		cmocka_unit_test(deep_nesting_is_refused),
		cmocka_unit_test(what_binary_cannot_carry_is_named),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
