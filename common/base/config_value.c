/* Parsers for the common kinds of configuration value. */
#include "common/base/config.h"
#include "common/base/cursor.h"

#include <errno.h>
#include <limits.h>

static const struct {
	const char *name;
	unsigned ms;
} units[] = { { "h", 3600000 }, { "min", 60000 }, { "s", 1000 }, { "ms", 1 } };

/* A table row that gives no upper bound allows whatever the field can hold. */
static long most_of(const struct config_key *key)
{
	return key->most ? key->most : INT_MAX;
}

int config_parse_string(const struct config_value *value, void *field, struct fault *fault)
{
	if (!*value->text)
		return fault_set(fault, 0, "expected a value");
	*(const char **)field = value->text;
	return 0;
}

int config_parse_path(const struct config_value *value, void *field, struct fault *fault)
{
	const char **path = field;

	if (!*value->text)
		return fault_set(fault, 0, "expected a path");
	*path = *value->text == '/' ? value->text : arena_printf(value->arena, "%s/%s", value->folder, value->text);
	return *path ? 0 : -ENOMEM;
}

int config_parse_boolean(const struct config_value *value, void *field, struct fault *fault)
{
	static const char *const words[] = { "no", "yes", "off", "on", "false", "true", "0", "1" };

	for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
		if (strcasecmp(value->text, words[i]) == 0) {
			*(bool *)field = i % 2;
			return 0;
		}
	}
	return fault_set(fault, 0, "expected yes or no");
}

static int parse_number(const struct config_value *value, long *number, struct fault *fault)
{
	bool negative = *value->text == '-', has_sign = negative || *value->text == '+';
	uint64_t magnitude;

	if (slice_to_unsigned(slice_of_string(value->text + has_sign), UINT_MAX, &magnitude) == 0) {
		*number = negative ? -(long)magnitude : (long)magnitude;
		if (*number >= value->key->least && *number <= most_of(value->key))
			return 0;
	}
	return fault_set(fault, 0, "expected a whole number from %ld to %ld", value->key->least, most_of(value->key));
}

int config_parse_unsigned(const struct config_value *value, void *field, struct fault *fault)
{
	long number = 0;
	int result = parse_number(value, &number, fault);

	*(unsigned *)field = (unsigned)number;
	return result;
}

int config_parse_integer(const struct config_value *value, void *field, struct fault *fault)
{
	long number = 0;
	int result = parse_number(value, &number, fault);

	*(int *)field = (int)number;
	return result;
}

static void write_duration(struct writer *text, long ms)
{
	size_t unit = 0;

	while (ms % units[unit].ms)
		unit++;
	writer_printf(text, "%ld%s", ms / units[unit].ms, ms ? units[unit].name : "");
}

int config_parse_duration(const struct config_value *value, void *field, struct fault *fault)
{
	size_t digits = strspn(value->text, "0123456789");
	struct slice unit = slice_trim(slice_of_string(value->text + digits));
	char buffer[64];
	struct writer range = writer_of(buffer, sizeof(buffer));
	uint64_t count;

	if (slice_to_unsigned(slice_of(value->text, digits), UINT_MAX, &count) == 0) {
		for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
			long ms = (long)count * units[i].ms;
			bool named = slice_is(unit, units[i].name) || (!count && !unit.length);

			if (named && ms >= value->key->least && ms <= most_of(value->key)) {
				*(unsigned *)field = (unsigned)ms;
				return 0;
			}
		}
	}
	write_duration(&range, value->key->least);
	writer_string(&range, " to ");
	write_duration(&range, most_of(value->key));
	return fault_set(fault, 0, "expected a time from %s, with its unit (ms, s, min or h)", writer_text(&range));
}

int config_parse_choice(const struct config_value *value, void *field, struct fault *fault)
{
	const char *const *choices = value->key->choices;
	char buffer[sizeof(fault->text)];
	struct writer list = writer_of(buffer, sizeof(buffer));

	for (unsigned i = 0; choices[i]; i++) {
		if (strcasecmp(value->text, choices[i]) == 0) {
			*(unsigned *)field = i;
			return 0;
		}
		writer_printf(&list, "%s%s", !i ? "" : choices[i + 1] ? ", " : " or ", choices[i]);
	}
	return fault_set(fault, 0, "expected %s", writer_text(&list));
}

int config_parse_list(const struct config_value *value, void *field, struct fault *fault)
{
	struct slice rest = slice_of_string(value->text);
	struct config_list *list = field;

	list->count = 1;
	for (size_t i = 0; i < rest.length; i++)
		list->count += rest.data[i] == ',';
	list->items = arena_alloc(value->arena, list->count * sizeof(*list->items));
	if (!list->items)
		return -ENOMEM;
	for (size_t i = 0; i < list->count; i++) {
		list->items[i] = arena_string(value->arena, slice_trim(slice_split(&rest, ',')));
		if (!list->items[i])
			return -ENOMEM;
		if (!*list->items[i])
			return fault_set(fault, 0, "expected a comma list with no empty item");
	}
	return 0;
}
