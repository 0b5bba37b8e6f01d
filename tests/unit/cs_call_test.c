/* Calls on a trunk: set-up, release, their timers, collisions, and messages that are unexpected or not understood. */
#include "tests/unit/cs_bench.h"

#include <errno.h>

#define send(type, fields) cs_call_send(bench.call, type, fields, NO_BYTES)
#define CHECK_THIS_CIRCUIT .connection = { true, .continuity = ISUP_CONTINUITY_THIS_CIRCUIT }
#define IAM_HEAD "0200 01 00 0000 0a 00 02 06 04 0210 21f3"

static struct isup_fields sent_fields(void)
{
	struct isup_fields fields;

	isup_fields_read(&fields, &bench.sent, NULL);
	return fields;
}

TEST(an_outgoing_call_is_answered_and_released_by_us)
{
	bench_start("");
	place_call(ISUP_CONTINUITY_NONE);
	far_sends(ISUP_ACM, 1);
	far_sends(ISUP_CPG, 1);
	far_sends(ISUP_ANM, 1);
	expect("IAM 1, got ACM, got CPG, got ANM");
	expect_silence();
	release_call(16);
	expect("REL 1 cause 16, released 16");
	expect_busy(1);
	far_sends(ISUP_RLC, 1);
	expect_busy(0);
	expect_silence();
}

TEST(an_incoming_call_is_answered_and_released_by_the_far_end)
{
	bench_start("");
	far_sends(ISUP_IAM, 2);
	expect("incoming 2");
	assert_string_equal(cs_circuit_termination(cs_call_circuit(bench.call)), "TDM_1/2");
	assert_int_equal(send(ISUP_CPG, NULL), -EPROTO);
	send(ISUP_ACM, NULL);
	assert_int_equal(send(ISUP_ACM, NULL), -EPROTO);
	send(ISUP_CPG, NULL);
	send(ISUP_ANM, NULL);
	expect("ACM 2, CPG 2, ANM 2");
	far_sends_with(ISUP_REL, 2, FIELDS(CAUSE(47)));
	assert_int_equal(send(ISUP_CPG, NULL), -ENOTCONN);
	release_call(16);
	expect("RLC 2, released 47");
	assert_int_equal(bench.body.type, ISUP_REL);
	expect_busy(0);
}

TEST(an_answer_with_no_acm_is_a_con_and_a_refusal_is_cause_42)
{
	bench_start("");
	far_sends(ISUP_IAM, 2);
	expect("incoming 2");
	send(ISUP_ANM, NULL);
	bench.refusing = true;
	far_sends(ISUP_IAM, 4);
	expect("CON 2, incoming 4, REL 4 cause 42");
}

TEST(a_circuit_is_given_back_in_silence_before_the_iam)
{
	bench_start("");
	bench.call = cs_call_seize(bench.trunk, false, &bench, NULL);
	assert_int_equal(send(ISUP_IAM, NULL), -EINVAL);
	release_call(31);
	expect("released 31");
	expect_busy(0);
}

TEST(the_old_call_ends_before_the_next_on_its_circuit_is_offered)
{
	bench_start("");
	answered_call(2);
	far_sends(ISUP_REL, 2);
	far_sends(ISUP_IAM, 2);
	expect("RLC 2, released 16, incoming 2");
}

TEST(t7_starts_again_with_each_sam_and_t9_with_acm)
{
	bench_start("");
	place_call(ISUP_CONTINUITY_NONE);
	assert_string_equal(bench_run(5000), "IAM 1");
	send(ISUP_SAM, FIELDS(.subsequent = DIGITS("4", true)));
	expect("SAM 1");
	expect_after(T(7), "REL 1 cause 102, released 102");
	far_sends(ISUP_RLC, 1);
	place_call(ISUP_CONTINUITY_NONE);
	far_sends(ISUP_ACM, 3);
	expect("IAM 3, got ACM");
	expect_after(T(9), "REL 3 cause 19, released 19");
}

TEST(digits_past_the_iam_limit_follow_in_a_sam)
{
	bench_start("iam_digits = 4");
	bench.call = cs_call_seize(bench.trunk, false, &bench, NULL);
	send(ISUP_IAM, FIELDS(.called = DIGITS("1234567", true)));
	expect("IAM 1, SAM 1");
	assert_octets(isup_message_find(&bench.sent, ISUP_SUBSEQUENT_NUMBER), octets_of("00 65f7"));
}

