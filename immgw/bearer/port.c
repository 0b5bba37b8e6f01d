/* Opens port pairs, checks the source of what arrives, and latches. */
#include "immgw/bearer/port.h"

#include "common/base/counter.h"
#include "common/base/log.h"

#include <errno.h>
#include <stdlib.h>

COUNTER(rtp_wrong_source, "Media packets dropped because they came from another address than the peer's");
COUNTER(rtp_malformed, "RTP and RTCP packets dropped as short, oversized or corrupt");
COUNTER(rtp_unknown_payload_type, "RTP packets dropped because their payload type was not reserved");
COUNTER(srtp_unauthentic, "SRTP and SRTCP packets dropped because they failed authentication");

static const struct {
	struct counter *counter;
	const char *text;
} drops[] = {
	[PORT_DROP_SOURCE] = { &rtp_wrong_source, "it is not from the peer" },
	[PORT_DROP_MALFORMED] = { &rtp_malformed, "it is malformed" },
	[PORT_DROP_PAYLOAD_TYPE] = { &rtp_unknown_payload_type, "its payload type is not reserved" },
	[PORT_DROP_UNAUTHENTIC] = { &srtp_unauthentic, "it fails authentication" },
};

bool port_drop(struct port *port, enum port_drop reason, const struct packet *packet)
{
	counter_increment(drops[reason].counter);
	meter_add(&port->bearer->site->meters.packets_dropped, 1);
	log_limited(port->name, "dropped a packet of %zu octets from %s: %s", packet->length,
		    address_text(packet->source).text, drops[reason].text);
	return false;
}

static bool accepts(const struct port_end *end, const struct address *source)
{
	if (!address_is_set(&end->signalled) || address_equal(source, &end->peer))
		return true;

	switch (end->port->config->source_check) {
	case SOURCE_CHECK_HOST:
		return address_same_host(source, &end->signalled);
	case SOURCE_CHECK_LATCH:
		/* The signalled address always wins, in case a stray packet came first. */
		return !end->latched || address_equal(source, &end->signalled);
	default:
		return false;
	}
}

static void received(struct packet_socket *socket, struct packet *packet)
{
	struct port_end *end = container_of(socket, struct port_end, socket);
	struct port *port = end->port;
	bool may_latch = port->config->source_check == SOURCE_CHECK_LATCH && address_is_set(&end->signalled);

	if (!port->handler)
		return;
	if (!accepts(end, packet->source)) {
		port_drop(port, PORT_DROP_SOURCE, packet);
	} else if (packet->length > PACKET_MAX) {
		port_drop(port, PORT_DROP_MALFORMED, packet);
	} else if (port->handler(port->bearer, end - port->ends, packet) && may_latch) {
		end->peer = *packet->source;
		end->latched = true;
	}
}

static void prefetch_media(const struct packet_socket *socket, enum prefetch_step step)
{
	const struct port *port = container_of(socket, struct port, ends[PORT_MEDIA].socket);

	if (step == PREFETCH_FIRST)
		PREFETCH_UNTIL(*port, ends[PORT_CONTROL]);
	else if (port->bearer && step == PREFETCH_SECOND)
		PREFETCH(*port->bearer);
	else if (port->bearer && port->bearer->type->prefetch)
		port->bearer->type->prefetch(port->bearer, BEARER_FOR_PACKET);
}

int port_open(struct port **result, struct packet_driver *driver, const struct rtp_config *config,
	      const struct address *local, struct fault *fault)
{
	struct port *port = calloc(1, sizeof(*port));

	if (!port)
		return fault_set_errno(fault, ENOMEM, "cannot open an RTP port");
	*port = (struct port){ .driver = driver, .config = config, .local = *local };
	snprintf(port->name, sizeof(port->name), "rtp %s", address_text(local).text);

	for (unsigned channel = 0; channel < PORT_CHANNELS; channel++) {
		struct address address = *local;

		address_set_port(&address, address_port(local) + channel);
		int handle = driver->open(driver, &address, config->dscp, fault);

		if (handle < 0) {
			port_close(port);
			return handle;
		}
		port->ends[channel] =
			(struct port_end){ .socket = { .handle = handle, .received = received }, .port = port };
	}
	port->ends[PORT_MEDIA].socket.prefetch = prefetch_media;
	*result = port;
	return 0;
}

void port_close(struct port *port)
{
	if (!port)
		return;
	for (unsigned channel = 0; channel < PORT_CHANNELS && port->ends[channel].port; channel++)
		port->driver->close(port->driver, port->ends[channel].socket.handle);
	free(port);
}

int port_attach(struct port *port, struct packet_io *io)
{
	return io->attach(io, &port->ends[PORT_MEDIA].socket) ?: io->attach(io, &port->ends[PORT_CONTROL].socket);
}

void port_detach(struct port *port, struct packet_io *io)
{
	for (unsigned channel = 0; channel < PORT_CHANNELS; channel++)
		io->detach(io, &port->ends[channel].socket);
}

void port_listen(struct port *port, struct bearer *bearer, port_handler *handler)
{
	port->bearer = bearer;
	port->handler = handler;
}

static void set_signalled(struct port_end *end, const struct address *address)
{
	if (address_is_set(address) && address_equal(address, &end->signalled))
		return;
	end->signalled = end->peer = *address;
	end->latched = false;
}

void port_set_remote(struct port *port, const struct media_description *remote)
{
	struct address media = { 0 }, control = { 0 };

	if (remote && !remote->choose_address && !remote->choose_port && address_is_set(&remote->address) &&
	    !address_is_wildcard(&remote->address) && address_port(&remote->address)) {
		media = control = remote->address;
		address_set_port(&control, address_port(&media) + 1);
		if (address_is_set(&remote->rtcp) && !address_is_wildcard(&remote->rtcp))
			control = remote->rtcp;
	}
	set_signalled(&port->ends[PORT_MEDIA], &media);
	set_signalled(&port->ends[PORT_CONTROL], &control);
}

void port_send(struct port *port, enum port_channel channel, struct slice data)
{
	struct packet_io *io = port->bearer->site->host->io;
	struct port_end *end = &port->ends[channel];

	if (address_is_set(&end->peer) && address_port(&end->peer))
		io->send(io, &end->socket, &end->peer, data);
}
