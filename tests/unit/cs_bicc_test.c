/* What is different on a BICC trunk: long codes, no timeslots, bearer data and its segments. */
#include "tests/unit/cs_bench.h"

#include <errno.h>
#include <limits.h>

#define BICC "protocol = bicc\nreassembly_timeout = 12s\ncircuits = 1-20"
#define CONNECTED "01828308"

/* An APM for code 2 with one whole parameter of these elements. */
static void far_sends_elements(const char *elements)
{
	struct isup_message apm;
	char text[200];

	snprintf(text, sizeof(text), "8581c00000 %s", elements);
	isup_message_init(&apm, ISUP_APM, 2);
	isup_message_add(&apm, ISUP_APPLICATION_TRANSPORT, octets_of(text));
	far_sends_message(&apm);
}

static struct isup_fields long_tunnel(size_t length)
{
	struct isup_fields fields = { .bat = { true, BAT_CONNECT_FORWARD, .tunnel_length = (uint16_t)length } };

	for (size_t i = 0; i < length; i++)
		fields.bat.tunnel[i] = (uint8_t)(i % 251);
	return fields;
}

static void far_sends_segment(enum isup_type type, size_t tunnel_length, size_t place)
{
	struct isup_fields fields = long_tunnel(tunnel_length);
	struct isup_message whole, part;

	far_message(&whole, type, 2, &fields);
	if (bat_split(&whole, place, &part))
		far_sends_message(&part);
}

TEST(a_real_exchanges_iam_is_read_and_its_bearer_data_kept_from_sip_i)
{
	const char *samples = getenv("IMSGW_SAMPLES");
	const struct bat *bat = &bench.fields.bat;
	char path[PATH_MAX], text[1024];
	FILE *file;

	bench_start(BICC);
	snprintf(path, sizeof(path), "%s/bicc/iam-fast-forward.hex", samples ? samples : "");
	file = fopen(path, "r");
	if (!file)
		skip();
	assert_non_null(fgets(text, sizeof(text), file));
	fclose(file);
	far_sends_octets(text);
	expect("incoming 18");
	assert_true(bat->action == BAT_CONNECT_FORWARD && bat->characteristics == BAT_IP_RTP && bat->tunnelling);
	assert_int_equal(bat->codecs.count, 2);
	assert_int_equal(bat->codecs.items[0].type, CS_CODEC_UMTS_AMR);
	assert_int_equal(bat->tunnel_length, 157);
	assert_memory_equal(bat->tunnel, "  v=0\r\n", 7);
	assert_non_null(isup_message_find(&bench.body, ISUP_CALLING_NUMBER).data);
	assert_null(isup_message_find(&bench.body, ISUP_APPLICATION_TRANSPORT).data);
}

TEST(codes_reach_the_top_of_four_octets_and_have_no_termination)
{
	bench_start("protocol = bicc\nhunting = descending\ncircuits = 4294960000-4294967295");
	place_call(ISUP_CONTINUITY_PREVIOUS_CIRCUIT);
	assert_null(cs_circuit_termination(cs_call_circuit(bench.call)));
	far_sends_with(ISUP_APM, UINT32_MAX, FIELDS(.bat = { true, BAT_FORWARD_WITH_NOTIFICATION }));
	expect("IAM 4294967295, got APM");
	cs_call_send(bench.call, ISUP_APM, FIELDS(.bat = { true, BAT_CONNECTED }), NO_BYTES);
	assert_octets(isup_message_find(&bench.sent, ISUP_APPLICATION_TRANSPORT), octets_of("8581c00000" CONNECTED));
	cs_call_continuity(bench.call, true);
	expect("APM 4294967295, COT 4294967295");
}

TEST(bearer_data_of_any_length_is_reassembled)
{
	static const size_t lengths[] = { 125, 126, 127, 242, 243, 490, 491, BAT_TUNNEL_MAX };

	bench_start(BICC);
	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		struct isup_fields sent = long_tunnel(lengths[i]);

		for (size_t place = 0; place < BAT_SEGMENTS_MAX; place++)
			far_sends_segment(ISUP_IAM, lengths[i], place);
		expect("incoming 2");
		assert_octets(bat_tunnel(&bench.fields.bat), bat_tunnel(&sent.bat));
		far_sends(ISUP_REL, 2);
		expect("RLC 2, released 16");
	}
}

TEST(long_bearer_data_goes_in_several_messages_and_none_comes_from_sip_i)
{
	struct isup_fields iam = long_tunnel(600);

	bench_start(BICC);
	iam.called = (struct isup_number)DIGITS("123", true);
	bench.call = cs_call_seize(bench.trunk, false, &bench, NULL);
	assert_int_equal(cs_call_send(bench.call, ISUP_APM, &iam, NO_BYTES), -EPROTO);
	cs_call_send(bench.call, ISUP_IAM, &iam, NO_BYTES);
	cs_call_send(bench.call, ISUP_APM, NULL, octets_of("41 01 7809 8581c00000" CONNECTED "00"));
	expect("IAM 1, APM 1, APM 1, APM 1");
	assert_int_equal(bench.sent.count, 0);
}

