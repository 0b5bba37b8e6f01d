/* A span carried over UDP, as CESoPSN (RFC 5086) or SAToP (RFC 4553). */
#include "common/base/counter.h"
#include "common/base/log.h"
#include "immgw/bearer/carrier.h"
#include "immgw/bearer/span_buffer.h"

#include <errno.h>
#include <stdlib.h>

/* RFC 5086 §6.2.2: the packet loss state, which the R bit reports. */
#define LOSS_STATE_TICKS TICKS(100)

_Static_assert(G704_BLOCK_FRAMES == FRAME_TICK_OCTETS, "a G.704 block is one tick");

COUNTER(span_malformed, "Pseudowire packets dropped as malformed, or of another size than configured");
COUNTER(span_wrong_source, "Pseudowire packets dropped because they came from another host than the far end");
COUNTER(span_packets_lost, "Pseudowire packets that were replaced by idle fill");
COUNTER(span_slips, "Times that a span's jitter buffer ran empty or too full, and moved its playout");

/* Timeslots that follow one another, and so are copied at once. */
struct timeslot_run {
	size_t first, count;
};

struct pseudowire {
	struct carrier carrier;
	const struct span_config *config;
	const char *name;
	const struct bearer_host *host;
	struct packet_driver *driver;
	struct packet_socket socket;
	struct pseudowire *predecessor;
	bool owns_socket, is_attached;

	struct timeslot_run runs[G704_TIMESLOTS / 2]; /* those of a CESoPSN frame, in order */
	unsigned run_count;

	struct span_buffer *buffer;
	struct g704_deframer deframer;
	struct pseudowire_packet last; /* its flags alone */
	unsigned silent_ticks;

	struct g704_framer framer;
	uint16_t sequence;
	size_t unsent_length;
	uint8_t unsent[PACKET_MAX + G704_BLOCK_OCTETS_MAX];
};

static struct pseudowire *pseudowire_of(struct carrier *carrier)
{
	return container_of(carrier, struct pseudowire, carrier);
}

static void received(struct packet_socket *socket, struct packet *packet)
{
	struct pseudowire *wire = container_of(socket, struct pseudowire, socket);
	const struct span_config *config = wire->config;
	struct pseudowire_packet decoded;

	/* RFC 5086 §4.2: the two hosts and our port name the pseudowire. The source port does not. */
	if (!address_same_host(packet->source, &config->remote)) {
		meter_add(&wire->carrier.meters.packets_dropped, 1);
		counter_increment(&span_wrong_source);
		log_limited(wire->name, "dropped a packet from %s, which is not the far end",
			    address_text(packet->source).text);
		return;
	}
	int error = pseudowire_decode(config->carrier, slice_of(packet->data, packet->length), config->packet_octets,
				      &decoded);

	if (error == -EBADMSG) {
		meter_add(&wire->carrier.meters.packets_dropped, 1);
		counter_increment(&span_malformed);
		log_limited(wire->name, "dropped a malformed packet of %zu octets; the configuration makes them %u",
			    packet->length, PSEUDOWIRE_CONTROL_WORD_LENGTH + config->packet_octets);
	} else if (!error) {
		meter_add(&wire->carrier.meters.packets_received, 1);
		span_buffer_put(wire->buffer, decoded.sequence, decoded.payload, wire->host->behind);
		wire->last = decoded;
		wire->silent_ticks = 0;
	}
}

static bool is_in_loss_state(const struct pseudowire *wire)
{
	return wire->silent_ticks > LOSS_STATE_TICKS;
}

static bool lacks_alignment(const struct pseudowire *wire)
{
	return wire->config->carrier == PSEUDOWIRE_SATOP && !wire->deframer.aligned;
}

static enum span_state condition(const struct pseudowire *wire)
{
	if (is_in_loss_state(wire))
		return SPAN_DOWN;
	if (wire->last.local_failure || lacks_alignment(wire))
		return SPAN_ALARM;
	if (wire->last.remote_failure || wire->last.remote_defect || wire->deframer.remote_alarm)
		return SPAN_REMOTE_ALARM;
	return SPAN_UP;
}

static void update_meters(struct pseudowire *wire)
{
	struct span_buffer_counts counts = span_buffer_take_counts(wire->buffer);
	struct carrier_meters *meters = &wire->carrier.meters;

	meter_set(&meters->buffer_ms, span_buffer_depth_ms(wire->buffer));
	if (counts.lost) {
		meter_add(&meters->packets_lost, counts.lost);
		counter_add(&span_packets_lost, counts.lost);
	}
	if (counts.slips) {
		meter_add(&meters->slips, counts.slips);
		counter_add(&span_slips, counts.slips);
	}
}

static void read_frame(const struct pseudowire *wire, struct reader *reader, uint8_t frame[G704_TIMESLOTS])
{
	for (const struct timeslot_run *run = wire->runs; run < &wire->runs[wire->run_count]; run++) {
		struct slice octets = reader_slice(reader, run->count);

		if (octets.length)
			memcpy(&frame[run->first], octets.data, octets.length);
	}
}

static void write_frame(const struct pseudowire *wire, const uint8_t frame[G704_TIMESLOTS], struct writer *writer)
{
	for (const struct timeslot_run *run = wire->runs; run < &wire->runs[wire->run_count]; run++)
		writer_slice(writer, slice_of(&frame[run->first], run->count));
}

static enum span_state read_block(struct carrier *carrier, struct g704_block *block)
{
	struct pseudowire *wire = pseudowire_of(carrier);
	uint8_t octets[G704_BLOCK_OCTETS_MAX];
	uint64_t missing = span_buffer_get(wire->buffer, octets);
	struct reader reader = reader_of(slice_of(octets, span_config_tick_octets(wire->config)));

