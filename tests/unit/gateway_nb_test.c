/* The procedures of a call towards BICC, and what differs under the Mc profile. */
#include "tests/unit/gateway_bench.h"

#define AMR_CODEC slice_of("\x02\x06\x95\x95\x04", 5)
#define ALAW_CODEC slice_of("\x01\x01", 2)
#define NSAP "350001c000020100000000000000000000000000"

static int set_up_mn(void **state)
{
	(void)state;
	start_gateway("profile = mn\ncombine_procedures = no", "g-1,bcg-1,threegmlc-1,hangterm-1");
	return 0;
}

static int set_up_mc(void **state)
{
	(void)state;
	start_gateway("profile = mc\ncombine_procedures = no", "g-1,nt-1,hangterm-1");
	return 0;
}

/* Context 1, with nb/1 alone. */
static struct gateway_context *prepared(void)
{
	struct gateway_context *context = new_context(false);

	gateway_prepare_bearer(context, &(struct gateway_bearer){ .codec = AMR_CODEC });
	exchange("C=${A=$", "C=1{A=nb/1}");
	expect_heard("completed;");
	return context;
}

TEST(mn_a_prepared_bearer_takes_the_request_and_is_established)
{
	struct gateway_context *context = new_context(false);
	char request_text[] = "  hi";
	struct gateway_bearer bearer = { AMR_CODEC, .through = GATEWAY_THROUGH_BOTH, .wants_address = true,
					 .tunnel = slice_of_string(request_text) };

	gateway_prepare_bearer(context, &bearer);
	request_text[2] = 'x';
	exchange("MO=SR,bcp/BNCChar=IP/RTP,bt/TunOpt=1,threegup/mode=Supp,threegup/upversions=[2],threegup/"
		 "delerrsdu=Yes,"
		 "threegup/interface=CN,threegup/initdir=In}",
		 "C=1{A=nb/1{M{L{v=0\nc=ATM NSAP " NSAP "\na=eecid:7\n}}}}");
	assert_it_holds("c=ATM NSAP $\na=codecconfig:0206959504\na=eecid:$");
	assert_it_holds("{g/cause,gb/BNCChange{KA},bt/TIND{KA},threegmlc/mod_link_supp{KA}},SG{bt/BIT{BIT=20206869}}");
	notify("nb/1", 1, "bt/TIND{BIT=20206f6b},gb/BNCChange{Type=Est},threegmlc/mod_link_supp");
	expect_heard("completed;tunnel   ok;established;modifiable;");
	assert_int_equal(gateway_bearer_address(context)->bnc_id[3], 7);
	assert_int_equal(gateway_bearer_address(context)->nsap[3], 192);
	request("C=1{N=nb/1{OE=1{bt/TIND}}}", "ER=449");
}

TEST(mn_a_request_that_overtakes_the_reply_to_establish_bearer_waits_for_it)
{
	struct gateway_context *context = new_context(false);
	struct gateway_bearer bearer = { .medium = GATEWAY_MEDIUM_UNRESTRICTED_64K,
					 .initialises = true,
					 .tunnel_option = GATEWAY_TUNNEL_ANY_TIME };
	uint32_t add;

	gateway_establish_bearer(context, &bearer);
	add = expect_sent("SG{gb/EstBNC}");
	assert_it_holds("initdir=Out");
	assert_it_holds("a=isup_usi:8890");
	receive("T=900{C=1{N=nb/1{OE=1{bt/TIND{BIT=6869}}}}} T=901{C=2{N=nb/2{OE=1{g/cause}}}}");
	expect_nothing_sent();
	receive("P=%u{C=1{A=nb/1}}", add);
	expect_sent("P=900{C=1{N=nb/1}}");
	expect_sent("P=901{C=2{N=nb/2{ER=411");
	expect_heard("completed;tunnel hi;");
	assert_null(gateway_bearer_address(context));

	gateway_tunnel_information_down(context, slice_of_string("ab"));
	expect_sent("C=1{MF=nb/1{SG{bt/BIT{BIT=6162}}}}");
}

TEST(mn_a_prepared_bearer_is_established_by_a_modify)
{
	gateway_establish_bearer(prepared(), &(struct gateway_bearer){ .codec = ALAW_CODEC });
	expect_sent("C=1{MF=nb/1");
	assert_it_holds("SG{gb/EstBNC}");
}

TEST(mn_the_codec_of_a_bearer_changes_from_either_end)
{
	struct gateway_context *context = prepared();

	gateway_modify_bearer_characteristics(context, ALAW_CODEC);
	exchange("initdir=Out},L{", "C=1{MF=nb/1}");
	assert_it_holds("a=codecconfig:0101");
	assert_it_holds("SG{gb/ModBNC}");
	notify("nb/1", 1, "gb/BNCChange{Type=MFail}");
	expect_heard("completed;modified 0;");

	gateway_reserve_bearer_characteristics(context, ALAW_CODEC);
	exchange("initdir=In},L{", "C=1{MF=nb/1}");
	assert_it_lacks("SG");
	notify("nb/1", 1, "gb/BNCChange{Type=Mod}");
	gateway_confirm_bearer_characteristics(context, ALAW_CODEC);
	exchange("a=codecconfig:0101", "C=1{MF=nb/1{ER=449{}}}");
	expect_heard("completed;modified 1;failed media 449;");
}

