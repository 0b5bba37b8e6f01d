/* The ISUP and M3UA codecs: vectors that tshark confirms, round trips, damaged input, compatibility, segmentation. */
#include "common/ss7/isup_compatibility.h"
#include "common/ss7/isup_segment.h"
#include "common/ss7/m3ua_codec.h"
#include "tests/unit/transcript.h"

#include <limits.h>

#define ROUNDS 20000
#define NUMBER(text, ...)                                                                                              \
	{                                                                                                              \
		.present = true, .plan = ISUP_PLAN_E164, .digits = text, __VA_ARGS__                                   \
	}
#define PLAIN_IAM                                                                                                      \
	.connection = { .present = true }, .forward = { .present = true }, .category = { true, 10 },                   \
	.medium = { true, 0 }, .called = NUMBER("123", .nature = ISUP_NATURE_UNKNOWN)

/* The octets of an IAM to 123, up to its optional part. */
#define IAM_HEAD "0100 01 00 0000 0a 00 02 06 04 82102103"

static const struct isup_vector {
	const char *name;
	enum isup_type type;
	unsigned cic;
	struct isup_fields fields;
} isup_vectors[] = {
	{ "isup IAM",
	  ISUP_IAM,
	  0xabc,
	  { .connection = { true, .satellites = 1, .continuity = ISUP_CONTINUITY_THIS_CIRCUIT, .echo_control = 1 },
	    .forward = { true, .interworking = 1, .preference = 1, .isdn_access = 1, .number_translated = 1 },
	    .category = { true, ISUP_CATEGORY_PAYPHONE },
	    .medium = { true, ISUP_MEDIUM_3K1_AUDIO },
	    .called = NUMBER("2079460000", .nature = 3, .internal_barred = 1, .end_of_pulsing = true),
	    .calling = NUMBER("33123456789", .nature = 4, .presentation = 1, .screening = ISUP_NETWORK_PROVIDED),
	    .optional_forward = { true, .closed_user_group = 2, .connected_line_requested = 1 },
	    .hop_counter = { true, 17 } } },
	{ "isup diverted IAM",
	  ISUP_IAM,
	  1,
	  { PLAIN_IAM, .redirecting = NUMBER("7700900123", .nature = 3),
	    .original_called = NUMBER("1632960001", .nature = 3),
	    .redirection = { true, ISUP_CALL_DIVERTED_RESTRICTED, ISUP_REASON_BUSY, 2, ISUP_REASON_NOT_REACHABLE },
	    .additional_calling = NUMBER("800123", .nature = 3, .screening = ISUP_USER_VERIFIED) } },
	{ "isup SAM", ISUP_SAM, 1, { .subsequent = { true, .digits = "45", .end_of_pulsing = true } } },
	{ "isup INR", ISUP_INR, 1, { .information_request = { true, 1, 1 } } },
	{ "isup INF",
	  ISUP_INF,
	  1,
	  { .information = { true, ISUP_NUMBER_INCLUDED, 1, 1 }, .calling = NUMBER("123", .incomplete = 1) } },
	{ "isup COT", ISUP_COT, 1, { .continuity = { true, 1 } } },
	{ "isup ACM",
	  ISUP_ACM,
	  1,
	  { .backward = { true, ISUP_CHARGE, ISUP_STATUS_SUBSCRIBER_FREE, 2, 1, 0, 1, 1 },
	    .optional_backward = { true, .in_band = 1 } } },
	{ "isup CPG",
	  ISUP_CPG,
	  1,
	  { .event = { true, ISUP_EVENT_FORWARDED_UNCONDITIONAL, 1 },
	    .notifications = { true, 2, { ISUP_NOTIFY_DIVERTING, ISUP_NOTIFY_REMOTE_HOLD } },
	    .diversion = { true, ISUP_NOTIFY_WITH_NUMBER, ISUP_REASON_UNCONDITIONAL },
	    .redirection_number = NUMBER("5551234", .nature = 3),
	    .redirection_restricted = { true, 1 } } },
	{ "isup ANM",
	  ISUP_ANM,
	  1,
	  { .connected = NUMBER("5551234", .nature = 3), .additional_connected = NUMBER("99", .nature = 3) } },
	{ "isup REL",
	  ISUP_REL,
	  1,
	  { .cause = { true, 99, CAUSE_BEYOND_INTERWORKING_POINT, 0, 1, { 244 } }, .congestion_level = { true, 2 } } },
	{ "isup SUS", ISUP_SUS, 1, { .initiator = { true, ISUP_BY_NETWORK } } },
	{ "bicc APM",
	  ISUP_APM,
	  0x12345678,
	  { .bat = { true,
		     BAT_FORWARD_NO_NOTIFICATION_SELECTED_CODEC,
		     BAT_IP_RTP,
		     true,
		     4,
		     { 0, 0, 0, 7 },
		     20,
		     { 0x35, 0, 1, 192, 0, 2, 1 },
		     .selected = { 2, 6, { 0x95, 0x95, 4 }, 3 },
		     .codecs = { { { 2, 6, { 0x95, 0x95, 4 }, 3 }, { 1, 1, { 0 }, 0 } }, 2 } } } },
	{ "bicc DTMF",
	  ISUP_APM,
	  13,
	  { .bat = { true, BAT_START_SIGNAL, .has_signal = true, .signal = 11, .duration_ms = 300 } } },
	{ "bicc report", ISUP_APM, 13, { .bat = { true, .report_reason = BAT_DATA_DISCARDED, .report_element = 99 } } },
	{ "isup RSC", ISUP_RSC, 1, { .range.present = false } },
	{ "isup GRS", ISUP_GRS, 1, { .range = { true, .range = 30 } } },
	{ "isup CGB",
	  ISUP_CGB,
	  1,
	  { .supervision = { true, ISUP_HARDWARE_FAILURE }, .range = { true, 7, true, { 0x81 } } } },
};