	if (wire->config->carrier == PSEUDOWIRE_SATOP) {
		missing = g704_deframe(&wire->deframer, reader_rest(&reader), missing, block);
	} else {
		for (unsigned frame = 0; frame < G704_BLOCK_FRAMES; frame++)
			read_frame(wire, &reader, block->frames[frame]);
	}
	for (unsigned frame = 0; missing >> frame; frame++)
		if (missing & BIT(frame))
			memset(block->frames[frame], codec_idle_octet(wire->config->law), G704_TIMESLOTS);

	if (!is_in_loss_state(wire))
		wire->silent_ticks++;
	update_meters(wire);
	return condition(wire);
}

static void send_packet(struct pseudowire *wire, struct slice payload)
{
	struct pseudowire_packet packet = { .remote_failure = is_in_loss_state(wire),
					    .sequence = wire->sequence++,
					    .payload = payload };
	uint8_t datagram[PACKET_MAX];
	struct writer writer = writer_of(datagram, sizeof(datagram));

	pseudowire_encode(wire->config->carrier, &packet, &writer);
	wire->host->io->send(wire->host->io, &wire->socket, &wire->config->remote, writer_written(&writer));
	meter_add(&wire->carrier.meters.packets_sent, 1);
}

static void write_block(struct carrier *carrier, const struct g704_block *block)
{
	struct pseudowire *wire = pseudowire_of(carrier);
	struct writer writer = writer_of(wire->unsent, sizeof(wire->unsent));

	writer.length = wire->unsent_length;
	if (wire->config->carrier == PSEUDOWIRE_SATOP) {
		g704_frame(&wire->framer, block, lacks_alignment(wire) || wire->last.local_failure, &writer);
	} else {
		for (unsigned frame = 0; frame < G704_BLOCK_FRAMES; frame++)
			write_frame(wire, block->frames[frame], &writer);
	}
	struct reader reader = reader_of(writer_written(&writer));

	while (reader_left(&reader) >= wire->config->packet_octets)
		send_packet(wire, reader_slice(&reader, wire->config->packet_octets));
	wire->unsent_length = reader_left(&reader);
	memmove(wire->unsent, &wire->unsent[reader.position], wire->unsent_length);
}

static void succeed(struct carrier *carrier)
{
	struct pseudowire *wire = pseudowire_of(carrier);

	if (wire->predecessor)
		wire->predecessor->owns_socket = false;
	wire->predecessor = NULL;
	wire->owns_socket = true;
}

static int start(struct carrier *carrier)
{
	struct pseudowire *wire = pseudowire_of(carrier);
	int error = wire->host->io->attach(wire->host->io, &wire->socket);

	wire->is_attached = !error;
	return error;
}

static void destroy(struct carrier *carrier)
{
	struct pseudowire *wire = pseudowire_of(carrier);

	if (wire->is_attached)
		wire->host->io->detach(wire->host->io, &wire->socket);
	if (wire->owns_socket)
		wire->driver->close(wire->driver, wire->socket.handle);
	span_buffer_destroy(wire->buffer);
	free(wire);
}

static void find_runs(struct pseudowire *wire, uint32_t timeslots)
{
	for (unsigned timeslot = 1; timeslot < G704_TIMESLOTS; timeslot++) {
		if (!(timeslots & BIT(timeslot)))
			continue;
		if (!(timeslots & BIT(timeslot - 1)))
			wire->runs[wire->run_count++].first = timeslot;
		wire->runs[wire->run_count - 1].count++;
	}
}

static int open_wire(struct pseudowire *wire, struct fault *fault)
{
	const struct span_config *config = wire->config;
	size_t tick = span_config_tick_octets(config);
	struct span_buffer_shape shape = {
		.packet = config->packet_octets,
		.tick = tick,
		.depth = tick * config->jitter_ms / BEARER_TICK_MS,
		.slip = config->carrier == PSEUDOWIRE_SATOP ? g704_multiframe_octets(config->line)
							    : tick / G704_BLOCK_FRAMES,
	};

	int handle = wire->predecessor ? wire->predecessor->socket.handle
				       : wire->driver->open(wire->driver, &config->local, config->dscp, fault);

	if (handle < 0)
		return handle;
	wire->socket = (struct packet_socket){ .handle = handle, .received = received };
	wire->owns_socket = !wire->predecessor;
	wire->buffer = span_buffer_create(&shape);
	return wire->buffer ? 0 : fault_set_errno(fault, ENOMEM, "cannot start %s", wire->name);
}

struct carrier *pseudowire_carrier_create(const struct span_config *config, const char *name,
					  struct packet_driver *driver, const struct bearer_host *host,
					  struct carrier *predecessor, struct fault *fault)
{
	struct pseudowire *wire = calloc(1, sizeof(*wire));

	if (!wire) {
		fault_set_errno(fault, ENOMEM, "cannot start %s", name);
		return NULL;
	}
	wire->carrier = (struct carrier){
		.succeed = succeed, .start = start, .read = read_block, .write = write_block, .destroy = destroy
	};
	wire->predecessor = predecessor ? pseudowire_of(predecessor) : NULL;
	wire->config = config;
	wire->name = name;
	wire->host = host;
	wire->driver = driver;
	wire->framer.line = wire->deframer.line = config->line;
	wire->silent_ticks = LOSS_STATE_TICKS + 1;
	wire->sequence = arc4random();
	find_runs(wire, config->timeslots);

	if (open_wire(wire, fault) < 0) {
		destroy(&wire->carrier);
		return NULL;
	}
	return &wire->carrier;
}
