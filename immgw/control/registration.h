/*
 * Finding and keeping a controller (H.248.1 §11.2 to §11.5): the procedures IM-MGW Register, IM-MGW Re-register and
 * IM-MGW Communication Up of TS 29.332 §14.
 */
#pragma once

#include "common/base/fsm.h"
#include "common/h248/profile.h"
#include "common/h248/transaction/link.h"

struct controller;

struct registration {
	struct fsm fsm;
	struct controller *controller;
	struct h248_link *link;
	bool link_up;
	struct h248_request *request;

	struct address remote;	   /* that the link leads to */
	struct address designated; /* to be tried next, if it is set */
	struct address accepted;   /* that we were last registered with; unset until the first time */
	size_t next;		   /* in the configured list */
	unsigned redirections;	   /* in this round */
	bool handoff;

	/* What we offer; once registered, what was agreed. */
	unsigned version;
	const struct h248_profile *profile;
};

int registration_start(struct registration *registration, struct controller *controller, struct fault *fault);

/* Harmless on one that is zeroed. Destroy the association afterwards. */
void registration_stop(struct registration *registration);

/* Whether we may send requests. */
bool registration_is_complete(const struct registration *registration);

/* Whether the controller may. */
bool registration_admits_commands(const struct registration *registration);

/* A request of ours went unanswered. */
void registration_suspect_failure(struct registration *registration);

/* What the controller's ServiceChange on ROOT asks for. Each takes effect after the reply has left. */
void registration_hand_off(struct registration *registration, const struct address *successor);
void registration_controller_leaves(struct registration *registration, bool gracefully);
void registration_controller_returns(struct registration *registration);

/*
 * The address of a ServiceChangeMgcId. No name, or the controller's own, gives the address in use. Fails with -EINVAL
 * for any other name, which we do not look up.
 */
int registration_resolve(const struct registration *registration, const struct h248_mid *mid, struct address *address);
