/* A carrier that keeps what an association sends, and hands it what a test writes, on a simulated clock. */
#pragma once

#include "common/h248/transaction/association.h"
#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>

#define WIRE_MESSAGES 128
#define WIRE_TEXT_SIZE 4096

static struct {
	struct h248_carrier carrier;
	struct loop *loop;
	struct h248_association *association;
	char texts[WIRE_MESSAGES][WIRE_TEXT_SIZE];
	uint64_t times[WIRE_MESSAGES];
	size_t sent, taken;
	const char *last; /* that expect_sent() took */
} wire;

static inline void wire_keep(struct h248_carrier *carrier, struct slice message)
{
	(void)carrier;
	assert_true(wire.sent - wire.taken < WIRE_MESSAGES);
	assert_int_equal(slice_copy(message, wire.texts[wire.sent % WIRE_MESSAGES], WIRE_TEXT_SIZE), 0);
	wire.times[wire.sent++ % WIRE_MESSAGES] = loop_now(wire.loop);
}

static inline void wire_attach(struct loop *loop, struct h248_association *association)
{
	wire.carrier = (struct h248_carrier){ .send = wire_keep };
	wire.loop = loop;
	wire.association = association;
	wire.sent = wire.taken = 0;
	h248_association_attach(association, &wire.carrier);
}

static inline void receive_raw(const char *message)
{
	h248_association_receive(wire.association, slice_of_string(message));
}

/* Transactions from the peer, in a message of version 2. */
PRINTF_LIKE(1, 2) static inline void receive(const char *format, ...)
{
	char text[WIRE_TEXT_SIZE] = "!/2 <peer> ";
	size_t header = strlen(text);
	va_list list;

	va_start(list, format);
	vsnprintf(text + header, sizeof(text) - header, format, list);
	va_end(list);
	receive_raw(text);
}

/* Takes the next message, which must hold `part`. Returns the id of its first transaction. */
static inline uint32_t expect_sent(const char *part)
{
	loop_advance(wire.loop, 0);
	if (wire.taken == wire.sent)
		fail_msg("nothing was sent; expected %s", part);
	wire.last = wire.texts[wire.taken++ % WIRE_MESSAGES];
	if (!strstr(wire.last, part))
		fail_msg("expected %s in %s", part, wire.last);
	return (uint32_t)strtoul(wire.last + strcspn(wire.last, "=") + 1, NULL, 10);
}

static inline void expect_nothing_sent(void)
{
	loop_advance(wire.loop, 0);
	if (wire.taken != wire.sent)
		fail_msg("did not expect %s", wire.texts[wire.taken % WIRE_MESSAGES]);
}

/* About the message that was taken last. */
static inline void assert_it_holds(const char *part)
{
	if (!strstr(wire.last, part))
		fail_msg("expected %s in %s", part, wire.last);
}

static inline void assert_it_lacks(const char *part)
{
	if (strstr(wire.last, part))
		fail_msg("did not expect %s in %s", part, wire.last);
}