TEST(a_segment_that_is_late_missing_or_stray_releases_the_call)
{
	bench_start(BICC);
	far_sends_segment(ISUP_IAM, 600, 0);
	far_sends_segment(ISUP_IAM, 600, 1);
	expect_after(12000, "REL 2 cause 111");
	far_sends(ISUP_RLC, 2);

	answered_call(2);
	far_sends_segment(ISUP_APM, 600, 0);
	far_sends_segment(ISUP_APM, 600, 2);
	expect("REL 2 cause 111, released 111");
	far_sends(ISUP_RLC, 2);

	answered_call(2);
	far_sends_segment(ISUP_APM, 600, 1);
	expect("REL 2 cause 111, released 111");
}

TEST(elements_that_are_not_understood_are_handled_as_instructed)
{
	static const struct {
		const char *elements, *outcome;
	} cases[] = {
		{ "63828100" CONNECTED, "got APM" },
		{ "63828500" CONNECTED, "APM 2 report 1 on 99, got APM" },
		{ "63828200" CONNECTED, "" },
		{ "63828600" CONNECTED, "APM 2 report 2 on 99" },
		{ "6382d000" CONNECTED, "APM 2 report 1 on 99, got APM" },
		{ "02868501020304 05" CONNECTED, "APM 2 report 1 on 2, got APM" },
		{ "0c828301" CONNECTED, "got APM" },
		{ "63828300", "REL 2 cause 31, released 31" },
		{ "63828000", "REL 2 cause 31, released 31" },
		{ "63828600 64828300", "REL 2 cause 31, released 31" },
		{ "0182837f", "REL 2 cause 31, released 31" },
		{ "01858308", "REL 2 cause 111, released 111" },
	};

	bench_start(BICC);
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		answered_call(2);
		far_sends_elements(cases[i].elements);
		expect(cases[i].outcome);
		far_sends(ISUP_RSC, 2);
		bench_run(0);
	}
}

TEST(an_application_that_we_lack_releases_the_call_only_if_it_says_so)
{
	bench_start(BICC);
	answered_call(2);
	far_sends_octets("02000000 41 01 7804 8180c000 00");
	expect("got APM");
	far_sends_octets("02000000 41 01 7804 8181c000 00");
	expect("REL 2 cause 79, released 79");
}

TEST(a_cot_is_awaited_but_nothing_is_ever_looped)
{
	bench_start(BICC);
	far_sends_with(ISUP_IAM, 2, FIELDS(.connection = { true, .continuity = ISUP_CONTINUITY_PREVIOUS_CIRCUIT }));
	expect("incoming 2");
	far_sends_with(ISUP_COT, 2, FIELDS(.continuity = { true, 0 }));
	expect("REL 2 cause 41, released 41");
	far_sends_with(ISUP_IAM, 4, FIELDS(.connection = { true, .continuity = ISUP_CONTINUITY_THIS_CIRCUIT }));
	far_sends(ISUP_CCR, 6);
	expect("RSC 6, incoming 4");
	assert_int_equal(bench.fields.connection.continuity, ISUP_CONTINUITY_NONE);
	assert_non_null(strstr(gwctl("continuity", "pstn/1", NULL), "is BICC"));
}

TEST(blocking_is_always_by_group_and_for_maintenance)
{
	bench_start(BICC);
	gwctl("block", "pstn/5", NULL);
	expect("CGB 5-6 0x1");
	far_sends_with(ISUP_CGBA, 5, FIELDS(.range = { true, 1, true, { 1 } }));
	answered_call(2);
	set_service(CS_OUT_FORCED, NULL);
	expect("REL 2 cause 41, released 41, CGB 1-20 0xfffef");
	set_service(CS_IN_SERVICE, NULL);
	expect("CGU 1-20 0xfffef");
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		BENCH_TEST(a_real_exchanges_iam_is_read_and_its_bearer_data_kept_from_sip_i),
		BENCH_TEST(codes_reach_the_top_of_four_octets_and_have_no_termination),
		BENCH_TEST(bearer_data_of_any_length_is_reassembled),
		BENCH_TEST(long_bearer_data_goes_in_several_messages_and_none_comes_from_sip_i),
		BENCH_TEST(a_segment_that_is_late_missing_or_stray_releases_the_call),
		BENCH_TEST(elements_that_are_not_understood_are_handled_as_instructed),
		BENCH_TEST(an_application_that_we_lack_releases_the_call_only_if_it_says_so),
		BENCH_TEST(a_cot_is_awaited_but_nothing_is_ever_looped),
		BENCH_TEST(blocking_is_always_by_group_and_for_maintenance),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