#define BYTES(...)                                                                                                     \
	{                                                                                                              \
		(const uint8_t[]){ __VA_ARGS__ }, sizeof((const uint8_t[]){ __VA_ARGS__ })                             \
	}

static const struct m3ua_vector {
	const char *name;
	struct m3ua_message message;
} m3ua_vectors[] = {
	{ "m3ua DATA",
	  { M3UA_DATA, .network_appearance = { true, 7 }, .routing_contexts = BYTES(0, 0, 1, 2),
	    .data = { true, 16383, 2, 5, 2, 0, 9, BYTES(9, 0, ISUP_RSC) } } },
	{ "m3ua ASP Up", { M3UA_ASPUP, .asp_identifier = { true, 42 } } },
	{ "m3ua ASP Active", { M3UA_ASPAC, .traffic_mode = { true, 2 }, .routing_contexts = BYTES(0, 0, 1, 2) } },
	{ "m3ua NTFY", { M3UA_NTFY, .status = { true, M3UA_ALTERNATE_ASP_ACTIVE } } },
	{ "m3ua ERR", { M3UA_ERR, .error = { true, M3UA_INVALID_ROUTING_CONTEXT }, .diagnostic = BYTES(1, 2, 3) } },
	{ "m3ua SCON", { M3UA_SCON, .point_codes = BYTES(3, 0, 1, 8), .congestion = { true, 2 } } },
	{ "m3ua DUPU", { M3UA_DUPU, .point_codes = BYTES(0, 0, 0, 2), .user_cause = { true, 0x1000e } } },
	{ "m3ua BEAT", { M3UA_BEAT, .heartbeat = BYTES(1, 2, 3) } },
};

static struct slice recorded(const char *name)
{
	const char *top = getenv("IMSGW_TOP");
	char path[PATH_MAX], line[1024];
	struct slice octets = { 0 };
	FILE *file;