TEST(mn_a_bearer_is_connected_and_plays_the_tones_of_bcg)
{
	struct gateway_context *context = prepared();

	gateway_activate_voice_processing_function(context, true);
	gateway_change_through_connection(context, GATEWAY_THROUGH_FORWARD);
	gateway_send_tone(context, GATEWAY_SIDE_CS, "cr", 0);
	exchange("O{MO=IN,tdmc/ec=on,bcp/", "C=1{MF=nb/1}");
	exchange("O{MO=SO,tdmc/ec=on,bcp/", "C=1{MF=nb/1}");
	expect_sent("SG{bcg/bcr{");
	assert_it_holds("bt/TIND");
}

TEST(mn_a_bearer_is_released_even_if_release_bearer_is_refused)
{
	struct gateway_context *context = prepared();

	gateway_release_bearer(context);
	exchange("C=1{O-MF=nb/1{SG{gb/RelBNC{Generalcause=NR}}},S=nb/1}", "C=1{MF=nb/1{ER=452{}},S=nb/1}");
	expect_heard("completed;");
	gateway_context_release(context);
	assert_no_context_is_left();

	context = prepared();
	request("C=1{SC=nb/1{SV{MT=FO,RE=\"904\"}}}", "SC=nb/1}");
	expect_heard("lost;");
	gateway_context_release(context);
	exchange("gb/RelBNC", "C=1{MF=nb/1,S=nb/1}");
	assert_no_context_is_left();
}

TEST(mc_either_version_of_the_profile_is_accepted_and_no_other)
{
	request("C=-{SC=ROOT{SV{MT=HO,RE=\"903\",PF=threegimscsiw/1}}}", "PF=threegbicsn/3");
	assert_int_equal(gateway_service(gateway), GATEWAY_OUT_FORCED);
	request("C=-{SC=ROOT{SV{MT=RS,RE=\"901\",PF=Threegbicsn/1}}}", "SC=ROOT");
	assert_it_lacks("PF=");
	assert_ptr_equal(gateway->profile, &h248_profile_mc1);
	expect_sent("AT{PG}");
}

TEST(mc_a_call_uses_only_the_packages_of_the_profile)
{
	struct gateway_context *context = new_context(false);

	gateway_reserve_ims_connection_point(context, &amr, GATEWAY_THROUGH_BOTH);
	gateway_send_tone(context, GATEWAY_SIDE_IMS, "rt", 0);
	exchange("{g/cause,hangterm/thb{KA,timerx=3600}}", RESERVED_IMS);
	expect_sent("SG{bcg/brt{");
}

TEST(mc_the_heartbeat_needs_no_audit_of_packages)
{
	gateway->audit.parts = GATEWAY_AUDIT_PACKAGES;
	gateway_signal(gateway, GATEWAY_AUDIT_WANTED);
	exchange("AT{PG}", "C=-{AV=ROOT{ER=444{}}}");
	gateway_reserve_ims_connection_point(new_context(false), &amr, GATEWAY_THROUGH_BOTH);
	expect_sent("hangterm/thb");
}

TEST(mc_a_heartbeat_of_no_call_removes_its_termination)
{
	prepared();
	notify("nb/1", 1, "hangterm/thb");
	expect_heard("");
	request("C=1{N=nb/2{OE=1{hangterm/thb}}}", "C=1{S=nb/2}");
	expect_sent("ER=435");
	request("C=7{N=TDM_1/2{OE=1{hangterm/thb}}}", "C=7{S=TDM_1/2}");
	expect_sent("ER=411");
}

TEST(mc_ephemeral_terminations_are_not_audited_but_released_if_none_is_ours)
{
	for (int contexts = 0; contexts < 2; contexts++) {
		gateway->audit.parts = GATEWAY_AUDIT_CONTEXTS;
		gateway_signal(gateway, GATEWAY_AUDIT_WANTED);
		exchange("C=*{AV=TDM_1/*", "C=*{ER=431{}}");
		if (!contexts) {
			exchange("C=*{W-S=*}", "C=*{S=*}");
			prepared();
		}
	}
	expect_nothing_sent();
}

#define CASE(name, set_up) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(mn_a_prepared_bearer_takes_the_request_and_is_established, set_up_mn),
		CASE(mn_a_request_that_overtakes_the_reply_to_establish_bearer_waits_for_it, set_up_mn),
		CASE(mn_a_prepared_bearer_is_established_by_a_modify, set_up_mn),
		CASE(mn_the_codec_of_a_bearer_changes_from_either_end, set_up_mn),
		CASE(mn_a_bearer_is_connected_and_plays_the_tones_of_bcg, set_up_mn),
		CASE(mn_a_bearer_is_released_even_if_release_bearer_is_refused, set_up_mn),
		CASE(mc_either_version_of_the_profile_is_accepted_and_no_other, set_up_mc),
		CASE(mc_a_call_uses_only_the_packages_of_the_profile, set_up_mc),
		CASE(mc_the_heartbeat_needs_no_audit_of_packages, set_up_mc),
		CASE(mc_a_heartbeat_of_no_call_removes_its_termination, set_up_mc),
		CASE(mc_ephemeral_terminations_are_not_audited_but_released_if_none_is_ours, set_up_mc),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
