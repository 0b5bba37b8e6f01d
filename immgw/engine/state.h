/* The engine's own state on the signalling thread, for the files that implement engine.h. */
#pragma once

#include "immgw/engine/worker.h"

enum packet_io_kind { PACKET_IO_AUTO, PACKET_IO_URING, PACKET_IO_EPOLL };

extern const char *const packet_io_names[];

struct media_config {
	struct config_section section;
	unsigned workers;
	enum packet_io_kind packet_io;
};

struct span_entry {
	struct engine_span public;
	struct span *span; /* of which this thread reads only the configuration and the meters */
	struct worker *worker;
	uint32_t taken; /* timeslots that have a termination */
	uint64_t outages, alarms;
	bool is_new; /* in the last reload */
};

struct span_list {
	struct span_entry **entries;
	size_t count;
};

/* Pairs are taken in turn, so that a finished call's late packets do not land in a new one. */
struct port_pool {
	bool *taken;
	unsigned next, count;
};

struct engine {
	struct engine_options options;
	struct media_config media; /* `packet_io` is the kind in use */
	struct rtp_config rtp;
	struct crew crew;
	struct watch wake;
	struct timer load_timer;
	struct span_list spans, prepared; /* they share the entries of unchanged spans */
	uint64_t last_span_serial;
	struct port_pool ports;
};

/* The next command for a worker, to be filled in and then posted. If its queue is full, this waits for room. */
struct command *engine_command(struct engine *engine, struct worker *worker, enum command_type type);
void engine_post(struct worker *worker);

/* Waits, for about a tick, until every command has been carried out. */
void engine_settle(struct engine *engine);

/* spans.c */

struct span_entry *engine_span_entry(const struct engine *engine, unsigned number);

/* Notes the new state, and puts the span's number for its serial. Returns false if that span has gone. */
bool engine_take_span_event(struct engine *engine, struct engine_event *event);

/* port_pool.c */

int port_pool_init(struct engine *engine, struct fault *fault);
struct port *port_pool_take(struct engine *engine, const struct media_description *local, struct fault *fault);

/* The port itself is closed by whoever has it. */
void port_pool_return(struct engine *engine, const struct address *address);
