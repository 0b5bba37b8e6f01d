/* The subflows of each codec. */
#include "common/media/payload/up_codec.h"

#include "common/media/payload/amr.h"

#include <errno.h>

#define AMR_SUBFLOWS 3

/*
 * The bits of classes A and C for each frame type, up to SID; class B is the rest. AMR's are as a real RNC announces
 * them. That AMR-WB has its class A in one subflow and all else in a second is unconfirmed.
 */
static const struct classes {
	uint8_t subflow_count, sid;
	uint8_t a[AMR_NO_DATA + 1], c[AMR_NO_DATA + 1];
} narrowband = { AMR_SUBFLOWS, 8, { 42, 49, 55, 58, 61, 75, 65, 81, 39 }, { [6] = 40, [7] = 60 } },
  wideband = { 2, 9, { 54, 64, 72, 72, 72, 72, 72, 72, 72, 40 }, { 0 } };

static void add_rfci(struct up_initialisation *set, enum media_codec codec, const struct classes *classes,
		     unsigned type)
{
	uint16_t a = classes->a[type], c = classes->c[type];

	set->rfcis[set->rfci_count] = (struct up_rfci){
		.id = (uint8_t)set->rfci_count,
		.bits = { a, (uint16_t)(amr_frame_bits(codec, type) - a - c), c },
	};
	set->rfci_count++;
}

void up_set_for_amr(struct up_initialisation *set, enum media_codec codec, uint16_t modes)
{
	const struct classes *classes = codec == MEDIA_CODEC_AMR ? &narrowband : &wideband;

	*set = (struct up_initialisation){ .subflow_count = classes->subflow_count, .data_type = UP_PDU_DATA };
	for (unsigned mode = classes->sid; mode-- > 0;)
		if (modes & BIT(mode))
			add_rfci(set, codec, classes, mode);
	add_rfci(set, codec, classes, classes->sid);
	add_rfci(set, codec, classes, AMR_NO_DATA);
}

void up_set_for_octets(struct up_initialisation *set, size_t octets)
{
	*set = (struct up_initialisation){
		.subflow_count = 1,
		.data_type = UP_PDU_DATA,
		.rfci_count = 1,
		.rfcis[0].bits[0] = (uint16_t)(8 * octets),
	};
}

int up_amr_frame_type(enum media_codec codec, const struct up_rfci *rfci)
{
	int bits = (int)up_rfci_bits(rfci);

	/* From the top, so that no bits at all are NO_DATA and not SPEECH_LOST. */
	for (int type = AMR_NO_DATA; type >= 0; type--)
		if (amr_frame_bits(codec, (unsigned)type) == bits)
			return type;
	return -EINVAL;
}

const struct up_rfci *up_find_rfci_of_size(const struct up_initialisation *set, unsigned bits)
{
	for (size_t i = 0; i < set->rfci_count; i++)
		if (up_rfci_bits(&set->rfcis[i]) == bits)
			return &set->rfcis[i];
	return NULL;
}
