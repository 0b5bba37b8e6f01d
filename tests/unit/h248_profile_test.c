/* The package tables and the Mn profile, as they show through both encodings. */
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

static void assert_refused(const struct refusal *cases, size_t count, enum h248_encoding encoding)
{
	for (const struct refusal *each = cases; each < cases + count; each++) {
		struct fault fault = { 0 };

		h248_profile_check(&h248_profile_mn, first_command(through(encoding, each->message)), &fault);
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
		assert_refused(cases, ARRAY_SIZE(cases), encodings[i]);
}

TEST(unknown_text_names_are_refused_by_name)
{
	static const struct refusal cases[] = {
		{ IN_MODIFY("M{O{acme/colour=red}}"), 440, "acme/colour" },
		{ IN_MODIFY("M{O{tdmc/colour=red}}"), 445, "tdmc/colour" },
		{ IN_MODIFY("E=1{g/sc{Meth=TO}}"), 446, "Meth of g/sc" },
		{ IN_MODIFY("SG{cg/hum}"), 452, "cg/hum" },
	};

	assert_refused(cases, ARRAY_SIZE(cases), H248_TEXT);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(values_have_their_types_in_either_encoding),
		cmocka_unit_test(what_mn_excludes_is_refused_by_name),
		cmocka_unit_test(unknown_text_names_are_refused_by_name),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
