/* The payload of a telephone event (RFC 4733 §2.3). */
#pragma once

#include "common/base/cursor.h"

#define TELEPHONE_EVENT_LENGTH 4
#define TELEPHONE_EVENT_DURATION_MAX 0xffff /* a longer event goes on in a new segment, §2.5.1.3 */

struct telephone_event {
	uint8_t code;
	bool end;
	uint8_t volume;	   /* in dB below 0 dBm0, up to 63 */
	uint16_t duration; /* in timestamp units */
};

/* Takes one event; a packet may hold several in a row (§2.5.1.5). */
struct telephone_event telephone_event_read(struct reader *reader);
void telephone_event_write(struct writer *writer, const struct telephone_event *event);
