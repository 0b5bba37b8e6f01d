/* The procedures of a call towards IMS and ISUP, their order and their failures. */
#include "tests/unit/gateway_bench.h"

#define T_MAX_MS 20000
#define RESPONSE_MS 5000

static int set_up(void **state)
{
	(void)state;
	start_gateway("profile = mn\ncombine_procedures = no", "g-1,nt-1,ctyp-1");
	return 0;
}

static struct gateway_context *reserve_circuit(struct gateway_context *context, const char *name)
{
	assert_int_equal(gateway_reserve_tdm_circuit(context, &(struct gateway_circuit){ .termination = name }), 0);
	return context;
}

/* Context 1, with rtp/1 and TDM_1/1. */
static struct gateway_context *established(void)
{
	struct gateway_context *context = new_context(false);
	struct gateway_circuit circuit = { "TDM_1/1", .through = GATEWAY_THROUGH_BACKWARD, .echo_cancelling = true,
					   .detect_data_tones = true };

	gateway_reserve_ims_connection_point(context, &amr, GATEWAY_THROUGH_BACKWARD);
	gateway_reserve_tdm_circuit(context, &circuit);
	exchange("C=${A=${M{ST=1{O{MO=SO,RV=ON},L{", RESERVED_IMS);
	assert_it_holds("c=IN IP4 $\r\nm=audio $ RTP/AVP 96 101");
	exchange("C=1{A=TDM_1/1{M{ST=1{O{MO=RC,tdmc/ec=", "C=1{A=TDM_1/1}");
	expect_heard("completed;completed;");
	return context;
}

TEST(a_call_reserves_connects_and_releases)
{
	struct gateway_context *context = established();
	struct media_description remote = amr;

	assert_string_equal(address_text(&reserved.address).text, "192.0.2.9:4000");
	assert_true(reserved.formats[0].amr.octet_align);
	address_parse(&remote.address, slice_of_string("192.0.2.1:6000"));
	gateway_configure_ims_resources(context, &amr, &remote);
	gateway_change_ims_through_connection(context, GATEWAY_THROUGH_BOTH);
	gateway_change_tdm_through_connection(context, GATEWAY_THROUGH_FORWARD);
	gateway_activate_tdm_voice_processing_function(context, false);
	exchange("c=IN IP4 192.0.2.9\r\nm=audio 4000", "C=1{MF=rtp/1}");
	assert_it_holds("c=IN IP4 192.0.2.1\r\nm=audio 6000");
	exchange("C=1{MF=rtp/1{M{ST=1{O{MO=SR,RV=ON}}}}}", "C=1{MF=rtp/1}");
	exchange("O{MO=SO,tdmc/ec=on}", "C=1{MF=TDM_1/1}");
	exchange("O{MO=SO,tdmc/ec=off}", "C=1{MF=TDM_1/1}");
	expect_heard("completed;completed;completed;completed;");

	gateway_context_release(context);
	exchange("C=1{O-S=rtp/1,S=TDM_1/1}", "C=1{S=rtp/1,S=TDM_1/1}");
	assert_no_context_is_left();
}

TEST(an_emergency_data_call_says_so)
{
	gateway_reserve_tdm_circuit(new_context(true),
				    &(struct gateway_circuit){ "TDM_1/1", .medium = GATEWAY_MEDIUM_UNRESTRICTED_64K });
	expect_sent("C=${EG,A=TDM_1/1");
	assert_it_holds("a=isup_usi:8890");
}

TEST(a_release_waits_for_the_add_and_drops_the_rest)
{
	struct gateway_context *context = reserve_circuit(new_context(false), "TDM_1/1");
	uint32_t add = expect_sent("A=TDM_1/1");

	gateway_reserve_ims_connection_point(context, &amr, GATEWAY_THROUGH_BOTH);
	gateway_context_release(context);
	expect_nothing_sent();
	receive("P=%u{C=1{A=TDM_1/1}}", add);
	exchange("C=1{S=TDM_1/1}", "C=1{S=TDM_1/1}");
	expect_heard("");
	assert_no_context_is_left();
}

TEST(a_release_before_anything_was_sent_sends_nothing)
{
	gateway_context_release(reserve_circuit(new_context(false), "TDM_1/1"));
	assert_no_context_is_left();
}