TEST(t35_waits_for_digits_until_the_number_is_complete)
{
	bench_start("");
	far_sends_with(ISUP_IAM, 2, FIELDS(.called = DIGITS("12", false)));
	assert_string_equal(bench_run(5000), "incoming 2");
	far_sends(ISUP_SAM, 2);
	expect("got SAM");
	assert_string_equal(bench.fields.called.digits, "124");
	expect_after(T(35), "REL 2 cause 28, released 28");
	far_sends(ISUP_RLC, 2);

	far_sends_with(ISUP_IAM, 2, FIELDS(.called = DIGITS("12", false)));
	far_sends_with(ISUP_SAM, 2, FIELDS(.subsequent = DIGITS("", true)));
	expect("incoming 2, got SAM");
	far_sends_with(ISUP_IAM, 4, FIELDS(.called = DIGITS("12", false)));
	expect("incoming 4");
	cs_call_proceed(bench.call);
	expect_silence();
	far_sends_with(ISUP_SAM, 4, FIELDS(.subsequent = DIGITS("0123456789012345678901234567890", false)));
	expect("REL 4 cause 28, released 28");
}

TEST(rel_is_repeated_and_then_the_circuit_is_reset)
{
	bench_start("");
	answered_call(2);
	release_call(17);
	expect("REL 2 cause 17, released 17");
	expect_after(T(1), "REL 2 cause 17");
	expect_after(T(1), "REL 2 cause 17");
	expect_after(T(5) - 2 * T(1), "RSC 2");
	expect_after(T(17), "RSC 2");
	far_sends(ISUP_RLC, 2);
	assert_string_equal(gwctl("circuits", "pstn/2", "state"), "idle");
	expect_silence();
}

TEST(without_a_link_an_iam_or_an_answer_fails_and_a_rel_waits)
{
	bench_start("");
	far_sends(ISUP_IAM, 2);
	expect("incoming 2");
	bench.send_result = -EHOSTUNREACH;
	send(ISUP_CON, NULL);
	place_call(ISUP_CONTINUITY_NONE);
	cs_trunk_set_reachable(bench.trunk, false);
	expect("released 38, released 38");
	assert_int_equal(cs_trunk_refusal(bench.trunk, true), CAUSE_NETWORK_OUT_OF_ORDER);
	bench.send_result = 0;
	cs_trunk_set_reachable(bench.trunk, true);
	expect("REL 2 cause 38");
}

TEST(rel_crosses_rel_and_rsc_crosses_rel)
{
	bench_start("");
	answered_call(2);
	release_call(16);
	far_sends(ISUP_REL, 2);
	expect("REL 2 cause 16, RLC 2, released 16");
	expect_busy(1);
	far_sends(ISUP_RLC, 2);

	answered_call(2);
	release_call(16);
	far_sends(ISUP_RSC, 2);
	expect("REL 2 cause 16, RLC 2, released 16");
	expect_busy(0);
	expect_silence();
}

TEST(iam_crosses_iam_and_the_controlling_end_wins)
{
	bench_start("hunting = ascending");
	place_call(ISUP_CONTINUITY_NONE);
	far_sends(ISUP_IAM, 1);
	far_sends(ISUP_SAM, 1);
	far_sends(ISUP_CON, 1);
	expect("IAM 1, got CON");
	place_call(ISUP_CONTINUITY_NONE);
	far_sends(ISUP_IAM, 2);
	assert_int_equal(send(ISUP_SAM, NULL), -ENOTCONN);
	expect("IAM 2, repeat on 3, incoming 2");
}

TEST(repeat_attempts_end_when_their_number_or_the_circuits_do)
{
	bench_start("repeat_attempts = 1");
	place_call(ISUP_CONTINUITY_NONE);
	far_sends(ISUP_RSC, 1);
	expect("IAM 1, RLC 1, repeat on 3");
	far_sends(ISUP_BLO, 3);
	expect("BLA 3, released 34");
	answered_call(2);
	answered_call(4);
	place_call(ISUP_CONTINUITY_NONE);
	far_sends(ISUP_BLO, 1);
	expect("IAM 1, BLA 1, REL 1 cause 31, released 34");
}

