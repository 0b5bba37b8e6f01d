/* spandsp's T.38 gateway, with the sequence numbers and the redundancy of UDPTL around it. */
#include "immgw/fax/relay.h"

#include "common/base/counter.h"
#include "immgw/dsp/audio.h"
#include "immgw/fax/udptl.h"

#include <errno.h>
#include <spandsp.h>
#include <stdlib.h>

COUNTER(t38_malformed, "T.38 packets that could not be decoded");
COUNTER(t38_recovered, "T.38 packets that were lost, and recovered from the redundancy in a later one");
COUNTER(t38_lost, "T.38 packets that were lost beyond recovery");
COUNTER(t38_unsent, "T.38 packets dropped because too many were waiting, or too long for the peer");

#define FRAME AUDIO_SAMPLES(AUDIO_NARROWBAND, AUDIO_FRAME_MS)

/* Earlier packets that each datagram repeats. */
#define REDUNDANCY 3

/* Nothing follows an indicator or the end of a signal for a while, so redundancy cannot save it, but copies can. */
#define COPIES_OF_LAST 3

/* The gateway sends 30 ms of a signal at a time, which is 54 octets at 14,400 bit/s. */
#define IFP_MAX 256
#define HISTORY 16 /* divides 65536 */

/* A packet this far behind is not late: the peer has begun to count anew. */
#define LATE_PACKETS_MAX 32

#define V29_BIT_RATE 9600
#define V17_BIT_RATE 14400

struct sent_packet {
	uint8_t data[IFP_MAX];
	size_t length;
	unsigned copies_left;
};

struct fax_relay {
	t38_gateway_state_t *gateway;
	size_t datagram_max, redundancy;

	struct sent_packet history[HISTORY]; /* by sequence number */
	uint16_t next_made, next_sent;
	size_t sent_count; /* up to REDUNDANCY */
	uint8_t datagram[FAX_DATAGRAM_MAX];

	bool receiving;
	uint16_t expected;
	uint16_t delivered;
};

static int queue_packet(t38_core_state_t *core, void *context, const uint8_t *data, int length, int copies)
{
	struct fax_relay *relay = context;
	struct sent_packet *packet = &relay->history[relay->next_made % HISTORY];

	(void)core;
	if (length > IFP_MAX || (uint16_t)(relay->next_made - relay->next_sent) >= HISTORY - REDUNDANCY) {
		counter_increment(&t38_unsent);
		return 0;
	}
	memcpy(packet->data, data, (size_t)length);
	packet->length = (size_t)length;
	packet->copies_left = (unsigned)MAX(copies, 1);
	relay->next_made++;
	return 0;
}

static int modems_up_to(unsigned bit_rate)
{
	return T30_SUPPORT_V27TER | (bit_rate >= V29_BIT_RATE ? T30_SUPPORT_V29 : 0) |
	       (bit_rate >= V17_BIT_RATE ? T30_SUPPORT_V17 : 0);
}

struct fax_relay *fax_relay_create(const struct media_t38 *remote)
{
	struct fax_relay *relay = calloc(1, sizeof(*relay));

	if (!relay)
		return NULL;
	relay->gateway = t38_gateway_init(NULL, queue_packet, relay);
	if (!relay->gateway) {
		free(relay);
		return NULL;
	}
	relay->datagram_max = MIN(remote->max_datagram ?: FAX_DATAGRAM_MAX, FAX_DATAGRAM_MAX);
	relay->redundancy = remote->redundancy ? REDUNDANCY : 0;
	t38_gateway_set_supported_modems(relay->gateway, modems_up_to(remote->max_bit_rate ?: V17_BIT_RATE));
	t38_gateway_set_ecm_capability(relay->gateway, true);
	t38_gateway_set_transmit_on_idle(relay->gateway, true);

	t38_core_state_t *core = t38_gateway_get_t38_core_state(relay->gateway);

	t38_set_t38_version(core, remote->version);
	t38_set_data_rate_management_method(core, T38_DATA_RATE_MANAGEMENT_TRANSFERRED_TCF);
	t38_set_redundancy_control(core, T38_PACKET_CATEGORY_INDICATOR, COPIES_OF_LAST);
	t38_set_redundancy_control(core, T38_PACKET_CATEGORY_CONTROL_DATA_END, COPIES_OF_LAST);
	t38_set_redundancy_control(core, T38_PACKET_CATEGORY_IMAGE_DATA_END, COPIES_OF_LAST);
	return relay;
}