TEST(the_next_call_on_a_circuit_waits_for_the_subtract)
{
	struct gateway_context *context = established();
	uint32_t subtract;

	reserve_circuit(new_context(false), "TDM_1/1");
	gateway_context_release(context);
	subtract = expect_sent("S=TDM_1/1");
	expect_nothing_sent();
	receive("P=%u{C=1{S=rtp/1,S=TDM_1/1}}", subtract);
	expect_sent("C=${A=TDM_1/1");
}

TEST(two_calls_can_swap_circuits)
{
	struct gateway_context *first = established(), *second = reserve_circuit(new_context(false), "TDM_1/2");
	uint32_t subtract;

	exchange("A=TDM_1/2", "C=2{A=TDM_1/2}");
	gateway_release_tdm_termination(first);
	gateway_release_tdm_termination(second);
	reserve_circuit(first, "TDM_1/2");
	reserve_circuit(second, "TDM_1/1");
	subtract = expect_sent("C=1{S=TDM_1/1");
	exchange("C=2{S=TDM_1/2", "C=2{S=TDM_1/2}");
	expect_nothing_sent();
	receive("P=%u{C=1{S=TDM_1/1}}", subtract);
	expect_sent("C=${A=TDM_1/1");
	expect_sent("C=1{A=TDM_1/2");
}

TEST(a_context_id_may_be_used_again_before_its_subtract_is_answered)
{
	struct gateway_context *first = reserve_circuit(new_context(false), "TDM_1/1");
	uint32_t subtract;

	exchange("A=TDM_1/1", "C=1{A=TDM_1/1}");
	gateway_release_tdm_termination(first);
	subtract = expect_sent("S=TDM_1/1");
	reserve_circuit(new_context(false), "TDM_1/2");
	exchange("A=TDM_1/2", "C=1{A=TDM_1/2}");
	receive("P=%u{C=1{S=TDM_1/1}}", subtract);
	expect_heard("completed;completed;completed;");

	reserve_circuit(first, "TDM_1/1");
	exchange("C=${A=TDM_1/1", "C=1{A=TDM_1/1}");
	expect_heard("completed;lost;");
}

TEST(a_refused_procedure_leaves_the_next_to_run)
{
	struct gateway_context *context = reserve_circuit(new_context(false), "TDM_1/1");

	gateway_change_tdm_through_connection(context, GATEWAY_THROUGH_BOTH);
	gateway_release_tdm_termination(context);
	gateway_reserve_ims_connection_point(context, &amr, GATEWAY_THROUGH_BOTH);
	exchange("A=TDM_1/1", "C=-{A=TDM_1/1{ER=503{}}}");
	exchange("C=${A=$", "C=-{A=${ER=515{}}}");
	expect_heard("failed circuit 503;failed other 0;completed;failed media 515;");
	gateway_context_release(context);
	assert_no_context_is_left();
}

TEST(a_busy_gateway_is_asked_again)
{
	reserve_circuit(new_context(false), "TDM_1/1");
	exchange("A=TDM_1/1", "ER=511{}");
	expect_nothing_sent();
	loop_advance(wire.loop, 200);
	exchange("A=TDM_1/1", "C=1{A=TDM_1/1}");
	expect_heard("completed;");
}

TEST(events_that_a_gateway_cannot_detect_are_left_out)
{
	gateway_reserve_ims_connection_point(new_context(false), &amr, GATEWAY_THROUGH_BOTH);
	exchange("nt/netfail", "C=-{A=${ER=440{}}}");
	exchange("A=$", "C=-{A=${ER=440{}}}");
	expect_heard("failed other 440;");

	gateway_reserve_ims_connection_point(new_context(false), &amr, GATEWAY_THROUGH_BOTH);
	exchange("nt/netfail", "C=-{A=${ER=512{}}}");
	exchange("A=$", RESERVED_IMS);
	expect_heard("completed;");
	gateway_reserve_ims_connection_point(new_context(false), &amr, GATEWAY_THROUGH_BOTH);
	expect_sent("A=$");
	assert_it_lacks("nt/netfail");
}

TEST(a_reservation_without_an_address_fails_and_is_still_released)
{
	struct gateway_context *context = new_context(false);

	gateway_reserve_ims_connection_point(context, &amr, GATEWAY_THROUGH_BOTH);
	exchange("A=$", "C=1{A=rtp/1}");
	expect_heard("failed other 0;");
	gateway_context_release(context);
	expect_sent("C=1{S=*");
}

