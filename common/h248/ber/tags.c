/* The choices of H.248.1 A.2, as tables that serve both directions. */
#include "common/h248/ber/tags.h"

#include <assert.h>

#define CHOICE(...)                                                                                                    \
	{                                                                                                              \
		(const uint8_t[]){ __VA_ARGS__ }, sizeof((const uint8_t[]){ __VA_ARGS__ })                             \
	}

const struct ber_choice ber_request_descriptors =
	CHOICE(H248_DESCRIPTOR_MEDIA, H248_DESCRIPTOR_MODEM, H248_DESCRIPTOR_MUX, H248_DESCRIPTOR_EVENTS,
	       H248_DESCRIPTOR_EVENT_BUFFER, H248_DESCRIPTOR_SIGNALS, H248_DESCRIPTOR_DIGIT_MAP, H248_DESCRIPTOR_AUDIT);

const struct ber_choice ber_reply_descriptors = CHOICE(
	H248_DESCRIPTOR_ERROR, H248_DESCRIPTOR_MEDIA, H248_DESCRIPTOR_MODEM, H248_DESCRIPTOR_MUX,
	H248_DESCRIPTOR_EVENTS, H248_DESCRIPTOR_EVENT_BUFFER, H248_DESCRIPTOR_SIGNALS, H248_DESCRIPTOR_DIGIT_MAP,
	H248_DESCRIPTOR_OBSERVED_EVENTS, H248_DESCRIPTOR_STATISTICS, H248_DESCRIPTOR_PACKAGES, H248_DESCRIPTOR_AUDIT);

const struct ber_choice ber_audited_descriptors =
	CHOICE(H248_DESCRIPTOR_MEDIA, H248_DESCRIPTOR_EVENTS, H248_DESCRIPTOR_EVENT_BUFFER, H248_DESCRIPTOR_SIGNALS,
	       H248_DESCRIPTOR_DIGIT_MAP, H248_DESCRIPTOR_STATISTICS, H248_DESCRIPTOR_PACKAGES);

const struct ber_choice ber_mids = CHOICE(H248_MID_IPV4, H248_MID_IPV6, H248_MID_DOMAIN, H248_MID_DEVICE, H248_MID_MTP);

const struct ber_choice ber_addresses =
	CHOICE(H248_MID_PORT, H248_MID_IPV4, H248_MID_IPV6, H248_MID_DOMAIN, H248_MID_DEVICE, H248_MID_MTP);

unsigned ber_choice_tag(const struct ber_choice *choice, unsigned value)
{
	unsigned number = 0;

	while (number < choice->count && choice->values[number] != value)
		number++;
	assert(number < choice->count);
	return FIELD(number);
}
