/* A termination's pair of UDP ports, and the rule on whose packets they accept. */
#pragma once

#include "immgw/bearer/bearer.h"

enum port_channel { PORT_MEDIA, PORT_CONTROL, PORT_CHANNELS };

/* Why a packet was dropped. Each has its counter. */
enum port_drop { PORT_DROP_SOURCE, PORT_DROP_MALFORMED, PORT_DROP_PAYLOAD_TYPE, PORT_DROP_UNAUTHENTIC };

/* Returns whether the packet was valid, and so worth latching on to. */
typedef bool port_handler(struct bearer *bearer, enum port_channel channel, struct packet *packet);

struct port_end {
	struct packet_socket socket;
	struct port *port;
	struct address signalled, peer; /* unset while there is none; they differ only by latching */
	bool latched;
};

struct port {
	const struct rtp_config *config;
	struct bearer *bearer;
	port_handler *handler;
	struct port_end ends[PORT_CHANNELS];
	struct packet_driver *driver;
	struct address local;
	char name[sizeof("rtp ") + sizeof(struct address_text)];
};

/* Binds `local` and the next port, or fails with a negative errno value. `config` must outlive the port. */
int port_open(struct port **port, struct packet_driver *driver, const struct rtp_config *config,
	      const struct address *local, struct fault *fault);
void port_close(struct port *port);

int port_attach(struct port *port, struct packet_io *io);
void port_detach(struct port *port, struct packet_io *io);

/* Without a handler, packets are discarded. */
void port_listen(struct port *port, struct bearer *bearer, port_handler *handler);

/* With NULL, or a stream that is off, nothing is sent and any source is accepted, as an offerer must (RFC 3264 §5.1).
 */
void port_set_remote(struct port *port, const struct media_description *remote);

static inline bool port_has_peer(const struct port *port)
{
	return address_is_set(&port->ends[PORT_MEDIA].peer);
}

/* For the listening bearer. */
void port_send(struct port *port, enum port_channel channel, struct slice data);

/* Counts and logs. Returns false, so that a handler can end with it. */
bool port_drop(struct port *port, enum port_drop reason, const struct packet *packet);
