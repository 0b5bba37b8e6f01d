/* Circuit supervision: resets, blocking, service states, queries, continuity, and the [trunk] section. */
#include "common/base/alarm.h"
#include "tests/unit/cs_bench.h"

#include <errno.h>

#define RANGE(last, bits) .range = { true, last, true, { bits } }
#define RANGE_ALONE(last) .range = { true, .range = (last) }
#define HARDWARE .supervision = { true, ISUP_HARDWARE_FAILURE }
#define FAILED FIELDS(.continuity = { true, 0 })
#define CHECKED FIELDS(.connection = { true, .continuity = ISUP_CONTINUITY_THIS_CIRCUIT })
#define expect_shown(circuit, member, text) assert_string_equal(gwctl("circuits", circuit, member), text)
#define expect_ready(wanted) assert_int_equal(cs_status(bench.cs).ready, wanted)

TEST(circuits_are_reset_in_groups_before_their_first_use)
{
	bench_create("circuits = 1-33 @ TDM_1/1, 40-41 @ TDM_3/1");
	set_service(CS_IN_SERVICE, NULL);
	expect_silence();
	cs_trunk_set_reachable(bench.trunk, true);
	expect("GRS 1-32, GRS 40-41, RSC 33");
	far_sends(ISUP_IAM, 40);
	expect("");
	expect_ready(false);
	far_sends_with(ISUP_GRA, 40, FIELDS(RANGE(1, 0x2)));
	expect_ready(true);
	expect_shown("pstn/41", "remote_block", "maintenance");
	expect_shown("pstn/1", "unacknowledged", "GRS");
	place_call(ISUP_CONTINUITY_NONE);
	expect("IAM 40");
}

TEST(each_request_is_repeated_by_its_own_two_timers_until_acknowledged)
{
	static const struct {
		const char *command, *circuits, *message;
		unsigned repeat, alarm;
		enum isup_type acknowledgement;
	} cases[] = {
		{ "block", "pstn/1", "BLO 1", 12, 13, ISUP_BLA },
		{ "unblock", "pstn/1", "UBL 1", 14, 15, ISUP_UBA },
		{ "reset", "pstn/1", "RSC 1", 16, 17, ISUP_RLC },
		{ "block", "pstn/1-2", "CGB 1-2 0x3", 18, 19, ISUP_CGBA },
		{ "unblock", "pstn/1-2", "CGU 1-2 0x3", 20, 21, ISUP_CGUA },
		{ "reset", "pstn/1-2", "GRS 1-2", 22, 23, ISUP_GRA },
	};

	bench_start("");
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		gwctl(cases[i].command, cases[i].circuits, NULL);
		expect(cases[i].message);
		expect_after(T(cases[i].repeat), cases[i].message);
		expect_after(T(cases[i].repeat), cases[i].message);
		expect_after(T(cases[i].alarm) - 2 * T(cases[i].repeat), cases[i].message);
		expect_after(T(cases[i].alarm), cases[i].message);
		far_sends(cases[i].acknowledgement, 1);
		expect_silence();
	}
}

TEST(a_partial_acknowledgement_leaves_the_rest_to_be_repeated)
{
	bench_start("");
	gwctl("block", "pstn", NULL);
	expect("CGB 1-4 0xf");
	far_sends_with(ISUP_CGBA, 1, FIELDS(RANGE(3, 0x7)));
	expect_after(T(18), "CGB 3-4 0x2");
}

TEST(acknowledgements_that_contradict_us_are_put_right)
{
	bench_start("");
	gwctl("block", "pstn/1", NULL);
	gwctl("unblock", "pstn/1", NULL);
	far_sends(ISUP_BLA, 1);
	far_sends(ISUP_UBA, 1);
	far_sends(ISUP_UBA, 1);
	expect("BLO 1, UBL 1");
	far_sends(ISUP_BLA, 1);
	far_sends_with(ISUP_CGBA, 3, FIELDS(HARDWARE));
	expect("UBL 1, CGU 3-4 hardware 0x3");
}

