/* The package tables and the profiles, as they show through both encodings. */
#include "common/h248/profile.h"
#include "tests/unit/h248_codec.h"

static const enum h248_encoding encodings[] = { H248_TEXT, H248_BINARY };

TEST(values_have_their_types_in_either_encoding)
{
	for (size_t i = 0; i < ARRAY_SIZE(encodings); i++) {
		const struct h248_command *command = first_command(
			through(encodings[i], IN_MODIFY("M{O{TDMC/Gain=-0006,tdmc/jit=0x28,tdmc/ec=ON}},SG{an/"
							"apf{an=12,di=Both}},E=1{dd/std{tl=ds}}")));
		const struct h248_parameters *properties =
			&STAILQ_FIRST(&command->media->streams)->local_control->properties;
		const struct h248_signal *signal = STAILQ_FIRST(command->signals);
		const struct h248_event *event = STAILQ_FIRST(&command->events->list);

		assert_int_equal(h248_parameter_number(properties, H248_TDMC_GAIN, 0), -6);
		assert_int_equal(
			h248_parameter_number(properties, H248_ID(H248_PACKAGE_TDMC, H248_ITEM_OF(H248_NT_JIT)), 0),
			40);
		assert_int_equal(h248_parameter_number(properties, H248_TDMC_EC, false), true);
		assert_int_equal(signal->name.id, H248_AN_APF);
		assert_int_equal(signal->name.item->signal_type, H248_SIGNAL_TIMEOUT);
		assert_int_equal(h248_parameter_number(&signal->parameters, H248_AN_AN, 0), 12);
		assert_int_equal(h248_parameter_number(&signal->parameters, H248_AN_APF_DI, 0), H248_DIRECTION_BOTH);
		assert_int_equal(h248_parameter_number(&signal->parameters, H248_AN_NOC, -1), -1);
		assert_int_equal(event->name.id, H248_DD_STD);
		assert_int_equal(h248_digit_of_tone(h248_parameter_number(&event->parameters, H248_TONEDET_TL, 0)),
				 '*');
		assert_int_equal(h248_profile_check(&h248_profile_mn, command, NULL), 0);
	}
}

struct refusal {
	const char *message;
	int code;
	const char *names;
};

static void assert_refused(const struct h248_profile *profile, const struct refusal *cases, size_t count,
			   enum h248_encoding encoding)
{
	for (const struct refusal *each = cases; each < cases + count; each++) {
		const struct h248_message *message = through(encoding, each->message);
		const struct h248_action *action = STAILQ_FIRST(&STAILQ_FIRST(&message->transactions)->actions);
		struct fault fault = { 0 };

		if (h248_profile_check_action(profile, action, &fault) == 0 &&
		    h248_profile_check_context(profile, action->context, first_command(message), &fault) == 0)
			h248_profile_check(profile, first_command(message), &fault);
		if (fault.code != each->code || !strstr(fault.text, each->names))
			fail_msg("%s: error %d: %s", each->message, fault.code, fault.text);
	}
}

