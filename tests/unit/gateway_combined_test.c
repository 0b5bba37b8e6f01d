/* Two procedures in one transaction: which go together, and what becomes of each when the other fails. */
#include "tests/unit/gateway_bench.h"

#define IMS_REPLY "A=rtp/1{M{L{v=0\nc=IN IP4 192.0.2.9\nm=audio 4000 RTP/AVP 96 101\n}}}"

static int set_up(void **state)
{
	(void)state;
	start_gateway("profile = mn", "g-1,nt-1");
	return 0;
}

static struct gateway_context *reserve_both(void)
{
	struct gateway_context *context = new_context(false);

	gateway_reserve_ims_connection_point(context, &amr, GATEWAY_THROUGH_BACKWARD);
	gateway_reserve_tdm_circuit(context,
				    &(struct gateway_circuit){ "TDM_1/1", .through = GATEWAY_THROUGH_BACKWARD });
	return context;
}

static void answer_both(const char *actions)
{
	exchange("C=${A=${", actions);
	assert_it_holds("},A=TDM_1/1{");
}

static struct gateway_context *established(void)
{
	struct gateway_context *context = reserve_both();

	answer_both("C=1{" IMS_REPLY ",A=TDM_1/1}");
	expect_heard("completed;completed;");
	return context;
}

static void release(struct gateway_context *context, const char *request)
{
	gateway_context_release(context);
	exchange(request, "C=1{S=*}");
	assert_no_context_is_left();
}

TEST(a_call_takes_three_transactions)
{
	struct gateway_context *context = established();

	gateway_change_tdm_through_connection(context, GATEWAY_THROUGH_BOTH);
	gateway_change_ims_through_connection(context, GATEWAY_THROUGH_BOTH);
	exchange("C=1{MF=TDM_1/1{M{ST=1{O{MO=SR,tdmc/ec=off}}}},MF=rtp/1{M{ST=1{O{MO=SR,RV=ON}}}}}",
		 "C=1{MF=TDM_1/1,MF=rtp/1}");
	expect_heard("completed;completed;");
	release(context, "C=1{O-S=rtp/1,S=TDM_1/1}");
}

TEST(one_termination_and_signals_keep_their_own_transactions)
{
	struct gateway_context *context = established();

	gateway_activate_tdm_voice_processing_function(context, true);
	gateway_change_tdm_through_connection(context, GATEWAY_THROUGH_BOTH);
	gateway_send_tone(context, GATEWAY_SIDE_IMS, "rt", 0);
	exchange("O{MO=RC,tdmc/ec=on}}}}}}", "C=1{MF=TDM_1/1}");
	exchange("O{MO=SR,tdmc/ec=on}}}}}}", "C=1{MF=TDM_1/1}");
	exchange("C=1{MF=rtp/1", "C=1{MF=rtp/1}");
	expect_heard("completed;completed;completed;");
}

TEST(a_refused_circuit_is_asked_for_again_alone)
{
	static const char *const replies[] = { "C=1{" IMS_REPLY ",A=TDM_1/1{ER=433{}}}",
					       "C=1{" IMS_REPLY ",ER=433{}}" };

	for (size_t i = 0; i < ARRAY_SIZE(replies); i++) {
		struct gateway_context *context = reserve_both();

		answer_both(replies[i]);
		expect_heard("completed;");
		exchange("C=1{A=TDM_1/1", "C=1{A=TDM_1/1{ER=430{}}}");
		expect_heard("failed circuit 430;");
		release(context, "C=1{S=rtp/1}");
	}
}

TEST(after_a_refusal_of_the_first_the_second_has_not_run)
{
	struct gateway_context *context = reserve_both();

	answer_both("C=-{A=${ER=510{}}}");
	expect_heard("failed resources 510;");
	exchange("C=${A=TDM_1/1", "C=1{A=TDM_1/1}");
	expect_heard("completed;");
	release(context, "C=1{S=TDM_1/1}");
}

TEST(a_circuit_that_came_with_a_useless_reply_is_still_released)
{
	struct gateway_context *context = reserve_both();

	answer_both("C=1{A=rtp/1{M{L{}}},A=TDM_1/1}");
	expect_heard("failed media 515;completed;");
	release(context, "C=1{O-S=rtp/1,S=TDM_1/1}");
}

TEST(a_reply_that_leaves_the_circuit_out_leaves_doubt)
{
	struct gateway_context *context = reserve_both();

	answer_both("C=1{" IMS_REPLY "}");
	gateway_context_release(context);
	exchange("C=1{S=*}", "C=1{S=*}");
}

TEST(a_release_waits_for_both)
{
	struct gateway_context *context = reserve_both();
	uint32_t id = expect_sent("A=TDM_1/1");

	gateway_context_release(context);
	receive("P=%u{C=1{" IMS_REPLY ",A=TDM_1/1}}", id);
	exchange("C=1{O-S=rtp/1,S=TDM_1/1}", "C=1{S=rtp/1,S=TDM_1/1}");
	expect_heard("");
	assert_no_context_is_left();
}

TEST(a_circuit_that_is_being_released_is_not_taken_along)
{
	gateway_context_release(established());

	uint32_t subtract = expect_sent("S=TDM_1/1");

	reserve_both();
	exchange("C=${A=${", "C=2{" IMS_REPLY "}");
	assert_it_lacks("TDM_1/1");
	expect_nothing_sent();
	receive("P=%u{C=1{S=rtp/1,S=TDM_1/1}}", subtract);
	exchange("C=2{A=TDM_1/1", "C=2{A=TDM_1/1}");
	expect_heard("completed;completed;");
}

TEST(a_busy_gateway_gets_both_again)
{
	reserve_both();
	answer_both("ER=511{}");
	loop_advance(wire.loop, pool->config->settings.timers.retransmit_ms);
	answer_both("C=1{" IMS_REPLY ",A=TDM_1/1}");
	expect_heard("completed;completed;");
}

TEST(an_audit_spares_a_call_that_has_yet_to_reserve_its_circuit)
{
	reserve_both();
	answer_both("ER=505{}");
	request("C=-{SC=ROOT{SV{MT=DC,RE=\"900\",V=2}}}", "SC=ROOT");
	exchange("AT{PG}", "ER=501{}");
	exchange("chp/mgcon", "ER=440{}");
	exchange("C=*{AV=TDM_1/*", "ER=431{}");
	expect_heard("");
}

int main(void)
{
#define CASE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
	const struct CMUnitTest tests[] = {
		CASE(a_call_takes_three_transactions),
		CASE(one_termination_and_signals_keep_their_own_transactions),
		CASE(a_refused_circuit_is_asked_for_again_alone),
		CASE(after_a_refusal_of_the_first_the_second_has_not_run),
		CASE(a_circuit_that_came_with_a_useless_reply_is_still_released),
		CASE(a_reply_that_leaves_the_circuit_out_leaves_doubt),
		CASE(a_release_waits_for_both),
		CASE(a_circuit_that_is_being_released_is_not_taken_along),
		CASE(a_busy_gateway_gets_both_again),
		CASE(an_audit_spares_a_call_that_has_yet_to_reserve_its_circuit),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