TEST(a_reply_need_not_repeat_what_its_payload_types_mean)
{
	gateway_reserve_ims_connection_point(new_context(false), &amr, GATEWAY_THROUGH_BOTH);
	exchange("A=$", "C=1{A=rtp/1{M{L{v=0\nc=IN IP4 192.0.2.9\nm=audio 4000 RTP/AVP 96\na=ptime:40\n}}}}");
	expect_heard("completed;");
	assert_int_equal(reserved.format_count, 1);
	assert_true(reserved.formats[0].amr.octet_align);
	assert_int_equal(reserved.ptime, 40);
}

TEST(an_empty_local_means_that_no_codec_is_there)
{
	gateway_configure_ims_resources(established(), &amr, NULL);
	exchange("MF=rtp/1", "C=1{MF=rtp/1{M{L{}}}}");
	expect_heard("failed media 515;");
}

TEST(leftovers_too_many_to_list_are_removed_together)
{
	gateway->audit.parts = GATEWAY_AUDIT_CONTEXTS;
	gateway_signal(gateway, GATEWAY_AUDIT_WANTED);
	exchange("C=*{AV=TDM_1/*", "C=*{ER=431{}}");
	exchange("C=*{AV=Ephemeral_*", "ER=533{}");
	exchange("C=*{W-S=*", "C=*{S=*}");
	exchange("C=*{AV=Ephemeral_*", "C=*{ER=431{}}");
	expect_nothing_sent();
}

/* IM-MGW Communication Up, and its audit as far as the contexts. */
static void come_back(void)
{
	wire.taken = wire.sent;
	request("C=-{SC=ROOT{SV{MT=DC,RE=\"900\",V=2}}}", "V=2");
	exchange("AT{PG}", "ER=501{}");
	exchange("chp/mgcon", "ER=440{}");
}

static void list_context_1(void)
{
	exchange("C=*{AV=TDM_1/*", "C=1{AV=TDM_1/1}");
	exchange("C=*{AV=Ephemeral_*", "C=*{ER=431{}}");
	exchange("C=-{AV=TDM_1/*", "ER=501{}");
}

TEST(a_change_and_a_release_are_sent_again_after_an_outage_but_no_digit)
{
	struct gateway_context *context = established();

	gateway_send_dtmf(context, GATEWAY_SIDE_CS, '1', 0);
	gateway_send_dtmf(context, GATEWAY_SIDE_CS, '2', 0);
	loop_advance(wire.loop, T_MAX_MS);
	expect_heard("failed unreachable 0;failed unreachable 0;");
	come_back();
	list_context_1();
	expect_nothing_sent();

	gateway_change_ims_through_connection(context, GATEWAY_THROUGH_BOTH);
	loop_advance(wire.loop, T_MAX_MS);
	expect_heard("");
	come_back();
	list_context_1();
	exchange("MO=SR", "C=1{MF=rtp/1}");
	expect_heard("completed;");

	gateway_context_release(context);
	loop_advance(wire.loop, T_MAX_MS);
	come_back();
	list_context_1();
	exchange("C=1{S=*", "C=1{S=rtp/1,S=TDM_1/1}");
	assert_no_context_is_left();
}

TEST(a_change_waits_for_a_gateway_that_is_registering_anew)
{
	gateway_change_ims_through_connection(established(), GATEWAY_THROUGH_BOTH);
	while (gateway_service(gateway) == GATEWAY_IN_SERVICE) {
		exchange("MO=SR", "ER=505{}");
		loop_advance(wire.loop, 200);
	}
	come_back();
	list_context_1();
	exchange("MO=SR", "C=1{MF=rtp/1}");
	expect_heard("completed;");
}

static struct gateway_context *without_a_circuit(unsigned id)
{
	struct gateway_context *context = new_context(false);

	gateway_reserve_ims_connection_point(context, &amr, GATEWAY_THROUGH_BOTH);
	receive("P=%u{C=%u{A=Ephemeral_%u{M{L{v=0\nc=IN IP4 192.0.2.9\nm=audio 4000 RTP/AVP 96 101\n}}}}}",
		expect_sent("A=$"), id, id);
	expect_heard("completed;");
	return context;
}

