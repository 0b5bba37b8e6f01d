/* The character classes of H.248.1 Annex B, and the numbers and words that are made of them. */
#pragma once

#include <endian.h>

#include "common/base/cursor.h"

enum h248_class {
	H248_CLASS_DIGIT = 1 << 0,
	H248_CLASS_HEX = 1 << 1,
	H248_CLASS_ALPHA = 1 << 2,
	H248_CLASS_NAME = 1 << 3,
	H248_CLASS_PATH = 1 << 4,
	H248_CLASS_DOMAIN = 1 << 5,
	H248_CLASS_SAFE = 1 << 6,
	H248_CLASS_SPACE = 1 << 7,
	H248_CLASS_QUOTABLE = 1 << 8, /* may stand in a quoted string */
	H248_CLASS_LINE = 1 << 9,     /* does not end a line */
	H248_CLASS_SDP = 1 << 10,     /* neither ends a line of SDP nor escapes */
	H248_CLASS_DIGIT_MAP = 1 << 11,
	H248_CLASS_LINE_TEXT = 1 << 12, /* neither ends a line nor is NUL */
};

extern const uint16_t h248_classes[UINT8_MAX + 1];

/* `character` may be -1, as from reader_peek(). */
static inline bool h248_is(int character, unsigned classes)
{
	return character >= 0 && (h248_classes[character] & classes);
}

/* Takes the longest run of characters that are in any of `classes`. */
static inline struct slice h248_take(struct reader *reader, unsigned classes)
{
	struct reader ahead = *reader;

	while (h248_is(reader_peek(&ahead), classes))
		reader_u8(&ahead);
	return reader_slice(reader, ahead.position - reader->position);
}

/*
 * The same for the long runs of SDP, eight octets at a time. `classes` must hold every character but the backslash and
 * those up to CR.
 */
static inline struct slice h248_take_line(struct reader *reader, unsigned classes)
{
	const uint64_t each = UINT64_MAX / UINT8_MAX;
	struct reader ahead = *reader;
	uint64_t word, stops = 0;

	while (!stops && reader_left(&ahead) >= sizeof(word)) {
		memcpy(&word, &ahead.data[ahead.position], sizeof(word));
		word = le64toh(word);
		/* An octet that borrows in either subtraction gets its top bit set, and none before it does. */
		stops = ((word - each * ('\r' + 1)) | ((word ^ each * '\\') - each)) & ~word & each << 7;
		ahead.position += stops ? (size_t)__builtin_ctzll(stops) / 8 : sizeof(word);
	}
	h248_take(&ahead, classes);
	return reader_slice(reader, ahead.position - reader->position);
}

/* Takes a decimal number. Returns false if none comes next, or if it is above `most`. */
static inline bool h248_take_number(struct reader *reader, uint32_t most, uint32_t *number)
{
	struct reader ahead = *reader;
	uint64_t sum = 0;

	while (sum <= most && h248_is(reader_peek(&ahead), H248_CLASS_DIGIT))
		sum = sum * 10 + (reader_u8(&ahead) - '0');
	*number = (uint32_t)sum;
	return reader_slice(reader, ahead.position - reader->position).length && sum <= most;
}

static inline bool h248_skip(struct reader *reader, char character)
{
	return reader_peek(reader) == character && reader_u8(reader);
}

/* Whether `text` is not empty and has only characters of `classes`. */
static inline bool h248_all(struct slice text, unsigned classes)
{
	struct reader reader = reader_of(text);

	return text.length && h248_take(&reader, classes).length == text.length;
}

static inline uint8_t h248_lower(uint8_t character)
{
	return character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character;
}

/* slice_is() without its calls into the locale, for the codecs' inner loops. */
static inline bool h248_word_is(struct slice word, const char *keyword)
{
	for (size_t i = 0; i < word.length; i++)
		if (!keyword[i] || h248_lower(word.data[i]) != h248_lower((uint8_t)keyword[i]))
			return false;
	return !keyword[word.length];
}

/* A VALUE without its quotes, if it has them. */
static inline struct slice h248_unquote(struct slice value)
{
	struct reader reader = reader_of(value);

	return h248_skip(&reader, '"') ? reader_slice(&reader, value.length - 2) : value;
}

/* Takes `keyword`, in any case, if it comes next. */
static inline bool h248_skip_word(struct reader *reader, const char *keyword)
{
	struct reader ahead = *reader;

	for (; *keyword; keyword++)
		if (h248_lower(reader_u8(&ahead)) != h248_lower((uint8_t)*keyword))
			return false;
	reader->position = ahead.position;
	return true;
}

/* Each reads the whole of `text`, and returns false if it is not such a thing. */
bool h248_read_hex_number(struct slice text, uint64_t *number);
bool h248_read_number(struct slice text, int64_t *number); /* decimal, perhaps negative, or 0x and hexadecimal */
bool h248_read_hex_octets(struct slice text, struct writer *octets);

void h248_write_number(struct writer *writer, int64_t number);
void h248_write_hex_octets(struct writer *writer, struct slice octets);

/* Writes a quoted string. What one cannot hold is replaced. */
void h248_write_quoted(struct writer *writer, struct slice text);
