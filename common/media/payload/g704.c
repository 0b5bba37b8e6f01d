/* Builds E1 and T1 frames, and hunts for them at any bit offset. */
#include "common/media/payload/g704.h"

#define CYCLE_BITS (64 * G704_MULTIFRAME_BITS_MAX) /* whole multiframes of either line */
#define WHOLE_BLOCK (BIT(G704_BLOCK_FRAMES) - 1)
#define TAIL_BITS (G704_TIMESLOTS * 8) /* of the block before, where a frame may begin */

/* Timeslot 0 of an E1 (G.704 §2.3). Si and the national bits are 1. */
#define E1_ALIGNMENT_SIGNAL 0x1b
#define E1_ALIGNMENT_MASK 0x7f
#define E1_SI 0x80
#define E1_NOT_ALIGNMENT 0x40
#define E1_REMOTE_ALARM 0x20
#define E1_NATIONAL 0x1f

/* The F bits of a T1 (G.704 §2.1.3.1), by frame number from 0: link, CRC, link, alignment, and so on. */
#define T1_ALIGNMENT_SIGNAL 0x0b /* 001011 */
#define T1_CRC_POLYNOMIAL 0x03	 /* x^6 + x + 1 */
#define T1_CRC_MASK 0x3f
#define T1_LINK_IDLE 0x7e7e /* HDLC flags */
#define T1_LINK_ALARM 0xff00

static const struct line {
	unsigned overhead_bits, timeslots, multiframe;
	unsigned blocks_to_align;   /* enough that speech does not imitate the signal */
	unsigned watched, too_many; /* of `errors`: three in a row (G.706 §4.1.1); for T1, two in four */
} lines[] = {
	[G704_E1] = { 8, 31, 2, 1, 0x7, 3 },
	[G704_T1] = { 1, 24, 24, 4, 0xf, 2 },
};

static unsigned frame_bits(enum g704_line line)
{
	return lines[line].overhead_bits + 8 * lines[line].timeslots;
}

static unsigned multiframe_bits(enum g704_line line)
{
	return lines[line].multiframe * frame_bits(line);
}

unsigned g704_last_timeslot(enum g704_line line)
{
	return lines[line].timeslots;
}

size_t g704_block_octets(enum g704_line line)
{
	return G704_BLOCK_FRAMES * frame_bits(line) / 8;
}

size_t g704_multiframe_octets(enum g704_line line)
{
	return multiframe_bits(line) / 8;
}

static bool has_alignment_signal(enum g704_line line, unsigned frame)
{
	return line == G704_E1 ? frame == 0 : frame % 4 == 3;
}

/* The bit of a six-bit word that a frame carries, where the word is spread over a multiframe. */
static unsigned spread_bit(unsigned word, unsigned frame)
{
	return word >> (5 - frame / 4) & 1;
}

static uint8_t crc6(uint8_t crc, unsigned value, unsigned bits)
{
	while (bits--)
		crc = (crc << 1 & T1_CRC_MASK) ^ ((crc >> 5 ^ value >> bits) & 1 ? T1_CRC_POLYNOMIAL : 0);
	return crc;
}

static unsigned e1_overhead(const struct g704_framer *framer, bool remote_alarm)
{
	if (has_alignment_signal(G704_E1, framer->frame))
		return E1_SI | E1_ALIGNMENT_SIGNAL;
	return E1_SI | E1_NOT_ALIGNMENT | (remote_alarm ? E1_REMOTE_ALARM : 0) | E1_NATIONAL;
}

static unsigned t1_overhead(struct g704_framer *framer, const uint8_t *timeslots, bool remote_alarm)
{
	if (framer->frame == 0) {
		framer->crc_due = framer->crc;
		framer->crc = 0;
	}
	framer->crc = crc6(framer->crc, 1, 1); /* F bits count as 1 */
	for (unsigned timeslot = 1; timeslot <= lines[G704_T1].timeslots; timeslot++)
		framer->crc = crc6(framer->crc, timeslots[timeslot], 8);

	if (has_alignment_signal(G704_T1, framer->frame))
		return spread_bit(T1_ALIGNMENT_SIGNAL, framer->frame);
	if (framer->frame % 2)
		return spread_bit(framer->crc_due, framer->frame);
	return (remote_alarm ? T1_LINK_ALARM : T1_LINK_IDLE) >> (15 - framer->link_bits++ % 16) & 1;
}

void g704_frame(struct g704_framer *framer, const struct g704_block *block, bool remote_alarm, struct writer *writer)
{
	const struct line *line = &lines[framer->line];

	for (unsigned i = 0; i < G704_BLOCK_FRAMES; i++) {
		const uint8_t *timeslots = block->frames[i];

		if (framer->line == G704_E1) {
			writer_u8(writer, e1_overhead(framer, remote_alarm));
			writer_slice(writer, slice_of(&timeslots[1], line->timeslots));
		} else {
			writer_bits(writer, t1_overhead(framer, timeslots, remote_alarm), 1);
			for (unsigned timeslot = 1; timeslot <= line->timeslots; timeslot++)
				writer_bits(writer, timeslots[timeslot], 8);
		}
		framer->frame = (framer->frame + 1) % line->multiframe;
	}
}