TEST(an_audit_that_was_too_long_is_made_up_for_and_finds_what_either_end_lacks)
{
	struct gateway_context *first = without_a_circuit(1), *second = without_a_circuit(2);
	struct gateway_context *gone = without_a_circuit(3), *kept = without_a_circuit(4);

	come_back();
	exchange("C=*{AV=TDM_1/*", "C=*{ER=431{}}");
	exchange("C=*{AV=Ephemeral_*", "ER=533{}");
	exchange("C=-{AV=TDM_1/*", "ER=501{}");
	gateway_signal(gateway, GATEWAY_TICK);
	expect_nothing_sent();

	gateway_context_release(first);
	exchange("C=1{S=", "C=1{S=Ephemeral_1}");
	gateway_context_release(second);
	exchange("C=2{S=", "C=2{S=Ephemeral_2}");
	expect_nothing_sent();
	gateway_signal(gateway, GATEWAY_TICK);
	exchange("C=*{AV=TDM_1/*", "C=*{ER=431{}}");
	exchange("C=*{AV=Ephemeral_*", "C=4{AV=Ephemeral_4},C=9{AV=Ephemeral_9}");
	expect_sent("C=9{S=*");
	expect_heard("lost;");
	assert_int_equal(gateway_context_id(gone), 0);
	assert_int_equal(gateway_context_id(kept), 4);
}

TEST(a_context_whose_add_was_never_answered_is_found_and_removed)
{
	struct gateway_context *context = reserve_circuit(new_context(false), "TDM_1/1");

	loop_advance(wire.loop, RESPONSE_MS - 1);
	expect_heard("");
	loop_advance(wire.loop, 1);
	expect_heard("lost;");
	gateway_context_release(context);
	assert_int_equal(gateway_service(gateway), GATEWAY_OUT_GRACEFUL);

	loop_advance(wire.loop, T_MAX_MS);
	come_back();
	exchange("C=*{AV=TDM_1/*", "C=9{AV=TDM_1/1}");
	exchange("C=9{S=*", "C=9{S=TDM_1/1}");
	exchange("C=*{AV=TDM_1/*", "C=*{ER=431{}}");
	exchange("C=*{AV=Ephemeral_*", "C=*{ER=431{}}");
	exchange("C=-{AV=TDM_1/*", "ER=501{}");
	assert_no_context_is_left();
	assert_int_equal(gateway_termination_service(gateway, "TDM_1/1"), GATEWAY_IN_SERVICE);
}

TEST(an_audit_and_a_reservation_never_overlap)
{
	struct gateway_context *context = reserve_circuit(new_context(false), "TDM_1/1");
	uint32_t add = expect_sent("A=TDM_1/1");

	gateway->audit.parts = GATEWAY_AUDIT_CONTEXTS;
	gateway_signal(gateway, GATEWAY_AUDIT_WANTED);
	gateway_reserve_ims_connection_point(context, &amr, GATEWAY_THROUGH_BOTH);
	expect_nothing_sent();
	receive("P=%u{C=1{A=TDM_1/1}}", add);
	exchange("C=*{AV=TDM_1/*", "C=1{AV=TDM_1/1}");
	exchange("C=*{AV=Ephemeral_*", "C=*{ER=431{}}");
	expect_sent("C=1{A=$");
}

TEST(a_context_that_the_gateway_does_not_know_is_lost)
{
	struct gateway_context *context = established();

	gateway_stop_tone(context, GATEWAY_SIDE_CS);
	gateway_stop_tone(context, GATEWAY_SIDE_IMS);
	exchange("SG", "C=1{ER=411{}}");
	expect_heard("lost;");
	assert_int_equal(gateway_stop_tone(context, GATEWAY_SIDE_CS), -ENOTCONN);
	gateway_context_release(context);
	assert_no_context_is_left();
}

TEST(a_failed_termination_loses_its_context_which_is_still_released)
{
	static const char *const failures[] = { "C=1{SC=rtp/1{SV{MT=FO,RE=\"904\"}}}",
						"C=*{SC=TDM_1/*{SV{MT=FO,RE=\"906\"}}}" };

	for (size_t i = 0; i < ARRAY_SIZE(failures); i++) {
		struct gateway_context *context = established();

		request(failures[i], "SC=");
		expect_heard("lost;");
		gateway_context_release(context);
		exchange("S=TDM_1/1", "C=1{S=rtp/1,S=TDM_1/1}");
	}
	assert_no_context_is_left();
}

