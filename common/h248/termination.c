/*
 * Termination ids between their structure, their text and their binary form.
 *
 * A binary id outside TS 29.232 §5.2 gets a foreign name that converts back to it: its octets in bits, as H.248.1 A.1
 * shows them (11111111/00000001), or, if that is too long or it has wildcards, Binary_<id>[_<wildcards>] in hex.
 */
#include "common/h248/termination.h"

#include <errno.h>
#include <fnmatch.h>
#include <strings.h>

#include "common/h248/text/characters.h"
#include "common/h248/tree.h"

/* The wildcard octet of H.248.1 A.1 */
#define WILDCARD_ALL 0x80
#define WILDCARD_LOWER_LEVELS 0x40
#define WILDCARD_BIT 0x3f

/* The four-octet id of TS 29.232 §5.2.1 */
#define ID_LENGTH 4
#define TYPE_SHIFT 29
#define TYPE_EPHEMERAL 1U
#define TYPE_TDM 2U
#define SYSTEM_SHIFT 5
#define TOP_BIT 31
#define NUMBER_TOP_BIT (TYPE_SHIFT - 1)
#define TIMESLOT_TOP_BIT (SYSTEM_SHIFT - 1)

#define EPHEMERAL_PREFIX "Ephemeral_"
#define TDM_PREFIX "TDM_"
#define BINARY_PREFIX "Binary_"

struct h248_termination h248_ephemeral(uint32_t number)
{
	return (struct h248_termination){
		.kind = H248_TERMINATION_EPHEMERAL,
		.wildcard = number == H248_WILDCARDED ? H248_WILDCARD_ALL : H248_WILDCARD_NONE,
		.number = number,
	};
}

struct h248_termination h248_tdm(uint32_t pcm_system, uint32_t timeslot)
{
	bool wildcarded = pcm_system == H248_WILDCARDED || timeslot == H248_WILDCARDED;

	return (struct h248_termination){
		.kind = H248_TERMINATION_TDM,
		.wildcard = wildcarded ? H248_WILDCARD_ALL : H248_WILDCARD_NONE,
		.number = pcm_system,
		.timeslot = timeslot,
	};
}

/* Reads a number, or the wildcard that the name as a whole has. Leading zeros would not survive, so they fail. */
static bool read_level(struct reader *reader, enum h248_wildcard wildcard, uint32_t most, uint32_t *level)
{
	bool has_zero = reader_peek(reader) == '0';
	size_t start = reader->position, digits;

	*level = H248_WILDCARDED;
	if (h248_skip(reader, wildcard == H248_WILDCARD_CHOOSE ? '$' : '*'))
		return true;
	if (!h248_take_number(reader, most, level))
		return false;
	digits = reader->position - start;
	/* A timeslot is the exception: it is 1*2DIGIT. */
	return digits == 1 || !has_zero || (most == H248_MAX_TIMESLOT && digits == 2);
}

static bool read_conventional(struct h248_termination *termination, struct slice text)
{
	struct reader reader = reader_of(text);
	enum h248_wildcard wildcard = termination->wildcard;
	bool valid;

	if (h248_skip_word(&reader, EPHEMERAL_PREFIX)) {
		termination->kind = H248_TERMINATION_EPHEMERAL;
		valid = read_level(&reader, wildcard, H248_MAX_EPHEMERAL, &termination->number);
	} else if (h248_skip_word(&reader, TDM_PREFIX)) {
		termination->kind = H248_TERMINATION_TDM;
		valid = read_level(&reader, wildcard, H248_MAX_PCM_SYSTEM, &termination->number) &&
			h248_skip(&reader, '/') &&
			read_level(&reader, wildcard, H248_MAX_TIMESLOT, &termination->timeslot);
	} else if (wildcard) {
		termination->kind = H248_TERMINATION_ANY;
		valid = reader_u8(&reader);
	} else {
		termination->kind = H248_TERMINATION_ROOT;
		valid = h248_skip_word(&reader, "ROOT");
	}
	return valid && !reader_left(&reader);
}

int h248_termination_parse(struct h248_termination *termination, struct slice text)
{
	enum h248_wildcard wildcard = H248_WILDCARD_NONE;

	if (text.length >= H248_NAME_SIZE || !h248_all(text, H248_CLASS_PATH))
		return -EINVAL;
	if (memchr(text.data, '$', text.length))
		wildcard = H248_WILDCARD_CHOOSE;
	else if (memchr(text.data, '*', text.length))
		wildcard = H248_WILDCARD_ALL;
	*termination = (struct h248_termination){ .wildcard = wildcard };
	if (read_conventional(termination, text))
		return 0;
	*termination = (struct h248_termination){ .kind = H248_TERMINATION_FOREIGN, .wildcard = wildcard };
	return slice_copy(text, termination->name, sizeof(termination->name));
}

