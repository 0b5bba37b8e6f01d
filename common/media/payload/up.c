/* Reads and writes Iu and Nb UP frames. */
#include "common/media/payload/up.h"

#include <errno.h>
#include <stdlib.h>

/* Both CRCs start from zero, take the top bit first, and are not inverted. */
#define HEADER_CRC_BITS 6
#define HEADER_CRC_POLYNOMIAL 0x2f
#define PAYLOAD_CRC_BITS 10
#define PAYLOAD_CRC_POLYNOMIAL 0x233
#define REGISTER_BITS 16

/* What the header CRC covers. */
#define COVERED_OCTETS 2

#define ALIGNMENT_STEP_US 500
#define ALIGNMENT_STEPS_MAX 80
#define ALIGNMENT_ADVANCE 128

struct crc {
	unsigned bits, polynomial;
	uint16_t table[UINT8_MAX + 1]; /* for a register that holds the CRC in its top bits */
};

static struct crc header_crc = { .bits = HEADER_CRC_BITS, .polynomial = HEADER_CRC_POLYNOMIAL };
static struct crc payload_crc = { .bits = PAYLOAD_CRC_BITS, .polynomial = PAYLOAD_CRC_POLYNOMIAL };

static void fill_table(struct crc *crc)
{
	for (unsigned octet = 0; octet <= UINT8_MAX; octet++) {
		unsigned value = octet << 8;

		for (int bit = 0; bit < 8; bit++)
			value = value << 1 ^
				(value & BIT(REGISTER_BITS - 1) ? crc->polynomial << (REGISTER_BITS - crc->bits) : 0);
		crc->table[octet] = (uint16_t)value;
	}
}

__attribute__((constructor)) static void fill_tables(void)
{
	fill_table(&header_crc);
	fill_table(&payload_crc);
}

static unsigned crc_of(const struct crc *crc, struct slice bytes)
{
	uint16_t value = 0;

	for (size_t i = 0; i < bytes.length; i++)
		value = (uint16_t)(value << 8 ^ crc->table[value >> 8 ^ bytes.data[i]]);
	return value >> (REGISTER_BITS - crc->bits);
}

const char *up_cause_name(unsigned cause)
{
	static const char *const names[] = {
		[UP_CAUSE_HEADER_CRC] = "wrong header CRC",
		[UP_CAUSE_PAYLOAD_CRC] = "wrong payload CRC",
		[UP_CAUSE_UNEXPECTED_FRAME_NUMBER] = "unexpected frame number",
		[UP_CAUSE_FRAME_LOSS] = "frame loss",
		[UP_CAUSE_UNKNOWN_PDU_TYPE] = "unknown PDU type",
		[UP_CAUSE_UNKNOWN_PROCEDURE] = "unknown procedure",
		[UP_CAUSE_UNKNOWN_RESERVED_VALUE] = "unknown reserved value",
		[UP_CAUSE_UNKNOWN_FIELD] = "unknown field",
		[UP_CAUSE_TOO_SHORT] = "frame too short",
		[UP_CAUSE_MISSING_FIELDS] = "missing fields",
		[UP_CAUSE_UNEXPECTED_PDU_TYPE] = "unexpected PDU type",
		[UP_CAUSE_UNEXPECTED_PROCEDURE] = "unexpected procedure",
		[UP_CAUSE_UNEXPECTED_RFCI] = "unexpected RFCI",
		[UP_CAUSE_UNEXPECTED_VALUE] = "unexpected value",
		[UP_CAUSE_INITIALISATION_FAILED] = "initialisation failed",
		[UP_CAUSE_INITIALISATION_TIMED_OUT] = "initialisation timed out",
		[UP_CAUSE_INITIALISATION_REFUSED] = "initialisation refused repeatedly",
		[UP_CAUSE_RATE_CONTROL_FAILED] = "rate control failed",
		[UP_CAUSE_ERROR_EVENT_FAILED] = "error event failed",
		[UP_CAUSE_TIME_ALIGNMENT_UNSUPPORTED] = "time alignment not supported",
		[UP_CAUSE_TIME_ALIGNMENT_IMPOSSIBLE] = "that time alignment is not possible",
		[UP_CAUSE_VERSION_UNSUPPORTED] = "mode version not supported",
	};

	return cause < ARRAY_SIZE(names) && names[cause] ? names[cause] : "unknown cause";
}

