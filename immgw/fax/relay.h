/*
 * A T.38 gateway for one call: a fax machine's audio at 8 kHz on one side, UDPTL datagrams on the other.
 * It has no socket, clock or thread. Time is the count of samples, so it must be given audio without a break.
 */
#pragma once

#include "common/base/slice.h"
#include "common/media/description.h"

/* The longest datagram that is sent or accepted: our T38FaxMaxDatagram. */
#define FAX_DATAGRAM_MAX 1400

struct fax_relay;

/* `remote` is what the T.38 peer said of itself. Rate management is transferredTCF, as UDPTL requires. */
struct fax_relay *fax_relay_create(const struct media_t38 *remote);
void fax_relay_destroy(struct fax_relay *relay);

/* Takes a datagram from the peer. One that is malformed is counted and dropped, with -EINVAL. */
int fax_relay_receive(struct fax_relay *relay, struct slice datagram);

/* Gives the relay what the fax machine sent, and takes what it is to hear. Each takes up to 20 ms, once a tick. */
void fax_relay_listen(struct fax_relay *relay, const int16_t *samples, size_t count);
void fax_relay_speak(struct fax_relay *relay, int16_t *samples, size_t count);

/* The next datagram to send, or an empty slice. Take them all each tick; each is valid until the next call. */
struct slice fax_relay_next_datagram(struct fax_relay *relay);