static void write_level(struct writer *writer, enum h248_wildcard wildcard, uint32_t level)
{
	if (level == H248_WILDCARDED)
		writer_u8(writer, wildcard == H248_WILDCARD_CHOOSE ? '$' : '*');
	else
		h248_write_number(writer, level);
}

void h248_termination_write(struct writer *writer, const struct h248_termination *termination)
{
	switch (termination->kind) {
	case H248_TERMINATION_ROOT:
		writer_string(writer, "ROOT");
		break;
	case H248_TERMINATION_ANY:
		write_level(writer, termination->wildcard, H248_WILDCARDED);
		break;
	case H248_TERMINATION_EPHEMERAL:
		writer_string(writer, EPHEMERAL_PREFIX);
		write_level(writer, termination->wildcard, termination->number);
		break;
	case H248_TERMINATION_TDM:
		writer_string(writer, TDM_PREFIX);
		write_level(writer, termination->wildcard, termination->number);
		writer_u8(writer, '/');
		write_level(writer, termination->wildcard, termination->timeslot);
		break;
	case H248_TERMINATION_FOREIGN:
		writer_string(writer, termination->name);
		break;
	}
}

const char *h248_termination_format(const struct h248_termination *termination, char text[H248_NAME_SIZE])
{
	struct writer writer = writer_of(text, H248_NAME_SIZE);

	h248_termination_write(&writer, termination);
	return writer_text(&writer);
}

bool h248_termination_equal(const struct h248_termination *a, const struct h248_termination *b)
{
	return a->kind == b->kind && a->wildcard == b->wildcard && a->number == b->number &&
	       a->timeslot == b->timeslot && (a->kind != H248_TERMINATION_FOREIGN || strcasecmp(a->name, b->name) == 0);
}

static bool level_matches(uint32_t pattern, uint32_t level)
{
	return pattern == H248_WILDCARDED || pattern == level;
}

bool h248_termination_matches(const struct h248_termination *pattern, const struct h248_termination *termination)
{
	if (!pattern->wildcard || termination->kind == H248_TERMINATION_ROOT)
		return h248_termination_equal(pattern, termination);
	if (pattern->kind == H248_TERMINATION_FOREIGN) /* such as TDM_*: H.248.1 B.1 */
		return fnmatch(pattern->name, H248_TERMINATION_TEXT(termination), FNM_CASEFOLD) == 0;
	return pattern->kind == H248_TERMINATION_ANY ||
	       (pattern->kind == termination->kind && level_matches(pattern->number, termination->number) &&
		level_matches(pattern->timeslot, termination->timeslot));
}

/* Marks the levels that a wildcard octet covers. Returns false if it does not start at a level. */
static bool apply_wildcard(struct h248_termination *termination, uint8_t octet)
{
	bool tdm = termination->kind == H248_TERMINATION_TDM;
	unsigned bit = octet & WILDCARD_BIT;
	enum h248_wildcard wildcard = octet & WILDCARD_ALL ? H248_WILDCARD_ALL : H248_WILDCARD_CHOOSE;

	if (termination->wildcard && termination->wildcard != wildcard)
		return false;
	termination->wildcard = wildcard;
	if (bit == NUMBER_TOP_BIT)
		termination->number = H248_WILDCARDED;
	else if (!tdm || bit != TIMESLOT_TOP_BIT)
		return false;
	if (tdm && (bit == TIMESLOT_TOP_BIT || octet & WILDCARD_LOWER_LEVELS))
		termination->timeslot = H248_WILDCARDED;
	return true;
}

static bool from_conventional(struct h248_termination *termination, const struct h248_binary_termination *binary)
{
	struct reader reader = reader_of(slice_of(binary->id, binary->length));
	uint32_t id = reader_u32(&reader);

	if (binary->length != ID_LENGTH)
		return false;
	if (id >> TYPE_SHIFT == TYPE_EPHEMERAL)
		*termination = h248_ephemeral(id & H248_MAX_EPHEMERAL);
	else if (id >> TYPE_SHIFT == TYPE_TDM)
		*termination = h248_tdm(id >> SYSTEM_SHIFT & H248_MAX_PCM_SYSTEM, id & H248_MAX_TIMESLOT);
	else
		return false;
	for (size_t i = 0; i < binary->wildcard_count; i++)
		if (!apply_wildcard(termination, binary->wildcards[i]))
			return false;
	if (termination->kind == H248_TERMINATION_EPHEMERAL && termination->wildcard == H248_WILDCARD_CHOOSE)
		*termination = H248_CHOOSE;
	return true;
}

