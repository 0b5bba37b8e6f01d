/*
 * Taps see each signalling message that the process sends or receives, whole and in order. Channels feed them, and
 * so does SIP. Everything here belongs to the loop's thread, and costs nothing while there is no tap.
 */
#pragma once

#include "common/net/address.h"

#include <sys/queue.h>
#include <time.h>

enum tap_protocol { TAP_SIP, TAP_M3UA, TAP_H248 };

struct tap_message {
	enum tap_protocol protocol;
	int transport; /* IPPROTO_UDP, IPPROTO_TCP or IPPROTO_SCTP */
	bool is_sent;
	struct address local, remote;
	struct timespec time; /* of the wall clock; tap_feed() fills this in, and `sender` */
	struct slice bytes;
	const void *sender; /* see tap_set_sender() */
};

/* Embedded in its owner. `see` must not add or remove a tap. */
struct tap {
	void (*see)(struct tap *tap, const struct tap_message *message);
	LIST_ENTRY(tap) link;
};

void tap_add(struct tap *tap);
void tap_remove(struct tap *tap);
bool tap_is_wanted(void);
void tap_feed(struct tap_message *message);

/* Marks what is fed from now on as the work of one object, where the bytes would not tell. NULL ends that. */
void tap_set_sender(const void *sender);
