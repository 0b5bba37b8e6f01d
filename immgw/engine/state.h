/* The engine's own state on the signalling thread, for the files that implement engine.h. */
#pragma once

#include "immgw/engine/cost.h"
#include "immgw/engine/worker.h"

enum packet_io_kind { PACKET_IO_AUTO, PACKET_IO_URING, PACKET_IO_EPOLL };

extern const char *const packet_io_names[];

struct media_config {
	struct config_section section;
	unsigned workers;
	enum packet_io_kind packet_io;
	unsigned admission_percent;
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
	unsigned yardstick_ns;		  /* see cost.h */
	struct span_list spans, prepared; /* they share the entries of unchanged spans */
	uint64_t last_span_serial;
	struct port_pool ports;
};

struct engine_context {
	struct engine *engine;
	struct mixer *mixer;
	struct worker *worker; /* NULL until it has had a member */
	LIST_HEAD(, engine_termination) members;
	uint32_t seats; /* bit n for a seat that is taken */
};

struct engine_termination {
	struct engine *engine;
	struct leg *leg;
	struct worker *worker; /* NULL until it is first needed, by when its context is usually known */
	bool is_configured;
	struct address address;
	struct span_entry *span;
	unsigned timeslot;

	struct engine_context *context;
	LIST_ENTRY(engine_termination) entry;
	unsigned seat;
	uint32_t deaf_to;

	struct workload workload;
	bool is_emergency; /* it was admitted as such */
	struct charge charge;
	struct budget *budget; /* that bears the charge, or NULL */
};

/* The next command for a worker, to be filled in and then posted. If its queue is full, this waits for room. */
struct command *engine_command(struct engine *engine, struct worker *worker, enum command_type type);
void engine_post(struct worker *worker);

/* For the COMMAND_CONFIGURE that follows. It too may wait. */
void engine_post_settings(struct engine *engine, struct worker *worker, const struct engine_settings *settings);

/* Waits, for about a tick, until every command has been carried out. */
void engine_settle(struct engine *engine);

/* termination.c */

/* The worker on which a context runs once `newcomer` has joined it. A NULL context is a new one. */
struct worker *engine_worker_for(const struct engine_context *context, const struct engine_termination *newcomer);

/* admission.c */

/* After any change to a termination's workload, worker or context: charges it, and the others there, afresh. */
void admission_charge(struct engine_termination *termination);
void admission_discharge(struct engine_termination *termination);

/* spans.c */

struct span_entry *engine_span_entry(const struct engine *engine, unsigned number);

/* Notes the new state, and puts the span's number for its serial. Returns false if that span has gone. */
bool engine_take_span_event(struct engine *engine, struct engine_event *event);

/* port_pool.c */

int port_pool_init(struct engine *engine, struct fault *fault);
struct port *port_pool_take(struct engine *engine, const struct media_description *local, struct fault *fault);

/* The port itself is closed by whoever has it. */
void port_pool_return(struct engine *engine, const struct address *address);
