/* A trunk: the circuits to one far exchange, and the way that messages take there. */
#pragma once

#include "common/ss7/isup_fields.h"
#include "common/ss7/m3ua.h"
#include "tools/cssim/span.h"

#include <sys/queue.h>

enum trunk_protocol { TRUNK_ISUP, TRUNK_BICC };
enum trunk_bearer_setup { SETUP_FAST_FORWARD, SETUP_DELAYED_FORWARD, SETUP_DELAYED_BACKWARD };

/* [trunk NAME] */
struct trunk_config {
	struct config_section section;
	enum trunk_protocol protocol;
	struct config_list links;
	unsigned local_point_code, remote_point_code;
	enum m3ua_network network;
	/* BICC */
	struct trunk_codes {
		unsigned first, last;
	} codes;
	struct address bearer_address;
	enum trunk_bearer_setup bearer_setup;
	bool bearer_notification;
	struct cs_codec_list codecs;
};

/* List it after m3ua_link_section. */
extern const struct config_section_type trunk_section;

/* On a BICC trunk, a call instance code: it has no span. */
struct circuit {
	struct trunk *trunk;
	unsigned code;
	struct span *span;
	unsigned timeslot;
	struct call *call;		/* NULL while it is idle */
	struct isup_message *segmented; /* BICC: a message that waits for its other segments */
	bool resetting;			/* our reset has not been acknowledged */
	bool blocked_locally;
	bool blocked_remotely[ISUP_HARDWARE_FAILURE + 1]; /* by enum isup_supervision */
};

struct trunk {
	const struct trunk_config *config;
	struct exchange *exchange;
	struct m3ua_link_set *links;
	bool reachable, ever_reachable;
	struct circuit *circuits[ISUP_CIC_MAX + 1]; /* by code; NULL where there is none */
	LIST_HEAD(, request) requests;		    /* see supervision.c */
	STAILQ_ENTRY(trunk) entry;
};

static inline bool trunk_is_bicc(const struct trunk *trunk)
{
	return trunk->config->protocol == TRUNK_BICC;
}

static inline enum isup_form trunk_form(const struct trunk *trunk)
{
	return trunk_is_bicc(trunk) ? ISUP_FORM_BICC : ISUP_FORM_CIRCUIT;
}

/* Make a circuit of each configured call instance code, or of each timeslot. */
int trunk_add_codes(struct trunk *trunk);
int trunk_add_span(struct trunk *trunk, struct span *span, const struct span_config *config, struct fault *fault);

/* NULL if the trunk has no circuit with this code. */
struct circuit *trunk_circuit(const struct trunk *trunk, unsigned code);

/* The circuits of `trunk` whose codes lie from `first` to `last`. */
struct circuit_group {
	struct trunk *trunk;
	unsigned first, last;
};

static inline struct circuit_group group_of_trunk(struct trunk *trunk)
{
	return (struct circuit_group){ trunk, 0, ISUP_CIC_MAX };
}

static inline struct circuit_group group_of_circuit(const struct circuit *circuit)
{
	return (struct circuit_group){ circuit->trunk, circuit->code, circuit->code };
}

/* The circuit after `circuit` in order of code, or the first after NULL. */
struct circuit *group_next(struct circuit_group group, const struct circuit *circuit);

#define CIRCUIT_FOREACH(each, group) for (struct circuit * (each) = NULL; ((each) = group_next(group, each));)

/* An idle circuit that is in service, one that we control if possible; or NULL. */
struct circuit *group_hunt(struct circuit_group group);

/* A message that cannot be sent is logged, and left to the timers like one that was lost. `fields` may be NULL. */
void trunk_send(struct trunk *trunk, enum isup_type type, unsigned code, const struct isup_fields *fields);
void trunk_send_message(struct trunk *trunk, const struct isup_message *message);

/* Whether a call can be placed on it, once it is idle. */
bool circuit_in_service(const struct circuit *circuit);

/* Whether our call stays when both ends seize the circuit. */
bool circuit_is_controlled(const struct circuit *circuit);
