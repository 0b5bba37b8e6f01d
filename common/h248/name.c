/* The names of package items and parameters, between ids, text and the package tables. */
#include "common/h248/text/characters.h"
#include "common/h248/tree.h"

#define ID_DIGITS 4

/* Reads "*", or an id that is spelt x0099. */
static bool read_id(struct slice text, uint16_t *id)
{
	struct reader reader = reader_of(text);
	uint64_t number = H248_ID_ALL;

	if (!h248_word_is(text, "*") && !(h248_skip_word(&reader, "x") && reader_left(&reader) == ID_DIGITS &&
					  h248_read_hex_number(reader_rest(&reader), &number)))
		return false;
	*id = (uint16_t)number;
	return true;
}

static void write_id(struct writer *writer, uint16_t id)
{
	if (id == H248_ID_ALL)
		writer_u8(writer, '*');
	else
		writer_printf(writer, "x%04x", id);
}

void h248_name_from_id(struct h248_name *name, enum h248_item_kind kind, uint32_t id)
{
	const struct h248_package *package = h248_package_by_id(H248_PACKAGE_OF(id));

	*name = (struct h248_name){ .id = id,
				    .package = package,
				    .item = h248_item_by_id(package, kind, H248_ITEM_OF(id)) };
}

void h248_name_from_text(struct h248_name *name, enum h248_item_kind kind, struct slice text)
{
	struct slice item_text = text;
	struct slice package_text = slice_split(&item_text, '/');
	const struct h248_package *package = h248_package_by_name(package_text);
	const struct h248_item *item = h248_item_by_name(package, kind, item_text);
	uint16_t package_id = package ? package->id : 0;
	uint16_t item_id = H248_ID_ALL; /* a package alone, as the Packages descriptor has it */

	*name = (struct h248_name){ .id = H248_ID_UNKNOWN, .package = package, .item = item };
	if (item)
		name->id = H248_ID((uint32_t)package_id, item->id);
	else if ((package || read_id(package_text, &package_id)) && (!item_text.length || read_id(item_text, &item_id)))
		h248_name_from_id(name, kind, H248_ID((uint32_t)package_id, item_id));
	name->text = text;
}

void h248_parameter_name_from_id(struct h248_name *name, const struct h248_name *owner, enum h248_item_kind kind,
				 uint16_t id)
{
	*name = (struct h248_name){ .id = id,
				    .package = owner->package,
				    .item = h248_parameter_by_id(owner->item, kind, id) };
}

void h248_parameter_name_from_text(struct h248_name *name, const struct h248_name *owner, enum h248_item_kind kind,
				   struct slice text)
{
	const struct h248_item *item = h248_parameter_by_name(owner->item, kind, text);
	uint16_t id;

	*name = (struct h248_name){ .id = item ? item->id : H248_ID_UNKNOWN, .package = owner->package, .item = item };
	if (!item && read_id(text, &id))
		h248_parameter_name_from_id(name, owner, kind, id);
	name->text = text;
}

void h248_package_name_write(struct writer *writer, const struct h248_name *name)
{
	struct slice text = name->text;

	if (name->package)
		writer_string(writer, name->package->name);
	else if (text.length)
		writer_slice(writer, slice_split(&text, '/'));
	else
		write_id(writer, H248_PACKAGE_OF(name->id));
}

void h248_name_write(struct writer *writer, const struct h248_name *name)
{
	if (name->id == H248_ID_UNKNOWN && name->text.length) {
		writer_slice(writer, name->text);
		return;
	}
	h248_package_name_write(writer, name);
	writer_u8(writer, '/');
	if (name->item)
		writer_string(writer, name->item->name);
	else
		write_id(writer, H248_ITEM_OF(name->id));
}

void h248_parameter_name_write(struct writer *writer, const struct h248_name *name)
{
	if (name->item)
		writer_string(writer, name->item->name);
	else if (name->text.length)
		writer_slice(writer, name->text);
	else
		writer_printf(writer, "x%04x", name->id);
}

const char *h248_name_format(const struct h248_name *name, char text[H248_ITEM_TEXT_SIZE])
{
	struct writer writer = writer_of(text, H248_ITEM_TEXT_SIZE);

	if (name->item && name->item->kind >= H248_PARAMETER)
		h248_parameter_name_write(&writer, name);
	else
		h248_name_write(&writer, name);
	return writer_text(&writer);
}
