/* The elements of the BAT ASE (Q.765.5 §11.1): an identifier, a length, compatibility instructions, the content. */
#include "common/ss7/bat_private.h"
#include "common/ss7/cause.h"

#include <errno.h>

enum identifier {
	ACTION = 0x01,
	BNC_ID = 0x02,
	ADDRESS = 0x03,
	CODEC_LIST = 0x04,
	SINGLE_CODEC = 0x05,
	REPORT = 0x06,
	CHARACTERISTICS = 0x07,
	TUNNEL = 0x08,
	TUNNELLING = 0x09,
	CONTROL_UNIT = 0x0a,
	SIGNAL = 0x0b,
	REDIRECTION_CAPABILITY = 0x0c,
	SIGNAL_TYPE = 0x0e,
	DURATION = 0x0f,
};

#define LAST_OCTET 0x80
#define LENGTH_BITS 7
#define LONG_LENGTH_MASK 0x0f
#define USE_TUNNEL 0x01

/* The compatibility octet. Its high half says what to do if passing on is not possible, as here it never is. */
enum instruction { PASS_ON, DISCARD_ELEMENT, DISCARD_DATA, RELEASE_CALL };
#define INSTRUCTION_MASK 0x03
#define NOTIFY 0x04
#define FALLBACK_SHIFT 4

/* A peer that lacks codec negotiation or signals can still carry the call. */
#define ESSENTIAL (LAST_OCTET | RELEASE_CALL)
#define DISPENSABLE (LAST_OCTET | DISCARD_ELEMENT | NOTIFY)
#define NEVER_REPORTED (LAST_OCTET | DISCARD_ELEMENT)

struct element {
	uint8_t identifier, instructions;
	struct reader content;
};

int bat_set_tunnel(struct bat *bat, struct slice data)
{
	struct writer tunnel = writer_of(bat->tunnel, sizeof(bat->tunnel));

	writer_slice(&tunnel, data);
	bat->tunnel_length = (uint16_t)tunnel.length;
	return tunnel.failed ? -EMSGSIZE : 0;
}

/* Returns false at the end, and if the element is cut short, in which case the reader has failed. */
static bool next_element(struct reader *reader, struct element *element)
{
	size_t length;
	uint8_t octet;

	if (!reader_left(reader))
		return false;
	element->identifier = reader_u8(reader);
	octet = reader_u8(reader);
	length = octet & ~LAST_OCTET;
	if (!(octet & LAST_OCTET))
		length |= (size_t)(reader_u8(reader) & LONG_LENGTH_MASK) << LENGTH_BITS;
	element->content = reader_of(reader_slice(reader, length));
	element->instructions = reader_u8(&element->content);
	reader->failed |= element->content.failed;
	return !reader->failed;
}

static bool read_octet(struct reader *content, uint8_t *value)
{
	*value = reader_u8(content);
	return !content->failed;
}

static bool read_octets(struct reader *content, uint8_t *octets, uint8_t *length, size_t size)
{
	struct writer writer = writer_of(octets, size);

	writer_slice(&writer, reader_rest(content));
	*length = (uint8_t)writer.length;
	return writer.length > 0;
}

static bool read_codec(struct reader *content, struct cs_codec *codec)
{
	return reader_peek(content) > 0 && cs_codec_decode(codec, reader_rest(content)) == 0;
}

/* A codec that we cannot even hold is one that we would not choose. */
static bool read_codec_list(struct reader *content, struct bat *bat)
{
	struct element inner;

	bat->codecs.count = 0;
	while (next_element(content, &inner)) {
		if (inner.identifier == SINGLE_CODEC && bat->codecs.count < CS_CODEC_LIST_MAX &&
		    read_codec(&inner.content, &bat->codecs.items[bat->codecs.count]))
			bat->codecs.count++;
	}
	if (content->failed)
		bat->codecs.count = 0;
	return !content->failed;
}

static bool read_signal(struct reader *content, struct bat *bat)
{
	struct element inner;

	while (next_element(content, &inner)) {
		if (inner.identifier == SIGNAL_TYPE)
			bat->has_signal = read_octet(&inner.content, &bat->signal);
		else if (inner.identifier == DURATION)
			bat->duration_ms = __builtin_bswap16(reader_u16(&inner.content));
	}
	bat->has_signal &= !content->failed;
	if (!bat->has_signal)
		bat->signal = bat->duration_ms = 0;
	return bat->has_signal;
}

/* Returns whether the element was understood. */
static bool read_element(struct bat *bat, struct element *element)
{
	struct reader *content = &element->content;

	switch (element->identifier) {
	case ACTION:
		return reader_peek(content) <= BAT_BEARER_REDIRECT && read_octet(content, &bat->action);
	case BNC_ID:
		return read_octets(content, bat->bnc_id, &bat->bnc_id_length, sizeof(bat->bnc_id));
	case ADDRESS:
		return read_octets(content, bat->address, &bat->address_length, sizeof(bat->address));
	case CODEC_LIST:
		return read_codec_list(content, bat);
	case SINGLE_CODEC:
		return read_codec(content, &bat->selected);
	case REPORT:
		bat->report_reason = reader_u8(content);
		bat->report_element = bat->report_reason ? reader_u8(content) : 0;
		return true;
	case CHARACTERISTICS:
		return read_octet(content, &bat->characteristics);
	case TUNNEL:
		return bat_set_tunnel(bat, reader_rest(content)) == 0;
	case TUNNELLING:
		bat->tunnelling = reader_u8(content) & USE_TUNNEL;
		return !content->failed;
	case SIGNAL:
		return read_signal(content, bat);
	/* These only inform: one helps to choose a gateway, the other offers what we do not take up. */
	case CONTROL_UNIT:
	case REDIRECTION_CAPABILITY:
		return true;
	default:
		return false;
	}
}

