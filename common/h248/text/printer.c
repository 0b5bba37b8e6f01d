/* Braces, commas and indentation. */
#include "common/h248/text/printer.h"

static void new_line(struct h248_encoder *encoder)
{
	static const char margin[] = "\n\t\t\t\t\t\t\t\t\t\t\t\t\t\t\t";

	if (!encoder->compact)
		writer_slice(&encoder->out, slice_of(margin, MIN(1 + encoder->depth, sizeof(margin) - 1)));
}

static void open_brace(struct h248_encoder *encoder)
{
	struct slice written = writer_written(&encoder->out);

	if (!encoder->compact && written.length && written.data[written.length - 1] != ' ')
		writer_u8(&encoder->out, ' ');
	writer_u8(&encoder->out, '{');
}

void printer_next(struct h248_encoder *encoder)
{
	if (!encoder->depth)
		return;
	if (encoder->opening)
		open_brace(encoder);
	else
		writer_u8(&encoder->out, ',');
	encoder->opening = false;
	new_line(encoder);
}

void printer_item(struct h248_encoder *encoder, enum h248_token token)
{
	printer_next(encoder);
	printer_token(encoder, token);
}

void printer_assignment(struct h248_encoder *encoder, enum h248_token token)
{
	printer_item(encoder, token);
	printer_sign(encoder, '=');
}

void printer_number(struct h248_encoder *encoder, enum h248_token token, struct h248_optional number)
{
	if (number.present) {
		printer_assignment(encoder, token);
		h248_write_number(&encoder->out, number.value);
	}
}

void printer_choice(struct h248_encoder *encoder, enum h248_token token, const struct h248_token_set *set,
		    unsigned choice)
{
	if (set->tokens[choice]) {
		printer_assignment(encoder, token);
		printer_token(encoder, set->tokens[choice]);
	}
}

void printer_begin(struct h248_encoder *encoder)
{
	encoder->depth++;
	encoder->opening = true;
}

bool printer_end(struct h248_encoder *encoder)
{
	bool filled = !encoder->opening;

	encoder->depth--;
	encoder->opening = false;
	if (filled) {
		new_line(encoder);
		writer_u8(&encoder->out, '}');
	}
	return filled;
}

void printer_end_braced(struct h248_encoder *encoder)
{
	if (!printer_end(encoder)) {
		open_brace(encoder);
		writer_string(&encoder->out, encoder->compact ? "}" : " }");
	}
}

void printer_end_or_drop(struct h248_encoder *encoder, struct printer_mark mark)
{
	if (!printer_end(encoder)) {
		encoder->out.length = mark.length;
		encoder->opening = mark.opening;
	}
}

void printer_end_filled(struct h248_encoder *encoder, const char *what)
{
	if (!printer_end(encoder))
		ENCODER_REFUSE(encoder, H248_ERROR_INTERNAL, "an empty %s has no text form", what);
}
