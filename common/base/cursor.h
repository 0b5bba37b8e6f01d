/*
 * Bounds-checked reading and writing of bytes and bits, high octet first.
 *
 * Failure is sticky: past the end a reader yields zeros and a writer drops what it is given, and `failed` is set.
 * A codec therefore checks once, after a whole structure.
 */
#pragma once

#include "common/base/macros.h"
#include "common/base/slice.h"

struct reader {
	const uint8_t *data;
	size_t length;
	size_t position;
	unsigned bit; /* bits of data[position] that reader_bits() has taken */
	bool failed;
};

struct writer {
	uint8_t *data;
	size_t size;
	size_t length; /* a partly filled last octet counts */
	unsigned bit;  /* bits of the last octet that writer_bits() has filled, or 0 if it is whole */
	bool failed;
};

static inline struct reader reader_of(struct slice bytes)
{
	return (struct reader){ .data = bytes.data, .length = bytes.length };
}

static inline size_t reader_left(const struct reader *reader)
{
	return reader->length - reader->position;
}

/* The next octet without taking it, or -1 at the end. */
static inline int reader_peek(const struct reader *reader)
{
	return reader_left(reader) ? reader->data[reader->position] : -1;
}

static inline struct slice reader_slice(struct reader *reader, size_t length)
{
	if (length > reader_left(reader)) {
		reader->failed = true;
		reader->position = reader->length;
		return slice_of(NULL, 0);
	}
	if (length == 0)
		return slice_of(reader->data, 0);
	reader->position += length;
	return slice_of(reader->data + reader->position - length, length);
}

static inline struct slice reader_rest(struct reader *reader)
{
	return reader_slice(reader, reader_left(reader));
}

static inline uint8_t reader_u8(struct reader *reader)
{
	if (reader_left(reader))
		return reader->data[reader->position++];
	reader->failed = true;
	return 0;
}

static inline uint16_t reader_u16(struct reader *reader)
{
	unsigned high = reader_u8(reader);

	return (uint16_t)(high << 8 | reader_u8(reader));
}

static inline uint32_t reader_u32(struct reader *reader)
{
	uint32_t high = reader_u16(reader);

	return high << 16 | reader_u16(reader);
}

/* Takes up to 32 bits, top bit first. Call reader_align() before going back to whole octets. */
uint32_t reader_bits(struct reader *reader, unsigned count);
void reader_align(struct reader *reader);

static inline struct writer writer_of(void *buffer, size_t size)
{
	return (struct writer){ .data = buffer, .size = size };
}

static inline struct slice writer_written(const struct writer *writer)
{
	return slice_of(writer->data, writer->length);
}

static inline void writer_slice(struct writer *writer, struct slice bytes)
{
	if (writer->failed || bytes.length > writer->size - writer->length) {
		writer->failed = true;
	} else if (bytes.length) {
		memcpy(writer->data + writer->length, bytes.data, bytes.length);
		writer->length += bytes.length;
	}
}

static inline void writer_u8(struct writer *writer, uint8_t value)
{
	writer_slice(writer, slice_of(&value, 1));
}

static inline void writer_u16(struct writer *writer, uint16_t value)
{
	writer_u8(writer, (uint8_t)(value >> 8));
	writer_u8(writer, (uint8_t)value);
}

static inline void writer_u32(struct writer *writer, uint32_t value)
{
	writer_u16(writer, (uint16_t)(value >> 16));
	writer_u16(writer, (uint16_t)value);
}

static inline void writer_string(struct writer *writer, const char *string)
{
	writer_slice(writer, slice_of_string(string));
}

/* Needs one spare octet, in which it leaves a NUL that `length` does not count. */
void writer_printf(struct writer *writer, const char *format, ...) PRINTF_LIKE(2, 3);

/* Ends the text with a NUL, cutting it short if the buffer is full, and returns it. The size must not be 0. */
const char *writer_text(struct writer *writer);

/* Puts up to 32 bits, top bit first; the rest of the last octet is zero. writer_align() ends that octet. */
void writer_bits(struct writer *writer, uint32_t value, unsigned count);
void writer_align(struct writer *writer);

/* Overwrite what was written earlier, such as a length or a pointer. */
void writer_patch_u8(struct writer *writer, size_t position, uint8_t value);
void writer_patch_u16(struct writer *writer, size_t position, uint16_t value);
void writer_patch_u32(struct writer *writer, size_t position, uint32_t value);

/* Puts `bytes` at `position` and moves what follows up. */
void writer_insert(struct writer *writer, size_t position, struct slice bytes);
