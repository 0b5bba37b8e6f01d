/* Profiles as tables: what each allows of H.248, and the check of a request against that. */
#pragma once

#include "common/base/fault.h"
#include "common/h248/message.h"

/* What a profile may leave out, other than whole descriptors. */
enum h248_feature {
	H248_FEATURE_EMBEDDING = 1 << 0,      /* signals and events inside an event */
	H248_FEATURE_STREAMS = 1 << 1,	      /* more than one stream in a termination */
	H248_FEATURE_OVERSPECIFIED = 1 << 2,  /* ranges, alternatives and inequalities as values */
	H248_FEATURE_UNDERSPECIFIED = 1 << 3, /* "$" as the value of a property or parameter */
};

struct h248_profile_package {
	uint16_t id;
	uint8_t version;
};

struct h248_profile {
	const char *key;  /* in configuration files: "mn" */
	const char *name; /* in a ServiceChange: "threegimscsiw/1" */
	unsigned lowest_version;
	unsigned highest_version; /* of the protocol */
	unsigned descriptors;	  /* that may be sent or audited: a mask of BIT(enum h248_descriptor) */
	unsigned features;	  /* of enum h248_feature */
	const struct h248_profile_package *packages;
	size_t package_count;
};

extern const struct h248_profile h248_profile_mn;

/* Each returns NULL if there is none. */
const struct h248_profile *h248_profile_by_key(const char *key);
const struct h248_profile *h248_profile_by_name(struct slice name);

bool h248_profile_has_package(const struct h248_profile *profile, uint16_t id);

/*
 * Checks all of a command request that the tables can tell, and names the item at fault:
 *	444 a descriptor or feature that the profile leaves out	440 a package that is unknown or outside the profile
 *	445, 451, 452, 453 no such property, event, signal, statistic	446 no such parameter
 *	449 a value of the wrong type, or over- or underspecified	455, 456, 534 a misplaced, repeated, read-only
 *property After it, every name has its `package`, and its `item` unless it is a wildcard (in an audit, or an event such
 *as dd with the item "*"); every parameter has one value of its item's type, or one or more if the item is a list.
 * Ranges of numbers, mandatory parameters, and what suits a termination are left to the caller.
 */
int h248_profile_check(const struct h248_profile *profile, const struct h248_command *command, struct fault *fault);