/* Where a frame lies in the deframer's stream, and its number in the multiframe. */
struct place {
	unsigned bit, frame;
};

/* The first frame that ends within this block, if multiframes begin at `alignment`. */
static struct place first_place(const struct g704_deframer *deframer, unsigned alignment)
{
	unsigned period = multiframe_bits(deframer->line);
	unsigned into = (deframer->position + period - alignment) % period;

	return (struct place){ TAIL_BITS - into % frame_bits(deframer->line), into / frame_bits(deframer->line) };
}

static struct place next_place(enum g704_line line, struct place place)
{
	return (struct place){ place.bit + frame_bits(line), (place.frame + 1) % lines[line].multiframe };
}

static uint8_t octet_at(const struct g704_deframer *deframer, unsigned bit)
{
	return (deframer->stream[bit / 8] << 8 | deframer->stream[bit / 8 + 1]) >> (8 - bit % 8);
}

static bool overhead_fits(const struct g704_deframer *deframer, struct place place)
{
	uint8_t octet = octet_at(deframer, place.bit);
	bool has_signal = has_alignment_signal(deframer->line, place.frame);

	if (deframer->line == G704_E1)
		return has_signal ? (octet & E1_ALIGNMENT_MASK) == E1_ALIGNMENT_SIGNAL : octet & E1_NOT_ALIGNMENT;
	return !has_signal || octet >> 7 == spread_bit(T1_ALIGNMENT_SIGNAL, place.frame);
}

static bool block_fits(const struct g704_deframer *deframer, unsigned alignment)
{
	struct place place = first_place(deframer, alignment);

	/* The first frame is passed over: it may begin in a block that was filler. */
	for (unsigned i = 1; i < G704_BLOCK_FRAMES; i++) {
		place = next_place(deframer->line, place);
		if (!overhead_fits(deframer, place))
			return false;
	}
	return true;
}

static void hunt(struct g704_deframer *deframer)
{
	for (unsigned alignment = 0; alignment < multiframe_bits(deframer->line); alignment++) {
		uint8_t *matches = &deframer->matches[alignment];

		*matches = block_fits(deframer, alignment) ? *matches + 1 : 0;
		if (*matches == lines[deframer->line].blocks_to_align) {
			memset(deframer->matches, 0, sizeof(deframer->matches));
			deframer->aligned = true;
			deframer->alignment = alignment;
			deframer->errors = 0;
			deframer->alarm_bits = 0;
			return;
		}
	}
}

static void read_overhead(struct g704_deframer *deframer, struct place place)
{
	const struct line *line = &lines[deframer->line];
	uint8_t octet = octet_at(deframer, place.bit);

	if (has_alignment_signal(deframer->line, place.frame)) {
		deframer->errors = deframer->errors << 1 | !overhead_fits(deframer, place);
		if ((unsigned)__builtin_popcount(deframer->errors & line->watched) >= line->too_many)
			deframer->aligned = false;
	} else if (deframer->line == G704_E1) {
		deframer->remote_alarm = octet & E1_REMOTE_ALARM;
	} else if (place.frame % 2 == 0) {
		/* Eight ones and eight zeros, seen at any phase: each bit is the inverse of the eighth before it. */
		uint32_t bits = deframer->alarm_bits = deframer->alarm_bits << 1 | octet >> 7;

		deframer->remote_alarm = (bits ^ bits >> 8) << 8 == UINT32_MAX << 8;
	}
}

static uint64_t extract(struct g704_deframer *deframer, uint64_t missing, struct g704_block *block)
{
	const struct line *line = &lines[deframer->line];
	struct place place = first_place(deframer, deframer->alignment);

	if (place.bit != TAIL_BITS)
		missing |= (missing << 1 | deframer->tail_is_missing) & WHOLE_BLOCK;

	for (unsigned i = 0; i < G704_BLOCK_FRAMES; i++, place = next_place(deframer->line, place)) {
		if (missing & BIT(i))
			continue;
		read_overhead(deframer, place);
		if (!deframer->aligned)
			return WHOLE_BLOCK;
		for (unsigned n = 0; n < line->timeslots; n++)
			block->frames[i][n + 1] = octet_at(deframer, place.bit + line->overhead_bits + 8 * n);
	}
	return missing;
}

uint64_t g704_deframe(struct g704_deframer *deframer, struct slice stream, uint64_t missing, struct g704_block *block)
{
	size_t octets = g704_block_octets(deframer->line);
	uint64_t empty = WHOLE_BLOCK;

	memmove(deframer->stream, &deframer->stream[octets], TAIL_BITS / 8);
	memcpy(&deframer->stream[TAIL_BITS / 8], stream.data, MIN(stream.length, octets));

	if (!deframer->aligned && !missing)
		hunt(deframer);
	if (deframer->aligned)
		empty = extract(deframer, missing, block);

	deframer->tail_is_missing = missing & BIT(G704_BLOCK_FRAMES - 1);
	deframer->position = (deframer->position + 8 * octets) % CYCLE_BITS;
	return empty;
}