void fax_relay_destroy(struct fax_relay *relay)
{
	if (relay)
		t38_gateway_free(relay->gateway);
	free(relay);
}

/* How many packets are missing before this one. It is negative for a late one, or if the peer counts anew. */
static int missing_before(const struct fax_relay *relay, uint16_t sequence)
{
	/* The peer counts from 0, but may have begun long before we listened. */
	return relay->receiving ? (int16_t)(sequence - relay->expected) : sequence;
}

/* Only a valid packet moves the sequence on: a stray one of RTP can look like UDPTL from the outside. */
static int deliver(struct fax_relay *relay, struct slice ifp, uint16_t sequence)
{
	t38_core_state_t *core = t38_gateway_get_t38_core_state(relay->gateway);
	int lost = relay->receiving ? MAX(missing_before(relay, sequence), 0) : 0;

	/* spandsp gets numbers of our own, which always rise, and skip one to tell it of a loss. */
	relay->delivered += lost ? 2 : 1;
	if (t38_core_rx_ifp_packet(core, ifp.data, (int)ifp.length, relay->delivered) < 0) {
		counter_increment(&t38_malformed);
		return -EINVAL;
	}
	counter_add(&t38_lost, (uint64_t)lost);
	relay->receiving = true;
	relay->expected = sequence + 1;
	return 0;
}

int fax_relay_receive(struct fax_relay *relay, struct slice datagram)
{
	struct udptl_packet packet;

	if (datagram.length > FAX_DATAGRAM_MAX || udptl_decode(datagram, &packet) < 0) {
		counter_increment(&t38_malformed);
		return -EINVAL;
	}

	int missing = missing_before(relay, packet.sequence);

	if (missing < 0 && missing >= -LATE_PACKETS_MAX)
		return 0;
	for (size_t age = MIN((size_t)MAX(missing, 0), packet.secondary_count); age > 0; age--)
		if (deliver(relay, packet.secondaries[age - 1], (uint16_t)(packet.sequence - age)) == 0)
			counter_increment(&t38_recovered);
	return deliver(relay, packet.primary, packet.sequence);
}

void fax_relay_listen(struct fax_relay *relay, const int16_t *samples, size_t count)
{
	/* spandsp filters its input in place. */
	int16_t copy[FRAME];

	count = MIN(count, FRAME);
	memcpy(copy, samples, count * sizeof(*samples));
	t38_gateway_rx(relay->gateway, copy, (int)count);
}

void fax_relay_speak(struct fax_relay *relay, int16_t *samples, size_t count)
{
	t38_gateway_tx(relay->gateway, samples, (int)count);
}

static struct slice packet_of(const struct fax_relay *relay, uint16_t sequence)
{
	const struct sent_packet *packet = &relay->history[sequence % HISTORY];

	return slice_of(packet->data, packet->length);
}

/* With as much redundancy as the peer has room for. The slice is empty if even the packet alone does not fit. */
static struct slice encode_next(struct fax_relay *relay)
{
	struct udptl_packet packet = {
		.sequence = relay->next_sent,
		.primary = packet_of(relay, relay->next_sent),
		.secondary_count = relay->sent_count,
	};

	for (size_t i = 0; i < packet.secondary_count; i++)
		packet.secondaries[i] = packet_of(relay, (uint16_t)(packet.sequence - 1 - i));
	do {
		struct writer writer = writer_of(relay->datagram, relay->datagram_max);

		if (udptl_encode(&packet, &writer) == 0)
			return writer_written(&writer);
	} while (packet.secondary_count-- > 0);
	counter_increment(&t38_unsent);
	return slice_of(NULL, 0);
}

struct slice fax_relay_next_datagram(struct fax_relay *relay)
{
	struct slice datagram = { 0 };

	while (!datagram.length && relay->next_sent != relay->next_made) {
		datagram = encode_next(relay);
		if (--relay->history[relay->next_sent % HISTORY].copies_left == 0) {
			relay->next_sent++;
			relay->sent_count = MIN(relay->sent_count + 1, relay->redundancy);
		}
	}
	return datagram;
}