TEST(only_the_end_of_the_latest_signal_is_reported)
{
	struct gateway_context *context = established();
	uint32_t of_the_tone;

	gateway_send_tone(context, GATEWAY_SIDE_IMS, "bt", 3000);
	exchange("SG{cg/bt{SY=TO,DR=300,NC={TO,OR}}}", "C=1{MF=rtp/1}");
	assert_it_holds("{g/cause,g/sc,nt/netfail{KA}}");
	of_the_tone = gateway->last_request_id;
	gateway_play_announcement(context, GATEWAY_SIDE_IMS, 12, 2);
	exchange("an=12,noc=2", "C=1{MF=rtp/1}");
	notify("rtp/1", of_the_tone, "g/sc{SigID=cg/bt,Meth=TO}");
	expect_heard("completed;completed;");
	notify("rtp/1", gateway->last_request_id, "g/sc{SigID=an/apf,Meth=TO}");
	expect_heard("signal ended on IMS;");
	assert_int_equal(gateway_send_tone(context, GATEWAY_SIDE_IMS, "pt", 0), -EINVAL);
}

TEST(digits_are_paced)
{
	struct gateway_context *context = established();

	gateway_send_dtmf(context, GATEWAY_SIDE_CS, '#', 250);
	gateway_send_dtmf(context, GATEWAY_SIDE_CS, '1', 0);
	exchange("MF=TDM_1/1{SG{dg/do{SY=TO,DR=25}}}", "C=1{MF=TDM_1/1}");
	loop_advance(wire.loop, 300);
	expect_nothing_sent();
	loop_advance(wire.loop, 20);
	expect_sent("dg/d1{SY=TO,DR=10}");
}

TEST(events_reach_the_call)
{
	struct gateway_context *context = established();

	notify("TDM_1/1", 1, "dd/etd{tid=d1}");
	expect_heard("");
	gateway_detect_dtmf(context, GATEWAY_SIDE_CS, true);
	exchange("g/cause,dd/etd{KA,tl=", "C=1{MF=TDM_1/1}");
	assert_it_holds("ctyp/dtone{KA}");
	notify("TDM_1/1", 1, "dd/etd{tid=ds,dur=90},ctyp/dtone{dtt=V21flag},g/cause{Generalcause=FT}");
	notify("rtp/1", 1, "nt/netfail");
	expect_heard("completed;digit * 90;fax;temporary failure;inactive;");
	request("C=1{N=rtp/2{OE=1{g/cause}}}", "ER=435");
	request("C=2{N=rtp/1{OE=1{g/cause}}}", "ER=411");
	request("C=1{N=rtp/1{OE=1{al/of}}}", "ER=458");
}

TEST(a_continuity_result_that_overtakes_its_reply_is_kept)
{
	struct gateway_context *context = new_context(false);
	struct gateway_circuit circuit = { "TDM_1/1", .continuity = GATEWAY_CONTINUITY_CHECK_TONE };
	uint32_t add;

	gateway_reserve_tdm_circuit(context, &circuit);
	add = expect_sent("ct/cmp},SG{ct/ct}");
	receive("T=900{C=1{N=TDM_1/1{OE=1{ct/cmp{res=success}}}}}");
	expect_heard("");
	receive("P=%u{C=1{A=TDM_1/1}}", add);
	expect_sent("P=900{C=1{N=TDM_1/1}}");
	expect_heard("completed;continuity 1;");

	gateway_continuity_check_response(context, true);
	gateway_continuity_check_response(context, false);
	gateway_continuity_check(context);
	exchange("SG{ct/rsp}", "C=1{MF=TDM_1/1}");
	exchange("MF=TDM_1/1{SG", "C=1{MF=TDM_1/1}");
	assert_it_lacks("ct/");
	exchange("SG{ct/ct}", "C=1{MF=TDM_1/1}");
	notify("TDM_1/1", 1, "ct/cmp{res=failure}");
	expect_heard("completed;completed;completed;continuity 0;");
}

TEST(a_circuit_that_is_declared_later_is_audited)
{
	assert_int_equal(gateway_add_termination(gateway, "TDM_1/1", NULL), 0);
	expect_nothing_sent();
	assert_int_equal(gateway_add_termination(gateway, "TDM_1/3", NULL), 0);
	exchange("C=-{AV=TDM_1/*", "C=-{AV=TDM_1/3{M{TS{SI=OS}}}}");
	assert_int_equal(gateway_termination_service(gateway, "TDM_1/3"), GATEWAY_OUT_FORCED);
	assert_int_equal(gateway_add_termination(gateway, "TDM_1/*", NULL), -EINVAL);
}

TEST(the_queue_has_a_limit)
{
	struct gateway_context *context = established();

	for (int i = 0; i < GATEWAY_QUEUE_MAX; i++)
		assert_int_equal(gateway_send_dtmf(context, GATEWAY_SIDE_CS, '5', 0), 0);
	assert_int_equal(gateway_send_dtmf(context, GATEWAY_SIDE_CS, '5', 0), -ENOBUFS);
}