unsigned up_rfci_bits(const struct up_rfci *rfci)
{
	unsigned bits = 0;

	for (size_t i = 0; i < UP_SUBFLOWS_MAX; i++)
		bits += rfci->bits[i];
	return bits;
}

const struct up_rfci *up_find_rfci(const struct up_initialisation *set, unsigned id)
{
	for (size_t i = 0; i < set->rfci_count; i++)
		if (set->rfcis[i].id == id)
			return &set->rfcis[i];
	return NULL;
}

int up_initialisation_append(struct up_initialisation *whole, const struct up_initialisation *part)
{
	if (whole->rfci_count && whole->subflow_count != part->subflow_count)
		return -EINVAL;
	/* There are only UP_RFCIS_MAX ids, so RFCIs that all differ also fit. */
	for (size_t i = 0; i < part->rfci_count; i++)
		if (up_find_rfci(whole, part->rfcis[i].id))
			return -EINVAL;
	memcpy(whole->rfcis + whole->rfci_count, part->rfcis, part->rfci_count * sizeof(*part->rfcis));
	whole->rfci_count += part->rfci_count;
	whole->subflow_count = part->subflow_count;
	whole->has_iptis |= part->has_iptis;
	whole->chained = part->chained;
	whole->versions = part->versions;
	whole->data_type = part->data_type;
	return 0;
}

static int refuse(struct fault *fault, enum up_cause cause)
{
	return fault_set(fault, cause, "%s", up_cause_name(cause));
}

static int read_rfcis(struct reader *reader, struct up_initialisation *set, struct fault *fault)
{
	for (bool last = false; !last;) {
		last = reader_bits(reader, 1);

		bool wide = reader_bits(reader, 1);
		struct up_rfci rfci = { .id = (uint8_t)reader_bits(reader, 6) };

		for (size_t i = 0; i < set->subflow_count; i++)
			rfci.bits[i] = (uint16_t)reader_bits(reader, wide ? 16 : 8);
		if (reader->failed)
			return refuse(fault, UP_CAUSE_TOO_SHORT);
		if (up_find_rfci(set, rfci.id))
			return refuse(fault, UP_CAUSE_UNEXPECTED_RFCI);
		set->rfcis[set->rfci_count++] = rfci;
	}
	return 0;
}

static int read_initialisation(struct reader *reader, struct up_initialisation *set, struct fault *fault)
{
	reader_bits(reader, 3);
	set->has_iptis = reader_bits(reader, 1);
	set->subflow_count = (uint8_t)reader_bits(reader, 3);
	set->chained = reader_bits(reader, 1);
	set->rfci_count = 0;

	int error = read_rfcis(reader, set, fault);

	if (error)
		return error;
	for (size_t i = 0; set->has_iptis && i < set->rfci_count; i++)
		set->rfcis[i].ipti = (uint8_t)reader_bits(reader, 4);
	reader_align(reader);
	set->versions = reader_u16(reader);
	set->data_type = reader_bits(reader, 4);
	if (!set->subflow_count || set->data_type > UP_PDU_DATA_WITHOUT_CRC)
		return refuse(fault, UP_CAUSE_UNEXPECTED_VALUE);
	return 0;
}

static void read_rate_control(struct reader *reader, struct up_frame *frame)
{
	reader_bits(reader, 2);
	frame->indicator_count = (uint8_t)reader_bits(reader, 6);
	for (unsigned rfci = 0; rfci < frame->indicator_count; rfci++)
		frame->barred |= (uint64_t)reader_bits(reader, 1) << rfci;
}

static int read_time_alignment(struct reader *reader, struct up_frame *frame, struct fault *fault)
{
	int value = reader_u8(reader), steps = value % ALIGNMENT_ADVANCE;

	if (!reader->failed && (steps == 0 || steps > ALIGNMENT_STEPS_MAX))
		return refuse(fault, UP_CAUSE_UNKNOWN_RESERVED_VALUE);
	frame->alignment_us = (value > ALIGNMENT_ADVANCE ? -steps : steps) * ALIGNMENT_STEP_US;
	return 0;
}

