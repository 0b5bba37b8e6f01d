/* Expanding variables, and matching patterns against the long text of a message. */
#include "tools/h248tool/pattern.h"

#include "common/h248/text/characters.h"

#define GAP "..."

struct variable {
	SLIST_ENTRY(variable) link;
	struct slice name;
	struct slice value;
};

static const struct variable *find(const struct variables *variables, struct slice name)
{
	const struct variable *variable;

	SLIST_FOREACH(variable, &variables->list, link)
		if (slice_equal(variable->name, name))
			break;
	return variable;
}

bool variables_has(const struct variables *variables, struct slice name)
{
	return find(variables, name);
}

/* A newer value stands in front of an older one. */
int variables_set(struct variables *variables, struct slice name, struct slice value, struct fault *fault)
{
	struct variable entry = { .name = arena_copy(&variables->arena, name),
				  .value = arena_copy(&variables->arena, value) };
	struct variable *variable = arena_new(&variables->arena, struct variable);

	if (!h248_all(name, H248_CLASS_NAME))
		return fault_set(fault, 0, "'%.*s' is not a name for a variable", SLICE_ARGS(name));
	if (variables->arena.failed)
		return fault_set(fault, 0, "out of memory");
	*variable = entry;
	SLIST_INSERT_HEAD(&variables->list, variable, link);
	return 0;
}

/* Takes `opening`, a name and "}". H.248 itself has "${", as in "Add=${Media{", but never with "}" after one word. */
static bool take_reference(struct reader *reader, const char *opening, struct slice *name)
{
	struct reader ahead = *reader;

	if (!h248_skip_word(&ahead, opening))
		return false;
	*name = h248_take(&ahead, H248_CLASS_NAME);
	if (!name->length || !h248_skip(&ahead, '}'))
		return false;
	*reader = ahead;
	return true;
}

int variables_expand(const struct variables *variables, struct slice text, struct writer *out, struct fault *fault)
{
	struct reader reader = reader_of(text);
	const struct variable *variable;
	struct slice name;

	while (reader_left(&reader)) {
		if (!take_reference(&reader, "${", &name))
			writer_u8(out, reader_u8(&reader));
		else if ((variable = find(variables, name)))
			writer_slice(out, variable->value);
		else
			return fault_set_at(fault, 0, reader.position, "variable %.*s has no value", SLICE_ARGS(name));
	}
	return out->failed ? fault_set(fault, 0, "the statement is too long") : 0;
}

static bool inside_word(const struct reader *reader)
{
	return reader->position && h248_is(reader->data[reader->position - 1], H248_CLASS_NAME) &&
	       h248_is(reader_peek(reader), H248_CLASS_NAME);
}

/* A value ends at white space or punctuation, but for the colons of an IPv6 address. */
static struct slice take_value(struct reader *text)
{
	struct reader start = *text;

	do
		h248_take(text, H248_CLASS_SAFE);
	while (h248_skip(text, ':'));
	return reader_slice(&start, text->position - start.position);
}

/* Matches the pattern up to its next gap or its end, exactly where `text` stands. `variables` may be NULL. */
static bool match_here(struct reader *pattern, struct reader *text, struct variables *variables)
{
	struct slice name;
	struct slice value;

	if (inside_word(text))
		return false;
	for (;;) {
		if (inside_word(text) && h248_is(reader_peek(pattern), H248_CLASS_SPACE))
			return false;
		if (!inside_word(pattern)) {
			h248_take(pattern, H248_CLASS_SPACE);
			h248_take(text, H248_CLASS_SPACE);
		}
		if (!reader_left(pattern) || h248_skip_word(pattern, GAP))
			return !inside_word(text);
		if (take_reference(pattern, "%{", &name)) {
			value = take_value(text);
			if (!value.length || (variables && variables_set(variables, name, value, NULL) < 0))
				return false;
		} else if (h248_lower(reader_u8(pattern)) != h248_lower(reader_u8(text))) {
			return false;
		}
	}
}

/* Each part takes its first match, which leaves the most text for the parts after it. */
static bool match_parts(struct reader pattern, struct reader text, struct variables *variables)
{
	while (reader_left(&pattern)) {
		struct reader trial_pattern = pattern;
		struct reader trial_text = text;

		if (match_here(&trial_pattern, &trial_text, NULL))
			match_here(&pattern, &text, variables);
		else if (reader_left(&text))
			reader_u8(&text);
		else
			return false;
	}
	return true;
}

bool pattern_match(struct slice pattern, struct slice text, struct variables *variables)
{
	return match_parts(reader_of(pattern), reader_of(text), NULL) &&
	       match_parts(reader_of(pattern), reader_of(text), variables);
}
