/*
 * The bearer service characteristics of a circuit (TS 29.332 table 10.1). Binary has the transmission medium
 * requirement as an Annex C tag. Text has the user service information of RFC 3108 §5.6.3.
 */
#include "immgw/control/change.h"

#include <errno.h>
#include <stdlib.h>

#define TRANSFER_CAPABILITY_MASK 0x1f /* of the first octet of the user service information */
#define HEXADECIMAL 16

static const struct {
	uint8_t medium_requirement;  /* Q.763 §3.54 */
	uint8_t transfer_capability; /* Q.931 §4.5.5 */
	bool clear_channel;
} services[] = {
	{ 0x00, 0x00, false }, /* speech */
	{ 0x03, 0x10, false }, /* 3.1 kHz audio */
	{ 0x02, 0x08, true },  /* 64 kbit/s unrestricted */
};

static int read_medium_requirement(const struct h248_parameter *tag, bool *clear_channel, struct fault *fault)
{
	const struct h248_value *value = STAILQ_FIRST(&tag->values);

	if (!value)
		return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "TMR has no value");
	for (size_t i = 0; i < ARRAY_SIZE(services); i++) {
		if (slice_equal(value->bytes, slice_of(&services[i].medium_requirement, 1))) {
			*clear_channel = services[i].clear_channel;
			return 0;
		}
	}
	return package_refuse_value(tag, value, fault);
}

static int read_service_information(struct slice digits, bool *clear_channel, struct fault *fault)
{
	char first_octet[sizeof("ff")], *end;
	unsigned long capability;

	slice_copy(slice_of(digits.data, MIN(digits.length, sizeof(first_octet) - 1)), first_octet,
		   sizeof(first_octet));
	capability = strtoul(first_octet, &end, HEXADECIMAL) & TRANSFER_CAPABILITY_MASK;
	for (size_t i = 0; end == &first_octet[sizeof(first_octet) - 1] && i < ARRAY_SIZE(services); i++) {
		if (services[i].transfer_capability == capability) {
			*clear_channel = services[i].clear_channel;
			return 0;
		}
	}
	return fault_set(fault, H248_ERROR_UNKNOWN_VALUE, "unsupported value %.*s of isup_usi", SLICE_ARGS(digits));
}

/* Other lines say nothing that a timeslot could act on. */
static int read_line(struct slice line, bool *clear_channel, struct fault *fault)
{
	struct slice type = slice_split(&line, '=');
	struct slice word = slice_split(&line, slice_is(type, "m") ? ' ' : ':');

	if (slice_is(type, "m") && !slice_is(word, "audio") && !slice_is(word, "data") && !slice_is(word, "-"))
		return fault_set(fault, H248_ERROR_MEDIA_TYPE, "a circuit does not carry %.*s", SLICE_ARGS(word));
	if (slice_is(type, "a") && slice_is(word, "isup_usi"))
		return read_service_information(slice_trim(line), clear_channel, fault);
	return 0;
}

int bearer_service_read(const struct h248_sessions *sessions, bool *clear_channel, struct fault *fault)
{
	const struct h248_session *session = STAILQ_FIRST(sessions);
	const struct h248_parameter *tag;

	if (!session)
		return 0;
	for (struct slice rest = session->sdp; rest.length;)
		if (read_line(slice_trim(slice_split(&rest, '\n')), clear_channel, fault) < 0)
			return -EINVAL;
	tag = h248_parameter_find(&session->properties, H248_ANNEX_C_TMR);
	return tag ? read_medium_requirement(tag, clear_channel, fault) : 0;
}
