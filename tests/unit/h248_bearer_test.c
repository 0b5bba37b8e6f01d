/* The Annex C description of a bearer. */
#include "common/h248/bearer.h"
#include "common/h248/build.h"
#include "tests/unit/h248_codec.h"

static int read_local(const struct h248_message *message, struct h248_bearer *bearer, struct fault *fault)
{
	return h248_bearer_read(STAILQ_FIRST(STAILQ_FIRST(&first_command(message)->media->streams)->local), bearer,
				fault);
}

TEST(a_bearer_is_the_same_in_every_encoding)
{
	struct h248_bearer sent = {
		.codec = h248_tag_of(slice_of("\x02\x06\x95\x95\x04", 5)),
		.bir = H248_TAG_CHOOSE,
		.usi = h248_tag_of(slice_of("\x80\x90\xa3", 3)),
		.tmr = h248_tag_of(slice_of("\x00", 1)),
	};
	struct h248_bearer received;
	struct address address, found;

	for (enum h248_encoding encoding = H248_TEXT; encoding <= H248_BINARY; encoding++) {
		struct h248_message *message = decode_text(IN_ACTION("A=$"));

		address_parse_host(&address, slice_of_string(encoding == H248_COMPACT ? "2001:db8::5" : "192.0.2.5"));
		sent.nsap = h248_nsap_of_address(&address);
		h248_add_bearer(message, h248_local(message, first_command(message)), &sent);
		assert_int_equal(read_local(decode(encode(message, encoding)), &received, NULL), 0);
		assert_memory_equal(&received, &sent, sizeof(sent));
		assert_int_equal(h248_nsap_to_address(h248_tag_octets(&received.nsap), &found), 0);
		assert_true(address_equal(&found, &address));
	}
	sent.nsap.octets[0] = 0x47; /* an ATM address */
	assert_true(h248_nsap_to_address(h248_tag_octets(&sent.nsap), &found) < 0);
}

TEST(a_malformed_value_is_refused_with_its_text)
{
	static const char *const cases[][2] = {
		{ IN_MODIFY("M{L{a=codecconfig:02069}}"), "02069" },
		{ IN_MODIFY("M{L{a=codecconfig:02}}"), "codecconfig:02" },
		{ IN_MODIFY("M{L{a=eecid:0102030405}}"), "0102030405" },
		{ IN_MODIFY("M{L{c=ATM NSAP 350001C0000205}}"), "350001C0000205" },
		{ IN_MODIFY("M{L{a=h248item:annexc/tmr=0102}}"), "0102" },
	};
	struct h248_bearer bearer;
	struct fault fault;

	for (size_t i = 0; i < 2 * ARRAY_SIZE(cases); i++) {
		assert_true(read_local(through(i % 2 ? H248_TEXT : H248_BINARY, cases[i / 2][0]), &bearer, &fault) < 0);
		assert_int_equal(fault.code, H248_ERROR_UNKNOWN_VALUE);
		assert_non_null(strstr(fault.text, cases[i / 2][1]));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_bearer_is_the_same_in_every_encoding),
		cmocka_unit_test(a_malformed_value_is_refused_with_its_text),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
