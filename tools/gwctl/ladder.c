/* A rail for each party, an arrow for each message, and its detail to the right. */
#include "tools/gwctl/ladder.h"

#include "common/base/macros.h"
#include "tools/gwctl/render.h"

#include <string.h>
#include <time.h>

#define MARGIN_FORMAT "%-12s  %-6s"
#define ARROW_MARGIN 3 /* the least on each side of a name: the rail, the arrow's end and a space */

static const struct rail {
	const char *party, *title;
	size_t column;
} rails[] = { { "ims", "IMS", 0 }, { "mgcf", "MGCF", 19 }, { "immgw", "IM-MGW", 35 }, { "cs", "CS", 43 } };

#define WIDTH 44

static const char *text_of(const json_t *event, const char *name)
{
	const char *text = json_string_value(json_object_get(event, name));

	return text ? text : "";
}

static size_t column_of(const char *party)
{
	for (size_t i = 0; i < ARRAY_SIZE(rails); i++)
		if (!strcmp(rails[i].party, party))
			return rails[i].column;
	return 0;
}

void ladder_write_heading(FILE *out)
{
	int column = 0;

	fprintf(out, MARGIN_FORMAT, "TIME", "CALL");
	for (size_t i = 0; i < ARRAY_SIZE(rails); i++)
		column += fprintf(out, "%*s%s", (int)rails[i].column - column, "", rails[i].title);
	fputc('\n', out);
}

static void draw_arrow(char row[WIDTH + 1], size_t from, size_t to, const char *name)
{
	size_t left = MIN(from, to), right = MAX(from, to);
	size_t length = MIN(strlen(name), right - left + 1 - 2 * ARROW_MARGIN);
	size_t start = left + (right - left + 1 - length) / 2;

	memset(row + left + 1, '-', right - left - 1);
	row[to > from ? right - 1 : left + 1] = to > from ? '>' : '<';
	row[start - 1] = row[start + length] = ' ';
	for (size_t i = 0; i < length; i++)
		row[start + i] = name[i] >= ' ' && name[i] <= '~' ? name[i] : '?';
}

static void write_margin(const json_t *event, FILE *out)
{
	json_int_t ms = json_integer_value(json_object_get(event, "time_ms"));
	json_int_t call = json_integer_value(json_object_get(event, "call"));
	char clock[32], id[32] = "-";
	time_t seconds = ms / 1000;
	struct tm parts = { 0 };

	localtime_r(&seconds, &parts);
	snprintf(clock, sizeof(clock), "%02d:%02d:%02d.%03d", parts.tm_hour, parts.tm_min, parts.tm_sec,
		 (int)(ms % 1000));
	if (call)
		snprintf(id, sizeof(id), "%" JSON_INTEGER_FORMAT " ", call);
	fprintf(out, MARGIN_FORMAT, clock, id);
}

void ladder_write_event(const json_t *event, FILE *out)
{
	size_t from = column_of(text_of(event, "from")), to = column_of(text_of(event, "to"));
	char row[WIDTH + 1];

	snprintf(row, sizeof(row), "%*s", WIDTH, "");
	for (size_t i = 0; i < ARRAY_SIZE(rails); i++)
		row[rails[i].column] = '|';
	if (from != to)
		draw_arrow(row, from, to, text_of(event, "message"));
	write_margin(event, out);
	fputs(row, out);
	if (*text_of(event, "detail")) {
		fputs("  ", out);
		render(json_object_get(event, "detail"), out);
	} else {
		fputc('\n', out);
	}
}