TEST(a_call_stays_on_its_circuit_after_any_backward_message)
{
	bench_start("");
	place_call(ISUP_CONTINUITY_NONE);
	far_sends(ISUP_CPG, 1);
	far_sends(ISUP_BLO, 1);
	expect("IAM 1, BLA 1, got CPG");
	far_sends(ISUP_RSC, 1);
	expect("RLC 1, released 41");
}

TEST(a_release_forestalls_a_repeat_attempt)
{
	bench_start("");
	place_call(ISUP_CONTINUITY_NONE);
	far_sends(ISUP_RSC, 1);
	release_call(16);
	expect("IAM 1, RLC 1, released 16");
	expect_busy(0);
}

TEST(suspension_ends_with_res_or_t6_or_t2)
{
	bench_start("");
	answered_call(2);
	send(ISUP_SUS, NULL);
	send(ISUP_RES, NULL);
	far_sends(ISUP_SUS, 2);
	far_sends(ISUP_RES, 2);
	expect("SUS 2, RES 2, got SUS, got RES");
	expect_silence();
	far_sends(ISUP_SUS, 2);
	far_sends_with(ISUP_RES, 2, FIELDS(.initiator = { true, ISUP_BY_SUBSCRIBER }));
	expect("got SUS");
	expect_after(T(6), "REL 2 cause 102, released 102");
	far_sends(ISUP_RLC, 2);
	answered_call(2);
	far_sends_with(ISUP_SUS, 2, FIELDS(.initiator = { true, ISUP_BY_SUBSCRIBER }));
	expect("got SUS");
	expect_after(T(2), "REL 2 cause 102, released 102");
}

TEST(requests_for_information_and_facilities_are_answered)
{
	bench_start("");
	place_call(ISUP_CONTINUITY_NONE);
	far_sends(ISUP_INR, 1);
	assert_int_equal(sent_fields().information.calling_number, ISUP_NUMBER_NOT_AVAILABLE);
	bench.call = cs_call_seize(bench.trunk, false, &bench, NULL);
	send(ISUP_IAM, FIELDS(.called = DIGITS("1", true), .calling = DIGITS("555", false)));
	far_sends(ISUP_INR, 3);
	assert_string_equal(sent_fields().calling.digits, "555");
	assert_int_equal(sent_fields().category.value, ISUP_CATEGORY_ORDINARY);
	far_sends(ISUP_IDR, 3);
	far_sends(ISUP_FAR, 3);
	far_sends(ISUP_USR, 3);
	expect("IAM 1, INF 1, IAM 3, INF 3, IRS 3, FRJ 3 cause 69, got USR");
}

TEST(a_missing_calling_number_is_asked_for_within_t33)
{
	bench_start("request_calling_number = yes");
	far_sends_with(ISUP_IAM, 2, FIELDS(.called = DIGITS("12", false)));
	far_sends_with(ISUP_SAM, 2, FIELDS(.subsequent = DIGITS("3", true)));
	expect("INR 2");
	far_sends_with(ISUP_INF, 2, FIELDS(.calling = DIGITS("555", false)));
	expect("incoming 2, got SAM");
	far_sends(ISUP_IAM, 1);
	far_sends_with(ISUP_INF, 1, FIELDS(.calling = DIGITS("556", false)));
	expect("INR 1, incoming 1");
	assert_string_equal(bench.fields.calling.digits, "556");
	far_sends(ISUP_IAM, 4);
	expect("INR 4");
	expect_after(T(33), "REL 4 cause 102");
}

TEST(a_flood_of_messages_ends_only_its_own_call)
{
	bench_start("request_calling_number = yes");
	far_sends(ISUP_IAM, 2);
	for (unsigned i = 0; i < 100; i++)
		far_sends(ISUP_USR, 2);
	expect("INR 2, REL 2 cause 47");
}

