/*
 * The layout of the text encoder: an item to a line and a tab to a level, or no white space at all.
 *
 * The brace that opens a level is written with its first item, as most productions leave out an empty pair.
 */
#pragma once

#include "common/h248/encoder.h"
#include "common/h248/text/characters.h"
#include "common/h248/text/token.h"

static inline void printer_token(struct h248_encoder *encoder, enum h248_token token)
{
	struct slice form = h248_token_forms[token][encoder->compact];
	uint8_t *place = h248_claim(&encoder->out, form.length);

	/* Most are shorter than a call of memcpy(). */
	for (size_t i = 0; place && i < form.length; i++)
		place[i] = form.data[i];
}

/* "=", or a sign of inequality. */
static inline void printer_sign(struct h248_encoder *encoder, char sign)
{
	if (encoder->compact)
		writer_u8(&encoder->out, sign);
	else
		writer_slice(&encoder->out, slice_of((const char[]){ ' ', sign, ' ' }, 3));
}

/* Starts an item of the present level. */
void printer_next(struct h248_encoder *encoder);

/* Items that start with a keyword: alone, followed by "=", and followed by "=" and a value unless that is absent. */
void printer_item(struct h248_encoder *encoder, enum h248_token token);
void printer_assignment(struct h248_encoder *encoder, enum h248_token token);
void printer_number(struct h248_encoder *encoder, enum h248_token token, struct h248_optional number);
void printer_choice(struct h248_encoder *encoder, enum h248_token token, const struct h248_token_set *set,
		    unsigned choice);

void printer_begin(struct h248_encoder *encoder);

/* Ends a level, and returns whether it had an item. printer_end_braced() writes the braces even if not. */
bool printer_end(struct h248_encoder *encoder);
void printer_end_braced(struct h248_encoder *encoder);

/* For an item that the grammar does not allow to be empty: it is taken back to the mark if it turns out so. */
struct printer_mark {
	size_t length;
	bool opening;
};

static inline struct printer_mark printer_mark(const struct h248_encoder *encoder)
{
	return (struct printer_mark){ encoder->out.length, encoder->opening };
}

void printer_end_or_drop(struct h248_encoder *encoder, struct printer_mark mark);

/* Ends a level that is of no use without an item. */
void printer_end_filled(struct h248_encoder *encoder, const char *what);