	snprintf(path, sizeof(path), "%s/tests/unit/ss7_vectors.txt", top ? top : ".");
	file = fopen(path, "r");
	assert_non_null(file);
	while (!octets.data && fgets(line, sizeof(line), file)) {
		if (strncmp(line, name, strlen(name)) == 0 && line[strlen(name)] == ':')
			octets = octets_of(line + strlen(name) + 1);
	}
	fclose(file);
	return octets;
}

/* These two results last until the next call. */
static struct slice encoded(const struct isup_message *message, enum isup_form form)
{
	static uint8_t buffer[ISUP_ENCODED_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	assert_int_equal(isup_encode(message, form, &writer, NULL), 0);
	return writer_written(&writer);
}

static struct slice encoded_m3ua(const struct m3ua_message *message)
{
	static uint8_t buffer[1024];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	assert_int_equal(m3ua_encode(message, &writer), 0);
	return writer_written(&writer);
}

static struct isup_message built(enum isup_type type, unsigned cic, const struct isup_fields *fields)
{
	struct isup_message message;

	isup_message_init(&message, type, cic);
	assert_int_equal(isup_fields_write(fields, &message, NULL), 0);
	return message;
}

static struct isup_message decoded(const char *text)
{
	struct isup_message message;

	assert_int_equal(isup_decode(&message, ISUP_FORM_CIRCUIT, octets_of(text), NULL), 0);
	return message;
}

static void assert_round_trip(enum isup_type type, const struct isup_fields *fields)
{
	struct isup_message message = built(type, 0, fields);
	struct isup_fields read;

	assert_int_equal(isup_fields_decode(&read, ISUP_FORM_BODY, encoded(&message, ISUP_FORM_BODY), NULL), type);
	assert_memory_equal(&read, fields, sizeof(read));
}

TEST(isup_vectors_are_written_and_read)
{
	for (size_t i = 0; i < ARRAY_SIZE(isup_vectors); i++) {
		const struct isup_vector *vector = &isup_vectors[i];
		struct isup_message message = built(vector->type, vector->cic, &vector->fields);

		assert_octets(encoded(&message, vector->fields.bat.present ? ISUP_FORM_BICC : ISUP_FORM_CIRCUIT),
			      recorded(vector->name));
		assert_round_trip(vector->type, &vector->fields);
	}
}

TEST(m3ua_vectors_are_written_and_read)
{
	for (size_t i = 0; i < ARRAY_SIZE(m3ua_vectors); i++) {
		struct slice octets = recorded(m3ua_vectors[i].name);
		struct m3ua_message message;

		assert_octets(encoded_m3ua(&m3ua_vectors[i].message), octets);
		assert_int_equal(m3ua_measure(octets), octets.length);
		assert_int_equal(m3ua_decode(&message, octets, NULL), 0);
		assert_octets(encoded_m3ua(&message), octets);
	}
}

static struct isup_number random_number(uint64_t *seed, unsigned natures)
{
	struct isup_number number = { true, (uint8_t)random_below(seed, natures), (uint8_t)random_below(seed, 8),
				      .end_of_pulsing = random_below(seed, 2) };

	for (size_t i = random_below(seed, ISUP_DIGITS_MAX + 1); i-- > 0;)
		number.digits[i] = "0123456789ABCDE"[random_below(seed, 15)];
	return number;
}

TEST(random_numbers_survive_a_round_trip)
{
	uint64_t seed = 1;

	for (unsigned round = 0; round < ROUNDS / 4; round++) {
		struct isup_fields fields = { PLAIN_IAM };

		fields.called = random_number(&seed, 128);
		fields.calling = random_number(&seed, 128);
		fields.calling.presentation = (uint8_t)random_below(&seed, 4);
		fields.calling.screening = (uint8_t)random_below(&seed, 4);
		fields.additional_calling = random_number(&seed, 128);
		fields.additional_connected = random_number(&seed, 128);
		fields.called_directory = random_number(&seed, 128);
		fields.network_routing = random_number(&seed, 16);
		fields.portability = ISUP_VALUE((uint8_t)random_below(&seed, 16));
		assert_round_trip(ISUP_IAM, &fields);
	}
}

/* A copy of exactly the damaged length, so that the sanitizer sees any read past it. */
static struct slice damaged(uint64_t *seed, struct slice original)
{
	size_t length = random_below(seed, 4) ? original.length : 1 + random_below(seed, (uint32_t)original.length);
	uint8_t *copy = malloc(length);