TEST(a_segmented_message_waits_for_its_sgm_until_t34_or_another_message)
{
	const struct isup_fields *segmented = FIELDS(.optional_forward = { true, .segmented = 1 });

	bench_start("");
	far_sends_with(ISUP_IAM, 1, segmented);
	far_sends(ISUP_UBL, 1);
	expect("UBA 1");
	far_sends_with(ISUP_SGM, 1, FIELDS(.additional_calling = DIGITS("800", false)));
	expect("incoming 1");
	assert_string_equal(bench.fields.additional_calling.digits, "800");
	assert_false(bench.fields.optional_forward.segmented);
	far_sends_with(ISUP_IAM, 2, segmented);
	expect_after(T(34), "incoming 2");
	far_sends(ISUP_SGM, 2);
	far_sends_with(ISUP_IAM, 3, segmented);
	far_sends(ISUP_REL, 3);
	expect("RLC 3");
	expect_busy(2);
}

TEST(encapsulated_parameters_pass_through_and_are_segmented)
{
	uint8_t buffer[ISUP_ENCODED_MAX], filler[150] = { 0 };
	struct writer body = writer_of(buffer, sizeof(buffer));
	struct isup_message iam;

	bench_start("");
	far_message(&iam, ISUP_IAM, 0, FIELDS(CHECK_THIS_CIRCUIT));
	isup_message_add(&iam, ISUP_ACCESS_TRANSPORT, slice_of(filler, sizeof(filler)));
	isup_message_add(&iam, ISUP_USER_TO_USER_INFORMATION, slice_of(filler, sizeof(filler)));
	isup_encode(&iam, ISUP_FORM_BODY, &body, NULL);
	bench.call = cs_call_seize(bench.trunk, false, &bench, NULL);
	assert_int_equal(cs_call_send(bench.call, ISUP_IAM, NULL, writer_written(&body)), 0);
	expect("IAM 1, SGM 1");
	assert_int_equal(cs_call_continuity(bench.call, true), -EPROTO);
	cs_call_release(bench.call, NULL, octets_of("0c 0204 028295 f402000a 00"));
	expect("REL 1 cause 21, released 21");
	assert_octets(isup_message_find(&bench.sent, 0xf4), octets_of("000a"));
}

TEST(unknown_parameter_244_is_handled_as_instructed_and_a_cfn_ends_no_call)
{
	bench_start("");
	far_sends_octets(IAM_HEAD "f40100 00");
	expect("CFN 2 cause 99, incoming 2");
	assert_int_equal(sent_fields().cause.diagnostic[0], 244);
	assert_null(isup_message_find(&bench.body, 244).data);
	far_sends_with(ISUP_CFN, 2, FIELDS(CAUSE(99)));
	expect_silence();
	far_sends_octets("0200 0c 0204 028090 f40100 00");
	expect("RLC 2 cause 99, released 16");
	far_sends_octets(IAM_HEAD "f40100 3902f48c 00");
	expect("CFN 2 cause 110");
	far_sends_octets(IAM_HEAD "f40100 3902f482 00");
	expect("REL 2 cause 99");
}

TEST(unknown_parameters_can_be_passed_on)
{
	bench_start("pass_on_unknown = yes");
	far_sends_octets(IAM_HEAD "f40100 00");
	expect("incoming 2");
	assert_non_null(isup_message_find(&bench.body, 244).data);
}

TEST(an_unknown_message_is_reported_or_releases_the_call)
{
	bench_start("");
	answered_call(2);
	far_sends_octets("0200 ee");
	expect("CFN 2 cause 97");
	far_sends_octets("0200 ee 01 380182 00");
	expect("REL 2 cause 97, released 97");
}

TEST(a_malformed_message_is_answered_and_a_malformed_rel_still_releases)
{
	bench_start("");
	answered_call(1);
	far_sends_octets("02");
	far_sends_octets("0200 01 00 0000");
	far_sends_octets("0200 2f 09");
	expect("CFN 2 cause 111");
	far_sends_octets("0200 01 00 0000 0a 00 02 00 13 0310 1111111111111111111111111111111111");
	expect("REL 2 cause 28");
	far_sends_octets("0200 10 7f");
	expect_busy(1);
	far_sends_octets("0100 0c 0200 0180");
	expect("RLC 1, released 31");
}

