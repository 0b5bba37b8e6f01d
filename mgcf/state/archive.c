/* Writes and reads the plain fields of a record. */
#include "mgcf/state/archive.h"

#include "common/base/cursor.h"

#include <stdlib.h>

#define RECORD_MAX (4U << 20)
#define SET_TEXT_MAX 512
#define MOMENT_MAX (1ULL << 48)

#define ASCII_END 0x80
/* UTF-8 for U+0080 to U+00FF. */
#define LEAD 0xc0
#define LEAD_LAST 0xc3
#define TRAIL_BITS 6
#define TRAIL_MASK 0x3f

static const char hex_digits[] = "0123456789abcdef";

bool archive_require(struct archive *archive, const char *name, bool sound)
{
	struct archive_record *record = archive->record;

	if (!sound && !record->failed) {
		record->failed = true;
		fault_set(&record->fault, 0, "'%s' of its %s is missing or wrong", name, archive->name);
	}
	return sound;
}

static void put(struct archive *archive, const char *name, json_t *value)
{
	archive_require(archive, name, json_object_set_new_nocheck(archive->object, name, value) == 0);
}

/* NULL if the field is absent, or of another type. */
static json_t *get(struct archive *archive, const char *name, json_type type)
{
	json_t *value = archive_failed(archive) ? NULL : json_object_get(archive->object, name);

	return value && archive_require(archive, name, json_typeof(value) == type) ? value : NULL;
}

static void *allocate(struct archive *archive, const char *name, size_t size)
{
	void *memory = arena_alloc(&archive->record->arena, size);

	archive_require(archive, name, memory != NULL);
	return memory;
}

struct archive *archive_begin(struct archive_record *record, const struct archive_options *options)
{
	*record = (struct archive_record){ .top = { record, json_object(), "record" }, .options = *options };
	archive_number(&record->top, "version", ARCHIVE_VERSION, ARCHIVE_VERSION);
	return &record->top;
}

struct archive *archive_open(struct archive_record *record, const struct archive_options *options, struct slice text)
{
	struct archive *top = &record->top;
	uint64_t version;

	*record = (struct archive_record){ .top = { record, NULL, "record" }, .options = *options, .reading = true };
	if (text.length && text.length <= RECORD_MAX)
		top->object = json_loadb((const char *)text.data, text.length, 0, NULL);
	if (!json_is_object(top->object)) {
		record->failed = true;
		fault_set(&record->fault, 0, "it is not a JSON object of up to %u bytes", RECORD_MAX);
	}
	version = archive_number(top, "version", 0, UINT32_MAX);
	if (archive_require(top, "version", version != 0) && version > ARCHIVE_VERSION) {
		record->failed = true;
		fault_set(&record->fault, 0, "its format is version %u, and this release reads up to version %d",
			  (unsigned)version, ARCHIVE_VERSION);
	}
	return top;
}

char *archive_finish(struct archive_record *record)
{
	char *text = record->failed ? NULL : json_dumps(record->top.object, JSON_COMPACT);

	archive_close(record);
	return text;
}

void archive_close(struct archive_record *record)
{
	json_decref(record->top.object);
	record->top.object = NULL;
	arena_free(&record->arena);
}

bool archive_has(const struct archive *archive, const char *name)
{
	return json_object_get(archive->object, name) != NULL;
}

struct archive archive_part(struct archive *archive, const char *name)
{
	if (!archive_is_read(archive))
		put(archive, name, json_object());
	return (struct archive){ archive->record, get(archive, name, JSON_OBJECT), name };
}

bool archive_flag(struct archive *archive, const char *name, bool value)
{
	if (archive_is_read(archive))
		return !json_is_false(json_object_get(archive->object, name)) && get(archive, name, JSON_TRUE);
	if (value)
		put(archive, name, json_true());
	return value;
}

uint64_t archive_number(struct archive *archive, const char *name, uint64_t value, uint64_t most)
{
	if (archive_is_read(archive)) {
		value = (uint64_t)json_integer_value(get(archive, name, JSON_INTEGER));
		return archive_require(archive, name, value <= most) ? value : 0;
	}
	if (value)
		put(archive, name, json_integer((json_int_t)value));
	return value;
}

unsigned archive_choice(struct archive *archive, const char *name, unsigned value, const char *const *words)
{
	const char *word = archive_required_text(archive, name, archive_is_read(archive) ? NULL : words[value]);

	for (unsigned i = 0; words[i]; i++)
		if (strcmp(words[i], word) == 0)
			return i;
	archive_require(archive, name, false);
	return 0;
}

