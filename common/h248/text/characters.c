/* The table of character classes, and conversions that avoid the cost of printf. */
#include "common/h248/text/characters.h"

#include "common/h248/tree.h"

#define WITHIN(c, first, last) ((c) >= (first) && (c) <= (last))
#define DIGIT(c) WITHIN(c, '0', '9')
#define ALPHA(c) WITHIN((c) | 0x20, 'a', 'z')
#define HEX(c) (DIGIT(c) || WITHIN((c) | 0x20, 'a', 'f'))
#define NAME(c) (DIGIT(c) || ALPHA(c) || (c) == '_')
#define DOMAIN(c) (DIGIT(c) || ALPHA(c) || (c) == '-' || (c) == '.')
#define PATH(c) (NAME(c) || DOMAIN(c) || (c) == '/' || (c) == '*' || (c) == '$' || (c) == '@')
#define REST(c)                                                                                                        \
	(WITHIN(c, ':', '>') || (c) == '[' || (c) == ']' || (c) == '{' || (c) == '}' || (c) == ',' || (c) == '#')
#define SAFE(c) (WITHIN(c, '!', '~') && (c) != '"' && !REST(c))
#define LINE(c) ((c) != '\r' && (c) != '\n')
#define SPACE(c) ((c) == ' ' || (c) == '\t' || !LINE(c))
#define QUOTABLE(c) (((c) >= ' ' && (c) != '"' && (c) != 0x7f) || (c) == '\t')
#define LINE_TEXT(c) (LINE(c) && (c) != '\0')
#define SDP(c) (LINE_TEXT(c) && (c) != '\\')
#define DIGIT_MAP(c)                                                                                                   \
	(DOMAIN(c) || WITHIN(c, '(', '*') || (c) == '[' || (c) == ']' || (c) == '|' || (c) == '#' || SPACE(c))

#define IF(class, c) (class(c) ? H248_CLASS_##class : 0)
#define CLASSES_1(c)                                                                                                   \
	(IF(DIGIT, c) | IF(HEX, c) | IF(ALPHA, c) | IF(NAME, c) | IF(PATH, c) | IF(DOMAIN, c) | IF(SAFE, c) |          \
	 IF(SPACE, c) | IF(QUOTABLE, c) | IF(LINE, c) | IF(SDP, c) | IF(DIGIT_MAP, c) | IF(LINE_TEXT, c))
#define CLASSES_4(c) CLASSES_1(c), CLASSES_1((c) + 1), CLASSES_1((c) + 2), CLASSES_1((c) + 3)
#define CLASSES_16(c) CLASSES_4(c), CLASSES_4((c) + 4), CLASSES_4((c) + 8), CLASSES_4((c) + 12)
#define CLASSES_64(c) CLASSES_16(c), CLASSES_16((c) + 16), CLASSES_16((c) + 32), CLASSES_16((c) + 48)

const uint16_t h248_classes[] = { CLASSES_64(0), CLASSES_64(64), CLASSES_64(128), CLASSES_64(192) };

static unsigned hex_digit(uint8_t character)
{
	return DIGIT(character) ? character - '0' : h248_lower(character) - 'a' + 10;
}

bool h248_read_hex_number(struct slice text, uint64_t *number)
{
	if (!h248_all(text, H248_CLASS_HEX) || text.length > 2 * sizeof(*number))
		return false;
	*number = 0;
	for (size_t i = 0; i < text.length; i++)
		*number = *number << 4 | hex_digit(text.data[i]);
	return true;
}

bool h248_read_number(struct slice text, int64_t *number)
{
	struct reader reader = reader_of(text);
	bool hex = h248_skip_word(&reader, "0x");
	bool negative = !hex && h248_skip(&reader, '-');
	struct slice digits = reader_rest(&reader);
	uint64_t most = (uint64_t)INT64_MAX + negative;
	uint64_t size;

	if (hex ? !h248_read_hex_number(digits, &size) || size > most : slice_to_unsigned(digits, most, &size) < 0)
		return false;
	*number = (int64_t)(negative ? -size : size);
	return true;
}

bool h248_read_hex_octets(struct slice text, struct writer *octets)
{
	if (!h248_all(text, H248_CLASS_HEX) || text.length % 2)
		return false;
	for (size_t i = 0; i < text.length; i += 2)
		writer_u8(octets, (uint8_t)(hex_digit(text.data[i]) << 4 | hex_digit(text.data[i + 1])));
	return !octets->failed;
}

void h248_write_number(struct writer *writer, int64_t number)
{
	uint64_t rest = number < 0 ? -(uint64_t)number : (uint64_t)number;
	size_t count = 1;
	uint8_t *digits;

	if (number < 0)
		writer_u8(writer, '-');
	for (uint64_t power = 10; power <= rest; power *= 10)
		count++;
	digits = h248_claim(writer, count);
	if (!digits)
		return;
	/* By pairs, since each division must wait for the one before. */
	for (; count >= 2; rest /= 100) {
		unsigned pair = rest % 100;

		digits[--count] = (uint8_t)('0' + pair % 10);
		digits[--count] = (uint8_t)('0' + pair / 10);
	}
	if (count)
		digits[0] = (uint8_t)('0' + rest);
}

void h248_write_hex_octets(struct writer *writer, struct slice octets)
{
	static const char digits[] = "0123456789ABCDEF";

	for (size_t i = 0; i < octets.length; i++) {
		writer_u8(writer, digits[octets.data[i] >> 4]);
		writer_u8(writer, digits[octets.data[i] & 0xf]);
	}
}

void h248_write_quoted(struct writer *writer, struct slice text)
{
	struct reader reader = reader_of(text);

	writer_u8(writer, '"');
	writer_slice(writer, h248_take(&reader, H248_CLASS_QUOTABLE));
	while (reader_left(&reader)) {
		writer_u8(writer, reader_u8(&reader) == '"' ? '\'' : ' ');
		writer_slice(writer, h248_take(&reader, H248_CLASS_QUOTABLE));
	}
	writer_u8(writer, '"');
}
