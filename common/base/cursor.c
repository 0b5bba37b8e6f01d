/* The parts of the cursor that are not worth inlining. */
#include "common/base/cursor.h"

#include <stdarg.h>
#include <stdio.h>

uint32_t reader_bits(struct reader *reader, unsigned count)
{
	uint32_t value = 0;

	while (count) {
		unsigned take = MIN(count, 8 - reader->bit);

		if (!reader_left(reader)) {
			reader->failed = true;
			return 0;
		}
		reader->bit += take;
		value = value << take | (reader->data[reader->position] >> (8 - reader->bit) & ((1U << take) - 1));
		count -= take;
		if (reader->bit == 8)
			reader_align(reader);
	}
	return value;
}

void reader_align(struct reader *reader)
{
	if (reader->bit && reader_left(reader))
		reader->position++;
	reader->bit = 0;
}

static void write_decimal(struct writer *writer, unsigned long long value)
{
	char digits[sizeof("18446744073709551615")], *end = digits + sizeof(digits), *first = end;

	do
		*--first = (char)('0' + value % 10);
	while (value /= 10);
	writer_slice(writer, slice_of(first, (size_t)(end - first)));
}

static bool skip_prefix(const char **text, const char *prefix)
{
	bool found = strncmp(*text, prefix, strlen(prefix)) == 0;

	*text += found ? strlen(prefix) : 0;
	return found;
}

/*
 * Most of what a call writes is plain strings and numbers, which this does in a quarter of the C library's time.
 * Returns false for any other format, and for a text that does not fit with a zero after it.
 */
static bool write_plainly(struct writer *writer, const char *format, va_list list)
{
	for (;;) {
		const char *conversion = strchrnul(format, '%'), *text;
		int most = -1;

		writer_slice(writer, slice_of(format, (size_t)(conversion - format)));
		format = conversion;
		if (!*format)
			return !writer->failed && writer->length < writer->size;
		if (skip_prefix(&format, "%u")) {
			write_decimal(writer, va_arg(list, unsigned));
			continue;
		}
		if (skip_prefix(&format, "%llu")) {
			write_decimal(writer, va_arg(list, unsigned long long));
			continue;
		}
		if (skip_prefix(&format, "%.*s"))
			most = va_arg(list, int);
		else if (!skip_prefix(&format, "%s"))
			return false;
		text = va_arg(list, const char *);
		if (!text)
			return false;
		writer_slice(writer, slice_of(text, most < 0 ? strlen(text) : strnlen(text, (size_t)most)));
	}
}

void writer_printf(struct writer *writer, const char *format, ...)
{
	size_t room = writer->size - writer->length;
	struct writer trial = *writer;
	va_list list;
	int length;

	if (writer->failed)
		return;
	va_start(list, format);
	bool is_done = write_plainly(&trial, format, list);

	va_end(list);
	if (is_done) {
		writer->length = trial.length;
		writer->data[writer->length] = '\0';
		return;
	}
	va_start(list, format);
	length = vsnprintf((char *)writer->data + writer->length, room, format, list);
	va_end(list);
	if (length < 0 || (size_t)length >= room)
		writer->failed = true;
	else
		writer->length += (size_t)length;
}

const char *writer_text(struct writer *writer)
{
	if (writer->length == writer->size) {
		writer->failed = true;
		writer->length--;
	}
	writer->data[writer->length] = '\0';
	return (const char *)writer->data;
}

void writer_bits(struct writer *writer, uint32_t value, unsigned count)
{
	while (count) {
		unsigned put = MIN(count, 8 - writer->bit);

		if (!writer->bit)
			writer_u8(writer, 0);
		if (writer->failed)
			return;
		count -= put;
		writer->data[writer->length - 1] |= (value >> count & ((1U << put) - 1)) << (8 - writer->bit - put);
		writer->bit = (writer->bit + put) % 8;
	}
}

void writer_align(struct writer *writer)
{
	writer->bit = 0;
}

void writer_patch_u8(struct writer *writer, size_t position, uint8_t value)
{
	if (position < writer->length)
		writer->data[position] = value;
	else
		writer->failed = true;
}

void writer_patch_u16(struct writer *writer, size_t position, uint16_t value)
{
	writer_patch_u8(writer, position, (uint8_t)(value >> 8));
	writer_patch_u8(writer, position + 1, (uint8_t)value);
}

void writer_patch_u32(struct writer *writer, size_t position, uint32_t value)
{
	writer_patch_u16(writer, position, (uint16_t)(value >> 16));
	writer_patch_u16(writer, position + 2, (uint16_t)value);
}

void writer_insert(struct writer *writer, size_t position, struct slice bytes)
{
	if (writer->failed || position > writer->length || bytes.length > writer->size - writer->length) {
		writer->failed = true;
	} else if (bytes.length) {
		memmove(writer->data + position + bytes.length, writer->data + position, writer->length - position);
		memcpy(writer->data + position, bytes.data, bytes.length);
		writer->length += bytes.length;
	}
}