static unsigned read_set(struct archive *archive, const char *name, const char *const *words)
{
	const char *text = archive_text(archive, name, NULL);
	unsigned mask = 0;

	/* A word that a later release has added is passed over. */
	for (struct slice rest = slice_of_string(text ? text : ""); rest.length;) {
		struct slice word = slice_split(&rest, ' ');

		for (unsigned i = 0; words[i]; i++)
			mask |= (unsigned)slice_is(word, words[i]) << i;
	}
	return mask;
}

unsigned archive_set(struct archive *archive, const char *name, unsigned mask, const char *const *words)
{
	char text[SET_TEXT_MAX];
	struct writer writer = writer_of(text, sizeof(text));

	if (archive_is_read(archive))
		return read_set(archive, name, words);
	for (unsigned i = 0; words[i]; i++) {
		if (mask & BIT(i)) {
			writer_string(&writer, writer.length ? " " : "");
			writer_string(&writer, words[i]);
		}
	}
	archive_text(archive, name, writer.length ? writer_text(&writer) : NULL);
	return mask;
}

static bool is_ascii(const char *text)
{
	while (*text && (uint8_t)*text < ASCII_END)
		text++;
	return !*text;
}

/* A peer's bytes need not be UTF-8, which JSON must be. So each byte is saved as the character of its number. */
static const char *widen(struct archive *archive, const char *name, const char *text)
{
	size_t size = 2 * strlen(text) + 1;
	struct writer wide = writer_of(allocate(archive, name, size), size);

	for (const uint8_t *byte = (const uint8_t *)text; wide.data && *byte; byte++) {
		if (*byte >= ASCII_END)
			writer_u8(&wide, LEAD | *byte >> TRAIL_BITS);
		writer_u8(&wide, *byte >= ASCII_END ? ASCII_END | (*byte & TRAIL_MASK) : *byte);
	}
	return wide.data ? writer_text(&wide) : NULL;
}

static const char *narrow(struct archive *archive, const char *name, const char *text)
{
	struct reader wide = reader_of(slice_of_string(text));
	struct writer bytes = writer_of(allocate(archive, name, wide.length + 1), wide.length + 1);

	while (reader_left(&wide) && archive_require(archive, name, bytes.data && reader_peek(&wide) <= LEAD_LAST)) {
		uint8_t first = reader_u8(&wide);

		writer_u8(&bytes,
			  first < ASCII_END ? first : (uint8_t)(first << TRAIL_BITS | (reader_u8(&wide) & TRAIL_MASK)));
	}
	return archive_failed(archive) ? NULL : writer_text(&bytes);
}

const char *archive_text(struct archive *archive, const char *name, const char *value)
{
	if (archive_is_read(archive)) {
		value = json_string_value(get(archive, name, JSON_STRING));
		return !value || is_ascii(value) ? value : narrow(archive, name, value);
	}
	if (value)
		put(archive, name, json_string_nocheck(is_ascii(value) ? value : widen(archive, name, value)));
	return value;
}

const char *archive_required_text(struct archive *archive, const char *name, const char *value)
{
	value = archive_text(archive, name, value);
	return archive_require(archive, name, value && *value) ? value : "";
}

static struct slice read_octets(struct archive *archive, const char *name)
{
	const char *text = archive_text(archive, name, NULL);
	size_t length = text ? strlen(text) / 2 : 0;
	uint8_t *octets;

	if (!text || !archive_require(archive, name, length && !text[2 * length] && !text[strspn(text, hex_digits)]))
		return slice_of(NULL, 0);
	octets = allocate(archive, name, length);
	for (size_t i = 0; octets && i < length; i++)
		octets[i] = (uint8_t)strtoul((char[]){ text[2 * i], text[2 * i + 1], '\0' }, NULL, 16);
	return slice_of(octets, octets ? length : 0);
}

struct slice archive_octets(struct archive *archive, const char *name, struct slice value)
{
	char *text;

	if (archive_is_read(archive))
		return read_octets(archive, name);
	text = value.length ? allocate(archive, name, 2 * value.length + 1) : NULL;
	for (size_t i = 0; text && i < value.length; i++) {
		text[2 * i] = hex_digits[value.data[i] / 16];
		text[2 * i + 1] = hex_digits[value.data[i] % 16];
	}
	archive_text(archive, name, text);
	return value;
}

void archive_address(struct archive *archive, const char *name, struct address *address)
{
	if (archive_is_read(archive))
		archive_require(archive, name,
				address_parse(address, slice_of_string(archive_required_text(archive, name, NULL))) ==
					0);
	else
		archive_text(archive, name, address_text(address).text);
}

uint64_t archive_moment(struct archive *archive, const char *name, uint64_t moment)
{
	uint64_t offset = (uint64_t)archive->record->options.to_unix_ms;
	uint64_t unix_ms = archive_number(archive, name, moment ? moment + offset : 0, MOMENT_MAX);

	return unix_ms ? unix_ms - offset + (unix_ms == offset) : 0;
}
