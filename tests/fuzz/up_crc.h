/* Puts the CRCs of a UP frame right, without which a mutation would seldom get past them. */
#pragma once

#include "common/base/cursor.h"

/* Bit by bit, so that it also checks the codec's tables. */
static inline unsigned fuzz_crc(struct slice bytes, unsigned bits, unsigned polynomial)
{
	unsigned value = 0;

	for (size_t i = 0; i < 8 * bytes.length; i++) {
		unsigned feedback = (value >> (bits - 1) ^ bytes.data[i / 8] >> (7 - i % 8)) & 1;

		value = (value << 1 ^ feedback * polynomial) & (BIT(bits) - 1);
	}
	return value;
}

/* Appends the frame to `writer`. One that is too short for both CRCs stays as it is, and gives false. */
static inline bool fuzz_mend_up_frame(struct writer *writer, struct slice frame)
{
	struct reader reader = reader_of(frame);
	struct slice header = reader_slice(&reader, 2), payload;
	size_t start = writer->length;

	reader_u16(&reader);
	payload = reader_rest(&reader);
	writer_slice(writer, frame);
	if (!reader.failed)
		writer_patch_u16(writer, start + header.length,
				 (uint16_t)(fuzz_crc(header, 6, 0x2f) << 10 | fuzz_crc(payload, 10, 0x233)));
	return !reader.failed;
}
