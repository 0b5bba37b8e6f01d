/*
 * Tells the controller what is in service: the procedures IM-MGW Out of Service, IM-MGW Restoration, Termination
 * Out-of-Service, Termination Restoration and IM-MGW Capability Change of TS 29.332 §14.
 *
 * It remembers what the controller knows, and reports the difference to what is so, one ServiceChange at a time.
 * Reports therefore cannot overtake one another (TS 29.232 §14.1.8), and a span that flaps queues nothing.
 */
#pragma once

#include "immgw/context/virtual_gateway.h"

struct controller;

/* One that a reload took away. */
struct departed_span {
	uint32_t number;
	uint8_t known;
};

struct service_reporter {
	struct controller *controller;
	struct timer flush;
	struct h248_request *request;
	unsigned retries;
	uint8_t *asked;	     /* the states that the request reports: the gateway's, or a group's */
	uint32_t asked_mask; /* and which of them */
	bool asked_capabilities;

	/* Of enum service, or unknown. What is known of circuits is in their groups. */
	uint8_t known_of_gateway;
	struct departed_span *departed;
	size_t departed_count;
	bool capabilities_changed;

	void (*signed_off)(void *owner);
	void *owner;
};

void service_reporter_init(struct service_reporter *reporter, struct controller *controller);

/* Harmless on one that is zeroed. Destroy the association first. */
void service_reporter_free(struct service_reporter *reporter);

/* Something may have changed. */
void service_reporter_wake(struct service_reporter *reporter);

/* TS 29.232 §12: no other request is sent while a ServiceChange on ROOT, unless it is graceful, awaits its reply. */
bool service_reporter_is_exclusive(const struct service_reporter *reporter);

/* After a registration, when the controller may know nothing. */
void service_reporter_restart(struct service_reporter *reporter);

/* Just before virtual_gateway_commit_spans(). */
void service_reporter_spans_will_change(struct service_reporter *reporter);

/* The controller ordered this itself, and needs no report unless the result is another. */
void service_reporter_note(struct service_reporter *reporter, const struct termination *termination,
			   enum service service);

void service_reporter_capabilities_changed(struct service_reporter *reporter);

/* Forces the gateway out of service, and calls `signed_off` once the controller knows, or if there is none. */
void service_reporter_sign_off(struct service_reporter *reporter, void (*signed_off)(void *owner), void *owner);
