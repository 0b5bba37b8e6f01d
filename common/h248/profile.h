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
	H248_FEATURE_LOOPBACK = 1 << 4,
	H248_FEATURE_TEST_STATE = 1 << 5,
	H248_FEATURE_NOTIFY_ERROR = 1 << 6,	 /* an Error descriptor in a Notify request */
	H248_FEATURE_SEVERAL_WILDCARDS = 1 << 7, /* in a binary termination id */
	H248_FEATURE_WILDCARD_REPLIES = 1 << 8,	 /* to commands other than releases and audits */
	H248_FEATURE_MG_FAILOVER = 1 << 9,	 /* Failover with reason 908 */
	H248_FEATURE_PRIORITY = 1 << 10,
	H248_FEATURE_CONTEXT_AUDIT = 1 << 11,
	H248_FEATURE_IDLE_CHANGES = 1 << 12,	/* Modify and Notify, other than of ROOT, in the null context */
	H248_FEATURE_PLAY_TONE = 1 << 13,	/* pt, in any package that extends tonegen */
	H248_FEATURE_BOTH_DIRECTIONS = 1 << 14, /* for a tone or an announcement */
	H248_FEATURE_SOME_DIGITS = 1 << 15,	/* a list of tones to detect, other than "*" */
	H248_FEATURE_COMBINED_ROOT_CHANGE =
		1 << 16,		      /* other commands beside a ServiceChange on ROOT that is not graceful */
	H248_FEATURE_HEARTBEAT = 1 << 17,     /* every gateway must have hangterm */
	H248_FEATURE_WHOLE_REPLIES = 1 << 18, /* a reply has Local and Remote even if they left no choice */
};

struct h248_profile_package {
	uint16_t id;
	uint8_t version;
};

struct h248_profile_item {
	enum h248_item_kind kind;
	uint32_t id;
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
	const struct h248_profile_item *excluded; /* items of those packages that it forbids */
	size_t excluded_count;
	unsigned excluded_methods;	    /* a mask of BIT(enum h248_method) */
	unsigned excluded_reasons;	    /* a mask of BIT(reason - 900) */
	unsigned gateway_reasons;	    /* the same, of those that a controller may not give */
	const struct h248_profile *earlier; /* the version to offer when this one is refused, or NULL */
};

extern const struct h248_profile h248_profile_mn, h248_profile_mc1, h248_profile_mc3;

/* What a ServiceChange names when its sender has no profile to offer (TS 29.232 §4.2). */
#define H248_NO_PROFILE "NoProfile/1"

/* Each returns NULL if there is none. A key gives the newest version. */
const struct h248_profile *h248_profile_by_key(const char *key);
const struct h248_profile *h248_profile_by_name(struct slice name);

bool h248_reason_in(unsigned reasons, unsigned reason);

bool h248_profile_has_package(const struct h248_profile *profile, uint16_t id);

/* Whether it has the item's package, and does not forbid the item. */
bool h248_profile_has_item(const struct h248_profile *profile, enum h248_item_kind kind, uint32_t id);

/* Whether `name` is that of `profile` or of an earlier version of it: returns that one, or NULL. */
const struct h248_profile *h248_profile_version_named(const struct h248_profile *profile, struct slice name);

/* Checks the context attributes of an action request: error 444. */
int h248_profile_check_action(const struct h248_profile *profile, const struct h248_action *action,
			      struct fault *fault);

/* Checks that a command request may stand in that context: error 542. */
int h248_profile_check_context(const struct h248_profile *profile, uint32_t context, const struct h248_command *command,
			       struct fault *fault);

/*
 * Checks all of a command request that the tables can tell, and names the item at fault:
 *   410, 443, 447, 517  several wildcard octets, a wildcard reply, an error in a Notify, or Loopback, if left out
 *   440                 a package that is unknown or outside the profile
 *   444                 a descriptor, an Embed or a second stream that the profile leaves out
 *   445, 446, 451-453   no such property, parameter, event, signal or statistic
 *   449                 a value of the wrong type, over- or underspecified, or left out (Test, a method, a direction)
 *   455, 456, 534       a property that is misplaced, repeated or read-only
 * After it, every name has its `package`, and its `item` unless it is a wildcard (in an audit, or an event such as
 * dd with the item "*"). Every parameter has one value of its item's type, or one or more if the item is a list; that
 * of a choosable item may be CHOOSE. Ranges of numbers, mandatory parameters, and what suits a termination are left
 * to the caller.
 */
int h248_profile_check(const struct h248_profile *profile, const struct h248_command *command, struct fault *fault);