static void from_foreign(struct h248_termination *termination, const struct h248_binary_termination *binary)
{
	struct writer writer = writer_of(termination->name, sizeof(termination->name));
	struct slice id = slice_of(binary->id, binary->length);
	struct reader bits = reader_of(id);

	*termination = (struct h248_termination){ .kind = H248_TERMINATION_FOREIGN };
	if (binary->wildcard_count || id.length == sizeof(binary->id)) {
		writer_string(&writer, BINARY_PREFIX);
		h248_write_hex_octets(&writer, id);
	} else {
		while (reader_left(&bits)) {
			if (bits.position && !bits.bit)
				writer_u8(&writer, '/');
			writer_u8(&writer, (uint8_t)('0' + reader_bits(&bits, 1)));
		}
	}
	if (binary->wildcard_count) {
		termination->wildcard = binary->wildcards[0] & WILDCARD_ALL ? H248_WILDCARD_ALL : H248_WILDCARD_CHOOSE;
		writer_u8(&writer, '_');
		h248_write_hex_octets(&writer, slice_of(binary->wildcards, binary->wildcard_count));
	}
}

/* ROOT is eight octets in H.248.1 and four in TS 29.232. */
static bool is_root(const struct h248_binary_termination *binary)
{
	static const uint8_t ones[] = { 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff };

	return !binary->wildcard_count && (binary->length == ID_LENGTH || binary->length == sizeof(ones)) &&
	       memcmp(binary->id, ones, binary->length) == 0;
}

void h248_termination_from_binary(struct h248_termination *termination, const struct h248_binary_termination *binary)
{
	size_t everything = WILDCARD_LOWER_LEVELS | (binary->length * 8 - 1);

	if (is_root(binary))
		*termination = H248_ROOT;
	else if (binary->wildcard_count == 1 && (binary->wildcards[0] & (WILDCARD_ALL - 1U)) == everything)
		*termination = binary->wildcards[0] & WILDCARD_ALL ? H248_ALL : H248_CHOOSE;
	else if (!from_conventional(termination, binary))
		from_foreign(termination, binary);
	termination->several_wildcards = binary->wildcard_count > 1;
}

static bool foreign_to_binary(const char *name, struct h248_binary_termination *binary)
{
	struct reader reader = reader_of(slice_of_string(name));
	struct writer id = writer_of(binary->id, sizeof(binary->id));
	struct writer wildcards = writer_of(binary->wildcards, sizeof(binary->wildcards));

	if (h248_skip_word(&reader, BINARY_PREFIX)) {
		if (!h248_read_hex_octets(h248_take(&reader, H248_CLASS_HEX), &id) ||
		    (h248_skip(&reader, '_') && !h248_read_hex_octets(reader_rest(&reader), &wildcards)))
			return false;
	} else {
		do {
			for (int i = 0; i < 8; i++) {
				bool one = h248_skip(&reader, '1');

				if (!one && !h248_skip(&reader, '0'))
					return false;
				writer_bits(&id, one, 1);
			}
		} while (h248_skip(&reader, '/'));
	}
	binary->length = id.length;
	binary->wildcard_count = wildcards.length;
	return !reader_left(&reader);
}

static uint32_t level_bits(uint32_t level)
{
	return level == H248_WILDCARDED ? 0 : level;
}

int h248_termination_to_binary(const struct h248_termination *termination, struct h248_binary_termination *binary)
{
	struct writer writer = writer_of(binary->id, sizeof(binary->id));
	bool all = termination->wildcard == H248_WILDCARD_ALL;
	uint8_t wildcard = WILDCARD_LOWER_LEVELS | NUMBER_TOP_BIT;
	uint32_t id = TYPE_EPHEMERAL << TYPE_SHIFT;

	switch (termination->kind) {
	case H248_TERMINATION_ROOT:
		id = UINT32_MAX;
		break;
	case H248_TERMINATION_ANY:
		if (all)
			wildcard = WILDCARD_LOWER_LEVELS | TOP_BIT;
		break;
	case H248_TERMINATION_EPHEMERAL:
		id |= level_bits(termination->number);
		break;
	case H248_TERMINATION_TDM:
		id = TYPE_TDM << TYPE_SHIFT | level_bits(termination->number) << SYSTEM_SHIFT |
		     level_bits(termination->timeslot);
		if (termination->number != H248_WILDCARDED)
			wildcard = TIMESLOT_TOP_BIT;
		else if (termination->timeslot != H248_WILDCARDED)
			wildcard = NUMBER_TOP_BIT;
		break;
	case H248_TERMINATION_FOREIGN:
		return foreign_to_binary(termination->name, binary) ? 0 : -EINVAL;
	}
	writer_u32(&writer, id);
	binary->length = writer.length;
	binary->wildcards[0] = wildcard | (all ? WILDCARD_ALL : 0);
	binary->wildcard_count = termination->wildcard != H248_WILDCARD_NONE;
	return 0;
}