TEST(our_blocking_spares_calls_refuses_new_ones_and_outlasts_resets)
{
	bench_start("");
	answered_call(2);
	gwctl("block", "pstn/1-2", NULL);
	expect("CGB 1-2 0x3");
	far_sends(ISUP_CGBA, 1);
	far_sends(ISUP_IAM, 1);
	far_sends(ISUP_BLA, 1);
	expect("BLO 1");
	far_sends_with(ISUP_IAM, 1, FIELDS(.category = { true, ISUP_CATEGORY_TEST }));
	expect("incoming 1");
	far_sends(ISUP_RSC, 1);
	far_sends(ISUP_BLA, 1);
	expect("BLO 1, RLC 1, released 41");
	far_sends_with(ISUP_GRS, 1, FIELDS(RANGE_ALONE(3)));
	expect("GRA 1-4 0x3, released 41");
	gwctl("reset", "pstn", NULL);
	expect("GRS 1-4");
	far_sends_with(ISUP_GRA, 1, FIELDS(RANGE(3, 0)));
	expect("CGB 1-2 0x3");
}

TEST(the_far_ends_blocking_lasts_until_it_unblocks_resets_or_calls)
{
	static const enum isup_type lifts[] = { ISUP_UBL, ISUP_CGU, ISUP_RSC, ISUP_GRS, ISUP_IAM };

	bench_start("circuits = 1 @ TDM_1/1");
	for (size_t i = 0; i < ARRAY_SIZE(lifts); i++) {
		far_sends(ISUP_BLO, 1);
		expect("BLA 1");
		expect_ready(false);
		far_sends(lifts[i], 1);
		bench_run(0);
		expect_ready(true);
	}
}

TEST(only_hardware_blocking_ends_calls_and_only_its_like_undoes_it)
{
	bench_start("");
	answered_call(3);
	far_sends_with(ISUP_CGB, 0, FIELDS(RANGE(7, 0x39)));
	expect("CGBA 0-7 0x18");
	far_sends_with(ISUP_CGB, 3, FIELDS(HARDWARE));
	expect("CGBA 3-4 hardware 0x3, released 41");
	expect_shown("pstn/3", "remote_block", "both");
	far_sends(ISUP_CGU, 3);
	expect_shown("pstn/3", "remote_block", "hardware");
	far_sends_with(ISUP_CGU, 3, FIELDS(HARDWARE));
	expect_shown("pstn/3", "remote_block", "");
}

TEST(group_messages_with_a_wrong_range_change_nothing)
{
	bench_start("");
	answered_call(1);
	far_sends_with(ISUP_GRS, 1, FIELDS(RANGE_ALONE(0)));
	far_sends_with(ISUP_GRS, 1, FIELDS(RANGE_ALONE(32)));
	far_sends_with(ISUP_CGB, 1, FIELDS(HARDWARE, RANGE_ALONE(3)));
	far_sends_with(ISUP_CGB, 1, FIELDS(.supervision = { true, 2 }));
	far_sends_octets("0100 18 01 01 06 27 ffffffffff");
	expect_silence();
	expect_busy(1);
}

TEST(a_gateway_has_time_to_register_before_its_circuits_are_blocked)
{
	bench_create("gateway_wait = 7s");
	cs_trunk_set_reachable(bench.trunk, true);
	expect("GRS 1-4");
	far_sends_with(ISUP_GRA, 1, FIELDS(RANGE(3, 0)));
	far_sends(ISUP_IAM, 2);
	far_sends(ISUP_RLC, 2);
	expect("REL 2 cause 41");
	expect_after(7000, "CGB 1-4 hardware 0xf");
	far_sends_with(ISUP_CGBA, 1, FIELDS(HARDWARE, RANGE(3, 0xf)));
	set_service(CS_IN_SERVICE, NULL);
	expect("CGU 1-4 hardware 0xf");
	expect_ready(false);
	far_sends_with(ISUP_CGUA, 1, FIELDS(HARDWARE, RANGE(3, 0xf)));
	expect_ready(true);
}

TEST(a_failed_termination_takes_only_its_own_call)
{
	bench_start("");
	answered_call(1);
	answered_call(2);
	set_service(CS_OUT_FORCED, "TDM_1/2");
	expect("REL 2 cause 41, released 41, CGB 2-3 hardware 0x1");
	far_sends(ISUP_RLC, 2);
	expect_shown("pstn/2", "state", "out-of-service");
	expect_busy(1);
}

TEST(a_graceful_end_of_service_blocks_for_maintenance_beside_the_operator)
{
	bench_start("");
	answered_call(1);
	gwctl("block", "pstn/4", NULL);
	set_service(CS_OUT_GRACEFUL, NULL);
	expect("BLO 4, CGB 1-3 0x7");
	set_service(CS_IN_SERVICE, NULL);
	expect("CGU 1-3 0x7");
	expect_shown("pstn/4", "local_block", "maintenance");
	expect_busy(1);
}

