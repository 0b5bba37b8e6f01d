/* What RFCIs stand for: the subflows of AMR, AMR-WB and 64 kbit/s PCM (TS 26.102, TS 26.202). */
#pragma once

#include "common/media/description.h"
#include "common/media/payload/up.h"

/*
 * The set for MEDIA_CODEC_AMR or MEDIA_CODEC_AMR_WB: the `modes` (bit n for mode n) from the highest down, SID, and
 * no data, numbered from 0. Data frames have a payload CRC. The caller sets `versions`.
 */
void up_set_for_amr(struct up_initialisation *set, enum media_codec codec, uint16_t modes);

/* One RFCI, numbered 0, of one subflow with so many octets. */
void up_set_for_octets(struct up_initialisation *set, size_t octets);

/*
 * The AMR or AMR-WB frame type that has an RFCI's size, or -EINVAL. The sizes of all types differ, so the sum alone
 * decides. The payload is the frame's bits as `struct amr_frame` holds them.
 */
int up_amr_frame_type(enum media_codec codec, const struct up_rfci *rfci);

/* The first RFCI of a set that has so many bits in all, or NULL. */
const struct up_rfci *up_find_rfci_of_size(const struct up_initialisation *set, unsigned bits);
