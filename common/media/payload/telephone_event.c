/* Reads and writes the four octets of a telephone event. */
#include "common/media/payload/telephone_event.h"

#define END_BIT 0x80
#define VOLUME_MASK 0x3f

struct telephone_event telephone_event_read(struct reader *reader)
{
	uint8_t code = reader_u8(reader);
	uint8_t flags = reader_u8(reader);

	return (struct telephone_event){
		.code = code, .end = flags & END_BIT, .volume = flags & VOLUME_MASK, .duration = reader_u16(reader)
	};
}

void telephone_event_write(struct writer *writer, const struct telephone_event *event)
{
	writer_u8(writer, event->code);
	writer_u8(writer, (event->end ? END_BIT : 0) | MIN(event->volume, VOLUME_MASK));
	writer_u16(writer, event->duration);
}
