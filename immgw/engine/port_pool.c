/* Chooses the address and the ports of each RTP termination. */
#include "immgw/bearer/port.h"
#include "immgw/engine/state.h"

#include <errno.h>

int port_pool_init(struct engine *engine, struct fault *fault)
{
	struct packet_driver *driver = engine->options.driver;

	/* An address that is not this host's should stop the start, not the first call. */
	for (size_t i = 0; i < engine->rtp.addresses.count; i++) {
		int handle = driver->open(driver, &engine->rtp.addresses.items[i], engine->rtp.dscp, fault);

		if (handle < 0)
			return handle;
		driver->close(driver, handle);
	}
	engine->ports.taken = calloc(engine->rtp.ports.pairs, sizeof(bool));
	return engine->ports.taken ? 0 : fault_set_errno(fault, ENOMEM, "cannot keep track of the RTP ports");
}

static const struct address *choose_host(const struct rtp_config *config, const struct media_description *local)
{
	if (!address_is_set(&local->address))
		return &config->addresses.items[0];

	bool any_will_do = local->choose_address || address_is_wildcard(&local->address);

	for (size_t i = 0; i < config->addresses.count; i++) {
		const struct address *host = &config->addresses.items[i];

		if (any_will_do ? host->any.sa_family == local->address.any.sa_family
				: address_same_host(host, &local->address))
			return host;
	}
	return NULL;
}

/* Tries `count` pairs from `first` on. Fails with -EADDRINUSE if we or another program hold them all. */
static int open_pair(struct engine *engine, struct address address, unsigned first, unsigned count, struct port **port,
		     struct fault *fault)
{
	struct port_pool *pool = &engine->ports;

	for (unsigned i = 0; i < count; i++) {
		unsigned pair = (first + i) % engine->rtp.ports.pairs;

		if (pool->taken[pair])
			continue;
		address_set_port(&address, engine->rtp.ports.first + 2 * pair);
		int error = port_open(port, engine->options.driver, &engine->rtp, &address, fault);

		if (error == -EADDRINUSE)
			continue;
		if (!error) {
			pool->taken[pair] = true;
			pool->next = pair + 1;
			pool->count++;
		}
		return error;
	}
	return -EADDRINUSE;
}

struct port *port_pool_take(struct engine *engine, const struct media_description *local, struct fault *fault)
{
	const struct port_range *range = &engine->rtp.ports;
	const struct address *host = choose_host(&engine->rtp, local);
	unsigned wanted = local->choose_port ? 0 : address_port(&local->address);
	unsigned first = wanted ? (wanted - range->first) / 2 : engine->ports.next;
	unsigned count = wanted ? 1 : range->pairs;
	struct port *port = NULL;

	if (!host) {
		fault_set(fault, ENGINE_FAULT_ADDRESS, "there is no RTP address %s%s",
			  local->choose_address ? "of the family of " : "", address_host_text(&local->address).text);
		return NULL;
	}
	if (wanted && (wanted % 2 || first >= range->pairs)) {
		fault_set(fault, ENGINE_FAULT_ADDRESS, "%u is not an even port in the RTP range", wanted);
		return NULL;
	}
	int error = open_pair(engine, *host, first, count, &port, fault);

	/* A worker may not yet have closed the port of a termination that is gone. */
	if (error == -EADDRINUSE && engine->ports.count < range->pairs) {
		engine_settle(engine);
		error = open_pair(engine, *host, first, count, &port, fault);
	}
	if (error == -EADDRINUSE)
		fault_set(fault, 0, wanted ? "the RTP port is in use" : "no RTP port is free");
	if (error && fault)
		fault->code = ENGINE_FAULT_RESOURCES;
	return port;
}

void port_pool_return(struct engine *engine, const struct address *address)
{
	engine->ports.taken[(address_port(address) - engine->rtp.ports.first) / 2] = false;
	engine->ports.count--;
}
