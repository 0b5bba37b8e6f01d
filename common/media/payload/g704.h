/*
 * The frame structure of an E1 or T1 line (G.704), and finding it in a bit stream (G.706), for SAToP.
 *
 * E1 has the basic frame: CRC-4 is neither sent nor checked. T1 has the 24-frame multiframe (ESF): CRC-6 is sent,
 * but not checked. Work is done in blocks of 5 ms, which are whole octets on either line.
 */
#pragma once

#include "common/base/cursor.h"

#define G704_FRAMES_PER_MS 8
#define G704_BLOCK_FRAMES 40
#define G704_TIMESLOTS 32 /* an E1 uses 1 to 31, a T1 1 to 24 */
#define G704_BLOCK_OCTETS_MAX (G704_BLOCK_FRAMES * G704_TIMESLOTS)
#define G704_MULTIFRAME_BITS_MAX (24 * 193)

enum g704_line { G704_E1, G704_T1 };

struct g704_block {
	uint8_t frames[G704_BLOCK_FRAMES][G704_TIMESLOTS];
};

unsigned g704_last_timeslot(enum g704_line line);
size_t g704_block_octets(enum g704_line line);

/* The stream can gain or lose this many octets and keep its alignment. */
size_t g704_multiframe_octets(enum g704_line line);

/* Zeroed but for `line`, a framer or deframer is ready. */
struct g704_framer {
	enum g704_line line;
	unsigned frame;	      /* within the multiframe */
	unsigned link_bits;   /* sent on the T1's data link */
	uint8_t crc, crc_due; /* of this multiframe so far, and of the one before */
};

/* Writes g704_block_octets(). */
void g704_frame(struct g704_framer *framer, const struct g704_block *block, bool remote_alarm, struct writer *writer);

struct g704_deframer {
	enum g704_line line;
	bool aligned;
	bool remote_alarm; /* while aligned */

	unsigned position;    /* of the next block's first bit, counted modulo some multiframes */
	unsigned alignment;   /* the position at which multiframes begin */
	unsigned errors;      /* one bit for each recent alignment signal, set if it was wrong */
	uint32_t alarm_bits;  /* the last that can carry the remote alarm */
	bool tail_is_missing; /* the end of the block before */
	uint8_t stream[G704_TIMESLOTS + G704_BLOCK_OCTETS_MAX + 1]; /* that end, this block, and a spare octet */
	uint8_t matches[G704_MULTIFRAME_BITS_MAX];		    /* blocks in a row that fitted each alignment */
};

/*
 * Takes g704_block_octets() of `stream`, in which bit n of `missing` marks the nth frame's worth as filler; alignment
 * is held through those. Returns the same kind of mask for `block`: the frames that have no content.
 */
uint64_t g704_deframe(struct g704_deframer *deframer, struct slice stream, uint64_t missing, struct g704_block *block);