	assert_non_null(copy);
	memcpy(copy, original.data, length);
	for (unsigned i = random_below(seed, 4); i-- > 0;)
		copy[random_below(seed, (uint32_t)length)] =
			(uint8_t)random_below(seed, random_below(seed, 2) ? 16 : 256);
	return slice_of(copy, length);
}

TEST(damaged_isup_is_refused_or_read_the_same_twice)
{
	uint64_t seed = 2;
	unsigned refused = 0;

	for (unsigned round = 0; round < ROUNDS; round++) {
		const struct isup_vector *vector = &isup_vectors[round % ARRAY_SIZE(isup_vectors)];
		struct isup_message message = built(vector->type, vector->cic, &vector->fields);
		struct slice bytes = damaged(&seed, encoded(&message, ISUP_FORM_CIRCUIT));
		struct isup_fields first, second;
		struct isup_cause report;

		if (isup_decode(&message, ISUP_FORM_CIRCUIT, bytes, NULL) < 0 ||
		    isup_check_compatibility(&message, round % 2, &report) != ISUP_ACCEPT ||
		    isup_fields_read(&first, &message, NULL) < 0) {
			refused++;
		} else {
			assert_true(isup_fields_decode(&second, ISUP_FORM_BODY, encoded(&message, ISUP_FORM_BODY),
						       NULL) > 0);
			assert_memory_equal(&first, &second, sizeof(first));
		}
		free((void *)bytes.data);
	}
	assert_in_range(refused, ROUNDS / 10, ROUNDS * 9 / 10);
}

TEST(damaged_m3ua_is_refused_with_a_code_or_written_again)
{
	uint64_t seed = 3;

	for (unsigned round = 0; round < ROUNDS; round++) {
		struct slice bytes =
			damaged(&seed, encoded_m3ua(&m3ua_vectors[round % ARRAY_SIZE(m3ua_vectors)].message));
		struct m3ua_message message;
		struct fault fault;

		if (m3ua_decode(&message, bytes, &fault) < 0)
			assert_non_null(m3ua_error_name((uint32_t)fault.code));
		else
			assert_int_equal(m3ua_decode(&message, encoded_m3ua(&message), NULL), 0);
		free((void *)bytes.data);
	}
}

TEST(m3ua_faults_have_their_codes)
{
	static const struct {
		const char *octets;
		int code;
	} cases[] = {
		{ "02000301 00000008", M3UA_INVALID_VERSION },
		{ "01000901 00000008", M3UA_UNSUPPORTED_CLASS },
		{ "01000309 00000008", M3UA_UNSUPPORTED_TYPE },
		{ "01000301 00000010", M3UA_PROTOCOL_ERROR },
		{ "01000101 00000008", M3UA_MISSING_PARAMETER },
		{ "01000301 0000000c 00110003", M3UA_PARAMETER_FIELD_ERROR },
		{ "01000301 00000010 00110006 00000000", M3UA_PARAMETER_FIELD_ERROR },
		{ "01000101 00000010 02100008 00000001", M3UA_PARAMETER_FIELD_ERROR },
		{ "01000303 0000000d 00090005 01", 0 },	      /* no padding */
		{ "01000301 00000010 7fff0008 00000000", 0 }, /* an unknown parameter */
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct m3ua_message message;
		struct fault fault = { 0 };

		m3ua_decode(&message, octets_of(cases[i].octets), &fault);
		assert_int_equal(fault.code, cases[i].code);
	}
	assert_int_equal(m3ua_measure(octets_of("01000301 0000")), 0);
	assert_true(m3ua_measure(octets_of("01000301 00000004")) < 0);
	assert_true(m3ua_measure(octets_of("01000301 00010000")) < 0);
}

TEST(older_and_terser_forms_are_read)
{
	struct isup_fields fields;

	assert_int_equal(isup_fields_decode(&fields, ISUP_FORM_BODY, octets_of("10"), NULL), ISUP_RLC);
	assert_int_equal(isup_fields_decode(&fields, ISUP_FORM_BODY, octets_of("0c 02 00 03 02 80 91"), NULL),
			 ISUP_REL);
	assert_int_equal(fields.cause.value, CAUSE_USER_BUSY);
	/* One octet of redirection information, a calling number that is too short, and no closing octet. */
	assert_int_equal(isup_fields_decode(&fields, ISUP_FORM_CIRCUIT, octets_of(IAM_HEAD "130103 0a0103"), NULL),
			 ISUP_IAM);
	assert_int_equal(fields.redirection.indicator, ISUP_CALL_DIVERTED);
	assert_false(fields.calling.present);
}

TEST(writing_fields_keeps_what_has_no_field)
{
	struct isup_message message = decoded("0100 01 00 06e0 0a 00 02 06 04 82102103 f402000a c00401031021 00");
	struct isup_fields fields = { .forward = { true, .interworking = 1 },
				      .called = NUMBER("123456", .nature = 3),
				      .additional_calling = NUMBER("78", .nature = 3) };

	assert_int_equal(isup_fields_write(&fields, &message, NULL), 0);
	assert_octets(encoded(&message, ISUP_FORM_BODY),
		      octets_of("01 00 0ee0 0a 00 02 07 05 0310214365 f402000a c00401031021 c00406031087 00"));
}

TEST(what_cannot_be_written_is_refused)
{
	struct isup_message message = built(ISUP_IAM, 1, &(struct isup_fields){ .called = NUMBER("1", .nature = 3) });
	uint8_t buffer[ISUP_ENCODED_MAX] = { 0 };
	struct writer writer = writer_of(buffer, sizeof(buffer));
	struct fault fault;

	assert_true(isup_encode(&message, ISUP_FORM_BODY, &writer, &fault) < 0);
	assert_string_equal(fault.text, "IAM lacks its nature of connection indicators");
	assert_true(isup_fields_write(&(struct isup_fields){ .called = NUMBER("1x", .nature = 3) }, &message, NULL) <
		    0);
	isup_message_init(&message, ISUP_ANM, 1);
	for (unsigned i = 0; i <= ISUP_VALUES_MAX / UINT8_MAX; i++)
		isup_message_add(&message, ISUP_ACCESS_TRANSPORT, slice_of(buffer, UINT8_MAX));
	assert_true(isup_encode(&message, ISUP_FORM_BODY, &writer, NULL) < 0);
}

TEST(compatibility_instructions_are_followed)
{
	static const struct {
		const char *octets;
		bool can_pass_on;
		enum isup_verdict verdict;
		uint8_t cause;
		bool kept;
	} cases[] = {
		{ IAM_HEAD "f40100 00", false, ISUP_ACCEPT, 99, false },
		{ IAM_HEAD "f40100 00", true, ISUP_ACCEPT, 0, true },
		{ IAM_HEAD "f40100 3902f482 00", true, ISUP_RELEASE_CALL, 99, false },
		{ IAM_HEAD "f40100 3902f488 00", true, ISUP_DISCARD_MESSAGE, 0, false },
		{ IAM_HEAD "f40100 3902f48c 00", true, ISUP_DISCARD_MESSAGE, 110, false },
		{ IAM_HEAD "f40100 3902f490 00", true, ISUP_ACCEPT, 0, false },
		{ IAM_HEAD "f40100 3905f50282f494 00", true, ISUP_ACCEPT, 99, false },
		{ IAM_HEAD "f40100 3902f480 00", true, ISUP_ACCEPT, 0, true },
		{ IAM_HEAD "f40100 3902f480 00", false, ISUP_RELEASE_CALL, 99, false },
		{ IAM_HEAD "f40100 3902f4a4 00", false, ISUP_DISCARD_MESSAGE, 110, false },
		{ IAM_HEAD "f40100 3902f4c0 00", false, ISUP_ACCEPT, 0, false },
		{ IAM_HEAD "f50100 f40100 3904f58cf482 00", false, ISUP_RELEASE_CALL, 99, false },
		{ "0100 0c 0204 028090 f40100 3902f48c 00", false, ISUP_ACCEPT, 99, false },
		{ "0100 10 01 f40100 00", false, ISUP_ACCEPT, 0, false },
		{ "0100 ee", false, ISUP_DISCARD_MESSAGE, 97, false },
		{ "0100 ee ffffff", false, ISUP_DISCARD_MESSAGE, 97, false },
		{ "0100 ee 01 380182 00", false, ISUP_RELEASE_CALL, 97, false },
		{ "0100 ee 01 380180 00", false, ISUP_RELEASE_CALL, 97, false },
		{ "0100 ee 01 380188 00", false, ISUP_DISCARD_MESSAGE, 0, false },
		{ "0100 ee 01 380194 00", false, ISUP_DISCARD_MESSAGE, 97, false },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct isup_message message = decoded(cases[i].octets);
		struct isup_cause report;
		enum isup_verdict verdict = isup_check_compatibility(&message, cases[i].can_pass_on, &report);

		if (verdict != cases[i].verdict || report.value != cases[i].cause ||
		    !!isup_message_find(&message, 0xf4).data != cases[i].kept)
			fail_msg("%s gave verdict %d and cause %d", cases[i].octets, verdict, report.value);
	}
}

TEST(later_parameters_get_instructions_once)
{
	struct isup_message message = decoded(IAM_HEAD "3d0111 2c01f9 39022c82 00");

	isup_add_compatibility(&message);
	isup_add_compatibility(&message);
	assert_octets(isup_message_find(&message, ISUP_PARAMETER_COMPATIBILITY), octets_of("3dc0 2c82"));
}

TEST(a_long_message_is_split_and_joined)
{
	static const uint8_t filler[200] = { 1 };
	struct isup_message message = decoded(IAM_HEAD "00"), second;

	isup_message_add(&message, ISUP_ACCESS_TRANSPORT, slice_of(filler, sizeof(filler)));
	assert_false(isup_segment(&message, &second));
	isup_message_add(&message, ISUP_USER_TO_USER_INFORMATION, slice_of(filler, 100));
	assert_true(isup_segment(&message, &second));
	assert_true(isup_is_segmented(&message));
	assert_in_range(encoded(&message, ISUP_FORM_CIRCUIT).length, 1, ISUP_MTP_MAX);
	assert_in_range(encoded(&second, ISUP_FORM_CIRCUIT).length, 1, ISUP_MTP_MAX);
	isup_reassemble(&message, &second);
	assert_octets(isup_message_find(&message, ISUP_ACCESS_TRANSPORT), slice_of(filler, sizeof(filler)));
	assert_octets(isup_message_find(&message, ISUP_USER_TO_USER_INFORMATION), slice_of(filler, 100));
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(isup_vectors_are_written_and_read),
		cmocka_unit_test(m3ua_vectors_are_written_and_read),
		cmocka_unit_test(random_numbers_survive_a_round_trip),
		cmocka_unit_test(damaged_isup_is_refused_or_read_the_same_twice),
		cmocka_unit_test(damaged_m3ua_is_refused_with_a_code_or_written_again),
		cmocka_unit_test(m3ua_faults_have_their_codes),
		cmocka_unit_test(older_and_terser_forms_are_read),
		cmocka_unit_test(writing_fields_keeps_what_has_no_field),
		cmocka_unit_test(what_cannot_be_written_is_refused),
		cmocka_unit_test(compatibility_instructions_are_followed),
		cmocka_unit_test(later_parameters_get_instructions_once),
		cmocka_unit_test(a_long_message_is_split_and_joined),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