TEST(what_mn_excludes_is_refused_by_name)
{
	static const struct refusal cases[] = {
		{ IN_MODIFY("DM={xxx}"), 444, "DigitMap" },
		{ IN_MODIFY("E=1{dd/ce{DM=dialplan00}}"), 444, "DigitMap" },
		{ IN_MODIFY("EB{g/sc}"), 444, "EventBuffer" },
		{ IN_MODIFY("M{TS{BF=SP}}"), 444, "EventBuffer" },
		{ IN_MODIFY("MD=V18"), 444, "Modem" },
		{ IN_MODIFY("MX=H221{TDM_1/2}"), 444, "Mux" },
		{ IN_MODIFY("AT{SA}"), 444, "Statistics" },
		{ IN_MODIFY("E=1{g/sc{EM{SG{cg/rt}}}}"), 444, "Embed" },
		{ IN_MODIFY("M{ST=1{R{}},ST=2{R{}}}"), 444, "Stream" },
		{ IN_MODIFY("E=1{al/of}"), 440, "al/of" },
		{ IN_MODIFY("SG{x0099/x0001}"), 440, "x0099" },
		{ IN_MODIFY("AT{M{O{x0099/*}}}"), 440, "x0099" },
		{ IN_MODIFY("M{O{tdmc/x0077=1}}"), 445, "tdmc/x0077" },
		{ IN_MODIFY("SG{SL=1{cg/rt{x0009=1}}}"), 446, "x0009 of cg/rt" },
		{ IN_MODIFY("SG{an/apf{an=1,an=2}}"), 446, "repeated parameter an" },
		{ IN_MODIFY("M{O{tdmc/ec=7}}"), 449, "7 of tdmc/ec" },
		{ IN_MODIFY("M{O{tdmc/gain=4294967296}}"), 449, "4294967296" },
		{ IN_MODIFY("M{O{tdmc/gain=$}}"), 449, "$" },
		{ IN_MODIFY("M{O{tdmc/gain=[1:3]}}"), 449, "tdmc/gain" },
		{ IN_MODIFY("M{O{tdmc/gain=[1,3]}}"), 449, "tdmc/gain" },
		{ IN_MODIFY("SG{dg/pt{tl=[d1,rt]}}"), 449, "rt" },
		{ IN_MODIFY("E=1{g/x0009}"), 451, "g/x0009" },
		{ IN_MODIFY("SG{cg/*}"), 452, "cg/*" },
		{ IN_MODIFY("M{TS{tdmc/ec=on}}"), 455, "LocalControl" },
		{ IN_MODIFY("M{O{tdmc/ec=on,tdmc/ec=off}}"), 456, "tdmc/ec" },
		{ IN_MODIFY("M{TS{root/maxNumberOfContexts=1}}"), 534, "maxNumberOfContexts" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(encodings); i++)
		assert_refused(&h248_profile_mn, cases, ARRAY_SIZE(cases), encodings[i]);
}

TEST(unknown_text_names_are_refused_by_name)
{
	static const struct refusal cases[] = {
		{ IN_MODIFY("M{O{acme/colour=red}}"), 440, "acme/colour" },
		{ IN_MODIFY("M{O{tdmc/colour=red}}"), 445, "tdmc/colour" },
		{ IN_MODIFY("E=1{g/sc{Meth=TO}}"), 446, "Meth of g/sc" },
		{ IN_MODIFY("SG{cg/hum}"), 452, "cg/hum" },
	};

	assert_refused(&h248_profile_mn, cases, ARRAY_SIZE(cases), H248_TEXT);
}

TEST(what_mc_excludes_as_well_is_refused_by_name)
{
	static const struct refusal cases[] = {
		{ IN_MODIFY("M{O{nt/jit=40}}"), 440, "nt/jit" },
		{ IN_MODIFY("SG{tonegen/pt{tl=[d1]}}"), 440, "tonegen" },
		{ IN_MODIFY("M{O{x0031/x0001=1}}"), 440, "x0031" },
		{ IN_ACTION("W-MF=*{SG}"), 443, "wildcard reply" },
		{ IN_ACTION("PR=3,S=*"), 444, "Priority" },
		{ IN_ACTION("CA{TP},S=*"), 444, "ContextAudit" },
		{ IN_MODIFY("M{O{tdmc/jit=40}}"), 445, "tdmc/jit" },
		{ IN_ACTION("N=TDM_1/1{OE=1{g/sc},ER=500{}}"), 447, "Error" },
		{ IN_MODIFY("M{TS{SI=TE}}"), 449, "Test" },
		{ IN_MODIFY("M{O{threegup/upversions=[2,17]}}"), 449, "17" },
		{ IN_MODIFY("M{O{bcp/BNCChar=$}}"), 449, "$" },
		{ IN_ACTION("SC=ROOT{SV{MT=FO,RE=911}}"), 449, "911" },
		{ IN_ACTION("SC=ROOT{SV{MT=FL,RE=908}}"), 449, "Failover" },
		{ IN_MODIFY("SG{bcg/brt{btd=both}}"), 449, "both" },
		{ IN_MODIFY("E=1{dd/etd{tl=[d1]}}"), 449, "d1" },
		{ IN_MODIFY("E=1{dd/ltd{tl=[*]}}"), 451, "dd/ltd" },
		{ IN_MODIFY("SG{threegflex/pt{tl=[cmft,ft]}}"), 452, "threegflex/pt" },
		{ IN_MODIFY("SG{dg/pt{tl=[d1]}}"), 452, "dg/pt" },
		{ IN_MODIFY("M{O{MO=LB}}"), 517, "Loopback" },
		{ HEADER "T=1{C=-{MF=TDM_1/1{E=1{g/sc}}}}", 542, "null context" },

		{ IN_ACTION("W-MF=*{SG{gb/RelBNC{Generalcause=NR}}}"), 0, "" },
		{ IN_MODIFY("M{O{threegiptra/ipv4trans=$,threegiptra/UDPport=$}},E=1{hangterm/thb{timerx=9}}"), 0, "" },
		{ IN_MODIFY("SG{threegflex/ft{nob=2},threegflex/cpwt{td=Int},threegflex/cmft}"), 0, "" },
	};
	static const struct refusal binary_cases[] = { { IN_ACTION("S=Binary_40000000_9C84"), 410,
							 "second wildcard" } };

	for (const struct h248_profile *profile = h248_profile_by_key("mc"); profile; profile = profile->earlier) {
		for (size_t i = 0; i < ARRAY_SIZE(encodings); i++)
			assert_refused(profile, cases, ARRAY_SIZE(cases), encodings[i]);
		assert_refused(profile, binary_cases, ARRAY_SIZE(binary_cases), H248_BINARY);
	}
}

TEST(mc_version_3_comes_first)
{
	const struct h248_profile *mc = h248_profile_by_key("mc");

	assert_string_equal(mc->name, "threegbicsn/3");
	assert_ptr_equal(h248_profile_version_named(mc, slice_of_string("Threegbicsn/1")), &h248_profile_mc1);
	assert_null(h248_profile_version_named(mc, slice_of_string("threegbicsn/2")));
	assert_null(h248_profile_version_named(mc, slice_of_string(h248_profile_mn.name)));
	decode_text(HEADER "P=1{C=-{SC=ROOT{SV{PF=NoProfile}}}}");
}

TEST(early_package_names_are_read)
{
	assert_string_equal(compact(decode_text(IN_ACTION(
				    "MF=a{M{O{3giuup/mode=Supp,BNCCT/BNCCT=Late}}},N=a{OE=1{3gcsd/ratechg}}"))),
			    IN_ACTION("MF=a{M{O{threegup/mode=Supp,bnct/BNCCT=Late}}},N=a{OE=1{threegcsd/ratechg}}"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(values_have_their_types_in_either_encoding),
		cmocka_unit_test(what_mn_excludes_is_refused_by_name),
		cmocka_unit_test(unknown_text_names_are_refused_by_name),
		cmocka_unit_test(what_mc_excludes_as_well_is_refused_by_name),
		cmocka_unit_test(mc_version_3_comes_first),
		cmocka_unit_test(early_package_names_are_read),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