TEST(an_unexpected_message_resets_the_circuit_only_before_a_backward_message)
{
	bench_start("");
	far_sends(ISUP_REL, 4);
	far_sends(ISUP_RLC, 4);
	far_sends(ISUP_ANM, 4);
	far_sends(ISUP_RLC, 4);
	expect("RLC 4, RSC 4");
	place_call(ISUP_CONTINUITY_NONE);
	far_sends(ISUP_SUS, 1);
	expect("IAM 1, RSC 1, repeat on 3");
	far_sends(ISUP_IAM, 2);
	expect("incoming 2");
	far_sends(ISUP_ACM, 2);
	expect("RSC 2, released 41");
	answered_call(4);
	far_sends(ISUP_ACM, 4);
	far_sends(ISUP_IAM, 4);
	expect("");
	far_sends(ISUP_RLC, 4);
	expect("REL 4 cause 111, released 111");
}

static const char *hunt_all(const char *keys)
{
	static char text[64];
	struct writer order = writer_of(text, sizeof(text));
	const struct cs_call *call;
	struct fault fault;

	bench_start(keys);
	while ((call = cs_call_seize(bench.trunk, false, &bench, &fault)))
		writer_printf(&order, "%u ", cs_circuit_code(cs_call_circuit(call)));
	assert_int_equal(fault.code, CAUSE_NO_CIRCUIT_AVAILABLE);
	return writer_text(&order);
}

TEST(each_way_of_hunting_has_its_order_and_the_reserve_is_for_priority)
{
	assert_string_equal(hunt_all("circuits = 1-6 @ TDM_1/1"), "1 3 5 6 4 2 ");
	bench_stop(NULL);
	assert_string_equal(hunt_all("hunting = ascending\ncircuits = 9 @ TDM_2/1, 1-2 @ TDM_1/1"), "1 2 9 ");
	bench_stop(NULL);
	assert_string_equal(hunt_all("hunting = descending\npriority_reserve = 4093\ncircuits = 0-4095 @ T/0"),
			    "4095 4094 4093 ");
	assert_non_null(cs_call_seize(bench.trunk, true, &bench, NULL));
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		BENCH_TEST(an_outgoing_call_is_answered_and_released_by_us),
		BENCH_TEST(an_incoming_call_is_answered_and_released_by_the_far_end),
		BENCH_TEST(an_answer_with_no_acm_is_a_con_and_a_refusal_is_cause_42),
		BENCH_TEST(a_circuit_is_given_back_in_silence_before_the_iam),
		BENCH_TEST(the_old_call_ends_before_the_next_on_its_circuit_is_offered),
		BENCH_TEST(t7_starts_again_with_each_sam_and_t9_with_acm),
		BENCH_TEST(digits_past_the_iam_limit_follow_in_a_sam),
		BENCH_TEST(t35_waits_for_digits_until_the_number_is_complete),
		BENCH_TEST(rel_is_repeated_and_then_the_circuit_is_reset),
		BENCH_TEST(without_a_link_an_iam_or_an_answer_fails_and_a_rel_waits),
		BENCH_TEST(rel_crosses_rel_and_rsc_crosses_rel),
		BENCH_TEST(iam_crosses_iam_and_the_controlling_end_wins),
		BENCH_TEST(repeat_attempts_end_when_their_number_or_the_circuits_do),
		BENCH_TEST(a_call_stays_on_its_circuit_after_any_backward_message),
		BENCH_TEST(a_release_forestalls_a_repeat_attempt),
		BENCH_TEST(suspension_ends_with_res_or_t6_or_t2),
		BENCH_TEST(requests_for_information_and_facilities_are_answered),
		BENCH_TEST(a_missing_calling_number_is_asked_for_within_t33),
		BENCH_TEST(a_flood_of_messages_ends_only_its_own_call),
		BENCH_TEST(a_segmented_message_waits_for_its_sgm_until_t34_or_another_message),
		BENCH_TEST(encapsulated_parameters_pass_through_and_are_segmented),
		BENCH_TEST(unknown_parameter_244_is_handled_as_instructed_and_a_cfn_ends_no_call),
		BENCH_TEST(unknown_parameters_can_be_passed_on),
		BENCH_TEST(an_unknown_message_is_reported_or_releases_the_call),
		BENCH_TEST(a_malformed_message_is_answered_and_a_malformed_rel_still_releases),
		BENCH_TEST(an_unexpected_message_resets_the_circuit_only_before_a_backward_message),
		BENCH_TEST(each_way_of_hunting_has_its_order_and_the_reserve_is_for_priority),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
