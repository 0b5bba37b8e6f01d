/* Packs and unpacks AMR and AMR-WB payloads, and steps through mode sets. */
#include "common/media/payload/amr.h"

#include "common/media/codec.h"

#include <errno.h>

#define FRAME_TYPES 16
#define RESERVED (-EINVAL)

/* RFC 4867 table 1, and TS 26.201 table 2. §4.3.2 has a packet with any other type discarded. */
static const int16_t narrowband_bits[FRAME_TYPES] = {
	95, 103, 118, 134, 148, 159, 204, 244, 39, RESERVED, RESERVED, RESERVED, RESERVED, RESERVED, RESERVED, 0,
};
static const int16_t wideband_bits[FRAME_TYPES] = {
	132, 177, 253, 285, 317, 365, 397, 461, 477, 40, RESERVED, RESERVED, RESERVED, RESERVED, 0, 0,
};

int amr_frame_bits(enum media_codec codec, unsigned type)
{
	if (type >= FRAME_TYPES)
		return RESERVED;
	return codec == MEDIA_CODEC_AMR_WB ? wideband_bits[type] : narrowband_bits[type];
}

size_t amr_frame_octets(enum media_codec codec, unsigned type)
{
	return howmany(MAX(amr_frame_bits(codec, type), 0), 8);
}

bool amr_is_speech(enum media_codec codec, unsigned type)
{
	return type < media_codecs[codec].mode_count;
}

/* The two framings differ only in that one pads every field to an octet. */
static void skip_padding(const struct media_format *format, struct reader *reader)
{
	if (format->amr.octet_align)
		reader_align(reader);
}

static void add_padding(const struct media_format *format, struct writer *writer)
{
	if (format->amr.octet_align)
		writer_align(writer);
}

static void read_frame(struct reader *reader, unsigned bits, uint8_t *data)
{
	for (unsigned i = 0; i < bits / 8; i++)
		data[i] = reader_bits(reader, 8);
	if (bits % 8)
		data[bits / 8] = reader_bits(reader, bits % 8) << (8 - bits % 8);
}

static void write_frame(struct writer *writer, unsigned bits, const uint8_t *data)
{
	for (unsigned i = 0; i < bits / 8; i++)
		writer_bits(writer, data[i], 8);
	if (bits % 8)
		writer_bits(writer, data[bits / 8] >> (8 - bits % 8), bits % 8);
}

int amr_payload_decode(const struct media_format *format, struct slice bytes, struct amr_payload *payload)
{
	struct reader reader = reader_of(bytes);

	payload->cmr = reader_bits(&reader, 4);
	payload->count = 0;
	skip_padding(format, &reader);

	for (bool follows = true; follows;) {
		if (payload->count == AMR_PAYLOAD_FRAMES_MAX)
			return -EBADMSG;
		struct amr_frame *frame = &payload->frames[payload->count++];

		follows = reader_bits(&reader, 1);
		frame->type = reader_bits(&reader, 4);
		frame->damaged = !reader_bits(&reader, 1);
		frame->damaged_by_radio = false;
		skip_padding(format, &reader);
		if (amr_frame_bits(format->codec, frame->type) < 0)
			return -EBADMSG;
	}
	for (size_t i = 0; i < payload->count; i++) {
		read_frame(&reader, amr_frame_bits(format->codec, payload->frames[i].type), payload->frames[i].data);
		skip_padding(format, &reader);
	}
	reader_align(&reader);

	/* §4.5.1. This is also what keeps one framing from being misread as the other. */
	return reader.failed || reader_left(&reader) ? -EBADMSG : 0;
}

void amr_payload_encode(const struct media_format *format, const struct amr_payload *payload, struct writer *writer)
{
	writer_bits(writer, payload->cmr, 4);
	add_padding(format, writer);
	for (size_t i = 0; i < payload->count; i++) {
		writer_bits(writer, i + 1 < payload->count, 1);
		writer_bits(writer, payload->frames[i].type, 4);
		writer_bits(writer, !payload->frames[i].damaged, 1);
		add_padding(format, writer);
	}
	for (size_t i = 0; i < payload->count; i++) {
		write_frame(writer, amr_frame_bits(format->codec, payload->frames[i].type), payload->frames[i].data);
		add_padding(format, writer);
	}
	writer_align(writer);
}

uint16_t amr_mode_set(const struct media_format *format)
{
	uint16_t all = BIT(media_codecs[format->codec].mode_count) - 1;

	return format->amr.mode_set & all ?: all;
}

bool amr_fits(const struct media_format *from, const struct media_format *to)
{
	uint16_t modes = amr_mode_set(from);
	bool has_one_mode = !(modes & (modes - 1));

	if (from->codec != to->codec || modes & ~amr_mode_set(to))
		return false;
	if (has_one_mode)
		return true;
	if (to->amr.mode_change_neighbor && (!from->amr.mode_change_neighbor || modes != amr_mode_set(to)))
		return false;
	return to->amr.mode_change_period <= MAX(from->amr.mode_change_period, 1);
}

unsigned amr_mode_at_most(const struct media_format *format, unsigned mode)
{
	uint16_t modes = amr_mode_set(format);

	while (mode > 0 && !(modes & BIT(mode)))
		mode--;
	while (!(modes & BIT(mode)))
		mode++;
	return mode;
}

unsigned amr_mode_step(const struct media_format *format, unsigned mode, unsigned target)
{
	if (!format->amr.mode_change_neighbor || mode == target)
		return target;
	do
		mode = mode < target ? mode + 1 : mode - 1;
	while (!(amr_mode_set(format) & BIT(mode)));
	return mode;
}
