/* The examples and the properties that ISUP and BICC share. */
#include "tests/fuzz/ss7.h"

#include "common/ss7/isup_compatibility.h"
#include "common/ss7/isup_segment.h"

#define NUMBER(text)                                                                                                   \
	{                                                                                                              \
		.present = true, .nature = ISUP_NATURE_NATIONAL, .plan = ISUP_PLAN_E164, .digits = { text }            \
	}

static const struct isup_fields every_field = {
	.connection = { .present = true, .continuity = ISUP_CONTINUITY_THIS_CIRCUIT },
	.forward = { .present = true, .isup_all_the_way = 1 },
	.optional_forward = { .present = true, .connected_line_requested = 1 },
	.category = { true, ISUP_CATEGORY_ORDINARY },
	.medium = { true, ISUP_MEDIUM_SPEECH },
	.hop_counter = { true, 20 },
	.called = NUMBER("2079460000"),
	.calling = NUMBER("113496001"),
	.redirecting = NUMBER("1134960002"),
	.original_called = NUMBER("1134960003"),
	.additional_calling = NUMBER("1134960004"),
	.redirection = { .present = true, .indicator = ISUP_CALL_DIVERTED, .counter = 2 },
	.called_directory = NUMBER("5"),
	.network_routing = NUMBER("D42"),
	.portability = { true, ISUP_PORTABILITY_PORTED },
	.subsequent = NUMBER("12"),
	.backward = { .present = true, .called_status = ISUP_STATUS_SUBSCRIBER_FREE },
	.optional_backward = { .present = true, .in_band = 1 },
	.event = { .present = true, .code = ISUP_EVENT_ALERTING },
	.notifications = { .present = true, .count = 2, .codes = { ISUP_NOTIFY_REMOTE_HOLD, ISUP_NOTIFY_DIVERTING } },
	.diversion = { .present = true, .subscription = ISUP_NOTIFY_WITH_NUMBER },
	.redirection_number = NUMBER("1134960005"),
	.redirection_restricted = { true, 1 },
	.connected = NUMBER("1134960006"),
	.additional_connected = NUMBER("1134960007"),
	.cause = { .present = true, .value = CAUSE_PROTOCOL_ERROR, .diagnostic_length = 1 },
	.congestion_level = { true, 1 },
	.initiator = { true, ISUP_BY_NETWORK },
	.continuity = { true, 1 },
	.information_request = { .present = true, .calling_number = 1 },
	.information = { .present = true, .calling_number = ISUP_NUMBER_INCLUDED },
	.supervision = { true, ISUP_HARDWARE_FAILURE },
	.range = { .present = true, .range = 30, .has_status = true, .status = { 0x55 } },
};

void fuzz_ss7_examples(void (*use)(struct isup_message *message))
{
	for (unsigned type = 0; type <= UINT8_MAX; type++) {
		struct isup_message full, bare;

		if (!isup_type_name(type))
			continue;
		isup_message_init(&full, type, 1);
		REQUIRE(isup_fields_write(&every_field, &full, NULL) == 0);
		isup_message_add(&full, ISUP_USER_TO_USER_INFORMATION, slice_of_string("between users"));
		isup_add_compatibility(&full);
		bare = full;
		for (size_t i = bare.count; i-- > 0;) {
			if (!isup_is_mandatory(type, bare.parameters[i].code))
				isup_message_remove_at(&bare, i);
		}
		use(&full);
		use(&bare);
	}
}

void fuzz_ss7_seed(const struct isup_message *message, enum isup_form form)
{
	struct writer writer = FUZZ_WRITER(ISUP_ENCODED_MAX);

	if (isup_encode(message, form, &writer, NULL) == 0)
		fuzz_seed(writer_written(&writer));
}

/* The encoder may refuse, since parameters that overlapped in the input can put a pointer out of reach. */
static void check_octets(const struct isup_message *message, enum isup_form form)
{
	struct writer first = FUZZ_WRITER(ISUP_ENCODED_MAX), second = FUZZ_WRITER(ISUP_ENCODED_MAX);
	struct isup_message again;

	if (isup_encode(message, form, &first, NULL) < 0)
		return;
	REQUIRE(isup_decode(&again, form, writer_written(&first), NULL) == 0);
	REQUIRE(again.type == message->type && again.cic == message->cic && again.count <= message->count);
	REQUIRE(isup_encode(&again, form, &second, NULL) == 0);
	REQUIRE_SAME(writer_written(&first), writer_written(&second));
}

/* Whatever was read can be written, and reads the same again. */
static void check_fields(const struct isup_message *message)
{
	struct isup_fields fields, again;
	struct isup_message rebuilt;
	struct fault fault;

	if (isup_fields_read(&fields, message, &fault) < 0) {
		REQUIRE(fault.code > 0 && fault.text[0]);
		return;
	}
	fields.bat = (struct bat){ 0 };
	isup_message_init(&rebuilt, message->type, message->cic);
	REQUIRE(isup_fields_write(&fields, &rebuilt, NULL) == 0 && isup_fields_read(&again, &rebuilt, NULL) == 0);
	REQUIRE_SAME(slice_of(&fields, offsetof(struct isup_fields, bat)),
		     slice_of(&again, offsetof(struct isup_fields, bat)));
	rebuilt = *message;
	isup_fields_write(&fields, &rebuilt, NULL);
}

static void check_compatibility(const struct isup_message *message, bool can_pass_on)
{
	struct isup_message checked = *message;
	struct isup_cause report;
	enum isup_verdict verdict = isup_check_compatibility(&checked, can_pass_on, &report);

	REQUIRE(checked.count <= message->count && (verdict != ISUP_RELEASE_CALL || report.present));
	REQUIRE(!report.present || report.diagnostic_length <= ISUP_DIAGNOSTIC_MAX);
	isup_add_compatibility(&checked);
}

/* Segmenting and reassembling loses no parameter. It may add the indicator that announces the second part. */
static void check_segmentation(const struct isup_message *message)
{
	struct isup_message first = *message, second;

	if (isup_is_segmented(&first))
		isup_clear_segmented(&first);
	if (!isup_segment(&first, &second) || first.overflow)
		return;
	REQUIRE(isup_is_segmented(&first) && second.type == ISUP_SGM);
	isup_reassemble(&first, &second);
	REQUIRE(first.count >= message->count || !isup_message_has_room(&first, UINT8_MAX));
}

void fuzz_ss7_message(const struct isup_message *message, enum isup_form form)
{
	check_octets(message, form);
	check_fields(message);
	check_compatibility(message, false);
	check_compatibility(message, true);
	check_segmentation(message);
}
