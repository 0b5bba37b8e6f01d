/*
 * The lexical level of the text decoder. Whatever takes a lexeme also takes the white space and comments after it.
 * A function that does not find what it needs fails the decoder.
 */
#pragma once

#include "common/h248/decoder.h"
#include "common/h248/text/characters.h"
#include "common/h248/text/token.h"

struct scanner {
	struct h248_decoder *decoder;
	struct reader in;
	unsigned depth;
	unsigned *counts; /* of the members of each open list; room for H248_MAX_DEPTH */
};

noreturn void scanner_expected(struct scanner *scanner, const char *what);

void scanner_comments(struct scanner *scanner);

static inline void scanner_space(struct scanner *scanner)
{
	if (h248_is(reader_peek(&scanner->in), H248_CLASS_SPACE) || reader_peek(&scanner->in) == ';')
		scanner_comments(scanner);
}

static inline bool scanner_at(const struct scanner *scanner, char character)
{
	return reader_peek(&scanner->in) == character;
}

static inline bool scanner_accept(struct scanner *scanner, char character)
{
	if (!h248_skip(&scanner->in, character))
		return false;
	scanner_space(scanner);
	return true;
}

void scanner_expect(struct scanner *scanner, char character);

/* Starts a lexeme. scanner_back() returns to the start of the last one. */
static inline void scanner_mark(struct scanner *scanner)
{
	scanner->decoder->position = scanner->in.position;
}

static inline void scanner_back(struct scanner *scanner)
{
	scanner->in.position = scanner->decoder->position;
}

/* A run of one or more characters of `classes`. */
struct slice scanner_word(struct scanner *scanner, unsigned classes, const char *what);

/* A keyword. If what comes next is none, it takes nothing and returns TOKEN_NONE. */
enum h248_token scanner_token(struct scanner *scanner);
bool scanner_accept_token(struct scanner *scanner, enum h248_token token);

/* The place in `set` of the keyword that comes next. scanner_try_choice() returns -1 if it has none. */
int scanner_try_choice(struct scanner *scanner, const struct h248_token_set *set);
unsigned scanner_choice(struct scanner *scanner, const struct h248_token_set *set);

uint32_t scanner_number(struct scanner *scanner, uint32_t most, const char *what);

/* "=" and then a choice or a number. */
unsigned scanner_assigned_choice(struct scanner *scanner, const struct h248_token_set *set);
struct h248_optional scanner_assigned_number(struct scanner *scanner, uint32_t most, const char *what);

/* A NAME, and a VALUE with any quotes that it has. */
struct slice scanner_name(struct scanner *scanner, const char *what);
struct slice scanner_value(struct scanner *scanner);

/* An extensionParameter, or an empty slice if none comes next. */
struct slice scanner_extension(struct scanner *scanner);

/* A list is: scanner_open(); do { ... } while (scanner_more()); */
void scanner_open(struct scanner *scanner);
bool scanner_more(struct scanner *scanner);

/* For a list that may be left out or be empty: opens it, and returns true, if it has a member. */
bool scanner_open_optional(struct scanner *scanner);

/* Fails if the keyword just read has come before. */
void scanner_once(struct scanner *scanner, bool seen);