static int read_request(struct reader *reader, struct up_frame *frame, struct fault *fault)
{
	switch (frame->procedure) {
	case UP_INITIALISATION:
		return read_initialisation(reader, &frame->initialisation, fault);
	case UP_RATE_CONTROL:
		read_rate_control(reader, frame);
		return 0;
	case UP_TIME_ALIGNMENT:
		return read_time_alignment(reader, frame, fault);
	case UP_ERROR_EVENT:
		frame->distance = (uint8_t)reader_bits(reader, 2);
		frame->cause = (uint8_t)reader_bits(reader, 6);
		return 0;
	}
	return refuse(fault, UP_CAUSE_UNKNOWN_PROCEDURE);
}

/* An ACK and a NACK have no payload CRC: its bits are spare. */
static int read_control(struct slice payload, bool is_corrupt, struct up_frame *frame, struct fault *fault)
{
	struct reader reader = reader_of(payload);
	int error = 0;

	if (frame->kind > UP_NACK)
		return refuse(fault, UP_CAUSE_UNKNOWN_RESERVED_VALUE);
	if (frame->procedure > UP_ERROR_EVENT)
		return refuse(fault, UP_CAUSE_UNKNOWN_PROCEDURE);
	if (frame->kind == UP_REQUEST)
		error = is_corrupt ? refuse(fault, UP_CAUSE_PAYLOAD_CRC) : read_request(&reader, frame, fault);
	else if (frame->kind == UP_NACK)
		frame->cause = (uint8_t)reader_bits(&reader, 6);
	else if (frame->procedure == UP_RATE_CONTROL && payload.length)
		read_rate_control(&reader, frame);
	return reader.failed ? refuse(fault, UP_CAUSE_TOO_SHORT) : error;
}

static void read_header(struct reader *reader, struct up_frame *frame)
{
	frame->type = reader_bits(reader, 4);
	if (frame->type == UP_PDU_CONTROL) {
		frame->kind = reader_bits(reader, 2);
		frame->number = (uint8_t)reader_bits(reader, 2);
		frame->version = (uint8_t)(reader_bits(reader, 4) + 1);
		frame->procedure = reader_bits(reader, 4);
		return;
	}
	frame->number = (uint8_t)reader_bits(reader, 4);

	unsigned quality = reader_bits(reader, 2);

	frame->quality = quality > UP_BAD_RADIO ? UP_BAD : quality;
	frame->rfci = (uint8_t)reader_bits(reader, 6);
}

int up_decode(struct slice bytes, struct up_frame *frame, struct fault *fault)
{
	struct reader reader = reader_of(bytes);
	struct slice covered = reader_slice(&reader, COVERED_OCTETS);
	struct reader header = reader_of(covered);
	unsigned crc = reader_bits(&reader, HEADER_CRC_BITS);

	memset(frame, 0, offsetof(struct up_frame, initialisation));
	if (reader.failed)
		return refuse(fault, UP_CAUSE_TOO_SHORT);
	if (crc != crc_of(&header_crc, covered))
		return refuse(fault, UP_CAUSE_HEADER_CRC);
	read_header(&header, frame);
	if (frame->type == UP_PDU_DATA_WITHOUT_CRC) {
		reader_align(&reader);
		frame->payload = reader_rest(&reader);
		return 0;
	}
	if (frame->type != UP_PDU_DATA && frame->type != UP_PDU_CONTROL)
		return refuse(fault, UP_CAUSE_UNKNOWN_PDU_TYPE);
	crc = reader_bits(&reader, PAYLOAD_CRC_BITS);
	if (reader.failed)
		return refuse(fault, UP_CAUSE_TOO_SHORT);

	struct slice payload = reader_rest(&reader);
	bool is_corrupt = crc != crc_of(&payload_crc, payload);

	if (frame->type == UP_PDU_CONTROL)
		return read_control(payload, is_corrupt, frame, fault);
	frame->payload = payload;
	frame->payload_is_corrupt = is_corrupt;
	return 0;
}

