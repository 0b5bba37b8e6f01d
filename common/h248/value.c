/* The values of properties, parameters and statistics, between their types and their text (H.248.1 B.2). */
#include "common/h248/text/characters.h"
#include "common/h248/tree.h"

static const char *enumerator_name(const struct h248_item *item, int64_t number)
{
	for (const struct h248_enumerator *each = item->enumerators; each && each->name; each++)
		if (each->number == number)
			return each->name;
	return NULL;
}

bool h248_number_fits(const struct h248_name *name, int64_t number)
{
	switch (name->item->type) {
	case H248_TYPE_INTEGER: /* signed, but Annex E also writes 0xffffffff */
		return number >= INT32_MIN && number <= UINT32_MAX;
	case H248_TYPE_DOUBLE:
		return true;
	case H248_TYPE_ENUMERATION:
		if (!name->item->enumerators)
			return number >= 0 && number <= UINT32_MAX;
		return enumerator_name(name->item, number);
	case H248_TYPE_TONE:
		return number == H248_TONE_ANY || h248_tone_by_id(name->package, number);
	default:
		return false;
	}
}

static bool read_enumerator(const struct h248_item *item, struct slice text, int64_t *number)
{
	for (const struct h248_enumerator *each = item->enumerators; each && each->name; each++) {
		if (h248_word_is(text, each->name)) {
			*number = each->number;
			return true;
		}
	}
	return false;
}

static bool read_tone(const struct h248_name *name, struct slice text, int64_t *number)
{
	const struct h248_item *tone = h248_tone_by_name(name->package, text);

	*number = tone ? tone->id : H248_TONE_ANY;
	return tone || h248_word_is(text, "*");
}

static bool read_signal_name(struct slice text, int64_t *number)
{
	struct h248_name signal;

	h248_name_from_text(&signal, H248_SIGNAL, text);
	*number = signal.id;
	return signal.id != H248_ID_UNKNOWN;
}

static bool read_octets(struct h248_value *value, struct slice text, struct arena *arena)
{
	struct writer octets = writer_of(arena_alloc(arena, text.length), text.length);

	if (!octets.data || (!h248_word_is(text, "\"\"") && !h248_read_hex_octets(text, &octets)))
		return false;
	value->bytes = writer_written(&octets);
	return true;
}

static bool read_typed(struct h248_value *value, const struct h248_name *name, struct slice text, struct arena *arena)
{
	switch (name->item->type) {
	case H248_TYPE_BOOLEAN:
		value->number = h248_word_is(text, "on") || h248_word_is(text, "true");
		return value->number || h248_word_is(text, "off") || h248_word_is(text, "false");
	case H248_TYPE_TONE:
		return read_tone(name, text, &value->number);
	case H248_TYPE_SIGNAL_NAME:
		return read_signal_name(text, &value->number);
	case H248_TYPE_STRING:
		return true;
	case H248_TYPE_OCTETS:
		return read_octets(value, text, arena);
	default:
		return read_enumerator(name->item, text, &value->number) ||
		       (h248_read_number(text, &value->number) && h248_number_fits(name, value->number));
	}
}

void h248_value_from_text(struct h248_value *value, const struct h248_name *name, struct slice text,
			  struct arena *arena)
{
	value->text = text;
	value->bytes = h248_unquote(text);
	if (h248_word_is(text, "$"))
		value->type = H248_TYPE_CHOOSE;
	else if (name->item && read_typed(value, name, text, arena))
		value->type = name->item->type;
	else
		value->type = H248_TYPE_UNKNOWN;
}

static const char *number_name(const struct h248_name *name, const struct h248_value *value)
{
	const struct h248_item *tone;

	switch (value->type) {
	case H248_TYPE_BOOLEAN:
		return value->number ? "on" : "off";
	case H248_TYPE_ENUMERATION:
		return enumerator_name(name->item, value->number);
	case H248_TYPE_TONE:
		tone = h248_tone_by_id(name->package, value->number);
		if (tone)
			return tone->name;
		return value->number == H248_TONE_ANY ? "*" : NULL;
	case H248_TYPE_CHOOSE:
		return "$";
	default:
		return NULL;
	}
}

void h248_value_write(struct writer *writer, const struct h248_name *name, const struct h248_value *value)
{
	const char *word = value->text.length ? NULL : number_name(name, value);
	struct h248_name signal;

	if (value->text.length) {
		writer_slice(writer, value->text);
	} else if (word) {
		writer_string(writer, word);
	} else if (value->type == H248_TYPE_SIGNAL_NAME) {
		h248_name_from_id(&signal, H248_SIGNAL, (uint32_t)value->number);
		h248_name_write(writer, &signal);
	} else if (value->type == H248_TYPE_OCTETS && value->bytes.length) {
		h248_write_hex_octets(writer, value->bytes);
	} else if (value->type >= H248_TYPE_STRING) {
		h248_write_quoted(writer, value->bytes);
	} else {
		h248_write_number(writer, value->number);
	}
}

const char *h248_value_format(const struct h248_name *name, const struct h248_value *value,
			      char text[H248_ITEM_TEXT_SIZE])
{
	struct writer writer = writer_of(text, H248_ITEM_TEXT_SIZE);
	struct h248_value head = *value;

	head.text.length = MIN(head.text.length, H248_NAME_SIZE);
	head.bytes.length = MIN(head.bytes.length, H248_NAME_SIZE - 1);
	h248_value_write(&writer, name, &head);
	return writer_text(&writer);
}
