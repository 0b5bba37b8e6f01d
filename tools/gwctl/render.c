/* Aligned tables and lists. Everything is written twice: first to nowhere, to learn its width. */
#include "tools/gwctl/render.h"

#include "common/base/macros.h"

#include <ctype.h>
#include <string.h>

#define GAP 2

/* These write to `out` unless it is NULL, and return the width. */
static int write_text(const char *text, FILE *out)
{
	int width = 0;

	for (; *text; text++) {
		bool plain = *text >= ' ' && *text <= '~';

		if (out)
			fprintf(out, plain ? "%c" : "\\x%02x", (unsigned char)*text);
		width += plain ? 1 : 4;
	}
	return width;
}

static int write_value(json_t *value, FILE *out);

static int write_members(json_t *container, FILE *out)
{
	const char *name;
	json_t *member;
	size_t index;
	int width = 0;

	json_array_foreach(container, index, member) {
		width += write_text(index ? ", " : "", out);
		width += write_value(member, out);
	}
	json_object_foreach(container, name, member) {
		width += write_text(width ? " " : "", out);
		width += write_text(name, out);
		width += write_text("=", out);
		width += write_value(member, out);
	}
	return width ? width : write_text("-", out);
}

static int write_value(json_t *value, FILE *out)
{
	char number[32];

	if (json_string_length(value))
		return write_text(json_string_value(value), out);
	if (json_is_boolean(value))
		return write_text(json_is_true(value) ? "yes" : "no", out);
	if (!json_is_number(value))
		return write_members(value, out);
	snprintf(number, sizeof(number), json_is_integer(value) ? "%.0f" : "%g", json_number_value(value));
	return write_text(number, out);
}

static bool is_table(json_t *value)
{
	return json_is_object(json_array_get(value, 0));
}

/* The columns of all rows, in order of first appearance, each with its width. */
static json_t *measure_columns(json_t *rows)
{
	json_t *widths = json_object(), *row, *cell;
	const char *name;
	size_t index;

	json_array_foreach(rows, index, row) {
		json_object_foreach(row, name, cell) {
			int width = MAX(write_value(cell, NULL), (int)strlen(name));

			if (width > json_integer_value(json_object_get(widths, name)))
				json_object_set_new(widths, name, json_integer(width));
		}
	}
	return widths;
}

static int write_heading(const char *name, FILE *out)
{
	for (const char *c = name; *c; c++)
		fputc(isalnum((unsigned char)*c) ? toupper((unsigned char)*c) : '_', out);
	return (int)strlen(name);
}

/* With a NULL row, writes the headings. */
static void render_row(json_t *widths, json_t *row, FILE *out)
{
	const char *name;
	json_t *width;
	int padding = 0;

	json_object_foreach(widths, name, width) {
		fprintf(out, "%*s", padding, "");
		padding = (int)json_integer_value(width) + GAP;
		padding -= row ? write_value(json_object_get(row, name), out) : write_heading(name, out);
	}
	fputc('\n', out);
}

static void render_table(json_t *rows, FILE *out)
{
	json_t *widths = measure_columns(rows), *row;
	size_t index;

	render_row(widths, NULL, out);
	json_array_foreach(rows, index, row)
		render_row(widths, row, out);
	json_decref(widths);
}

static void render_object(json_t *object, FILE *out)
{
	const char *name;
	json_t *value;
	int width = 0;

	json_object_foreach(object, name, value)
		width = MAX(width, write_text(name, NULL));
	json_object_foreach(object, name, value) {
		if (is_table(value))
			continue;
		fprintf(out, "%*s", width + GAP - write_text(name, out), "");
		write_value(value, out);
		fputc('\n', out);
	}
	json_object_foreach(object, name, value) {
		if (is_table(value)) {
			fputc('\n', out);
			render_table(value, out);
		}
	}
}

void render(json_t *value, FILE *out)
{
	if (is_table(value)) {
		render_table(value, out);
	} else if (json_is_object(value)) {
		render_object(value, out);
	} else if (json_is_array(value) && !json_array_size(value)) {
		fputs("none\n", out);
	} else {
		write_value(value, out);
		fputc('\n', out);
	}
}
