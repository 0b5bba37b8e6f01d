/* Termination ids and message identifiers. */
#include "tests/unit/h248_codec.h"

#include "common/h248/text/characters.h"

static struct h248_termination named(const char *name)
{
	struct h248_termination termination;

	assert_int_equal(h248_termination_parse(&termination, slice_of_string(name)), 0);
	return termination;
}

static struct h248_binary_termination binary_of(const char *wildcards, const char *id)
{
	struct h248_binary_termination binary = { .wildcard_count = strlen(wildcards) / 2, .length = strlen(id) / 2 };
	struct writer writer = writer_of(binary.wildcards, sizeof(binary.wildcards));

	h248_read_hex_octets(slice_of_string(wildcards), &writer);
	writer = writer_of(binary.id, sizeof(binary.id));
	h248_read_hex_octets(slice_of_string(id), &writer);
	return binary;
}

/* TS 29.232 §5.2 and H.248.1 A.1 */
TEST(names_and_binary_ids_correspond)
{
	static const struct {
		const char *name, *wildcards, *id;
		bool as_we_write_it;
	} cases[] = {
		{ "ROOT", "", "ffffffff", true },
		{ "ROOT", "", "ffffffffffffffff", false },
		{ "Ephemeral_1", "", "20000001", true },
		{ "Ephemeral_536870911", "", "3fffffff", true },
		{ "Ephemeral_*", "dc", "20000000", true },
		{ "$", "5c", "20000000", true },
		{ "$", "5f", "12345678", false },
		{ "*", "df", "20000000", true },
		{ "TDM_1/5", "", "40000025", true },
		{ "TDM_16777215/31", "", "5fffffff", true },
		{ "TDM_3/*", "84", "40000060", true },
		{ "TDM_3/*", "c4", "4000007f", false },
		{ "TDM_3/$", "04", "40000060", true },
		{ "TDM_*/*", "dc", "40000000", true },
		{ "TDM_*/*", "9c84", "40000000", false },
		{ "TDM_*/16", "9c", "40000010", true },
		{ "00000001/00011110/01010101", "", "011e55", true },
		{ "Binary_001E00_1707", "1707", "001e00", true },
		{ "Binary_40000000_8A", "8a", "40000000", true },
		{ "Binary_0102030405060708", "", "0102030405060708", true },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct h248_binary_termination wanted = binary_of(cases[i].wildcards, cases[i].id);
		struct h248_binary_termination written;
		struct h248_termination termination;

		h248_termination_from_binary(&termination, &wanted);
		assert_string_equal(H248_TERMINATION_TEXT(&termination), cases[i].name);
		if (!cases[i].as_we_write_it)
			continue;
		termination = named(cases[i].name);
		assert_int_equal(h248_termination_to_binary(&termination, &written), 0);
		assert_true(slice_equal(slice_of(written.id, written.length), slice_of(wanted.id, wanted.length)));
		assert_true(slice_equal(slice_of(written.wildcards, written.wildcard_count),
					slice_of(wanted.wildcards, wanted.wildcard_count)));
	}
}

TEST(a_name_outside_the_convention_is_kept)
{
	static const char *const names[] = { "TDM_1/32",      "TDM_16777216/1",	     "TDM_1",
					     "Ephemeral_007", "Ephemeral_536870912", "ROOTS",
					     "ip/1/7" };

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		struct h248_termination termination = named(names[i]);

		assert_int_equal(termination.kind, H248_TERMINATION_FOREIGN);
		assert_string_equal(H248_TERMINATION_TEXT(&termination), names[i]);
	}
}

TEST(wildcards_match)
{
	static const struct {
		const char *pattern, *name;
		bool matches;
	} cases[] = {
		{ "*", "TDM_1/1", true },
		{ "*", "ROOT", false },
		{ "tdm_1/*", "TDM_1/9", true },
		{ "TDM_1/*", "TDM_2/9", false },
		{ "TDM_*/9", "TDM_2/9", true },
		{ "TDM_*/9", "TDM_2/8", false },
		{ "TDM_*", "TDM_2/8", true },
		{ "TDM_*", "Ephemeral_2", false },
		{ "Ephemeral_*", "Ephemeral_2", true },
		{ "Ephemeral_*", "TDM_2/0", false },
		{ "IP/1", "ip/1", true },
		{ "TDM_1/1", "TDM_1/11", false },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct h248_termination pattern = named(cases[i].pattern);
		struct h248_termination termination = named(cases[i].name);

		if (h248_termination_matches(&pattern, &termination) != cases[i].matches)
			fail_msg("%s against %s", cases[i].pattern, cases[i].name);
	}
}

TEST(a_malformed_mid_is_refused)
{
	static const char *const texts[] = { "",   "[192.0.2]", "[192.0.2.1", "[192.0.2.1]:65536", "[::g]",
					     "<>", "<a b>",	"MTP{12}",    "MTP{0123456789}",   "a:1" };
	struct h248_mid mid;

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		if (h248_mid_parse(&mid, slice_of_string(texts[i])) == 0)
			fail_msg("%s was taken", texts[i]);
}

TEST(a_mid_and_an_address_correspond)
{
	struct address address;
	struct h248_mid mid;

	assert_int_equal(h248_mid_parse(&mid, slice_of_string("[2001:DB8:0::1]")), 0);
	assert_int_equal(h248_mid_to_address(&mid, 2944, &address), 0);
	mid = h248_mid_of_address(&address);
	assert_string_equal(H248_MID_TEXT(&mid), "[2001:db8::1]:2944");
	assert_int_equal(h248_mid_parse(&mid, slice_of_string("<mgcf.example>")), 0);
	assert_true(h248_mid_to_address(&mid, 2944, &address) < 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(names_and_binary_ids_correspond),
		cmocka_unit_test(a_name_outside_the_convention_is_kept),
		cmocka_unit_test(wildcards_match),
		cmocka_unit_test(a_malformed_mid_is_refused),
		cmocka_unit_test(a_mid_and_an_address_correspond),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