TEST(congestion_sheds_the_reported_share_but_no_priority_call)
{
	unsigned admitted = 0;

	request("C=-{N=ROOT{OE=1{chp/mgcon{reduction=30}}}}", "N=ROOT}");
	for (int i = 0; i < 1000; i++) {
		admitted += gateway_admit_call(gateway, false);
		assert_true(gateway_admit_call(gateway, true));
	}
	assert_int_equal(admitted, 700);
}

static uint32_t start_call(void)
{
	gateway_reserve_ims_connection_point(new_context(false), &amr, GATEWAY_THROUGH_BOTH);
	return expect_sent("C=${A=$");
}

/* Has a further request refused after so long. */
static void reply_after(unsigned ms)
{
	uint32_t id = start_call();

	loop_advance(wire.loop, ms);
	receive("P=%u{C=-{ER=510{}}}", id);
	wire.taken = wire.sent;
}

TEST(once_a_gateway_has_been_slow_its_queue_is_kept_short)
{
	wire.carrier.reliable = true;
	gateway_pool_limit_backlog(pool, 20);
	reply_after(100);
	for (int i = 0; i < 200; i++)
		start_call();
	reply_after(100 + 199);
	assert_true(gateway_admit_call(gateway, false));
	reply_after(100 + 200);
	assert_false(gateway_admit_call(gateway, false));
	assert_true(gateway_admit_call(gateway, true));
	reply_after(100 + 20);
	assert_true(gateway_admit_call(gateway, false));
	reply_after(100 + 21);
	assert_false(gateway_admit_call(gateway, false));
	gateway_pool_limit_backlog(pool, 0);
	assert_true(gateway_admit_call(gateway, false));
}

TEST(a_gateway_that_is_far_behind_gets_priority_calls_alone)
{
	uint32_t last = 0;

	for (int i = 0; i < 1000; i++) {
		assert_true(gateway_admit_call(gateway, false));
		last = start_call();
	}
	assert_false(gateway_admit_call(gateway, false));
	assert_true(gateway_admit_call(gateway, true));
	receive("P=%u{%s}", last, RESERVED_IMS);
	assert_true(gateway_admit_call(gateway, false));
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(a_call_reserves_connects_and_releases),
		CASE(an_emergency_data_call_says_so),
		CASE(once_a_gateway_has_been_slow_its_queue_is_kept_short),
		CASE(a_gateway_that_is_far_behind_gets_priority_calls_alone),
		CASE(a_release_waits_for_the_add_and_drops_the_rest),
		CASE(a_release_before_anything_was_sent_sends_nothing),
		CASE(the_next_call_on_a_circuit_waits_for_the_subtract),
		CASE(two_calls_can_swap_circuits),
		CASE(a_context_id_may_be_used_again_before_its_subtract_is_answered),
		CASE(a_refused_procedure_leaves_the_next_to_run),
		CASE(a_busy_gateway_is_asked_again),
		CASE(events_that_a_gateway_cannot_detect_are_left_out),
		CASE(a_reservation_without_an_address_fails_and_is_still_released),
		CASE(a_reply_need_not_repeat_what_its_payload_types_mean),
		CASE(an_empty_local_means_that_no_codec_is_there),
		CASE(leftovers_too_many_to_list_are_removed_together),
		CASE(a_change_and_a_release_are_sent_again_after_an_outage_but_no_digit),
		CASE(a_change_waits_for_a_gateway_that_is_registering_anew),
		CASE(an_audit_that_was_too_long_is_made_up_for_and_finds_what_either_end_lacks),
		CASE(a_context_whose_add_was_never_answered_is_found_and_removed),
		CASE(an_audit_and_a_reservation_never_overlap),
		CASE(a_context_that_the_gateway_does_not_know_is_lost),
		CASE(a_failed_termination_loses_its_context_which_is_still_released),
		CASE(only_the_end_of_the_latest_signal_is_reported),
		CASE(digits_are_paced),
		CASE(events_reach_the_call),
		CASE(a_continuity_result_that_overtakes_its_reply_is_kept),
		CASE(a_circuit_that_is_declared_later_is_audited),
		CASE(the_queue_has_a_limit),
		CASE(congestion_sheds_the_reported_share_but_no_priority_call),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