/* Returns whether the rest of the data still counts. */
static bool follow_instructions(const struct element *element, struct bat_objection *objection)
{
	bool falls_back = (element->instructions & INSTRUCTION_MASK) == PASS_ON;
	unsigned half = falls_back ? element->instructions >> FALLBACK_SHIFT : element->instructions;
	enum instruction instruction = half & INSTRUCTION_MASK;

	if (instruction != DISCARD_ELEMENT && instruction != DISCARD_DATA) {
		*objection = (struct bat_objection){ .release_cause = CAUSE_NORMAL_UNSPECIFIED };
		return false;
	}
	if (half & NOTIFY && objection->report_reason != BAT_DATA_DISCARDED) {
		objection->report_reason = instruction == DISCARD_DATA ? BAT_DATA_DISCARDED : BAT_ELEMENT_UNKNOWN;
		objection->report_element = element->identifier;
	}
	return instruction == DISCARD_ELEMENT;
}

int bat_read_elements(struct bat *bat, struct slice data, struct bat_objection *objection)
{
	struct reader reader = reader_of(data);
	struct element element;

	bat->present = true;
	while (!objection->release_cause && next_element(&reader, &element)) {
		if (!read_element(bat, &element) && !follow_instructions(&element, objection))
			bat->present = false;
	}
	return reader.failed ? -EINVAL : 0;
}

/* Makes an element of what has been written since `start`, unless that is nothing. */
static void enclose(struct writer *writer, size_t start, enum identifier identifier, uint8_t instructions)
{
	size_t length = writer->length - start + 1;
	uint8_t buffer[4];
	struct writer head = writer_of(buffer, sizeof(buffer));

	if (writer->length == start)
		return;
	writer_u8(&head, identifier);
	if (length >> LENGTH_BITS) {
		writer_u8(&head, (uint8_t)length & ~LAST_OCTET);
		length >>= LENGTH_BITS;
	}
	writer_u8(&head, (uint8_t)length | LAST_OCTET);
	writer_u8(&head, instructions);
	writer_insert(writer, start, writer_written(&head));
}

static void write_element(struct writer *writer, enum identifier identifier, uint8_t instructions, const void *content,
			  size_t length)
{
	size_t start = writer->length;

	writer_slice(writer, slice_of(content, length));
	enclose(writer, start, identifier, instructions);
}

static void write_codec(struct writer *writer, const struct cs_codec *codec)
{
	size_t start = writer->length;

	if (codec->organisation)
		cs_codec_encode(writer, codec);
	enclose(writer, start, SINGLE_CODEC, DISPENSABLE);
}

static void write_signal(const struct bat *bat, struct writer *writer)
{
	const uint8_t duration[] = { (uint8_t)bat->duration_ms, bat->duration_ms >> 8 };
	size_t start = writer->length;

	write_element(writer, SIGNAL_TYPE, DISPENSABLE, &bat->signal, 1);
	write_element(writer, DURATION, DISPENSABLE, duration, bat->duration_ms ? sizeof(duration) : 0);
	enclose(writer, start, SIGNAL, DISPENSABLE);
}

void bat_write_elements(const struct bat *bat, struct writer *writer)
{
	/* The index of 0 says that the element as a whole is meant. */
	const uint8_t report[] = { bat->report_reason, bat->report_element, 0, 0 }, use_tunnel = USE_TUNNEL;
	size_t list;

	write_element(writer, ACTION, ESSENTIAL, &bat->action, bat->action != BAT_NO_ACTION);
	write_element(writer, BNC_ID, ESSENTIAL, bat->bnc_id, MIN(bat->bnc_id_length, BAT_BNC_ID_MAX));
	write_element(writer, ADDRESS, ESSENTIAL, bat->address, MIN(bat->address_length, BAT_ADDRESS_MAX));
	write_codec(writer, &bat->selected);
	list = writer->length;
	for (size_t i = 0; i < bat->codecs.count && i < CS_CODEC_LIST_MAX; i++)
		write_codec(writer, &bat->codecs.items[i]);
	enclose(writer, list, CODEC_LIST, DISPENSABLE);
	write_element(writer, REPORT, NEVER_REPORTED, report, bat->report_reason ? sizeof(report) : 0);
	write_element(writer, CHARACTERISTICS, ESSENTIAL, &bat->characteristics, bat->characteristics != 0);
	write_element(writer, TUNNEL, ESSENTIAL, bat->tunnel, MIN(bat->tunnel_length, BAT_TUNNEL_MAX));
	write_element(writer, TUNNELLING, ESSENTIAL, &use_tunnel, bat->tunnelling);
	if (bat->has_signal)
		write_signal(bat, writer);
}
