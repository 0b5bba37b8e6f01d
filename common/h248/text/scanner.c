/* Lexemes of the text encoding, and the faults that name what was expected and what was found. */
#include "common/h248/text/scanner.h"

#include <assert.h>

#define LONGEST_QUOTATION 32
#define LONGEST_EXTENSION 6

void scanner_expected(struct scanner *scanner, const char *what)
{
	struct reader ahead = scanner->in;
	int next = reader_peek(&ahead);
	struct slice word = h248_take(&ahead, H248_CLASS_SAFE);

	scanner_mark(scanner);
	word.length = MIN(word.length, LONGEST_QUOTATION);
	if (next < 0)
		h248_decoder_fail(scanner->decoder, "expected %s, found the end of the message", what);
	if (word.length)
		h248_decoder_fail(scanner->decoder, "expected %s, found '%.*s'", what, SLICE_ARGS(word));
	if (next > ' ' && next <= '~')
		h248_decoder_fail(scanner->decoder, "expected %s, found '%c'", what, next);
	h248_decoder_fail(scanner->decoder, "expected %s, found octet 0x%02x", what, next);
}

void scanner_comments(struct scanner *scanner)
{
	h248_take(&scanner->in, H248_CLASS_SPACE);
	while (scanner_at(scanner, ';')) {
		h248_take(&scanner->in, H248_CLASS_LINE);
		h248_take(&scanner->in, H248_CLASS_SPACE);
	}
}

void scanner_expect(struct scanner *scanner, char character)
{
	if (!scanner_accept(scanner, character))
		scanner_expected(scanner, (const char[]){ '\'', character, '\'', '\0' });
}

struct slice scanner_word(struct scanner *scanner, unsigned classes, const char *what)
{
	struct slice word;

	scanner_mark(scanner);
	word = h248_take(&scanner->in, classes);
	if (!word.length)
		scanner_expected(scanner, what);
	scanner_space(scanner);
	return word;
}

enum h248_token scanner_token(struct scanner *scanner)
{
	enum h248_token token;

	scanner_mark(scanner);
	token = h248_token_of(h248_take(&scanner->in, H248_CLASS_NAME));
	/* Keywords are not reserved: "mo/x" is an item of a package "mo". */
	if (!token || scanner_at(scanner, '/')) {
		scanner_back(scanner);
		return TOKEN_NONE;
	}
	scanner_space(scanner);
	return token;
}

bool scanner_accept_token(struct scanner *scanner, enum h248_token token)
{
	if (scanner_token(scanner) == token)
		return true;
	scanner_back(scanner);
	return false;
}

int scanner_try_choice(struct scanner *scanner, const struct h248_token_set *set)
{
	enum h248_token token = scanner_token(scanner);

	for (unsigned i = 0; token && i < set->count; i++)
		if (set->tokens[i] == token)
			return (int)i;
	scanner_back(scanner);
	return -1;
}

unsigned scanner_choice(struct scanner *scanner, const struct h248_token_set *set)
{
	int choice = scanner_try_choice(scanner, set);

	if (choice < 0)
		scanner_expected(scanner, set->what);
	return (unsigned)choice;
}

uint32_t scanner_number(struct scanner *scanner, uint32_t most, const char *what)
{
	uint32_t number;

	scanner_mark(scanner);
	if (!h248_is(reader_peek(&scanner->in), H248_CLASS_DIGIT))
		scanner_expected(scanner, what);
	if (!h248_take_number(&scanner->in, most, &number))
		h248_decoder_fail(scanner->decoder, "%s may not be above %u", what, most);
	scanner_space(scanner);
	return number;
}

unsigned scanner_assigned_choice(struct scanner *scanner, const struct h248_token_set *set)
{
	scanner_expect(scanner, '=');
	return scanner_choice(scanner, set);
}

struct h248_optional scanner_assigned_number(struct scanner *scanner, uint32_t most, const char *what)
{
	scanner_expect(scanner, '=');
	return H248_PRESENT(scanner_number(scanner, most, what));
}

struct slice scanner_name(struct scanner *scanner, const char *what)
{
	struct slice name = scanner_word(scanner, H248_CLASS_NAME, what);

	if (name.length >= H248_NAME_SIZE)
		h248_decoder_fail(scanner->decoder, "%s may not be longer than %d characters", what,
				  H248_NAME_SIZE - 1);
	return name;
}

struct slice scanner_value(struct scanner *scanner)
{
	struct reader start = scanner->in;
	struct slice quoted;

	if (!scanner_at(scanner, '"'))
		return scanner_word(scanner, H248_CLASS_SAFE, "a value");
	scanner_mark(scanner);
	reader_u8(&scanner->in);
	/* Version 2 allows no line end here, but peers' error texts have them. */
	h248_take(&scanner->in, H248_CLASS_QUOTABLE | H248_CLASS_SPACE);
	if (!h248_skip(&scanner->in, '"'))
		h248_decoder_fail(scanner->decoder, "a quoted string does not end");
	quoted = reader_slice(&start, scanner->in.position - start.position);
	scanner_space(scanner);
	return quoted;
}

struct slice scanner_extension(struct scanner *scanner)
{
	struct reader ahead = scanner->in;
	struct slice extension;
	size_t length;

	if (!h248_skip_word(&ahead, "X-") && !h248_skip_word(&ahead, "X+"))
		return slice_of(NULL, 0);
	length = h248_take(&ahead, H248_CLASS_ALPHA | H248_CLASS_DIGIT).length;
	if (!length || length > LONGEST_EXTENSION)
		scanner_expected(scanner, "an extension name of 1 to 6 characters");
	extension = reader_slice(&scanner->in, ahead.position - scanner->in.position);
	scanner_space(scanner);
	return extension;
}

void scanner_open(struct scanner *scanner)
{
	scanner_expect(scanner, '{');
	assert(scanner->depth < H248_MAX_DEPTH); /* the grammar has no recursion */
	scanner->counts[scanner->depth++] = 1;
}

bool scanner_more(struct scanner *scanner)
{
	if (scanner_accept(scanner, ',')) {
		h248_decoder_count(scanner->decoder, &scanner->counts[scanner->depth - 1]);
		return true;
	}
	if (!scanner_accept(scanner, '}'))
		scanner_expected(scanner, "',' or '}'");
	scanner->depth--;
	return false;
}

bool scanner_open_optional(struct scanner *scanner)
{
	if (!scanner_at(scanner, '{'))
		return false;
	scanner_open(scanner);
	return !scanner_at(scanner, '}') || scanner_more(scanner);
}

void scanner_once(struct scanner *scanner, bool seen)
{
	struct slice word;

	if (!seen || scanner->decoder->reply)
		return;
	scanner_back(scanner);
	word = h248_take(&scanner->in, H248_CLASS_NAME);
	h248_decoder_fail(scanner->decoder, "%.*s appears twice", SLICE_ARGS(word));
}
