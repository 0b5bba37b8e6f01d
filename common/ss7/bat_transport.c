/* BAT data in application transport parameters, and its segmentation. */
#include "common/ss7/bat_private.h"
#include "common/ss7/cause.h"

#define LAST_OCTET 0x80
#define CONTEXT_BAT 5
#define RELEASE_IF_NOT_UNDERSTOOD 0x01
#define NEW_SEQUENCE 0x40
#define REMAINING_MASK 0x3f
#define WHOLE_HEAD 5   /* context, instructions, sequence, and two empty addresses */
#define SEGMENT_HEAD 6 /* and the reference */

/* One call has only one sequence under way, as its segments are sent together. */
#define OUR_REFERENCE 1

struct segment {
	bool is_bat, malformed, releases, first;
	uint8_t remaining, reference;
	struct slice data;
};

/* Returns false if the parameter at this index is not an application transport parameter. */
static bool read_segment(const struct isup_message *message, size_t index, struct segment *segment)
{
	struct reader value = reader_of(isup_message_value(message, index));
	uint8_t context, sequence;

	*segment = (struct segment){ 0 };
	if (message->parameters[index].code != ISUP_APPLICATION_TRANSPORT)
		return false;
	context = reader_u8(&value);
	segment->is_bat = context == (LAST_OCTET | CONTEXT_BAT);
	if (!(context & LAST_OCTET))
		reader_u8(&value);
	segment->releases = reader_u8(&value) & RELEASE_IF_NOT_UNDERSTOOD;
	sequence = reader_u8(&value);
	segment->first = sequence & NEW_SEQUENCE;
	segment->remaining = sequence & REMAINING_MASK;
	segment->reference = sequence & LAST_OCTET ? 0 : reader_u8(&value) | LAST_OCTET;
	reader_slice(&value, reader_u8(&value)); /* the originating address */
	reader_slice(&value, reader_u8(&value)); /* the destination address */
	segment->data = reader_rest(&value);
	segment->malformed = value.failed || segment->remaining >= BAT_SEGMENTS_MAX;
	return true;
}

/* What the BAT segments of a message amount to. */
struct sequence {
	size_t count, last_index;
	struct segment last;
	bool broken, releases;
	bool foreign_releases; /* another application, which we lack, cannot be done without */
};

/* `data` may be NULL. */
static struct sequence follow_sequence(const struct isup_message *message, struct writer *data)
{
	struct sequence sequence = { 0 };
	struct segment segment;

	for (size_t i = 0; i < message->count; i++) {
		if (!read_segment(message, i, &segment))
			continue;
		if (!segment.is_bat) {
			sequence.foreign_releases |= segment.releases;
			continue;
		}
		sequence.broken |= segment.malformed || segment.first != (sequence.count == 0);
		sequence.broken |= sequence.count > 0 && (segment.remaining + 1 != sequence.last.remaining ||
							  segment.reference != sequence.last.reference);
		sequence.releases |= segment.releases;
		sequence.last = segment;
		sequence.last_index = i;
		sequence.count++;
		if (data)
			writer_slice(data, segment.data);
	}
	return sequence;
}

void bat_read(struct bat *bat, const struct isup_message *message, struct bat_objection *objection)
{
	uint8_t buffer[BAT_DATA_MAX];
	struct writer data = writer_of(buffer, sizeof(buffer));
	struct sequence sequence = follow_sequence(message, &data);
	struct bat_objection found = { 0 };

	memset(bat, 0, sizeof(*bat));
	if (sequence.count > 0 && (sequence.broken || sequence.last.remaining || data.failed ||
				   bat_read_elements(bat, writer_written(&data), &found) < 0)) {
		bat->present = false;
		found = (struct bat_objection){ .release_cause = sequence.releases ? CAUSE_PROTOCOL_ERROR : 0 };
	}
	if (!bat->present && sequence.count > 0)
		memset(bat, 0, sizeof(*bat));
	if (sequence.foreign_releases && !found.release_cause)
		found.release_cause = CAUSE_SERVICE_NOT_IMPLEMENTED;
	if (objection)
		*objection = found;
}

void bat_remove(struct isup_message *message)
{
	struct segment segment;

	for (size_t i = message->count; i-- > 0;) {
		if (read_segment(message, i, &segment) && segment.is_bat)
			isup_message_remove_at(message, i);
	}
}

static void add_segment(struct isup_message *message, size_t index, size_t count, struct slice data)
{
	uint8_t buffer[UINT8_MAX];
	struct writer value = writer_of(buffer, sizeof(buffer));

	writer_u8(&value, LAST_OCTET | CONTEXT_BAT);
	writer_u8(&value, LAST_OCTET | RELEASE_IF_NOT_UNDERSTOOD);
	writer_u8(&value,
		  (uint8_t)((count == 1 ? LAST_OCTET : 0) | (index == 0 ? NEW_SEQUENCE : 0) | (count - index - 1)));
	if (count > 1)
		writer_u8(&value, LAST_OCTET | OUR_REFERENCE);
	writer_u16(&value, 0); /* no addresses */
	writer_slice(&value, data);
	isup_message_add(message, ISUP_APPLICATION_TRANSPORT, writer_written(&value));
}

void bat_write(const struct bat *bat, struct isup_message *message)
{
	uint8_t buffer[BAT_DATA_MAX];
	struct writer data = writer_of(buffer, sizeof(buffer));
	struct reader rest;
	size_t room, count;

	bat_write_elements(bat, &data);
	rest = reader_of(writer_written(&data));
	room = UINT8_MAX - (data.length <= UINT8_MAX - WHOLE_HEAD ? WHOLE_HEAD : SEGMENT_HEAD);
	count = MAX(1, howmany(data.length, room));
	bat_remove(message);
	for (size_t i = 0; i < count; i++)
		add_segment(message, i, count, reader_slice(&rest, MIN(room, reader_left(&rest))));
}

bool bat_split(const struct isup_message *message, size_t place, struct isup_message *part)
{
	size_t segments = 0;
	struct segment segment;

	isup_message_init(part, place == 0 ? message->type : ISUP_APM, message->cic);
	part->overflow = message->overflow;
	for (size_t i = 0; i < message->count; i++) {
		bool is_bat = read_segment(message, i, &segment) && segment.is_bat;

		if (is_bat ? segments++ == place : place == 0)
			isup_message_add(part, message->parameters[i].code, isup_message_value(message, i));
	}
	return place == 0 || place < segments;
}

bool bat_is_incomplete(const struct isup_message *message)
{
	struct sequence sequence = follow_sequence(message, NULL);

	return !sequence.broken && sequence.last.remaining > 0;
}

bool bat_join(struct isup_message *message, const struct isup_message *apm)
{
	struct sequence more = follow_sequence(apm, NULL);
	struct slice value;

	if (apm->type != ISUP_APM || more.count != 1 || more.last.first)
		return false;
	value = isup_message_value(apm, more.last_index);
	if (!isup_message_has_room(message, value.length))
		return false;
	isup_message_add(message, ISUP_APPLICATION_TRANSPORT, value);
	return true;
}