static void write_initialisation(const struct up_initialisation *set, struct writer *writer)
{
	writer_bits(writer, 0, 3);
	writer_bits(writer, set->has_iptis, 1);
	writer_bits(writer, set->subflow_count, 3);
	writer_bits(writer, set->chained, 1);
	for (size_t i = 0; i < set->rfci_count; i++) {
		const struct up_rfci *rfci = &set->rfcis[i];
		bool wide = false;

		for (size_t j = 0; j < set->subflow_count; j++)
			wide |= rfci->bits[j] > UINT8_MAX;
		writer_bits(writer, i + 1 == set->rfci_count, 1);
		writer_bits(writer, wide, 1);
		writer_bits(writer, rfci->id, 6);
		for (size_t j = 0; j < set->subflow_count; j++)
			writer_bits(writer, rfci->bits[j], wide ? 16 : 8);
	}
	for (size_t i = 0; set->has_iptis && i < set->rfci_count; i++)
		writer_bits(writer, set->rfcis[i].ipti, 4);
	writer_align(writer);
	writer_u16(writer, set->versions);
	writer_bits(writer, set->data_type, 4);
}

static void write_rate_control(const struct up_frame *frame, struct writer *writer)
{
	writer_u8(writer, frame->indicator_count);
	for (unsigned rfci = 0; rfci < frame->indicator_count; rfci++)
		writer_bits(writer, frame->barred >> rfci & 1, 1);
}

static void write_control(const struct up_frame *frame, struct writer *writer)
{
	if (frame->kind == UP_NACK) {
		writer_bits(writer, frame->cause, 6);
	} else if (frame->kind == UP_ACK) {
		if (frame->procedure == UP_RATE_CONTROL && frame->indicator_count)
			write_rate_control(frame, writer);
	} else if (frame->procedure == UP_INITIALISATION) {
		write_initialisation(&frame->initialisation, writer);
	} else if (frame->procedure == UP_RATE_CONTROL) {
		write_rate_control(frame, writer);
	} else if (frame->procedure == UP_TIME_ALIGNMENT) {
		writer_u8(writer, (uint8_t)(abs(frame->alignment_us) / ALIGNMENT_STEP_US +
					    (frame->alignment_us < 0 ? ALIGNMENT_ADVANCE : 0)));
	} else {
		writer_bits(writer, frame->distance, 2);
		writer_bits(writer, frame->cause, 6);
	}
	writer_align(writer);
}

static void write_header(const struct up_frame *frame, struct writer *writer)
{
	writer_bits(writer, frame->type, 4);
	if (frame->type == UP_PDU_CONTROL) {
		writer_bits(writer, frame->kind, 2);
		writer_bits(writer, frame->number % UP_CONTROL_NUMBERS, 2);
		writer_bits(writer, frame->version - 1U, 4);
		writer_bits(writer, frame->procedure, 4);
	} else {
		writer_bits(writer, frame->number % UP_DATA_NUMBERS, 4);
		writer_bits(writer, frame->quality, 2);
		writer_bits(writer, frame->rfci, 6);
	}
}

void up_encode(const struct up_frame *frame, struct writer *writer)
{
	size_t start = writer->length;

	write_header(frame, writer);
	if (writer->failed)
		return;
	writer_bits(writer, crc_of(&header_crc, slice_of(writer->data + start, COVERED_OCTETS)), HEADER_CRC_BITS);
	if (frame->type != UP_PDU_DATA_WITHOUT_CRC)
		writer_bits(writer, 0, PAYLOAD_CRC_BITS);
	writer_align(writer);
	if (frame->type == UP_PDU_CONTROL)
		write_control(frame, writer);
	else
		writer_slice(writer, frame->payload);

	bool has_crc = frame->type == UP_PDU_DATA || (frame->type == UP_PDU_CONTROL && frame->kind == UP_REQUEST);

	if (writer->failed || !has_crc)
		return;

	struct reader written = reader_of(slice_of(writer->data + start, writer->length - start));

	reader_slice(&written, COVERED_OCTETS);

	unsigned crcs = reader_u16(&written);

	writer_patch_u16(writer, start + COVERED_OCTETS,
			 (uint16_t)(crcs | crc_of(&payload_crc, reader_rest(&written))));
}