TEST(unequipped_circuits_at_either_end)
{
	bench_start("");
	far_sends(ISUP_IAM, 9);
	far_sends(ISUP_GRS, 9);
	far_sends(ISUP_UCIC, 9);
	expect("UCIC 9, UCIC 9");
	place_call(ISUP_CONTINUITY_NONE);
	far_sends(ISUP_UCIC, 1);
	expect("IAM 1, repeat on 3");
	expect_shown("pstn/1", "state", "unequipped");
	gwctl("reset", "pstn/1", NULL);
	far_sends(ISUP_RLC, 1);
	expect_shown("pstn/1", "state", "idle");
	bench_stop(NULL);
	bench_start("send_ucic = no");
	far_sends(ISUP_IAM, 9);
	far_sends(ISUP_UPT, 1);
	expect("UPA 1");
}

TEST(a_query_is_answered_with_each_circuits_state)
{
	bench_start("");
	place_call(ISUP_CONTINUITY_NONE);
	answered_call(2);
	far_sends(ISUP_BLO, 3);
	gwctl("block", "pstn/4", NULL);
	far_sends(ISUP_BLA, 4);
	far_sends_with(ISUP_CQM, 1, FIELDS(RANGE_ALONE(4)));
	assert_octets(isup_message_find(&bench.sent, ISUP_CIRCUIT_STATE), octets_of("00 04 0e 0d 03"));
}

TEST(our_query_mends_what_differs_and_is_not_repeated)
{
	bench_start("circuits = 1-5 @ TDM_1/1");
	answered_call(1);
	answered_call(2);
	gwctl("query", "pstn", NULL);
	expect("CQM 1-5");
	answered_call(5);
	far_sends_octets("0100 2b 0203 0104 05 08 0c 0d 0e 0c");
	expect("RSC 2, released 41, CGU 4-5 0x1");
	expect_shown("pstn/3", "remote_block", "maintenance");
	expect_busy(2);
	far_sends(ISUP_RLC, 2);
	far_sends(ISUP_CGUA, 4);
	gwctl("query", "pstn/1", NULL);
	assert_string_equal(bench_run(T(28) - 1), "CQM 1-1");
	expect_shown("pstn/1", "unacknowledged", "CQM");
	assert_string_equal(bench_run(1), "");
	expect_shown("pstn/1", "unacknowledged", "");
}

TEST(a_share_of_calls_is_checked_and_cot_is_sent_once)
{
	bench_start("continuity_check = 50");
	place_call(ISUP_CONTINUITY_PREVIOUS_CIRCUIT);
	assert_false(cs_call_wants_check(bench.call));
	assert_int_equal(cs_call_continuity(bench.call, false), -EPROTO);
	assert_int_equal(cs_call_continuity(bench.call, true), 0);
	place_call(ISUP_CONTINUITY_THIS_CIRCUIT);
	assert_true(cs_call_wants_check(bench.call));
	assert_int_equal(cs_call_continuity(bench.call, true), 0);
	assert_int_equal(cs_call_continuity(bench.call, true), -EPROTO);
	expect("IAM 1, COT 1, IAM 3, COT 3");
}

TEST(a_failed_check_moves_the_call_and_is_repeated_until_it_passes)
{
	bench_start("");
	place_call(ISUP_CONTINUITY_THIS_CIRCUIT);
	cs_call_continuity(bench.call, false);
	expect("IAM 1, COT 1 failed, repeat on 3");
	expect_after(T(25), "CCR 1, tone 1");
	far_sends(ISUP_LPA, 1);
	expect_after(T(24), "COT 1 failed, test over 1");
	expect_after(T(26), "CCR 1, tone 1");
	cs_circuit_test_result(bench.tested, true);
	expect("REL 1 cause 31, test over 1");
	far_sends(ISUP_RLC, 1);
	expect_shown("pstn/1", "state", "idle");
}

TEST(an_incoming_call_waits_t8_for_its_cot)
{
	bench_start("");
	far_sends_with(ISUP_IAM, 2, CHECKED);
	far_sends(ISUP_COT, 2);
	far_sends(ISUP_COT, 2);
	expect("incoming 2, got COT");
	far_sends_with(ISUP_IAM, 4, CHECKED);
	expect("incoming 4");
	expect_after(T(8), "REL 4 cause 41, released 41");
}

