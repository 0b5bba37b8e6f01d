/* An INVITE's content as an IAM's parameters, and the reverse. Pure. */
#pragma once

#include "mgcf/call/route.h"

/* Both take a decision that is no refusal, and return 0 or the cause with which the call must be refused. */
unsigned setup_map_to_iam(struct isup_fields *iam, const struct sip_setup *invite,
			  const struct route_decision *decision, bool emergency);

/* Leaves the peer, the preconditions and the encapsulated message to the caller. */
unsigned setup_map_to_invite(struct sip_setup *invite, const struct isup_fields *iam,
			     const struct route_decision *decision);

/*
 * SIP-I: what SIP has no word for, or agrees with, stays as the encapsulated IAM has it. Returns that message, and
 * leaves in `iam` what is to be laid over it. Empty, with `iam` unchanged, if there is none that can be read.
 */
struct slice setup_yield_to_encapsulated(struct isup_fields *iam, const struct sip_setup *invite, bool emergency,
					 struct writer *writer);

/* The directory number that an IAM is for, and its routing number, which is empty unless it is ported. */
void setup_read_called(const struct isup_fields *iam, struct number *called, struct number *routing_number);

/* SIP-I: the IAM that was `received`, with the changes that make it agree with the INVITE. Empty on failure. */
struct slice setup_encapsulate_iam(struct slice received, const struct isup_fields *iam, const struct sip_setup *invite,
				   const struct route *route, struct writer *writer);

/* An asserted identity as a calling or connected number, and the reverse. `rule` may be NULL. */
struct isup_number setup_identity_to_isup(const struct sip_identity *identity, const struct number_rule *rule,
					  const char *country_code);
struct sip_identity setup_identity_to_sip(const struct isup_number *isup, const struct number_rule *rule,
					  const char *country_code);