TEST(after_a_failed_cot_the_circuit_is_looped_for_each_recheck)
{
	bench_start("");
	far_sends_with(ISUP_IAM, 2, CHECKED);
	expect("incoming 2");
	far_sends_with(ISUP_COT, 2, FAILED);
	far_sends(ISUP_CCR, 2);
	expect("released 41, loop 2");
	far_sends_with(ISUP_COT, 2, FAILED);
	expect("test over 2");
	expect_after(T(27), "RSC 2");
	far_sends(ISUP_RLC, 2);
	far_sends(ISUP_CCR, 2);
	expect("loop 2");
	expect_after(T(36), "RSC 2, test over 2");
	far_sends(ISUP_RLC, 2);
	far_sends(ISUP_CCR, 2);
	expect("loop 2");
	far_sends(ISUP_REL, 2);
	expect("RLC 2, test over 2");
	expect_busy(0);
}

TEST(a_test_gives_way_to_a_call_and_to_the_controlling_ends_test)
{
	bench_start("");
	gwctl("continuity", "pstn/1", NULL);
	far_sends(ISUP_CCR, 1);
	expect("CCR 1, tone 1");
	far_sends(ISUP_IAM, 1);
	expect("test over 1, incoming 1");
	assert_string_equal(gwctl("continuity", "pstn/1", NULL), "pstn/1 is proceeding, not idle");
	gwctl("continuity", "pstn/2", NULL);
	expect("CCR 2, tone 2");
	far_sends(ISUP_CCR, 2);
	expect("test over 2, loop 2");
}

TEST(a_reload_keeps_the_state_of_circuits_that_stay_and_resets_new_ones)
{
	bench_start("");
	answered_call(2);
	gwctl("block", "pstn/3-4", NULL);
	expect("CGB 3-4 0x3");
	assert_string_equal(bench_reload("circuits = 2-6 @ TDM_1/2\nhunting = descending"), "");
	set_service(CS_IN_SERVICE, NULL);
	expect("GRS 5-6, CGB 3-4 0x3");
	far_sends(ISUP_CGBA, 3);
	far_sends_with(ISUP_GRA, 5, FIELDS(RANGE(1, 0)));
	far_sends(ISUP_IAM, 1);
	far_sends(ISUP_REL, 2);
	place_call(ISUP_CONTINUITY_NONE);
	expect("UCIC 1, RLC 2, IAM 6, released 16");
}

TEST(a_reload_that_would_take_a_call_away_changes_nothing)
{
	static const char *const changes[] = { "circuits = 1 @ TDM_1/1", "circuits = 1-4 @ TDM_2/1",
					       "network = international" };

	bench_start("");
	answered_call(2);
	for (size_t i = 0; i < ARRAY_SIZE(changes); i++)
		assert_non_null(strstr(bench_reload(changes[i]), "circuit pstn/2 would be taken away"));
	far_sends(ISUP_REL, 2);
	assert_string_not_equal(bench_reload(changes[0]), "");
	expect("RLC 2, released 16");
	for (size_t i = 0; i < ARRAY_SIZE(changes); i++)
		assert_string_equal(bench_reload(changes[i]), "");
	expect_ready(false);
}

static size_t alarm_count(void)
{
	json_t *alarms = alarms_describe();
	size_t count = json_array_size(alarms);

	json_decref(alarms);
	return count;
}

TEST(alarms_last_as_long_as_their_causes)
{
	bench_start("");
	assert_int_equal(alarm_count(), 0);
	gwctl("block", "pstn/1", NULL);
	gwctl("continuity", "pstn/2", NULL);
	bench_run(T(13));
	cs_trunk_set_reachable(bench.trunk, false);
	assert_int_equal(alarm_count(), 3);
	cs_trunk_set_reachable(bench.trunk, true);
	far_sends(ISUP_BLA, 1);
	far_sends(ISUP_RSC, 2);
	assert_int_equal(alarm_count(), 0);
}

TEST(commands_say_what_is_wrong_with_their_argument)
{
	bench_start("");
	assert_non_null(strstr(gwctl("block", "psnt/1", NULL), "'psnt/1' names no trunk"));
	assert_non_null(strstr(gwctl("block", "pstn/4-2", NULL), "rising range"));
	assert_string_equal(gwctl("reset", "pstn/9", NULL), "there is no circuit pstn/9");
	assert_string_equal(gwctl("continuity", "pstn", NULL), "name one circuit, such as pstn/1");
	expect_silence();
}

#define LINK "[link stp]\nremote = 127.0.0.1:2905\n"
#define TRUNK(name, far_end, circuits)                                                                                 \
	"[trunk " name "]\nlinks = stp\ngateway = g\nlocal_point_code = 1\nremote_point_code = " far_end               \
	"\ncircuits = " circuits "\n"

static void assert_refused(const char *text, const char *reason)
{
	char errors[1024] = "";
	FILE *stream = fmemopen(errors, sizeof(errors), "w");

	assert_null(bench_load(text, stream));
	fclose(stream);
	if (!strstr(errors, reason))
		fail_msg("expected '%s' in: %s", reason, errors);
}

TEST(wrong_links_and_trunks_are_refused_with_the_reason)
{
	assert_refused("[link stp]\nremote = 127.0.0.1\n", "an ASP link needs `remote`");
	assert_refused("[link stp]\nrole = server\n", "a server link needs `local`");
	assert_refused(LINK "transport = udp\n", "sctp-udp");
	assert_refused(TRUNK("a", "2", "1 @ T/1"), "stp");
	assert_refused(LINK TRUNK("a", "8-0-0", "1 @ T/1"), "expected a point code");
	assert_refused(LINK TRUNK("a", "0-0-1", "1 @ T/1"), "different point codes");
	assert_refused(LINK TRUNK("a", "2", "1-31"), "expected the first timeslot");
	assert_refused(LINK TRUNK("a", "2", "1-4096 @ T/1"), "from 0 to 4095");
	assert_refused(LINK TRUNK("a", "2", "1 @ T/1") "protocol = bicc\n", "leave out the '@' part");
	assert_refused(LINK TRUNK("a", "2", "0-65536") "protocol = bicc\n", "at most 65536 circuits");
	assert_refused(LINK TRUNK("a", "2", "1 @ T/1") "codecs = AMR\n", "codecs needs `protocol = bicc`");
	assert_refused(LINK TRUNK("a", "2", "1-9 @ T/1, 9 @ U/1"), "circuit 9 is already in [trunk a]");
	assert_refused(LINK TRUNK("a", "2", "1-9 @ T/1") TRUNK("b", "3", "1-9 @ t/5"), "t/5 is already in [trunk a]");
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		BENCH_TEST(circuits_are_reset_in_groups_before_their_first_use),
		BENCH_TEST(each_request_is_repeated_by_its_own_two_timers_until_acknowledged),
		BENCH_TEST(a_partial_acknowledgement_leaves_the_rest_to_be_repeated),
		BENCH_TEST(acknowledgements_that_contradict_us_are_put_right),
		BENCH_TEST(our_blocking_spares_calls_refuses_new_ones_and_outlasts_resets),
		BENCH_TEST(the_far_ends_blocking_lasts_until_it_unblocks_resets_or_calls),
		BENCH_TEST(only_hardware_blocking_ends_calls_and_only_its_like_undoes_it),
		BENCH_TEST(group_messages_with_a_wrong_range_change_nothing),
		BENCH_TEST(a_gateway_has_time_to_register_before_its_circuits_are_blocked),
		BENCH_TEST(a_failed_termination_takes_only_its_own_call),
		BENCH_TEST(a_graceful_end_of_service_blocks_for_maintenance_beside_the_operator),
		BENCH_TEST(unequipped_circuits_at_either_end),
		BENCH_TEST(a_query_is_answered_with_each_circuits_state),
		BENCH_TEST(our_query_mends_what_differs_and_is_not_repeated),
		BENCH_TEST(a_share_of_calls_is_checked_and_cot_is_sent_once),
		BENCH_TEST(a_failed_check_moves_the_call_and_is_repeated_until_it_passes),
		BENCH_TEST(an_incoming_call_waits_t8_for_its_cot),
		BENCH_TEST(after_a_failed_cot_the_circuit_is_looped_for_each_recheck),
		BENCH_TEST(a_test_gives_way_to_a_call_and_to_the_controlling_ends_test),
		BENCH_TEST(a_reload_keeps_the_state_of_circuits_that_stay_and_resets_new_ones),
		BENCH_TEST(a_reload_that_would_take_a_call_away_changes_nothing),
		BENCH_TEST(alarms_last_as_long_as_their_causes),
		BENCH_TEST(commands_say_what_is_wrong_with_their_argument),
		cmocka_unit_test(wrong_links_and_trunks_are_refused_with_the_reason),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
